//! How well round-off lets each component be known. No test of an error or of convergence asks for more.

use fparith::Scalar;

use super::Gauge;
use crate::linear::{Jacobian, Solves};
use crate::state::{largest, tiny, uneven};
use crate::stepper::Span;
use crate::system::{Equations, Masses};

/// A component whose slope has terms this many times its own size passes their noise on to those that read it.
const DROWNED: f64 = 1e3;
/// It is followed through so many equations.
const MAX_PASSES: usize = 4;

/// Where the noise of a step of size `h` is measured.
#[derive(Clone, Copy)]
pub(crate) struct Place<'a, S> {
    t: S,
    y: &'a [S],
    h: S,
    /// How far the step goes on from there.
    room: S,
    forcing: &'a [f64],
}

impl<'a, S: Scalar> Place<'a, S> {
    /// For its error: at its start, which is sure to be sound.
    pub fn start(span: &Span<S>, y: &'a [S], gauge: &'a Gauge) -> Self {
        Self { t: span.first, y, h: span.h, room: span.h, forcing: &gauge.forcing }
    }

    /// For an iteration: where it has come to.
    pub fn iterate(t: S, y: &'a [S], h: S) -> Self {
        Self { t, y, h, room: S::zero(), forcing: &[] }
    }
}

pub(crate) struct Noise<S: Scalar> {
    equations: Equations<S>,
    pub masses: Masses,
    /// The size of the terms that make each slope.
    pub terms: Vec<f64>,
    /// What they come to in the component itself, over a step. Its round-off is epsilon times this.
    pub reach: Vec<f64>,
    sizes: Vec<f64>,
    is_drowned: Vec<bool>,
    response: Vec<S>,
}

impl<S: Scalar> Noise<S> {
    pub fn new(equations: &Equations<S>) -> Self {
        let d = equations.dimension;
        let zeros = || vec![0.0; d];
        Self {
            equations: equations.clone(),
            masses: Masses::new(equations),
            terms: zeros(),
            reach: zeros(),
            sizes: zeros(),
            is_drowned: vec![false; d],
            response: Vec::new(),
        }
    }

    pub fn measure(&mut self, place: Place<S>) {
        self.follow(place, &|_| 0.0);
    }

    /// For an implicit step, whose `factors` are those of a multiple of `M / h` less the `jacobian`.
    pub fn measure_stiff(&mut self, place: Place<S>, jacobian: &Jacobian<S>, factors: &mut dyn Solves<S>) {
        // Only the diagonal damps the noise here. The whole matrix would hand that of a fast exchange to the slow
        // total, in which it mostly cancels; and too much noise would excuse a real error.
        self.follow(place, &|k| jacobian.diagonal(k).to_f64().abs());
        if !self.masses.0.contains(&0.0) {
            return;
        }
        // Two patterns of signs, since either may cancel.
        for pattern in 0..2 {
            let noise = |k| if self.masses.of(k).is_none() { self.terms[k] * uneven(k, pattern) } else { 0.0 };
            self.response.clear();
            self.response.extend((0..place.y.len()).map(|k| S::of(noise(k))));
            factors.solve_for(&mut self.response);
            let finite = self.response.iter().map(|x| if x.is_finite() { x.to_f64().abs() } else { 0.0 });
            self.reach.iter_mut().zip(finite).for_each(|(reach, response)| *reach = reach.max(response));
        }
    }

    #[inline(never)]
    fn follow(&mut self, Place { t, y, h, room, forcing }: Place<S>, damping: &dyn Fn(usize) -> f64) {
        let rate = h.to_f64().abs().recip();
        self.sizes.iter_mut().zip(y).for_each(|(size, y)| *size = y.to_f64().abs());
        self.is_drowned.fill(false);
        for _ in 0..MAX_PASSES {
            self.equations.terms(t, room, y, &self.sizes, &mut self.terms);
            self.terms.iter_mut().zip(forcing).for_each(|(terms, &forcing)| *terms = terms.max(forcing));
            let mut has_spread = false;
            for (k, (&terms, &mass)) in self.terms.iter().zip(&self.masses.0).enumerate() {
                // Its own noise must not come back to it: in a step that is unstable, that would excuse anything.
                if self.is_drowned[k] {
                    continue;
                }
                self.reach[k] = if mass == 0.0 { 0.0 } else { terms / (mass.abs() * rate + damping(k)) };
                if self.reach[k] > DROWNED * self.sizes[k] {
                    (self.sizes[k], self.is_drowned[k], has_spread) = (self.reach[k], true, true);
                }
            }
            if !has_spread {
                break;
            }
        }
        for kin in self.equations.kin.iter() {
            let size = largest(kin.iter().map(|&k| y[k]));
            kin.iter().for_each(|&k| self.reach[k] = self.reach[k].max(size));
        }
    }

    /// A change of component `k` by an iteration, relative to its values `a` and `b`, or to its noise.
    #[inline]
    pub fn relative(&self, k: usize, change: S, a: S, b: S) -> f64 {
        change.to_f64() / (a.abs().max(b.abs()).to_f64().max(self.reach[k]) + tiny::<S>())
    }
}
