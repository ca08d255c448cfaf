//! Pairs of bodies that orbit each other, such as a planet and its moon. A method that follows orbits round the
//! heaviest body takes their pull for a perturbation, and must resolve it by its steps.

use std::f64::consts::TAU;

use fparith::Scalar;
use methods::insight::readable;

use super::NBody;
use super::vector::{minus, norm};

/// The error for each radian of such an orbit that a suggested step aims at, and that draws a warning.
const AIM: f64 = 1e-7;
const TOLERABLE: f64 = 1e-4;

struct Pair {
    bodies: [usize; 2],
    period: f64,
}

impl Pair {
    fn step_for(&self, error: f64, order: u32) -> f64 {
        self.period / TAU * libm::pow(error, f64::from(order).recip())
    }
}

impl<S: Scalar> NBody<S> {
    /// Of the pairs without the heaviest body that start bound, and inside their Hill sphere.
    fn fastest_pair(&self) -> Option<Pair> {
        let (center, central_gm) = self.gravity.ranked[0];
        let bound =
            self.gravity.pairs().filter(|((i, _), _)| *i != center).filter_map(|((i, heavier), (j, lighter))| {
                let (a, b, gm) = (&self.bodies[i], &self.bodies[j], (heavier + lighter).to_f64());
                let length = |x: [S; 3], y: [S; 3]| norm(minus(x, y).map(S::to_f64));
                let (distance, speed) = (length(a.position, b.position), length(a.velocity, b.velocity));
                let hill_cubed =
                    length(a.position, self.bodies[center].position).powi(3) * gm / (3.0 * central_gm.to_f64());
                let axis = (2.0 / distance - speed * speed / gm).recip();
                (axis > 0.0 && distance.powi(3) < hill_cubed)
                    .then(|| Pair { bodies: [i, j], period: TAU * (axis.powi(3) / gm).sqrt() })
            });
        bound.min_by(|a, b| a.period.total_cmp(&b.period))
    }

    /// A step with which a method of this order resolves every such pair, if there is one.
    pub(crate) fn step_for_pairs(&self, order: u32) -> Option<f64> {
        self.fastest_pair().map(|pair| libm::scalbn(1.0, libm::ilogb(pair.step_for(AIM, order))))
    }

    /// A warning, if the step `h` does not.
    #[doc(hidden)]
    pub fn unresolved_pair(&self, h: f64, order: u32) -> Option<String> {
        let pair = self.fastest_pair().filter(|pair| h > pair.step_for(TOLERABLE, order))?;
        let ([a, b], period, step) = (
            pair.bodies.map(|n| &self.bodies[n].name),
            readable(pair.period, 4),
            readable(pair.step_for(AIM, order), 1),
        );
        Some(format!(
            "{a} and {b} orbit each other with the period {period}, which this method takes for a perturbation; \
             their places will be wrong unless the step is about {step}, or the method gauss16"
        ))
    }
}
