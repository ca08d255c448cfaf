//! After which steps the invariants are measured.
//!
//! They are evaluated in the wide type, which costs many evaluations of the equations. So the samples thin out. The
//! choice depends on counts alone, and never on a clock, so that a resumed run reports the same as an unbroken one.

use fparith::Scalar;
use methods::Statistics;
use problems::Problem;

/// Every step is sampled up to this one; then one in 2^5 up to the next; and one in 2^9 from there on.
const DENSE_STEPS: u64 = 64;
const EARLY_STEPS: u64 = 1 << 16;
const EARLY_RARITY: u32 = 5;
const LATE_RARITY: u32 = 9;

/// The evaluations of the equations that pay for a sample, which costs as much as 20 to 50 of them.
const EVALUATIONS_FOR_A_SAMPLE: u64 = 1024;
/// Samples need not be paid for until they have had this many terms: about a millisecond, as starting a program takes.
const FREE_TERMS: u64 = 20_000;

pub(super) struct Sampling {
    /// The samples that are free.
    free: u64,
}

/// About how many an invariant has.
pub(super) fn terms<S: Scalar>(problem: &Problem<S>) -> usize {
    let bodies = problem.bodies.as_ref().map_or(&[][..], |bodies| bodies.bodies());
    problem.y0.len() + bodies.iter().filter(|body| body.gm > S::zero()).count() * bodies.len() / 2
}

impl Sampling {
    pub fn new<S: Scalar>(problem: &Problem<S>) -> Self {
        Self { free: FREE_TERMS / terms(problem) as u64 }
    }

    /// Whether to sample after the last step of this work.
    #[inline]
    pub fn is_due(&self, work: &Statistics) -> bool {
        let step = work.steps;
        let rarity = match step {
            ..DENSE_STEPS => 0,
            DENSE_STEPS..EARLY_STEPS => EARLY_RARITY,
            _ => LATE_RARITY,
        };
        let draw = scatter(step).leading_zeros();
        if draw < rarity {
            return false;
        }
        let taken = step.min(DENSE_STEPS) + (step >> EARLY_RARITY);
        // One step in 2^draw draws this much. So many steps must have the evaluations that pay for the sample.
        let is_paid_for =
            (work.evaluations as f64 / step as f64) * f64::from(draw).exp2() >= EVALUATIONS_FOR_A_SAMPLE as f64;
        taken <= self.free || is_paid_for
    }
}

/// Equal strides would beat against the motion, and draw a pattern that is not there.
fn scatter(step: u64) -> u64 {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let mixed = step.wrapping_mul(ODD);
    (mixed ^ (mixed >> 32)).wrapping_mul(ODD)
}
