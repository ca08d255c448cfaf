//! A system with its start, and all else that is known about it.

use std::sync::Arc;

use fparith::{Dual, Real, Scalar};
use methods::{Event, Integrator, Method, Steps, Structure, System};

use crate::population::Rules;
use crate::{Coordinates, NBody, Unit, Variable};

const MOST_SUGGESTED_STEPS: f64 = 1e9;

pub(crate) type Function<S, T> = Arc<dyn Fn(S, &[S]) -> T + Send + Sync>;

/// A quantity that the exact solution conserves. It is evaluated in the wide type, so as to add no noise.
#[derive(Clone)]
pub struct Invariant<S: Scalar> {
    name: String,
    evaluate: Function<S::Wide, Vec<S::Wide>>,
    magnitude: f64,
}

impl<S: Scalar> Invariant<S> {
    /// An invariant `(t, y)` with one or more components.
    pub fn new(
        name: impl Into<String>,
        evaluate: impl Fn(S::Wide, &[S::Wide]) -> Vec<S::Wide> + Send + Sync + 'static,
    ) -> Self {
        Self { name: name.into(), evaluate: Arc::new(evaluate), magnitude: 0.0 }
    }

    /// States the size of its terms, against which errors are measured if they nearly cancel.
    pub fn with_magnitude(self, magnitude: f64) -> Self {
        Self { magnitude, ..self }
    }

    /// Its name: `energy`, `momentum`, `angular momentum` or any other.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The size of its terms; 0 if that is not known.
    pub fn magnitude(&self) -> f64 {
        self.magnitude
    }

    /// Its components.
    pub fn evaluate(&self, t: S::Wide, y: &[S::Wide]) -> Vec<S::Wide> {
        (self.evaluate)(t, y)
    }
}

/// Something worth reporting beside the state, such as the force in a pendulum's wire.
#[derive(Clone)]
pub struct Quantity<S> {
    name: String,
    evaluate: Function<S, S>,
    dual: Option<Function<Dual<S>, Dual<S>>>,
}

impl<S: Scalar> Quantity<S> {
    /// A quantity `(t, y)`.
    pub fn new(name: impl Into<String>, evaluate: impl Fn(S, &[S]) -> S + Send + Sync + 'static) -> Self {
        Self { name: name.into(), evaluate: Arc::new(evaluate), dual: None }
    }

    /// Gives it exact derivatives, which are otherwise differenced.
    #[doc(hidden)]
    pub fn with_dual(self, dual: impl Fn(Dual<S>, &[Dual<S>]) -> Dual<S> + Send + Sync + 'static) -> Self {
        Self { dual: Some(Arc::new(dual)), ..self }
    }

    /// How it changes along `(dt, direction)`.
    #[doc(hidden)]
    pub fn change(&self, t: S, dt: S, y: &[S], direction: &[S]) -> S {
        let Some(dual) = &self.dual else {
            return methods::insight::change_of(&*self.evaluate, (t, y), (dt, direction));
        };
        dual(Dual::new(t, dt), &y.iter().zip(direction).map(|(&y, &x)| Dual::new(y, x)).collect::<Vec<_>>())
            .derivative()
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its value.
    pub fn evaluate(&self, t: S, y: &[S]) -> S {
        (self.evaluate)(t, y)
    }
}

/// The state at a problem's own end time, from elsewhere.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reference {
    /// The state.
    pub y: Vec<f64>,
    /// Each component is within `10^-digits` times the larger of its size and `floor`.
    pub digits: u32,
    /// See `digits`.
    pub floor: f64,
    /// Where it comes from.
    pub source: &'static str,
}

impl Reference {
    /// The largest relative error of a state.
    pub fn error<S: Scalar>(&self, y: &[S]) -> f64 {
        let error = |(y, reference): (&S, &f64)| (y.to_f64() - reference).abs() / reference.abs().max(self.floor);
        y.iter().zip(&self.y).map(error).fold(0.0, |most, error| if error <= most { most } else { error })
    }
}

/// An initial value problem.
#[derive(Clone)]
#[non_exhaustive]
pub struct Problem<S: Scalar = f64> {
    /// The equations.
    pub system: System<S>,
    /// The start time.
    pub t0: S,
    /// The starting state.
    pub y0: Vec<S>,
    /// The usual end time, if there is one.
    pub end: Option<S>,
    /// Its events.
    pub events: Vec<Event<S>>,
    /// Times at which the equations jump.
    pub breaks: Vec<S>,
    /// Times at which only their slope jumps. Variable steps end there; fixed steps go over them.
    pub kinks: Vec<S>,
    /// What it conserves; the energy first, if it does.
    pub invariants: Vec<Invariant<S>>,
    /// What else is worth reporting.
    pub quantities: Vec<Quantity<S>>,
    /// The state at `end`.
    pub reference: Option<Reference>,
    /// The ratio of `atol` to `rtol` that suits the sizes of its components, where only an `rtol` is given.
    pub atol_ratio: f64,
    /// The unit of time, if it is known.
    pub time_unit: Option<Unit>,
    /// For bodies: that of length.
    #[doc(hidden)]
    pub length_unit: Option<Unit>,
    /// Their units in words, with where those come from; and their axes and origin.
    #[doc(hidden)]
    pub units: Option<String>,
    #[doc(hidden)]
    pub axes: Option<String>,
    /// The bodies, if it consists of such.
    pub bodies: Option<NBody<S>>,
    pub(crate) coordinates: Coordinates,
    /// What the user should know about how its description was read.
    pub remarks: Vec<String>,
    /// What of that puts the result in doubt.
    #[doc(hidden)]
    pub warnings: Vec<String>,
    /// The files of the tables whose argument is the time, each with its first and last.
    #[doc(hidden)]
    pub tables: Vec<(String, [S; 2])>,
    /// The Julian date of t = 0; and whether its rows have dates.
    #[doc(hidden)]
    pub epoch: Option<S::Wide>,
    #[doc(hidden)]
    pub shows_dates: bool,
    /// Whether its start has come from an integration, and so is dear to build again.
    #[doc(hidden)]
    pub is_brought: bool,
    /// The components that are parameters of a model, which only actions change; and the zeros that stand beside them
    /// as velocities. Neither may be perturbed, and the second are not shown.
    #[doc(hidden)]
    pub parameters: Vec<usize>,
    #[doc(hidden)]
    pub fillers: Vec<usize>,
    /// For a model: the parameters that its [settings](crate::Settings) vary.
    #[doc(hidden)]
    pub variables: Vec<Variable<S>>,
    /// The names that it could have varied, if it has been asked for any.
    #[doc(hidden)]
    pub settable: Vec<String>,
    /// The encounters that it has events for.
    pub(crate) stops: Rules<S>,
    exact: Option<Arc<dyn Fn(S) -> Vec<S> + Send + Sync>>,
}

