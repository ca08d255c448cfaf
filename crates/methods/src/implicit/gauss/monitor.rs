//! Judges a Gauss step by its [estimate](super::estimate): at once if it is an ordinary one, and otherwise component by
//! component, with what is known of noise, kinks and poles.

use fparith::{LANES, Lanes, Real, Scalar};

use super::coefficients::Coefficients;
use super::end_check::EndCheck;
use super::estimate::{Estimate, ROUGH, ROUNDINGS, Spectrum, USUAL_CANCELLATION, Weights};
use super::workspace::{Part, Row, Workspace};
use crate::control::{Accuracy, Gauge, Noise, Place, Tolerance};
use crate::state::{State, tiny};
use crate::stepper::Span;
use crate::system::Equations;

/// The aim for the squared ratio of coefficients, in units of `epsilon^((s-1)/s)`.
const AIM: f64 = 0.005;
/// In steps that may be closing in on a pole, at most this share of a slope counts as noise.
const NOISE_CLOSING_IN: f64 = 1e-4;
/// An error of this share of the allowance no longer keeps the step from growing.
const HARMLESS: f64 = 1e-10;
/// With fewer stages, the rate at which the last coefficients fall is unknown.
const FEWEST_FOR_A_RATE: usize = 6;
/// At the ends of the step, the polynomial of a smooth slope misses the true one by less than its last coefficients;
/// or, if those vanish by accident, by less than this share of the ones before.
const SMOOTH_MISS: f64 = 0.1;
/// The extrapolation takes the mean rate at which the coefficients fall. That is right for a weak pole nearby. Where the
/// last ones fall faster than this many times the rate that is aimed at, the settled steps of a long run count on it.
/// More would be faster, but the errors of a step that happens to divide a period add up: at 16, they pass 15 times the
/// usual round-off for one pendulum in a hundred.
const USUAL_FALL: f64 = 6.0;
/// At round-off accuracy, the error of phase counts so many times. It is a true error, where the other estimate is far
/// too large; and it adds up even at equal steps.
const PHASE_WEIGHT: f64 = 5e5;

/// A step whose stages have converged.
pub(super) struct Taken<'a, S: Scalar> {
    pub span: &'a Span<S>,
    pub from: &'a State<S>,
    pub to: &'a State<S>,
    pub space: &'a Workspace<S>,
    pub gauge: &'a Gauge,
    pub is_calm: bool,
}

impl<S: Scalar> Taken<'_, S> {
    #[inline(always)]
    fn spectrum(&self, k: usize) -> Spectrum<f64> {
        let of = |part: Part| self.space.of_component(part, k).to_f64();
        Spectrum { tail: of(Part::Tail), lower: of(Part::Lower), size: of(Part::Size), phase: of(Part::Phase) }
    }
}

/// The largest error, as a fraction of what is allowed.
#[derive(Default)]
struct Worst {
    error: f64,
    is_rough: bool,
}

impl Worst {
    /// Whether it stands without a look at the terms. They cost an evaluation, and mostly change nothing.
    #[inline(always)]
    fn is_final(&self, gauge: &Gauge) -> bool {
        self.error <= gauge.allowance * if self.is_rough { HARMLESS } else { 1.0 }
    }
}

pub(super) struct Monitor<S: Scalar> {
    equations: Equations<S>,
    tolerance: Option<Tolerance>,
    pub estimate: Estimate,
    /// For each component, the slope against which its error counts.
    scales: Vec<f64>,
    /// The groups of components that share one, and the components that do not.
    kin: Vec<Vec<usize>>,
    loners: Vec<usize>,
    end_check: Option<EndCheck<S>>,
}

