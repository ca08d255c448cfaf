//! Reads the files under `data/`: sections `[name]` of lines `key = numbers`, with `;` between rows.

use std::any::{Any, TypeId};
use std::collections::BTreeMap;
use std::sync::Mutex;

use fparith::Scalar;

use crate::Error;

/// Reads a decimal number or a fraction `p/q`.
pub(crate) fn number<S: Scalar>(text: &str) -> Result<S, Error> {
    Ok(match text.split_once('/') {
        Some((p, q)) => S::of(S::Wide::from_decimal(p)? / S::Wide::from_decimal(q)?),
        None => S::from_decimal(text)?,
    })
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Section(&'static str);

impl Section {
    /// The section from the first file that has it.
    pub fn find(files: &[&'static str], name: &str) -> Result<Self, Error> {
        let sections = || files.iter().flat_map(|file| file.split('[').skip(1)).filter_map(|text| text.split_once(']'));
        sections().find(|(title, _)| *title == name).map(|(_, body)| Self(body)).ok_or_else(|| {
            let mut titles: Vec<&str> = sections().map(|(title, _)| title).collect();
            titles.sort_by_key(|title| (title.len(), *title));
            titles.dedup();
            Error::Unknown { name: name.into(), available: titles.join(", ") }
        })
    }

    pub fn text(self, key: &str) -> Option<&'static str> {
        self.0.lines().find_map(|line| Some(line.strip_prefix(key)?.strip_prefix(" =")?.trim()))
    }

    pub fn integer(self, key: &str) -> Option<u32> {
        self.text(key)?.parse().ok()
    }

    /// No rows if the key is absent.
    pub fn rows<S: Scalar>(self, key: &str) -> Result<Vec<Vec<S>>, Error> {
        // Reading a table takes longer than many a run.
        type Read = BTreeMap<(TypeId, usize, String), Box<dyn Any + Send>>;
        static READ: Mutex<Read> = Mutex::new(BTreeMap::new());
        // It never waits: in a forked process, the thread that has the lock may be gone.
        let read = || READ.try_lock().ok();
        let name = (TypeId::of::<S>(), self.0.as_ptr().addr(), key.to_owned());
        if let Some(rows) = read().and_then(|read| read.get(&name)?.downcast_ref::<Vec<Vec<S>>>().cloned()) {
            return Ok(rows);
        }
        let rows = self.text(key).into_iter().flat_map(|text| text.split(';'));
        let rows: Vec<Vec<S>> =
            rows.map(|row| row.split_whitespace().map(number).collect()).collect::<Result<_, _>>()?;
        if let Some(mut read) = read() {
            read.insert(name, Box::new(rows.clone()));
        }
        Ok(rows)
    }

    pub fn row<S: Scalar>(self, key: &str) -> Result<Vec<S>, Error> {
        Ok(self.rows(key)?.pop().unwrap_or_default())
    }
}
