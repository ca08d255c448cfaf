//! From the derivatives that a specification names to the tangents of a run.

mod stencil;

use fparith::Scalar;
use methods::insight::none_of_that_name;
use methods::{Indicators, Integrator, Method, Sample, Tangent};
use problems::{Problem, Variable};

use crate::run::display_order;
use crate::source::Loader;
use crate::{DerivativeSpec, Error, Result};
pub(crate) use stencil::Setting;

/// The component whose initial value a name stands for: `x(0)`, with any time in the brackets, or just `x`.
pub(crate) fn initial_value<S: Scalar>(name: &str, problem: &Problem<S>) -> Option<usize> {
    let bare = name.strip_suffix(')').and_then(|rest| rest.rsplit_once('(')).map_or(name, |(bare, _)| bare);
    component(bare, problem)
}

fn component<S: Scalar>(name: &str, problem: &Problem<S>) -> Option<usize> {
    let names = problem.system.names();
    display_order(problem).into_iter().find(|&k| names[k] == name.trim() || names[k] == name.replace(' ', ""))
}

/// Those with these names, for the `option` that asks for them. The `loader` has built the problem with them varied.
#[inline(never)]
pub(crate) fn variables<S: Scalar>(
    option: &str,
    names: &[String],
    problem: &Problem<S>,
    loader: &Loader,
    method: &Method,
) -> Result<Vec<Variable<S>>> {
    let variable = |(n, name): (usize, &String)| {
        let refuse = |problem: String| Error::invalid(format!("{option} {name}: {problem}"));
        if names[..n].contains(name) {
            return Err(refuse("it stands twice; name it once".into()));
        } else if let Some(own) = problem.variables.iter().find(|variable| variable.name == *name) {
            return Ok(own.clone());
        } else if let Some(k) = initial_value(name, problem) {
            return Ok(problem.initial_value(name, k));
        }
        let Some(value) = loader.value_of::<S>(name, problem)? else {
            let components = problem.system.names();
            let starts = display_order(problem).into_iter().map(|k| format!("{}(0)", components[k]));
            let known: Vec<String> = loader.parameters(problem).into_iter().chain(starts).collect();
            return Err(refuse(format!(
                "it is no number of this problem: {}",
                none_of_that_name(name, known.iter().map(String::as_str))
            )));
        };
        stencil::variable(name, value, problem, loader, method).ok_or_else(|| {
            refuse("the problem changes its form or fails on both sides of this value, so it has no derivative there; move the value a little".into())
        })
    };
    names.iter().enumerate().map(variable).collect()
}

/// Those of a specification, if it has any.
pub(crate) fn indicators<S: Scalar>(spec: &DerivativeSpec, problem: &Problem<S>) -> Result<Option<Indicators<S>>> {
    if !spec.has_indicators() {
        return if spec.tangent.is_empty() {
            Ok(None)
        } else {
            Err(Error::invalid("--tangent needs --megno or --lyapunov"))
        };
    }
    let constants = problem.parameters.iter().chain(&problem.fillers).copied();
    let mut indicators = Indicators::default().with_exponents(spec.lyapunov).without(constants);
    indicators = if spec.megno { indicators.with_megno() } else { indicators };
    if let Some(limit) = &spec.megno_limit {
        let refuse = |_| Error::invalid(format!("--megno-limit {limit}: give a number, such as 10"));
        indicators = indicators.stopping_above(equations::evaluate(limit).map_err(refuse)?);
    }
    let mut direction = vec![S::zero(); problem.y0.len()];
    for entry in &spec.tangent {
        let refuse = |problem: String| Error::invalid(format!("--tangent {entry}: {problem}"));
        let (name, value) = entry.split_once('=').unwrap_or((entry, "1"));
        let names = problem.system.names();
        let k = component(name, problem)
            .ok_or_else(|| refuse(none_of_that_name(name, names.iter().map(String::as_str))))?;
        direction[k] = equations::evaluate(value).map_err(|_| refuse("write it like x=0.5".into()))?;
    }
    Ok(Some(if spec.tangent.is_empty() { indicators } else { indicators.along(direction) }))
}

/// The derivatives of the `problem`'s quantities by a variable, whose tangent has this `number` in a sample.
pub(crate) fn of_quantities<S: Scalar>(
    problem: &Problem<S>,
    variable: &Variable<S>,
    number: usize,
    sample: &Sample<S>,
) -> Vec<S> {
    let (Sample { t, y, .. }, delay) = (sample, sample.time_tangents.get(number).copied().unwrap_or(S::zero()));
    let own = variable.of_quantities.as_ref().filter(|_| !problem.quantities.is_empty()).map(|slopes| slopes(*t, y));
    let through_state =
        problem.quantities.iter().map(|quantity| quantity.change(*t, delay, y, &sample.tangents[number]));
    through_state.enumerate().map(|(n, slope)| own.as_ref().map_or(slope, |own| slope + own[n])).collect()
}

/// All that a run follows. Its tangents are those of the variables, and then the columns of the matrix.
#[derive(Clone)]
pub(crate) struct Derivatives<S: Scalar> {
    pub variables: Vec<Variable<S>>,
    /// The components whose initial values give the state-transition matrix.
    pub columns: Vec<usize>,
    pub indicators: Option<Indicators<S>>,
}

impl<S: Scalar> Derivatives<S> {
    pub fn new(spec: &DerivativeSpec, problem: &Problem<S>, loader: &Loader, method: &Method) -> Result<Self> {
        Ok(Self {
            variables: variables("--sensitivity", &spec.sensitivity, problem, loader, method)?,
            columns: if spec.stm { display_order(problem) } else { Vec::new() },
            indicators: indicators(spec, problem)?,
        })
    }

    /// Of the tangents.
    pub fn count(&self) -> usize {
        self.variables.len() + self.columns.len()
    }

    pub fn with_tangents(&self, run: Integrator<S>) -> Result<Integrator<S>> {
        let tangents =
            self.variables.iter().map(Variable::tangent).chain(self.columns.iter().map(|&k| Tangent::start(k)));
        Ok(run.with_tangents(tangents.collect::<Vec<_>>())?)
    }

    pub fn with_all(&self, run: Integrator<S>) -> Result<Integrator<S>> {
        Ok(self.indicators.iter().cloned().try_fold(self.with_tangents(run)?, Integrator::with_indicators)?)
    }
}
