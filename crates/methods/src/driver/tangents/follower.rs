//! One tangent, with the stepper that takes it along the run's steps.

use std::sync::Arc;

use fparith::{Lanes, Scalar};

use super::WIDE_SLACK;
use crate::archive::{Archive, Snapshot};
use crate::control::{Accuracy, Gauge};
use crate::driver::solver::Solver;
use crate::state::{State, all_finite, largest};
use crate::stepper::{Span, Step, Stepper};
use crate::system::Equations;
use crate::tangent::{Linear, Seed, Slopes, Variation, paired};
use crate::{Cause, Error, Method, Statistics};

/// A step in which a tangent grows by more than this factor is judged by its new size.
const SUDDEN_GROWTH: f64 = 2.0;
/// Under Gauss, a tangent's stages need no fixed point, but are iterated to so many rounding errors of its largest
/// component. For indicators, that changes the eleventh digit of a long run.
const ROUNDINGS_OF_INDICATORS: f64 = 64.0;
const ROUNDINGS_OF_BODIES: f64 = 2.0;

/// A step that the run has taken.
pub(super) struct Lead<'a, S: Scalar> {
    pub stepper: &'a dyn Stepper<S>,
    pub span: Span<S>,
    pub from: &'a State<S>,
    /// If the tangents have such equations, prepared for this step.
    pub linear: Option<&'a Linear<S>>,
}

/// A stepper with room for the paired states at both ends of a step; they are empty under linear equations.
struct Worker<S: Scalar> {
    stepper: Box<dyn Stepper<S>>,
    from: State<S>,
    to: State<S>,
}

/// What depends on the run's method.
struct Rig<S: Scalar> {
    method: Method,
    equations: Equations<S>,
    accuracy: Accuracy,
    forcing: Option<Equations<S>>,
    changes_coordinates: bool,
    worker: Worker<S>,
    /// For shorter steps on the side, once one is needed.
    side: Option<Worker<S>>,
}

pub(super) struct Follower<S: Scalar> {
    pub name: String,
    pub variation: Option<Arc<dyn Variation<S>>>,
    pub is_indicator: bool,
    pub slopes: Slopes<S>,
    /// In the method's coordinates; or in the user's, while the tangents are parked.
    pub state: State<S>,
    /// The same after the step that is being tried.
    pub next: State<S>,
    /// While it is parked: the derivative of the time, for which `state` is that of the state.
    pub delay: S,
    /// The shorter step that has given its last value inside the accepted one, if any has.
    pub aside: Option<Span<S>>,
    rig: Rig<S>,
}

/// Puts each component of a `tangent` after that of the run's state. What a method carries beside them comes last.
fn interleave<S: Scalar>(run: &State<S>, tangent: &State<S>, pairs: &mut State<S>) {
    for (pairs, run, tangent) in [(&mut pairs.y, &run.y, &tangent.y), (&mut pairs.e, &run.e, &tangent.e)] {
        pairs.clear();
        pairs.extend(run.iter().zip(tangent).flat_map(|(&value, &tangent)| [value, tangent]));
        pairs.extend_from_slice(&run[tangent.len()..]);
    }
}

fn extract<S: Scalar>(pairs: &State<S>, tangent: &mut State<S>) {
    (0..tangent.y.len()).for_each(|k| (tangent.y[k], tangent.e[k]) = (pairs.y[2 * k + 1], pairs.e[2 * k + 1]));
}

impl<S: Scalar> Worker<S> {
    fn new(method: &Method, equations: &Equations<S>, accuracy: &Accuracy) -> Result<Self, Error> {
        Ok(Self { stepper: method.stepper(equations, accuracy)?, from: State::zeros(0), to: State::zeros(0) })
    }

    #[inline]
    fn step(
        &mut self,
        lead: &Lead<S>,
        forcing: Option<&Equations<S>>,
        (from, to): (&State<S>, &mut State<S>),
        gauge: &Gauge,
    ) -> Result<f64, Cause> {
        let (span, work) = (lead.span, &mut Statistics::default());
        if let Some(linear) = lead.linear {
            linear.surround(lead.stepper, forcing, &mut *self.stepper);
            return self.stepper.attempt(Step { span, from, to, work, gauge });
        }
        interleave(lead.from, from, &mut self.from);
        self.to.assign(&self.from);
        let error = self.stepper.attempt(Step { span, from: &self.from, to: &mut self.to, work, gauge })?;
        extract(&self.to, to);
        Ok(error)
    }
}

