//! The events of a run, in little more memory than their times take as text.

use serde::{Deserialize, Serialize};

/// Events past this many are only counted.
const MAX_LISTED: usize = 1_000_000;

/// An event that has fired.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Occurrence<'a> {
    /// Its name.
    pub name: &'a str,
    /// Its time, with every significant digit.
    pub t: &'a str,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct EventLog {
    names: Vec<String>,
    /// For each listed event, the number of its name.
    which: Vec<u32>,
    /// Their times, with a space after each.
    times: String,
    count: u64,
}

impl EventLog {
    pub fn push(&mut self, name: &str, t: &str) {
        self.count += 1;
        if self.which.len() == MAX_LISTED {
            return;
        }
        let number = self.names.iter().position(|known| known == name).unwrap_or_else(|| {
            self.names.push(name.into());
            self.names.len() - 1
        });
        self.which.push(number as u32);
        self.times.extend([t, " "]);
    }

    pub fn iter(&self) -> impl Iterator<Item = Occurrence<'_>> {
        let all = self.which.iter().zip(self.times.split(' '));
        all.filter_map(|(&number, t)| Some(Occurrence { name: self.names.get(number as usize)?, t }))
    }

    pub fn count(&self) -> u64 {
        self.count
    }
}
