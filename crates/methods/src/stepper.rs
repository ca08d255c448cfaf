//! What the driver needs from a method.

use fparith::{Compensated, Lanes, Scalar};

use crate::archive::Archive;
use crate::control::Gauge;
use crate::state::State;
use crate::system::Equations;
use crate::{Cause, Statistics};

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
    pub gauge: &'a Gauge,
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

    /// The same at eight points, for a method that can do that faster than one by one.
    fn interpolate_lanes(
        &mut self,
        _span: &Span<S>,
        _from: &State<S>,
        _theta: &Lanes<S>,
        _out: &mut [Lanes<S>],
    ) -> bool {
        false
    }

    /// The same at one, if need be less accurately, but with no more evaluations.
    fn sketch(&mut self, span: &Span<S>, from: &State<S>, to: &State<S>, theta: S, out: &mut [S]) -> bool {
        self.interpolate(span, from, to, theta, out)
    }

    /// The degree of the polynomial behind `interpolate`, if that is about as accurate as a step. Otherwise output
    /// comes from a shorter step.
    fn accurate_degree(&self) -> Option<usize> {
        None
    }

    /// Converts the user's state to the one that the method carries.
    fn enter(&self, outer: &State<S>, inner: &mut State<S>) {
        inner.assign(outer);
    }

    /// The inverse of `enter`, at time `t`.
    fn leave(&self, _t: S, inner: &State<S>, outer: &mut State<S>) {
        outer.assign(inner);
    }

    /// The same, if need be without the compensation, but at no more cost than a step.
    fn leave_roughly(&self, t: S, inner: &State<S>, outer: &mut State<S>) {
        self.leave(t, inner, outer);
    }

    /// Asks the system's guard about a step of size `h`: for how long all is well, or what is wrong.
    fn guard(&self, equations: &Equations<S>, inner: &State<S>, h: S) -> Result<S, String> {
        equations.ask_guard(&inner.y, h)
    }

    /// Lets the method amend the factor by which the controller would change the step after the last attempt.
    fn amend_factor(&self, factor: f64) -> f64 {
        factor
    }

    /// Whether the last attempt was as long as stability allows, or longer.
    fn is_on_the_edge(&self) -> bool {
        false
    }

    /// Whether stability, not accuracy, has been limiting the steps.
    fn is_stiff(&self) -> bool {
        false
    }

    /// Whether the last attempt is [calm](crate::system::doubt); `None` for a stepper that never tells.
    fn is_calm(&self) -> Option<bool> {
        None
    }

    /// The stages of the last attempt, if another run of the method can start from them.
    fn stages(&self) -> &[Lanes<S>] {
        &[]
    }

    /// Their times, for each block of eight.
    fn stage_times(&self) -> &[Lanes<S>] {
        &[]
    }

    /// The place of the [surroundings](crate::system::Surrounded) of such a block.
    fn surroundings(&mut self, _block: usize) -> &mut [Lanes<S>] {
        &mut []
    }

    /// Starts the next attempt from the `stages` of a run at `other`, which lies near `own`.
    fn follow(&mut self, _stages: &[Lanes<S>], _other: &State<S>, _own: &State<S>, _span: &Span<S>) {}
}

/// The change along Hermite's cubic at the fraction `theta` of a step, from the whole `change` and the slopes at the
/// ends times the step. Where a slope is not finite, it is the chord.
#[inline]
pub(crate) fn hermite<S: Scalar>(theta: S, change: S, first: S, last: S) -> S {
    let rest = S::one() - theta;
    let bend = rest * (first - change) + theta * (change - last);
    theta * (change + if bend.is_finite() { rest * bend } else { S::zero() })
}
