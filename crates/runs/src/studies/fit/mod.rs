//! Least squares: the parameters and initial values with which a problem comes closest to some measurements.

mod descent;
mod errors;
mod trial;

use fparith::Scalar;
use methods::insight::readable;

use crate::{Error, Note, Observer, Result, Spec};
use descent::Descent;
use errors::Errors;
use trial::{Misfit, Model, Subject};

/// With given uncertainties, a mean square of the weighted residuals beyond this, and so many of its own standard
/// deviations from 1, means that they or the model are wrong.
const POOR_FIT: [f64; 2] = [2.0, 5.0];
/// Without any, columns whose residuals differ in size by this factor need them.
const UNEVEN_NOISE: f64 = 5.0;

/// What to fit, and to what. The values that the problem has are the first guesses.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FitPlan {
    /// The path of the table of measurements; its text may be among the specification's files.
    pub data: String,
    /// The parameters and initial values, named as for [`DerivativeSpec::sensitivity`](crate::DerivativeSpec).
    pub vary: Vec<String>,
}

/// A value that has been fitted.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// As it was asked for.
    pub name: String,
    /// The best.
    pub value: f64,
    /// `None` if the data cannot determine it; or if there are no uncertainties, and no more values than parameters.
    pub standard_error: Option<f64>,
}

/// A measurement with what the fit makes of it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FittedPoint {
    /// Its time.
    pub t: f64,
    /// The value in the table.
    pub measured: f64,
    /// Its standard deviation, if the table gives those.
    pub uncertainty: Option<f64>,
    /// The value of the solution.
    pub fitted: f64,
}

/// One measured quantity.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FittedSeries {
    /// Its name in the problem.
    pub name: String,
    /// Its measurements.
    pub points: Vec<FittedPoint>,
    /// The solution, as times and values, from the start to the furthest measurements.
    pub curve: Vec<(f64, f64)>,
}

/// The result of a [`fit`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// Whether it has come to a minimum. If not, the values are the best that were found.
    pub has_converged: bool,
    /// In the order of the plan.
    pub estimates: Vec<Estimate>,
    /// Between those; NaN for one that is not determined.
    pub correlations: Vec<Vec<f64>>,
    /// The names of those that can change, alone or together, and leave the fit as good as it is.
    pub undetermined: Vec<String>,
    /// Of the residuals, each over its uncertainty if there are any.
    pub sum_of_squares: f64,
    /// The measurements, less the combinations of parameters that they determine.
    pub degrees_of_freedom: usize,
    /// The runs that were made, and those of them that failed.
    pub trials: usize,
    /// See `trials`.
    pub failed_trials: usize,
    /// What was measured.
    pub series: Vec<FittedSeries>,
    /// What the user should hear of.
    pub notes: Vec<Note>,
}

/// Fits a problem to measurements of its components or outputs, by Levenberg and Marquardt's method on its exact
/// sensitivities. It finds the minimum that is next to the guesses.
///
/// The standard errors follow from the uncertainties in the table. Without those, all measurements are taken to have the
/// same, which the residuals then show.
///
/// ```
/// use runs::studies::{FitPlan, fit};
///
/// let mut spec = runs::Spec::model("x' = -k*x; k = 1; x(0) = 1");
/// spec.files.insert("decay.csv".into(), "t,x\n1,0.61\n2,0.37\n3,0.22\n4,0.14".into());
/// let mut plan = FitPlan::default();
/// (plan.data, plan.vary) = ("decay.csv".into(), vec!["k".into()]);
/// let k = &fit(&spec, &plan, &mut ())?.estimates[0];
/// assert!(k.standard_error.is_some_and(|error| (k.value - 0.5).abs() < 2.0 * error && error < 0.01));
/// # Ok::<(), runs::Error>(())
/// ```
///
/// # Errors
/// The specification, the plan or the table is wrong, or the run from the guesses fails. A later trial that fails only
/// shortens the step.
pub fn fit(spec: &Spec, plan: &FitPlan, observer: &mut dyn Observer) -> Result<Fit> {
    fn boxed<S: Scalar>(spec: &Spec, plan: &FitPlan) -> Result<Box<dyn Model>> {
        Ok(Box::new(Subject::<S>::new(spec, plan)?))
    }
    if plan.vary.is_empty() {
        return Err(Error::invalid("there is nothing to fit; name parameters or initial values with --vary"));
    }
    let mut model = in_precision!(spec.precision, boxed(spec, plan))?;
    let mut notes = model.notes();
    notes.iter().for_each(|note| observer.note(note));
    let Descent { values, misfit, trials, failed_trials, has_converged } = descent::descend(&mut *model, observer)?;
    let (errors, series) = (Errors::new(&misfit, model.has_uncertainties()), model.series(&values, &misfit)?);
    let estimate = |(n, name): (usize, &String)| Estimate {
        name: name.clone(),
        value: values[n],
        standard_error: errors.standard_error(n),
    };
    let mut fit = Fit {
        has_converged,
        estimates: plan.vary.iter().enumerate().map(estimate).collect(),
        correlations: errors.correlations(),
        undetermined: (0..values.len()).filter(|&n| !errors.is_determined(n)).map(|n| plan.vary[n].clone()).collect(),
        sum_of_squares: misfit.sum_of_squares(),
        degrees_of_freedom: errors.degrees_of_freedom,
        trials,
        failed_trials,
        series,
        notes: Vec::new(),
    };
    let doubts = fit.doubts(&misfit, model.has_uncertainties());
    doubts.iter().for_each(|note| observer.note(note));
    notes.extend(doubts);
    fit.notes = notes;
    Ok(fit)
}

