//! Options that several commands share, and their places in a [`runs::Spec`].

mod bodies;
mod derivatives;
mod method;
mod picture;
mod problem;
mod steps;

pub use bodies::EncounterOptions;
pub use derivatives::{DerivativeOptions, IndicatorOptions};
pub use method::MethodOptions;
pub use picture::PictureOptions;
pub use problem::ProblemOptions;
pub use steps::{StepOptions, count};

/// The names in some lists. A comma in brackets belongs to its name, as in `u[1,2]`.
pub fn names(lists: &[String]) -> Vec<String> {
    let split = |list: &String| {
        let mut is_in_brackets = false;
        let parts = list.split(|c| {
            is_in_brackets = (is_in_brackets || c == '[') && c != ']';
            c == ',' && !is_in_brackets
        });
        parts.map(|name| name.trim().into()).collect::<Vec<String>>()
    };
    lists.iter().flat_map(split).collect()
}
