//! How well a run conserves what it should.

use fparith::{Real, Scalar};
use methods::Sample;
use problems::{Invariant, Problem};

use crate::{largest, norm};

/// An invariant smaller than this share of its terms counts as zero, and is measured against the terms.
const CANCELLED: f64 = 1e-6;

/// The error of one invariant, relative to its value at the start; or to the size of its terms if they cancel; or
/// absolute if those are zero or unknown.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct InvariantError {
    /// The invariant's name.
    pub name: String,
    /// The error at the last sample. It has a sign if the invariant has one component.
    pub last: f64,
    /// The largest size of the error over all samples.
    pub largest: f64,
}

/// Follows the errors of a problem's invariants. They are evaluated in the wide type, on the state with its
/// compensation, so the measure adds no noise of its own.
#[derive(Clone)]
pub struct Drift<S: Scalar = f64> {
    invariants: Vec<Followed<S>>,
    errors: Vec<InvariantError>,
}

#[derive(Clone)]
struct Followed<S: Scalar> {
    invariant: Invariant<S>,
    start: Vec<S::Wide>,
    /// What its error is divided by.
    scale: f64,
    /// The last error with a sign: that of several components is their sum, scaled as their norm is.
    signed_error: f64,
}

impl<S: Scalar> Drift<S> {
    /// Starts from the problem's own start.
    pub fn new(problem: &Problem<S>) -> Self {
        let y0: Vec<S::Wide> = problem.y0.iter().map(|&y| Real::of(y)).collect();
        let start = |invariant: &Invariant<S>| {
            let value = invariant.evaluate(Real::of(problem.t0), &y0);
            let size = norm(value.iter().map(|x| x.to_f64()));
            let scale = if size > CANCELLED * invariant.magnitude() { size } else { invariant.magnitude() };
            Followed {
                invariant: invariant.clone(),
                start: value,
                scale: if scale > 0.0 { scale } else { 1.0 },
                signed_error: 0.0,
            }
        };
        let error =
            |invariant: &Invariant<S>| InvariantError { name: invariant.name().into(), last: 0.0, largest: 0.0 };
        Self {
            invariants: problem.invariants.iter().map(start).collect(),
            errors: problem.invariants.iter().map(error).collect(),
        }
    }

    /// Takes over the largest errors of an earlier part of the run, in the order of [`Drift::errors`].
    pub fn with_largest(mut self, largest: &[f64]) -> Self {
        self.errors.iter_mut().zip(largest).for_each(|(error, &largest)| error.largest = largest);
        self
    }

    /// Evaluates the invariants in another way from here on, against the same start.
    #[doc(hidden)]
    pub fn follow(&mut self, invariants: &[Invariant<S>]) {
        self.invariants.iter_mut().zip(invariants).for_each(|(followed, new)| followed.invariant = new.clone());
    }

    /// Measures a sample.
    pub fn record(&mut self, sample: &Sample<S>) {
        self.record_wide(Real::of(sample.t), &sample.wide());
    }

    pub(crate) fn record_wide(&mut self, t: S::Wide, y: &[S::Wide]) {
        for (Followed { invariant, start, scale, signed_error }, error) in
            self.invariants.iter_mut().zip(&mut self.errors)
        {
            let change: Vec<f64> = invariant
                .evaluate(t, y)
                .iter()
                .zip(&*start)
                .map(|(&now, &then)| (now - then).to_f64() / *scale)
                .collect();
            *signed_error = change.iter().sum::<f64>() / (change.len() as f64).sqrt();
            error.last = if let [only] = change[..] { only } else { norm(change) };
            error.largest = largest([error.largest, error.last]);
        }
    }

    /// Unlike a norm, it has the mean zero if it is unbiased.
    pub(crate) fn first_signed_error(&self) -> Option<f64> {
        self.invariants.first().map(|followed| followed.signed_error)
    }

    /// The errors, in the order of the problem's invariants.
    pub fn errors(&self) -> &[InvariantError] {
        &self.errors
    }
}

impl<S: Scalar> std::fmt::Debug for Drift<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.errors.fmt(f)
    }
}
