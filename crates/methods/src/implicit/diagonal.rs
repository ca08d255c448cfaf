//! Diagonally implicit Runge-Kutta methods whose first stage is explicit and whose last is the result.

use fparith::Scalar;
use tableaux::Butcher;

use super::defect::Interior;
use super::newton::{Stage, StageSolver};
use crate::archive::Archive;
use crate::control::Tolerance;
use crate::state::{State, largest};
use crate::stepper::{Span, Step, Stepper};
use crate::system::Equations;
use crate::{Cause, Error};

pub(crate) struct DiagonallyImplicit<S: Scalar> {
    equations: Equations<S>,
    table: Butcher<S>,
    /// The stage that the result is compared with.
    embedded: usize,
    solver: StageSolver<S>,
    interior: Interior<S>,
    /// For each stage, `f` and `Y - y`.
    slopes: Vec<Vec<S>>,
    changes: Vec<Vec<S>>,
    has_first_slope: bool,
    known: Vec<S>,
    /// The last step's size and change, for the first guess.
    h: S,
    last_h: S,
    last_change: Vec<S>,
}

impl<S: Scalar> DiagonallyImplicit<S> {
    pub fn new(
        equations: &Equations<S>,
        table: Butcher<S>,
        embedded: usize,
        tolerance: Option<&Tolerance>,
    ) -> Result<Self, Error> {
        let zeros = vec![S::zero(); equations.dimension];
        Ok(Self {
            equations: equations.clone(),
            solver: StageSolver::new(equations, tolerance.cloned())?,
            interior: Interior::new(equations.dimension),
            embedded,
            slopes: vec![zeros.clone(); table.c.len()],
            changes: vec![zeros.clone(); table.c.len()],
            has_first_slope: false,
            known: zeros.clone(),
            h: S::zero(),
            last_h: S::zero(),
            last_change: zeros,
            table,
        })
    }

    /// The interpolant is `y + θ (change + (1 - θ) bend)`. This is the bend of component `k`, which is linear in θ.
    fn bend(&self, h: S, theta: S, k: usize) -> S {
        let (c, last) = (&self.table.c, self.table.c.len() - 1);
        let change = self.changes[last][k];
        if self.equations.mass.is_none() {
            return (S::one() - theta) * (h * self.slopes[0][k] - change) + theta * (change - h * self.slopes[last][k]);
        }
        // With a mass matrix the slopes are not derivatives: then a parabola through a stage, or else a line.
        let inner = (1..last).find(|&i| (c[i] - 1.0).abs() > S::of(0.02));
        inner.map_or(S::zero(), |i| (self.changes[i][k] - c[i] * change) / (c[i] * (S::one() - c[i])))
    }

    /// That of the interpolant, at a fraction of the step.
    fn error_inside(&mut self, theta: S, span: &Span<S>, from: &State<S>, to: &State<S>) -> Result<f64, Cause> {
        let last = self.table.c.len() - 1;
        for k in 0..from.y.len() {
            let [start, here, end] = [S::zero(), theta, S::one()].map(|theta| self.bend(span.h, theta, k));
            let (change, rest) = (self.changes[last][k], S::one() - theta);
            self.interior.value[k] = from.y[k] + theta * (change + rest * here);
            self.interior.rate[k] = (change + (rest - theta) * here + theta * rest * (end - start)) / span.h;
        }
        let (Some(tolerance), t) = (&self.solver.tolerance, span.at(theta)) else { return Ok(0.0) };
        let error = tolerance.norm(self.interior.error(&self.equations, t, &mut self.solver.factors), &from.y, &to.y);
        let is_doubtful = error <= 1.0 && (tolerance.is_per_component || !self.solver.has_contracted);
        if is_doubtful && !self.interior.is_explained(&self.equations, t, span.h, tolerance) {
            self.solver.forget();
            return Err(Cause::Diverged);
        }
        Ok(error)
    }
}

impl<S: Scalar> Stepper<S> for DiagonallyImplicit<S> {
    fn forget(&mut self) {
        (self.has_first_slope, self.last_h) = (false, S::zero());
        self.solver.forget();
    }

    fn attempt(&mut self, Step { span, from, to, work, gauge }: Step<S>) -> Result<f64, Cause> {
        let (d, last, h) = (from.y.len(), self.table.c.len() - 1, span.h);
        self.h = h;
        if !std::mem::replace(&mut self.has_first_slope, true) {
            work.evaluations += 1;
            self.equations.derivative(span.first, &from.y, &mut self.slopes[0]);
        }
        for i in 1..=last {
            let (a, c, (earlier, current)) = (&self.table.a[i], &self.table.c, self.changes.split_at_mut(i));
            let (z, gain) = (&mut current[0], h * a[i]);
            let weighted = |k: usize| {
                (0..i).filter(|&j| a[j] != S::zero()).fold(S::zero(), |sum, j| sum + a[j] * self.slopes[j][k])
            };
            (0..d).for_each(|k| self.known[k] = h * weighted(k));
            // The guess continues the chord of the stage or step before.
            let (chord, length) =
                if i > 1 { (&earlier[i - 1], c[i - 1] * h) } else { (&self.last_change, self.last_h) };
            let stretch = if length == S::zero() { length } else { c[i] * h / length };
            (0..d).for_each(|k| z[k] = chord[k] * stretch);
            self.solver.solve(
                &Stage { t: span.at(c[i]), span: &span, gain, y: &from.y, known: &self.known, gauge },
                z,
                work,
            )?;
            // From the stage's equation: on a stiff system, evaluating f would magnify the iteration's error.
            let slope = &mut self.slopes[i];
            self.equations.mass_times(z, slope);
            (0..d).for_each(|k| slope[k] = (slope[k] - self.known[k]) / gain);
        }
        to.advance(from, |k| self.changes[last][k]);
        let Some(tolerance) = &self.solver.tolerance else { return Ok(0.0) };
        (0..d).for_each(|k| self.known[k] = self.changes[last][k] - self.changes[self.embedded][k]);
        let at_end = tolerance.norm(&self.known, &from.y, &to.y);
        // Hall's controller is its paper's, estimate and all.
        if at_end > 1.0 || tolerance.is_hall {
            return Ok(at_end);
        }
        // At any one place, the error of the interpolant may vanish.
        work.evaluations += 2;
        let [early, late] = [0.25, 0.75].map(|theta| self.error_inside(S::of(theta), &span, from, to));
        Ok(largest([at_end, early?, late?]))
    }

    fn accept(&mut self) {
        let last = self.table.c.len() - 1;
        self.slopes.swap(0, last);
        self.last_h = self.h;
        self.last_change.copy_from_slice(&self.changes[last]);
    }

    fn persist(&mut self, archive: &mut Archive<S>) {
        archive.flag("has_first_slope", &mut self.has_first_slope);
        archive.reals("first_slope", &mut self.slopes[0]);
        archive.real("last_h", &mut self.last_h);
        archive.reals("last_change", &mut self.last_change);
        self.solver.persist(archive);
    }

    fn interpolate(&mut self, span: &Span<S>, from: &State<S>, _: &State<S>, theta: S, out: &mut [S]) -> bool {
        let (change, rest) = (&self.changes[self.table.c.len() - 1], S::one() - theta);
        (0..out.len()).for_each(|k| out[k] = from.y[k] + theta * (change[k] + rest * self.bend(span.h, theta, k)));
        true
    }

    fn accurate_degree(&self) -> Option<usize> {
        self.solver.tolerance.is_some().then_some(3)
    }
}
