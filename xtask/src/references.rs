//! `reference-run`: solutions in 256 bits for the tests. Two runs with different steps give the trusted digits.

use analysis::{digits, distance};
use fparith::{Mp256, Scalar};
use methods::{Method, Steps};
use rayon::prelude::*;

use crate::{Result, committed, problem};

/// A reference solution.
#[derive(Clone, Copy, Debug)]
pub struct Case {
    /// The name of its file.
    pub name: &'static str,
    /// Its problem in the catalogue.
    pub problem: &'static str,
    /// The problem's parameters.
    pub parameters: &'static [(&'static str, &'static str)],
    /// The end time.
    pub end: f64,
    /// The fixed step of `gauss32`; without one, the tolerance 1e-40.
    step: Option<f64>,
}

/// All reference solutions.
pub const CASES: [Case; 4] = [
    Case { name: "regular-pendulum", problem: "double-pendulum", parameters: &[], end: 8.0, step: Some(1.0 / 128.0) },
    Case {
        name: "chaotic-pendulum",
        problem: "double-pendulum",
        parameters: &[("start", "chaotic")],
        end: 8.0,
        step: Some(1.0 / 128.0),
    },
    Case { name: "outer-solar-system", problem: "outer-solar-system", parameters: &[], end: 2e4, step: Some(200.0) },
    Case { name: "pythagorean", problem: "pythagorean", parameters: &[], end: 20.0, step: None },
];

impl Case {
    fn path(&self) -> String {
        format!("tests/references/{}.txt", self.name)
    }

    /// The committed state, and its trusted digits counted from the largest component.
    ///
    /// # Errors
    /// The file is missing or damaged.
    pub fn committed<S: Scalar>(&self) -> Result<(Vec<S>, f64)> {
        let text = committed::read(&self.path())?;
        let trusted = text
            .lines()
            .find_map(|line| line.strip_prefix("# trusted digits: "))
            .ok_or("no trusted digits")?
            .parse()?;
        let values = text.lines().filter(|line| !line.starts_with('#')).filter_map(|line| line.split_once(" = "));
        Ok((values.map(|(_, value)| S::from_decimal(value)).collect::<std::result::Result<_, _>>()?, trusted))
    }

    fn steps<S: Scalar>(&self) -> Steps<S> {
        self.step.map_or(Steps::tolerance(1e-40, 1e-40), |h| Steps::fixed(S::of(h)))
    }

    fn solve<S: Scalar>(&self, steps: Steps<S>) -> Result<Vec<S>> {
        let mut run = problem::<S>(self.problem, self.parameters)?.integrator(&Method::gauss(32), steps)?;
        run.advance_to(S::of(self.end))?;
        Ok(run.state())
    }

    fn text(&self) -> Result<String> {
        let finer = self.steps::<Mp256>().refined();
        let (coarse, fine) = (self.solve(self.steps())?, self.solve(finer.clone())?);
        let trusted = digits(&fine, distance(&coarse, &fine)).floor();
        let header = format!(
            "# Written by `cargo xtask reference-run`. Do not edit.\n# {} {:?} at t = {}\n# method: gauss32 in 256 bits, {finer}; compared with {}\n# trusted digits: {trusted}\n",
            self.problem,
            self.parameters,
            self.end,
            self.steps::<Mp256>()
        );
        let names = problem::<f64>(self.problem, self.parameters)?.system.names();
        Ok(names.iter().zip(fine).fold(header, |text, (name, value)| text + &format!("{name} = {value}\n")))
    }

    fn check_quickly(&self) -> Result {
        let (state, trusted) = self.committed::<Mp256>()?;
        let agreed = digits(&state, distance(&state, &self.solve(self.steps())?));
        println!("{} agrees to {agreed:.0} digits", self.path());
        if agreed >= trusted {
            Ok(())
        } else {
            Err(format!("{} is stale; run `cargo xtask reference-run`", self.path()).into())
        }
    }
}

/// Writes the solutions, or compares them: all digits with `check`, and the leading ones with `quick`.
///
/// # Errors
/// A run fails, or a file is stale or cannot be written.
pub fn generate(check: bool, quick: bool) -> Result {
    let bar = crate::progress_bar(CASES.len() as u64, "reference solutions");
    bar.tick();
    CASES.par_iter().try_for_each(|case| {
        let outcome = if quick {
            case.check_quickly()
        } else {
            committed::update(&case.path(), &case.text()?, check, "reference-run")
        };
        bar.inc(1);
        outcome
    })
}
