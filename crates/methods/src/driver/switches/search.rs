//! Finds where in an accepted step a switch first leaves its branch. All switches are sampled together, so the work is
//! in proportion to their number.

use fparith::Scalar;

use super::{SUSPECT_STALLS, Searched, Switches, Switchover};
use crate::Error;
use crate::control::NO_TIME;
use crate::driver::Cut;
use crate::driver::dense::DenseOutput;
use crate::driver::roots::{self, BLURRED, MAX_DEPTH, MAX_SAMPLES, NEAR_MISS_DEPTH, PIECES, Point, may_hide_a_root};
use crate::driver::solver::Solver;
use crate::driver::windows::{SAMPLES, Shape, TooFast, Window, Windows};
use crate::insight::Finding;
use crate::state::{largest, uneven};
use crate::system::Change;

/// A level is known as well as if the state were off by so many rounding errors, of itself or of its shared size.
const OWN_ROUNDINGS: f64 = 4.0;
const SHARED_ROUNDINGS: f64 = 64.0;
/// That falls by no more than this factor in a step.
const FADING: f64 = 1e4;
/// A slide ends once a share is outside its range by this many square roots of epsilon. The motion leaves along a
/// tangent, so the error is the square of that.
const SHARE_EXCESS: f64 = 0.01;
/// A level that is this far outside at its root, as a share of its depth before and just after, has jumped.
const JUMP: f64 = 1e-3;

/// The switches at a fraction of the step.
#[derive(Clone)]
struct Look<S> {
    theta: S,
    /// Their levels; for one that is slid along, the share of its upper side.
    levels: Vec<S>,
    /// How far inside its branch or range each is.
    depths: Vec<S>,
}

struct Search<'a, S: Scalar> {
    switches: &'a Switches<S>,
    sliding: Vec<usize>,
    solver: &'a mut Solver<S>,
    dense: &'a mut DenseOutput<S>,
    /// The round-off of each level, once that is needed.
    noise: Vec<S>,
    samples: u32,
    near_miss: Option<(usize, f64)>,
}

impl<S: Scalar> Switches<S> {
    #[inline(never)]
    pub fn search(
        &mut self,
        solver: &mut Solver<S>,
        dense: &mut DenseOutput<S>,
    ) -> Result<Option<Box<Switchover<S>>>, Error> {
        let (sliding, mut windows) =
            (self.frozen.sliding(), Windows::new(Window::whole(), solver.trial.span.h, self.duration));
        let mut search =
            Search { switches: self, sliding, solver, dense, noise: Vec::new(), samples: 0, near_miss: None };
        let mut last = search.look(S::zero());
        let inside: Vec<usize> =
            (0..last.depths.len()).filter(|&k| last.depths[k] > search.switches.slack[k]).collect();
        let is_brief = search.solver.controller.gauge.is_brief(search.solver.trial.span.h);
        let found = if is_brief && search.switches.has_stalled(SUSPECT_STALLS) {
            search.break_stall(&last)
        } else {
            let Ok(far) = search.through(&mut windows, &mut last) else {
                let problem = "a level varies too fast to be followed; limit the size of the steps";
                return Err(self.refuse(solver, 0..self.slack.len(), problem));
            };
            far.map(|far| search.locate(&last, &far))
        };
        let (is_calm, near_miss) = (found.is_none() && !is_brief, search.near_miss);
        self.searched = Searched { inside, duration: windows.duration(), is_calm, near_miss };
        Ok(found.map(Box::new))
    }

    /// Keeps what the search has learnt, once its step is committed. One that is abandoned must leave no trace.
    pub fn finish_step(&mut self) {
        self.searched.inside.iter().for_each(|&k| self.slack[k] = S::zero());
        self.duration = self.searched.duration;
        if self.searched.is_calm {
            (self.stalls, self.has_rested) = (0, false);
        }
    }

    fn look_at(&self, theta: S, t: S, y: &[S], sliding: &[usize]) -> Look<S> {
        let mut levels = self.frozen.levels(t, y);
        let mut depths: Vec<S> = levels.iter().enumerate().map(|(k, &level)| self.depth(k, level)).collect();
        if !sliding.is_empty() {
            let shares = self.frozen.mixture(t, y, sliding).shares;
            for (j, &k) in sliding.iter().enumerate() {
                // Without shares, the two sides have become the same, and either will do.
                levels[k] = shares.as_ref().map_or(-S::one(), |shares| shares[j]);
                depths[k] = levels[k].min(S::one() - levels[k]) + S::epsilon().sqrt() * SHARE_EXCESS;
            }
        }
        Look { theta, levels, depths }
    }
}

