//! The forms in which equations can be written.

use fparith::{Real, Scalar};

/// `y' = f(t, y)`.
///
/// Gauss methods in `f64` record what the function does, and make machine code of it. They still call it once a step,
/// and other methods always do. Mark it `#[inline(always)]`: it is then compiled for the processor's widest vectors.
/// The same goes for every trait here. Without the mark the results are the same, but slower.
pub trait FirstOrder: Send + Sync + 'static {
    /// Whether to compile the function for lanes. Turn it off to build faster, if Gauss methods are of no interest.
    const VECTORIZE: bool = true;

    /// The length of `y`.
    fn dimension(&self) -> usize;

    /// Writes `f(t, y)` to `dy`.
    fn derivative<R: Real>(&self, t: R, y: &[R], dy: &mut [R]);
}

/// `q'' = a(t, q, q')`. The state is all of `q`, then all of `q'`.
pub trait SecondOrder: Send + Sync + 'static {
    /// The length of `q`.
    fn positions(&self) -> usize;

    /// Writes `a(t, q, v)` to `a`.
    fn acceleration<R: Real>(&self, t: R, q: &[R], v: &[R], a: &mut [R]);
}

/// `q'' = a(t, q)`, free of velocities. The state is all of `q`, then all of `q'`.
pub trait Newtonian: Send + Sync + 'static {
    /// The length of `q`.
    fn positions(&self) -> usize;

    /// Writes `a(t, q)` to `a`.
    fn acceleration<R: Real>(&self, t: R, q: &[R], a: &mut [R]);
}

/// `q' = u(p)`, `p' = f(t, q)`, as for a Hamiltonian `T(p) + V(q)`. The state is all of `q`, then all of `p`.
pub trait Separable: Send + Sync + 'static {
    /// The length of `q`.
    fn positions(&self) -> usize;

    /// Writes `∂T/∂p` to `dq`.
    fn velocity<R: Real>(&self, p: &[R], dq: &mut [R]);

    /// Writes `-∂V/∂q` to `dp`.
    fn force<R: Real>(&self, t: R, q: &[R], dp: &mut [R]);
}

/// Hamilton's equations for any `H(t, q, p)`. The state is all of `q`, then all of `p`.
pub trait Hamiltonian: Send + Sync + 'static {
    /// The length of `q`.
    fn positions(&self) -> usize;

    /// `H(t, q, p)`.
    fn energy<R: Real>(&self, t: R, q: &[R], p: &[R]) -> R;

    /// Writes `∂H/∂p` to `dq` and `-∂H/∂q` to `dp`. By default dual numbers find them; by hand it is faster.
    #[inline(always)]
    fn derivative<R: Real>(&self, t: R, q: &[R], p: &[R], dq: &mut [R], dp: &mut [R]) {
        use fparith::{Dual, Scratch};
        let n = q.len();
        let mut point = Scratch::<Dual<R>>::new(2 * n);
        for (dual, &x) in point.iter_mut().zip(q.iter().chain(p)) {
            *dual = Dual::constant(x);
        }
        for k in 0..2 * n {
            let x = point[k].value();
            point[k] = Dual::new(x, R::one());
            let slope = self.energy(Dual::constant(t), &point[..n], &point[n..]).derivative();
            point[k] = Dual::constant(x);
            if k < n { dp[k] = -slope } else { dq[k - n] = slope }
        }
    }
}

/// A system as the sum of a part A, whose flow is known, and a part B, often a small perturbation.
///
/// The parts may use coordinates of their own, as many as the system's. Flows are given as the change of the
/// state, which rounds much better than the new state. Time advances with A.
pub trait Split: Send + Sync + 'static {
    /// Writes what A's exact flow from `t` over the time `h` adds to `y`.
    fn flow<R: Real>(&self, t: R, h: R, y: &[R], change: &mut [R]);

    /// Writes B's vector field.
    fn perturbation<R: Real>(&self, t: R, y: &[R], dy: &mut [R]);

    /// Writes what B's flow over the time `h` adds to `y`. The default is exact if B changes nothing that it reads.
    #[inline(always)]
    fn kick<R: Real>(&self, t: R, h: R, y: &[R], change: &mut [R]) {
        self.perturbation(t, y, change);
        change.iter_mut().for_each(|x| *x *= h);
    }

    /// Whether the state is positions, then velocities, and B an acceleration that depends on positions alone.
    fn is_newtonian(&self) -> bool {
        false
    }

    /// Converts the system's state to the parts' coordinates, in place.
    #[inline(always)]
    fn enter<R: Real>(&self, _y: &mut [R]) {}

    /// The inverse of [`Split::enter`].
    #[inline(always)]
    fn leave<R: Real>(&self, _y: &mut [R]) {}

    /// As [`System::with_guard`](crate::System::with_guard), in the parts' coordinates.
    ///
    /// # Errors
    /// A description of what a step of size `h` would not resolve.
    fn guard<S: Scalar>(&self, _y: &[S], _h: S) -> Result<S, String> {
        Ok(S::of(f64::INFINITY))
    }
}
