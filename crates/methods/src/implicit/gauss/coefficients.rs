//! A Gauss table, laid out with one stage in each lane.

use fparith::{Lanes, Real, Scalar};

use super::rounding::Rounding;
use super::shuffles::lay_out;
use super::workspace::{Number, Part, Row, Shape, Workspace};
use super::{Iteration, Variant};
use crate::Error;
use crate::state::{least_normal, tiny};

pub(super) const MAX_STAGES: usize = 16;

/// The weights of the slopes in the collocation polynomial at a fraction of the step; and in its positions.
pub(super) struct DensePoint<S> {
    pub theta: S,
    pub weights: [S; MAX_STAGES],
    pub through_velocities: [S; MAX_STAGES],
}

pub(super) struct Coefficients<S: Scalar> {
    pub s: usize,
    pub table: tableaux::Gauss<S>,
    /// `legendre[k][j]`: Legendre's polynomial of degree `k` at node `j`.
    pub legendre: Vec<Vec<S>>,
    positions_only: bool,
    /// For steps that adapt.
    rounding: Option<Rounding<S>>,
}

/// Legendre's polynomials on [0, 1], up to the degree `top`.
fn legendre<S: Scalar>(theta: S, top: usize) -> [S; MAX_STAGES + 1] {
    let x = theta * 2.0 - 1.0;
    let mut p = [S::one(); MAX_STAGES + 1];
    p[1] = x;
    for k in 1..top {
        p[k + 1] = (x * p[k] * (2 * k + 1) as f64 - p[k - 1] * k as f64) / (k + 1) as f64;
    }
    p
}

/// `P[k + 1] - P[k - 1]` for each degree `k` from 1 and below `top`, by way of the derivative of `P[k]`. The difference
/// itself would be off by epsilon however small `theta` is, and could put a ball below the floor just after a bounce.
fn legendre_rises<S: Scalar>(theta: S, top: usize) -> [S; MAX_STAGES] {
    let (p, zero_at_ends) = (legendre(theta, top), theta * (theta - 1.0) * 4.0);
    let (mut rises, mut lower_slope, mut slope) = ([S::zero(); MAX_STAGES], S::zero(), S::one());
    for k in 1..top {
        let odd = (2 * k + 1) as f64;
        rises[k] = zero_at_ends * slope * odd / (k * (k + 1)) as f64;
        (lower_slope, slope) = (slope, lower_slope + p[k] * odd);
    }
    rises
}

fn fill<S: Scalar>(space: &mut Workspace<S>, part: Part, entry: impl Fn(usize, usize) -> S) {
    let Shape { s, blocks, .. } = space.shape;
    (0..blocks).for_each(|block| lay_out(space.row_mut(part, block), block, s, &entry));
}

impl<S: Scalar> Coefficients<S> {
    /// Also puts them in the workspace. `could_drift`: the steps change their size, and are accurate enough for the
    /// [`Rounding`] to matter.
    pub fn new(space: &mut Workspace<S>, could_drift: bool) -> Result<Self, Error> {
        let shape @ Shape { s, variant, .. } = space.shape;
        let (table, positions_only) = (tableaux::Gauss::<S>::new(s)?, shape.iteration == Iteration::Positions);
        let is_rounded_afresh = could_drift && variant == Variant::Published && !shape.is_newton();
        let at_nodes: Vec<_> = table.c.iter().map(|&c| legendre(c, s)).collect();
        let coefficients = Self {
            s,
            legendre: (0..s).map(|k| at_nodes.iter().map(|p| p[k]).collect()).collect(),
            positions_only,
            rounding: if is_rounded_afresh { Rounding::new(shape, positions_only)? } else { None },
            table,
        };
        coefficients.lay_out_table(space);
        if shape.has_butcher_form() {
            coefficients.lay_out_butcher(space)?;
        }
        Ok(coefficients)
    }

