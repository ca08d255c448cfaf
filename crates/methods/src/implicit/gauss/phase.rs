//! The error of phase of the modes of a system, from how the iteration for the stages converges.
//!
//! A mode that is small and fast hardly shows in the Legendre coefficients, whose fall is that of the large slow ones.
//! But each round of the iteration raises the order of its change, and in one round that is the order of the method.
//! For a linear system, the error is then a known multiple of that change, whichever modes make it up.

use std::ops::Range;

use fparith::{Real, Scalar};

use super::coefficients::Coefficients;
use super::sweep::Stages;

/// A stage may flip by so many rounding errors.
const ROUNDINGS: f64 = 8.0;

pub(super) struct Phase {
    /// That round, counted from 0, after a start from the last step at the same size.
    pub round: u32,
    /// The stage that changes most in it, and the error over that change.
    stage: usize,
    pub factor: f64,
    /// For each slope: the change that it has made in that round, less round-off, and over the step to match its unit.
    pub changes: Vec<f64>,
    pub is_measured: bool,
}

impl Phase {
    /// Each round has so many `integrations`: 1, or 2 if it goes from positions to positions.
    pub fn new<S: Scalar>(coefficients: &Coefficients<S>, dimension: usize, integrations: usize) -> Self {
        let (s, table) = (coefficients.s, &coefficients.table);
        let factorial = |n: usize| (1..=n).map(|k| k as f64).product::<f64>();
        let rounds = (s + 1).div_ceil(integrations);
        // For a mode with h ω = 1: the error of the extrapolated slopes, and what the rounds make of it.
        let beyond = |i: usize| table.c.iter().map(|&c| (table.c[i] - c).to_f64() + 1.0).product::<f64>();
        let mut change: Vec<f64> = (0..s).map(|i| beyond(i) / factorial(s)).collect();
        for _ in 0..rounds * integrations {
            change = (0..s).map(|i| (0..s).map(|j| (table.mu[i][j] * table.b[j]).to_f64() * change[j]).sum()).collect();
        }
        let error = factorial(s).powi(2) / (factorial(2 * s) * factorial(2 * s + 1));
        let stage = (0..s).fold(0, |most, i| if change[i].abs() > change[most].abs() { i } else { most });
        let factor = error / change[stage].abs();
        Self { round: rounds as u32 - 1, stage, factor, changes: vec![0.0; dimension], is_measured: false }
    }

    /// Notes the changes of the `unknowns`, whose slopes lie `offset` further on, in a step of size `h`.
    pub fn measure<S: Scalar>(
        &mut self,
        [old, new]: [&Stages<S>; 2],
        (unknowns, offset): (Range<usize>, usize),
        h: S,
        epsilon: f64,
    ) {
        let rate = Real::powi(h.to_f64().abs().recip(), if offset > 0 { 2 } else { 1 });
        for k in unknowns {
            let (old, new) = (old.get(self.stage, k), new.get(self.stage, k));
            let change = (new - old).to_f64().abs() - ROUNDINGS * epsilon * new.to_f64().abs();
            self.changes[k + offset] = rate * Real::max(0.0, change);
        }
        self.is_measured = true;
    }
}
