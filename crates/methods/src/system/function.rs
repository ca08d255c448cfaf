//! The object-safe face of the equations. Steppers call it once for a batch of stages, and the choice of instruction
//! set lies behind it; so the code size is the sum of methods and systems, not their product.

use std::marker::PhantomData;
use std::sync::Arc;

use fparith::tape::Traced;
use fparith::{Dual, LANES, Lanes, Real, Rounded, Scalar, Scratch, with_fma};

use super::calls::Failure;
use super::traits::{FirstOrder, Hamiltonian, Newtonian, SecondOrder, Separable};
use crate::state::on_lanes;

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

    /// False likewise, or if the lanes are not worth their code in this type.
    fn dual_lanes(&self, _t: &Dual<Lanes<S>>, _x: &[Dual<Lanes<S>>], _out: &mut [Dual<Lanes<S>>]) -> bool {
        false
    }

    /// False likewise, or if no method needs its second derivatives.
    fn nested_dual(&self, _t: Dual<Dual<S>>, _x: &[Dual<Dual<S>>], _out: &mut [Dual<Dual<S>>]) -> bool {
        false
    }

    /// False likewise.
    fn rounded(&self, _t: Rounded, _x: &[Rounded], _out: &mut [Rounded]) -> bool {
        false
    }

    /// False likewise, or if it is not to be compiled.
    fn traced(&self, _t: Traced, _x: &[Traced], _out: &mut [Traced]) -> bool {
        false
    }

    /// False likewise.
    fn dual_traced(&self, _t: Dual<Traced>, _x: &[Dual<Traced>], _out: &mut [Dual<Traced>]) -> bool {
        false
    }
}

type ScalarFunction<'a, S> = &'a dyn Fn(S, &[S], &mut [S]) -> Result<(), Failure>;

pub(crate) fn lane_by_lane<S: Scalar>(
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
    /// Whether splitting methods may take its gradient.
    const IS_FORCE: bool = false;
    fn evaluate<R: Real>(&self, t: R, x: &[R], out: &mut [R]);
}

/// A formula for a system in the precision `P`. Only in that, and not in its wide type, is it compiled once for each
/// instruction set.
pub(super) struct Compiled<F, P>(F, PhantomData<P>);

impl<F, P> Compiled<F, P> {
    pub fn new(formula: F) -> Self {
        Self(formula, PhantomData)
    }
}

