//! A run from its start or its checkpoint to its report. What depends on the precision is behind [`Engine`].

mod columns;
mod curve;
mod effort;
mod embedded;
mod engine;
mod mover;
mod record;
mod sampling;
mod slabs;
mod verification;
mod watcher;

use std::path::Path;
use std::time::Instant;

use methods::Stop;

use crate::storage::{Saved, Storage, Stored};
use crate::{Error, Note, Observer, Report, Result, Spec, Status, Verification};
pub(crate) use columns::{csv_cell, display_order};
pub use embedded::Probe;
pub(crate) use engine::{Engine, build};
pub use record::{Firing, Keeping, Record, Rows};
use watcher::Listeners;

/// A problem being integrated, with its rows and its checkpoint.
///
/// ```
/// use runs::{Run, Spec};
///
/// let folder = tempfile::tempdir()?;
/// let mut spec = Spec::named("kepler").until(5);
/// spec.outputs.checkpoint = Some(folder.path().join("orbit.ckpt"));
/// Run::new(&spec)?.finish(&mut ())?;
///
/// let longer = Spec::from_checkpoint(folder.path().join("orbit.ckpt"))?.until(20);
/// let unbroken = Spec::named("kepler").until(20);
/// assert_eq!(Run::new(&longer)?.finish(&mut ())?.state, Run::new(&unbroken)?.finish(&mut ())?.state);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Run {
    engine: Box<dyn Engine>,
    /// All that a checkpoint holds beside the integrator's own state.
    saved: Saved,
    storage: Storage,
    status: Status,
    verification: Option<Verification>,
    notes: Vec<Note>,
    /// How many of them an observer has heard.
    told: usize,
}

impl Run {
    /// Reads the problem, checks the whole request, and takes the checkpoint for itself. If it is to resume, it loads
    /// the checkpoint. No file is changed yet.
    ///
    /// # Errors
    /// The specification or one of its files is wrong, or another run has the checkpoint.
    pub fn new(spec: &Spec) -> Result<Self> {
        Self::start(spec, None)
    }

    fn start(spec: &Spec, keeping: Option<Keeping>) -> Result<Self> {
        let storage = Storage::lock(&spec.outputs)?;
        let stored = storage.checkpoint_to_resume(&spec.outputs)?;
        let (engine, spec) = build(spec, stored.as_ref())?;
        Self::assemble(keeping.into_iter().try_fold(engine, Engine::keeping)?, spec, storage, stored)
    }

    fn assemble(engine: Box<dyn Engine>, spec: Spec, mut storage: Storage, stored: Option<Stored>) -> Result<Self> {
        let mut notes = Vec::new();
        let mut saved = match stored {
            Some(Stored { saved, .. }) if engine.is_resumed() => resumed(saved, spec, &*engine, &mut notes),
            Some(_) => {
                notes.push(Note::warning("the checkpoint is of another run, so this one starts from the beginning"));
                Saved::new(spec)
            }
            None => Saved::new(spec),
        };
        engine.save_ends(&mut saved);
        storage.plan(&saved, engine.is_resumed())?;
        engine.check_columns(&saved.spec.outputs, storage.destination().is_some())?;
        notes.extend(engine.notes_at_start());
        let status = saved.stopped_by.clone().map_or(Status::Interrupted, Status::Event);
        Ok(Self { engine, saved, storage, status, verification: None, notes, told: 0 })
    }

    /// The names of the state's components and of the problem's other quantities, in the order of a
    /// [`Point`](crate::Point).
    pub fn names(&self) -> Vec<String> {
        self.engine.names()
    }

    /// Whether the problem has an invariant.
    pub fn has_invariant(&self) -> bool {
        self.engine.has_invariant()
    }

    /// Whether it has events.
    pub fn has_events(&self) -> bool {
        self.engine.has_events()
    }

    /// Its units, as the [`Report`] will have them.
    pub fn units(&self) -> crate::Units {
        self.engine.units(&self.saved.spec)
    }

    /// The exact state at a time, if the problem has one in closed form.
    pub fn exact(&self, t: f64) -> Option<Vec<f64>> {
        self.engine.exact(t)
    }

    /// Where the rows go, if anywhere; `-` is standard output.
    pub fn destination(&self) -> Option<&Path> {
        self.storage.destination()
    }

    /// Whether it goes on from a checkpoint.
    pub fn is_resumed(&self) -> bool {
        self.engine.is_resumed()
    }

    /// Integrates to the end, or until an event or the observer stops it. An interrupted run can be finished later.
    ///
    /// # Errors
    /// A step fails, or a file cannot be written. [`Run::report`] then has the last good state.
    pub fn finish(&mut self, observer: &mut dyn Observer) -> Result<Report> {
        self.advance(observer).map(|()| self.report())
    }

    /// [`Run::finish`] with no report.
    #[doc(hidden)]
    pub fn advance(&mut self, observer: &mut dyn Observer) -> Result {
        let outcome = self.integrate(observer);
        self.notes.extend(self.engine.new_notes(true));
        match &outcome {
            Ok(()) if self.status != Status::Interrupted => self.verify(observer),
            Ok(()) => {}
            Err(error) => self.status = Status::Failed(error.to_string()),
        }
        self.tell(observer);
        outcome
    }

