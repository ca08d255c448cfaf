//! `oscillation`: peaks, periods, amplitudes and resonance curves.

use std::path::{Path, PathBuf};

use analysis::{Moments, Oscillation};
use clap::Args;
use figures::{Figure, Mark, Panel};
use runs::check_outputs;
use runs::studies::{self, ResonanceCurve, Sweep};
use serde_json::json;

use super::plot::{read_sheet, time_column};
use crate::console::{entry, readable, row, say, table};
use crate::failure::{Failure, Result};
use crate::options::{MethodOptions, ProblemOptions, StepOptions};
use crate::plotting::save_figure;

#[derive(Args)]
#[command(after_help = "Examples:
  brouwer oscillation oscillator --method verlet --step 0.1 --until 600 --period 2*pi
  brouwer oscillation measured.csv --of u --plot peaks.png
  brouwer oscillation resonance --sweep gamma=0.5:1.5:41 --until 400 --plot resonance.svg")]
pub struct Options {
    #[command(flatten)]
    problem: ProblemOptions,
    #[command(flatten)]
    method: MethodOptions,
    #[command(flatten)]
    steps: StepOptions,
    /// The component or column to analyse [default: the first]. A CSV file without --until is read as a signal
    #[arg(long, value_name = "NAME", help_heading = None)]
    of: Option<String>,
    /// The true period, for the phase error
    #[arg(long, value_name = "T", help_heading = None)]
    period: Option<String>,
    /// Find the steady amplitude for COUNT equally spaced values of a parameter
    #[arg(long, value_name = "NAME=FROM:TO:COUNT", conflicts_with = "period", help_heading = None)]
    sweep: Option<Sweep>,
    /// Draw the result
    #[arg(long, value_name = "FILE", value_parser = crate::plotting::still_path, help_heading = None)]
    plot: Option<PathBuf>,
    /// Print all of the result as JSON
    #[arg(long, help_heading = None)]
    json: bool,
}

pub fn execute(options: &Options) -> Result {
    let is_signal = |name: &&String| {
        options.problem.until.is_none() && Path::new(name).is_file() && !name.to_lowercase().ends_with(".ode")
    };
    let Some(name) = options.problem.source.as_ref().filter(is_signal) else {
        return from_run(options);
    };
    check_outputs([Path::new(name)], options.plot.as_deref())?;
    let sheet = read_sheet(Path::new(name))?;
    let time = time_column(&sheet);
    let first = (0..sheet.headings().len())
        .find(|&column| column != time && sheet.is_numeric(column) && !sheet.headings()[column].is_empty());
    let column = options.of.as_deref().map_or(Ok(first.unwrap_or(time)), |heading| sheet.column(heading))?;
    let (times, values) = (sheet.numbers::<f64>(time)?, sheet.numbers::<f64>(column)?);
    if !times.is_sorted() && !times.iter().rev().is_sorted() {
        return Err(Failure::input(format!(
            "{name}: the column `{}` goes back and forth; sort the rows by time",
            sheet.headings()[time]
        )));
    }
    let mut wave = Oscillation::default();
    times.iter().zip(&values).for_each(|(&t, &u)| wave.push(t, u));
    let heading = &sheet.headings()[column];
    let rates = [format!("{heading}'"), heading.replace('.', ".v")].into_iter().filter(|rate| rate != heading);
    let rates = rates.filter_map(|rate| sheet.numbers::<f64>(sheet.column(&rate).ok()?).ok()).next();
    if let Some(sign) = sign_of_aliasing(&times, &values, rates.as_deref(), &wave) {
        tell!(
            "warning: {sign}, so the period may be an alias of a shorter one; give rows that lie closer together, or \
             the problem itself with --until"
        );
    }
    report(options, name, &wave)
}

