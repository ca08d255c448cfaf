//! The way from the guesses to the minimum.

use std::cell::RefCell;

use levenberg_marquardt::{LeastSquaresProblem, LevenbergMarquardt};
use methods::insight::readable;
use nalgebra::{DMatrix, DVector, Dyn, Owned};

use super::errors::Errors;
use super::trial::{Misfit, Model};
use crate::{Observer, Result};

/// It gives up after so many trials for each value, and one more.
const PATIENCE: usize = 100;
/// The first step may change the values by this many times their size, as the slopes weigh them.
const FIRST_STEP: f64 = 1.0;
/// A trial that fails counts as having residuals this many times those of the guesses, which shortens the step tenfold.
const PENALTY: f64 = 1e3;
/// The method compares sums of squares, which hide the last half of the digits. So many steps of Gauss and Newton follow.
const POLISHING_STEPS: usize = 4;
/// It has converged if the next step would move the values by less than this share of their standard errors.
const CONVERGED: f64 = 0.01;

pub(super) struct Descent {
    pub values: Vec<f64>,
    pub misfit: Misfit,
    pub trials: usize,
    pub failed_trials: usize,
    pub has_converged: bool,
}

struct Trials<'a> {
    model: &'a mut dyn Model,
    observer: &'a mut dyn Observer,
    best: Descent,
}

impl Trials<'_> {
    fn at(&mut self, values: &[f64]) -> Option<Misfit> {
        let misfit = self.model.misfit(values).ok();
        self.best.trials += 1;
        self.best.failed_trials += usize::from(misfit.is_none());
        if let Some(better) =
            misfit.as_ref().filter(|misfit| misfit.sum_of_squares() < self.best.misfit.sum_of_squares())
        {
            (self.best.values, self.best.misfit) = (values.to_vec(), better.clone());
        }
        let (trials, sum) = (self.best.trials, readable(self.best.misfit.sum_of_squares(), 6));
        self.observer
            .progress(1.0 - (-(trials as f64) / 10.0).exp2(), &format_args!("{trials} trials, sum of squares {sum}"));
        misfit
    }
}

/// The trials as the method sees them.
struct Search<'a, 'b> {
    trials: &'b RefCell<Trials<'a>>,
    values: DVector<f64>,
    misfit: Option<Misfit>,
    penalty: DVector<f64>,
}

impl LeastSquaresProblem<f64, Dyn, Dyn> for Search<'_, '_> {
    type ResidualStorage = Owned<f64, Dyn>;
    type JacobianStorage = Owned<f64, Dyn, Dyn>;
    type ParameterStorage = Owned<f64, Dyn>;

    fn set_params(&mut self, values: &DVector<f64>) {
        if *values != self.values {
            (self.values, self.misfit) = (values.clone(), self.trials.borrow_mut().at(values.as_slice()));
        }
    }

    fn params(&self) -> DVector<f64> {
        self.values.clone()
    }

    fn residuals(&self) -> Option<DVector<f64>> {
        let is_stopped = self.trials.borrow().observer.is_interrupted();
        (!is_stopped).then(|| self.misfit.as_ref().map_or(&self.penalty, |misfit| &misfit.residuals).clone())
    }

    fn jacobian(&self) -> Option<DMatrix<f64>> {
        self.misfit.as_ref().map(|misfit| misfit.slopes.clone())
    }
}

pub(super) fn descend(model: &mut dyn Model, observer: &mut dyn Observer) -> Result<Descent> {
    let values = model.guesses();
    let misfit = model.misfit(&values)?;
    let best =
        Descent { values: values.clone(), misfit: misfit.clone(), trials: 1, failed_trials: 0, has_converged: false };
    let (trials, tolerance) = (RefCell::new(Trials { model, observer, best }), misfit.accuracy.min(1e-10));
    let search =
        Search { trials: &trials, values: values.into(), penalty: &misfit.residuals * PENALTY, misfit: Some(misfit) };
    let method = LevenbergMarquardt::new().with_ftol(tolerance).with_xtol(tolerance);
    method.with_stepbound(FIRST_STEP).with_patience(PATIENCE).minimize(search);
    let mut trials = trials.into_inner();
    let (mut values, mut misfit) = (trials.best.values.clone(), trials.best.misfit.clone());
    let mut errors = Errors::new(&misfit, false);
    let noise = |misfit: &Misfit| misfit.accuracy * misfit.size;
    let is_near = |errors: &Errors, misfit: &Misfit| errors.removable <= CONVERGED * errors.scatter + noise(misfit);
    for _ in 0..POLISHING_STEPS {
        let next: Vec<f64> = values.iter().zip(&errors.step).map(|(value, step)| value + step).collect();
        let Some(there) = (is_near(&errors, &misfit) && next != values).then(|| trials.at(&next)).flatten() else {
            break;
        };
        let closer = Errors::new(&there, false);
        if closer.removable >= errors.removable || there.residuals.norm() > misfit.residuals.norm() + noise(&misfit) {
            break;
        }
        (values, misfit, errors) = (next, there, closer);
    }
    Ok(Descent { has_converged: is_near(&errors, &misfit), values, misfit, ..trials.best })
}
