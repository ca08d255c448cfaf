//! The one driver. It alone owns direction, the end point, output times, events, limits and cancellation.

mod advance;
mod crossing;
mod event;
mod firing;
mod interior;
mod outputs;
mod restart;
mod shadow;

use fparith::{Compensated, Scalar};

use crate::archive::Snapshot;
use crate::control::{Accuracy, Controller};
use crate::kind::Offers;
use crate::linear::make_consistent;
use crate::stepper::{Span, State, Stepper};
use crate::system::Equations;
use crate::{Cause, Error, Method, Notice, Statistics, Steps, System};
use crossing::Watch;
use event::Trigger;
pub use event::{Direction, Event};
use interior::Interior;
use outputs::Cursor;
pub use outputs::{Observer, Outputs, Sample, Trajectory};
use shadow::Shadow;

/// Why a run came to a halt without an error.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// It reached the end time.
    Done,
    /// The terminal event of this name fired.
    Event(String),
    /// The observer asked for it.
    Cancelled,
}

/// A system being integrated.
///
/// The trajectory does not depend on where a run is stopped: a last step that is cut short to end on time is taken
/// on a copy, and a later run goes on from before it.
pub struct Integrator<S: Scalar = f64> {
    equations: Equations<S>,
    method: Method,
    may_switch: bool,
    accuracy: Accuracy,
    origin: S,
    events: Vec<Event<S>>,
    /// Times at which a step must end, in rising order, each with its event if it has one.
    stops: Vec<(S, Option<usize>)>,
    notices: Vec<Notice>,

    /// The course: all that the trajectory depends on.
    t: Compensated<S>,
    /// 1 or -1; 0 before the first step.
    direction: S,
    state: State<S>,
    stepper: Box<dyn Stepper<S>>,
    controller: Controller<S>,
    shadow: Option<Shadow<S>>,
    work: Statistics,
    watches: Vec<Watch<S>>,
    /// For how long the guard need not be asked.
    unguarded: S,
    /// When stiffness was met; NaN if it was not.
    stiff_since: f64,
    /// The time at which the pace of the run was last checked.
    milestone: S,

    /// The course before the first step that was cut to meet an end, and that end.
    anchor: Option<(S, Snapshot<S>)>,
    /// How far outputs have been reported. After a return to the anchor this lies ahead of `t`.
    reported: Compensated<S>,
    started: bool,
    /// How often each event has been reported.
    announced: Vec<u64>,

    /// The step being tried, its result, and the means to look inside it.
    span: Span<S>,
    next: State<S>,
    interior: Interior<S>,
    /// The watches as they would stand at its end.
    scanned: Vec<Watch<S>>,
    /// The watches and the work before its last attempt, in case that is given up.
    watches_before: Vec<Watch<S>>,
    work_before: Statistics,
}

impl<S: Scalar> Integrator<S> {
    /// Prepares to integrate from the state `y0` at the time `t0`. The state can be an array, a slice, a `Vec` or
    /// (by reference) an nalgebra vector.
    ///
    /// # Errors
    /// An argument is not finite or not admissible, the method does not suit the system or the steps, or the start
    /// breaks an algebraic equation beyond repair.
    pub fn new<K: Offers<N>, N: Clone>(
        system: &System<S, K>,
        method: &Method<N>,
        steps: Steps<S>,
        t0: S,
        y0: impl IntoIterator<Item = impl std::borrow::Borrow<S>>,
    ) -> Result<Self, Error> {
        let y0 = y0.into_iter().map(|y| *y.borrow()).collect();
        Self::start(&system.clone().erased(), method.clone().erased(), steps, t0, y0)
    }

