//! Finds where a function of the step's fraction first crosses zero.
//!
//! Equal signs at both ends prove nothing, so an interval is halved until the function is plainly monotone on it or
//! plainly far from zero.

use fparith::Scalar;

use crate::archive::Archive;

const MAX_DEPTH: u32 = 30;
/// Bounds the work on a function that is all noise.
const MAX_SAMPLES: u32 = 2000;
/// Where the first pieces end. They are uneven, so that a periodic function cannot hide between them.
const PIECES: [f64; 4] = [0.23, 0.52, 0.79, 1.0];
/// A parabola whose second difference is at most this share of its rise is monotone, with a factor of 2 to spare.
const MONOTONE_BEND: f64 = 0.25;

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
}

impl<S: Scalar> Sign<S> {
    pub fn of(value: S) -> Self {
        let sign = if value.is_finite() { value.signum() } else { S::zero() };
        Self { sign, noise: S::zero(), forbidden: S::zero(), last_fired: S::of(f64::NAN), firings: 0 }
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
}

pub(super) enum Finding<S> {
    Crossing(Crossing<S>),
    /// The condition has taken its forbidden sign.
    MissedBounce,
}

/// The value of a condition at a fraction of the step.
#[derive(Clone, Copy)]
pub(super) struct Point<S> {
    pub theta: S,
    pub value: S,
}

/// Follows the function from `from` up to `to`, or to its first crossing to the `wanted_sign` (0 for either), and
/// keeps `sign` up to date.
pub(super) fn scan<S: Scalar>(
    function: &mut dyn FnMut(S) -> S,
    sign: &mut Sign<S>,
    wanted_sign: S,
    from: S,
    to: S,
) -> Option<Finding<S>> {
    let last = Point { theta: from, value: function(from) };
    let mut scan = Scan { function, sign, wanted_sign, last, samples: 0 };
    PIECES.into_iter().find_map(|share| {
        let end = scan.point(if share == 1.0 { to } else { from + (to - from) * share });
        scan.search(scan.last, end, 0)
    })
}

struct Scan<'a, S> {
    function: &'a mut dyn FnMut(S) -> S,
    sign: &'a mut Sign<S>,
    wanted_sign: S,
    last: Point<S>,
    samples: u32,
}

impl<S: Scalar> Scan<'_, S> {
    fn point(&mut self, theta: S) -> Point<S> {
        Point { theta, value: (self.function)(theta) }
    }

    fn search(&mut self, first: Point<S>, last: Point<S>, depth: u32) -> Option<Finding<S>> {
        let middle = self.point((first.theta + last.theta) * 0.5);
        self.samples += 1;
        let (a, m, b) = (first.value, middle.value, last.value);
        let bend = (a - m * 2.0 + b).abs();
        let is_far = a.min(m).min(b) > bend || a.max(m).max(b) < -bend;
        if bend > (b - a).abs() * MONOTONE_BEND && !is_far && depth < MAX_DEPTH && self.samples < MAX_SAMPLES {
            self.search(first, middle, depth + 1).or_else(|| self.search(middle, last, depth + 1))
        } else {
            self.visit(middle).or_else(|| self.visit(last))
        }
    }

    fn visit(&mut self, point: Point<S>) -> Option<Finding<S>> {
        let before = std::mem::replace(&mut self.last, point);
        let (zero, known) = (S::zero(), &mut *self.sign);
        if point.value.to_f64().is_nan() {
            return None;
        }
        let sign = if point.value.abs() > known.noise { point.value.signum() } else { zero };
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
        let root = if is_bracketed { self.root(before, point) } else { Point { theta: before.theta, ..point } };
        self.sign.sign = if root.value == zero { zero } else { crossed_to };
        Some(Finding::Crossing(Crossing { theta: root.theta, sign: crossed_to }))
    }

    /// False position, with every third step a bisection.
    fn root(&mut self, mut near: Point<S>, mut far: Point<S>) -> Point<S> {
        for iteration in 0..8 * S::BITS {
            let (width, resolution) = (far.theta - near.theta, far.theta * S::epsilon());
            if far.value == S::zero() || width <= resolution * 2.0 {
                break;
            }
            let share = near.value / (near.value - far.value);
            let offset = if iteration % 3 == 2 || !share.is_finite() { width * 0.5 } else { width * share };
            let point = self.point(near.theta + offset.max(resolution).min(width - resolution));
            if point.value.signum() == near.value.signum() { near = point } else { far = point }
        }
        far
    }
}
