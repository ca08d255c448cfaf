//! Jumps of the state, and what they do to the signs of the conditions.

use fparith::Scalar;

use super::crossing::{Crossing, Sign};
use super::event::Trigger;
use super::{Event, Events, Fired, Tracked, jump};
use crate::driver::Observer;
use crate::driver::solver::Solver;
use crate::driver::tangents::{Firing, Occasion};
use crate::linear::make_consistent;
use crate::state::State;
use crate::{Cause, Error, Stop};

/// The way in which a condition is about to change is a central difference over a share of the step: the fine one,
/// unless that is lost in round-off.
const FINE_SHARE: f64 = 1e-8;
const COARSE_SHARE: f64 = 1e-3;
/// Actions may set one another off for so many rounds, and one more for each event.
const MAX_ROUNDS: usize = 1000;

impl<S: Scalar> Events<S> {
    /// Applies the actions to `before`, the state at the solver's time in the user's coordinates, and then those of
    /// the events that they make true. The solver starts afresh from the last good state.
    pub fn act(
        &mut self,
        mut fired: Vec<Fired<S>>,
        mut before: State<S>,
        solver: &mut Solver<S>,
        observer: &mut dyn Observer<S>,
    ) -> Result<Option<Stop>, Error> {
        let mut stop = None;
        for _ in 0..MAX_ROUNDS + self.all.len() {
            let waiting: Vec<usize> = (0..self.all.len()).filter(|&event| self.is_waiting(event, &fired)).collect();
            let halted = self.act_once(&fired, before, solver)?;
            stop = stop.or(halted);
            if waiting.is_empty() {
                return Ok(stop);
            }
            let sample = solver.sample();
            let made_true = waiting.into_iter().filter(|&event| self.all[event].sign.sign > S::zero());
            fired = made_true.map(|event| Fired { event, crossing: None }).collect();
            if fired.is_empty() {
                return Ok(stop);
            }
            for Fired { event, .. } in &fired {
                if self.all[*event].count_firing() {
                    observer.event(self.all[*event].event.name(), &sample);
                }
            }
            before = State { y: sample.y, e: sample.compensation };
        }
        Err(self.all[fired[0].event].accumulation(solver))
    }

    /// Whether it is an event that a jump can fire, and its statement is still false.
    fn is_waiting(&self, event: usize, fired: &[Fired<S>]) -> bool {
        let Sign { sign, forbidden, .. } = self.all[event].sign;
        matches!(self.all[event].event.trigger, Trigger::Becoming(_))
            && (sign < S::zero() || (sign == S::zero() && forbidden > S::zero()))
            && fired.iter().all(|fired| fired.event != event)
    }

    fn act_once(
        &mut self,
        fired: &[Fired<S>],
        before: State<S>,
        solver: &mut Solver<S>,
    ) -> Result<Option<Stop>, Error> {
        let outcome = self.apply_actions(fired, &before, solver);
        let outcome = outcome.and_then(|after| self.change_tangents(fired, &before.y, solver).map(|()| after));
        if let Ok(after) = &outcome {
            self.follow_jump(solver.t.value, &before.y, &after.y);
            for &Fired { event, crossing } in fired {
                match crossing {
                    Some(Crossing { is_jump: true, .. }) => self.all[event].leave_jump(&after.y, solver),
                    Some(Crossing { sign, .. }) => self.all[event].leave_root(sign, &before.y, &after.y, solver),
                    None => {}
                }
            }
        }
        solver.jump(outcome.as_ref().unwrap_or(&before));
        let terminal = fired.iter().map(|fired| &self.all[fired.event].event).find(|event| event.terminal);
        if terminal.is_some() && outcome.is_ok() {
            solver.halt_tangents();
        }
        outcome.map(|_| terminal.map(|event| Stop::Event(event.name.clone())))
    }

