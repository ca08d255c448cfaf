//! The state with its compensation, measures of its size, and the choice of instructions for its lanes.

use fparith::{Dual, Real, Scalar};

use crate::archive::Archive;

/// A state as the unevaluated sum `y + e`.
#[derive(Clone, Debug)]
pub(crate) struct State<S> {
    pub y: Vec<S>,
    pub e: Vec<S>,
}

impl<S: Scalar> State<S> {
    pub fn new(y: &[S]) -> Self {
        Self { y: y.to_vec(), e: vec![S::zero(); y.len()] }
    }

    pub fn zeros(len: usize) -> Self {
        Self::new(&vec![S::zero(); len])
    }

    /// Reuses the buffers.
    pub fn assign(&mut self, other: &Self) {
        self.y.clone_from(&other.y);
        self.e.clone_from(&other.e);
    }

    /// Kahan's compensated addition to component `k`.
    #[inline(always)]
    pub fn add(&mut self, k: usize, change: S) {
        (self.y[k], self.e[k]) = kahan(self.y[k], self.e[k], change);
    }

    /// Sets this state to `from + change`.
    #[inline(always)]
    pub fn advance(&mut self, from: &Self, change: impl Fn(usize) -> S) {
        for k in 0..from.y.len() {
            (self.y[k], self.e[k]) = kahan(from.y[k], from.e[k], change(k));
        }
    }

    /// Component `k` of `self - other`.
    #[inline(always)]
    pub fn minus(&self, other: &Self, k: usize) -> S {
        (self.y[k] - other.y[k]) + (self.e[k] - other.e[k])
    }

    pub fn persist(&mut self, archive: &mut Archive<S>) {
        archive.reals("y", &mut self.y);
        archive.reals("e", &mut self.e);
    }
}

#[inline(always)]
pub(crate) fn kahan<R: Real>(y: R, e: R, change: R) -> (R, R) {
    let delta = change + e;
    let sum = y + delta;
    (sum, (y - sum) + delta)
}

#[inline(always)]
pub(crate) fn dot<S: Scalar>(a: &[S], b: &[S]) -> S {
    a.iter().zip(b).fold(S::zero(), |sum, (&a, &b)| sum + a * b)
}

/// A point that moves in a `direction`.
pub(crate) fn duals<R: Real>(y: &[R], direction: &[R]) -> Vec<Dual<R>> {
    y.iter().zip(direction).map(|(&y, &direction)| Dual::new(y, direction)).collect()
}

/// The largest magnitude; NaN if there is one.
pub(crate) fn largest<S: Scalar>(values: impl IntoIterator<Item = S>) -> f64 {
    values.into_iter().map(|x| x.to_f64().abs()).fold(0.0, |most, x| if x > most || x.is_nan() { x } else { most })
}

#[inline]
pub(crate) fn all_finite<S: Scalar>(values: &[S]) -> bool {
    // With no early exit, it is done in vectors.
    on_many::<S, _>(
        values.len(),
        #[inline(always)]
        || values.iter().filter(|value| value.is_finite()).count() == values.len(),
    )
}

/// Errors below this do not count: numbers that small lose their digits to underflow.
#[inline(always)]
pub(crate) fn tiny<S: Scalar>() -> f64 {
    if const { S::BITS < 53 } { 1e-37 } else { 1e-305 }
}

/// Many processors are far slower on smaller numbers.
#[inline(always)]
pub(crate) fn least_normal<S: Scalar>() -> f64 {
    if const { S::BITS < 53 } { f64::from(f32::MIN_POSITIVE) } else { f64::MIN_POSITIVE }
}

/// A number whose upper half looks random.
pub(crate) fn scatter(seed: u64) -> u64 {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let mixed = seed.wrapping_mul(ODD);
    (mixed ^ (mixed >> 32)).wrapping_mul(ODD)
}

/// A factor of either sign and of a size from 1/2 to 1, with no order along `k` or between patterns.
pub(crate) fn uneven(k: usize, pattern: u64) -> f64 {
    let mixed = scatter((k as u64 + 1).wrapping_add(pattern << 32));
    let share = (mixed as i64 >> 40) as f64 / (1 << 24) as f64;
    share + 0.5f64.copysign(share)
}

/// An iteration that has stopped improving counts as converged if its relative change is below this.
pub(crate) fn loose_tolerance(epsilon: f64) -> f64 {
    (4500.0 * epsilon).min(1e-5)
}

/// Runs a loop over `len` components. Many are worth the call that brings the best instructions.
#[inline(always)]
pub(crate) fn on_many<S: Scalar, T>(len: usize, work: impl FnOnce() -> T) -> T {
    const MANY: usize = 128;
    if const { S::BITS == 53 } && len >= MANY { fparith::vectorized(work) } else { work() }
}

/// Runs the loops over lanes with the best instructions. Wide types choose them in each operation.
#[inline(always)]
pub(crate) fn on_lanes<S: Scalar, T>(work: impl FnOnce() -> T) -> T {
    if const { S::BITS == 53 } {
        fparith::vectorized(work)
    } else if const { S::BITS < 53 } {
        fparith::with_fma(work)
    } else {
        work()
    }
}
