//! The lean path: steps in which nothing happens but the step itself.
//!
//! It does what `step.rs` would, and hands a step over as soon as that turns out to need more.

use fparith::Scalar;

use super::outputs::OutputTimes;
use super::step::Tried;
use super::{Integrator, Observer, Stop};
use crate::Error;

/// A plain step ends at least its own length before anything that is due.
const CLEARANCE: f64 = 2.0;

impl<S: Scalar> Integrator<S> {
    /// Whether the run has nothing that must look at every step.
    pub(super) fn allows_plain_steps(&self, end: S) -> bool {
        let is_watched = self.switches.is_some() || self.events.has_crossings() || self.solution.is_some();
        end.is_finite()
            && !(is_watched || self.solver.roundoff.is_some())
            && !self.solver.controller.follows_time_scale()
    }

    /// Takes plain steps for as long as it can, which may be none; and says if the run halts.
    #[inline(never)]
    pub(super) fn take_plain_steps(
        &mut self,
        end: S,
        times: &mut OutputTimes<S>,
        observer: &mut dyn Observer<S>,
    ) -> Result<Option<Stop>, Error> {
        let (t, direction) = (self.time(), self.solver.direction);
        let is_drawn = observer.parts_of_a_step(self.solver.work.steps) > 1;
        if self.breakpoints.has_one_at(t) || is_drawn || self.solver.has_parked_tangents() {
            return Ok(None);
        }
        let target = self.breakpoints.next_target(t, direction, end).t;
        let due = times.next_up_to(target).unwrap_or(target);
        let (least, last) = (self.solver.surely_not_too_small(due), self.limit.next_check(&self.solver));
        loop {
            let solver = &mut self.solver;
            let size = solver.controller.size();
            if !(size > least && size * CLEARANCE < (due - solver.t.value) * direction && solver.work.steps < last) {
                return Ok(None);
            }
            solver.plan_whole_step();
            let outcome = solver.attempt();
            if !(outcome.is_ok() && solver.passes_at_once()) {
                return self.advance(end, times, observer, Some(Tried { failure: outcome.err() }));
            }
            solver.commit(None);
            self.reporter.reach(solver);
            self.watch_committed_step();
            let stop = self.stop_at_limit();
            if let Some(stop) = self.report_end(stop, times, observer) {
                return Ok(Some(stop));
            }
        }
    }
}
