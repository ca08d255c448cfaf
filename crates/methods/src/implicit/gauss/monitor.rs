//! An estimate of a Gauss step's truncation error, at no cost in evaluations.
//!
//! The Legendre coefficients of the slopes over a step fall geometrically. The quadrature's error is about the
//! coefficient of degree `2s`, so relative to the slope it is below the square of the last known one.

use fparith::Scalar;

use super::coefficients::Coefficients;
use crate::control::{Accuracy, Tolerance};
use crate::state::{State, largest};
use crate::system::Equations;

/// The aim for the squared ratio of coefficients, in units of `epsilon^((s-1)/s)`. Errors of this size are lost in
/// the round-off, even on eccentric orbits where they have one sign.
const AIM: f64 = 0.005;

pub(super) struct Monitor<S> {
    tolerance: Option<Tolerance>,
    aim: f64,
    /// Weights that give the last Legendre coefficient; and the one before, scaled by the expected decay, in case
    /// the last happens to vanish.
    pub top: Vec<S>,
    pub next: Vec<S>,
    /// For each component, the size of those coefficients and of the slopes.
    pub tail: Vec<S>,
    pub size: Vec<S>,
}

impl<S: Scalar> Monitor<S> {
    pub fn new(accuracy: &Accuracy, table: &Coefficients<S>, equations: &Equations<S>) -> Option<Self> {
        let s = table.s;
        let tolerance = match accuracy {
            Accuracy::Unchecked => return None,
            Accuracy::RoundOff => None,
            Accuracy::Within(tolerance) => Some(tolerance.clone()),
        };
        let aim = AIM * libm::pow(equations.epsilon, (s - 1) as f64 / s as f64);
        let decay = libm::pow(aim, 0.5 / (s - 1) as f64);
        let weights = |k: usize, scale: f64| {
            (0..s).map(|j| table.legendre[k][j] * table.table.b[j] * ((2 * k + 1) as f64 * scale)).collect()
        };
        let zeros = vec![S::zero(); equations.dimension];
        Some(Self {
            tolerance,
            aim,
            top: weights(s - 1, 1.0),
            next: weights(s - 2, 0.5 * decay),
            tail: zeros.clone(),
            size: zeros,
        })
    }

    /// The error as a fraction of what is allowed.
    pub fn error(&self, equations: &Equations<S>, h: S, from: &State<S>, to: &State<S>) -> f64 {
        let (part, h) = (equations.main_part(), h.to_f64().abs());
        // Slopes far below what the state's own rounding causes are noise, and need no resolving.
        let speed =
            largest(from.y[part.clone()].iter().copied()) + 1e-3 * largest(from.y[..part.start].iter().copied()) / h;
        let scale = largest(self.size[part.clone()].iter().copied()) + 1e-3 * speed / h;
        if scale == 0.0 {
            return 0.0;
        }
        let error = |k: usize| {
            let tail = self.tail[k].to_f64();
            tail * (tail / (self.size[k].to_f64() + 1e-6 * scale))
        };
        match &self.tolerance {
            None => largest(part.map(error)) / (scale * self.aim),
            Some(tolerance) => largest(part.map(|k| tolerance.ratio(k, h * error(k), from.y[k], to.y[k]))),
        }
    }
}
