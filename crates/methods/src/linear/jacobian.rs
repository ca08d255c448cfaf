//! The Jacobian, dense or sparse, with the mass matrix in the same layout.

use std::sync::Arc;

use fparith::{LANES, Lanes, Real, Scalar, Scratch};

use super::lane_lu::Bits;
use super::{LARGE, MAX_DENSE};
use crate::Error;
use crate::archive::Archive;
use crate::system::{Equations, Use};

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

    /// Where the entry `(i, j)` is stored.
    fn place(&self, i: usize, j: usize) -> usize {
        self.starts[j] + self.column(j).partition_point(|&row| row < i)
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

/// A row with more entries than this would take as many evaluations for each Jacobian.
const LONG_ROW: usize = 200;

/// For each equation, whether it is a long sum that no other equation reads, such as a running total. Newton's method
/// does without such a row: the sum then settles one iteration after the rest.
fn totals(n: usize, entries: &[(usize, usize)]) -> Vec<bool> {
    let (mut lengths, mut is_read) = (vec![0; n], vec![false; n]);
    entries.iter().for_each(|&(i, _)| lengths[i] += 1);
    entries.iter().filter(|&&(i, j)| i != j && lengths[i] <= LONG_ROW).for_each(|&(_, j)| is_read[j] = true);
    (0..n).map(|i| lengths[i] > LONG_ROW && !is_read[i]).collect()
}

/// Writes the columns of a `group`, whose sum has this `slope` in each row.
fn fill<S: Scalar>(values: &mut [S], pattern: Option<&Pattern>, n: usize, group: &[usize], slope: impl Fn(usize) -> S) {
    // At the edge of a root's domain the slope is infinite. Newton's method does better with none.
    let slope = |i: usize| Some(slope(i)).filter(|slope| slope.is_finite()).unwrap_or(S::zero());
    for &j in group {
        match pattern {
            Some(pattern) => {
                (pattern.starts[j]..pattern.starts[j + 1]).for_each(|at| values[at] = slope(pattern.rows[at]))
            }
            None => (0..n).for_each(|i| values[i * n + j] = slope(i)),
        }
    }
}

pub(crate) struct Jacobian<S: Scalar> {
    equations: Equations<S>,
    pattern: Option<Arc<Pattern>>,
    groups: Vec<Vec<usize>>,
    values: Vec<S>,
    mass: Vec<S>,
    /// Room for the user's Jacobian of a sparse system, which comes as a dense one.
    supplied: Vec<S>,
    /// For a small system, the size of the terms in each row of `M y` and of `J y`.
    row_terms: Vec<[f64; 2]>,
    /// For one of fewer than 64 unknowns: the columns of each row in which `M` or `J` is not zero, or the diagonal is.
    nonzeros: Vec<u64>,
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
                let is_total = totals(n, entries);
                let kept = entries.iter().copied().filter(|&(i, _)| !is_total[i]);
                let pattern = Pattern::new(n, kept.chain(mass).chain((0..n).map(|i| (i, i))).collect());
                Ok(Self::with_pattern(equations, Some(pattern), &is_total))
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
        Ok(Self::with_pattern(equations, None, &[]))
    }

    fn with_pattern(equations: &Equations<S>, pattern: Option<Pattern>, is_total: &[bool]) -> Self {
        let n = equations.dimension;
        equations.prepare(Use::Tangents);
        let zeros = |len| vec![S::zero(); len];
        let stored = pattern.as_ref().map_or(n * n, |pattern| pattern.rows.len());
        let place = |i: usize, j: usize| match &pattern {
            Some(pattern) => pattern.place(i, j),
            None => i * n + j,
        };
        let mut mass = zeros(stored);
        match &equations.mass {
            Some(entries) => entries.iter().for_each(|&(i, j, value)| mass[place(i, j)] += value),
            None => (0..n).for_each(|i| mass[place(i, i)] = Real::one()),
        }
        let mut groups = pattern.as_ref().map_or_else(|| (0..n).map(|j| vec![j]).collect(), Pattern::groups);
        // A total's own entry would be mixed up with those that were left out.
        groups.iter_mut().for_each(|group| group.retain(|&j| is_total.get(j) != Some(&true)));
        groups.extend((0..is_total.len()).filter(|&j| is_total[j]).map(|j| vec![j]));
        Self {
            equations: equations.clone(),
            groups,
            supplied: Vec::new(),
            row_terms: vec![[0.0; 2]; if n < LARGE || !cfg!(feature = "faer") { n } else { 0 }],
            nonzeros: vec![0; if n < LARGE { n } else { 0 }],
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
        match (&self.equations.jacobian, &self.pattern) {
            (Some(analytic), None) => {
                self.values.fill(S::zero());
                analytic(t, y, &mut self.values);
            }
            (Some(analytic), Some(pattern)) if n <= MAX_DENSE => {
                self.supplied.resize(n * n, S::zero());
                analytic(t, y, &mut self.supplied);
                for (j, &i) in (0..n).flat_map(|j| pattern.column(j).iter().map(move |i| (j, i))) {
                    self.values[pattern.place(i, j)] = std::mem::replace(&mut self.supplied[i * n + j], S::zero());
                }
            }
            _ => self.differentiate(),
        }
        self.measure_rows();
        true
    }

    fn measure_rows(&mut self) {
        let n = self.dimension();
        for (i, sizes) in self.row_terms.iter_mut().enumerate() {
            let rows = [&self.mass[i * n..][..n], &self.values[i * n..][..n]];
            let terms = |row: &[S], j: usize| (row[j] * self.point[j]).to_f64().abs();
            let Some(nonzeros) = self.nonzeros.get_mut(i) else {
                *sizes = rows.map(|row| (0..n).map(|j| terms(row, j)).sum());
                continue;
            };
            let is_there = |(&mass, &slope): (&S, &S)| u64::from((mass != S::zero()) | (slope != S::zero()));
            *nonzeros = rows[0].iter().zip(rows[1]).rev().fold(0, |bits, pair| bits << 1 | is_there(pair)) | 1 << i;
            *sizes = Bits(*nonzeros)
                .fold([0.0; 2], |[mass, slope], j| [mass + terms(rows[0], j), slope + terms(rows[1], j)]);
        }
    }

    pub(super) fn nonzeros(&self) -> &[u64] {
        &self.nonzeros
    }

    /// The size of the terms in each row of `(shift M - J) y`, for a small system.
    pub(super) fn row_sizes(&self, shift: f64, sizes: &mut [f64]) {
        sizes.iter_mut().zip(&self.row_terms).for_each(|(size, [mass, slope])| *size = shift * mass + slope);
    }

    pub fn diagonal(&self, k: usize) -> S {
        self.values[self.pattern.as_ref().map_or(k * self.dimension() + k, |pattern| pattern.place(k, k))]
    }

    fn differentiate(&mut self) {
        let Self { equations, groups, pattern, values, point, direction, column, .. } = self;
        let (n, pattern) = (equations.dimension, pattern.as_deref());
        let (y, t, has_code) = (&point[..n], point[n], equations.code.is_some());
        let mut room = Scratch::<Lanes<S>>::new(if has_code { 2 * n } else { 0 });
        let (directions, columns) = room.split_at_mut(if has_code { n } else { 0 });
        for batch in groups.chunks(LANES) {
            if has_code {
                directions.fill(Lanes::zero());
                for (lane, group) in batch.iter().enumerate() {
                    group.iter().for_each(|&j| directions[j] = Lanes::from_fn(|i| S::of(f64::from(i == lane))));
                }
            }
            let has_batch = has_code && equations.tangents(t, y, directions, columns, batch.len());
            for (lane, group) in batch.iter().enumerate() {
                if has_batch {
                    fill(values, pattern, n, group, |i| columns[i].lane(lane));
                } else {
                    group.iter().for_each(|&j| direction[j] = S::one());
                    equations.directional(t, S::zero(), y, direction, column);
                    group.iter().for_each(|&j| direction[j] = S::zero());
                    fill(values, pattern, n, group, |i| column[i]);
                }
            }
        }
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
