//! What a run gives beyond its steps when a curve is drawn: enough points for a smooth line, and errors all along.

use std::collections::VecDeque;

use analysis::Drift;
use fparith::Scalar;
use methods::{Integrator, Outputs, Sample};
use problems::Problem;

/// Times at which a run with no rows is sampled, beside its steps. A large state gets fewer, for so many numbers in all.
const SAMPLES: [usize; 2] = [300, 4000];
const NUMBERS: usize = 20_000_000;
/// They are left out where they would be fewer than this many rounding errors apart.
const LEAST_INTERVAL: f64 = 16.0;
/// Up to each number of steps, a step is cut into so many parts. Later ones are too many to tell apart.
const PARTS: [(u64, u32); 3] = [(300, 32), (3000, 8), (100_000, 4)];
/// Steps of a lower order are short as they are, and a larger state takes too long.
const LEAST_ORDER: u32 = 4;
const LARGEST_STATE: usize = 1000;
/// A population shows so many of its steps, each of which makes all its bodies pause.
const STEPS_OF_A_POPULATION: u64 = 20_000;
/// The invariant is measured this often, for so many terms in all, which take less time than drawing does. A system too
/// large for the least number has only the samples that its run pays for.
const MEASUREMENTS: [usize; 2] = [50, 1000];
const TERMS: usize = 1_000_000;
/// In a run with no end, that is after each such share of it.
const SHARE_OF_AN_OPEN_RUN: f64 = 0.01;

pub(super) struct Curve<S: Scalar> {
    t0: S,
    end: S,
    samples: usize,
    is_small: bool,
    is_cut: bool,
    /// Points of the current step that are still to be shown.
    ahead: VecDeque<(S, Vec<S>)>,
    /// Its own, so that a run reports the same whether it is drawn or not.
    drift: Drift<S>,
    measurements: usize,
    /// The time that will have elapsed when the invariant is due again.
    due: f64,
    /// Those of a population so far.
    slabs: u64,
}

impl<S: Scalar> Curve<S> {
    pub fn new(problem: &Problem<S>, run: &Integrator<S>, drift: &Drift<S>, end: S) -> Self {
        let (size, terms) = (problem.y0.len(), super::sampling::terms(problem));
        Self {
            t0: problem.t0,
            end,
            samples: (NUMBERS / size).clamp(SAMPLES[0], SAMPLES[1]),
            is_small: size <= LARGEST_STATE,
            is_cut: size <= LARGEST_STATE && run.method().card().order >= LEAST_ORDER,
            ahead: VecDeque::new(),
            drift: drift.clone(),
            measurements: (TERMS / terms).min(MEASUREMENTS[1]),
            due: 0.0,
            slabs: 0,
        }
    }

    /// For a run that has no rows of its own.
    pub fn outputs(&self) -> Outputs<S> {
        let interval = (self.end - self.t0).abs() / self.samples as f64;
        let is_resolved = interval > self.end.abs().max(self.t0.abs()) * S::epsilon() * LEAST_INTERVAL;
        if is_resolved { Outputs::every(interval) } else { Outputs::none() }
    }

    pub fn parts_of_a_step(&self, steps: u64) -> u32 {
        PARTS.into_iter().find(|&(most, _)| self.is_cut && steps < most).map_or(1, |(_, parts)| parts)
    }

    pub fn hold(&mut self, t: S, y: &[S]) {
        self.ahead.push_back((t, y.to_vec()));
    }

    /// The next point that is held, if it comes before `t`.
    pub fn next_before(&mut self, t: S) -> Option<(S, Vec<S>)> {
        self.ahead.front().filter(|(held, _)| (t - *held) * (self.end - self.t0).signum() > S::zero())?;
        self.ahead.pop_front()
    }

    /// Drops those beyond an event or a switch.
    pub fn end_step(&mut self) {
        self.ahead.clear();
    }

    /// Whether a population is to show its next step.
    pub fn wants_each_step(&self) -> bool {
        self.is_small && self.slabs < STEPS_OF_A_POPULATION
    }

    /// The error of the first invariant after a step, if it is due.
    pub fn measure(&mut self, run: &Integrator<S>) -> Option<f64> {
        self.measure_at(run.time(), &|| run.sample())
    }

    /// The same after a slab, with the invariants as the run's own `drift` has them.
    pub fn measure_slab(&mut self, drift: &Drift<S>, sample: &Sample<S>) -> Option<f64> {
        (self.drift, self.slabs) = (drift.clone(), self.slabs + 1);
        self.measure_at(sample.t, &|| sample.clone())
    }

    fn measure_at(&mut self, t: S, sample: &dyn Fn() -> Sample<S>) -> Option<f64> {
        let (elapsed, span) = ((t - self.t0).to_f64().abs(), (self.end - self.t0).to_f64().abs());
        if self.drift.errors().is_empty() || self.measurements < MEASUREMENTS[0] || elapsed < self.due.min(span) {
            return None;
        }
        self.due =
            elapsed + if span.is_finite() { span / self.measurements as f64 } else { SHARE_OF_AN_OPEN_RUN * elapsed };
        self.drift.record(&sample());
        Some(self.drift.errors()[0].last)
    }
}
