//! An estimate of a Gauss step's truncation error, mostly at no cost in evaluations.
//!
//! The Legendre coefficients of smooth slopes fall geometrically over a step. The quadrature's error is about the
//! coefficient of degree `2s`, which is extrapolated from the last known ones.

use fparith::{Real, Scalar};

use super::coefficients::Coefficients;
use super::phase::Phase;
use super::sweep::Stages;
use crate::control::{Accuracy, Gauge, Noise, Place, Tolerance};
use crate::state::{State, tiny};
use crate::stepper::Span;
use crate::system::Equations;

/// The aim for the squared ratio of coefficients, in units of `epsilon^((s-1)/s)`.
const AIM: f64 = 0.005;
/// A change of a component by this share of its size counts like a slope: smaller slopes need less resolving.
const NEGLIGIBLE_CHANGE: f64 = 1e-3;
/// A coefficient has up to so many rounding errors of the slope's terms in it.
const ROUNDINGS: f64 = 32.0;
/// Until the terms are known, they are taken to be this many times the slope.
const USUAL_CANCELLATION: f64 = 8.0;
/// In steps that may be closing in on a pole, at most this share of a slope counts as noise.
const NOISE_CLOSING_IN: f64 = 1e-4;
/// Coefficients that fall by less than this over two degrees are those of noise, or of a kink.
const ROUGH: f64 = 0.1;
/// An error of this share of the allowance no longer keeps the step from growing.
const HARMLESS: f64 = 1e-10;
/// With fewer stages, the rate at which the last coefficients fall is unknown.
const FEWEST_FOR_A_RATE: usize = 6;
/// At the ends of the step, the polynomial of a smooth slope misses the true one by less than its last coefficients;
/// or, if those vanish by accident, by less than this share of the ones before.
const SMOOTH_MISS: f64 = 0.1;
/// At round-off accuracy, the error of phase counts so many times. It is a true error, where the other estimate is far
/// too large; and it adds up even at equal steps.
const PHASE_WEIGHT: f64 = 5e5;

/// The sizes of a component's slope over the step.
pub(super) struct Spectrum<S> {
    /// The last two Legendre coefficients, and the two before.
    pub tail: Vec<S>,
    pub lower: Vec<S>,
    /// The largest slope.
    pub size: Vec<S>,
}

/// A step whose stages have converged.
pub(super) struct Taken<'a, S: Scalar> {
    pub span: &'a Span<S>,
    pub from: &'a State<S>,
    pub to: &'a State<S>,
    pub slopes: &'a Stages<S>,
    pub phase: &'a Phase,
    pub gauge: &'a Gauge,
}

/// The largest error, as a fraction of what is allowed.
#[derive(Default)]
struct Worst {
    error: f64,
    is_rough: bool,
}

/// For equations that may have kinks: the stages see nothing of one that lies outside the outer nodes.
struct EndCheck<S> {
    /// The weights of the stages in the slopes' polynomial at the start; at the end they are reversed.
    weights: Vec<S>,
    /// The share of the step outside each outer node.
    margin: f64,
    slope: Vec<S>,
    misses: Vec<f64>,
}

pub(super) struct Monitor<S: Scalar> {
    equations: Equations<S>,
    tolerance: Option<Tolerance>,
    aim: f64,
    /// Weights that give the last four Legendre coefficients, from the top down. Every second one is scaled by the
    /// expected decay, and stands in where the one above happens to vanish.
    pub weights: [Vec<S>; 4],
    pub spectrum: Spectrum<S>,
    /// For each component, the slope against which its error counts.
    scales: Vec<f64>,
    /// The groups of components that share one.
    kin: Vec<Vec<usize>>,
    end_check: Option<EndCheck<S>>,
}

impl<S: Scalar> Monitor<S> {
    /// `is_stiff`: the iteration is Newton's, and a slope at the ends would magnify the state's error.
    pub fn new(accuracy: &Accuracy, table: &Coefficients<S>, equations: &Equations<S>, is_stiff: bool) -> Option<Self> {
        let (s, d) = (table.s, equations.dimension);
        let tolerance = match accuracy {
            Accuracy::Unchecked => return None,
            Accuracy::RoundOff => None,
            Accuracy::Within(tolerance) => Some(tolerance.clone()),
        };
        let aim = AIM * libm::pow(equations.epsilon, (s - 1) as f64 / s as f64);
        let decay = libm::pow(aim, 0.5 / (s - 1) as f64);
        let coefficient = |k: usize, j: usize| table.legendre[k][j] * table.table.b[j] * (2 * k + 1) as f64;
        let weights = [0, 1, 2, 3].map(|down| match down < 2 || s >= FEWEST_FOR_A_RATE {
            true => (0..s).map(|j| coefficient(s - 1 - down, j) * [1.0, 0.5 * decay][down % 2]).collect(),
            false => Vec::new(),
        });
        let zeros = || vec![S::zero(); d];
        let at_start = |j| (0..s).fold(S::zero(), |sum, k| sum + coefficient(k, j) * [1.0, -1.0][k % 2]);
        let end_check = (!is_stiff && equations.may_have_kinks()).then(|| EndCheck {
            weights: (0..s).map(at_start).collect(),
            margin: table.table.c[0].to_f64(),
            slope: zeros(),
            misses: vec![0.0; d],
        });
        let spectrum = Spectrum { tail: zeros(), lower: zeros(), size: zeros() };
        let kin = equations.kin.iter().filter(|kin| equations.main_part().contains(&kin[0])).cloned().collect();
        Some(Self {
            equations: equations.clone(),
            tolerance,
            aim,
            weights,
            spectrum,
            scales: vec![0.0; d],
            kin,
            end_check,
        })
    }

