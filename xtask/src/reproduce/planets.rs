//! The three methods that the thesis sets against each other on the solar system.

use methods::{Method, Steps};

use super::head;
use crate::{Result, problem};

pub(super) fn table(quick: bool) -> Result {
    let (planets, end) =
        (problem::<f64>("solar-system", &[("coordinates", "heliocentric")])?, if quick { 2e3 } else { 1e5 });
    let reference = analysis::reference_states(&planets, &[end])?.remove(0);
    head(&format!("Ten bodies for {end} days"), "method | step in days | error in au | evaluations | seconds");
    for (method, steps) in [("co1035", [8.0, 4.0, 2.0]), ("abah1064", [16.0, 8.0, 4.0]), ("gauss12", [8.0, 4.0, 2.0])] {
        for h in steps {
            let trial = analysis::trial(&planets, &Method::named(method)?, &Steps::fixed(h), end, &reference)?;
            println!(
                "| {method} | {h} | {:.1e} | {} | {:.3} |",
                trial.error, trial.statistics.evaluations, trial.seconds
            );
        }
    }
    Ok(())
}
