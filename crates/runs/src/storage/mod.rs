//! The files of a run. Their rule: a row that a checkpoint has counted is never lost.
//!
//! So rows reach the disk before the checkpoint that counts them; a checkpoint has one run at a time (`lock.rs`); a
//! file of rows names the checkpoint that counts it (`owner.rs`); and what is in the way is moved, not overwritten
//! (`aside.rs`).

mod aside;
mod format1;
mod lock;
mod owner;
mod paths;
mod rows;
mod saved;

use std::path::{Path, PathBuf};
use std::time::Duration;

use methods::Checkpoint;

use crate::{Error, Note, OutputSpec, Result};
use aside::Clearing;
use lock::Lock;
pub use paths::check_outputs;
use paths::{has_content, is_same_file, is_standard_output, is_storable, resolved};
pub(crate) use rows::RowsFile;
pub(crate) use saved::{Saved, Stored};

struct CheckpointFile {
    /// With all links followed.
    path: PathBuf,
    interval: Duration,
    _lock: Lock,
}

pub(crate) struct Storage {
    checkpoint: Option<CheckpointFile>,
    is_resumed: bool,
    destination: Option<PathBuf>,
    /// Which of the checkpoint's files of rows the destination is.
    continued: Option<usize>,
    rows: Option<RowsFile>,
    is_open: bool,
}

impl Storage {
    /// Takes the checkpoint, if there is to be one.
    pub fn lock(outputs: &OutputSpec) -> Result<Self> {
        let checkpoint = match outputs.checkpoint.as_deref() {
            Some(path) if is_standard_output(path) => return Err(Error::invalid("--checkpoint needs a file")),
            None if outputs.resume => return Err(Error::invalid("--resume needs --checkpoint FILE")),
            None => None,
            Some(path) => {
                check_outputs([], [path])?;
                let (path, interval) = (resolved(path), outputs.checkpoint_interval()?);
                Some(CheckpointFile { _lock: Lock::take(&path)?, path, interval })
            }
        };
        Ok(Self { checkpoint, is_resumed: false, destination: None, continued: None, rows: None, is_open: false })
    }

    pub fn checkpoint_to_resume(&self, outputs: &OutputSpec) -> Result<Option<Stored>> {
        outputs.checkpoint.as_deref().filter(|path| outputs.resume && has_content(path)).map(Saved::read).transpose()
    }

    /// Settles where the rows go, and refuses what could not be written. It changes no file.
    pub fn plan(&mut self, saved: &Saved, is_resumed: bool) -> Result {
        let (outputs, own) = (&saved.spec.outputs, saved.rows.last());
        self.is_resumed = is_resumed;
        self.destination = match (&outputs.output, own) {
            (Some(path), _) => Some(path.clone()),
            (None, Some(own)) if own.is_start_of(&own.path) => Some(own.path.clone()),
            (None, Some(own)) => {
                return Err(Error::invalid(format!(
                    "{} is missing or not as the run left it; restore it, or write the rest elsewhere with --output",
                    own.path.display()
                )));
            }
            (None, None) => (outputs.has_times() && outputs.to_standard_output).then(|| "-".into()),
        };
        // The same file under any name; or one that has been moved here.
        self.continued = self.destination.as_deref().filter(|path| is_storable(path)).and_then(|path| {
            saved.rows.iter().rposition(|rows| {
                rows.is_start_of(path) && (is_same_file(&rows.path, path) || !rows.is_start_of(&rows.path))
            })
        });
        let partial = outputs.checkpoint.as_deref().map(|path| paths::with_suffix(path, "partial"));
        let written = [&self.destination, &outputs.checkpoint, &partial].into_iter().flatten().chain(&outputs.derived);
        check_outputs(saved.spec.files.keys().map(Path::new), written.map(PathBuf::as_path))
    }

    pub fn destination(&self) -> Option<&Path> {
        self.destination.as_deref()
    }

    pub fn checkpoint_interval(&self) -> Option<Duration> {
        self.checkpoint.as_ref().map(|checkpoint| checkpoint.interval)
    }

    pub fn rows(&mut self) -> Option<&mut RowsFile> {
        self.rows.as_mut()
    }

    pub fn is_open(&self) -> bool {
        self.is_open
    }

    /// Makes room for the files, and opens that of the rows. The run is at the time `now`.
    pub fn open(&mut self, saved: &mut Saved, header: &str, now: &str, notes: &mut Vec<Note>) -> Result {
        let checkpoint = self.checkpoint.as_ref().map(|checkpoint| checkpoint.path.as_path());
        let file = self.destination.as_deref().filter(|path| is_storable(path)).map(resolved);
        let continued = self.continued.map(|number| saved.rows[number].clone());

        let mut clearing = Clearing::new(checkpoint, self.is_resumed);
        checkpoint.filter(|_| !self.is_resumed).into_iter().for_each(|path| clearing.add(path));
        match &file {
            Some(file) if checkpoint.is_some() && continued.is_none() => clearing.add(file),
            Some(file) => clearing.add_if_precious(file),
            None => {}
        }
        saved.spec.outputs.derived.iter().for_each(|path| clearing.add_if_precious(&resolved(path)));
        let moves = clearing.carry_out(notes)?;
        moves.follow(&mut saved.rows);

        self.rows = match (&file, &continued) {
            (Some(file), Some(counted)) => {
                notes.extend(counted.gap_before(now, file));
                Some(RowsFile::go_on(file, counted.bytes, moves.new_place(file))?)
            }
            _ => file.as_ref().or(self.destination.as_ref()).map(|path| RowsFile::create(path, header)).transpose()?,
        };
        if let Some(file) = &file {
            self.continued.into_iter().for_each(|number| drop(saved.rows.remove(number)));
            notes.extend(saved.forget_lost_rows(file));
            owner::set(file, checkpoint);
        }
        self.is_open = true;
        Ok(())
    }

    /// Puts the rows on the disk, and then the checkpoint that counts them, if there is to be one.
    pub fn save(&mut self, saved: &mut Saved, now: &str, state: impl FnOnce() -> Checkpoint) -> Result {
        self.rows.as_mut().map(RowsFile::flush).transpose()?;
        let Some(checkpoint) = &self.checkpoint else { return Ok(()) };
        if let Some(counted) = self.rows.as_mut().map(|rows| rows.secure(now)).transpose()?.flatten() {
            saved.rows.retain(|rows| rows.path != counted.path);
            saved.rows.push(counted);
        }
        saved.write(state(), &checkpoint.path)
    }
}
