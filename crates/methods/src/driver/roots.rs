//! Roots of a function along a step, for events and switches: whether samples could hide one, where it lies on the
//! interpolant, and its correction where that is less accurate than the method.

use fparith::Scalar;

use super::Cut;
use super::dense::DenseOutput;
use super::solver::Solver;

/// Halvings of a piece, and samples in a window. The latter bounds the work on a function that is all noise.
pub(super) const MAX_DEPTH: u32 = 30;
pub(super) const MAX_SAMPLES: u32 = 2000;
/// A function for which a piece is halved so often comes within a millionth of its size to zero.
pub(super) const NEAR_MISS_DEPTH: u32 = 6;
/// Where the first pieces of a window end.
pub(super) const PIECES: [f64; 4] = [0.23, 0.52, 0.79, 1.0];
/// A function that starts at rest on zero may dip to the wrong side on the interpolant, whose slope is a little off;
/// but not beyond this share of the step.
pub(super) const BLURRED: f64 = 1e-3;
/// A parabola whose second difference is at most this share of its rise is monotone, with a factor of 2 to spare.
const MONOTONE_BEND: f64 = 0.25;
/// The first slope is a difference over this share of the way to the root.
const DIFFERENCE_SHARE: f64 = 1e-4;
/// The search for the other side of a jump goes so many times as far at each try.
const WIDENING: f64 = 16.0;

/// The value of a function at a fraction of the step.
#[derive(Clone, Copy)]
pub(super) struct Point<S> {
    pub theta: S,
    pub value: S,
}

/// From the values at the ends and the middle of a piece. Equal signs prove nothing, unless the function is plainly
/// monotone or plainly far from zero.
pub(super) fn may_hide_a_root<S: Scalar>([a, m, b]: [S; 3]) -> bool {
    let bend = (a - m * 2.0 + b).abs();
    let is_far = a.min(m).min(b) > bend || a.max(m).max(b) < -bend;
    bend > (b - a).abs() * MONOTONE_BEND && !is_far
}

/// The point just on the far side of a root, by false position with every third step a bisection.
pub(super) fn bracket<S: Scalar>(function: &mut dyn FnMut(S) -> S, mut near: Point<S>, mut far: Point<S>) -> Point<S> {
    for iteration in 0..8 * S::BITS {
        let (width, resolution) = (far.theta - near.theta, far.theta * S::epsilon());
        if far.value == S::zero() || width <= resolution * 2.0 || far.theta < S::epsilon() * S::epsilon() {
            break;
        }
        let share = near.value / (near.value - far.value);
        let offset = if iteration % 3 == 2 || !share.is_finite() { width * 0.5 } else { width * share };
        let theta = near.theta + offset.max(resolution).min(width - resolution);
        let point = Point { theta, value: function(theta) };
        if point.value.signum() == near.value.signum() { near = point } else { far = point }
    }
    far
}

/// For a condition that jumps away from positive values at about the fraction `rough`, where a secant would go astray.
pub(super) fn refine_jump<S: Scalar>(
    condition: &dyn Fn(S, &[S]) -> S,
    solver: &mut Solver<S>,
    dense: &mut DenseOutput<S>,
    rough: S,
) -> Cut<S> {
    let (start, span) = (solver.trial.start, solver.trial.span);
    let mut side = |theta: S| {
        if !dense.step_aside(solver, start.span(theta * span.h, None)) {
            dense.interpolate(solver, theta);
        }
        if condition(span.at(theta), &dense.point.y) > S::zero() { S::one() } else { -S::one() }
    };
    // From there outwards, so as to meet no other jump first.
    let here = Point { theta: rough, value: side(rough) };
    let is_before = here.value > S::zero();
    let across = std::iter::successors(Some(rough * S::epsilon() * WIDENING), |&reach| Some(reach * WIDENING))
        .take_while(|&reach| S::zero() < reach && reach < rough)
        .map(|reach| if is_before { (rough + reach).min(S::one()) } else { rough - reach })
        .map(|theta| Point { theta, value: side(theta) })
        .find(|there| there.value != here.value);
    let ends = across.map(|there| if is_before { [here, there] } else { [there, here] });
    let theta = ends.map_or(rough, |[near, far]| bracket(&mut side, near, far).theta);
    side(theta);
    Cut { t: if theta < S::one() { span.after(theta) } else { solver.trial.end_time }, state: dense.point.clone() }
}

/// The secant method on shorter steps, from the fraction `rough`. The root lies after the fraction `from`.
pub(super) fn refine<S: Scalar>(
    condition: &dyn Fn(S, &[S]) -> S,
    solver: &mut Solver<S>,
    dense: &mut DenseOutput<S>,
    from: S,
    rough: S,
) -> Cut<S> {
    let (start, span, half_precision) = (solver.trial.start, solver.trial.span, S::epsilon().sqrt());
    let value = |dense: &DenseOutput<S>, theta: S| condition(span.at(theta), &dense.point.y);
    let nearby = rough - (rough - from) * DIFFERENCE_SHARE;
    dense.interpolate(solver, nearby);
    let before = value(dense, nearby);
    dense.interpolate(solver, rough);
    let mut slope = (value(dense, rough) - before) / (rough - nearby);

    let (mut best, mut state) = (rough, dense.point.clone());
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
            (least_correction, best) = (correction.abs(), theta);
            state.assign(&dense.point);
        } else if least_correction < half_precision {
            break;
        } else if last.is_none() && solver.controller.adapts() {
            // If the secant fails, as at a graze, the time is a little off; but the state must not be.
            state.assign(&dense.point);
        }
        last = Some(Point { theta, value: here });
        theta -= correction;
    }
    Cut { t: if best < S::one() { span.after(best) } else { solver.trial.end_time }, state }
}