impl<S: Scalar> Rig<S> {
    #[inline(never)]
    fn new(
        run: &Solver<S>,
        linear: Option<&Linear<S>>,
        slopes: &Slopes<S>,
        variation: Option<&Arc<dyn Variation<S>>>,
        is_indicator: bool,
    ) -> Result<Self, Error> {
        let (method, equations, forcing) = match run.method.for_linear_form(&run.equations, &run.accuracy).zip(linear) {
            Some((method, linear)) => {
                let roundings = match (is_indicator, run.equations.is_of_bodies) {
                    (true, _) => ROUNDINGS_OF_INDICATORS,
                    (false, true) => ROUNDINGS_OF_BODIES,
                    // The components of a model may have any units, so that the largest says nothing of the others.
                    (false, false) => 0.0,
                };
                let (equations, forcing) =
                    linear.equations(&run.equations, slopes.clone(), roundings * run.equations.epsilon);
                (method, equations, forcing)
            }
            None => (run.method.clone(), paired(&run.equations, variation, run.method.takes_gradient()), None),
        };
        let accuracy = run.accuracy.for_tangent(equations.epsilon, linear.is_none());
        let changes_coordinates = run.method.changes_coordinates(&run.equations, &run.accuracy);
        let worker = Worker::new(&method, &equations, &accuracy)?;
        Ok(Self { method, equations, accuracy, forcing, changes_coordinates, worker, side: None })
    }

    /// The error that a step may make in any component of a `tangent`, where the run has this `state`.
    #[inline]
    fn floor(&self, tangent: &State<S>, variation: Option<&dyn Variation<S>>, state: &State<S>) -> f64 {
        let size = |state: &State<S>| largest(state.y.iter().copied());
        // A sensitivity starts from zero like a power of the time. What would not show in the state, if the parameter
        // changed by 1 or by all its size, is not worth a shorter step.
        let natural_size = variation.map(|by| size(state) / by.value().to_f64().abs().max(1.0));
        match (&self.accuracy, natural_size) {
            (Accuracy::Within(all), _) => {
                all.finest * size(tangent) + self.equations.epsilon * natural_size.unwrap_or(0.0)
            }
            (Accuracy::RoundOff, Some(natural)) if natural > WIDE_SLACK * size(tangent) => {
                self.equations.epsilon * natural / WIDE_SLACK
            }
            _ => 0.0,
        }
    }
}

impl<S: Scalar> Follower<S> {
    /// It starts parked.
    pub fn new(
        Seed { name, start, variation, is_indicator }: Seed<S>,
        run: &Solver<S>,
        linear: Option<&Linear<S>>,
    ) -> Result<Self, Error> {
        let (slopes, state) = (Slopes::new(&run.equations, variation.as_deref()), State::new(&start));
        let rig = Rig::new(run, linear, &slopes, variation.as_ref(), is_indicator)?;
        let delay = variation.as_ref().map_or(S::zero(), |by| by.delay_of_start());
        Ok(Self { name, variation, is_indicator, slopes, next: state.clone(), state, delay, aside: None, rig })
    }

    pub fn follow_change_of_method(&mut self, run: &Solver<S>, linear: Option<&Linear<S>>) -> Result<(), Error> {
        Rig::new(run, linear, &self.slopes, self.variation.as_ref(), self.is_indicator).map(|rig| self.rig = rig)
    }

    /// Takes the run's step, and gives its error as a share of what is allowed.
    #[inline]
    pub fn attempt(&mut self, lead: &Lead<S>, gauge: &mut Gauge) -> Result<f64, Cause> {
        let Self { rig, state, next, variation, .. } = self;
        let floor = |rig: &Rig<S>, tangent: &State<S>| rig.floor(tangent, variation.as_deref(), lead.from);
        gauge.floor.atol = floor(rig, state);
        let mut error = rig.worker.step(lead, rig.forcing.as_ref(), (state, next), gauge)?;
        if error > 1.0 && floor(rig, next) > SUDDEN_GROWTH * gauge.floor.atol {
            gauge.floor.atol = floor(rig, next);
            error = rig.worker.step(lead, rig.forcing.as_ref(), (state, next), gauge)?;
        }
        match all_finite(&next.y) && !error.is_nan() {
            true => Ok(error),
            false => Err(Cause::NotFinite(format!("the derivative by {}", self.name))),
        }
    }

