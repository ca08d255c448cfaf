//! The rows of a run, as lines of CSV.

use analysis::Drift;
use fparith::Scalar;
use methods::Sample;
use problems::{Elements, Invariant, NBody, Problem};

use crate::Spec;
use crate::derivatives::{Derivatives, of_quantities};

const ELEMENTS: [&str; 6] = ["a", "e", "i", "node", "peri", "mean_anomaly"];

/// A cell that a spreadsheet will take for text.
pub(crate) fn csv_cell(text: &str) -> String {
    let guarded = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{text}") } else { text.into() };
    if guarded.contains([',', ';', '"', '\n', '\t']) {
        format!("\"{}\"", guarded.replace('"', "\"\""))
    } else {
        guarded
    }
}

/// The components in the order that people expect: body by body, or each position with its velocity.
pub(crate) fn display_order<S: Scalar>(problem: &Problem<S>) -> Vec<usize> {
    let mut order = grouped(&problem.system.names());
    order.retain(|k| problem.fillers.binary_search(k).is_err());
    order
}

fn grouped(names: &[String]) -> Vec<usize> {
    let mut first_seen = std::collections::HashMap::new();
    let group = |k: usize| names[k].rsplit_once('.').map_or(names[k].trim_end_matches('\''), |(body, _)| body);
    let firsts: Vec<usize> = (0..names.len()).map(|k| *first_seen.entry(group(k)).or_insert(k)).collect();
    let mut order: Vec<usize> = (0..names.len()).collect();
    order.sort_by_key(|&k| (firsts[k], names[k].len() - names[k].trim_end_matches('\'').len()));
    order
}

/// The largest estimated round-off of any component.
pub(super) fn largest_roundoff<S: Scalar>(sample: &Sample<S>) -> Option<f64> {
    sample.roundoff.iter().map(|estimate| estimate.to_f64()).reduce(f64::max)
}

fn element_cells<S: Scalar>(orbit: Elements<S>) -> [String; 6] {
    let degrees = |angle: S| angle / S::pi() * 180.0;
    let [i, node, peri, mean_anomaly] =
        [orbit.inclination, orbit.node, orbit.argument, orbit.mean_anomaly()].map(degrees);
    [orbit.semi_major_axis(), orbit.eccentricity, i, node, peri, mean_anomaly].map(S::to_decimal)
}

pub(super) struct Columns<S: Scalar> {
    order: Vec<usize>,
    /// The bodies whose elements are written: all but the heaviest, if they are asked for.
    orbiting: Vec<usize>,
    /// With the masses that they now have.
    bodies: Option<NBody<S>>,
    drift: Option<Drift<S>>,
    has_roundoff: bool,
    derivatives: Derivatives<S>,
    /// The names of the indicators.
    indicators: Vec<String>,
}

impl<S: Scalar> Columns<S> {
    pub fn new(problem: &Problem<S>, spec: &Spec, drift: &Drift<S>, derivatives: &Derivatives<S>) -> Self {
        let (outputs, exponents) = (&spec.outputs, (1..=spec.derivatives.lyapunov).map(|n| format!("lyapunov[{n}]")));
        let bodies = problem.bodies.as_ref().filter(|_| outputs.elements).map_or(&[][..], |bodies| bodies.bodies());
        let heaviest = (0..bodies.len()).fold(0, |best, k| if bodies[k].gm > bodies[best].gm { k } else { best });
        Self {
            order: display_order(problem),
            orbiting: (0..bodies.len()).filter(|&k| k != heaviest).collect(),
            bodies: problem.bodies.clone(),
            drift: outputs.invariants.then(|| drift.clone()),
            has_roundoff: outputs.estimates_roundoff(),
            derivatives: derivatives.clone(),
            indicators: spec.derivatives.has_megno().then(|| "megno".into()).into_iter().chain(exponents).collect(),
        }
    }

    pub fn follow(&mut self, invariants: &[Invariant<S>]) {
        self.drift.iter_mut().for_each(|drift| drift.follow(invariants));
    }

    pub fn follow_bodies(&mut self, bodies: &NBody<S>) {
        self.bodies = Some(bodies.clone());
    }

    pub fn header(&self, problem: &Problem<S>) -> String {
        let (names, mut header) = (problem.system.names(), vec!["t".to_string()]);
        header.extend(self.order.iter().map(|&k| names[k].clone()));
        header.extend(problem.quantities.iter().map(|quantity| quantity.name().into()));
        for body in problem.bodies.iter().flat_map(|bodies| self.orbiting.iter().map(|&k| &bodies.bodies()[k])) {
            header.extend(ELEMENTS.map(|element| format!("{}.{element}", body.name)));
        }
        let outputs = problem.quantities.iter().map(|quantity| quantity.name());
        let state = self.order.iter().map(|&k| names[k].as_str());
        for variable in &self.derivatives.variables {
            header.extend(state.clone().chain(outputs.clone()).map(|name| format!("d({name})/d({})", variable.name)));
        }
        for name in state.filter(|_| !self.derivatives.columns.is_empty()) {
            header.extend(self.derivatives.columns.iter().map(|&k| format!("d({name})/d({}(0))", names[k])));
        }
        header.extend_from_slice(&self.indicators);
        let errors = self.drift.iter().flat_map(Drift::errors);
        header.extend(errors.map(|error| format!("{}_error", error.name.replace(' ', "_"))));
        header.extend(self.has_roundoff.then(|| "roundoff_estimate".into()));
        header.extend(problem.shows_dates.then(|| "jd".into()));
        header.iter().map(|name| csv_cell(name)).collect::<Vec<_>>().join(",")
    }

    pub fn line(&mut self, problem: &Problem<S>, sample: &Sample<S>) -> String {
        let mut line = sample.t.to_decimal();
        let mut put = |cell: String| line.extend([",", &cell]);
        // A body that is gone has no numbers.
        self.order
            .iter()
            .for_each(|&k| put(if sample.y[k].is_finite() { sample.y[k].to_decimal() } else { String::new() }));
        problem.quantities.iter().for_each(|quantity| put(quantity.evaluate(sample.t, &sample.y).to_decimal()));
        if let Some(bodies) = self.bodies.as_ref().filter(|_| !self.orbiting.is_empty()) {
            let orbits = bodies.elements(&sample.y);
            self.orbiting.iter().flat_map(|&k| orbits[k].map(element_cells).unwrap_or_default()).for_each(&mut put);
        }
        let Derivatives { variables, columns, .. } = &self.derivatives;
        for (n, variable) in variables.iter().enumerate() {
            let state = self.order.iter().map(|&k| sample.tangents[n][k]);
            state.chain(of_quantities(problem, variable, n, sample)).for_each(|slope| put(slope.to_decimal()));
        }
        for &k in columns {
            sample.tangents[variables.len()..].iter().for_each(|column| put(column[k].to_decimal()));
        }
        if let Some(chaos) = &sample.chaos {
            chaos
                .megno
                .into_iter()
                .chain(chaos.exponents.iter().map(|one| one.value))
                .for_each(|value| put(value.to_decimal()));
        }
        if let Some(drift) = &mut self.drift {
            drift.record(sample);
            drift.errors().iter().for_each(|error| put(format!("{:.6e}", error.last)));
        }
        largest_roundoff(sample).into_iter().for_each(|estimate| put(format!("{estimate:.3e}")));
        problem
            .julian_date(sample.t)
            .filter(|_| problem.shows_dates)
            .into_iter()
            .for_each(|date| put(date.to_f64().to_decimal()));
        line
    }
}
