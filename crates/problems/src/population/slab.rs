//! One slab of time: the bodies with mass go first, and the test particles follow on all cores.
//!
//! Nothing is changed until all have arrived. So a slab that is interrupted, or that a particle ends early, is simply
//! dropped or done again.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};

use fparith::Scalar;
use methods::{Error, Integrator, Outputs, Sample, Statistics};
use rayon::prelude::*;

use super::group::{Arrival, Prospect};
use super::motion::Motion;
use super::particle::{Fate, Worker};
use super::rules::{Encounter, Outcome};
use super::search::Findings;
use super::{Population, Setup, add_work, scatter};
use crate::{Body, NBody};

/// The rows of a slab may have so many numbers; and there may be so many of them.
const MOST_NUMBERS: usize = 2_000_000;
const MOST_ROWS: usize = 4096;
/// Between two looks for an interruption, each thread takes so many particles, or one flock.
const BATCH: usize = 128;
/// A thread takes so many at a time.
const HANDFUL: usize = 4;
/// The scout is headed this many times as far as the run has come.
const BEYOND: f64 = 16.0;

/// Called now and then. It breaks if the run is to pause.
pub type Pulse<'a> = &'a mut dyn FnMut() -> ControlFlow<()>;

/// What has come of a slab.
pub struct Slab<S> {
    /// The rows that were due in it.
    pub rows: Vec<Sample<S>>,
    /// Its encounters, in the order of time.
    pub encounters: Vec<Encounter<S>>,
    /// Whether one of them has changed the bodies with mass, so that another may follow at the same time.
    pub has_changed_lead: bool,
    /// Why there can be no further slab, if so.
    pub failure: Option<Error>,
}

/// What all who travel through a slab go by.
pub(super) struct Course<'a, S: Scalar> {
    pub setup: &'a Setup<S>,
    pub bodies: &'a [Body<S>],
    pub is_gone: &'a [bool],
    pub lead: &'a NBody<S>,
    pub lead_members: &'a [usize],
    pub motion: Arc<Motion<S>>,
    pub from: S,
    pub to: S,
    pub direction: S,
    /// Those of the rows, in two forms.
    pub times: &'a [S],
    pub outputs: Outputs<S>,
}

/// What a particle or a group has to tell, in its own layout.
pub(super) struct Trip<S> {
    pub rows: Vec<Sample<S>>,
    /// `None` for a particle that is not there at the end.
    pub end: Option<Sample<S>>,
    pub encounters: Vec<Encounter<S>>,
    /// The work of its run so far, and that of the runs which it has ended.
    work: Statistics,
    retired: Statistics,
    step: Option<S>,
    pub needs_motion_from: Option<S>,
}

impl<S: Scalar> Trip<S> {
    fn new() -> Self {
        let (work, retired) = Default::default();
        Self { rows: Vec::new(), end: None, encounters: Vec::new(), work, retired, step: None, needs_motion_from: None }
    }

    pub fn arrive(&mut self, run: &Integrator<S>) {
        (self.end, self.work, self.step) = (Some(run.sample()), run.statistics(), Some(run.step_size()));
    }

    pub fn retire(&mut self, run: &Integrator<S>) {
        add_work(&mut self.retired, &run.statistics());
    }

    /// Whether a test particle has been removed, in this slab or before.
    pub fn has_lost(&self, course: &Course<S>, particle: usize) -> bool {
        course.is_gone[particle]
            || self.encounters.iter().any(|found| found.is_decisive() && found.bodies[1] == particle)
    }
}

/// Why someone has not come to the end of a slab.
pub(super) enum Cutoff<S> {
    Stop(Encounter<S>),
    /// With the last good time.
    Failure(S, Error),
    Interrupted,
}

/// The trips of all, in the layout of the problem.
struct Tally<S: Scalar> {
    rows: Vec<Sample<S>>,
    end: Sample<S>,
    encounters: Vec<Encounter<S>>,
    lead_work: Statistics,
    particle_work: Statistics,
    retired: Statistics,
    shortest_step: Option<S>,
    needs_motion_from: S,
    groups: Vec<Arrival<S>>,
    fates: Vec<Fate<S>>,
    /// The earliest.
    cutoff: Option<Cutoff<S>>,
}

