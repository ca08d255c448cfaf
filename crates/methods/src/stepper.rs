//! What the driver needs from a method.

use fparith::{Compensated, Lanes, Real, Scalar};

use crate::archive::Archive;
use crate::system::Equations;
use crate::{Cause, Statistics};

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

/// The interval of a step.
#[derive(Clone, Copy)]
pub(crate) struct Span<S> {
    pub t: Compensated<S>,
    pub h: S,
    /// The times at which to evaluate the ends: never past the end of the run, and just inside a discontinuity.
    pub first: S,
    pub last: S,
}

impl<S: Scalar> Span<S> {
    pub fn new(t: Compensated<S>, h: S) -> Self {
        Self { t, h, first: t.value, last: t.value + (t.error + h) }
    }

    /// The time of a stage.
    #[inline(always)]
    pub fn at(&self, c: S) -> S {
        if c == S::zero() {
            self.first
        } else if c == S::one() {
            self.last
        } else {
            self.t.value + (self.t.error + c * self.h)
        }
    }

    /// The time at a fraction of the step, in two words.
    pub fn after(&self, fraction: S) -> Compensated<S> {
        let mut t = self.t;
        t += fraction * self.h;
        t
    }
}

/// One attempt at a step.
pub(crate) struct Step<'a, S> {
    pub span: Span<S>,
    pub from: &'a State<S>,
    pub to: &'a mut State<S>,
    pub work: &'a mut Statistics,
}

/// A method at work.
///
/// An attempt may depend only on its arguments and on what `persist` covers: exact restart rests on that.
pub(crate) trait Stepper<S: Scalar>: Send {
    /// Forgets the history, because the state or the equations jump.
    fn forget(&mut self);

    /// Tries a step, and returns its error as a fraction of the tolerance, or 0 if there is none.
    fn attempt(&mut self, step: Step<S>) -> Result<f64, Cause>;

    /// Makes the last attempt part of the history.
    fn accept(&mut self);

    /// Saves or loads the history.
    fn persist(&mut self, archive: &mut Archive<S>);

    /// Dense output within the last attempt, before it is accepted. False if the method has none of its own.
    fn interpolate(&mut self, _span: &Span<S>, _from: &State<S>, _to: &State<S>, _theta: S, _out: &mut [S]) -> bool {
        false
    }

    /// Whether `interpolate` is about as accurate as a step. Otherwise output comes from a shorter step.
    fn interpolates_accurately(&self) -> bool {
        false
    }

    /// Converts the user's state to the one that the method carries.
    fn enter(&self, outer: &State<S>, inner: &mut State<S>) {
        inner.assign(outer);
    }

    /// The inverse of `enter`, at time `t`.
    fn leave(&self, _t: S, inner: &State<S>, outer: &mut State<S>) {
        outer.assign(inner);
    }

    /// Asks the system's guard about a step of size `h`: for how long all is well, or what is wrong.
    fn guard(&self, equations: &Equations<S>, inner: &State<S>, h: S) -> Result<S, String> {
        equations.ask_guard(&inner.y, h)
    }

    /// Lets the method amend the factor by which the controller would change the step after the last attempt.
    fn amend_factor(&self, factor: f64) -> f64 {
        factor
    }

    /// Whether stability, not accuracy, has been limiting the steps.
    fn is_stiff(&self) -> bool {
        false
    }

    /// The stages of the last attempt, if another run of the method can start from them.
    fn stages(&self) -> &[Lanes<S>] {
        &[]
    }

    /// Starts the next attempt from the `stages` of a run at `other`, which lies near `own`.
    fn follow(&mut self, _stages: &[Lanes<S>], _other: &State<S>, _own: &State<S>, _h: S) {}
}

/// The largest magnitude; NaN if there is one.
pub(crate) fn largest<S: Scalar>(values: impl IntoIterator<Item = S>) -> f64 {
    values.into_iter().map(|x| x.to_f64().abs()).fold(0.0, |most, x| if x > most || x.is_nan() { x } else { most })
}

/// An iteration that has stopped improving counts as converged if its relative change is below this.
pub(crate) fn loose_tolerance(epsilon: f64) -> f64 {
    (4500.0 * epsilon).min(1e-5)
}
