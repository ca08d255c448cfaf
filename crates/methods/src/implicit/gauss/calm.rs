//! A cheap sign that a step has passed no pulse, pole or kink: the arguments of all steep functions hardly change over
//! its stages. Such a step is spared the interval test, and the check of its ends.

use fparith::Vector;

use super::query::{Answers, Query};
use super::workspace::{Frame, Part, Shape};
use crate::system::Arguments;

/// From its value at one of the middle stages, a factor may differ by this share, and an exponent by the next.
/// The interval test allows far more, but it also sees between the stages.
const SHARE: f64 = 0.6;
const DISTANCE: f64 = 1.5;
/// Fewer stages are too few samples.
const FEWEST_STAGES: usize = 4;

pub(super) struct Calm {
    /// So many arguments come first that count by their ratios.
    factors: usize,
}

impl Calm {
    pub fn new<S: fparith::Scalar>(arguments: &Arguments<S>, shape: &Shape) -> Option<Self> {
        (shape.blocks == 1 && shape.s >= FEWEST_STAGES).then_some(Self { factors: arguments.factors })
    }

    /// Above zero in some lane, unless the step is calm.
    #[inline(always)]
    pub fn doubt<V: Vector>(&self, frame: &mut Frame<V>, equations: &impl Answers<V>) -> V {
        equations.evaluate(Query::Arguments, frame.lend(), Part::Stages, Part::Arguments);
        let mut doubt = V::zero();
        for (n, &values) in frame.row(Part::Arguments, 0).iter().enumerate() {
            let odd = values.within_pairs(values, [1, 1]);
            let middle = odd.of_pairs(odd, [1; 4]);
            let bound = if n < self.factors { middle.abs() * SHARE } else { V::of(DISTANCE) };
            doubt = (values - middle).abs().if_less(bound, doubt, V::one());
        }
        doubt
    }
}
