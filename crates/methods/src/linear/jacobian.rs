//! The Jacobian, dense or sparse, with the mass matrix in the same layout.

use std::sync::Arc;

use fparith::{Real, Scalar};

use super::{LARGE, MAX_DENSE};
use crate::Error;
use crate::archive::Archive;
use crate::system::Equations;

/// Compressed columns, each with its rows in rising order.
pub(crate) struct Pattern {
    pub starts: Vec<usize>,
    pub rows: Vec<usize>,
}

impl Pattern {
    fn new(n: usize, mut entries: Vec<(usize, usize)>) -> Self {
        entries.sort_unstable_by_key(|&(i, j)| (j, i));
        entries.dedup();
        let starts = (0..=n).map(|column| entries.partition_point(|&(_, j)| j < column)).collect();
        Self { starts, rows: entries.iter().map(|&(i, _)| i).collect() }
    }

    fn column(&self, j: usize) -> &[usize] {
        &self.rows[self.starts[j]..self.starts[j + 1]]
    }

    /// Groups of columns that share no row, so that one evaluation gives all of a group. Greedy.
    fn groups(&self) -> Vec<Vec<usize>> {
        let n = self.starts.len() - 1;
        let mut groups: Vec<Vec<usize>> = Vec::new();
        let mut groups_in_row = vec![Vec::new(); n];
        let mut barred_for = Vec::new();
        for j in 0..n {
            self.column(j).iter().flat_map(|&i| &groups_in_row[i]).for_each(|&group: &usize| barred_for[group] = j);
            let group = barred_for.iter().position(|&column| column != j).unwrap_or_else(|| {
                groups.push(Vec::new());
                barred_for.push(j);
                groups.len() - 1
            });
            groups[group].push(j);
            self.column(j).iter().for_each(|&i| groups_in_row[i].push(group));
        }
        groups
    }
}

pub(crate) struct Jacobian<S: Scalar> {
    equations: Equations<S>,
    pattern: Option<Arc<Pattern>>,
    groups: Vec<Vec<usize>>,
    values: Vec<S>,
    mass: Vec<S>,
    /// Where it was evaluated, time last. That is all a checkpoint needs.
    point: Vec<S>,
    exists: bool,
    /// False after loading, until the values have been computed again.
    in_memory: bool,
    direction: Vec<S>,
    column: Vec<S>,
}

impl<S: Scalar> Jacobian<S> {
    /// Sparse if the system is large and has a pattern.
    pub fn new(equations: &Equations<S>) -> Result<Self, Error> {
        let n = equations.dimension;
        match &equations.sparsity {
            Some(entries) if cfg!(feature = "faer") && n >= LARGE && entries.len() < n * n / 8 => {
                let mass = equations.mass.iter().flat_map(|mass| mass.iter().map(|&(i, j, _)| (i, j)));
                let all = entries.iter().copied().chain(mass).chain((0..n).map(|i| (i, i)));
                Ok(Self::with_pattern(equations, Some(Pattern::new(n, all.collect()))))
            }
            _ => Self::dense(equations),
        }
    }

    pub fn dense(equations: &Equations<S>) -> Result<Self, Error> {
        if equations.dimension > MAX_DENSE {
            let remedy = "declare the sparsity and use a Radau or SDIRK method, with the feature `faer`";
            return Err(Error::invalid(
                "the system",
                format!("a dense Jacobian is limited to {MAX_DENSE} unknowns; {remedy}"),
            ));
        }
        Ok(Self::with_pattern(equations, None))
    }

    fn with_pattern(equations: &Equations<S>, pattern: Option<Pattern>) -> Self {
        let n = equations.dimension;
        let zeros = |len| vec![S::zero(); len];
        let stored = pattern.as_ref().map_or(n * n, |pattern| pattern.rows.len());
        let place = |i: usize, j: usize| match &pattern {
            Some(pattern) => pattern.starts[j] + pattern.column(j).partition_point(|&row| row < i),
            None => i * n + j,
        };
        let mut mass = zeros(stored);
        match &equations.mass {
            Some(entries) => entries.iter().for_each(|&(i, j, value)| mass[place(i, j)] += value),
            None => (0..n).for_each(|i| mass[place(i, i)] = Real::one()),
        }
        Self {
            equations: equations.clone(),
            groups: pattern.as_ref().map_or_else(|| (0..n).map(|j| vec![j]).collect(), Pattern::groups),
            pattern: pattern.map(Arc::new),
            values: zeros(stored),
            mass,
            point: zeros(n + 1),
            exists: false,
            in_memory: false,
            direction: zeros(n),
            column: zeros(n),
        }
    }

    pub fn evaluate(&mut self, t: S, y: &[S]) {
        self.point[..y.len()].copy_from_slice(y);
        self.point[y.len()] = t;
        (self.exists, self.in_memory) = (true, false);
        self.recall();
    }

    /// Computes the values if they are not in memory, and says whether it did.
    pub fn recall(&mut self) -> bool {
        if self.in_memory || !self.exists {
            return false;
        }
        self.in_memory = true;
        let n = self.dimension();
        let (y, t) = (&self.point[..n], self.point[n]);
        if let (Some(analytic), None) = (&self.equations.jacobian, &self.pattern) {
            self.values.fill(S::zero());
            analytic(t, y, &mut self.values);
            return true;
        }
        for group in &self.groups {
            group.iter().for_each(|&j| self.direction[j] = S::one());
            self.equations.directional(t, S::zero(), y, &self.direction, &mut self.column);
            // At the edge of a root's domain the slope is infinite. Newton's method does better with none.
            let slope = |i: usize| if self.column[i].is_finite() { self.column[i] } else { S::zero() };
            for &j in group {
                self.direction[j] = S::zero();
                match &self.pattern {
                    Some(pattern) => (pattern.starts[j]..pattern.starts[j + 1])
                        .for_each(|at| self.values[at] = slope(pattern.rows[at])),
                    None => (0..n).for_each(|i| self.values[i * n + j] = slope(i)),
                }
            }
        }
        true
    }

    pub fn exists(&self) -> bool {
        self.exists
    }

    pub fn is_at(&self, t: S, y: &[S]) -> bool {
        self.exists && self.point[y.len()] == t && self.point[..y.len()] == *y
    }

    pub fn forget(&mut self) {
        self.exists = false;
    }

    pub fn persist(&mut self, archive: &mut Archive<S>) {
        archive.flag("has_jacobian", &mut self.exists);
        archive.reals("jacobian_point", &mut self.point);
        self.in_memory &= !archive.is_loading();
    }

    pub fn dimension(&self) -> usize {
        self.equations.dimension
    }

    #[cfg(feature = "faer")]
    pub(super) fn pattern(&self) -> Option<&Arc<Pattern>> {
        self.pattern.as_ref()
    }

    pub fn values(&self) -> &[S] {
        &self.values
    }

    pub fn mass(&self) -> &[S] {
        &self.mass
    }
}