    /// How the run stands.
    pub fn report(&self) -> Report {
        let asked_for = self.verification.as_ref().filter(|_| self.saved.spec.outputs.verify);
        Report {
            status: self.status.clone(),
            truncation: asked_for.and_then(|verification| verification.errors.iter().copied().reduce(f64::max)),
            verification: self.verification.clone(),
            notes: self.notes.clone(),
            ..self.engine.report(&self.saved)
        }
    }

    fn tell(&mut self, observer: &mut dyn Observer) {
        self.notes[self.told..].iter().for_each(|note| observer.note(note));
        self.told = self.notes.len();
    }

    /// Runs from one checkpoint to the next, until there is a reason to stop.
    fn integrate(&mut self, observer: &mut dyn Observer) -> Result {
        if !self.storage.is_open() {
            let header: Vec<String> = self.engine.headings().iter().map(|name| csv_cell(name)).collect();
            self.storage.open(&mut self.saved, &header.join(","), &self.engine.time(), &mut self.notes)?;
        }
        self.tell(observer);
        self.engine.show_start(observer);
        self.save()?;
        if self.saved.stopped_by.is_some() {
            return Ok(());
        }
        loop {
            let pause_at = self.storage.checkpoint_interval().map(|interval| Instant::now() + interval);
            let mut listeners = Listeners::new(observer, self.storage.rows(), &mut self.saved.events, pause_at);
            let stop = self.engine.advance(&mut listeners);
            // Rows that could not be written must not be counted, so the last checkpoint stands.
            self.saved.seconds += listeners.finish()?;
            self.status = match &stop {
                Ok(Stop::Done) => Status::Done,
                Ok(Stop::Event(name)) => Status::Event(name.clone()),
                _ => Status::Interrupted,
            };
            if let Status::Event(name) = &self.status {
                self.saved.stopped_by = Some(name.clone());
            }
            self.save()?;
            if stop? != Stop::Cancelled || observer.is_interrupted() {
                return Ok(());
            }
            self.notes.extend(self.engine.new_notes(false));
            self.tell(observer);
        }
    }

    fn save(&mut self) -> Result {
        self.saved.set_errors(&self.engine.largest_errors());
        let time = self.engine.time();
        self.storage.save(&mut self.saved, &time, || self.engine.checkpoint())
    }

    fn has_passed_a_stop(&self) -> bool {
        let now = self.engine.time();
        self.saved.events.iter().any(|event| event.t != now && self.engine.is_terminal(event.name))
    }

    fn verify(&mut self, observer: &mut dyn Observer) {
        let (is_asked_for, has_passed_a_stop) = (self.saved.spec.outputs.verify, self.has_passed_a_stop());
        if !is_asked_for && (self.saved.spec.outputs.no_verify || has_passed_a_stop) {
            return;
        }
        self.tell(observer);
        let outcome = match has_passed_a_stop {
            true => Err(Error::invalid(
                "it would end at the event that this run was taken past; use a model with no such stop",
            )),
            false => self.engine.verify(&self.saved, observer),
        };
        let warning = match outcome {
            Ok(Some(verification)) => {
                self.verification = Some(verification);
                return self.notes.extend(self.report().doubts());
            }
            Ok(None) if is_asked_for => "the run for --verify gave no result: it was interrupted".into(),
            Ok(None) => return,
            Err(error) if is_asked_for => format!("the run for --verify gave no result: {error}"),
            Err(error) => format!("the result is in doubt, since a second run with another method has failed: {error}"),
        };
        self.notes.push(Note::warning(warning));
    }
}

/// What a checkpoint held, for the run `spec` that goes on from it.
fn resumed(saved: Saved, mut spec: Spec, engine: &dyn Engine, notes: &mut Vec<Note>) -> Saved {
    // Only a new end takes a run past the event that has stopped it.
    let stopped_by = saved.stopped_by.filter(|_| engine.encoded_end() == saved.end);
    notes.extend(stopped_by.iter().map(|name| {
        Note::remark(format!("the event `{name}` has stopped this run; to go on from there, give a new --until"))
    }));
    let mut outdated = saved.derived;
    outdated.retain(|path| !spec.outputs.derived.contains(path));
    notes.extend(outdated.iter().map(|path| {
        Note::remark(format!(
            "{} is not redrawn, and shows only an earlier part of the run; `brouwer plot` draws the whole from its rows",
            path.display()
        ))
    }));
    // A file that is given for this part alone is not the run's own.
    if spec.outputs.output.is_none() && saved.rows.is_empty() {
        spec.outputs.output.clone_from(&saved.spec.outputs.output);
    }
    let derived = [outdated, spec.outputs.derived.clone()].concat();
    Saved { spec, stopped_by, derived, ..saved }
}

impl std::fmt::Debug for Run {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Run({}, t = {}, {:?})", self.saved.spec.title(), self.engine.time(), self.status)
    }
}
