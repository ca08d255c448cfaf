//! The life of one step. `docs/architecture.md` has the picture.

use fparith::Scalar;

use super::breakpoints::{Target, resolution};
use super::events::Root;
use super::outputs::OutputTimes;
use super::switches::Switchover;
use super::{Cut, Integrator, Observer, Stop, inspection};
use crate::state::State;
use crate::{Cause, Error};

/// How far an accepted step holds.
enum Extent<S> {
    Whole,
    /// An event stops the run, or changes the state.
    ToEvent(Box<Root<S>>),
    /// A switch leaves its branch.
    ToSwitch(Box<Switchover<S>>),
    /// The observer has cancelled the run in the middle, or the equations have failed there.
    Abandoned,
}

/// The first attempt at a step, which the lean path has made.
pub(super) struct Tried {
    pub failure: Option<Cause>,
}

impl<S: Scalar> Integrator<S> {
    /// Takes one step towards `end`, and says if the run halts.
    #[inline(never)]
    pub(super) fn advance(
        &mut self,
        end: S,
        times: &mut OutputTimes<S>,
        observer: &mut dyn Observer<S>,
        tried: Option<Tried>,
    ) -> Result<Option<Stop>, Error> {
        let outcome = self.take_step(end, times, observer, tried);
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
        tried: Option<Tried>,
    ) -> Result<Option<Stop>, Error> {
        if let Some(stop) = self.report_start(times, observer)? {
            return Ok(Some(stop));
        }
        if self.solver.until(end) == S::zero() {
            return Ok(Some(Stop::Done));
        }
        self.check_limits(end, times)?;
        let over = self.find_step_and_switch(end, tried)?;
        self.solver.repeat_for_roundoff();
        self.sketch(observer);
        let extent = self.report_inside(over, times, observer)?;
        if self.solver.tangents.is_some() {
            self.check_grazes(&extent)?;
        }
        let extent = self.keep_in_solution(extent);
        if let Some(switches) = self.switches.as_mut().filter(|_| !matches!(extent, Extent::Abandoned)) {
            switches.finish_step();
        }
        let stop = match extent {
            Extent::Whole => self.commit_whole(observer)?,
            Extent::ToEvent(root) => self.commit_to_event(*root, observer)?,
            Extent::ToSwitch(over) => self.commit_to_switch(*over, observer)?,
            Extent::Abandoned => return Ok(Some(self.abandon())),
        };
        self.watch_committed_step();
        let stop = stop.or_else(|| self.stop_at_limit());
        let stop = stop.or_else(|| (self.solver.until(end) == S::zero()).then_some(Stop::Done));
        Ok(self.report_end(stop, times, observer))
    }

    /// Fails if the part of the accepted step that holds only touches an event or a switch.
    #[inline(never)]
    fn check_grazes(&mut self, extent: &Extent<S>) -> Result<(), Error> {
        let Self { solver, dense, events, switches, .. } = self;
        let last = match extent {
            Extent::Whole => S::one(),
            Extent::ToEvent(root) => root.cut.t.minus(solver.t) / solver.trial.span.h,
            Extent::ToSwitch(over) => over.theta,
            Extent::Abandoned => return Ok(()),
        };
        let near_switch = switches.as_ref().and_then(|switches| switches.near_miss());
        let checked = events.check_near_misses(last, solver, dense).and_then(|()| {
            near_switch.map_or(Ok(()), |(switch, theta)| solver.check_near_switch(dense, switch, [S::of(theta), last]))
        });
        checked.inspect_err(|_| _ = self.abandon())
    }

    /// Halts a run whose MEGNO has just passed its limit.
    #[inline(always)]
    pub(super) fn stop_at_limit(&mut self) -> Option<Stop> {
        let name = self.solver.tangents.as_mut()?.passed_limit()?;
        self.forget_past();
        Some(Stop::Event(name))
    }

    #[inline(always)]
    pub(super) fn watch_committed_step(&mut self) {
        if self.stiffness.watch(&mut self.solver) {
            self.smallness.follow_change_of_method(&self.solver);
        }
        self.smallness.watch(&self.solver.state.y);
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
        self.limit.check(&mut self.solver, end).map_err(|cause| self.solver.failure(cause))?;
        // With no end, it shows only on the way whether the times of output can be told apart.
        if end.is_finite() { Ok(()) } else { times.check_interval(self.time().abs() + self.solver.controller.size()) }
    }

