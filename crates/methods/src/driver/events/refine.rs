//! Corrects a root that was found on the interpolant, where that is less accurate than the method.

use fparith::Scalar;

use super::Event;
use super::crossing::Point;
use crate::driver::dense::DenseOutput;
use crate::driver::solver::Solver;
use crate::state::State;

/// The first slope is a difference over this share of the way to the root.
const DIFFERENCE_SHARE: f64 = 1e-4;

pub(super) struct Refined<S> {
    /// The fraction of the step.
    pub theta: S,
    pub state: State<S>,
}

/// The secant method on shorter steps, from the fraction `rough`. The root lies after the fraction `from`.
pub(super) fn refine<S: Scalar>(
    event: &Event<S>,
    solver: &mut Solver<S>,
    dense: &mut DenseOutput<S>,
    from: S,
    rough: S,
) -> Refined<S> {
    let (start, span, half_precision) = (solver.trial.start, solver.trial.span, S::epsilon().sqrt());
    let value = |dense: &DenseOutput<S>, theta: S| event.condition(span.at(theta), &dense.point.y);
    let nearby = rough - (rough - from) * DIFFERENCE_SHARE;
    dense.interpolate(solver, nearby);
    let before = value(dense, nearby);
    dense.interpolate(solver, rough);
    let mut slope = (value(dense, rough) - before) / (rough - nearby);

    let mut best = Refined { theta: rough, state: dense.point.clone() };
    // A point counts as better only once the iteration has converged to half the digits.
    let mut least_correction = half_precision;
    let (mut theta, mut last) = (rough, None::<Point<S>>);
    for _ in 0..S::BITS / 4 {
        let is_near = theta > (from + rough) * 0.5 && theta < S::one();
        if !(is_near && dense.step_aside(solver, start.span(theta * span.h, None))) {
            break;
        }
        let here = value(dense, theta);
        // A secant over a shorter stretch would be mostly round-off.
        if let Some(last) = last.filter(|last| (theta - last.theta).abs() > half_precision) {
            slope = (here - last.value) / (theta - last.theta);
        }
        let correction = here / slope;
        if correction.abs() < least_correction {
            (least_correction, best) = (correction.abs(), Refined { theta, state: dense.point.clone() });
        } else if least_correction < half_precision {
            break;
        }
        last = Some(Point { theta, value: here });
        theta -= correction;
    }
    best
}
