//! Methods that solve equations for their stages.

mod bdf2;
mod defect;
mod diagonal;
pub(crate) mod gauss;
mod harmonic;
mod newton;
mod radau;

pub(crate) use bdf2::Bdf2;
pub(crate) use diagonal::DiagonallyImplicit;
pub(crate) use harmonic::Harmonic;
pub(crate) use newton::iterate_to_round_off;
pub(crate) use radau::Radau;
