//! Markers for the structure that a [`System`](crate::System) has and a [`Method`](crate::Method) needs.
//!
//! A mismatch does not compile:
//!
//! ```compile_fail,E0277
//! use methods::{Integrator, Method, Steps, System, tableaux::Splitting};
//! let decay = System::from_fn(1, |_, y: &[f64], dy| dy[0] = -y[0]);
//! let verlet = Method::drift_kick(Splitting::named("verlet").unwrap());
//! Integrator::new(&decay, &verlet, Steps::fixed(0.1), 0.0, [1.0]);
//! ```

mod sealed {
    pub trait Sealed {}
}

/// A system of this kind can be integrated by a method that needs `Need`.
#[diagnostic::on_unimplemented(message = "the method needs a system of kind `{Need}`, and this one is `{Self}`")]
pub trait Offers<Need>: sealed::Sealed {}

macro_rules! kinds {
    ($($(#[$doc:meta])* $kind:ident: $($need:ident),*;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        pub enum $kind {}
        impl sealed::Sealed for $kind {}
        impl Offers<Any> for $kind {}
        $(impl Offers<$need> for $kind {})*
    )*};
}

kinds! {
    /// Checked when the integrator is made, not by the compiler.
    Any: FirstOrder, SecondOrder, Separable, Hamiltonian, Perturbed;
    /// `M y' = f(t, y)`.
    MassMatrix: ;
    /// `y' = f(t, y)`.
    FirstOrder: FirstOrder;
    /// `q'' = a(t, q, q')`.
    SecondOrder: FirstOrder, SecondOrder;
    /// `q'' = a(t, q)`.
    Newtonian: FirstOrder, SecondOrder, Separable, Hamiltonian;
    /// `H = T(p) + V(q)`.
    Separable: FirstOrder, Separable, Hamiltonian;
    /// Any Hamiltonian.
    Hamiltonian: FirstOrder, Hamiltonian;
    /// An exact flow and a perturbation.
    Perturbed: FirstOrder, Perturbed;
}
