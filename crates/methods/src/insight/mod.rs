//! How the crates of this workspace tell the driver more about equations than their values. It is no part of the
//! public interface, and may change.

mod probe;
mod relay;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use fparith::{Dual, Scalar};

pub use crate::knots::Knots;
use crate::system::{Arguments, CanonicalForm, Code, Nesting, on_lanes_only};
pub use crate::tangent::{DualEvent, Formula, Neighbor, Neighbors, Partial, Variation};
pub use crate::wording::{nearest, none_of_that_name, readable};
use crate::{FirstOrder, System};
pub use probe::*;
pub use relay::*;

/// The branch among its [`Knots`] that each switch is held on.
///
/// Clones share the branches. The parts of a run take turns, so the atomics need no ordering.
#[derive(Clone, Default)]
pub struct Branches(Option<Arc<[AtomicU64]>>);

impl Branches {
    pub(crate) fn new(count: usize) -> Self {
        Self(Some((0..count).map(|_| AtomicU64::new(1)).collect()))
    }

    /// The branch of switch `k`.
    #[inline]
    pub fn get(&self, k: usize) -> u64 {
        self.0.as_ref().map_or(1, |branches| branches[k].load(Relaxed))
    }

    pub(crate) fn set(&self, k: usize, branch: u64) {
        self.0.iter().for_each(|branches| branches[k].store(branch, Relaxed));
    }
}

/// A part of a step.
pub struct Stretch<'a> {
    /// Its first and last time.
    pub times: [f64; 2],
    /// The state at the start, after one and two thirds, and at the end.
    pub states: &'a [Vec<f64>; 4],
}

/// What interval arithmetic shows of a formula over a [`Stretch`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Finding {
    /// A few samples cannot miss anything.
    Smooth,
    /// A quotient may be 0/0 or have a pole; shorter stretches will tell.
    Unclear,
    /// A pulse, a front or a pole could lie between samples.
    Wild,
}

/// What the text of a model shows of its slopes.
pub trait Text: Send + Sync {
    /// The operations in one evaluation.
    fn operations(&self) -> usize;

    /// Whether any finding could be other than smooth.
    fn has_risks(&self) -> bool;

    /// The finding for the slopes, with their switches held on these branches.
    fn inspect(&self, stretch: &Stretch, branches: &Branches) -> Finding;

    /// The operation that is not finite at this point, with its place.
    fn explain(&self, t: f64, y: &[f64]) -> Option<String>;
}

/// The switches of a system. Each has a level, and the equations are smooth while that stays between two knots.
pub trait Switching<S: Scalar>: Send + Sync {
    /// How many there are.
    fn count(&self) -> usize;

    /// Those of switch `k`.
    fn knots(&self, k: usize) -> Knots<'_, S>;

    /// What messages call it.
    fn name(&self, k: usize) -> String;

    /// Writes all levels. One may depend on the branch of another.
    fn levels(&self, t: S, y: &[S], branches: &Branches, levels: &mut [S]);

    /// The same with derivatives.
    fn dual_levels(&self, t: Dual<S>, y: &[Dual<S>], branches: &Branches, levels: &mut [Dual<S>]);

    /// The same with second derivatives.
    fn nested_levels(&self, t: Dual<Dual<S>>, y: &[Dual<Dual<S>>], branches: &Branches, levels: &mut [Dual<Dual<S>>]);

    /// False if the equations only bend at switch `k`, or its level follows the time alone.
    fn may_jump_with_state(&self, _k: usize) -> bool {
        true
    }

    /// Whether any level jumps with a switch that could be slid along.
    fn is_nested(&self) -> bool {
        false
    }

    /// False if the two sides of switch `k` cannot be told apart on its surface.
    fn can_slide(&self, _k: usize) -> bool {
        true
    }

    /// The finding for the levels that could leave their branches; `None` if there is no text to tell.
    fn inspect(&self, _stretch: &Stretch, _branches: &Branches) -> Option<Finding> {
        None
    }

    /// The same equations, with each switch held on whichever branch these have at the time.
    fn held(self: Arc<Self>, branches: Branches) -> System<S>;
}

/// Gives a system its switches.
pub fn with_switches<S: Scalar, K>(mut system: System<S, K>, switching: Arc<dyn Switching<S>>) -> System<S, K> {
    system.equations.switching = Some(switching).filter(|switching| switching.count() > 0);
    system
}

/// Whether it has any.
pub fn has_switches<S: Scalar, K>(system: &System<S, K>) -> bool {
    system.equations.switching.is_some()
}

