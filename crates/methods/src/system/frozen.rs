//! Equations whose switches are held for a step, so that the method sees smooth ones.
//!
//! On a surface that both sides lead to, the motion slides: its slope is that mixture of the two sides' which keeps it
//! there (Filippov, "Differential Equations with Discontinuous Righthand Sides").

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use fparith::{Dual, Lanes, Rounded, Scalar, Scratch};

use super::function::lane_by_lane;
use super::{Equations, Failure, Function};
use crate::insight::{Branches, Switching};
use crate::linear::Factors;
use crate::state::{all_finite, duals, uneven};

/// A slope of a sliding motion that is within so many rounding errors of its parts is zero: what sticks stays put.
const ROUNDINGS: f64 = 8.0;

/// The branches of all switches, and which of them are slid along.
#[derive(Clone, PartialEq)]
pub(crate) struct Setting {
    pub branches: Vec<u64>,
    pub sliding: Vec<u64>,
    /// For each twin: its switch, the one that it follows, and 1 if it is reversed.
    pub twins: Vec<u64>,
}

/// A switch that changes its branch.
#[derive(Clone, Copy)]
pub(crate) struct Change {
    pub switch: usize,
    pub branch: u64,
}

/// A switch with one knot, whose surface is that of one which is slid along.
#[derive(Clone, Copy)]
pub(crate) struct Twin {
    pub switch: usize,
    pub of: usize,
    /// Whether it is below its knot where the other is above.
    pub is_reversed: bool,
}

impl Twin {
    pub fn beside(&self, other_is_above: bool) -> Change {
        Change { switch: self.switch, branch: if other_is_above == self.is_reversed { 0 } else { 2 } }
    }
}

pub(crate) struct Frozen<S: Scalar> {
    pub switching: Arc<dyn Switching<S>>,
    pub branches: Branches,
    /// The equations as they were given, and their main function with the switches held.
    pub given: Equations<S>,
    held: Arc<dyn Function<S>>,
    held_velocity: Option<Arc<dyn Function<S>>>,
    /// These switches have the branch of a knot.
    sliding: Mutex<Vec<usize>>,
    is_sliding: AtomicBool,
    twins: Mutex<Vec<Twin>>,
}

/// The slopes of the main part at a point of a sliding motion.
pub(crate) struct Mixture<S> {
    /// With every sliding switch below its knot, and what each adds from above.
    pub below: Vec<S>,
    pub jumps: Vec<Vec<S>>,
    /// Row after row: how each jump changes the rate of each sliding level.
    pub effects: Vec<S>,
    /// The share of each jump that keeps all these levels still; `None` if that does not determine them.
    pub shares: Option<Vec<S>>,
}

impl<S: Scalar> Equations<S> {
    /// The same equations with their switches held, on branches of their own.
    pub fn frozen(&self) -> Self {
        let given = self.held.as_ref().map_or(self, |frozen| &frozen.given);
        let Some(switching) = given.switching.clone() else { return self.clone() };
        let branches = Branches::new(switching.count());
        let Equations { main, velocity, .. } = switching.clone().held(branches.clone()).equations;
        let frozen = Arc::new(Frozen {
            switching,
            branches,
            given: given.clone(),
            held: main,
            held_velocity: velocity.clone(),
            sliding: Mutex::default(),
            is_sliding: AtomicBool::new(false),
            twins: Mutex::default(),
        });
        Self { main: frozen.clone(), velocity, held: Some(frozen), code: given.held_code.clone(), ..given.clone() }
    }
}

