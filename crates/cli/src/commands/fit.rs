//! `fit`: parameters and initial values from measurements.

use std::path::PathBuf;

use clap::Args;
use figures::{Figure, Mark, Panel};
use runs::studies::{self, Estimate, Fit, FitPlan, FittedPoint, FittedSeries};
use serde_json::{Value, json};

use crate::console::{Terminal, counted, entry, readable, say, table};
use crate::failure::{Failure, Result};
use crate::options::{MethodOptions, ProblemOptions, StepOptions, names};

/// Of more values, the correlations are not listed; and of more quantities, only so many are drawn.
const MAX_CORRELATED: usize = 12;
const MAX_DRAWN: usize = 6;
/// The time is drawn logarithmically if half the measurements lie in this first share of it.
const EARLY: f64 = 0.05;

#[derive(Args)]
#[command(after_help = "The problem's own values are the first guesses; --set changes them.

Examples:
  brouwer fit -e \"x' = -k*x; k = 1; x(0) = 1\" --data decay.csv --vary 'k,x(0)' --plot fit.png
  brouwer fit rober --data species.csv --vary k1,k2,k3 --set k1=0.1")]
pub struct Options {
    /// The measurements: a table with the time, and columns named as unknowns or outputs. Cells may be empty, and a
    /// column such as x_sigma gives the uncertainties of x
    #[arg(long, value_name = "FILE")]
    data: String,
    /// The parameters and initial values to fit, such as k,x(0)
    #[arg(long, value_name = "NAMES", required = true)]
    vary: Vec<String>,
    /// Draw the fit and its residuals
    #[arg(long, value_name = "FILE", value_parser = crate::plotting::still_path)]
    plot: Option<PathBuf>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    problem: ProblemOptions,
    #[command(flatten)]
    method: MethodOptions,
    #[command(flatten)]
    steps: StepOptions,
}

pub fn execute(options: &Options) -> Result {
    let (mut spec, mut plan) = (options.problem.spec(&options.method)?, FitPlan::default());
    (spec.steps, spec.outputs.derived) = (options.steps.spec(), options.plot.iter().cloned().collect());
    (plan.data, plan.vary) = (options.data.clone(), names(&options.vary));
    let fit = studies::fit(&spec, &plan, &mut Terminal::new())?;
    say(if options.json { as_json(&fit).to_string() } else { summary(&spec.title(), &fit) })?;
    if let Some(path) = &options.plot {
        if fit.series.len() > MAX_DRAWN {
            tell!("note: {MAX_DRAWN} of {} quantities are drawn", fit.series.len());
        }
        let figure = Figure::new(
            &format!("{}, fitted to {}", spec.title(), plan.data),
            fit.series.iter().take(MAX_DRAWN).flat_map(panels),
        );
        crate::plotting::save_figure(&figure, path, options.json)?;
    }
    match fit.has_converged {
        true => Ok(()),
        false => Err(Failure::Run(
            "the fit has found no minimum, and these values are only the best so far; try other guesses, or vary fewer"
                .into(),
        )),
    }
}

/// A fit, for programs.
pub fn as_json(fit: &Fit) -> Value {
    let by_name = |of: fn(&Estimate) -> Value| {
        fit.estimates.iter().map(|estimate| (estimate.name.clone(), of(estimate))).collect::<Value>()
    };
    let point = |point: &FittedPoint| json!({"t": point.t, "measured": point.measured, "uncertainty": point.uncertainty, "fitted": point.fitted});
    json!({
        "status": if fit.has_converged { "done" } else { "failed" },
        "parameters": by_name(|estimate| json!(estimate.value)),
        "standard_errors": by_name(|estimate| json!(estimate.standard_error)),
        "correlations": fit.correlations,
        "undetermined": fit.undetermined,
        "sum_of_squares": fit.sum_of_squares,
        "degrees_of_freedom": fit.degrees_of_freedom,
        "trials": fit.trials,
        "failed_trials": fit.failed_trials,
        "points": fit.series.iter().map(|series| (series.name.clone(), series.points.iter().map(point).collect::<Value>())).collect::<Value>(),
        "warnings": fit.notes.iter().filter(|note| note.is_warning).map(|note| &note.text).collect::<Vec<_>>(),
    })
}

