//! Times at which a step must end: where the equations jump, and where an event is timed.

use std::cmp::Ordering;

use fparith::{Compensated, Scalar};

use crate::stepper::Span;

/// Moves an end of a step off a breakpoint at t = 0, where there is no rounding error to go by: by this share of
/// a rounding error of the step.
const LEAST_INSET: f64 = 1e-6;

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
    /// The number of the event that is timed for it.
    pub event: Option<usize>,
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

/// In rising order.
pub(super) struct Breakpoints<S>(Vec<Breakpoint<S>>);

impl<S: Scalar> Breakpoints<S> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    pub fn extend(&mut self, more: Vec<Breakpoint<S>>) {
        self.0.extend(more);
        sort_by_time(&mut self.0, |breakpoint| breakpoint.t);
    }

    /// The numbers of those at the time `t`.
    #[inline]
    fn around(&self, t: S) -> std::ops::Range<usize> {
        if self.0.is_empty() {
            return 0..0;
        }
        let margin = resolution(t);
        self.0.partition_point(|point| point.t < t - margin)..self.0.partition_point(|point| point.t <= t + margin)
    }

    #[inline]
    pub fn at(&self, t: S) -> &[Breakpoint<S>] {
        &self.0[self.around(t)]
    }

    /// The next breakpoint after `t`, or the end of the run if that comes first.
    #[inline]
    pub fn next_target(&self, t: S, direction: S, end: S) -> Target<S> {
        let here = self.around(t);
        let next = if direction > S::zero() { self.0.get(here.end) } else { self.0[..here.start].last() };
        match next {
            Some(next) if end.is_finite() && (next.t - end).abs() <= resolution(end) => {
                Target { t: end, is_breakpoint: true }
            }
            Some(next) if (end - next.t) * direction > S::zero() => Target { t: next.t, is_breakpoint: true },
            _ => Target { t: end, is_breakpoint: false },
        }
    }
}
