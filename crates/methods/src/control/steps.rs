//! What the user asks of the steps.

use std::fmt;

use fparith::Scalar;

use crate::Error;

/// How [`Steps::scaled`] turns the time scale `τ` into steps `h`, with the factor `η`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rule {
    /// `h = η (τ_n + τ_(n+1)) / 2`, solved by trial steps. Reversible, and takes any `τ`.
    Symmetric,
    /// `1/h_n + 1/h_(n-1) = 2 / (η τ_n)`. Reversible, with no trial steps.
    Reciprocal,
    /// `1/h` is integrated along with the system (Hairer and Söderlind, "Explicit, time reversible, adaptive step
    /// size control"). Reversible, with no trial steps, but `τ` must be smooth.
    Integrating,
    /// `h = η τ_n`. Not reversible: the energy drifts.
    Explicit,
}

#[derive(Clone, Debug)]
pub(crate) enum Mode<S> {
    Automatic,
    Fixed(S),
    Tolerance {
        rtol: Vec<f64>,
        atol: Vec<f64>,
    },
    /// Each component by its own size.
    Relative(f64),
    Hall {
        tolerance: f64,
        power: f64,
    },
    Scaled {
        factor: S,
        rule: Rule,
    },
    /// What `Automatic` means for Gauss: this fraction of the longest step whose error is lost in round-off.
    RoundOff(f64),
}

/// How the sizes of the steps are chosen. Sizes are positive: the end time gives the direction.
#[derive(Clone, Debug)]
pub struct Steps<S = f64> {
    pub(crate) mode: Mode<S>,
    pub(crate) first: Option<S>,
    pub(crate) smallest: Option<S>,
    pub(crate) largest: Option<S>,
    pub(crate) limit: Option<u64>,
    pub(crate) atol_ratio: Option<f64>,
}

impl<S: Scalar> Steps<S> {
    fn new(mode: Mode<S>) -> Self {
        Self { mode, first: None, smallest: None, largest: None, limit: None, atol_ratio: None }
    }

    /// Sound settings for any adaptive method.
    ///
    /// Gauss methods take the longest step whose error is lost in round-off, and hold it for as long as it fits, so
    /// that regular motion gets equal, symplectic steps. Other methods get [`Steps::relative`] with 1e-9 in `f64`,
    /// and with the same share of the digits in other types.
    pub fn automatic() -> Self {
        Self::new(Mode::Automatic)
    }

    /// Equal steps. The last is cut, or stretched by a rounding error, to end on time.
    pub fn fixed(h: S) -> Self {
        Self::new(Mode::Fixed(h))
    }

    /// Steps whose estimated error stays under `atol + rtol |y|`, in the root mean square over the components.
    pub fn tolerance(rtol: f64, atol: f64) -> Self {
        Self::tolerances(&[rtol], &[atol])
    }

    /// Steps whose estimated error in each component stays under `rtol` times its own size, however small that is; but
    /// not under the round-off of the terms that make its slope. So the units of the components do not matter.
    pub fn relative(rtol: f64) -> Self {
        Self::new(Mode::Relative(rtol))
    }

    /// Like [`Steps::tolerance`]; each list has one entry, or one for each component.
    pub fn tolerances(rtol: &[f64], atol: &[f64]) -> Self {
        Self::new(Mode::Tolerance { rtol: rtol.to_vec(), atol: atol.to_vec() })
    }

    /// Hall's controller, as the SDIRK paper has it: the largest absolute error `err` must be under `tolerance`,
    /// and each attempt multiplies the step by `0.825 (tolerance / 2 err)^power`.
    pub fn hall(tolerance: f64, power: f64) -> Self {
        Self::new(Mode::Hall { tolerance, power })
    }

    /// Steps of about `factor` times the system's [time scale](crate::System::with_time_scale), for any method.
    /// With a reversible rule, a symmetric method keeps its energy error bounded.
    pub fn scaled(factor: S, rule: Rule) -> Self {
        Self::new(Mode::Scaled { factor, rule })
    }

    /// Gives an [automatic](Steps::automatic) tolerance an `atol` of this ratio to its `rtol`: the size below which a
    /// component no longer matters. By default there is none.
    pub fn with_atol_ratio(self, ratio: f64) -> Self {
        Self { atol_ratio: Some(ratio), ..self }
    }

    /// The first step to try, in place of an estimate.
    pub fn with_first(self, h: S) -> Self {
        Self { first: Some(h), ..self }
    }

    /// Fail rather than take a smaller step, unless it is cut to meet a stop.
    pub fn with_smallest(self, h: S) -> Self {
        Self { smallest: Some(h), ..self }
    }

    /// Never take a larger step.
    pub fn with_largest(self, h: S) -> Self {
        Self { largest: Some(h), ..self }
    }

    /// Fail after this many steps. Without a limit, a run fails once it is clear that it would take more than 10⁹
    /// steps under a tolerance or with no end, or 10¹³ otherwise.
    pub fn with_limit(self, steps: u64) -> Self {
        Self { limit: Some(steps), ..self }
    }

    /// The step, if it is fixed.
    pub fn fixed_size(&self) -> Option<S> {
        if let Mode::Fixed(h) = self.mode { Some(h) } else { None }
    }

