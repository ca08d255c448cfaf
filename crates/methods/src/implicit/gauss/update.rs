//! The new state from the converged stages, and how well they resolve the motion.
//!
//! Sums over stages must be taken in a fixed order, one term at a time. So here the lanes hold eight components.

use fparith::{LANES, Lanes, Real, Scalar, two_product, two_sum};

use super::coefficients::MAX_STAGES;
use super::sweep::Stages;
use super::{Gauss, Iteration, Variant};
use crate::state::{State, kahan, on_lanes};

type Columns<S> = [Lanes<S>; MAX_STAGES];

/// The components from `first` on, stage by stage.
#[inline(always)]
fn transpose<S: Scalar>(source: &Stages<S>, blocks: usize, first: usize, columns: &mut Columns<S>) {
    for (block, columns) in columns.chunks_exact_mut(LANES).take(blocks).enumerate() {
        let rows = &source.lanes[block * source.dimension + first..][..LANES];
        for j in 0..LANES {
            columns[j] = Lanes::from_fn(
                #[inline(always)]
                |k| rows[k].lane(j),
            );
        }
    }
}

#[inline(always)]
fn dot<S: Scalar>(weights: &[S], columns: &Columns<S>) -> Lanes<S> {
    let mut sum = Lanes::zero();
    for (&weight, &column) in weights.iter().zip(columns) {
        sum = Lanes::of(weight).mul_add(column, sum);
    }
    sum
}

#[inline(always)]
fn load<S: Scalar>(values: &[S]) -> Lanes<S> {
    match values.first_chunk::<LANES>() {
        Some(all) => Lanes::from_fn(
            #[inline(always)]
            |k| all[k],
        ),
        None => Lanes::from_fn(
            #[inline(always)]
            |k| values.get(k).copied().unwrap_or(S::zero()),
        ),
    }
}

#[inline(always)]
fn store<S: Scalar>(lanes: Lanes<S>, values: &mut [S]) {
    match values.first_chunk_mut::<LANES>() {
        Some(all) => (0..LANES).for_each(|k| all[k] = lanes.lane(k)),
        None => values.iter_mut().enumerate().for_each(|(k, value)| *value = lanes.lane(k)),
    }
}

/// Adds `Σ weights_j columns_j`: first the products' rounding errors, then the products from the outside in, since
/// the outer weights are the smallest.
#[inline(always)]
fn add_by_stage<S: Scalar>(
    weights: &[S],
    columns: &Columns<S>,
    mut y: Lanes<S>,
    mut e: Lanes<S>,
) -> (Lanes<S>, Lanes<S>) {
    let s = weights.len();
    for j in 0..s {
        e += two_product(Lanes::of(weights[j]), columns[j]).1;
    }
    for j in (0..s).map(|n| if n % 2 == 0 { n / 2 } else { s - 1 - n / 2 }) {
        (y, e) = kahan(y, e, Lanes::of(weights[j]) * columns[j]);
    }
    (y, e)
}

impl<S: Scalar> Gauss<S> {
    pub(super) fn update(&mut self, h: S, from: &State<S>, to: &mut State<S>) {
        on_lanes::<S, _>(
            #[inline(always)]
            || self.update_lanes(h, from, to),
        );
    }

    #[inline(always)]
    fn update_lanes(&mut self, h: S, from: &State<S>, to: &mut State<S>) {
        let (table, d) = (&self.coefficients, self.equations.dimension);
        let (s, positions_only) = (table.s, self.iteration == Iteration::Positions);
        // Newton's increments are the solution itself; on a stiff system the slopes would magnify its error.
        let (source, weights) = match self.newton {
            Some(_) => (&self.increments, &[S::one(); MAX_STAGES][..s]),
            None => (&self.slopes, &self.weights[..s]),
        };
        let (step, n) = (Lanes::of(h), if positions_only { d / 2 } else { 0 });
        let mut columns = [Lanes::zero(); MAX_STAGES];
        for k in (n..d).step_by(LANES) {
            transpose(source, table.blocks, k, &mut columns);
            let (y, mut e) = (load(&from.y[k..]), load(&from.e[k..]));
            if let Some(newton) = &self.newton {
                e += load(&newton.correction[k..]);
            }
            let new = match self.variant {
                Variant::Published => add_by_stage(weights, &columns, y, e),
                Variant::Thesis => {
                    kahan(y, e, (0..s).fold(Lanes::zero(), |sum, j| sum + Lanes::of(weights[j]) * columns[j]))
                }
                _ => kahan(y, e, step * dot(&table.table.b, &columns) + step * dot(&table.low_weights, &columns)),
            };
            store(new.0, &mut to.y[k..]);
            store(new.1, &mut to.e[k..]);
            if positions_only {
                // q + h v + h Σ (1 - c_j) R_j, keeping the rounding errors of both products.
                let mut bend = Lanes::zero();
                for j in 0..s {
                    // Not (c h b) g: the rounding of that product would be the same in every step, and add up.
                    bend = Lanes::of(table.table.c[s - 1 - j]).mul_add(Lanes::of(weights[j]) * columns[j], bend);
                }
                let (drift, bend) = (two_product(step, y), two_product(step, bend));
                let small = load(&from.e[k - n..n]) + step.mul_add(e, drift.1 + bend.1);
                let (q, lost) = two_sum(load(&from.y[k - n..n]), drift.0);
                let (q, lost_too) = two_sum(q, bend.0);
                let (q, small) = kahan(q, small, lost + lost_too);
                store(q, &mut to.y[k - n..n]);
                store(small, &mut to.e[k - n..n]);
            }
            if let Some(monitor) = &mut self.monitor {
                if self.newton.is_some() {
                    transpose(&self.slopes, table.blocks, k, &mut columns);
                }
                let [top, next, third, fourth] = &monitor.weights;
                let size = columns[..s].iter().fold(Lanes::zero(), |size: Lanes<S>, column| size.max(column.abs()));
                store(dot(top, &columns).abs() + dot(next, &columns).abs(), &mut monitor.spectrum.tail[k..]);
                store(dot(third, &columns).abs() + dot(fourth, &columns).abs(), &mut monitor.spectrum.lower[k..]);
                store(size, &mut monitor.spectrum.size[k..]);
            }
        }
    }
}
