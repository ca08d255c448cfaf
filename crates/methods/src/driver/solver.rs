//! A method at work on a system: the time, the state, and the step that is being tried from them.

use fparith::{Compensated, Scalar};

use super::Sample;
use super::breakpoints::{StepStart, Target, resolution};
use super::roundoff::{self, MainStep, RoundoffRun};
use super::screen::Screen;
use super::tangents::Tangents;
use crate::archive::Archive;
use crate::control::{Accuracy, Attempt, Controller, Noise, Verdict};
use crate::linear::{corrected, make_consistent};
use crate::method::Choice;
use crate::state::{State, all_finite};
use crate::stepper::{Span, Step, Stepper};
use crate::system::Equations;
use crate::{Cause, Error, Method, Notice, Statistics, Steps};

/// A step is stretched by at most this share, to reach a target that rounding would leave it short of.
const MAX_STRETCH: f64 = 0.0625;
/// To name what failing steps are closing in on, the guard is shown a fixed step this many times as long.
const LOOK_PAST_FIXED_STEP: f64 = 5.0;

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
    /// Whether it is a short straight line, past a point where the method cannot go.
    pub is_straight: bool,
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
    pub tangents: Option<Box<Tangents<S>>>,

    pub t0: S,
    pub t: Compensated<S>,
    /// 1 or -1; 0 before the first step.
    pub direction: S,
    /// In the method's coordinates.
    pub state: State<S>,
    pub work: Statistics,
    pub trial: Trial<S>,
    /// Whether the method has started afresh, and the switches have not been looked at since.
    pub is_afresh: bool,
    /// Whether a step could miss something that the text of the equations shows.
    has_risks: bool,
    screen: Option<Box<Screen<S>>>,
    /// Whether to show what the rounding of the times of events and switches does: the state then gets an error of that
    /// kind at each.
    pub is_shaken: bool,
    /// The attempts in a row that were below the least step.
    pub overtime: u64,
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
        for k in corrected(&equations, t0, given, &y) {
            notices.push(Notice::Corrected { name: equations.name(k), from: given[k].to_f64(), to: y[k].to_f64() });
        }
        let accuracy = Accuracy::new(&steps.mode, &equations, &index_two);
        let controller = Controller::new(steps, &equations, method.error_exponent(), method.is_gauss());
        let equations = if controller.adapts() { equations.frozen() } else { equations };
        let stepper = method.stepper(&equations, &accuracy)?;
        let (outer, mut state) = (State::new(&y), State::zeros(0));
        stepper.enter(&outer, &mut state);
        let trial = Trial {
            start: StepStart { t, direction: zero, is_breakpoint: false },
            span: Span::new(t, zero),
            reached: None,
            end: state.clone(),
            end_time: t,
            is_straight: false,
            error: 0.0,
            work_before: Statistics::default(),
        };
        let has_risks = controller.adapts() && equations.text.as_ref().is_some_and(|text| text.has_risks());
        Ok(Self {
            has_risks,
            screen: screen_for(&*stepper, &equations, has_risks),
            controller,
            equations,
            method,
            accuracy,
            stepper,
            roundoff: None,
            tangents: None,
            t0,
            t,
            direction: zero,
            state,
            work: Statistics::default(),
            trial,
            is_afresh: true,
            is_shaken: false,
            overtime: 0,
            safe_for: zero,
            outer,
        })
    }

    /// Another stepper of the method, with no history.
    pub fn spare_stepper(&self) -> Result<Box<dyn Stepper<S>>, Error> {
        self.method.stepper(&self.equations, &self.accuracy)
    }

    pub fn start_roundoff_run(&mut self) -> Result<(), Error> {
        let noise =
            (!self.method.changes_coordinates(&self.equations, &self.accuracy)).then(|| Noise::new(&self.equations));
        self.roundoff = Some(RoundoffRun::new(self.spare_stepper()?, noise, &self.state));
        Ok(())
    }

    /// Goes on with another method, which must carry the state in the same coordinates.
    pub fn change_method(&mut self, Choice { method, steps }: &Choice<S>) -> Result<(), Error> {
        // Such runs have no algebraic equations.
        let accuracy = Accuracy::new(&steps.mode, &self.equations, &[]);
        if method.has_jacobians() {
            self.check_room_for_stiff_tangents()?;
        }
        self.stepper = method.stepper(&self.equations, &accuracy)?;
        self.screen = screen_for(&*self.stepper, &self.equations, self.has_risks);
        self.controller.change_law(steps.clone(), &self.equations, method.error_exponent(), method.is_gauss());
        if let Some(roundoff) = &mut self.roundoff {
            roundoff.stepper = method.stepper(&self.equations, &accuracy)?;
        }
        (self.method, self.accuracy) = (method.clone(), accuracy);
        self.rig_tangents_anew()
    }

    /// The signed time from now to `t`.
    #[inline]
    pub fn until(&self, t: S) -> S {
        Compensated::new(t).minus(self.t)
    }

    #[inline]
    pub fn has_parked_tangents(&self) -> bool {
        self.tangents.as_ref().is_some_and(|tangents| tangents.is_parked())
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
        Sample { y: outer.y, compensation: outer.e, roundoff: estimate, ..Sample::empty(self.t.value) }
    }

    /// The degree of the accepted step's interpolant, if that is about as accurate as the step.
    pub fn accurate_degree(&self) -> Option<usize> {
        if self.trial.is_straight { Some(1) } else { self.stepper.accurate_degree() }
    }

    #[inline]
    pub fn begin_step(&mut self, from_breakpoint: bool) {
        self.trial.start = StepStart { t: self.t, direction: self.direction, is_breakpoint: from_breakpoint };
        self.trial.is_straight = false;
    }

    /// The whole way to `target`.
    pub fn room(&self, target: Target<S>) -> Span<S> {
        self.trial.start.span(self.until(target.t), Some(target))
    }

    /// Gives the step a size, if the last one has left none.
    #[inline]
    pub fn ensure_size(&mut self, target: Target<S>) -> Result<(), Error> {
        if self.controller.size() != S::zero() {
            return Ok(());
        }
        let room = self.room(target);
        self.stepper.leave(self.t.value, &self.state, &mut self.outer);
        let chosen = self.controller.choose(&self.equations, &self.accuracy, &room, &self.outer.y, &mut self.work);
        self.equations.checked(chosen.map_err(|cause| self.failure(cause)))
    }

    /// Lays out the next attempt: of the controller's size, or cut to meet `target`.
    #[inline]
    pub fn plan(&mut self, target: Target<S>) {
        let (size, room) = (self.controller.size(), self.until(target.t));
        let stretch = (resolution(self.t0.abs().max(target.t.abs())) * 2.0).min(size * MAX_STRETCH);
        let reached = (room.abs() <= size + stretch).then_some(target);
        let h = if reached.is_some() { room } else { size * self.direction };
        (self.trial.span, self.trial.reached) = (self.trial.start.span(h, reached), reached);
        self.controller.prepare(self.until(self.t0).abs());
    }

    /// The same as [`Solver::begin_step`] and [`Solver::plan`], far from any breakpoint or end.
    #[inline(always)]
    pub fn plan_whole_step(&mut self) {
        (self.trial.is_straight, self.overtime) = (false, 0);
        (self.trial.span, self.trial.reached) = (Span::new(self.t, self.controller.size() * self.direction), None);
        self.controller.prepare(self.until(self.t0).abs());
    }

    /// Accepts the whole step that has given a result, if nothing about it needs a closer look.
    #[inline(always)]
    pub fn passes_at_once(&mut self) -> bool {
        self.trial.end_time = self.trial.span.after(S::one());
        self.controller.accepts(self.trial.error)
            && !(self.equations.has_failed() || self.controller.gauge.is_brief(self.trial.span.h))
            && self.is_beyond_doubt()
    }

    /// Whether the attempt cannot have missed anything, so that the text need not be asked.
    #[inline(always)]
    pub fn is_beyond_doubt(&mut self) -> bool {
        let Self { stepper, trial, .. } = self;
        !self.has_risks
            || stepper.is_calm().unwrap_or_else(|| {
                self.screen
                    .as_mut()
                    .is_some_and(|screen| screen.is_calm(&mut **stepper, &trial.span, &self.state, &trial.end))
            })
    }

    /// Accepts a step of size `h` along a slope.
    pub fn go_straight(&mut self, h: S, slope: &[S]) {
        let (mut end, span) = (self.to_outer(&self.state), self.trial.start.span(h, None));
        slope.iter().enumerate().for_each(|(k, &slope)| end.add(k, h * slope));
        self.stepper.enter(&end, &mut self.trial.end);
        let trial = &mut self.trial;
        (trial.span, trial.end_time, trial.reached) = (span, span.after(S::one()), None);
        (trial.is_straight, trial.error, trial.work_before) = (true, 0.0, self.work);
    }

    /// What the guard finds wrong with a step of this size.
    pub fn unresolved(&self, size: S) -> Option<Cause> {
        self.stepper.guard(&self.equations, &self.state, size * self.direction).err().map(Cause::Unresolved)
    }

    /// Tries the step that is planned.
    #[inline(always)]
    pub fn attempt(&mut self) -> Result<(), Cause> {
        let Trial { span, end, error, work_before, .. } = &mut self.trial;
        *work_before = self.work;
        if self.safe_for < span.h.abs() {
            self.safe_for = self.stepper.guard(&self.equations, &self.state, span.h).map_err(Cause::Unresolved)?;
        }
        let gauge = &self.controller.gauge;
        *error = self.stepper.attempt(Step { span: *span, from: &self.state, to: end, work: &mut self.work, gauge })?;
        if !all_finite(&end.y) || error.is_nan() {
            return Err(self.what_is_not_finite());
        } else if self.tangents.is_some() && self.controller.accepts(self.trial.error) {
            self.trial.error = self.attempt_tangents(self.trial.error)?;
        }
        Ok(())
    }

    #[cold]
    fn what_is_not_finite(&self) -> Cause {
        let component = self.trial.end.y.iter().position(|y| !y.is_finite());
        Cause::NotFinite(component.map_or("the derivative".into(), |k| self.equations.name(k)))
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

    /// Shortens the step to a `share` after an attempt that gave no result, or fails if it may not be shortened.
    pub fn retry_after(&mut self, cause: &Cause, share: f64) -> Result<(), Error> {
        let size = self.trial.span.h.abs();
        if let Cause::NoDerivative(_) = cause {
            return Err(self.failure(cause.clone()));
        } else if self.controller.adapts() && *cause != Cause::OutOfMemory {
            self.reject(share);
            return Ok(());
        }
        let named = self.unresolved(size * LOOK_PAST_FIXED_STEP);
        let named = named.or_else(|| matches!(cause, Cause::NotFinite(_)).then(|| self.fault_in_equations())?);
        Err(self.failure(named.unwrap_or_else(|| cause.clone())))
    }

    /// Gives up the attempt, for one of this share of its size.
    pub fn reject(&mut self, share: f64) {
        self.controller.retry_with(self.trial.span.h.abs() * share);
        self.work.rejected += 1;
        self.work.fixed_points = self.trial.work_before.fixed_points;
    }

    /// Lets the round-off run repeat the accepted step.
    #[inline]
    pub fn repeat_for_roundoff(&mut self) {
        if let Some(roundoff) = &mut self.roundoff {
            let main =
                MainStep { stepper: &*self.stepper, from: &self.state, to: &self.trial.end, number: self.work.steps };
            roundoff.attempt(self.trial.span, &main, &self.controller.gauge);
        }
    }

    /// Gives the accepted step up. It will be taken again, and its work counted then.
    pub fn abandon(&mut self) {
        self.work = self.trial.work_before;
    }

    /// Moves to the end of the accepted step. If an event or a switch cuts it short, the time is theirs, and the
    /// caller must [jump](Solver::jump) to the state there.
    #[inline(always)]
    pub fn commit(&mut self, cut_time: Option<Compensated<S>>) {
        let Trial { span, error, reached, is_straight, .. } = self.trial;
        let step =
            Attempt { size: span.h.abs(), error, is_cut: reached.is_some() || cut_time.is_some() || is_straight };
        let kept = cut_time.map_or(1.0, |t| (t.minus(self.t) / span.h).to_f64());
        if self.tangents.is_some() {
            self.commit_tangents();
        }
        if self.controller.adapts() {
            self.controller.gauge.note(span.h, &self.state.y, &self.trial.end.y);
        }
        self.controller.accept(step, kept, |factor| self.stepper.amend_factor(factor));
        if !is_straight {
            self.stepper.accept();
        }
        std::mem::swap(&mut self.state, &mut self.trial.end);
        if let Some(roundoff) = &mut self.roundoff {
            roundoff.accept();
        }
        self.t = cut_time.unwrap_or(self.trial.end_time);
        self.safe_for -= step.size;
        self.work.steps += 1;
        self.work.largest_error = self.work.largest_error.max(error);
        if is_straight {
            self.restart();
        }
    }

    /// Forgets all history, because the state, the equations or the direction change.
    pub fn restart(&mut self) {
        self.park_tangents();
        (self.safe_for, self.is_afresh) = (S::zero(), true);
        if self.is_shaken {
            self.shake();
        }
        self.stepper.forget();
        self.controller.forget();
        if let Some(roundoff) = &mut self.roundoff {
            roundoff.stepper.forget();
        }
    }

    /// Moves the state on by a rounding error of the time.
    fn shake(&mut self) {
        let (t, mut outer) = (self.t.value, self.to_outer(&self.state));
        let finite = self.rates_at(t, &outer.y).into_iter().enumerate().filter(|(_, rate)| rate.is_finite());
        finite.for_each(|(k, rate)| outer.add(k, rate * resolution(t) * self.direction));
        self.stepper.enter(&outer, &mut self.state);
    }

    pub fn turn(&mut self, direction: S) {
        self.direction = direction;
        self.restart();
    }

    /// Replaces the state by one in the user's coordinates. The round-off run keeps its distance.
    pub fn jump(&mut self, outer: &State<S>) {
        self.park_tangents();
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

    /// The solver's fields come in groups, between which a checkpoint has those of other parts.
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

    pub fn persist_gauge(&mut self, archive: &mut Archive<S>) {
        self.controller.persist_gauge(archive);
        archive.flag("afresh", &mut self.is_afresh);
        archive.count("overtime", &mut self.overtime);
    }

    pub fn resume_without_gauge(&mut self) {
        self.controller.gauge.longest = self.controller.size().max(self.controller.last_size()).to_f64();
        (self.is_afresh, self.overtime) = (true, 0);
    }
}

fn screen_for<S: Scalar>(
    stepper: &dyn Stepper<S>,
    equations: &Equations<S>,
    has_risks: bool,
) -> Option<Box<Screen<S>>> {
    if has_risks && stepper.is_calm().is_none() { Screen::new(equations).map(Box::new) } else { None }
}
