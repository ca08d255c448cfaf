//! What a run reports at its end.

use analysis::{InvariantError, digits, distance};
use fparith::Scalar;
use methods::{Integrator, Sample};
use problems::Problem;
use serde_json::{Map, Value, json};

use super::roundoff_of;
use super::trajectory::display_order;
use crate::console::{entry, number, row, table};

/// Components of the state, and events, that the readable summary lists.
const MAX_LISTED: usize = 120;

pub enum Status {
    Done,
    Event(String),
    Interrupted(u8),
    Failed(String),
}

pub struct Summary<'a, S: Scalar> {
    pub title: String,
    pub problem: &'a Problem<S>,
    pub run: &'a Integrator<S>,
    pub sample: Sample<S>,
    pub status: Status,
    pub precision: String,
    pub seconds: f64,
    pub errors: &'a [InvariantError],
    pub events: &'a [(String, String)],
    /// The distance from a run with smaller steps.
    pub verified: Option<f64>,
}

impl<S: Scalar> Summary<'_, S> {
    /// The estimate leaves out the last rounding, of the result itself.
    fn dominant(&self) -> Option<&'static str> {
        let floor = self.sample.y.iter().fold(0.0, |most, y| y.to_f64().abs().max(most)) * S::epsilon().to_f64();
        let (difference, roundoff) = (self.verified?, roundoff_of(&self.sample)?);
        Some(if difference > 2.0 * roundoff.max(floor) { "truncation" } else { "round-off" })
    }

    /// The error against the exact or the reference solution, and which of them it is.
    fn known_error(&self) -> Option<(f64, &'static str)> {
        let reference = self.problem.reference.as_ref().filter(|_| self.problem.end == Some(self.sample.t));
        let exact = self
            .problem
            .exact(self.sample.t)
            .map(|exact| (distance(&exact, &self.sample.y), "largest, against the exact solution"));
        exact.or(reference
            .map(|reference| (reference.error(&self.sample.y), "largest relative, against the reference solution")))
    }

    pub fn json(&self) -> Value {
        let (names, work) = (self.problem.system.names(), self.run.statistics());
        let state: Map<String, Value> =
            display_order(&names).into_iter().map(|k| (names[k].clone(), number(self.sample.y[k]))).collect();
        let invariants: Map<String, Value> =
            self.errors.iter().map(|error| (error.name.clone(), json!(error.largest))).collect();
        let events: Vec<Value> = self
            .events
            .iter()
            .map(|(name, t)| json!({"name": name, "t": t.parse().map_or(Value::Null, Value::Number)}))
            .collect();
        let (status, message) = match &self.status {
            Status::Done => ("done", None),
            Status::Event(_) => ("event", None),
            Status::Interrupted(_) => ("failed", Some("interrupted")),
            Status::Failed(message) => ("failed", Some(message.as_str())),
        };
        json!({
            "status": status, "method": self.run.method().name(), "precision": self.precision, "t": number(self.sample.t),
            "state": state, "steps": work.steps, "rejected": work.rejected, "evaluations": work.evaluations,
            "seconds": self.seconds, "energy_error": self.errors.first().map(|error| error.largest),
            "roundoff_estimate": roundoff_of(&self.sample).map(|estimate| estimate.min(f64::MAX)), "events": events,
            "message": message, "settings": self.run.steps().to_string(), "invariant_errors": invariants,
            "truncation_estimate": self.verified, "dominant_error": self.dominant(), "iterations": work.iterations,
            "fixed_points": work.fixed_points, "jacobians": work.jacobians, "factorizations": work.factorizations,
            "largest_local_error": work.largest_error, "simd": fparith::simd_level(),
        })
    }

    pub fn text(&self) -> String {
        let (t, card) = (self.sample.t.to_decimal(), self.run.method().card());
        let unit = self.problem.time_unit.map_or(String::new(), |unit| format!(" {unit}"));
        let outcome = match &self.status {
            Status::Done => format!("done at t = {t}{unit}"),
            Status::Event(name) => format!("stopped by the event `{name}` at t = {t}{unit}"),
            Status::Interrupted(_) => format!("interrupted at t = {t}{unit}"),
            Status::Failed(_) => format!("failed; the last good state is at t = {t}{unit}"),
        };
        let kind = if card.symplectic && self.problem.is_conservative() { ", symplectic" } else { "" };
        let mut lines = vec![
            entry("problem", &self.title),
            entry(
                "method",
                format!("{} (order {}{kind}), {}, {}", card.name, card.order, self.precision, self.run.steps()),
            ),
            entry("status", outcome),
        ];
        lines.extend(self.work());
        lines.extend(
            self.errors
                .iter()
                .map(|error| entry(&error.name, format!("{:.1e} (largest relative error sampled)", error.largest))),
        );
        lines.extend(self.known_error().map(|(error, kind)| entry("error", format!("{error:.1e} ({kind})"))));
        lines.extend(self.accuracy());
        lines.extend(
            self.events.iter().take(MAX_LISTED / 6).map(|(name, t)| entry("event", format!("{name} at t = {t}"))),
        );
        lines.extend(
            (self.events.len() > MAX_LISTED / 6)
                .then(|| entry("", format!("and {} more; --json lists them", self.events.len() - MAX_LISTED / 6))),
        );
        format!("{}\n\n{}", lines.join("\n"), self.state())
    }

    fn work(&self) -> Vec<String> {
        let work = self.run.statistics();
        let mut steps = format!(
            "{} in {:.3} s; {} rejected; {} evaluations",
            work.steps, self.seconds, work.rejected, work.evaluations
        );
        if self.run.steps().fixed_size().is_none() && work.steps > 0 {
            steps += &format!("; last size {:.4e}", self.run.step_size().to_f64());
        }
        let per_step = |count: u64| count as f64 / work.steps.max(1) as f64;
        let mut lines = vec![entry("steps", steps)];
        if work.jacobians > 0 {
            lines.push(entry(
                "Newton",
                format!(
                    "{} iterations; {} Jacobians; {} factorisations",
                    work.iterations, work.jacobians, work.factorizations
                ),
            ));
            lines.extend(
                (work.largest_error > 0.0)
                    .then(|| entry("local error", format!("at most {:.2} of the tolerance", work.largest_error))),
            );
        } else if work.fixed_points > 0 {
            let share = 100.0 * work.fixed_points as f64 / (work.steps + work.rejected) as f64;
            lines.push(entry(
                "iterations",
                format!("{:.1} a step; {share:.1}% end at a fixed point", per_step(work.iterations)),
            ));
        }
        lines
    }

    fn accuracy(&self) -> Vec<String> {
        let Some(roundoff) = roundoff_of(&self.sample) else { return Vec::new() };
        let left = |error: f64| digits(&self.sample.y, error).floor();
        let mut lines =
            vec![entry("round-off", format!("about {roundoff:.1e}: {} digits survive round-off", left(roundoff)))];
        lines.push(match (self.verified, self.dominant()) {
            (Some(error), Some("truncation")) => entry(
                "truncation",
                format!(
                    "about {error:.1e}: {} digits are right. Truncation dominates; smaller steps would help",
                    left(error)
                ),
            ),
            (Some(error), _) => entry(
                "truncation",
                format!("at most about {error:.1e}. Round-off dominates; only a wider --precision would help"),
            ),
            (None, _) => entry("truncation", "not measured, and it may be larger; --verify measures it"),
        });
        lines
    }

    fn state(&self) -> String {
        let (names, y) = (self.problem.system.names(), &self.sample.y);
        let mut rows: Vec<Vec<String>> = match &self.problem.bodies {
            Some(bodies) => {
                let n = bodies.bodies().len();
                let cells =
                    |i: usize| [0, 1, 2, 3 * n, 3 * n + 1, 3 * n + 2].map(|k| format!("{:.9e}", y[3 * i + k].to_f64()));
                let body =
                    |(i, body): (usize, &problems::Body<S>)| [std::slice::from_ref(&body.name), &cells(i)[..]].concat();
                [row(&["body", "x", "y", "z", "vx", "vy", "vz"])]
                    .into_iter()
                    .chain(bodies.bodies().iter().enumerate().map(body))
                    .take(MAX_LISTED + 1)
                    .collect()
            }
            None => display_order(&names)
                .into_iter()
                .map(|k| vec![names[k].clone(), y[k].to_decimal()])
                .take(MAX_LISTED + 1)
                .collect(),
        };
        if rows.len() > MAX_LISTED {
            rows[MAX_LISTED] = row(&["...", "--json has all"]);
        }
        table(&rows)
    }
}