    /// Settings for a much more accurate run, against which to measure this one: half the step, or a hundredth of
    /// the tolerance. Call it on [`Integrator::steps`](crate::Integrator::steps).
    pub fn refined(&self) -> Self {
        let floor = 4.0 * S::epsilon().to_f64();
        let mode = match &self.mode {
            Mode::Automatic => Mode::Automatic,
            Mode::Fixed(h) => Mode::Fixed(*h * 0.5),
            Mode::Tolerance { rtol, atol } => Mode::Tolerance {
                rtol: rtol.iter().map(|&rtol| (rtol / 100.0).max(floor.min(rtol))).collect(),
                atol: atol.iter().map(|atol| atol / 100.0).collect(),
            },
            &Mode::Relative(rtol) => Mode::Relative((rtol / 100.0).max(floor.min(rtol))),
            Mode::Hall { tolerance, power } => Mode::Hall { tolerance: tolerance / 100.0, power: *power },
            Mode::Scaled { factor, rule } => Mode::Scaled { factor: *factor * 0.5, rule: *rule },
            Mode::RoundOff(fraction) => Mode::RoundOff(fraction * 0.5),
        };
        Self { mode, smallest: None, largest: self.largest.map(|h| h * 0.5), limit: None, ..self.clone() }
    }

    /// The same settings for a run in another precision.
    pub fn cast<T: Scalar>(&self) -> Steps<T> {
        let mode = match self.mode.clone() {
            Mode::Automatic => Mode::Automatic,
            Mode::Fixed(h) => Mode::Fixed(T::of(h)),
            Mode::Tolerance { rtol, atol } => Mode::Tolerance { rtol, atol },
            Mode::Relative(rtol) => Mode::Relative(rtol),
            Mode::Hall { tolerance, power } => Mode::Hall { tolerance, power },
            Mode::Scaled { factor, rule } => Mode::Scaled { factor: T::of(factor), rule },
            Mode::RoundOff(fraction) => Mode::RoundOff(fraction),
        };
        Steps {
            mode,
            first: self.first.map(T::of),
            smallest: self.smallest.map(T::of),
            largest: self.largest.map(T::of),
            limit: self.limit,
            atol_ratio: self.atol_ratio,
        }
    }

    /// A size, or the largest allowed if that is less.
    #[inline]
    pub(crate) fn capped(&self, size: S) -> S {
        self.largest.map_or(size, |largest| size.min(largest))
    }

    pub(crate) fn check(&self, dimension: usize) -> Result<(), Error> {
        let positive = |what: &str, value: Option<f64>| match value {
            Some(value) if !(value > 0.0 && value.is_finite()) => {
                Err(Error::invalid(what, format!("it is {value:?}; it must be positive and finite")))
            }
            _ => Ok(()),
        };
        for (what, h) in
            [("the first step", self.first), ("the smallest step", self.smallest), ("the largest step", self.largest)]
        {
            positive(what, h.map(S::to_f64))?;
        }
        positive("the ratio of atol to rtol", self.atol_ratio)?;
        if self.smallest.zip(self.largest).is_some_and(|(smallest, largest)| smallest > largest) {
            return Err(Error::invalid("the smallest step", "it is above the largest; swap them"));
        }
        match &self.mode {
            Mode::Fixed(h) => positive("the step", Some(h.to_f64())),
            Mode::Scaled { factor, .. } => positive("the factor of the step rule", Some(factor.to_f64())),
            Mode::Hall { tolerance, power } => {
                positive("the tolerance", Some(*tolerance)).and(positive("the power", Some(*power)))
            }
            Mode::Tolerance { rtol, atol } => check_tolerances(rtol, atol, dimension, S::epsilon().to_f64()),
            &Mode::Relative(rtol) => check_tolerances(&[rtol], &[0.0], dimension, S::epsilon().to_f64()),
            Mode::Automatic | Mode::RoundOff(_) => Ok(()),
        }
    }
}

fn check_tolerances(rtol: &[f64], atol: &[f64], dimension: usize, epsilon: f64) -> Result<(), Error> {
    for (what, list) in [("rtol", rtol), ("atol", atol)] {
        if list.len() != 1 && list.len() != dimension {
            return Err(Error::invalid(what, format!("it has {} entries; give 1 or {dimension}", list.len())));
        }
        if let Some(value) = list.iter().find(|value| !(**value >= 0.0 && value.is_finite())) {
            return Err(Error::invalid(what, format!("it is {value:?}; it must be finite and not negative")));
        }
    }
    if let Some(value) = rtol.iter().find(|&&value| value > 0.0 && value < 2.0 * epsilon) {
        let problem =
            format!("{value:e} is finer than this precision; use at least {:.0e}, or a wider precision", 3.0 * epsilon);
        return Err(Error::invalid("rtol", problem));
    }
    if (0..dimension).any(|k| rtol[k % rtol.len()] == 0.0 && atol[k % atol.len()] == 0.0) {
        return Err(Error::invalid("rtol and atol", "both are 0; one must be positive"));
    }
    Ok(())
}

impl<S: Scalar> fmt::Display for Steps<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |values: &[f64]| values.iter().map(|value| format!("{value:e}")).collect::<Vec<_>>().join(",");
        match &self.mode {
            Mode::Automatic => write!(f, "automatic steps"),
            Mode::Fixed(h) => write!(f, "step {}", h.to_decimal()),
            Mode::Tolerance { rtol, atol } => write!(f, "rtol {}, atol {}", list(rtol), list(atol)),
            Mode::Relative(rtol) => write!(f, "rtol {rtol:e} for each component"),
            Mode::Hall { tolerance, .. } => write!(f, "Hall's controller, tolerance {tolerance:e}"),
            Mode::Scaled { factor, .. } => write!(f, "steps of {} times the time scale", factor.to_decimal()),
            Mode::RoundOff(_) => write!(f, "automatic steps at round-off accuracy"),
        }
    }
}
