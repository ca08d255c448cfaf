//! Finds where in a step a condition first crosses zero.

use fparith::Scalar;

use super::condition::Condition;
use crate::archive::Archive;
use crate::driver::roots::{MAX_DEPTH, MAX_SAMPLES, NEAR_MISS_DEPTH, PIECES, Point, bracket, may_hide_a_root};
use crate::driver::windows::Window;

/// Within this share of the step from a pole, a function has fallen by that factor.
const BESIDE_POLE: f64 = 1e-6;
const POLE_FALL: f64 = 1e3;

/// The sign of a condition, with what its last root has left behind.
#[derive(Clone, Copy)]
pub(super) struct Sign<S> {
    /// 1 or -1; 0 while the condition has not left zero.
    pub sign: S,
    /// Values up to this size count as zero, until it has left.
    pub noise: S,
    /// The sign that an action has turned it away from. To find it there means that a bounce was too short to see.
    pub forbidden: S,
    pub last_fired: S,
    pub firings: u64,
    /// How long the next window of the condition may last.
    pub duration: f64,
}

impl<S: Scalar> Sign<S> {
    pub fn of(value: S) -> Self {
        let sign = if value.is_finite() { value.signum() } else { S::zero() };
        Self {
            sign,
            noise: S::zero(),
            forbidden: S::zero(),
            last_fired: S::of(f64::NAN),
            firings: 0,
            duration: f64::INFINITY,
        }
    }

    pub fn persist(&mut self, archive: &mut Archive<S>) {
        archive.group("watch", [&mut self.sign, &mut self.noise, &mut self.forbidden, &mut self.last_fired]);
        archive.count("fired", &mut self.firings);
    }
}

#[derive(Clone, Copy)]
pub(super) struct Crossing<S> {
    /// The fraction of the step, just on the far side.
    pub theta: S,
    /// The sign of that side.
    pub sign: S,
    pub is_jump: bool,
}

pub(super) enum Finding<S> {
    /// As in a [`Crossing`].
    Root { theta: S, sign: S },
    /// The condition has taken its forbidden sign.
    MissedBounce,
}

/// Follows the condition through a window, or to its first crossing to the `wanted_sign` (0 for either), and
/// keeps `sign` up to date.
pub(super) fn scan<S: Scalar>(
    condition: &mut Condition<S>,
    sign: &mut Sign<S>,
    wanted_sign: S,
    window: Window<S>,
) -> Option<Finding<S>> {
    let mut start = Point { theta: window.from, value: condition.value(window.from) };
    let mut scan = Scan { condition, sign, wanted_sign, last: start, samples: 0 };
    PIECES.into_iter().find_map(|share| {
        let end = scan.point(window.at(share));
        scan.search(std::mem::replace(&mut start, end), end, 0)
    })
}

struct Scan<'a, 'b, S: Scalar> {
    condition: &'a mut Condition<'b, S>,
    sign: &'a mut Sign<S>,
    wanted_sign: S,
    /// The last point whose sign has counted.
    last: Point<S>,
    samples: u32,
}

impl<S: Scalar> Scan<'_, '_, S> {
    fn point(&mut self, theta: S) -> Point<S> {
        Point { theta, value: self.condition.value(theta) }
    }

    fn search(&mut self, first: Point<S>, last: Point<S>, depth: u32) -> Option<Finding<S>> {
        let middle = self.point((first.theta + last.theta) * 0.5);
        self.samples += 1;
        if may_hide_a_root([first.value, middle.value, last.value]) && depth < MAX_DEPTH && self.samples < MAX_SAMPLES {
            if depth == NEAR_MISS_DEPTH && self.sign.sign != S::zero() {
                self.condition.near_miss = Some(middle.theta);
            }
            self.search(first, middle, depth + 1).or_else(|| self.search(middle, last, depth + 1))
        } else {
            self.visit(middle).or_else(|| self.visit(last))
        }
    }

    fn visit(&mut self, point: Point<S>) -> Option<Finding<S>> {
        let (zero, known) = (S::zero(), &mut *self.sign);
        let sign = if point.value.abs() > known.noise { point.value.signum() } else { zero };
        if point.value.to_f64().is_nan() {
            self.last = point;
            return None;
        }
        let is_true = match known.sign {
            old if old == sign => true,
            _ if self.condition.flickers(point.theta, sign) => false,
            old if old == zero => self.condition.has_left_zero(point.theta, sign),
            old => self.condition.has_lost(point.theta, old),
        };
        if !is_true {
            return None;
        }
        let before = std::mem::replace(&mut self.last, point);
        if known.sign == zero && sign != zero {
            if sign == known.forbidden {
                return Some(Finding::MissedBounce);
            }
            (known.noise, known.forbidden) = (zero, zero);
        }
        if known.sign == zero || sign == known.sign || self.wanted_sign == known.sign {
            known.sign = sign;
            return None;
        }
        let crossed_to = -known.sign;
        let is_bracketed = before.value * crossed_to < zero;
        let root = if is_bracketed {
            bracket(&mut |theta| self.condition.value(theta), before, point)
        } else {
            Point { theta: before.theta, ..point }
        };
        self.sign.sign = if root.value == zero { zero } else { crossed_to };
        let fires = !self.is_pole(root) && self.condition.is_allowed(root.theta);
        fires.then_some(Finding::Root { theta: root.theta, sign: crossed_to })
    }

    /// The sign also changes at a pole, as that of `tan`; but the function falls away from there on both sides.
    fn is_pole(&mut self, Point { theta, value }: Point<S>) -> bool {
        let mut beside = |way: f64| {
            let aside = self.condition.value((theta + way * BESIDE_POLE).max(S::zero()).min(S::one()));
            if aside.abs() * POLE_FALL < value.abs() { aside.signum() } else { S::zero() }
        };
        let after = beside(1.0);
        after != S::zero() && beside(-1.0) == -after
    }
}
