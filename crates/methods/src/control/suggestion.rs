//! A fixed step for those who give none.

use std::ops::ControlFlow;

use fparith::Scalar;

use super::Steps;
use crate::{Error, Integrator, Method, Observer, Outputs, Stop, System};

/// Steps of the trial run that may still be growing, and all of them.
const SETTLING: u64 = 40;
const TRIAL: u64 = 400;
/// Where the trial for a run with no end is headed. Single precision can still hold it.
const FAR: f64 = 1e30;

struct Shortest(f64);

impl<S: Scalar> Observer<S> for Shortest {
    fn step(&mut self, run: &Integrator<S>) -> ControlFlow<()> {
        let (h, steps) = (run.step_size().to_f64(), run.statistics().steps);
        self.0 = if steps <= SETTLING { h } else { self.0.min(h) };
        if steps < TRIAL { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}

impl<S: Scalar> Steps<S> {
    /// [`Steps::automatic`] if the method is adaptive. Otherwise a round fixed step that suits its order, from the
    /// shortest time scale that a brief trial run meets; the whole run then takes from 100 to about 10⁹ steps.
    ///
    /// # Errors
    /// As for [`Integrator::new`].
    pub fn suggested<K, N>(system: &System<S, K>, method: &Method<N>, t0: S, y0: &[S], end: S) -> Result<Self, Error> {
        let card = method.card();
        if card.adaptive {
            return Ok(Self::automatic());
        }
        let system = system.clone().erased();
        let scout = if system.equations.mass.is_some() { Method::radau(13) } else { Method::named("gauss16")? };
        let mut shortest = Shortest(f64::INFINITY);
        let mut trial = Integrator::new(
            &system,
            &scout,
            Steps::relative(1e-15f64.max(8.0 * S::epsilon().to_f64())).with_limit(TRIAL + 1),
            t0,
            y0,
        )?;
        let trial_end = if end.is_finite() { end } else { end.signum() * FAR };
        let outcome = trial.run(trial_end, &Outputs::none(), &mut shortest);
        // Whatever else stops the trial will stop the real run too, and be reported there.
        if let Err(error @ Error::Equations { .. }) = outcome {
            return Err(error);
        }
        let share =
            if method.follows_flows() { 0.25 } else { libm::pow(1e-7, 1.0 / f64::from(card.order)).clamp(1e-3, 0.5) };
        let span = Some((end - t0).to_f64().abs()).filter(|span| span.is_normal()).unwrap_or(1.0);
        // With no end, and no time scale that the trial could find, there is only the unit of time to go by.
        let h = match shortest.0 * share {
            h if !end.is_finite() && h.is_finite() && !matches!(outcome, Ok(Stop::Done)) => h,
            h => h.clamp(span * 1e-9, span / 100.0),
        };
        let exponent = libm::log10(h).floor();
        let digit = [5.0, 2.0].into_iter().find(|digit| digit * libm::exp10(exponent) <= h).unwrap_or(1.0);
        Ok(Self::fixed(S::from_decimal(&format!("{digit}e{exponent}")).unwrap_or(S::of(h))))
    }
}
