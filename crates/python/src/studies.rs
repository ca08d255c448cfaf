//! Ensembles and fits.

use analysis::EnsembleResult;
use pyo3::prelude::*;
use runs::studies::{self, EnsemblePlan, FitPlan, Sweep};
use serde_json::Value;

use crate::errors::{parse_spec, raised, refused};
use crate::watch::{Laggard, Watch};

/// The attributes of `brouwer._ensemble.Plan`.
#[derive(FromPyObject)]
pub struct Plan {
    first: u64,
    last: u64,
    sweeps: Vec<(String, Vec<f64>)>,
    perturbation: Option<f64>,
    seed: u64,
    samples: Option<u64>,
    reference: bool,
}

fn sweep((name, values): (String, Vec<f64>)) -> PyResult<Sweep> {
    Sweep::through(&name, values).ok_or_else(|| refused(format!("the sweep of {name} needs finite values")))
}

/// Gives the result as it is stored; and the exception that has cut it short, if one has.
#[pyfunction]
pub fn ensemble(spec: &str, plan: Plan, threads: usize, listener: &Bound<PyAny>) -> PyResult<(String, Option<PyErr>)> {
    let (spec, watch, mut own) = (parse_spec(spec)?, Watch::default(), EnsemblePlan::default());
    let mut sweeps = plan.sweeps.into_iter().map(sweep);
    (own.sweep, own.second_sweep) = (sweeps.next().transpose()?, sweeps.next().transpose()?);
    (own.members, own.perturbation, own.seed) = (Some(plan.first..plan.last + 1), plan.perturbation, plan.seed);
    (own.samples, own.reference, own.interruption) = (plan.samples, plan.reference, watch.interruption.clone());
    let work = move |watch: &mut Watch| studies::ensemble(&spec, &own, watch).map(|result| result.to_json());
    let result = watch.on_threads(listener, threads, Laggard::Left, work)?;
    Ok((result.map_err(raised)?, watch.take_exception()))
}

/// Joins stored results. It gives the whole as it is stored, for programs and for people.
#[pyfunction]
pub fn merge_ensembles(py: Python, parts: Vec<String>) -> PyResult<[String; 3]> {
    py.detach(|| {
        let mut parts = parts.iter().map(|part| EnsembleResult::from_json(part));
        let first = parts.next().ok_or_else(|| refused("there is nothing to merge"))?.map_err(refused)?;
        let whole = parts.try_fold(first, |whole, part| whole.merge(part?)).map_err(refused)?;
        Ok([whole.to_json(), command::ensemble_json(&whole).to_string(), command::ensemble_summary(&whole)])
    })
}

/// Gives the fit for programs and for people; and the exception that has cut it short, if one has.
#[pyfunction]
pub fn fit(
    spec: &str,
    title: &str,
    data: String,
    vary: Vec<String>,
    threads: usize,
    listener: &Bound<PyAny>,
) -> PyResult<([String; 2], Option<PyErr>)> {
    let (spec, watch, mut plan) = (parse_spec(spec)?, Watch::default(), FitPlan::default());
    (plan.data, plan.vary) = (data, vary);
    let fit = watch.on_threads(listener, threads, Laggard::Left, move |watch| studies::fit(&spec, &plan, watch))?;
    let (fit, exception) = match (fit, watch.take_exception()) {
        (Ok(fit), exception) => (fit, exception),
        (Err(error), exception) => return Err(exception.unwrap_or_else(|| raised(error))),
    };
    let mut json = command::fit_json(&fit);
    json["names"] = fit.estimates.iter().map(|estimate| estimate.name.as_str()).collect();
    json["curves"] =
        fit.series.iter().map(|series| (series.name.clone(), serde_json::json!(series.curve))).collect::<Value>();
    Ok(([json.to_string(), command::fit_summary(title, &fit)], exception))
}

/// A specification with the texts of its input files.
#[pyfunction]
pub fn with_inputs(spec: &str, listener: &Bound<PyAny>) -> PyResult<String> {
    let (spec, watch) = (parse_spec(spec)?, Watch::default());
    let whole = watch.on_threads(listener, 0, Laggard::Left, move |_| runs::embedding::with_inputs(&spec))?;
    watch.take_exception().map_or(Ok(()), Err)?;
    serde_json::to_string(&whole.map_err(raised)?).map_err(refused)
}
