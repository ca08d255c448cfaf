//! Whether the energy of an ensemble drifts.
//!
//! Members are independent of each other, but the samples of one member are not. So significance comes from the
//! members alone, each with one trend: its error at the end. That is not enough, since a bounded error is much the same
//! in all members too. So their mean must also have grown steadily.

use super::EnsembleResult;

/// The trend must be as unlikely to be chance as so many deviations of a normal distribution.
const SIGNIFICANCE: f64 = 3.0;
/// The run is cut into so many stretches, over each of which fast oscillations average out.
const STRETCHES: usize = 8;
/// A steady rise is this many times the scatter round its line. One period of a sine has 4; a random walk that is
/// significant, about 13.
const STEADINESS: f64 = 6.0;
/// It is also this many times the scatter of single samples. A sine whose periods beat against the stretches has 0.4.
const LEAST_RISE: f64 = 0.5;
/// A curve counts as monotone if its way is at most this many times its rise.
const DETOUR: f64 = 1.1;

/// What an ensemble says about drift of its energy error.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum DriftVerdict {
    /// The error is bounded, or wanders with no bias that these members can show.
    NoneFound,
    /// The error grows steadily, the same way in the members.
    #[non_exhaustive]
    Found {
        /// How far their mean trend is from zero.
        standard_errors: f64,
    },
}

impl DriftVerdict {
    /// Whether there is drift.
    pub fn is_found(self) -> bool {
        matches!(self, Self::Found { .. })
    }
}

/// The normal deviate that is as unlikely as Student's `t` (Wallace, "Bounds on normal approximations to Student's and
/// the chi-square distributions").
fn as_normal(t: f64, degrees: f64) -> f64 {
    (8.0 * degrees + 1.0) / (8.0 * degrees + 3.0) * (degrees * libm::log1p(t * t / degrees)).sqrt()
}

/// Whether a curve from zero keeps its direction, however it bends.
fn is_monotone(curve: &[f64]) -> bool {
    let way = curve[0].abs() + curve.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum::<f64>();
    way <= DETOUR * curve[curve.len() - 1].abs()
}

/// The straight line that fits equally spaced values best.
struct Line {
    /// From one end to the other.
    rise: f64,
    /// The deviation of the values from it.
    scatter: f64,
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn fit_line(values: &[f64]) -> Line {
    let (count, level) = (values.len() as f64, mean(values));
    let place = |n: usize| (n as f64 + 0.5) / count - 0.5;
    let total = |term: &dyn Fn(usize) -> f64| (0..values.len()).map(term).sum::<f64>();
    let rise = total(&|n| place(n) * values[n]) / total(&|n| place(n) * place(n));
    Line { rise, scatter: (total(&|n| (values[n] - level - rise * place(n)).powi(2)) / (count - 2.0)).sqrt() }
}

/// Whether a curve follows a sloping line, whatever oscillates round it.
fn follows_a_line(curve: &[f64]) -> bool {
    let edge = |stretch: usize| stretch * curve.len() / STRETCHES;
    let means: Vec<f64> = (0..STRETCHES).map(|stretch| mean(&curve[edge(stretch)..edge(stretch + 1)])).collect();
    let smooth = fit_line(&means);
    smooth.rise.abs() > (STEADINESS * smooth.scatter).max(LEAST_RISE * fit_line(curve).scatter)
}

impl EnsembleResult {
    /// Whether the error of the first invariant drifts. `None` with fewer than 8 samples, or if the members' errors do
    /// not differ. A run that is shorter than the period of a bounded error cannot tell it from drift.
    pub fn drift(&self) -> Option<DriftVerdict> {
        let last = &self.snapshots.last()?.energy_error;
        let curve: Vec<f64> = self.snapshots.iter().map(|snapshot| snapshot.energy_error.mean()).collect();
        if curve.len() < STRETCHES || last.count() < 2 || last.deviation() == 0.0 {
            return None;
        }
        let standard_errors = last.mean().abs() / last.standard_error();
        let is_significant = as_normal(standard_errors, (last.count() - 1) as f64) > SIGNIFICANCE;
        let is_found = is_significant && (is_monotone(&curve) || follows_a_line(&curve));
        Some(if is_found { DriftVerdict::Found { standard_errors } } else { DriftVerdict::NoneFound })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn few_members_need_a_larger_trend() {
        // Student's t at the two-sided level 0.001, whose normal deviate is 3.29.
        for (degrees, t) in [(4.0, 8.610), (10.0, 4.587), (120.0, 3.373)] {
            assert!((as_normal(t, degrees) - 3.29).abs() < 0.05, "{degrees}");
        }
    }

    #[test]
    fn a_bounded_curve_is_not_steady_and_a_growing_one_is() {
        let curve = |f: &dyn Fn(f64) -> f64| (1..=256).map(|n| f(f64::from(n) / 256.0) - f(0.0)).collect::<Vec<_>>();
        let is_steady = |f: &dyn Fn(f64) -> f64| is_monotone(&curve(f)) || follows_a_line(&curve(f));
        for periods in (10..400).map(|tenths| f64::from(tenths) / 10.0) {
            for phase in (0..12).map(f64::from) {
                let wave = |x: f64| libm::sin(std::f64::consts::TAU * periods * x + phase);
                assert!(!is_steady(&wave), "{periods} periods from {phase}");
                assert!(periods < 20.0 || is_steady(&|x| x + wave(x)), "{periods} periods from {phase}");
            }
        }
        assert!(is_steady(&|x| libm::exp(20.0 * x)) && is_steady(&|x| libm::exp(-20.0 * x)));
    }
}
