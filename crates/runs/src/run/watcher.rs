//! Follows an integration: writes its rows, samples its invariants, and pauses it for checkpoints and interruptions.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use analysis::Drift;
use fparith::Scalar;
use methods::{Integrator, Notice, Sample};
use problems::Problem;

use super::columns::{Columns, largest_roundoff};
use super::curve::Curve;
use super::record::Keeper;
use super::sampling::Sampling;
use crate::report::EventLog;
use crate::storage::RowsFile;
use crate::{Detail, Error, Observer, Point, PointKind, Result};

/// The clock is read about this often; but after at most so many steps, in case they become slow.
const LOOK_INTERVAL: Duration = Duration::from_millis(5);
const MAX_STRIDE: u64 = 1 << 14;

/// Reads the clock only now and then, since a step can take less time than that does.
pub(super) struct Pacer {
    stride: u64,
    countdown: u64,
    last_look: Instant,
}

impl Pacer {
    pub fn new() -> Self {
        Self { stride: 1, countdown: 1, last_look: Instant::now() }
    }

    /// Counts a step, and gives the time if it has looked.
    #[inline]
    pub fn tick(&mut self) -> Option<Instant> {
        self.countdown -= 1;
        if self.countdown > 0 {
            return None;
        }
        let now = Instant::now();
        let stride = if now - self.last_look < LOOK_INTERVAL { self.stride * 2 } else { self.stride / 2 };
        self.stride = stride.clamp(1, MAX_STRIDE);
        (self.countdown, self.last_look) = (self.stride, now);
        Some(now)
    }
}

pub(super) fn show_progress<S: Scalar>(observer: &mut dyn Observer, t0: S, t: S, end: S) {
    observer
        .progress(((t - t0) / (end - t0)).to_f64(), &format_args!("t = {}", methods::insight::readable(t.to_f64(), 5)));
}

pub(super) fn stop_if(stops: bool) -> ControlFlow<()> {
    if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
}

/// Everyone who hears of one stretch of a run, from one checkpoint to the next.
pub(crate) struct Listeners<'a> {
    pub(super) observer: &'a mut dyn Observer,
    detail: Detail,
    rows: Option<&'a mut RowsFile>,
    pub(super) events: &'a mut EventLog,
    pub(super) pause_at: Option<Instant>,
    pacer: Pacer,
    pub(super) failure: Option<Error>,
    began: Instant,
    /// The time spent on rows and invariants, which does not count as integration.
    pub(super) overhead: Duration,
}

impl<'a> Listeners<'a> {
    pub(super) fn new(
        observer: &'a mut dyn Observer,
        rows: Option<&'a mut RowsFile>,
        events: &'a mut EventLog,
        pause_at: Option<Instant>,
    ) -> Self {
        let (detail, pacer, began) = (observer.detail(), Pacer::new(), Instant::now());
        Self { observer, detail, rows, events, pause_at, pacer, failure: None, began, overhead: Duration::ZERO }
    }

    pub(super) fn detail(&self) -> Detail {
        self.detail
    }

    pub(super) fn writes_rows(&self) -> bool {
        self.rows.is_some()
    }

    /// The seconds of integration, unless a row could not be written.
    pub(super) fn finish(self) -> Result<f64> {
        self.failure.map_or(Ok(self.began.elapsed().saturating_sub(self.overhead).as_secs_f64()), Err)
    }
}

/// A state as an observer sees it, with its numbers in `values`.
pub(super) fn show<'a, S: Scalar>(
    problem: &Problem<S>,
    kind: PointKind,
    t: S,
    y: &[S],
    values: &'a mut Vec<f64>,
) -> Point<'a> {
    let quantities = problem.quantities.iter().map(|quantity| quantity.evaluate(t, y));
    values.clear();
    values.extend(y.iter().copied().chain(quantities).map(S::to_f64));
    Point { kind, t: t.to_f64(), values, event: None, roundoff: None, step: None, energy_error: None, chaos: None }
}

/// What is known at the end of a step only.
#[derive(Default)]
pub(super) struct StepFacts {
    pub size: Option<f64>,
    pub energy_error: Option<f64>,
}

/// The rows that have no times of their own.
#[derive(Clone, Copy)]
pub(super) struct FreeRows {
    pub at_each_step: bool,
    pub at_the_end: bool,
}

