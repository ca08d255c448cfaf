//! The statistics of an ensemble's errors, for people and for programs.

use analysis::{DriftVerdict, EnsembleResult, Moments};
use figures::Panel;
use serde_json::{Value, json};

use crate::console::entry;

pub fn json(result: &EnsembleResult) -> Value {
    let moments = |moments: &Moments| {
        (moments.count() > 0)
            .then(|| json!({"count": moments.count(), "mean": moments.mean(), "deviation": moments.deviation()}))
    };
    let snapshot = |at: &analysis::Snapshot| json!({"elapsed": at.elapsed, "energy_error": moments(&at.energy_error), "global_error": moments(&at.global_error), "estimate": moments(&at.estimate), "quality": moments(&at.quality)});
    json!({
        "members": result.members().len(), "failed": super::failed(result), "steps": result.steps(), "iterations_per_step": result.iterations_per_step(),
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

pub fn summary(result: &EnsembleResult) -> String {
    let mut lines = vec![super::head_count(result)];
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

pub fn panels(result: &EnsembleResult) -> Vec<Panel> {
    let of_energy = (result.jumps().count() > 0).then(|| [Panel::energy_growth(result), Panel::jump_histogram(result)]);
    let has_errors =
        result.snapshots().last().is_some_and(|last| last.estimate.count() + last.global_error.count() > 0);
    of_energy.into_iter().flatten().chain(has_errors.then(|| Panel::estimate_against_error(result))).collect()
}
