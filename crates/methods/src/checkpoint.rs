//! The checkpoint file. Its format is in `docs/files.md`.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt::Write as _;
use std::fs;
use std::io::{Read, Write};
use std::path::Path;

use fparith::Scalar;

use crate::Error;
use crate::archive::{Field, Snapshot};

const MAGIC: &str = "brouwer-checkpoint";
const VERSION: &str = "2";
/// They differ only in their notes.
const READABLE_VERSIONS: [&str; 2] = ["1", VERSION];
const MAX_BYTES: u64 = 2 << 30;

/// All evolving state of an [`Integrator`](crate::Integrator), as portable text with a checksum.
///
/// Equations are code and cannot be stored: build the integrator as before, then
/// [`restore`](crate::Integrator::restore) it. Notes can carry whatever that takes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Checkpoint {
    notes: BTreeMap<String, String>,
    /// Lines as `(section, rest)`.
    lines: Vec<(String, String)>,
}

fn damaged(reason: &str) -> Error {
    Error::Checkpoint(format!("{reason}; use an intact copy, or start the run again"))
}

impl Checkpoint {
    /// Stores any text under a key.
    pub fn set_note(&mut self, key: &str, text: &str) {
        self.notes.insert(key.into(), text.into());
    }

    /// The text stored under a key.
    pub fn note(&self, key: &str) -> Option<&str> {
        self.notes.get(key).map(String::as_str)
    }

    /// The contents of the file.
    pub fn to_text(&self) -> String {
        let mut text = format!("{MAGIC} {VERSION}\n");
        for (key, note) in &self.notes {
            let _ = writeln!(text, "note {} {}", escape(key).replace(' ', "\\s"), escape(note));
        }
        for (section, rest) in &self.lines {
            let _ = writeln!(text, "{section} {rest}");
        }
        let checksum = crc32fast::hash(text.as_bytes());
        text + &format!("crc32 {checksum:08x}\n")
    }

    /// Reads the contents of a file.
    ///
    /// # Errors
    /// It is no checkpoint, is truncated or altered, or comes from a newer release.
    pub fn from_text(text: &str) -> Result<Self, Error> {
        let mut lines = text.lines().map(|line| line.split_once(' ').unwrap_or((line, "")));
        let Some((MAGIC, version)) = lines.next() else {
            return Err(damaged("does not start like one: it is truncated, altered or another kind of file"));
        };
        // Copying as text between systems may change the ends of lines.
        let body: String = text.lines().take(text.lines().count() - 1).flat_map(|line| [line, "\n"]).collect();
        if lines.next_back() != Some(("crc32", &format!("{:08x}", crc32fast::hash(body.as_bytes())))) {
            return Err(damaged("is truncated or altered: its checksum is wrong"));
        }
        if !READABLE_VERSIONS.contains(&version) {
            return Err(Error::Checkpoint(format!("has format version {version}; open it with a newer release")));
        }
        let mut checkpoint = Self::default();
        for (section, rest) in lines {
            match (section, rest.split_once(' ')) {
                ("note", Some((key, note))) => checkpoint.set_note(&unescape(key), &unescape(note)),
                _ => checkpoint.push(section, rest.into()),
            }
        }
        Ok(checkpoint)
    }

    /// Writes the file atomically, and waits until it is on the disk. If anything fails, an older file at `path` stays whole.
    ///
    /// # Errors
    /// The file cannot be written, or `path` is something else than a file.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        // Through a link, to the file itself.
        let path = &fs::canonicalize(&path).unwrap_or_else(|_| path.as_ref().into());
        let mut partial = path.as_os_str().to_owned();
        partial.push(".partial");
        let write = || {
            if fs::metadata(path).is_ok_and(|found| !found.is_file()) {
                return Err(std::io::Error::other("it is not a regular file"));
            }
            let mut file = fs::File::create(&partial)?;
            file.write_all(self.to_text().as_bytes())?;
            file.sync_all()?;
            fs::rename(&partial, path)?;
            sync_folder(path);
            Ok(())
        };
        write().map_err(|source| {
            let _ = fs::remove_file(&partial);
            Error::File { path: path.clone(), source }
        })
    }

    /// Reads a file of at most 2 GiB.
    ///
    /// # Errors
    /// As for [`Checkpoint::from_text`], or the file cannot be read.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let mut bytes = Vec::new();
        let mut read = || {
            let mut file = fs::File::open(&path)?;
            // A look at the start spares reading a large file of another kind.
            Read::by_ref(&mut file).take(MAGIC.len() as u64).read_to_end(&mut bytes)?;
            if bytes == MAGIC.as_bytes() { file.take(MAX_BYTES).read_to_end(&mut bytes) } else { Ok(0) }
        };
        read().map_err(|source| Error::File { path: path.as_ref().into(), source })?;
        Self::from_text(&String::from_utf8_lossy(&bytes))
    }

    pub(crate) fn push(&mut self, section: &str, rest: String) {
        self.lines.push((section.into(), rest));
    }

    pub(crate) fn section(&self, name: &str) -> impl Iterator<Item = &str> {
        self.lines.iter().filter(move |(section, _)| section == name).map(|(_, rest)| rest.as_str())
    }

    pub(crate) fn push_snapshot<S: Scalar>(&mut self, section: &str, snapshot: &Snapshot<S>) {
        for field in snapshot {
            let mut line = field.name.to_string();
            line.extend(field.reals.iter().map(|x| format!(" {}", x.encode())));
            line.extend(field.words.iter().map(|word| format!(" #{word}")));
            self.push(section, line);
        }
    }

    pub(crate) fn snapshot<S: Scalar>(&self, section: &str) -> Option<Snapshot<S>> {
        let field = |line: &str| {
            let mut items = line.split(' ');
            let mut field = Field { name: items.next()?.to_string().into(), reals: Vec::new(), words: Vec::new() };
            for item in items {
                match item.strip_prefix('#') {
                    Some(word) => field.words.push(word.parse().ok()?),
                    None => field.reals.push(S::decode(item)?),
                }
            }
            Some(field)
        };
        self.section(section).map(field).collect()
    }
}

/// Puts a file's new name on the disk, lest a power cut bring back the old file. Not every system can open or sync a
/// folder, and the file is whole either way.
fn sync_folder(file: &Path) {
    let folder = file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let _ = fs::File::open(folder).and_then(|folder| folder.sync_all());
}

fn escape(text: &str) -> Cow<'_, str> {
    if !text.contains(['\\', '\n', '\r']) {
        return text.into();
    }
    text.replace('\\', "\\b").replace('\n', "\\n").replace('\r', "\\r").into()
}

fn unescape(text: &str) -> String {
    text.replace("\\n", "\n").replace("\\r", "\r").replace("\\s", " ").replace("\\b", "\\")
}