impl<S: Scalar> Monitor<S> {
    /// Also puts what its estimate needs in the workspace. The error of phase is `phase_factor` times what is measured.
    pub fn new(
        accuracy: &Accuracy,
        table: &Coefficients<S>,
        equations: &Equations<S>,
        phase_factor: f64,
        space: &mut Workspace<S>,
    ) -> Option<Self> {
        let (s, d, part) = (table.s, equations.dimension, equations.main_part());
        let tolerance = match accuracy {
            Accuracy::Unchecked => return None,
            Accuracy::RoundOff => None,
            Accuracy::Within(tolerance) => Some(tolerance.clone()),
        };
        let aim = AIM * libm::pow(equations.epsilon, (s - 1) as f64 / s as f64);
        let decay = libm::pow(aim, 0.5 / (s - 1) as f64);
        let coefficient = |k: usize, j: usize| table.legendre[k][j] * table.table.b[j] * (2 * k + 1) as f64;
        let rows = [Row::Top, Row::Next, Row::Third, Row::Fourth];
        for (down, row) in rows.into_iter().enumerate().take(if s >= FEWEST_FOR_A_RATE { 4 } else { 2 }) {
            // Every second one is scaled by the expected decay, and stands in where the one above happens to vanish.
            let weight = |j: usize| coefficient(s - 1 - down, j) * [1.0, 0.5 * decay][down % 2];
            space.of_stages_mut(row).iter_mut().enumerate().for_each(|(j, slot)| *slot = weight(j));
        }
        if let Some(tolerance) = &tolerance {
            for (group, first) in part.clone().step_by(LANES).enumerate() {
                let bound = |lane: usize| tolerance.rtol_and_atol((first + lane).min(d - 1));
                space.row_mut(Part::Rtol, 0)[group] = Lanes::from_fn(|lane| S::of(bound(lane)[0]));
                space.row_mut(Part::Atol, 0)[group] = Lanes::from_fn(|lane| S::of(bound(lane)[1]));
            }
        }
        let at_start = |j| (0..s).fold(S::zero(), |sum, k| sum + coefficient(k, j) * [1.0, -1.0][k % 2]);
        // With Newton's iteration the system is stiff, and a slope at the ends would magnify the state's error.
        let end_check = (!space.shape.is_newton() && equations.may_have_kinks()).then(|| EndCheck {
            weights: (0..s).map(at_start).collect(),
            margin: table.table.c[0].to_f64(),
            slope: vec![S::zero(); d],
            misses: vec![0.0; d],
        });
        let aim = if tolerance.as_ref().is_none_or(|tolerance| tolerance.has_floors) { aim } else { 0.0 };
        let kin: Vec<Vec<usize>> =
            equations.kin.iter().filter(|kin| kin.iter().all(|k| part.contains(k))).cloned().collect();
        let mut has_kin = vec![false; d];
        kin.iter().flatten().for_each(|&k| has_kin[k] = true);
        Some(Self {
            equations: equations.clone(),
            estimate: Estimate {
                aim,
                phase_weight: phase_factor * if tolerance.is_none() { PHASE_WEIGHT } else { 1.0 },
                usual_fall: USUAL_FALL * decay * decay,
                has_tolerance: tolerance.is_some(),
                has_kin: !kin.is_empty(),
                epsilon: equations.epsilon,
            },
            tolerance,
            scales: vec![0.0; d],
            loners: part.filter(|&k| !has_kin[k]).collect(),
            kin,
            end_check,
        })
    }

    /// The error as a fraction of what is allowed.
    #[inline(always)]
    pub fn error(&mut self, step: &Taken<S>, noise: &mut Noise<S>, evaluations: &mut u64) -> f64 {
        let gauge = step.gauge;
        if gauge.allowance.is_infinite() {
            return 0.0;
        }
        let is_ordinary = (self.end_check.is_none() || step.is_calm)
            && !(self.estimate.has_kin && self.estimate.has_tolerance)
            && gauge.floor.atol == 0.0
            && !gauge.is_closing_in(step.span.h);
        if is_ordinary {
            let [error, if_rough] = [0, 1].map(|n| step.space.at_stage(Part::Worst, 0, n).to_f64());
            let worst =
                if self.estimate.has_kin { self.among_kin(step) } else { Worst { error, is_rough: if_rough == error } };
            if worst.is_final(gauge) {
                return worst.error;
            }
        }
        self.careful_error(step, noise, evaluations)
    }

