//! Solves `x_i - b_i Z Σ_j mu_ij x_j = g_i`, the Newton system of a Gauss method, with `Z = h J`.
//!
//! It takes `⌊s/2⌋ + 1` real matrices of the problem's size, after Antoñana, Makazaga and Murua, "Efficient
//! implementation of symplectic implicit Runge-Kutta schemes with simplified Newton iterations".

use fparith::Scalar;
use tableaux::GaussBlocks;

use crate::linear::{Factors, MAX_DENSE};
use crate::state::{dot, largest};
use crate::{Cause, Error};

/// `out = matrix x`, the matrix being stored by rows.
pub(super) fn multiply<S: Scalar>(matrix: &[S], x: &[S], out: &mut [S]) {
    for (out, row) in out.iter_mut().zip(matrix.chunks_exact(x.len())) {
        *out = dot(row, x);
    }
}

fn add_scaled<S: Scalar>(target: &mut [S], factor: S, source: &[S]) {
    target.iter_mut().zip(source).for_each(|(target, &source)| *target += factor * source);
}

pub(super) struct BlockSolver<S: Scalar> {
    d: usize,
    table: tableaux::Gauss<S>,
    blocks: GaussBlocks<S>,
    z: Vec<S>,
    square: Vec<S>,
    /// `N_i = I + σ_i² Z²`.
    factors: Vec<Factors<S>>,
    /// `Σ α_i² N_i⁻¹`, transposed.
    inverse_sum: Vec<S>,
    /// `M = I - (Z/2) Σ α_i² N_i⁻¹`.
    coupling: Factors<S>,
    /// The whole system, for the steps at which some `N_i` is nearly singular though the system is not.
    whole: Option<Factors<S>>,
    use_whole: bool,
    even: Vec<Vec<S>>,
    odd: Vec<Vec<S>>,
    work: [Vec<S>; 3],
}

impl<S: Scalar> BlockSolver<S> {
    pub fn new(table: &tableaux::Gauss<S>, d: usize) -> Result<Self, Error> {
        let (s, zeros) = (table.b.len(), |len| vec![S::zero(); len]);
        if s * d > MAX_DENSE {
            let problem =
                format!("Newton's iteration for Gauss is limited to {MAX_DENSE} unknowns times stages; use radau5");
            return Err(Error::invalid("the iteration", problem));
        }
        Ok(Self {
            d,
            table: table.clone(),
            blocks: GaussBlocks::new(s)?,
            z: zeros(d * d),
            square: zeros(d * d),
            factors: (0..s / 2).map(|_| Factors::dense(d)).collect(),
            inverse_sum: zeros(d * d),
            coupling: Factors::dense(d),
            whole: None,
            use_whole: false,
            even: vec![zeros(d); s.div_ceil(2)],
            odd: vec![zeros(d); s.div_ceil(2)],
            work: [zeros(d), zeros(d), zeros(d)],
        })
    }

    pub fn factor(&mut self, h: S, jacobian: &[S]) -> Result<(), Cause> {
        self.z.iter_mut().zip(jacobian).for_each(|(z, &entry)| *z = h * entry);
        self.use_whole = self.factor_blocks().is_err();
        if !self.use_whole {
            return Ok(());
        }
        let (d, n, table, z) = (self.d, self.d * self.table.b.len(), &self.table, &self.z);
        self.whole.get_or_insert_with(|| Factors::dense(n)).factor(|at| {
            let (row, column) = (at / n, at % n);
            S::of(f64::from(row == column))
                - table.b[row / d] * table.mu[row / d][column / d] * z[row % d * d + column % d]
        })
    }

