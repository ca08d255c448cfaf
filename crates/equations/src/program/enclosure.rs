//! Interval arithmetic over a stretch of a step, which also tells whether a few samples could miss something there.
//!
//! Sums and products of smooth things are smooth. Only a function that is steep somewhere can make a pulse or a pole of
//! them, and only if its argument covers much ground. So the test is on each such argument, whatever the amplitude.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use fparith::{Real, Special};
use methods::insight::Finding;

/// Over a stretch that is sampled once, a function may vary by this factor, which is about e to the `EXPONENT_RANGE`.
const RANGE: f64 = 400.0;
const EXPONENT_RANGE: f64 = 6.0;
/// The exponential is 0 or infinite beyond this, and `tanh` is 1 beyond the next.
const EXPONENT_LIMIT: f64 = 745.0;
const TANH_LIMIT: f64 = 19.0;
/// A numerator that varies by this factor may vanish with its denominator.
const VANISHING: f64 = 20.0;
/// A higher power turns a wave, or a hump in time, into pulses. What is below the next does not count in them.
pub(super) const PULSE_POWER: f64 = 24.0;
const PULSE_FLOOR: f64 = 1e-12;

/// The values from `low` to `high`. They are also within `rest` of `center + slope * s`, where `s` goes from -1 to 1
/// along the stretch: so the difference of two things that move together is narrow.
#[derive(Clone, Copy, Debug)]
pub(super) struct Enclosure {
    pub low: f64,
    pub high: f64,
    center: f64,
    slope: f64,
    rest: f64,
    pub finding: Finding,
    /// Whether a sine went into it.
    is_wave: bool,
    /// Whether the state did. If not, it is free of the noise in which a state at rest may lie.
    reads_state: bool,
}

