//! Asks the text of a model whether an accepted step could have jumped over a pulse, a front or a pole.

use fparith::Scalar;

use super::dense::DenseOutput;
use super::solver::Solver;
use super::windows::Window;
use crate::insight::{Branches, Finding};

/// Every method has a stage in about each such share of its step.
const SAMPLED: f64 = 0.25;
/// A quotient that is still unclear over this share of the step is 0/0, and harmless. Round-off rules any closer.
const NARROWEST: f64 = 1e-11;
/// Bounds the work where intervals are too wide to clear anything up.
const MAX_LOOKS: u32 = 500;

struct Inspection<'a, S: Scalar> {
    solver: &'a mut Solver<S>,
    dense: &'a mut DenseOutput<S>,
    looks: u32,
}

/// The share of the accepted step that is safe, unless all of it is.
#[inline]
pub(super) fn safe_share<S: Scalar>(solver: &mut Solver<S>, dense: &mut DenseOutput<S>) -> Option<f64> {
    // What is narrower than a brief step is left to the control of the error, unless a floor has blunted that.
    let gauge = &solver.controller.gauge;
    if (gauge.is_brief(solver.trial.span.h) && gauge.floor.atol == 0.0) || solver.is_beyond_doubt() {
        return None;
    }
    let wild = Inspection { solver, dense, looks: 0 }.first_wild(Window::whole())?;
    Some(wild.from.to_f64().max(wild.width() / 2.0))
}

impl<S: Scalar> Inspection<'_, S> {
    #[inline(never)]
    fn first_wild(&mut self, window: Window<S>) -> Option<Window<S>> {
        // The first look clears most steps, and a sketch is enough for it.
        let stretch = self.dense.stretch(self.solver, window, self.looks == 0);
        self.looks += 1;
        let (equations, none) = (&self.solver.equations, Branches::default());
        match equations.text.as_ref()?.inspect(&stretch, equations.held.as_ref().map_or(&none, |held| &held.branches)) {
            Finding::Smooth => None,
            Finding::Wild if window.width() <= SAMPLED => Some(window),
            _ if window.width() < NARROWEST || self.looks > MAX_LOOKS => None,
            _ => {
                let middle = window.at(0.5);
                self.first_wild(Window { to: middle, ..window })
                    .or_else(|| self.first_wild(Window { from: middle, ..window }))
            }
        }
    }
}
