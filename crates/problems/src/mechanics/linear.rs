//! The linear oscillator in closed form.

use fparith::Scalar;

/// `u'' + damping u' + stiffness u = sine sin(frequency t) + cosine cos(frequency t)`, with `stiffness > 0`.
#[derive(Clone, Copy)]
pub(super) struct Linear<S> {
    pub damping: S,
    pub stiffness: S,
    pub frequency: S,
    pub sine: S,
    pub cosine: S,
}

impl<S: Scalar> Linear<S> {
    /// One solution, and its derivative.
    fn particular(&self, t: S) -> [S; 2] {
        let (w, (sin, cos)) = (self.frequency, (self.frequency * t).sin_cos());
        let (detuning, loss) = (self.stiffness - w * w, self.damping * w);
        let response = detuning * detuning + loss * loss;
        if response == S::zero() {
            // Undamped resonance grows in proportion to time.
            let (wave, slope) =
                ((self.cosine * sin - self.sine * cos) / (w * 2.0), (self.cosine * cos + self.sine * sin) * 0.5);
            return [t * wave, wave + t * slope];
        }
        let (a, b) = (
            (self.sine * detuning + self.cosine * loss) / response,
            (self.cosine * detuning - self.sine * loss) / response,
        );
        [a * sin + b * cos, w * (a * cos - b * sin)]
    }

    /// The solution from `start` at t = 0, and its derivative.
    pub fn solution(&self, start: [S; 2], t: S) -> [S; 2] {
        let (at_start, now, decay) = (self.particular(S::zero()), self.particular(t), self.damping * 0.5);
        let (u, v, discriminant) = (start[0] - at_start[0], start[1] - at_start[1], self.stiffness - decay * decay);
        let (rate, fade) = (discriminant.abs().sqrt(), (-decay * t).exp());
        let (even, odd) = if discriminant > S::zero() {
            (fade * (rate * t).cos(), fade * (rate * t).sin() / rate)
        } else if discriminant == S::zero() {
            (fade, fade * t)
        } else {
            let (slow, fast) = (((rate - decay) * t).exp(), (-(rate + decay) * t).exp());
            ((slow + fast) * 0.5, (slow - fast) * 0.5 / rate)
        };
        [now[0] + u * even + (v + decay * u) * odd, now[1] + v * even - (decay * v + self.stiffness * u) * odd]
    }
}
