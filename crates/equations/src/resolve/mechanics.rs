//! Equations from a Hamiltonian or a Lagrangian.

use super::{Role, Scope};
use crate::algebra::{Builder, Equation, gradient, solve, substitute_unknowns};
use crate::error::{Fault, Place};
use crate::graph::{Id, Node};

/// One that gives all equations of a model, and does not depend on the time.
pub(crate) struct Lagrangian {
    /// By each unknown: a force for a coordinate, and after it a momentum for its velocity.
    slopes: Vec<Id>,
    energy: Id,
    place: Place,
}

/// The same as a Hamiltonian system, in which the unknowns that were velocities are momenta.
pub(crate) struct CanonicalForm {
    /// Those of the coordinates, and then of the momenta.
    pub rates: Vec<Id>,
    pub energy: Id,
    /// From the coordinates and velocities.
    pub momenta: Vec<Id>,
}

impl Scope<'_> {
    /// The unknowns that the statement at a place has declared.
    fn declared_at(&mut self, place: Place) -> Result<Vec<usize>, Fault> {
        self.graph.expand_by(self.unknowns.len() / 16, place)?;
        Ok((0..self.unknowns.len()).filter(|&k| self.unknowns[k].place == place).collect())
    }

    /// Whether a function depends on the time, or on more of the state than these unknowns.
    fn is_driven(&self, function: Id, own: &[usize]) -> bool {
        let is_foreign = |&id: &Id| matches!(self.graph.node(id), Node::Unknown(k) if own.binary_search(k).is_err());
        self.graph.nature(function).reads_time
            || (own.len() < self.unknowns.len() && self.graph.needed(&[function]).iter().any(is_foreign))
    }

    /// It gives the energy, if that is conserved.
    pub(super) fn apply_hamiltonian(&mut self, energy: Id, place: Place) -> Result<Option<Id>, Fault> {
        let own = self.declared_at(place)?;
        if self.unknowns[own.len()..].iter().any(|unknown| unknown.role != Role::Parameter) {
            return Err(place.fault("a Hamiltonian stands instead of all equations; remove it or the others"));
        } else if self.graph.nature(energy).reads_rate {
            return Err(place.fault("a Hamiltonian has momenta, not derivatives; write those, or a Lagrangian"));
        }
        let (slopes, n) = (gradient(&mut self.graph, energy, &own)?, own.len() / 2);
        for k in 0..n {
            (self.unknowns[k].rate, self.unknowns[n + k].rate) =
                (slopes[n + k], self.builder(place).negated(slopes[k]));
        }
        self.hamiltonian = Some(energy);
        Ok((!self.is_driven(energy, &own)).then_some(energy))
    }

    /// Adds the equations of Euler and Lagrange; and gives the energy, if that is conserved.
    pub(super) fn apply_lagrangian(
        &mut self,
        value: Id,
        place: Place,
        equations: &mut Vec<Equation>,
    ) -> Result<Option<Id>, Fault> {
        // Each coordinate is followed by its velocity.
        let own = self.declared_at(place)?;
        if self.graph.nature(value).reads_rate {
            return Err(
                place.fault("a Lagrangian has no derivatives but the first of its own coordinates; list them all")
            );
        }
        let slopes = gradient(&mut self.graph, value, &own)?;
        let mut energy = self.builder(place).negated(value);
        for (pair, slopes) in own.chunks(2).zip(slopes.chunks(2)) {
            let (velocity, [force, momentum]) = (pair[1], [slopes[0], slopes[1]]);
            let change = self.time_derivative(momentum, place)?;
            let mut builder = self.builder(place);
            equations.push(Equation { residual: builder.minus(change, force), place, own: Some(velocity) });
            let velocity = builder.graph.add(Node::Unknown(velocity), place);
            let term = builder.times(velocity, momentum);
            energy = builder.plus(energy, term);
        }
        let is_conserved = !self.is_driven(value, &own);
        if is_conserved && own.len() == self.unknowns.len() {
            self.lagrangian = Some(Lagrangian { slopes, energy, place });
        }
        Ok(is_conserved.then_some(energy))
    }

    /// That of the model's Lagrangian, if the momenta are linear in the velocities and so can be solved for them.
    pub fn canonical_form(&mut self) -> Option<CanonicalForm> {
        let (Lagrangian { slopes, energy, place }, graph) = (self.lagrangian.take()?, &mut self.graph);
        let (forces, momenta): (Vec<Id>, Vec<Id>) = slopes.chunks(2).map(|pair| (pair[0], pair[1])).unzip();
        let is_velocity = |k: &usize| k % 2 == 1;
        let open: Vec<Id> = (0..slopes.len()).map(|k| graph.add(Node::Rate(k), place)).collect();
        let of_open =
            substitute_unknowns(graph, &momenta, &|k| Some(k).filter(is_velocity).map(|k| open[k]), place).ok()?;
        let equation = |(k, formula): (usize, Id)| {
            let (momentum, mut builder) = (graph.add(Node::Unknown(k), place), Builder { graph, place });
            Equation { residual: builder.minus(formula, momentum), place, own: Some(k) }
        };
        let equations: Vec<Equation> = (0..slopes.len()).filter(is_velocity).zip(of_open).map(equation).collect();
        let velocities = solve(graph, &equations, &|_| String::new(), &|_| false).ok()?.rates;
        let mut rates: Vec<Id> =
            equations.iter().map(|equation| velocities.get(&equation.own?).copied()).collect::<Option<_>>()?;
        rates.extend(
            substitute_unknowns(graph, &[&forces[..], &[energy]].concat(), &|k| velocities.get(&k).copied(), place)
                .ok()?,
        );
        Some(CanonicalForm { energy: rates.pop()?, rates, momenta })
    }
}
