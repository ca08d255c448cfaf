//! A test particle on steps of its own.

use std::ops::ControlFlow;
use std::sync::Arc;

use fparith::{Compensated, Real, Scalar};
use methods::insight::{self, Moment, Parked, readable};
use methods::{Error, Integrator, Observer, Sample};

use super::field::Field;
use super::motion::Motion;
use super::rules::{Collisions, Outcome};
use super::search::{Findings, Lookout};
use super::slab::{Course, Cutoff, Trip};
use super::{Setup, outcome};
use crate::celestial::vector::{minus, norm, vectors, vectors_mut};
use crate::{Body, NBody};

/// How a particle stands between two slabs.
#[derive(Clone)]
pub(super) enum Fate<S> {
    /// It starts at this time, with these two words of its state.
    Waiting(S, [[S; 6]; 2]),
    Moving(Parked<S>),
    Gone,
}

/// An integrator that takes one particle after another, as long as they feel the same forces.
pub(super) struct Worker<S: Scalar> {
    field: Arc<Field<S>>,
    run: Integrator<S>,
    /// As it was made.
    fresh: Parked<S>,
}

/// The bodies with mass, and last a particle.
fn with_particle<S: Scalar>(lead: &NBody<S>, particle: &Body<S>) -> NBody<S> {
    lead.with_bodies(lead.bodies().iter().chain([particle]).cloned().collect())
}

/// Collects the rows of a particle, and looks at each of its steps if there are rules.
struct Escort<'a, S: Scalar> {
    rows: &'a mut Vec<Sample<S>>,
    watch: Option<Watch<'a, S>>,
}

struct Watch<'a, S: Scalar> {
    lookout: &'a Lookout<'a, S>,
    motion: &'a Motion<S>,
    /// The start of the next step, with the bodies that have mass; and the size that is planned for it.
    before: Moment<S>,
    planned: S,
    findings: Option<Findings<S>>,
}

/// The moment of a run, with the bodies of the `motion` before the particle.
fn in_company<S: Scalar>(run: &Integrator<S>, motion: &Motion<S>) -> Moment<S> {
    let own = insight::glimpse(run);
    let others = motion.state(own.t).unwrap_or_default();
    let joined = |others: &[S], own: &[S]| {
        let (positions, velocities) = others.split_at(others.len() / 2);
        [positions, &own[..3], velocities, &own[3..]].concat()
    };
    Moment {
        t: own.t,
        y: joined(&others, &own.y),
        compensation: joined(&vec![S::zero(); others.len()], &own.compensation),
    }
}

impl<S: Scalar> Observer<S> for Escort<'_, S> {
    fn output(&mut self, sample: &Sample<S>) -> ControlFlow<()> {
        self.rows.push(sample.clone());
        ControlFlow::Continue(())
    }

    fn step(&mut self, run: &Integrator<S>) -> ControlFlow<()> {
        let Some(watch) = &mut self.watch else { return ControlFlow::Continue(()) };
        let after = in_company(run, watch.motion);
        let h = after.t.minus(watch.before.t);
        let suspects = watch.lookout.suspects([&watch.before.y, &after.y], h, true);
        if !suspects.is_empty() {
            let planned = watch.planned.max(h.abs()) * h.signum();
            let found = watch.lookout.examine(&suspects, &watch.before, planned, after.t, &mut drop).ok();
            watch.findings = watch
                .findings
                .take()
                .zip(found)
                .map(|(known, found)| Findings { encounters: [known.encounters, found.encounters].concat(), ..found });
        }
        (watch.before, watch.planned) = (after, run.step_size());
        let goes_on = watch.findings.as_ref().is_some_and(|findings| findings.decisive().is_none());
        if goes_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}

impl<S: Scalar> Worker<S> {
    #[inline(never)]
    pub fn new(setup: &Setup<S>, lead: &NBody<S>, particle: &Body<S>) -> Result<Self, Error> {
        let field = Field::new(with_particle(lead, particle));
        let mut run = setup.integrator(&field.equations(), S::zero(), &[S::one(); 6])?;
        Ok(Self { fresh: insight::park(&mut run)?, run, field })
    }

    /// Whether it has the equations of this particle.
    pub fn suits(&self, particle: &Body<S>) -> bool {
        let system = &self.field.system;
        let is_alike = |own: &Body<S>| (&own.properties, &own.primary) == (&particle.properties, &particle.primary);
        system.forces.is_empty() || system.bodies().last().is_some_and(is_alike)
    }

