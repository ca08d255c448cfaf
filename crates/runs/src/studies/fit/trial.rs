//! One run of a fit: how far it misses the measurements, and how that changes with each value.

use fparith::Scalar;
use methods::{Integrator, Method, Outputs, Sample, Stop, Trajectory};
use nalgebra::{DMatrix, DVector};
use problems::{Measurement, Measurements, Problem, Variable};

use super::{FitPlan, FittedPoint, FittedSeries};
use crate::derivatives::{self, initial_value, of_quantities};
use crate::source::Loader;
use crate::{Error, Note, Result, Spec};

/// A trial fails once it has taken so many times the steps of the longest that has worked, and so many more.
const STEP_FACTOR: u64 = 30;
const FREE_STEPS: u64 = 20_000;
/// The curves have so many equally spaced points, and as many that are so on a logarithmic axis.
const CURVE_POINTS: usize = 600;
/// The slopes are at most this many rounding errors off, or times the tolerance.
const ROUNDINGS: f64 = 1e4;
const TOLERANCES: f64 = 10.0;

/// The residuals of a trial, each over its uncertainty; with a column of their derivatives for each value.
#[derive(Clone)]
pub(super) struct Misfit {
    pub residuals: DVector<f64>,
    pub slopes: DMatrix<f64>,
    /// The length of the measurements, weighted like the residuals; and the relative error of the run.
    pub size: f64,
    pub accuracy: f64,
}

impl Misfit {
    pub fn sum_of_squares(&self) -> f64 {
        self.residuals.norm_squared()
    }
}

/// A problem with its measurements, in any precision.
pub(super) trait Model {
    fn guesses(&self) -> Vec<f64>;

    fn notes(&self) -> Vec<Note>;

    fn has_uncertainties(&self) -> bool;

    fn misfit(&mut self, values: &[f64]) -> Result<Misfit>;

    fn series(&self, values: &[f64], misfit: &Misfit) -> Result<Vec<FittedSeries>>;
}

pub(super) struct Subject<S: Scalar> {
    spec: Spec,
    loader: Loader,
    method: Method,
    /// The names of what is varied, each with its component if it is an initial value.
    varied: Vec<(String, Option<usize>)>,
    guesses: Vec<f64>,
    /// Those of the components, and then of the outputs.
    names: Vec<String>,
    measurements: Vec<Measurement<S>>,
    notes: Vec<Note>,
    most_steps: Option<u64>,
}

fn value_of<S: Scalar>(problem: &Problem<S>, of: usize, sample: &Sample<S>) -> S {
    sample.y.get(of).copied().unwrap_or_else(|| problem.quantities[of - sample.y.len()].evaluate(sample.t, &sample.y))
}

impl<S: Scalar> Subject<S> {
    pub fn new(spec: &Spec, plan: &FitPlan) -> Result<Self> {
        let (mut loader, method) = (Loader::for_study(spec)?.varying(&plan.vary), spec.method.method()?);
        if spec.method.is_ideal() || spec.until.is_some() {
            return Err(Error::invalid(
                "a fit takes no --variant ideal, and ends at its last measurement; leave out --until",
            ));
        }
        let problem: Problem<S> = loader.problem_for(&method)?;
        let variables = derivatives::variables("--vary", &plan.vary, &problem, &loader, &method)?;
        let outputs = problem.quantities.iter().map(|quantity| quantity.name().into());
        let names: Vec<String> = problem.system.names().into_iter().chain(outputs).collect();
        let in_file = |error: problems::Error| Error::invalid(format!("{}: {error}", plan.data));
        let Measurements { all, warnings } =
            Measurements::read(loader.settings.file(&plan.data)?, &names, &problem).map_err(in_file)?;
        loader.check_derived(spec)?;
        if all.len() < variables.len() {
            let counts = format!("{} has {} measurements for {} unknown values", plan.data, all.len(), variables.len());
            return Err(Error::invalid(format!("{counts}; measure more, or vary fewer")));
        }
        let component =
            |variable: &Variable<S>| initial_value(&variable.name, &problem).filter(|_| variable.variation.is_none());
        let notes = problem.remarks.iter().map(Note::remark).chain(problem.warnings.iter().map(Note::warning));
        Ok(Self {
            spec: spec.clone(),
            varied: variables.iter().map(|variable| (variable.name.clone(), component(variable))).collect(),
            guesses: variables.iter().map(|variable| variable.value.to_f64()).collect(),
            notes: notes
                .chain(warnings.iter().map(|warning| Note::warning(format!("{}: {warning}", plan.data))))
                .collect(),
            loader,
            method,
            names,
            measurements: all,
            most_steps: None,
        })
    }

