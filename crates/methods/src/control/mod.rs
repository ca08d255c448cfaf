//! Choosing the size of each step. The controller keeps the size; each law has a file of its own.

mod controller;
mod first_step;
mod gauge;
mod hall;
mod held;
mod noise;
mod predictive;
mod steps;
mod suggestion;
mod survey;
mod time_scale;
mod tolerance;

pub(crate) use controller::{Attempt, Controller, Verdict};
pub(crate) use gauge::{Floor, Gauge, NO_TIME};
pub(crate) use noise::{Noise, Place};
pub(crate) use steps::Mode;
pub use steps::{Rule, Steps};
pub(crate) use tolerance::{Accuracy, Tolerance};
