//! Finds the rate of each unknown: from its definition, from a Hamiltonian, or by solving equations.

use hashbrown::HashSet;

use super::names::{Meaning, no_initial_value};
use super::{Instance, Role, Scope};
use crate::algebra::{Equation, Row, Solution, Tangents, solve, substitute};
use crate::error::{Fault, Place};
use crate::graph::{Id, Node};
use crate::syntax::Statement;

/// An entry of the mass matrix.
pub(crate) struct Mass {
    pub row: usize,
    pub column: usize,
    pub value: Id,
}

impl Scope<'_> {
    pub(super) fn find_rates(&mut self) -> Result<(), Fault> {
        let (mut equations, mut energies) = (Vec::new(), Vec::new());
        for Instance { statement, place } in self.instances.clone() {
            let context = place.context;
            match statement {
                Statement::Define(target, _) | Statement::Invariant(target, _) => {
                    let symbol = self.symbol(target, context)?;
                    self.value_of(&symbol, place)?;
                }
                Statement::Equation { left, right } => {
                    let left = left.as_ref().map(|left| self.value(left, context)).transpose()?;
                    let right = self.value(right, context)?;
                    let residual = left.map_or(right, |left| self.builder(place).minus(left, right));
                    equations.push(Equation { residual, place, own: None });
                }
                Statement::Hamiltonian { energy, .. } => {
                    let energy = self.value(energy, context)?;
                    energies.push(self.apply_hamiltonian(energy, place)?);
                }
                Statement::Lagrangian { value, .. } => {
                    let value = self.value(value, context)?;
                    energies.push(self.apply_lagrangian(value, place, &mut equations)?);
                }
                _ => {}
            }
        }
        self.energy = if let [energy] = energies[..] { energy } else { None };
        self.add_explicit_rates(&mut equations)?;
        let (graph, unknowns) = (&mut self.graph, &self.unknowns);
        let name = |k: usize| unknowns[k].symbol.derivative().to_string();
        let solution = solve(graph, &equations, &name, &|k| unknowns[k].symbol.primes == 0)?;
        self.adopt(solution)
    }

    pub(super) fn time_derivative(&mut self, value: Id, place: Place) -> Result<Id, Fault> {
        let (unknowns, is_solved) = (&self.unknowns, self.is_solved);
        let of_leaf = |leaf: &Node| match *leaf {
            Node::Unknown(k) if unknowns[k].role == Role::Lower => Ok(Node::Unknown(k + 1)),
            Node::Unknown(k) => Ok(Node::Rate(k)),
            Node::Rate(k) if unknowns[k].role == Role::Implicit && !is_solved => {
                Err(place.fault(no_initial_value(&unknowns[k].symbol.derivative())))
            }
            _ => Err(place.fault("this derivative is of a higher order than the equations give; write it out")),
        };
        let derivative = self.tangents.of(&mut self.graph, value, place, &of_leaf)?;
        if is_solved { Ok(self.with_known_rates(&[derivative], place)?[0]) } else { Ok(derivative) }
    }

    /// Sets the rates that need no solving. One that was left open somewhere gets an equation that says what it is.
    fn add_explicit_rates(&mut self, equations: &mut Vec<Equation>) -> Result<(), Fault> {
        for k in 0..self.unknowns.len() {
            let place = self.unknowns[k].place;
            self.unknowns[k].rate = match self.unknowns[k].role {
                Role::Lower => self.graph.add(Node::Unknown(k + 1), place),
                Role::Explicit(_) => self.value_of(&self.unknowns[k].symbol.derivative(), place)?,
                Role::Implicit => self.graph.add(Node::Rate(k), place),
                _ => self.unknowns[k].rate,
            };
        }
        // Reading a right side again can leave more of them open.
        let mut next = 0;
        while let Some(node) = self.graph.nodes.get(next) {
            let open = next as Id;
            next += 1;
            let &Node::Rate(k) = node else { continue };
            let place = self.unknowns[k].place;
            let value = match self.unknowns[k].role {
                Role::Explicit(number) => {
                    self.definitions[number].value.map(|value| self.value(value, place.context)).transpose()?
                }
                Role::Canonical => Some(self.unknowns[k].rate),
                _ => None,
            };
            equations.extend(value.map(|value| Equation {
                residual: self.builder(place).minus(open, value),
                place,
                own: None,
            }));
        }
        Ok(())
    }

    fn adopt(&mut self, Solution { rates, rows }: Solution) -> Result<(), Fault> {
        let is_open = |&k: &usize| self.graph.find(&Node::Rate(k)).is_some() && !rates.contains_key(&k);
        let open: Vec<usize> = (0..self.unknowns.len()).filter(is_open).collect();
        let known =
            |definition: &super::Definition| if let Meaning::Known(id) = definition.meaning { Some(id) } else { None };
        let roots: Vec<Id> =
            self.unknowns.iter().map(|unknown| unknown.rate).chain(self.definitions.iter().filter_map(known)).collect();
        let mut solved = substitute(&mut self.graph, &roots, &|k| rates.get(&k).copied(), Place::START)?.into_iter();
        self.unknowns.iter_mut().zip(&mut solved).for_each(|(unknown, rate)| unknown.rate = rate);
        let definitions = self.definitions.iter_mut().filter(|definition| known(definition).is_some());
        definitions.zip(solved).for_each(|(definition, value)| definition.meaning = Meaning::Known(value));
        self.assign_rows(rows, open)?;
        (self.is_solved, self.tangents) = (true, Tangents::default());
        self.unknowns.iter().try_for_each(|unknown| self.refuse_open_rate(unknown.rate, unknown.place).map(drop))
    }

    /// Gives each of the `open` unknowns one of the rows that are left: if possible one that has its rate.
    fn assign_rows(&mut self, rows: Vec<Row>, open: Vec<usize>) -> Result<(), Fault> {
        let (mut free, mut homeless): (HashSet<usize>, _) = (open.iter().copied().collect(), Vec::new());
        let differentiated: HashSet<usize> = rows.iter().flat_map(|row| row.coefficients.keys().copied()).collect();
        if let Some(&k) = open.iter().find(|k| self.unknowns[**k].symbol.primes > 0 && !differentiated.contains(*k)) {
            let unknown = &self.unknowns[k];
            return Err(unknown.place.fault(format!(
                "no equation determines `{}`; an unknown has initial values only for its derivatives below the highest, \
                 and a coordinate of a Lagrangian needs a kinetic energy",
                unknown.symbol.derivative()
            )));
        }
        for row in rows {
            let size = |k: &usize| self.graph.value(row.coefficients[k]).map_or(0.0, f64::abs);
            let largest =
                row.coefficients.keys().filter(|k| free.contains(*k)).max_by(|a, b| size(a).total_cmp(&size(b)));
            match largest.copied().filter(|k| free.remove(k)) {
                Some(k) => self.assign(row, k),
                None => homeless.push(row),
            }
        }
        let mut free = open.into_iter().filter(|k| free.contains(k));
        for row in homeless {
            let Some(k) = free.next() else {
                return Err(row.place.fault(
                    "this equation needs an unknown of its own: one with an initial value and no other equation",
                ));
            };
            self.assign(row, k);
        }
        free.next().map_or(Ok(()), |k| Err(self.no_equation(&self.unknowns[k].symbol, self.unknowns[k].place)))
    }

    fn assign(&mut self, Row { coefficients, rest, place, .. }: Row, k: usize) {
        (self.unknowns[k].role, self.unknowns[k].rate) = match coefficients.is_empty() {
            true => (Role::Algebraic, rest),
            false => (Role::Coupled, self.builder(place).negated(rest)),
        };
        self.masses.extend(coefficients.into_iter().map(|(column, value)| Mass { row: k, column, value }));
    }

    fn with_known_rates(&mut self, roots: &[Id], place: Place) -> Result<Vec<Id>, Fault> {
        let rate = |k: usize| self.unknowns[k].has_own_rate().then_some(self.unknowns[k].rate);
        substitute(&mut self.graph, roots, &rate, place)
    }

    /// Once the equations are solved, a rate that is still open has no formula.
    pub(super) fn refuse_open_rate(&self, id: Id, place: Place) -> Result<Id, Fault> {
        if !(self.is_solved && self.graph.nature(id).reads_rate) {
            return Ok(id);
        }
        let rate = |id: Id| {
            if let Node::Rate(k) = *self.graph.node(id) {
                Some(self.unknowns[k].symbol.derivative().to_string())
            } else {
                None
            }
        };
        let name = self.graph.needed(&[id]).into_iter().find_map(rate).unwrap_or_default();
        Err(place.fault(format!(
            "this needs `{name}`, for which the equations give no formula; that of an algebraic unknown, or one that \
             is coupled by a mass matrix, cannot be used elsewhere"
        )))
    }
}
