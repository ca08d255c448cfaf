//! Pictures of runs and analyses, as SVG, PNG, an interactive HTML page, an animated GIF or terminal text. The font is
//! built in, and no C library is needed.
//!
//! ```
//! use figures::{Recorder, View};
//!
//! let mut recorder = Recorder::new(View::Series, &["u".into()], &[])?;
//! for n in 0..1_000_000 {
//!     let t = 1e-3 * f64::from(n);
//!     recorder.push(t, &[t.sin() * (-t / 400.0).exp()]);
//! }
//! let svg = recorder.figure("A damped oscillation").to_svg()?;
//! assert!(svg.contains("A damped oscillation") && svg.len() < 200_000);
//! # Ok::<(), figures::Error>(())
//! ```

mod colors;
mod fates;
mod figure;
mod geometry;
mod kinds;
mod recorder;
mod region;
mod render;
mod scale;

pub use figure::{Figure, Mark, Panel};
pub use recorder::{AxisOptions, Channel, Recorder, View};

/// A figure that cannot be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// What is asked for is not in the data, or the format is unknown.
    #[error("{0}")]
    Invalid(String),
    /// Drawing or encoding failed.
    #[error("cannot draw the figure: {0}")]
    Drawing(String),
    /// The file cannot be written.
    #[error("cannot write {}: {source}", .path.display())]
    #[non_exhaustive]
    File {
        /// The file.
        path: std::path::PathBuf,
        /// The system's reason.
        source: std::io::Error,
    },
}

impl Error {
    fn drawing(error: impl std::fmt::Display) -> Self {
        Self::Drawing(error.to_string())
    }
}
