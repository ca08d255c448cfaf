//! The life of one step. `docs/architecture.md` has the picture.
//!
//! The stages of a plain step are inlined into one function: a cheap method's step takes no longer than a few calls.

use fparith::Scalar;

use super::breakpoints::resolution;
use super::events::{Fired, Root};
use super::outputs::OutputTimes;
use super::{Integrator, Observer, Stop};
use crate::Error;
use crate::state::State;

/// How far an accepted step holds.
enum Extent<S> {
    Whole,
    /// An event stops the run, or changes the state.
    ToEvent(Box<Root<S>>),
    /// The observer has cancelled the run in the middle, or the equations have failed there.
    Abandoned,
}

impl<S: Scalar> Integrator<S> {
    /// Takes one step towards `end`, and says if the run halts.
    #[inline(never)]
    pub(super) fn advance(
        &mut self,
        end: S,
        times: &mut OutputTimes<S>,
        observer: &mut dyn Observer<S>,
    ) -> Result<Option<Stop>, Error> {
        let outcome = self.take_step(end, times, observer);
        // Equations that have failed give NaN, which must not stay in the method's history.
        let outcome = self.solver.equations.checked(outcome);
        if matches!(outcome, Err(Error::Equations { .. })) {
            self.solver.restart();
        }
        outcome
    }

    #[inline(always)]
    fn take_step(
        &mut self,
        end: S,
        times: &mut OutputTimes<S>,
        observer: &mut dyn Observer<S>,
    ) -> Result<Option<Stop>, Error> {
        if let Some(stop) = self.report_start(times, observer)? {
            return Ok(Some(stop));
        }
        if self.solver.until(end) == S::zero() {
            return Ok(Some(Stop::Done));
        }
        self.check_limits(end, times)?;
        self.find_step(end)?;
        self.solver.repeat_for_roundoff();
        let extent = self.report_inside(times, observer)?;
        let stop = match self.keep_in_solution(extent) {
            Extent::Whole => self.commit_whole(observer)?,
            Extent::ToEvent(root) => self.commit_to_event(*root, observer)?,
            Extent::Abandoned => return Ok(Some(self.abandon())),
        };
        self.stiffness.watch(&mut self.solver)?;
        let stop = stop.or_else(|| (self.solver.until(end) == S::zero()).then_some(Stop::Done));
        Ok(self.report_end(stop, times, observer))
    }

    /// Once, before the first step: the events and the output of the start.
    #[inline(always)]
    fn report_start(&mut self, times: &OutputTimes<S>, observer: &mut dyn Observer<S>) -> Result<Option<Stop>, Error> {
        if !self.reporter.start() {
            return Ok(None);
        }
        let stop = self.fire_timed_events(observer)?;
        let is_cancelled = times.includes_start(self.time()) && observer.output(&self.sample()).is_break();
        Ok(stop.or(is_cancelled.then_some(Stop::Cancelled)))
    }

    #[inline(always)]
    fn check_limits(&mut self, end: S, times: &OutputTimes<S>) -> Result<(), Error> {
        self.limit.check(&self.solver, end).map_err(|cause| self.solver.failure(cause))?;
        // With no end, it shows only on the way whether the times of output can be told apart.
        if end.is_finite() { Ok(()) } else { times.check_interval(self.time().abs() + self.solver.controller.size()) }
    }

    /// Tries steps until the controller accepts one.
    #[inline(always)]
    fn find_step(&mut self, end: S) -> Result<(), Error> {
        let target = self.breakpoints.next_target(self.time(), self.solver.direction, end);
        self.solver.begin_step(!self.breakpoints.at(self.time()).is_empty(), target)?;
        let mut last_cause = None;
        loop {
            self.solver.plan(target, last_cause.take())?;
            if self.solver.trial.reached.is_some() && !target.is_breakpoint {
                self.save_before_cut(end);
            }
            let outcome = self.solver.attempt();
            self.solver.equations.checked(Ok(()))?;
            match outcome {
                Ok(()) if self.solver.judge()? => return Ok(()),
                Ok(()) => {}
                Err(cause) => self.solver.retry_after(last_cause.insert(cause))?,
            }
        }
    }

