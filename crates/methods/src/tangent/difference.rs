//! Derivatives of functions that take no dual numbers, such as the closures of an event.

use fparith::Scalar;

use crate::state::largest;

/// The first nudge moves the state by this share of its size. Each further one is shorter by the next factor.
const FIRST_SHARE: f64 = 1.0 / 64.0;
const SHRINKING: f64 = 2.0;
/// Central differences are extrapolated over so many nudges.
const DEPTH: usize = 8;
const NUDGES: usize = 24;

/// The derivative of `function` along `(dt, direction)`, where components have these `sizes` and the time has the next.
///
/// It extrapolates ever shorter central differences, and takes the result that is best confirmed (Ridders, "Accurate
/// computation of F'(x) and F'(x) F''(x)"). So a kink or a jump nearby does no harm.
#[inline(never)]
pub(crate) fn differenced<S: Scalar>(
    function: &dyn Fn(S, &[S]) -> Vec<S>,
    (t, y): (S, &[S]),
    (dt, direction): (S, &[S]),
    (sizes, duration): (&[f64], f64),
) -> Vec<S> {
    let (at_point, overall) = (function(t, y), sizes.iter().copied().fold(0.0, f64::max));
    let size = |k: usize| [sizes[k], overall, 1.0].into_iter().find(|&size| size > 0.0).unwrap_or(1.0);
    let pace = largest((0..y.len()).map(|k| direction[k].to_f64() / size(k)).chain([dt.to_f64() / duration]));
    let mut best = vec![(f64::INFINITY, S::zero()); at_point.len()];
    let (mut nudge, mut last_row) = (libm::exp2(libm::log2(FIRST_SHARE / pace).round()), Vec::<Vec<S>>::new());
    for _ in (0..NUDGES).take_while(|_| pace > 0.0) {
        let at =
            |by: f64| function(t + dt * by, &y.iter().zip(direction).map(|(&y, &x)| y + x * by).collect::<Vec<S>>());
        let (ahead, behind) = (at(nudge), at(-nudge));
        let mut row = vec![ahead.iter().zip(&behind).map(|(&a, &b)| (a - b) / (2.0 * nudge)).collect::<Vec<S>>()];
        for (order, coarse) in last_row.iter().enumerate().take(DEPTH) {
            let gain = fparith::Real::powi(SHRINKING * SHRINKING, order as i32 + 1) - 1.0;
            let better: Vec<S> =
                row[order].iter().zip(coarse).map(|(&fine, &coarse)| fine + (fine - coarse) / gain).collect();
            for (k, &value) in better.iter().enumerate() {
                let noise = (S::epsilon() * (ahead[k].abs() + behind[k].abs())).to_f64() / nudge;
                let error = largest([value - row[order][k], value - coarse[k]]) + noise;
                best[k] = if error < best[k].0 { (error, value) } else { best[k] };
            }
            row.push(better);
        }
        (nudge, last_row) = (nudge / SHRINKING, row);
    }
    best.into_iter()
        .map(|(error, value)| if error.is_finite() || pace == 0.0 { value } else { S::of(f64::NAN) })
        .collect()
}
