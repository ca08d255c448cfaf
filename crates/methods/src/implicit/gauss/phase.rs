//! The error of phase of the modes of a system, from how the iteration for the stages converges.
//!
//! A mode that is small and fast hardly shows in the Legendre coefficients, whose fall is that of the large slow ones.
//! But each round of the iteration raises the order of its change, and in one round that is the order of the method.
//! For a linear system, the error is then a known multiple of that change, whichever modes make it up.

use fparith::{LANES, Scalar, Vector};

use super::query::Answers;
use super::routine::{Ends, Needs, Routine};
use super::shuffles::transposed;
use super::workspace::{Frame, Number, Part};

/// A stage may flip by so many rounding errors.
const ROUNDINGS: f64 = 8.0;

pub(super) struct Phase {
    /// That round, counted from 1, after a start from the last step at the same size.
    pub round: u32,
    /// The stage that changes most in it, and the error over that change.
    stage: usize,
    pub factor: f64,
    epsilon: f64,
}

impl Phase {
    /// Each round has so many `integrations`: 1, or 2 if it goes from positions to positions.
    pub fn new<S: Scalar>(table: &tableaux::Gauss<S>, integrations: usize, epsilon: f64) -> Self {
        let s = table.c.len();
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
        Self { round: rounds as u32, stage, factor, epsilon }
    }
}

/// Notes for each slope the change that it has made in the last round: less round-off, and over the step to match its
/// unit.
impl Routine for Phase {
    const NEEDS: Needs = Needs::Workspace;

    #[inline(always)]
    fn run<V: Vector>(&self, mut frame: Frame<V>, _: Ends<V::Number>, _: &impl Answers<V>) -> V {
        let (shape, block, rate) = (frame.shape, self.stage / LANES, frame.number(Number::Rate));
        let rate = if shape.offset() > 0 { rate * rate } else { rate };
        for (group, first) in (shape.positions - shape.offset()..shape.unknowns().end).step_by(LANES).enumerate() {
            let mut changes = [V::zero(); LANES];
            for (change, k) in changes.iter_mut().zip(first..shape.unknowns().end) {
                let (old, new) = (frame[(Part::OldStages, block, k)], frame[(Part::Stages, block, k)]);
                *change = new.abs().mul_add(V::of(-ROUNDINGS * self.epsilon), (new - old).abs());
            }
            frame[(Part::Phase, 0, group)] = rate * V::zero().max(transposed(&changes)[self.stage % LANES]);
        }
        V::zero()
    }
}
