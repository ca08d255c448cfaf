//! From a method and a system to a stepper.

use std::sync::Arc;

use fparith::Scalar;
use tableaux::Butcher;

use super::automatic::{Choice, default_rtol};
use super::{Family, Method, SDIRK_HALF};
use crate::control::{Accuracy, Mode};
use crate::explicit::{AdamsBashforth, RungeKutta};
use crate::implicit::gauss::{Gauss, Options};
use crate::implicit::{Bdf2, DiagonallyImplicit, Harmonic, Radau};
use crate::stepper::Stepper;
use crate::symplectic::{Centered, Composition, DriftKick, ExactFlows, FlowGauss, ImplicitVerlet, InMomenta, Scheme};
use crate::system::{CanonicalForm, Equations, Use};
use crate::{Error, Iteration, Notice, Steps, Structure};

/// Suggested where a method does not suit, from the most widely useful down.
const ALTERNATIVES: [&str; 7] = ["gauss16", "dop853", "radau5", "sdirk3", "wisdom-holman", "verlet", "centered"];

impl Method {
    /// Fills in the steps of a method that is not the automatic one, and checks that all fit together.
    pub(super) fn fit<S: Scalar>(mut self, equations: &Equations<S>, mut steps: Steps<S>) -> Result<Choice<S>, Error> {
        let is_hamiltonian = equations.structure == Structure::Hamiltonian || equations.canonical.is_some();
        match &self.family {
            Family::AnyParts(table) if equations.split.is_some() => self.family = Family::Split(table.clone()),
            Family::DriftKick(_) if self.design.has_implicit_form && is_hamiltonian => {
                self.family = Family::ImplicitVerlet
            }
            _ => {}
        }
        self.check_order()?;
        self.check_options()?;
        if !self.need().is_met_by(self.canonical_form(equations).map_or(equations, |form| &form.equations)) {
            let suits = |name: &&str| Method::named(name).is_ok_and(|method| method.need().is_met_by(equations));
            let suitable = ALTERNATIVES.into_iter().filter(suits).map(String::from).collect();
            return Err(Error::Unsuitable { needs: self.need().describe(), method: self.name, suitable });
        }
        match steps.mode {
            Mode::Fixed(_) => {}
            Mode::Scaled { .. } if equations.time_scale.is_some() => {}
            Mode::Scaled { .. } => {
                return Err(Error::invalid(
                    "the step rule",
                    "this system has no time scale; give it one, or use other steps",
                ));
            }
            _ if !self.card().adaptive => {
                let problem = "it cannot choose its own steps; give a fixed step, or use gauss16, dop853 or radau5";
                return Err(Error::invalid(format!("the method {}", self.name), problem));
            }
            Mode::Automatic if self.is_gauss() => steps.mode = Mode::RoundOff(1.0),
            Mode::RoundOff(_) if self.is_gauss() => {}
            Mode::Automatic | Mode::RoundOff(_) => {
                let rtol = default_rtol(equations.epsilon);
                let decimal = |x: f64| format!("{x:.0e}").parse().unwrap_or(x);
                steps.mode = steps.atol_ratio.map_or(Mode::Relative(decimal(rtol)), |ratio| Mode::Tolerance {
                    rtol: vec![decimal(rtol)],
                    atol: vec![decimal(rtol * ratio)],
                });
            }
            Mode::Tolerance { .. } | Mode::Relative(_) | Mode::Hall { .. } => {}
        }
        Ok(Choice { method: self, steps })
    }

    fn check_options(&self) -> Result<(), Error> {
        let (what, takers) = match self.family {
            Family::FlowGauss { .. } if self.gauss.start.is_some() => ("the start", "the plain Gauss methods"),
            Family::FlowGauss { .. }
                if self.gauss.iteration.is_some_and(|iteration| iteration != Iteration::FixedPoint) =>
            {
                ("this iteration", "the plain Gauss methods")
            }
            _ if self.gauss != Options::default()
                && !self.is_gauss()
                && !matches!(self.family, Family::FlowGauss { .. }) =>
            {
                ("the iteration, start or variant", "Gauss methods")
            }
            _ if self.parameter.is_some() && self.parameter_name().is_none() => {
                ("the method's parameter", "theta and sdirk3")
            }
            _ if self.literal_estimate && !matches!(self.family, Family::Sdirk) => ("the literal estimate", "sdirk3"),
            _ => return Ok(()),
        };
        Err(Error::invalid(what, format!("it is for {takers} only, not for {}; leave it out", self.name)))
    }

    pub(crate) fn is_gauss(&self) -> bool {
        matches!(self.family, Family::Gauss { .. })
    }

    /// The method for the [linear equations](crate::tangent::Linear) of tangents, if this one leaves its stages to them.
    pub(crate) fn for_linear_form<S: Scalar>(&self, equations: &Equations<S>, accuracy: &Accuracy) -> Option<Self> {
        (self.is_gauss() && !self.has_jacobians() && !self.changes_coordinates(equations, accuracy))
            .then(|| Self { gauss: Options::default(), ..self.clone() })
    }

    pub(crate) fn has_jacobians(&self) -> bool {
        matches!(
            self.family,
            Family::Radau { .. } | Family::Sdirk | Family::SdirkHalf | Family::Bdf2 | Family::Theta(_)
        ) || matches!(self.gauss.iteration, Some(Iteration::Newton | Iteration::RefinedNewton))
    }

    /// Whether it takes the gradient of the force.
    pub(crate) fn takes_gradient(&self) -> bool {
        match &self.family {
            Family::DriftKick(table) | Family::AnyParts(table) => {
                table.flows::<f64>().is_ok_and(|flows| flows.gradient.iter().any(|&weight| weight != 0.0))
            }
            family => matches!(family, Family::Centered(Scheme::AdjustedFrequency)),
        }
    }

