//! A method at work on a system: the time, the state, and the step that is being tried from them.

use fparith::{Compensated, Scalar};

use super::Sample;
use super::breakpoints::{StepStart, Target, resolution};
use super::roundoff::{self, RoundoffRun};
use crate::archive::Archive;
use crate::control::{Accuracy, Attempt, Controller, Verdict};
use crate::linear::make_consistent;
use crate::state::{State, largest, loose_tolerance};
use crate::stepper::{Span, Step, Stepper};
use crate::system::Equations;
use crate::{Cause, Error, Method, Notice, Statistics, Steps};

/// Attempts at one step: enough to halve it through the whole range of `f64`.
const MAX_FAILURES: u64 = 1000;
/// A step is stretched by at most this share, to reach a target that rounding would leave it short of.
const MAX_STRETCH: f64 = 0.0625;
/// Time has two words, so that single precision can pass a close encounter; but more than the digits of `f64` are not
/// spent on closing in on a singularity. This is the least step, as a share of the time elapsed.
const LEAST_RELATIVE_STEP: f64 = 4.0 * f64::EPSILON;
/// To name what failing steps are closing in on, the guard is shown a step this many times as long: as a fixed one,
/// and as one that has shrunk to nothing.
const LOOK_PAST_FIXED_STEP: f64 = 5.0;
const LOOK_PAST_LEAST_STEP: f64 = 1e6;

/// The step that is being tried, or that is accepted but not yet committed.
pub(super) struct Trial<S> {
    pub start: StepStart<S>,
    pub span: Span<S>,
    /// The target, if the step was cut to meet it.
    pub reached: Option<Target<S>>,
    /// The state at its end, in the method's coordinates.
    pub end: State<S>,
    /// Once it is accepted: the time at its end.
    pub end_time: Compensated<S>,
    error: f64,
    work_before: Statistics,
}

impl<S: Scalar> Trial<S> {
    pub fn reached_breakpoint(&self) -> Option<S> {
        self.reached.filter(|target| target.is_breakpoint).map(|target| target.t)
    }
}

/// The rest of the driver reads the fields, and changes them through the functions here.
pub(super) struct Solver<S: Scalar> {
    pub equations: Equations<S>,
    pub method: Method,
    pub accuracy: Accuracy,
    pub stepper: Box<dyn Stepper<S>>,
    pub controller: Controller<S>,
    pub roundoff: Option<RoundoffRun<S>>,

    pub t0: S,
    pub t: Compensated<S>,
    /// 1 or -1; 0 before the first step.
    pub direction: S,
    /// In the method's coordinates.
    pub state: State<S>,
    pub work: Statistics,
    pub trial: Trial<S>,
    /// For how long the system's guard need not be asked.
    safe_for: S,
    /// Room for a state in the user's coordinates.
    outer: State<S>,
}

impl<S: Scalar> Solver<S> {
    /// `method` and `steps` are resolved. Starting values that had to be corrected are added to `notices`.
    pub fn new(
        equations: Equations<S>,
        method: Method,
        steps: Steps<S>,
        t0: S,
        given: &[S],
        notices: &mut Vec<Notice>,
    ) -> Result<Self, Error> {
        let (t, zero, mut y) = (Compensated::new(t0), S::zero(), given.to_vec());
        let index_two = equations.checked(make_consistent(&equations, t0, &mut y))?;
        let noise = largest(y.iter().copied()) * loose_tolerance(equations.epsilon);
        for k in (0..y.len()).filter(|&k| (y[k] - given[k]).abs().to_f64() > noise) {
            notices.push(Notice::Corrected { name: equations.name(k), from: given[k].to_f64(), to: y[k].to_f64() });
        }
        let accuracy = Accuracy::new(&steps.mode, y.len(), &index_two).above_noise(&equations, &y);
        let stepper = method.stepper(&equations, &accuracy)?;
        let (outer, mut state) = (State::new(&y), State::zeros(0));
        stepper.enter(&outer, &mut state);
        let trial = Trial {
            start: StepStart { t, direction: zero, is_breakpoint: false },
            span: Span::new(t, zero),
            reached: None,
            end: state.clone(),
            end_time: t,
            error: 0.0,
            work_before: Statistics::default(),
        };
        Ok(Self {
            controller: Controller::new(steps, &equations, method.error_exponent(), method.is_gauss()),
            equations,
            method,
            accuracy,
            stepper,
            roundoff: None,
            t0,
            t,
            direction: zero,
            state,
            work: Statistics::default(),
            trial,
            safe_for: zero,
            outer,
        })
    }

    /// Another stepper of the method, with no history.
    pub fn spare_stepper(&self) -> Result<Box<dyn Stepper<S>>, Error> {
        self.method.stepper(&self.equations, &self.accuracy)
    }