    /// The problem with these values, and the loader that has built it.
    fn problem(&self, values: &[f64]) -> Result<(Problem<S>, Loader)> {
        let parameters = self.varied.iter().zip(values).filter(|((_, component), _)| component.is_none());
        let mut loader =
            parameters.fold(self.loader.clone(), |loader, ((name, _), value)| loader.with(name, &value.to_decimal()));
        let mut problem: Problem<S> = loader.problem_for(&self.method)?;
        for ((_, component), &value) in self.varied.iter().zip(values) {
            component.iter().for_each(|&k| problem.y0[k] = S::of(value));
        }
        Ok((problem, loader))
    }

    /// The solution at these times, which may lie on both sides of the start; and the run that has taken most steps.
    fn samples(
        &self,
        problem: &Problem<S>,
        variables: &[Variable<S>],
        times: &[S],
    ) -> Result<(Vec<Sample<S>>, Integrator<S>)> {
        let furthest = |pick: fn(S, S) -> S| times.iter().copied().fold(problem.t0, pick);
        let (outputs, mut trajectory) = (Outputs::at(times.iter().copied()), Trajectory::default());
        let mut run_to = |end: S| {
            let steps = self.spec.steps.resolve(problem, &self.method, end)?;
            let limit = self
                .most_steps
                .filter(|_| self.spec.steps.max_steps.is_none())
                .map(|most| STEP_FACTOR * most + FREE_STEPS);
            let run = problem.integrator(&self.method, limit.into_iter().fold(steps, methods::Steps::with_limit))?;
            let mut run = run.with_tangents(variables.iter().map(Variable::tangent).collect::<Vec<_>>())?;
            match run.run(end, &outputs, &mut trajectory)? {
                Stop::Event(name) if run.time() != end => {
                    let problem = format!("the event `{name}` stops the run before the measurement at t = {end}");
                    Err(Error::from(methods::insight::unresolved(run.time().to_f64(), problem)))
                }
                _ => Ok(run),
            }
        };
        let (first, last) = (furthest(S::min), furthest(S::max));
        let backward = (first < problem.t0 && last > problem.t0).then(|| run_to(first)).transpose()?;
        let run = run_to(if last > problem.t0 { last } else { first })?;
        let longest = backward.filter(|backward| backward.statistics().steps > run.statistics().steps).unwrap_or(run);
        sort_by_time(&mut trajectory.samples);
        Ok((trajectory.samples, longest))
    }
}

fn sort_by_time<S: Scalar>(samples: &mut [Sample<S>]) {
    // Those before the start come first, and backwards.
    let before = samples.windows(2).take_while(|pair| pair[1].t < pair[0].t).count();
    samples.get_mut(..=before).into_iter().for_each(|early| early.reverse());
}

impl<S: Scalar> Model for Subject<S> {
    fn guesses(&self) -> Vec<f64> {
        self.guesses.clone()
    }

    fn notes(&self) -> Vec<Note> {
        self.notes.clone()
    }

    fn has_uncertainties(&self) -> bool {
        self.measurements[0].uncertainty.is_some()
    }

