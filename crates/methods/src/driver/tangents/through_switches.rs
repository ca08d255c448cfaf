//! The jump of the tangents at a switch: the time at which it changes its branch moves, and the slopes differ meanwhile.

use std::sync::Arc;

use fparith::Scalar;

use super::Tangents;
use super::graze::{Surface, grazing, place_of_touch, touches};
use super::local::{Local, Shift, changes_of_levels};
use super::through_events::{agree, at_once};
use crate::driver::breakpoints::resolution;
use crate::driver::dense::DenseOutput;
use crate::driver::solver::Solver;
use crate::state::{largest, uneven};
use crate::system::{Change, Frozen, Setting};
use crate::tangent::Slopes;
use crate::{Cause, Error};

/// Slopes that differ by no more than so many rounding errors do not jump.
const ROUNDINGS: f64 = 64.0;
/// A level has passed its knot at a break if it was on the other side so many resolutions of the time before.
const JUST_BEFORE: f64 = 8.0;
/// A slide that seems to have ended more than this share of a step ago has ended by a jump instead.
const SLIGHTLY_LATE: f64 = 1e-3;

/// The run as it was before its switches settled.
pub(in crate::driver) struct Side<S> {
    setting: Setting,
    y: Vec<S>,
    /// Where the last step began.
    start: Vec<S>,
}

/// The surface on which a switch has its nearest knot.
struct Knot<S: Scalar> {
    frozen: Arc<Frozen<S>>,
    switch: usize,
}

impl<S: Scalar> Surface<S> for Knot<S> {
    fn height(&self, t: S, y: &[S]) -> S {
        let (level, knots) = (self.frozen.levels(t, y)[self.switch], self.frozen.switching.knots(self.switch));
        let heights = knots.around(knots.branch_of(level) & !1).into_iter().flatten().map(|knot| level - knot);
        heights.reduce(|a, b| if b.abs() < a.abs() { b } else { a }).unwrap_or(level)
    }

    fn change(&self, t: S, dt: S, y: &[S], direction: &[S]) -> S {
        self.frozen.changes_of_levels(t, dt, y, direction)[self.switch]
    }
}

/// Whether the rates at two sides differ by more than this `share` of themselves, or of the state over a step.
fn jump<S: Scalar>(run: &Solver<S>, one: &Local<S>, other: &Local<S>, share: S) -> bool {
    let size = |k: usize| {
        largest([one.rates[k], other.rates[k], one.y[k] / run.trial.span.h].into_iter().filter(|x| x.is_finite()))
    };
    (0..one.y.len()).any(|k| (one.rates[k] - other.rates[k]).abs() > share * size(k))
}

/// The motion at a point, if a switch were on another branch.
fn on_branch<'a, S: Scalar>(run: &'a Solver<S>, frozen: &Frozen<S>, (t, y): (S, &[S]), change: Change) -> Local<'a, S> {
    let setting = frozen.setting();
    frozen.change(t, y, &[change]);
    let local = Local::new(&run.equations, t, y);
    frozen.restore(&setting);
    local
}

impl<S: Scalar> Tangents<S> {
    /// The tangents after some changes in this order, from the branches that are held. With `have_sequel`, the slopes jump
    /// by what follows from them, as `mod(t, 8) < 1` does when `mod` starts again.
    fn after_changes(
        &self,
        run: &Solver<S>,
        frozen: &Arc<Frozen<S>>,
        changes: &mut dyn Iterator<Item = &Change>,
        (t, before): (S, &Side<S>),
        have_sequel: bool,
    ) -> Result<Vec<Shift<S>>, Cause> {
        let mut shifts: Vec<Shift<S>> = self.followers.iter().map(Shift::of).collect();
        for &change @ Change { switch, .. } in changes {
            let (mut here, knot) = (Local::new(&run.equations, t, &before.y), Knot { frozen: frozen.clone(), switch });
            let (beyond, rate) =
                (on_branch(run, frozen, (t, &before.y), change), knot.change(t, S::one(), &here.y, &here.rates));
            // One that leaves its knot has not come there in this step.
            let has_come = frozen.branches.get(switch).is_multiple_of(2);
            if have_sequel || jump(run, &here, &beyond, S::epsilon() * ROUNDINGS) || run.equations.mass.is_some() {
                if rate != S::zero() && !(has_come && touches(run, &knot, &here, &before.start)) {
                    for (follower, shift) in self.followers.iter().zip(&mut shifts) {
                        here.complete(follower, shift);
                        let apart =
                            changes_of_levels(frozen, (t, &here.y), (shift.delay, &shift.change), Some(follower));
                        shift.postpone(-apart[switch] / rate, &here.rates);
                    }
                } else if has_come && self.asked > 0 && (have_sequel || jump(run, &here, &beyond, S::epsilon().sqrt()))
                {
                    return Err(grazing(&frozen.switching.name(switch)));
                }
            }
            frozen.change(t, &before.y, &[change]);
        }
        Ok(shifts)
    }

