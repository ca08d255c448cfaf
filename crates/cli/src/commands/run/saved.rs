//! What the command adds to the library's checkpoint, to make it self-contained. See `docs/files.md`.

use std::path::{Path, PathBuf};

use methods::Checkpoint;
use serde_json::{Value, json};

use super::trajectory::Extent;
use crate::failure::{Failure, Result};

const KEY: &str = "command";

/// Numbers are in their exact encoding.
#[derive(Clone, Default)]
pub struct Saved {
    pub arguments: Vec<String>,
    /// The paths and texts of the input files.
    pub files: Vec<(String, String)>,
    pub end: String,
    /// The end that the run was started with, from which its steps may have been worked out.
    pub first_end: String,
    pub output: Option<(PathBuf, Extent)>,
    pub seconds: f64,
    /// The largest error of each invariant so far.
    pub errors: Vec<f64>,
    /// The name and decimal time of each event so far.
    pub events: Vec<(String, String)>,
}

impl Saved {
    /// `path` is that of the checkpoint: an output beside it is found again if their folder is moved.
    pub fn write_to(&self, checkpoint: &mut Checkpoint, path: &Path) {
        let output = self.output.as_ref().map(|(output, extent)| {
            json!({"path": output.strip_prefix(folder(path)).unwrap_or(output).to_string_lossy(), "bytes": extent.bytes, "crc32": extent.checksum})
        });
        let errors: Vec<String> = self.errors.iter().map(|error| format!("{error:e}")).collect();
        let Self { arguments, files, end, first_end, seconds, events, .. } = self;
        let note = json!({
            "arguments": arguments, "files": files, "end": end, "first_end": first_end, "output": output,
            "seconds": seconds, "errors": errors, "events": events,
        });
        checkpoint.set_note(KEY, &note.to_string());
    }

    pub fn read_from(checkpoint: &Checkpoint, path: &Path) -> Result<Self> {
        let read = || {
            let note: Value = serde_json::from_str(checkpoint.note(KEY)?).ok()?;
            let text = |value: &Value| value.as_str().map(String::from);
            let pairs = |key: &str| {
                note[key].as_array()?.iter().map(|pair| text(&pair[0]).zip(text(&pair[1]))).collect::<Option<Vec<_>>>()
            };
            let output = &note["output"];
            let extent = || {
                Some(Extent { bytes: output["bytes"].as_u64()?, checksum: output["crc32"].as_u64()?.try_into().ok()? })
            };
            Some(Self {
                arguments: note["arguments"].as_array()?.iter().map(text).collect::<Option<_>>()?,
                files: pairs("files")?,
                end: text(&note["end"])?,
                first_end: text(&note["first_end"])?,
                output: if output.is_null() {
                    None
                } else {
                    Some((folder(path).join(output["path"].as_str()?), extent()?))
                },
                seconds: note["seconds"].as_f64()?,
                errors: note["errors"]
                    .as_array()?
                    .iter()
                    .map(|error| error.as_str()?.parse().ok())
                    .collect::<Option<_>>()?,
                events: pairs("events")?,
            })
        };
        read().ok_or_else(|| {
            Failure::input(format!(
                "{} was not written by `brouwer run`; restore it in the program that wrote it",
                path.display()
            ))
        })
    }
}

fn folder(path: &Path) -> PathBuf {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
        .canonicalize()
        .unwrap_or_default()
}
