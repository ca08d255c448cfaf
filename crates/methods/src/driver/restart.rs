//! Starting afresh, going back, and going on in another process.

use fparith::Scalar;

use super::Integrator;
use crate::archive::{Archive, Snapshot};
use crate::stepper::State;
use crate::{Checkpoint, Error, Method};

impl<S: Scalar> Integrator<S> {
    /// Makes the current state the start of all that follows.
    pub(super) fn restart(&mut self) {
        (self.anchor, self.unguarded) = (None, S::zero());
        self.stepper.forget();
        self.controller.forget();
        if let Some(shadow) = &mut self.shadow {
            shadow.stepper.forget();
        }
    }

    /// The round-off run less the main one; empty if there is none.
    pub(super) fn shadow_drift(&self) -> Vec<S> {
        let Some(shadow) = &self.shadow else { return Vec::new() };
        let (main, shadow) = (self.outer(&self.state), self.outer(&shadow.state));
        (0..main.y.len()).map(|k| shadow.minus(&main, k)).collect()
    }

    pub(super) fn jump_to(&mut self, outer: &State<S>) {
        self.jump_with(outer, &self.shadow_drift());
    }

    /// Replaces the state. The round-off run keeps its distance.
    pub(super) fn jump_with(&mut self, outer: &State<S>, drift: &[S]) {
        self.stepper.enter(outer, &mut self.state);
        if let Some(shadow) = &mut self.shadow {
            let mut shifted = outer.clone();
            drift.iter().enumerate().for_each(|(k, &drift)| shifted.add(k, drift));
            self.stepper.enter(&shifted, &mut shadow.state);
        }
        self.reported = self.t;
        self.restart();
    }

    pub(super) fn meet_stiffness(&mut self) -> Result<(), Error> {
        self.stiff_since = self.t.value.to_f64();
        // A system too large for the stiff method goes on as it is.
        self.may_switch &= Method::radau(9).stepper(&self.equations, &self.accuracy).is_ok();
        self.controller.forget();
        self.match_method()
    }

    /// Gives an automatic run the method that belongs to its place on the course.
    fn match_method(&mut self) -> Result<(), Error> {
        let wanted = if self.stiff_since.is_nan() { Method::dop853().erased() } else { Method::radau(9) };
        if self.may_switch && wanted.name() != self.method.name() {
            self.stepper = wanted.stepper(&self.equations, &self.accuracy)?;
            (self.controller.exponent, self.interior.probe) = (wanted.error_exponent(), None);
            if let Some(shadow) = &mut self.shadow {
                shadow.stepper = wanted.stepper(&self.equations, &self.accuracy)?;
            }
            self.method = wanted;
        }
        Ok(())
    }

    fn persist_course(&mut self, archive: &mut Archive<S>) {
        archive.float("stiff_since", &mut self.stiff_since);
        // If this fails, the fields below do not fit, which the archive reports.
        let _ = self.match_method();
        archive.time("t", &mut self.t);
        archive.real("direction", &mut self.direction);
        archive.real("unguarded", &mut self.unguarded);
        archive.real("milestone", &mut self.milestone);
        archive.statistics(&mut self.work);
        self.state.persist(archive);
        self.watches.iter_mut().for_each(|watch| watch.persist(archive));
        self.controller.persist(archive);
        self.stepper.persist(archive);
        if let Some(shadow) = &mut self.shadow {
            shadow.persist(archive);
        }
    }

    fn persist_all(&mut self, archive: &mut Archive<S>) {
        archive.real("origin", &mut self.origin);
        archive.flag("started", &mut self.started);
        archive.time("reported", &mut self.reported);
        self.announced.iter_mut().for_each(|count| archive.count("announced", count));
        self.persist_course(archive);
    }

    pub(super) fn drop_anchor(&mut self, end: S) {
        let mut course = Snapshot::new();
        Archive::save(&mut course, |archive| self.persist_course(archive));
        self.anchor = Some((end, course));
    }

    pub(super) fn return_to_anchor(&mut self) -> Result<(), Error> {
        let Some((_, mut course)) = self.anchor.take() else { return Ok(()) };
        if Archive::load(&mut course, |archive| self.persist_course(archive)) { Ok(()) } else { Err(misfit()) }
    }

    fn identity(&self) -> String {
        let method = if self.may_switch { "automatic" } else { self.method.name() };
        format!("{method}, {} bits, {} components", S::BITS, self.equations.dimension)
    }

    /// All evolving state.
    pub fn checkpoint(&mut self) -> Checkpoint {
        let (mut checkpoint, mut all) = (Checkpoint::default(), Snapshot::new());
        Archive::save(&mut all, |archive| self.persist_all(archive));
        checkpoint.push("run", self.identity());
        checkpoint.push_snapshot("state", &all);
        if let Some((end, course)) = &self.anchor {
            checkpoint.push("end", end.encode());
            checkpoint.push_snapshot("anchor", course);
        }
        checkpoint
    }

    /// Puts a run that was set up in the same way into the saved state. It then goes on with the same bits as if it
    /// had never stopped.
    ///
    /// ```
    /// use methods::{Checkpoint, Integrator, Method, Steps, System};
    ///
    /// let system = System::from_fn(1, |t: f64, y, dy| dy[0] = t.cos() * y[0]);
    /// let start = || Integrator::new(&system, &Method::gauss(8), Steps::fixed(0.3), 0.0, [1.0]);
    /// let (mut first, mut second, mut unbroken) = (start()?, start()?, start()?);
    /// first.advance_to(4.0)?;
    /// second.restore(&Checkpoint::from_text(&first.checkpoint().to_text())?)?;
    /// second.advance_to(10.0)?;
    /// unbroken.advance_to(10.0)?;
    /// assert_eq!(second.sample(), unbroken.sample());
    /// # Ok::<(), methods::Error>(())
    /// ```
    ///
    /// # Errors
    /// The checkpoint is of another method, precision, system size, set of events or round-off setting. The
    /// integrator is then unchanged.
    pub fn restore(&mut self, checkpoint: &Checkpoint) -> Result<(), Error> {
        let saved = checkpoint.section("run").next().unwrap_or("nothing");
        if saved != self.identity() {
            return Err(Error::Checkpoint(format!(
                "is of a run with {saved}, not {}; set the run up as it was",
                self.identity()
            )));
        }
        let (mut all, mut course) =
            checkpoint.snapshot("state").zip(checkpoint.snapshot("anchor")).ok_or_else(misfit)?;
        let end = checkpoint.section("end").next().map(|end| S::decode(end).ok_or_else(misfit)).transpose()?;
        let mut before = Snapshot::new();
        Archive::save(&mut before, |archive| self.persist_all(archive));
        let anchor_fits = end.is_none() || Archive::load(&mut course, |archive| self.persist_course(archive));
        if !(anchor_fits && Archive::load(&mut all, |archive| self.persist_all(archive))) {
            Archive::load(&mut before, |archive| self.persist_all(archive));
            return Err(misfit());
        }
        self.anchor = end.map(|end| (end, course));
        Ok(())
    }
}

fn misfit() -> Error {
    Error::Checkpoint("has other fields than this run; set up the same options, events and round-off estimate".into())
}
