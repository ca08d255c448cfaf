//! Which checkpoint counts a file of rows.
//!
//! A hidden file beside the rows names it. That is only a hint, for a run that is about to overwrite them: the
//! checkpoint itself has the last word, and resuming does not need it.

use std::path::{Path, PathBuf};

use super::Saved;
use super::paths::{folder, hidden_beside, resolved, seen_from};

fn marker(rows: &Path) -> PathBuf {
    hidden_beside(rows, "checkpoint")
}

/// Both paths are resolved.
pub(super) fn set(rows: &Path, checkpoint: Option<&Path>) {
    // A folder that takes no new file must not keep a run from writing to an old one.
    let _ = match checkpoint {
        Some(checkpoint) => std::fs::write(marker(rows), seen_from(rows, checkpoint).to_string_lossy().as_bytes()),
        None => std::fs::remove_file(marker(rows)),
    };
}

/// The checkpoint that counts the rows at a resolved path, if one does.
pub(super) fn of(rows: &Path) -> Option<PathBuf> {
    let checkpoint = resolved(&folder(rows).join(std::fs::read_to_string(marker(rows)).ok()?));
    let counted = Saved::read(&checkpoint).ok()?.saved.rows;
    counted.iter().any(|counted| counted.path == rows && counted.is_start_of(rows)).then_some(checkpoint)
}
