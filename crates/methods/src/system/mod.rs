//! Equations, and what is known about them.

mod arguments;
mod calls;
mod closures;
mod code;
mod equations;
mod flows;
mod frozen;
mod function;
pub mod kind;
mod masses;
mod poincare;
mod recast;
mod switched;
mod terms;
mod traits;

use std::marker::PhantomData;
use std::sync::Arc;

use fparith::Scalar;

use crate::Error;
pub(crate) use arguments::{Arguments, doubt};
pub use calls::Outcome;
pub(crate) use calls::{Calls, Failure};
pub(crate) use code::{Code, Use};
pub(crate) use equations::{CanonicalForm, Equations, Measure, Nesting, Surrounded};
use flows::CompiledSplit;
pub(crate) use flows::{Flows, Move, each_lane};
pub(crate) use frozen::{Change, Frozen, Setting, Twin};
use function::{Acceleration, Canonical, Compiled, Derivative, Force, Formula, NewtonianAcceleration, Velocity};
pub(crate) use function::{Function, lane_by_lane, on_lanes_only};
pub(crate) use masses::Masses;
pub use poincare::{Poincare, TimeScale};
pub use switched::Switched;
pub use traits::{FirstOrder, Hamiltonian, Newtonian, SecondOrder, Separable, Split};

/// The form of a system's equations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Structure {
    /// See [`FirstOrder`].
    FirstOrder,
    /// See [`SecondOrder`].
    SecondOrder,
    /// See [`Newtonian`].
    Newtonian,
    /// See [`Separable`].
    Separable,
    /// See [`Hamiltonian`].
    Hamiltonian,
    /// See [`System::with_mass_matrix`].
    MassMatrix,
}

/// How a second-order system's acceleration depends on the velocity, the same in each component.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Damping<S> {
    /// Through `-c v`.
    Linear(S),
    /// Through `-c |v| v`.
    Quadratic(S),
}

/// Equations in the precision `S`, with the structure `K`, ready for an [`Integrator`](crate::Integrator).
/// Cloning is cheap.
pub struct System<S: Scalar = f64, K = kind::Any> {
    pub(crate) equations: Equations<S>,
    kind: PhantomData<K>,
}

impl<S: Scalar, K> Clone for System<S, K> {
    fn clone(&self) -> Self {
        Self::wrap(self.equations.clone())
    }
}

impl<S: Scalar, K> std::fmt::Debug for System<S, K> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "System({:?}, {} components)", self.structure(), self.dimension())
    }
}

impl<S: Scalar> System<S, kind::FirstOrder> {
    /// A system from [`FirstOrder`] equations.
    pub fn first_order(system: impl FirstOrder) -> Self {
        Self::build(Structure::FirstOrder, system.dimension(), Derivative(Arc::new(system)))
    }

    /// Makes the system `M y' = f(t, y)`, from the entries `(row, column, value)` of a constant `M`.
    ///
    /// `M` may be singular, up to index 2. Starting values that break an algebraic equation are corrected if that
    /// is possible without changing `M y`, and refused otherwise.
    pub fn with_mass_matrix(
        mut self,
        entries: impl IntoIterator<Item = (usize, usize, S)>,
    ) -> System<S, kind::MassMatrix> {
        self.equations.structure = Structure::MassMatrix;
        self.equations.mass = Some(entries.into_iter().collect());
        System::wrap(self.equations)
    }
}

impl<S: Scalar> System<S, kind::SecondOrder> {
    /// A system from [`SecondOrder`] equations.
    pub fn second_order(system: impl SecondOrder) -> Self {
        Self::build(Structure::SecondOrder, 2 * system.positions(), Acceleration(Arc::new(system)))
    }

    /// States all that the acceleration takes from the velocity. The centred schemes then need no iteration, and
    /// treat quadratic damping by the geometric mean.
    pub fn with_damping(mut self, damping: Damping<S>) -> Self {
        self.equations.damping = Some(damping);
        self
    }
}

impl<S: Scalar> System<S, kind::Newtonian> {
    /// A system from [`Newtonian`] equations.
    pub fn newtonian(system: impl Newtonian) -> Self {
        Self::build(Structure::Newtonian, 2 * system.positions(), NewtonianAcceleration(Arc::new(system)))
    }

    /// Supplies `(t, [q, a], out)`, which writes `(∂a/∂q) a`, in place of dual numbers.
    pub fn with_force_gradient(mut self, gradient: impl Fn(S, &[S], &mut [S]) + Send + Sync + 'static) -> Self {
        self.equations.gradient = Some(Arc::new(gradient));
        self
    }
}

impl<S: Scalar> System<S, kind::Separable> {
    /// A system from [`Separable`] equations.
    pub fn separable(system: impl Separable) -> Self {
        let system = Arc::new(system);
        let mut built = Self::build(Structure::Separable, 2 * system.positions(), Force(system.clone()));
        let velocity = Arc::new(Compiled::<_, S>::new(Velocity(system)));
        built.equations.velocity = Some(velocity.clone());
        built.equations.wide.velocity = Some(velocity);
        built
    }
}