    pub fn start_roundoff_run(&mut self) -> Result<(), Error> {
        self.roundoff = Some(RoundoffRun::new(self.spare_stepper()?, &self.state));
        Ok(())
    }

    /// Goes on with another method, which must carry the state in the same coordinates.
    pub fn change_method(&mut self, method: Method) -> Result<(), Error> {
        self.stepper = method.stepper(&self.equations, &self.accuracy)?;
        self.controller.set_exponent(method.error_exponent());
        if let Some(roundoff) = &mut self.roundoff {
            roundoff.stepper = method.stepper(&self.equations, &self.accuracy)?;
        }
        self.method = method;
        Ok(())
    }

    /// The signed time from now to `t`.
    #[inline]
    pub fn until(&self, t: S) -> S {
        Compensated::new(t).minus(self.t)
    }

    pub fn failure(&self, cause: Cause) -> Error {
        Error::Step { t: self.t.value.to_f64(), cause }
    }

    /// A state of the current time, in the user's coordinates.
    pub fn to_outer(&self, inner: &State<S>) -> State<S> {
        let mut outer = State::zeros(0);
        self.stepper.leave(self.t.value, inner, &mut outer);
        outer
    }

    pub fn sample(&self) -> Sample<S> {
        let (outer, mut estimate) = (self.to_outer(&self.state), Vec::new());
        if let Some(roundoff) = &self.roundoff {
            roundoff::estimate(&outer, &self.to_outer(&roundoff.state), &mut estimate);
        }
        Sample { t: self.t.value, y: outer.y, compensation: outer.e, roundoff: estimate }
    }

    /// Begins a step that may go as far as `target`, and gives it a size if the last step has left none.
    #[inline]
    pub fn begin_step(&mut self, from_breakpoint: bool, target: Target<S>) -> Result<(), Error> {
        self.trial.start = StepStart { t: self.t, direction: self.direction, is_breakpoint: from_breakpoint };
        if self.controller.size() != S::zero() {
            return Ok(());
        }
        let room = self.trial.start.span(self.until(target.t), Some(target));
        self.stepper.leave(self.t.value, &self.state, &mut self.outer);
        let chosen = self.controller.choose(&self.equations, &self.accuracy, &room, &self.outer.y, &mut self.work);
        self.equations.checked(chosen.map_err(|cause| self.failure(cause)))
    }

    /// Lays out the next attempt: of the controller's size, or cut to meet `target`. `last_cause` is why the attempt
    /// before it gave no result.
    #[inline]
    pub fn plan(&mut self, target: Target<S>, last_cause: Option<Cause>) -> Result<(), Error> {
        let (size, room) = (self.controller.size(), self.until(target.t));
        if self.is_too_small(size, room.abs()) {
            let cause = self.unresolved(size * LOOK_PAST_LEAST_STEP);
            let cause = cause.or(last_cause.filter(|cause| *cause != Cause::Diverged));
            return Err(self.failure(cause.unwrap_or(Cause::StepTooSmall(size.to_f64()))));
        }
        let stretch = (resolution(self.t0.abs().max(target.t.abs())) * 2.0).min(size * MAX_STRETCH);
        let reached = (room.abs() <= size + stretch).then_some(target);
        let h = if reached.is_some() { room } else { size * self.direction };
        (self.trial.span, self.trial.reached) = (self.trial.start.span(h, reached), reached);
        Ok(())
    }

    #[inline]
    fn is_too_small(&self, size: S, room: S) -> bool {
        let steps = self.controller.steps();
        if steps.fixed_size().is_some() {
            return false;
        }
        let least = S::of(LEAST_RELATIVE_STEP) * self.until(self.t0).abs();
        let least = steps.smallest.map_or(least, |smallest| smallest.max(least));
        !((size >= least || size >= room) && size > S::zero() && self.controller.failures() < MAX_FAILURES)
    }

    /// What the guard finds wrong with a step of this size.
    fn unresolved(&self, size: S) -> Option<Cause> {
        self.stepper.guard(&self.equations, &self.state, size * self.direction).err().map(Cause::Unresolved)
    }

    /// Tries the step that is planned.
    #[inline]
    pub fn attempt(&mut self) -> Result<(), Cause> {
        let Trial { span, end, error, work_before, .. } = &mut self.trial;
        *work_before = self.work;
        if self.safe_for < span.h.abs() {
            self.safe_for = self.stepper.guard(&self.equations, &self.state, span.h).map_err(Cause::Unresolved)?;
        }
        *error = self.stepper.attempt(Step { span: *span, from: &self.state, to: end, work: &mut self.work })?;
        // Without a branch for each component, so that it is vectorised.
        if !end.y.iter().fold(true, |finite, y| finite & y.is_finite()) {
            let k = end.y.iter().position(|y| !y.is_finite()).unwrap_or(0);
            return Err(Cause::NotFinite(self.equations.name(k)));
        }
        if error.is_nan() { Err(Cause::NotFinite("the derivative".into())) } else { Ok(()) }
    }

