//! The events of a run: finds them in a step, reports each once, and carries out their actions.

mod action;
mod condition;
mod crossing;
mod edge;
mod event;
mod jump;

use fparith::Scalar;

use super::breakpoints::{Breakpoint, resolution};
use super::dense::DenseOutput;
use super::solver::Solver;
use super::windows::{TooFast, Window, Windows};
use super::{Cut, Observer, roots};
use crate::archive::Archive;
use crate::{Cause, Error};
use condition::Condition;
use crossing::{Crossing, Finding, Sign};
use event::Trigger;
pub use event::{Direction, Event};

/// An action that comes again within so many times the resolution of the time has stalled the run.
const STALLED: f64 = 4.0;

/// An event that fires.
#[derive(Clone, Copy)]
pub(super) struct Fired<S> {
    event: usize,
    /// `None` if it is timed, or the action of another has fired it.
    crossing: Option<Crossing<S>>,
}

/// The first place in the rest of a step at which a condition crosses zero.
pub(super) struct Root<S> {
    /// With the state before any action.
    pub cut: Cut<S>,
    /// After [`Events::fire`]: all events that fire there, in their order.
    pub fired: Vec<Fired<S>>,
    event: usize,
    /// As found on the interpolant, before it was refined.
    crossing: Crossing<S>,
}

/// An event with what is known of it.
struct Tracked<S> {
    event: Event<S>,
    /// The sign of its condition, as far as the step has been searched.
    sign: Sign<S>,
    /// The same at the start of the step, in case that is abandoned; and where the last scan ahead has stopped.
    sign_before: Sign<S>,
    sign_ahead: Sign<S>,
    /// How often the observer has heard of it. A step that is taken again finds its events again.
    reports: u64,
    /// The largest size of its condition at the start of a step.
    largest: S,
    /// Where in this step it has come very close to zero, if it has.
    near_miss: Option<S>,
}

impl<S: Scalar> Tracked<S> {
    /// Scans a part of the step on the interpolant, and leaves the sign where the scan stopped in `sign_ahead`.
    fn scan(
        &mut self,
        solver: &mut Solver<S>,
        dense: &mut DenseOutput<S>,
        part: Window<S>,
    ) -> Result<Option<Crossing<S>>, Error> {
        self.sign_ahead = self.sign;
        if !self.event.has_condition()
            || self.event.screen.as_ref().is_some_and(|screen| dense.passes(solver, &**screen))
        {
            return Ok(None);
        }
        let wanted_sign = self.event.wanted_sign(solver.direction);
        let mut windows = Windows::new(part, solver.trial.span.h, self.sign.duration);
        let mut condition = Condition::new(&self.event, solver, dense);
        if part.from == S::zero() {
            self.largest = self.largest.max(condition.value(S::zero()).abs());
        }
        loop {
            let window = match windows.next(&mut |window| condition.is_tame(window)) {
                Ok(Some(window)) => window,
                Ok(None) => return Ok(None),
                Err(TooFast) => {
                    let problem = "varies too fast to be followed; limit the size of the steps";
                    return Err(
                        solver.failure(Cause::Unresolved(format!("the condition `{}` {problem}", self.event.name)))
                    );
                }
            };
            self.sign_ahead.duration = windows.duration();
            let finding = crossing::scan(&mut condition, &mut self.sign_ahead, wanted_sign, window);
            self.near_miss = self.near_miss.or(condition.near_miss);
            match finding {
                Some(Finding::MissedBounce) => return Err(self.accumulation(solver)),
                Some(Finding::Root { theta, sign }) => {
                    return Ok(Some(Crossing { theta, sign, is_jump: condition.jumps_at(theta, self.largest) }));
                }
                None => {}
            }
        }
    }

    /// Says whether it is one that the observer has not heard of.
    fn count_firing(&mut self) -> bool {
        self.sign.firings += 1;
        let is_new = self.sign.firings > self.reports;
        self.reports = self.reports.max(self.sign.firings);
        is_new
    }

    fn accumulation(&self, solver: &Solver<S>) -> Error {
        solver.failure(Cause::EventsAccumulate(self.event.name.clone()))
    }
}

pub(super) struct Events<S> {
    all: Vec<Tracked<S>>,
    /// The fraction of the step up to which its events have fired.
    searched: S,
    /// The fraction at which a switch ends the step; otherwise 1.
    limit: S,
}

impl<S: Scalar> Events<S> {
    pub fn new() -> Self {
        Self { all: Vec::new(), searched: S::zero(), limit: S::one() }
    }

    /// Adds an event to a run that is at `(t, y)`. One that is timed gives a breakpoint.
    pub fn add(&mut self, event: Event<S>, t: S, y: &[S]) -> Option<Breakpoint<S>> {
        let number = Some(self.all.len());
        let breakpoint = match event.trigger {
            Trigger::Time(t) => Some(Breakpoint { t, period: None, event: number }),
            Trigger::Repeated { first, period } => Some(Breakpoint { t: first, period: Some(period), event: number }),
            Trigger::Crossing(..) | Trigger::Becoming(_) => None,
        };
        let sign = Sign::of(event.condition(t, y));
        self.all.push(Tracked {
            event,
            sign,
            sign_before: sign,
            sign_ahead: sign,
            reports: 0,
            largest: S::zero(),
            near_miss: None,
        });
        breakpoint
    }

    pub fn has_crossings(&self) -> bool {
        self.all.iter().any(|tracked| tracked.event.has_condition())
    }

    /// Those of these timed events that fire at `(t, y)`.
    pub fn timed(&self, due: Vec<usize>, t: S, y: &[S]) -> Vec<Fired<S>> {
        let allowed = due.into_iter().filter(|&event| self.all[event].event.is_allowed(t, y));
        allowed.map(|event| Fired { event, crossing: None }).collect()
    }