    fn start(system: &System<S>, method: Method, mut steps: Steps<S>, t0: S, mut y: Vec<S>) -> Result<Self, Error> {
        let equations = system.equations.clone();
        check_time("the start time", t0)?;
        system.check(&y)?;
        steps.check(y.len())?;
        let (method, may_switch) = method.resolve(&equations, &mut steps)?;
        let mut notices = method.notices(&equations);
        let given = y.clone();
        let index_two = make_consistent(&equations, t0, &mut y)?;
        let noise = crate::stepper::largest(y.iter().copied()) * crate::stepper::loose_tolerance(equations.epsilon);
        for k in (0..y.len()).filter(|&k| (y[k] - given[k]).abs().to_f64() > noise) {
            notices.push(Notice::Corrected { name: equations.name(k), from: given[k].to_f64(), to: y[k].to_f64() });
        }
        let accuracy = Accuracy::new(&steps.mode, y.len(), &index_two).above_noise(&equations, &y);
        let stepper = method.stepper(&equations, &accuracy)?;
        let (t, zero, mut state) = (Compensated::new(t0), S::zero(), State::zeros(0));
        stepper.enter(&State::new(&y), &mut state);
        Ok(Self {
            controller: Controller::new(steps, method.error_exponent(), method.is_gauss()),
            equations,
            method,
            may_switch,
            accuracy,
            origin: t0,
            events: Vec::new(),
            stops: Vec::new(),
            notices,
            t,
            direction: zero,
            next: state.clone(),
            state,
            stepper,
            shadow: None,
            work: Statistics::default(),
            unguarded: zero,
            stiff_since: f64::NAN,
            milestone: t0,
            anchor: None,
            reported: t,
            started: false,
            watches: Vec::new(),
            span: Span::new(t, zero),
            interior: Interior::new(y.len()),
            scanned: Vec::new(),
            watches_before: Vec::new(),
            announced: Vec::new(),
            work_before: Statistics::default(),
        })
    }

    /// Adds events.
    ///
    /// # Errors
    /// The time of one is not finite.
    pub fn with_events(mut self, events: impl IntoIterator<Item = Event<S>>) -> Result<Self, Error> {
        let y = self.state();
        for event in events {
            self.watches.push(Watch::new(match &event.trigger {
                Trigger::Crossing(condition, _) => condition(self.t.value, &y),
                Trigger::Time(time) => {
                    self.stops.push((
                        check_time(&format!("the time of the event `{}`", event.name), *time)?,
                        Some(self.events.len()),
                    ));
                    S::zero()
                }
            }));
            self.events.push(event);
        }
        (self.scanned, self.watches_before, self.anchor) = (self.watches.clone(), self.watches.clone(), None);
        self.announced.resize(self.events.len(), 0);
        self.with_breaks([])
    }

    /// Declares times at which the equations jump. A step ends at each, and they are evaluated from the correct
    /// side. A pulse that is not declared can be stepped over.
    ///
    /// # Errors
    /// A time is not finite.
    pub fn with_breaks(mut self, times: impl IntoIterator<Item = S>) -> Result<Self, Error> {
        for time in times {
            self.stops.push((check_time("a break", time)?, None));
        }
        outputs::sort(&mut self.stops, |stop| stop.0);
        Ok(self)
    }

    /// Estimates the round-off error that accumulates from here on, for [`Sample::roundoff`].
    ///
    /// A second run takes the same steps and drops the last two bits of each change; the estimate is the distance
    /// between the two. It tends to be a few times too large, and says nothing about the truncation error. The main
    /// run keeps its bits, and the cost at most doubles.
    ///
    /// # Errors
    /// As for [`Integrator::new`].
    pub fn with_roundoff(mut self) -> Result<Self, Error> {
        self.anchor = None;
        self.shadow = Some(Shadow {
            stepper: self.spare_stepper()?,
            state: self.state.clone(),
            next: self.state.clone(),
            failed: false,
        });
        Ok(self)
    }

    fn spare_stepper(&self) -> Result<Box<dyn Stepper<S>>, Error> {
        self.method.stepper(&self.equations, &self.accuracy)
    }

    /// Integrates to `end`, which may lie before the current time, and reports to `observer`.
    ///
    /// # Errors
    /// `end` or `outputs` is not admissible, or a step fails. The last good state is kept.
    pub fn run(&mut self, end: S, outputs: &Outputs<S>, observer: &mut dyn Observer<S>) -> Result<Stop, Error> {
        let mut cursor = self.aim(end, outputs)?;
        loop {
            if let Some(stop) = self.advance(end, &mut cursor, observer)? {
                return Ok(stop);
            }
        }
    }