impl<S: Scalar> Tally<S> {
    /// Takes in a trip. The `places` pair each body's number in it with that in the problem.
    fn add(&mut self, course: &Course<S>, trip: Trip<S>, places: impl Iterator<Item = (usize, usize)> + Clone) {
        let samples = trip.rows.iter().zip(&mut self.rows).chain(trip.end.iter().zip([&mut self.end]));
        for (part, whole) in samples {
            let is_removed = |body: usize| {
                let removes = |found: &Encounter<S>| {
                    matches!(found.outcome, Outcome::Merge | Outcome::Escape) && found.bodies[1] == body
                };
                course.is_gone[body]
                    || trip
                        .encounters
                        .iter()
                        .any(|found| removes(found) && (part.t - found.t) * course.direction >= S::zero())
            };
            let present = places.clone().filter(|&(_, body)| !is_removed(body));
            scatter(&part.y, present.clone(), &mut whole.y);
            scatter(&part.compensation, present.clone(), &mut whole.compensation);
            scatter(&part.roundoff, present, &mut whole.roundoff);
        }
        self.encounters.extend(trip.encounters);
        add_work(&mut self.retired, &trip.retired);
        self.shortest_step =
            self.shortest_step.into_iter().chain(trip.step.filter(|&step| step > S::zero())).reduce(S::min);
        if let Some(t) = trip.needs_motion_from.filter(|&t| (t - self.needs_motion_from) * course.direction < S::zero())
        {
            self.needs_motion_from = t;
        }
    }

    fn cut_off(&mut self, course: &Course<S>, cutoff: Cutoff<S>) {
        let rank = |cutoff: &Cutoff<S>| match cutoff {
            Cutoff::Stop(Encounter { t, .. }) | Cutoff::Failure(t, _) => *t * course.direction,
            Cutoff::Interrupted => S::of(f64::NEG_INFINITY),
        };
        if self.cutoff.as_ref().is_none_or(|earliest| rank(&cutoff) < rank(earliest)) {
            self.cutoff = Some(cutoff);
        }
    }
}

