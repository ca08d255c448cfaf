//! The solution as a function of time, kept step by step.

use std::mem::discriminant;
use std::sync::{Arc, Mutex, PoisonError};

use fparith::Scalar;

use super::Cut;
use super::breakpoints::StepStart;
use super::dense::{DenseOutput, SideStepper};
use super::solver::Solver;
use crate::archive::{Archive, Snapshot};
use crate::control::Accuracy;
use crate::state::State;
use crate::stepper::Span;
use crate::system::{Equations, Setting};
use crate::{Error, Method};

/// The inside of a step, in the form from which the method makes its outputs.
enum Inside<S> {
    /// The interpolant of a step of size `h`, by its values at the [`node`]s.
    Polynomial { h: S, values: Vec<Vec<S>> },
    /// What it takes to make a shorter step.
    Restart { state: State<S>, history: Snapshot<S>, switches: Option<Arc<Setting>> },
}

struct Piece<S> {
    start: StepStart<S>,
    inside: Inside<S>,
    /// Where the step ends or an event cuts it short, and the state there before any action.
    end: S,
    end_state: Vec<S>,
}

/// The solution at any time that a run has passed, as accurate as its outputs. See [`Integrator::with_solution`].
///
/// Methods under a tolerance, other than Gauss, leave a polynomial for each step. The others evaluate the equations
/// again, for a shorter step from the start of the one that holds the time.
///
/// ```
/// use methods::{Integrator, Method, Steps, System};
///
/// let spring = System::newtonian_from_fn(1, |_, q: &[f64], a| a[0] = -q[0]);
/// let mut run = Integrator::new(&spring, &Method::gauss(16), Steps::automatic(), 0.0, [1.0, 0.0])?.with_solution();
/// run.advance_to(10.0)?;
/// let solution = run.into_solution().expect("it was asked for");
/// assert!((solution.at(7.3)?[0] - 7.3f64.cos()).abs() < 1e-14);
/// # Ok::<(), methods::Error>(())
/// ```
///
/// [`Integrator::with_solution`]: crate::Integrator::with_solution
pub struct Solution<S: Scalar = f64> {
    start: S,
    start_state: Vec<S>,
    pieces: Vec<Piece<S>>,
    equations: Equations<S>,
    method: Method,
    accuracy: Accuracy,
    /// Made when it is first needed.
    side: Mutex<Option<SideStepper<S>>>,
}

/// A solution as plain numbers: a polynomial for each step, all of one degree.
#[derive(Default)]
pub struct Polynomials {
    /// Their degree.
    pub degree: usize,
    /// Where each starts, and the time over which its nodes are spread.
    pub starts: Vec<f64>,
    /// See `starts`.
    pub sizes: Vec<f64>,
    /// Where each ceases to hold, which is sooner if an event or a switch has cut its step; and the states there.
    pub ends: Vec<f64>,
    /// See `ends`.
    pub end_states: Vec<f64>,
    /// The states at Chebyshev's points, step after step.
    pub values: Vec<f64>,
}

/// Chebyshev's points on [0, 1], between which a polynomial is well determined.
fn node<S: Scalar>(j: usize, degree: usize) -> S {
    S::of(0.5 - 0.5 * libm::cos(std::f64::consts::PI * j as f64 / degree as f64))
}

/// Lagrange's formula, on the changes from the first value so that a constant stays exact.
fn interpolate<S: Scalar>(values: &[Vec<S>], theta: S) -> Vec<S> {
    let nodes: Vec<S> = (0..values.len()).map(|j| node(j, values.len() - 1)).collect();
    let mut change = vec![S::zero(); values[0].len()];
    for (j, value) in values.iter().enumerate().skip(1) {
        let others = (0..nodes.len()).filter(|&i| i != j);
        let weight = others.fold(S::one(), |weight, i| weight * (theta - nodes[i]) / (nodes[j] - nodes[i]));
        (0..change.len()).for_each(|k| change[k] += weight * (value[k] - values[0][k]));
    }
    values[0].iter().zip(change).map(|(&first, change)| first + change).collect()
}

impl<S: Scalar> Solution<S> {
    pub(super) fn new(solver: &Solver<S>) -> Self {
        Self {
            start: solver.t.value,
            start_state: solver.sample().y,
            pieces: Vec::new(),
            // The switches are set to those of the past, which must not disturb the run.
            equations: if solver.equations.held.is_some() {
                solver.equations.frozen()
            } else {
                solver.equations.clone()
            },
            method: solver.method.clone(),
            accuracy: solver.accuracy.clone(),
            side: Mutex::new(None),
        }
    }

    /// Adds the accepted step, up to the `cut` if there is one.
    pub(super) fn record(&mut self, solver: &mut Solver<S>, dense: &mut DenseOutput<S>, cut: Option<&Cut<S>>) {
        let (start, degree) = (solver.trial.start, solver.accurate_degree());
        let mut value_at = |solver: &mut Solver<S>, theta: S| {
            dense.interpolate(solver, theta);
            dense.point.y.clone()
        };
        let inside = if let Some(degree) = degree {
            let values = (0..=degree).map(|j| value_at(solver, node(j, degree))).collect();
            Inside::Polynomial { h: solver.trial.span.h, values }
        } else {
            if self.method.name() != solver.method.name() {
                // The run has gone back to before a change of its method.
                (self.method, self.accuracy, self.side) =
                    (solver.method.clone(), solver.accuracy.clone(), Mutex::new(None));
            }
            let mut history = Snapshot::new();
            Archive::save(&mut history, |archive| solver.stepper.persist(archive));
            let switches = solver.equations.held.as_ref().map(|held| self.shared(held.setting()));
            Inside::Restart { state: solver.state.clone(), history, switches }
        };
        let (end, end_state) = match cut {
            Some(cut) => (cut.t.value, cut.state.y.clone()),
            None => (solver.trial.end_time.value, value_at(solver, S::one())),
        };
        if solver.equations.has_failed() {
            return;
        }
        self.cut_back_to(&start);
        if self.pieces.is_empty() {
            (self.start, self.start_state) = (start.t.value, value_at(solver, S::zero()));
        }
        self.pieces.push(Piece { start, inside, end, end_state });
    }

