//! Bodies that do not all take the same steps, or do not all stay. It is how `runs` integrates them; it is no part of the
//! public interface, and may change.
//!
//! The bodies with mass are the *lead*, and take the steps that they would take alone. Test particles follow them slab by
//! slab: each on its own steps through their stored motion; or, for a method with fixed steps, in *flocks* that have a copy
//! of them. All are ordinary integrators.

mod collocation;
mod field;
mod group;
mod ledger;
mod motion;
mod outcome;
mod pace;
mod particle;
mod persist;
mod rules;
mod search;
mod slab;

use std::sync::Mutex;

use fparith::{Real, Scalar};
use methods::insight;
use methods::{Error, Integrator, Method, Sample, Statistics, Steps, System};

use crate::celestial::vector::{vectors, vectors_mut};
use crate::{Coordinates, Invariant, NBody, Problem};
use collocation::Collocation;
use group::Group;
use motion::Motion;
use pace::Pace;
use particle::{Fate, Worker};
pub use rules::{COLLISION, Collisions, Encounter, Outcome, Rules};
pub use slab::{Pulse, Slab};

/// The particles of a flock. It stays in the fastest cache, and its copy of the lead costs little.
const FLOCK: usize = 128;

/// How to integrate.
pub struct Plan<S> {
    /// The method.
    pub method: Method,
    /// Its steps.
    pub steps: Steps<S>,
    /// What to look out for.
    pub rules: Rules<S>,
    /// Whether to estimate the round-off.
    pub estimates_roundoff: bool,
}

/// What all integrators and lookouts share.
struct Setup<S: Scalar> {
    method: Method,
    steps: Steps<S>,
    estimates_roundoff: bool,
    coordinates: Coordinates,
    rules: Rules<S>,
    collocation: Collocation<S>,
    /// Pairs that have stopped the run. It may be taken on, and they then pass through each other.
    passing: Vec<[usize; 2]>,
    /// Those that are about to, in the slab that is being done again up to their contact.
    stopping: Vec<[usize; 2]>,
}

impl<S: Scalar> Setup<S> {
    fn integrator(&self, system: &System<S>, t: S, y: &[S]) -> Result<Integrator<S>, Error> {
        let run = Integrator::new(system, &self.method, self.steps.clone(), t, y)?;
        if self.estimates_roundoff { run.with_roundoff() } else { Ok(run) }
    }
}

/// Where the test particles go.
#[derive(Clone, Copy, PartialEq)]
enum Division {
    Alone,
    InFlocks,
    WithTheLead,
}

/// Of the present runs, and of those that have ended.
#[derive(Default)]
struct Work {
    lead: Statistics,
    particles: Statistics,
    retired_lead: Statistics,
    retired_particles: Statistics,
}

/// The bodies of a problem, being integrated.
pub struct Population<S: Scalar> {
    setup: Setup<S>,
    division: Division,
    t0: S,
    /// All bodies of the problem, with the masses and radii that they now have.
    roster: NBody<S>,
    /// Whether each has been removed; and whether it has that, or has bounced.
    is_gone: Vec<bool>,
    is_touched: Vec<bool>,

    lead: Group<S>,
    flocks: Vec<Group<S>>,
    /// Those on their own steps, by their numbers; what serves them; and what they need of the lead's past.
    particles: Vec<(usize, Fate<S>)>,
    workers: Mutex<Vec<Worker<S>>>,
    motion: Motion<S>,

    /// The state of all, with NaN for those that are not there.
    now: Sample<S>,
    has_started: bool,
    pace: Pace<S>,
    work: Work,
    /// The estimate from before the last fresh start.
    earlier_roundoff: Vec<S>,
    first_invariants: Vec<Invariant<S>>,
    has_invariants_of_particles: bool,
    /// What encounters have taken from each invariant.
    taken: Vec<Vec<S::Wide>>,
}

fn add_work(total: &mut Statistics, work: &Statistics) {
    total.steps += work.steps;
    total.rejected += work.rejected;
    total.evaluations += work.evaluations;
    total.iterations += work.iterations;
    total.fixed_points += work.fixed_points;
    total.jacobians += work.jacobians;
    total.factorizations += work.factorizations;
    total.largest_error = total.largest_error.max(work.largest_error);
}

