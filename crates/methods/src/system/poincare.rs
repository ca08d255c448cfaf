//! Variable steps that stay symplectic.

use fparith::{Real, Scalar};

use super::Hamiltonian;

/// The rate `w(q, p) > 0` at which time passes in a [`Poincare`] transformation.
pub trait TimeScale: Send + Sync + 'static {
    /// `w(q, p)`: small where the motion is fast.
    fn time_scale<R: Real>(&self, q: &[R], p: &[R]) -> R;
}

/// Poincaré's time transformation: the Hamiltonian `w(q, p) (H - H₀)`, in a new time `τ` with `dt = w dτ`.
///
/// Equal steps in `τ` with a symplectic method are variable steps in `t` without drift. The state is `q, t, p, -H₀`;
/// stop at a given `t` with an [`Event`](crate::Event) on its component.
#[derive(Clone, Debug)]
pub struct Poincare<H>(H);

impl<H: Hamiltonian + TimeScale> Poincare<H> {
    /// Transforms a system.
    pub fn new(system: H) -> Self {
        Self(system)
    }

    /// The transformed state for the original one at the time `t`.
    pub fn start<S: Scalar>(&self, t: S, q: &[S], p: &[S]) -> Vec<S> {
        [q, &[t], p, &[-self.0.energy(t, q, p)]].concat()
    }
}

impl<H: Hamiltonian + TimeScale> Hamiltonian for Poincare<H> {
    fn positions(&self) -> usize {
        self.0.positions() + 1
    }

    #[inline(always)]
    fn energy<R: Real>(&self, _: R, q: &[R], p: &[R]) -> R {
        let n = q.len() - 1;
        self.0.time_scale(&q[..n], &p[..n]) * (self.0.energy(q[n], &q[..n], &p[..n]) + p[n])
    }
}
