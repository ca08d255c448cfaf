//! What gravitating bodies conserve.

use std::sync::Arc;

use fparith::{Compensated, Real, Scalar};

use super::vector::{Vector, add_scaled, cross, dot, minus, norm, vectors};
use super::{Body, Configuration, NBody};
use crate::Invariant;

/// The potential is worked out in the wide type for pairs with one of so many heaviest bodies. The other terms are
/// many and small, so that their roundings average out, and the wide type would cost more than the run.
const HEAVIEST: usize = 32;
/// A test particle's invariant that is less than this share of its terms is measured against them.
const CANCELLED: f64 = 1e-6;

/// Both times G.
struct Energies<W> {
    kinetic: W,
    potential: W,
}

/// A test particle, as seen from the one body that has mass.
struct Relative<W> {
    body: usize,
    position: Vector<W>,
    velocity: Vector<W>,
    /// The depth of the potential there.
    depth: W,
}

impl<W: Scalar> Relative<W> {
    fn kinetic(&self) -> W {
        dot(self.velocity, self.velocity) * 0.5
    }
}

impl<S: Scalar> NBody<S> {
    /// The energy, the momentum and the angular momentum, as far as the forces leave them. Test particles add nothing to
    /// the totals; so where all that moves is such, the first and the last are each particle's own.
    pub(crate) fn invariants(self: Arc<Self>, start: &[S]) -> Vec<Invariant<S>> {
        let start: Vec<S::Wide> = start.iter().map(|&y| Real::of(y)).collect();
        let Energies { kinetic, potential } = self.energies(&start);
        let terms = (kinetic - potential).to_f64();
        let size =
            |term: fn(&Body<S>) -> S| self.bodies.iter().map(|body| (body.gm * term(body)).to_f64()).sum::<f64>();
        // Bodies that start at rest will reach about the speed of their fall.
        let speed = (2.0 * terms / size(|_| S::one())).sqrt().max(0.0);
        let at_least = |size: f64, fallback: f64| if size > 0.0 { size } else { fallback };
        let momentum = at_least(size(|body| norm(body.velocity)), size(|_| S::one()) * speed);
        let spin =
            at_least(size(|body| norm(body.position) * norm(body.velocity)), size(|body| norm(body.position)) * speed);

        let by_particles = self.gravity.massive <= 1 && self.bodies.len() > self.gravity.massive;
        let conserved = self.conserved(by_particles);
        let [for_energy, for_momentum, for_spin] = [(); 3].map(|()| self.clone());
        let energy = conserved.energy.then(|| match by_particles {
            true => for_energy.own_energies(&start),
            false => Invariant::new("energy", move |t, y| vec![for_energy.energy(t, y)]).with_magnitude(terms),
        });
        let momentum = conserved
            .momentum
            .then(|| Invariant::new("momentum", move |t, y| for_momentum.momentum(t, y)).with_magnitude(momentum));
        let spin = conserved.angular_momentum.then(|| match by_particles {
            true => for_spin.own_angular_momenta(&start),
            false => Invariant::new("angular momentum", move |_, y| for_spin.total(y, cross)).with_magnitude(spin),
        });
        [energy, momentum, spin].into_iter().flatten().collect()
    }

    fn at<'a>(&'a self, t: S::Wide, y: &'a [S::Wide]) -> Configuration<'a, S, S::Wide> {
        let (q, v) = y.split_at(y.len() / 2);
        self.configuration(t, q, v)
    }

    fn energy(&self, t: S::Wide, y: &[S::Wide]) -> S::Wide {
        let Energies { kinetic, potential } = self.energies(y);
        if self.forces.is_empty() {
            return kinetic + potential;
        }
        let now = self.at(t, y);
        let relativistic = self.relativistic_additions(&now).map_or(Real::zero(), |additions| additions.energy);
        let added = self.bodies.iter().zip(self.added_energies(&now, false));
        kinetic + potential + added.fold(relativistic, |sum, (body, energy)| sum + S::Wide::of(body.gm) * energy)
    }

    fn momentum(&self, t: S::Wide, y: &[S::Wide]) -> Vec<S::Wide> {
        let mut momentum = self.total(y, |_, v| v);
        if let Some(additions) = self.relativistic_additions(&self.at(t, y)) {
            (0..3).for_each(|axis| momentum[axis] += additions.momentum[axis]);
        }
        momentum
    }

    /// As the potential has it.
    fn distance(&self, apart: Vector<S::Wide>) -> S::Wide {
        self.forces
            .softening()
            .map_or_else(|| norm(apart), |length| (dot(apart, apart) + S::Wide::of(length).powi(2)).sqrt())
    }

