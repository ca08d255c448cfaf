//! A report as JSON. It is written piece by piece, since numbers keep more digits than `f64` has, and a million events
//! should not be held twice.

use std::fmt::{self, Display, Formatter};

use methods::{Chaos, Exponent};
use serde_json::json;

use super::{Component, Dominant, Meeting, Report, Status};

/// A number from its text; `null` if it is not finite.
fn number(text: &str) -> String {
    match text.split_once('e') {
        _ if !text.ends_with(|last: char| last.is_ascii_digit()) => "null".into(),
        // The sign is written as for all other numbers.
        Some((digits, power)) if !power.starts_with(['-', '+']) => format!("{digits}e+{power}"),
        _ => text.into(),
    }
}

/// Writes items between brackets, with commas.
fn list<T>(
    f: &mut Formatter<'_>,
    [open, close]: [char; 2],
    items: impl IntoIterator<Item = T>,
    mut write: impl FnMut(&mut Formatter<'_>, T) -> fmt::Result,
) -> fmt::Result {
    write!(f, "{open}")?;
    for (n, item) in items.into_iter().enumerate() {
        f.write_str(if n > 0 { "," } else { "" })?;
        write(f, item)?;
    }
    write!(f, "{close}")
}

fn components(f: &mut Formatter<'_>, components: &[Component]) -> fmt::Result {
    list(f, ['{', '}'], components, |f, y| write!(f, "{}:{}", json!(y.name), number(&y.number.text)))
}

/// The keys of the derivatives and the indicators that were asked for.
fn derivatives(f: &mut Formatter<'_>, report: &Report) -> fmt::Result {
    if !report.sensitivities.is_empty() {
        f.write_str(r#","sensitivity":"#)?;
        list(f, ['{', '}'], &report.sensitivities, |f, by| {
            write!(f, "{}:", json!(by.by)).and_then(|()| components(f, &by.of))
        })?;
    }
    if !report.transition.is_empty() {
        f.write_str(r#","stm":"#)?;
        list(f, ['[', ']'], &report.transition, |f, row| {
            list(f, ['[', ']'], row, |f, entry| f.write_str(&number(&entry.text)))
        })?;
    }
    let mut keys = Vec::new();
    if !(report.sensitivities.is_empty() && report.transition.is_empty()) {
        keys.push(("derivative_digits", json!(report.right_digits_of_derivatives())));
    }
    if let Some(Chaos { megno, exponents, lyapunov_time, .. }) = &report.chaos {
        let of_each = |part: fn(&Exponent) -> f64| json!(exponents.iter().map(part).collect::<Vec<_>>());
        keys.extend(megno.map(|megno| ("megno", json!(megno))));
        if !exponents.is_empty() {
            keys.extend([
                ("lyapunov", of_each(|one| one.value)),
                ("lyapunov_errors", of_each(|one| one.standard_error)),
            ]);
        }
        keys.push(("lyapunov_time", json!(lyapunov_time)));
    }
    keys.iter().try_for_each(|(key, value)| write!(f, r#","{key}":{value}"#))
}

struct Json<'a>(&'a Report);

impl Report {
    /// The report as one JSON object, as `brouwer run --json` prints it.
    pub fn json(&self) -> impl Display {
        Json(self)
    }
}

impl Display for Json<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (report, work) = (self.0, self.0.statistics);
        let (status, message) = match &report.status {
            Status::Done => ("done", None),
            Status::Event(_) => ("event", None),
            Status::Interrupted => ("failed", Some("interrupted")),
            Status::Failed(message) => ("failed", Some(message.as_str())),
        };
        let dominant = report.dominant_error().map(|dominant| match dominant {
            Dominant::Truncation => "truncation",
            Dominant::RoundOff => "round-off",
            Dominant::Both => "both",
        });
        let (method, precision, t) = (json!(report.method.name), report.precision, number(&report.t.text));
        write!(f, r#"{{"status":"{status}","method":{method},"precision":"{precision}","t":{t},"state":"#)?;
        components(f, &report.state)?;
        let plain = [
            ("steps", json!(work.steps)),
            ("rejected", json!(work.rejected)),
            ("evaluations", json!(work.evaluations)),
            ("seconds", json!(report.seconds)),
            ("energy_error", json!(report.energy_error())),
            ("roundoff_estimate", json!(report.roundoff.map(|estimate| estimate.min(f64::MAX)))),
            ("message", json!(message)),
            ("settings", json!(report.steps)),
            ("truncation_estimate", json!(report.truncation)),
            ("dominant_error", json!(dominant)),
            ("time_digits", json!(report.right_digits_of_time().filter(|_| status == "event"))),
            ("iterations", json!(work.iterations)),
            ("fixed_points", json!(work.fixed_points)),
            ("jacobians", json!(work.jacobians)),
            ("factorizations", json!(work.factorizations)),
            ("largest_local_error", json!(work.largest_error)),
            ("simd", json!(fparith::simd_level())),
            ("event_count", json!(report.event_count())),
            ("date", json!(report.date)),
            ("start_date", json!(report.start_date)),
        ];
        plain.iter().try_for_each(|(key, value)| write!(f, r#","{key}":{value}"#))?;
        f.write_str(r#","outputs":"#)?;
        components(f, &report.outputs)?;
        f.write_str(r#","digits":"#)?;
        match report.right_digits() {
            Some(digits) => list(f, ['{', '}'], report.state.iter().zip(digits), |f, (y, digits)| {
                write!(f, "{}:{digits}", json!(y.name))
            })?,
            None => f.write_str("null")?,
        }
        derivatives(f, report)?;
        f.write_str(r#","invariant_errors":"#)?;
        list(f, ['{', '}'], &report.invariants, |f, error| {
            write!(f, "{}:{}", json!(error.name), json!(error.largest))
        })?;
        f.write_str(r#","events":"#)?;
        list(f, ['[', ']'], report.events(), |f, event| {
            write!(f, r#"{{"name":{},"t":{}"#, json!(event.name), number(event.t))?;
            if let Some(Meeting { kind, bodies, distance, speed, date }) = event.meeting {
                let (bodies, distance, speed, date) = (json!(bodies), number(distance), number(speed), json!(date));
                write!(
                    f,
                    r#","kind":{},"bodies":{bodies},"distance":{distance},"speed":{speed},"date":{date}"#,
                    json!(kind)
                )?;
            }
            f.write_str("}")
        })?;
        f.write_str("}")
    }
}
