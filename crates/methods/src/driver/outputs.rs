//! When a run reports, and to whom.

use std::ops::ControlFlow;

use fparith::{Real, Scalar};

use crate::{Error, Integrator};

/// The solution at one time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample<S = f64> {
    /// The time.
    pub t: S,
    /// The state.
    pub y: Vec<S>,
    /// What rounding has left out of `y`: the method carries `y + compensation`. Zero for interpolated samples.
    pub compensation: Vec<S>,
    /// The estimated round-off error of each component; empty unless [asked for](Integrator::with_roundoff).
    pub roundoff: Vec<S>,
}

impl<S: Scalar> Sample<S> {
    /// `y + compensation`, in a type that can hold it.
    pub fn wide(&self) -> Vec<S::Wide> {
        self.y.iter().zip(&self.compensation).map(|(&y, &e)| S::Wide::of(y) + S::Wide::of(e)).collect()
    }

    /// The state as a vector.
    #[cfg(feature = "nalgebra")]
    pub fn vector(&self) -> nalgebra::DVector<S> {
        nalgebra::DVector::from_column_slice(&self.y)
    }
}

/// Watches a run. A closure `|sample: &Sample<S>|` is one, and so is `()`.
///
/// `Break` cancels the run, which can then be continued as if nothing had happened.
pub trait Observer<S: Scalar> {
    /// Called at each output time.
    fn output(&mut self, _sample: &Sample<S>) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// Called at each event, with the state before its action.
    fn event(&mut self, _name: &str, _sample: &Sample<S>) {}

    /// Called after each step.
    fn step(&mut self, _run: &Integrator<S>) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

impl<S: Scalar> Observer<S> for () {}

impl<S: Scalar, F: FnMut(&Sample<S>)> Observer<S> for F {
    fn output(&mut self, sample: &Sample<S>) -> ControlFlow<()> {
        self(sample);
        ControlFlow::Continue(())
    }
}

/// An observer that keeps everything.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trajectory<S = f64> {
    /// The outputs.
    pub samples: Vec<Sample<S>>,
    /// The events, by name.
    pub events: Vec<(String, Sample<S>)>,
}

impl<S> Default for Trajectory<S> {
    fn default() -> Self {
        Self { samples: Vec::new(), events: Vec::new() }
    }
}

impl<S: Scalar> Observer<S> for Trajectory<S> {
    fn output(&mut self, sample: &Sample<S>) -> ControlFlow<()> {
        self.samples.push(sample.clone());
        ControlFlow::Continue(())
    }

    fn event(&mut self, name: &str, sample: &Sample<S>) {
        self.events.push((name.into(), sample.clone()));
    }
}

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
        sort(&mut times, |&t| t);
        Self(Schedule::At(times))
    }

    /// The start, every `count`-th step, and the end.
    pub fn steps(count: u64) -> Self {
        Self(Schedule::Steps(count.max(1)))
    }

    pub(super) fn check(&self, origin: S, end: S) -> Result<(), Error> {
        match &self.0 {
            Schedule::Every(dt) if !(dt.is_finite() && *dt > origin.abs().max(end.abs()) * S::epsilon() * 8.0) => {
                Err(Error::invalid(
                    "the output interval",
                    format!("it is {dt:?}; it must be positive, and well above the rounding of the times"),
                ))
            }
            Schedule::At(times) if times.iter().any(|t| !t.is_finite()) => {
                Err(Error::invalid("the output times", "they must be finite"))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn includes_start(&self, t: S) -> bool {
        if let Schedule::At(times) = &self.0 { times.contains(&t) } else { true }
    }

    pub(super) fn includes_end(&self) -> bool {
        !matches!(self.0, Schedule::At(_))
    }

    pub(super) fn includes_step(&self, steps: u64) -> bool {
        matches!(self.0, Schedule::Steps(count) if steps.is_multiple_of(count))
    }
}

/// Sorts by time, with anything that is not finite last.
pub(super) fn sort<T, S: Scalar>(items: &mut [T], time: impl Fn(&T) -> S) {
    let key = |item: &T| if time(item).is_finite() { time(item) } else { S::of(f64::INFINITY) };
    items.sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal));
}

/// Walks through the output times of one run.
pub(super) struct Cursor<'a, S: Scalar> {
    pub outputs: &'a Outputs<S>,
    /// The start and the interval as the decimals that they were typed as, so that 3 × 0.1 is 0.3.
    grid: [S::Wide; 2],
    direction: S,
    end: S,
    /// The next time, if it is not past the end.
    pub next: Option<S>,
}

impl<'a, S: Scalar> Cursor<'a, S> {
    pub fn new(outputs: &'a Outputs<S>, origin: S, direction: S, end: S, reported: S) -> Self {
        let as_typed = |x: S| S::Wide::from_decimal(&x.to_decimal()).unwrap_or(Real::of(x));
        let grid = if let Schedule::Every(dt) = outputs.0 { [origin, dt].map(as_typed) } else { [Real::zero(); 2] };
        let mut cursor = Self { outputs, grid, direction, end, next: None };
        cursor.pass(reported);
        cursor
    }

    /// Moves to the first time beyond `t`.
    pub fn pass(&mut self, t: S) {
        let (direction, forward) = (self.direction, self.direction > S::zero());
        let is_beyond = |a: S, b: S| (a - b) * direction > b.abs() * S::epsilon() * 2.0;
        let next = match &self.outputs.0 {
            Schedule::Every(_) => {
                let [origin, dt] = self.grid;
                let nearest = ((S::Wide::of(t) - origin) / dt).round();
                let time = |index: S::Wide| grid_time::<S>(origin + index * dt);
                let next =
                    if is_beyond(time(nearest), t) { time(nearest) } else { time(nearest + S::Wide::of(direction)) };
                is_beyond(self.end, next).then_some(next)
            }
            Schedule::At(times) if forward => times.get(times.partition_point(|&time| time <= t)).copied(),
            Schedule::At(times) => times[..times.partition_point(|&time| time < t)].last().copied(),
            Schedule::Steps(_) => None,
        };
        self.next = next.filter(|&next| (self.end - next) * direction >= S::zero());
    }
}

/// Rounds a time of the grid. A type with no wider one has rounded already, so it moves to a short decimal nearby.
fn grid_time<S: Scalar>(wide: S::Wide) -> S {
    let t = S::of(wide);
    if S::Wide::BITS > S::BITS {
        return t;
    }
    let short = S::from_decimal(&t.to_f64().to_decimal());
    short.into_iter().find(|&short| (short - t).abs() <= t.abs() * S::epsilon() * 2.0).unwrap_or(t)
}
