//! The switches of a run whose steps adapt. Each is held on its branch for a whole step. A step in which one leaves its
//! branch ends there, unreported, and the method starts afresh.

mod search;
mod settle;
mod twins;

use std::sync::Arc;

use fparith::Scalar;

use super::Cut;
use super::solver::Solver;
use crate::archive::Archive;
use crate::state::State;
use crate::system::{Change, Frozen};
use crate::{Cause, Error};

/// So many switchings in a row, and two more for each switch, may come with no time between them.
const MAX_STALLS: u64 = 200;
/// After so many, the step may just be too long for its interpolant to show what happens at its start.
const SUSPECT_STALLS: u64 = 4;
/// This share of a step has enough stages in it. A step that is taken again goes this much further than the switch.
const SAMPLED: f64 = 0.5;
const PAST_SWITCH: f64 = 1.2;

/// The first place in a step at which switches leave their branches.
pub(super) struct Switchover<S> {
    /// The fraction of the step, as found on the interpolant.
    pub theta: S,
    pub cut: Cut<S>,
    changes: Vec<Change>,
    /// Whether the place may be an error of the interpolant: it is very early, and a level has started on its knot.
    is_blurred: bool,
}

impl<S> Switchover<S> {
    /// The first that passes a knot, and does not just jump.
    pub fn first_switch(&self) -> Option<usize> {
        self.changes.first().map(|change| change.switch)
    }
}

/// What the search of a step has learnt.
#[derive(Default)]
struct Searched {
    /// The switches that were clearly inside their branches at its start.
    inside: Vec<usize>,
    duration: f64,
    /// Whether time goes on in it, with no switching.
    is_calm: bool,
    /// A switch that has come very close to a knot and turned back, and at which fraction of the step.
    near_miss: Option<(usize, f64)>,
}

pub(super) struct Switches<S: Scalar> {
    frozen: Arc<Frozen<S>>,
    /// Whether a branch may end at its knot, as a root does, and so is not smooth beyond.
    may_end: bool,
    /// How far each level may lie outside its branch, since a root is found only so well. It is 0 once it is inside.
    slack: Vec<S>,
    /// The switchings in a row with no time between them, and whether the motion was put to rest in them.
    stalls: u64,
    has_rested: bool,
    /// How long the next window of the levels may last.
    duration: f64,
    searched: Searched,
}

impl<S: Scalar> Switches<S> {
    pub fn new(solver: &Solver<S>) -> Option<Self> {
        let frozen = solver.equations.held.clone()?;
        Some(Self {
            slack: vec![S::zero(); frozen.switching.count()],
            frozen,
            may_end: solver.equations.may_have_kinks(),
            stalls: 0,
            has_rested: false,
            duration: f64::INFINITY,
            searched: Searched::default(),
        })
    }

    /// How far a level lies inside the branch of its switch; negative outside.
    fn depth(&self, switch: usize, level: S) -> S {
        let (knots, branch) = (self.frozen.switching.knots(switch), self.frozen.branches.get(switch));
        if level.to_f64().is_nan() {
            return S::of(if branch == 1 { 0.0 } else { f64::NEG_INFINITY });
        } else if let Some(knot) = knots.get(branch / 2).filter(|_| branch % 2 == 1) {
            return -(level - knot).abs();
        }
        let [below, above] = knots.around(branch);
        let (from_below, from_above) = (below.map(|knot| level - knot), above.map(|knot| knot - level));
        from_below.into_iter().chain(from_above).reduce(S::min).unwrap_or(level)
    }

    fn has_stalled(&self, times: u64) -> bool {
        self.stalls > times + 2 * self.slack.len() as u64
    }

    /// The share of its step to try in place of one that is left so early that it may have seen nothing of the part
    /// that holds.
    pub fn share_to_retry(&self, over: &Switchover<S>, solver: &Solver<S>) -> Option<f64> {
        let (theta, trial) = (over.theta.to_f64(), &solver.trial);
        let is_brief = solver.controller.gauge.is_brief(trial.span.h * theta);
        let may_be_short = solver.controller.steps().smallest.is_none_or(|least| trial.span.h.abs() * theta >= least);
        let is_doubtful = (self.may_end && theta < SAMPLED) || (over.is_blurred && may_be_short);
        (is_doubtful && !is_brief && !trial.is_straight).then_some(theta * PAST_SWITCH)
    }

    /// Goes on from a switchover, to which the solver has come after a step of this size.
    pub fn switch_over(&mut self, over: Switchover<S>, size: S, solver: &mut Solver<S>) -> Result<(), Error> {
        let is_stalled = solver.controller.gauge.is_brief(size);
        (self.stalls, self.has_rested) = if is_stalled { (self.stalls + 1, self.has_rested) } else { (0, false) };
        let before = solver.side(|| over.cut.state.y.clone());
        solver.jump(&over.cut.state);
        if self.has_stalled(MAX_STALLS) {
            self.stalls = 0;
            let problem = "it switches ever faster, and time cannot go on; smooth the switch, as with tanh";
            return Err(self.refuse(solver, over.changes.iter().map(|change| change.switch), problem));
        } else if self.has_stalled(SUSPECT_STALLS) {
            // A motion that has spiralled into a point is at rest there, unless something drives it out again.
            let rest = solver.point_of_rest(&over.cut.state.y);
            if rest != over.cut.state.y && !std::mem::replace(&mut self.has_rested, true) {
                self.stalls = 0;
                solver.jump(&State::new(&rest));
                return Ok(());
            }
            solver.controller.be_brief();
        }
        self.settle(solver.t.value, &over.changes, solver)?;
        before.map_or(Ok(()), |before| solver.pass_switches(&before, &over.changes))
    }

    /// That of the last search.
    pub fn near_miss(&self) -> Option<(usize, f64)> {
        self.searched.near_miss
    }

    fn refuse(&self, solver: &Solver<S>, switches: impl Iterator<Item = usize>, problem: &str) -> Error {
        const NAMED: usize = 4;
        let mut names: Vec<String> = switches.take(NAMED + 1).map(|k| self.frozen.switching.name(k)).collect();
        names.iter_mut().skip(NAMED).for_each(|name| *name = "more".into());
        solver.failure(Cause::Unresolved(format!("the motion is caught at {}: {problem}", names.join(" and "))))
    }

    pub fn persist(&mut self, archive: &mut Archive<S>) {
        let mut setting = self.frozen.setting();
        archive.counts("branches", &mut setting.branches);
        archive.counts("sliding", &mut setting.sliding);
        archive.counts("twins", &mut setting.twins);
        archive.require(self.frozen.restore(&setting));
        archive.reals("slack", &mut self.slack);
        archive.float("window", &mut self.duration);
        archive.flag("rested", &mut self.has_rested);
        archive.count("stalls", &mut self.stalls);
    }
}
