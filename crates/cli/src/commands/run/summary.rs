//! A run's report, for people.

use runs::{Component, Dominant, KnownError, Meeting, Report, Status};

use super::derivatives;
use crate::console::{counted, entry, readable, row, table};

/// The rows of the state, and the events, that are listed.
const MAX_ROWS: usize = 120;
const MAX_EVENTS: usize = 20;
/// Of more components, only the fewest digits are given.
const MAX_COUNTS: usize = 6;

/// The report of a run with this title.
pub fn text(title: &str, report: &Report) -> String {
    let card = &report.method;
    let kind = if card.symplectic && report.is_conservative { ", symplectic" } else { "" };
    let mut lines = vec![
        entry("problem", title),
        entry("method", format!("{} (order {}{kind}), {}, {}", card.name, card.order, report.precision, report.steps)),
        entry("status", status(report)),
    ];
    let dates = report.start_date.as_ref().zip(report.date.as_ref());
    lines.extend(dates.map(|(start, end)| entry("dates", format!("from {start} to {end} (TDB)"))));
    lines.extend((!report.forces.is_empty()).then(|| entry("forces", report.forces.join(", "))));
    lines.extend(report.units.description.iter().map(|units| entry("units", units)));
    lines.extend(report.units.axes.iter().map(|axes| entry("axes", axes)));
    lines.extend(work(report));
    lines.extend(errors(report));
    lines.extend(digits(report));
    lines.extend(accuracy(report));
    lines.extend(derivatives::lines(report));
    lines.extend(events(report));
    let state = if report.bodies.is_empty() { values(&report.state) } else { bodies(report) };
    let outputs = (!report.outputs.is_empty()).then(|| values(&report.outputs));
    [lines.join("\n"), state]
        .into_iter()
        .chain(outputs)
        .chain(derivatives::tables(report))
        .collect::<Vec<_>>()
        .join("\n\n")
}

pub fn with_time_unit(report: &Report, time: &str) -> String {
    report.time_unit.iter().fold(time.into(), |time, unit| format!("{time} {unit}"))
}

fn status(report: &Report) -> String {
    let mut t = with_time_unit(report, &report.t.text);
    let asked = report.units.time_asked.as_ref().filter(|unit| unit.size != 1.0);
    t.extend(asked.map(|unit| format!(" ({} {})", readable(report.t.value / unit.size, 10), unit.name)));
    match &report.status {
        Status::Done => format!("done at t = {t}"),
        Status::Event(name) => format!("stopped by the event `{name}` at t = {t}"),
        Status::Interrupted => format!("interrupted at t = {t}"),
        _ => format!("failed; the last good state is at t = {t}"),
    }
}

fn work(report: &Report) -> Vec<String> {
    let work = report.statistics;
    let mut steps = format!(
        "{} in {:.3} s; {} rejected; {}",
        work.steps,
        report.seconds,
        work.rejected,
        counted(work.evaluations, "evaluation")
    );
    let last_size = report.step_size.filter(|_| work.steps > 0);
    steps.extend(last_size.map(|size| format!("; last size {}", with_time_unit(report, &readable(size, 3)))));
    let mut lines = vec![entry("steps", steps)];
    let particles = counted(report.on_own_steps as u64, "test particle");
    lines.extend((report.on_own_steps > 0).then(|| entry("", format!("with the own steps of {particles}"))));
    if work.jacobians > 0 {
        let counts =
            [(work.iterations, "iteration"), (work.jacobians, "Jacobian"), (work.factorizations, "factorisation")];
        lines.push(entry("Newton", counts.map(|(count, noun)| counted(count, noun)).join("; ")));
        if work.largest_error > 0.0 {
            lines.push(entry("local error", format!("at most {:.2} of the tolerance", work.largest_error)));
        }
    } else if work.fixed_points > 0 {
        let per_step = |count: u64| count as f64 / work.steps.max(1) as f64;
        // Checkpoints of format 1 count the fixed points of rejected steps too.
        let share = 100.0 * per_step(work.fixed_points).min(1.0);
        lines.push(entry(
            "iterations",
            format!("{:.1} a step; {share:.1}% end at a fixed point", per_step(work.iterations)),
        ));
    }
    lines
}

fn errors(report: &Report) -> impl Iterator<Item = String> {
    let known = match report.known_error {
        Some(KnownError::Exact(error)) => Some(format!("{} (largest, against the exact solution)", readable(error, 2))),
        Some(KnownError::Reference(error)) => {
            Some(format!("{} (largest relative, against the reference solution)", readable(error, 2)))
        }
        _ => None,
    };
    let invariants = report.invariants.iter();
    invariants
        .map(|error| entry(&error.name, format!("{} (largest relative error sampled)", readable(error.largest, 2))))
        .chain(known.map(|text| entry("error", text)))
}

