//! Peaks, periods, amplitudes and phase, from the samples of a signal.

use fparith::Scalar;
use methods::{Method, Outputs, Sample, Steps};
use problems::Problem;

use crate::{Error, largest};

/// Finds the extremes of a signal as its samples come in. Each is the vertex of a parabola through three samples.
///
/// ```
/// let mut wave = analysis::Oscillation::default();
/// (0..1000).map(|n| 0.05 * f64::from(n)).for_each(|t| wave.push(t, 3.0 * t.sin()));
/// assert!((wave.periods()[0] - std::f64::consts::TAU).abs() < 1e-4);
/// assert!((wave.amplitudes()[0] - 3.0).abs() < 1e-5);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Oscillation {
    recent: Vec<(f64, f64)>,
    /// The sign of the last slope that was not zero.
    trend: f64,
    /// Each extreme, and whether it is a maximum.
    extremes: Vec<((f64, f64), bool)>,
}

impl Oscillation {
    /// Takes the next sample. One that is not finite, or is at the time of the last, is skipped.
    pub fn push(&mut self, t: f64, u: f64) {
        if !(t.is_finite() && u.is_finite()) || self.recent.last().is_some_and(|last| last.0 == t) {
            return;
        }
        let change = self.recent.last().map_or(0.0, |last| u - last.1);
        if let (&[(t0, u0), (t1, u1)], true) = (&self.recent[..], change * self.trend < 0.0) {
            let (before, after) = ((u1 - u0) / (t1 - t0), change / (t - t1));
            let bend = (after - before) / (t - t0);
            let slope = before + bend * (t1 - t0);
            self.extremes.push(((t1 - slope / (2.0 * bend), u1 - slope * slope / (4.0 * bend)), self.trend > 0.0));
        }
        if change != 0.0 {
            self.trend = change.signum();
        }
        self.recent.drain(..self.recent.len() / 2);
        self.recent.push((t, u));
    }

    /// The time and value of each maximum.
    pub fn maxima(&self) -> Vec<(f64, f64)> {
        self.extremes.iter().filter(|extreme| extreme.1).map(|extreme| extreme.0).collect()
    }

    /// The time and value of each minimum.
    pub fn minima(&self) -> Vec<(f64, f64)> {
        self.extremes.iter().filter(|extreme| !extreme.1).map(|extreme| extreme.0).collect()
    }

    /// The time from each maximum to the next.
    pub fn periods(&self) -> Vec<f64> {
        self.maxima().windows(2).map(|pair| (pair[1].0 - pair[0].0).abs()).collect()
    }

    /// Half the drop from each maximum to the minimum after it.
    pub fn amplitudes(&self) -> Vec<f64> {
        self.extremes.windows(2).filter(|pair| pair[0].1).map(|pair| (pair[0].0.1 - pair[1].0.1) / 2.0).collect()
    }

    /// By how much time each maximum comes late, for a signal that should have this period, counted from the first.
    pub fn phase_errors(&self, period: f64) -> Vec<f64> {
        let maxima = self.maxima();
        maxima.iter().enumerate().map(|(n, maximum)| (maximum.0 - maxima[0].0).abs() - n as f64 * period).collect()
    }
}

/// Langtangen and Linge's measure for `u'' + omega² u = 0`, from displacements a step `h` apart: the largest relative
/// error of the energy, with central differences for the velocity. `v0` is the velocity at the start.
pub fn differenced_energy_error(u: &[f64], h: f64, omega: f64, v0: f64) -> f64 {
    let energy = |u: f64, v: f64| v * v + omega * omega * u * u;
    largest(u.windows(3).map(|near| energy(near[1], (near[2] - near[0]) / (2.0 * h)) / energy(u[0], v0) - 1.0))
}

/// Half the range of a component over the last fifth of a run, when the start has faded: a point of a resonance curve.
///
/// # Errors
/// The run is refused or fails, or there is no such component.
pub fn steady_amplitude<S: Scalar>(
    problem: &Problem<S>,
    method: &Method,
    steps: Steps<S>,
    end: S,
    component: usize,
) -> Result<f64, Error> {
    if component >= problem.y0.len() {
        return Err(Error::invalid("the component", format!("it must be below {}", problem.y0.len())));
    }
    let (span, mut wave, mut values) = (end - problem.t0, Oscillation::default(), Vec::new());
    let times = Outputs::at((0..=4000).map(|n| end - span * (f64::from(n) / 20000.0)));
    problem.integrator(method, steps)?.run(end, &times, &mut |sample: &Sample<S>| {
        values.push(sample.y[component].to_f64());
        wave.push(sample.t.to_f64(), sample.y[component].to_f64());
    })?;
    values.extend(wave.extremes.iter().map(|extreme| extreme.0.1));
    let extreme = |pick: fn(f64, f64) -> f64| values.iter().copied().reduce(pick).unwrap_or(0.0);
    Ok((extreme(f64::max) - extreme(f64::min)) / 2.0)
}
