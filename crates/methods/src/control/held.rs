//! The law for Gauss methods. It holds a size for as long as that fits, because only equal steps are symplectic: it
//! shrinks the step at once, but lets it grow only if it is far too short, or has been short for a while.

use fparith::{Real, Scalar};

use super::survey::Survey;
use super::{Attempt, predictive};
use crate::archive::Archive;

/// Steps for which a size must at first have been too short before it grows.
const FIRST_PATIENCE: u64 = 32;
const GREATEST_PATIENCE: u64 = 1 << 20;
/// By what factor it must have been too short all that while, to be worth a change.
const WORTHWHILE_HEADROOM: f64 = 1.15;
/// The estimate is trusted this far. Beyond, a size that grows stays the next factor below the ideal one.
const SURE_GROWTH: f64 = 1.25;
const GROWTH_RESERVE: f64 = 2.0;
/// In place of [`SURE_GROWTH`], once a settled size has had to shrink. An error that rises out of the noise gives no
/// warning, and each step that overshoots leaves some of it for good.
const WARY_GROWTH: f64 = 1.08;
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

/// The motion is surveyed over so many steps at least. One size serves for all of it if that takes no more steps than
/// following it would, which comes to about this share of the ideal size.
const SHORTEST_SURVEY: u64 = 128;
const SHARE_IN_FOLLOWING: f64 = 0.22;

/// A nimble law never settles, but sizes each step anew: to this share of the ideal size, which the trend may shorten. It is
/// for one body among others whose motion is given, which has no small fast mode that only equal steps would show.
const NIMBLE_SHARE: f64 = 0.8;
const NIMBLE_GROWTH: f64 = 1.5;

/// At equal steps the errors of a symplectic method do not add up, so each may be this much larger.
const SETTLED_ALLOWANCE: f64 = 1000.0;
/// Their error stays bounded while round-off grows. So after this many steps, they may count on a motion that is
/// smoother than the estimate presumes; in the end, down to the next factor.
const STEPS_WITHOUT_DISCOUNT: f64 = 2000.0;
const LEAST_DISCOUNT: f64 = 1e-5;
/// At changing steps the errors do add up, while round-off grows only as the root of their number. So their allowance
/// is this over that root, up to the next. On an eccentric orbit, their sum then stays below a tenth of the round-off.
const UNSETTLED_ALLOWANCE: f64 = 2000.0;
const GREATEST_UNSETTLED_ALLOWANCE: f64 = 10.0;
/// A size that shrinks by no more than this factor still counts as settled.
const SLIGHT_SHRINKING: f64 = 0.85;
/// The same if it has lasted for more than the next number of steps, and so is not closing in on something.
const LONE_SHRINKING: f64 = 0.6;
const CLOSING_IN: u64 = 3;
/// At round-off accuracy, a step whose error is this many times too large stays: the next one will be shorter.
const ROUND_OFF_LENIENCY: f64 = 10.0;

/// What the law allows in one of its two states, as errors that a stepper reports.
#[derive(Clone, Copy)]
struct Limits {
    /// Above the first the step shrinks, above the second it is rejected, and below the third it is far too short.
    allowance: f64,
    acceptable: f64,
    negligible: f64,
    least_discount: f64,
}

impl Limits {
    /// For steps that are not settled and for those that are, in a run that has taken so many.
    fn both(round_off_fraction: Option<f64>, exponent: f64, steps: u64) -> [Self; 2] {
        let unsettled = (UNSETTLED_ALLOWANCE / (steps as f64).sqrt()).min(GREATEST_UNSETTLED_ALLOWANCE);
        let discount = Real::powi(STEPS_WITHOUT_DISCOUNT / steps as f64, 3).clamp(LEAST_DISCOUNT, 1.0);
        [(unsettled, FAR_TOO_SHORT, 1.0), (SETTLED_ALLOWANCE, FAR_TOO_SHORT_IF_SETTLED, discount)].map(
            |(allowance, far_too_short, least_discount)| {
                let share = |factor: f64| Real::powf(factor, exponent.recip());
                let (allowance, leniency) =
                    round_off_fraction.map_or((1.0, 1.0), |fraction| (allowance * share(fraction), ROUND_OFF_LENIENCY));
                Self {
                    allowance,
                    acceptable: allowance * leniency,
                    negligible: allowance / share(far_too_short),
                    least_discount,
                }
            },
        )
    }
}

