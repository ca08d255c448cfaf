//! Ends a run that has too many steps behind it, or clearly would have; and warns of one that is slow.

use fparith::Scalar;

use super::solver::Solver;
use crate::archive::Archive;
use crate::{Cause, Error, Notice, Steps};

/// The pace of a run is measured over so many steps.
const PACE_INTERVAL: u64 = 1 << 17;
/// Steps that a run may need, unless the user sets a limit.
const MAX_STEPS: f64 = 1e13;
/// The same where steps keep failing, so that something is wrong; and for a run with no end.
const MAX_DOUBTFUL_STEPS: f64 = 1e9;
/// Steps keep failing if there is a rejection for every so many.
const STEPS_TO_A_REJECTION: u64 = 2;
/// A run under a tolerance with so many steps ahead is warned of. It may yet speed up, as a motion dies away.
const MANY_STEPS: f64 = 1e9;
/// The same for an explicit method that stiffness holds back.
const MAX_STIFF_STEPS: f64 = 1e7;
/// Steps that a run may need if a switch ends every second one.
const MAX_CHATTER: f64 = 1e8;
/// A run with no end gives up when this many more steps would overflow the time.
const STEPS_TO_OVERFLOW: f64 = 1024.0;

/// Refuses a fixed step with which `span` would take too long.
pub(super) fn check_fixed_steps<S: Scalar>(steps: &Steps<S>, span: S) -> Result<(), Error> {
    match steps.fixed_size().map(|h| (span / h).abs().to_f64()) {
        Some(count) if count > MAX_STEPS && span.is_finite() && steps.limit.is_none() => Err(Error::invalid(
            "the step",
            format!("the run would take {count:.1e} steps, and the limit is 1e13; give a larger one"),
        )),
        _ => Ok(()),
    }
}

pub(super) struct StepLimit<S> {
    /// The time at which the pace was last measured.
    measured_at: S,
    /// The steps since then that a switch has ended.
    switchovers: u64,
    last_switch: Option<usize>,
    pub notice: Option<Notice>,
}

impl<S: Scalar> StepLimit<S> {
    pub fn new(t0: S) -> Self {
        Self { measured_at: t0, switchovers: 0, last_switch: None, notice: None }
    }

    pub fn note_switchover(&mut self, switch: Option<usize>) {
        self.switchovers += 1;
        self.last_switch = switch.or(self.last_switch);
    }

    /// The number of steps up to which [`StepLimit::check`] has nothing to do, in a run with an end.
    pub fn next_check(&self, solver: &Solver<S>) -> u64 {
        solver.controller.steps().limit.unwrap_or(solver.work.steps.next_multiple_of(PACE_INTERVAL))
    }

    #[inline]
    pub fn check(&mut self, solver: &mut Solver<S>, end: S) -> Result<(), Cause> {
        let (taken, steps) = (solver.work.steps, solver.controller.steps());
        let mut limit = steps.limit;
        if !end.is_finite() {
            if !((solver.t.value.abs() + solver.controller.size()) * STEPS_TO_OVERFLOW).is_finite() {
                return Err(Cause::NoTerminalEvent);
            }
            limit = limit.or(Some(MAX_DOUBTFUL_STEPS as u64));
        }
        match limit {
            Some(limit) if taken >= limit => Err(Cause::TooManySteps(limit)),
            None if taken.is_multiple_of(PACE_INTERVAL) && steps.fixed_size().is_none() => self.check_pace(solver, end),
            _ => Ok(()),
        }
    }

    fn check_pace(&mut self, solver: &mut Solver<S>, end: S) -> Result<(), Cause> {
        if self.measured_at == solver.t.value {
            return Ok(());
        }
        let mean_step = solver.until(self.measured_at).to_f64().abs() / PACE_INTERVAL as f64;
        let ahead = solver.until(end).to_f64().abs() / mean_step;
        let is_controlled = solver.accuracy.tolerance().is_some() && !solver.method.is_gauss();
        let keeps_failing = solver.work.rejected * STEPS_TO_A_REJECTION > solver.work.steps;
        let limit = if keeps_failing { MAX_DOUBTFUL_STEPS } else { MAX_STEPS };
        let chatters = 2 * std::mem::take(&mut self.switchovers) > PACE_INTERVAL;
        let refusal = if solver.stepper.is_stiff() && ahead > MAX_STIFF_STEPS {
            Some(Cause::Stiff)
        } else if chatters && ahead > MAX_CHATTER {
            let last = solver.equations.held.as_ref().zip(self.last_switch);
            let place = last.map_or(String::new(), |(held, k)| format!(", last at {}", held.switching.name(k)));
            Some(Cause::Unresolved(format!(
                "the motion chatters{place}: a switch flips every {mean_step:.0e}, and the run would need {ahead:.0e} \
                 more steps; smooth the switch, as with tanh, or raise the limit on the steps"
            )))
        } else {
            (ahead > limit).then_some(Cause::TooManySteps(limit as u64))
        };
        if let Some(cause) = refusal {
            if !solver.try_absolute_tolerance(end) {
                return Err(cause);
            }
        } else if ahead > MANY_STEPS && is_controlled && self.notice.is_none() {
            let cause = if solver.work.jacobians > 0 {
                "the solution has a motion that is this fast, and no stiff method can step over it while it lasts"
            } else {
                "the solution has a motion that is this fast; gauss16 takes longer steps, and an \
                 atol ends one that dies away"
            };
            self.notice = Some(Notice::Slow { t: solver.t.value.to_f64(), steps: ahead, cause });
        }
        self.measured_at = solver.t.value;
        Ok(())
    }

    pub fn persist(&mut self, archive: &mut Archive<S>) {
        archive.real("milestone", &mut self.measured_at);
    }
}
