//! Times at which a step must end: where the equations jump, and where an event is timed.

use std::cmp::Ordering;

use fparith::{Compensated, Real, Scalar};

use super::grid::Grid;
use crate::Error;
use crate::stepper::Span;

/// Moves an end of a step off a breakpoint at t = 0, where there is no rounding error to go by: by this share of
/// a rounding error of the step.
const LEAST_INSET: f64 = 1e-6;
/// A period is longer than so many times the resolution of the time.
const LEAST_PERIOD: f64 = 16.0;

/// Times that are this close to `t` count as the same.
pub(super) fn resolution<S: Scalar>(t: S) -> S {
    t.abs() * S::epsilon() * 2.0
}

/// Sorts by time, with anything that is not finite last.
pub(super) fn sort_by_time<T: Copy, S: Scalar>(items: &mut Vec<T>, time: impl Fn(&T) -> S) {
    /// Not generic, since a sort is much code.
    fn order(len: usize, compare: &dyn Fn(usize, usize) -> Option<Ordering>) -> Vec<usize> {
        let mut order: Vec<usize> = (0..len).collect();
        order.sort_by(|&a, &b| compare(a, b).unwrap_or(Ordering::Equal));
        order
    }
    let key = |n: usize| Some(time(&items[n])).filter(|t| t.is_finite()).unwrap_or(S::of(f64::INFINITY));
    *items = order(items.len(), &|a, b| key(a).partial_cmp(&key(b))).into_iter().map(|n| items[n]).collect();
}

#[derive(Clone, Copy)]
pub(super) struct Breakpoint<S> {
    pub t: S,
    /// If it comes again and again.
    pub period: Option<S>,
    /// The number of the event that is timed for it.
    pub event: Option<usize>,
}

/// One that comes again and again.
struct Repeated<S: Scalar> {
    first: Breakpoint<S>,
    grid: Grid<S>,
}

impl<S: Scalar> Repeated<S> {
    /// Its times next to `t`.
    fn near(&self, t: S) -> [S; 3] {
        let nearest = self.grid.nearest(t).max(Real::one());
        [-1.0, 0.0, 1.0].map(|offset| self.grid.time(nearest + offset))
    }
}

/// Where a step must end at the latest.
#[derive(Clone, Copy)]
pub(super) struct Target<S> {
    pub t: S,
    /// Whether it is a breakpoint, not just the end of the run or a time of output.
    pub is_breakpoint: bool,
}

/// Where a step starts, and which way it goes.
#[derive(Clone, Copy)]
pub(super) struct StepStart<S> {
    pub t: Compensated<S>,
    pub direction: S,
    pub is_breakpoint: bool,
}

impl<S: Scalar> StepStart<S> {
    /// The signed time from here to `t`.
    #[inline]
    pub fn until(&self, t: S) -> S {
        Compensated::new(t).minus(self.t)
    }

    /// A step from here. Its ends keep clear of breakpoints, so that the equations are seen from the right side.
    #[inline]
    pub fn span(&self, h: S, reached: Option<Target<S>>) -> Span<S> {
        let inset = |t: S| {
            (resolution(t) * 2.0 + resolution(h).min(S::one()) * LEAST_INSET).min(h.abs() * 0.5) * self.direction
        };
        let mut span = Span::new(self.t, h);
        if self.is_breakpoint {
            span.first += inset(span.first);
        }
        if let Some(Target { t, is_breakpoint }) = reached {
            span.last = if is_breakpoint { t - inset(t) } else { t };
        }
        span
    }

    /// A step from here to a time of output.
    pub fn span_to(&self, t: S) -> Span<S> {
        self.span(self.until(t), Some(Target { t, is_breakpoint: false }))
    }
}

pub(super) struct Breakpoints<S: Scalar> {
    /// In rising order.
    single: Vec<Breakpoint<S>>,
    repeated: Vec<Repeated<S>>,
}

impl<S: Scalar> Breakpoints<S> {
    pub fn new() -> Self {
        Self { single: Vec::new(), repeated: Vec::new() }
    }

    pub fn extend(&mut self, more: Vec<Breakpoint<S>>) {
        for point in more {
            match point.period {
                Some(period) => self.repeated.push(Repeated { first: point, grid: Grid::new(point.t, period) }),
                None => self.single.push(point),
            }
        }
        sort_by_time(&mut self.single, |breakpoint| breakpoint.t);
    }

    /// Refuses a period that is too short to count out, in a run whose times reach this size.
    pub fn check(&self, furthest: S) -> Result<(), Error> {
        for Breakpoint { t: first, period, .. } in self.repeated.iter().map(|repeated| repeated.first) {
            let least = resolution(furthest.max(first.abs())) * LEAST_PERIOD;
            if let Some(period) = period.filter(|&period| period <= least) {
                let problem = format!("{:e} is lost in the rounding of the time; give a longer one", period.to_f64());
                return Err(Error::invalid("the period of an event", problem));
            }
        }
        Ok(())
    }

    /// The numbers of the single ones at the time `t`.
    #[inline]
    fn around(&self, t: S) -> std::ops::Range<usize> {
        if self.single.is_empty() {
            return 0..0;
        }
        let (margin, all) = (resolution(t), &self.single);
        all.partition_point(|point| point.t < t - margin)..all.partition_point(|point| point.t <= t + margin)
    }

    #[inline]
    fn at(&self, t: S) -> impl Iterator<Item = &Breakpoint<S>> {
        let is_now = move |time: S| (time - t).abs() <= resolution(t);
        let repeated = self.repeated.iter().filter(move |point| point.near(t).into_iter().any(is_now));
        self.single[self.around(t)].iter().chain(repeated.map(|point| &point.first))
    }

    #[inline]
    pub fn has_one_at(&self, t: S) -> bool {
        self.at(t).next().is_some()
    }

    /// The numbers of the events that are timed for `t`, in their order.
    pub fn events_at(&self, t: S) -> Vec<usize> {
        let mut events: Vec<usize> = self.at(t).filter_map(|point| point.event).collect();
        events.sort_unstable();
        events
    }

    /// The next breakpoint after `t`, or the end of the run if that comes first.
    #[inline]
    pub fn next_target(&self, t: S, direction: S, end: S) -> Target<S> {
        let here = self.around(t);
        let single = if direction > S::zero() { self.single.get(here.end) } else { self.single[..here.start].last() };
        let repeated = self.repeated.iter().flat_map(|point| point.near(t));
        let ahead = single
            .map(|point| point.t)
            .into_iter()
            .chain(repeated.filter(|&time| (time - t) * direction > resolution(t)));
        match ahead.reduce(|a, b| if (b - a) * direction < S::zero() { b } else { a }) {
            Some(next) if end.is_finite() && (next - end).abs() <= resolution(end) => {
                Target { t: end, is_breakpoint: true }
            }
            Some(next) if (end - next) * direction > S::zero() => Target { t: next, is_breakpoint: true },
            _ => Target { t: end, is_breakpoint: false },
        }
    }
}
