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
    let logs: Vec<(f64, f64)> = points
        .iter()
        .map(|&(x, y)| (libm::log(x), libm::log(y)))
        .filter(|(x, y)| x.is_finite() && y.is_finite())
        .collect();
    let last = logs.len().checked_sub(1).filter(|&last| last >= 2)?;
    let total = |term: &dyn Fn(f64, f64) -> f64| {
        (0..=last)
            .map(|i| (logs[(i + 1).min(last)].0 - logs[i.saturating_sub(1)].0) * term(logs[i].0, logs[i].1))
            .sum::<f64>()
    };
    let middle = total(&|x, _| x) / total(&|_, _| 1.0);
    Some(total(&|x, y| (x - middle) * y) / total(&|x, _| (x - middle) * (x - middle))).filter(|slope| slope.is_finite())
}
