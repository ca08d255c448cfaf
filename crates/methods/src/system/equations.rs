//! A system as the steppers see it.

use std::ops::Range;
use std::sync::Arc;

use fparith::{Dual, Lanes, Real, Scalar, Scratch};

use super::calls::{Calls, Failure};
use super::flows::Flows;
use super::function::Function;
use super::{Arguments, Code, Damping, Frozen, Structure, Use};
use crate::Error;
use crate::insight::{Surroundings, Switching, Text, Variation};
use crate::machine::Target;
use crate::state::largest;

pub(crate) type Hook<S> = Arc<dyn Fn(S, &[S], &mut [S]) + Send + Sync>;
pub(crate) type Guard<S> = Arc<dyn Fn(&[S], S) -> Result<S, String> + Send + Sync>;
/// From several times and states, their derivatives.
pub(crate) type Batch<S> = Arc<dyn Fn(&[S], &[S], &mut [S]) -> Result<(), Failure> + Send + Sync>;
pub(crate) type Measure<S> = Arc<dyn Fn(S, &[S]) -> S + Send + Sync>;

/// The functions in the wide type. A closure has none.
#[derive(Clone)]
pub(crate) struct Wide<W> {
    pub main: Option<Arc<dyn Function<W>>>,
    pub velocity: Option<Arc<dyn Function<W>>>,
    pub split: Option<Arc<dyn Flows<W>>>,
}

/// Accelerations as the sum of a weak part, and a strong one that is cheap.
#[derive(Clone)]
pub(crate) struct Nesting<S> {
    /// From the positions.
    pub weak: Arc<dyn Function<S>>,
    /// The sum, from the positions and the weak part.
    pub with_strong: Arc<dyn Function<S>>,
    /// Those of both along a tangent, from that followed by the state.
    pub changes: Option<[Arc<dyn Function<S>>; 2]>,
}

/// The same as `main`, from the state followed by the surroundings.
#[derive(Clone)]
pub(crate) struct Surrounded<S: Scalar> {
    pub count: usize,
    /// `None` if they are [put in](crate::stepper::Stepper::surroundings) before each attempt.
    pub source: Option<Arc<dyn Surroundings<S>>>,
    pub function: Arc<dyn Function<S>>,
    /// With no source, an iteration may end once no stage changes by more than this share of the largest component.
    pub near_enough: f64,
}

/// A system of second order that does not depend on the time, as that of a Hamiltonian.
pub(crate) struct CanonicalForm<S: Scalar> {
    pub equations: Equations<S>,
    /// The first half of their "derivative" is the momenta, from the positions and velocities.
    pub momenta: Equations<S>,
}