impl FittedSeries {
    fn scatter(&self) -> f64 {
        let squares = self.points.iter().map(|point| (point.fitted - point.measured) * (point.fitted - point.measured));
        (squares.sum::<f64>() / self.points.len() as f64).sqrt()
    }
}

impl Fit {
    fn doubts(&self, misfit: &Misfit, has_uncertainties: bool) -> Vec<Note> {
        let is_idle = |name: &&String| {
            self.estimates
                .iter()
                .position(|estimate| estimate.name == **name)
                .is_some_and(|n| misfit.slopes.column(n).amax() == 0.0)
        };
        let (idle, tied): (Vec<&String>, Vec<&String>) = self.undetermined.iter().partition(is_idle);
        let list = |names: Vec<&String>| {
            Some(names.into_iter().cloned().collect::<Vec<_>>().join(", ")).filter(|list| !list.is_empty())
        };
        let is_vague = |estimate: &&Estimate| estimate.standard_error.is_some_and(|error| error > estimate.value.abs());
        let vague = list(self.estimates.iter().filter(is_vague).map(|estimate| &estimate.name).collect());
        let warnings = [
            list(idle)
                .map(|idle| format!("the data cannot determine {idle}: nothing that is measured changes with that")),
            list(tied).map(|tied| {
                format!("the data cannot determine {tied}, but only a combination; fix one, or measure something else")
            }),
            if has_uncertainties { self.poor_fit() } else { self.uneven_noise() },
        ];
        let remark = vague.map(|vague| {
            Note::remark(format!("the data cannot tell {vague} from zero: the error is larger than the value"))
        });
        warnings.into_iter().flatten().map(Note::warning).chain(remark).collect()
    }

    fn poor_fit(&self) -> Option<String> {
        let freedom = self.degrees_of_freedom as f64;
        let mean = self.sum_of_squares / freedom;
        (freedom > 0.0 && mean > POOR_FIT[0].max(1.0 + POOR_FIT[1] * (2.0 / freedom).sqrt())).then(|| {
            format!(
                "the residuals are {} times their uncertainties, so the standard errors are too small: the model or the \
                 uncertainties are wrong, or other guesses lead to a better minimum",
                readable(mean.sqrt(), 2)
            )
        })
    }

    fn uneven_noise(&self) -> Option<String> {
        let by_scatter = |a: &&FittedSeries, b: &&FittedSeries| a.scatter().total_cmp(&b.scatter());
        let (least, most) = (self.series.iter().min_by(by_scatter)?, self.series.iter().max_by(by_scatter)?);
        (most.scatter() > UNEVEN_NOISE * least.scatter()).then(|| {
            format!(
                "the residuals of {0} are far larger than those of {1}, but all count alike; for sound standard errors, \
                 add columns such as `{0}_sigma`",
                most.name, least.name
            )
        })
    }
}