/// Copies bodies from one state to another. The `places` pair each one's number in the `part` with that in the `whole`.
fn scatter<T: Copy>(part: &[T], places: impl Iterator<Item = (usize, usize)>, whole: &mut [T]) {
    let (part, whole) = (vectors(part), vectors_mut(whole));
    let (few, many) = (part.len() / 2, whole.len() / 2);
    for (from, to) in places.filter(|_| few > 0) {
        (whole[to], whole[many + to]) = (part[from], part[few + from]);
    }
}

impl<S: Scalar> Population<S> {
    /// Whether a problem needs one, and not just an integrator.
    pub fn is_needed(problem: &Problem<S>, plan: &Plan<S>) -> bool {
        let has_particles =
            |system: &NBody<S>| (1..system.bodies().len()).contains(&system.massive()) && system.bodies().len() > 2;
        !plan.rules.is_empty()
            || (problem.bodies.as_ref().is_some_and(has_particles) && insight::suit_parts(&plan.steps))
    }

    /// At the start of a problem of bodies.
    ///
    /// # Errors
    /// No body has mass; or as for [`Integrator::new`].
    #[inline(never)]
    pub fn new(problem: &Problem<S>, plan: Plan<S>) -> Result<Self, Error> {
        let refuse = || {
            insight::invalid(
                "the problem".into(),
                "collisions, escapes and approaches need bodies, and one with mass".into(),
            )
        };
        let mut roster = problem.bodies.clone().filter(|system| system.massive() > 0).ok_or_else(refuse)?;
        roster.check_method(&plan.method)?;
        roster.has_contacts = plan.rules.collisions.is_some();
        let Plan { method, steps, rules, estimates_roundoff } = plan;
        let (coordinates, collocation) = (problem.coordinates, Collocation::new());
        let setup = Setup {
            method,
            steps,
            estimates_roundoff,
            coordinates,
            rules,
            collocation,
            passing: Vec::new(),
            stopping: Vec::new(),
        };

        let count = roster.bodies().len();
        let mut now = insight::sample(problem.t0, problem.y0.clone());
        now.roundoff = vec![S::zero(); if estimates_roundoff { 6 * count } else { 0 }];
        let division = Self::division(&setup, &roster);
        let in_lead: Vec<usize> =
            (0..count).filter(|&n| division == Division::WithTheLead || roster.bodies()[n].has_mass()).collect();
        let wide: Vec<S::Wide> = now.wide();
        let zeros =
            |invariant: &Invariant<S>| vec![Real::zero(); invariant.evaluate(Real::of(problem.t0), &wide).len()];
        let has_invariants_of_particles = roster.massive() == 1 && count > 1;
        let mut population = Self {
            lead: Group::new(&setup, &roster, in_lead.clone(), &in_lead, &now)?,
            pace: Pace::new(&roster, problem.t0, setup.steps.fixed_size()),
            taken: if has_invariants_of_particles {
                Vec::new()
            } else {
                problem.invariants.iter().map(zeros).collect()
            },
            setup,
            division,
            t0: problem.t0,
            roster,
            is_gone: vec![false; count],
            is_touched: vec![false; count],
            flocks: Vec::new(),
            particles: Vec::new(),
            workers: Mutex::default(),
            motion: Motion(Vec::new()),
            now,
            has_started: false,
            work: Work::default(),
            earlier_roundoff: Vec::new(),
            first_invariants: problem.invariants.clone(),
            has_invariants_of_particles,
        };
        population.group_particles()?;
        Ok(population)
    }

    fn division(setup: &Setup<S>, roster: &NBody<S>) -> Division {
        let Some(particle) = roster.bodies().iter().find(|body| !body.has_mass()) else { return Division::WithTheLead };
        let (card, bounces) = (setup.method.card(), matches!(setup.rules.collisions, Some(Collisions::Bounce { .. })));
        let lead = || roster.subset(&roster.with_mass());
        let is_gauss = card.symplectic && card.adaptive;
        if !insight::suit_parts(&setup.steps) || !roster.forces.are_internal() {
            Division::WithTheLead
        } else if setup.steps.fixed_size().is_some() && !is_gauss {
            if bounces { Division::WithTheLead } else { Division::InFlocks }
        } else if Worker::new(setup, &lead(), particle).is_ok() {
            Division::Alone
        } else {
            Division::WithTheLead
        }
    }

