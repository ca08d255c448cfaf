//! What takes a problem through time: one integrator, or a population of bodies that has several.

use std::ops::ControlFlow;

use fparith::Scalar;
use methods::{Checkpoint, Integrator, Outputs, Sample, Statistics, Stop};
use problems::Problem;
use problems::population::{Collisions, Outcome, Plan, Population, Slab};

use crate::derivatives::Derivatives;
use crate::{Error, Result};

pub(super) enum Mover<S: Scalar> {
    Whole(Box<Integrator<S>>),
    Divided(Box<Population<S>>),
}

/// Follows a population, as an observer does an integrator.
pub(super) trait Onlooker<S: Scalar> {
    /// Whether the next slab is to be only one step long.
    fn wants_each_step(&self) -> bool {
        false
    }

    /// Called often within a slab, which is given up if it breaks.
    fn pulse(&mut self) -> ControlFlow<()>;

    /// Called after each slab.
    fn slab(&mut self, population: &Population<S>, slab: &Slab<S>) -> ControlFlow<()>;
}

impl<S: Scalar> Mover<S> {
    /// Unless it `may_divide`, the bodies stay together.
    #[inline(never)]
    pub fn new(problem: &Problem<S>, plan: Plan<S>, may_divide: bool) -> Result<Self> {
        if may_divide && Population::is_needed(problem, &plan) {
            return Ok(Self::Divided(Box::new(Population::new(problem, plan)?)));
        }
        let run = problem.integrator(&plan.method, plan.steps)?;
        Ok(Self::Whole(Box::new(if plan.estimates_roundoff { run.with_roundoff()? } else { run })))
    }

    /// One integrator follows the derivatives.
    pub fn following(self, derivatives: &Derivatives<S>) -> Result<Self> {
        Ok(if let Self::Whole(run) = self { Self::Whole(Box::new(derivatives.with_all(*run)?)) } else { self })
    }

    /// One integrator keeps its solution.
    pub fn with_solution(self) -> Self {
        if let Self::Whole(run) = self { Self::Whole(Box::new(run.with_solution())) } else { self }
    }

    pub fn restored(self, checkpoint: &Checkpoint) -> Result<Self> {
        Ok(match self {
            Self::Whole(mut run) => run.restore(checkpoint).map(|()| Self::Whole(run))?,
            Self::Divided(population) => Self::Divided(Box::new(population.restored(checkpoint)?)),
        })
    }

    pub fn checkpoint(&mut self) -> Checkpoint {
        match self {
            Self::Whole(run) => run.checkpoint(),
            Self::Divided(population) => population.checkpoint(),
        }
    }

    pub fn population(&self) -> Option<&Population<S>> {
        if let Self::Divided(population) = self { Some(population) } else { None }
    }

    /// The integrator whose method, settings and notices stand for all.
    pub fn lead(&self) -> &Integrator<S> {
        match self {
            Self::Whole(run) => run,
            Self::Divided(population) => population.lead(),
        }
    }

    pub fn time(&self) -> S {
        self.population().map_or_else(|| self.lead().time(), |population| population.sample().t)
    }

    /// With NaN for bodies that are gone.
    pub fn sample(&self) -> Sample<S> {
        self.population().map_or_else(|| self.lead().sample(), |population| population.sample().clone())
    }

    pub fn statistics(&self) -> Statistics {
        self.population().map_or_else(|| self.lead().statistics(), Population::statistics)
    }

    /// The work as if all had been done on the whole problem.
    pub fn whole_work(&self) -> Statistics {
        self.population().map_or_else(|| self.statistics(), whole_work)
    }

    pub fn step_size(&self) -> S {
        self.population().map_or_else(|| self.lead().step_size(), Population::step_size)
    }

    /// Refuses an end, or times of output, that it cannot have.
    pub fn check(&self, end: S, outputs: &Outputs<S>, collisions: Option<Collisions<S>>) -> Result {
        let may_be_open =
            self.population().is_some() && collisions == Some(Collisions::Stop) && end.to_f64().is_infinite();
        Ok(self.lead().check(if may_be_open { self.time() } else { end }, outputs)?)
    }

    /// Integrates to the `end`, or until there is a reason to stop.
    pub fn run<W: methods::Observer<S> + Onlooker<S>>(
        &mut self,
        end: S,
        outputs: &Outputs<S>,
        watcher: &mut W,
    ) -> Result<Stop> {
        match self {
            Self::Whole(run) => Ok(run.run(end, outputs, watcher)?),
            Self::Divided(population) => in_slabs(population, end, outputs, watcher),
        }
    }
}

pub(super) fn whole_work<S: Scalar>(population: &Population<S>) -> Statistics {
    let mut work = population.statistics();
    (work.steps, work.evaluations) = (population.mean_steps() as u64, population.whole_evaluations());
    work
}

#[inline(never)]
fn in_slabs<S: Scalar>(
    population: &mut Population<S>,
    end: S,
    outputs: &Outputs<S>,
    onlooker: &mut dyn Onlooker<S>,
) -> Result<Stop> {
    loop {
        let is_stepwise = onlooker.wants_each_step();
        let Some(slab) = population.advance(end, outputs, is_stepwise, &mut || onlooker.pulse())? else {
            return Ok(Stop::Cancelled);
        };
        let is_cancelled = onlooker.slab(population, &slab).is_break();
        if let Some(failure) = slab.failure {
            return Err(Error::from(failure));
        } else if let Some(stop) = slab.encounters.iter().find(|encounter| encounter.outcome == Outcome::Stop) {
            return Ok(Stop::Event(stop.name(population.bodies())));
        } else if population.sample().t == end && !slab.has_changed_lead {
            return Ok(Stop::Done);
        } else if is_cancelled {
            return Ok(Stop::Cancelled);
        }
    }
}
