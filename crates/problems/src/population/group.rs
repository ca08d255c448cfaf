//! Bodies that take their steps together: those with mass, alone or with some test particles.

use std::ops::ControlFlow;
use std::sync::Arc;

use fparith::{Compensated, Scalar};
use methods::insight::{self, Moment, Parked};
use methods::{Error, Integrator, Observer, Outputs, Sample};

use super::Setup;
use super::motion::Motion;
use super::rules::{Encounter, Outcome};
use super::search::{Findings, Lookout, Suspect, gather};
use super::slab::{Course, Cutoff, Pulse, Trip};
use crate::celestial::vector::vectors;
use crate::{Body, NBody};

/// The pieces of one slab may have about so many numbers, of which each body has the next.
const MOST_NUMBERS: usize = 4_000_000;
const NUMBERS_OF_A_BODY: usize = 100;

pub(super) struct Group<S: Scalar> {
    /// Their numbers in the problem, rising.
    pub members: Vec<usize>,
    /// As they were when the group was formed, which decides the order of Jacobi's coordinates.
    pub system: NBody<S>,
    pub run: Integrator<S>,
    /// How the run stands between two slabs.
    pub parked: Parked<S>,
}

/// What the bodies with mass will do in a slab.
pub(super) struct Prospect<S> {
    /// How far the slab can go.
    pub to: S,
    pub findings: Findings<S>,
    /// Why it can go no further, if that is a failure.
    pub failure: Option<Error>,
}

fn singular<S: Scalar>(t: S) -> Error {
    let problem =
        "two point masses collide, and cannot be followed through that; give them a `radius`, and --collisions";
    insight::unresolved(t.to_f64(), problem.into())
}

/// Takes the steps of a slab ahead of all else, and never cuts one: so what it finds does not depend on the slabs.
struct Scout<'a, S: Scalar> {
    lookout: Lookout<'a, S>,
    has_rules: bool,
    motion: Option<&'a mut Motion<S>>,
    most_pieces: usize,
    before: Moment<S>,
    from: S,
    prospect: Prospect<S>,
    pulse: Pulse<'a>,
}

impl<S: Scalar> Observer<S> for Scout<'_, S> {
    fn step(&mut self, run: &Integrator<S>) -> ControlFlow<()> {
        let (after, prospect) = (insight::glimpse(run), &mut self.prospect);
        let h = after.t.minus(self.before.t);
        let is_within = |t: S, end: S| (t - end) * h <= S::zero();
        let suspects =
            if self.has_rules { self.lookout.suspects([&self.before.y, &after.y], h, false) } else { Vec::new() };
        if self.motion.is_some() || !suspects.is_empty() {
            let mut keep =
                |piece| self.motion.iter_mut().zip([piece]).for_each(|(motion, piece)| motion.0.push(Arc::new(piece)));
            let Ok(found) = self.lookout.examine(&suspects, &self.before, h, after.t, &mut keep) else {
                prospect.failure = Some(singular(self.before.t.value));
                return ControlFlow::Break(());
            };
            prospect
                .findings
                .encounters
                .extend(found.encounters.into_iter().filter(|found| is_within(found.t, prospect.to)));
            prospect.findings.state = found.state;
        }
        self.before = after;
        let t = self.before.t.value;
        let is_full =
            self.motion.as_ref().is_some_and(|motion| motion.0.len() > self.most_pieces) && !is_within(t, self.from);
        if let Some(encounter) = prospect.findings.decisive() {
            prospect.to = if is_within(encounter.t, self.from) { self.from } else { encounter.t };
        } else if is_full && is_within(t, prospect.to) {
            prospect.to = t;
        }
        if is_within(prospect.to, t) { ControlFlow::Break(()) } else { (self.pulse)() }
    }
}

/// Collects rows; and in a flock, looks for the encounters of the particles.
struct Escort<'a, S: Scalar> {
    course: &'a Course<'a, S>,
    trip: &'a mut Trip<S>,
    watch: Option<Watch<'a, S>>,
    pulse: Pulse<'a>,
}

struct Watch<'a, S: Scalar> {
    lookout: Lookout<'a, S>,
    system: &'a NBody<S>,
    members: &'a [usize],
    before: Moment<S>,
    is_singular: bool,
}