pub(super) struct Held {
    round_off_fraction: Option<f64>,
    /// A step's error grows as its size to the power `1 / exponent`.
    exponent: f64,
    /// Unless it is settled, and if it is.
    limits: [Limits; 2],
    /// The steps at this size, and their largest error.
    held: u64,
    worst: f64,
    /// Whether the size has stayed nearly the same for a while.
    is_settled: bool,
    /// Steps for which a size must have been too short before it grows.
    patience: u64,
    survey: Survey,
    /// The steps of all surveys before it.
    surveyed: u64,
    /// Whether the last survey has found that one size should serve.
    is_even: bool,
    is_nimble: bool,
}

impl Held {
    /// The law under a tolerance; or at round-off accuracy, with the fraction to take of the longest step whose error
    /// is lost in round-off.
    pub fn new(round_off_fraction: Option<f64>, exponent: f64) -> Self {
        let (limits, survey) = (Limits::both(round_off_fraction, exponent, 0), Survey::default());
        Self {
            round_off_fraction,
            exponent,
            limits,
            held: 0,
            worst: 0.0,
            is_settled: false,
            patience: FIRST_PATIENCE,
            survey,
            surveyed: 0,
            is_even: false,
            is_nimble: false,
        }
    }

    pub fn nimble_if(self, is_nimble: bool) -> Self {
        Self { is_nimble, ..self }
    }

    #[inline]
    fn limits(&self) -> &Limits {
        &self.limits[usize::from(self.is_settled)]
    }

    /// The error above which the step shrinks.
    #[inline]
    pub fn allowance(&self) -> f64 {
        self.limits().allowance
    }

    #[inline]
    pub fn least_discount(&self) -> f64 {
        self.limits().least_discount
    }

    #[inline]
    pub fn accepts(&self, error: f64) -> bool {
        error <= self.limits().acceptable
    }

    fn ideal_factor(&self, error: f64) -> f64 {
        predictive::ideal_factor(error / self.allowance(), self.exponent)
    }

    /// Unless it stays settled, shorter than the predictive law would go: the new size is to last.
    pub fn after_rejection(&mut self, error: f64) -> f64 {
        let factor = predictive::after_rejection(error / self.allowance(), self.exponent);
        let factor = if self.stays_settled(factor) { factor } else { factor * predictive::SAFETY };
        self.regret_growth();
        self.is_settled = self.stays_settled(factor);
        (self.held, self.worst) = (0, 0.0);
        factor
    }

    /// The factor on the size of a `step`, which has followed the `last`; unless that stays.
    #[inline(always)]
    pub fn after_step<S: Scalar>(&mut self, step: Attempt<S>, last: Attempt<S>, was_rejected: bool) -> Option<f64> {
        let (size, error) = (step.size.to_f64(), step.error);
        if self.is_nimble {
            return Some(self.follow(size, error, last.size.to_f64(), last.error));
        }
        (self.held, self.worst) = (self.held + 1, if error > self.worst { error } else { self.worst });
        self.survey.add(size, error, self.exponent, self.is_even && self.is_settled);
        let may_leap = error <= self.limits().negligible && !was_rejected && !(self.is_even && self.is_settled);
        if self.survey.steps >= self.patience.max(SHORTEST_SURVEY)
            && let Some(factor) = self.settle_by_survey(size)
        {
            return Some(factor);
        }
        (error > self.allowance() || may_leap || self.held >= self.patience).then(|| self.change(error, may_leap))
    }