pub(super) struct Watcher<'a, 'b, S: Scalar> {
    pub listeners: &'a mut Listeners<'b>,
    pub problem: &'a Problem<S>,
    pub end: S,
    pub rows: FreeRows,
    pub columns: &'a mut Columns<S>,
    pub keeper: Option<&'a mut Keeper>,
    pub drift: &'a mut Drift<S>,
    pub sampling: &'a Sampling,
    pub curve: &'a mut Curve<S>,
    /// Where the last slab ended; or the last step, if a curve is drawn.
    pub last_time: S,
    pub values: Vec<f64>,
    pub is_known_slow: &'a mut bool,
}

impl<S: Scalar> Watcher<'_, '_, S> {
    /// Shows a sample, and first the points of the curve that come before it.
    pub(super) fn show(&mut self, kind: PointKind, sample: &Sample<S>, event: Option<&str>, step: StepFacts) {
        if self.listeners.detail == Detail::Nothing {
            return;
        }
        while let Some((t, y)) = self.curve.next_before(sample.t) {
            self.listeners.observer.point(&show(self.problem, PointKind::Between, t, &y, &mut self.values));
        }
        let (point, roundoff) =
            (show(self.problem, kind, sample.t, &sample.y, &mut self.values), largest_roundoff(sample));
        self.listeners.observer.point(&Point {
            event,
            roundoff,
            step: step.size,
            energy_error: step.energy_error,
            chaos: sample.chaos.as_ref(),
            ..point
        });
    }

    /// The error of the first invariant, if this step is one at which they are measured.
    #[inline]
    fn sample_invariants(&mut self, run: &Integrator<S>) -> Option<f64> {
        // The step that is cut to meet the end is no part of the way that a longer run would take.
        if self.problem.invariants.is_empty() || !self.sampling.is_due(&run.statistics()) || run.time() == self.end {
            return None;
        }
        let clock = Instant::now();
        self.drift.record(&run.sample());
        self.listeners.overhead += clock.elapsed();
        Some(self.drift.errors()[0].last)
    }
}

impl<S: Scalar> methods::Observer<S> for Watcher<'_, '_, S> {
    fn output(&mut self, sample: &Sample<S>) -> ControlFlow<()> {
        if let Some(keeper) = &mut self.keeper {
            keeper.row(self.columns, self.problem, sample);
        }
        if self.listeners.writes_rows() || self.listeners.detail != Detail::Nothing {
            let clock = Instant::now();
            self.show(PointKind::Row, sample, None, StepFacts::default());
            if let Some(rows) = &mut self.listeners.rows {
                self.listeners.failure = rows.write(&self.columns.line(self.problem, sample)).err();
            }
            self.listeners.overhead += clock.elapsed();
        }
        stop_if(self.listeners.failure.is_some() || self.listeners.observer.is_interrupted())
    }

    fn event(&mut self, name: &str, sample: &Sample<S>) {
        self.show(PointKind::Event, sample, Some(name), StepFacts::default());
        if let Some(keeper) = &mut self.keeper {
            keeper.event(self.problem, name, sample);
        }
        match self.problem.bodies.as_ref().zip(self.problem.encounter(name, sample.t, &sample.y)) {
            Some((bodies, encounter)) => self.encounter(bodies, &encounter),
            None => self.listeners.events.push(name, &sample.t.to_decimal()),
        }
    }

    fn parts_of_a_step(&self, steps: u64) -> u32 {
        if self.listeners.detail == Detail::Curve { self.curve.parts_of_a_step(steps) } else { 1 }
    }

    fn sketch(&mut self, t: S, y: &[S]) {
        self.curve.hold(t, y);
    }

    fn step(&mut self, run: &Integrator<S>) -> ControlFlow<()> {
        let (t, energy_error) = (run.time(), self.sample_invariants(run));
        if let Some(keeper) = &mut self.keeper {
            keeper.step(self.problem, run);
        }
        if self.listeners.detail == Detail::Curve {
            let size = Some((t - std::mem::replace(&mut self.last_time, t)).to_f64()).filter(|_| t != self.end);
            let energy_error = energy_error.or_else(|| self.curve.measure(run));
            self.show(PointKind::Step, &run.sample(), None, StepFacts { size, energy_error });
            self.curve.end_step();
        }
        let listeners = &mut *self.listeners;
        if let Some(now) = listeners.pacer.tick() {
            show_progress(listeners.observer, self.problem.t0, t, self.end);
            if !*self.is_known_slow && run.notices().iter().any(|notice| matches!(notice, Notice::Slow { .. })) {
                // A pause lets the warning out, while it is of use.
                *self.is_known_slow = true;
                return ControlFlow::Break(());
            }
            stop_if(listeners.pause_at.is_some_and(|pause| now >= pause))?;
        }
        stop_if(listeners.observer.is_interrupted())
    }
}
