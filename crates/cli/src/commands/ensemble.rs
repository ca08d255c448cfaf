//! `ensemble`: many runs, and their statistics.

use std::ops::Range;
use std::path::PathBuf;

use analysis::{DriftVerdict, EnsembleResult, Moments};
use clap::Args;
use figures::{Figure, Panel};
use runs::studies::{self, EnsemblePlan, Sweep};
use serde_json::{Value, json};

use crate::console::{Terminal, counted, entry, is_standard_output, say, write};
use crate::failure::{Failure, Result};
use crate::options::{MethodOptions, ProblemOptions, StepOptions, count};

#[derive(Args)]
#[command(after_help = "Examples:
  brouwer ensemble double-pendulum --method gauss12 --step 1/128 --until 256 --roundoff --reference --plot law.png
  brouwer ensemble kepler --sweep e=0:0.9:10 --states states.csv
  brouwer ensemble outer-solar-system --members 0..50 --output part0.json      (one job of an array)
  brouwer ensemble --merge part0.json part1.json")]
pub struct Options {
    #[command(flatten)]
    problem: ProblemOptions,
    #[command(flatten)]
    method: MethodOptions,
    #[command(flatten)]
    steps: StepOptions,
    /// How many members, or which: A..B is A up to but not including B [default: 100, or all of a sweep]
    #[arg(long, value_name = "N|A..B", value_parser = members, help_heading = "Ensemble")]
    members: Option<Range<u64>>,
    /// Give member n the n-th of COUNT equally spaced values of a parameter
    #[arg(long, value_name = "NAME=FROM:TO:COUNT", help_heading = "Ensemble")]
    sweep: Option<Sweep>,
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
    /// Draw the growth of the errors and the histogram of the jumps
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
        .try_for_each(|path| write(path, &studies::ensemble_states(&result, options.sweep.as_ref())))?;
    let busy = [&options.output, &options.states].into_iter().flatten().any(|path| is_standard_output(path));
    let report = if options.json { statistics(&result).to_string() } else { summary(&result) };
    if busy {
        tell!("{report}")
    } else {
        say(report)?
    }
    if let Some(path) = &options.plot {
        let last = result.snapshots().last();
        let mut panels = if result.jumps().count() > 0 {
            vec![Panel::energy_growth(&result), Panel::jump_histogram(&result)]
        } else {
            Vec::new()
        };
        panels.extend(
            last.filter(|last| last.estimate.count() + last.global_error.count() > 0)
                .map(|_| Panel::estimate_against_error(&result)),
        );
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

fn merge(options: &Options) -> Result<EnsembleResult> {
    runs::check_outputs(options.merge.iter().map(PathBuf::as_path), options.outputs())?;
    Ok(studies::merge_ensembles(&options.merge, &mut Terminal::new())?)
}

fn run(options: &Options) -> Result<EnsembleResult> {
    let mut spec = options.problem.spec(&options.method)?;
    spec.steps = options.steps.spec();
    (spec.outputs.roundoff, spec.outputs.derived) = (options.roundoff, options.outputs().map(PathBuf::from).collect());
    let mut plan = EnsemblePlan::default();
    (plan.members, plan.sweep) = (options.members.clone(), options.sweep.clone());
    (plan.perturbation, plan.seed) = (options.perturb, options.seed);
    (plan.samples, plan.reference) = (Some(options.samples), options.reference);
    Ok(studies::ensemble(&spec, &plan, &mut Terminal::new())?)
}

fn statistics(result: &EnsembleResult) -> Value {
    let moments = |moments: &Moments| {
        (moments.count() > 0)
            .then(|| json!({"count": moments.count(), "mean": moments.mean(), "deviation": moments.deviation()}))
    };
    let snapshot = |at: &analysis::Snapshot| json!({"elapsed": at.elapsed, "energy_error": moments(&at.energy_error), "global_error": moments(&at.global_error), "estimate": moments(&at.estimate), "quality": moments(&at.quality)});
    let failed: Vec<Value> = result
        .members()
        .iter()
        .filter_map(|(number, member)| Some(json!({"member": number, "failure": member.failure.as_ref()?})))
        .collect();
    json!({
        "members": result.members().len(), "failed": failed, "steps": result.steps(), "iterations_per_step": result.iterations_per_step(),
        "fixed_point_share": result.fixed_point_share(), "max_mean_energy_error": result.largest_mean_energy_error(),
        "max_mean_global_error": result.largest_mean_global_error(), "growth_exponent": result.growth_exponent(),
        "growth_exponent_error": result.growth_exponent_error(),
        "drift": result.drift().map(DriftVerdict::is_found), "jumps": moments(result.jumps()), "jump_histogram": result.jump_histogram(41),
        "samples": result.snapshots().iter().map(snapshot).collect::<Vec<_>>(),
    })
}

fn drift(result: &EnsembleResult) -> String {
    match result.drift() {
        Some(DriftVerdict::Found { standard_errors, .. }) => {
            format!("found: the members' mean trend is {standard_errors:.0} standard errors from zero")
        }
        Some(_) => "none found".into(),
        None => "not judged: that takes at least 8 samples, and members that differ".into(),
    }
}

fn summary(result: &EnsembleResult) -> String {
    let mut lines =
        vec![entry("members", format!("{}, with {} in all", result.members().len(), counted(result.steps(), "step")))];
    if result.fixed_point_share() > 0.0 {
        lines.push(entry(
            "iterations",
            format!(
                "{:.1} a step; {:.1}% end at a fixed point",
                result.iterations_per_step(),
                100.0 * result.fixed_point_share()
            ),
        ));
    }
    let Some(last) = result.snapshots().last() else { return lines.join("\n") };
    if let Some(largest) = result.largest_mean_energy_error() {
        let (jumps, energy) = (result.jumps(), &last.energy_error);
        lines.push(entry(
            "energy error",
            format!(
                "mean {:.1e}, deviation {:.1e} at the end; largest mean (MaxE) {largest:.1e}",
                energy.mean(),
                energy.deviation()
            ),
        ));
        lines.push(entry(
            "jumps",
            format!("mean {:.1e} ± {:.1e}, deviation {:.1e}", jumps.mean(), jumps.standard_error(), jumps.deviation()),
        ));
        lines.push(entry("drift", drift(result)));
        lines.extend(result.growth_exponent().zip(result.growth_exponent_error()).map(|(exponent, error)| {
            entry("growth exponent", format!("{exponent:.2} ± {error:.2} (Brouwer's law: 0.5)"))
        }));
    }
    lines.extend(result.largest_mean_global_error().map(|largest| {
        entry(
            "global error",
            format!("mean {:.1e} at the end; largest mean (MaxGe) {largest:.1e}", last.global_error.mean()),
        )
    }));
    lines.extend(
        (last.estimate.count() > 0)
            .then(|| entry("round-off", format!("mean estimate {:.1e} at the end", last.estimate.mean()))),
    );
    lines.extend((last.quality.count() > 0).then(|| {
        entry(
            "its quality",
            format!(
                "log10(estimate / error) = {:.2} ± {:.2} at the end",
                last.quality.mean(),
                last.quality.deviation()
            ),
        )
    }));
    lines.join("\n")
}