impl<S: Scalar> Watch<'_, S> {
    /// Those of one particle, which are found with the bodies that have mass and no others.
    fn encounters(&self, course: &Course<S>, particle: usize, after: &Moment<S>) -> Option<Vec<Encounter<S>>> {
        let company = [self.system.with_mass(), vec![particle]].concat();
        let system = self.system.subset(&company);
        let members: Vec<usize> = company.iter().map(|&n| self.members[n]).collect();
        let lookout = Lookout::new(course.setup, &system, &members, course.from);
        let Moment { t, y, compensation } = &self.before;
        let from = Moment { t: *t, y: gather(y, &company), compensation: gather(compensation, &company) };
        let h = after.t.minus(from.t);
        let suspects = lookout.suspects([&from.y, &gather(&after.y, &company)], h, true);
        let planned = course.setup.steps.fixed_size().map_or(h, |size| size * course.direction);
        Some(lookout.examine(&suspects, &from, planned, after.t, &mut drop).ok()?.encounters)
    }
}

impl<S: Scalar> Observer<S> for Escort<'_, S> {
    fn output(&mut self, sample: &Sample<S>) -> ControlFlow<()> {
        self.trip.rows.push(sample.clone());
        ControlFlow::Continue(())
    }

    fn step(&mut self, run: &Integrator<S>) -> ControlFlow<()> {
        let Some(watch) = &mut self.watch else { return (self.pulse)() };
        let (after, course) = (insight::glimpse(run), self.course);
        let suspects = watch.lookout.suspects([&watch.before.y, &after.y], after.t.minus(watch.before.t), true);
        let mut particles: Vec<usize> = suspects.into_iter().map(Suspect::body).collect();
        particles.sort_unstable();
        particles.dedup();
        for particle in particles {
            if !self.trip.has_lost(course, watch.members[particle]) {
                let found = watch.encounters(course, particle, &after);
                watch.is_singular |= found.is_none();
                self.trip.encounters.extend(found.into_iter().flatten());
            }
        }
        let has_losses = watch.members.iter().any(|&number| self.trip.has_lost(course, number));
        watch.before = after;
        if has_losses || watch.is_singular { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

impl<S: Scalar> Group<S> {
    /// The `members` of a `whole`, from the state that they have at a moment. Their `places` in it may differ from those.
    #[inline(never)]
    pub fn new(
        setup: &Setup<S>,
        whole: &NBody<S>,
        members: Vec<usize>,
        places: &[usize],
        from: &Sample<S>,
    ) -> Result<Self, Error> {
        let y = gather(&from.y, places);
        let (positions, velocities) = vectors(&y).split_at(places.len());
        let body = |(n, &place): (usize, &usize)| Body {
            position: positions[n],
            velocity: velocities[n],
            ..whole.bodies()[place].clone()
        };
        let system = whole.with_bodies(places.iter().enumerate().map(body).collect());
        let mut run = setup.integrator(&system.system(setup.coordinates), from.t, &y)?;
        let compensation = gather(&from.compensation, places);
        if compensation.iter().any(|&lost| lost != S::zero()) {
            insight::move_start(&mut run, from.t, &y, &compensation);
        }
        Ok(Self { members, system, parked: insight::park(&mut run)?, run })
    }

    /// Looks ahead from the time `from` to the time `to`, with steps that are headed for a time `beyond` that. It adds to
    /// the `motion`, if there is one.
    #[inline(never)]
    pub fn scout(
        &mut self,
        setup: &Setup<S>,
        [from, to, beyond]: [S; 3],
        mut motion: Option<&mut Motion<S>>,
        pulse: Pulse,
    ) -> Result<Prospect<S>, Error> {
        insight::unpark(&mut self.run, &self.parked)?;
        let before = insight::glimpse(&self.run);
        motion.iter_mut().for_each(|motion| motion.forget_from(before.t));
        let room = (MOST_NUMBERS / (NUMBERS_OF_A_BODY * self.members.len())).max(1);
        let mut scout = Scout {
            lookout: Lookout::new(setup, &self.system, &self.members, from),
            has_rules: !setup.rules.is_empty(),
            most_pieces: motion.as_ref().map_or(0, |motion| motion.0.len()) + room,
            motion,
            before,
            from,
            prospect: Prospect { to, findings: Findings::none(), failure: None },
            pulse: &mut *pulse,
        };
        let failure = self.run.run(beyond, &Outputs::none(), &mut scout).err();
        let (mut prospect, reached) = (scout.prospect, scout.before.t);
        prospect.failure = prospect.failure.or(failure);
        if prospect.failure.is_some() {
            prospect.to =
                if reached.minus(Compensated::new(from)) * (beyond - from) > S::zero() { reached.value } else { from };
        }
        Ok(prospect)
    }

    /// Takes it to the end of the course, and leaves it as it was. A flock that loses particles goes on without them, as
    /// the group that is returned.
    #[inline(never)]
    pub fn travel(
        &mut self,
        course: &Course<S>,
        is_flock: bool,
        trip: &mut Trip<S>,
        pulse: Pulse,
    ) -> Result<Arrival<S>, Cutoff<S>> {
        let fails = |error| Cutoff::Failure(course.from, error);
        insight::unpark(&mut self.run, &self.parked).map_err(fails)?;
        let (all, mut smaller) = (self.members.clone(), None);
        loop {
            let Self { members, system, run, .. } = smaller.as_mut().unwrap_or(&mut *self);
            let watch = (is_flock && !course.setup.rules.is_empty()).then(|| Watch {
                lookout: Lookout::new(course.setup, system, members, course.from),
                system,
                members,
                before: insight::glimpse(run),
                is_singular: false,
            });
            let (first_row, outputs) = (trip.rows.len(), Outputs::at(course.times[trip.rows.len()..].iter().copied()));
            let mut escort = Escort { course, trip, watch, pulse: &mut *pulse };
            let outcome = run.run(course.to, &outputs, &mut escort);
            let is_singular = escort.watch.is_some_and(|watch| watch.is_singular);
            let stop = outcome.and_then(|stop| if is_singular { Err(singular(run.time())) } else { Ok(stop) });
            let stop = stop.map_err(|error| Cutoff::Failure(run.time(), error))?;
            let stops = trip.encounters.iter().filter(|encounter| encounter.outcome == Outcome::Stop);
            if let Some(&encounter) =
                stops.reduce(|a, b| if (b.t - a.t) * course.direction < S::zero() { b } else { a })
            {
                return Err(Cutoff::Stop(encounter));
            }
            let places: Vec<usize> = (0..members.len()).filter(|&n| !trip.has_lost(course, members[n])).collect();
            if stop == methods::Stop::Done {
                trip.arrive(run);
            }
            if members.len() < all.len() {
                let rows = trip.rows[first_row..].iter_mut().chain(trip.end.as_mut());
                rows.for_each(|row| widen(row, members, &all));
            }
            match stop {
                // A step that was cut to meet the end comes again, and only then is the flock made smaller.
                methods::Stop::Done => return Ok(Arrival { parked: insight::park(run).map_err(fails)?, smaller }),
                _ if places.len() == members.len() => return Err(Cutoff::Interrupted),
                _ => {}
            }
            let kept = places.iter().map(|&n| members[n]).collect();
            smaller = Some(Self::new(course.setup, system, kept, &places, &run.sample()).map_err(fails)?);
        }
    }

    /// Makes an arrival the start of the next slab.
    pub fn settle(&mut self, Arrival { parked, smaller }: Arrival<S>) {
        if let Some(smaller) = smaller {
            *self = smaller;
        }
        self.parked = parked;
    }
}

/// How a group stands at the end of a slab.
pub(super) struct Arrival<S: Scalar> {
    parked: Parked<S>,
    smaller: Option<Group<S>>,
}

/// Gives a sample of some `members` the layout of `all`, with NaN for the others.
fn widen<S: Scalar>(sample: &mut Sample<S>, members: &[usize], all: &[usize]) {
    let places: Vec<usize> = members.iter().map(|member| all.partition_point(|other| other < member)).collect();
    for numbers in [&mut sample.y, &mut sample.compensation, &mut sample.roundoff] {
        let mut wide = vec![S::of(f64::NAN); if numbers.is_empty() { 0 } else { 6 * all.len() }];
        super::scatter(numbers, places.iter().copied().enumerate(), &mut wide);
        *numbers = wide;
    }
}