impl<S: Scalar> System<S, kind::Hamiltonian> {
    /// A system from a [`Hamiltonian`].
    pub fn hamiltonian(system: impl Hamiltonian) -> Self {
        Self::build(Structure::Hamiltonian, 2 * system.positions(), Canonical(Arc::new(system)))
    }
}

impl<S: Scalar, K> System<S, K> {
    pub(crate) fn wrap(equations: Equations<S>) -> Self {
        Self { equations, kind: PhantomData }
    }

    fn build<F: Formula>(structure: Structure, dimension: usize, main: F) -> Self {
        let main = Arc::new(Compiled::<_, S>::new(main));
        let mut equations = Equations::new(structure, dimension, main.clone());
        equations.wide.main = Some(main);
        equations.has_lanes = F::VECTORIZE;
        Self::wrap(equations)
    }

    /// The same system with its structure out of the type, to be checked when an integrator is made.
    pub fn erased(self) -> System<S> {
        System::wrap(self.equations)
    }

    /// Adds a way to split the same equations into an exact flow and a perturbation.
    pub fn with_split(mut self, split: impl Split) -> System<S, kind::Perturbed> {
        let split = Arc::new(CompiledSplit::<_, S>::new(split));
        self.equations.split = Some(split.clone());
        self.equations.wide.split = Some(split);
        System::wrap(self.equations)
    }

    /// Names the components, for messages and output.
    pub fn with_names(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.equations.names = names.into_iter().map(Into::into).collect();
        self
    }

    /// Supplies `(t, y, jacobian)`, in place of dual numbers or differences. It writes the Jacobian of the system in
    /// first order, row after row, into zeros. A sparse system uses it up to 5000 components.
    pub fn with_jacobian(mut self, jacobian: impl Fn(S, &[S], &mut [S]) + Send + Sync + 'static) -> Self {
        self.equations.jacobian = Some(Arc::new(jacobian));
        self
    }

    /// Lists every `(row, column)` at which the Jacobian can differ from zero, so that large systems are solved as
    /// sparse ones.
    pub fn with_sparsity(mut self, entries: impl IntoIterator<Item = (usize, usize)>) -> Self {
        self.equations.sparsity = Some(entries.into_iter().collect());
        self
    }

    /// Supplies the positive function `(t, y)` that [`Steps::scaled`](crate::Steps::scaled) follows. For reversible
    /// steps it must not change when the velocities are reversed.
    pub fn with_time_scale(mut self, scale: impl Fn(S, &[S]) -> S + Send + Sync + 'static) -> Self {
        self.equations.time_scale = Some(Arc::new(scale));
        self.equations.time_scale_epsilon = S::epsilon().to_f64();
        self
    }

    /// Supplies a check `(y, h)` against steps that would jump over a singularity, such as a collision.
    ///
    /// It returns for how long no further check is needed, or else the message for
    /// [`Cause::Unresolved`](crate::Cause::Unresolved). Adaptive methods first try smaller steps.
    pub fn with_guard(mut self, guard: impl Fn(&[S], S) -> Result<S, String> + Send + Sync + 'static) -> Self {
        self.equations.guard = Some(Arc::new(guard));
        self
    }

    /// Says that the components in each group have one unit, as the values of a field on a grid do. Where each
    /// component is controlled by its own size, none is then held to less than the round-off of its group's largest.
    /// That spares following the far tails of a front.
    pub fn with_shared_sizes(mut self, groups: impl IntoIterator<Item = Vec<usize>>) -> Self {
        self.equations.kin = groups.into_iter().filter(|group| !group.is_empty()).collect();
        self
    }

    /// The length of the state.
    pub fn dimension(&self) -> usize {
        self.equations.dimension
    }

    /// The form of the equations.
    pub fn structure(&self) -> Structure {
        self.equations.structure
    }

    /// The names of the components; `y[0]`, `y[1]`, ... by default.
    pub fn names(&self) -> Vec<String> {
        (0..self.dimension()).map(|k| self.equations.name(k)).collect()
    }

    /// The right-hand side of the system in first order.
    ///
    /// # Errors
    /// `y` has the wrong length or is not finite, or the equations fail.
    pub fn derivative(&self, t: S, y: &[S]) -> Result<Vec<S>, Error> {
        let (equations, mut dy) = (self.equations.for_new_run(), y.to_vec());
        equations.check(y)?;
        equations.derivative(t, y, &mut dy);
        equations.checked(Ok(dy))
    }

    /// The rows of the Jacobian of [`System::derivative`].
    ///
    /// # Errors
    /// `y` has the wrong length or is not finite, the system is too large for a dense matrix, or the equations fail.
    pub fn jacobian(&self, t: S, y: &[S]) -> Result<Vec<Vec<S>>, Error> {
        let equations = self.equations.for_new_run();
        equations.check(y)?;
        let mut jacobian = crate::linear::Jacobian::dense(&equations)?;
        jacobian.evaluate(t, y);
        equations.checked(Ok(jacobian.values().chunks(y.len()).map(<[S]>::to_vec).collect()))
    }
}
