//! Gives each output to the observer once, however often a step is taken again.

use std::ops::ControlFlow;

use fparith::{Compensated, Scalar};

use super::{Observer, OutputTimes};
use crate::archive::Archive;
use crate::driver::dense::DenseOutput;
use crate::driver::solver::Solver;

pub(in crate::driver) struct Reporter<S> {
    has_started: bool,
    /// How far outputs have been reported. While a cut step is taken again in full, this lies ahead of the solver.
    reported: Compensated<S>,
    /// The same, before the current step.
    reported_before: S,
    last_output: Option<S>,
}

impl<S: Scalar> Reporter<S> {
    pub fn new(t0: S) -> Self {
        Self { has_started: false, reported: Compensated::new(t0), reported_before: t0, last_output: None }
    }

    pub fn reported(&self) -> Compensated<S> {
        self.reported
    }

    /// True the first time.
    #[inline]
    pub fn start(&mut self) -> bool {
        !std::mem::replace(&mut self.has_started, true)
    }

    /// Counts everything after `t` as new.
    pub fn restart_at(&mut self, t: Compensated<S>) {
        self.reported = t;
    }

    #[inline]
    pub fn begin_step(&mut self) {
        self.reported_before = self.reported.value;
    }

    /// Reports the outputs inside the accepted step, up to the time `t`. It breaks off if the observer says so, or if
    /// the equations have failed.
    #[inline]
    pub fn report_up_to(
        &mut self,
        t: S,
        times: &mut OutputTimes<S>,
        solver: &mut Solver<S>,
        dense: &mut DenseOutput<S>,
        observer: &mut dyn Observer<S>,
    ) -> ControlFlow<()> {
        while let Some(time) = times.next_up_to(t) {
            dense.move_to(solver, time);
            if solver.equations.has_failed() {
                break;
            }
            (self.reported, self.last_output) = (Compensated::new(time), Some(time));
            times.pass(time);
            observer.output(dense.row(solver, time))?;
        }
        if solver.equations.has_failed() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    /// Notes that a step has been committed.
    #[inline]
    pub fn reach(&mut self, solver: &Solver<S>) {
        if solver.t.minus(self.reported) * solver.direction >= S::zero() {
            self.reported = solver.t;
        }
    }

    /// Reports the end of the committed step, unless that time has been reported or passed before.
    pub fn report_committed(
        &mut self,
        solver: &Solver<S>,
        dense: &mut DenseOutput<S>,
        observer: &mut dyn Observer<S>,
    ) -> ControlFlow<()> {
        let t = solver.t.value;
        if solver.t != self.reported || t == self.reported_before || self.last_output == Some(t) {
            return ControlFlow::Continue(());
        }
        self.last_output = Some(t);
        observer.output(dense.committed_sample(solver))
    }

    pub fn persist(&mut self, archive: &mut Archive<S>) {
        archive.flag("started", &mut self.has_started);
        archive.time("reported", &mut self.reported);
    }
}
