//! Choosing the size of each step.

mod controller;
mod first_step;
mod steps;
mod suggestion;
mod tolerance;

pub(crate) use controller::{Controller, Verdict};
pub(crate) use steps::Mode;
pub use steps::{Rule, Steps};
pub(crate) use tolerance::{Accuracy, Tolerance};
