//! Forces that users write.

use std::any::Any;
use std::sync::Arc;

use fparith::tape::Traced;
use fparith::{Dual, Lanes, Real, Rounded, Scalar};

use crate::Body;

/// All bodies at one time.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Configuration<'a, S, R> {
    /// The time.
    pub t: R,
    /// Their names, masses and properties. The positions and velocities in these are those of the start.
    pub bodies: &'a [Body<S>],
    /// The number of the heaviest.
    pub center: usize,
    /// Where each is.
    pub positions: &'a [[R; 3]],
    /// How each moves; empty unless some force [reads](Force::reads_velocities) that.
    pub velocities: &'a [[R; 3]],
}

/// A force of your own, for [`NBody::with_force`](crate::NBody::with_force).
///
/// ```
/// use methods::{Method, Real, Steps};
/// use problems::{Body, Configuration, Coordinates, Force, NBody};
///
/// struct Drag(f64);
///
/// impl Force for Drag {
///     fn reads_velocities(&self) -> bool {
///         true
///     }
///
///     fn add<R: Real>(&self, now: &Configuration<f64, R>, accelerations: &mut [[R; 3]]) {
///         for axis in 0..3 {
///             accelerations[1][axis] -= now.velocities[1][axis] * self.0;
///         }
///     }
/// }
///
/// let (star, grain) = (Body::new("star", 1.0, [0.0; 3], [0.0; 3]), Body::new("grain", 0.0, [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]));
/// let problem = NBody::new(vec![star, grain])?.with_force(Drag(0.01)).problem(Coordinates::Jacobi);
/// let mut run = problem.integrator(&Method::automatic(), Steps::automatic())?;
/// run.advance_to(10.0)?;
/// let y = run.state();
/// assert!((y[3] * y[10] - y[4] * y[9] - (-0.1f64).exp()).abs() < 1e-14);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Force<S: Scalar = f64>: Send + Sync + 'static {
    /// If it does not, the splitting methods can take it.
    fn reads_velocities(&self) -> bool;

    /// Adds to the acceleration of each body.
    fn add<R: Real>(&self, now: &Configuration<S, R>, accelerations: &mut [[R; 3]]);

    /// The potential energy of one `body` over its mass, with half of what it shares with another. Without it, the
    /// problem has no energy.
    fn potential<R: Real>(&self, _now: &Configuration<S, R>, _body: usize) -> Option<R> {
        None
    }

    /// Whether it depends on nothing but the time and on how the bodies lie and move relative to the heaviest.
    #[doc(hidden)]
    fn is_internal(&self) -> bool {
        false
    }

    /// Whether it may not be smooth, though it is internal.
    #[doc(hidden)]
    fn has_kinks(&self) -> bool {
        true
    }

    /// Whether it is known to jump.
    #[doc(hidden)]
    fn jumps(&self) -> bool {
        false
    }

    /// What messages call it.
    #[doc(hidden)]
    fn name(&self) -> &str {
        "of your own"
    }
}

/// A force on one type of number.
trait Typed<S, R>: Send + Sync {
    fn add(&self, now: &Configuration<S, R>, accelerations: &mut [[R; 3]]);
    fn potential(&self, now: &Configuration<S, R>, body: usize) -> Option<R>;
}

impl<S: Scalar, R: Real, F: Force<S>> Typed<S, R> for F {
    fn add(&self, now: &Configuration<S, R>, accelerations: &mut [[R; 3]]) {
        Force::add(self, now, accelerations);
    }

    fn potential(&self, now: &Configuration<S, R>, body: usize) -> Option<R> {
        Force::potential(self, now, body)
    }
}

/// A force with its type taken out, so that bodies with any forces have one type.
#[derive(Clone)]
pub struct OwnForce {
    /// An `Arc<dyn Typed>` for each type of number that the steppers use.
    typed: Arc<[Box<dyn Any + Send + Sync>]>,
    pub(super) name: String,
    pub(super) reads_velocities: bool,
    pub(super) is_internal: bool,
    pub(super) has_kinks: bool,
    pub(super) jumps: bool,
}

impl OwnForce {
    /// It serves bodies in the precision `S`.
    pub fn new<S: Scalar>(force: impl Force<S>) -> Self {
        fn on<S: Scalar, R: Real>(force: &Arc<impl Force<S>>) -> Box<dyn Any + Send + Sync> {
            Box::new(force.clone() as Arc<dyn Typed<S, R>>)
        }
        let force = Arc::new(force);
        let mut typed = vec![
            on::<S, S>(&force),
            on::<S, Dual<S>>(&force),
            on::<S, S::Wide>(&force),
            on::<S, Dual<S::Wide>>(&force),
        ];
        typed.extend([on::<S, Rounded>(&force), on::<S, Traced>(&force)]);
        // Wider types go lane by lane.
        if const { S::BITS <= 106 } {
            typed.extend([on::<S, Lanes<S>>(&force), on::<S, Lanes<S::Wide>>(&force)]);
        }
        // Tangents need these.
        typed.push(on::<S, Dual<Dual<S>>>(&force));
        if const { S::BITS == 53 } {
            typed.extend([on::<S, Dual<Lanes<S>>>(&force), on::<S, Dual<Traced>>(&force)]);
        }
        let (reads_velocities, is_internal) = (force.reads_velocities(), force.is_internal());
        Self {
            typed: typed.into(),
            name: force.name().into(),
            reads_velocities,
            is_internal,
            has_kinks: force.has_kinks(),
            jumps: force.jumps(),
        }
    }

    fn on<S: Scalar, R: Real>(&self) -> Option<&Arc<dyn Typed<S, R>>> {
        self.typed.iter().find_map(|typed| typed.downcast_ref())
    }

    pub(super) fn add<S: Scalar, R: Real>(&self, now: &Configuration<S, R>, accelerations: &mut [[R; 3]]) {
        match self.on() {
            Some(force) => force.add(now, accelerations),
            // The step then fails, where leaving the force out would pass unseen.
            None => accelerations.fill([R::of(f64::NAN); 3]),
        }
    }

    pub(super) fn potential<S: Scalar, R: Real>(&self, now: &Configuration<S, R>, body: usize) -> Option<R> {
        self.on()?.potential(now, body)
    }
}

// Bodies and settings were so before they could hold a force, which is only ever read.
impl std::panic::UnwindSafe for OwnForce {}
impl std::panic::RefUnwindSafe for OwnForce {}

impl std::fmt::Debug for OwnForce {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Force({})", self.name)
    }
}