    #[inline(never)]
    fn follow(&mut self, size: f64, error: f64, last_size: f64, last_error: f64) -> f64 {
        self.survey.steps += 1;
        if self.survey.steps >= SHORTEST_SURVEY {
            self.surveyed += std::mem::take(&mut self.survey.steps);
            self.limits = Limits::both(self.round_off_fraction, self.exponent, self.surveyed);
        }
        let (factor, last_factor) = (self.ideal_factor(error), self.ideal_factor(last_error));
        let trend = if last_error > 0.0 { (size * factor) / (last_size * last_factor) } else { 1.0 };
        let growth = if error <= self.limits().negligible { GREATEST_LEAP } else { NIMBLE_GROWTH };
        (NIMBLE_SHARE * factor * trend.clamp(LONE_SHRINKING, 1.0)).min(growth)
    }

    #[inline(never)]
    fn change(&mut self, error: f64, may_leap: bool) -> f64 {
        let factor = if error > self.allowance() {
            self.regret_growth();
            self.ideal_factor(error) * if self.held == 1 { MARGIN_WHEN_CLOSING_IN } else { MARGIN }
        } else if may_leap {
            (self.ideal_factor(error) / LEAP_RESERVE).min(GREATEST_LEAP)
        } else {
            let sure_growth = if self.patience > FIRST_PATIENCE { WARY_GROWTH } else { SURE_GROWTH };
            match self.ideal_factor(self.worst) {
                ..=WORTHWHILE_HEADROOM => 1.0,
                headroom => (headroom * MARGIN).min(sure_growth.max(headroom / GROWTH_RESERVE)),
            }
        };
        self.is_settled = self.held >= self.patience || (factor < 1.0 && self.stays_settled(factor));
        (self.held, self.worst) = (0, 0.0);
        factor
    }

    /// Ends a survey. A motion that keeps changing the size would never settle by itself, though settled steps may be
    /// so much longer that the shortest of them is better than following it.
    #[inline(never)]
    fn settle_by_survey(&mut self, size: f64) -> Option<f64> {
        let survey = std::mem::take(&mut self.survey);
        self.surveyed += survey.steps;
        self.limits = Limits::both(self.round_off_fraction, self.exponent, self.surveyed);
        let [following, settled] = self.limits.map(|limits| Real::powf(limits.allowance, self.exponent));
        self.is_even = survey.unevenness() * following * SHARE_IN_FOLLOWING <= settled * MARGIN;
        if !self.is_even || self.is_settled {
            return None;
        }
        (self.is_settled, self.held, self.worst) = (true, 0, 0.0);
        Some((survey.shortest_ideal_size() * settled * MARGIN / size).min(GREATEST_LEAP))
    }

    fn stays_settled(&self, shrinking: f64) -> bool {
        self.is_settled && shrinking > if self.held > CLOSING_IN { LONE_SHRINKING } else { SLIGHT_SHRINKING }
    }

    /// A settled size that must shrink was judged on too short a stretch of the motion. Each change leaves an error of
    /// the larger, settled kind; so they must become ever rarer.
    fn regret_growth(&mut self) {
        if self.is_settled {
            self.patience = self.patience.saturating_mul(2).min(GREATEST_PATIENCE);
        }
    }

    /// The fields that the first release did not have.
    pub fn persist_later<S: Scalar>(&mut self, archive: &mut Archive<S>) {
        archive.count("patience", &mut self.patience);
        archive.float("worst", &mut self.worst);
        archive.flag("even", &mut self.is_even);
        archive.count("surveyed", &mut self.surveyed);
        self.survey.persist(archive);
        self.limits = Limits::both(self.round_off_fraction, self.exponent, self.surveyed);
    }

    pub fn persist<S: Scalar>(&mut self, archive: &mut Archive<S>) {
        // The first release kept the worst error as the factor by which the steps could have been longer.
        let mut headroom = self.ideal_factor(self.worst);
        archive.count("held", &mut self.held);
        archive.float("headroom", &mut headroom);
        archive.flag("settled", &mut self.is_settled);
        if archive.is_loading() {
            self.worst = self.allowance() * libm::pow(headroom, -self.exponent.recip());
        }
    }
}