#[derive(Clone)]
pub(crate) struct Equations<S: Scalar> {
    pub structure: Structure,
    pub dimension: usize,
    /// From the whole state: the derivative, or only its second half if the state has positions apart.
    pub main: Arc<dyn Function<S>>,
    /// The same for a first-order system that wants all stages in one call.
    pub batch: Option<Batch<S>>,
    pub calls: Arc<Calls>,
    /// From the second half of the state, the derivative of the first; `None` where they are the same.
    pub velocity: Option<Arc<dyn Function<S>>>,
    pub wide: Wide<S::Wide>,
    /// The epsilon of the type that the functions compute in.
    pub epsilon: f64,
    pub names: Arc<[String]>,
    pub split: Option<Arc<dyn Flows<S>>>,
    pub mass: Option<Arc<[(usize, usize, S)]>>,
    pub sparsity: Option<Arc<[(usize, usize)]>>,
    pub jacobian: Option<Hook<S>>,
    pub gradient: Option<Hook<S>>,
    pub time_scale: Option<Measure<S>>,
    /// The epsilon of the type that it computes in.
    pub time_scale_epsilon: f64,
    pub guard: Option<Guard<S>>,
    pub damping: Option<Damping<S>>,
    /// Groups of components that have one unit, and share a size.
    pub kin: Arc<[Vec<usize>]>,
    /// Whether the positions are those of bodies in space, and only their differences matter.
    pub is_of_bodies: bool,
    pub is_closure: bool,
    pub has_kinks: bool,
    /// Whether they are evaluated on all lanes at once.
    pub has_lanes: bool,
    pub switching: Option<Arc<dyn Switching<S>>>,
    /// If the switches are held: where `main` gets their branches from.
    pub held: Option<Arc<Frozen<S>>>,
    pub text: Option<Arc<dyn Text>>,
    pub arguments: Option<Arguments<S>>,
    /// That of `main`; and that for when the switches are held.
    pub code: Option<Arc<Code>>,
    pub held_code: Option<Arc<Code>>,
    pub nesting: Option<Nesting<S>>,
    pub surrounded: Option<Surrounded<S>>,
    pub canonical: Option<Arc<CanonicalForm<S>>>,
    /// The same equations for tangents, if their own dual numbers leave out the components that are parameters.
    pub attached: Option<Arc<Equations<S>>>,
    /// What makes them jump where no switch shows it.
    pub hidden_jump: Option<String>,
    /// Its derivatives by those that it has.
    pub parameters: Arc<[Arc<dyn Variation<S>>]>,
    /// If each component is followed by its tangent: the tangent of the factor of `damping`.
    pub paired: Option<S>,
    /// Whether the functions are known to depend on nothing but what they are given.
    pub is_pure: bool,
    /// Whether its runs are likely to be so brief that their start counts.
    pub has_brief_runs: bool,
    /// What to compile the steps for, if anything.
    pub target: Option<Target>,
}

impl<S: Scalar> Equations<S> {
    pub fn new(structure: Structure, dimension: usize, main: Arc<dyn Function<S>>) -> Self {
        Self {
            structure,
            dimension,
            main,
            batch: None,
            calls: Arc::default(),
            velocity: None,
            wide: Wide { main: None, velocity: None, split: None },
            epsilon: S::epsilon().to_f64(),
            names: Arc::new([]),
            split: None,
            mass: None,
            sparsity: None,
            jacobian: None,
            gradient: None,
            time_scale: None,
            time_scale_epsilon: S::epsilon().to_f64(),
            guard: None,
            damping: None,
            kin: Arc::new([]),
            is_of_bodies: false,
            is_closure: false,
            has_kinks: false,
            has_lanes: false,
            switching: None,
            held: None,
            text: None,
            arguments: None,
            code: None,
            held_code: None,
            nesting: None,
            surrounded: None,
            canonical: None,
            attached: None,
            hidden_jump: None,
            parameters: Arc::new([]),
            paired: None,
            is_pure: false,
            has_brief_runs: false,
            target: Target::for_lanes::<S>(),
        }
    }

    /// A copy with a record of calls of its own.
    pub fn for_new_run(&self) -> Self {
        Self { calls: Arc::default(), ..self.clone() }
    }

    /// Those whose dual numbers follow every component.
    pub fn for_tangents(&self) -> &Self {
        self.attached.as_deref().unwrap_or(self)
    }

    /// Refuses a state, or a matrix, that does not fit.
    pub fn check(&self, y: &[S]) -> Result<(), Error> {
        let d = self.dimension;
        if y.len() != d || d == 0 {
            return Err(Error::invalid(
                "the state",
                format!("it has {} components, and the system {d}; they must agree and not be 0", y.len()),
            ));
        }
        if let Some(k) = y.iter().position(|x| !x.is_finite()) {
            return Err(Error::invalid(self.name(k), format!("it is {}; give a finite value", y[k])));
        }
        if let Some(k) = self.kin.iter().flatten().find(|&&k| k >= d) {
            return Err(Error::invalid(
                "the shared sizes",
                format!("there is no component {k}; give indices below {d}"),
            ));
        }
        let mass = self.mass.iter().flat_map(|mass| mass.iter().copied());
        let pattern = self.sparsity.iter().flat_map(|entries| entries.iter().map(|&(i, j)| (i, j, S::zero())));
        match mass.chain(pattern).find(|&(i, j, value)| i >= d || j >= d || !value.is_finite()) {
            Some((i, j, _)) => Err(Error::invalid(
                format!("the matrix entry ({i}, {j})"),
                format!("it must be finite, with indices below {d}"),
            )),
            None => Ok(()),
        }
    }