    /// Starts all runs afresh, from the present state.
    fn regroup(&mut self) -> Result<(), Error> {
        let is_in_lead = |&n: &usize| self.division == Division::WithTheLead || self.roster.bodies()[n].has_mass();
        let members: Vec<usize> = self.present().filter(is_in_lead).collect();
        self.lead = Group::new(&self.setup, &self.roster, members.clone(), &members, &self.now)?;
        self.group_particles()
    }

    fn present(&self) -> impl Iterator<Item = usize> {
        (0..self.is_gone.len()).filter(|&n| !self.is_gone[n])
    }

    fn group_particles(&mut self) -> Result<(), Error> {
        let particles: Vec<usize> = self.present().filter(|&n| !self.roster.bodies()[n].has_mass()).collect();
        (self.workers, self.motion) = (Mutex::default(), Motion(Vec::new()));
        match self.division {
            Division::WithTheLead => {}
            Division::Alone => {
                let of = |numbers: &[S], body: usize| {
                    std::array::from_fn(|k| numbers[k / 3 * (numbers.len() / 2) + 3 * body + k % 3])
                };
                let waiting =
                    |body| Fate::Waiting(self.now.t, [of(&self.now.y, body), of(&self.now.compensation, body)]);
                self.particles = particles.into_iter().map(|body| (body, waiting(body))).collect();
            }
            Division::InFlocks => {
                let flock = |particles: &[usize]| {
                    let mut members = [&self.lead.members, particles].concat();
                    members.sort_unstable();
                    Group::new(&self.setup, &self.roster, members.clone(), &members, &self.now)
                };
                self.flocks =
                    particles.chunks(FLOCK.max(self.lead.members.len())).map(flock).collect::<Result<_, _>>()?;
            }
        }
        Ok(())
    }

    /// Lets the test particles start at these times, from the states that the problem gives them.
    pub(crate) fn delay(&mut self, start: impl Fn(usize) -> S) {
        for (body, fate) in &mut self.particles {
            if let Fate::Waiting(t, _) = fate {
                *t = start(*body);
            }
        }
    }

    /// The time and the state, with NaN for the bodies that are gone.
    pub fn sample(&self) -> &Sample<S> {
        &self.now
    }

    /// The problem's bodies, with the masses and radii that they now have.
    pub fn bodies(&self) -> &NBody<S> {
        &self.roster
    }

    /// Whether they are those of test particles round a lone mass.
    pub fn has_invariants_of_particles(&self) -> bool {
        self.has_invariants_of_particles
    }

    /// Whether it stands where any run would have paused, whatever its end and its rows.
    pub fn has_ended_a_planned_slab(&self) -> bool {
        self.pace.since == self.now.t
    }

    /// Whether a body has been removed.
    pub fn is_gone(&self, body: usize) -> bool {
        self.is_gone[body]
    }

    /// The integrator of the bodies with mass, for its method and its notices.
    pub fn lead(&self) -> &Integrator<S> {
        &self.lead.run
    }

    /// How many particles take steps of their own.
    pub fn on_own_steps(&self) -> usize {
        self.particles.len()
    }

    /// The shortest step that any body has come to.
    pub fn step_size(&self) -> S {
        self.pace.shortest_step
    }

    /// The work of the lead, and of all particles that take their own steps.
    pub fn statistics(&self) -> Statistics {
        let (Work { lead, particles, retired_lead, retired_particles }, mut total) =
            (&self.work, Statistics::default());
        [lead, particles, retired_lead, retired_particles].into_iter().for_each(|work| add_work(&mut total, work));
        total
    }

    /// The steps that a body has taken, in the mean.
    pub fn mean_steps(&self) -> f64 {
        self.statistics().steps as f64 / (1 + self.particles.len()) as f64
    }

    /// The evaluations of the whole problem that would have cost as much as its work.
    pub fn whole_evaluations(&self) -> u64 {
        /// The lead is also scouted and traced, and a particle must look its surroundings up.
        const OVERHEAD: f64 = 3.0;
        /// Starting and parking a particle costs as much as so many of its evaluations.
        const START: f64 = 100.0;
        let Work { lead, particles, retired_lead, retired_particles } = &self.work;
        let [lead, particles] =
            [lead.evaluations + retired_lead.evaluations, particles.evaluations + retired_particles.evaluations];
        let of_bodies =
            lead as f64 * self.lead.members.len() as f64 + particles as f64 + START * self.particles.len() as f64;
        if self.division == Division::Alone { (OVERHEAD * of_bodies / self.is_gone.len() as f64) as u64 } else { lead }
    }
}
