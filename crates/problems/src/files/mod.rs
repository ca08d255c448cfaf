//! Files as people save them.

mod bodies;
mod number;
mod sheet;
mod text;

pub use sheet::Sheet;
pub use text::read_text;