impl<S: Scalar> Problem<S> {
    /// A problem about which nothing more is known.
    pub fn new<K>(system: System<S, K>, t0: S, y0: Vec<S>) -> Self {
        Self {
            system: system.erased(),
            t0,
            y0,
            end: None,
            events: Vec::new(),
            breaks: Vec::new(),
            kinks: Vec::new(),
            invariants: Vec::new(),
            quantities: Vec::new(),
            reference: None,
            atol_ratio: 1e-3,
            time_unit: None,
            length_unit: None,
            units: None,
            axes: None,
            bodies: None,
            coordinates: Coordinates::Jacobi,
            remarks: Vec::new(),
            warnings: Vec::new(),
            tables: Vec::new(),
            epoch: None,
            shows_dates: false,
            is_brought: false,
            parameters: Vec::new(),
            fillers: Vec::new(),
            variables: Vec::new(),
            settable: Vec::new(),
            stops: Rules::NONE,
            exact: None,
        }
    }

    /// Adds the exact solution, as a function of time.
    pub fn with_exact(self, exact: impl Fn(S) -> Vec<S> + Send + Sync + 'static) -> Self {
        Self { exact: Some(Arc::new(exact)), ..self }
    }

    pub(crate) fn until(self, end: S) -> Self {
        Self { end: Some(end), ..self }
    }

    pub(crate) fn conserving(
        mut self,
        name: &str,
        value: impl Fn(&[S::Wide]) -> S::Wide + Send + Sync + 'static,
    ) -> Self {
        self.invariants.push(Invariant::new(name, move |_, y| vec![value(y)]));
        self
    }

    /// The exact state at a time, if it is known.
    pub fn exact(&self, t: S) -> Option<Vec<S>> {
        self.exact.as_ref().map(|exact| exact(t))
    }

    /// The Julian date of a time, if it has an epoch.
    #[doc(hidden)]
    pub fn julian_date(&self, t: S) -> Option<S::Wide> {
        Some(self.epoch? + self.time_unit?.convert(S::Wide::of(t), Unit::DAY).ok()?)
    }

    /// The time of a Julian date, likewise.
    #[doc(hidden)]
    pub fn time_of(&self, julian_date: S::Wide) -> Option<S> {
        Unit::DAY.convert(julian_date - self.epoch?, self.time_unit?).ok().map(S::of)
    }

    /// Whether its equations have a form that symplectic methods are made for.
    pub fn is_conservative(&self) -> bool {
        matches!(self.system.structure(), Structure::Newtonian | Structure::Separable | Structure::Hamiltonian)
    }

    /// [`Steps::suggested`] for a run to `end`. For a method that follows orbits round the heaviest body, it also
    /// resolves those of moons and other pairs.
    ///
    /// # Errors
    /// As for [`Integrator::new`].
    pub fn suggested_steps(&self, method: &Method, end: S) -> Result<Steps<S>, methods::Error> {
        let (steps, card) = (Steps::suggested(&self.system, method, self.t0, &self.y0, end)?, method.card());
        let for_pairs =
            self.bodies.as_ref().filter(|_| card.follows_flow).and_then(|bodies| bodies.step_for_pairs(card.order));
        let least = (end - self.t0).abs() / MOST_SUGGESTED_STEPS;
        Ok(match steps.fixed_size().zip(for_pairs) {
            Some((h, shorter)) => {
                Steps::fixed(h.min(S::of(shorter).max(if least.is_finite() { least } else { S::zero() })))
            }
            None => steps,
        })
    }

    /// An integrator at the start, with the problem's events and breaks.
    ///
    /// # Errors
    /// As for [`Integrator::new`].
    pub fn integrator<N: Clone>(&self, method: &Method<N>, steps: Steps<S>) -> Result<Integrator<S>, methods::Error> {
        self.bodies.iter().try_for_each(|bodies| bodies.check_method(&method.clone().erased()))?;
        let kinks = if steps.fixed_size().is_some() { &[][..] } else { &self.kinks };
        let run = Integrator::new(&self.system, &method.clone().erased(), steps, self.t0, &self.y0)?;
        run.with_events(self.events.iter().cloned())?.with_breaks(self.breaks.iter().chain(kinks).copied())
    }
}

impl<S: Scalar> std::fmt::Debug for Problem<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Problem")
            .field("system", &self.system)
            .field("t0", &self.t0)
            .field("y0", &self.y0)
            .finish_non_exhaustive()
    }
}
