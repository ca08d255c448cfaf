//! Dense output: the solution inside a step that is accepted but not yet committed, in the user's coordinates.

use fparith::Scalar;

use super::roundoff;
use super::solver::Solver;
use super::windows::Window;
use crate::archive::{Archive, Snapshot};
use crate::control::Gauge;
use crate::insight::Stretch;
use crate::state::{State, all_finite};
use crate::stepper::{Span, Step, Stepper, hermite};
use crate::{Cause, Sample, Statistics};

/// A second stepper, which takes shorter steps on the side and leaves the run's own history alone.
pub(super) struct SideStepper<S: Scalar> {
    stepper: Box<dyn Stepper<S>>,
    end: State<S>,
}

impl<S: Scalar> SideStepper<S> {
    pub fn new(stepper: Box<dyn Stepper<S>>) -> Self {
        Self { stepper, end: State::zeros(0) }
    }

    /// Writes a state in the user's coordinates.
    pub fn leave(&self, t: S, state: &State<S>, outer: &mut State<S>) {
        self.stepper.leave(t, state, outer);
    }

    /// Steps from a state with a `history` behind it, and writes the result to `outer`.
    pub fn step(
        &mut self,
        history: &mut Snapshot<S>,
        from: &State<S>,
        span: Span<S>,
        outer: &mut State<S>,
    ) -> Result<(), Cause> {
        Archive::load(history, |archive| self.stepper.persist(archive));
        self.end.assign(from);
        let step = Step { span, from, to: &mut self.end, work: &mut Statistics::default(), gauge: &Gauge::new() };
        self.stepper.attempt(step)?;
        if !all_finite(&self.end.y) {
            return Err(Cause::NotFinite("the state".into()));
        }
        self.stepper.leave(span.last, &self.end, outer);
        Ok(())
    }
}

/// One end of the step.
struct End<S> {
    state: State<S>,
    slope: Vec<S>,
}

pub(super) struct DenseOutput<S: Scalar> {
    /// The point last looked at.
    pub point: State<S>,
    /// The ends are worked out only when they are needed.
    first: End<S>,
    last: End<S>,
    rough_ends: [State<S>; 2],
    has_ends: bool,
    has_slopes: bool,
    side: Option<SideStepper<S>>,
    /// The name of its method, which a run may change.
    side_method: String,
    history: Snapshot<S>,
    /// The round-off run's state, for its distance from the main one.
    second_run: State<S>,
    sample: Sample<S>,
    stretch: [Vec<f64>; 4],
}

impl<S: Scalar> DenseOutput<S> {
    pub fn new(dimension: usize) -> Self {
        let zeros = || vec![S::zero(); dimension];
        let end = || End { state: State::zeros(dimension), slope: zeros() };
        Self {
            point: State::zeros(dimension),
            first: end(),
            last: end(),
            rough_ends: [(); 2].map(|()| State::zeros(0)),
            has_ends: false,
            has_slopes: false,
            side: None,
            side_method: String::new(),
            history: Snapshot::new(),
            second_run: State::zeros(dimension),
            sample: Sample::empty(S::zero()),
            stretch: Default::default(),
        }
    }

    /// Turns to a new step.
    #[inline]
    pub fn begin_step(&mut self) {
        (self.has_ends, self.has_slopes) = (false, false);
    }

    fn find_ends(&mut self, solver: &Solver<S>) {
        if !std::mem::replace(&mut self.has_ends, true) {
            solver.stepper.leave(solver.trial.span.first, &solver.state, &mut self.first.state);
            solver.stepper.leave(solver.trial.span.last, &solver.trial.end, &mut self.last.state);
        }
    }

    /// Puts the size of the step and the states at its ends to a test. They may have lost their last bits.
    pub fn passes(&mut self, solver: &Solver<S>, test: impl FnOnce(S, &[S], &[S]) -> bool) -> bool {
        let (span, [first, last]) = (&solver.trial.span, &mut self.rough_ends);
        solver.stepper.leave_roughly(span.first, &solver.state, first);
        solver.stepper.leave_roughly(span.last, &solver.trial.end, last);
        test(span.h, &first.y, &last.y)
    }

    /// Moves to the fraction `theta` of the step, on the method's interpolant or else on Hermite's cubic.
    pub fn interpolate(&mut self, solver: &mut Solver<S>, theta: S) {
        self.move_within(solver, theta, false);
    }

