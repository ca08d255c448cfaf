//! The usual law for steps under a tolerance, made more careful where the error is rising (Gustafsson).

use fparith::{Real, Scalar};

use super::Attempt;

/// Aims a little short, since a rejection costs a whole step.
pub(super) const SAFETY: f64 = 0.9;
/// The estimate is asymptotic, and not to be trusted beyond these factors.
const LEAST_FACTOR: f64 = 0.2;
const GREATEST_FACTOR: f64 = 8.0;
/// An earlier error below this share of the tolerance may be small by accident, and shows no trend.
const LEAST_TELLING_ERROR: f64 = 0.01;
/// Nor does a step that has shrunk by this factor. Something else than the trend has cut it.
const ABRUPT: f64 = 0.25;
/// Stands in for an error of zero.
const NEGLIGIBLE_ERROR: f64 = 1e-200;

/// `x` to a power of at most 1 in size, to within a percent, and exactly at 1. The bits of a number are nearly its
/// logarithm, and a parabola mends most of the rest. The next step waits for this, and needs no more.
#[inline]
pub(super) fn rough_power(x: f64, exponent: f64) -> f64 {
    const ONE: i64 = 1f64.to_bits() as i64;
    const OCTAVE: i64 = 1 << 52;
    let bulge = |bits: i64| {
        let part = bits & (OCTAVE - 1);
        (part >> 26) * ((OCTAVE - part) >> 26) * 11 / 32
    };
    let bits = x.to_bits() as i64 - ONE;
    let logarithm = ((bits + bulge(bits)) as f64 * exponent) as i64;
    f64::from_bits((ONE + logarithm - bulge(logarithm)) as u64)
}

/// The factor on the step that would bring its error to just what is allowed.
pub(super) fn ideal_factor(error: f64, exponent: f64) -> f64 {
    rough_power(Real::max(error, NEGLIGIBLE_ERROR), -exponent)
}

pub(super) fn after_rejection(error: f64, exponent: f64) -> f64 {
    (SAFETY * ideal_factor(error, exponent)).max(LEAST_FACTOR)
}

/// The factor after `step`, which followed `last`. A step that was rejected before does not grow.
pub(super) fn after_step<S: Scalar>(step: Attempt<S>, last: Attempt<S>, exponent: f64, was_rejected: bool) -> f64 {
    let mut factor = SAFETY * ideal_factor(step.error, exponent);
    if last.error > 0.0 && step.error > 0.0 && step.size > last.size * ABRUPT {
        let growth = step.error / last.error.max(LEAST_TELLING_ERROR);
        let trend = (step.size / last.size).to_f64() * ideal_factor(growth, exponent);
        factor *= trend.min(1.0);
    }
    factor.clamp(LEAST_FACTOR, if was_rejected { 1.0 } else { GREATEST_FACTOR })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rough_power_is_within_a_percent_and_on_the_right_side_of_one() {
        for x in (-4000..4000).map(|n| 1.17f64.powi(n)).chain([1.0 - 1e-9, 1.0 + 1e-9]) {
            for exponent in [-1.0, -1.0 / 3.0, -0.125, 1.0 / 30.0] {
                let (rough, exact) = (rough_power(x, exponent), x.powf(exponent));
                assert!((rough / exact - 1.0).abs() < 0.01, "{x}^{exponent} is not {rough}");
                assert_eq!(rough.partial_cmp(&1.0), exact.partial_cmp(&1.0), "{x}^{exponent}");
            }
        }
    }
}
