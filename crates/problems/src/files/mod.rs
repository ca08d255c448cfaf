//! Files as people save them.

mod bodies;
mod cells;
mod measurements;
mod number;
mod points;
mod records;
mod row;
mod sheet;
mod text;

pub use bodies::is_astronomical;
pub(crate) use bodies::{
    Listed, Listing, Origin, Place, Reading, Selection, Units, is_called, read_columns, read_listing, read_selected,
};
pub use measurements::{Measurement, Measurements};
pub(crate) use points::Points;
pub use sheet::Sheet;
pub use text::read_text;
