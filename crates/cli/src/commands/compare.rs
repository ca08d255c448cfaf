//! `compare`: error against work.

use std::path::PathBuf;

use analysis::Trial;
use clap::Args;
use figures::{Figure, Panel};
use runs::studies::{self, Comparison};
use serde_json::{Value, json};

use crate::console::{Terminal, readable, row, say, table};
use crate::failure::{Failure, Result};
use crate::options::{MethodOptions, ProblemOptions};

#[derive(Args)]
#[command(after_help = "Examples:
  brouwer compare outer-solar-system --until 1e5 --method gauss16,abah1064,co1035 --step 200,100,50
  brouwer compare hires --method radau5,radau9,sdirk3 --rtol 1e-3,1e-6,1e-9 --plot work.png")]
pub struct Options {
    #[command(flatten)]
    problem: ProblemOptions,
    #[command(flatten)]
    method: MethodOptions,
    /// Fixed steps to try, with commas [default: three for each method that cannot adapt]
    #[arg(long, value_name = "H1,H2", value_delimiter = ',', help_heading = None)]
    step: Vec<String>,
    /// Tolerances to try on the adaptive methods, with commas [default: three, unless there is --step]
    #[arg(long, value_name = "R1,R2", value_delimiter = ',', help_heading = None)]
    rtol: Vec<f64>,
    /// Draw time against error
    #[arg(long, value_name = "FILE", value_parser = crate::plotting::still_path, help_heading = None)]
    plot: Option<PathBuf>,
    /// Print a JSON list
    #[arg(long, help_heading = None)]
    json: bool,
}

pub fn execute(options: &Options) -> Result {
    let mut spec = options.problem.spec(&options.method)?;
    spec.outputs.derived.extend(options.plot.clone());
    let all = studies::compare(&spec, &options.step, &options.rtol, &mut Terminal::new())?;
    for Comparison { method, steps, outcome, .. } in &all {
        outcome.as_ref().err().into_iter().for_each(|error| tell!("warning: {method} with {steps}: {error}"));
    }
    if options.json {
        say(all.iter().map(record).collect::<Value>())?;
    } else {
        let heading = row(&["method", "settings", "error", "energy error", "seconds", "steps", "evaluations"]);
        say(table(&[heading].into_iter().chain(all.iter().map(cells)).collect::<Vec<_>>()))?;
    }
    if let Some(path) = &options.plot {
        let by_method = all.chunk_by(|a, b| a.method == b.method);
        let curves: Vec<(&str, Vec<Trial>)> = by_method.map(|runs| (runs[0].method.as_str(), trials(runs))).collect();
        let panel = Panel::work_precision(curves.iter().map(|(method, trials)| (*method, &trials[..])));
        crate::plotting::save_figure(&Figure::new(&spec.title(), [panel]), path, options.json)?;
    }
    if trials(&all).is_empty() { Err(Failure::Run("every run failed".into())) } else { Ok(()) }
}

fn trials(runs: &[Comparison]) -> Vec<Trial> {
    runs.iter().filter_map(|run| run.outcome.as_ref().ok().cloned()).collect()
}

fn record(Comparison { method, steps, outcome, .. }: &Comparison) -> Value {
    match outcome {
        Ok(trial) => json!({
            "method": method, "settings": steps, "error": trial.error, "energy_error": trial.energy_error,
            "seconds": trial.seconds, "steps": trial.statistics.steps, "evaluations": trial.statistics.evaluations,
        }),
        Err(error) => json!({"method": method, "settings": steps, "failure": error.to_string()}),
    }
}

fn cells(Comparison { method, steps, outcome, .. }: &Comparison) -> Vec<String> {
    let Ok(trial) = outcome else { return row(&[method, steps, "failed"]) };
    vec![
        method.clone(),
        steps.clone(),
        readable(trial.error, 2),
        trial.energy_error.map_or("-".into(), |error| readable(error, 2)),
        readable(trial.seconds, 3),
        trial.statistics.steps.to_string(),
        trial.statistics.evaluations.to_string(),
    ]
}
