//! Tells files apart however their paths are spelled, and keeps output from destroying input.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

pub(super) fn is_standard_output(path: &Path) -> bool {
    path == Path::new("-")
}

/// Whether what is written there can be read again: it is a regular file, or will be one.
pub(super) fn is_storable(path: &Path) -> bool {
    !is_standard_output(path) && (path.is_file() || !path.exists())
}

pub(super) fn has_content(path: &Path) -> bool {
    path.metadata().is_ok_and(|found| found.is_file() && found.len() > 0)
}

pub(super) fn folder(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The absolute path with all links followed, whether or not the file exists.
pub(super) fn resolved(path: &Path) -> PathBuf {
    let mut path = path.to_path_buf();
    for _ in 0..MAX_LINKS {
        let Ok(target) = path.read_link() else { break };
        path = folder(&path).join(target);
    }
    let in_folder = || Some(folder(&path).canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_folder).unwrap_or(path.clone())
}

/// Only regular files are opened to compare them: opening a pipe would block, and a device can take several outputs.
pub(super) fn is_same_file(a: &Path, b: &Path) -> bool {
    match a.exists() {
        true => a.is_file() && b.is_file() && same_file::is_same_file(a, b).unwrap_or(false),
        false => resolved(a) == resolved(b),
    }
}

/// `a.csv.SUFFIX` for `a.csv`.
pub(super) fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(format!(".{suffix}"));
    name.into()
}

/// `.a.csv.SUFFIX` for `a.csv`.
pub(super) fn hidden_beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = OsString::from(".");
    name.push(path.file_name().unwrap_or_default());
    with_suffix(&path.with_file_name(name), suffix)
}

/// A resolved path as seen from the folder of `file`, if it lies in it; so that the two can be moved together.
pub(super) fn seen_from<'a>(file: &Path, path: &'a Path) -> &'a Path {
    path.strip_prefix(folder(file)).unwrap_or(path)
}

/// A resolved path as the user would type it.
pub(super) fn shown(path: &Path) -> String {
    let here = Path::new(".").canonicalize().unwrap_or_default();
    path.strip_prefix(here).unwrap_or(path).display().to_string()
}

/// Refuses, before any work is done, an output that cannot be written, or is an input or another output. `-` is
/// standard output.
///
/// # Errors
/// There is such an output.
pub fn check_outputs<'a>(
    inputs: impl IntoIterator<Item = &'a Path>,
    outputs: impl IntoIterator<Item = &'a Path>,
) -> Result {
    let (inputs, mut earlier): (Vec<&Path>, Vec<&Path>) = (inputs.into_iter().collect(), Vec::new());
    for output in outputs.into_iter().filter(|output| !is_standard_output(output)) {
        let is_among = |others: &[&Path]| others.iter().any(|other| is_same_file(output, other));
        let problem = if output.is_dir() || output.file_name().is_none() || !folder(output).is_dir() {
            format!("cannot write {}: it is a folder, or its folder does not exist", output.display())
        } else if is_among(&inputs) {
            format!("{} is an input file, and would be overwritten; choose another name", output.display())
        } else if is_among(&earlier) {
            format!("{} is already an output, and would be overwritten; choose another name", output.display())
        } else {
            earlier.push(output);
            continue;
        };
        return Err(Error::invalid(problem));
    }
    Ok(())
}
