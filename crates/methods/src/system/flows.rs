//! The object-safe face of a [`Split`].

use std::marker::PhantomData;

use fparith::{Compensated, Dual, LANES, Lanes, Real, Scalar, Scratch, with_fma};

use super::traits::Split;
use crate::state::{State, duals};

/// What a split does to a state, for the time `t` and the duration `h`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Move {
    /// These give what the functions of the same names write.
    Flow,
    Kick,
    Gradient,
    PullBack,
    /// These give the new state.
    Enter,
    Leave,
}

pub(crate) trait Flows<S: Scalar>: Send + Sync {
    /// A move with its derivative. Only a system's own precision has them.
    fn dual(&self, which: Move, t: S, h: S, y: &[Dual<S>], out: &mut [Dual<S>]);

    fn flow(&self, t: S, h: S, y: &[S], change: &mut [S]);
    fn kick(&self, t: S, h: S, y: &[S], change: &mut [S]);
    /// For a Newtonian perturbation `g`: `g'(q) g(q)`, in the velocities' places.
    fn gradient(&self, t: S, y: &[S], out: &mut [S]);
    fn is_newtonian(&self) -> bool;
    fn guard(&self, y: &[S], h: S) -> Result<S, String>;

    fn leave_roughly(&self, y: &mut [S]);

    /// These three work in the wide type, on the first `len` components.
    fn enter(&self, state: &mut State<S>, len: usize);
    fn leave(&self, state: &mut State<S>, len: usize);
    fn flow_wide(&self, t: S, h: Compensated<S>, state: &mut State<S>, len: usize);

    /// Replaces the system's state by where A takes it in the times `h`.
    fn follow_lanes(&self, t: S, h: &Lanes<S>, y: &mut [Lanes<S>]);
    /// The perturbation at the times `t + h`, pulled back along A's flow to the time `t`.
    fn pull_back(&self, t: &Lanes<S>, h: &Lanes<S>, y: &[Lanes<S>], out: &mut [Lanes<S>]);
}

/// A split for a system in the precision `P`.
pub(super) struct CompiledSplit<F, P>(F, PhantomData<P>);

impl<F, P: Scalar> CompiledSplit<F, P> {
    pub fn new(split: F) -> Self {
        Self(split, PhantomData)
    }

    /// Flows on lanes are much code. That pays for a system's own `f64` or double-double; other types go lane by lane.
    const fn has_lanes<S: Scalar>() -> bool {
        S::BITS == P::BITS && (S::BITS == 53 || S::BITS == 106)
    }

    /// Only a system's own `f64` is worth compiling twice.
    #[inline(always)]
    fn fast<S: Scalar>(work: impl FnOnce()) {
        if const { S::BITS == 53 && P::BITS == 53 } { with_fma(work) } else { work() }
    }
}

/// Replaces the state in each lane by `work(lane, state)`.
pub(crate) fn each_lane<S: Scalar>(y: &mut [Lanes<S>], work: &dyn Fn(usize, &mut [S])) {
    let (d, mut states) = (y.len(), Scratch::<S>::new(LANES * y.len()));
    for (lane, state) in states.chunks_exact_mut(d).enumerate() {
        state.iter_mut().zip(&*y).for_each(|(scalar, lanes)| *scalar = lanes.lane(lane));
        work(lane, state);
    }
    y.iter_mut().enumerate().for_each(|(k, y)| *y = Lanes::from_fn(|lane| states[lane * d + k]));
}

fn in_wide<S: Scalar>(state: &mut State<S>, len: usize, work: &dyn Fn(&mut [S::Wide])) {
    let mut wide = Scratch::<S::Wide>::new(len);
    (0..len).for_each(|k| wide[k] = S::Wide::of(state.y[k]) + S::Wide::of(state.e[k]));
    work(&mut wide);
    for k in 0..len {
        state.y[k] = S::of(wide[k]);
        state.e[k] = S::of(wide[k] - S::Wide::of(state.y[k]));
    }
}

#[inline(always)]
fn add_flow<R: Real>(split: &impl Split, t: R, h: R, y: &mut [R]) {
    let mut change = Scratch::new(y.len());
    split.flow(t, h, y, &mut change);
    y.iter_mut().zip(&*change).for_each(|(y, &change)| *y += change);
}

#[inline(always)]
fn pull_back<R: Real>(split: &impl Split, t: R, h: R, y: &[R], out: &mut [R]) {
    let mut moved = Scratch::new(y.len());
    moved.copy_from_slice(y);
    add_flow(split, t, h, &mut moved);
    split.perturbation(t + h, &moved, out);
    // The inverse of the flow's Jacobian is the Jacobian of the flow back.
    let mut tangent = Scratch::new(y.len());
    (0..y.len()).for_each(|k| tangent[k] = Dual::new(moved[k], out[k]));
    add_flow(split, Dual::constant(t + h), Dual::constant(-h), &mut tangent);
    (0..y.len()).for_each(|k| out[k] = tangent[k].derivative());
}