impl<S: Scalar> Search<'_, S> {
    fn look(&mut self, theta: S) -> Look<S> {
        self.dense.interpolate(self.solver, theta);
        self.switches.look_at(theta, self.solver.trial.span.at(theta), &self.dense.point.y, &self.sliding)
    }

    fn is_tame(&mut self, window: Window<S>) -> bool {
        let frozen = &self.switches.frozen;
        let finding = frozen.switching.inspect(&self.dense.stretch(self.solver, window, false), &frozen.branches);
        if finding.is_some_and(|finding| finding != Finding::Smooth) {
            return false;
        } else if finding.is_some() && self.sliding.is_empty() {
            return true;
        }
        // The shares have no text, and what is stuck sets no limit to the steps.
        let sampled = if finding.is_some() { self.sliding.clone() } else { (0..self.switches.slack.len()).collect() };
        let mut shapes = vec![Shape::new(); sampled.len()];
        for share in SAMPLES {
            let depths = self.look(window.at(share)).depths;
            shapes.iter_mut().zip(&sampled).for_each(|(shape, &k)| shape.push(depths[k].to_f64()));
        }
        shapes.iter().all(Shape::is_tame)
    }

    /// How far outside its branch a switch may be before it counts as having left.
    fn band(&mut self, k: usize) -> S {
        if self.sliding.contains(&k) {
            return S::zero();
        } else if self.noise.is_empty() {
            self.find_noise();
        }
        self.switches.slack[k] + self.noise[k]
    }

    fn find_noise(&mut self) {
        let (solver, span) = (&*self.solver, &self.solver.trial.span);
        let [start, end] = [(solver.t.value, &solver.state), (span.last, &solver.trial.end)]
            .map(|(t, state)| self.noise_at(t, &solver.to_outer(state).y));
        // A step may start on a jump or a pole of a level, whose size is no round-off.
        self.noise = start.into_iter().zip(end).map(|(start, end)| start.min(end * FADING)).collect();
    }

    fn noise_at(&self, t: S, y: &[S]) -> Vec<S> {
        let mut sizes: Vec<f64> = y.iter().map(|y| OWN_ROUNDINGS * y.to_f64().abs()).collect();
        for kin in self.solver.equations.kin.iter() {
            let size = SHARED_ROUNDINGS * largest(kin.iter().map(|&k| y[k]));
            kin.iter().for_each(|&k| sizes[k] = size);
        }
        let (levels, floor) = (self.switches.frozen.levels(t, y), self.solver.controller.gauge.floor.atol);
        let mut noise = vec![S::zero(); levels.len()];
        for pattern in 0..2 {
            let offset = |k: usize| (S::epsilon() * sizes[k] + floor) * uneven(k, pattern);
            let moved: Vec<S> = (0..y.len()).map(|k| y[k] + offset(k)).collect();
            for (k, level) in self.switches.frozen.levels(t, &moved).into_iter().enumerate() {
                noise[k] = noise[k].max((level - levels[k]).abs());
            }
        }
        noise
    }

    fn is_outside(&mut self, look: &Look<S>, k: usize) -> bool {
        look.depths[k] < S::zero() && look.depths[k] < -self.band(k)
    }

    fn is_any_outside(&mut self, look: &Look<S>) -> bool {
        (0..look.depths.len()).any(|k| self.is_outside(look, k))
    }

    /// For a brief step in a stall. Its interpolant may be all round-off, so only its end tells which switches leave;
    /// and they leave no sooner than time has moved.
    fn break_stall(&mut self, start: &Look<S>) -> Option<Switchover<S>> {
        let end = Some(self.look(S::one())).filter(|end| self.is_any_outside(end))?;
        let (mut over, least) = (self.locate(start, &end), S::of(2.0 * NO_TIME));
        if over.theta < least {
            let t = self.solver.trial.span.after(least);
            self.dense.interpolate(self.solver, least);
            (over.theta, over.cut) = (least, Cut { t, state: self.dense.point.clone() });
        }
        Some(over)
    }

    /// Moves `last` on through the step, and gives the first look at which a switch is outside.
    fn through(&mut self, windows: &mut Windows<S>, last: &mut Look<S>) -> Result<Option<Look<S>>, TooFast> {
        while let Some(window) = windows.next(&mut |window| self.is_tame(window))? {
            self.samples = 0;
            for share in PIECES {
                let end = self.look(window.at(share));
                if let Some(far) = self.first_outside(last, end, 0) {
                    return Ok(Some(far));
                }
            }
        }
        Ok(None)
    }

    /// The same as far as `end`.
    fn first_outside(&mut self, last: &mut Look<S>, end: Look<S>, depth: u32) -> Option<Look<S>> {
        let middle = self.look((last.theta + end.theta) * 0.5);
        self.samples += 1;
        let may_halve = depth < MAX_DEPTH && self.samples < MAX_SAMPLES;
        let is_doubtful = |k: usize| {
            let depths = [last.depths[k], middle.depths[k], end.depths[k]];
            may_hide_a_root(depths) && may_hide_a_root(depths.map(|depth| depth + self.band(k) * 2.0))
        };
        if let Some(switch) = may_halve.then(|| (0..end.depths.len()).position(is_doubtful)).flatten() {
            if depth == NEAR_MISS_DEPTH && last.theta > S::zero() {
                self.near_miss = Some((switch, middle.theta.to_f64()));
            }
            return self.first_outside(last, middle, depth + 1).or_else(|| self.first_outside(last, end, depth + 1));
        }
        for look in [middle, end] {
            if self.is_any_outside(&look) {
                return Some(look);
            }
            *last = look;
        }
        None
    }

    fn locate(&mut self, near: &Look<S>, far: &Look<S>) -> Switchover<S> {
        let zero = S::zero();
        let leaving: Vec<usize> = (0..far.depths.len()).filter(|&k| self.is_outside(far, k)).collect();
        // One that was not inside to begin with leaves at the end of its band.
        let offsets: Vec<S> =
            leaving.iter().map(|&k| if near.depths[k] > zero { zero } else { self.band(k) }).collect();
        let progress = |look: &Look<S>, j: usize| {
            let (k, way) = (leaving[j], near.depths[leaving[j]] - far.depths[leaving[j]]);
            let left = (look.depths[k] + offsets[j]) / if way.is_finite() && way > zero { way } else { S::one() };
            // On a knot, it has not left yet.
            if left == zero && near.depths[k] <= zero { S::epsilon() * S::epsilon() } else { left }
        };
        let first = |look: &Look<S>| (0..leaving.len()).map(|j| progress(look, j)).reduce(S::min).unwrap_or(zero);
        let [before, after] = [near, far].map(|look| Point { theta: look.theta, value: first(look) });
        let theta = if before.value > zero {
            roots::bracket(&mut |theta| first(&self.look(theta)), before, after).theta
        } else {
            before.theta
        };
        let there = self.look(theta);
        let left = (0..leaving.len()).filter(|&j| progress(&there, j) <= zero.max(first(&there)));
        let mut left: Vec<usize> = left.map(|j| leaving[j]).collect();
        // Such a level is not at its knot, so it can neither slide nor turn back. It gets the branch that it is on.
        let count = left.len();
        left.retain(|&k| !self.has_jumped(k, &there));
        let has_jump = left.len() < count;
        let is_blurred = theta < S::of(BLURRED) && self.starts_on_a_knot(&left);
        let changes = left.into_iter().map(|k| self.change(k, far.levels[k])).collect();
        let (switches, sliding) = (self.switches, &self.sliding);
        let condition = |t: S, y: &[S]| first(&switches.look_at(theta, t, y, sliding));
        let mut cut = match has_jump {
            true => roots::refine_jump(&condition, self.solver, self.dense, theta),
            false => roots::refine(&condition, self.solver, self.dense, zero, theta),
        };
        self.keep_zeros(&mut cut);
        Switchover { theta, cut, changes, is_blurred }
    }

    /// Whether one of these levels starts no further from its knot than a motion from rest goes in the blurred part.
    fn starts_on_a_knot(&mut self, switches: &[usize]) -> bool {
        let [start, end] = [S::zero(), S::one()].map(|theta| self.look(theta).depths);
        switches.iter().any(|&k| start[k].abs() <= end[k].abs() * (BLURRED * BLURRED))
    }

    /// Whether a level has left its branch by a jump, as an angle from `atan2` does; or to NaN, or through a pole.
    fn has_jumped(&mut self, k: usize, there: &Look<S>) -> bool {
        let outside = -there.depths[k];
        if self.sliding.contains(&k) || outside * JUMP <= self.band(k) {
            return false;
        }
        let after = (there.theta + JUMP * JUMP).min(S::one());
        [S::zero(), there.theta * 0.5, after].into_iter().all(|theta| outside > self.look(theta).depths[k].abs() * JUMP)
    }

    /// In no time, nothing leaves zero. A trace of round-off would be a size to which the next step had to be right.
    fn keep_zeros(&self, cut: &mut Cut<S>) {
        let solver = &*self.solver;
        if solver.controller.gauge.is_no_time(cut.t.minus(solver.t)) {
            let start = solver.to_outer(&solver.state).y;
            for k in (0..start.len()).filter(|&k| start[k] == S::zero()) {
                (cut.state.y[k], cut.state.e[k]) = (S::zero(), S::zero());
            }
        }
    }

    /// The next branch of a switch whose level has gone on to this one.
    fn change(&self, switch: usize, level: S) -> Change {
        let (old, reached) = (self.switches.frozen.branches.get(switch), self.switches.frozen.branch_of(switch, level));
        let rises = if self.sliding.contains(&switch) { level > S::of(0.5) } else { reached > old };
        let stride = 2 - old % 2;
        let branch = match rises {
            _ if level.to_f64().is_nan() => reached,
            true => old + stride,
            false => old - stride,
        };
        Change { switch, branch }
    }
}
