//! Simplified Newton iteration on the increments of a Gauss method.

use fparith::{LANES, Lanes, Real, Scalar};

use super::blocks::{BlockSolver, multiply};
use super::coefficients::Coefficients;
use super::sweep::Stages;
use super::{Gauss, Iteration};
use crate::linear::Jacobian;
use crate::state::{State, largest};
use crate::stepper::Span;
use crate::system::Equations;
use crate::{Cause, Error, Statistics};

pub(super) struct Newton<S: Scalar> {
    s: usize,
    jacobian: Jacobian<S>,
    solver: BlockSolver<S>,
    /// The last right side and its solution, stage after stage.
    residual: Vec<S>,
    change: Vec<S>,
    /// For the refined iteration: `h b_i J_i` of each stage, and room to work.
    stage_jacobians: Vec<Vec<S>>,
    defect: Vec<S>,
    point: Vec<S>,
    /// What the refined iteration adds to the state's error term.
    pub correction: Vec<S>,
}

impl<S: Scalar> Newton<S> {
    pub fn new(equations: &Equations<S>, coefficients: &Coefficients<S>, iteration: Iteration) -> Result<Self, Error> {
        let (s, d, zeros) = (coefficients.s, equations.dimension, |len| vec![S::zero(); len]);
        Ok(Self {
            s,
            solver: BlockSolver::new(&coefficients.table, d)?,
            jacobian: Jacobian::dense(equations)?,
            residual: zeros(s * d),
            change: zeros(s * d),
            stage_jacobians: vec![zeros(d * d); if iteration == Iteration::RefinedNewton { s } else { 0 }],
            defect: zeros(s * d),
            point: zeros(d),
            correction: zeros(d),
        })
    }

    pub fn factor(&mut self, span: &Span<S>, y: &[S], work: &mut Statistics) -> Result<(), Cause> {
        work.jacobians += 1;
        work.factorizations += 1;
        self.jacobian.evaluate(span.at(S::of(0.5)), y);
        self.solver.factor(span.h, self.jacobian.values())
    }

    pub fn improve(&mut self, weights: &[Lanes<S>; 2], slopes: &Stages<S>, increments: &mut Stages<S>) {
        self.find_residual(weights, slopes, increments);
        self.change.copy_from_slice(&self.residual);
        self.solver.solve(&mut self.change);
        self.add_to(increments, S::one());
    }

    fn find_residual(&mut self, weights: &[Lanes<S>; 2], slopes: &Stages<S>, increments: &Stages<S>) {
        for (i, stage) in self.residual.chunks_exact_mut(slopes.dimension).enumerate() {
            let weight = weights[i / LANES].lane(i % LANES);
            stage
                .iter_mut()
                .enumerate()
                .for_each(|(k, g)| *g = weight.mul_add(slopes.get(i, k), -increments.get(i, k)));
        }
    }

    fn add_to(&self, increments: &mut Stages<S>, sign: S) {
        let d = increments.dimension;
        for first in (0..self.s).step_by(LANES) {
            for (k, increment) in increments.block_mut(first / LANES).iter_mut().enumerate() {
                *increment += Lanes::from_fn(|i| self.change.get((first + i) * d + k).map_or(S::zero(), |&x| sign * x));
            }
        }
    }

    /// Improves `change` until it solves the system with each stage's own Jacobian, to half the digits.
    fn refine(&mut self, mu: &[Vec<S>]) {
        let (d, mut last) = (self.point.len(), f64::INFINITY);
        for _ in 0..S::BITS {
            for (i, defect) in self.defect.chunks_exact_mut(d).enumerate() {
                (0..d).for_each(|k| {
                    self.point[k] = (0..self.s).fold(S::zero(), |sum, j| sum + mu[i][j] * self.change[j * d + k])
                });
                multiply(&self.stage_jacobians[i], &self.point, defect);
                (0..d).for_each(|k| defect[k] += self.residual[i * d + k] - self.change[i * d + k]);
            }
            self.solver.solve(&mut self.defect);
            self.change.iter_mut().zip(&self.defect).for_each(|(change, &defect)| *change += defect);
            let size = largest(self.defect.iter().copied());
            if size >= 2.0 * last || size <= S::epsilon().to_f64().sqrt() * largest(self.change.iter().copied()) {
                return;
            }
            last = size;
        }
    }
}

impl<S: Scalar> Gauss<S> {
    /// Refines the increments if asked to, and makes the slopes agree with them.
    pub(super) fn finish_newton(&mut self, from: &State<S>, work: &mut Statistics) {
        let Some(mut newton) = self.newton.take() else { return };
        if self.iteration == Iteration::RefinedNewton {
            self.refine_newton(&mut newton, from, work);
        }
        self.newton = Some(newton);
        for block in 0..self.coefficients.blocks {
            let weights = self.lane_weights[block];
            let divisor = Lanes::zero().if_less(weights.abs(), weights, Lanes::one());
            let increments = self.increments.block(block);
            self.slopes
                .block_mut(block)
                .iter_mut()
                .zip(increments)
                .for_each(|(slope, &increment)| *slope = increment / divisor);
        }
    }

    fn refine_newton(&mut self, newton: &mut Newton<S>, from: &State<S>, work: &mut Statistics) {
        let (s, d) = (self.coefficients.s, self.equations.dimension);
        for i in 0..s {
            (0..d).for_each(|k| newton.point[k] = self.stages.get(i, k));
            newton.jacobian.evaluate(self.times[i / LANES].lane(i % LANES), &newton.point);
            newton.stage_jacobians[i]
                .iter_mut()
                .zip(newton.jacobian.values())
                .for_each(|(x, &entry)| *x = self.weights[i] * entry);
        }
        newton.add_to(&mut self.increments, -S::one());
        newton.refine(&self.coefficients.table.mu);
        newton.add_to(&mut self.increments, S::one());
        self.sweep(&from.y, 0..d, 0);

        // The last iteration brings in the error term, which so far was left out, through the Jacobians.
        self.evaluate(true);
        self.evaluate(false);
        newton.find_residual(&self.lane_weights, &self.slopes, &self.increments);
        for (jacobian, residual) in newton.stage_jacobians.iter().zip(newton.residual.chunks_exact_mut(d)) {
            multiply(jacobian, &from.e, &mut newton.point);
            residual.iter_mut().zip(&newton.point).for_each(|(g, &pull)| *g += pull);
        }
        newton.change.fill(S::zero());
        newton.refine(&self.coefficients.table.mu);
        (0..d).for_each(|k| newton.correction[k] = (0..s).fold(S::zero(), |sum, i| sum + newton.change[i * d + k]));
        work.jacobians += s as u64;
        work.evaluations += s as u64;
        work.iterations += 1;
    }
}
