//! Chooses the branches with which the motion goes on: after a switchover, and whenever the method starts afresh.

use fparith::Scalar;

use super::Switches;
use crate::Error;
use crate::driver::solver::Solver;
use crate::linear::make_consistent;
use crate::state::{State, uneven};
use crate::system::{Change, Masses};

/// Each surface that is slid along costs an evaluation more at every stage.
const MAX_SLIDING: usize = 32;
/// Jumps add up if they do so to so many rounding errors.
const ROUNDINGS: f64 = 1e4;

pub(super) const AMBIGUOUS: &str =
    "it would slide along them all at once, and the equations do not say how; smooth one, as with tanh";

/// A switch that has come to a knot, and the branch on the other side of it.
#[derive(Clone, Copy)]
struct Arrival {
    switch: usize,
    onward: u64,
    back: u64,
}

/// A switch that was slid along before a switchover, and its level then.
struct Slide<S> {
    switch: usize,
    level: S,
}

impl<S: Scalar> Switches<S> {
    /// After a jump of the state or of the equations, at the time `t`.
    pub fn start_afresh(&mut self, t: S, solver: &mut Solver<S>) -> Result<(), Error> {
        // What still belongs on its surface comes back to it at once.
        self.frozen.set_sliding(Vec::new());
        self.frozen.twins().into_iter().for_each(|twin| self.slack[twin.switch] = S::zero());
        self.frozen.set_twins(Vec::new());
        // Here, a level that is exactly on its knot has the branch of the knot.
        for (k, level) in self.frozen.levels(t, &solver.to_outer(&solver.state).y).into_iter().enumerate() {
            if self.frozen.branch_of(k, level) % 2 == 1 {
                self.hold(k, self.frozen.branch_of(k, level));
            }
        }
        self.settle(t, &[], solver)
    }

    #[inline(never)]
    pub(super) fn settle(&mut self, t: S, changes: &[Change], solver: &mut Solver<S>) -> Result<(), Error> {
        let (frozen, mut y) = (self.frozen.clone(), solver.to_outer(&solver.state).y);
        let (mut sliding, mut arrivals) = (frozen.sliding(), Vec::new());
        let before = frozen.levels(t, &y);
        let slid = sliding.iter().map(|&switch| Slide { switch, level: before[switch] }).collect::<Vec<_>>();
        for &Change { switch, branch } in changes {
            let old = frozen.branches.get(switch);
            if branch % 2 == 0 && !sliding.contains(&switch) {
                arrivals.push(Arrival {
                    switch,
                    onward: branch,
                    back: if branch > old { branch - 2 } else { branch + 2 },
                });
            }
            sliding.retain(|&other| other != switch);
            self.hold(switch, branch);
            self.part_twins(switch, branch > old);
        }
        frozen.set_sliding(sliding);
        self.allow_for(&before, changes.iter().map(|change| change.switch));
        self.follow_levels(t, &y, changes);
        self.end_jumped_slides(t, &y, &slid, changes);
        if solver.equations.mass.is_some() {
            let given = y.clone();
            // An algebraic unknown may jump, and take other levels with it.
            for _ in 0..=self.slack.len() {
                solver.equations.checked(make_consistent(&solver.equations, t, &mut y))?;
                if !self.follow_levels(t, &y, changes) {
                    break;
                }
            }
            if y != given {
                solver.jump(&State::new(&y));
            }
            let has_rate = self.have_rates(t, &y, solver);
            arrivals.retain(|arrival| has_rate[arrival.switch]);
        }
        self.find_twins(t, &y, solver);
        self.release(t, &y, solver.direction, changes);
        self.turn_back_or_slide(t, &y, arrivals, changes, solver)?;
        self.end_jumped_slides(t, &y, &slid, changes);
        self.find_twins(t, &y, solver);
        solver.is_afresh = false;
        self.check_bystanders(t, &y, solver)
    }

    /// Ends each slide whose surface has jumped away with another switch, as a thermostat's does with its set point.
    fn end_jumped_slides(&mut self, t: S, y: &[S], slid: &[Slide<S>], changes: &[Change]) {
        for _ in slid {
            let (levels, mut sliding) = (self.frozen.levels(t, y), self.frozen.sliding());
            let count = sliding.len();
            sliding.retain(|&k| !slid.iter().any(|slide| slide.switch == k && slide.level != levels[k]));
            if sliding.len() == count {
                return;
            }
            self.frozen.set_sliding(sliding);
            self.follow_levels(t, y, changes);
        }
    }

