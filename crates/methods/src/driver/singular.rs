//! Points at which the equations have no finite value: passes those that are removable, and names the others.

use std::sync::{Arc, OnceLock};

use fparith::Scalar;

use super::breakpoints::{Target, resolution};
use super::solver::Solver;
use crate::archive::{Archive, Snapshot};
use crate::state::{all_finite, tiny, uneven};
use crate::stepper::Step;
use crate::system::{Equations, Failure, Function, Masses};
use crate::{Cause, Error, Statistics};

/// The slope just past a removable point is at most so many times that this much further on. Near a pole it is not.
const BOUNDED: f64 = 4.0;
const FURTHER: f64 = 1024.0;

/// Notes the first finite point at which a function is not.
struct Watched<S> {
    function: Arc<dyn Function<S>>,
    point: OnceLock<(S, Vec<S>)>,
}

impl<S: Scalar> Function<S> for Watched<S> {
    fn scalar(&self, t: S, x: &[S], out: &mut [S]) -> Result<(), Failure> {
        self.function.scalar(t, x, out)?;
        if all_finite(x) && !all_finite(out) {
            self.point.get_or_init(|| (t, x.to_vec()));
        }
        Ok(())
    }

    fn dual(&self, t: fparith::Dual<S>, x: &[fparith::Dual<S>], out: &mut [fparith::Dual<S>]) -> bool {
        self.function.dual(t, x, out)
    }
}

impl<S: Scalar> Solver<S> {
    pub fn slope_at(&self, t: S, y: &[S]) -> Vec<S> {
        let mut slope = y.to_vec();
        self.equations.derivative(t, y, &mut slope);
        slope
    }

    /// The derivatives; 0 where a mass matrix hides them.
    pub fn rates_at(&self, t: S, y: &[S]) -> Vec<S> {
        let (masses, mut rates) = (Masses::new(&self.equations), self.slope_at(t, y));
        rates.iter_mut().enumerate().for_each(|(k, rate)| *rate = masses.of(k).map_or(S::zero(), |mass| *rate / mass));
        rates
    }

    /// A state with zero for each component that has next to vanished, and is changing too fast to be followed. One
    /// that has merely decayed keeps its digits.
    pub fn point_of_rest(&self, y: &[S]) -> Vec<S> {
        let (gauge, t) = (&self.controller.gauge, self.t.value);
        let h = S::of(gauge.brief_size::<S>() * FURTHER) * self.direction;
        let ahead = |y: &[S]| -> Vec<S> { y.iter().zip(self.rates_at(t, y)).map(|(&y, rate)| y + h * rate).collect() };
        // Twice, since a position feels a force only through its velocity.
        let later = ahead(&ahead(y));
        let vanishes = |k: usize| gauge.has_vanished(k, y[k]) && (later[k] - y[k]).abs() >= y[k].abs();
        (0..y.len()).map(|k| if vanishes(k) { S::zero() } else { y[k] }).collect()
    }

    /// What is not finite in the equations at a point.
    pub fn not_finite_at(&self, t: S, y: &[S]) -> Option<Cause> {
        let k = self.slope_at(t, y).iter().position(|slope| !slope.is_finite())?;
        let point: Vec<f64> = y.iter().map(|y| y.to_f64()).collect();
        let operation = self.equations.text.as_ref().and_then(|text| text.explain(t.to_f64(), &point));
        Some(Cause::NotFinite(operation.unwrap_or_else(|| format!("the derivative of {}", self.equations.name(k)))))
    }

    /// Takes the last attempt again, to see whether the equations have failed it.
    #[inline(never)]
    pub fn fault_in_equations(&mut self) -> Option<Cause> {
        let watched = Arc::new(Watched { function: self.equations.main.clone(), point: OnceLock::new() });
        let equations =
            Equations { main: watched.clone(), batch: None, code: None, nesting: None, ..self.equations.clone() };
        let (mut stepper, mut history) = (self.method.stepper(&equations, &self.accuracy).ok()?, Snapshot::new());
        Archive::save(&mut history, |archive| self.stepper.persist(archive));
        Archive::load(&mut history, |archive| stepper.persist(archive));
        let (to, work, gauge) = (&mut self.state.clone(), &mut Statistics::default(), &self.controller.gauge);
        let _ = stepper.attempt(Step { span: self.trial.span, from: &self.state, to, work, gauge });
        watched.point.get().and_then(|(t, y)| self.not_finite_at(*t, y))
    }

    /// If the equations have no value where the step starts, but a limit, lays a straight step of no account past that
    /// point; and says so.
    ///
    /// # Errors
    /// They have neither.
    #[inline(never)]
    pub fn pass_singular_start(&mut self, target: Target<S>) -> Result<bool, Error> {
        let (t, y) = (self.trial.span.first, self.to_outer(&self.state).y);
        let cause = self.not_finite_at(t, &y);
        let Some(cause) = self.equations.checked(Ok(cause))? else { return Ok(false) };
        let scale = self.trial.span.h.abs().max(S::of(self.controller.gauge.longest));
        let shortest = (scale * S::epsilon()).max(resolution(t) * 2.0);
        // Up to this length, a line is right to round-off.
        let longest = (scale * S::epsilon().sqrt() * FURTHER).max(shortest).min(self.until(target.t).abs() / FURTHER);
        let is_undefined = !self.slope_at(t, &y).iter().any(|slope| slope.to_f64().is_infinite());
        let lengths = std::iter::successors(Some(shortest), |&h| Some(h * FURTHER))
            .take_while(|&h| h > S::zero() && h <= longest);
        let mut lines = lengths
            .filter(|_| is_undefined)
            .map(|h| h * self.direction)
            .filter_map(|h| Some((h, self.limit(t, h, &y)?)));
        let (h, slope) =
            lines.find(|(h, slope)| self.stays_bounded(t, *h, &y, slope)).ok_or_else(|| self.failure(cause))?;
        self.go_straight(h, &slope);
        Ok(true)
    }

    /// The derivatives next to a point: `h` later; and if need be, at a state that is a little different too.
    fn limit(&self, t: S, h: S, y: &[S]) -> Option<Vec<S>> {
        let moved = |share: f64| {
            let offset = |y: S| if y == S::zero() { S::of(libm::cbrt(tiny::<S>())) } else { y * S::epsilon().sqrt() };
            let near: Vec<S> =
                y.iter().enumerate().map(|(k, &y)| y + offset(y) * (share * uneven(k, 0).abs())).collect();
            all_finite(&self.slope_at(t + h, &near)).then(|| self.rates_at(t + h, &near))
        };
        moved(0.0).or_else(|| {
            // What grows with the distance from the point has the limit 0.
            let limit = |(near, far): (S, S)| if far.abs() > near.abs() * BOUNDED { S::zero() } else { near };
            Some(moved(1.0)?.into_iter().zip(moved(FURTHER)?).map(limit).collect())
        })
    }

    fn stays_bounded(&self, t: S, h: S, y: &[S], slope: &[S]) -> bool {
        let along =
            |h: S| self.rates_at(t + h, &y.iter().zip(slope).map(|(&y, &slope)| y + h * slope).collect::<Vec<S>>());
        along(h)
            .into_iter()
            .zip(along(h * FURTHER))
            .all(|(near, far)| near.is_finite() && near.abs() <= far.abs() * BOUNDED)
    }
}
