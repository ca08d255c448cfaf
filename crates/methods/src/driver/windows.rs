//! Cuts a step into windows, over each of which some functions of the solution are tame enough to be sampled.
//!
//! The steps follow the state, and a condition such as `sin(t) = 0` may vary much faster than that.

use fparith::Scalar;

/// A window of this share of the step is taken as it is. After so many such, the function is noise, and the rest
/// is one window.
const NARROWEST: f64 = 1e-12;
const MAX_NARROWEST: u32 = 64;
const MAX_WINDOWS: u32 = 1_000_000;

/// Where a function without a text is sampled. They are uneven, so that no period can hide between them.
pub(super) const SAMPLES: [f64; 13] =
    [0.0, 0.061, 0.163, 0.227, 0.341, 0.419, 0.487, 0.607, 0.673, 0.769, 0.823, 0.937, 1.0];
/// Samples of something too fast for them turn round more often than this, but for a chance of 1 in 10,000.
const MAX_TURNS: u32 = 2;

/// From one fraction of the step to another.
#[derive(Clone, Copy)]
pub(super) struct Window<S> {
    pub from: S,
    pub to: S,
}

impl<S: Scalar> Window<S> {
    pub fn whole() -> Self {
        Self { from: S::zero(), to: S::one() }
    }

    pub fn at(&self, share: f64) -> S {
        if share == 1.0 { self.to } else { self.from + (self.to - self.from) * share }
    }

    pub fn width(&self) -> f64 {
        (self.to - self.from).to_f64()
    }
}

/// There would be more than a million windows.
pub(super) struct TooFast;

pub(super) struct Windows<S> {
    rest: Window<S>,
    h: f64,
    /// The width to try next.
    width: f64,
    count: u32,
    narrowest: u32,
}

impl<S: Scalar> Windows<S> {
    /// For a part of a step of size `h`. The first window lasts at most the `duration` that was left by the last.
    pub fn new(all: Window<S>, h: S, duration: f64) -> Self {
        let h = h.to_f64().abs();
        Self { rest: all, h, width: duration / h, count: 0, narrowest: 0 }
    }

    /// Windows grow gradually, also from step to step: samples are fooled only by what is far too fast for them.
    pub fn duration(&self) -> f64 {
        self.width * self.h
    }

    /// The next window that `is_tame`. There is at least one, even if it is empty.
    pub fn next(&mut self, is_tame: &mut dyn FnMut(Window<S>) -> bool) -> Result<Option<Window<S>>, TooFast> {
        if self.count > 0 && self.rest.from >= self.rest.to {
            return Ok(None);
        } else if self.count == MAX_WINDOWS {
            return Err(TooFast);
        }
        let narrowest = NARROWEST.max(4.0 * S::epsilon().to_f64());
        let mut window = self.rest;
        while self.narrowest < MAX_NARROWEST {
            window.to = (window.from + self.width.clamp(narrowest, 1.0)).min(self.rest.to);
            if is_tame(window) {
                break;
            } else if window.width().min(self.width) <= narrowest {
                self.narrowest += 1;
                break;
            }
            self.width = window.width() / 2.0;
        }
        self.width = (2.0 * window.width()).max(if self.width.is_finite() { self.width } else { 0.0 });
        (self.rest.from, self.count) = (window.to, self.count + 1);
        Ok(Some(window))
    }
}

/// Judges a function by its values at the [`SAMPLES`].
#[derive(Clone, Copy)]
pub(super) struct Shape {
    last: f64,
    rise: f64,
    turns: u32,
    least: f64,
    most: f64,
}

impl Shape {
    pub fn new() -> Self {
        Self { last: f64::NAN, rise: 0.0, turns: 0, least: f64::INFINITY, most: f64::NEG_INFINITY }
    }

    pub fn push(&mut self, value: f64) {
        let rise = value - std::mem::replace(&mut self.last, value);
        if rise.abs() > 0.0 {
            self.turns += u32::from(self.rise * rise.signum() < 0.0);
            self.rise = rise;
        }
        (self.least, self.most) = (self.least.min(value), self.most.max(value));
    }

    /// Whether the samples follow it, or it stays far from zero.
    pub fn is_tame(&self) -> bool {
        self.turns <= MAX_TURNS || self.least.max(-self.most) > self.most - self.least
    }
}
