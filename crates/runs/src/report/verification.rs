//! How many digits of a run are right.

use super::{Dominant, Report};
use crate::Note;

/// An error of this share of a component's size draws a warning.
const LARGE_ERROR: f64 = 0.01;
/// From this share on, the estimate of the round-off has as good as stopped growing.
const SATURATED: f64 = 0.03;
/// That estimate can be too small by about this factor.
const ESTIMATE_SPREAD: f64 = 8.0;
/// Anything smaller is lost to underflow, in `f32` and in the other types.
const UNDERFLOW: [f64; 2] = [1e-30, 1e-290];

/// The errors of a run's last state, against other runs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verification {
    /// The absolute error of each component of [`Report::state`].
    pub errors: Vec<f64>,
    /// That of the time, which counts if an event has stopped the run.
    pub time_error: f64,
    /// What it was checked against, in words.
    pub reference: String,
    /// The largest error of any sensitivity or column of the matrix, over its largest component; if they were checked.
    pub derivative_error: Option<f64>,
    /// The events that the first of the other runs has found.
    pub(crate) events: u64,
    /// Of each component as those have seen it, with its change in a step; for one that ends at zero, a small share of
    /// its largest value.
    pub(crate) sizes: Vec<f64>,
}

impl Report {
    pub(super) fn digits_of(&self, size: f64, error: f64) -> u32 {
        let most = f64::from(self.bits) * std::f64::consts::LOG10_2;
        (if error == 0.0 { most } else { (size.abs() / error).log10().min(most) }) as u32
    }

    /// That of a component with its change in a step, since it may just be passing zero.
    fn size(&self, k: usize) -> f64 {
        self.verification.as_ref().map_or(0.0, |verification| verification.sizes[k]).max(self.sizes[k])
    }

    /// The right digits of each component of the state, if the run was verified. One that ends near zero has few or
    /// none, however small its error is.
    pub fn right_digits(&self) -> Option<Vec<u32>> {
        let errors = &self.verification.as_ref()?.errors;
        Some(self.state.iter().zip(errors).map(|(y, &error)| self.digits_of(y.number.value, error)).collect())
    }

    /// The same for the time.
    pub fn right_digits_of_time(&self) -> Option<u32> {
        Some(self.digits_of(self.t.value, self.verification.as_ref()?.time_error))
    }

    /// The fewest digits that round-off leaves of any component, if it was estimated. A component that is passing zero
    /// counts with its change in a step.
    pub fn digits_after_roundoff(&self) -> Option<u32> {
        self.roundoffs.iter().enumerate().map(|(k, &error)| self.digits_of(self.size(k), error)).min()
    }

    /// The component in which some errors are the largest share of its size, and that share.
    fn weakest(&self, errors: &[f64]) -> Option<(usize, f64)> {
        let underflow = UNDERFLOW[usize::from(self.bits >= 53)];
        let shares = errors.iter().enumerate().map(|(k, error)| error / self.size(k).max(underflow));
        shares.enumerate().max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Which error is the larger in the least accurate component, if both were measured.
    pub fn dominant_error(&self) -> Option<Dominant> {
        let errors = &self.verification.as_ref().filter(|_| self.truncation.is_some())?.errors;
        let ((k, share), (_, roundoff_share)) = (self.weakest(errors)?, self.weakest(&self.roundoffs)?);
        // The estimate leaves out the last rounding, of the result itself.
        let roundoff = self.roundoffs[k].max(self.size(k) * self.epsilon);
        Some(if share > SATURATED && roundoff_share > SATURATED {
            Dominant::Both
        } else if errors[k] > ESTIMATE_SPREAD * roundoff {
            Dominant::Truncation
        } else {
            Dominant::RoundOff
        })
    }

    /// What the verification has found that must not be overlooked.
    pub(crate) fn doubts(&self) -> Vec<Note> {
        let Some(Verification { errors, reference, events, .. }) = &self.verification else { return Vec::new() };
        // Without a step, nothing tells a component that is passing zero from one that is wrong.
        let large = self.weakest(errors).filter(|&(_, share)| share > LARGE_ERROR && self.statistics.steps > 0).map(
            |(k, _)| {
                let (name, error) = (&self.state[k].name, methods::insight::readable(errors[k], 2));
                format!(
                    "the result is not to be trusted: {name} is off by about {error}, against {reference}; --verify \
                 says whether smaller steps or a wider --precision would help"
                )
            },
        );
        let miscounted = (*events != self.event_count()).then(|| {
            format!(
                "the run has {} events, but one with {reference} has {events}; try smaller steps",
                self.event_count()
            )
        });
        large.into_iter().chain(miscounted).map(Note::warning).chain(self.doubt_of_derivatives()).collect()
    }
}