    /// The error as a fraction of what is allowed.
    pub fn error(&mut self, step: &Taken<S>, noise: &mut Noise<S>, evaluations: &mut u64) -> f64 {
        if step.gauge.allowance.is_infinite() {
            return 0.0;
        }
        self.find_scales(step);
        if let Some(check) = &mut self.end_check {
            *evaluations += 2;
            check.compare(&self.equations, step);
        }
        // The terms cost an evaluation, and mostly change nothing.
        let Worst { error, is_rough } = match (&self.tolerance, &self.end_check) {
            // The usual case gets a copy of its own, without the tests for the others.
            (None, None) => self.worst(step, None),
            _ => self.any_worst(step, None),
        };
        if error <= step.gauge.allowance * if is_rough { HARMLESS } else { 1.0 } {
            return error;
        }
        noise.measure(Place::start(step.span, &step.from.y, step.gauge));
        self.any_worst(step, Some(&noise.terms)).error
    }

    #[inline(never)]
    fn any_worst(&self, step: &Taken<S>, terms: Option<&[f64]>) -> Worst {
        self.worst(step, terms)
    }

    fn find_scales(&mut self, step: &Taken<S>) {
        let (part, rate) = (self.equations.main_part(), step.span.h.to_f64().abs().recip());
        let (scales, sizes) = (&mut self.scales[..], &self.spectrum.size[part.clone()]);
        for ((scale, size), y) in scales[part.clone()].iter_mut().zip(sizes).zip(&step.from.y[part]) {
            *scale = size.to_f64() + NEGLIGIBLE_CHANGE * y.to_f64().abs() * rate;
        }
        for kin in &self.kin {
            let shared = kin.iter().fold(0.0, |most, &k| Real::max(most, scales[k]));
            kin.iter().for_each(|&k| scales[k] = shared);
        }
    }

    #[inline(always)]
    fn worst(&self, step: &Taken<S>, terms: Option<&[f64]>) -> Worst {
        let (h, epsilon) = (step.span.h.to_f64().abs(), self.equations.epsilon);
        let (is_brief, underflow, mut worst) = (step.gauge.is_brief(step.span.h), tiny::<S>() / h, Worst::default());
        let allows_noise = step.gauge.allows_noise(step.span.h);
        let phase_weight = step.phase.factor * if self.tolerance.is_none() { PHASE_WEIGHT } else { 1.0 };
        for k in self.equations.main_part() {
            let (size, lower, y) = (self.spectrum.size[k].to_f64(), self.spectrum.lower[k].to_f64(), step.from.y[k]);
            let terms = terms.map_or(0.0, |terms| terms[k]).max(USUAL_CANCELLATION * size);
            let noise = ROUNDINGS * epsilon * terms;
            let noise = if allows_noise { noise } else { noise.min(NOISE_CLOSING_IN * size) } + underflow;
            let tail = Real::max(self.spectrum.tail[k].to_f64() - noise, 0.0);
            let mut error = tail * (tail / (size + underflow));
            if step.phase.is_measured {
                error = Real::max(error, (step.phase.changes[k] - noise) * phase_weight);
            }
            let mut is_rough = tail > ROUGH * lower;
            let smooth_miss = tail + noise + SMOOTH_MISS * if self.weights[2].is_empty() { size } else { lower };
            if let Some(check) = self.end_check.as_ref().filter(|check| check.misses[k] > smooth_miss) {
                (error, is_rough) = (error.max(check.margin * check.misses[k]), true);
            }
            let allowed = step.gauge.floor.atol / h
                + match &self.tolerance {
                    None => self.aim * self.scales[k],
                    Some(tolerance) if tolerance.has_floors => {
                        tolerance.allowed(k, y, step.to.y[k]) / h + self.aim * self.scales[k]
                    }
                    Some(tolerance) => tolerance.allowed(k, y, step.to.y[k]) / h,
                };
            // Where a component changes by little, this is a jump and no pole.
            let is_passed =
                is_brief && (h * error <= step.gauge.excused(k, y) || h * size <= epsilon.sqrt() * y.to_f64().abs());
            if error > worst.error * (allowed + underflow) && !is_passed {
                worst = Worst { error: error / (allowed + underflow), is_rough };
            }
        }
        worst
    }
}

impl<S: Scalar> EndCheck<S> {
    fn compare(&mut self, equations: &Equations<S>, step: &Taken<S>) {
        let (part, last) = (equations.main_part(), self.weights.len() - 1);
        self.misses.fill(0.0);
        for (t, y, is_start) in [(step.span.first, &step.from.y, true), (step.span.last, &step.to.y, false)] {
            equations.evaluate(t, y, &mut self.slope[part.clone()]);
            for k in part.clone() {
                let term = |j: usize| self.weights[j] * step.slopes.get(if is_start { j } else { last - j }, k);
                let miss = (0..=last).fold(self.slope[k], |miss, j| miss - term(j));
                self.misses[k] = self.misses[k].max(miss.to_f64().abs());
            }
        }
    }
}