    /// Finds a step, and the place in it at which a switch leaves its branch, if one does.
    #[inline(always)]
    fn find_step_and_switch(&mut self, end: S, mut tried: Option<Tried>) -> Result<Option<Box<Switchover<S>>>, Error> {
        loop {
            self.find_step(end, tried.take())?;
            self.dense.begin_step();
            let Some(switches) = &mut self.switches else { return Ok(None) };
            let over = switches.search(&mut self.solver, &mut self.dense)?;
            match over.as_ref().and_then(|over| switches.share_to_retry(over, &self.solver)) {
                Some(share) => self.solver.reject(share),
                None => return Ok(over),
            }
        }
    }

    /// Tries steps until one is accepted.
    #[inline(always)]
    fn find_step(&mut self, end: S, mut tried: Option<Tried>) -> Result<(), Error> {
        let target = self.breakpoints.next_target(self.time(), self.solver.direction, end);
        self.solver.begin_step(self.breakpoints.has_one_at(self.time()));
        if let Some(switches) = self.switches.as_mut().filter(|_| self.solver.is_afresh) {
            let (solver, t) = (&self.solver, self.solver.room(target).first);
            let before = solver.side(|| solver.to_outer(&solver.state).y);
            switches.start_afresh(t, &mut self.solver)?;
            before.map_or(Ok(()), |before| self.solver.pass_fresh_switches(&before, t))?;
        }
        if self.solver.work.steps == 0 {
            let room = self.solver.room(Target { t: end, is_breakpoint: false });
            if self.stiffness.foresee(&mut self.solver, room) {
                self.smallness.follow_change_of_method(&self.solver);
            }
        }
        self.solver.ensure_size(target)?;
        let (mut last_cause, mut is_start_checked) = (None, false);
        loop {
            if self.solver.is_too_small(target) && self.go_below_least_step(target, end, last_cause.take())? {
                return Ok(());
            }
            if self.solver.has_parked_tangents() {
                self.solver.resume_tangents()?;
            }
            self.solver.plan(target);
            if self.solver.trial.reached.is_some() && !target.is_breakpoint {
                self.save_before_cut(end);
            }
            last_cause = tried.take().map_or_else(|| self.solver.attempt().err(), |tried| tried.failure);
            self.solver.equations.checked(Ok(()))?;
            // A brief step is excused much, and no shorter one mends a fault at the very start.
            let is_suspect = last_cause.is_some() || self.solver.controller.gauge.is_brief(self.solver.trial.span.h);
            if is_suspect
                && !std::mem::replace(&mut is_start_checked, true)
                && self.solver.pass_singular_start(target)?
            {
                return Ok(());
            }
            if let Some(cause) = &last_cause {
                let share = self.stiffness.share_to_retry(&self.solver, cause);
                self.solver.retry_after(cause, share)?;
            } else if self.solver.judge()? {
                self.dense.begin_step();
                let Some(share) = inspection::safe_share(&mut self.solver, &mut self.dense) else { return Ok(()) };
                self.solver.reject(share);
            }
        }
    }

    /// For a step that has fallen below the least. It is an error, unless another method or tolerance can go on, or an
    /// event may be just ahead: then either that is reached, which this says, or the step is tried all the same.
    #[inline(never)]
    fn go_below_least_step(&mut self, target: Target<S>, end: S, last_cause: Option<Cause>) -> Result<bool, Error> {
        if self.stiffness.rescue(&mut self.solver) {
            self.smallness.follow_change_of_method(&self.solver);
            Ok(false)
        } else if self.solver.try_mending_constraints() {
            Ok(false)
        } else if self.events.may_end_a_step() && self.solver.has_overtime() {
            Ok(self.events.reach_edge(&mut self.solver, target))
        } else if self.stiffness.give_up_gauss(&mut self.solver) {
            self.smallness.follow_change_of_method(&self.solver);
            Ok(false)
        } else if self.solver.try_absolute_tolerance(end) {
            Ok(false)
        } else {
            Err(self.solver.give_up(last_cause))
        }
    }