    #[inline]
    pub fn accept(&mut self) {
        self.rig.worker.stepper.accept();
    }

    pub fn forget(&mut self) {
        self.rig.worker.stepper.forget();
    }

    fn is_paired(&self) -> bool {
        self.rig.equations.paired.is_some()
    }

    /// The tangent at the end of a shorter step, which the run has taken on the side; in the user's coordinates.
    #[inline(never)]
    pub fn step_aside(&mut self, lead: &Lead<S>) -> Option<Vec<S>> {
        let (rig, mut history, mut end) = (&mut self.rig, Snapshot::new(), self.state.clone());
        if rig.side.is_none() {
            rig.side = Worker::new(&rig.method, &rig.equations, &rig.accuracy).ok();
        }
        let side = rig.side.as_mut()?;
        Archive::save(&mut history, |archive| rig.worker.stepper.persist(archive));
        Archive::load(&mut history, |archive| side.stepper.persist(archive));
        side.step(lead, rig.forcing.as_ref(), (&self.state, &mut end), &Gauge::new()).ok()?;
        if rig.changes_coordinates {
            side.stepper.leave(lead.span.last, &side.to, &mut side.from);
            extract(&side.from, &mut end);
        }
        all_finite(&end.y).then_some(end.y)
    }

    /// Does some work in which it interpolates within its step on the side.
    pub fn on_the_side<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let swap = |rig: &mut Rig<S>| rig.side.iter_mut().for_each(|side| std::mem::swap(side, &mut rig.worker));
        swap(&mut self.rig);
        let outcome = work(self);
        swap(&mut self.rig);
        outcome
    }

    /// The tangent at a fraction of the step, if its method has an interpolant.
    pub fn interpolate(&mut self, span: &Span<S>, theta: S, out: &mut Vec<S>) -> bool {
        let (is_paired, d, worker) = (self.is_paired(), self.state.y.len(), &mut self.rig.worker);
        let (from, to) = if is_paired { (&worker.from, &worker.to) } else { (&self.state, &self.next) };
        out.resize(from.y.len(), S::zero());
        let has_worked = worker.stepper.interpolate(span, from, to, theta, out);
        (0..d).filter(|_| is_paired).for_each(|k| out[k] = out[2 * k + 1]);
        out.truncate(d);
        has_worked
    }

    /// The same at eight, if that is fast.
    #[inline]
    pub fn interpolate_lanes(&mut self, span: &Span<S>, theta: &Lanes<S>, out: &mut [Lanes<S>]) -> bool {
        !self.is_paired() && self.rig.worker.stepper.interpolate_lanes(span, &self.state, theta, out)
    }

    /// Writes a `tangent` in the user's coordinates, where the run has this state at the time `t`.
    #[inline]
    pub fn leave(&self, t: S, run: &State<S>, tangent: &State<S>, out: &mut [S]) {
        if !self.rig.changes_coordinates {
            return out.copy_from_slice(&tangent.y);
        }
        let (mut inner, mut outer) = (State::zeros(0), State::zeros(0));
        interleave(run, tangent, &mut inner);
        self.rig.worker.stepper.leave(t, &inner, &mut outer);
        (0..out.len()).for_each(|k| out[k] = outer.y[2 * k + 1]);
    }

    /// Takes it from the user's coordinates to the method's, where the run has the state `outer`.
    pub fn enter(&mut self, outer: &State<S>) {
        if self.rig.changes_coordinates {
            let Worker { stepper, from, to } = &mut self.rig.worker;
            interleave(outer, &self.state, from);
            stepper.enter(from, to);
            extract(to, &mut self.state);
        }
    }

    pub fn persist(&mut self, archive: &mut Archive<S>) {
        self.state.persist(archive);
        archive.real("delay", &mut self.delay);
        self.rig.worker.stepper.persist(archive);
    }
}
