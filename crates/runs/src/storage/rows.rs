//! The file of rows, and how a checkpoint knows it again.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::paths::{folder, is_standard_output, shown};
use crate::{Error, Note, Result};

/// A checkpoint knows a file by the length, and by the checksum of so many bytes at the end.
const TAIL: u64 = 4096;
const BUFFER: usize = 1 << 16;

/// The part of a file that a checkpoint counts.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct CountedRows {
    pub path: PathBuf,
    pub bytes: u64,
    pub crc32: u32,
    /// The time up to which the run has written to it.
    pub until: Option<String>,
}

fn checksum(path: &Path, bytes: u64) -> io::Result<u32> {
    let (mut file, mut tail) = (File::open(path)?, vec![0; bytes.min(TAIL) as usize]);
    file.seek(SeekFrom::Start(bytes - tail.len() as u64))?;
    file.read_exact(&mut tail)?;
    Ok(crc32fast::hash(&tail))
}

impl CountedRows {
    /// Whether a file starts with these rows.
    pub fn is_start_of(&self, path: &Path) -> bool {
        path.is_file() && checksum(path, self.bytes).is_ok_and(|found| found == self.crc32)
    }

    /// A note, if rows from the time `now` on would not follow straight on these.
    pub fn gap_before(&self, now: &str, file: &Path) -> Option<Note> {
        let until = self.until.as_deref().filter(|until| *until != now)?;
        Some(Note::remark(format!("{} lacks the rows from t = {until} to {now}, which went elsewhere", shown(file))))
    }
}

enum Sink {
    StandardOutput(io::Stdout),
    File(File),
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::StandardOutput(out) => out.write(bytes),
            Self::File(file) => file.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        if let Self::StandardOutput(out) = self { out.flush() } else { Ok(()) }
    }
}

pub(crate) struct RowsFile {
    path: PathBuf,
    writer: BufWriter<Sink>,
    /// Whether a row has been lost, after which the file must never be counted again.
    is_broken: bool,
    /// Whether the file's name is known to be on the disk.
    is_entered: bool,
}

fn refusal(path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |error| Error::invalid(format!("cannot write {}: {error}", shown(path)))
}

impl RowsFile {
    fn new(path: &Path, sink: Sink) -> Self {
        Self { path: path.into(), writer: BufWriter::with_capacity(BUFFER, sink), is_broken: false, is_entered: false }
    }

    /// Starts a file, or standard output.
    pub(super) fn create(path: &Path, header: &str) -> Result<Self> {
        let sink = match is_standard_output(path) {
            true => Sink::StandardOutput(io::stdout()),
            false => Sink::File(File::create(path).map_err(refusal(path))?),
        };
        let mut rows = Self::new(path, sink);
        rows.write(header)?;
        Ok(rows)
    }

    /// Goes on after the first `bytes` of a file, and drops what lies beyond them. If the file has been `moved` aside
    /// for another checkpoint's sake, they are copied back.
    pub(super) fn go_on(path: &Path, bytes: u64, moved: Option<PathBuf>) -> Result<Self> {
        let open = || {
            // Not for appending: Windows lets no such handle cut a file.
            let mut file = File::options().write(true).create(true).truncate(false).open(path)?;
            if let Some(moved) = moved {
                io::copy(&mut File::open(moved)?.take(bytes), &mut file)?;
            }
            file.set_len(bytes)?;
            file.seek(SeekFrom::End(0))?;
            Ok(file)
        };
        Ok(Self::new(path, Sink::File(open().map_err(refusal(path))?)))
    }

    fn checked(&mut self, work: impl FnOnce(&mut BufWriter<Sink>) -> io::Result<()>) -> Result {
        let outcome = match self.is_broken {
            true => Err(io::Error::other("an earlier row was lost; resume from the checkpoint, or start again")),
            false => work(&mut self.writer),
        };
        self.is_broken = outcome.is_err();
        outcome.map_err(|source| Error::Write { path: shown(&self.path).into(), source })
    }

    pub fn write(&mut self, line: &str) -> Result {
        self.checked(|writer| writeln!(writer, "{line}"))
    }

    pub(super) fn flush(&mut self) -> Result {
        self.checked(Write::flush)
    }

    /// Puts the rows that are flushed on the disk, so that a checkpoint can count them. `None` if this is no regular
    /// file.
    pub(super) fn secure(&mut self, now: &str) -> Result<Option<CountedRows>> {
        let Sink::File(file) = self.writer.get_mut() else { return Ok(None) };
        let mut secure = || {
            if !file.metadata()?.is_file() {
                return Ok(None);
            }
            file.sync_data()?;
            if !std::mem::replace(&mut self.is_entered, true) {
                // Not every system can open or sync a folder.
                let _ = File::open(folder(&self.path)).and_then(|folder| folder.sync_all());
            }
            let bytes = file.stream_position()?;
            let crc32 = checksum(&self.path, bytes)?;
            Ok(Some(CountedRows { path: self.path.clone(), bytes, crc32, until: Some(now.into()) }))
        };
        secure().map_err(Error::writing(&self.path))
    }
}
