//! Escapes and collisions as events that end a run of all bodies together. Runs with tangents need that, since these
//! cannot go on where a body is taken out.

use std::sync::Arc;

use fparith::{Dual, Real, Scalar};
use methods::insight::{DualEvent, with_duals, with_screen};
use methods::{Direction, Event};

use super::NBody;
use super::vector::{Vector, add_scaled, dot, minus, norm, vectors};
use crate::Problem;
use crate::population::{Encounter, Outcome, Rules};

/// Within a step, a path strays from the line between its ends by less than this share of the way at their speeds.
const STRAYING: f64 = 0.5;

/// The bodies of a possible stop: the pair, or twice the one that may escape; and the distance at which it comes.
#[derive(Clone, Copy)]
struct Candidate<S> {
    bodies: [usize; 2],
    limit: S,
}

/// All stops of one kind.
#[derive(Clone)]
struct Stops<S> {
    outcome: Outcome,
    candidates: Arc<[Candidate<S>]>,
    /// Each body's share of the mass, if distances are from the barycentre.
    shares: Arc<[S]>,
}

impl<S: Scalar> Stops<S> {
    fn new(system: &NBody<S>, rules: &Rules<S>) -> impl Iterator<Item = Self> {
        let total = system.bodies().iter().fold(S::zero(), |total, body| total + body.gm);
        let escapes = rules.escape.map(|limit| Self {
            outcome: Outcome::Escape,
            candidates: (0..system.bodies().len()).map(|body| Candidate { bodies: [body; 2], limit }).collect(),
            shares: system
                .bodies()
                .iter()
                .map(|body| if total > S::zero() { body.gm / total } else { total })
                .collect(),
        });
        let pairs = system.pairs().map(|[i, j]| Candidate { bodies: [i, j], limit: system.reach(i, j) });
        let contacts = rules.collisions.map(|_| Self {
            outcome: Outcome::Stop,
            candidates: pairs.filter(|pair| pair.limit > S::zero()).collect(),
            shares: Arc::new([]),
        });
        escapes.into_iter().chain(contacts).filter(|stops| !stops.candidates.is_empty())
    }

    fn name(&self) -> &'static str {
        if self.outcome == Outcome::Escape { "escape" } else { "collision" }
    }

    /// For each candidate, the relative position or velocity, from the positions or velocities of all.
    fn relative<R: Real>(&self, all: &[Vector<R>]) -> impl Iterator<Item = Vector<R>> {
        let center =
            self.shares.iter().zip(all).fold([R::zero(); 3], |sum, (&share, &x)| add_scaled(R::of(share), x, sum));
        self.candidates
            .iter()
            .map(move |&Candidate { bodies: [i, j], .. }| minus(all[j], if i == j { center } else { all[i] }))
    }

    /// For each candidate, a number that falls through zero at its stop.
    fn margins<R: Real>(&self, y: &[R]) -> impl Iterator<Item = R> {
        self.relative(vectors(&y[..y.len() / 2])).zip(&*self.candidates).map(|(apart, candidate)| {
            let excess = dot(apart, apart) / R::of(candidate.limit * candidate.limit) - 1.0;
            if self.outcome == Outcome::Escape { -excess } else { excess }
        })
    }

    fn least_margin<R: Real>(&self, y: &[R]) -> R {
        self.margins(y).reduce(R::min).unwrap_or(R::one())
    }

    /// Whether none can come in a step of size `h` between two states.
    fn are_far(&self, h: S, from: &[S], to: &[S]) -> bool {
        let [(q0, v0), (q1, v1)] = [from, to].map(|y| vectors(y).split_at(y.len() / 6));
        let ends = self.relative(q0).zip(self.relative(q1)).zip(self.relative(v0).zip(self.relative(v1)));
        ends.zip(&*self.candidates).all(|(((first, last), (early, late)), candidate)| {
            let straying = h.abs() * dot(early, early).max(dot(late, late)).sqrt() * STRAYING;
            if self.outcome == Outcome::Escape {
                return dot(first, first).max(dot(last, last)).sqrt() + straying < candidate.limit;
            }
            let way = minus(last, first);
            let share = S::zero().max(-dot(first, way) / dot(way, way)).min(S::one());
            norm(add_scaled(share, way, first)) - straying > candidate.limit
        })
    }

    fn event(self, t0: S, y0: &[S]) -> Event<S> {
        if self.least_margin(y0) <= S::zero() {
            return Event::at(self.name(), t0).terminal();
        }
        let [condition, screen] = [(); 2].map(|()| self.clone());
        let event = Event::when(self.name(), Direction::Both, move |_, y| condition.least_margin(y)).terminal();
        with_duals(with_screen(event, move |h, from, to| screen.are_far(h, from, to)), self)
    }
}

impl<S: Scalar> DualEvent<S> for Stops<S> {
    fn condition(&self, _: Dual<S>, y: &[Dual<S>]) -> Dual<S> {
        self.least_margin(y)
    }
}

impl<S: Scalar> Problem<S> {
    /// The same problem, which ends at the first escape or contact that the rules name.
    #[doc(hidden)]
    #[inline(never)]
    pub fn stopping_at(mut self, rules: Rules<S>) -> Self {
        let Some(bodies) = self.bodies.as_mut().filter(|_| !rules.is_empty()) else { return self };
        if rules.collisions.is_some() {
            bodies.has_contacts = true;
            self.system = methods::insight::pure(bodies.system(self.coordinates));
        }
        self.events.extend(Stops::new(bodies, &rules).map(|stops| stops.event(self.t0, &self.y0)));
        self.stops = rules;
        self
    }

    /// The name of an event that has stopped the run there; with the bodies, if it is such a one.
    #[doc(hidden)]
    pub fn name_of_stop(&self, event: String, t: S, y: &[S]) -> String {
        self.bodies
            .as_ref()
            .zip(self.encounter(&event, t, y))
            .map_or(event, |(bodies, encounter)| encounter.name(bodies))
    }

    /// Whether a `name` is that of an event, or what [`Problem::name_of_stop`] makes of it.
    #[doc(hidden)]
    pub fn is_name_of(&self, name: &str, event: &Event<S>) -> bool {
        let rest = name.strip_prefix(event.name());
        rest.is_some_and(|rest| rest.is_empty() || (!self.stops.is_empty() && rest.starts_with(" of ")))
    }

    /// What has happened where such an event, of this name, has fired.
    #[doc(hidden)]
    pub fn encounter(&self, event: &str, t: S, y: &[S]) -> Option<Encounter<S>> {
        let stops = Stops::new(self.bodies.as_ref()?, &self.stops).find(|stops| stops.name() == event)?;
        let (nearest, _) = stops.margins(y).enumerate().reduce(|a, b| if b.1 < a.1 { b } else { a })?;
        let (q, v) = vectors(y).split_at(y.len() / 6);
        let [distance, speed] = [q, v].map(|all| stops.relative(all).nth(nearest).map_or(S::zero(), norm));
        Some(Encounter { outcome: stops.outcome, t, bodies: stops.candidates[nearest].bodies, distance, speed })
    }
}
