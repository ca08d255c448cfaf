//! Picks bodies out of a catalogue, by name or number.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use crate::Error;

/// The number of `(433) Eros` or `433 Eros (A898 PA)`; not the year of `2024 AB1`.
pub(super) fn asteroid_number(name: &str) -> Option<i64> {
    let name = name.trim();
    let (first, rest) = name.split_once(' ').unwrap_or((name, ""));
    if let Some(number) = first.strip_prefix('(').and_then(|first| first.strip_suffix(')')) {
        return number.parse().ok();
    }
    let is_provisional = rest.len() >= 2 && !rest.contains(['(', ' ']) && !rest.contains(char::is_lowercase);
    first.parse().ok().filter(|_| !is_provisional)
}

/// What a body with this full name may be called, in lower case: `1P/Halley` also `1p` and `halley`.
fn designations(name: &str) -> Vec<String> {
    let number = asteroid_number(name).map(|number| number.to_string());
    let mut all: Vec<&str> = [name].into_iter().chain(name.split(['(', ')'])).collect();
    let main = name.split('(').next().unwrap_or("").trim();
    all.extend(number.iter().flat_map(|number| [number.as_str(), main.strip_prefix(number.as_str()).unwrap_or("")]));
    all.extend(main.split_once('/').filter(|(prefix, _)| prefix.len() > 1).into_iter().flat_map(<[&str; 2]>::from));
    all.into_iter().map(plain).filter(|name| !name.is_empty()).collect()
}

fn plain(name: &str) -> String {
    name.split_whitespace().collect::<String>().to_lowercase()
}

/// Whether a body with this full name may be called so.
pub(crate) fn is_called(name: &str, called: &str) -> bool {
    designations(name).contains(&plain(called))
}

pub(crate) struct Selection {
    given: Vec<String>,
    /// With their places among those.
    names: BTreeMap<String, usize>,
    ranges: Vec<(RangeInclusive<i64>, usize)>,
    is_found: RefCell<Vec<bool>>,
}

impl Selection {
    pub fn new(given: &[String]) -> Self {
        let range = |text: &str| {
            let (first, last) = text.split_once("..").or(text.split_once('-'))?;
            Some(first.trim().parse().ok()?..=last.trim().parse().ok()?)
        };
        Self {
            given: given.into(),
            names: given.iter().enumerate().map(|(n, name)| (plain(name), n)).collect(),
            ranges: given.iter().enumerate().filter_map(|(n, text)| Some((range(text)?, n))).collect(),
            is_found: RefCell::new(vec![false; given.len()]),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.given.is_empty()
    }

    /// Whether it takes the body that has these names. One that is empty takes all.
    pub fn takes(&self, names: &[&str]) -> bool {
        let (mut is_found, mut is_taken) = (self.is_found.borrow_mut(), self.is_empty());
        for designation in names.iter().filter(|_| !self.is_empty()).flat_map(|name| designations(name)) {
            let in_range = |(range, _): &&(RangeInclusive<i64>, usize)| {
                designation.parse::<i64>().is_ok_and(|number| range.contains(&number))
            };
            for &n in
                self.names.get(&designation).into_iter().chain(self.ranges.iter().filter(in_range).map(|(_, n)| n))
            {
                (is_found[n], is_taken) = (true, true);
            }
        }
        is_taken
    }

    /// Refuses a name that no catalogue has had.
    pub fn check(&self) -> Result<(), Error> {
        let is_found = self.is_found.borrow();
        let is_missing = |&n: &usize| !is_found[n] && !is_found[self.names[&plain(&self.given[n])]];
        let problem = "no catalogue among the files has it; give a name, a number, or a range such as 1-100";
        (0..self.given.len())
            .find(is_missing)
            .map_or(Ok(()), |n| Err(Error::invalid(format!("--select {}", self.given[n]), problem)))
    }
}
