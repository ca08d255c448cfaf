//! Finds where a function of the step's fraction first crosses zero.
//!
//! Equal signs at both ends prove nothing, so an interval is halved until the function is plainly monotone on it or
//! plainly far from zero.

use fparith::Scalar;

use crate::archive::Archive;

const MAX_DEPTH: u32 = 30;
/// Bounds the work on a function that is all noise.
const MAX_SAMPLES: u32 = 2000;

/// What is remembered about one condition.
#[derive(Clone, Copy)]
pub(super) struct Watch<S> {
    /// Its sign; 0 while it has not left zero.
    pub side: S,
    /// Values up to this size count as zero, until it has left.
    pub noise: S,
    /// The side that an action has turned it away from. To find it there means that a bounce was too short to see.
    pub barred: S,
    pub last_fired: S,
    /// How often it has fired.
    pub count: u64,
}

impl<S: Scalar> Watch<S> {
    pub fn new(value: S) -> Self {
        let side = if value.is_finite() { value.signum() } else { S::zero() };
        Self { side, noise: S::zero(), barred: S::zero(), last_fired: S::of(f64::NAN), count: 0 }
    }

    pub fn persist(&mut self, archive: &mut Archive<S>) {
        let mut all = [self.side, self.noise, self.barred, self.last_fired];
        archive.reals("watch", &mut all);
        [self.side, self.noise, self.barred, self.last_fired] = all;
        archive.count("fired", &mut self.count);
    }
}

pub(super) enum Finding<S> {
    /// The fraction of the step, just on the far side; and the side crossed to.
    Crossing(S, S),
    Tunnelled,
}

type Point<S> = (S, S);

pub(super) struct Scan<'a, S> {
    function: &'a mut dyn FnMut(S) -> S,
    watch: &'a mut Watch<S>,
    /// The side that counts as a crossing; 0 for both.
    wanted: S,
    last: Point<S>,
    samples: u32,
}

impl<'a, S: Scalar> Scan<'a, S> {
    /// Follows the function from `from` up to its first wanted crossing or to `to`, updating the watch.
    pub fn run(
        function: &'a mut dyn FnMut(S) -> S,
        watch: &'a mut Watch<S>,
        wanted: S,
        from: S,
        to: S,
    ) -> Option<Finding<S>> {
        let last = (from, function(from));
        let mut scan = Self { function, watch, wanted, last, samples: 0 };
        // Uneven pieces, so that a periodic function cannot hide between them.
        [0.23, 0.52, 0.79, 1.0].into_iter().find_map(|share| {
            let theta = if share == 1.0 { to } else { from + (to - from) * share };
            let end = (theta, (scan.function)(theta));
            scan.search(scan.last, end, 0)
        })
    }

    fn search(&mut self, a: Point<S>, b: Point<S>, depth: u32) -> Option<Finding<S>> {
        let theta = (a.0 + b.0) * 0.5;
        let middle = (theta, (self.function)(theta));
        self.samples += 1;
        let bend = (a.1 - middle.1 * 2.0 + b.1).abs();
        let is_far = a.1.min(middle.1).min(b.1) > bend || a.1.max(middle.1).max(b.1) < -bend;
        if bend > (b.1 - a.1).abs() * 0.25 && !is_far && depth < MAX_DEPTH && self.samples < MAX_SAMPLES {
            self.search(a, middle, depth + 1).or_else(|| self.search(middle, b, depth + 1))
        } else {
            self.visit(middle).or_else(|| self.visit(b))
        }
    }

    fn visit(&mut self, point: Point<S>) -> Option<Finding<S>> {
        let before = std::mem::replace(&mut self.last, point);
        let (zero, watch) = (S::zero(), &mut *self.watch);
        if point.1.to_f64().is_nan() {
            return None;
        }
        let side = if point.1.abs() > watch.noise { point.1.signum() } else { zero };
        if watch.side == zero && side != zero {
            if side == watch.barred {
                return Some(Finding::Tunnelled);
            }
            (watch.noise, watch.barred) = (zero, zero);
        }
        let crossed_to = -watch.side;
        if watch.side == zero || side == watch.side || self.wanted == watch.side {
            watch.side = side;
            return None;
        }
        let root = if before.1 * crossed_to < zero { self.root(before, point) } else { (before.0, point.1) };
        self.watch.side = if root.1 == zero { zero } else { crossed_to };
        Some(Finding::Crossing(root.0, crossed_to))
    }

    /// False position, with every third step a bisection.
    fn root(&mut self, mut near: Point<S>, mut far: Point<S>) -> Point<S> {
        for iteration in 0..8 * S::BITS {
            let (width, resolution) = (far.0 - near.0, far.0 * S::epsilon());
            if far.1 == S::zero() || width <= resolution * 2.0 {
                break;
            }
            let share = near.1 / (near.1 - far.1);
            let offset = if iteration % 3 == 2 || !share.is_finite() { width * 0.5 } else { width * share };
            let theta = near.0 + offset.max(resolution).min(width - resolution);
            let point = (theta, (self.function)(theta));
            if point.1.signum() == near.1.signum() { near = point } else { far = point }
        }
        far
    }
}
