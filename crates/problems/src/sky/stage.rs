//! The bodies with mass at one date, among which others are placed.

use std::collections::BTreeMap;

use fparith::{Real, Scalar};

use super::axes::Rotation;
use super::roster::{Member, Roster};
use crate::celestial::Forces;
use crate::celestial::vector::plus;
use crate::files::{Origin, Place};
use crate::{Body, Error, Unit};

/// What holds at all dates.
pub(super) struct Theatre<'a, S: Scalar> {
    pub roster: &'a Roster<S>,
    pub rotation: Rotation<S>,
    pub forces: &'a Forces<S>,
    /// In the run's unit of time.
    pub day: S::Wide,
    /// Whether the origin is the solar system's barycentre, with the bodies that the problem leaves out.
    pub has_barycentric_origin: bool,
}

impl<S: Scalar> Theatre<'_, S> {
    pub fn day_in(unit: Option<Unit>) -> Result<S::Wide, Error> {
        unit.map_or(Ok(Real::one()), |unit| Unit::DAY.convert(Real::one(), unit))
    }

    /// The run's time from one Julian date to another.
    pub fn between(&self, from: S::Wide, to: S::Wide) -> S {
        S::of((to - from) * self.day)
    }
}

#[derive(Clone)]
pub(super) struct Stage<S: Scalar> {
    /// The Julian date.
    pub date: S::Wide,
    /// By their slots.
    pub bodies: BTreeMap<usize, Body<S>>,
    /// That of the heaviest.
    pub center: usize,
}

impl<S: Scalar> Stage<S> {
    pub fn new(date: S::Wide) -> Self {
        Self { date, bodies: BTreeMap::new(), center: 0 }
    }

    fn barycenter<'a>(bodies: impl Iterator<Item = &'a Body<S>> + Clone) -> Option<Body<S>> {
        let Body { gm, position, velocity, .. } = Body::barycenter(bodies)?;
        Some(Body::new("", S::of(gm), position.map(S::of), velocity.map(S::of)))
    }

    /// What a member's place is measured from, as a body; `None` if that is not there.
    fn origin(&self, theatre: &Theatre<S>, Member { slot, listed }: &Member<S>) -> Option<Body<S>> {
        let at_rest = |gm: S| Body::new("", gm, [S::zero(); 3], [S::zero(); 3]);
        match &listed.origin {
            Origin::Frame => Some(at_rest(S::zero())),
            Origin::First => self.bodies.get(&0).cloned(),
            Origin::Center => self.bodies.get(&self.center).cloned(),
            Origin::Body { name, id } => self.bodies.get(&theatre.roster.find(name, *id)?).cloned(),
            Origin::Earlier => Self::barycenter(self.bodies.range(..slot).map(|(_, body)| body)),
            Origin::Barycenter if theatre.has_barycentric_origin => {
                Some(at_rest(self.bodies.values().fold(S::zero(), |gm, body| gm + body.gm)))
            }
            Origin::Barycenter => Self::barycenter(self.bodies.values()),
        }
    }

    /// A member of this date as a body; `None` if its origin is not there.
    #[inline(never)]
    fn try_placing(&self, theatre: &Theatre<S>, member: &Member<S>) -> Result<Option<Body<S>>, Error> {
        let (Some(origin), listed) = (self.origin(theatre, member), &member.listed) else { return Ok(None) };
        let is_lit = theatre.forces.laws.iter().any(|law| law.name() == "radiation")
            && self.bodies.get(&self.center).is_some_and(|center| origin.name.is_empty() || center.name == origin.name);
        let [position, velocity] = match &listed.place {
            Place::State(state) => *state,
            Place::Orbit(orbit) => {
                let mu = orbit.mu.unwrap_or(listed.body.mu_round(&origin, is_lit));
                let state = orbit.state(mu, |passage| theatre.between(passage, self.date));
                state.map_err(|error| listed.refuse(error.to_string()))?
            }
        }
        .map(|vector| theatre.rotation.turn(vector, listed.axes));
        let mut body = Body { position, velocity, ..listed.body.clone() };
        if listed.origin != Origin::Frame {
            (body.position, body.velocity) = (plus(origin.position, position), plus(origin.velocity, velocity));
        }
        Ok(Some(body))
    }

    pub fn place(&self, theatre: &Theatre<S>, member: &Member<S>) -> Result<Body<S>, Error> {
        self.try_placing(theatre, member)?.ok_or_else(|| {
            member.listed.refuse(match &member.listed.origin {
                Origin::Body { name, .. } => {
                    format!("it is given from {name}, which is no body with mass at its epoch; add that")
                }
                _ => "there is no mass to go round; give the central body one".into(),
            })
        })
    }

    /// Takes members of its date in, each after the one that it is given from.
    pub fn admit(&mut self, theatre: &Theatre<S>, mut waiting: Vec<&Member<S>>) -> Result<(), Error> {
        while let Some(&first) = waiting.first() {
            let (count, mut later) = (waiting.len(), Vec::new());
            for member in waiting {
                let Some(body) = self.try_placing(theatre, member)? else {
                    later.push(member);
                    continue;
                };
                if self.bodies.get(&self.center).is_none_or(|center| body.gm > center.gm) {
                    self.center = member.slot;
                }
                self.bodies.insert(member.slot, body);
            }
            if later.len() == count {
                return self.place(theatre, first).map(drop);
            }
            waiting = later;
        }
        Ok(())
    }
}
