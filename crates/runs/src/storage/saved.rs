//! What a run adds to the integrator's checkpoint, to make it self-contained. See `docs/files.md`.

use std::path::{Path, PathBuf};

use methods::Checkpoint;
use serde::{Deserialize, Serialize};

use super::format1;
use super::paths::{folder, resolved, seen_from, shown};
use super::rows::CountedRows;
use crate::report::EventLog;
use crate::{Error, Note, Result, Spec};

/// The key of its note.
const KEY: &str = "run";

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Saved {
    /// With the texts of its input files.
    pub spec: Spec,
    /// The end, and the end that the run was started with, both in their exact encoding.
    pub end: String,
    pub first_end: String,
    /// The terminal event at which the run stands.
    pub stopped_by: Option<String>,
    /// Every file that it has written rows to; the latest last. In memory the paths are resolved.
    pub rows: Vec<CountedRows>,
    /// Files that have been made from it, in this part or an earlier one.
    pub derived: Vec<PathBuf>,
    pub seconds: f64,
    /// The largest error of each invariant so far, as text, which keeps every bit and can be `NaN`.
    pub errors: Vec<String>,
    pub events: EventLog,
}

/// The contents of a checkpoint file.
pub(crate) struct Stored {
    pub saved: Saved,
    /// The integrator's part.
    pub checkpoint: Checkpoint,
}

/// JSON has no place for a path that is not Unicode.
fn as_text(path: &Path) -> PathBuf {
    path.to_string_lossy().into_owned().into()
}

impl Saved {
    /// For a run that has not begun, and whose ends are yet to be filled in.
    pub fn new(spec: Spec) -> Self {
        Self {
            derived: spec.outputs.derived.clone(),
            spec,
            end: String::new(),
            first_end: String::new(),
            stopped_by: None,
            rows: Vec::new(),
            seconds: 0.0,
            errors: Vec::new(),
            events: EventLog::default(),
        }
    }

    pub fn errors(&self) -> Vec<f64> {
        self.errors.iter().map(|error| error.parse().unwrap_or(f64::NAN)).collect()
    }

    pub fn set_errors(&mut self, errors: &[f64]) {
        self.errors = errors.iter().map(|error| format!("{error:e}")).collect();
    }

    /// Ceases to count rows that were in a file which is now begun anew, and says so.
    pub fn forget_lost_rows(&mut self, file: &Path) -> Option<Note> {
        let lost = self.rows.iter().position(|rows| rows.path == file)?;
        self.rows.remove(lost);
        Some(Note::warning(format!("{} was missing or not as the run left it, and gets only the rest", shown(file))))
    }

    /// Reads a checkpoint of any format.
    pub fn read(path: &Path) -> Result<Stored> {
        let refuse = |problem: String| Error::invalid(format!("{}: {problem}", path.display()));
        let checkpoint = Checkpoint::read(path).map_err(|error| refuse(error.to_string()))?;
        if checkpoint.note(KEY).is_none() {
            return format1::read(checkpoint, path).map_err(|error| refuse(error.to_string()));
        }
        let (mut stored, place) = (Self::of(checkpoint).map_err(refuse)?, resolved(path));
        stored.saved.rows.iter_mut().for_each(|rows| rows.path = resolved(&folder(&place).join(&rows.path)));
        Ok(stored)
    }

    /// What a checkpoint of today's format holds; or else, in words, why it cannot be read.
    pub fn of(checkpoint: Checkpoint) -> std::result::Result<Stored, String> {
        let saved = serde_json::from_str(checkpoint.note(KEY).unwrap_or_default()).map_err(|error| {
            format!("it describes its run in a way that this release does not know ({error}); use a newer one")
        })?;
        Ok(Stored { saved, checkpoint })
    }

    /// The whole checkpoint, from the integrator's part.
    pub fn added_to(mut self, mut checkpoint: Checkpoint) -> Result<Checkpoint> {
        let outputs = &mut self.spec.outputs;
        // These belong to one start of the run, and not to the run.
        (outputs.checkpoint, outputs.resume, outputs.to_standard_output) = (None, false, false);
        (outputs.output, outputs.derived) = (outputs.output.as_deref().map(as_text), Vec::new());
        checkpoint.set_note(KEY, &serde_json::to_string(&self).map_err(Error::invalid)?);
        Ok(checkpoint)
    }

    /// Writes it with the integrator's part, to a resolved path.
    pub fn write(&self, checkpoint: Checkpoint, path: &Path) -> Result {
        let mut stored = self.clone();
        stored.rows.iter_mut().for_each(|rows| rows.path = as_text(seen_from(path, &rows.path)));
        stored.derived = self.derived.iter().filter(|path| *path != Path::new("-")).map(|path| as_text(path)).collect();
        stored.added_to(checkpoint)?.write(path).map_err(|error| match error {
            methods::Error::File { source, .. } => Error::Write { path: shown(path).into(), source },
            other => other.into(),
        })
    }
}