/// What shows that the rows of a signal may lie too far apart for it. Its `rates` show that even where its peaks do not.
fn sign_of_aliasing(times: &[f64], values: &[f64], rates: Option<&[f64]>, wave: &Oscillation) -> Option<String> {
    const FEWEST_ROWS: f64 = 8.0;
    let (maxima, span) = (wave.maxima(), times.last()? - times.first()?);
    let period = (maxima.last()?.0 - maxima.first()?.0) / (maxima.len() - 1) as f64;
    let rows = period / span * (times.len() - 1) as f64;
    if rows < FEWEST_ROWS {
        return Some(format!("there are only {} rows to a period", readable(rows, 2)));
    }
    let changes = values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum::<f64>();
    let distance = |(times, rates): (&[f64], &[f64])| ((times[1] - times[0]) * rates[0].midpoint(rates[1])).abs();
    let by_rates = times.windows(2).zip(rates?.windows(2)).map(distance).sum::<f64>();
    (by_rates > 2.0 * changes).then(|| "the signal changes far less from row to row than its velocity says".into())
}

fn from_run(options: &Options) -> Result {
    let mut spec = options.problem.spec(&options.method)?;
    spec.steps = options.steps.spec();
    spec.outputs.derived.extend(options.plot.clone());
    match &options.sweep {
        Some(sweep) => {
            report_curve(options, &spec.title(), studies::resonance_curve(&spec, options.of.as_deref(), sweep)?)
        }
        None => report(options, &spec.title(), &studies::oscillation(&spec, options.of.as_deref())?),
    }
}

fn report_curve(options: &Options, title: &str, curve: ResonanceCurve) -> Result {
    let ResonanceCurve { parameter, component, points, .. } = curve;
    let rows = points.iter().map(|(value, amplitude)| vec![value.to_string(), readable(*amplitude, 7)]);
    if options.json {
        say(json!({"parameter": parameter, "curve": points}))
    } else {
        say(table(&[row(&[&parameter, "amplitude"])].into_iter().chain(rows).collect::<Vec<_>>()))
    }?;
    let panel = Panel::new(&parameter, "steady amplitude").with_series(&component, Mark::Marked, points);
    let figure = Figure::new(title, [panel]);
    options.plot.iter().try_for_each(|path| save_figure(&figure, path, options.json))
}

fn report(options: &Options, title: &str, wave: &Oscillation) -> Result {
    let period = options.period.as_deref().map(|text| {
        equations::evaluate::<f64>(text)
            .ok()
            .filter(|&period| period > 0.0)
            .ok_or_else(|| Failure::input(format!("--period {text}: give a positive number")))
    });
    let (maxima, periods, amplitudes) = (wave.maxima(), wave.periods(), wave.amplitudes());
    let phase = period.transpose()?.map(|period| wave.phase_errors(period));
    if options.json {
        say(
            json!({"maxima": maxima, "minima": wave.minima(), "periods": periods, "amplitudes": amplitudes, "phase_errors": phase}),
        )?;
    } else {
        let describe = |label: &str, values: &[f64]| {
            let mut moments = Moments::default();
            values.iter().for_each(|&value| moments.push(value));
            let [mean, first, last] =
                [moments.mean(), *values.first()?, *values.last()?].map(|value| readable(value, 10));
            Some(entry(label, format!("mean {mean}; first {first}, last {last}")))
        };
        let late = phase.as_ref().and_then(|phase| phase.last()).map(|&error| {
            let way = if error < 0.0 { "early" } else { "late" };
            entry("phase error", format!("the last maximum is {} {way}", readable(error.abs(), 7)))
        });
        let peaks = |count: usize, stem: &str| format!("{count} {stem}{}", if count == 1 { "um" } else { "a" });
        let lines = [
            Some(entry("peaks", format!("{}, {}", peaks(maxima.len(), "maxim"), peaks(wave.minima().len(), "minim")))),
            describe("period", &periods),
            describe("amplitude", &amplitudes),
            late,
        ];
        say(lines.into_iter().flatten().collect::<Vec<_>>().join("\n"))?;
    }
    let panel = |label: &str, values: &[f64]| {
        let points =
            maxima.iter().map(|maximum| maximum.0).zip(values.iter().copied()).step_by(values.len() / 20_000 + 1);
        Panel::new("t", label).with_series(label, if values.len() > 60 { Mark::Line } else { Mark::Marked }, points)
    };
    let panels = [panel("amplitude", &amplitudes), panel("period", &periods)]
        .into_iter()
        .chain(phase.map(|phase| panel("phase error", &phase)));
    let figure = Figure::new(title, panels);
    options.plot.iter().try_for_each(|path| save_figure(&figure, path, options.json))
}