/// A product in which zero wins over infinity.
fn times(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

/// Whether `offset` plus some multiple of `period` lies in a range.
fn meets(low: f64, high: f64, offset: f64, period: f64) -> bool {
    ((low - offset) / period).ceil() <= (high - offset) / period
}

impl Enclosure {
    pub fn between(a: f64, b: f64) -> Self {
        let (low, high) =
            if a.is_nan() || b.is_nan() { (f64::NEG_INFINITY, f64::INFINITY) } else { (a.min(b), a.max(b)) };
        let (center, rest) = if (high - low).is_finite() {
            (low + (high - low) / 2.0, (high - low) / 2.0)
        } else {
            (0.0, f64::INFINITY)
        };
        Self { low, high, center, slope: 0.0, rest, finding: Finding::Smooth, is_wave: false, reads_state: false }
    }

    pub fn constant(value: f64) -> Self {
        Self::between(value, value)
    }

    pub fn line([first, last]: [f64; 2]) -> Self {
        Self { slope: (last - first) / 2.0, rest: 0.0, ..Self::between(first, last) }
    }

    /// The cubic through four equally spaced values. It stays within its Bernstein coefficients.
    pub fn cubic([first, second, third, last]: [f64; 4]) -> Self {
        let rise = last - first;
        let (early, late) = (second - first - rise / 3.0, third - last + rise / 3.0);
        let bulges = [3.0 * early - 1.5 * late, 3.0 * late - 1.5 * early];
        let (inner, line) =
            ([first + (rise / 3.0 + bulges[0]), last + (bulges[1] - rise / 3.0)], Self::line([first, last]));
        let (low, high) = (line.low.min(inner[0]).min(inner[1]), line.high.max(inner[0]).max(inner[1]));
        Self { low, high, rest: 0.75 * bulges[0].abs().max(bulges[1].abs()), reads_state: true, ..line }
    }

    pub fn contains(&self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    fn width(&self) -> f64 {
        self.high - self.low
    }

    fn least(&self) -> f64 {
        self.low.max(-self.high).max(0.0)
    }

    fn most(&self) -> f64 {
        self.high.max(-self.low)
    }

    fn varies_by(&self, factor: f64) -> bool {
        self.most() > factor * self.least()
    }

    /// This as a result of `operand`. What does not vary hides nothing.
    fn of(self, operand: &Self) -> Self {
        let finding = if self.low == self.high { Finding::Smooth } else { self.finding.max(operand.finding) };
        let (is_wave, reads_state) = (self.is_wave || operand.is_wave, self.reads_state || operand.reads_state);
        Self { finding, is_wave, reads_state, ..self }
    }

    pub fn wild_if(self, is_wild: bool) -> Self {
        if is_wild && self.low != self.high { Self { finding: Finding::Wild, ..self } } else { self }
    }

    /// Narrows it to what a line with a rest allows.
    fn along(self, center: f64, slope: f64, rest: f64) -> Self {
        let radius = slope.abs() + rest;
        if !(center + radius).is_finite() {
            return self;
        }
        let (low, high) = ((center - radius).clamp(self.low, self.high), (center + radius).clamp(self.low, self.high));
        Self { low, high, center, slope, rest, ..self }
    }

    pub fn negated(self) -> Self {
        Self { low: -self.high, high: -self.low, center: -self.center, slope: -self.slope, ..self }
    }

    pub fn plus(self, other: Self) -> Self {
        let sum = Self::between(self.low + other.low, self.high + other.high);
        sum.along(self.center + other.center, self.slope + other.slope, self.rest + other.rest).of(&self).of(&other)
    }

    pub fn minus(self, other: Self) -> Self {
        self.plus(other.negated())
    }

    pub fn times(self, other: Self) -> Self {
        let [a, b] = [self.low, self.high].map(|end| [times(end, other.low), times(end, other.high)]);
        let product = Self::between(a[0].min(a[1]).min(b[0].min(b[1])), a[0].max(a[1]).max(b[0].max(b[1])));
        product.along_product(&self, &other)
    }

    fn along_product(self, a: &Self, b: &Self) -> Self {
        let rest =
            a.center.abs() * b.rest + b.center.abs() * a.rest + (a.slope.abs() + a.rest) * (b.slope.abs() + b.rest);
        self.along(a.center * b.center, a.center * b.slope + b.center * a.slope, rest).of(a).of(b)
    }

    pub fn squared(self) -> Self {
        Self::between(self.least() * self.least(), self.most() * self.most()).along_product(&self, &self)
    }

    fn reciprocal(self) -> Self {
        let (least, most) = (self.most().recip(), self.least().recip());
        let reciprocal = match (self.low < 0.0, self.high > 0.0) {
            (true, true) => Self::constant(f64::NAN),
            (true, false) => Self::between(-most, -least),
            (false, _) => Self::between(least, most),
        };
        reciprocal.of(&self)
    }

    pub fn over(self, other: Self) -> Self {
        let quotient = self.times(other.reciprocal());
        match other.varies_by(RANGE) {
            true if self.varies_by(VANISHING) => Self { finding: quotient.finding.max(Finding::Unclear), ..quotient },
            is_steep => quotient.wild_if(is_steep),
        }
    }

    pub fn magnitude(self) -> Self {
        match (self.low < 0.0, self.high > 0.0) {
            (true, true) => Self::between(0.0, self.most()).of(&self),
            (true, false) => self.negated(),
            (false, _) => self,
        }
    }

    /// Whatever either can be.
    pub fn or(self, other: Self) -> Self {
        Self::between(self.low.min(other.low), self.high.max(other.high)).of(&self).of(&other)
    }

    pub fn larger(self, other: Self) -> Self {
        match self.minus(other) {
            excess if excess.low >= 0.0 => self,
            excess if excess.high <= 0.0 => other,
            _ => Self::between(self.low.max(other.low), self.high.max(other.high)).of(&self).of(&other),
        }
    }

    /// Through a monotone function, within its domain.
    pub fn through(self, function: impl Fn(f64) -> f64, [first, last]: [f64; 2]) -> Self {
        Self::between(function(self.low.clamp(first, last)), function(self.high.clamp(first, last))).of(&self)
    }

    /// Through a monotone function that is like the exponential, up to a `limit` on either side.
    fn through_steep(self, function: impl Fn(f64) -> f64, limit: f64) -> Self {
        let covered = self.high.min(limit) - self.low.max(-limit);
        self.through(function, [f64::NEG_INFINITY, f64::INFINITY]).wild_if(covered > EXPONENT_RANGE)
    }

    pub fn exp(self) -> Self {
        self.through_steep(Real::exp, EXPONENT_LIMIT)
    }

    pub fn sinh(self) -> Self {
        self.through_steep(libm::sinh, EXPONENT_LIMIT)
    }

    pub fn cosh(self) -> Self {
        self.magnitude().through_steep(libm::cosh, EXPONENT_LIMIT)
    }

    pub fn tanh(self) -> Self {
        self.through_steep(libm::tanh, TANH_LIMIT)
    }

    pub fn atan(self) -> Self {
        let is_steep = self.squared().plus(Self::constant(1.0)).varies_by(RANGE);
        self.through(libm::atan, [f64::NEG_INFINITY, f64::INFINITY]).wild_if(is_steep)
    }

    pub fn ln(self) -> Self {
        self.through(libm::log, [0.0, f64::INFINITY])
    }

    pub fn special(self, function: Special) -> Self {
        let (value, infinity) = (|x: f64| x.special(function), f64::INFINITY);
        match function {
            Special::Log10 | Special::Log2 => self.through(value, [0.0, infinity]),
            Special::Log1p => self.through(value, [-1.0, infinity]),
            Special::Acosh => self.through(value, [1.0, infinity]),
            Special::Atanh => self.through(value, [-1.0, 1.0]),
            Special::Expm1 => self.through_steep(value, EXPONENT_LIMIT),
            // It levels off sooner than `tanh`, and its tails fall faster.
            Special::Erf => self.through(value, [-infinity, infinity]).of(&self.plus(self).tanh()),
            Special::Asinh => self.through(value, [-infinity, infinity]).of(&self.atan()),
            Special::Cbrt => self.through(value, [-infinity, infinity]).wild_if(self.magnitude().nears_branch_point()),
        }
    }

    pub fn hypot(self, other: Self) -> Self {
        let length = Self::between(libm::hypot(self.least(), other.least()), libm::hypot(self.most(), other.most()));
        let length = length.of(&self).of(&other);
        length.wild_if(length.squared().nears_branch_point())
    }

    pub fn sin_cos(self) -> [Self; 2] {
        let ends = [self.low, self.high].map(Real::sin_cos);
        [(ends[0].0, ends[1].0, FRAC_PI_2), (ends[0].1, ends[1].1, 0.0)].map(|(first, last, crest)| {
            let reaches = |angle: f64| !self.width().is_finite() || meets(self.low, self.high, angle, TAU);
            let low = if reaches(crest + PI) { -1.0 } else { first.min(last) };
            let high = if reaches(crest) { 1.0 } else { first.max(last) };
            Self { is_wave: true, ..Self::between(low, high).of(&self) }
        })
    }

    /// Whether a sine of it could turn more than once.
    pub fn is_long_angle(&self) -> bool {
        self.width() > PI
    }

    pub fn power(self, exponent: f64) -> Self {
        let is_whole = f64::from(exponent as i32) == exponent;
        let is_even = is_whole && exponent as i32 % 2 == 0;
        let domain = [if is_whole { f64::NEG_INFINITY } else { 0.0 }, f64::INFINITY];
        let power = if is_even { self.magnitude() } else { self }.through(
            |x| if is_whole { Real::powi(x, exponent.abs() as i32) } else { Real::powf(x, exponent.abs()) },
            domain,
        );
        if exponent < 0.0 {
            return Self::constant(1.0).over(power);
        }
        let is_high = exponent > PULSE_POWER && (self.is_wave || !self.reads_state);
        let is_pulse = is_high && power.most() > RANGE * power.least().max(PULSE_FLOOR);
        power.wild_if(is_pulse || (!is_whole && self.nears_branch_point()))
    }

    /// A root of it may then have a corner, like `sqrt(t^2)`; and a few corners make a pulse.
    fn nears_branch_point(&self) -> bool {
        !self.reads_state && self.high > RANGE * RANGE * self.low.max(0.0)
    }

    pub fn sqrt(self) -> Self {
        self.through(f64::sqrt, [0.0, f64::INFINITY]).wild_if(self.nears_branch_point())
    }

    /// The angle of the point `(x, self)`, which turns fast next to the origin.
    pub fn atan2(self, x: Self) -> Self {
        let is_steep = self.squared().plus(x.squared()).varies_by(RANGE);
        Self::between(-PI, PI).of(&self).of(&x).wild_if(is_steep && !(self.reads_state || x.reads_state))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn every_value_along_the_stretch_is_enclosed(p in prop::array::uniform8(-3.0..3.0f64), s in 0.0..1.0f64) {
            let cubic = |c: &[f64], s: f64| c[0] + s * (c[1] + s * (c[2] + s * c[3]));
            let enclosed = |c: &[f64]| Enclosure::cubic([0.0, 1.0, 2.0, 3.0].map(|n| cubic(c, n / 3.0)));
            let ((a, b), (x, y)) = ((enclosed(&p[..4]), enclosed(&p[4..])), (cubic(&p[..4], s), cubic(&p[4..], s)));
            for (range, value) in [
                (a.minus(b).times(a).plus(b.squared()), (x - y) * x + y * y),
                (a.over(b), x / y),
                (a.larger(b).magnitude(), x.max(y).abs()),
                (a.sin_cos()[0].minus(b.sin_cos()[1]), x.sin() - y.cos()),
                (a.cosh().ln().times(b.tanh()), x.cosh().ln() * y.tanh()),
                (a.power(3.0).plus(b.power(-2.0)), x.powi(3) + y.powi(-2)),
                (a.exp().atan().minus(b.sinh()), x.exp().atan() - y.sinh()),
                (a.hypot(b).special(Special::Log10), x.hypot(y).log10()),
                (a.special(Special::Cbrt).times(b.special(Special::Expm1)), x.cbrt() * y.exp_m1()),
                (a.special(Special::Erf).minus(b.special(Special::Asinh)), libm::erf(x) - y.asinh()),
            ] {
                let slack = 1e-12 * (1.0 + value.abs());
                prop_assert!(range.low - slack <= value && value <= range.high + slack, "{value} is outside {range:?}");
            }
        }
    }
}
