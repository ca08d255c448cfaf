//! Solves a model's equations for the rates in them, by formulas. So every method can take the result.

use std::collections::VecDeque;

use hashbrown::HashMap;

use super::elimination::eliminate;
use super::linear::{Row, rates_in, substitute};
use crate::error::{Fault, Place};
use crate::graph::{Graph, Id};

/// The formulas of so many coupled rates have a Jacobian that is too dense for a stiff run. A mass matrix stays sparse.
const MASS_MATRIX_FROM: usize = 200;

pub(crate) struct Equation {
    /// What must be zero.
    pub residual: Id,
    pub place: Place,
    /// See [`Row::own`].
    pub own: Option<usize>,
}

#[derive(Default)]
pub(crate) struct Solution {
    /// By the numbers of the unknowns.
    pub rates: HashMap<usize, Id>,
    /// What is left: algebraic equations, with no coefficients; and rows of a mass matrix, with constant ones.
    pub rows: Vec<Row>,
}

struct Solver<'a> {
    graph: &'a mut Graph,
    name: &'a dyn Fn(usize) -> String,
    solution: Solution,
}

/// `name` gives that of an unknown's rate. If it `is_first_order`, a mass matrix takes no structure from it.
pub(crate) fn solve(
    graph: &mut Graph,
    equations: &[Equation],
    name: &dyn Fn(usize) -> String,
    is_first_order: &dyn Fn(usize) -> bool,
) -> Result<Solution, Fault> {
    let mut solver = Solver { graph, name, solution: Solution::default() };
    let coupled = solver.solve_singly(equations)?;
    for block in blocks(coupled) {
        solver.solve_block(block, is_first_order)?;
    }
    Ok(solver.solution)
}

impl Solver<'_> {
    fn row(&mut self, &Equation { residual, place, own }: &Equation) -> Result<Row, Fault> {
        let known = &self.solution.rates;
        let residual = substitute(self.graph, &[residual], &|k| known.get(&k).copied(), place)?[0];
        Ok(Row { own, ..Row::of(self.graph, residual, place, self.name)? })
    }

    /// Takes each equation that has at most one rate left, and gives the others. So a rate that another equation
    /// settles may be used in any way.
    fn solve_singly(&mut self, equations: &[Equation]) -> Result<Vec<Row>, Fault> {
        let (mut readers, mut open_rates) = (HashMap::<usize, Vec<usize>>::new(), Vec::new());
        for (number, equation) in equations.iter().enumerate() {
            let rates = rates_in(self.graph, equation.residual, equation.place)?;
            rates.iter().for_each(|&k| readers.entry(k).or_default().push(number));
            open_rates.push(rates.len());
        }
        let mut ready: VecDeque<usize> = (0..equations.len()).filter(|&number| open_rates[number] <= 1).collect();
        while let Some(number) = ready.pop_front() {
            let row = self.row(&equations[number])?;
            let Some(&k) = row.coefficients.keys().next() else {
                self.solution.rows.push(row);
                continue;
            };
            let rate = row.solve_for(self.graph, k, &self.solution.rates);
            self.solution.rates.insert(k, rate);
            for &reader in &readers[&k] {
                open_rates[reader] -= 1;
                ready.extend((open_rates[reader] == 1).then_some(reader));
            }
        }
        equations.iter().zip(open_rates).filter(|&(_, open)| open > 1).map(|(equation, _)| self.row(equation)).collect()
    }

    fn solve_block(&mut self, block: Vec<Row>, is_first_order: &dyn Fn(usize) -> bool) -> Result<(), Fault> {
        let entries = || block.iter().flat_map(|row| &row.coefficients);
        let varying = entries().find(|(_, coefficient)| !self.graph.nature(**coefficient).is_constant());
        let varying = varying.map(|(&k, _)| k);
        if varying.is_none() && block.len() >= MASS_MATRIX_FROM && entries().all(|(&k, _)| is_first_order(k)) {
            self.solution.rows.extend(block);
            return Ok(());
        }
        match (eliminate(self.graph, block.clone())?, varying) {
            (Some(Solution { rates, rows }), _) => {
                self.solution.rates.extend(rates);
                self.solution.rows.extend(rows);
            }
            (None, None) => self.solution.rows.extend(block),
            (None, Some(k)) => {
                return Err(block[0].place.fault(format!(
                    "the equations do not determine `{}` and the derivatives that are coupled with it; add one, or \
                     name what is differentiated as an unknown of its own",
                    (self.name)(k)
                )));
            }
        }
        Ok(())
    }
}

/// The groups of rows that share rates.
fn blocks(rows: Vec<Row>) -> Vec<Vec<Row>> {
    let mut readers = HashMap::<usize, Vec<usize>>::new();
    for (number, row) in rows.iter().enumerate() {
        row.coefficients.keys().for_each(|&k| readers.entry(k).or_default().push(number));
    }
    let (mut left, mut blocks): (Vec<Option<Row>>, _) = (rows.into_iter().map(Some).collect(), Vec::new());
    for first in 0..left.len() {
        let (mut open, mut block) = (vec![first], Vec::new());
        while let Some(number) = open.pop() {
            let Some(row) = left[number].take() else { continue };
            open.extend(row.coefficients.keys().filter_map(|k| readers.remove(k)).flatten());
            block.push((number, row));
        }
        block.sort_by_key(|&(number, _)| number);
        blocks.extend((!block.is_empty()).then(|| block.into_iter().map(|(_, row)| row).collect()));
    }
    blocks
}
