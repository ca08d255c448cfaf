//! Puts a problem of bodies together: from a first listing of them and those that are added, at one date, in one set of
//! axes, under the forces that are asked for. What is public here is for `runs`; it is no part of the public interface.

mod adjustments;
mod axes;
mod bringing;
mod date;
mod known;
mod laws;
mod request;
mod roster;
mod scene;
mod stage;
mod systems;

pub(crate) use axes::Axes;
pub(crate) use date::{Day, LEAST_JULIAN_DATE, MODIFIED, is_month};
pub use date::{date_text, julian_date, looks_like_date};
pub(crate) use known::Id;
pub(crate) use laws::{PROPERTIES, is_parameter, with_defaults};
pub use request::{Part, Request};
pub(crate) use scene::{Base, VOTERS, problem};
pub(crate) use systems::{FORCES_OF_THE_EPHEMERIS, solar_system};

pub use crate::celestial::OwnForce;
pub use crate::files::is_astronomical;