    /// Reports the outputs and events inside the accepted step, in their order, up to the first event that ends it.
    #[inline(always)]
    fn report_inside(
        &mut self,
        times: &mut OutputTimes<S>,
        observer: &mut dyn Observer<S>,
    ) -> Result<Extent<S>, Error> {
        let Self { solver, dense, events, reporter, .. } = self;
        dense.begin_step();
        events.begin_step();
        reporter.begin_step();
        loop {
            let root = events.next_root(solver, dense)?;
            let t = root.as_ref().map_or(solver.trial.end_time, |root| root.t);
            if reporter.report_up_to(t.value, times, solver, dense, observer).is_break() {
                return Ok(Extent::Abandoned);
            }
            let Some(mut root) = root else { return Ok(Extent::Whole) };
            events.fire(&mut root, solver, dense, observer)?;
            if events.end_the_step(&root.fired) {
                return Ok(Extent::ToEvent(root));
            }
        }
    }

    /// Adds the step to the solution, if one is kept. This is the last use of the equations before it is committed.
    #[inline(always)]
    fn keep_in_solution(&mut self, extent: Extent<S>) -> Extent<S> {
        match (&mut self.solution, &extent) {
            (Some(solution), Extent::Whole) => solution.record(&mut self.solver, &mut self.dense, None),
            (Some(solution), Extent::ToEvent(root)) => solution.record(&mut self.solver, &mut self.dense, Some(root)),
            _ => {}
        }
        if self.solver.equations.has_failed() { Extent::Abandoned } else { extent }
    }

    /// The step will be taken again. What it has reported is not reported twice.
    fn abandon(&mut self) -> Stop {
        self.events.abandon_step();
        self.solver.abandon();
        Stop::Cancelled
    }

    #[inline(always)]
    fn commit_whole(&mut self, observer: &mut dyn Observer<S>) -> Result<Option<Stop>, Error> {
        self.events.finish_step();
        self.solver.commit(None);
        self.reporter.reach(&self.solver);
        if self.solver.trial.reached_breakpoint().is_none() {
            return Ok(None);
        }
        self.before_cut = None;
        self.solver.restart();
        self.fire_timed_events(observer)
    }

    fn commit_to_event(&mut self, root: Root<S>, observer: &mut dyn Observer<S>) -> Result<Option<Stop>, Error> {
        self.solver.commit(Some(root.t));
        self.reporter.reach(&self.solver);
        let stop = self.events.act(&root.fired, root.state, &mut self.solver);
        // A run that goes on from before a cut step finds the event again, in silence; but not one that has halted.
        if !matches!(stop, Ok(None)) {
            self.forget_past();
        }
        let (stop, t) = (stop?, root.t.value);
        let is_breakpoint = self.solver.trial.reached_breakpoint().is_some_and(|at| (at - t).abs() <= resolution(t));
        Ok(stop.or(if is_breakpoint { self.fire_timed_events(observer)? } else { None }))
    }

    fn fire_timed_events(&mut self, observer: &mut dyn Observer<S>) -> Result<Option<Stop>, Error> {
        let timed = self.breakpoints.at(self.time()).iter().filter_map(|breakpoint| breakpoint.event);
        let fired: Vec<Fired<S>> = timed.map(Fired::timed).collect();
        if fired.is_empty() {
            return Ok(None);
        }
        let sample = self.sample();
        fired.iter().for_each(|fired| observer.event(self.events.name(fired), &sample));
        self.forget_past();
        self.events.act(&fired, State { y: sample.y, e: sample.compensation }, &mut self.solver)
    }

    /// The output at the end of the committed step, if one is due, and the observer's own look at the step.
    #[inline(always)]
    fn report_end(
        &mut self,
        stop: Option<Stop>,
        times: &OutputTimes<S>,
        observer: &mut dyn Observer<S>,
    ) -> Option<Stop> {
        let is_due = times.includes_step(self.solver.work.steps) || (stop.is_some() && times.includes_end());
        let at_output = is_due && self.reporter.report_committed(&self.solver, &mut self.dense, observer).is_break();
        let at_step = observer.step(self).is_break();
        stop.or((at_output || at_step).then_some(Stop::Cancelled))
    }
}
