//! Gaussian elimination on sparse rows of formulas.

use std::collections::{BTreeMap, BTreeSet};

use super::{Builder, Row, Solution};
use crate::error::Fault;
use crate::graph::{Graph, Id};

/// A constant that has fallen to this share of its terms has cancelled.
const CANCELLED: f64 = 1e-13;
/// A pivot that varies gives way to a coefficient whose square is so many times its own.
const SQUARED_THRESHOLD: i64 = 100;

struct Elimination<'a> {
    builder: Builder<'a>,
    rows: Vec<Row>,
    /// For each rate that is left, the rows that have it and are no pivot's.
    columns: BTreeMap<usize, BTreeSet<usize>>,
}

/// The rates, and the algebraic equations that are left over. `None` if some rate is not determined.
pub(super) fn eliminate(graph: &mut Graph, rows: Vec<Row>) -> Result<Option<Solution>, Fault> {
    let mut columns = BTreeMap::<usize, BTreeSet<usize>>::new();
    for (number, row) in rows.iter().enumerate() {
        row.coefficients.keys().for_each(|&k| _ = columns.entry(k).or_default().insert(number));
    }
    let mut work = Elimination { builder: Builder { graph, place: rows[0].place }, rows, columns };
    if let Some(solution) = work.by_cramer() {
        return Ok(Some(solution));
    }
    let mut pivots = Vec::new();
    while let Some((k, candidates)) = work.columns.pop_first() {
        let Some(pivot) = work.pivot(k, &candidates)? else { return Ok(None) };
        for column in work.rows[pivot].coefficients.keys() {
            work.columns.get_mut(column).map(|rows| rows.remove(&pivot));
        }
        candidates.iter().filter(|&&other| other != pivot).try_for_each(|&other| work.clear(k, pivot, other))?;
        pivots.push((k, pivot));
    }
    let mut solution = Solution::default();
    for (k, pivot) in pivots.into_iter().rev() {
        let rate = work.rows[pivot].solve_for(work.builder.graph, k, &solution.rates);
        solution.rates.insert(k, rate);
    }
    solution.rows.extend(work.rows.into_iter().filter(|row| row.coefficients.is_empty()));
    Ok(Some(solution))
}

impl Elimination<'_> {
    fn coefficient(&mut self, row: usize, k: usize) -> Id {
        self.rows[row].coefficients.get(&k).copied().unwrap_or_else(|| self.builder.whole(0))
    }

    /// For two equations whose coefficients vary. It divides only by the determinant, so it needs no pivot.
    fn by_cramer(&mut self) -> Option<Solution> {
        let [first, second] = <[usize; 2]>::try_from(self.columns.keys().copied().collect::<Vec<_>>()).ok()?;
        let rests = <[Id; 2]>::try_from(self.rows.iter().map(|row| row.rest).collect::<Vec<_>>()).ok()?;
        let [left, right] = [first, second].map(|k| [0, 1].map(|row| self.coefficient(row, k)));
        let builder = &mut self.builder;
        let mut cross = |a: [Id; 2], b: [Id; 2]| {
            let (ahead, back) = (builder.times(a[0], b[1]), builder.times(a[1], b[0]));
            builder.minus(ahead, back)
        };
        let (determinant, numerators) = (cross(left, right), [cross(right, rests), cross(rests, left)]);
        if builder.graph.nature(determinant).is_constant() {
            return None;
        }
        let rates = numerators.map(|numerator| builder.over(numerator, determinant));
        Some(Solution { rates: [first, second].into_iter().zip(rates).collect(), rows: Vec::new() })
    }

    /// The row that is to give the rate of unknown `k`.
    fn pivot(&mut self, k: usize, candidates: &BTreeSet<usize>) -> Result<Option<usize>, Fault> {
        let size = |row: usize| self.builder.graph.value(self.rows[row].coefficients[&k]).map(f64::abs);
        let constants = candidates.iter().filter_map(|&row| Some((row, size(row)?)));
        let largest = constants.reduce(|best, next| if next.1 > best.1 { next } else { best }).map(|(row, _)| row);
        // A Lagrangian's own rows need no pivoting, as long as its kinetic energy is positive.
        let own = candidates.iter().copied().find(|&row| self.rows[row].own == Some(k));
        if let Some(pivot) = own.or(largest) {
            return Ok(Some(pivot));
        }
        let Some(&pivot) = candidates.first() else { return Ok(None) };
        candidates.iter().skip(1).try_for_each(|&other| self.swap_if_small(k, pivot, other))?;
        Ok(Some(pivot))
    }

    /// Lets two rows change places during the run, wherever the coefficient of `pivot` comes near zero.
    fn swap_if_small(&mut self, k: usize, pivot: usize, other: usize) -> Result<(), Fault> {
        let [own, rival] = [pivot, other].map(|row| {
            let coefficient = self.coefficient(row, k);
            self.builder.times(coefficient, coefficient)
        });
        let threshold = self.builder.whole(SQUARED_THRESHOLD);
        let sides = [self.builder.times(threshold, own), rival];
        let columns: BTreeSet<usize> =
            [pivot, other].iter().flat_map(|&row| self.rows[row].coefficients.keys().copied()).collect();
        self.builder.graph.expand_by(2 * columns.len(), self.builder.place)?;
        for column in columns {
            let [a, b] = [pivot, other].map(|row| self.coefficient(row, column));
            let swapped = [self.builder.if_less(sides, b, a), self.builder.if_less(sides, a, b)];
            self.set(pivot, column, Some(swapped[0]));
            self.set(other, column, Some(swapped[1]));
        }
        let [a, b] = [pivot, other].map(|row| self.rows[row].rest);
        (self.rows[pivot].rest, self.rows[other].rest) =
            (self.builder.if_less(sides, b, a), self.builder.if_less(sides, a, b));
        (self.rows[pivot].own, self.rows[other].own) = (None, None);
        Ok(())
    }

    fn set(&mut self, row: usize, k: usize, coefficient: Option<Id>) {
        let (own, column) = (&mut self.rows[row].coefficients, self.columns.get_mut(&k));
        match coefficient {
            Some(coefficient) => (own.insert(k, coefficient), column.map(|rows| rows.insert(row))),
            None => (own.remove(&k), column.map(|rows| rows.remove(&row))),
        };
    }

    /// Takes the rate of unknown `k` out of the `other` row.
    fn clear(&mut self, k: usize, pivot: usize, other: usize) -> Result<(), Fault> {
        let source = self.rows[pivot].clone();
        self.builder.place = self.rows[other].place;
        self.builder.graph.expand_by(2 * source.coefficients.len(), self.builder.place)?;
        let factor = self.builder.over(self.rows[other].coefficients[&k], source.coefficients[&k]);
        for (&column, &coefficient) in source.coefficients.iter().filter(|(column, _)| **column != k) {
            let (old, term) = (self.coefficient(other, column), self.builder.times(factor, coefficient));
            let (new, graph) = (self.builder.minus(old, term), &*self.builder.graph);
            let has_cancelled =
                graph.value(new).zip(graph.value(old)).is_some_and(|(new, old)| new.abs() <= CANCELLED * old.abs());
            if has_cancelled {
                self.builder.graph.drop_factor(new);
            }
            self.set(other, column, (!has_cancelled).then_some(new));
        }
        self.set(other, k, None);
        let term = self.builder.times(factor, source.rest);
        self.rows[other].rest = self.builder.minus(self.rows[other].rest, term);
        Ok(())
    }
}
