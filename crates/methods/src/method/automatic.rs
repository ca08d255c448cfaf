//! The choice of a method and of steps, where the user has made none.

use fparith::Scalar;

use super::{Family, Method};
use crate::control::{Accuracy, Mode};
use crate::implicit::gauss::Options;
use crate::system::Equations;
use crate::{Error, Steps, Structure};

/// From this tolerance down, Gauss is faster than DOP853 in `f64`. Below the next, no other method has the order.
const FINE: f64 = 1e-7;
const EXTREME: f64 = 1e-20;

/// A method with its steps, in which nothing is left open.
#[derive(Clone)]
pub(crate) struct Choice<S> {
    pub method: Method,
    pub steps: Steps<S>,
}

/// The methods of a run that may change them: it begins with the first that there is.
pub(crate) struct Ladder<S> {
    pub gauss: Option<Choice<S>>,
    pub explicit: Choice<S>,
    pub stiff: Choice<S>,
}

/// For a method that needs a tolerance and was given none: three fifths of the digits.
pub(super) fn default_rtol(epsilon: f64) -> f64 {
    libm::exp10((0.6 * libm::log10(epsilon)).ceil())
}

fn gauss_for(epsilon: f64) -> Method {
    // Wide types pay for a higher order; in single precision it is lost in round-off.
    let order = if epsilon < 1e-20 {
        32
    } else if epsilon < 1e-10 {
        16
    } else {
        8
    };
    Method::gauss(order).erased()
}

impl Method {
    /// Settles all that was left open, and checks that method, system and steps fit together.
    pub(crate) fn resolve<S: Scalar>(
        self,
        equations: &Equations<S>,
        steps: Steps<S>,
    ) -> Result<(Choice<S>, Option<Ladder<S>>), Error> {
        if !matches!(self.family, Family::Automatic) {
            return Ok((self.fit(equations, steps)?, None));
        }
        let named = |chosen: Method| {
            Self { name: chosen.name, family: chosen.family, ..self.clone() }.fit(equations, steps.clone())
        };
        let (gauss, explicit, stiff) = (gauss_for(equations.epsilon), Method::dop853().erased(), Method::radau(9));
        let finest = Accuracy::new(&steps.mode, equations, &[]).tolerance().map(|tolerance| tolerance.finest);
        let is_open = matches!(steps.mode, Mode::Automatic);
        let is_conservative =
            matches!(equations.structure, Structure::Newtonian | Structure::Separable | Structure::Hamiltonian)
                || equations.canonical.is_some()
                || equations.is_of_bodies;
        let needs_gauss = finest.or(is_open.then(|| default_rtol(equations.epsilon))).is_none_or(|rtol| rtol < EXTREME);
        if equations.mass.is_some() {
            return Ok((named(stiff)?, None));
        } else if is_conservative || needs_gauss || self.gauss != Options::default() {
            return Ok((named(gauss)?, None));
        }
        // Gauss evaluates far more often, which only lanes make up for; and a closure may have noise of its own.
        let prefers_gauss = equations.has_lanes && finest.is_none_or(|finest| S::BITS == 53 && finest <= FINE);
        let gauss = prefers_gauss.then(|| named(gauss)).transpose()?;
        let ladder = Ladder { gauss, explicit: named(explicit)?, stiff: named(stiff)? };
        Ok((ladder.gauss.as_ref().unwrap_or(&ladder.explicit).clone(), Some(ladder)))
    }
}
