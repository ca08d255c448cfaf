//! The tables of Alhadi and Basaruddin's paper on the four-stage SDIRK method.

use methods::{Method, Statistics, Steps};

use super::head;
use crate::{Result, problem};

const GAMMA: f64 = 0.43586652;

/// The work of the paper's controller at the tolerance 1e-3, with the diagonal `share` times the L-stable one.
///
/// # Errors
/// The run fails, or takes more than a million steps.
pub fn work(name: &str, end: Option<f64>, power: f64, share: f64, literal: bool) -> Result<Statistics> {
    let problem = problem::<f64>(name, &[])?;
    let end = end.or(problem.end).ok_or("no end")?;
    let method = Method::named("sdirk3")?.with_parameter(&(share * GAMMA).to_string());
    let steps = Steps::hall(1e-3, power).with_largest(end / 16.0).with_first(end / 128.0).with_limit(1_000_000);
    let mut run = problem.integrator(&if literal { method.with_literal_estimate() } else { method }, steps)?;
    run.advance_to(end)?;
    Ok(run.statistics())
}

fn counts(work: Result<Statistics>) -> String {
    work.map_or("over 10⁶".into(), |work| format!("{}/{}", work.steps, work.rejected))
}

pub(super) fn tables(_quick: bool) -> Result {
    head(
        "Table 1: b5ode, accepted/rejected steps",
        "power, diagonal | the paper | its estimate, t = 1 | its estimate, t = 20 | the valid estimate, t = 20",
    );
    let settings = [4, 3].into_iter().flat_map(|root| [0.8, 1.0, 2.0].map(|share| (root, share)));
    for ((root, share), printed) in settings.zip(["3282/5", "2500/3", "41567/6", "2722/4", "2061/3", "34663/5"]) {
        let ours = [(1.0, true), (20.0, true), (20.0, false)]
            .map(|(end, literal)| counts(work("b5ode", Some(end), 1.0 / f64::from(root), share, literal)));
        println!("| 1/{root}, {share} γ | {printed} | {} |", ours.join(" | "));
    }
    head("Table 2: accepted/rejected steps", "problem | the paper | its estimate | the valid estimate");
    let names = ["vdpode", "chm6ode", "b5ode", "brussode", "chm7ode", "chm9ode", "a2ode", "a3ode"];
    for (name, printed) in
        names.into_iter().zip(["7498/3", "11759/5", "2061/3", "5760/4", "436/3", "13651/4", "7599/5", "39453/7"])
    {
        println!(
            "| {name} | {printed} | {} |",
            [true, false].map(|literal| counts(work(name, None, 1.0 / 3.0, 1.0, literal))).join(" | ")
        );
    }
    Ok(())
}
