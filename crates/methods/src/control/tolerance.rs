//! The error that a step may make.

use std::sync::Arc;

use fparith::Scalar;

use super::Mode;
use crate::state::largest;
use crate::system::Equations;

/// What a stepper has to estimate.
#[derive(Clone)]
pub(crate) enum Accuracy {
    Unchecked,
    RoundOff,
    Within(Tolerance),
}

impl Accuracy {
    pub fn new<S>(mode: &Mode<S>, dimension: usize, index_two: &[usize]) -> Self {
        let (rtol, atol) = match mode {
            Mode::Tolerance { rtol, atol } => (&rtol[..], &atol[..]),
            Mode::Hall { tolerance, .. } => (&[0.0][..], std::slice::from_ref(tolerance)),
            Mode::RoundOff(_) => return Self::RoundOff,
            _ => return Self::Unchecked,
        };
        let mut bounds: Vec<Bound> = (0..dimension)
            .map(|k| Bound { rtol: rtol[k % rtol.len()], atol: atol[k % atol.len()], index_two: false })
            .collect();
        index_two.iter().for_each(|&k| bounds[k].index_two = true);
        let finest =
            bounds.iter().map(|bound| if bound.rtol > 0.0 { bound.rtol } else { bound.atol }).fold(1.0, f64::min);
        Self::Within(Tolerance { bounds: bounds.into(), finest, max_norm: matches!(mode, Mode::Hall { .. }) })
    }

    /// Raises the bounds of algebraic unknowns to the round-off of their constraints, which no shorter step lessens.
    pub fn above_noise<S: Scalar>(mut self, equations: &Equations<S>, y: &[S]) -> Self {
        if let (Self::Within(tolerance), Some(mass)) = (&mut self, &equations.mass) {
            let mut floors = vec![16.0 * equations.epsilon * largest(y.iter().copied()); y.len()];
            mass.iter().filter(|entry| entry.2 != S::zero()).for_each(|entry| floors[entry.1] = 0.0);
            let raise = |(bound, floor): (&Bound, f64)| Bound { atol: bound.atol.max(floor), ..*bound };
            tolerance.bounds = tolerance.bounds.iter().zip(floors).map(raise).collect();
        }
        self
    }

    pub fn tolerance(&self) -> Option<&Tolerance> {
        if let Self::Within(tolerance) = self { Some(tolerance) } else { None }
    }
}

struct Bound {
    rtol: f64,
    atol: f64,
    index_two: bool,
}

impl Bound {
    #[inline(always)]
    fn ratio<S: Scalar>(&self, error: f64, before: S, after: S) -> f64 {
        // No error meets even a bound of zero.
        error / (self.atol + self.rtol * before.to_f64().abs().max(after.to_f64().abs()) + f64::MIN_POSITIVE)
    }
}

#[derive(Clone)]
pub(crate) struct Tolerance {
    bounds: Arc<[Bound]>,
    pub finest: f64,
    pub max_norm: bool,
}

impl Tolerance {
    /// The error of component `k` over its bound, in a step between two values.
    pub fn ratio<S: Scalar>(&self, k: usize, error: f64, before: S, after: S) -> f64 {
        self.bounds[k].ratio(error, before, after)
    }

    /// The norm of an error, 1 being the most allowed. Unknowns of index 2 are one order less accurate, and count
    /// with the factor `h`.
    #[inline]
    pub fn norm<S: Scalar>(&self, h: S, error: &[S], before: &[S], after: &[S]) -> f64 {
        let h = h.to_f64().abs().min(1.0);
        let ratios =
            self.bounds.iter().zip(error).zip(before.iter().zip(after)).map(|((bound, error), (&before, &after))| {
                bound.ratio(error.to_f64() * if bound.index_two { h } else { 1.0 }, before, after)
            });
        if self.max_norm {
            largest(ratios)
        } else {
            (ratios.map(|ratio| ratio * ratio).sum::<f64>() / error.len() as f64).sqrt()
        }
    }

    /// The fraction of the tolerance to which Radau solves its stages: its result is far better than its estimate.
    pub fn newton_aim(&self, epsilon: f64) -> f64 {
        self.finest.sqrt().min(0.03).max(10.0 * epsilon / self.finest).min(0.5)
    }
}
