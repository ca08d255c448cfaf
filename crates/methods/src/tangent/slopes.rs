//! How the slopes change along one tangent.

use std::sync::Arc;

use fparith::tape::Traced;
use fparith::{Dual, LANES, Lanes, Real, Scalar, Scratch};

use super::held::Held;
use super::{Formula, Variation};
use crate::insight::Branches;
use crate::state::{dot, duals};
use crate::system::{Equations, Failure, Function};

/// A central difference has this power of epsilon as its error, and so many times that as its noise.
const DIFFERENCE_POWER: f64 = 2.0 / 3.0;
const DIFFERENCE_NOISE: f64 = 4.0;

/// One function of the equations, whose dual numbers also carry the change of a parameter.
#[derive(Clone)]
pub(super) struct Varied<S: Scalar> {
    pub function: Arc<dyn Function<S>>,
    pub by_parameter: Option<Arc<dyn Function<S>>>,
}

/// Adds to the derivatives in `out` what `partial` makes of the values in `x`.
#[inline(always)]
fn add_partial<R: Real>(x: &[Dual<R>], out: &mut [Dual<R>], partial: impl FnOnce(&[R], &mut [R]) -> bool) -> bool {
    let mut room = Scratch::<R>::new(x.len() + out.len());
    let (point, slopes) = room.split_at_mut(x.len());
    point.iter_mut().zip(x).for_each(|(value, dual)| *value = dual.value());
    let has_worked = partial(point, slopes);
    out.iter_mut().zip(slopes).for_each(|(out, slope)| *out = Dual::new(out.value(), out.derivative() + *slope));
    has_worked
}

impl<S: Scalar> Varied<S> {
    pub fn new(
        function: &Arc<dyn Function<S>>,
        of: Formula,
        by: Option<&dyn Variation<S>>,
        held: Option<&Branches>,
    ) -> Self {
        Self {
            function: function.clone(),
            by_parameter: by.and_then(|by| by.partial(of, held)).map(|partial| partial.0),
        }
    }

    pub fn without_parameter(&self) -> Self {
        Self { function: self.function.clone(), by_parameter: None }
    }

    #[inline(never)]
    pub fn scalar(&self, t: Dual<S>, x: &[Dual<S>], out: &mut [Dual<S>]) {
        self.function.dual(t, x, out);
        if let Some(partial) = &self.by_parameter {
            add_partial(x, out, |x, out| partial.scalar(t.value(), x, out).is_ok());
        }
    }

    /// Lanes from `active` on repeat the last active one.
    #[inline(never)]
    pub fn lanes(&self, t: &Lanes<S>, x: &[Dual<Lanes<S>>], out: &mut [Dual<Lanes<S>>], active: usize) {
        if !self.function.dual_lanes(&Dual::constant(*t), x, out) {
            let (width, mut room) = (out.len(), Scratch::<Dual<S>>::new(x.len() + LANES * out.len()));
            let (point, results) = room.split_at_mut(x.len());
            for (i, result) in results.chunks_exact_mut(width).take(active).enumerate() {
                point
                    .iter_mut()
                    .zip(x)
                    .for_each(|(dual, x)| *dual = Dual::new(x.value().lane(i), x.derivative().lane(i)));
                self.function.dual(Dual::constant(t.lane(i)), point, result);
            }
            for (k, out) in out.iter_mut().enumerate() {
                let at = |i: usize| results[i.min(active - 1) * width + k];
                *out = Dual::new(Lanes::from_fn(|i| at(i).value()), Lanes::from_fn(|i| at(i).derivative()));
            }
        }
        if let Some(partial) = &self.by_parameter {
            add_partial(x, out, |x, out| partial.lanes(t, x, out, active).is_ok());
        }
    }

    pub fn traced(&self, t: Traced, x: &[Dual<Traced>], out: &mut [Dual<Traced>]) -> bool {
        self.function.dual_traced(Dual::constant(t), x, out)
            && self.by_parameter.as_ref().is_none_or(|partial| add_partial(x, out, |x, out| partial.traced(t, x, out)))
    }

