//! Text for people and programs. Unlike `println!`, nothing here panics when a pipe closes.

use std::io::Write;

use fparith::Scalar;
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::Value;

use crate::failure::{Failure, Result};

/// Writes a line to standard error. If that fails there is nobody left to tell.
macro_rules! tell {
    ($($argument:tt)*) => {{
        use std::io::Write;
        let _ = writeln!(std::io::stderr(), $($argument)*);
    }};
}

/// Writes a line to standard output.
pub fn say(text: impl std::fmt::Display) -> Result {
    writeln!(std::io::stdout().lock(), "{text}").map_err(|error| Failure::writing("to standard output", error))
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

/// A labelled line of a summary.
pub fn entry(label: &str, text: impl std::fmt::Display) -> String {
    format!("{label:<17} {text}")
}

/// A JSON number with every digit; null if it is not finite.
pub fn number<S: Scalar>(value: S) -> Value {
    value.to_decimal().parse().map_or(Value::Null, Value::Number)
}

/// A CSV cell that a spreadsheet will take for text.
pub fn csv_text(text: &str) -> String {
    let guarded = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{text}") } else { text.into() };
    if guarded.contains([',', ';', '"', '\n', '\t']) {
        format!("\"{}\"", guarded.replace('"', "\"\""))
    } else {
        guarded
    }
}

/// A bar on standard error. It shows only if that is a terminal.
pub fn progress_bar(length: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}  {eta} left")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(length).with_style(style).with_finish(indicatif::ProgressFinish::AndClear)
}
