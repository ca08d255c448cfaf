//! `ensemble`: many runs, and the statistics of their errors or their fates.

mod errors;
mod fates;

use std::ops::Range;
use std::path::PathBuf;

use analysis::EnsembleResult;
use clap::Args;
use figures::{Figure, Panel};
use runs::studies::{self, EnsemblePlan, Sweep};
use serde_json::{Value, json};

use crate::console::{Terminal, counted, entry, is_standard_output, say, write};
use crate::failure::{Failure, Result};
use crate::options::{EncounterOptions, IndicatorOptions, MethodOptions, ProblemOptions, StepOptions, count};

#[derive(Args)]
#[command(after_help = "Examples:
  brouwer ensemble double-pendulum --method gauss12 --step 1/128 --until 256 --roundoff --reference --plot law.png
  brouwer ensemble kepler --sweep e=0:0.9:10 --states states.csv
  brouwer ensemble planets.csv --sweep b.a=1.2:1.8:60 --sweep b.e=0:0.3:40 --until 1e4 --megno-limit 10 --plot map.png
  brouwer ensemble outer-solar-system --members 0..50 --output part0.json      (one job of an array)
  brouwer ensemble --merge part0.json part1.json")]
pub struct Options {
    #[command(flatten)]
    problem: ProblemOptions,
    #[command(flatten)]
    method: MethodOptions,
    #[command(flatten)]
    steps: StepOptions,
    #[command(flatten)]
    encounters: EncounterOptions,
    #[command(flatten)]
    indicators: IndicatorOptions,
    /// How many members, or which: A..B is A up to but not including B [default: 100, or all of a sweep]
    #[arg(long, value_name = "N|A..B", value_parser = members, help_heading = "Ensemble")]
    members: Option<Range<u64>>,
    /// Give member n the n-th of COUNT equally spaced values of a parameter; twice for a map
    #[arg(long, value_name = "NAME=FROM:TO:COUNT", help_heading = "Ensemble")]
    sweep: Vec<Sweep>,
    /// The relative size of the random changes to the start [default: 2^-20, or 0 in a sweep]
    #[arg(long, value_name = "SIZE", help_heading = "Ensemble")]
    perturb: Option<f64>,
    /// The seed of those changes
    #[arg(long, default_value = "0", help_heading = "Ensemble")]
    seed: u64,
    /// The number of equally spaced times at which the statistics are taken
    #[arg(long, value_name = "N", value_parser = count, default_value = "256", help_heading = "Ensemble")]
    samples: u64,
    /// Also estimate each member's round-off
    #[arg(long, help_heading = "Ensemble")]
    roundoff: bool,
    /// Also run each member in the next wider precision, for its true error
    #[arg(long, help_heading = "Ensemble")]
    reference: bool,
    /// Run nothing, but join these result files
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with_all = ["source", "equations", "members", "sweep"], help_heading = "Ensemble")]
    merge: Vec<PathBuf>,
    /// Save the result, for --merge
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    output: Option<PathBuf>,
    /// Write each member's last state as CSV
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    states: Option<PathBuf>,
    /// Draw the growth of the errors and the histogram of the jumps; or the indicators and the time survived
    #[arg(long, value_name = "FILE", value_parser = crate::plotting::still_path, help_heading = "Output")]
    plot: Option<PathBuf>,
    /// Print the statistics as one JSON object
    #[arg(long, help_heading = "Output")]
    json: bool,
}

fn members(text: &str) -> std::result::Result<Range<u64>, String> {
    let Some((from, to)) = text.split_once("..") else { return Ok(0..count(text)?) };
    from.parse()
        .ok()
        .zip(to.parse().ok())
        .map(|(from, to)| from..to)
        .filter(|range| !range.is_empty())
        .ok_or("write it like 0..50, with the first number below the second".into())
}

impl Options {
    fn outputs(&self) -> impl Iterator<Item = &std::path::Path> {
        [&self.output, &self.states, &self.plot].into_iter().filter_map(Option::as_deref)
    }
}

pub fn execute(options: &Options) -> Result {
    let result = if options.merge.is_empty() { run(options) } else { merge(options) }?;
    options.output.iter().try_for_each(|path| write(path, &result.to_json()))?;
    options
        .states
        .iter()
        .try_for_each(|path| write(path, &studies::ensemble_states(&result, options.sweep.first())))?;
    let busy = [&options.output, &options.states].into_iter().flatten().any(|path| is_standard_output(path));
    let is_of_fates = result.axes().is_some();
    let report = if options.json { as_json(&result).to_string() } else { summary(&result) };
    if busy {
        tell!("{report}")
    } else {
        say(report)?
    }
    if let Some(path) = &options.plot {
        let panels = if is_of_fates { Panel::fates(&result) } else { errors::panels(&result) };
        if panels.is_empty() {
            return Err(Failure::input(
                "there is nothing to plot: the problem has no invariant; add --roundoff or --reference",
            ));
        }
        let title = format!(
            "{}{} members",
            options.problem.source.as_ref().map_or(String::new(), |name| format!("{name}: ")),
            result.members().len()
        );
        crate::plotting::save_figure(&Figure::new(&title, panels), path, busy || options.json)?;
    }
    let failures: Vec<(&u64, &String)> =
        result.members().iter().filter_map(|(number, member)| Some((number, member.failure.as_ref()?))).collect();
    failures.iter().take(10).for_each(|(number, failure)| tell!("warning: member {number} is left out: {failure}"));
    if failures.is_empty() {
        Ok(())
    } else {
        Err(Failure::Run(format!(
            "{} of {} members failed; the results of the others stand",
            failures.len(),
            result.members().len()
        )))
    }
}

/// An ensemble, for programs.
pub fn as_json(result: &EnsembleResult) -> Value {
    if result.axes().is_some() { fates::json(result) } else { errors::json(result) }
}

/// An ensemble, for people.
pub fn summary(result: &EnsembleResult) -> String {
    if result.axes().is_some() { fates::summary(result) } else { errors::summary(result) }
}

fn merge(options: &Options) -> Result<EnsembleResult> {
    runs::check_outputs(options.merge.iter().map(PathBuf::as_path), options.outputs())?;
    Ok(studies::merge_ensembles(&options.merge, &mut Terminal::new())?)
}

fn run(options: &Options) -> Result<EnsembleResult> {
    let mut spec = options.problem.spec(&options.method)?;
    spec.steps = options.steps.spec();
    options.encounters.add_to(&mut spec.bodies);
    options.indicators.add_to(&mut spec.derivatives);
    (spec.outputs.roundoff, spec.outputs.derived) = (options.roundoff, options.outputs().map(PathBuf::from).collect());
    let mut plan = EnsemblePlan::default();
    if options.sweep.len() > 2 {
        return Err(Failure::input("a map has two parameters; give --sweep at most twice"));
    }
    (plan.members, plan.sweep) = (options.members.clone(), options.sweep.first().cloned());
    plan.second_sweep = options.sweep.get(1).cloned();
    (plan.perturbation, plan.seed) = (options.perturb, options.seed);
    (plan.samples, plan.reference) = (Some(options.samples), options.reference);
    Ok(studies::ensemble(&spec, &plan, &mut Terminal::new())?)
}

fn head_count(result: &EnsembleResult) -> String {
    entry("members", format!("{}, with {} in all", result.members().len(), counted(result.steps(), "step")))
}

fn failed(result: &EnsembleResult) -> Value {
    let members = result.members().iter();
    members
        .filter_map(|(number, member)| Some(json!({"member": number, "failure": member.failure.as_ref()?})))
        .collect()
}
