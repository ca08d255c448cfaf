//! `order`: rates of convergence.

use std::path::PathBuf;

use clap::Args;
use figures::{Figure, Panel};
use serde_json::json;

use crate::console::{readable, row, say, table};
use crate::failure::Result;
use crate::options::{MethodOptions, ProblemOptions, count};

#[derive(Args)]
#[command(
    after_help = "Errors are against the exact solution (a model states one with `exact x = ...`), or else a finer run.

Example:
  brouwer order kepler --until 6 --method verlet,pefrl,gauss6 --plot order.svg"
)]
pub struct Options {
    #[command(flatten)]
    problem: ProblemOptions,
    #[command(flatten)]
    method: MethodOptions,
    /// The steps of the coarsest run
    #[arg(long, value_name = "N", value_parser = count, default_value = "100", help_heading = None)]
    steps: u64,
    /// The step of the coarsest run, shortened to fit the span
    #[arg(long, value_name = "H", conflicts_with = "steps", help_heading = None)]
    step: Option<String>,
    /// The number of runs; each halves the step
    #[arg(long, value_name = "N", default_value = "5", help_heading = None)]
    levels: u32,
    /// Draw error against step
    #[arg(long, value_name = "FILE", value_parser = crate::plotting::still_path, help_heading = None)]
    plot: Option<PathBuf>,
    /// Print a JSON list
    #[arg(long, help_heading = None)]
    json: bool,
}

pub fn execute(options: &Options) -> Result {
    let mut spec = options.problem.spec(&options.method)?;
    (spec.steps.step, spec.steps.steps) = (options.step.clone(), Some(options.steps));
    spec.outputs.derived.extend(options.plot.clone());
    let studies = runs::studies::order(&spec, options.levels)?;
    let levels = || studies.iter().flat_map(|study| study.levels.iter().map(move |level| (&study.card, level)));
    if options.json {
        say(levels().map(|(card, level)| json!({"method": card.name, "step": level.step, "error": level.error, "rate": level.rate})).collect::<serde_json::Value>())?;
    } else {
        let rate = |rate: Option<f64>| rate.map_or(String::new(), |rate| format!("{rate:.2}"));
        let rows = levels().map(|(card, level)| {
            vec![
                card.name.clone(),
                card.order.to_string(),
                readable(level.step, 5),
                readable(level.error, 4),
                rate(level.rate),
            ]
        });
        say(table(&[row(&["method", "order", "step", "error", "rate"])].into_iter().chain(rows).collect::<Vec<_>>()))?;
    }
    let Some(path) = &options.plot else { return Ok(()) };
    let panel =
        Panel::convergence(studies.iter().map(|study| (study.card.name.as_str(), study.card.order, &study.levels[..])));
    crate::plotting::save_figure(&Figure::new(&spec.title(), [panel]), path, options.json)
}
