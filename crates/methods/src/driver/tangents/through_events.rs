//! The jump of the tangents at an event: they follow it to its own time, and are changed as the state is.

use fparith::{Dual, Scalar};

use super::Tangents;
use super::follower::Follower;
use super::graze::{Surface, grazing, place_of_touch, touches};
use super::local::{Local, Shift};
use crate::driver::dense::DenseOutput;
use crate::driver::solver::Solver;
use crate::state::{duals, largest};
use crate::tangent::{Formula, differenced};
use crate::{Cause, Error, Event};

/// Why an event fires.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::driver) enum Occasion {
    /// Its condition crosses zero; by a jump, if that is so marked.
    Root {
        is_jump: bool,
    },
    Time,
    /// The action of another has made its statement true.
    Consequence,
}

pub(in crate::driver) struct Firing<'a, S> {
    pub number: usize,
    pub event: &'a Event<S>,
    pub occasion: Occasion,
}

/// An event's functions with their derivatives: exact ones if it has them.
struct Smooth<'a, S> {
    event: &'a Event<S>,
    /// Of the components, and of the time, for differences.
    sizes: Vec<f64>,
    duration: f64,
}

impl<'a, S: Scalar> Smooth<'a, S> {
    fn new(event: &'a Event<S>, run: &Solver<S>, states: [&[S]; 2]) -> Self {
        let sizes = (0..states[0].len()).map(|k| largest(states.map(|y| y[k]))).collect();
        let duration =
            [run.trial.span.h, run.t.value].into_iter().map(|t| t.to_f64().abs()).find(|&t| t > 0.0).unwrap_or(1.0);
        Self { event, sizes, duration }
    }

    fn change_by_action(&self, t: S, y: &[S], Shift { change, delay }: &Shift<S>) -> Vec<S> {
        if let Some(exact) = &self.event.duals {
            let mut point = duals(y, change);
            exact.action(Dual::new(t, *delay), &mut point);
            return point.into_iter().map(Dual::derivative).collect();
        }
        // What the action leaves alone then keeps all its digits.
        let leap =
            |t: S, y: &[S]| self.event.after_action(t, y).into_iter().zip(y).map(|(after, &y)| after - y).collect();
        let leaps = differenced(&leap, (t, y), (*delay, change), (&self.sizes, self.duration));
        change.iter().zip(leaps).map(|(&change, leap)| change + leap).collect()
    }
}

impl<S: Scalar> Surface<S> for Smooth<'_, S> {
    fn height(&self, t: S, y: &[S]) -> S {
        let exact = self.event.duals.as_ref().map(|exact| exact.condition(Dual::constant(t), &duals(y, y)).value());
        exact.unwrap_or_else(|| self.event.condition(t, y))
    }

    fn change(&self, t: S, dt: S, y: &[S], direction: &[S]) -> S {
        match &self.event.duals {
            Some(exact) => exact.condition(Dual::new(t, dt), &duals(y, direction)).derivative(),
            None => {
                differenced(&|t, y| vec![self.height(t, y)], (t, y), (dt, direction), (&self.sizes, self.duration))[0]
            }
        }
    }
}

/// The derivative of a formula by the parameter of a follower.
fn by_parameter<S: Scalar>(follower: &Follower<S>, of: Formula, here: &Local<S>, count: usize) -> Vec<S> {
    let partial = follower.variation.as_ref().and_then(|by| by.partial(of, None));
    partial.map_or(vec![S::zero(); count], |partial| partial.at(here.t, &here.y, count))
}

fn quoted<S: Scalar>(event: &Event<S>) -> String {
    format!("the event `{}`", event.name())
}

/// Whether two orders of what happens at once lead to the same tangents, where the state then has these `rates`.
pub(super) fn agree<S: Scalar>(one: &[Shift<S>], other: &[Shift<S>], rates: &[S]) -> bool {
    one.iter().zip(other).all(|(one, other)| {
        let mut other = other.clone();
        let size = largest(one.change.iter().chain(&other.change).copied());
        other.postpone(one.delay - other.delay, rates);
        largest(one.change.iter().zip(other.change).map(|(&one, other)| one - other))
            <= libm::cbrt(S::epsilon().to_f64()) * size
    })
}

pub(super) fn at_once(what: &[String]) -> Cause {
    Cause::NoDerivative(format!(
        "{} come at once, and the result depends on which is first; move a parameter a little to part them",
        what.join(" and ")
    ))
}

impl<S: Scalar> Tangents<S> {
    /// Those that an event concerns: a mere stop changes no indicator.
    fn concerned(&self, event: &Event<S>) -> usize {
        if event.has_action() { self.followers.len() } else { self.asked }
    }