    fn change_tangents(&self, fired: &[Fired<S>], before: &[S], solver: &mut Solver<S>) -> Result<(), Error> {
        if solver.tangents.is_none() {
            return Ok(());
        }
        let firing = |&Fired { event: number, crossing }: &Fired<S>| {
            let event = &self.all[number].event;
            let otherwise = if event.has_condition() { Occasion::Consequence } else { Occasion::Time };
            Firing {
                number,
                event,
                occasion: crossing.map_or(otherwise, |Crossing { is_jump, .. }| Occasion::Root { is_jump }),
            }
        };
        let firings: Vec<Firing<S>> = fired.iter().map(firing).filter(|firing| firing.event.ends_a_step()).collect();
        solver.pass_events(&firings, before)
    }

    fn apply_actions(&self, fired: &[Fired<S>], before: &State<S>, solver: &Solver<S>) -> Result<State<S>, Error> {
        let (t, mut after) = (solver.t.value, before.clone());
        for action in fired.iter().filter_map(|fired| self.all[fired.event].event.action.as_ref()) {
            action(t, &mut after.y);
        }
        if let Some(k) = after.y.iter().position(|y| !y.is_finite()) {
            let name = solver.equations.name(k);
            return Err(solver.failure(Cause::NotFinite(format!("after the event's action, {name}"))));
        }
        if after.y != before.y {
            solver.equations.checked(make_consistent(&solver.equations, t, &mut after.y))?;
        }
        (0..before.y.len()).filter(|&k| after.y[k] != before.y[k]).for_each(|k| after.e[k] = S::zero());
        Ok(after)
    }

    /// A jump of the state across zero is no crossing.
    pub fn follow_jump(&mut self, t: S, before: &[S], after: &[S]) {
        for tracked in &mut self.all {
            let value = tracked.event.condition(t, after);
            if value != tracked.event.condition(t, before) {
                tracked.take_sign_of(value);
            }
        }
    }
}

impl<S: Scalar> Tracked<S> {
    fn take_sign_of(&mut self, value: S) {
        let Sign { last_fired, firings, duration, .. } = self.sign;
        self.sign = Sign { last_fired, firings, duration, ..Sign::of(value) };
    }

    fn leave_jump(&mut self, after: &[S], solver: &Solver<S>) {
        self.take_sign_of(jump::value_after(&self.event, solver.t.value, after, solver));
    }

    /// A condition that has `crossed_to` a sign and is still at its root counts as zero until it has clearly left.
    fn leave_root(&mut self, crossed_to: S, before: &[S], after: &[S], solver: &Solver<S>) {
        let (event, t) = (&self.event, solver.t.value);
        let noise =
            event.condition(t, before).abs().max(event.consistent_condition(&solver.equations, t, before).abs()) * 2.0;
        if event.condition(t, after).abs() <= noise {
            // A condition that only grazed zero has nowhere to go on to either.
            let is_turned_back = event.action.is_some()
                && solver.equations.mass.is_none()
                && [after, before].iter().any(|y| trend(event, y, solver) * crossed_to <= S::zero());
            let forbidden = if is_turned_back { crossed_to } else { S::zero() };
            self.sign = Sign { sign: S::zero(), noise, forbidden, ..self.sign };
        }
    }
}

/// How a condition is about to change, from the state `y`.
fn trend<S: Scalar>(event: &Event<S>, y: &[S], solver: &Solver<S>) -> S {
    let (t, h, mut slope) = (solver.t.value, solver.trial.span.h, y.to_vec());
    solver.equations.derivative(t, y, &mut slope);
    let at = |dt: S| {
        let moved: Vec<S> = y.iter().zip(&slope).map(|(&y, &slope)| y + dt * slope).collect();
        event.condition(t + dt, &moved)
    };
    let difference = |share: f64| at(h * share) - at(h * -share);
    let (fine, twice) = (difference(FINE_SHARE), difference(2.0 * FINE_SHARE));
    if (twice - fine * 2.0).abs() < fine.abs() * 0.1 { fine } else { difference(COARSE_SHARE) }
}
