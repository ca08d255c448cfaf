//! What a run reports, and to whom.

use std::ops::ControlFlow;

use fparith::{Real, Scalar};

use crate::{Chaos, Integrator};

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
    /// The derivative of `y` by each of the run's [tangents](Integrator::with_tangents). The sample of an event has none.
    pub tangents: Vec<Vec<S>>,
    /// Where an event has stopped the run: the derivative of its time by each. `tangents` are then those of the state at
    /// that moving time. Otherwise it is empty.
    pub time_tangents: Vec<S>,
    /// What the run's [indicators](Integrator::with_indicators) show. The sample of an event has none.
    pub chaos: Option<Chaos>,
}

impl<S: Scalar> Sample<S> {
    pub(crate) fn empty(t: S) -> Self {
        let [y, compensation, roundoff, time_tangents] = Default::default();
        Self { t, y, compensation, roundoff, tangents: Vec::new(), time_tangents, chaos: None }
    }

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

    /// Into how many parts to cut the step after so many, for [`Observer::sketch`]. Once it is 1, it must stay so.
    #[doc(hidden)]
    fn parts_of_a_step(&self, _steps: u64) -> u32 {
        1
    }

    /// Called with points of a step's interpolant before anything else of it, so also with some beyond an event.
    #[doc(hidden)]
    fn sketch(&mut self, _t: S, _y: &[S]) {}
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
