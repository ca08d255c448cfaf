//! Systems from closures. They work in one precision, and their Jacobians are differenced.

use std::sync::Arc;

use fparith::Scalar;

use super::calls::Failure;
use super::function::Function;
use super::{Equations, Outcome, Structure, System, kind};

struct Closure<F>(F);

impl<S: Scalar, F: Fn(S, &[S], &mut [S]) -> Result<(), Failure> + Send + Sync> Function<S> for Closure<F> {
    fn scalar(&self, t: S, x: &[S], out: &mut [S]) -> Result<(), Failure> {
        self.0(t, x, out)
    }
}

impl<S: Scalar, K> System<S, K> {
    fn from_closure(
        structure: Structure,
        dimension: usize,
        main: impl Fn(S, &[S], &mut [S]) -> Result<(), Failure> + Send + Sync + 'static,
    ) -> Self {
        Self::wrap(Equations { is_closure: true, ..Equations::new(structure, dimension, Arc::new(Closure(main))) })
    }
}

impl<S: Scalar> System<S, kind::FirstOrder> {
    /// A system from a closure `(t, y, dy)`. Stages are then evaluated in turn, and Jacobians by differences.
    pub fn from_fn(dimension: usize, derivative: impl Fn(S, &[S], &mut [S]) + Send + Sync + 'static) -> Self {
        Self::try_from_fn(dimension, derivative)
    }

    /// Like [`System::from_fn`], for a closure that can fail: see [`Outcome`].
    ///
    /// ```
    /// use methods::{Error, Integrator, Method, Steps, System};
    ///
    /// let system = System::try_from_fn(1, |t: f64, _, dy| {
    ///     dy[0] = if t < 2.0 { "1.5" } else { "no number" }.parse()?;
    ///     Ok::<(), std::num::ParseFloatError>(())
    /// });
    /// let mut run = Integrator::new(&system, &Method::dop853(), Steps::fixed(0.75), 0.0, [0.0])?;
    /// let Err(Error::Equations { source, .. }) = run.advance_to(3.0) else { panic!("it must fail") };
    /// assert!(source.is::<std::num::ParseFloatError>() && run.time() == 1.5);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn try_from_fn<R: Outcome>(
        dimension: usize,
        derivative: impl Fn(S, &[S], &mut [S]) -> R + Send + Sync + 'static,
    ) -> Self {
        Self::from_closure(Structure::FirstOrder, dimension, move |t, y, dy| derivative(t, y, dy).into_result())
    }

    /// A system from a closure `(times, states, derivatives)` that takes several points in one call, where a call is
    /// dear. The states, and their derivatives, lie one after another.
    ///
    /// Gauss and Radau methods give it all stages of an iteration at once. Everything else gives it one point.
    pub fn from_batch_fn<R: Outcome>(
        dimension: usize,
        derivatives: impl Fn(&[S], &[S], &mut [S]) -> R + Send + Sync + 'static,
    ) -> Self {
        let batch = Arc::new(move |times: &[S], y: &[S], dy: &mut [S]| derivatives(times, y, dy).into_result());
        let single = batch.clone();
        let mut system = Self::from_closure(Structure::FirstOrder, dimension, move |t, y, dy| single(&[t], y, dy));
        system.equations.batch = Some(batch);
        system
    }
}

impl<S: Scalar> System<S, kind::SecondOrder> {
    /// [`SecondOrder`](crate::SecondOrder) equations for so many positions, from a closure `(t, q, v, a)`.
    pub fn second_order_from_fn<R: Outcome>(
        positions: usize,
        acceleration: impl Fn(S, &[S], &[S], &mut [S]) -> R + Send + Sync + 'static,
    ) -> Self {
        Self::from_closure(Structure::SecondOrder, 2 * positions, move |t, y, a| {
            acceleration(t, &y[..positions], &y[positions..], a).into_result()
        })
    }
}

impl<S: Scalar> System<S, kind::Newtonian> {
    /// [`Newtonian`](crate::Newtonian) equations for so many positions, from a closure `(t, q, a)`.
    pub fn newtonian_from_fn<R: Outcome>(
        positions: usize,
        acceleration: impl Fn(S, &[S], &mut [S]) -> R + Send + Sync + 'static,
    ) -> Self {
        Self::from_closure(Structure::Newtonian, 2 * positions, move |t, y, a| {
            acceleration(t, &y[..positions], a).into_result()
        })
    }
}
