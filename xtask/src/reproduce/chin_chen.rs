//! Hasanuddin's experiments with Chin and Chen's method on an oscillator of period 0.1.

use std::f64::consts::PI;
use std::ops::ControlFlow;

use methods::{Method, Observer, Outputs, Rule, Sample, Steps};

use super::head;
use crate::{Result, problem};

const OMEGA: f64 = 20.0 * PI;

/// What a run over some periods showed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Outcome {
    /// The relative energy error of the largest size.
    pub energy: f64,
    /// How late the last maximum comes.
    pub shift: f64,
    /// The steps taken.
    pub steps: u64,
    /// The last `x` and `v / ω`.
    pub state: [f64; 2],
}

impl Observer<f64> for Outcome {
    fn output(&mut self, sample: &Sample) -> ControlFlow<()> {
        self.state = [sample.y[0], sample.y[1] / OMEGA];
        let error = self.state[0].powi(2) + self.state[1].powi(2) - 1.0;
        self.energy = if error.abs() > self.energy.abs() { error } else { self.energy };
        ControlFlow::Continue(())
    }
}

/// Runs for so many periods. The time scale is `|x| + 0.1`, or with `smooth` the root of their squares.
///
/// # Errors
/// The run fails.
pub fn run(method: &str, steps: Steps, smooth: bool, periods: u32) -> Result<Outcome> {
    let mut problem = problem::<f64>("oscillator", &[("omega", &OMEGA.to_string())])?;
    if smooth {
        problem.system = problem.system.with_time_scale(|_, y| (y[0] * y[0] + 0.01).sqrt());
    }
    let (mut run, mut outcome) = (problem.integrator(&Method::named(method)?, steps)?, Outcome::default());
    run.run(f64::from(periods) / 10.0, &Outputs::steps(1), &mut outcome)?;
    Ok(Outcome { shift: outcome.state[1].atan2(outcome.state[0]) / OMEGA, steps: run.statistics().steps, ..outcome })
}

pub(super) fn tables(quick: bool) -> Result {
    head("Fixed steps of 0.001, 1000 periods", "method | energy error | shift of the last maximum | the paper");
    for (method, printed) in [
        ("chin-chen", "shift -0.003; 1/16 of leapfrog's energy error"),
        ("verlet", "-"),
        ("rk4", "less phase error than Chin-Chen"),
    ] {
        let outcome = run(method, Steps::fixed(0.001), false, 1000)?;
        println!("| {method} | {:.4e} | {:.4e} | {printed} |", outcome.energy, outcome.shift);
    }
    let long = if quick { 10_000 } else { 100_000 };
    head(
        "Chin-Chen with variable steps, η = 0.001",
        &format!("rule | time scale | energy error, 1000 periods | {long} periods | shift | steps"),
    );
    let rules = [
        (Rule::Explicit, false),
        (Rule::Symmetric, false),
        (Rule::Reciprocal, false),
        (Rule::Explicit, true),
        (Rule::Symmetric, true),
        (Rule::Integrating, true),
    ];
    for (rule, smooth) in rules {
        let (short, long) = (
            run("chin-chen", Steps::scaled(0.001, rule), smooth, 1000)?,
            run("chin-chen", Steps::scaled(0.001, rule), smooth, long)?,
        );
        let scale = if smooth { "smooth" } else { "kinked" };
        println!(
            "| {rule:?} | {scale} | {:.3e} | {:.3e} | {:.3e} | {} |",
            short.energy.abs(),
            long.energy.abs(),
            short.shift,
            short.steps
        );
    }
    Ok(())
}
