//! What the names of the columns tell: bodies, derivatives, and families with indices.

use std::collections::HashMap;

use crate::Error;

const NAMES_LISTED: usize = 20;

pub(super) struct Columns {
    pub names: Vec<String>,
    numbers: HashMap<String, usize>,
}

/// The columns that differ only in their indices, as `u[1]`, `u[2]`, ... do.
pub(super) struct Family {
    /// With its primes.
    pub name: String,
    /// The indices and the column of each.
    pub members: Vec<(Vec<i32>, usize)>,
}

/// The family of a column, and its indices.
pub(super) fn indexed(name: &str) -> Option<(String, Vec<i32>)> {
    let (stem, rest) = name.split_once('[')?;
    let (indices, primes) = rest.split_once(']')?;
    Some((format!("{stem}{primes}"), indices.split(',').map(|index| index.parse().ok()).collect::<Option<_>>()?))
}

impl Columns {
    pub fn new(names: &[String]) -> Self {
        let numbers = names.iter().enumerate().rev().map(|(number, name)| (name.clone(), number)).collect();
        Self { names: names.to_vec(), numbers }
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.numbers.get(name).copied()
    }

    pub fn number(&self, name: &str) -> Result<usize, Error> {
        self.find(name).ok_or_else(|| {
            let more = if self.names.len() > NAMES_LISTED { ", ..." } else { "" };
            let listed = self.names[..self.names.len().min(NAMES_LISTED)].join(", ");
            Error::Invalid(format!("there is no column `{name}` to draw; there are {listed}{more}"))
        })
    }

    pub fn is_derivative(&self, column: usize) -> bool {
        self.names[column].strip_suffix('\'').is_some_and(|stem| self.find(stem).is_some())
    }

    /// The velocity or the momentum that goes with a column.
    pub fn partner(&self, column: usize) -> Option<usize> {
        let name = &self.names[column];
        let prefixed = ["p", "p_", "v", "v_"].map(|prefix| format!("{prefix}{name}"));
        let changed =
            [format!("{name}'"), name.replace('.', ".v"), name.replace("theta", "p"), name.replacen('q', "p", 1)];
        changed.iter().chain(&prefixed).find_map(|other| self.find(other).filter(|&other| other != column))
    }

    pub fn bodies(&self) -> impl Iterator<Item = &str> {
        self.names
            .iter()
            .filter_map(|name| name.strip_suffix(".x"))
            .filter(|body| self.find(&format!("{body}.y")).is_some())
    }

    /// Whether they begin as those of a point that moves in a plane, or in space.
    pub fn are_of_a_point(&self) -> bool {
        let mut plain =
            (0..self.names.len()).filter(|&column| !self.is_derivative(column)).map(|column| &self.names[column]);
        ["x", "y"]
            .iter()
            .all(|&name| plain.next().is_some_and(|next| next == name) && self.find(&format!("{name}'")).is_some())
    }

    /// In the order of their first members.
    pub fn families(&self) -> Vec<Family> {
        let (mut families, mut numbers) = (Vec::new(), HashMap::new());
        for (column, (name, indices)) in
            self.names.iter().enumerate().filter_map(|(column, name)| Some((column, indexed(name)?)))
        {
            let number = *numbers.entry((name.clone(), indices.len())).or_insert(families.len());
            families.extend((number == families.len()).then(|| Family { name, members: Vec::new() }));
            families[number].members.push((indices, column));
        }
        families
    }
}
