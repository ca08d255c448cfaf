//! `compare`: error against work.

use std::path::PathBuf;

use analysis::Trial;
use clap::Args;
use figures::{Figure, Panel};
use fparith::Scalar;
use methods::{Method, Steps};
use problems::Problem;
use serde_json::json;

use crate::console::{progress_bar, row, say, table};
use crate::failure::{Failure, Result};
use crate::options::{MethodOptions, ProblemOptions, named_methods, time};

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
    in_precision!(options.problem.precision, compare(options))
}

fn default_methods<S: Scalar>(problem: &Problem<S>) -> Result<Vec<Method>> {
    let names = match problem.system.structure() {
        _ if problem.bodies.is_some() => &["gauss16", "abah1064", "wisdom-holman", "dop853"][..],
        methods::Structure::Newtonian | methods::Structure::Separable => &["gauss16", "kahan-li8", "pefrl", "dop853"],
        methods::Structure::Hamiltonian => &["gauss16", "gauss8", "dop853"],
        _ => &["radau5", "radau9", "sdirk3"],
    };
    named_methods(&names.iter().map(|&name| name.into()).collect::<Vec<_>>())
}

fn settings<S: Scalar>(options: &Options, problem: &Problem<S>, method: &Method, end: S) -> Result<Vec<Steps<S>>> {
    let mut all =
        options.step.iter().map(|text| time("--step", text, problem).map(Steps::fixed)).collect::<Result<Vec<_>>>()?;
    let digits = -S::epsilon().to_f64().log10();
    let defaults = [0.25, 0.5, 0.75].map(|share: f64| 10f64.powi(-(share * digits).round() as i32));
    if method.card().adaptive {
        let tolerances = if options.rtol.is_empty() && all.is_empty() { &defaults } else { &options.rtol[..] };
        let decimal = |x: f64| format!("{x:.3e}").parse().unwrap_or(x);
        all.extend(tolerances.iter().map(|&rtol| Steps::tolerance(decimal(rtol), decimal(rtol * problem.atol_ratio))));
    } else if all.is_empty() {
        let suggested = problem.suggested_steps(method, end)?.fixed_size();
        all.extend(suggested.into_iter().flat_map(|h| [2.0, 1.0, 0.5].map(|factor| Steps::fixed(h * factor))));
    }
    Ok(all)
}

fn compare<S: Scalar>(options: &Options) -> Result {
    let mut source = options.problem.source()?;
    let problem: Problem<S> = source.problem()?;
    crate::paths::check_outputs(source.inputs(), options.plot.as_deref())?;
    let (end, mut plan) = (options.problem.end(&problem)?, Vec::new());
    for method in if options.method.is_given() { options.method.methods()? } else { default_methods(&problem)? } {
        let problem = source.problem_for(&method)?;
        let all = settings(options, &problem, &method, end)?;
        all.iter()
            .try_for_each(|steps| problem.integrator(&method, steps.clone())?.check(end, &methods::Outputs::none()))?;
        plan.push((method, problem, all, Vec::<Trial>::new()));
    }
    let bar = progress_bar(1 + plan.iter().map(|entry| entry.2.len() as u64).sum::<u64>()).with_message("reference");
    let reference = analysis::reference_states(&problem, &[end])?.remove(0);
    let (mut rows, mut records) =
        (vec![row(&["method", "settings", "error", "energy error", "seconds", "steps", "evaluations"])], Vec::new());
    for (method, problem, all, trials) in &mut plan {
        for steps in all.iter() {
            bar.inc(1);
            bar.set_message(method.name().to_string());
            let (name, setting) = (method.name().to_string(), steps.to_string());
            match analysis::trial(problem, method, steps, end, &reference) {
                Ok(trial) => {
                    let (work, energy) =
                        (trial.statistics, trial.energy_error.map_or("-".into(), |error| format!("{error:.1e}")));
                    records.push(json!({"method": name, "settings": setting, "error": trial.error, "energy_error": trial.energy_error, "seconds": trial.seconds, "steps": work.steps, "evaluations": work.evaluations}));
                    rows.push(vec![
                        name,
                        setting,
                        format!("{:.1e}", trial.error),
                        energy,
                        format!("{:.2e}", trial.seconds),
                        work.steps.to_string(),
                        work.evaluations.to_string(),
                    ]);
                    trials.push(trial);
                }
                Err(error) => {
                    bar.suspend(|| tell!("warning: {name} with {setting}: {error}"));
                    records.push(json!({"method": name, "settings": setting, "failure": error.to_string()}));
                    rows.push(vec![name, setting, "failed".into()]);
                }
            }
        }
    }
    drop(bar);
    if options.json { say(json!(records)) } else { say(table(&rows)) }?;
    if let Some(path) = &options.plot {
        let panel = Panel::work_precision(plan.iter().map(|(method, _, _, trials)| (method.name(), &trials[..])));
        crate::plotting::save_figure(&Figure::new(&source.title(), [panel]), path, options.json)?;
    }
    if plan.iter().all(|entry| entry.3.is_empty()) { Err(Failure::Run("every run failed".into())) } else { Ok(()) }
}
