//! Text for people and programs. Unlike `println!`, nothing here panics when a pipe closes.

use std::fmt::Display;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
pub use methods::insight::readable;
use runs::{Note, Observer};

use crate::failure::{Failure, Result};

const BAR_LENGTH: u64 = 1000;
/// Work that is over sooner shows no bar.
const BAR_DELAY: Duration = Duration::from_millis(200);

/// Writes a line to standard error. If that fails there is nobody left to tell.
macro_rules! tell {
    ($($argument:tt)*) => {{
        use std::io::Write;
        let _ = writeln!(std::io::stderr(), $($argument)*);
    }};
}

/// Writes a line to standard output.
pub fn say(text: impl Display) -> Result {
    let mut out = BufWriter::new(std::io::stdout().lock());
    writeln!(out, "{text}").and_then(|()| out.flush()).map_err(|error| Failure::writing("to standard output", error))
}

pub fn is_standard_output(path: &Path) -> bool {
    path == Path::new("-")
}

/// Writes a whole file, or `-`.
pub fn write(path: &Path, text: &str) -> Result {
    if is_standard_output(path) {
        return say(text.trim_end());
    }
    std::fs::write(path, text).map_err(|error| Failure::writing(path.display(), error))
}

/// Aligned columns: the first to the left, the others to the right.
pub fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().filter_map(|row| Some(row.get(column)?.chars().count())).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let cell = |(column, text): (usize, &String)| {
        if column == 0 { format!("{text:<0$}", widths[0]) } else { format!("{text:>0$}", widths[column]) }
    };
    rows.iter()
        .map(|row| row.iter().enumerate().map(cell).collect::<Vec<_>>().join("  ").trim_end().to_string())
        .collect::<Vec<_>>()
        .join("\n")
}

pub fn row(cells: &[&str]) -> Vec<String> {
    cells.iter().map(|&cell| cell.into()).collect()
}

/// Such as "1 step" or "2 steps".
pub fn counted(count: impl Display, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

/// A labelled line of a summary.
pub fn entry(label: &str, text: impl Display) -> String {
    format!("{label:<17} {text}")
}

/// Notes and a bar of progress, on standard error. The bar shows only if that is a terminal.
pub struct Terminal(ProgressBar);

impl Terminal {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}  {eta} left")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        Self(ProgressBar::new(BAR_LENGTH).with_style(style).with_finish(indicatif::ProgressFinish::AndClear))
    }

    pub fn clear(&self) {
        self.0.finish_and_clear();
    }
}

impl Observer for Terminal {
    fn note(&mut self, note: &Note) {
        match self.0.elapsed() > BAR_DELAY {
            true => self.0.suspend(|| tell!("{note}")),
            false => tell!("{note}"),
        }
    }

    fn progress(&mut self, share: f64, place: &dyn Display) {
        if !self.0.is_hidden() && self.0.elapsed() > BAR_DELAY {
            self.0.set_position((share * BAR_LENGTH as f64) as u64);
            self.0.set_message(place.to_string());
        }
    }
}
