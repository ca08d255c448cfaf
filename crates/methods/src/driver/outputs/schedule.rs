//! The times of output.

use fparith::{Real, Scalar};

use crate::Error;
use crate::driver::breakpoints::{resolution, sort_by_time};
use crate::driver::grid::Grid;

/// An interval must be this many rounding errors of the times, for them to be told apart.
const LEAST_INTERVAL: f64 = 8.0;

#[derive(Clone, Debug)]
enum Schedule<S> {
    Every(S),
    At(Vec<S>),
    Steps(u64),
}

/// The times at which a run reports. They never change its trajectory, and each is reported once, however often the
/// run is stopped and continued.
///
/// Between steps, methods under a tolerance interpolate; all others take a shorter step on the side.
#[derive(Clone, Debug)]
pub struct Outputs<S = f64>(Schedule<S>);

impl<S: Scalar> Outputs<S> {
    /// No output.
    pub fn none() -> Self {
        Self::at([])
    }

    /// The start, each multiple of `interval` from there, and the end.
    pub fn every(interval: S) -> Self {
        Self(Schedule::Every(interval))
    }

    /// These times, in any order, as far as the run reaches them.
    pub fn at(times: impl IntoIterator<Item = S>) -> Self {
        let mut times: Vec<S> = times.into_iter().collect();
        sort_by_time(&mut times, |&t| t);
        Self(Schedule::At(times))
    }

    /// The start, every `count`-th step, and the end.
    pub fn steps(count: u64) -> Self {
        Self(Schedule::Steps(count.max(1)))
    }

    /// The times of a run from `t0` to `end` that lie beyond the time `after`; all, if that is `None`.
    #[doc(hidden)]
    pub fn upcoming(&self, [t0, end]: [S; 2], after: Option<S>) -> impl Iterator<Item = S> {
        let mut times = OutputTimes::new(self, t0, (end - t0).signum(), end, after.unwrap_or(t0));
        let start = (after.is_none() && times.includes_start(t0)).then_some(t0);
        let last = (times.includes_end() && end != after.unwrap_or(t0)).then_some(end);
        let between = std::iter::from_fn(move || times.next.filter(|_| end != t0).inspect(|&time| times.pass(time)));
        start.into_iter().chain(between).chain(last)
    }

    /// For a run whose times are at most of the size `reach`.
    pub(in crate::driver) fn check(&self, reach: S) -> Result<(), Error> {
        match &self.0 {
            Schedule::At(times) if times.iter().any(|t| !t.is_finite()) => {
                Err(Error::invalid("the output times", "they must be finite"))
            }
            _ => self.check_interval(reach),
        }
    }

    fn check_interval(&self, reach: S) -> Result<(), Error> {
        match self.0 {
            Schedule::Every(dt) if !(dt.is_finite() && dt > reach * S::epsilon() * LEAST_INTERVAL) => {
                Err(Error::invalid(
                    "the output interval",
                    format!("it is {dt:?}; it must be positive, and well above the rounding of the times"),
                ))
            }
            _ => Ok(()),
        }
    }
}

/// Walks through the times of output on the way to one end.
pub(in crate::driver) struct OutputTimes<'a, S: Scalar> {
    outputs: &'a Outputs<S>,
    grid: Option<Grid<S>>,
    direction: S,
    end: S,
    /// The next time, if it is not past the end.
    next: Option<S>,
}

impl<'a, S: Scalar> OutputTimes<'a, S> {
    /// The times beyond those `reported`, for a run that began at `t0`.
    pub fn new(outputs: &'a Outputs<S>, t0: S, direction: S, end: S, reported: S) -> Self {
        let grid = if let Schedule::Every(dt) = outputs.0 { Some(Grid::new(t0, dt)) } else { None };
        let mut times = Self { outputs, grid, direction, end, next: None };
        times.pass(reported);
        times
    }

    pub fn check_interval(&self, reach: S) -> Result<(), Error> {
        self.outputs.check_interval(reach)
    }

    pub fn includes_start(&self, t: S) -> bool {
        if let Schedule::At(times) = &self.outputs.0 { times.contains(&t) } else { true }
    }

    pub fn includes_end(&self) -> bool {
        !matches!(self.outputs.0, Schedule::At(_))
    }

    pub fn includes_step(&self, steps: u64) -> bool {
        matches!(self.outputs.0, Schedule::Steps(count) if steps.is_multiple_of(count))
    }

    /// The next time, if it is no later than `t`.
    #[inline]
    pub fn next_up_to(&self, t: S) -> Option<S> {
        self.next.filter(|&next| (next - t) * self.direction <= S::zero())
    }

    /// Moves to the first time beyond `t`.
    pub fn pass(&mut self, t: S) {
        let (direction, forward) = (self.direction, self.direction > S::zero());
        let is_beyond = |a: S, b: S| (a - b) * direction > resolution(b);
        let next = match &self.outputs.0 {
            Schedule::Every(_) => self.grid.and_then(|grid| {
                let count = grid.nearest(t);
                let nearest = grid.time(count);
                let next = if is_beyond(nearest, t) { nearest } else { grid.time(count + S::Wide::of(direction)) };
                is_beyond(self.end, next).then_some(next)
            }),
            Schedule::At(times) if forward => times.get(times.partition_point(|&time| time <= t)).copied(),
            Schedule::At(times) => times[..times.partition_point(|&time| time < t)].last().copied(),
            Schedule::Steps(_) => None,
        };
        self.next = next.filter(|&next| (self.end - next) * direction >= S::zero());
    }
}
