//! The state: the unknowns, the parameters that actions change, and their initial values.

use hashbrown::{HashMap, HashSet};

use super::names::{Definition, Meaning, no_initial_value};
use super::{Instance, Scope, Symbol};
use crate::context::Context;
use crate::error::{Fault, Place};
use crate::graph::{Id, Node};
use crate::operations::Unary;
use crate::syntax::{Item, Name, Reference, Statement, Target, each_item};

const MAX_UNKNOWNS: usize = 200_000;

/// What gives the rate of a component.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// The next component is its derivative.
    Lower,
    /// A definition, by its number.
    Explicit(usize),
    /// A Hamiltonian.
    Canonical,
    /// Nothing so far; in the end, the solution of some equations.
    Implicit,
    /// Nothing; `rate` is the residual of some algebraic equation.
    Algebraic,
    /// Nothing by itself; `rate` is the right side of a row of the mass matrix.
    Coupled,
    /// It is zero, and only actions change the component.
    Parameter,
    /// It is zero, like the component: the velocity that a parameter needs in a system of second order.
    Filler,
}

/// A component of the state.
pub(crate) struct Unknown {
    pub symbol: Symbol,
    pub place: Place,
    pub role: Role,
    pub rate: Id,
    pub start: Id,
}

impl Unknown {
    /// Whether `rate` is its derivative.
    pub fn has_own_rate(&self) -> bool {
        !matches!(self.role, Role::Algebraic | Role::Coupled)
    }
}

impl<'a> Scope<'a> {
    fn add_unknown(&mut self, symbol: Symbol, role: Role, place: Place) -> Result<Id, Fault> {
        if self.unknowns.len() == MAX_UNKNOWNS {
            return Err(place.fault(format!("the model has more than the limit of {MAX_UNKNOWNS} unknowns")));
        }
        let id = self.graph.add(Node::Unknown(self.unknowns.len()), place);
        self.unknowns.push(Unknown { symbol, place, role, rate: id, start: id });
        Ok(id)
    }

    fn declare_unknown(&mut self, symbol: Symbol, role: Role, place: Place) -> Result<(), Fault> {
        let unknown = Some(self.unknowns.len());
        let meaning = Meaning::Known(self.add_unknown(symbol.clone(), role, place)?);
        self.declare(Definition { unknown, ..Definition::new(symbol, meaning, place) })
    }

    /// All derivatives below the `highest`, which comes as `role` says.
    fn declare_below(&mut self, highest: &Symbol, role: Role, place: Place) -> Result<(), Fault> {
        (0..highest.primes).try_for_each(|primes| {
            let role = if primes + 1 == highest.primes { role } else { Role::Lower };
            self.declare_unknown(highest.with_primes(primes), role, place)
        })
    }

    pub(super) fn declare_unknowns(&mut self) -> Result<(), Fault> {
        let started = self.started()?;
        for Instance { statement, place } in self.instances.clone() {
            match statement {
                Statement::Define(target, value) if target.reference.primes > 0 => {
                    let (symbol, role) = (self.symbol(target, place.context)?, Role::Explicit(self.definitions.len()));
                    let (value, unknown) = (Some(value), Some(self.unknowns.len() + symbol.primes as usize - 1));
                    self.declare(Definition {
                        value,
                        unknown,
                        ..Definition::new(symbol.clone(), Meaning::Pending, place)
                    })?;
                    self.declare_below(&symbol, role, place)?;
                }
                Statement::Hamiltonian { pairs, .. } => {
                    let [positions, momenta] =
                        [0, 1].map(|half| self.listed(pairs.iter().map(|pair| &pair[half]), &started, place));
                    let (positions, momenta) = (positions?, momenta?);
                    if positions.len() != momenta.len() {
                        return Err(place.fault("the positions and momenta do not pair up; give each an initial value"));
                    }
                    positions
                        .into_iter()
                        .chain(momenta)
                        .try_for_each(|symbol| self.declare_unknown(symbol, Role::Canonical, place))?;
                }
                Statement::Lagrangian { coordinates, .. } => {
                    for symbol in self.listed(coordinates.iter(), &started, place)? {
                        self.declare_below(&symbol.with_primes(2), Role::Implicit, place)?;
                    }
                }
                _ => {}
            }
        }
        self.declare_implicit(&started)
    }

