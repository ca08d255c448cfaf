//! Seeded random numbers, as the short decimals that people type.

use std::fmt;

use fparith::{DoubleDouble, Real, Scalar};

/// The type in which the right answers are worked out.
pub(super) type Exact = DoubleDouble;

/// A decimal number. It prints as its text.
#[derive(Clone)]
pub(super) struct Number {
    text: String,
    pub value: Exact,
}

impl Number {
    /// The nearest with three digits.
    pub fn near(value: f64) -> Self {
        let text = format!("{value:.2e}");
        Self { value: Exact::from_decimal(&text).unwrap_or(Exact::of(value)), text }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// SplitMix64, by Steele, Lea and Flood.
pub(super) struct Draw(pub u64);

impl Draw {
    fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((z ^ (z >> 31)) >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn chance(&mut self, odds: f64) -> bool {
        self.uniform() < odds
    }

    pub fn below(&mut self, count: usize) -> usize {
        (self.uniform() * count as f64) as usize
    }

    /// Evenly on a logarithmic scale.
    pub fn between(&mut self, least: f64, most: f64) -> Number {
        Number::near(least * Real::powf(most / least, self.uniform()))
    }
}
