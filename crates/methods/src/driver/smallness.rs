//! Notes a component that matters, but that a given `atol` leaves uncontrolled.

use fparith::Scalar;

use super::solver::Solver;
use crate::Notice;

/// A component that is below its `atol` at the ends of so many steps in a row is not just passing zero.
const STEPS_BELOW: u8 = 3;
/// One that then grows to this many times its `atol` carries its error with it.
const REGROWN: f64 = 1e4;

#[derive(Clone, Copy, Default)]
struct Record {
    atol: f64,
    /// One that is only leaving zero has had no size yet.
    has_had_size: bool,
    steps_below: u8,
    has_dipped: bool,
}

/// It is no part of a checkpoint, since the trajectory does not depend on it.
pub(super) struct Smallness {
    records: Vec<Record>,
    regrown: Option<usize>,
}

impl Smallness {
    pub fn new<S: Scalar>(solver: &Solver<S>) -> Self {
        let tolerance = solver.accuracy.tolerance().filter(|tolerance| !tolerance.is_per_component);
        let record = |atol: f64, y: S| Record { atol, has_had_size: y != S::zero(), ..Record::default() };
        let of = |tolerance: &crate::control::Tolerance| {
            solver
                .state
                .y
                .iter()
                .enumerate()
                .map(|(k, &y)| record(tolerance.allowed(k, S::zero(), S::zero()), y))
                .collect()
        };
        Self { records: tolerance.map(of).unwrap_or_default(), regrown: None }
    }

    /// The run may have had no `atol` before.
    #[inline(never)]
    pub fn follow_change_of_method<S: Scalar>(&mut self, solver: &Solver<S>) {
        if self.records.is_empty() {
            *self = Self::new(solver);
        }
    }

    /// Looks at the state after a step.
    #[inline(always)]
    pub fn watch<S: Scalar>(&mut self, y: &[S]) {
        for (k, (record, y)) in self.records.iter_mut().zip(y).enumerate() {
            let size = y.to_f64().abs();
            if size < record.atol && size > 0.0 {
                record.steps_below = record.steps_below.saturating_add(1);
                record.has_dipped |= record.has_had_size && record.steps_below >= STEPS_BELOW;
            } else if size > 0.0 {
                (record.steps_below, record.has_had_size) = (0, true);
                if record.has_dipped && size > REGROWN * record.atol {
                    self.regrown.get_or_insert(k);
                }
            }
        }
    }

    /// For one that has grown again, or else for one that is below now.
    pub fn notice<S: Scalar>(&self, solver: &Solver<S>) -> Option<Notice> {
        let steps = solver.work.steps.clamp(1, u64::from(STEPS_BELOW));
        let is_below = |&k: &usize| u64::from(self.records[k].steps_below) >= steps && solver.state.y[k] != S::zero();
        let k = self.regrown.or_else(|| (0..self.records.len()).find(is_below))?;
        Some(Notice::BelowTolerance { name: solver.equations.name(k), atol: self.records[k].atol })
    }
}