/// A fit, for people.
pub fn summary(title: &str, fit: &Fit) -> String {
    let points = || fit.series.iter().flat_map(|series| &series.points);
    let failed = if fit.failed_trials > 0 {
        format!(", of which {} failed to integrate", fit.failed_trials)
    } else {
        String::new()
    };
    let (label, basis) = match points().any(|point| point.uncertainty.is_some()) {
        true => ("chi squared", "from the uncertainties in the table"),
        false => ("sum of squares", "from the scatter of the residuals, as the table has no uncertainties"),
    };
    let lines = [
        entry("problem", title),
        entry(
            "status",
            format!(
                "{} after {}{failed}",
                if fit.has_converged { "a minimum" } else { "no minimum" },
                counted(fit.trials, "trial")
            ),
        ),
        entry(
            "measurements",
            format!("{}, which leave {} of freedom", points().count(), counted(fit.degrees_of_freedom, "degree")),
        ),
        entry(label, readable(fit.sum_of_squares, 7)),
        entry("standard errors", basis),
    ];
    let correlated = if (2..=MAX_CORRELATED).contains(&fit.estimates.len()) { &fit.estimates[..] } else { &[] };
    let heading = ["", "value", "standard error"]
        .map(String::from)
        .into_iter()
        .chain(correlated.iter().map(|other| format!("r({})", other.name)));
    let row = |(estimate, correlations): (&Estimate, &Vec<f64>)| {
        let missing = if fit.undetermined.contains(&estimate.name) { "undetermined" } else { "unknown" };
        let error = estimate.standard_error.map_or(missing.into(), |error| readable(error, 3));
        let correlations =
            correlations[..correlated.len()].iter().map(|r| if r.is_nan() { "-".into() } else { format!("{r:.3}") });
        [estimate.name.clone(), readable(estimate.value, 10), error].into_iter().chain(correlations).collect()
    };
    let rows: Vec<Vec<String>> =
        [heading.collect()].into_iter().chain(fit.estimates.iter().zip(&fit.correlations).map(row)).collect();
    format!("{}\n\n{}", lines.join("\n"), table(&rows))
}

/// The measurements with the solution, and their residuals.
fn panels(FittedSeries { name, points, curve, .. }: &FittedSeries) -> [Panel; 2] {
    let last = points.iter().map(|point| point.t).fold(0.0, f64::max);
    let is_logarithmic = points.iter().all(|point| point.t > 0.0)
        && 2 * points.iter().filter(|point| point.t < EARLY * last).count() >= points.len();
    let with_bars = |panel: Panel, label: &str, height: fn(&FittedPoint) -> f64| {
        let bar = |point: &FittedPoint| {
            let half = point.uncertainty.unwrap_or(f64::NAN);
            [height(point) - half, height(point) + half, f64::NAN].map(|end| (point.t, end))
        };
        let dots = points.iter().map(|point| (point.t, height(point)));
        panel.with_log(is_logarithmic, false).with_series(label, Mark::Dots, dots).with_series(
            "",
            Mark::Line,
            points.iter().flat_map(bar),
        )
    };
    let first = points.iter().map(|point| point.t).fold(last, f64::min);
    let shown = || curve.iter().copied().filter(|&(t, _)| !is_logarithmic || t >= first);
    let solution = Panel::new("t", name).with_series("fit", Mark::Line, shown());
    let zero = Panel::new("t", "residual").with_series("", Mark::Dashed, shown().map(|(t, _)| (t, 0.0)));
    [
        with_bars(solution, "measured", |point| point.measured),
        with_bars(zero, "residual", |point| point.measured - point.fitted),
    ]
}
