//! Simplified Newton iteration on the increments of a Gauss method.

use fparith::{LANES, Lanes, Real, Scalar};

use super::blocks::{BlockSolver, multiply};
use super::coefficients::Coefficients;
use super::routine::Ends;
use super::workspace::{Part, Row, Workspace};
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
    /// The state at the start, with what the refined iteration adds to its error term.
    pub corrected: State<S>,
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
            corrected: State::zeros(d),
        })
    }

    fn factor(&mut self, span: &Span<S>, y: &[S], work: &mut Statistics) -> Result<(), Cause> {
        work.jacobians += 1;
        work.factorizations += 1;
        self.jacobian.evaluate(span.at(S::of(0.5)), y);
        self.solver.factor(span.h, self.jacobian.values())
    }

    fn find_residual(&mut self, space: &Workspace<S>) {
        for (i, stage) in self.residual.chunks_exact_mut(space.shape.dimension).enumerate() {
            let at = |part: Part, k: usize| space.at_stage(part, i, k);
            let residual = |k: usize| at(Part::Weights, 0).mul_add(at(Part::Slopes, k), -at(Part::Increments, k));
            stage.iter_mut().enumerate().for_each(|(k, g)| *g = residual(k));
        }
    }

    fn add_to(&self, space: &mut Workspace<S>, sign: S) {
        let d = space.shape.dimension;
        for first in (0..self.s).step_by(LANES) {
            for (k, increment) in space.row_mut(Part::Increments, first / LANES).iter_mut().enumerate() {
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
    #[inline(never)]
    pub(super) fn start_newton(&mut self, span: &Span<S>, y: &[S], work: &mut Statistics) -> Result<(), Cause> {
        let increments = self.space.span(Part::Increments);
        self.space.lanes[increments].fill(Lanes::zero());
        self.newton.as_mut().map_or(Ok(()), |newton| newton.factor(span, y, work))
    }

    #[inline(never)]
    pub(super) fn improve_increments(&mut self) {
        self.evaluate(Part::Stages, Part::Slopes);
        let Some(newton) = &mut self.newton else { return };
        newton.find_residual(&self.space);
        newton.change.copy_from_slice(&newton.residual);
        newton.solver.solve(&mut newton.change);
        newton.add_to(&mut self.space, S::one());
    }

    /// Refines the increments if asked to, and makes the slopes agree with them.
    #[inline(never)]
    pub(super) fn finish_newton(&mut self, from: &State<S>, work: &mut Statistics) {
        let Some(mut newton) = self.newton.take() else { return };
        newton.corrected.assign(from);
        if self.shape().iteration == Iteration::RefinedNewton {
            self.refine_newton(&mut newton, from, work);
        }
        self.newton = Some(newton);
        let mut frame = self.space.frame();
        for block in 0..frame.shape.blocks {
            let weights = frame[(Part::Weights, block, 0)];
            let divisor = Lanes::zero().if_less(weights.abs(), weights, Lanes::one());
            for k in 0..frame.shape.dimension {
                frame[(Part::Slopes, block, k)] = frame[(Part::Increments, block, k)] / divisor;
            }
        }
    }

    fn refine_newton(&mut self, newton: &mut Newton<S>, from: &State<S>, work: &mut Statistics) {
        let (s, d) = (self.coefficients.s, self.equations.dimension);
        for (i, &weight) in self.space.of_stages(Row::Weights).iter().enumerate() {
            (0..d).for_each(|k| newton.point[k] = self.space.at_stage(Part::Stages, i, k));
            newton.jacobian.evaluate(self.space.at_stage(Part::Times, i, 0), &newton.point);
            newton.stage_jacobians[i]
                .iter_mut()
                .zip(newton.jacobian.values())
                .for_each(|(x, &entry)| *x = weight * entry);
        }
        newton.add_to(&mut self.space, -S::one());
        newton.refine(&self.coefficients.table.mu);
        newton.add_to(&mut self.space, S::one());
        self.routines.round.run(&mut self.space, Ends::start(from), &self.equations);

        // The last iteration brings in the error term, which so far was left out, through the Jacobians.
        self.evaluate(Part::Stages, Part::Slopes);
        newton.find_residual(&self.space);
        for (jacobian, residual) in newton.stage_jacobians.iter().zip(newton.residual.chunks_exact_mut(d)) {
            multiply(jacobian, &from.e, &mut newton.point);
            residual.iter_mut().zip(&newton.point).for_each(|(g, &pull)| *g += pull);
        }
        newton.change.fill(S::zero());
        newton.refine(&self.coefficients.table.mu);
        (0..d).for_each(|k| newton.corrected.e[k] += (0..s).fold(S::zero(), |sum, i| sum + newton.change[i * d + k]));
        work.jacobians += s as u64;
        work.evaluations += s as u64;
        work.iterations += 1;
    }
}
