//! The one driver. It alone owns direction, the end point, output times, events, limits and cancellation.
//!
//! Each part of an [`Integrator`] owns its state. `step.rs` takes them through one step, and `plain.rs` through
//! those that need few of them.

mod breakpoints;
mod dense;
mod events;
mod grid;
mod inspection;
mod last_resort;
mod least_step;
mod limits;
mod outputs;
mod persist;
mod plain;
mod roots;
mod roundoff;
mod screen;
mod singular;
mod smallness;
mod solution;
mod solver;
mod step;
mod stiffness;
mod stiffness_probe;
mod switches;
mod tangents;
mod windows;

use fparith::{Compensated, Scalar};

use crate::archive::Snapshot;
use crate::kind::Offers;
use crate::linear::make_consistent;
use crate::method::Choice;
use crate::state::State;
use crate::system::Equations;
use crate::{Error, Method, Notice, Statistics, Steps, System};
use breakpoints::{Breakpoint, Breakpoints};
use dense::DenseOutput;
use events::Events;
pub use events::{Direction, Event};
use limits::StepLimit;
pub use outputs::{Observer, Outputs, Sample, Trajectory};
use outputs::{OutputTimes, Reporter};
use persist::BeforeCut;
use smallness::Smallness;
pub use solution::{Polynomials, Solution};
use solver::Solver;
use stiffness::Stiffness;
use switches::Switches;
pub use tangents::{Chaos, Exponent, Indicators};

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

/// Where an event or a switch ends a step.
struct Cut<S> {
    t: Compensated<S>,
    /// In the user's coordinates.
    state: State<S>,
}

/// A system being integrated.
///
/// The trajectory does not depend on where a run is stopped: a last step that is cut short to end on time is taken
/// on a copy, and a later run goes on from before it.
pub struct Integrator<S: Scalar = f64> {
    solver: Solver<S>,
    dense: DenseOutput<S>,
    breakpoints: Breakpoints<S>,
    events: Events<S>,
    switches: Option<Switches<S>>,
    reporter: Reporter<S>,
    stiffness: Stiffness<S>,
    smallness: Smallness,
    limit: StepLimit<S>,
    before_cut: Option<BeforeCut<S>>,
    /// The buffers of the last one.
    spare: Snapshot<S>,
    solution: Option<Solution<S>>,
    /// Those of the start.
    notices: Vec<Notice>,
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

    // Like other large generic functions that are never inlined, it is then compiled only in the first crate to use it.
    #[inline(never)]
    fn start(system: &System<S>, method: Method, steps: Steps<S>, t0: S, y0: Vec<S>) -> Result<Self, Error> {
        let equations = system.equations.for_new_run();
        check_time("the start time", t0)?;
        equations.check(&y0)?;
        steps.check(y0.len())?;
        let (Choice { method, steps }, ladder) = method.resolve(&equations, steps)?;
        let mut notices = method.notices(&equations);
        let solver = Solver::new(equations, method, steps, t0, &y0, &mut notices)?;
        Ok(Self {
            switches: Switches::new(&solver),
            smallness: Smallness::new(&solver),
            stiffness: Stiffness::new(ladder, &solver),
            solver,
            dense: DenseOutput::new(y0.len()),
            breakpoints: Breakpoints::new(),
            events: Events::new(),
            reporter: Reporter::new(t0),
            limit: StepLimit::new(t0),
            before_cut: None,
            spare: Snapshot::new(),
            solution: None,
            notices,
        })
    }

    /// Adds events.
    ///
    /// # Errors
    /// The time of one is not finite.
    pub fn with_events(mut self, events: impl IntoIterator<Item = Event<S>>) -> Result<Self, Error> {
        let (t, y, mut timed) = (self.time(), self.state(), Vec::new());
        for event in events {
            let what = format!("the time of the event `{}`", event.name());
            if let Some(breakpoint) = self.events.add(event, t, &y) {
                check_time(&what, breakpoint.t)?;
                timed.push(breakpoint);
            }
        }
        self.breakpoints.extend(timed);
        self.before_cut = None;
        Ok(self)
    }

    /// Declares times at which the equations jump. A step ends at each, and they are evaluated from the correct
    /// side. In a Rust function, a pulse that is not declared can be stepped over.
    ///
    /// # Errors
    /// A time is not finite.
    pub fn with_breaks(mut self, times: impl IntoIterator<Item = S>) -> Result<Self, Error> {
        let breakpoint = |time| Ok(Breakpoint { t: check_time("a break", time)?, period: None, event: None });
        self.breakpoints.extend(times.into_iter().map(breakpoint).collect::<Result<_, Error>>()?);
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
        self.before_cut = None;
        self.solver.start_roundoff_run()?;
        Ok(self)
    }

    pub(crate) fn finest_tolerance(&self) -> Option<f64> {
        self.solver.accuracy.tolerance().map(|tolerance| tolerance.finest)
    }

    pub(crate) fn equations(&self) -> &Equations<S> {
        &self.solver.equations
    }

    pub(crate) fn shaken(mut self) -> Self {
        self.solver.is_shaken = true;
        self
    }

    /// Keeps the [`Solution`] from here on, in memory that grows with the steps. The trajectory keeps its bits.
    ///
    /// It starts afresh when the run turns round or is restored elsewhere, and is no part of a checkpoint.
    pub fn with_solution(mut self) -> Self {
        self.solution = Some(Solution::new(&self.solver));
        self
    }

    /// The solution so far, if it was [asked for](Integrator::with_solution).
    pub fn solution(&self) -> Option<&Solution<S>> {
        self.solution.as_ref()
    }