    /// Takes them to the time at which the motion meets the condition of an event.
    fn meet(
        &self,
        run: &Solver<S>,
        firing: &Firing<S>,
        here: &mut Local<S>,
        shifts: &mut [Shift<S>],
    ) -> Result<(), Cause> {
        // The step has been committed, so its start is now the spare state.
        let start = run.to_outer(&run.trial.end).y;
        let (surface, is_jump) =
            (Smooth::new(firing.event, run, [&start, &here.y]), firing.occasion == Occasion::Root { is_jump: true });
        let rate = surface.change(here.t, S::one(), &here.y, &here.rates);
        if is_jump && firing.event.duals.as_ref().is_some_and(|exact| exact.has_fixed_jumps()) {
            shifts.iter_mut().for_each(|shift| shift.postpone(-shift.delay, &here.rates));
            return Ok(());
        } else if is_jump {
            let problem = "jumps across zero, so nothing tells how its time moves; write it without the jump";
            return Err(Cause::NoDerivative(format!("the condition of {} {problem}", quoted(firing.event))));
        } else if touches(run, &surface, here, &start) {
            return Err(grazing(&quoted(firing.event)));
        }
        for (follower, shift) in self.followers.iter().zip(shifts) {
            here.complete(follower, shift);
            let apart = surface.change(here.t, shift.delay, &here.y, &shift.change)
                + by_parameter(follower, Formula::Condition(firing.number), here, 1)[0];
            shift.postpone(-apart / rate, &here.rates);
        }
        Ok(())
    }

    /// The tangents and the state after some events, in this order.
    fn after_events<'a>(
        &self,
        run: &Solver<S>,
        firings: &mut dyn Iterator<Item = &'a Firing<'a, S>>,
        before: &[S],
    ) -> Result<(Vec<Shift<S>>, Vec<S>), Cause> {
        let (t, mut y) = (run.t.value, before.to_vec());
        let mut all: Vec<Shift<S>> = self.followers.iter().map(Shift::of).collect();
        for firing @ &Firing { number, event, occasion } in firings {
            let (shifts, mut here) = (&mut all[..self.concerned(event)], Local::new(&run.equations, t, &y));
            // An earlier action may have taken the state off this surface, and the event fires all the same.
            if matches!(occasion, Occasion::Root { .. })
                && !shifts.is_empty()
                && event.condition(t, &y) == event.condition(t, before)
            {
                self.meet(run, firing, &mut here, shifts)?;
            }
            for (follower, shift) in self.followers.iter().zip(shifts) {
                if occasion == Occasion::Time {
                    let delay = follower.variation.as_ref().map_or(S::zero(), |by| by.delay(number, t));
                    shift.postpone(delay - shift.delay, &here.rates);
                }
                if event.has_action() {
                    here.complete(follower, shift);
                    let changes = Smooth::new(event, run, [before, &y]).change_by_action(t, &y, shift);
                    let own = by_parameter(follower, Formula::Action(number), &here, y.len());
                    shift.change = changes.into_iter().zip(own).map(|(change, own)| change + own).collect();
                }
            }
            y = event.after_action(t, &y);
        }
        Ok((all, y))
    }
}

impl<S: Scalar> Solver<S> {
    /// Takes the tangents through events that fire together, at the state `before` their actions.
    #[inline(never)]
    pub(in crate::driver) fn pass_events(&mut self, firings: &[Firing<S>], before: &[S]) -> Result<(), Error> {
        self.park_tangents();
        let pass = |tangents: &mut Tangents<S>, run: &mut Self| {
            let (shifts, after) = tangents.after_events(run, &mut firings.iter(), before)?;
            let is_movable = |firing: &Firing<S>| firing.occasion != Occasion::Consequence;
            if firings.len() > 1 && firings.iter().all(is_movable) {
                let (reversed, other_state) = tangents.after_events(run, &mut firings.iter().rev(), before)?;
                // Events that move alike keep their order, whatever another would give.
                let part = |one: &Shift<S>, other: &Shift<S>| {
                    (one.delay - other.delay).abs() > one.delay.abs() * S::epsilon().sqrt()
                };
                let parting = (0..tangents.asked).filter(|&n| part(&shifts[n], &reversed[n]));
                let rates = Local::new(&run.equations, run.t.value, &after).rates;
                if parting.into_iter().any(|n| other_state != after || !agree(&shifts[n..=n], &reversed[n..=n], &rates))
                {
                    return Err(at_once(&firings.iter().map(|firing| quoted(firing.event)).collect::<Vec<_>>()));
                }
            }
            shifts.into_iter().zip(&mut tangents.followers).for_each(|(shift, follower)| shift.give_to(follower));
            Ok(())
        };
        self.with_tangents(pass).unwrap_or(Ok(())).map_err(|cause| self.failure(cause))
    }

    /// Fails if the motion touches the condition of an event, to which it has come close between these fractions of the
    /// accepted step: at the first, and before the second.
    #[inline(never)]
    pub(in crate::driver) fn check_near_event(
        &mut self,
        dense: &mut DenseOutput<S>,
        event: &Event<S>,
        near: [S; 2],
    ) -> Result<(), Error> {
        if self.tangents.as_ref().is_none_or(|tangents| tangents.asked == 0) {
            return Ok(());
        }
        let [start, end] = [&self.state, &self.trial.end].map(|state| self.to_outer(state).y);
        let surface = Smooth::new(event, self, [&start, &end]);
        match place_of_touch(self, dense, &surface, near).filter(|(t, y)| event.is_allowed(*t, y)) {
            Some((t, _)) => Err(self.failure(grazing(&format!("{} at t = {t}", quoted(event))))),
            None => Ok(()),
        }
    }
}
