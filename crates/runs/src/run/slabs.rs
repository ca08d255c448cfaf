//! How a [`Watcher`] follows a population: the rows and encounters of each slab in the order of time, and the invariants
//! at its end.

use std::ops::ControlFlow;
use std::time::Instant;

use fparith::Scalar;
use methods::{Observer, Sample};
use problems::population::{Encounter, Outcome, Population, Slab};
use problems::{Invariant, NBody, sky};

use super::mover::Onlooker;
use super::watcher::{StepFacts, Watcher, show_progress, stop_if};
use crate::report::Meeting;
use crate::{Detail, PointKind};

impl<S: Scalar> Watcher<'_, '_, S> {
    fn follow(&mut self, invariants: &[Invariant<S>]) {
        self.drift.follow(invariants);
        self.columns.follow(invariants);
    }

    pub(super) fn encounter(&mut self, bodies: &NBody<S>, encounter: &Encounter<S>) {
        let names = encounter.bodies.map(|body| bodies.bodies()[body].name.clone());
        let meeting = Meeting {
            kind: format!("{:?}", encounter.outcome).to_lowercase(),
            bodies: names[usize::from(encounter.outcome == Outcome::Escape)..].into(),
            distance: encounter.distance.to_decimal(),
            speed: encounter.speed.to_decimal(),
            date: self.problem.julian_date(encounter.t).and_then(sky::date_text),
        };
        self.listeners.events.push_meeting(encounter.name(bodies), &encounter.t.to_decimal(), meeting);
    }

    /// The row at the end of a slab, if one is due there that has no time of its own.
    fn is_row_due(&self, now: &Sample<S>, slab: &Slab<S>) -> bool {
        let has_stopped = slab.encounters.iter().any(|encounter| encounter.outcome == Outcome::Stop);
        let is_new = now.t != self.last_time && slab.rows.last().is_none_or(|row| row.t != now.t);
        is_new && (self.rows.at_each_step || (has_stopped && self.rows.at_the_end))
    }
}

impl<S: Scalar> Onlooker<S> for Watcher<'_, '_, S> {
    fn wants_each_step(&self) -> bool {
        self.rows.at_each_step || (self.listeners.detail() == Detail::Curve && self.curve.wants_each_step())
    }

    fn pulse(&mut self) -> ControlFlow<()> {
        stop_if(self.listeners.observer.is_interrupted())
    }

    fn slab(&mut self, population: &Population<S>, slab: &Slab<S>) -> ControlFlow<()> {
        let (now, has_changed) =
            (population.sample(), slab.encounters.iter().any(|found| found.outcome != Outcome::Approach));
        // A particle may leave in the middle of a slab, but the bodies with mass change only at its end.
        if has_changed && population.has_invariants_of_particles() {
            self.follow(&population.invariants());
        }
        for row in &slab.rows {
            if self.listeners.failure.is_none() {
                _ = self.output(row);
            }
        }
        slab.encounters.iter().for_each(|encounter| self.encounter(population.bodies(), encounter));
        if has_changed {
            self.follow(&population.invariants());
            self.columns.follow_bodies(population.bodies());
        }
        if self.is_row_due(now, slab) && self.listeners.failure.is_none() {
            _ = self.output(now);
        }

        let clock = Instant::now();
        if population.has_ended_a_planned_slab() || has_changed {
            self.drift.record(now);
        }
        if self.listeners.detail() == Detail::Curve {
            let size = Some(population.step_size().to_f64() * (self.end - self.problem.t0).signum().to_f64());
            let energy_error = self.curve.measure_slab(self.drift, now);
            self.show(PointKind::Step, now, None, StepFacts { size: size.filter(|_| now.t != self.end), energy_error });
        }
        self.listeners.overhead += clock.elapsed();
        self.last_time = now.t;
        show_progress(self.listeners.observer, self.problem.t0, now.t, self.end);
        let is_pause_due = self.listeners.pause_at.is_some_and(|pause| Instant::now() >= pause);
        stop_if(is_pause_due || self.listeners.failure.is_some() || self.listeners.observer.is_interrupted())
    }
}
