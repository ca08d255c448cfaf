//! The hidden methods of a run, for [`embedding`](crate::embedding).

use fparith::{Real, Scalar};
use methods::insight::{self, Polynomials};
use methods::{Checkpoint, Method, Statistics};
use problems::Problem;

use super::engine::build_for;
use super::{Keeping, Record, Run, build};
use crate::storage::{Saved, Storage};
use crate::{Error, OutputSpec, Result, Spec, Status};

/// What is asked of a problem's formulas at one point.
#[derive(Clone, Copy, Debug)]
pub enum Probe {
    /// The slopes, then the conditions of the events, then the invariants.
    Values,
    /// The size of the terms that make each slope.
    Terms,
}

impl Probe {
    pub(super) fn of<S: Scalar>(self, problem: &Problem<S>, t: S, y: &[S]) -> Result<Vec<f64>> {
        if let Self::Terms = self {
            return Ok(insight::terms(&problem.system, t, y));
        }
        let slopes = problem.system.derivative(t, y)?;
        let conditions = problem.events.iter().map(|event| insight::condition(event, t, y));
        let wide: Vec<S::Wide> = y.iter().map(|&y| Real::of(y)).collect();
        let invariants = problem.invariants.iter().flat_map(|invariant| invariant.evaluate(Real::of(t), &wide));
        Ok(slopes.into_iter().chain(conditions).map(S::to_f64).chain(invariants.map(Scalar::to_f64)).collect())
    }
}

#[doc(hidden)]
impl Run {
    /// Like [`Run::new`], and it keeps a [`Record`].
    pub fn keeping(spec: &Spec, keeping: Keeping) -> Result<Self> {
        Self::start(spec, Some(keeping))
    }

    /// The same for a problem of the caller's own. The source of the specification only gives it a title.
    pub fn of_problem(spec: &Spec, problem: Problem, keeping: Keeping) -> Result<Self> {
        let engine = build_for(spec, problem)?.keeping(keeping)?;
        Self::assemble(engine, spec.clone(), Storage::lock(&OutputSpec::default())?, None)
    }

    /// Goes on from a [`Run::to_text`], with its specification as `change` leaves it.
    pub fn from_text(text: &str, change: impl FnOnce(&mut Spec), keeping: Keeping) -> Result<Self> {
        let checkpoint = Checkpoint::from_text(text)?;
        let stored = Saved::of(checkpoint).map_err(Error::Invalid)?;
        let mut spec = stored.saved.spec.clone();
        change(&mut spec);
        let storage = Storage::lock(&spec.outputs)?;
        let (engine, spec) = build(&spec, Some(&stored))?;
        Self::assemble(engine.keeping(keeping)?, spec, storage, Some(stored))
    }

    /// The text of a checkpoint that counts no rows.
    pub fn to_text(&mut self) -> Result<String> {
        let mut saved = Saved { rows: Vec::new(), derived: Vec::new(), ..self.saved.clone() };
        saved.spec.outputs.output = None;
        Ok(saved.added_to(self.engine.checkpoint())?.to_text())
    }

    /// Gives it an end, which also takes it past an event that has stopped it.
    pub fn aim_at(&mut self, end: f64) {
        self.engine.aim_at(end);
        self.engine.save_ends(&mut self.saved);
        (self.saved.spec.until, self.saved.stopped_by, self.verification) = (Some(format!("{end:?}")), None, None);
    }

    /// How it stands.
    pub fn status(&self) -> &Status {
        &self.status
    }

    /// Its time, followed by its state in the order of the system.
    pub fn now(&self) -> Vec<f64> {
        self.engine.now()
    }

    /// Its work so far.
    pub fn statistics(&self) -> Statistics {
        self.engine.statistics()
    }

    /// The method in use.
    pub fn method(&self) -> &Method {
        self.engine.method()
    }

    /// The names of the columns of its rows.
    pub fn headings(&self) -> Vec<String> {
        self.engine.headings()
    }

    /// What it has kept since this was last called.
    pub fn take_record(&mut self) -> Record {
        self.engine.take_record()
    }

    /// Its solution, if it keeps that.
    pub fn polynomials(&self) -> Result<Option<Polynomials>> {
        self.engine.polynomials()
    }

    /// Its formulas at any point.
    pub fn probe(&self, probe: Probe, t: f64, y: &[f64]) -> Result<Vec<f64>> {
        self.engine.probe(probe, t, y)
    }
}