    /// With a mass matrix: whether the right-hand side tells the rate of each level. It does for one that reads only
    /// unknowns whose derivatives stand alone.
    fn have_rates(&self, t: S, y: &[S], solver: &Solver<S>) -> Vec<bool> {
        let masses = Masses::new(&solver.equations);
        let others: Vec<S> =
            (0..y.len()).map(|k| S::of(if masses.of(k) == Some(1.0) { 0.0 } else { uneven(k, 0) })).collect();
        self.frozen.rates(t, y, &others, false).into_iter().map(|rate| rate == S::zero()).collect()
    }

    /// Sends the twins of a switch to the side to which it goes; and forgets it, if it is one itself.
    fn part_twins(&self, switch: usize, rises: bool) {
        let mut twins = self.frozen.twins();
        for Change { switch, branch } in twins.iter().filter(|twin| twin.of == switch).map(|twin| twin.beside(rises)) {
            self.hold(switch, branch);
        }
        twins.retain(|twin| twin.of != switch && twin.switch != switch);
        self.frozen.set_twins(twins);
    }

    fn hold(&self, switch: usize, branch: u64) {
        self.frozen.branches.set(switch, branch);
    }

    /// Gives some switches the slack to be at these `levels`, which are from before any jump with another switch.
    fn allow_for(&mut self, levels: &[S], switches: impl Iterator<Item = usize>) {
        for k in switches {
            let outside = -self.depth(k, levels[k]);
            self.slack[k] = if outside.is_finite() { outside.max(S::zero()) } else { S::zero() };
        }
    }

    /// Moves each switch to the branch that its level is on, until no level jumps any more; and says if any moved.
    fn follow_levels(&mut self, t: S, y: &[S], changes: &[Change]) -> bool {
        let (mut is_sliding, mut has_changed) = (vec![false; self.slack.len()], vec![false; self.slack.len()]);
        self.frozen.sliding().into_iter().for_each(|k| is_sliding[k] = true);
        changes.iter().for_each(|change| has_changed[change.switch] = true);
        for round in 0..=self.slack.len() {
            let (mut has_moved, mut flat) = (false, None);
            for (k, level) in self.frozen.levels(t, y).into_iter().enumerate().filter(|&(k, _)| !is_sliding[k]) {
                let branch = self.frozen.branch_of(k, level);
                // One that is only passing its knot must not stop on it, where `sign` has a third value.
                let is_on_knot =
                    branch % 2 == 1 && !has_changed[k] && flat.get_or_insert_with(|| self.frozen.flat_levels(t, y))[k];
                if branch != self.frozen.branches.get(k) && (is_on_knot || self.depth(k, level) < -self.slack[k]) {
                    self.hold(k, branch);
                    (self.slack[k], has_moved) = (S::zero(), true);
                }
            }
            if !has_moved {
                return round > 0;
            }
        }
        true
    }

    /// The rates of the levels as the run goes on, with the present branches.
    fn rates(&self, t: S, y: &[S], solver: &Solver<S>) -> Vec<S> {
        let slopes = solver.slope_at(t, y);
        let rates = self.frozen.rates(t, y, &slopes[solver.equations.main_part()], true);
        rates.into_iter().map(|rate| rate * solver.direction).collect()
    }