impl<S: Scalar> Frozen<S> {
    pub fn sliding(&self) -> Vec<usize> {
        self.sliding.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn is_sliding(&self) -> bool {
        self.is_sliding.load(Relaxed)
    }

    pub fn set_sliding(&self, sliding: Vec<usize>) {
        self.is_sliding.store(!sliding.is_empty(), Relaxed);
        *self.sliding.lock().unwrap_or_else(PoisonError::into_inner) = sliding;
    }

    pub fn twins(&self) -> Vec<Twin> {
        self.twins.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn set_twins(&self, twins: Vec<Twin>) {
        *self.twins.lock().unwrap_or_else(PoisonError::into_inner) = twins;
    }

    pub fn setting(&self) -> Setting {
        let branches = (0..self.switching.count()).map(|k| self.branches.get(k)).collect();
        let twins =
            self.twins().into_iter().flat_map(|twin| [twin.switch as u64, twin.of as u64, twin.is_reversed.into()]);
        Setting { branches, sliding: self.sliding().into_iter().map(|k| k as u64).collect(), twins: twins.collect() }
    }

    /// Takes a setting, unless it does not fit these switches.
    pub fn restore(&self, Setting { branches, sliding, twins }: &Setting) -> bool {
        let is_branch = |(k, &branch): (usize, &u64)| branch <= 2 * self.switching.knots(k).count();
        let is_on_knot = |&k: &u64| branches.get(k as usize).is_some_and(|branch| branch % 2 == 1);
        let fits = branches.len() == self.switching.count()
            && branches.iter().enumerate().all(is_branch)
            && sliding.iter().all(is_on_knot)
            && twins.chunks(3).all(|twin| twin.len() == 3 && twin[..2].iter().all(|&k| k < branches.len() as u64));
        if fits {
            branches.iter().enumerate().for_each(|(k, &branch)| self.branches.set(k, branch));
            self.set_sliding(sliding.iter().map(|&k| k as usize).collect());
            let twin = |n: &[u64]| Twin { switch: n[0] as usize, of: n[1] as usize, is_reversed: n[2] == 1 };
            self.set_twins(twins.chunks(3).map(twin).collect());
        }
        fits
    }

    /// A branch may have no value beyond its knot, as a root has none; the other branch then takes over.
    fn plain(&self, t: S, y: &[S], out: &mut [S]) -> Result<(), Failure> {
        self.held.scalar(t, y, out)?;
        if all_finite(out) { Ok(()) } else { self.given.main.scalar(t, y, out) }
    }

    pub fn levels(&self, t: S, y: &[S]) -> Vec<S> {
        let mut levels = vec![S::zero(); self.switching.count()];
        self.switching.levels(t, y, &self.branches, &mut levels);
        levels
    }

    pub fn branch_of(&self, switch: usize, level: S) -> u64 {
        self.switching.knots(switch).branch_of(level)
    }

    /// Makes some changes at a point. A switch whose level jumps with them follows, as the `max` in `max(sign(x), 0)`.
    /// It gives the changes that undo all this, the last first.
    pub fn change(&self, t: S, y: &[S], changes: &[Change]) -> Vec<Change> {
        let mut before = if self.switching.is_nested() { self.levels(t, y) } else { Vec::new() };
        let (mut undoing, mut due) = (Vec::new(), changes.to_vec());
        while !due.is_empty() {
            for Change { switch, branch } in due.drain(..) {
                undoing.push(Change { switch, branch: self.branches.get(switch) });
                self.branches.set(switch, branch);
            }
            if self.switching.is_nested() {
                let (after, twins) = (self.levels(t, y), self.twins());
                let is_free = |k: usize| {
                    changes.iter().all(|change| change.switch != k) || twins.iter().any(|twin| twin.switch == k)
                };
                let has_jumped = |&k: &usize| after[k] != before[k] && is_free(k);
                let followers = (0..after.len()).filter(has_jumped);
                due.extend(followers.map(|switch| Change { switch, branch: self.branch_of(switch, after[switch]) }));
                due.retain(|change| change.branch != self.branches.get(change.switch));
                before = after;
            }
        }
        undoing
    }

    /// Does some work with the `sliding` switches below their knots, but for those that are `above`.
    pub fn at_corner<T>(
        &self,
        (t, y): (S, &[S]),
        sliding: &[usize],
        above: impl Fn(usize) -> bool,
        work: impl FnOnce() -> T,
    ) -> T {
        let side = |(j, &switch): (usize, &usize)| {
            let knot = self.branches.get(switch);
            Change { switch, branch: if above(j) { knot + 1 } else { knot.saturating_sub(1) } }
        };
        let follow = |twin: Twin| Some(twin.beside(above(sliding.iter().position(|&k| k == twin.of)?)));
        let sides = sliding.iter().enumerate().map(side).chain(self.twins().into_iter().filter_map(follow));
        let undoing = self.change(t, y, &sides.collect::<Vec<_>>());
        let result = work();
        undoing.into_iter().rev().for_each(|Change { switch, branch }| self.branches.set(switch, branch));
        result
    }

    /// The main part's slopes with the sliding switches that are `above` on that side, and the others below.
    pub fn corner(&self, t: S, y: &[S], sliding: &[usize], above: impl Fn(usize) -> bool) -> Vec<S> {
        let mut slopes = vec![S::zero(); self.given.main_part().len()];
        // Only closures can fail, and they have no switches.
        let _ = self.at_corner((t, y), sliding, above, || self.plain(t, y, &mut slopes));
        slopes
    }

    /// The rates of all levels, where the main part has these `slopes`. The time and the positions move too if
    /// `is_whole`.
    pub fn rates(&self, t: S, y: &[S], slopes: &[S], is_whole: bool) -> Vec<S> {
        let n = self.given.main_part().start;
        let mut direction = [&vec![S::zero(); n][..], slopes].concat();
        match &self.held_velocity {
            Some(velocity) if is_whole => _ = velocity.scalar(t, &y[n..], &mut direction[..n]),
            None if is_whole => direction[..n].copy_from_slice(&y[n..2 * n]),
            _ => {}
        }
        self.differentiate(&*self.switching, t, S::of(f64::from(is_whole)), y, &direction)
    }

    /// The switches whose dual numbers follow every component.
    pub fn switching_for_tangents(&self) -> &Arc<dyn Switching<S>> {
        self.given.for_tangents().switching.as_ref().unwrap_or(&self.switching)
    }

    /// Those of all levels along a tangent `(dt, direction)`.
    pub fn changes_of_levels(&self, t: S, dt: S, y: &[S], direction: &[S]) -> Vec<S> {
        self.differentiate(&**self.switching_for_tangents(), t, dt, y, direction)
    }

    fn differentiate(&self, switching: &dyn Switching<S>, t: S, dt: S, y: &[S], direction: &[S]) -> Vec<S> {
        let point = duals(y, direction);
        let mut levels = Scratch::new(self.switching.count());
        switching.dual_levels(Dual::new(t, dt), &point, &self.branches, &mut levels);
        levels.iter().map(|level| level.derivative()).collect()
    }

    /// Which levels do not change with the time and the state, as that of `max(x, 0)` where `x` is negative.
    pub fn flat_levels(&self, t: S, y: &[S]) -> Vec<bool> {
        let point: Vec<Dual<S>> = y.iter().enumerate().map(|(k, &y)| Dual::new(y, S::of(uneven(k + 1, 0)))).collect();
        let mut levels = Scratch::new(self.switching.count());
        self.switching.dual_levels(Dual::new(t, S::of(uneven(0, 0))), &point, &self.branches, &mut levels);
        levels.iter().map(|level| level.derivative() == S::zero() || !level.derivative().is_finite()).collect()
    }

    #[inline(never)]
    pub fn mixture(&self, t: S, y: &[S], sliding: &[usize]) -> Mixture<S> {
        let below = self.corner(t, y, sliding, |_| false);
        let jump = |j: usize| {
            let above = self.corner(t, y, sliding, |i| i == j);
            above.iter().zip(&below).map(|(&above, &below)| above - below).collect::<Vec<S>>()
        };
        let jumps: Vec<Vec<S>> = (0..sliding.len()).map(jump).collect();
        let columns: Vec<Vec<S>> = jumps.iter().map(|jump| self.rates(t, y, jump, false)).collect();
        let effects = sliding.iter().flat_map(|&k| columns.iter().map(move |column| column[k])).collect();
        let mut mixture = Mixture { below, jumps, effects, shares: None };
        mixture.shares = mixture.cancel(&self.rates(t, y, &mixture.below, true), sliding);
        mixture
    }
}

impl<S: Scalar> Mixture<S> {
    /// The shares of the jumps that cancel these `rates` of the sliding levels.
    pub fn cancel(&self, rates: &[S], sliding: &[usize]) -> Option<Vec<S>> {
        let mut shares: Vec<S> = sliding.iter().map(|&k| -rates[k]).collect();
        let mut factors = Factors::dense(sliding.len());
        factors.factor(|at| self.effects[at]).ok()?;
        factors.solve(&mut shares);
        Some(shares)
    }

    /// Adds these `shares` of the jumps to `slopes`.
    pub fn add(&self, shares: &[S], slopes: &mut [S]) {
        for (k, slope) in slopes.iter_mut().enumerate() {
            let sum = self.jumps.iter().zip(shares).fold(*slope, |sum, (jump, &share)| sum + share * jump[k]);
            *slope = if sum.abs() <= slope.abs() * S::epsilon() * ROUNDINGS { S::zero() } else { sum };
        }
    }
}

impl<S: Scalar> Function<S> for Frozen<S> {
    fn scalar(&self, t: S, x: &[S], out: &mut [S]) -> Result<(), Failure> {
        if !self.is_sliding() {
            return self.plain(t, x, out);
        }
        let mixture = self.mixture(t, x, &self.sliding());
        out.copy_from_slice(&mixture.below);
        mixture.add(mixture.shares.as_deref().unwrap_or_default(), out);
        Ok(())
    }

    fn lanes(&self, t: &Lanes<S>, x: &[Lanes<S>], out: &mut [Lanes<S>], active: usize) -> Result<(), Failure> {
        if !self.is_sliding() {
            self.held.lanes(t, x, out, active)?;
            if out.iter().all(|slope| (0..active).all(|i| slope.lane(i).is_finite())) {
                return Ok(());
            }
        }
        lane_by_lane(&|t, x, out| self.scalar(t, x, out), t, x, out, active)
    }

    /// While it slides, this takes the surfaces to be flat, which is good enough for Newton's method.
    fn dual(&self, t: Dual<S>, x: &[Dual<S>], out: &mut [Dual<S>]) -> bool {
        if !self.is_sliding() {
            return self.held.dual(t, x, out);
        }
        let (sliding, y) = (self.sliding(), x.iter().map(|x| x.value()).collect::<Vec<S>>());
        let mixture = self.mixture(t.value(), &y, &sliding);
        let mut changes_at = |above: Option<usize>| {
            self.at_corner((t.value(), &y), &sliding, |j| Some(j) == above, || self.held.dual(t, x, out));
            out.iter().map(|slope| slope.derivative()).collect::<Vec<S>>()
        };
        let below = changes_at(None);
        let mut changes = below.clone();
        for (j, &share) in mixture.shares.iter().flatten().enumerate() {
            changes_at(Some(j)).iter().enumerate().for_each(|(k, &above)| changes[k] += share * (above - below[k]));
        }
        let shares = mixture.cancel(&self.rates(t.value(), &y, &changes, false), &sliding);
        mixture.add(&shares.unwrap_or_default(), &mut changes);
        out.iter_mut().zip(changes).for_each(|(out, change)| *out = Dual::new(out.value(), change));
        true
    }

    fn rounded(&self, t: Rounded, x: &[Rounded], out: &mut [Rounded]) -> bool {
        if !self.is_sliding() {
            return self.held.rounded(t, x, out);
        }
        let (sliding, mut above) = (self.sliding(), out.to_vec());
        let y: Vec<S> = x.iter().map(|x| S::of(x.value)).collect();
        self.at_corner((S::of(t.value), &y), &sliding, |_| true, || self.held.rounded(t, x, &mut above));
        self.at_corner((S::of(t.value), &y), &sliding, |_| false, || self.held.rounded(t, x, out));
        out.iter_mut().zip(above).for_each(|(out, above)| *out = (*out + above) * 0.5);
        true
    }
}