    fn lay_out_table(&self, space: &mut Workspace<S>) {
        let (c, matrix) = (&self.table.c, if self.positions_only { &self.table.eta } else { &self.table.mu });
        fill(space, Part::Matrix, |i, j| matrix[i][j]);
        space.of_stages_mut(Row::Nodes).copy_from_slice(c);
        space.spread(Row::Nodes, Part::Nodes);
    }

    fn lay_out_butcher(&self, space: &mut Workspace<S>) -> Result<(), Error> {
        let wide = tableaux::Gauss::<S::Wide>::new(self.s)?;
        let a = |i: usize, j: usize| wide.mu[i][j] * wide.b[j];
        let low = |x: S::Wide| S::of(x - S::Wide::of(S::of(x)));
        fill(space, Part::Matrix, |i, j| S::of(a(i, j)));
        space.of_stages_mut(Row::Butcher).copy_from_slice(&self.table.b);
        (0..space.shape.blocks).for_each(|block| space.row_mut(Part::Weights, block)[0] = Lanes::one());
        if space.shape.variant == Variant::Hairer {
            fill(space, Part::LowMatrix, |i, j| low(a(i, j)));
            space.of_stages_mut(Row::LowButcher).iter_mut().zip(&wide.b).for_each(|(weight, &b)| *weight = low(b));
        }
        Ok(())
    }

    /// Turns to steps of size `h`, and to the [`turn`](super::rounding::turn) of their rounding.
    #[inline(never)]
    pub fn resize(&self, h: S, turn: i64, space: &mut Workspace<S>) {
        match &self.rounding {
            Some(rounding) => rounding.round(h, turn, space),
            None => space.of_stages_mut(Row::Weights).iter_mut().zip(&self.table.b).for_each(|(w, &b)| *w = h * b),
        }
        let (s, weights) = (self.s, space.of_stages_mut(Row::Weights));
        // The outer two make the sum `h`.
        if s > 1 {
            let mut rest = fparith::Compensated::new(h);
            (1..s - 1).for_each(|j| rest += -weights[j]);
            weights[0] = rest.value * 0.5;
            weights[s - 1] = weights[0];
        }
        space.set(Number::Step, h);
        space.set(Number::Rate, h.abs().recip());
        space.set(Number::Underflow, (h.abs().recip() * tiny::<S>()).max(S::of(least_normal::<S>())));
        if !space.shape.has_butcher_form() {
            space.spread(Row::Weights, Part::Weights);
        }
    }

    pub fn is_rounded_afresh(&self) -> bool {
        self.rounding.is_some()
    }

    pub fn dense_point(&self, theta: S) -> DensePoint<S> {
        let weights = self.dense_weights(theta);
        let through_velocities = if self.positions_only { self.through_velocities(&weights) } else { weights };
        DensePoint { theta, weights, through_velocities }
    }

    /// The weights `w_j` with which the collocation polynomial at `theta` is `y + h Σ w_j f_j`.
    fn dense_weights(&self, theta: S) -> [S; MAX_STAGES] {
        let rises = legendre_rises(theta, self.s);
        let mut weights = [S::zero(); MAX_STAGES];
        for j in 0..self.s {
            let wiggle = (1..self.s).fold(S::zero(), |sum, k| sum + self.legendre[k][j] * rises[k]);
            weights[j] = (theta + wiggle * 0.5) * self.table.b[j];
        }
        weights
    }

    /// Weights on the velocities at the stages, as weights on the accelerations that cause them.
    fn through_velocities(&self, weights: &[S; MAX_STAGES]) -> [S; MAX_STAGES] {
        let (mu, b) = (&self.table.mu, &self.table.b);
        let mut through = [S::zero(); MAX_STAGES];
        (0..self.s).for_each(|j| through[j] = (0..self.s).fold(S::zero(), |sum, i| sum + weights[i] * mu[i][j]) * b[j]);
        through
    }
}
