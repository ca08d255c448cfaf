//! A first step, from the times in which the components change by their own size. Nothing here has a unit, and the
//! result is a power of two: so it is the same in any units that differ by such a power, and for any distant end.

use fparith::Scalar;

use super::{Accuracy, Gauge};
use crate::Statistics;
use crate::stepper::Span;
use crate::system::{Equations, Masses};

/// The second derivative is a difference over this share of the first time scale.
const PROBE: f64 = 0.01;
/// The share of the way to the end that is taken where the equations show no time scale.
const BLIND_SHARE: f64 = 1e-6;
/// The step of a method at round-off accuracy is that for this tolerance, since its order is high.
const ROUND_OFF_AS_TOLERANCE: f64 = 1e-14;
/// The share of the step that the time scale and the tolerance would allow.
const CAUTION: f64 = 0.3;

fn power_of_two_below(x: f64) -> f64 {
    libm::scalbn(1.0, libm::ilogb(x))
}

/// The least of some times, of those that mean anything.
fn shortest(times: impl Iterator<Item = f64>) -> Option<f64> {
    times.filter(|time| time.is_normal()).reduce(f64::min)
}

pub(super) struct FirstStep<'a, S: Scalar> {
    pub equations: &'a Equations<S>,
    /// The whole way to the next stop: nothing is evaluated outside it.
    pub room: &'a Span<S>,
    pub y: &'a [S],
    pub work: &'a mut Statistics,
}

impl<S: Scalar> FirstStep<'_, S> {
    /// The way to the next stop; with no end, there is only the unit of time to go by.
    fn length(&self) -> f64 {
        Some(self.room.h.to_f64().abs()).filter(|length| length.is_finite()).unwrap_or(1.0)
    }

    /// The derivatives at `y`, this long after the start. 0 where a mass matrix hides one, or it has no value.
    fn slopes(&mut self, masses: &Masses, after: f64, y: &[S]) -> Vec<f64> {
        let (room, mut slopes) = (self.room, y.to_vec());
        let t = if after < room.h.to_f64().abs() { room.first + S::of(after) * room.h.signum() } else { room.last };
        self.work.evaluations += 1;
        self.equations.derivative(t, y, &mut slopes);
        (0..y.len())
            .map(|k| masses.of(k).map_or(0.0, |mass| slopes[k].to_f64() / mass))
            .map(|slope| if slope.is_finite() { slope } else { 0.0 })
            .collect()
    }

    /// The size of the step, for a method whose error grows as its power `1 / exponent`.
    #[inline(never)]
    pub fn size(&mut self, accuracy: &Accuracy, exponent: f64, gauge: &mut Gauge) -> f64 {
        let (y, masses, tolerance) = (self.y, Masses::new(self.equations), accuracy.tolerance());
        let size = |k: usize| y[k].to_f64().abs() + tolerance.map_or(0.0, |tolerance| tolerance.threshold(k));
        let slopes = self.slopes(&masses, 0.0, y);
        let first_scale = shortest((0..y.len()).map(|k| size(k) / slopes[k].abs()));
        let blind = self.length() * BLIND_SHARE;
        let probe = power_of_two_below(first_scale.map_or(blind, |scale| PROBE * scale).min(self.length()));

        let way = S::of(probe) * self.room.h.signum();
        let moved: Vec<S> = y.iter().zip(&slopes).map(|(&y, &slope)| y + way * slope).collect();
        let later = self.slopes(&masses, probe, &moved);
        // A value or a slope may be small by accident, so the longest of a component's own times counts.
        let own_scale = |k: usize| {
            let (slope, bend) = (slopes[k].abs(), ((later[k] - slopes[k]) / probe).abs());
            let times = [size(k) / slope, slope / bend, (size(k) / bend).sqrt()];
            times.into_iter().filter(|time| time.is_normal()).fold(0.0, f64::max)
        };
        let scale = shortest((0..y.len()).map(own_scale));

        if self.equations.is_closure && gauge.longest == 0.0 && tolerance.is_none_or(|tolerance| tolerance.has_floors) {
            let is_at_rest = |&k: &usize| y[k] == S::zero() && slopes[k] == 0.0;
            gauge.forcing = self.forcing(&masses, (0..y.len()).filter(is_at_rest).collect(), scale);
        }
        let finest = tolerance.map_or(ROUND_OFF_AS_TOLERANCE, |tolerance| tolerance.finest);
        let guess = scale.map_or(blind, |scale| CAUTION * scale * libm::pow(finest, exponent));
        // A state next to zero suggests times that the clock cannot tell apart.
        power_of_two_below(guess.max(gauge.brief_size::<S>()))
    }

    /// A closure does not show its terms, and a force that rises from zero, like `1 - cos t`, is at first all
    /// round-off. The size to which it rises stands for them.
    fn forcing(&mut self, masses: &Masses, mut rising: Vec<usize>, scale: Option<f64>) -> Vec<f64> {
        let (y, mut forcing) = (self.y, vec![0.0; self.y.len()]);
        let horizon = scale.map_or(self.length(), |scale| scale.min(self.length()));
        let mut after = power_of_two_below(horizon * BLIND_SHARE);
        while after <= horizon && !rising.is_empty() {
            let slopes = self.slopes(masses, after, y);
            rising.retain(|&k| {
                let before = forcing[k];
                forcing[k] = slopes[k].abs().max(before);
                forcing[k] >= 2.0 * before
            });
            after *= 4.0;
        }
        forcing
    }
}
