//! Locates the events of a step, in order with its outputs, and carries out their actions.

use std::ops::ControlFlow;

use fparith::Scalar;

use super::advance::{Accepted, fuzz};
use super::crossing::{Finding, Scan, Watch};
use super::event::Trigger;
use super::{Cursor, Direction, Integrator, Observer, Stop};
use crate::linear::make_consistent;
use crate::stepper::State;
use crate::{Cause, Error};

/// An event that fires, and the side to which its condition crosses.
type Fired<S> = (usize, S);
/// The fraction of the step at which a condition crosses zero, and the side to which it crosses.
type Root<S> = (S, S);

impl<S: Scalar> Integrator<S> {
    fn condition(&self, k: usize, t: S, y: &[S]) -> S {
        if let Trigger::Crossing(condition, _) = &self.events[k].trigger { condition(t, y) } else { S::zero() }
    }

    /// Scans a part of the step for event `k`. The watch comes back as it stands where the scan stopped.
    fn scan(&mut self, k: usize, from: S, to: S) -> Result<(Watch<S>, Option<Root<S>>), Error> {
        let (mut watch, span) = (self.watches[k], self.span);
        let wanted = match self.events[k].trigger {
            Trigger::Crossing(_, Direction::Rising) => self.direction,
            Trigger::Crossing(_, Direction::Falling) => -self.direction,
            Trigger::Crossing(_, Direction::Both) => S::zero(),
            Trigger::Time(_) => return Ok((watch, None)),
        };
        let mut function = |theta: S| {
            self.interpolate(theta);
            self.condition(k, span.at(theta), &self.interior.current.y)
        };
        match Scan::run(&mut function, &mut watch, wanted, from, to) {
            Some(Finding::Tunnelled) => Err(self.accumulation(k)),
            Some(Finding::Crossing(theta, side)) => Ok((watch, Some((theta, side)))),
            None => Ok((watch, None)),
        }
    }

    fn accumulation(&self, k: usize) -> Error {
        self.failure(Cause::EventsAccumulate(self.events[k].name.clone()))
    }

    /// Moves all other watches over a part of the step, and returns the events that fire in it.
    fn settle(&mut self, from: S, to: S, except: usize) -> Result<Vec<Fired<S>>, Error> {
        let mut fired = Vec::new();
        for k in (0..self.events.len()).filter(|&k| k != except) {
            let found;
            (self.watches[k], found) = self.scan(k, from, to)?;
            fired.extend(found.map(|(_, side)| (k, side)));
        }
        Ok(fired)
    }

    /// Reports all that happens in the accepted step, and commits it as far as no event cuts it short. On `Break`
    /// the observer has cancelled in the middle, and the step will be taken again.
    pub(super) fn report_and_commit(
        &mut self,
        accepted: Accepted<S>,
        cursor: &mut Cursor<S>,
        observer: &mut dyn Observer<S>,
    ) -> Result<ControlFlow<(), Option<Stop>>, Error> {
        let (end, one) = (self.end_of(accepted), S::one());
        let mut from = S::zero();
        self.watches_before.copy_from_slice(&self.watches);
        loop {
            let mut first: Option<(usize, Watch<S>, S, S)> = None;
            for k in (0..self.events.len()).filter(|_| from < one) {
                let (watch, found) = self.scan(k, from, one)?;
                self.scanned[k] = watch;
                if let Some((theta, side)) = found.filter(|found| first.is_none_or(|first| found.0 < first.2)) {
                    first = Some((k, watch, theta, side));
                }
            }
            let refined = first.map(|(k, _, theta, _)| self.refine(k, theta, from));
            let t =
                refined.as_ref().filter(|refined| refined.0 < one).map_or(end, |refined| self.span.after(refined.0));
            if self.report_outputs(t, cursor, observer).is_break() {
                self.watches.copy_from_slice(&self.watches_before);
                self.work = self.work_before;
                return Ok(ControlFlow::Break(()));
            }
            let (Some((k, watch, theta, side)), Some((_, mut state))) = (first, refined) else { break };

            let mut fired = self.settle(from, theta, k)?;
            self.watches[k] = watch;
            fired.push((k, side));
            fired.sort_by_key(|fired| fired.0);
            self.interior.current.assign(&state);
            self.estimate_roundoff();
            for &(k, _) in &fired {
                if (t.value - std::mem::replace(&mut self.watches[k].last_fired, t.value)).abs() <= fuzz(t.value) * 4.0
                    && self.events[k].action.is_some()
                {
                    return Err(self.accumulation(k));
                }
                // A step that is taken again finds its events again.
                self.watches[k].count += 1;
                if self.watches[k].count > self.announced[k] {
                    self.announced[k] = self.watches[k].count;
                    let name = self.events[k].name.clone();
                    observer.event(&name, self.current_sample(t.value));
                }
            }
            if fired.iter().any(|&(k, _)| self.events[k].terminal || self.events[k].action.is_some()) {
                self.commit(accepted.error, true, t);
                let (anchor, reported) = (self.anchor.take(), self.reported);
                self.reported = t;
                let drift = self.shadow_drift();
                self.stepper.enter(&state, &mut self.state);
                let stop = self.act(&fired, &mut state, drift)?;
                // An event in a step that was cut to the end is found again, in silence, by a run that goes further.
                if stop.is_none() {
                    (self.anchor, self.reported) = (anchor, reported);
                }
                let timed = if accepted
                    .reached
                    .is_some_and(|target| target.is_stop && (target.t - t.value).abs() <= fuzz(t.value))
                {
                    self.fire_timed(observer)?
                } else {
                    None
                };
                return Ok(ControlFlow::Continue(stop.or(timed)));
            }
            from = theta;
        }
        if from < one {
            self.watches.copy_from_slice(&self.scanned);
            // What stayed at zero for a whole step has come to rest, and may leave either way.
            self.watches.iter_mut().for_each(|watch| watch.barred = S::zero());
        }
        self.commit(accepted.error, accepted.reached.is_some(), end);
        if accepted.reached.is_some_and(|target| target.is_stop) {
            self.restart();
            return Ok(ControlFlow::Continue(self.fire_timed(observer)?));
        }
        Ok(ControlFlow::Continue(None))
    }