impl<S: Scalar, F: Formula, P: Scalar> Function<S> for Compiled<F, P> {
    fn scalar(&self, t: S, x: &[S], out: &mut [S]) -> Result<(), Failure> {
        if const { S::BITS <= 53 && S::BITS == P::BITS && F::VECTORIZE } {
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
        if const { S::BITS <= 53 && S::BITS == P::BITS && F::VECTORIZE } {
            on_lanes::<S, _>(
                #[inline(always)]
                || self.0.evaluate(*t, x, out),
            );
        } else if const { S::BITS > 53 && S::BITS <= 106 && F::VECTORIZE } {
            // Double-double lanes choose their instructions themselves.
            self.0.evaluate(*t, x, out);
        } else {
            lane_by_lane(&|t, x, out| self.scalar(t, x, out), t, x, out, active)?;
        }
        Ok(())
    }

    fn dual(&self, t: Dual<S>, x: &[Dual<S>], out: &mut [Dual<S>]) -> bool {
        if const { S::BITS == 53 && P::BITS == 53 && F::VECTORIZE } {
            with_fma(
                #[inline(always)]
                || self.0.evaluate(t, x, out),
            );
        } else {
            self.0.evaluate(t, x, out);
        }
        true
    }

    fn dual_lanes(&self, t: &Dual<Lanes<S>>, x: &[Dual<Lanes<S>>], out: &mut [Dual<Lanes<S>>]) -> bool {
        if const { S::BITS == 53 && P::BITS == 53 && F::VECTORIZE } {
            with_fma(
                #[inline(always)]
                || self.0.evaluate(*t, x, out),
            );
            return true;
        }
        false
    }

    fn nested_dual(&self, t: Dual<Dual<S>>, x: &[Dual<Dual<S>>], out: &mut [Dual<Dual<S>>]) -> bool {
        if const { S::BITS == P::BITS && F::IS_FORCE } {
            self.0.evaluate(t, x, out);
            return true;
        }
        false
    }

    fn dual_traced(&self, t: Dual<Traced>, x: &[Dual<Traced>], out: &mut [Dual<Traced>]) -> bool {
        if const { S::BITS == 53 && P::BITS == 53 && F::VECTORIZE } {
            self.0.evaluate(t, x, out);
            return true;
        }
        false
    }

    fn rounded(&self, t: Rounded, x: &[Rounded], out: &mut [Rounded]) -> bool {
        self.0.evaluate(t, x, out);
        true
    }

    fn traced(&self, t: Traced, x: &[Traced], out: &mut [Traced]) -> bool {
        if const { S::BITS == 53 && P::BITS == 53 && F::VECTORIZE } {
            self.0.evaluate(t, x, out);
            return true;
        }
        false
    }
}

macro_rules! formulas {
    ($($name:ident: $form:ident $(const $flag:ident = $value:expr;)? |$system:ident, $t:pat_param, $x:ident, $out:ident| $body:expr,)*) => {$(
        pub(super) struct $name<F>(pub Arc<F>);

        impl<F: $form> Formula for $name<F> {
            $(const $flag: bool = $value;)?

            #[inline(always)]
            fn evaluate<R: Real>(&self, $t: R, $x: &[R], $out: &mut [R]) {
                let $system = &*self.0;
                $body
            }
        }
    )*};
}

formulas! {
    Derivative: FirstOrder const VECTORIZE = F::VECTORIZE; |system, t, y, dy| system.derivative(t, y, dy),
    Acceleration: SecondOrder |system, t, y, a| system.acceleration(t, &y[..a.len()], &y[a.len()..], a),
    NewtonianAcceleration: Newtonian const IS_FORCE = true; |system, t, y, a| system.acceleration(t, &y[..a.len()], a),
    Velocity: Separable const IS_FORCE = true; |system, _, p, dq| system.velocity(p, dq),
    Force: Separable const IS_FORCE = true; |system, t, y, dp| system.force(t, &y[..dp.len()], dp),
    Canonical: Hamiltonian |system, t, y, dy| {
        let ((q, p), (dq, dp)) = (y.split_at(y.len() / 2), dy.split_at_mut(y.len() / 2));
        system.derivative(t, q, p, dq, dp);
    },
}

/// A formula that only Gauss methods use.
struct OnLanes<F>(F);

impl<S: Scalar, F: FirstOrder> Function<S> for OnLanes<F> {
    fn scalar(&self, _: S, _: &[S], _: &mut [S]) -> Result<(), Failure> {
        Err("this function takes lanes only".into())
    }

    fn lanes(&self, t: &Lanes<S>, x: &[Lanes<S>], out: &mut [Lanes<S>], _: usize) -> Result<(), Failure> {
        on_lanes::<S, _>(
            #[inline(always)]
            || self.0.derivative(*t, x, out),
        );
        Ok(())
    }

    fn traced(&self, t: Traced, x: &[Traced], out: &mut [Traced]) -> bool {
        self.0.derivative(t, x, out);
        true
    }
}

/// The "derivative" of `formula`, which may have any length. `None` in wide types, where a step costs so much that such
/// shortcuts are not worth their code.
pub(crate) fn on_lanes_only<S: Scalar>(formula: impl FirstOrder) -> Option<Arc<dyn Function<S>>> {
    if const { S::BITS <= 53 } { Some(Arc::new(OnLanes(formula))) } else { None }
}
