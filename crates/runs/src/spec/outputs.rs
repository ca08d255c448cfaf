//! What a run measures, and where it writes.

use std::path::PathBuf;
use std::time::Duration;

use fparith::Scalar;
use methods::Outputs;
use problems::Problem;
use serde::{Deserialize, Serialize};

use super::{moment, time};
use crate::{Error, Result};

const CHECKPOINT_SECONDS: f64 = 30.0;
const MAX_CHECKPOINT_SECONDS: f64 = 1e9;

/// The outputs of a [`Spec`](crate::Spec). None of them changes the trajectory.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct OutputSpec {
    /// Rows at the start, at each multiple of this interval, and at the end.
    pub every: Option<String>,
    /// Rows at these times or dates.
    pub at: Vec<String>,
    /// Add the orbital elements of each body round its primary, or else the heaviest, to the rows.
    pub elements: bool,
    /// Add the relative error of each invariant to the rows.
    pub invariants: bool,
    /// Estimate the accumulated round-off error.
    pub roundoff: bool,
    /// Do that, and count the right digits by other runs, however long this one is.
    pub verify: bool,
    /// Do not count them, as is otherwise done after a short run.
    pub no_verify: bool,

    /// The CSV file for the rows, or `-` for standard output. Without `every` or `at` it gets every step.
    pub output: Option<PathBuf>,
    /// Whether rows that have times but no file go to standard output.
    pub to_standard_output: bool,
    /// Save the run here: at the start, at intervals, at the end, and when it is interrupted. An earlier checkpoint
    /// and earlier rows are first moved aside.
    pub checkpoint: Option<PathBuf>,
    /// The seconds between checkpoints; by default 30.
    pub checkpoint_every: Option<f64>,
    /// Go on from the checkpoint, if there is one of the same run.
    pub resume: bool,
    /// Files that the caller will make from the result, such as a plot. They are checked like the run's own, and a
    /// resumed run says which it leaves out of date.
    pub derived: Vec<PathBuf>,
}

impl OutputSpec {
    /// Whether times are given for the rows.
    pub fn has_times(&self) -> bool {
        self.every.is_some() || !self.at.is_empty()
    }

    pub(crate) fn estimates_roundoff(&self) -> bool {
        self.roundoff || self.verify
    }

    /// What is measured and when, apart from where it goes.
    pub(crate) fn without_files(&self) -> Self {
        let Self { every, at, elements, invariants, roundoff, verify, .. } = self.clone();
        Self { every, at, elements, invariants, roundoff, verify, ..Self::default() }
    }

    pub(crate) fn checkpoint_interval(&self) -> Result<Duration> {
        let seconds = self.checkpoint_every.unwrap_or(CHECKPOINT_SECONDS);
        let interval = Duration::try_from_secs_f64(seconds).ok().filter(|_| seconds <= MAX_CHECKPOINT_SECONDS);
        interval.ok_or_else(|| Error::invalid("--checkpoint-every must be from 0 to 1e9 seconds"))
    }

    /// The times that are given, if any are.
    pub(crate) fn times<S: Scalar>(&self, problem: &Problem<S>, end: S) -> Result<Option<Outputs<S>>> {
        if let Some(text) = &self.every {
            if !self.at.is_empty() {
                return Err(Error::invalid("give --every or --at, not both"));
            }
            let interval = time("--every", text, problem)?;
            return Ok(Some(Outputs::every(if end < problem.t0 { interval.abs() } else { interval })));
        }
        let times = self.at.iter().map(|text| moment("--at", text, problem)).collect::<Result<Vec<S>>>()?;
        let is_outside = |&&t: &&S| t < problem.t0.min(end) || t > problem.t0.max(end);
        // A run with a checkpoint may be extended to them.
        if let Some(t) = times.iter().find(is_outside).filter(|_| self.checkpoint.is_none()) {
            return Err(Error::invalid(format!(
                "--at {t} lies outside the run from {} to {end}; remove it, or change --until",
                problem.t0
            )));
        }
        Ok((!times.is_empty()).then(|| Outputs::at(times)))
    }
}