    /// What has an initial value.
    fn started(&mut self) -> Result<Vec<(Symbol, Place)>, Fault> {
        let mut started = Vec::new();
        for Instance { statement, place } in self.instances.clone() {
            if let Statement::Start { target, .. } = statement {
                started.push((self.symbol(target, place.context)?, place));
            }
        }
        Ok(started)
    }

    /// The coordinates that a statement lists. A name with no index stands for all of that name that are `started`.
    fn listed(
        &mut self,
        targets: impl Iterator<Item = &'a Target>,
        started: &[(Symbol, Place)],
        place: Place,
    ) -> Result<Vec<Symbol>, Fault> {
        let mut families = HashMap::<&str, Vec<&Symbol>>::new();
        self.graph.expand_by(started.len() / 16, place)?;
        for (symbol, _) in started.iter().filter(|(symbol, _)| !symbol.indices.is_empty() && symbol.primes == 0) {
            families.entry(&symbol.name).or_default().push(symbol);
        }
        let mut listed = Vec::new();
        for target in targets {
            let symbol = self.symbol(target, place.context)?;
            match families.get_mut(symbol.name.as_str()).filter(|_| symbol.indices.is_empty()) {
                Some(members) => {
                    members.sort_by_key(|member| &member.indices);
                    listed.extend(members.iter().map(|&member| member.clone()));
                }
                None => listed.push(symbol),
            }
        }
        Ok(listed)
    }

    /// What has initial values and no equation of its own is for the other equations to settle, up to the next
    /// derivative.
    fn declare_implicit(&mut self, started: &[(Symbol, Place)]) -> Result<(), Fault> {
        let open = started.iter().filter(|(symbol, _)| self.definition(&symbol.with_primes(0)).is_none());
        let (open, mut orders) = (open.collect::<Vec<_>>(), HashMap::<Symbol, u32>::new());
        for (symbol, _) in &open {
            let order = orders.entry(symbol.with_primes(0)).or_default();
            *order = (symbol.primes + 1).max(*order);
        }
        let has_equations =
            self.instances.iter().any(|instance| matches!(instance.statement, Statement::Equation { .. }));
        let equations = if open.is_empty() { HashMap::new() } else { self.first_equations() };
        for (symbol, place) in open {
            if !has_equations {
                return Err(self.no_equation(symbol, *place));
            } else if let Some(order) = orders.remove(&symbol.with_primes(0)) {
                let place = equations.get(&symbol.name).unwrap_or(place);
                self.declare_below(&symbol.with_primes(order), Role::Implicit, *place)?;
            }
        }
        if self.unknowns.is_empty() && !has_equations {
            return Err(Place::START.fault("the model has no equation; write one like x' = -x"));
        }
        Ok(())
    }

