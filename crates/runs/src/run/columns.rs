//! The rows of a run, as numbers or as lines of CSV.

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

/// One place in a row.
#[derive(Clone, Copy)]
pub(super) enum Cell<S> {
    Number(S),
    /// One that has no more digits in a wider precision.
    Plain(f64),
    /// An error, of which only so many decimals are written.
    Rough {
        value: f64,
        decimals: usize,
    },
    Empty,
}

fn element_cells<S: Scalar>(orbit: Elements<S>) -> [Cell<S>; 6] {
    let degrees = |angle: S| angle / S::pi() * 180.0;
    let [i, node, peri, mean_anomaly] =
        [orbit.inclination, orbit.node, orbit.argument, orbit.mean_anomaly()].map(degrees);
    [orbit.semi_major_axis(), orbit.eccentricity, i, node, peri, mean_anomaly].map(Cell::Number)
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

    pub fn headings(&self, problem: &Problem<S>) -> Vec<String> {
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
        header
    }

    pub fn line(&mut self, problem: &Problem<S>, sample: &Sample<S>) -> String {
        let mut line = String::new();
        self.cells(problem, sample, &mut |cell| {
            line.push_str(&match cell {
                Cell::Number(number) => number.to_decimal(),
                Cell::Plain(value) => value.to_decimal(),
                Cell::Rough { value, decimals } => format!("{value:.decimals$e}"),
                Cell::Empty => String::new(),
            });
            line.push(',');
        });
        line.pop();
        line
    }

    /// Gives each cell of a row to `put`.
    #[inline]
    pub fn cells(&mut self, problem: &Problem<S>, sample: &Sample<S>, put: &mut impl FnMut(Cell<S>)) {
        put(Cell::Number(sample.t));
        // A body that is gone has no numbers.
        self.order
            .iter()
            .for_each(|&k| put(if sample.y[k].is_finite() { Cell::Number(sample.y[k]) } else { Cell::Empty }));
        self.further_cells(problem, sample, put);
    }

    #[inline(never)]
    fn further_cells(&mut self, problem: &Problem<S>, sample: &Sample<S>, put: &mut dyn FnMut(Cell<S>)) {
        problem.quantities.iter().for_each(|quantity| put(Cell::Number(quantity.evaluate(sample.t, &sample.y))));
        if let Some(bodies) = self.bodies.as_ref().filter(|_| !self.orbiting.is_empty()) {
            let orbits = bodies.elements(&sample.y);
            self.orbiting.iter().flat_map(|&k| orbits[k].map_or([Cell::Empty; 6], element_cells)).for_each(&mut *put);
        }
        let Derivatives { variables, columns, .. } = &self.derivatives;
        for (n, variable) in variables.iter().enumerate() {
            let state = self.order.iter().map(|&k| sample.tangents[n][k]);
            state.chain(of_quantities(problem, variable, n, sample)).for_each(|slope| put(Cell::Number(slope)));
        }
        for &k in columns {
            sample.tangents[variables.len()..].iter().for_each(|column| put(Cell::Number(column[k])));
        }
        if let Some(chaos) = &sample.chaos {
            let exponents = chaos.exponents.iter().map(|one| one.value);
            chaos.megno.into_iter().chain(exponents).for_each(|value| put(Cell::Plain(value)));
        }
        if let Some(drift) = &mut self.drift {
            drift.record(sample);
            drift.errors().iter().for_each(|error| put(Cell::Rough { value: error.last, decimals: 6 }));
        }
        largest_roundoff(sample).into_iter().for_each(|value| put(Cell::Rough { value, decimals: 3 }));
        if problem.shows_dates {
            problem.julian_date(sample.t).into_iter().for_each(|date| put(Cell::Plain(date.to_f64())));
        }
    }
}
