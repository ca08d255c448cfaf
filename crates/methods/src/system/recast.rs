//! A system for a run in a wider type.

use std::sync::Arc;

use fparith::{Lanes, Real, Rounded, Scalar, Scratch};

use super::equations::{Guard, Measure};
use super::{CanonicalForm, Damping, Equations, Failure, Function, System};

impl<S: Scalar, K> System<S, K> {
    /// The same equations, still evaluated in `S`, for a run in the wider `W`. That is the "ideal" integrator: its
    /// only round-off is that of the equations. A split does not carry over, nor do supplied derivatives.
    pub fn widened<W: Scalar>(&self) -> System<W> {
        let widen = |function: &Arc<dyn Function<S>>| Arc::new(Widened(function.clone())) as Arc<dyn Function<W>>;
        let Equations { main, velocity, epsilon, .. } = &self.equations;
        System::wrap(Equations {
            velocity: velocity.as_ref().map(widen),
            epsilon: *epsilon,
            ..self.recast(widen(main))
        })
    }

    /// The same equations and split with the same rounded parameters, evaluated in the wide type: a run of them shows
    /// the round-off of a run of these. Dual numbers take the place of supplied derivatives. `None` for a closure.
    pub fn promoted(&self) -> Option<System<S::Wide>> {
        let wide = self.equations.wide.clone();
        let promoted = |equations: &Equations<S>| Some(System::<S>::wrap(equations.clone()).promoted()?.equations);
        let canonical = self.equations.canonical.as_deref().and_then(|form| {
            Some(Arc::new(CanonicalForm { equations: promoted(&form.equations)?, momenta: promoted(&form.momenta)? }))
        });
        Some(System::wrap(Equations {
            velocity: wide.velocity,
            split: wide.split,
            canonical,
            ..self.recast(wide.main?)
        }))
    }

    /// All that does not depend on how the equations are evaluated. The time scale and the guard stay in `S`.
    fn recast<W: Scalar>(&self, main: Arc<dyn Function<W>>) -> Equations<W> {
        let own = &self.equations;
        let narrow = |y: &[W]| y.iter().map(|&y| S::of(y)).collect::<Vec<S>>();
        let time_scale = |scale: Measure<S>| -> Measure<W> { Arc::new(move |t, y| W::of(scale(S::of(t), &narrow(y)))) };
        let guard = |guard: Guard<S>| -> Guard<W> { Arc::new(move |y, h| guard(&narrow(y), S::of(h)).map(W::of)) };
        Equations {
            mass: own.mass.as_ref().map(|mass| mass.iter().map(|&(i, j, value)| (i, j, W::of(value))).collect()),
            names: own.names.clone(),
            kin: own.kin.clone(),
            is_of_bodies: own.is_of_bodies,
            is_closure: own.is_closure,
            has_kinks: own.has_kinks,
            has_lanes: own.has_lanes,
            // What the text shows is written for frozen switches, which do not carry over.
            text: own.text.clone().filter(|_| own.switching.is_none()),
            sparsity: own.sparsity.clone(),
            time_scale: own.time_scale.clone().map(time_scale),
            time_scale_epsilon: own.time_scale_epsilon,
            guard: own.guard.clone().map(guard),
            damping: own.damping.map(|damping| match damping {
                Damping::Linear(c) => Damping::Linear(W::of(c)),
                Damping::Quadratic(c) => Damping::Quadratic(W::of(c)),
            }),
            ..Equations::new(own.structure, own.dimension, main)
        }
    }
}

/// A function of a narrow type, called from a wide one.
struct Widened<N>(Arc<dyn Function<N>>);

impl<N: Scalar, S: Scalar> Function<S> for Widened<N> {
    fn scalar(&self, t: S, x: &[S], out: &mut [S]) -> Result<(), Failure> {
        converted(x, out, N::of, S::of, |x, out| self.0.scalar(N::of(t), x, out))
    }

    fn lanes(&self, t: &Lanes<S>, x: &[Lanes<S>], out: &mut [Lanes<S>], active: usize) -> Result<(), Failure> {
        let narrow = |x: Lanes<S>| Lanes::from_fn(|i| N::of(x.lane(i)));
        let widen = |x: Lanes<N>| Lanes::from_fn(|i| S::of(x.lane(i)));
        converted(x, out, narrow, widen, |x, out| self.0.lanes(&narrow(*t), x, out, active))
    }

    fn rounded(&self, t: Rounded, x: &[Rounded], out: &mut [Rounded]) -> bool {
        self.0.rounded(t, x, out)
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
