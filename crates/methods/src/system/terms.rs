//! What the equations show of their own round-off, and of their kinks.

use fparith::{Real, Rounded, Scalar, Scratch};

use super::Equations;
use crate::state::uneven;

impl<S: Scalar> Equations<S> {
    /// The size of the terms that make each slope, where the components are known to the round-off of these `sizes`.
    /// A closure may be called for times up to `room` further on.
    #[inline(never)]
    pub fn terms(&self, t: S, room: S, y: &[S], sizes: &[f64], terms: &mut [f64]) {
        let d = self.dimension;
        let mut scratch = Scratch::new(2 * d);
        let (point, slope) = scratch.split_at_mut(d);
        (0..d).for_each(|k| point[k] = Rounded { value: y[k].to_f64(), terms: sizes[k] });
        if self.rounded(Rounded { value: t.to_f64(), terms: t.to_f64().abs() }, point, slope) {
            (0..d).for_each(|k| terms[k] = slope[k].terms.max(slope[k].value.abs()));
        } else {
            self.probe_terms(t, room, y, sizes, terms);
        }
        terms.iter_mut().filter(|terms| !terms.is_finite()).for_each(|terms| *terms = 0.0);
    }

    /// False for a closure.
    fn rounded(&self, t: Rounded, y: &[Rounded], slope: &mut [Rounded]) -> bool {
        let n = self.main_part().start;
        if !self.main.rounded(t, y, &mut slope[n..]) {
            return false;
        }
        if !self.velocity.as_ref().is_some_and(|velocity| velocity.rounded(t, &y[n..], &mut slope[..n])) {
            slope[..n].copy_from_slice(&y[n..2 * n]);
        }
        true
    }

    /// For a closure: by how much the slopes follow a change of the components and the time by some rounding
    /// errors. The lesser of two such changes in a row counts, since one might cross a jump.
    fn probe_terms(&self, t: S, room: S, y: &[S], sizes: &[f64], terms: &mut [f64]) {
        let (d, share) = (self.dimension, 16.0 * self.epsilon);
        let mut scratch = Scratch::<S>::new(4 * d);
        let (point, slopes) = scratch.split_at_mut(d);
        let dt = (t.abs() * share).min(room.abs() * 0.25) * room.signum();
        self.derivative(t, y, &mut slopes[..d]);
        (0..d).for_each(|k| terms[k] = slopes[k].to_f64().abs());
        for pattern in 0..2 {
            for (n, slope) in slopes.chunks_exact_mut(d).enumerate().skip(1) {
                (0..d).for_each(|k| point[k] = y[k] + n as f64 * share * sizes[k] * uneven(k, pattern));
                self.derivative(t + dt * n as f64, point, slope);
            }
            for k in 0..d {
                let change = (slopes[d + k] - slopes[k]).abs().min((slopes[2 * d + k] - slopes[d + k]).abs());
                terms[k] = terms[k].max(change.to_f64() / share);
            }
        }
    }

    /// False only for a formula that is sure to be smooth. The roots in gravity are of distances, which do not vanish.
    pub fn may_have_kinks(&self) -> bool {
        let (point, mut slope) = (vec![Rounded::one(); self.dimension], vec![Rounded::one(); self.dimension]);
        let evaluate = || _ = self.rounded(Rounded::one(), &point, &mut slope);
        let is_nested = self.switching.as_ref().is_some_and(|switching| switching.is_nested());
        self.is_closure || self.has_kinks || is_nested || (!self.is_of_bodies && Rounded::branches_in(evaluate))
    }
}
