//! The round-off estimate: a second run, with the same steps, that rounds a little more coarsely.

use fparith::{Scalar, float_r};

use crate::Statistics;
use crate::archive::Archive;
use crate::state::{State, kahan};
use crate::stepper::{Span, Step, Stepper};

/// Bits dropped from each step's change. With fewer, the two runs would often make the same errors.
const DROPPED_BITS: u32 = 2;

pub(super) struct RoundoffRun<S: Scalar> {
    pub stepper: Box<dyn Stepper<S>>,
    pub state: State<S>,
    pub next: State<S>,
    /// Whether its own attempt at the current step failed.
    failed: bool,
}

impl<S: Scalar> RoundoffRun<S> {
    pub fn new(stepper: Box<dyn Stepper<S>>, state: &State<S>) -> Self {
        Self { stepper, state: state.clone(), next: state.clone(), failed: false }
    }

    /// Repeats the step that the main run has just made.
    pub fn attempt(&mut self, span: Span<S>, main: &dyn Stepper<S>, from: &State<S>, to: &State<S>) {
        self.stepper.follow(main.stages(), from, &self.state, span.h);
        let step = Step { span, from: &self.state, to: &mut self.next, work: &mut Statistics::default() };
        self.failed = self.stepper.attempt(step).is_err() || !self.next.y.iter().all(|y| y.is_finite());
        for k in 0..from.y.len() {
            // It cannot retry with a shorter step, so where it fails it takes the main run's change.
            let change = if self.failed { to.minus(from, k) } else { self.next.minus(&self.state, k) };
            let change = float_r(change, DROPPED_BITS);
            let (y, e) = fparith::two_sum(self.state.y[k], change);
            (self.next.y[k], self.next.e[k]) = kahan(y, e, self.state.e[k]);
        }
    }

    pub fn accept(&mut self) {
        if self.failed {
            self.stepper.forget()
        } else {
            self.stepper.accept()
        }
        std::mem::swap(&mut self.state, &mut self.next);
    }

    pub fn persist(&mut self, archive: &mut Archive<S>) {
        self.state.persist(archive);
        self.stepper.persist(archive);
    }
}

/// Writes the distance between the two runs.
pub(super) fn estimate<S: Scalar>(main: &State<S>, second: &State<S>, out: &mut Vec<S>) {
    let distance = |k| Some(main.minus(second, k).abs()).filter(|distance| distance.is_finite());
    out.clear();
    out.extend((0..main.y.len()).map(|k| distance(k).unwrap_or(S::of(f64::INFINITY))));
}
