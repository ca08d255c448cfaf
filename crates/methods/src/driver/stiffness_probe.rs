//! Whether stiffness holds Gauss's steps back: its iteration converges only in steps about as short as the fastest mode,
//! even where that has died away. Nothing here has a unit.

use fparith::Scalar;

use super::solver::Solver;
use crate::control::{Noise, Place};
use crate::state::{largest, tiny, uneven};

/// Radau's steps cost far more, and it stops at a tolerance. It gains where the motion is this slow: in a step, the
/// change of each slope makes less than this share of its component.
const SLOW: f64 = 1e-3;
/// A component may be so many rounding errors of its terms, or times its `atol`, and still be only noise.
const ROUNDINGS: f64 = 1e3;
const TOLERANCES: f64 = 30.0;
/// A step is on the edge from this product with the largest eigenvalue on.
const EDGE: f64 = 0.5;
/// In steps so short that round-off excuses nothing, that of a stiff term holds them back far sooner.
const EDGE_WITHOUT_EXCUSE: f64 = 1e-3;
/// The eigenvalue is the mean growth over the last half of so many products with the Jacobian.
const PRODUCTS: usize = 8;

/// After a whole step has been committed.
pub(super) fn holds_back_steps<S: Scalar>(solver: &Solver<S>) -> bool {
    let (span, now, before) = (&solver.trial.span, &solver.state.y, &solver.trial.end.y);
    let (mut first, mut last, mut noise) = (now.clone(), now.clone(), Noise::new(&solver.equations));
    solver.equations.derivative(span.first, before, &mut first);
    solver.equations.derivative(span.last, now, &mut last);
    noise.measure(Place::start(span, before, &solver.controller.gauge));
    let mut sizes: Vec<f64> =
        now.iter().zip(&last).map(|(&y, &slope)| (y.abs() + (span.h * slope).abs()).to_f64()).collect();
    for kin in solver.equations.kin.iter() {
        let shared = largest(kin.iter().map(|&k| sizes[k]));
        kin.iter().for_each(|&k| sizes[k] = shared);
    }
    let is_slow = |k: usize| {
        let atol = solver.accuracy.tolerance().map_or(0.0, |tolerance| tolerance.rtol_and_atol(k)[1]);
        let floor = ROUNDINGS * (solver.equations.epsilon * noise.reach[k] + tiny::<S>())
            + TOLERANCES * (atol + solver.controller.gauge.floor.atol);
        (span.h * (last[k] - first[k])).to_f64().abs() <= SLOW * sizes[k] + floor
    };
    let edge = if solver.controller.gauge.allows_noise(span.h) { EDGE } else { EDGE_WITHOUT_EXCUSE };
    (0..now.len()).all(is_slow) && stiffness(solver, span.last, span.h) > edge
}

/// `h` times the largest eigenvalue at the current state, by the power method.
fn stiffness<S: Scalar>(solver: &Solver<S>, t: S, h: S) -> f64 {
    let (y, peaks) = (&solver.state.y, &solver.controller.gauge.peaks);
    let size = |k: usize| y[k].to_f64().abs().max(peaks.get(k).copied().unwrap_or(0.0));
    let mut direction: Vec<S> = (0..y.len()).map(|k| S::of(size(k) * uneven(k, 0))).collect();
    let (mut image, mut growth) = (direction.clone(), 1.0);
    for product in 0..PRODUCTS {
        solver.equations.directional(t, S::zero(), y, &direction, &mut image);
        let factor = largest((0..y.len()).filter(|&k| size(k) > 0.0).map(|k| (h * image[k]).to_f64() / size(k)));
        if !factor.is_normal() {
            return if factor.is_finite() { 0.0 } else { f64::INFINITY };
        }
        direction.iter_mut().zip(&image).for_each(|(direction, &image)| *direction = h * image / factor);
        growth *= if product < PRODUCTS / 2 { 1.0 } else { factor };
    }
    libm::pow(growth, 2.0 / PRODUCTS as f64)
}
