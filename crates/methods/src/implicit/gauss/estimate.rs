//! An estimate of a Gauss step's truncation error, at no cost in evaluations.
//!
//! The Legendre coefficients of smooth slopes fall geometrically over a step. The quadrature's error is about the
//! coefficient of degree `2s`, which is extrapolated from the last known ones.

use fparith::{Real, Vector};

use super::shuffles::largest_lane;
use super::update::{Columns, dot};
use super::workspace::{Frame, Number, Part, Row};

/// A change of a component by this share of its size counts like a slope: smaller slopes need less resolving.
const NEGLIGIBLE_CHANGE: f64 = 1e-3;
/// A coefficient has up to so many rounding errors of the slope's terms in it.
pub(super) const ROUNDINGS: f64 = 32.0;
/// Until the terms are known, they are taken to be this many times the slope.
pub(super) const USUAL_CANCELLATION: f64 = 8.0;
/// Coefficients that fall by less than this over two degrees are those of noise, or of a kink.
pub(super) const ROUGH: f64 = 0.1;

/// The sizes of a component's slope over the step.
#[derive(Clone, Copy)]
pub(super) struct Spectrum<R> {
    /// The last two Legendre coefficients, and the two before.
    pub tail: R,
    pub lower: R,
    /// The largest slope.
    pub size: R,
    /// What the [iteration](super::phase) has shown.
    pub phase: R,
}

pub(super) struct Weights<R> {
    pub phase: R,
    /// Where the last coefficients fall faster than this over two degrees, the error is discounted; but by no more than
    /// the next factor.
    pub usual_fall: R,
    pub least_discount: R,
}

impl<R: Real> Spectrum<R> {
    #[inline(always)]
    pub fn tail_above(&self, noise: R) -> R {
        (self.tail - noise).max(R::zero())
    }

    /// The error of the mean slope.
    #[inline(always)]
    pub fn error(&self, noise: R, underflow: R, weights: &Weights<R>) -> R {
        let tail = self.tail_above(noise);
        let fall = tail / (self.lower * weights.usual_fall + underflow);
        let discount = R::one().min(fall * fall).max(weights.least_discount);
        (tail * (tail / (self.size + underflow)) * discount).max((self.phase - noise).max(R::zero()) * weights.phase)
    }

    /// The slope against which that counts, where the component is `y` and the step has this `rate`.
    #[inline(always)]
    pub fn scale(&self, y: R, rate: R) -> R {
        self.size + y.abs() * (rate * NEGLIGIBLE_CHANGE)
    }
}

/// The part of the monitor that works on lanes. It finds the spectra, and the errors of an ordinary step.
#[derive(Clone, Copy)]
pub(super) struct Estimate {
    /// The error that is allowed beside that of the tolerance, as a share of the scale.
    pub aim: f64,
    pub has_tolerance: bool,
    /// Whether some components share a scale, which is then left to the monitor.
    pub has_kin: bool,
    pub phase_weight: f64,
    pub usual_fall: f64,
    pub epsilon: f64,
}

impl Estimate {
    /// Takes in the slopes of a group of eight components, with their `values` at both ends; and raises the worst
    /// error of all components, and of the rough ones.
    #[inline(always)]
    pub fn add_group<V: Vector>(
        &self,
        frame: &mut Frame<V>,
        group: usize,
        slopes: &Columns<V>,
        values: [V; 2],
        worst: &mut [V; 2],
    ) {
        let (s, rate) = (frame.shape.s, frame.number(Number::Rate));
        let mut size = slopes[0].abs();
        for slope in &slopes[1..s] {
            size = size.max(slope.abs());
        }
        let tail = dot(frame, Row::Top, slopes).abs() + dot(frame, Row::Next, slopes).abs();
        let lower = dot(frame, Row::Third, slopes).abs() + dot(frame, Row::Fourth, slopes).abs();
        [frame[(Part::Tail, 0, group)], frame[(Part::Lower, 0, group)], frame[(Part::Size, 0, group)]] =
            [tail, lower, size];
        let (spectrum, underflow) =
            (Spectrum { tail, lower, size, phase: frame[(Part::Phase, 0, group)] }, frame.number(Number::Underflow));
        let noise = size.mul_add(V::of(ROUNDINGS * USUAL_CANCELLATION * self.epsilon), underflow);
        let scale = spectrum.scale(values[0], rate);
        let mut allowed = scale.mul_add(V::of(self.aim), underflow);
        if self.has_tolerance {
            let largest = values[0].abs().max(values[1].abs());
            allowed += frame[(Part::Rtol, 0, group)].mul_add(largest, frame[(Part::Atol, 0, group)]) * rate;
        }
        let (phase, least_discount) = (V::of(self.phase_weight), frame.number(Number::LeastDiscount));
        let error =
            spectrum.error(noise, underflow, &Weights { phase, usual_fall: V::of(self.usual_fall), least_discount });
        if self.has_kin {
            [frame[(Part::Error, 0, group)], frame[(Part::Scale, 0, group)]] = [error, scale];
            return;
        }
        let error = error * allowed.recip();
        let if_rough = (lower * ROUGH).if_less(spectrum.tail_above(noise), error, V::zero());
        *worst = [worst[0].max(error), worst[1].max(if_rough)];
    }

    #[inline(always)]
    pub fn finish<V: Vector>(&self, frame: &mut Frame<V>, worst: [V; 2]) {
        for n in 0..2 {
            frame[(Part::Worst, 0, n)] = largest_lane(worst[n], frame.shape.dimension - frame.shape.positions);
        }
    }
}
