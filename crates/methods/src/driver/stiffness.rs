//! Notes when an explicit method meets stiffness, and gives an automatic run an implicit one.

use fparith::Scalar;

use super::solver::Solver;
use crate::archive::Archive;
use crate::{Error, Method, Notice};

/// The step with which a rescued run goes on, as a share of the time elapsed.
const RESCUED_STEP: f64 = 1e-6;

pub(super) struct Stiffness {
    /// Whether the method was left to us, and began as the explicit one.
    may_switch: bool,
    has_switched: bool,
    /// When stiffness was met.
    since: Option<f64>,
}

impl Stiffness {
    pub fn new(may_switch: bool) -> Self {
        Self { may_switch, has_switched: false, since: None }
    }

    pub fn may_switch(&self) -> bool {
        self.may_switch
    }

    /// Looks at the step that has just been committed.
    #[inline(always)]
    pub fn watch<S: Scalar>(&mut self, solver: &mut Solver<S>) -> Result<(), Error> {
        if self.since.is_some() || !solver.stepper.is_stiff() {
            return Ok(());
        }
        self.meet(solver)
    }

    /// For a step that has shrunk to nothing: changes the method if stiffness is the cause, and says whether it has.
    pub fn rescue<S: Scalar>(&mut self, solver: &mut Solver<S>) -> Result<bool, Error> {
        if !self.may_switch || self.since.is_some() || !solver.stepper.is_on_the_edge() {
            return Ok(false);
        }
        self.meet(solver)?;
        if self.has_switched {
            solver.controller.retry_with(solver.until(solver.t0).abs() * RESCUED_STEP);
        }
        Ok(self.has_switched)
    }

    #[inline(never)]
    fn meet<S: Scalar>(&mut self, solver: &mut Solver<S>) -> Result<(), Error> {
        self.since = Some(solver.t.value.to_f64());
        // A system too large for the stiff method goes on as it is.
        self.may_switch &= Method::for_stiffness().stepper(&solver.equations, &solver.accuracy).is_ok();
        solver.controller.forget();
        self.match_method(solver)
    }

    /// Gives the solver the method that belongs to its time, which after loading may be the explicit one again.
    fn match_method<S: Scalar>(&mut self, solver: &mut Solver<S>) -> Result<(), Error> {
        let is_stiff = self.since.is_some();
        if self.may_switch && is_stiff != self.has_switched {
            solver.change_method(if is_stiff { Method::for_stiffness() } else { Method::until_stiff() })?;
            self.has_switched = is_stiff;
        }
        Ok(())
    }

    pub fn notice(&self) -> Option<Notice> {
        self.since.map(if self.may_switch { Notice::Switched } else { Notice::Stiff })
    }

    /// It must come before the solver's history, whose fields depend on the method.
    pub fn persist<S: Scalar>(&mut self, solver: &mut Solver<S>, archive: &mut Archive<S>) {
        let mut since = self.since.unwrap_or(f64::NAN);
        archive.float("stiff_since", &mut since);
        self.since = (!since.is_nan()).then_some(since);
        // If this fails, the fields that follow do not fit, which the archive reports.
        let _ = self.match_method(solver);
    }
}
