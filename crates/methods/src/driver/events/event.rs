//! Events, as the user describes them.

use std::sync::Arc;

use fparith::Scalar;

use crate::insight::{DualEvent, Finding, Stretch};
use crate::linear::make_consistent;
use crate::system::Equations;
use crate::system::Measure;

/// Which way a condition must cross zero, as `t` increases, also in a run backwards.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Direction {
    /// From negative to positive.
    Rising,
    /// From positive to negative.
    Falling,
    /// Either way.
    Both,
}

#[derive(Clone)]
pub(super) enum Trigger<S> {
    Crossing(Measure<S>, Direction),
    /// A statement becomes true, also by a jump of the state. Its measure is positive just where it is.
    Becoming(Measure<S>),
    Time(S),
    /// At a first time, and again after each period.
    Repeated {
        first: S,
        period: S,
    },
}

type Action<S> = Arc<dyn Fn(S, &mut [S]) + Send + Sync>;
type Screen<S> = Arc<dyn Fn(S, &[S], &[S]) -> bool + Send + Sync>;
type Inspection = Arc<dyn Fn(&Stretch) -> Finding + Send + Sync>;

/// Something that happens during a run. Unless it has an action or is terminal, it is only reported.
///
/// ```
/// use methods::{Direction, Event, Integrator, Method, Steps, Stop, System};
///
/// let ball = System::from_fn(2, |_, y: &[f64], dy| dy.copy_from_slice(&[y[1], -2.0]));
/// let landing = Event::when("landing", Direction::Falling, |_, y: &[f64]| y[0]).terminal();
/// let mut run = Integrator::new(&ball, &Method::dop853(), Steps::automatic(), 0.0, [4.0, 0.0])?.with_events([landing])?;
/// assert_eq!(run.advance_to(10.0)?, Stop::Event("landing".into()));
/// assert!((run.time() - 2.0).abs() < 1e-12);
/// # Ok::<(), methods::Error>(())
/// ```
#[derive(Clone)]
pub struct Event<S = f64> {
    pub(super) name: String,
    pub(super) trigger: Trigger<S>,
    pub(super) action: Option<Action<S>>,
    pub(super) terminal: bool,
    /// What the text of the condition shows, if it has one.
    pub(super) inspection: Option<Inspection>,
    /// Whether that text has a function with jumps.
    pub(super) may_jump: bool,
    /// If there is one, the event fires only where it is positive.
    pub(super) guard: Option<Measure<S>>,
    /// From the size of a step and the states at its ends: whether the event is sure not to fire in it.
    pub(super) screen: Option<Screen<S>>,
    pub(crate) duals: Option<Arc<dyn DualEvent<S>>>,
}

impl<S: Scalar> Event<S> {
    /// An event where `condition(t, y)` crosses zero. A zero at the start is no crossing.
    pub fn when(
        name: impl Into<String>,
        direction: Direction,
        condition: impl Fn(S, &[S]) -> S + Send + Sync + 'static,
    ) -> Self {
        Self::new(name.into(), Trigger::Crossing(Arc::new(condition), direction))
    }

    /// An event at a known time, at which a step then ends. It fires also if that is the start.
    pub fn at(name: impl Into<String>, time: S) -> Self {
        Self::new(name.into(), Trigger::Time(time))
    }

    pub(crate) fn repeated(name: String, first: S, period: S) -> Self {
        Self::new(name, Trigger::Repeated { first, period })
    }

    pub(crate) fn becoming(name: String, measure: Measure<S>) -> Self {
        Self::new(name, Trigger::Becoming(measure))
    }

    fn new(name: String, trigger: Trigger<S>) -> Self {
        Self {
            name,
            trigger,
            action: None,
            terminal: false,
            inspection: None,
            may_jump: false,
            guard: None,
            screen: None,
            duals: None,
        }
    }

    /// Changes the state by `action(t, y)`. The method starts afresh from there.
    pub fn with_action(self, action: impl Fn(S, &mut [S]) + Send + Sync + 'static) -> Self {
        Self { action: Some(Arc::new(action)), ..self }
    }

    /// Stops the run, after any action. It can be continued.
    pub fn terminal(self) -> Self {
        Self { terminal: true, ..self }
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether it stops the run.
    pub fn is_terminal(&self) -> bool {
        self.terminal
    }

    pub(crate) fn with_inspection(self, inspection: Inspection, may_jump: bool) -> Self {
        Self { inspection: Some(inspection), may_jump, ..self }
    }

    pub(crate) fn with_guard(self, guard: Measure<S>) -> Self {
        Self { guard: Some(guard), ..self }
    }

    pub(crate) fn with_screen(self, screen: Screen<S>) -> Self {
        Self { screen: Some(screen), ..self }
    }

    pub(crate) fn with_duals(self, duals: Arc<dyn DualEvent<S>>) -> Self {
        Self { duals: Some(duals), ..self }
    }

    pub(crate) fn has_action(&self) -> bool {
        self.action.is_some()
    }

    pub(crate) fn after_action(&self, t: S, y: &[S]) -> Vec<S> {
        let mut after = y.to_vec();
        self.action.iter().for_each(|action| action(t, &mut after));
        after
    }

    /// That at which it fires, if it has one.
    pub(crate) fn time(&self) -> Option<S> {
        if let Trigger::Time(t) = self.trigger { Some(t) } else { None }
    }

    pub(crate) fn is_allowed(&self, t: S, y: &[S]) -> bool {
        self.guard.as_ref().is_none_or(|guard| guard(t, y) > S::zero())
    }

    pub(super) fn has_condition(&self) -> bool {
        matches!(self.trigger, Trigger::Crossing(..) | Trigger::Becoming(_))
    }

    /// Whether it stops the run or changes the state, so that the rest of a step does not hold.
    pub(super) fn ends_a_step(&self) -> bool {
        self.terminal || self.action.is_some()
    }

    /// The sign to which its condition must cross, in a run in this direction; 0 for either.
    pub(super) fn wanted_sign(&self, direction: S) -> S {
        match self.trigger {
            Trigger::Crossing(_, Direction::Rising) => direction,
            Trigger::Crossing(_, Direction::Falling) => -direction,
            Trigger::Becoming(_) => S::one(),
            _ => S::zero(),
        }
    }

    /// That of the state which meets the algebraic equations to round-off, as it will after an action.
    pub(super) fn consistent_condition(&self, equations: &Equations<S>, t: S, y: &[S]) -> S {
        let mut consistent = y.to_vec();
        self.condition(t, if make_consistent(equations, t, &mut consistent).is_ok() { &consistent } else { y })
    }

    /// The value of its condition; 0 if it is timed.
    pub(crate) fn condition(&self, t: S, y: &[S]) -> S {
        match &self.trigger {
            Trigger::Crossing(condition, _) | Trigger::Becoming(condition) => condition(t, y),
            Trigger::Time(_) | Trigger::Repeated { .. } => S::zero(),
        }
    }
}

impl<S> std::fmt::Debug for Event<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Event({:?})", self.name)
    }
}