    /// The worst of an ordinary step at round-off accuracy.
    #[inline(never)]
    fn among_kin(&self, step: &Taken<S>) -> Worst {
        let (of, underflow) =
            (|part, k| step.space.of_component(part, k).to_f64(), tiny::<S>() / step.span.h.to_f64().abs());
        let (mut error, mut group) = (0.0, &[][..]);
        for kin in self.kin.iter().map(Vec::as_slice).chain(self.loners.chunks(1)) {
            let largest = |part: Part| kin.iter().fold(0.0, |most, &k| Real::max(most, of(part, k)));
            let ratio = largest(Part::Error) / (self.estimate.aim * largest(Part::Scale) + underflow);
            (error, group) = if ratio > error { (ratio, kin) } else { (error, group) };
        }
        let culprit = group.iter().copied().reduce(|a, b| if of(Part::Error, b) > of(Part::Error, a) { b } else { a });
        Worst { error, is_rough: culprit.is_some_and(|k| of(Part::Tail, k) > ROUGH * of(Part::Lower, k)) }
    }

    #[inline(never)]
    fn careful_error(&mut self, step: &Taken<S>, noise: &mut Noise<S>, evaluations: &mut u64) -> f64 {
        self.find_scales(step);
        if let Some(check) = &mut self.end_check {
            check.misses.fill(0.0);
            if !step.is_calm {
                *evaluations += 2;
                check.compare(&self.equations, step);
            }
        }
        let worst = self.worst(step, None);
        if worst.is_final(step.gauge) {
            return worst.error;
        }
        noise.measure(Place::start(step.span, &step.from.y, step.gauge));
        self.worst(step, Some(&noise.terms)).error
    }

    fn find_scales(&mut self, step: &Taken<S>) {
        let (scales, rate) = (&mut self.scales[..], step.span.h.to_f64().abs().recip());
        self.equations.main_part().for_each(|k| scales[k] = step.spectrum(k).scale(step.from.y[k].to_f64(), rate));
        for kin in &self.kin {
            let shared = kin.iter().fold(0.0, |most, &k| Real::max(most, scales[k]));
            kin.iter().for_each(|&k| scales[k] = shared);
        }
    }

    #[inline(never)]
    fn worst(&self, step: &Taken<S>, terms: Option<&[f64]>) -> Worst {
        let (h, epsilon) = (step.span.h.to_f64().abs(), self.equations.epsilon);
        let (is_brief, underflow, mut worst) = (step.gauge.is_brief(step.span.h), tiny::<S>() / h, Worst::default());
        let (allows_noise, floor) = (step.gauge.allows_noise(step.span.h), step.gauge.floor.atol / h);
        let Estimate { phase_weight: phase, usual_fall, .. } = self.estimate;
        let weights = Weights { phase, usual_fall, least_discount: step.gauge.least_discount };
        for k in self.equations.main_part() {
            let (spectrum @ Spectrum { size, lower, .. }, y) = (step.spectrum(k), step.from.y[k]);
            let terms = Real::max(USUAL_CANCELLATION * size, terms.map_or(0.0, |terms| terms[k]));
            let noise = ROUNDINGS * epsilon * terms;
            let noise = if allows_noise { noise } else { noise.min(NOISE_CLOSING_IN * size) } + underflow;
            let (tail, mut error) = (spectrum.tail_above(noise), spectrum.error(noise, underflow, &weights));
            let mut is_rough = tail > ROUGH * lower;
            let smooth_miss =
                tail + noise + SMOOTH_MISS * if step.space.shape.s < FEWEST_FOR_A_RATE { size } else { lower };
            if let Some(check) = self.end_check.as_ref().filter(|check| check.misses[k] > smooth_miss) {
                (error, is_rough) = (error.max(check.margin * check.misses[k]), true);
            }
            let given = self.tolerance.as_ref().map_or(0.0, |tolerance| tolerance.allowed(k, y, step.to.y[k]) / h);
            let allowed = floor + given + self.estimate.aim * self.scales[k];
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