    fn factor_blocks(&mut self) -> Result<(), Cause> {
        let (d, z) = (self.d, &self.z);
        let identity = |at: usize| S::of(f64::from(at / d == at % d));
        self.square.fill(S::zero());
        for (i, row) in self.square.chunks_exact_mut(d).enumerate() {
            (0..d).for_each(|k| add_scaled(row, z[i * d + k], &z[k * d..][..d]));
        }
        self.inverse_sum.fill(S::zero());
        let (column, limit) = (&mut self.work[0], libm::cbrt(S::epsilon().to_f64()).recip());
        for (i, (&sigma, &alpha)) in self.blocks.sigma.iter().zip(&self.blocks.alpha).enumerate() {
            let mut factors = self.factors.get_mut(i);
            if let Some(factors) = &mut factors {
                factors.factor(|at| identity(at) + sigma * sigma * self.square[at])?;
            }
            for (j, sum) in self.inverse_sum.chunks_exact_mut(d).enumerate() {
                (0..d).for_each(|k| column[k] = identity(j * d + k));
                factors.iter_mut().for_each(|factors| factors.solve(column));
                // The diagonal does not depend on the units of the components.
                if largest([column[j]]).partial_cmp(&limit) != Some(std::cmp::Ordering::Less) {
                    return Err(Cause::Singular);
                }
                add_scaled(sum, alpha * alpha, column);
            }
        }
        let product =
            |at: usize| (0..d).fold(S::zero(), |sum, k| sum + z[at / d * d + k] * self.inverse_sum[at % d * d + k]);
        self.coupling.factor(|at| identity(at) - product(at) * 0.5)
    }

    /// Replaces `g`, stage after stage, by the solution.
    pub fn solve(&mut self, g: &mut [S]) {
        if let (true, Some(whole)) = (self.use_whole, &mut self.whole) {
            return whole.solve(g);
        }
        let (blocks, [product, sum, shared]) = (&self.blocks, &mut self.work);
        let mut solve_block =
            |i: usize, x: &mut [S]| self.factors.get_mut(i).into_iter().for_each(|factors| factors.solve(x));
        sum.fill(S::zero());
        for (i, (even, odd)) in self.even.iter_mut().zip(&mut self.odd).enumerate() {
            for (vector, basis) in [(&mut *even, &blocks.even[i]), (&mut *odd, &blocks.odd[i])] {
                vector.fill(S::zero());
                g.chunks_exact(self.d).zip(basis).for_each(|(stage, &weight)| add_scaled(vector, weight, stage));
            }
            multiply(&self.z, odd, product);
            add_scaled(even, blocks.sigma[i], product);
            product.copy_from_slice(even);
            solve_block(i, product);
            add_scaled(sum, blocks.alpha[i], product);
        }
        multiply(&self.z, sum, shared);
        self.coupling.solve(shared);
        g.fill(S::zero());
        for (i, (even, odd)) in self.even.iter_mut().zip(&mut self.odd).enumerate() {
            add_scaled(even, blocks.alpha[i] * 0.5, shared);
            solve_block(i, even);
            multiply(&self.z, even, product);
            add_scaled(odd, -blocks.sigma[i], product);
            for (j, stage) in g.chunks_exact_mut(self.d).enumerate() {
                add_scaled(stage, self.table.b[j] * blocks.even[i][j], even);
                add_scaled(stage, self.table.b[j] * blocks.odd[i][j], odd);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn largest_residual(s: usize, d: usize, z: &[f64], expect_whole: bool) -> f64 {
        let table = tableaux::Gauss::<f64>::new(s).unwrap();
        let mut solver = BlockSolver::new(&table, d).unwrap();
        solver.factor(1.0, z).unwrap();
        assert_eq!(solver.use_whole, expect_whole);
        let g: Vec<f64> = (0..s * d).map(|k| (1.7 * k as f64).cos()).collect();
        let mut x = g.clone();
        solver.solve(&mut x);
        let coupled =
            |i: usize, k: usize| (0..s * d).map(|at| table.mu[i][at / d] * z[k * d + at % d] * x[at]).sum::<f64>();
        largest((0..s * d).map(|at| x[at] - table.b[at / d] * coupled(at / d, at % d) - g[at]))
    }

    #[test]
    fn blocks_solve_the_whole_system() {
        let z: Vec<f64> = (0..25).map(|k| f64::from(k * k).sin()).collect();
        for s in 1..=16 {
            assert!(largest_residual(s, 5, &z, false) < 1e-13, "s = {s}");
        }
    }

    #[test]
    fn a_singular_block_falls_back_on_the_whole_system() {
        let omega = 1.0 / GaussBlocks::<f64>::new(6).unwrap().sigma[0];
        for distance in [0.0, 1e-12, 1e-8] {
            assert!(largest_residual(6, 2, &[0.0, omega, -omega * (1.0 + distance), 0.0], true) < 1e-13);
        }
    }
}