/// Replaces the perturbation in `out` by its gradient.
#[inline(always)]
fn gradient<R: Real>(split: &impl Split, t: R, y: &[R], out: &mut [R]) {
    let (d, mut duals) = (y.len(), Scratch::new(2 * y.len()));
    let (point, slope) = duals.split_at_mut(d);
    (0..d).for_each(|k| point[k] = Dual::new(y[k], if k < d / 2 { out[d / 2 + k] } else { R::zero() }));
    split.perturbation(Dual::constant(t), point, slope);
    (0..d).for_each(|k| out[k] = slope[k].derivative());
}

/// Out of line, so that the moves that need it share its code.
#[inline(never)]
fn dual_flow<R: Real>(split: &impl Split, t: R, h: R, y: &[R], change: &mut [R]) {
    if const { R::Scalar::BITS == 53 && size_of::<R>() == size_of::<Dual<f64>>() } {
        with_fma(
            #[inline(always)]
            || split.flow(t, h, y, change),
        );
    } else {
        split.flow(t, h, y, change);
    }
}

/// [`pull_back`] in less code.
fn dual_pull_back<R: Real>(split: &impl Split, t: R, h: R, y: &[R], out: &mut [R]) {
    dual_flow(split, t, h, y, out);
    let moved: Vec<R> = y.iter().zip(&*out).map(|(&y, &change)| y + change).collect();
    split.perturbation(t + h, &moved, out);
    let tangent = duals(&moved, out);
    let mut change = tangent.clone();
    dual_flow(split, Dual::constant(t + h), Dual::constant(-h), &tangent, &mut change);
    out.iter_mut().zip(change).for_each(|(out, change)| *out += change.derivative());
}

#[inline(always)]
fn follow<R: Real>(split: &impl Split, t: R, h: R, y: &mut [R]) {
    split.enter(y);
    add_flow(split, t, h, y);
    split.leave(y);
}

impl<S: Scalar, F: Split, P: Scalar> Flows<S> for CompiledSplit<F, P> {
    fn dual(&self, which: Move, t: S, h: S, y: &[Dual<S>], out: &mut [Dual<S>]) {
        if const { S::BITS != P::BITS } {
            return out.fill(Real::of(f64::NAN));
        }
        let (t, h) = (Dual::constant(t), Dual::constant(h));
        out.copy_from_slice(y);
        match which {
            Move::Flow => dual_flow(&self.0, t, h, y, out),
            Move::Kick | Move::Gradient => Self::fast::<S>(
                #[inline(always)]
                || self.0.kick(t, if which == Move::Kick { h } else { Real::one() }, y, out),
            ),
            Move::PullBack => dual_pull_back(&self.0, t, h, y, out),
            Move::Enter => self.0.enter(out),
            Move::Leave => self.0.leave(out),
        }
        if which == Move::Gradient {
            gradient(&self.0, t, y, out);
        }
    }

    fn flow(&self, t: S, h: S, y: &[S], change: &mut [S]) {
        Self::fast::<S>(
            #[inline(always)]
            || self.0.flow(t, h, y, change),
        );
    }

    fn kick(&self, t: S, h: S, y: &[S], change: &mut [S]) {
        Self::fast::<S>(
            #[inline(always)]
            || self.0.kick(t, h, y, change),
        );
    }

    fn gradient(&self, t: S, y: &[S], out: &mut [S]) {
        self.kick(t, S::one(), y, out);
        gradient(&self.0, t, y, out);
    }

    fn is_newtonian(&self) -> bool {
        self.0.is_newtonian()
    }

    fn guard(&self, y: &[S], h: S) -> Result<S, String> {
        self.0.guard(y, h)
    }

    fn leave_roughly(&self, y: &mut [S]) {
        Self::fast::<S>(
            #[inline(always)]
            || self.0.leave(y),
        );
    }

    fn enter(&self, state: &mut State<S>, len: usize) {
        in_wide(state, len, &|y| self.0.enter(y));
    }

    fn leave(&self, state: &mut State<S>, len: usize) {
        in_wide(state, len, &|y| self.0.leave(y));
    }

    fn flow_wide(&self, t: S, h: Compensated<S>, state: &mut State<S>, len: usize) {
        in_wide(state, len, &|y| add_flow(&self.0, Real::of(t), S::Wide::of(h.value) + S::Wide::of(h.error), y));
    }

    fn follow_lanes(&self, t: S, h: &Lanes<S>, y: &mut [Lanes<S>]) {
        if const { Self::has_lanes::<S>() } {
            follow(&self.0, Lanes::of(t), *h, y);
        } else {
            each_lane(y, &|lane, y| follow(&self.0, t, h.lane(lane), y));
        }
    }

    fn pull_back(&self, t: &Lanes<S>, h: &Lanes<S>, y: &[Lanes<S>], out: &mut [Lanes<S>]) {
        if const { Self::has_lanes::<S>() } {
            Self::fast::<S>(
                #[inline(always)]
                || pull_back(&self.0, *t, *h, y, out),
            );
        } else {
            out.copy_from_slice(y);
            each_lane(out, &|lane, out| pull_back(&self.0, t.lane(lane), h.lane(lane), &Vec::from(&*out), out));
        }
    }
}