    /// Takes them across the knots of some switches, which have settled since `before`.
    fn cross(
        &mut self,
        run: &Solver<S>,
        frozen: &Arc<Frozen<S>>,
        changes: &[Change],
        at: (S, &Side<S>),
    ) -> Result<(), Cause> {
        let (after, before) = (frozen.setting(), &at.1.setting);
        // A slide ends where the slopes of both sides are the same, and where one begins they are kept on its surface.
        let is_crossing = |change: &&Change| {
            let slides = |setting: &Setting| setting.sliding.contains(&(change.switch as u64));
            !slides(before) && !slides(&after) && before.branches[change.switch] != after.branches[change.switch]
        };
        let crossing: Vec<Change> = changes.iter().filter(is_crossing).copied().collect();
        if crossing.is_empty() {
            return Ok(());
        }
        frozen.restore(before);
        frozen.change(at.0, &at.1.y, &crossing);
        let changed = Local::new(&run.equations, at.0, &at.1.y);
        frozen.restore(&after);
        let have_sequel = jump(run, &changed, &Local::new(&run.equations, at.0, &at.1.y), S::epsilon().sqrt());
        let in_order = |changes: &mut dyn Iterator<Item = &Change>| {
            frozen.restore(before);
            let shifts = self.after_changes(run, frozen, changes, at, have_sequel);
            frozen.restore(&after);
            shifts
        };
        let shifts = in_order(&mut crossing.iter())?;
        if crossing.len() > 1 {
            let (reversed, asked) = (in_order(&mut crossing.iter().rev())?, self.asked);
            if !agree(&shifts[..asked], &reversed[..asked], &Local::of_settled(run).rates) {
                return Err(at_once(
                    &crossing.iter().map(|change| frozen.switching.name(change.switch)).collect::<Vec<_>>(),
                ));
            }
        }
        shifts.into_iter().zip(&mut self.followers).for_each(|(shift, follower)| shift.give_to(follower));
        Ok(())
    }

    /// A slide is seen to end a little late. That changes the state only by the square of the lateness, but the tangents in
    /// proportion; so they get what they would have gained meanwhile.
    fn make_up_for_late_release(&mut self, run: &Solver<S>, frozen: &Frozen<S>, t: S, before: &Side<S>) {
        let (after, y) = (frozen.setting(), &before.y);
        let gap = |slopes: &dyn Fn() -> Vec<S>| -> Vec<S> {
            frozen.restore(&before.setting);
            let sliding = slopes();
            frozen.restore(&after);
            slopes().into_iter().zip(sliding).map(|(free, sliding)| free - sliding).collect()
        };
        let (excess, rates) = (gap(&|| Local::new(&run.equations, t, y).rates), Local::new(&run.equations, t, y).rates);
        let k = (0..y.len()).fold(0, |most, k| if excess[k].abs() > excess[most].abs() { k } else { most });
        let of_motion = Slopes::new(&run.equations, None);
        let lateness = excess[k] / gap(&|| of_motion.along(t, S::one(), y, &rates))[k];
        for follower in self.followers.iter_mut().filter(|_| lateness.abs() < run.trial.span.h.abs() * SLIGHTLY_LATE) {
            let missed = gap(&|| follower.slopes.along(t, follower.delay, y, &follower.state.y));
            missed.into_iter().enumerate().for_each(|(k, slope)| follower.state.add(k, slope * lateness));
        }
    }

    /// A motion that starts on a knot has no derivative by what moves it off; unless both sides are the same, or lead back.
    fn check_knots(&mut self, run: &Solver<S>, frozen: &Arc<Frozen<S>>, t: S, y: &[S]) -> Result<(), Cause> {
        let on_knot = (0..frozen.switching.count()).filter(|&k| frozen.branches.get(k) % 2 == 1);
        let on_knot: Vec<usize> = on_knot.collect();
        for n in (0..self.followers.len()).filter(|_| !on_knot.is_empty()) {
            let (follower, mut shift) = (&self.followers[n], Shift::of(&self.followers[n]));
            let size = largest(shift.change.iter().copied());
            let scattered: Vec<S> = (0..y.len()).map(|k| S::of(size * uneven(k, 0))).collect();
            let usual = frozen.changes_of_levels(t, S::zero(), y, &scattered);
            let apart = changes_of_levels(frozen, (t, y), (shift.delay, &shift.change), Some(follower));
            for &switch in on_knot.iter().filter(|&&k| apart[k].abs() > usual[k].abs() * S::epsilon().sqrt()) {
                let knot = frozen.branches.get(switch);
                let [below, above] =
                    [knot - 1, knot + 1].map(|branch| on_branch(run, frozen, (t, y), Change { switch, branch }));
                let [rise, fall] =
                    [&below, &above].map(|side| frozen.changes_of_levels(t, S::one(), y, &side.rates)[switch]);
                if rise * run.direction > S::zero() && fall * run.direction < S::zero() {
                    let share = apart[switch] / (rise - fall);
                    (0..y.len()).for_each(|k| shift.change[k] += share * (above.rates[k] - below.rates[k]));
                } else if n < self.asked && jump(run, &below, &above, S::epsilon().sqrt()) {
                    return Err(Cause::NoDerivative(format!(
                        "the motion starts right on {}, and {} decides on which side; start a little beside it",
                        frozen.switching.name(switch),
                        follower.name
                    )));
                }
            }
            shift.give_to(&mut self.followers[n]);
        }
        Ok(())
    }
}