    /// The fraction and state of a root that was found on the dense output. Where that is less accurate than the
    /// method, the secant method on shorter steps corrects it.
    fn refine(&mut self, k: usize, rough: S, from: S) -> (S, State<S>) {
        let span = self.span;
        let value = |run: &Self, theta: S| run.condition(k, span.at(theta), &run.interior.current.y);
        let nearby = rough - (rough - from) * 1e-4;
        self.interpolate(nearby);
        let before = value(self, nearby);
        self.interpolate(rough);
        let mut slope = (value(self, rough) - before) / (rough - nearby);
        let mut best = (rough, self.interior.current.clone());
        let (mut theta, mut last, mut shortest) = (rough, None, S::epsilon().sqrt());
        for _ in 0..S::BITS / 4 {
            if !(theta > (from + rough) * 0.5
                && theta < S::one()
                && self.step_aside(self.span_to(theta * span.h, None)))
            {
                break;
            }
            let here = value(self, theta);
            if let Some((last_theta, last_value)) =
                last.filter(|&(last_theta, _): &(S, S)| (theta - last_theta).abs() > S::epsilon().sqrt())
            {
                slope = (here - last_value) / (theta - last_theta);
            }
            let correction = here / slope;
            if correction.abs() < shortest {
                (shortest, best) = (correction.abs(), (theta, self.interior.current.clone()));
            } else if shortest < S::epsilon().sqrt() {
                break;
            }
            (last, theta) = (Some((theta, here)), theta - correction);
        }
        best
    }

    /// Fires the events that are timed for now.
    pub(super) fn fire_timed(&mut self, observer: &mut dyn Observer<S>) -> Result<Option<Stop>, Error> {
        let fired: Vec<Fired<S>> = self.current_stops().iter().filter_map(|stop| Some((stop.1?, S::zero()))).collect();
        if fired.is_empty() {
            return Ok(None);
        }
        let sample = self.sample();
        fired.iter().for_each(|&(k, _)| observer.event(&self.events[k].name, &sample));
        self.act(&fired, &mut State { y: sample.y, e: sample.compensation }, self.shadow_drift())
    }

    /// Applies the actions to the current state, which `state` holds in the user's coordinates, and starts afresh.
    fn act(&mut self, fired: &[Fired<S>], state: &mut State<S>, drift: Vec<S>) -> Result<Option<Stop>, Error> {
        let (t, before) = (self.t.value, state.clone());
        fired.iter().filter_map(|&(k, _)| self.events[k].action.as_ref()).for_each(|action| action(t, &mut state.y));
        let repaired = match state.y.iter().position(|y| !y.is_finite()) {
            Some(k) => {
                Err(self.failure(Cause::NotFinite(format!("after the event's action, {}", self.equations.name(k)))))
            }
            None if state.y == before.y => Ok(()),
            None => make_consistent(&self.equations, t, &mut state.y).map(drop),
        };
        if let Err(error) = repaired {
            self.jump_with(&before, &drift);
            return Err(error);
        }
        (0..before.y.len()).filter(|&k| state.y[k] != before.y[k]).for_each(|k| state.e[k] = S::zero());
        self.rewatch(&before.y, &state.y);
        for &(k, side) in fired {
            let noise = self.condition(k, t, &before.y).abs() * 2.0;
            if self.condition(k, t, &state.y).abs() <= noise {
                // A condition that only grazed zero has nowhere to go on to either.
                let turned_back = self.events[k].action.is_some()
                    && self.equations.mass.is_none()
                    && [&state.y, &before.y].iter().any(|y| self.trend(k, y) * side <= S::zero());
                self.watches[k] = Watch {
                    side: S::zero(),
                    noise,
                    barred: if turned_back { side } else { S::zero() },
                    ..self.watches[k]
                };
            }
        }
        self.jump_with(state, &drift);
        Ok(fired
            .iter()
            .map(|&(k, _)| &self.events[k])
            .find(|event| event.terminal)
            .map(|event| Stop::Event(event.name.clone())))
    }

    /// How condition `k` is about to change.
    fn trend(&self, k: usize, y: &[S]) -> S {
        let (t, mut slope) = (self.t.value, y.to_vec());
        self.equations.derivative(t, y, &mut slope);
        let at = |dt: S| {
            self.condition(k, t + dt, &y.iter().zip(&slope).map(|(&y, &slope)| y + dt * slope).collect::<Vec<S>>())
        };
        at(self.span.h * 1e-3) - at(self.span.h * -1e-3)
    }

    /// A jump of the state across zero is no crossing.
    pub(super) fn rewatch(&mut self, before: &[S], after: &[S]) {
        for k in 0..self.events.len() {
            let value = self.condition(k, self.t.value, after);
            if value != self.condition(k, self.t.value, before) {
                let Watch { last_fired, count, .. } = self.watches[k];
                self.watches[k] = Watch { last_fired, count, ..Watch::new(value) };
            }
        }
    }
}
