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

/// What `read` gives for a `key` of the text at this `address`. To read a table takes longer than many a run.
pub(crate) fn remembered<T: Clone + Send + 'static>(
    address: usize,
    key: &str,
    read: impl FnOnce() -> Result<T, Error>,
) -> Result<T, Error> {
    type Known = BTreeMap<(TypeId, usize, String), Box<dyn Any + Send>>;
    static KNOWN: Mutex<Known> = Mutex::new(BTreeMap::new());
    // It never waits: in a forked process, the thread that has the lock may be gone.
    let known = || KNOWN.try_lock().ok();
    let name = (TypeId::of::<T>(), address, key.to_owned());
    if let Some(value) = known().and_then(|known| known.get(&name)?.downcast_ref::<T>().cloned()) {
        return Ok(value);
    }
    let value = read()?;
    if let Some(mut known) = known() {
        known.insert(name, Box::new(value.clone()));
    }
    Ok(value)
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
        remembered(self.0.as_ptr().addr(), key, || {
            let rows = self.text(key).into_iter().flat_map(|text| text.split(';'));
            rows.map(|row| row.split_whitespace().map(number).collect()).collect()
        })
    }

    pub fn row<S: Scalar>(self, key: &str) -> Result<Vec<S>, Error> {
        Ok(self.rows(key)?.pop().unwrap_or_default())
    }
}
