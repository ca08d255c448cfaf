//! Whether the motion only touches a surface. A little more would cross it and a little less would miss it, so whatever
//! happens there has no derivative.

use fparith::Scalar;

use super::local::Local;
use crate::Cause;
use crate::driver::dense::DenseOutput;
use crate::driver::solver::Solver;
use crate::state::{largest, uneven};

/// It touches if it turns within so many rounding errors of the surface, or so many times the tolerance.
const ROUNDINGS: f64 = 1e4;
const TOLERANCES: f64 = 10.0;
/// Newton's method takes so many steps to the place where it turns.
const STEPS_TO_THE_TURN: usize = 2;

/// The zeros of a function of the time and the state.
pub(super) trait Surface<S: Scalar> {
    fn height(&self, t: S, y: &[S]) -> S;

    /// The change of that along `(dt, direction)`.
    fn change(&self, t: S, dt: S, y: &[S], direction: &[S]) -> S;
}

/// How the motion passes a surface, as a parabola.
struct Passage<S> {
    height: S,
    rate: S,
    bend: S,
}

impl<S: Scalar> Passage<S> {
    fn new(run: &Solver<S>, surface: &dyn Surface<S>, here: &Local<S>) -> Self {
        let rate = |local: &Local<S>| surface.change(local.t, S::one(), &local.y, &local.rates);
        let back = -run.trial.span.h * libm::cbrt(S::epsilon().to_f64());
        let earlier: Vec<S> = here.y.iter().zip(&here.rates).map(|(&y, &rate)| y + back * rate).collect();
        let bend = (rate(&Local::new(&run.equations, here.t + back, &earlier)) - rate(here)) / back;
        Self { height: surface.height(here.t, &here.y), rate: rate(here), bend }
    }
}

/// Whether the motion touches a surface near `here`, in a step that began at the state `start`.
#[inline(never)]
pub(super) fn touches<S: Scalar>(run: &Solver<S>, surface: &dyn Surface<S>, here: &Local<S>, start: &[S]) -> bool {
    let Passage { height, rate, bend } = Passage::new(run, surface, here);
    let uncertain = |k: usize| {
        let tolerated = run.accuracy.tolerance().map_or(0.0, |tolerance| tolerance.allowed(k, start[k], here.y[k]));
        TOLERANCES * tolerated + ROUNDINGS * run.equations.epsilon * largest([start[k], here.y[k]])
    };
    let blur = |pattern: u64| {
        let direction: Vec<S> = (0..start.len()).map(|k| S::of(uncertain(k) * uneven(k, pattern))).collect();
        surface.change(here.t, here.t * S::epsilon() * uneven(start.len(), pattern), &here.y, &direction)
    };
    rate == S::zero() || (height - rate * rate / (bend * 2.0)).to_f64().abs() <= largest([0, 1].map(blur))
}

/// The same near a fraction of the accepted step at which no crossing was found; it gives the place.
#[inline(never)]
pub(super) fn place_of_touch<S: Scalar>(
    run: &mut Solver<S>,
    dense: &mut DenseOutput<S>,
    surface: &dyn Surface<S>,
    [mut theta, last]: [S; 2],
) -> Option<(S, Vec<S>)> {
    let span = run.trial.span;
    for _ in 0..STEPS_TO_THE_TURN {
        dense.move_to(run, span.at(theta));
        let Passage { rate, bend, .. } =
            Passage::new(run, surface, &Local::new(&run.equations, span.at(theta), &dense.point.y));
        theta = Some(theta - rate / (bend * span.h)).filter(|&theta| S::zero() < theta && theta < last)?;
    }
    dense.move_to(run, span.at(theta));
    let here = Local::new(&run.equations, span.at(theta), &dense.point.y);
    touches(run, surface, &here, &run.to_outer(&run.state).y).then_some((here.t, here.y))
}

pub(super) fn grazing(what: &str) -> Cause {
    Cause::NoDerivative(format!(
        "the motion grazes {what}, so the least change decides whether it gets there; move the start or a parameter a little"
    ))
}
