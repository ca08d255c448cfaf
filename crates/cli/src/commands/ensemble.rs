//! `ensemble`: many runs, and their statistics.

use std::ops::Range;
use std::path::PathBuf;

use analysis::{Arithmetic, Ensemble, EnsembleResult, Moments};
use clap::Args;
use figures::{Figure, Panel};
use fparith::Scalar;
use problems::Problem;
use serde_json::{Value, json};

use crate::console::{csv_text, entry, progress_bar, say};
use crate::failure::{Failure, Result};
use crate::options::{MethodOptions, ProblemOptions, StepOptions, Sweep, VariantName, count};
use crate::paths::{check_outputs, write};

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
    #[arg(long, value_name = "NAME=FROM:TO:COUNT", value_parser = Sweep::parse, help_heading = "Ensemble")]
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
    let result =
        if options.merge.is_empty() { in_precision!(options.problem.precision, run(options)) } else { merge(options) }?;
    options.output.iter().try_for_each(|path| write(path, &result.to_json()))?;
    options.states.iter().try_for_each(|path| write(path, &states(&result, options.sweep.as_ref())))?;
    let busy =
        [&options.output, &options.states].into_iter().flatten().any(|path| crate::paths::is_standard_output(path));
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
    check_outputs(options.merge.iter().map(PathBuf::as_path), options.outputs())?;
    let mut whole: Option<EnsembleResult> = None;
    for path in &options.merge {
        let joined = EnsembleResult::from_json(&problems::read_text(path)?)
            .and_then(|part| whole.take().into_iter().try_fold(part, EnsembleResult::merge));
        whole = Some(joined.map_err(|error| Failure::input(format!("{}: {error}", path.display())))?);
    }
    whole.ok_or_else(|| Failure::input("there is nothing to merge"))
}

fn run<S: Scalar>(options: &Options) -> Result<EnsembleResult> {
    let (mut source, method, sweep) = (options.problem.source()?, options.method.method()?, options.sweep.as_ref());
    let members = options.members.clone().unwrap_or(0..sweep.map_or(100, |sweep| sweep.count));
    if let Some(sweep) = sweep {
        if members.end > sweep.count {
            return Err(Failure::input(format!(
                "the sweep has only the members 0..{}; give a range within that",
                sweep.count
            )));
        }
        // The first value stands for the problem, whichever members are run. It also shows up a misspelled name.
        source = source.with(&sweep.name, &sweep.value(0));
    }
    let problem: Problem<S> = source.problem_for(&method)?;
    check_outputs(source.inputs(), options.outputs())?;
    let end = options.problem.end(&problem)?;
    let steps = options.steps.steps(&problem, &method, end)?;
    let first = problem.integrator(&method, steps.clone())?;
    first.check(end, &methods::Outputs::none())?;
    let setup = |number: u64| {
        let Some(sweep) = sweep else { return Ok((problem.clone(), method.clone(), steps.clone())) };
        let swept = source.clone().with(&sweep.name, &sweep.value(number)).problem_for(&method);
        swept
            .and_then(|problem| Ok((problem.clone(), method.clone(), options.steps.steps(&problem, &method, end)?)))
            .map_err(|failure| failure.message().to_string())
    };

    // Files count by their contents, so that jobs may keep them in different places.
    let contents: Vec<u32> = source.settings.files().map(|(_, text)| crc32fast::hash(text.as_bytes())).collect();
    let name = if contents.is_empty() { source.title() } else { format!("{contents:08x?}") };
    let swept = sweep.map_or(String::new(), |sweep| {
        format!("; {}={}:{}:{}", sweep.name, sweep.value(0), sweep.value(sweep.count - 1), sweep.count)
    });
    let label = format!(
        "{name} {:?}; {}; {}{swept}",
        source.settings.values().collect::<Vec<_>>(),
        options.method.describe(),
        first.steps()
    );
    let mut ensemble = Ensemble::new(end, options.samples as usize).with_label(&label).with_seed(options.seed);
    ensemble =
        ensemble.with_perturbation(options.perturb.unwrap_or(if sweep.is_some() { 0.0 } else { 2f64.powi(-20) }));
    let is_ideal = options.method.variant == Some(VariantName::Ideal);
    if (is_ideal || options.reference) && (S::Wide::BITS == S::BITS || !problem.events.is_empty()) {
        return Err(Failure::input(
            "--reference and --variant ideal need a precision other than dd, and a problem without events",
        ));
    }
    ensemble = if is_ideal { ensemble.with_arithmetic(Arithmetic::Ideal) } else { ensemble };
    ensemble = if options.roundoff { ensemble.with_roundoff() } else { ensemble };
    ensemble = if options.reference { ensemble.with_reference() } else { ensemble };
    let bar = progress_bar(members.end - members.start);
    Ok(ensemble.run(members, &setup, &|| bar.inc(1))?)
}

fn states(result: &EnsembleResult, sweep: Option<&Sweep>) -> String {
    let swept = sweep.map(|sweep| sweep.name.as_str());
    let header = ["member"]
        .into_iter()
        .chain(swept)
        .chain(["t"])
        .chain(result.names().iter().map(String::as_str))
        .chain(["failure"]);
    let mut text = header.map(csv_text).collect::<Vec<_>>().join(",") + "\n";
    for (&number, member) in result.members() {
        let values = (0..result.names().len()).map(|k| member.state.get(k).copied());
        let numbers = [member.t].into_iter().chain(values).map(|value| value.map_or(String::new(), Scalar::to_decimal));
        let cells = [number.to_string()].into_iter().chain(sweep.map(|sweep| sweep.value(number))).chain(numbers);
        text +=
            &(cells.chain([csv_text(member.failure.as_deref().unwrap_or(""))]).collect::<Vec<_>>().join(",") + "\n");
    }
    text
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
        "jumps": moments(result.jumps()), "jump_histogram": result.jump_histogram(41),
        "samples": result.snapshots().iter().map(snapshot).collect::<Vec<_>>(),
    })
}

fn summary(result: &EnsembleResult) -> String {
    let mut lines = vec![entry("members", format!("{}, with {} steps in all", result.members().len(), result.steps()))];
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
        let score = jumps.mean() / jumps.standard_error();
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
        lines.push(entry(
            "drift",
            if score.abs() > 3.0 {
                format!("found: the mean jump is {:.0} standard errors from zero", score.abs())
            } else {
                "none found".into()
            },
        ));
        lines.extend(
            result
                .growth_exponent()
                .map(|exponent| entry("growth exponent", format!("{exponent:.2} (Brouwer's law: 0.5)"))),
        );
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
