//! The events of a run, in little more memory than their times take as text.

use serde::{Deserialize, Serialize};

/// Events past this many are only counted.
pub(crate) const MAX_LISTED: usize = 1_000_000;

/// An event that has fired.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Occurrence<'a> {
    /// Its name.
    pub name: &'a str,
    /// Its time, with every significant digit.
    pub t: &'a str,
    /// More about it, if it is one of bodies.
    pub meeting: Option<&'a Meeting>,
}

/// A collision, a close approach or an escape. Its numbers have every significant digit.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Meeting {
    /// `stop`, `merge`, `bounce`, `approach` or `escape`.
    pub kind: String,
    /// The heavier body and the lighter; or the one that escapes.
    pub bodies: Vec<String>,
    /// Between their centres, or from the barycentre.
    pub distance: String,
    /// Relative, likewise.
    pub speed: String,
    /// Its date, if the problem has an epoch.
    pub date: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct EventLog {
    names: Vec<String>,
    /// For each listed event, the number of its name.
    which: Vec<u32>,
    /// Their times, with a space after each.
    times: String,
    count: u64,
    /// One for each listed event, in a run of bodies.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    meetings: Vec<Meeting>,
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

    /// These are too many and too seldom alike to share their names.
    pub fn push_meeting(&mut self, name: String, t: &str, meeting: Meeting) {
        self.count += 1;
        if self.which.len() < MAX_LISTED {
            self.which.push(self.names.len() as u32);
            self.names.push(name);
            self.times.extend([t, " "]);
            self.meetings.push(meeting);
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Occurrence<'_>> {
        let all = self.which.iter().zip(self.times.split(' ')).enumerate();
        all.filter_map(|(n, (&number, t))| {
            Some(Occurrence { name: self.names.get(number as usize)?, t, meeting: self.meetings.get(n) })
        })
    }

    pub fn count(&self) -> u64 {
        self.count
    }
}