    /// Whether the attempt, which gave a result, is accepted.
    #[inline]
    pub fn judge(&mut self) -> Result<bool, Error> {
        let Self { trial, stepper, outer, .. } = self;
        let attempt = Attempt { size: trial.span.h.abs(), error: trial.error, is_cut: trial.reached.is_some() };
        let end = || {
            let outer = outer;
            stepper.leave(trial.span.last, &trial.end, outer);
            (trial.span.last, &outer.y[..])
        };
        let verdict = self.controller.judge(attempt, end).map_err(|cause| self.failure(cause))?;
        if matches!(verdict, Verdict::Accept) {
            let Trial { span, reached, end_time, .. } = &mut self.trial;
            *end_time = reached.map_or_else(|| span.after(S::one()), |target| Compensated::new(target.t));
            return Ok(true);
        }
        self.work.rejected += u64::from(matches!(verdict, Verdict::Reject));
        self.work.fixed_points = self.trial.work_before.fixed_points;
        Ok(false)
    }

    /// Shortens the step after an attempt that gave no result, or fails if it may not be shortened.
    pub fn retry_after(&mut self, cause: &Cause) -> Result<(), Error> {
        let size = self.trial.span.h.abs();
        if !self.controller.adapts() {
            return Err(self.failure(self.unresolved(size * LOOK_PAST_FIXED_STEP).unwrap_or_else(|| cause.clone())));
        }
        self.controller.fail(size);
        self.work.rejected += 1;
        self.work.fixed_points = self.trial.work_before.fixed_points;
        Ok(())
    }

    /// Lets the round-off run repeat the accepted step.
    #[inline]
    pub fn repeat_for_roundoff(&mut self) {
        if let Some(roundoff) = &mut self.roundoff {
            roundoff.attempt(self.trial.span, &*self.stepper, &self.state, &self.trial.end);
        }
    }

    /// Gives the accepted step up. It will be taken again, and its work counted then.
    pub fn abandon(&mut self) {
        self.work = self.trial.work_before;
    }

    /// Moves to the end of the accepted step. If an event cuts it short, the time is that of the event, and the
    /// caller must [jump](Solver::jump) to the state there.
    #[inline(always)]
    pub fn commit(&mut self, event_time: Option<Compensated<S>>) {
        let Trial { span, error, reached, .. } = self.trial;
        let step = Attempt { size: span.h.abs(), error, is_cut: reached.is_some() || event_time.is_some() };
        self.controller.accept(step, |factor| self.stepper.amend_factor(factor));
        self.stepper.accept();
        std::mem::swap(&mut self.state, &mut self.trial.end);
        if let Some(roundoff) = &mut self.roundoff {
            roundoff.accept();
        }
        self.t = event_time.unwrap_or(self.trial.end_time);
        self.safe_for -= step.size;
        self.work.steps += 1;
        self.work.largest_error = self.work.largest_error.max(error);
    }

    /// Forgets all history, because the state, the equations or the direction change.
    pub fn restart(&mut self) {
        self.safe_for = S::zero();
        self.stepper.forget();
        self.controller.forget();
        if let Some(roundoff) = &mut self.roundoff {
            roundoff.stepper.forget();
        }
    }

    pub fn turn(&mut self, direction: S) {
        self.direction = direction;
        self.restart();
    }

    /// Replaces the state by one in the user's coordinates. The round-off run keeps its distance.
    pub fn jump(&mut self, outer: &State<S>) {
        if let Some(mut roundoff) = self.roundoff.take() {
            let (main, second) = (self.to_outer(&self.state), self.to_outer(&roundoff.state));
            let mut shifted = outer.clone();
            (0..main.y.len()).for_each(|k| shifted.add(k, second.minus(&main, k)));
            self.stepper.enter(&shifted, &mut roundoff.state);
            self.roundoff = Some(roundoff);
        }
        self.stepper.enter(outer, &mut self.state);
        self.restart();
    }

    /// The solver's fields come in three groups, between which a checkpoint has those of other parts.
    pub fn persist_time(&mut self, archive: &mut Archive<S>) {
        archive.time("t", &mut self.t);
        archive.real("direction", &mut self.direction);
        archive.real("unguarded", &mut self.safe_for);
    }

    pub fn persist_state(&mut self, archive: &mut Archive<S>) {
        archive.statistics(&mut self.work);
        self.state.persist(archive);
    }

    pub fn persist_history(&mut self, archive: &mut Archive<S>) {
        self.controller.persist(archive);
        self.stepper.persist(archive);
        if let Some(roundoff) = &mut self.roundoff {
            roundoff.persist(archive);
        }
    }
}
