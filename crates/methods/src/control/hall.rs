//! Hall's law, with the constants of the SDIRK paper. It is the same after an accepted and a rejected step.

const SAFETY: f64 = 0.825;
/// The share of the tolerance that it aims at.
const AIM: f64 = 0.5;
/// Stands in for an error of zero.
const NEGLIGIBLE_ERROR: f64 = 1e-30;

pub(super) fn factor(error: f64, power: f64) -> f64 {
    SAFETY * libm::pow(AIM / error.max(NEGLIGIBLE_ERROR), power)
}