    /// Checks the arguments of [`Integrator::run`] without running, so that nothing is set up in vain.
    ///
    /// # Errors
    /// `end` is not finite or is more than 10¹³ fixed steps away, or `outputs` is not admissible.
    pub fn check(&self, end: S, outputs: &Outputs<S>) -> Result<(), Error> {
        outputs.check(self.origin, check_time("the end time", end)?)?;
        match self.steps().fixed_size().map(|h| ((end - self.time()) / h).abs().to_f64()) {
            Some(count) if count > 1e13 && self.steps().limit.is_none() => Err(Error::invalid(
                "the step",
                format!("the run would take {count:.1e} steps, and the limit is 1e13; give a larger one"),
            )),
            _ => Ok(()),
        }
    }

    /// [`Integrator::run`] without output.
    ///
    /// # Errors
    /// As for [`Integrator::run`].
    pub fn advance_to(&mut self, end: S) -> Result<Stop, Error> {
        self.run(end, &Outputs::none(), &mut ())
    }

    /// Takes one step towards `end`, and says if the run has halted.
    ///
    /// # Errors
    /// As for [`Integrator::run`].
    pub fn step(&mut self, end: S) -> Result<Option<Stop>, Error> {
        let outputs = Outputs::none();
        let mut cursor = self.aim(end, &outputs)?;
        self.advance(end, &mut cursor, &mut ())
    }

    /// Replaces the state at the current time. The method starts afresh.
    ///
    /// # Errors
    /// As for the state in [`Integrator::new`].
    pub fn set_state(&mut self, y: impl IntoIterator<Item = impl std::borrow::Borrow<S>>) -> Result<(), Error> {
        let mut y: Vec<S> = y.into_iter().map(|y| *y.borrow()).collect();
        System::<S>::wrap(self.equations.clone()).check(&y)?;
        make_consistent(&self.equations, self.t.value, &mut y)?;
        self.rewatch(&self.state(), &y);
        self.jump_to(&State::new(&y));
        Ok(())
    }

    /// The current time.
    pub fn time(&self) -> S {
        self.t.value
    }

    /// The current state.
    pub fn state(&self) -> Vec<S> {
        self.outer(&self.state).y
    }

    /// The current time and state, with its compensation and its estimated round-off.
    pub fn sample(&self) -> Sample<S> {
        let (outer, mut roundoff) = (self.outer(&self.state), Vec::new());
        if let Some(shadow) = &self.shadow {
            shadow::estimate(&outer, &self.outer(&shadow.state), &mut roundoff);
        }
        Sample { t: self.t.value, y: outer.y, compensation: outer.e, roundoff }
    }

    fn outer(&self, inner: &State<S>) -> State<S> {
        let mut outer = State::zeros(0);
        self.stepper.leave(self.t.value, inner, &mut outer);
        outer
    }

    /// The method in use.
    pub fn method(&self) -> &Method {
        &self.method
    }

    /// The settings of the steps, with what was automatic filled in.
    pub fn steps(&self) -> &Steps<S> {
        &self.controller.steps
    }

    /// The size of the next step, or of the last where the next is not yet chosen.
    pub fn step_size(&self) -> S {
        if self.controller.size == S::zero() { self.controller.last_size } else { self.controller.size }
    }

    /// The work so far.
    pub fn statistics(&self) -> Statistics {
        self.work
    }

    /// What the user should hear of, so far.
    pub fn notices(&self) -> Vec<Notice> {
        let stiff = if self.may_switch { Notice::Switched(self.stiff_since) } else { Notice::Stiff(self.stiff_since) };
        self.notices.iter().cloned().chain((!self.stiff_since.is_nan()).then_some(stiff)).collect()
    }

    fn failure(&self, cause: Cause) -> Error {
        Error::Step { t: self.t.value.to_f64(), cause }
    }
}

fn check_time<S: Scalar>(what: &str, t: S) -> Result<S, Error> {
    if t.is_finite() { Ok(t) } else { Err(Error::invalid(what, format!("it is {t}; give a finite time"))) }
}

impl<S: Scalar> std::fmt::Debug for Integrator<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Integrator({}, {}, t = {})", self.method.name(), self.steps(), self.time())
    }
}