fn digits(report: &Report) -> Option<String> {
    let (Some(digits), Some(verification)) = (report.right_digits(), &report.verification) else {
        let has_ended = matches!(report.status, Status::Done | Status::Event(_));
        return has_ended.then(|| entry("right digits", "not counted; --verify counts them"));
    };
    let count = |k: usize| match (digits[k], &report.state[k].name) {
        (0, name) => format!("none in {name} (it is off by {})", readable(verification.errors[k], 1)),
        (digits, name) => format!("{digits} in {name}"),
    };
    let mut counts: Vec<String> = if digits.len() <= MAX_COUNTS {
        (0..digits.len()).map(count).collect()
    } else {
        let fewest = (0..digits.len()).min_by_key(|&k| digits[k])?;
        vec![format!("{}, and at least as many in the others", count(fewest))]
    };
    let of_time =
        report.right_digits_of_time().filter(|_| matches!(report.status, Status::Event(_)) && report.event_count() > 0);
    counts.extend(of_time.map(|digits| format!("{digits} in t")));
    Some(entry("right digits", format!("{}; against {}", counts.join(", "), verification.reference)))
}

fn accuracy(report: &Report) -> Vec<String> {
    let (Some(roundoff), Some(left)) = (report.roundoff, report.digits_after_roundoff()) else { return Vec::new() };
    let truncation = match (report.truncation.map(|error| readable(error, 2)), report.dominant_error()) {
        (Some(error), Some(Dominant::Truncation)) => {
            format!("about {error}. Truncation dominates; smaller steps would help")
        }
        (Some(error), Some(Dominant::Both)) => {
            format!(
                "about {error}. Both errors have saturated, and both must shrink: it takes \
                 smaller steps and a wider --precision"
            )
        }
        (Some(error), _) => {
            format!("at most about {error}. Round-off dominates; only a wider --precision would help")
        }
        (None, _) => "not measured apart, and it may be larger; --verify measures it".into(),
    };
    vec![
        entry(
            "round-off",
            format!(
                "about {}: {} round-off",
                readable(roundoff, 2),
                if left == 1 { "1 digit survives".into() } else { format!("{left} digits survive") }
            ),
        ),
        entry("truncation", truncation),
    ]
}

fn events(report: &Report) -> impl Iterator<Item = String> {
    let more = report.event_count().saturating_sub(MAX_EVENTS as u64);
    let which = if report.events().count() as u64 == report.event_count() { "them" } else { "the first million" };
    let listed = report.events().take(MAX_EVENTS).map(|event| {
        let more = event.meeting.map_or(String::new(), |meeting| circumstances(meeting, report));
        entry("event", format!("{} at t = {}{more}", event.name, event.t))
    });
    listed.chain((more > 0).then(|| entry("", format!("and {more} more; --json lists {which}"))))
}

fn circumstances(meeting: &Meeting, report: &Report) -> String {
    let short = |text: &str| readable(text.parse().unwrap_or(f64::NAN), 6);
    let units = report.units.length.as_ref().zip(report.time_unit.as_ref());
    let (length, speed) =
        units.map_or_else(Default::default, |(length, time)| (format!(" {length}"), format!(" {length}/{time}")));
    let date = meeting.date.as_ref().map_or(String::new(), |date| format!(" ({date})"));
    let outcome = match meeting.kind.as_str() {
        "merge" => "; they merge",
        "bounce" => "; they bounce",
        _ => "",
    };
    format!("{date}: distance {}{length}, speed {}{speed}{outcome}", short(&meeting.distance), short(&meeting.speed))
}

/// A table, of which `rows` need give only the first.
pub fn shortened(rows: impl Iterator<Item = Vec<String>>) -> String {
    let mut rows: Vec<Vec<String>> = rows.take(MAX_ROWS + 1).collect();
    if rows.len() > MAX_ROWS {
        rows[MAX_ROWS] = row(&["...", "--json has all"]);
    }
    table(&rows)
}

fn values(components: &[Component]) -> String {
    shortened(components.iter().map(|y| row(&[&y.name, &y.number.text])))
}

fn bodies(report: &Report) -> String {
    const HEADING: [&str; 7] = ["body", "x", "y", "z", "vx", "vy", "vz"];
    let units = report.units.length.as_ref().zip(report.time_unit.as_ref());
    let heading = |name: &str| match units {
        Some((length, _)) if name.len() == 1 => format!("{name} ({length})"),
        Some((length, time)) if name.starts_with('v') => format!("{name} ({length}/{time})"),
        _ => name.into(),
    };
    let body = |(name, state): (&String, &[Component])| {
        [name.clone()].into_iter().chain(state.iter().map(|y| readable(y.number.value, 10))).collect()
    };
    let rows = report.bodies.iter().zip(report.state.chunks(HEADING.len() - 1)).map(body);
    shortened([HEADING.map(heading).into()].into_iter().chain(rows))
}
