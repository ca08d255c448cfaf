//! Notes when a method that is not made for stiffness meets it, and gives an automatic run an implicit one.

use fparith::Scalar;

use super::solver::Solver;
use super::stiffness_probe;
use crate::archive::Archive;
use crate::method::Ladder;
use crate::stepper::Span;
use crate::{Cause, Notice};

/// The step with which a rescued run goes on, as a share of the time elapsed.
const RESCUED_STEP: f64 = 1e-6;
/// Gauss's steps are probed once in so many. A small system at round-off accuracy waits longer: its steps cost next to
/// nothing, and a run that ends soon keeps its last digits.
const PROBE_INTERVAL: u64 = 16;
const PATIENT_PROBE_INTERVAL: u64 = 128;
/// As the run goes on, they become rarer.
const PROBES_IN_A_RUN: u64 = 16;
const LONGEST_PROBE_INTERVAL: u64 = 1024;
const LARGE: usize = 64;
/// A system of this size starts with Radau if the run lasts so many times as long as its fastest decay.
const VERY_LARGE: usize = 2000;
const PLAINLY_STIFF: f64 = 1e4;
/// A rest between two pulses looks stiff too. So a sign of it must last for so many probes, which then come as many
/// times more often.
const SIGNS: u64 = 8;
/// Gauss's iteration converges briskly at this product of the step with the largest eigenvalue.
const BRISK: f64 = 2.0;
/// The share of an attempt with no result that is tried next.
const USUAL_RETRY: f64 = 0.5;

/// The method in use, in the order in which a run goes through them.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Gauss,
    Explicit,
    Stiff,
}

pub(super) struct Stiffness<S> {
    /// If the method was left to us, and may change.
    ladder: Option<Box<Ladder<S>>>,
    stage: Stage,
    /// When stiffness was met.
    since: Option<f64>,
    probe_interval: u64,
    /// The probes in a row that have found it.
    signs: u64,
}

impl<S: Scalar> Stiffness<S> {
    pub fn new(ladder: Option<Ladder<S>>, solver: &Solver<S>) -> Self {
        let is_patient = solver.equations.dimension < LARGE && solver.accuracy.tolerance().is_none();
        Self {
            stage: if ladder.as_ref().is_some_and(|ladder| ladder.gauss.is_some()) {
                Stage::Gauss
            } else {
                Stage::Explicit
            },
            ladder: ladder.map(Box::new),
            since: None,
            signs: 0,
            probe_interval: if is_patient { PATIENT_PROBE_INTERVAL } else { PROBE_INTERVAL },
        }
    }

    pub fn is_automatic(&self) -> bool {
        self.ladder.is_some()
    }

    /// Before the first step of a run that has this `room`: says whether it has changed the method. To find out by
    /// steps of Gauss would take a large system many times as long as Radau needs for the whole run.
    #[inline(never)]
    pub fn foresee(&mut self, solver: &mut Solver<S>, room: Span<S>) -> bool {
        let is_plain = self.is_automatic()
            && self.since.is_none()
            && solver.equations.dimension >= VERY_LARGE
            && stiffness_probe::fastest_decay(solver, room.first) * room.h.to_f64() >= PLAINLY_STIFF;
        let has_changed = is_plain && self.go_to(Stage::Stiff, solver);
        self.since = self.since.or(has_changed.then(|| solver.t.value.to_f64()));
        has_changed
    }

    /// Looks at the step that has just been committed, and says whether it has changed the method.
    #[inline(always)]
    pub fn watch(&mut self, solver: &mut Solver<S>) -> bool {
        let is_stiff = match self.stage {
            _ if self.since.is_some() => false,
            Stage::Gauss => {
                (self.signs > 0 || solver.work.steps & (self.probe_interval - 1) == 0) && self.probe(solver)
            }
            _ => solver.stepper.is_stiff(),
        };
        is_stiff && self.meet(solver)
    }

    #[inline(never)]
    fn probe(&mut self, solver: &mut Solver<S>) -> bool {
        // An event or a switch may have cut the step short, or changed the state.
        let is_whole = solver.t == solver.trial.end_time && solver.trial.reached.is_none();
        let (steps, least) = (solver.work.steps, self.probe_interval);
        let interval = if self.signs > 0 {
            least / SIGNS
        } else {
            (steps / PROBES_IN_A_RUN).next_power_of_two().clamp(least, LONGEST_PROBE_INTERVAL)
        };
        if is_whole && steps.is_multiple_of(interval) {
            self.signs = if stiffness_probe::holds_back_steps(solver) { self.signs + 1 } else { 0 };
        }
        self.signs >= SIGNS
    }