    /// Shows the observer as many points of the accepted step as it wants for a curve.
    #[inline(always)]
    fn sketch(&mut self, observer: &mut dyn Observer<S>) {
        let parts = observer.parts_of_a_step(self.solver.work.steps);
        for theta in (1..parts).map(|part| S::of(f64::from(part) / f64::from(parts))) {
            self.dense.interpolate(&mut self.solver, theta);
            observer.sketch(self.solver.trial.span.at(theta), &self.dense.point.y);
        }
    }

    /// Reports the outputs and events inside the accepted step, in their order, up to the first switch or event that
    /// ends it.
    #[inline(always)]
    fn report_inside(
        &mut self,
        over: Option<Box<Switchover<S>>>,
        times: &mut OutputTimes<S>,
        observer: &mut dyn Observer<S>,
    ) -> Result<Extent<S>, Error> {
        let Self { solver, dense, events, reporter, .. } = self;
        events.begin_step(over.as_ref().map_or(S::one(), |over| over.theta));
        reporter.begin_step();
        loop {
            let root = events.next_root(solver, dense)?;
            let cut = root.as_ref().map(|root| &root.cut).or(over.as_ref().map(|over| &over.cut));
            let t = cut.map_or(solver.trial.end_time, |cut| cut.t);
            if reporter.report_up_to(t.value, times, solver, dense, observer).is_break() {
                return Ok(Extent::Abandoned);
            }
            let Some(mut root) = root else { return Ok(over.map_or(Extent::Whole, Extent::ToSwitch)) };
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
            (Some(solution), Extent::ToEvent(root)) => {
                solution.record(&mut self.solver, &mut self.dense, Some(&root.cut))
            }
            (Some(solution), Extent::ToSwitch(over)) => {
                solution.record(&mut self.solver, &mut self.dense, Some(&over.cut))
            }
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
        let Cut { t, state } = root.cut;
        self.solver.cut_tangents(&mut self.dense, t);
        self.solver.commit(Some(t));
        self.reporter.reach(&self.solver);
        let stop = self.events.act(root.fired, state, &mut self.solver, observer);
        // A run that goes on from before a cut step finds the event again, in silence; but not one that has halted.
        if !matches!(stop, Ok(None)) {
            self.forget_past();
        }
        Ok(stop?.or(self.fire_if_at_breakpoint(observer)?))
    }

    fn commit_to_switch(&mut self, over: Switchover<S>, observer: &mut dyn Observer<S>) -> Result<Option<Stop>, Error> {
        let size = over.cut.t.minus(self.solver.t);
        self.limit.note_switchover(over.first_switch());
        self.events.finish_step();
        self.solver.cut_tangents(&mut self.dense, over.cut.t);
        self.solver.commit(Some(over.cut.t));
        self.reporter.reach(&self.solver);
        if let Some(switches) = &mut self.switches {
            switches.switch_over(over, size, &mut self.solver)?;
        }
        self.fire_if_at_breakpoint(observer)
    }

    /// For a step that was cut short, but may have come to its breakpoint all the same.
    fn fire_if_at_breakpoint(&mut self, observer: &mut dyn Observer<S>) -> Result<Option<Stop>, Error> {
        let t = self.time();
        if !self.solver.trial.reached_breakpoint().is_some_and(|at| (at - t).abs() <= resolution(t)) {
            return Ok(None);
        }
        self.solver.restart();
        self.fire_timed_events(observer)
    }

    fn fire_timed_events(&mut self, observer: &mut dyn Observer<S>) -> Result<Option<Stop>, Error> {
        let due = self.breakpoints.events_at(self.time());
        if due.is_empty() {
            return Ok(None);
        }
        let sample = self.solver.sample();
        let fired = self.events.timed(due, sample.t, &sample.y);
        fired.iter().for_each(|fired| observer.event(self.events.name(fired), &sample));
        self.forget_past();
        self.events.act(fired, State { y: sample.y, e: sample.compensation }, &mut self.solver, observer)
    }

    /// The output at the end of the committed step, if one is due, and the observer's own look at the step.
    #[inline(always)]
    pub(super) fn report_end(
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