    /// Ends the run, and leaves its [`solution`](Integrator::solution).
    pub fn into_solution(self) -> Option<Solution<S>> {
        self.solution
    }

    /// Integrates to `end`, which may lie before the current time, and reports to `observer`. With a terminal event,
    /// `end` may be infinite.
    ///
    /// # Errors
    /// `end` or `outputs` is not admissible, or a step fails. The last good state is kept.
    pub fn run(&mut self, end: S, outputs: &Outputs<S>, observer: &mut dyn Observer<S>) -> Result<Stop, Error> {
        let mut times = self.head_for(end, outputs)?;
        let allows_plain_steps = self.allows_plain_steps(end);
        loop {
            if let Some(stop) = self.advance(end, &mut times, observer, None)? {
                return Ok(stop);
            }
            if allows_plain_steps && let Some(stop) = self.take_plain_steps(end, &mut times, observer)? {
                return Ok(stop);
            }
        }
    }

    /// Checks the arguments of [`Integrator::run`] without running, so that nothing is set up in vain.
    ///
    /// # Errors
    /// `end` is NaN, is infinite with no terminal event, or is more than 10¹³ fixed steps away; or `outputs` is not
    /// admissible.
    pub fn check(&self, end: S, outputs: &Outputs<S>) -> Result<(), Error> {
        let is_open_ended = end.to_f64().is_infinite() && self.events.has_terminal();
        if !(end.is_finite() || is_open_ended) {
            let problem = format!("it is {end}; give a finite time, or an event that stops the run");
            return Err(Error::invalid("the end time", problem));
        }
        let furthest = self.solver.t0.abs().max(if is_open_ended { self.time() } else { end }.abs());
        outputs.check(furthest)?;
        self.breakpoints.check(furthest)?;
        limits::check_fixed_steps(self.steps(), end - self.time())
    }

    /// Turns the run towards `end`.
    fn head_for<'a>(&mut self, end: S, outputs: &'a Outputs<S>) -> Result<OutputTimes<'a, S>, Error> {
        self.check(end, outputs)?;
        let goes_on = Compensated::new(end).minus(self.reporter.reported()) * self.solver.direction > S::zero();
        if goes_on && self.before_cut.as_ref().is_some_and(|cut| cut.end != end) {
            self.undo_cut()?;
        }
        let direction = self.solver.until(end).signum();
        if direction != S::zero() && direction != self.solver.direction {
            self.solver.turn(direction);
            self.forget_past();
        }
        Ok(OutputTimes::new(outputs, self.solver.t0, self.solver.direction, end, self.reporter.reported().value))
    }

    /// Makes the current time the start of all that follows: no later run goes back behind it.
    fn forget_past(&mut self) {
        self.before_cut = None;
        self.reporter.restart_at(self.solver.t);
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
        let mut times = self.head_for(end, &outputs)?;
        self.advance(end, &mut times, &mut (), None)
    }

    /// Replaces the state at the current time. The method starts afresh, and any tangents stay as they are.
    ///
    /// # Errors
    /// As for the state in [`Integrator::new`].
    pub fn set_state(&mut self, y: impl IntoIterator<Item = impl std::borrow::Borrow<S>>) -> Result<(), Error> {
        let mut y: Vec<S> = y.into_iter().map(|y| *y.borrow()).collect();
        let equations = &self.solver.equations;
        equations.check(&y)?;
        equations.checked(make_consistent(equations, self.time(), &mut y))?;
        self.events.follow_jump(self.time(), &self.state(), &y);
        self.solver.jump(&State::new(&y));
        self.forget_past();
        Ok(())
    }

    /// The current time.
    pub fn time(&self) -> S {
        self.solver.t.value
    }

    /// The current state.
    pub fn state(&self) -> Vec<S> {
        self.solver.to_outer(&self.solver.state).y
    }

    /// The current time and state, with all else that was asked for.
    pub fn sample(&self) -> Sample<S> {
        let mut sample = self.solver.sample();
        self.solver.add_tangents(&mut sample);
        sample
    }

    /// The method in use.
    pub fn method(&self) -> &Method {
        &self.solver.method
    }

    /// The settings of the steps, with what was automatic filled in.
    pub fn steps(&self) -> &Steps<S> {
        self.solver.controller.steps()
    }

    /// The size of the next step, or of the last where the next is not yet chosen.
    pub fn step_size(&self) -> S {
        let controller = &self.solver.controller;
        if controller.size() == S::zero() { controller.last_size() } else { controller.size() }
    }

    /// The work so far.
    pub fn statistics(&self) -> Statistics {
        self.solver.work
    }

    /// Every evaluation of the equations at one point since this integrator was made: for steps, Jacobians, starting
    /// values, output, events, the round-off estimate and the [`Solution`]. A checkpoint does not carry it.
    pub fn evaluations(&self) -> u64 {
        self.solver.equations.calls.evaluations()
    }

    /// What the user should hear of, so far.
    pub fn notices(&self) -> Vec<Notice> {
        let (floor, small) = (self.solver.notice_of_floor(), self.smallness.notice(&self.solver));
        let shortened = self.solver.tangents.as_ref().and_then(|tangents| tangents.notice());
        let later = [self.stiffness.notice(), self.limit.notice.clone(), floor, small, shortened];
        self.notices.iter().cloned().chain(later.into_iter().flatten()).collect()
    }
}

fn check_time<S: Scalar>(what: &str, t: S) -> Result<S, Error> {
    if t.is_finite() { Ok(t) } else { Err(Error::invalid(what, format!("it is {t}; give a finite time"))) }
}

impl<S: Scalar> std::fmt::Debug for Integrator<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Integrator({}, {}, t = {})", self.method().name(), self.steps(), self.time())
    }
}
