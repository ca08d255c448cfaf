//! Options that several commands share, and their places in a [`runs::Spec`].

mod bodies;
mod method;
mod picture;
mod problem;
mod steps;

pub use bodies::EncounterOptions;
pub use method::MethodOptions;
pub use picture::PictureOptions;
pub use problem::ProblemOptions;
pub use steps::{StepOptions, count};