    /// The outer derivative is that along the tangent. False if there are no second derivatives.
    pub fn nested(&self, t: Dual<S>, x: &[Dual<Dual<S>>], out: &mut [Dual<Dual<S>>]) -> bool {
        self.function.nested_dual(Dual::constant(t), x, out)
            && self.by_parameter.as_ref().is_none_or(|partial| add_partial(x, out, |x, out| partial.dual(t, x, out)))
    }
}

/// Gives a closure dual numbers: by the Jacobian that came with it, or else by differences.
struct Closure<S: Scalar>(Equations<S>);

impl<S: Scalar> Function<S> for Closure<S> {
    fn scalar(&self, t: S, x: &[S], out: &mut [S]) -> Result<(), Failure> {
        self.0.evaluate(t, x, out);
        Ok(())
    }

    fn dual(&self, t: Dual<S>, x: &[Dual<S>], out: &mut [Dual<S>]) -> bool {
        let (d, n) = (x.len(), self.0.main_part().start);
        let (y, direction): (Vec<S>, Vec<S>) = x.iter().map(|x| (x.value(), x.derivative())).unzip();
        let (mut values, mut slopes) = (vec![S::zero(); d - n], vec![S::zero(); d]);
        self.0.evaluate(t.value(), &y, &mut values);
        match self.0.jacobian.as_ref().filter(|_| t.derivative() == S::zero()) {
            Some(jacobian) => {
                let mut rows = vec![S::zero(); d * d];
                jacobian(t.value(), &y, &mut rows);
                slopes = rows.chunks_exact(d).map(|row| dot(row, &direction)).collect();
            }
            None => self.0.directional(t.value(), t.derivative(), &y, &direction, &mut slopes),
        }
        (0..d - n).for_each(|k| out[k] = Dual::new(values[k], slopes[n + k]));
        true
    }
}

/// The functions of a run's equations, along a tangent.
#[derive(Clone)]
pub(crate) struct Slopes<S: Scalar> {
    pub(super) main: Varied<S>,
    pub(super) velocity: Option<Varied<S>>,
    /// How many positions stand apart.
    positions: usize,
    /// How well they are known.
    pub(super) epsilon: f64,
}

impl<S: Scalar> Slopes<S> {
    pub fn new(equations: &Equations<S>, variation: Option<&dyn Variation<S>>) -> Self {
        let plain = |function: Arc<dyn Function<S>>| Varied { function, by_parameter: None };
        let is_differenced = equations.is_closure && equations.jacobian.is_none();
        let Equations { main, velocity, .. } = equations.for_tangents();
        let (velocity, main) = match equations.held.as_ref().map(|frozen| Held::new(frozen, variation)) {
            Some(held) => (held.velocity.clone(), plain(Arc::new(held))),
            None if equations.is_closure => (None, plain(Arc::new(Closure(equations.clone())))),
            None => (
                velocity.as_ref().map(|velocity| Varied::new(velocity, Formula::Velocity, variation, None)),
                Varied::new(main, Formula::Main, variation, None),
            ),
        };
        Self {
            main,
            velocity,
            positions: equations.main_part().start,
            epsilon: match is_differenced {
                true => DIFFERENCE_NOISE * libm::pow(equations.epsilon, DIFFERENCE_POWER),
                false => equations.epsilon,
            },
        }
    }

    /// Whether any function has its own derivative by a parameter.
    pub(super) fn is_forced(&self) -> bool {
        self.velocity.iter().chain([&self.main]).any(|varied| varied.by_parameter.is_some())
    }

    /// The change of the whole right side along `(dt, direction)`.
    pub fn along(&self, t: S, dt: S, y: &[S], direction: &[S]) -> Vec<S> {
        let point = duals(y, direction);
        let (n, t, mut slopes) = (self.positions, Dual::new(t, dt), point.clone());
        self.main.scalar(t, &point, &mut slopes[n..]);
        match &self.velocity {
            Some(velocity) => velocity.scalar(t, &point[n..], &mut slopes[..n]),
            None => slopes[..n].copy_from_slice(&point[n..2 * n]),
        }
        slopes.into_iter().map(Dual::derivative).collect()
    }
}