    /// A window of the step, for interval arithmetic.
    pub fn stretch(&mut self, solver: &mut Solver<S>, window: Window<S>, is_sketch: bool) -> Stretch<'_> {
        for third in 0..4 {
            self.move_within(solver, window.at(third as f64 / 3.0), is_sketch);
            self.stretch[third].clear();
            self.stretch[third].extend(self.point.y.iter().map(|y| y.to_f64()));
        }
        Stretch {
            times: [window.from, window.to].map(|theta| solver.trial.span.at(theta).to_f64()),
            states: &self.stretch,
        }
    }

    fn move_within(&mut self, solver: &mut Solver<S>, theta: S, is_sketch: bool) {
        self.find_ends(solver);
        if theta == S::zero() {
            return self.point.assign(&self.first.state);
        } else if theta == S::one() {
            return self.point.assign(&self.last.state);
        }
        self.point.e.fill(S::zero());
        let (trial, out) = (&solver.trial, &mut self.point.y);
        if trial.is_straight {
            let (first, last) = (&self.first.state, &self.last.state);
            return (0..out.len()).for_each(|k| out[k] = first.y[k] + theta * (last.y[k] - first.y[k]));
        }
        let interpolant = if is_sketch { <dyn Stepper<S>>::sketch } else { <dyn Stepper<S>>::interpolate };
        if !interpolant(&mut *solver.stepper, &trial.span, &solver.state, &trial.end, theta, out) {
            self.hermite(solver, theta);
        }
    }

    fn hermite(&mut self, solver: &Solver<S>, theta: S) {
        let (Self { point, first, last, has_slopes, .. }, span) = (self, &solver.trial.span);
        if !std::mem::replace(has_slopes, true) {
            solver.equations.derivative(span.first, &first.state.y, &mut first.slope);
            solver.equations.derivative(span.last, &last.state.y, &mut last.slope);
        }
        for (k, y) in point.y.iter_mut().enumerate() {
            let change = last.state.minus(&first.state, k);
            *y = first.state.y[k] + hermite(theta, change, span.h * first.slope[k], span.h * last.slope[k]);
        }
    }

    /// Moves to the end of `span` by a step on the side, if the method is one that needs it and the step succeeds.
    pub fn step_aside(&mut self, solver: &mut Solver<S>, span: Span<S>) -> bool {
        solver.accurate_degree().is_none() && self.step_to(solver, span)
    }

    /// The same for any method.
    pub fn step_to(&mut self, solver: &mut Solver<S>, span: Span<S>) -> bool {
        if solver.trial.is_straight || span.h * solver.direction <= S::zero() {
            return false;
        }
        if self.side.is_none() || self.side_method != solver.method.name() {
            self.side = solver.spare_stepper().ok().map(SideStepper::new);
            self.side_method = solver.method.name().into();
        }
        Archive::save(&mut self.history, |archive| solver.stepper.persist(archive));
        self.side
            .as_mut()
            .is_some_and(|side| side.step(&mut self.history, &solver.state, span, &mut self.point).is_ok())
    }

    /// Moves to the time `t`, as accurately as the method can.
    pub fn move_to(&mut self, solver: &mut Solver<S>, t: S) {
        let (span, whole) = (solver.trial.start.span_to(t), solver.trial.span.h);
        if span.h == whole || !self.step_aside(solver, span) {
            self.interpolate(solver, (span.h / whole).min(S::one()));
        }
    }

    /// The point last looked at. Its round-off is estimated at the end of the step.
    pub fn sample(&mut self, solver: &Solver<S>, t: S) -> &Sample<S> {
        if let Some(roundoff) = &solver.roundoff {
            self.find_ends(solver);
            solver.stepper.leave(solver.trial.span.last, &roundoff.next, &mut self.second_run);
            roundoff::estimate(&self.last.state, &self.second_run, &mut self.sample.roundoff);
        }
        self.point_as_sample(t)
    }

    /// The same with the tangents.
    #[inline]
    pub fn row(&mut self, solver: &mut Solver<S>, t: S) -> &Sample<S> {
        self.sample(solver, t);
        if solver.tangents.is_some() {
            solver.add_tangents_inside(self, t);
        }
        &self.sample
    }

    pub fn sample_mut(&mut self) -> &mut Sample<S> {
        &mut self.sample
    }

    /// The one that has taken the last step on the side.
    pub fn side_stepper(&self) -> Option<&dyn Stepper<S>> {
        self.side.as_ref().map(|side| &*side.stepper)
    }

    /// The solver's own state, like [`Solver::sample`] but with no allocation.
    pub fn committed_sample(&mut self, solver: &Solver<S>) -> &Sample<S> {
        let t = solver.t.value;
        solver.stepper.leave(t, &solver.state, &mut self.point);
        if let Some(roundoff) = &solver.roundoff {
            solver.stepper.leave(t, &roundoff.state, &mut self.second_run);
            roundoff::estimate(&self.point, &self.second_run, &mut self.sample.roundoff);
        }
        self.point_as_sample(t);
        solver.add_tangents(&mut self.sample);
        &self.sample
    }

    fn point_as_sample(&mut self, t: S) -> &Sample<S> {
        (self.sample.t, self.sample.chaos) = (t, None);
        self.sample.tangents.clear();
        self.sample.time_tangents.clear();
        self.sample.y.clone_from(&self.point.y);
        self.sample.compensation.clone_from(&self.point.e);
        &self.sample
    }
}
