//! Saving all evolving state: for a checkpoint, and to go back behind a step that was cut to meet the end.

use fparith::{Compensated, Scalar};

use super::{Integrator, Reporter, StepLimit};
use crate::archive::{Archive, Parked, Snapshot};
use crate::insight::Moment;
use crate::state::State;
use crate::{Checkpoint, Error};

/// Enough for the numbers of a test particle.
const USUAL_LEN: usize = 96;

/// The run as it stood before its last step was cut to meet an end. A longer run goes on from here, so that stopping
/// never changes a trajectory.
pub(super) struct BeforeCut<S> {
    pub end: S,
    trajectory: Snapshot<S>,
}

impl<S: Scalar> Integrator<S> {
    /// All that the trajectory depends on. The order and the names are the checkpoint's format.
    fn persist_trajectory(&mut self, archive: &mut Archive<S>) {
        self.stiffness.persist(&mut self.solver, archive);
        self.solver.persist_time(archive);
        self.limit.persist(archive);
        self.solver.persist_state(archive);
        self.events.persist_signs(archive);
        self.solver.persist_history(archive);
        if archive.has_ended() {
            // The first release's checkpoints end here.
            return self.solver.resume_without_gauge();
        }
        self.solver.persist_gauge(archive);
        self.events.persist_sizes(archive);
        self.switches.iter_mut().for_each(|switches| switches.persist(archive));
        self.stiffness.persist_signs(archive);
        self.solver.tangents.iter_mut().for_each(|tangents| tangents.persist(archive));
    }

    /// That, and what has been reported of it.
    fn persist_all(&mut self, archive: &mut Archive<S>) {
        archive.real("origin", &mut self.solver.t0);
        self.reporter.persist(archive);
        self.events.persist_reports(archive);
        self.persist_trajectory(archive);
    }

    /// Keeps the earliest: a cut step may be rejected, and be followed by more.
    pub(super) fn save_before_cut(&mut self, end: S) {
        if self.before_cut.is_none() {
            let mut trajectory = std::mem::take(&mut self.spare);
            Archive::save(&mut trajectory, |archive| self.persist_trajectory(archive));
            self.before_cut = Some(BeforeCut { end, trajectory });
        }
    }

    pub(super) fn undo_cut(&mut self) -> Result<(), Error> {
        let Some(mut before) = self.before_cut.take() else { return Ok(()) };
        let fits = Archive::load(&mut before.trajectory, |archive| self.persist_trajectory(archive));
        self.spare = before.trajectory;
        if fits { Ok(()) } else { Err(misfit()) }
    }

    /// Goes back behind a step that was cut, and gives all that a longer run needs.
    pub(crate) fn park(&mut self) -> Result<Parked<S>, Error> {
        self.undo_cut()?;
        let mut parked = Parked { reals: Vec::with_capacity(USUAL_LEN), words: Vec::with_capacity(USUAL_LEN) };
        Archive::flat(&mut parked, false, |archive| self.persist_all(archive));
        // Copies have no spare capacity.
        Ok(parked.clone())
    }

    pub(crate) fn unpark(&mut self, parked: &Parked<S>) -> Result<(), Error> {
        self.before_cut = None;
        let fits = Archive::flat(&mut parked.clone(), true, |archive| self.persist_all(archive));
        if fits { Ok(()) } else { Err(misfit()) }
    }

    /// Moves the start of a run that has not begun.
    pub(crate) fn move_start(&mut self, t: S, state: &State<S>) {
        (self.solver.t0, self.solver.t) = (t, Compensated::new(t));
        (self.reporter, self.limit) = (Reporter::new(t), StepLimit::new(t));
        self.solver.jump(state);
    }

    pub(crate) fn glimpse(&self) -> Moment<S> {
        let (t, mut outer) = (self.solver.t, State::zeros(0));
        self.solver.stepper.leave_roughly(t.value, &self.solver.state, &mut outer);
        Moment { t, y: outer.y, compensation: outer.e }
    }

    fn identity(&self) -> String {
        let method = if self.stiffness.is_automatic() { "automatic" } else { self.method().name() };
        format!("{method}, {} bits, {} components", S::BITS, self.solver.equations.dimension)
    }

    /// All evolving state.
    pub fn checkpoint(&mut self) -> Checkpoint {
        let (mut checkpoint, mut all) = (Checkpoint::default(), Snapshot::new());
        Archive::save(&mut all, |archive| self.persist_all(archive));
        checkpoint.push("run", self.identity());
        checkpoint.push_snapshot("state", &all);
        if let Some(before) = &self.before_cut {
            checkpoint.push("end", before.end.encode());
            checkpoint.push_snapshot("anchor", &before.trajectory);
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
    /// The checkpoint is of another method, precision, system size, set of events or tangents, or round-off setting. The
    /// integrator is then unchanged.
    pub fn restore(&mut self, checkpoint: &Checkpoint) -> Result<(), Error> {
        let saved = checkpoint.section("run").next().unwrap_or("nothing");
        if saved != self.identity() {
            return Err(Error::Checkpoint(format!(
                "is of a run with {saved}, not {}; set the run up as it was",
                self.identity()
            )));
        }
        let mut all = checkpoint.snapshot("state").ok_or_else(misfit)?;
        let mut trajectory = checkpoint.snapshot("anchor").ok_or_else(misfit)?;
        let end = checkpoint.section("end").next().map(|end| S::decode(end).ok_or_else(misfit)).transpose()?;

        let mut unchanged = Snapshot::new();
        Archive::save(&mut unchanged, |archive| self.persist_all(archive));
        // The state from before the cut is loaded only to see that it fits.
        let cut_fits = end.is_none() || Archive::load(&mut trajectory, |archive| self.persist_trajectory(archive));
        if !(cut_fits && Archive::load(&mut all, |archive| self.persist_all(archive))) {
            Archive::load(&mut unchanged, |archive| self.persist_all(archive));
            return Err(misfit());
        }
        self.smallness.follow_change_of_method(&self.solver);
        self.before_cut = end.map(|end| BeforeCut { end, trajectory });
        Ok(())
    }
}

fn misfit() -> Error {
    Error::Checkpoint(
        "has other fields than this run; set up the same options, events, tangents and round-off estimate".into(),
    )
}