/// Gives a system its text.
pub fn with_text<S: Scalar, K>(mut system: System<S, K>, text: Arc<dyn Text>) -> System<S, K> {
    // Even a trace that is bound to fail would take much memory.
    system.equations.target = system.equations.target.filter(|_| text.operations() < crate::machine::MOST_OPERATIONS);
    system.equations.text = Some(text);
    pure(system)
}

/// Says that the equations depend on nothing but what they are given, so that their code needs no checking.
pub fn pure<S: Scalar, K>(mut system: System<S, K>) -> System<S, K> {
    system.equations.is_pure = true;
    system
}

/// Lets its runs put off compiling their steps until that pays. It changes no bit.
pub fn with_brief_runs<S: Scalar, K>(mut system: System<S, K>) -> System<S, K> {
    system.equations.has_brief_runs = true;
    system
}

/// Lets the equations be compiled for steppers that call them. The "derivative" of `formula` is that of the system, or
/// its second half if the positions stand apart.
pub fn with_code<S: Scalar, K>(mut system: System<S, K>, formula: impl FirstOrder) -> System<S, K> {
    (system.equations.code, system.equations.has_lanes) = (code(&system, formula, 0), true);
    system
}

/// The same for when its switches are held. The `formula` finds the branch of each after the state.
pub fn with_held_code<S: Scalar, K>(mut system: System<S, K>, formula: impl FirstOrder) -> System<S, K> {
    let switches = system.equations.switching.as_ref().map_or(0, |switching| switching.count());
    system.equations.held_code = code(&system, formula, switches);
    system
}

fn code<S: Scalar, K>(system: &System<S, K>, formula: impl FirstOrder, switches: usize) -> Option<Arc<Code>> {
    if const { S::BITS == 53 } {
        Some(Arc::new(Code::new(formula, system.dimension(), switches, operations(system))))
    } else {
        None
    }
}

/// The same system, for which no code is made.
pub fn interpreted<S: Scalar, K>(mut system: System<S, K>) -> System<S, K> {
    system.equations.target = None;
    system
}

/// Gives a system the arguments of its steep functions, and of those with a branch point. They are the "derivative"
/// of `arguments`, from the system's whole state. The first `factors` of them matter by their ratios, like divisors;
/// the others by their differences, like exponents. A step over which none changes much has missed nothing.
pub fn with_arguments<S: Scalar, K>(
    mut system: System<S, K>,
    arguments: impl FirstOrder,
    factors: usize,
) -> System<S, K> {
    let count = arguments.dimension();
    system.equations.arguments = on_lanes_only(arguments).map(|function| Arguments { function, count, factors });
    system
}

/// Splits a system's accelerations for the nested iteration. The "derivative" of `weak` is their weak part, from the
/// positions. That of `with_strong` is their whole, from the positions followed by the weak part, and is far cheaper.
/// Their `changes` along a tangent read the same of the tangent, followed by the state.
pub fn with_nesting<S: Scalar, K>(
    mut system: System<S, K>,
    [weak, with_strong]: [impl FirstOrder; 2],
    changes: [impl FirstOrder; 2],
) -> System<S, K> {
    let [of_weak, of_whole] = changes.map(on_lanes_only);
    let (parts, changes) = (on_lanes_only(weak).zip(on_lanes_only(with_strong)), of_weak.zip(of_whole).map(Into::into));
    system.equations.nesting = parts.map(|(weak, with_strong)| Nesting { weak, with_strong, changes });
    system
}

/// Gives a system of second order its form in positions and momenta, which symplectic methods then take at fixed steps.
/// The first half of the "derivative" of `momenta` is those, from the system's own state. Nothing may depend on the time.
pub fn with_canonical_form<S: Scalar, K>(
    mut system: System<S, K>,
    canonical: System<S>,
    momenta: System<S>,
) -> System<S, K> {
    let form = CanonicalForm { equations: pure(canonical).equations, momenta: momenta.equations };
    system.equations.canonical = Some(Arc::new(form));
    system
}

/// The operations in one evaluation; 0 without a text.
pub fn operations<S: Scalar, K>(system: &System<S, K>) -> usize {
    system.equations.text.as_ref().map_or(0, |text| text.operations())
}

/// Says that the state is the positions of bodies in space, then their velocities, and that the accelerations depend
/// on the positions only through their differences.
pub fn of_bodies<S: Scalar, K>(mut system: System<S, K>) -> System<S, K> {
    (system.equations.is_of_bodies, system.equations.is_pure) = (true, true);
    let vectors = 0..system.dimension() / 3;
    system.with_shared_sizes(vectors.map(|vector| (3 * vector..3 * vector + 3).collect()))
}