    /// The sum of a vector `term(position, velocity)`, weighed by the masses.
    fn total(&self, y: &[S::Wide], term: impl Fn(Vector<S::Wide>, Vector<S::Wide>) -> Vector<S::Wide>) -> Vec<S::Wide> {
        let (q, v) = vectors(y).split_at(self.bodies.len());
        let massive = (0..q.len()).filter(|&i| self.bodies[i].gm > S::zero());
        massive
            .fold([Real::zero(); 3], |sum, i| add_scaled(Real::of(self.bodies[i].gm), term(q[i], v[i]), sum))
            .to_vec()
    }

    fn energies(&self, y: &[S::Wide]) -> Energies<S::Wide> {
        let (q, v) = vectors(y).split_at(self.bodies.len());
        let (wide, massive) = (S::Wide::of::<S>, &self.gravity.ranked[..self.gravity.massive]);
        let kinetic =
            self.bodies.iter().zip(v).fold(S::Wide::zero(), |sum, (body, &v)| sum + wide(body.gm) * dot(v, v));
        let in_two_words = |x: S::Wide| Compensated { value: S::of(x), error: S::of(x - wide(S::of(x))) };
        let places: Vec<Vector<Compensated<S>>> =
            massive.iter().skip(HEAVIEST).map(|&(i, _)| q[i].map(in_two_words)).collect();
        let (mut potential, softening) = (S::Wide::zero(), self.forces.softening().unwrap_or(S::zero()));
        for (rank, &(i, gm)) in massive.iter().enumerate() {
            let mut depth = S::Wide::zero();
            massive[..rank.min(HEAVIEST)]
                .iter()
                .for_each(|&(j, gm)| depth += wide(gm) / self.distance(minus(q[j], q[i])));
            if rank > HEAVIEST {
                let (here, mut rest) = (places[rank - HEAVIEST], Compensated::new(S::zero()));
                for (&(_, gm), there) in massive[HEAVIEST..rank].iter().zip(&places) {
                    let [x, y, z] = [there[0].minus(here[0]), there[1].minus(here[1]), there[2].minus(here[2])];
                    rest += gm / (x * x + y * y + z * z + softening * softening).sqrt();
                }
                depth += wide(rest.value) + wide(rest.error);
            }
            potential -= wide(gm) * depth;
        }
        Energies { kinetic: kinetic * 0.5, potential }
    }

    /// The test particles, where at most one body has mass.
    fn particles(&self, y: &[S::Wide]) -> Vec<Relative<S::Wide>> {
        let (q, v) = vectors(y).split_at(self.bodies.len());
        let star = self.gravity.ranked[..self.gravity.massive].first();
        let relative = |x: &[Vector<S::Wide>], i: usize| star.map_or(x[i], |&(star, _)| minus(x[i], x[star]));
        let particle = |&(i, _): &(usize, S)| {
            let position = relative(q, i);
            let depth = star.map_or(Real::zero(), |&(_, gm)| S::Wide::of(gm) / self.distance(position));
            Relative { body: i, position, velocity: relative(v, i), depth }
        };
        self.gravity.ranked[self.gravity.massive..].iter().map(particle).collect()
    }

    /// Each over its size at the start, so that the error is the root mean square of their relative errors.
    fn own_energies(self: Arc<Self>, start: &[S::Wide]) -> Invariant<S> {
        let size = |at: &Relative<S::Wide>| own_scale((at.kinetic() - at.depth).abs(), at.kinetic() + at.depth);
        let scales: Vec<S::Wide> = self.particles(start).iter().map(size).collect();
        let magnitude = (scales.len() as f64).sqrt();
        let energies = move |t, y: &[S::Wide]| {
            let added = self.added_energies(&self.at(t, y), true);
            let energy = |(at, &scale): (&Relative<S::Wide>, _)| (at.kinetic() - at.depth + added[at.body]) / scale;
            self.particles(y).iter().zip(&scales).map(energy).collect()
        };
        Invariant::new("energy", energies).with_magnitude(magnitude)
    }

    fn own_angular_momenta(self: Arc<Self>, start: &[S::Wide]) -> Invariant<S> {
        let spin = |at: &Relative<S::Wide>| cross(at.position, at.velocity);
        let size = |at: &Relative<S::Wide>| {
            own_scale(norm(spin(at)), norm(at.position) * ((at.kinetic() + at.depth) * 2.0).sqrt())
        };
        let scales: Vec<S::Wide> = self.particles(start).iter().map(size).collect();
        let magnitude = (scales.len() as f64).sqrt();
        let momenta = move |_, y: &[S::Wide]| {
            self.particles(y).iter().zip(&scales).flat_map(|(at, &scale)| spin(at).map(|part| part / scale)).collect()
        };
        Invariant::new("angular momentum", momenta).with_magnitude(magnitude)
    }
}

/// What a particle's error is divided by.
fn own_scale<W: Scalar>(size: W, terms: W) -> W {
    [size, terms].into_iter().find(|&scale| scale > terms * CANCELLED).unwrap_or(W::one())
}
