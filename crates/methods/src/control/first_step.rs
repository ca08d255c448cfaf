//! A first step from two evaluations (Hairer, Nørsett and Wanner, "Solving Ordinary Differential Equations I", II.4).

use fparith::Scalar;

use super::{Accuracy, Mode};
use crate::Statistics;
use crate::state::largest;
use crate::stepper::Span;
use crate::system::Equations;

const FALLBACK: f64 = 1e-6;

/// `room` is the whole way to the next stop: nothing is evaluated outside it.
pub(super) fn first_step<S: Scalar>(
    equations: &Equations<S>,
    accuracy: &Accuracy,
    exponent: f64,
    room: &Span<S>,
    y: &[S],
    work: &mut Statistics,
) -> f64 {
    // With a mass matrix the right-hand side is not the derivative.
    if equations.mass.is_some() {
        return FALLBACK;
    }
    let size = largest(y.iter().copied());
    let rough = Accuracy::new::<S>(&Mode::Tolerance { rtol: vec![1e-3], atol: vec![1e-3 * size] }, y.len(), &[]);
    let Some(tolerance) = accuracy.tolerance().or(rough.tolerance()) else { return FALLBACK };
    let norm = |values: &[S]| tolerance.norm(S::one(), values, y, y);
    let usable = |h: f64| h > 1e-100 && h.is_finite();

    let (mut slope, mut later) = (y.to_vec(), y.to_vec());
    equations.derivative(room.first, y, &mut slope);
    let (level, rate, length) = (norm(y), norm(&slope), room.h.to_f64().abs());
    let trial =
        Some(0.01 * level / rate).filter(|&h| level > 1e-5 && rate > 1e-5 && usable(h)).unwrap_or(FALLBACK).min(length);
    let h = S::of(trial) * room.h.signum();
    let point: Vec<S> = y.iter().zip(&slope).map(|(&y, &slope)| y + h * slope).collect();
    equations.derivative(if trial < length { room.t.value + h } else { room.last }, &point, &mut later);
    work.evaluations += 2;

    later.iter_mut().zip(&slope).for_each(|(later, &slope)| *later -= slope);
    let fitted = libm::pow(0.01 / rate.max(norm(&later) / trial), exponent);
    if usable(fitted) { fitted.min(100.0 * trial) } else { trial }
}
