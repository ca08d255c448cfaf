//! Moves files out of a run's way, to `NAME.1`, `NAME.2`, ..., and tells the checkpoints that count them.

use std::collections::BTreeSet;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::lock::Lock;
use super::paths::{has_content, shown, with_suffix};
use super::rows::CountedRows;
use super::{Saved, Stored, owner};
use crate::{Error, Note, Result};

fn is_checkpoint(path: &Path) -> bool {
    const START: &[u8] = b"brouwer-checkpoint ";
    let mut start = [0; START.len()];
    std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok() && start == START
}

/// Files that are about to be written. All paths are resolved.
pub(super) struct Clearing<'a> {
    /// The run's own checkpoint, which it has locked; and whether it goes on from that.
    own: Option<&'a Path>,
    is_resumed: bool,
    in_the_way: Vec<PathBuf>,
}

/// Files that have been moved aside, all with the same number.
pub(super) struct Moves {
    paths: Vec<PathBuf>,
    number: u64,
}

impl Moves {
    pub fn new_place(&self, path: &Path) -> Option<PathBuf> {
        self.paths.iter().any(|moved| moved == path).then(|| with_suffix(path, &self.number.to_string()))
    }

    /// Corrects a checkpoint's list of its rows.
    pub fn follow(&self, rows: &mut [CountedRows]) {
        for counted in rows {
            if let Some(place) = self.new_place(&counted.path).filter(|place| counted.is_start_of(place)) {
                counted.path = place;
            }
        }
    }
}

impl<'a> Clearing<'a> {
    pub fn new(own: Option<&'a Path>, is_resumed: bool) -> Self {
        Self { own, is_resumed, in_the_way: Vec::new() }
    }

    /// Moves whatever is there.
    pub fn add(&mut self, path: &Path) {
        self.in_the_way.extend(has_content(path).then(|| path.into()));
    }

    /// Moves only a checkpoint, or rows that another checkpoint counts.
    pub fn add_if_precious(&mut self, path: &Path) {
        if has_content(path) && (is_checkpoint(path) || self.other_owner(path).is_some()) {
            self.add(path);
        }
    }

    fn other_owner(&self, rows: &Path) -> Option<PathBuf> {
        owner::of(rows).filter(|owner| !(self.is_resumed && Some(owner.as_path()) == self.own))
    }

    pub fn carry_out(self, notes: &mut Vec<Note>) -> Result<Moves> {
        let concerned = |path: &PathBuf| if is_checkpoint(path) { Some(path.clone()) } else { self.other_owner(path) };
        let checkpoints: BTreeSet<PathBuf> = self.in_the_way.iter().filter_map(concerned).collect();
        let others = checkpoints.iter().filter(|path| Some(path.as_path()) != self.own);
        let _locks = others.map(|path| Lock::take(path)).collect::<Result<Vec<_>>>()?;
        // One that cannot be read is moved as it is.
        let stored: Vec<(&PathBuf, Stored)> =
            checkpoints.iter().filter_map(|path| Some((path, Saved::read(path).ok()?))).collect();

        let is_free = |path: &PathBuf, number: u64| with_suffix(path, &number.to_string()).symlink_metadata().is_err();
        let number = (1..).find(|&number| self.in_the_way.iter().all(|path| is_free(path, number))).unwrap_or(0);
        let moves = Moves { paths: self.in_the_way, number };
        for path in &moves.paths {
            let place = with_suffix(path, &number.to_string());
            std::fs::rename(path, &place).map_err(Error::writing(&place))?;
            owner::set(path, None);
            notes.push(Note::remark(format!("the earlier {} is kept as {}", shown(path), shown(&place))));
        }
        for (path, Stored { mut saved, checkpoint }) in stored {
            let place = moves.new_place(path).unwrap_or(path.clone());
            moves.follow(&mut saved.rows);
            saved.write(checkpoint, &place)?;
            saved
                .rows
                .iter()
                .filter(|rows| has_content(&rows.path))
                .for_each(|rows| owner::set(&rows.path, Some(&place)));
            let flag = if Some(path.as_path()) == self.own { ", or give --resume next time" } else { "" };
            notes.push(Note::remark(format!(
                "to go on with the earlier run, use `brouwer resume {}`{flag}",
                shown(&place)
            )));
        }
        Ok(moves)
    }
}
