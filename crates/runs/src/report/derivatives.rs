//! The derivatives of a run's last state.

use fparith::Scalar;
use methods::Sample;
use problems::{Problem, Variable};

use super::{Component, Number, Report};
use crate::Note;
use crate::derivatives::{Derivatives, of_quantities};

/// An error of this share of a derivative's largest component draws a warning.
const LARGE_ERROR: f64 = 0.01;

/// The derivatives by one parameter or initial value.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sensitivity {
    /// Its name.
    pub by: String,
    /// Those of the state and the outputs. Where an event has stopped the run they follow its time, whose own derivative
    /// comes last, as `t`.
    pub of: Vec<Component>,
}

/// Those of a `sample`, for the components in this `order`.
pub(crate) fn sensitivities<S: Scalar>(
    derivatives: &Derivatives<S>,
    problem: &Problem<S>,
    order: &[usize],
    sample: &Sample<S>,
) -> Vec<Sensitivity> {
    let names = problem.system.names();
    let component = |(name, slope): (&str, S)| Component { name: name.into(), number: Number::new(slope) };
    let by = |(n, variable): (usize, &Variable<S>)| {
        let state = order.iter().map(|&k| (names[k].as_str(), sample.tangents[n][k]));
        let outputs =
            problem.quantities.iter().map(|quantity| quantity.name()).zip(of_quantities(problem, variable, n, sample));
        let time = sample.time_tangents.get(n).map(|&delay| ("t", delay));
        Sensitivity { by: variable.name.clone(), of: state.chain(outputs).chain(time).map(component).collect() }
    };
    derivatives.variables.iter().enumerate().map(by).collect()
}

/// Its state-transition matrix, by rows.
pub(crate) fn transition<S: Scalar>(derivatives: &Derivatives<S>, sample: &Sample<S>) -> Vec<Vec<Number>> {
    let columns = &sample.tangents[derivatives.variables.len()..];
    derivatives.columns.iter().map(|&k| columns.iter().map(|column| Number::new(column[k])).collect()).collect()
}

impl Report {
    /// The derivative of the component or output with the name `of`, by the parameter or initial value `by`.
    pub fn sensitivity(&self, by: &str, of: &str) -> Option<f64> {
        let all = &self.sensitivities.iter().find(|sensitivity| sensitivity.by == by)?.of;
        all.iter().find(|component| component.name == of).map(|component| component.number.value)
    }

    /// The fewest right digits of any sensitivity or column of the matrix, as a whole; if they were verified.
    pub fn right_digits_of_derivatives(&self) -> Option<u32> {
        Some(self.digits_of(1.0, self.verification.as_ref()?.derivative_error?))
    }

    pub(super) fn doubt_of_derivatives(&self) -> Option<Note> {
        let error = self.verification.as_ref()?.derivative_error.filter(|&error| error > LARGE_ERROR)?;
        Some(Note::warning(format!(
            "the derivatives are not to be trusted: one is off by about {} of its size, against another method; try \
             smaller steps, or a wider --precision",
            methods::insight::readable(error, 2)
        )))
    }
}
