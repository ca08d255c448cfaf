//! Whether stiffness holds Gauss's steps back: its iteration converges only in steps about as short as the fastest
//! mode, even where that has died away. Nothing here has a unit.

use fparith::Scalar;

use super::solver::{Solver, Trial};
use crate::control::{Noise, Place};
use crate::state::{largest, tiny, uneven};

/// Radau's steps cost far more, and it stops at a tolerance. It gains where the motion is this slow: over a step, the
/// cubic term of each component is below these shares of its linear and quadratic ones. The first is small, and the
/// value does not count at all: an angle may grow steadily, and ripple.
const SLOW: [f64; 2] = [1e-6, 0.03];
/// That term may also be so many rounding errors, or times the tolerance.
const ROUNDINGS: f64 = 1e3;
const TOLERANCES: f64 = 30.0;
/// A step is on the edge from this product with the largest eigenvalue on.
const EDGE: f64 = 0.5;
/// In steps so short that round-off excuses nothing, that of a stiff term holds them back far sooner.
const EDGE_WITHOUT_EXCUSE: f64 = 1e-3;
/// The eigenvalue is the mean growth over the last half of so many products with the Jacobian.
const PRODUCTS: usize = 8;
/// It is real if a direction and its image lie on one line, to this cosine.
const ALIGNED: f64 = 0.95;

/// After a whole step has been committed.
pub(super) fn holds_back_steps<S: Scalar>(solver: &mut Solver<S>) -> bool {
    let span = solver.trial.span;
    let edge = if solver.controller.gauge.allows_noise(span.h) { EDGE } else { EDGE_WITHOUT_EXCUSE };
    is_slow(solver) && stiffness(solver, span.last, span.h) > edge
}

fn is_slow<S: Scalar>(solver: &mut Solver<S>) -> bool {
    let Solver { stepper, equations, controller, state: last, trial: Trial { span, end: first, .. }, .. } = solver;
    let [early, late] = [1.0, 2.0].map(|third| {
        let mut point = last.y.clone();
        stepper.sketch(span, first, last, S::of(third / 3.0), &mut point);
        point
    });
    let rises = |k: usize| [early[k] - first.y[k], late[k] - early[k], last.y[k] - late[k]].map(S::to_f64);
    let mut sizes: Vec<f64> = (0..early.len())
        .map(rises)
        .map(|[a, b, c]| SLOW[0] * (a + b + c).abs() + SLOW[1] * 4.5 * (c - a).abs())
        .collect();
    for kin in equations.kin.iter() {
        let shared = largest(kin.iter().map(|&k| sizes[k]));
        kin.iter().for_each(|&k| sizes[k] = shared);
    }
    let mut noise = Noise::new(equations);
    noise.measure(Place::start(span, &first.y, &controller.gauge));
    (0..sizes.len()).all(|k| {
        let ([a, b, c], y) = (rises(k), last.y[k]);
        let tolerated = solver.accuracy.tolerance().map_or(0.0, |tolerance| tolerance.allowed(k, y, y))
            + controller.gauge.floor.atol;
        let rounding = equations.epsilon * noise.reach[k].max(y.to_f64().abs()) + tiny::<S>();
        27.0 * (a - 2.0 * b + c).abs() <= sizes[k] + ROUNDINGS * rounding + TOLERANCES * tolerated
    })
}

/// `h` times the largest eigenvalue at the current state, by the power method.
pub(super) fn stiffness<S: Scalar>(solver: &Solver<S>, t: S, h: S) -> f64 {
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

/// The rate at which the fastest mode dies away, as on a grid with diffusion; 0 if that mode is a wave, or grows.
pub(super) fn fastest_decay<S: Scalar>(solver: &Solver<S>, t: S) -> f64 {
    let y = &solver.state.y;
    let dot = |a: &[S], b: &[S]| a.iter().zip(b).map(|(&a, &b)| (a * b).to_f64()).sum::<f64>();
    let (mut direction, mut image): (Vec<S>, _) = ((0..y.len()).map(|k| S::of(uneven(k, 0))).collect(), y.clone());
    let (mut rate, mut cosine) = (0.0, 0.0);
    for _ in 0..PRODUCTS {
        solver.equations.directional(t, S::zero(), y, &direction, &mut image);
        let [before, after] = [&direction, &image].map(|vector| dot(vector, vector).sqrt());
        (rate, cosine) = (after / before, dot(&direction, &image) / (before * after));
        direction.iter_mut().zip(&image).for_each(|(direction, &image)| *direction = image / after);
    }
    if cosine < -ALIGNED { rate } else { 0.0 }
}
