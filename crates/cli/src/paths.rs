//! Keeps output from destroying input.

use std::path::{Path, PathBuf};

use crate::failure::{Failure, Result};

pub fn is_standard_output(path: &Path) -> bool {
    path == Path::new("-")
}

/// The path with its folder resolved, whether or not the file exists.
fn resolved(path: &Path) -> Option<PathBuf> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    Some(folder.canonicalize().ok().filter(|folder| folder.is_dir())?.join(path.file_name()?))
}

/// Refuses, before any work is done, an output that cannot be written or is an input or another output.
pub fn check_outputs<'a>(
    inputs: impl IntoIterator<Item = &'a Path>,
    outputs: impl IntoIterator<Item = &'a Path>,
) -> Result {
    let mut taken: Vec<(&Path, &str)> = inputs.into_iter().map(|input| (input, "an input file")).collect();
    for output in outputs.into_iter().filter(|output| !is_standard_output(output)) {
        let Some(place) = resolved(output).filter(|place| !place.is_dir()) else {
            return Err(Failure::input(format!(
                "cannot write {}: it is a folder, or its folder does not exist",
                output.display()
            )));
        };
        // Only regular files are compared: opening a pipe would block, and a device can take several outputs.
        let is_same = |other: &Path| match output.exists() {
            true => output.is_file() && other.is_file() && same_file::is_same_file(other, output).unwrap_or(false),
            false => resolved(other).is_some_and(|other| other == place),
        };
        if let Some((_, role)) = taken.iter().find(|(other, _)| is_same(other)) {
            return Err(Failure::input(format!(
                "{} is {role}, and would be overwritten; choose another name",
                output.display()
            )));
        }
        taken.push((output, "already an output"));
    }
    Ok(())
}

/// Writes a whole file, or `-`.
pub fn write(path: &Path, text: &str) -> Result {
    if is_standard_output(path) {
        return crate::console::say(text.trim_end());
    }
    std::fs::write(path, text).map_err(|error| Failure::writing(path.display(), error))
}
