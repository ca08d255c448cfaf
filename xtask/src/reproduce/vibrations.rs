//! Langtangen and Linge's energy tables and exercise 28.

use std::f64::consts::TAU;

use methods::{Method, Outputs, Sample, Steps};
use rayon::prelude::*;

use super::head;
use crate::{Result, problem};

/// The end and the step of each column of the energy tables.
pub const COLUMNS: [(f64, f64); 4] = [(1.0, 0.025), (10.0, 0.05), (10.0, 0.025), (10.0, 0.0125)];

/// The book's energy measure for the oscillator of period 1.
///
/// # Errors
/// The method is unknown, or fails.
pub fn energy_error(method: &str, (end, h): (f64, f64)) -> Result<f64> {
    let (oscillator, mut u) = (problem::<f64>("oscillator", &[("omega", &TAU.to_string())])?, Vec::new());
    oscillator.integrator(&Method::named(method)?, Steps::fixed(h))?.run(
        end,
        &Outputs::steps(1),
        &mut |sample: &Sample| u.push(sample.y[0]),
    )?;
    Ok(analysis::differenced_energy_error(&u, h, TAU, 0.0))
}

/// The largest distance from the circular orbit, with `steps` steps in each.
///
/// # Errors
/// The method is unknown, or fails.
pub fn orbit_error(method: &str, steps: u32, orbits: u32) -> Result<f64> {
    let (mut run, mut largest) = (
        problem::<f64>("kepler", &[("e", "0")])?
            .integrator(&Method::named(method)?, Steps::fixed(TAU / f64::from(steps)))?,
        0.0,
    );
    let mut measure =
        |sample: &Sample| largest = (sample.y[0] - sample.t.cos()).hypot(sample.y[1] - sample.t.sin()).max(largest);
    run.run(TAU * f64::from(orbits), &Outputs::steps(1), &mut measure)?;
    Ok(largest)
}

pub(super) fn tables(quick: bool) -> Result {
    let cells = |values: Result<Vec<f64>>| {
        values.map(|values| values.iter().map(|value| format!("{value:.4e}")).collect::<Vec<_>>().join(" | "))
    };
    head(
        "The energy tables",
        "method | T = 1, h = 0.025 | T = 10, h = 0.05 | h = 0.025 | h = 0.0125 | the book, last column",
    );
    let methods = ["euler", "backward-euler", "trapezoid", "rk2", "rk4", "euler-cromer"];
    for (method, printed) in
        methods.into_iter().zip(["1.374e2", "9.928e-1", "3.125e-3", "7.631e-3", "2.058e-3", "1.544e-3"])
    {
        println!(
            "| {method} | {} | {printed} |",
            cells(COLUMNS.iter().map(|&column| energy_error(method, column)).collect())?
        );
    }
    let orbits = if quick { 100 } else { 10_000 };
    head(
        &format!("Exercise 28: the largest error in {orbits} circular orbits"),
        "method | 200 steps an orbit | 400 | 800 | 1600 | the book, last column",
    );
    for (method, printed) in [("rk4", "7.7e-5"), ("euler-cromer", "0.6730"), ("pefrl", "2.94e-7")] {
        println!(
            "| {method} | {} | {printed} |",
            cells([200, 400, 800, 1600].par_iter().map(|&steps| orbit_error(method, steps, orbits)).collect())?
        );
    }
    Ok(())
}
