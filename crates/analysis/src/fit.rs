//! Power laws.

/// The exponent of the power law that fits positive points `(x, y)` best, by least squares on their logarithms. Each
/// point weighs as much as the stretch of `ln x` that it covers, so every decade counts the same.
///
/// `None` with fewer than three such points. They must come in the order of `x`.
///
/// ```
/// let points: Vec<(f64, f64)> = (1..100).map(|n| (f64::from(n), 3.0 * f64::from(n).sqrt())).collect();
/// assert!((analysis::growth_exponent(&points).unwrap() - 0.5).abs() < 1e-12);
/// ```
pub fn growth_exponent(points: &[(f64, f64)]) -> Option<f64> {
    let terms = terms(points)?;
    let sum: f64 = terms.iter().map(|term| term.stretch * (term.offset * libm::log(term.y))).sum();
    Some(sum / spread(&terms)).filter(|slope| slope.is_finite())
}

/// The standard error of that exponent, where each `y` is the deviation of so many random walks at the time `x`.
pub(crate) fn growth_exponent_error(points: &[(f64, f64)], walks: u64) -> Option<f64> {
    // The logarithms of two deviations at the times x₁ ≤ x₂ have the covariance `(x₁ / x₂) / (2 (walks - 1))`.
    let (terms, mut variance, mut earlier) = (terms(points)?, 0.0, 0.0);
    for term in &terms {
        let weight = term.stretch * term.offset;
        variance += weight * (weight + 2.0 * earlier / term.x);
        earlier += weight * term.x;
    }
    Some((variance / (2.0 * (walks as f64 - 1.0))).sqrt() / spread(&terms)).filter(|error| error.is_finite())
}

/// A point, with the stretch of `ln x` that it covers and its offset from the middle of all.
struct Term {
    x: f64,
    y: f64,
    stretch: f64,
    offset: f64,
}

fn spread(terms: &[Term]) -> f64 {
    terms.iter().map(|term| term.stretch * (term.offset * term.offset)).sum()
}

fn terms(points: &[(f64, f64)]) -> Option<Vec<Term>> {
    let is_usable = |&(x, y): &(f64, f64)| libm::log(x).is_finite() && libm::log(y).is_finite();
    let points: Vec<(f64, f64)> = points.iter().copied().filter(is_usable).collect();
    let logs: Vec<f64> = points.iter().map(|&(x, _)| libm::log(x)).collect();
    let last = logs.len().checked_sub(1).filter(|&last| last >= 2)?;
    let stretch = |i: usize| logs[(i + 1).min(last)] - logs[i.saturating_sub(1)];
    let middle = (0..=last).map(|i| stretch(i) * logs[i]).sum::<f64>() / (0..=last).map(stretch).sum::<f64>();
    Some(
        points
            .iter()
            .enumerate()
            .map(|(i, &(x, y))| Term { x, y, stretch: stretch(i), offset: logs[i] - middle })
            .collect(),
    )
}
