//! The new state from the converged stages, and how well they resolve the motion.
//!
//! Sums over stages must be taken in a fixed order, one term at a time. So here the lanes hold eight components.

use fparith::{LANES, Vector, two_product, two_sum};

use super::Variant;
use super::coefficients::MAX_STAGES;
use super::estimate::Estimate;
use super::query::{Answers, Query};
use super::routine::{Ends, Needs, Routine};
use super::shuffles::transposed;
use super::workspace::{Frame, Number, Part, Row};
use crate::state::kahan;
use crate::system::doubt;

/// Eight components, stage by stage.
pub(super) type Columns<V> = [V; MAX_STAGES];

/// Those from `first` on, up to `end`.
#[inline(always)]
fn gather<V: Vector>(frame: &Frame<V>, part: Part, [first, end]: [usize; 2], columns: &mut Columns<V>) {
    for (block, columns) in columns.as_chunks_mut::<LANES>().0.iter_mut().take(frame.shape.blocks).enumerate() {
        *columns = transposed(&frame.row(part, block)[first..end]);
    }
}

#[inline(always)]
pub(super) fn dot<V: Vector>(frame: &Frame<V>, row: Row, columns: &Columns<V>) -> V {
    // Two chains, since the next step waits for this.
    let mut sums = [frame.of_stage(row, 0) * columns[0], V::zero()];
    for j in 1..frame.shape.s {
        sums[j % 2] = if j == 1 {
            frame.of_stage(row, j) * columns[j]
        } else {
            frame.of_stage(row, j).mul_add(columns[j], sums[j % 2])
        };
    }
    sums[0] + sums[1]
}

/// Adds `Σ h b_j columns_j`: from the outside in, since the outer weights are the smallest. What each sum rounds away,
/// of its product too, goes to the error term.
#[inline(always)]
fn add_by_stage<V: Vector>(frame: &Frame<V>, columns: &Columns<V>, mut y: V, mut e: V) -> (V, V) {
    let s = frame.shape.s;
    for j in (0..s).map(|n| if n % 2 == 0 { n / 2 } else { s - 1 - n / 2 }) {
        // Newton's increments are the solution itself; on a stiff system the slopes would magnify its error.
        let weight = if frame.shape.is_newton() { V::one() } else { frame.of_stage(Row::Weights, j) };
        let sum = weight.mul_add(columns[j], y);
        e += weight.mul_add(columns[j], y - sum);
        y = sum;
    }
    let sum = y + e;
    (sum, (y - sum) + e)
}

/// `q + h v + h Σ (1 - c_j) R_j`, keeping the rounding errors of both products.
#[inline(always)]
fn new_positions<V: Vector>(
    frame: &Frame<V>,
    columns: &Columns<V>,
    [q, q_error]: [V; 2],
    [v, v_error]: [V; 2],
) -> (V, V) {
    let (s, h, mut bend) = (frame.shape.s, frame.number(Number::Step), V::zero());
    for j in 0..s {
        // Not (c h b) g: the rounding of that product would be the same in every step, and add up.
        bend = frame.of_stage(Row::Nodes, s - 1 - j).mul_add(frame.of_stage(Row::Weights, j) * columns[j], bend);
    }
    let (drift, bend) = (two_product(h, v), two_product(h, bend));
    let small = q_error + h.mul_add(v_error, drift.1 + bend.1);
    let (q, lost) = two_sum(q, drift.0);
    let (q, lost_too) = two_sum(q, bend.0);
    kahan(q, small, lost + lost_too)
}

/// It answers whether the step may not be [calm](doubt).
pub(super) struct Update {
    pub estimate: Option<Estimate>,
    /// If it is to tell that: how many of the arguments are factors.
    pub factors: Option<usize>,
}

impl Update {
    /// Advances the components from `first` on, up to eight and up to `end`; and leaves their slopes in `columns`.
    #[inline(always)]
    fn advance<V: Vector>(
        frame: &Frame<V>,
        ends: &mut Ends<V::Number>,
        [first, end]: [usize; 2],
        columns: &mut Columns<V>,
    ) -> [V; 2] {
        let (shape, n, h) = (frame.shape, frame.shape.offset(), frame.number(Number::Step));
        gather(frame, if shape.is_newton() { Part::Increments } else { Part::Slopes }, [first, end], columns);
        let (y, e) = (V::load(&ends.y[first..end]), V::load(&ends.e[first..end]));
        let new = match shape.variant {
            Variant::Published => add_by_stage(frame, columns, y, e),
            Variant::Thesis => {
                kahan(y, e, (0..shape.s).fold(V::zero(), |sum, j| sum + frame.of_stage(Row::Weights, j) * columns[j]))
            }
            _ => kahan(y, e, h * dot(frame, Row::Butcher, columns) + h * dot(frame, Row::LowButcher, columns)),
        };
        new.0.store(&mut ends.new_y[first..end]);
        new.1.store(&mut ends.new_e[first..end]);
        if n > 0 {
            let part = first - n..end - n;
            let q = [V::load(&ends.y[part.clone()]), V::load(&ends.e[part.clone()])];
            let (q, q_error) = new_positions(frame, columns, q, [y, e]);
            q.store(&mut ends.new_y[part.clone()]);
            q_error.store(&mut ends.new_e[part]);
        }
        [y, new.0]
    }
}

impl Routine for Update {
    const NEEDS: Needs = Needs::BothEnds;

    #[inline(always)]
    fn run<V: Vector>(&self, mut frame: Frame<V>, mut ends: Ends<V::Number>, equations: &impl Answers<V>) -> V {
        let (shape, mut columns, mut worst) = (frame.shape, [V::zero(); MAX_STAGES], [V::zero(); 2]);
        let mut first = shape.offset();
        while first < shape.dimension {
            // The main part starts a group of its own.
            let end = (first + LANES).min(if first < shape.positions { shape.positions } else { shape.dimension });
            let values = Self::advance(&frame, &mut ends, [first, end], &mut columns);
            if let Some(estimate) = self.estimate.as_ref().filter(|_| first >= shape.positions) {
                if shape.is_newton() {
                    gather(&frame, Part::Slopes, [first, end], &mut columns);
                }
                estimate.add_group(&mut frame, (first - shape.positions) / LANES, &columns, values, &mut worst);
            }
            first = end;
        }
        if let Some(estimate) = &self.estimate {
            estimate.finish(&mut frame, worst);
        }
        let Some(factors) = self.factors else { return V::zero() };
        equations.evaluate(Query::Arguments, frame.lend(), Part::Stages, Part::Arguments);
        doubt(frame.row(Part::Arguments, 0), factors)
    }
}
