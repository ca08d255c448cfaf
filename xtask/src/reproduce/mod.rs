//! `reproduce`: the papers' experiments, as Markdown tables of their figures beside ours.

pub mod chin_chen;
mod drawings;
pub mod harmonic;
mod planets;
pub mod roundoff;
pub mod sdirk;
pub mod vibrations;

use crate::Result;

type Experiment = fn(bool) -> Result;

/// Each experiment's name, and the function that takes `quick`.
pub const EXPERIMENTS: [(&str, Experiment); 8] = [
    ("thesis", roundoff::thesis_tables),
    ("law", roundoff::brouwers_law),
    ("sdirk", sdirk::tables),
    ("harmonic", harmonic::table),
    ("chin-chen", chin_chen::tables),
    ("planets", planets::table),
    ("vibrations", vibrations::tables),
    ("figures", drawings::draw),
];

/// Runs the experiments named, or all.
///
/// # Errors
/// A run fails, or a figure cannot be written.
pub fn run(only: &[String], quick: bool) -> Result {
    let chosen: Vec<_> = EXPERIMENTS
        .iter()
        .filter(|experiment| only.is_empty() || only.iter().any(|name| name == experiment.0))
        .collect();
    for (n, (name, experiment)) in chosen.iter().enumerate() {
        eprintln!(
            "[{}/{}] {name}{}",
            n + 1,
            chosen.len(),
            if quick { " (quick: the papers' figures may be for longer runs)" } else { "" }
        );
        experiment(quick)?;
    }
    Ok(())
}

/// Prints the head of a table; the columns are parted by ` | `.
fn head(title: &str, columns: &str) {
    println!("\n{title}\n\n| {columns} |\n|{}", "---|".repeat(columns.matches(" | ").count() + 1));
}

fn small(value: Option<f64>) -> String {
    value.map_or("-".into(), |value| format!("{value:.0e}"))
}