/// Says that the equations may not be smooth, where nothing else would show it.
pub fn with_kinks<S: Scalar, K>(mut system: System<S, K>) -> System<S, K> {
    system.equations.has_kinks = true;
    system
}

/// An argument that is refused.
pub fn invalid(what: String, problem: String) -> crate::Error {
    crate::Error::invalid(what, problem)
}

/// Whether a method alternates the parts of a system, and so needs forces that are free of velocities.
pub fn splits(method: &crate::Method) -> bool {
    method.splits()
}

/// Gives an event the finding for its condition, which is smooth also where the condition cannot be zero.
pub fn with_inspection<S: Scalar>(
    event: crate::Event<S>,
    may_jump: bool,
    inspect: impl Fn(&Stretch) -> Finding + Send + Sync + 'static,
) -> crate::Event<S> {
    event.with_inspection(Arc::new(inspect), may_jump)
}

/// An event at a `first` time, and again after each `period`, which is positive.
pub fn repeated_event<S: Scalar>(name: String, first: S, period: S) -> crate::Event<S> {
    crate::Event::repeated(name, first, period)
}

/// An event where a statement becomes true as the run goes on, also by the action of another. `measure` is positive
/// where it is true, and negative elsewhere.
pub fn event_on_becoming<S: Scalar>(
    name: String,
    measure: impl Fn(S, &[S]) -> S + Send + Sync + 'static,
) -> crate::Event<S> {
    crate::Event::becoming(name, Arc::new(measure))
}

/// Lets an event fire only where `guard` is positive.
pub fn with_guard<S: Scalar>(
    event: crate::Event<S>,
    guard: impl Fn(S, &[S]) -> S + Send + Sync + 'static,
) -> crate::Event<S> {
    event.with_guard(Arc::new(guard))
}

/// Spares an event the search of each step for which `screen(h, first state, last state)` says that it cannot fire.
pub fn with_screen<S: Scalar>(
    event: crate::Event<S>,
    screen: impl Fn(S, &[S], &[S]) -> bool + Send + Sync + 'static,
) -> crate::Event<S> {
    event.with_screen(Arc::new(screen))
}

/// Gives an event the derivatives of its condition and action, which are otherwise differenced.
pub fn with_duals<S: Scalar>(event: crate::Event<S>, duals: impl DualEvent<S> + 'static) -> crate::Event<S> {
    event.with_duals(Arc::new(duals))
}

/// Gives a system whose dual numbers leave out some components the same equations with all of them, for tangents.
pub fn with_attached<S: Scalar, K>(mut system: System<S, K>, attached: System<S>) -> System<S, K> {
    system.equations.attached = Some(Arc::new(attached.equations));
    system
}

/// Says what makes the equations jump where no switch shows it. They then have no tangents.
pub fn with_hidden_jump<S: Scalar, K>(mut system: System<S, K>, what: String) -> System<S, K> {
    system.equations.hidden_jump = Some(what);
    system
}

/// The change of a function that takes no dual numbers, along `(dt, direction)`.
pub fn change_of<S: Scalar>(function: &dyn Fn(S, &[S]) -> S, (t, y): (S, &[S]), along: (S, &[S])) -> S {
    let sizes: Vec<f64> = y.iter().map(|y| y.to_f64().abs()).collect();
    let duration = Some(t.to_f64().abs()).filter(|&t| t > 0.0).unwrap_or(1.0);
    crate::tangent::differenced(&|t, y| vec![function(t, y)], (t, y), along, (&sizes, duration))[0]
}

/// The tangent by something that changes the start at this rate, and all else as its `variation` says.
pub fn named_tangent<S: Scalar>(
    name: &str,
    start: Vec<S>,
    variation: Option<Arc<dyn Variation<S>>>,
) -> crate::Tangent<S> {
    crate::Tangent::named(name, start, variation)
}

/// How the name of a stop at a limit on MEGNO begins.
pub const MEGNO_LIMIT: &str = "MEGNO > ";

/// The finest relative tolerance of a run, if it has one.
pub fn finest_tolerance<S: Scalar>(run: &crate::Integrator<S>) -> Option<f64> {
    run.finest_tolerance()
}

/// Makes a run show what the rounding of the times of its events and switches does, by an error of that kind at each.
pub fn shaken<S: Scalar>(run: crate::Integrator<S>) -> crate::Integrator<S> {
    run.shaken()
}
