//! When a run reports, to whom, and how far it has done so.

mod observer;
mod reporter;
mod schedule;

pub use observer::{Observer, Sample, Trajectory};
pub(super) use reporter::Reporter;
pub(super) use schedule::OutputTimes;
pub use schedule::Outputs;
