//! About how long some work takes, from its counts alone. A clock would make a run's report depend on the machine.

use fparith::Scalar;
use methods::{Method, Statistics};
use problems::Problem;

/// In nanoseconds, for `f64`: an evaluation costs this much, and so much for each operation and each component. The
/// first is for Gauss, whose stages share the lanes.
const ON_LANES: [f64; 3] = [20.0, 0.5, 1.0];
const ONE_BY_ONE: [f64; 3] = [80.0, 2.0, 15.0];
/// Compiled code takes this share of the first. Not so for bodies, whose inner iterations are not counted.
const COMPILED: f64 = 0.5;
const OPERATIONS_OF_A_PAIR: usize = 3;
/// An event costs as much as so many evaluations one by one, and so does a step of a model with switches.
const EVENT: f64 = 30.0;
/// Factors cost the square of the size, times the size up to this one: larger matrices are mostly sparse.
const LARGEST_DENSE: f64 = 100.0;

pub(super) struct Effort {
    /// In seconds.
    evaluation: f64,
    step: f64,
    event: f64,
    factorization: f64,
}

impl Effort {
    pub fn new<S: Scalar>(problem: &Problem<S>, method: &Method) -> Self {
        let bodies = problem.bodies.as_ref().map_or(&[][..], |bodies| bodies.bodies());
        let pairs = problem.bodies.as_ref().map_or(0, |bodies| bodies.work());
        let operations = (OPERATIONS_OF_A_PAIR * pairs + methods::insight::operations(&problem.system)) as f64;
        let size = problem.y0.len() as f64;
        let nanosecond = match S::BITS {
            ..=53 => 1e-9,
            106 => 2e-8,
            _ => 3e-7,
        };
        let cost =
            |[base, operation, component]: [f64; 3]| nanosecond * (base + operation * operations + component * size);
        let card = method.card();
        let event = EVENT * cost(ONE_BY_ONE);
        Self {
            evaluation: match card.symplectic && card.adaptive {
                true => cost(ON_LANES) * if S::BITS == 53 && bodies.is_empty() { COMPILED } else { 1.0 },
                false => cost(ONE_BY_ONE),
            },
            step: if methods::insight::has_switches(&problem.system) && card.adaptive { event } else { 0.0 },
            event,
            factorization: nanosecond * size * size.min(LARGEST_DENSE).powi(2) / 3.0,
        }
    }

    pub fn seconds(&self, work: &Statistics, events: u64) -> f64 {
        let counts = [work.evaluations, work.steps, events, work.factorizations];
        counts
            .iter()
            .zip([self.evaluation, self.step, self.event, self.factorization])
            .map(|(&count, cost)| count as f64 * cost)
            .sum()
    }
}