    #[inline]
    pub fn has_failed(&self) -> bool {
        self.calls.has_failed()
    }

    /// The outcome of some work; or the equations' own error, if they have failed in it.
    #[inline]
    pub fn checked<T>(&self, outcome: Result<T, Error>) -> Result<T, Error> {
        if self.has_failed() { self.calls.take_error().map_or(outcome, Err) } else { outcome }
    }

    /// Counts and makes a call for so many points. Once one has failed, none is made and the results are NaN, so that
    /// the steppers give up by themselves.
    #[inline(always)]
    fn call<R: Real>(&self, t: S, points: usize, out: &mut [R], call: impl FnOnce(&mut [R]) -> Result<(), Failure>) {
        if !self.has_failed() {
            self.calls.count(points);
            let Err(failure) = call(out) else { return };
            self.calls.fail(t.to_f64(), failure);
        }
        fill_with_nan(out);
    }

    /// The derivatives of the [`Equations::main_part`].
    #[inline]
    pub fn evaluate(&self, t: S, y: &[S], out: &mut [S]) {
        self.call(t, 1, out, |out| {
            if self.run_code(Use::Scalar, &t, y, &[], out) { Ok(()) } else { self.main.scalar(t, y, out) }
        });
    }

    /// The same for the first `active` lanes.
    #[inline]
    pub fn evaluate_lanes(&self, t: &Lanes<S>, y: &[Lanes<S>], out: &mut [Lanes<S>], active: usize) {
        self.call(t.lane(0), active, out, |out| {
            if self.run_code(Use::Lanes, t, y, &[], out) { Ok(()) } else { self.main.lanes(t, y, out, active) }
        });
    }

    /// Calls one of the [`Arguments`] or the [`Nesting`], which counts as so many evaluations.
    pub fn call_lanes(
        &self,
        function: &dyn Function<S>,
        counted: usize,
        t: &Lanes<S>,
        y: &[Lanes<S>],
        out: &mut [Lanes<S>],
    ) {
        self.call(t.lane(0), counted, out, |out| function.lanes(t, y, out, fparith::LANES));
    }

    /// Gives all stages to the `batch` function, from their times and their components `value(stage, k)`. The
    /// derivatives come back stage after stage.
    pub fn evaluate_batch(&self, batch: &Batch<S>, times: &[S], value: &dyn Fn(usize, usize) -> S) -> Vec<S> {
        let d = self.dimension;
        let states: Vec<S> = (0..times.len() * d).map(|at| value(at / d, at % d)).collect();
        let mut derivatives = vec![S::zero(); states.len()];
        self.call(times[0], times.len(), &mut derivatives, |out| batch(times, &states, out));
        derivatives
    }

    pub fn name(&self, k: usize) -> String {
        self.names.get(k).cloned().unwrap_or_else(|| format!("y[{k}]"))
    }

    /// The components whose derivatives `main` gives.
    #[inline(always)]
    pub fn main_part(&self) -> Range<usize> {
        let halved = matches!(self.structure, Structure::SecondOrder | Structure::Newtonian | Structure::Separable);
        (if halved { self.dimension / 2 } else { 0 })..self.dimension
    }

    /// The derivative of the positions, from the second half of the state. It is no evaluation of its own.
    #[inline]
    pub fn velocity(&self, t: S, p: &[S], dq: &mut [S]) {
        match &self.velocity {
            Some(velocity) => self.call(t, 0, dq, |dq| velocity.scalar(t, p, dq)),
            None => dq.copy_from_slice(&p[..dq.len()]),
        }
    }

