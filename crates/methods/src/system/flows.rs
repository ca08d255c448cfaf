//! The object-safe face of a [`Split`].

use fparith::{Compensated, Dual, Lanes, Real, Scalar, Scratch, with_fma};

use super::traits::Split;
use crate::state::State;

pub(crate) trait Flows<S: Scalar>: Send + Sync {
    fn flow(&self, t: S, h: S, y: &[S], change: &mut [S]);
    fn kick(&self, t: S, h: S, y: &[S], change: &mut [S]);
    /// For a Newtonian perturbation `g`: `g'(q) g(q)`, in the velocities' places.
    fn gradient(&self, t: S, y: &[S], out: &mut [S]);
    fn is_newtonian(&self) -> bool;
    fn guard(&self, y: &[S], h: S) -> Result<S, String>;

    /// These three work in the wide type, on the first `len` components.
    fn enter(&self, state: &mut State<S>, len: usize);
    fn leave(&self, state: &mut State<S>, len: usize);
    fn flow_wide(&self, t: S, h: Compensated<S>, state: &mut State<S>, len: usize);

    /// Replaces the system's state by where A takes it in the times `h`.
    fn follow_lanes(&self, t: S, h: &Lanes<S>, y: &mut [Lanes<S>]);
    /// The perturbation at the times `t + h`, pulled back along A's flow to the time `t`.
    fn pull_back(&self, t: &Lanes<S>, h: &Lanes<S>, y: &[Lanes<S>], out: &mut [Lanes<S>]);
}

/// Only `f64` is worth compiling twice.
#[inline(always)]
fn fast<S: Scalar, T>(work: impl FnOnce() -> T) -> T {
    if const { S::BITS == 53 } { with_fma(work) } else { work() }
}

fn in_wide<S: Scalar>(state: &mut State<S>, len: usize, work: impl FnOnce(&mut [S::Wide])) {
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

impl<S: Scalar, F: Split> Flows<S> for F {
    fn flow(&self, t: S, h: S, y: &[S], change: &mut [S]) {
        fast::<S, _>(
            #[inline(always)]
            || Split::flow(self, t, h, y, change),
        );
    }

    fn kick(&self, t: S, h: S, y: &[S], change: &mut [S]) {
        fast::<S, _>(
            #[inline(always)]
            || Split::kick(self, t, h, y, change),
        );
    }

    fn gradient(&self, t: S, y: &[S], out: &mut [S]) {
        let d = y.len();
        Flows::kick(self, t, S::one(), y, out);
        let mut duals = Scratch::new(2 * d);
        let (point, slope) = duals.split_at_mut(d);
        (0..d).for_each(|k| point[k] = Dual::new(y[k], if k < d / 2 { out[d / 2 + k] } else { S::zero() }));
        self.perturbation(Dual::constant(t), point, slope);
        (0..d).for_each(|k| out[k] = slope[k].derivative());
    }

    fn is_newtonian(&self) -> bool {
        Split::is_newtonian(self)
    }

    fn guard(&self, y: &[S], h: S) -> Result<S, String> {
        Split::guard(self, y, h)
    }

    fn enter(&self, state: &mut State<S>, len: usize) {
        in_wide(state, len, |y| Split::enter(self, y));
    }

    fn leave(&self, state: &mut State<S>, len: usize) {
        in_wide(state, len, |y| Split::leave(self, y));
    }

    fn flow_wide(&self, t: S, h: Compensated<S>, state: &mut State<S>, len: usize) {
        in_wide(state, len, |y| add_flow(self, Real::of(t), S::Wide::of(h.value) + S::Wide::of(h.error), y));
    }

    fn follow_lanes(&self, t: S, h: &Lanes<S>, y: &mut [Lanes<S>]) {
        Split::enter(self, y);
        add_flow(self, Lanes::of(t), *h, y);
        Split::leave(self, y);
    }

    fn pull_back(&self, t: &Lanes<S>, h: &Lanes<S>, y: &[Lanes<S>], out: &mut [Lanes<S>]) {
        fast::<S, _>(
            #[inline(always)]
            || pull_back(self, *t, *h, y, out),
        );
    }
}