impl<S: Scalar> Population<S> {
    /// Goes on towards `end` by one slab; by no more than the shortest step of any body, if it `is_stepwise`. `None` if the
    /// `pulse` has interrupted it, and nothing has changed.
    ///
    /// The trajectories do not depend on the slabs.
    ///
    /// # Errors
    /// Not even a part of the slab can be done.
    #[inline(never)]
    pub fn advance(
        &mut self,
        end: S,
        outputs: &Outputs<S>,
        is_stepwise: bool,
        pulse: Pulse,
    ) -> Result<Option<Slab<S>>, Error> {
        let (from, direction) = (self.now.t, if end < self.t0 { -S::one() } else { S::one() });
        let earlier = |a: S, b: S| if (a - b) * direction < S::zero() { a } else { b };
        let planned = self.pace.slab_end(direction);
        let mut to =
            earlier(if is_stepwise { earlier(self.pace.step_end(from, direction), planned) } else { planned }, end);
        let most = (MOST_NUMBERS / self.now.y.len()).clamp(1, MOST_ROWS);
        let upcoming = outputs.upcoming([self.t0, end], self.has_started.then_some(from));
        let mut times: Vec<S> = upcoming.take_while(|&t| earlier(t, to) == t).take(most).collect();
        if times.len() == most {
            to = times[most - 1];
        }

        self.setup.stopping.clear();
        let mut is_interrupted = false;
        let mut pulse = || {
            is_interrupted |= pulse().is_break();
            if is_interrupted { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let Prospect { mut to, mut findings, mut failure } =
            self.scout([from, to, planned + (planned - self.t0) * BEYOND], &mut pulse)?;
        let mut stop = None;
        let tally = loop {
            times.retain(|&t| earlier(t, to) == t);
            if pulse().is_break() {
                return Ok(None);
            }
            let mut tally = self.travel([from, to, direction], &times, &mut pulse);
            let t = match tally.cutoff.take() {
                None => break tally,
                Some(Cutoff::Interrupted) => return Ok(None),
                Some(Cutoff::Stop(encounter)) => {
                    self.setup.stopping.push(encounter.bodies);
                    (stop, failure) = (Some(encounter), None);
                    encounter.t
                }
                Some(Cutoff::Failure(t, error)) if earlier(t, to) == to || earlier(t, from) == t => return Err(error),
                Some(Cutoff::Failure(t, error)) => {
                    (stop, failure) = (None, Some(error));
                    t
                }
            };
            to = if earlier(t, from) == t { from } else { t };
            findings.encounters.retain(|found| !found.is_decisive() && earlier(found.t, to) == found.t);
        };
        Ok(Some(self.conclude(tally, findings, stop, failure, direction)))
    }

    fn scout(&mut self, [from, to, beyond]: [S; 3], pulse: Pulse) -> Result<Prospect<S>, Error> {
        let has_particles = self.particles.iter().any(|(_, fate)| !matches!(fate, Fate::Gone));
        if (self.setup.rules.is_empty() && !has_particles) || to == from {
            return Ok(Prospect { to, findings: Findings::none(), failure: None });
        }
        self.lead.scout(&self.setup, [from, to, beyond], has_particles.then_some(&mut self.motion), pulse)
    }

    fn blank(&self, t: S) -> Sample<S> {
        let mut blank = self.now.clone();
        blank.t = t;
        blank.y.fill(S::of(f64::NAN));
        blank.compensation.fill(S::zero());
        blank.roundoff.fill(S::zero());
        blank
    }

    #[inline(never)]
    fn travel(&mut self, [from, to, direction]: [S; 3], times: &[S], pulse: Pulse) -> Tally<S> {
        let mut tally = Tally {
            rows: times.iter().map(|&t| self.blank(t)).collect(),
            end: self.blank(to),
            encounters: Vec::new(),
            lead_work: Statistics::default(),
            particle_work: Statistics::default(),
            retired: Statistics::default(),
            shortest_step: None,
            needs_motion_from: to,
            groups: Vec::new(),
            fates: Vec::with_capacity(self.particles.len()),
            cutoff: None,
        };
        let Self { setup, roster, is_gone, lead, flocks, particles, workers, motion, .. } = self;
        let (lead_system, lead_members) = (lead.system.clone(), lead.members.clone());
        let course = Course {
            setup,
            bodies: roster.bodies(),
            is_gone,
            lead: &lead_system,
            lead_members: &lead_members,
            motion: Arc::new(motion.clone()),
            from,
            to,
            direction,
            times,
            outputs: Outputs::at(times.iter().copied()),
        };

        let mut trip = Trip::new();
        match lead.travel(&course, false, &mut trip, pulse) {
            Ok(arrival) => tally.groups.push(arrival),
            Err(cutoff) => return Tally { cutoff: Some(cutoff), ..tally },
        }
        // A body alone has no time scale.
        (tally.lead_work, trip.step) = (trip.work, trip.step.filter(|_| lead_members.len() > 1));
        tally.add(&course, trip, lead_members.iter().copied().enumerate());

        let threads = rayon::current_num_threads();
        for batch in flocks.chunks_mut(threads) {
            let travel = |flock: &mut super::group::Group<S>| {
                let mut trip = Trip::new();
                (flock.travel(&course, true, &mut trip, &mut || ControlFlow::Continue(())), trip)
            };
            let arrivals: Vec<_> = batch.par_iter_mut().map(travel).collect();
            for (flock, (arrival, trip)) in batch.iter().zip(arrivals) {
                let members = flock.members.iter().copied().enumerate();
                tally.add(&course, trip, members.filter(|&(_, body)| !course.bodies[body].has_mass()));
                match arrival {
                    Ok(arrival) => tally.groups.push(arrival),
                    Err(cutoff) => tally.cut_off(&course, cutoff),
                }
            }
            if pulse().is_break() {
                return Tally { cutoff: Some(Cutoff::Interrupted), ..tally };
            }
        }
        for batch in particles.chunks(BATCH * threads) {
            let handfuls: Vec<_> =
                batch.par_chunks(HANDFUL).with_max_len(1).map(|handful| follow(&course, workers, handful)).collect();
            for (&(body, _), (fate, trip)) in batch.iter().zip(handfuls.into_iter().flatten()) {
                add_work(&mut tally.particle_work, &trip.work);
                tally.add(&course, trip, [(0, body)].into_iter());
                match fate {
                    Ok(fate) => tally.fates.push(fate),
                    Err(cutoff) => tally.cut_off(&course, cutoff),
                }
            }
            if pulse().is_break() {
                return Tally { cutoff: Some(Cutoff::Interrupted), ..tally };
            }
        }
        tally
    }

    /// Makes a slab that all have done the past.
    fn conclude(
        &mut self,
        tally: Tally<S>,
        findings: Findings<S>,
        stop: Option<Encounter<S>>,
        failure: Option<Error>,
        direction: S,
    ) -> Slab<S> {
        let Tally { mut rows, mut end, encounters: mut found, groups, fates, .. } = tally;
        std::iter::once(&mut self.lead)
            .chain(&mut self.flocks)
            .zip(groups)
            .for_each(|(group, arrival)| group.settle(arrival));
        self.particles.iter_mut().zip(fates).for_each(|((_, fate), new)| *fate = new);
        self.motion.forget_before(tally.needs_motion_from);
        for sample in rows.iter_mut().chain([&mut end]) {
            sample
                .roundoff
                .iter_mut()
                .zip(&self.earlier_roundoff)
                .for_each(|(estimate, &earlier)| *estimate += earlier);
        }
        (self.now, self.has_started) = (end, true);
        (self.work.lead, self.work.particles) = (tally.lead_work, tally.particle_work);
        add_work(&mut self.work.retired_particles, &tally.retired);
        self.pace.note(self.now.t, self.mean_steps(), tally.shortest_step);

        found.iter().filter(|found| found.is_decisive()).for_each(|found| self.note_particle(found));
        let decisive = findings.decisive();
        let failure = failure.or_else(|| self.act(&decisive?, findings.state).err());
        self.setup.passing.extend(stop.map(|stop| stop.bodies));
        found.extend(findings.encounters.into_iter().chain(stop));
        let order =
            crate::order::rising(found.len(), &|a, b| (found[a].t * direction).partial_cmp(&(found[b].t * direction)));
        Slab {
            rows,
            encounters: order.into_iter().map(|n| found[n]).collect(),
            has_changed_lead: decisive.is_some(),
            failure,
        }
    }
}

type Followed<S> = (Result<Fate<S>, Cutoff<S>>, Trip<S>);

/// Takes some particles through a slab, on one of the `workers`.
fn follow<S: Scalar>(
    course: &Course<S>,
    workers: &Mutex<Vec<Worker<S>>>,
    particles: &[(usize, Fate<S>)],
) -> Vec<Followed<S>> {
    let pool = || workers.lock().unwrap_or_else(PoisonError::into_inner);
    let mut idle = pool().pop();
    let mut travel = |body: usize, fate: &Fate<S>, trip: &mut Trip<S>| {
        let particle = &course.bodies[body];
        let worker = match idle.take().filter(|worker| worker.suits(particle)) {
            Some(worker) => worker,
            None => {
                Worker::new(course.setup, course.lead, particle).map_err(|error| Cutoff::Failure(course.from, error))?
            }
        };
        idle.insert(worker).travel(course, body, fate, trip)
    };
    let followed = particles.iter().map(|(body, fate)| {
        let mut trip = Trip::new();
        (if matches!(fate, Fate::Gone) { Ok(Fate::Gone) } else { travel(*body, fate, &mut trip) }, trip)
    });
    let followed = followed.collect();
    pool().extend(idle);
    followed
}