    pub fn name(&self, fired: &Fired<S>) -> &str {
        self.all[fired.event].event.name()
    }

    pub fn has_terminal(&self) -> bool {
        self.all.iter().any(|tracked| tracked.event.terminal)
    }

    #[inline]
    pub fn begin_step(&mut self, limit: S) {
        (self.searched, self.limit) = (S::zero(), limit);
        self.all.iter_mut().for_each(|tracked| (tracked.sign_before, tracked.near_miss) = (tracked.sign, None));
    }

    /// Whether the last root lay at the very end of the step; or at its switch, between which and it all is noise.
    #[inline]
    fn is_through(&self) -> bool {
        self.searched >= self.limit
            || (self.limit < S::one() && self.limit - self.searched < self.limit * S::epsilon().sqrt())
    }

    /// Locates the first root in the rest of the accepted step.
    #[inline]
    pub fn next_root(
        &mut self,
        solver: &mut Solver<S>,
        dense: &mut DenseOutput<S>,
    ) -> Result<Option<Box<Root<S>>>, Error> {
        if self.all.is_empty() || self.is_through() {
            return Ok(None);
        }
        self.search(solver, dense)
    }

    #[inline(never)]
    fn search(&mut self, solver: &mut Solver<S>, dense: &mut DenseOutput<S>) -> Result<Option<Box<Root<S>>>, Error> {
        let mut first: Option<(usize, Crossing<S>)> = None;
        for (event, tracked) in self.all.iter_mut().enumerate() {
            let found = tracked.scan(solver, dense, Window { from: self.searched, to: self.limit })?;
            if let Some(crossing) = found.filter(|found| first.is_none_or(|(_, first)| found.theta < first.theta)) {
                first = Some((event, crossing));
            }
        }
        let Some((event, crossing)) = first.filter(|_| !solver.equations.has_failed()) else { return Ok(None) };
        let firing = &self.all[event].event;
        let mut cut = match crossing.is_jump {
            true => Condition::new(firing, solver, dense).locate_jump(crossing),
            false => roots::refine(&|t, y| firing.condition(t, y), solver, dense, self.searched, crossing.theta),
        };
        if firing.action.is_some() && solver.equations.held.is_some() {
            Condition::new(firing, solver, dense).cross_over(&mut cut, crossing.sign);
        }
        Ok(Some(Box::new(Root { cut, fired: Vec::new(), event, crossing })))
    }

    /// Moves on to a root, and reports its event with all others that fire in the same place.
    pub fn fire(
        &mut self,
        root: &mut Root<S>,
        solver: &mut Solver<S>,
        dense: &mut DenseOutput<S>,
        observer: &mut dyn Observer<S>,
    ) -> Result<(), Error> {
        for (event, tracked) in self.all.iter_mut().enumerate() {
            let found = match event == root.event {
                true => Some(root.crossing),
                false => tracked.scan(solver, dense, Window { from: self.searched, to: root.crossing.theta })?,
            };
            tracked.sign = tracked.sign_ahead;
            root.fired.extend(found.map(|crossing| Fired { event, crossing: Some(crossing) }));
        }
        self.searched = root.crossing.theta;
        dense.point.assign(&root.cut.state);
        let t = root.cut.t.value;
        for fired in &root.fired {
            let tracked = &mut self.all[fired.event];
            let last_fired = std::mem::replace(&mut tracked.sign.last_fired, t);
            if tracked.event.action.is_some() && (t - last_fired).abs() <= resolution(t) * STALLED {
                return Err(tracked.accumulation(solver));
            }
            if tracked.count_firing() {
                observer.event(tracked.event.name(), dense.sample(solver, t));
            }
        }
        Ok(())
    }

    /// Whether one of these events stops the run or changes the state, so that the rest of the step does not hold.
    pub fn end_the_step(&self, fired: &[Fired<S>]) -> bool {
        fired.iter().any(|fired| self.all[fired.event].event.ends_a_step())
    }

    /// Fails a run with tangents if it has only touched an event that would have ended the step, before its fraction `last`.
    pub fn check_near_misses(&self, last: S, solver: &mut Solver<S>, dense: &mut DenseOutput<S>) -> Result<(), Error> {
        let mut ending = self.all.iter().filter(|tracked| tracked.event.ends_a_step());
        ending.try_for_each(|Tracked { event, near_miss, .. }| {
            near_miss.map_or(Ok(()), |theta| solver.check_near_event(dense, event, [theta, last]))
        })
    }

    /// Moves on to the end of a step that has no more roots.
    #[inline]
    pub fn finish_step(&mut self) {
        if self.is_through() {
            return;
        }
        for tracked in &mut self.all {
            tracked.sign = tracked.sign_ahead;
            // What stayed at zero for a whole step has come to rest, and may leave either way.
            if self.limit == S::one() {
                tracked.sign.forbidden = S::zero();
            }
        }
    }

    pub fn abandon_step(&mut self) {
        self.all.iter_mut().for_each(|tracked| tracked.sign = tracked.sign_before);
    }

    pub fn persist_signs(&mut self, archive: &mut Archive<S>) {
        self.all.iter_mut().for_each(|tracked| tracked.sign.persist(archive));
    }

    pub fn persist_sizes(&mut self, archive: &mut Archive<S>) {
        for tracked in &mut self.all {
            archive.real("largest", &mut tracked.largest);
            archive.float("window", &mut tracked.sign.duration);
        }
    }

    pub fn persist_reports(&mut self, archive: &mut Archive<S>) {
        self.all.iter_mut().for_each(|tracked| archive.count("announced", &mut tracked.reports));
    }
}
