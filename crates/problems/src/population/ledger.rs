//! Changes to the bodies, and the books that let the invariants survive them.

use std::sync::Arc;

use fparith::{Real, Scalar};
use methods::Error;

use super::rules::{Collisions, Encounter, Outcome};
use super::search::gather;
use super::{Population, add_work, outcome, scatter};
use crate::Invariant;
use crate::celestial::vector::{minus, plus, vectors, vectors_mut};

impl<S: Scalar> Population<S> {
    /// The problem's invariants as they now are, on the state of all its bodies. What mergers, bounces and escapes have
    /// taken is added back, so that only the error of the integration shows.
    #[inline(never)]
    pub fn invariants(&self) -> Vec<Invariant<S>> {
        if self.has_invariants_of_particles {
            return self.first_invariants.iter().map(|invariant| self.without_the_touched(invariant)).collect();
        }
        let with_mass: Arc<[usize]> = self.roster.with_mass().into();
        let system = self.roster.subset(&with_mass);
        let start = system.start();
        let current = Arc::new(system).invariants(&start);
        let booked = |(first, taken): (&Invariant<S>, &Vec<S::Wide>)| {
            let invariant = current.iter().find(|invariant| invariant.name() == first.name()).cloned();
            let (with_mass, taken) = (with_mass.clone(), taken.clone());
            let evaluate = move |t, y: &[S::Wide]| match &invariant {
                Some(invariant) => invariant
                    .evaluate(t, &gather(y, &with_mass))
                    .iter()
                    .zip(&taken)
                    .map(|(&now, &taken)| now + taken)
                    .collect(),
                None => vec![Real::of(f64::NAN); taken.len()],
            };
            Invariant::new(first.name(), evaluate).with_magnitude(first.magnitude())
        };
        self.first_invariants.iter().zip(&self.taken).map(booked).collect()
    }

    /// Round a lone mass, each particle has invariants of its own. One that has left or bounced counts as it has started.
    fn without_the_touched(&self, invariant: &Invariant<S>) -> Invariant<S> {
        let (inner, count, center) = (invariant.clone(), self.is_gone.len(), self.roster.center());
        let relative = |body: usize| {
            let (body, center) = (&self.roster.bodies()[body], &self.roster.bodies()[center]);
            [(body.position, center.position), (body.velocity, center.velocity)]
                .map(|(own, of)| minus(own.map(S::Wide::of), of.map(S::Wide::of)))
        };
        let starts: Vec<_> =
            (0..count).filter(|&body| self.is_touched[body]).map(|body| (body, relative(body))).collect();
        let evaluate = move |t, y: &[S::Wide]| {
            let mut state = vectors(y).to_vec();
            for &(body, [position, velocity]) in &starts {
                (state[body], state[count + body]) =
                    (plus(state[center], position), plus(state[count + center], velocity));
            }
            inner.evaluate(t, state.as_flattened())
        };
        Invariant::new(invariant.name(), evaluate).with_magnitude(invariant.magnitude())
    }

    /// After a decisive encounter that a test particle has had on its own.
    pub(super) fn note_particle(&mut self, encounter: &Encounter<S>) {
        let body = encounter.bodies[1];
        self.is_touched[body] = true;
        self.is_gone[body] |= matches!(encounter.outcome, Outcome::Merge | Outcome::Escape);
    }

    /// Does what an encounter within the lead asks for, and starts all afresh. It was `found` in this state of the lead.
    #[inline(never)]
    pub(super) fn act(&mut self, encounter: &Encounter<S>, found: Vec<S>) -> Result<(), Error> {
        if encounter.outcome == Outcome::Stop {
            self.setup.passing.push(encounter.bodies);
            return Ok(());
        }
        let (t, mut state) = (S::Wide::of(self.now.t), self.now.wide());
        // A fixed step may be far too long for an encounter, where the pieces are not.
        if self.setup.steps.fixed_size().is_some() {
            let found: Vec<S::Wide> = found.into_iter().map(Real::of).collect();
            scatter(&found, self.lead.members.iter().copied().enumerate(), &mut state);
        }
        let values = |this: &Self, state: &[S::Wide]| -> Vec<Vec<S::Wide>> {
            let invariants = if this.has_invariants_of_particles { Vec::new() } else { this.invariants() };
            invariants.iter().map(|invariant| invariant.evaluate(t, state)).collect()
        };
        let (before, lighter) = (values(self, &state), encounter.bodies[1]);
        match (encounter.outcome, self.setup.rules.collisions) {
            (Outcome::Bounce, Some(Collisions::Bounce { restitution })) => {
                outcome::bounce(&self.roster, encounter.bodies, restitution, vectors_mut(&mut state), encounter)?
            }
            (Outcome::Merge, _) => {
                self.roster = outcome::merge(&self.roster, encounter.bodies, vectors_mut(&mut state))
            }
            _ => {
                let mut bodies = self.roster.bodies().to_vec();
                bodies[lighter].gm = S::zero();
                self.roster = self.roster.with_bodies(bodies);
            }
        }
        self.note_particle(encounter);
        let after = values(self, &state);
        for (taken, (before, after)) in self.taken.iter_mut().zip(before.iter().zip(&after)) {
            taken.iter_mut().enumerate().for_each(|(k, taken)| *taken += before[k] - after[k]);
        }
        if self.is_gone[lighter] {
            scatter(&[Real::of(f64::NAN); 6], [(0, lighter)].into_iter(), &mut state);
        }
        for (k, &wide) in state.iter().enumerate() {
            self.now.y[k] = S::of(wide);
            self.now.compensation[k] = S::of(wide - S::Wide::of(self.now.y[k]));
        }
        self.earlier_roundoff.clone_from(&self.now.roundoff);
        add_work(&mut self.work.retired_lead, &std::mem::take(&mut self.work.lead));
        add_work(&mut self.work.retired_particles, &std::mem::take(&mut self.work.particles));
        self.regroup()
    }
}
