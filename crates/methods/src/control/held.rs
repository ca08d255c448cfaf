//! The law for Gauss methods. It holds a size for as long as that fits, because only equal steps are symplectic: it
//! shrinks the step at once, but lets it grow only if it is far too short, or has been short for a while.

use fparith::Scalar;

use super::predictive;
use crate::archive::Archive;

/// Steps for which a size must at first have been too short before it grows.
const FIRST_PATIENCE: u64 = 32;
const GREATEST_PATIENCE: u64 = 1 << 20;
/// By what factor it must have been too short all that while, to be worth a change.
const WORTHWHILE_HEADROOM: f64 = 1.2;
/// A new size is this share of the ideal one, so that it lasts.
const MARGIN: f64 = 0.92;
/// The same for a step that must shrink twice in a row, and so is closing in on something.
const MARGIN_WHEN_CLOSING_IN: f64 = 0.75;

/// A step that is too short by this factor grows at once; a settled one needs more reason.
const FAR_TOO_SHORT: f64 = 4.0;
const FAR_TOO_SHORT_IF_SETTLED: f64 = 6.0;
/// It then stays this factor below the ideal size, and within the ratio of 3 up to which Gauss extrapolates.
const LEAP_RESERVE: f64 = 1.5;
const GREATEST_LEAP: f64 = 2.9;

/// At equal steps the errors of a symplectic method do not add up, so each may be this much larger.
const SETTLED_ALLOWANCE: f64 = 1000.0;
/// At changing steps they do. With this much, their sum on an eccentric orbit stays below that of the round-off for
/// some 10⁹ orbits.
const UNSETTLED_ALLOWANCE: f64 = 0.1;
/// A size that shrinks by no more than this factor still counts as settled.
const SLIGHT_SHRINKING: f64 = 0.85;
/// The same after a rejection, which shrinks it further than need be.
const SLIGHT_REJECTION: f64 = 0.6;
/// At round-off accuracy, a step whose error is this many times too large stays: the next one will be shorter.
const ROUND_OFF_LENIENCY: f64 = 10.0;

pub(super) struct Held {
    /// At round-off accuracy: the fraction to take of the longest step whose error is lost in round-off.
    round_off_fraction: Option<f64>,
    /// The steps at this size, and the least factor by which they could have been longer.
    held: u64,
    headroom: f64,
    /// Whether the size has stayed nearly the same for a while.
    is_settled: bool,
    /// Steps for which a size must have been too short before it grows.
    patience: u64,
}

impl Default for Held {
    /// The law under a tolerance.
    fn default() -> Self {
        Self { round_off_fraction: None, held: 0, headroom: f64::INFINITY, is_settled: false, patience: FIRST_PATIENCE }
    }
}

impl Held {
    pub fn at_round_off(fraction: f64) -> Self {
        Self { round_off_fraction: Some(fraction), ..Self::default() }
    }

    /// The error as a fraction of what this law allows now.
    fn weighed(&self, error: f64, exponent: f64) -> f64 {
        let Some(fraction) = self.round_off_fraction else { return error };
        let stricter = if fraction == 1.0 { 1.0 } else { libm::pow(fraction, -1.0 / exponent) };
        error * stricter / if self.is_settled { SETTLED_ALLOWANCE } else { UNSETTLED_ALLOWANCE }
    }

    /// The error above which the step shrinks.
    pub fn allowance(&self, exponent: f64) -> f64 {
        self.weighed(1.0, exponent).recip()
    }

    pub fn accepts(&self, error: f64, exponent: f64) -> bool {
        self.weighed(error, exponent) <= if self.round_off_fraction.is_some() { ROUND_OFF_LENIENCY } else { 1.0 }
    }

    /// Shorter than the predictive law would go, since the new size is to last.
    pub fn after_rejection(&mut self, error: f64, exponent: f64) -> f64 {
        let factor = predictive::after_rejection(self.weighed(error, exponent), exponent) * predictive::SAFETY;
        self.regret_growth();
        self.is_settled &= factor > SLIGHT_REJECTION;
        (self.held, self.headroom) = (0, f64::INFINITY);
        factor
    }

    pub fn after_step(&mut self, error: f64, exponent: f64, was_rejected: bool) -> f64 {
        let ideal = predictive::ideal_factor(self.weighed(error, exponent), exponent);
        (self.held, self.headroom) = (self.held + 1, self.headroom.min(ideal));
        let far_too_short = if self.is_settled { FAR_TOO_SHORT_IF_SETTLED } else { FAR_TOO_SHORT };
        let factor = if ideal < 1.0 {
            ideal * if self.held == 1 { MARGIN_WHEN_CLOSING_IN } else { MARGIN }
        } else if ideal >= far_too_short && !was_rejected {
            (ideal / LEAP_RESERVE).min(GREATEST_LEAP)
        } else if self.held < self.patience {
            return 1.0;
        } else if self.headroom > WORTHWHILE_HEADROOM {
            self.headroom * MARGIN
        } else {
            1.0
        };
        if factor < 1.0 {
            self.regret_growth();
        }
        self.is_settled = self.held >= self.patience || (self.is_settled && (SLIGHT_SHRINKING..1.0).contains(&factor));
        (self.held, self.headroom) = (0, f64::INFINITY);
        factor
    }

    /// A settled size that must shrink was judged on too short a stretch of the motion. Each change leaves an error of
    /// the larger, settled kind; so they must become ever rarer.
    fn regret_growth(&mut self) {
        if self.is_settled {
            self.patience = self.patience.saturating_mul(2).min(GREATEST_PATIENCE);
        }
    }

    pub fn persist_patience<S: Scalar>(&mut self, archive: &mut Archive<S>) {
        archive.count("patience", &mut self.patience);
    }

    pub fn persist<S: Scalar>(&mut self, archive: &mut Archive<S>) {
        archive.count("held", &mut self.held);
        archive.float("headroom", &mut self.headroom);
        archive.flag("settled", &mut self.is_settled);
    }
}
