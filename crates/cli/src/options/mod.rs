//! Options that several commands share.

#[macro_use]
mod problem;
mod method;
mod picture;
mod steps;
mod sweep;

pub use method::{MethodOptions, VariantName, named_methods};
pub use picture::PictureOptions;
pub use problem::{Precision, ProblemOptions, time};
pub use steps::{StepOptions, count};
pub use sweep::Sweep;
