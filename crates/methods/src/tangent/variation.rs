//! How all parts of a problem depend on one parameter.

use std::sync::Arc;

use fparith::tape::Traced;
use fparith::{Dual, Lanes, Real, Scalar, Scratch};

use super::Neighbor;
use crate::FirstOrder;
use crate::insight::Branches;
use crate::system::{Failure, Function, lane_by_lane};

/// A function of the time and the state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Formula {
    /// The slopes; or their second half, if the positions stand apart.
    Main,
    /// The first half of a separable system's, from the second half of the state.
    Velocity,
    /// Those of the switches.
    Levels,
    /// Of the event with this number.
    Condition(usize),
    /// The whole state after its action.
    Action(usize),
    /// The slopes of the [canonical form](crate::insight::with_canonical_form).
    Canonical,
    /// Its momenta.
    Momenta,
}

/// The derivatives by a parameter.
pub trait Variation<S: Scalar>: Send + Sync {
    /// The parameter's own.
    fn value(&self) -> S;

    /// That of a formula, with the switches held on these branches if there are any; `None` if it is zero.
    fn partial(&self, of: Formula, branches: Option<&Branches>) -> Option<Partial<S>>;

    /// That of the time of a timed event, as it fires at `t`.
    fn delay(&self, _event: usize, _t: S) -> S {
        S::zero()
    }

    /// That of the time of the start.
    fn delay_of_start(&self) -> S {
        S::zero()
    }

    /// Those of the entries of the mass matrix.
    fn mass(&self) -> Vec<(usize, usize, S)> {
        Vec::new()
    }

    /// That of the factor of the damping.
    fn damping(&self) -> S {
        S::zero()
    }

    /// Whether it moves the place at which the equations jump with switch `k`.
    fn moves_jump(&self, _k: usize) -> bool {
        false
    }

    /// The systems whose splits give the derivative of a split.
    fn neighbors(&self) -> &[Neighbor<S>] {
        &[]
    }
}

/// The condition and the action of an event, on dual numbers.
pub trait DualEvent<S: Scalar>: Send + Sync {
    /// A function that crosses zero where the event fires.
    fn condition(&self, t: Dual<S>, y: &[Dual<S>]) -> Dual<S>;

    /// Whether that jumps only at times which nothing moves.
    fn has_fixed_jumps(&self) -> bool {
        false
    }

    /// Changes the state.
    fn action(&self, _t: Dual<S>, _y: &mut [Dual<S>]) {}
}

/// The derivative of a [`Formula`] by a parameter.
pub struct Partial<S>(pub(crate) Arc<dyn Function<S>>);

impl<S: Scalar> Partial<S> {
    /// That of the "derivative" of `formula`, which finds its `parameters` after the state, by the one with this number.
    pub fn exact(formula: impl FirstOrder, parameters: Arc<[S]>, number: usize) -> Self {
        Self(Arc::new(ByParameter { formula, parameters, number }))
    }

    /// Its first `count` values at a point.
    pub fn at(&self, t: S, y: &[S], count: usize) -> Vec<S> {
        let mut values = vec![S::zero(); count];
        // Only closures can fail, and they have no parameters.
        let _ = self.0.scalar(t, y, &mut values);
        values
    }
}

struct ByParameter<F, S> {
    formula: F,
    parameters: Arc<[S]>,
    number: usize,
}

impl<F: FirstOrder, S: Scalar> ByParameter<F, S> {
    fn evaluate<R: Real>(&self, t: R, x: &[R], out: &mut [R]) {
        let mut duals = Scratch::new(x.len() + self.parameters.len() + out.len());
        let (point, results) = duals.split_at_mut(x.len() + self.parameters.len());
        point.iter_mut().zip(x).for_each(|(dual, &x)| *dual = Dual::constant(x));
        for (j, (dual, &value)) in point[x.len()..].iter_mut().zip(&*self.parameters).enumerate() {
            *dual = Dual::new(R::of(value), if j == self.number { R::one() } else { R::zero() });
        }
        self.formula.derivative(Dual::constant(t), point, results);
        out.iter_mut().zip(results).for_each(|(out, result)| *out = result.derivative());
    }
}

impl<F: FirstOrder, S: Scalar> Function<S> for ByParameter<F, S> {
    fn scalar(&self, t: S, x: &[S], out: &mut [S]) -> Result<(), Failure> {
        self.evaluate(t, x, out);
        Ok(())
    }

    fn lanes(&self, t: &Lanes<S>, x: &[Lanes<S>], out: &mut [Lanes<S>], active: usize) -> Result<(), Failure> {
        if const { S::BITS == 53 } {
            self.evaluate(*t, x, out);
            return Ok(());
        }
        lane_by_lane(&|t, x, out| self.scalar(t, x, out), t, x, out, active)
    }

    fn dual(&self, t: Dual<S>, x: &[Dual<S>], out: &mut [Dual<S>]) -> bool {
        self.evaluate(t, x, out);
        true
    }

    fn traced(&self, t: Traced, x: &[Traced], out: &mut [Traced]) -> bool {
        if const { S::BITS == 53 } {
            self.evaluate(t, x, out);
        }
        S::BITS == 53
    }
}