impl<S: Scalar> Solver<S> {
    /// How it stands at the state `y`, if it has both tangents and switches.
    #[inline]
    pub(in crate::driver) fn side(&self, y: impl FnOnce() -> Vec<S>) -> Option<Side<S>> {
        let frozen = self.equations.held.as_ref().filter(|_| self.tangents.is_some())?;
        Some(Side { setting: frozen.setting(), y: y(), start: self.to_outer(&self.trial.end).y })
    }

    fn with_switches(
        &mut self,
        work: impl FnOnce(&mut Tangents<S>, &Self, &Arc<Frozen<S>>) -> Result<(), Cause>,
    ) -> Result<(), Error> {
        let Some(frozen) = self.equations.held.clone() else { return Ok(()) };
        self.with_tangents(|tangents, run| work(tangents, run, &frozen))
            .unwrap_or(Ok(()))
            .map_err(|cause| self.failure(cause))
    }

    /// After a switchover with these `changes`. There are none if a level has left its branch by a jump.
    #[inline(never)]
    pub(in crate::driver) fn pass_switches(&mut self, before: &Side<S>, changes: &[Change]) -> Result<(), Error> {
        self.with_switches(|tangents, run, frozen| {
            let (t, after) = (run.t.value, frozen.setting());
            if let Some(switch) = (0..after.branches.len())
                .find(|&k| changes.is_empty() && after.branches[k] != before.setting.branches[k])
            {
                let change = Change { switch, branch: before.setting.branches[switch] };
                if jump(
                    run,
                    &Local::of_settled(run),
                    &on_branch(run, frozen, (t, &before.y), change),
                    S::epsilon().sqrt(),
                ) {
                    let problem = "itself jumps, so nothing tells how its time moves; write it without that jump";
                    return Err(Cause::NoDerivative(format!(
                        "the argument of {} {problem}",
                        frozen.switching.name(switch)
                    )));
                }
            }
            if before.setting.sliding.len() > after.sliding.len() {
                tangents.make_up_for_late_release(run, frozen, t, before);
            }
            tangents.cross(run, frozen, changes, (t, before))
        })
    }

    /// After the switches have started afresh, at the time `t` just past a break or an event.
    #[inline(never)]
    pub(in crate::driver) fn pass_fresh_switches(&mut self, before: &Side<S>, t: S) -> Result<(), Error> {
        self.park_tangents();
        self.with_switches(|tangents, run, frozen| {
            let (after, earlier) =
                (frozen.setting(), frozen.levels(t - resolution(t) * JUST_BEFORE * run.direction, &before.y));
            let old = |k: usize| before.setting.branches[k];
            let is_timed = |&k: &usize| {
                after.branches[k] != old(k) && old(k) % 2 == 0 && frozen.branch_of(k, earlier[k]) == old(k)
            };
            let timed =
                (0..earlier.len()).filter(is_timed).map(|switch| Change { switch, branch: after.branches[switch] });
            let timed: Vec<Change> = timed.collect();
            if !timed.is_empty() {
                let mut setting = after.clone();
                timed.iter().for_each(|change| setting.branches[change.switch] = old(change.switch));
                tangents.cross(
                    run,
                    frozen,
                    &timed,
                    (t, &Side { setting, y: before.y.clone(), start: before.start.clone() }),
                )?;
            }
            tangents.check_knots(run, frozen, t, &before.y)
        })
    }

    /// As [`Solver::check_near_event`], for a switch.
    #[inline(never)]
    pub(in crate::driver) fn check_near_switch(
        &mut self,
        dense: &mut DenseOutput<S>,
        switch: usize,
        near: [S; 2],
    ) -> Result<(), Error> {
        let is_asked = self.tangents.as_ref().is_some_and(|tangents| tangents.asked > 0);
        let Some(frozen) =
            self.equations.held.clone().filter(|frozen| is_asked && frozen.branches.get(switch) % 2 == 0)
        else {
            return Ok(());
        };
        let knot = Knot { frozen: frozen.clone(), switch };
        let Some((t, y)) = place_of_touch(self, dense, &knot, near) else { return Ok(()) };
        let is_above = knot.height(self.t.value, &self.to_outer(&self.state).y) > S::zero();
        let (held, last) = (frozen.branches.get(switch), 2 * frozen.switching.knots(switch).count());
        let branch = if (is_above && held > 0) || held == last { held - 2 } else { held + 2 };
        let beyond = on_branch(self, &frozen, (t, &y), Change { switch, branch });
        match jump(self, &Local::new(&self.equations, t, &y), &beyond, S::epsilon().sqrt()) {
            true => Err(self.failure(grazing(&format!("{} at t = {t}", frozen.switching.name(switch))))),
            false => Ok(()),
        }
    }
}