    pub(crate) fn splits(&self) -> bool {
        matches!(self.family, Family::DriftKick(_) | Family::AnyParts(_)) || self.follows_flows()
    }

    /// That of a system, if it has one in which this method is symplectic.
    fn canonical_form<'a, S: Scalar>(&self, equations: &'a Equations<S>) -> Option<&'a Arc<CanonicalForm<S>>> {
        let suits =
            matches!(self.family, Family::ImplicitVerlet) || (self.is_gauss() && self.gauss == Options::default());
        equations.canonical.as_ref().filter(|_| suits)
    }

    /// Whether its stepper carries the state in coordinates of its own. Steps that adapt are not symplectic in any, and
    /// are controlled in the user's.
    pub(crate) fn changes_coordinates<S: Scalar>(&self, equations: &Equations<S>, accuracy: &Accuracy) -> bool {
        self.follows_flows() || (self.canonical_form(equations).is_some() && matches!(accuracy, Accuracy::Unchecked))
    }

    /// One over the power of the step with which the error estimate grows.
    pub(crate) fn error_exponent(&self) -> f64 {
        let power = match self.family {
            Family::Gauss { order } => order.max(3) - 2,
            Family::Radau { order } => order.div_ceil(2) + 1,
            _ if self.literal_estimate => 1,
            _ => self.card().order,
        };
        1.0 / f64::from(power)
    }

    /// What the user should know before the run.
    pub(crate) fn notices<S: Scalar>(&self, equations: &Equations<S>) -> Vec<Notice> {
        let (digits, damped) = match &self.family {
            Family::DriftKick(table) | Family::AnyParts(table) => {
                (table.digits(), table.order() > 1 && equations.structure == Structure::SecondOrder)
            }
            Family::Split(table) => (table.digits(), false),
            Family::RungeKutta(table) => (Butcher::<f64>::named(table).ok().and_then(|table| table.digits), false),
            _ => (None, false),
        };
        let few = digits.filter(|&digits| libm::exp10(-f64::from(digits)) > 10.0 * S::epsilon().to_f64());
        few.map(Notice::FewDigits).into_iter().chain(damped.then_some(Notice::Damped)).collect()
    }

    #[inline(never)]
    pub(crate) fn stepper<S: Scalar>(
        &self,
        equations: &Equations<S>,
        accuracy: &Accuracy,
    ) -> Result<Box<dyn Stepper<S>>, Error> {
        if let Some(form) = self.canonical_form(equations).filter(|_| self.changes_coordinates(equations, accuracy)) {
            let inner =
                Equations { calls: equations.calls.clone(), target: equations.target, ..form.equations.clone() };
            return Ok(Box::new(InMomenta::new(form.clone(), self.stepper(&inner, accuracy)?)));
        }
        let tolerance = accuracy.tolerance();
        if !self.is_gauss() {
            equations.prepare(Use::Scalar);
        }
        let parameter = self.parameter.as_deref().map(S::from_decimal).transpose();
        let parameter = parameter.map_err(|error| Error::invalid("the method's parameter", error.to_string()))?;
        let split = || equations.split.clone().ok_or_else(|| Error::invalid("the system", "it has no split"));
        let diagonal = |table, embedded| DiagonallyImplicit::new(equations, table, embedded, tolerance);
        Ok(match &self.family {
            Family::Automatic => return Err(Error::invalid("the method", "it was not chosen")),
            &Family::Gauss { order } => Box::new(Gauss::new(equations, order as usize / 2, self.gauss, accuracy)?),
            &Family::FlowGauss { order } => {
                Box::new(FlowGauss::new(&split()?, equations, order as usize / 2, self.gauss)?)
            }
            Family::RungeKutta(table) => Box::new(RungeKutta::new(equations, &Butcher::named(table)?, tolerance)),
            &Family::Adams { order } => Box::new(AdamsBashforth::new(equations, order as usize)?),
            Family::Theta(theta) => match parameter.unwrap_or(S::of(theta.unwrap_or(0.5))) {
                theta if theta == S::zero() && equations.mass.is_some() => {
                    return Err(Error::invalid("theta", "with a mass matrix it must be positive"));
                }
                theta if theta == S::zero() => Box::new(RungeKutta::new(equations, &Butcher::named("euler")?, None)),
                theta => Box::new(diagonal(Butcher::theta(theta)?, 0)?),
            },
            Family::Bdf2 => Box::new(Bdf2::new(equations)?),
            Family::Sdirk => {
                Box::new(diagonal(Butcher::sdirk3(parameter)?, if self.literal_estimate { 1 } else { 2 })?)
            }
            Family::SdirkHalf => Box::new(diagonal(Butcher::named(SDIRK_HALF)?, 1)?),
            &Family::Radau { order } => Box::new(Radau::new(equations, order.div_ceil(2) as usize, tolerance)?),
            Family::Harmonic(k) => {
                let shortfall = k.map_or(S::zero(), |k| S::of(-0.5).powi(k));
                Box::new(Harmonic::new(equations, (S::one() - shortfall) / 3.0))
            }
            Family::DriftKick(table) | Family::AnyParts(table) => {
                Box::new(Composition::new(DriftKick::new(equations), table.flows()?))
            }
            Family::Split(table) => Box::new(Composition::new(ExactFlows::new(split()?, equations), table.flows()?)),
            Family::ImplicitVerlet => Box::new(ImplicitVerlet::new(equations)),
            &Family::Centered(scheme) => Box::new(Centered::new(equations, scheme)),
        })
    }
}
