//! A Gauss table, laid out with one stage in each lane.

use fparith::{LANES, Lanes, Real, Scalar};

use super::rounding::Rounding;
use super::{Iteration, Variant};
use crate::Error;

pub(super) const MAX_STAGES: usize = 16;

/// A matrix over the stages. Tile `(i, j)` holds eight columns of block `j`, with the rows of block `i` in lanes.
pub(super) type Tiles<S> = Vec<[Lanes<S>; LANES]>;

/// The weights of the slopes in the collocation polynomial at a fraction of the step; and in its positions.
pub(super) struct DensePoint<S> {
    pub theta: S,
    pub weights: [S; MAX_STAGES],
    pub through_velocities: [S; MAX_STAGES],
}

pub(super) struct Coefficients<S: Scalar> {
    pub s: usize,
    /// Groups of eight stages. Spare lanes repeat the last stage, and weigh nothing.
    pub blocks: usize,
    pub table: tableaux::Gauss<S>,
    pub c: Vec<Lanes<S>>,
    /// `mu`, `eta`, or Butcher's `a`.
    pub matrix: Tiles<S>,
    /// In Hairer's variant, what rounding took from `a` and from `b`.
    pub low_matrix: Tiles<S>,
    pub low_weights: Vec<S>,
    /// `legendre[k][j]`: Legendre's polynomial of degree `k` at node `j`.
    pub legendre: Vec<Vec<S>>,
    /// Whether extrapolation, which cancels heavily, leaves any digits in this precision.
    pub can_extrapolate: bool,
    positions_only: bool,
    /// For steps that adapt.
    rounding: Option<Rounding<S>>,
    /// The nodes in their first rounding. What is derived from them must not depend on the steps that came before.
    nodes: Vec<S>,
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

fn block_of<S: Scalar>(values: &[S], block: usize) -> Lanes<S> {
    Lanes::from_fn(|i| values[(block * LANES + i).min(values.len() - 1)])
}

fn fill<S: Scalar>(tiles: &mut Tiles<S>, s: usize, entry: impl Fn(usize, usize) -> S) {
    let blocks = s.div_ceil(LANES);
    tiles.clear();
    for (rows, columns) in (0..blocks).flat_map(|i| (0..blocks).map(move |j| (i * LANES, j * LANES))) {
        let column = |j: usize| Lanes::from_fn(|i| if j < s { entry((rows + i).min(s - 1), j) } else { S::zero() });
        tiles.push(std::array::from_fn(|j| column(columns + j)));
    }
}

impl<S: Scalar> Coefficients<S> {
    /// `could_drift`: the steps change their size, and are accurate enough for the [`Rounding`] to matter.
    pub fn new(s: usize, iteration: Iteration, variant: Variant, could_drift: bool) -> Result<Self, Error> {
        let table = tableaux::Gauss::<S>::new(s)?;
        let positions_only = iteration == Iteration::Positions;
        let (mut matrix, mut low_matrix, mut low_weights) = (Vec::new(), Vec::new(), Vec::new());
        if matches!(variant, Variant::Classic | Variant::Hairer) {
            let wide = tableaux::Gauss::<S::Wide>::new(s)?;
            let a = |i: usize, j: usize| wide.mu[i][j] * wide.b[j];
            let low = |x: S::Wide| S::of(x - S::Wide::of(S::of(x)));
            fill(&mut matrix, s, |i, j| S::of(a(i, j)));
            if variant == Variant::Hairer {
                fill(&mut low_matrix, s, |i, j| low(a(i, j)));
                low_weights = wide.b.iter().map(|&b| low(b)).collect();
            }
        } else {
            fill(&mut matrix, s, |i, j| if positions_only { table.eta[i][j] } else { table.mu[i][j] });
        }
        let blocks = s.div_ceil(LANES);
        let is_newton = matches!(iteration, Iteration::Newton | Iteration::RefinedNewton);
        let is_rounded_afresh = could_drift && variant == Variant::Published && !is_newton;
        let at_nodes: Vec<_> = table.c.iter().map(|&c| legendre(c, s)).collect();
        Ok(Self {
            s,
            blocks,
            c: (0..blocks).map(|block| block_of(&table.c, block)).collect(),
            matrix,
            low_matrix,
            low_weights,
            legendre: (0..s).map(|k| at_nodes.iter().map(|p| p[k]).collect()).collect(),
            can_extrapolate: table.nu[s - 1].iter().all(|nu| nu.abs() * S::epsilon() < S::of(0.01)),
            positions_only,
            rounding: if is_rounded_afresh { Rounding::new(s, positions_only)? } else { None },
            nodes: table.c.clone(),
            table,
        })
    }

    /// Turns to steps of size `h`.
    pub fn resize(&mut self, h: S, weights: &mut [S; MAX_STAGES]) {
        if let Some(rounding) = &self.rounding {
            let (s, table) = (self.s, &mut self.table);
            rounding.round(h, table);
            let matrix = if self.positions_only { &table.eta } else { &table.mu };
            fill(&mut self.matrix, s, |i, j| matrix[i][j]);
            self.c.iter_mut().enumerate().for_each(|(block, c)| *c = block_of(&table.c, block));
        }
        self.step_weights(h, weights);
    }

    /// `h b`, with the outer two weights chosen so that the sum is `h` as nearly as can be.
    fn step_weights(&self, h: S, weights: &mut [S; MAX_STAGES]) {
        let s = self.s;
        match &self.rounding {
            Some(rounding) => (0..s).for_each(|j| weights[j] = h.mul_add(self.table.b[j], h * rounding.low_weights[j])),
            None => (0..s).for_each(|j| weights[j] = h * self.table.b[j]),
        }
        if s > 1 {
            let mut rest = fparith::Compensated::new(h);
            (1..s - 1).for_each(|j| rest += -weights[j]);
            weights[0] = rest.value * 0.5;
            weights[s - 1] = weights[0];
        }
    }

    pub fn dense_point(&self, theta: S) -> DensePoint<S> {
        let weights = self.dense_weights(theta);
        let through_velocities = if self.positions_only { self.through_velocities(&weights) } else { weights };
        DensePoint { theta, weights, through_velocities }
    }

    /// The weights `w_j` with which the collocation polynomial at `theta` is `y + h Σ w_j f_j`.
    fn dense_weights(&self, theta: S) -> [S; MAX_STAGES] {
        let p = legendre(theta, self.s);
        let mut weights = [S::zero(); MAX_STAGES];
        for j in 0..self.s {
            let wiggle = (1..self.s).fold(S::zero(), |sum, k| sum + self.legendre[k][j] * (p[k + 1] - p[k - 1]));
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

    /// The matrix that takes the last step's slopes to the stages of a step `ratio` times as long.
    pub fn extrapolation(&self, ratio: S, tiles: &mut Tiles<S>) {
        let (s, table) = (self.s, &self.table);
        let mut rows = [[S::zero(); MAX_STAGES]; MAX_STAGES];
        for i in 0..s {
            if ratio == S::one() {
                (0..s).for_each(|j| rows[i][j] = table.nu[i][j] * table.b[j]);
            } else {
                rows[i] = self.dense_weights(ratio * self.nodes[i] + 1.0);
                (0..s).for_each(|j| rows[i][j] -= table.b[j]);
            }
        }
        let integrated =
            |i: usize, j: usize| (0..s).fold(S::zero(), |sum, k| sum + table.mu[i][k] * table.b[k] * rows[k][j]);
        fill(tiles, s, |i, j| if self.positions_only { integrated(i, j) } else { rows[i][j] });
    }
}
