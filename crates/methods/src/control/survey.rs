//! How unevenly a motion needs its steps, over a stretch of them.

use fparith::{Real, Scalar};

use super::predictive::rough_power;
use crate::archive::Archive;

const SAMPLED_EVERY: u64 = 8;

/// A step is ideal here if its error is 1.
#[derive(Default)]
pub(super) struct Survey {
    pub steps: u64,
    /// The time that those sampled have covered, and the number of ideal steps that would have.
    span: f64,
    ideal_steps: f64,
    /// The most ideal steps to a unit of time that any of them has needed.
    densest: f64,
}

impl Survey {
    /// Takes in a step whose error grows as its size to the power `1 / exponent`. Where the motion `seems_even`, a
    /// sample of the steps will do.
    #[inline(always)]
    pub fn add(&mut self, size: f64, error: f64, exponent: f64, seems_even: bool) {
        self.steps += 1;
        if !seems_even || self.steps.is_multiple_of(SAMPLED_EVERY) {
            let ideal_steps = rough_power(error, exponent);
            (self.span, self.ideal_steps) = (self.span + size, self.ideal_steps + ideal_steps);
            self.densest = Real::max(self.densest, ideal_steps / size);
        }
    }

    pub fn shortest_ideal_size(&self) -> f64 {
        self.densest.recip()
    }

    /// The mean ideal size over the shortest.
    pub fn unevenness(&self) -> f64 {
        self.span * self.densest / self.ideal_steps
    }

    pub fn persist<S: Scalar>(&mut self, archive: &mut Archive<S>) {
        archive.count("survey_steps", &mut self.steps);
        archive.float("survey_span", &mut self.span);
        archive.float("ideal_steps", &mut self.ideal_steps);
        archive.float("densest", &mut self.densest);
    }
}
