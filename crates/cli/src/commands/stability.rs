//! `stability`: methods on the linear test equations, and the stiffness of problems.

use std::path::PathBuf;

use analysis::{Stability, oscillator_error, oscillator_limit};
use clap::Args;
use figures::{Figure, Mark, Panel};
use methods::Method;
use runs::studies::{self, StepLimit, Stiffness};
use serde_json::{Value, json};

use crate::console::{entry, readable, row, say, table};
use crate::failure::{Failure, Result};
use crate::options::{MethodOptions, ProblemOptions};

#[derive(Args)]
#[command(after_help = "Examples:
  brouwer stability --method rk4,radau5,verlet --plot regions.png
  brouwer stability rober --until 100 --method rk4")]
pub struct Options {
    #[command(flatten)]
    problem: ProblemOptions,
    #[command(flatten)]
    method: MethodOptions,
    /// The values of ωh at which to give the errors on the oscillator
    #[arg(long, value_name = "P1,P2", value_delimiter = ',', default_value = "0.01,0.1,1", help_heading = None)]
    at: Vec<f64>,
    /// Draw the regions of stability, and the errors on the oscillator
    #[arg(long, value_name = "FILE", value_parser = crate::plotting::still_path, conflicts_with_all = ["source", "equations"], help_heading = None)]
    plot: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long, help_heading = None)]
    json: bool,
}

pub fn execute(options: &Options) -> Result {
    if options.problem.source.as_ref().is_some_and(|name| Method::named(name).is_ok()) {
        return Err(Failure::input("that names a method; give it with --method"));
    } else if options.problem.is_given() {
        return stiffness(options);
    }
    let methods = options.method.spec().methods()?;
    runs::check_outputs([], options.plot.as_deref())?;
    let (texts, records): (Vec<String>, Vec<Value>) =
        methods.iter().map(|method| describe(method, &options.at)).collect::<Result<_>>()?;
    if options.json { say(json!(records)) } else { say(texts.join("\n\n")) }?;
    options.plot.iter().try_for_each(|path| crate::plotting::save_figure(&figure(&methods), path, options.json))
}

fn describe(method: &Method, at: &[f64]) -> Result<(String, Value)> {
    let (limit, stability) = (oscillator_limit(method)?, Stability::new(method));
    let errors = at.iter().map(|&p| Ok((p, oscillator_error(method, p)?))).collect::<Result<Vec<_>>>()?;
    let on_oscillator = match limit {
        Some(0.0) => "grows at every step size".into(),
        Some(limit) => format!("stable for ωh < {limit:.4}"),
        None => "stable for every ωh tried, up to 20".into(),
    };
    let mut lines = vec![entry("method", method.name()), entry("oscillator", on_oscillator)];
    let mut record = json!({"method": method.name(), "oscillator_limit": limit});
    if let Some(stability) = stability {
        let (reach, a_stable, l_stable) = (stability.real_limit(), stability.is_a_stable(), stability.is_l_stable());
        let answer = |yes: bool| if yes { "yes" } else { "no" };
        lines.push(entry(
            "decay",
            reach.map_or("stable for every step".into(), |reach| format!("stable for -hλ < {reach:.4}")),
        ));
        lines.extend([entry("A-stable", answer(a_stable)), entry("L-stable", answer(l_stable))]);
        if let Some([numerator, denominator]) = method.stability_polynomial().as_deref() {
            lines
                .push(entry("R(z)", format!("({}) / ({})", polynomial(numerator, -1.0), polynomial(denominator, 1.0))));
        }
        (record["real_limit"], record["a_stable"], record["l_stable"]) =
            (json!(reach), json!(a_stable), json!(l_stable));
        record["stability_polynomial"] = json!(method.stability_polynomial());
    }
    record["errors"] = errors
        .iter()
        .map(|(p, error)| json!({"p": p, "amplitude": error.amplitude, "frequency": error.frequency}))
        .collect();
    let rows =
        errors.iter().map(|(p, error)| vec![p.to_string(), readable(error.amplitude, 5), readable(error.frequency, 5)]);
    lines.push(table(
        &[row(&["ωh", "amplitude error a step", "relative frequency error"])]
            .into_iter()
            .chain(rows)
            .collect::<Vec<_>>(),
    ));
    Ok((lines.join("\n"), record))
}

fn polynomial(terms: &[f64], sign: f64) -> String {
    let term = |(power, &term): (usize, &f64)| {
        let factor = Some(readable(term.abs(), 7) + " ").filter(|factor| factor != "1 ").unwrap_or_default();
        let exponent = if power == 1 { String::new() } else { format!("^{power}") };
        format!(" {} {factor}z{exponent}", if sign * term < 0.0 { '-' } else { '+' })
    };
    terms
        .iter()
        .enumerate()
        .skip(1)
        .filter(|(_, term)| **term != 0.0)
        .map(term)
        .fold((sign * terms[0]).to_string(), |sum, term| sum + &term)
}

fn figure(methods: &[Method]) -> Figure {
    let linear: Vec<(&str, Stability)> =
        methods.iter().filter_map(|method| Some((method.name(), Stability::new(method)?))).collect();
    let mut panels: Vec<Panel> = (!linear.is_empty())
        .then(|| Panel::stability_regions(linear.iter().map(|(name, stability)| (*name, stability))))
        .into_iter()
        .collect();
    type Part = fn(analysis::OscillatorError) -> f64;
    let parts: [(&str, Part); 2] =
        [("|amplitude error| a step", |error| error.amplitude), ("|frequency error|", |error| error.frequency)];
    for (label, part) in parts {
        let curve = |method: &Method| {
            let point =
                |p: f64| Some((p, part(oscillator_error(method, p).ok()?).abs())).filter(|point| point.1 > 1e-13);
            (-40..=6).filter_map(|n| point(10f64.powf(f64::from(n) / 20.0))).collect::<Vec<_>>()
        };
        let curves: Vec<_> = methods.iter().map(|method| (method.name(), curve(method))).collect();
        if curves.iter().any(|curve| curve.1.len() > 1) {
            panels.push(
                curves.into_iter().fold(Panel::new("ωh", label).with_log(true, true), |panel, (name, points)| {
                    panel.with_series(name, Mark::Line, points)
                }),
            );
        }
    }
    Figure::new("Linear stability", panels)
}

/// At the start, or at `--until`.
fn stiffness(options: &Options) -> Result {
    let Stiffness { t, ratio, limits, .. } = studies::stiffness(&options.problem.spec(&options.method)?)?;
    if options.json {
        let limits: Value = limits.iter().map(|limit| (limit.method.clone(), limit.limit)).collect();
        return say(json!({"t": t, "stiffness_ratio": ratio, "step_limits": limits}));
    }
    let mut lines = vec![
        entry("t", format!("{t:?}")),
        entry("stiffness ratio", ratio.map_or("none: nothing decays".into(), |ratio| readable(ratio, 5))),
    ];
    lines.extend(limits.iter().map(|StepLimit { method, limit, .. }| {
        entry(
            method,
            limit.map_or("no limit on the step".into(), |limit| {
                format!("stable for steps up to {}", readable(limit, 5))
            }),
        )
    }));
    say(lines.join("\n"))
}
