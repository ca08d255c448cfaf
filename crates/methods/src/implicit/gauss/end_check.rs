//! Compares the polynomial of a step's slopes with the true slopes at its ends.

use fparith::Scalar;

use super::monitor::Taken;
use super::workspace::Part;
use crate::system::Equations;

/// For equations that may have kinks: the stages see nothing of one that lies outside the outer nodes.
pub(super) struct EndCheck<S> {
    /// The weights of the stages in the slopes' polynomial at the start; at the end they are reversed.
    pub weights: Vec<S>,
    /// The share of the step outside each outer node.
    pub margin: f64,
    pub slope: Vec<S>,
    pub misses: Vec<f64>,
}

impl<S: Scalar> EndCheck<S> {
    pub fn compare(&mut self, equations: &Equations<S>, step: &Taken<S>) {
        let (part, last) = (equations.main_part(), self.weights.len() - 1);
        for (t, y, is_start) in [(step.span.first, &step.from.y, true), (step.span.last, &step.to.y, false)] {
            equations.evaluate(t, y, &mut self.slope[part.clone()]);
            for k in part.clone() {
                let term = |j: usize| {
                    self.weights[j] * step.space.at_stage(Part::Slopes, if is_start { j } else { last - j }, k)
                };
                let miss = (0..=last).fold(self.slope[k], |miss, j| miss - term(j));
                self.misses[k] = self.misses[k].max(miss.to_f64().abs());
            }
        }
    }
}