    /// For each name that has a derivative on some left side, the place of the first.
    pub(super) fn first_equations(&self) -> HashMap<&'a Name, Place> {
        let mut first = HashMap::new();
        for (statement, place) in self.statements {
            let mut note = |reference: &'a Reference| {
                _ = (reference.primes > 0).then(|| first.entry(&reference.name).or_insert(*place))
            };
            match statement.innermost() {
                Statement::Define(target, _) => note(&target.reference),
                Statement::Equation { left: Some(left), .. } => each_item(left, &mut |item, _| match item {
                    Item::Symbol(reference) => note(reference),
                    Item::Call(call) => note(&call.callee),
                    _ => {}
                }),
                _ => {}
            }
        }
        first
    }

    pub(super) fn no_equation(&self, symbol: &Symbol, place: Place) -> Fault {
        let (rate, hint) = (symbol.derivative(), self.hint(symbol));
        place.fault(format!("`{symbol}` has a starting value but no equation; add `{rate} = ...` or `0 = ...`{hint}"))
    }

    /// Initial values are worked out before any parameter joins the state, so that they can use its first value.
    pub(super) fn find_starts(&mut self) -> Result<(), Fault> {
        let (parameters, mut started) = (self.changing_parameters()?, HashSet::new());
        for Instance { statement, place } in self.instances.clone() {
            let Statement::Start { target, time, value } = statement else { continue };
            let symbol = self.symbol(target, place.context)?;
            let k = self.unknown(&symbol, place)?;
            if !started.insert(k) {
                return Err(place.fault(format!("`{symbol}` already has an initial value; remove one")));
            }
            let (time, value) = (self.value(time, place.context)?, self.replaced(|| format!("{symbol}(0)"), value));
            self.start_times.push((time, place));
            self.unknowns[k].start = self.value(value, place.context)?;
        }
        match self.unknowns.iter().enumerate().find(|(k, _)| !started.contains(k)) {
            Some((_, Unknown { symbol, place, .. })) => Err(place.fault(no_initial_value(symbol))),
            None => self.add_parameters(parameters),
        }
    }

    /// The numbers of the definitions that actions change, with the place of the first such action.
    fn changing_parameters(&mut self) -> Result<Vec<(usize, Place)>, Fault> {
        let (mut parameters, mut seen) = (Vec::new(), HashSet::new());
        for Instance { statement, place } in self.instances.clone() {
            let Statement::When(event) = statement else { continue };
            for action in &event.actions {
                for turn in self.turns(&action.clauses, place.context)? {
                    let symbol = self.symbol(&action.target, turn)?;
                    let is_named_value =
                        |&number: &usize| self.definitions[number].value.is_some() && symbol.primes == 0;
                    let number = self.number_of(&symbol).filter(is_named_value);
                    parameters.extend(
                        number
                            .filter(|&number| seen.insert(number))
                            .map(|number| (number, action.target.place.within(turn))),
                    );
                }
            }
        }
        // So far, only ranges and indices have asked for values.
        match parameters.iter().find(|&&(number, _)| self.definitions[number].meaning != Meaning::Pending) {
            Some(&(number, place)) => Err(place.fault(format!(
                "`{}` fixes a range or an index, so an action cannot change it",
                self.definitions[number].symbol
            ))),
            None => Ok(parameters),
        }
    }

    fn add_parameters(&mut self, parameters: Vec<(usize, Place)>) -> Result<(), Fault> {
        let mut starts = Vec::new();
        for &(number, place) in &parameters {
            let symbol = self.definitions[number].symbol.clone();
            starts.push(self.value_of(&symbol, place)?);
            if starts.last().is_some_and(|&start| !self.graph.nature(start).is_constant()) {
                return Err(place.fault(format!(
                    "`{symbol}` follows from t or the state, so an action cannot set it; set what it is made of"
                )));
            }
        }
        for definition in
            self.definitions.iter_mut().filter(|definition| definition.value.is_some() && !parameters.is_empty())
        {
            definition.meaning = Meaning::Pending;
        }
        for ((number, _), start) in parameters.into_iter().zip(starts) {
            let (Definition { symbol, place, .. }, k) = (&self.definitions[number], self.unknowns.len());
            let (symbol, place) = (symbol.clone(), *place);
            let id = self.add_unknown(symbol.clone(), Role::Parameter, place)?;
            (self.unknowns[k].start, self.unknowns[k].rate) = (start, self.graph.add(Node::Whole(0), place));
            let meaning = Meaning::Known(self.graph.add(Node::Unary(Unary::Detach, id), place));
            self.definitions[number] = Definition { unknown: Some(k), ..Definition::new(symbol, meaning, place) };
        }
        Ok(())
    }

    /// Gives a parameter a velocity of zero, and says which component that is.
    pub fn add_filler(&mut self, parameter: usize) -> usize {
        let Unknown { symbol, place, rate: zero, .. } = &self.unknowns[parameter];
        let filler =
            Unknown { symbol: symbol.derivative(), place: *place, role: Role::Filler, rate: *zero, start: *zero };
        self.unknowns.push(filler);
        self.unknowns.len() - 1
    }

    /// The number of the unknown that a symbol names.
    pub fn unknown(&self, symbol: &Symbol, place: Place) -> Result<usize, Fault> {
        match self.definition(symbol) {
            Some(&Definition { unknown: Some(k), value: None, .. }) => Ok(k),
            None if self.definition(&symbol.with_primes(0)).is_none() => Err(self.unknown_name(symbol, place)),
            _ => Err(place.fault(format!(
                "`{symbol}` is not part of the state, so it cannot be given a value here; the state is what has an \
                 equation, with its derivatives below the highest"
            ))),
        }
    }

    /// The same for a target.
    pub fn unknown_of(&mut self, target: &'a Target, context: Context) -> Result<usize, Fault> {
        let symbol = self.symbol(target, context)?;
        self.unknown(&symbol, target.place.within(context))
    }
}