    /// The share of an attempt to try next, after it gave no result. On a large stiff system, Gauss would spend longer
    /// on halving its way down than Radau then needs for the whole run.
    #[inline(never)]
    pub fn share_to_retry(&self, solver: &Solver<S>, cause: &Cause) -> f64 {
        if self.stage != Stage::Gauss || *cause != Cause::Diverged || solver.equations.dimension < LARGE {
            return USUAL_RETRY;
        }
        let share = BRISK / stiffness_probe::stiffness(solver, solver.trial.span.first, solver.trial.span.h);
        if share.is_normal() { share.min(USUAL_RETRY) } else { USUAL_RETRY }
    }

    /// For an explicit step that has shrunk to nothing: changes the method if stiffness is the cause, and says whether
    /// it has.
    pub fn rescue(&mut self, solver: &mut Solver<S>) -> bool {
        let has_changed =
            self.is_automatic() && self.since.is_none() && solver.stepper.is_on_the_edge() && self.meet(solver);
        if has_changed {
            start_over(solver);
        }
        has_changed
    }

    /// The same for a step of Gauss, whatever the cause. A tolerance can pass what round-off accuracy cannot, such as a
    /// start that is infinitely stiff.
    pub fn give_up_gauss(&mut self, solver: &mut Solver<S>) -> bool {
        let has_changed = self.stage == Stage::Gauss && self.go_to(Stage::Explicit, solver);
        if has_changed {
            start_over(solver);
        }
        has_changed
    }

    #[inline(never)]
    fn meet(&mut self, solver: &mut Solver<S>) -> bool {
        self.since = Some(solver.t.value.to_f64());
        solver.controller.forget();
        // A system too large for the stiff method goes on with the explicit one.
        self.go_to(Stage::Stiff, solver) || (self.stage == Stage::Gauss && self.go_to(Stage::Explicit, solver))
    }

    /// Says whether it is there.
    fn go_to(&mut self, stage: Stage, solver: &mut Solver<S>) -> bool {
        let choice = self.ladder.as_deref().and_then(|ladder| match stage {
            Stage::Gauss => ladder.gauss.as_ref(),
            Stage::Explicit => Some(&ladder.explicit),
            Stage::Stiff => Some(&ladder.stiff),
        });
        if stage != self.stage && choice.is_some_and(|choice| solver.change_method(choice).is_ok()) {
            self.stage = stage;
        }
        self.stage == stage
    }

    pub fn notice(&self) -> Option<Notice> {
        self.since.map(if self.stage == Stage::Stiff { Notice::Switched } else { Notice::Stiff })
    }

    /// It must come before the solver's history, whose fields depend on the method. One number tells all: the time of
    /// stiffness; or else NaN, as in the first release, unless the run is still with Gauss.
    pub fn persist(&mut self, solver: &mut Solver<S>, archive: &mut Archive<S>) {
        const WITH_GAUSS: f64 = f64::NEG_INFINITY;
        let mut since = self.since.unwrap_or(if self.stage == Stage::Gauss { WITH_GAUSS } else { f64::NAN });
        archive.float("stiff_since", &mut since);
        self.since = since.is_finite().then_some(since);
        if archive.is_loading() {
            let is_there = match since {
                WITH_GAUSS => self.go_to(Stage::Gauss, solver),
                _ => (since.is_finite() && self.go_to(Stage::Stiff, solver)) || self.go_to(Stage::Explicit, solver),
            };
            archive.require(is_there);
            self.signs = 0;
        }
    }

    /// The field that the first release did not have.
    pub fn persist_signs(&mut self, archive: &mut Archive<S>) {
        archive.count("stiff_signs", &mut self.signs);
    }
}

fn start_over<S: Scalar>(solver: &mut Solver<S>) {
    let elapsed = solver.until(solver.t0).abs();
    solver
        .controller
        .start_over(if elapsed > S::zero() { elapsed } else { S::of(solver.controller.gauge.longest) } * RESCUED_STEP);
}