    fn turn_back_or_slide(
        &mut self,
        t: S,
        y: &[S],
        mut arrivals: Vec<Arrival>,
        changes: &[Change],
        solver: &Solver<S>,
    ) -> Result<(), Error> {
        // A change of another switch may have moved one on.
        arrivals.retain(|arrival| self.frozen.branches.get(arrival.switch) == arrival.onward);
        if arrivals.is_empty() {
            return Ok(());
        }
        let onward =
            |arrival: &Arrival, rates: &[S]| rates[arrival.switch] * (arrival.onward as f64 - arrival.back as f64);
        let (rates, levels) = (self.rates(t, y, solver), self.frozen.levels(t, y));
        for &Arrival { switch, .. } in arrivals.iter().filter(|arrival| rates[arrival.switch] == S::zero()) {
            // A level that has come to rest on a knot, as `max(x, 0)` does, has the branch of the knot.
            let branch = self.frozen.branch_of(switch, levels[switch]);
            if branch % 2 == 1 && changes.len() > 1 && self.frozen.flat_levels(t, y)[switch] {
                self.hold(switch, branch);
            }
        }
        arrivals.retain(|arrival| onward(arrival, &rates) < S::zero());
        if arrivals.is_empty() {
            return Ok(());
        }
        let back: Vec<Change> =
            arrivals.iter().map(|&Arrival { switch, back, .. }| Change { switch, branch: back }).collect();
        self.frozen.change(t, y, &back);
        let mut rates = self.rates(t, y, solver);
        for arrival in &arrivals {
            let is_twin = self.frozen.twins().iter().any(|twin| twin.switch == arrival.switch);
            if onward(arrival, &rates) > S::zero() && !is_twin {
                self.frozen.change(t, y, &[Change { switch: arrival.switch, branch: arrival.onward }]);
                if onward(arrival, &self.rates(t, y, solver)) < S::zero() {
                    self.slide(t, y, arrival, solver)?;
                    self.find_twins(t, y, solver);
                }
                rates = self.rates(t, y, solver);
            }
        }
        self.allow_for(&levels, arrivals.iter().map(|arrival| arrival.switch));
        self.find_twins(t, y, solver);
        self.follow_levels(t, y, changes);
        self.release(t, y, solver.direction, changes);
        Ok(())
    }

    fn slide(&self, t: S, y: &[S], arrival: &Arrival, solver: &Solver<S>) -> Result<(), Error> {
        let sliding = [self.frozen.sliding(), vec![arrival.switch]].concat();
        self.frozen.change(t, y, &[Change { switch: arrival.switch, branch: arrival.onward.midpoint(arrival.back) }]);
        let (mixture, above) = (self.frozen.mixture(t, y, &sliding), self.frozen.corner(t, y, &sliding, |_| true));
        let adds_up = |k: usize| {
            let parts = || mixture.jumps.iter().map(|jump| jump[k]).chain([mixture.below[k], -above[k]]);
            let [sum, size] = parts().fold([S::zero(); 2], |[sum, size], part| [sum + part, size + part.abs()]);
            sum.abs() <= size * S::epsilon() * ROUNDINGS
        };
        let masses = Masses::new(&solver.equations);
        let moves_a_constraint =
            |k: usize| masses.of(k).is_none() && mixture.jumps.iter().any(|jump| jump[k] != S::zero());
        let problem = if (0..above.len()).any(moves_a_constraint) {
            "it would slide along it, which an algebraic equation cannot follow; smooth it, as with tanh"
        } else if !self.frozen.switching.can_slide(arrival.switch) {
            "it would slide along it, but a condition there tests what is zero on one whole side; test its argument"
        } else if sliding.len() > MAX_SLIDING {
            &format!("it would slide along more than {MAX_SLIDING} surfaces at once; smooth them, as with tanh")
        } else if mixture.shares.is_none() || !(0..above.len()).all(adds_up) {
            AMBIGUOUS
        } else {
            self.frozen.set_sliding(sliding);
            return Ok(());
        };
        Err(self.refuse(solver, sliding.into_iter(), problem))
    }

    /// Ends each slide that the other switches have put an end to, the furthest out first.
    fn release(&mut self, t: S, y: &[S], direction: S, changes: &[Change]) {
        loop {
            let mut sliding = self.frozen.sliding();
            if sliding.is_empty() {
                return;
            }
            let mixture = self.frozen.mixture(t, y, &sliding);
            let share = |j: usize| mixture.shares.as_ref().map_or(-S::one(), |shares| shares[j]);
            let attracts = |j: usize| mixture.effects[j * sliding.len() + j] * direction < S::zero();
            let excess = |j: usize| if attracts(j) { (share(j) - 0.5).abs().to_f64() - 0.5 } else { f64::INFINITY };
            let worst = (0..sliding.len()).fold(0, |worst, j| if excess(j) > excess(worst) { j } else { worst });
            if excess(worst) <= 0.0 {
                return;
            }
            let rises = (share(worst) > S::of(0.5)) == (attracts(worst) || mixture.shares.is_none());
            let switch = sliding.remove(worst);
            let knot = self.frozen.branches.get(switch);
            self.hold(switch, if rises { knot + 1 } else { knot - 1 });
            self.part_twins(switch, rises);
            self.frozen.set_sliding(sliding);
            self.allow_for(&self.frozen.levels(t, y), std::iter::once(switch));
            self.follow_levels(t, y, &[changes, &[Change { switch, branch: knot }]].concat());
        }
    }
}
