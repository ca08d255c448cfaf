//! Generated files that are kept in the repository.

use std::fs;
use std::path::{Path, PathBuf};

use crate::Result;

/// A path relative to the top of the workspace.
pub fn path(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(relative)
}

pub fn read(relative: &str) -> Result<String> {
    let text = fs::read_to_string(path(relative)).map_err(|error| format!("cannot read {relative}: {error}"))?;
    Ok(text.replace("\r\n", "\n"))
}

/// Writes the file, or with `check` compares it.
pub fn update(relative: &str, text: &str, check: bool, task: &str) -> Result {
    if read(relative).is_ok_and(|committed| committed == text) {
        println!("{relative} is up to date");
    } else if check {
        return Err(format!("{relative} is stale; run `cargo xtask {task}`").into());
    } else {
        fs::write(path(relative), text).map_err(|error| format!("cannot write {relative}: {error}"))?;
        println!("wrote {relative}");
    }
    Ok(())
}
