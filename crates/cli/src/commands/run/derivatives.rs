//! The derivatives and the indicators of chaos in a run's summary.

use methods::{Chaos, Exponent};
use runs::{Report, Sensitivity, Status};

use super::summary::{shortened, with_time_unit};
use crate::console::{entry, readable};

/// The columns of a table, and the exponents, that are listed.
const MAX_COLUMNS: usize = 8;
const MAX_EXPONENTS: usize = 20;
/// Up to so many columns have all their digits, and more have the next number.
const FULL_COLUMNS: usize = 3;
const FEW_DIGITS: usize = 8;
/// The precisions, with the bits of their significands.
const PRECISIONS: [(&str, u32); 5] = [("f32", 24), ("f64", 53), ("dd", 106), ("quad", 113), ("mp256", 256)];

pub fn lines(report: &Report) -> Vec<String> {
    let has_ended = matches!(report.status, Status::Done | Status::Event(_));
    let digits = (has_ended && !(report.sensitivities.is_empty() && report.transition.is_empty())).then(|| {
        let counted = |digits: u32| format!("{digits} right digits or more, beside the largest in each column");
        entry(
            "derivatives",
            report
                .right_digits_of_derivatives()
                .map_or("their digits are not counted; --verify counts them".into(), counted),
        )
    });
    digits.into_iter().chain(report.chaos.iter().flat_map(|chaos| indicators(chaos, report))).collect()
}

fn with_error(exponent: &Exponent) -> String {
    match exponent.standard_error.is_finite() {
        true => format!("{} ± {}", readable(exponent.value, 6), readable(exponent.standard_error, 2)),
        false => readable(exponent.value, 6),
    }
}

fn indicators(chaos: &Chaos, report: &Report) -> Vec<String> {
    let per_time = report.time_unit.as_ref().map_or(String::new(), |unit| format!(" per {unit}"));
    let mut lines = Vec::from_iter(chaos.megno.map(|megno| entry("mean MEGNO", readable(megno, 7))));
    let exponent =
        |(n, exponent): (usize, &Exponent)| entry(&format!("exponent {}", n + 1), with_error(exponent) + &per_time);
    lines.extend(chaos.exponents.iter().take(MAX_EXPONENTS).enumerate().map(exponent));
    lines.extend((chaos.exponents.len() > MAX_EXPONENTS).then(|| entry("", "and more; --json has all")));
    let sum: f64 = chaos.exponents.iter().map(|exponent| exponent.value).sum();
    lines.extend((chaos.exponents.len() > 1).then(|| entry("their sum", readable(sum, 10) + &per_time)));
    let Some(time) = chaos.lyapunov_time else {
        lines.push(entry("Lyapunov time", "none: so far, nearby solutions do not clearly part exponentially"));
        return lines;
    };
    let duration = |time: f64| match report.units.time_asked.as_ref() {
        Some(unit) => format!("{} {}", readable(time / unit.size, 3), unit.name),
        None => with_time_unit(report, &readable(time, 3)),
    };
    let error = readable(100.0 * chaos.largest.standard_error / chaos.largest.value, 2);
    // So long does one rounding error take to grow to a tenth.
    let horizon = |(name, bits): (&str, u32)| {
        format!("{} in {name}", duration(time * (f64::from(bits) * 2f64.ln() - 10f64.ln())))
    };
    lines.push(entry("Lyapunov time", format!("{} ± {error}%: nearby solutions part exponentially", duration(time))));
    lines.push(entry("a digit lasts", format!("at most about {}", PRECISIONS.map(horizon).join(", "))));
    lines
}

/// A table of derivatives: of the things that head its rows, by those that head its columns.
fn matrix<'a>(of: &[&str], by: &[String], number: impl Fn(usize, usize) -> &'a runs::Number) -> String {
    let shown = by.len().min(MAX_COLUMNS);
    let cell = |number: &runs::Number| {
        if shown <= FULL_COLUMNS { number.text.clone() } else { readable(number.value, FEW_DIGITS) }
    };
    let more = (shown < by.len()).then(|| "... --json has all".into());
    let heading =
        ["derivative".into()].into_iter().chain(by[..shown].iter().map(|by| format!("by {by}"))).chain(more).collect();
    let row = |(i, name): (usize, &&str)| {
        [format!("of {name}")].into_iter().chain((0..shown).map(|j| cell(number(i, j)))).collect()
    };
    shortened([heading].into_iter().chain(of.iter().enumerate().map(row)))
}

pub fn tables(report: &Report) -> impl Iterator<Item = String> {
    let sensitivities = report.sensitivities.first().map(|Sensitivity { of, .. }| {
        let by: Vec<String> = report.sensitivities.iter().map(|sensitivity| sensitivity.by.clone()).collect();
        matrix(&Vec::from_iter(of.iter().map(|y| y.name.as_str())), &by, |i, j| &report.sensitivities[j].of[i].number)
    });
    let transition = (!report.transition.is_empty()).then(|| {
        let names = || report.state.iter().map(|y| y.name.as_str());
        matrix(&Vec::from_iter(names()), &Vec::from_iter(names().map(|name| format!("{name}(0)"))), |i, j| {
            &report.transition[i][j]
        })
    });
    sensitivities.into_iter().chain(transition)
}