    fn start(&mut self, t: S, [y, compensation]: &[[S; 6]; 2]) -> Result<(), Error> {
        insight::unpark(&mut self.run, &self.fresh)?;
        insight::move_start(&mut self.run, t, y, compensation);
        Ok(())
    }

    /// Takes the particle with this `number` to the end of the course. It adds what there is to tell to the `trip`.
    #[inline(never)]
    pub fn travel(
        &mut self,
        course: &Course<S>,
        number: usize,
        fate: &Fate<S>,
        trip: &mut Trip<S>,
    ) -> Result<Fate<S>, Cutoff<S>> {
        let (particle, direction) = (&course.bodies[number], course.direction);
        let fails = |error| Cutoff::Failure(course.from, error);
        match fate {
            Fate::Moving(parked) => insight::unpark(&mut self.run, parked).map_err(fails)?,
            Fate::Waiting(t, state) if (*t - course.to) * direction <= S::zero() => {
                self.start(*t, state).map_err(fails)?
            }
            _ => return Ok(fate.clone()),
        }
        self.field.follow(&course.motion);
        let is_watched = !course.setup.rules.is_empty();
        let company =
            is_watched.then(|| (with_particle(course.lead, particle), [course.lead_members, &[number]].concat()));
        let lookout =
            company.as_ref().map(|(system, members)| Lookout::new(course.setup, system, members, course.from));
        loop {
            let watch = lookout.as_ref().map(|lookout| Watch {
                lookout,
                motion: &course.motion,
                before: in_company(&self.run, &course.motion),
                planned: self.run.step_size(),
                findings: Some(Findings::none()),
            });
            let mut escort = Escort { rows: &mut trip.rows, watch };
            let outcome = self.run.run(course.to, &course.outputs, &mut escort);
            let findings = escort.watch.map_or(Some(Findings::none()), |watch| watch.findings);
            let (Ok(_), Some(findings)) = (&outcome, findings) else {
                return Err(Cutoff::Failure(self.run.time(), self.explain(course, particle, outcome.err())));
            };
            let decisive = findings.decisive();
            trip.encounters.extend(findings.encounters);
            let Some((encounter, (system, members))) = decisive.zip(company.as_ref()) else {
                trip.arrive(&self.run);
                let parked = insight::park(&mut self.run).map_err(fails)?;
                trip.needs_motion_from = Some(self.run.time());
                return Ok(Fate::Moving(parked));
            };
            trip.rows.retain(|row| (row.t - encounter.t) * direction < S::zero());
            trip.retire(&self.run);
            match (encounter.outcome, course.setup.rules.collisions) {
                (Outcome::Stop, _) => return Err(Cutoff::Stop(encounter)),
                (Outcome::Bounce, Some(Collisions::Bounce { restitution })) => {
                    let mut state: Vec<S::Wide> = findings.state.iter().map(|&y| Real::of(y)).collect();
                    let pair = encounter.bodies.map(|body| members.iter().position(|&n| n == body).unwrap_or(0));
                    outcome::bounce(system, pair, restitution, vectors_mut(&mut state), &encounter)
                        .map_err(|error| Cutoff::Failure(encounter.t, error))?;
                    let own = super::search::gather(&state, &pair[1..]);
                    self.start(encounter.t, &[std::array::from_fn(|k| S::of(own[k])), [S::zero(); 6]])
                        .map_err(fails)?;
                }
                _ => return Ok(Fate::Gone),
            }
        }
    }

    /// Says which particle has failed, and near what.
    fn explain(&self, course: &Course<S>, particle: &Body<S>, error: Option<Error>) -> Error {
        let (t, own) = (self.run.time(), self.run.state());
        let others = course.motion.state(Compensated::new(t)).unwrap_or_default();
        let distance = |body: usize| norm(minus(vectors(&own)[0], vectors(&others)[body])).to_f64();
        let nearest = (0..others.len() / 6).min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        let problem = match (error, nearest) {
            (None | Some(Error::Step { cause: methods::Cause::StepTooSmall(_), .. }), Some(body)) => format!(
                "{} and {} are about to collide: they are {} apart, and no step is short enough; point masses \
                 cannot be followed through a collision, so give them a `radius`, and --collisions",
                course.lead.bodies()[body].name,
                particle.name,
                readable(distance(body), 2),
            ),
            (Some(Error::Step { cause, .. }), _) => format!("for {}, {cause}", particle.name),
            (Some(error), _) => return error,
            (None, None) => format!("{} cannot be followed", particle.name),
        };
        insight::unresolved(t.to_f64(), problem)
    }
}
