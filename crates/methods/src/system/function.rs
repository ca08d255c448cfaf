//! The object-safe face of the equations. Steppers call it once for a batch of stages, and the choice of instruction
//! set lies behind it; so the code size is the sum of methods and systems, not their product.

use std::sync::Arc;

use fparith::{Dual, LANES, Lanes, Real, Scalar, Scratch, vectorized, with_fma};

use super::calls::Failure;
use super::traits::{FirstOrder, Hamiltonian, Newtonian, SecondOrder, Separable};

pub(crate) trait Function<S: Scalar>: Send + Sync {
    fn scalar(&self, t: S, x: &[S], out: &mut [S]) -> Result<(), Failure>;

    /// Lanes from `active` on repeat the last active one.
    fn lanes(&self, t: &Lanes<S>, x: &[Lanes<S>], out: &mut [Lanes<S>], active: usize) -> Result<(), Failure> {
        lane_by_lane(&|t, x, out| self.scalar(t, x, out), t, x, out, active)
    }

    /// False if the function is not generic, so that only differences can differentiate it.
    fn dual(&self, _t: Dual<S>, _x: &[Dual<S>], _out: &mut [Dual<S>]) -> bool {
        false
    }
}

type ScalarFunction<'a, S> = &'a dyn Fn(S, &[S], &mut [S]) -> Result<(), Failure>;

fn lane_by_lane<S: Scalar>(
    f: ScalarFunction<S>,
    t: &Lanes<S>,
    x: &[Lanes<S>],
    out: &mut [Lanes<S>],
    active: usize,
) -> Result<(), Failure> {
    let width = out.len();
    let mut scratch = Scratch::<S>::new(x.len() + LANES * width);
    let (point, results) = scratch.split_at_mut(x.len());
    for (i, result) in results.chunks_exact_mut(width).take(active).enumerate() {
        point.iter_mut().zip(x).for_each(|(scalar, lanes)| *scalar = lanes.lane(i));
        f(t.lane(i), point, result)?;
    }
    for (k, out) in out.iter_mut().enumerate() {
        *out = Lanes::from_fn(|i| results[i.min(active - 1) * width + k]);
    }
    Ok(())
}

/// A function that is generic over the number type.
pub(super) trait Formula: Send + Sync + 'static {
    const VECTORIZE: bool = true;
    fn evaluate<R: Real>(&self, t: R, x: &[R], out: &mut [R]);
}

pub(super) struct Compiled<F>(pub F);

impl<S: Scalar, F: Formula> Function<S> for Compiled<F> {
    fn scalar(&self, t: S, x: &[S], out: &mut [S]) -> Result<(), Failure> {
        if const { S::BITS <= 53 && F::VECTORIZE } {
            with_fma(
                #[inline(always)]
                || self.0.evaluate(t, x, out),
            );
        } else {
            self.0.evaluate(t, x, out);
        }
        Ok(())
    }

    fn lanes(&self, t: &Lanes<S>, x: &[Lanes<S>], out: &mut [Lanes<S>], active: usize) -> Result<(), Failure> {
        if const { S::BITS <= 53 && F::VECTORIZE } {
            vectorized(
                #[inline(always)]
                || self.0.evaluate(*t, x, out),
            );
        } else if const { S::BITS <= 106 && F::VECTORIZE } {
            // Double-double lanes choose their instructions themselves.
            self.0.evaluate(*t, x, out);
        } else {
            lane_by_lane(&|t, x, out| self.scalar(t, x, out), t, x, out, active)?;
        }
        Ok(())
    }

    fn dual(&self, t: Dual<S>, x: &[Dual<S>], out: &mut [Dual<S>]) -> bool {
        self.0.evaluate(t, x, out);
        true
    }
}

/// A function of a narrow type, called from a wide one.
pub(super) struct Widened<N>(pub Arc<dyn Function<N>>);

impl<N: Scalar, S: Scalar> Function<S> for Widened<N> {
    fn scalar(&self, t: S, x: &[S], out: &mut [S]) -> Result<(), Failure> {
        converted(x, out, N::of, S::of, |x, out| self.0.scalar(N::of(t), x, out))
    }

    fn lanes(&self, t: &Lanes<S>, x: &[Lanes<S>], out: &mut [Lanes<S>], active: usize) -> Result<(), Failure> {
        let narrow = |x: Lanes<S>| Lanes::from_fn(|i| N::of(x.lane(i)));
        let widen = |x: Lanes<N>| Lanes::from_fn(|i| S::of(x.lane(i)));
        converted(x, out, narrow, widen, |x, out| self.0.lanes(&narrow(*t), x, out, active))
    }
}

fn converted<A: Real, B: Real, T>(
    x: &[A],
    out: &mut [A],
    there: impl Fn(A) -> B,
    back: impl Fn(B) -> A,
    f: impl FnOnce(&[B], &mut [B]) -> T,
) -> T {
    let mut scratch = Scratch::<B>::new(x.len() + out.len());
    let (point, result) = scratch.split_at_mut(x.len());
    point.iter_mut().zip(x).for_each(|(b, &a)| *b = there(a));
    let outcome = f(point, result);
    out.iter_mut().zip(result).for_each(|(a, b)| *a = back(*b));
    outcome
}

macro_rules! formulas {
    ($($name:ident: $form:ident $(const $vectorize:expr;)? |$system:ident, $t:pat_param, $x:ident, $out:ident| $body:expr,)*) => {$(
        pub(super) struct $name<F>(pub Arc<F>);

        impl<F: $form> Formula for $name<F> {
            $(const VECTORIZE: bool = $vectorize;)?

            #[inline(always)]
            fn evaluate<R: Real>(&self, $t: R, $x: &[R], $out: &mut [R]) {
                let $system = &*self.0;
                $body
            }
        }
    )*};
}

formulas! {
    Derivative: FirstOrder const F::VECTORIZE; |system, t, y, dy| system.derivative(t, y, dy),
    Acceleration: SecondOrder |system, t, y, a| system.acceleration(t, &y[..a.len()], &y[a.len()..], a),
    NewtonianAcceleration: Newtonian |system, t, y, a| system.acceleration(t, &y[..a.len()], a),
    Velocity: Separable |system, _, p, dq| system.velocity(p, dq),
    Force: Separable |system, t, y, dp| system.force(t, &y[..dp.len()], dp),
    Canonical: Hamiltonian |system, t, y, dy| {
        let ((q, p), (dq, dp)) = (y.split_at(y.len() / 2), dy.split_at_mut(y.len() / 2));
        system.derivative(t, q, p, dq, dp);
    },
}
