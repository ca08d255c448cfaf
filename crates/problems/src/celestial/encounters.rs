//! Sees collisions coming, so that no step passes through one and calls it a result.

use fparith::Scalar;

use super::NBody;
use super::vector::{Vector, cross, dot, minus, norm, unfused_dot, vectors};

/// Steps for which one look ahead is good.
const HORIZON: f64 = 4.0;
/// A pericentre passage is unresolved if the squared ratio of the step to its duration is above this.
const UNRESOLVED: f64 = 1e3;
/// An exact Kepler flow resolves all but a pericentre this small a part of the distance.
const HEAD_ON: f64 = 1e-12;
/// An orbit is far from that if its squared angular momentum is above this share of those that its speed and a circle have.
const ROUND: f64 = 1e-6;
/// A pair is sure to touch if its pericentre is below this share of the sum of their radii.
const SURE_CONTACT: f64 = 0.99;

/// Among more bodies than so many, a quick look at all of them saves time.
const MANY: usize = 32;

#[inline(always)]
fn square(x: Vector<f64>) -> f64 {
    unfused_dot(x, x)
}

/// Whether an orbit is far from head-on. It needs no root.
#[inline(always)]
fn is_round(gm: f64, apart: Vector<f64>, relative: Vector<f64>) -> bool {
    let spin = square(cross(apart, relative));
    (spin > ROUND * square(apart) * square(relative)) & (spin * spin > (ROUND * gm).powi(2) * square(apart))
}

/// Whether all other bodies have orbits about the body `i` that are round for the given `G m`; or, with none given, are
/// outside its Hill sphere, of whose radius `hill` is the sixth power. It has no branches, and so is done in vectors.
#[inline(never)]
fn are_all_harmless<S: Scalar>(q: &[Vector<S>], v: &[Vector<S>], i: usize, hill: f64, round_for: Option<f64>) -> bool {
    let from =
        |own: Vector<S>, x: Vector<S>| [(x[0] - own[0]).to_f64(), (x[1] - own[1]).to_f64(), (x[2] - own[2]).to_f64()];
    fparith::with_fma(
        #[inline(always)]
        || {
            let (place, velocity, mut harmless) = (q[i], v[i], 0);
            if let Some(gm) = round_for {
                for (&q, &v) in q.iter().zip(v) {
                    harmless += usize::from(is_round(gm, from(place, q), from(velocity, v)));
                }
            } else {
                for &q in q {
                    harmless += usize::from(square(from(place, q)).powi(3) > hill);
                }
            }
            harmless + 1 == q.len()
        },
    )
}

impl<S: Scalar> NBody<S> {
    /// The distance at which two bodies touch.
    pub(crate) fn reach(&self, i: usize, j: usize) -> S {
        self.bodies[i].value("radius") + self.bodies[j].value("radius")
    }

    /// For how long no pair is in danger, or which pair is within the step `h`. The method follows orbits round the
    /// body `center` exactly.
    pub(super) fn check_encounters(&self, y: &[S], h: S, center: Option<usize>) -> Result<S, String> {
        let (q, v) = vectors(y).split_at(self.bodies.len());
        let between = |x: &[Vector<S>], i: usize, j: usize| minus(x[j], x[i]).map(S::to_f64);
        let (ranked, step, mut calm) = (&self.gravity.ranked, h.to_f64().abs(), HORIZON);
        let softening = self.forces.softening().map_or(0.0, S::to_f64);
        for (rank, &(i, heavier)) in ranked[..self.gravity.massive].iter().enumerate() {
            // Outside their Hill sphere two bodies do not follow an orbit round each other.
            let share = (heavier / ranked[0].1).to_f64() * 2.0;
            let hill =
                if rank == 0 { f64::INFINITY } else { square(between(q, i, ranked[0].0)).powi(3) * share * share };
            let is_followed = center == Some(i) && softening == 0.0;
            // No partner is heavier than this body.
            let round_for = is_followed.then(|| heavier.to_f64() * 2.0);
            if const { S::BITS == 53 } && q.len() > MANY && are_all_harmless(q, v, i, hill, round_for) {
                continue;
            }
            for &(j, lighter) in &ranked[rank + 1..] {
                let apart = between(q, i, j);
                if square(apart).powi(3) > hill {
                    continue;
                }
                let (gm, relative) = ((heavier + lighter).to_f64(), between(v, i, j));
                if is_followed && is_round(gm, apart, relative) {
                    continue;
                }
                let (latus, distance) = (square(cross(apart, relative)) / gm, square(apart).sqrt());
                let pericenter =
                    latus / (1.0 + (1.0 + latus * (square(relative) / gm - 2.0 / distance)).max(0.0).sqrt());
                if self.has_contacts && pericenter < SURE_CONTACT * self.reach(i, j).to_f64() {
                    continue;
                }
                let pericenter = pericenter.max(softening);
                let is_resolved = if is_followed {
                    pericenter > HEAD_ON * distance
                } else {
                    gm * step * step < UNRESOLVED * pericenter.powi(3)
                };
                if is_resolved {
                    continue;
                }
                let approach = -dot(apart, relative) / norm(apart) * h.to_f64().signum();
                let arrives_in = |time: f64| distance < 1.5 * approach * time + 1.3 * gm * (time / distance).powi(2);
                if arrives_in(step) {
                    return Err(format!(
                        "{} and {} are about to collide, or to pass within {pericenter:.1e} of each other, which the steps \
                         cannot resolve; point masses cannot be followed through a collision, and a close encounter needs automatic steps",
                        self.bodies[i].name, self.bodies[j].name
                    ));
                }
                calm = if arrives_in(step * (HORIZON + 1.0)) { 0.0 } else { calm };
            }
        }
        Ok(h.abs() * calm)
    }
}