    fn misfit(&mut self, values: &[f64]) -> Result<Misfit> {
        let (problem, loader) = self.problem(values)?;
        let names: Vec<String> = self.varied.iter().map(|(name, _)| name.clone()).collect();
        let mut variables = derivatives::variables("--vary", &names, &problem, &loader, &self.method)?;
        // An initial value that is fitted no longer follows from any parameter.
        for variable in variables.iter_mut().filter(|variable| variable.variation.is_some()) {
            self.varied.iter().filter_map(|&(_, component)| component).for_each(|k| variable.start[k] = S::zero());
        }
        let times: Vec<S> = self.measurements.iter().map(|measurement| measurement.t).collect();
        let (samples, run) = self.samples(&problem, &variables, &times)?;
        let (mut residuals, mut slopes, mut size) =
            (DVector::zeros(times.len()), DMatrix::zeros(times.len(), values.len()), 0.0);
        for (row, &Measurement { t, of, value, uncertainty }) in self.measurements.iter().enumerate() {
            let sample = &samples[samples.partition_point(|sample| sample.t < t).min(samples.len() - 1)];
            let weight = uncertainty.map_or(1.0, f64::recip);
            (residuals[row], size) =
                ((value_of(&problem, of, sample) - value).to_f64() * weight, f64::hypot(size, value.to_f64() * weight));
            for (n, variable) in variables.iter().enumerate() {
                let of_output = || of_quantities(&problem, variable, n, sample)[of - sample.y.len()];
                slopes[(row, n)] = sample.tangents[n].get(of).copied().unwrap_or_else(of_output).to_f64() * weight;
            }
            if !(residuals[row].is_finite() && slopes.row(row).iter().all(|slope: &f64| slope.is_finite())) {
                let problem = format!("{} or its derivative is not a finite number", self.names[of]);
                return Err(methods::insight::unresolved(t.to_f64(), problem).into());
            }
        }
        self.most_steps = self.most_steps.max(Some(run.statistics().steps));
        let tolerance = methods::insight::finest_tolerance(&run).map_or(0.0, |tolerance| TOLERANCES * tolerance);
        Ok(Misfit {
            residuals,
            slopes,
            size,
            accuracy: tolerance.max(ROUNDINGS * S::epsilon().to_f64().max(f64::EPSILON)),
        })
    }

    fn series(&self, values: &[f64], misfit: &Misfit) -> Result<Vec<FittedSeries>> {
        let (problem, _) = self.problem(values)?;
        let elapsed = || self.measurements.iter().map(|measurement| (measurement.t - problem.t0).to_f64());
        let (first, last) = (elapsed().fold(0.0, f64::min), elapsed().fold(0.0, f64::max));
        let soonest = elapsed().filter(|&elapsed| elapsed > 0.0).fold(last, f64::min);
        let shares = (0..=CURVE_POINTS).map(|n| n as f64 / CURVE_POINTS as f64);
        let times = shares
            .flat_map(|share| [first + share * (last - first), soonest * fparith::Real::powf(last / soonest, share)]);
        let times: Vec<S> = times.filter(|t| (first..=last).contains(t)).map(|elapsed| problem.t0 + elapsed).collect();
        // Its steps and its last time may differ a little from those of the trials, and a curve is not worth a failure.
        let samples = self.samples(&problem, &[], &times).map(|(samples, _)| samples).unwrap_or_default();
        let mut all: Vec<FittedSeries> = Vec::new();
        for (&Measurement { t, of, value, uncertainty }, residual) in self.measurements.iter().zip(&misfit.residuals) {
            let at = all.iter().position(|series| series.name == self.names[of]).unwrap_or(all.len());
            if at == all.len() {
                let curve =
                    samples.iter().map(|sample| (sample.t.to_f64(), value_of(&problem, of, sample).to_f64())).collect();
                all.push(FittedSeries { name: self.names[of].clone(), points: Vec::new(), curve });
            }
            let (measured, miss) = (value.to_f64(), residual * uncertainty.unwrap_or(1.0));
            all[at].points.push(FittedPoint { t: t.to_f64(), measured, uncertainty, fitted: measured + miss });
        }
        Ok(all)
    }
}