    /// A setting of the switches is kept once for as long as it lasts.
    fn shared(&self, setting: Setting) -> Arc<Setting> {
        match self.pieces.last().map(|piece| &piece.inside) {
            Some(Inside::Restart { switches: Some(last), .. }) if **last == setting => last.clone(),
            _ => Arc::new(setting),
        }
    }

    /// Drops the steps that a new one from `start` replaces; and all of them if it does not continue them.
    fn cut_back_to(&mut self, start: &StepStart<S>) {
        let is_replaced = |piece: &Piece<S>| piece.start.t.minus(start.t) * start.direction >= S::zero();
        while self.pieces.pop_if(|piece| is_replaced(piece)).is_some() {}
        if self.pieces.last().is_some_and(|last| last.end != start.t.value || last.start.direction != start.direction) {
            self.pieces.clear();
        }
    }

    /// The time at which it starts.
    pub fn start(&self) -> S {
        self.start
    }

    /// The time at which it ends; before the start, for a run backwards.
    pub fn end(&self) -> S {
        self.pieces.last().map_or(self.start, |piece| piece.end)
    }

    /// The state at a time. Where an event's action makes it jump, that is the state before the action.
    ///
    /// # Errors
    /// The time lies outside the solution, or the shorter step to it fails.
    pub fn at(&self, t: S) -> Result<Vec<S>, Error> {
        let (start, end) = (self.start(), self.end());
        if !(start.min(end) <= t && t <= start.max(end)) {
            return Err(Error::invalid(
                format!("the time {t}"),
                format!("the solution goes only from {start} to {end}"),
            ));
        } else if t == start {
            return Ok(self.start_state.clone());
        }
        let ends_before = |piece: &Piece<S>| if start < end { piece.end < t } else { piece.end > t };
        let piece = &self.pieces[self.pieces.partition_point(ends_before)];
        match &piece.inside {
            _ if t == piece.end => Ok(piece.end_state.clone()),
            Inside::Polynomial { h, values } => Ok(interpolate(values, piece.start.until(t) / *h)),
            Inside::Restart { state, history, switches } => {
                self.step_aside(&piece.start, state, history.clone(), switches.as_deref(), piece.start.span_to(t))
            }
        }
    }

    pub(crate) fn polynomials(&self) -> Result<Polynomials, Error> {
        let degree_of = |piece: &Piece<S>| match &piece.inside {
            Inside::Polynomial { values, .. } => values.len() - 1,
            Inside::Restart { .. } => self.method.card().order as usize + 2,
        };
        let one_of_each = self.pieces.chunk_by(|a, b| discriminant(&a.inside) == discriminant(&b.inside));
        let degree = one_of_each.flat_map(|alike| [&alike[0], &alike[alike.len() - 1]]).map(degree_of).max();
        let mut all = Polynomials { degree: degree.unwrap_or(1), ..Polynomials::default() };
        for piece in &self.pieces {
            let (start, length) = (piece.start.t.value, piece.start.until(piece.end));
            for j in 0..=all.degree {
                let y = match &piece.inside {
                    Inside::Polynomial { values, .. } if values.len() == all.degree + 1 => values[j].clone(),
                    Inside::Polynomial { values, .. } => interpolate(values, node(j, all.degree)),
                    Inside::Restart { .. } if j == all.degree => piece.end_state.clone(),
                    Inside::Restart { state, history, switches } => {
                        let span = piece.start.span(length * node::<S>(j, all.degree), None);
                        self.step_aside(&piece.start, state, history.clone(), switches.as_deref(), span)?
                    }
                };
                all.values.extend(y.iter().map(|y| y.to_f64()));
            }
            all.starts.push(start.to_f64());
            all.sizes.push(if let Inside::Polynomial { h, .. } = piece.inside { h } else { length }.to_f64());
            all.ends.push(piece.end.to_f64());
            all.end_states.extend(piece.end_state.iter().map(|y| y.to_f64()));
        }
        Ok(all)
    }

    fn step_aside(
        &self,
        start: &StepStart<S>,
        state: &State<S>,
        mut history: Snapshot<S>,
        switches: Option<&Setting>,
        span: Span<S>,
    ) -> Result<Vec<S>, Error> {
        // The stepper keeps nothing from one use to the next, so a panic in the equations does it no harm.
        let mut slot = self.side.lock().unwrap_or_else(PoisonError::into_inner);
        let side = match &mut *slot {
            Some(side) => side,
            empty => empty.insert(SideStepper::new(self.method.stepper(&self.equations, &self.accuracy)?)),
        };
        self.equations.held.iter().zip(switches).for_each(|(held, setting)| _ = held.restore(setting));
        let mut outer = State::zeros(0);
        let outcome = match span.h == S::zero() {
            true => {
                side.leave(span.first, state, &mut outer);
                Ok(())
            }
            false => side.step(&mut history, state, span, &mut outer),
        };
        let outcome = outcome.map(|()| outer.y).map_err(|cause| Error::Step { t: start.t.value.to_f64(), cause });
        self.equations.checked(outcome)
    }
}

impl<S: Scalar> std::fmt::Debug for Solution<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Solution({} to {}, {} steps)", self.start(), self.end(), self.pieces.len())
    }
}