    pub fn velocity_lanes(&self, t: &Lanes<S>, p: &[Lanes<S>], dq: &mut [Lanes<S>], active: usize) {
        match &self.velocity {
            Some(velocity) => self.call(t.lane(0), 0, dq, |dq| velocity.lanes(t, p, dq, active)),
            None => dq.copy_from_slice(&p[..dq.len()]),
        }
    }

    /// The system in first order.
    #[inline]
    pub fn derivative(&self, t: S, y: &[S], dy: &mut [S]) {
        let (dq, rest) = dy.split_at_mut(self.main_part().start);
        if !dq.is_empty() {
            self.velocity(t, &y[dq.len()..], dq);
        }
        self.evaluate(t, y, rest);
    }

    /// The derivative of [`Equations::derivative`] along `(dt, direction)`, for which `direction` has the scale of `y`
    /// or less. Exact by dual numbers; for closures, by a central difference.
    pub fn directional(&self, t: S, dt: S, y: &[S], direction: &[S], out: &mut [S]) {
        let (d, n) = (self.dimension, self.main_part().start);
        let mut duals = Scratch::new(2 * d);
        let (point, slope) = duals.split_at_mut(d);
        (0..d).for_each(|k| point[k] = Dual::new(y[k], direction[k]));
        if self.main.dual(Dual::new(t, dt), point, &mut slope[n..]) {
            self.calls.count(1);
            if !self
                .velocity
                .as_ref()
                .is_some_and(|velocity| velocity.dual(Dual::new(t, dt), &point[n..], &mut slope[..n]))
            {
                slope[..n].copy_from_slice(&point[n..2 * n]);
            }
            (0..d).for_each(|k| out[k] = slope[k].derivative());
            return;
        }
        let moved = (0..d).filter(|&k| direction[k] != S::zero());
        // A component may be near zero by accident, or be small because its unit is.
        let (own, others) = (largest(moved.map(|k| y[k])), 1e-4 * largest(y.iter().copied()));
        let size = if own > 0.0 { others.clamp(own, 1e3 * own) } else { others };
        let length = largest(direction.iter().copied().chain([dt])).max(f64::MIN_POSITIVE);
        let delta = S::of(libm::cbrt(self.epsilon) * if size > 0.0 { size } else { 1.0 } / length);
        let mut scratch = Scratch::new(2 * d);
        let (point, behind) = scratch.split_at_mut(d);
        for (delta, result) in [(delta, &mut *out), (-delta, &mut *behind)] {
            (0..d).for_each(|k| point[k] = y[k] + delta * direction[k]);
            self.derivative(t + delta * dt, point, result);
        }
        (0..d).for_each(|k| out[k] = (out[k] - behind[k]) / (delta * 2.0));
    }

    /// Component `k` with its tangent, for a method that is not linear in the slopes; a constant if there is none.
    #[inline(always)]
    pub fn pair_at(&self, values: &[S], k: usize) -> Dual<S> {
        if self.paired.is_some() { Dual::new(values[k & !1], values[k | 1]) } else { Dual::constant(values[k]) }
    }

    /// What component `k` takes of a result from such pairs.
    #[inline(always)]
    pub fn share_of(&self, pair: Dual<S>, k: usize) -> S {
        if self.paired.is_some() && k % 2 == 1 { pair.derivative() } else { pair.value() }
    }

    pub fn ask_guard(&self, y: &[S], h: S) -> Result<S, String> {
        self.guard.as_ref().map_or(Ok(S::of(f64::INFINITY)), |guard| guard(y, h))
    }

    /// `out = M x`.
    #[inline]
    pub fn mass_times(&self, x: &[S], out: &mut [S]) {
        let Some(mass) = &self.mass else { return out.copy_from_slice(x) };
        out.fill(Real::zero());
        mass.iter().for_each(|&(i, j, value)| out[i] += value * x[j]);
    }
}

#[cold]
fn fill_with_nan<R: Real>(out: &mut [R]) {
    out.fill(R::of(f64::NAN));
}
