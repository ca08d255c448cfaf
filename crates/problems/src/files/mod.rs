//! Files as people save them.

mod bodies;
mod cells;
mod number;
mod sheet;
mod text;

pub use sheet::Sheet;
pub use text::read_text;
