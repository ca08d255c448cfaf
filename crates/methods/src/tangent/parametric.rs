//! Equations in Rust that declare their parameters.

use std::sync::Arc;

use fparith::{Real, Scalar, Scratch};

use super::{Formula, Partial, Variation};
use crate::insight::Branches;
use crate::{FirstOrder, System, kind};

/// `y' = f(t, y, p)`, whose solution can be differentiated by the parameters `p`.
///
/// Equations of any other form can carry a parameter as a component that does not change.
///
/// ```
/// use methods::{Integrator, Method, Parametric, Real, Steps, System, Tangent};
///
/// struct Decay;
///
/// impl Parametric for Decay {
///     fn dimension(&self) -> usize {
///         1
///     }
///
///     fn derivative<R: Real>(&self, _t: R, y: &[R], p: &[R], dy: &mut [R]) {
///         dy[0] = -p[0] * y[0];
///     }
/// }
///
/// let system = System::parametric(Decay, [0.5]);
/// let run = Integrator::new(&system, &Method::automatic(), Steps::automatic(), 0.0, [1.0])?;
/// let mut run = run.with_tangents([Tangent::parameter(0)])?;
/// run.advance_to(4.0)?;
/// assert!((run.sample().tangents[0][0] + 4.0 * (-2f64).exp()).abs() < 1e-14);
/// # Ok::<(), methods::Error>(())
/// ```
pub trait Parametric: Send + Sync + 'static {
    /// The length of `y`.
    fn dimension(&self) -> usize;

    /// Writes `f(t, y, p)` to `dy`.
    fn derivative<R: Real>(&self, t: R, y: &[R], p: &[R], dy: &mut [R]);
}

/// With the values of its parameters.
struct Fixed<F, S>(Arc<F>, Arc<[S]>);

impl<F: Parametric, S: Scalar> FirstOrder for Fixed<F, S> {
    fn dimension(&self) -> usize {
        self.0.dimension()
    }

    #[inline(always)]
    fn derivative<R: Real>(&self, t: R, y: &[R], dy: &mut [R]) {
        let mut parameters = Scratch::new(self.1.len());
        parameters.iter_mut().zip(&*self.1).for_each(|(parameter, &value)| *parameter = R::of(value));
        self.0.derivative(t, y, &parameters, dy);
    }
}

/// With its parameters after the state.
struct Open<F>(Arc<F>);

impl<F: Parametric> FirstOrder for Open<F> {
    fn dimension(&self) -> usize {
        self.0.dimension()
    }

    fn derivative<R: Real>(&self, t: R, x: &[R], dy: &mut [R]) {
        self.0.derivative(t, &x[..dy.len()], &x[dy.len()..], dy);
    }
}

struct Parameter<F, S> {
    system: Fixed<F, S>,
    number: usize,
}

impl<F: Parametric, S: Scalar> Variation<S> for Parameter<F, S> {
    fn value(&self) -> S {
        self.system.1[self.number]
    }

    fn partial(&self, of: Formula, _: Option<&Branches>) -> Option<Partial<S>> {
        let Fixed(system, values) = &self.system;
        (of == Formula::Main).then(|| Partial::exact(Open(system.clone()), values.clone(), self.number))
    }
}

impl<S: Scalar> System<S, kind::FirstOrder> {
    /// A system from [`Parametric`] equations, and the values of their parameters.
    pub fn parametric(system: impl Parametric, parameters: impl IntoIterator<Item = S>) -> Self {
        let (system, values): (_, Arc<[S]>) = (Arc::new(system), parameters.into_iter().collect());
        let fixed = || Fixed(system.clone(), values.clone());
        let parameter = |number| Arc::new(Parameter { system: fixed(), number }) as Arc<dyn Variation<S>>;
        let mut built = Self::first_order(fixed());
        built.equations.parameters = (0..values.len()).map(parameter).collect();
        built
    }
}
