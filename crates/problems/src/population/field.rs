//! The equations of one test particle among bodies whose motion is known.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard};

use fparith::{Compensated, Lanes, Real, Scalar, Scratch};
use methods::insight::{self, Surroundings};
use methods::{FirstOrder, Newtonian, SecondOrder, System};

use super::motion::Motion;
use crate::NBody;
use crate::celestial::vector::{vectors, vectors_mut};
use crate::celestial::with_best_instructions;

pub(super) struct Field<S> {
    /// The bodies with mass, and last the particle.
    pub system: NBody<S>,
    /// Of those with mass. Each thread has a lock of its own, which it never waits for.
    motion: RwLock<Arc<Motion<S>>>,
    /// The piece that was last used.
    near: AtomicUsize,
    reads_velocities: bool,
}

impl<S: Scalar> Field<S> {
    pub fn new(system: NBody<S>) -> Arc<Self> {
        let reads_velocities = system.force_of_velocities().is_some();
        Arc::new(Self {
            system,
            motion: RwLock::new(Arc::new(Motion(Vec::new()))),
            near: AtomicUsize::new(0),
            reads_velocities,
        })
    }

    pub fn follow(&self, motion: &Arc<Motion<S>>) {
        *self.motion.write().unwrap_or_else(PoisonError::into_inner) = motion.clone();
    }

    fn motion(&self) -> RwLockReadGuard<'_, Arc<Motion<S>>> {
        self.motion.read().unwrap_or_else(PoisonError::into_inner)
    }

    #[inline(never)]
    pub fn equations(self: &Arc<Self>) -> System<S> {
        let particle = Particle(self.clone());
        let system = if self.reads_velocities {
            System::second_order(particle).erased()
        } else {
            System::newtonian(particle).erased()
        };
        let system = system.with_names(["x", "y", "z", "vx", "vy", "vz"]);
        let system = if self.system.forces.have_kinks() { insight::with_kinks(system) } else { system };
        insight::with_surroundings(system, self.clone(), Surrounded(self.clone()))
    }

    /// The positions and velocities among the surroundings. Relativity's fields follow them.
    fn series(&self) -> usize {
        self.system.massive() * (1 + usize::from(self.reads_velocities))
    }

    #[inline(always)]
    fn surround<R: Real>(&self, motion: &Motion<S>, first: usize, t: Compensated<S>, offset: R, out: &mut [R]) -> f64 {
        let (moving, fields) = out.split_at_mut(3 * self.series());
        let shortest = motion.evaluate(first, t, offset, vectors_mut(moving));
        if !fields.is_empty() {
            self.system.find_fields(&vectors(moving)[..self.system.massive()], fields.as_chunks_mut().0);
        }
        shortest
    }

    #[inline(always)]
    fn accelerate<R: Real>(&self, t: R, q: &[R], v: &[R], surroundings: &[R], a: &mut [R]) {
        if self.system.forces.is_empty() {
            a.copy_from_slice(&self.system.pull_on([q[0], q[1], q[2]], vectors(surroundings)));
        } else {
            self.accelerate_under_forces(t, q, v, surroundings, a);
        }
    }

    #[inline(never)]
    fn accelerate_under_forces<R: Real>(&self, t: R, q: &[R], v: &[R], surroundings: &[R], a: &mut [R]) {
        let others = 3 * self.system.massive();
        let (moving, fields) = surroundings.split_at(3 * self.series());
        let mut state = Scratch::new((others + 3) * (1 + usize::from(self.reads_velocities)));
        for ((all, moving), own) in state.chunks_exact_mut(others + 3).zip(moving.chunks_exact(others)).zip([q, v]) {
            all[..others].copy_from_slice(moving);
            all[others..].copy_from_slice(own);
        }
        let (positions, velocities) = state.split_at(others + 3);
        let now = self.system.configuration(t, positions, velocities);
        a.copy_from_slice(&self.system.accelerate_last(&now, fields.as_chunks().0));
    }

    /// The same, from the time alone.
    #[inline(never)]
    fn look_up_and_accelerate<R: Real>(&self, t: R, q: &[R], v: &[R], a: &mut [R]) {
        let (motion, zero, mut surroundings) = (self.motion(), Compensated::new(S::zero()), Scratch::new(self.count()));
        surroundings.fill(R::of(f64::NAN));
        // This tells a trace that it branches on the time, even before there is any piece to choose.
        _ = t.any_less(R::zero());
        with_best_instructions::<R, _>(
            #[inline(always)]
            || {
                self.surround(&motion, motion.first_at(zero, t), zero, t.detached(), &mut surroundings);
                self.accelerate(t, q, v, &surroundings, a);
            },
        );
    }
}

impl<S: Scalar> Surroundings<S> for Field<S> {
    fn count(&self) -> usize {
        3 * self.series() + self.system.forces.slowness().map_or(0, |_| 4 * self.system.massive())
    }

    fn fill(&self, t: Compensated<S>, offsets: &Lanes<S>, out: &mut [Lanes<S>]) -> f64 {
        if const { S::BITS > 53 } {
            return f64::INFINITY;
        }
        let motion = self.motion();
        let first = motion.piece_near(self.near.load(Relaxed), t, offsets.lane(0));
        self.near.store(first, Relaxed);
        with_best_instructions::<Lanes<S>, _>(
            #[inline(always)]
            || self.surround(&motion, first, t, *offsets, out),
        )
    }
}

struct Particle<S>(Arc<Field<S>>);

impl<S: Scalar> Newtonian for Particle<S> {
    fn positions(&self) -> usize {
        3
    }

    fn acceleration<R: Real>(&self, t: R, q: &[R], a: &mut [R]) {
        self.0.look_up_and_accelerate(t, q, &[], a);
    }
}

impl<S: Scalar> SecondOrder for Particle<S> {
    fn positions(&self) -> usize {
        3
    }

    fn acceleration<R: Real>(&self, t: R, q: &[R], v: &[R], a: &mut [R]) {
        self.0.look_up_and_accelerate(t, q, v, a);
    }
}

/// The acceleration from the state, followed by the surroundings.
struct Surrounded<S>(Arc<Field<S>>);

impl<S: Scalar> FirstOrder for Surrounded<S> {
    fn dimension(&self) -> usize {
        3
    }

    #[inline(always)]
    fn derivative<R: Real>(&self, t: R, x: &[R], a: &mut [R]) {
        self.0.accelerate(t, &x[..3], &x[3..6], &x[6..], a);
    }
}
