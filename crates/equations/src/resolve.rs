//! From statements to a graph: finds the unknowns, and gives every name its meaning.

use std::collections::{HashMap, HashSet};

use crate::derivative::gradient;
use crate::error::{Fault, Place, did_you_mean};
use crate::graph::{BINARY_FUNCTIONS, Graph, Id, Node, UNARY_FUNCTIONS, Unary};
use crate::syntax::{Expression, Item, Statement, Symbol};

const MAX_UNKNOWNS: usize = 200_000;

/// A component of the state.
pub(crate) struct Unknown {
    pub symbol: Symbol,
    pub place: Place,
    /// Its derivative, or for an algebraic unknown some residual.
    pub rate: Id,
    pub is_algebraic: bool,
    pub start: Id,
}

enum Meaning<'a> {
    Pending(&'a Expression),
    InProgress,
    Known(Id),
}

#[derive(Default)]
pub(crate) struct Scope<'a> {
    pub graph: Graph,
    meanings: HashMap<Symbol, (Meaning<'a>, Place)>,
    tables: Vec<&'a str>,
    pub unknowns: Vec<Unknown>,
    pub start_times: Vec<(Id, Place)>,
    pub hamiltonian: Option<Id>,
}

impl<'a> Scope<'a> {
    /// A scope with the reserved names only.
    pub fn reserved() -> Self {
        let mut scope = Self::default();
        for (name, node) in [("t", Node::Time), ("pi", Node::Pi)] {
            let id = scope.graph.add(node, Place::START);
            scope.meanings.insert(Symbol { name: name.into(), primes: 0 }, (Meaning::Known(id), Place::START));
        }
        scope
    }

    pub fn new(statements: &[&'a (Statement, Place)]) -> Result<Self, Fault> {
        let mut scope = Self::reserved();
        for (statement, place) in statements.iter().copied() {
            scope.declare_statement(statement, *place)?;
        }
        scope.declare_algebraic(statements)?;
        scope.find_rates(statements)?;
        scope.find_starts(statements)?;
        Ok(scope)
    }

    fn declare(&mut self, symbol: &Symbol, meaning: Meaning<'a>, place: Place) -> Result<(), Fault> {
        match self.meanings.insert(symbol.clone(), (meaning, place)) {
            _ if ["t", "pi"].contains(&symbol.name.as_str()) => {
                Err(place.fault(format!("`{}` is reserved; choose another name", symbol.name)))
            }
            Some((_, first)) => {
                Err(place
                    .fault(format!("`{symbol}` is already defined, in line {}; remove one definition", first.line)))
            }
            None => Ok(()),
        }
    }

    fn declare_unknown(&mut self, symbol: Symbol, is_algebraic: bool, place: Place) -> Result<(), Fault> {
        if self.unknowns.len() == MAX_UNKNOWNS {
            return Err(place.fault(format!("the model has more than the limit of {MAX_UNKNOWNS} unknowns")));
        }
        let id = self.graph.add(Node::Unknown(self.unknowns.len()), place);
        self.declare(&symbol, Meaning::Known(id), place)?;
        self.unknowns.push(Unknown { symbol, place, rate: id, is_algebraic, start: id });
        Ok(())
    }

    fn declare_statement(&mut self, statement: &'a Statement, place: Place) -> Result<(), Fault> {
        match statement {
            Statement::Define(symbol, _) if symbol.primes > 2 => {
                Err(place.fault("equations may be of first or second order; name a derivative as a new unknown"))
            }
            Statement::Define(symbol, value) => {
                self.declare(symbol, Meaning::Pending(value), place)?;
                (0..symbol.primes).try_for_each(|primes| self.declare_unknown(symbol.with_primes(primes), false, place))
            }
            Statement::Invariant(symbol, value) => self.declare(symbol, Meaning::Pending(value), place),
            Statement::Hamiltonian { pairs, .. } => {
                let all = pairs.iter().map(|pair| &pair.0).chain(pairs.iter().map(|pair| &pair.1));
                all.cloned().try_for_each(|symbol| self.declare_unknown(symbol, false, place))
            }
            Statement::Table { name, .. } => {
                let taken = self.functions().any(|function| function == name);
                self.tables.push(name);
                if taken {
                    Err(place.fault(format!("`{name}` is already a function or a table; choose another name")))
                } else {
                    Ok(())
                }
            }
            _ => Ok(()),
        }
    }

    fn functions(&self) -> impl Iterator<Item = &str> {
        let built_in =
            UNARY_FUNCTIONS.iter().map(|function| function.0).chain(BINARY_FUNCTIONS.iter().map(|function| function.0));
        built_in.chain(["if"]).chain(self.tables.iter().copied())
    }

    /// What has a starting value and no equation of its own is algebraic.
    fn declare_algebraic(&mut self, statements: &[&(Statement, Place)]) -> Result<(), Fault> {
        let mut equations = statements.iter().filter(|statement| matches!(statement.0, Statement::Algebraic(_)));
        for (statement, place) in statements {
            match statement {
                Statement::Start { symbol, .. } if symbol.primes == 0 && !self.meanings.contains_key(symbol) => {
                    if equations.next().is_none() {
                        return Err(place.fault(format!(
                            "`{symbol}` has a starting value but no equation; add `{symbol}' = ...` or `0 = ...`{}",
                            self.hint(symbol)
                        )));
                    }
                    self.declare_unknown(symbol.clone(), true, *place)?;
                }
                _ => {}
            }
        }
        if let Some((_, place)) = equations.next() {
            return Err(
                place.fault("this equation needs an unknown of its own: one with an initial value and no derivative")
            );
        }
        if self.unknowns.is_empty() {
            Err(Place::START.fault("the model has no equation; write one like x' = -x"))
        } else {
            Ok(())
        }
    }

    fn find_rates(&mut self, statements: &[&(Statement, Place)]) -> Result<(), Fault> {
        let mut algebraic =
            (0..self.unknowns.len()).filter(|&k| self.unknowns[k].is_algebraic).collect::<Vec<_>>().into_iter();
        for (statement, place) in statements {
            match statement {
                Statement::Define(symbol, _) | Statement::Invariant(symbol, _) => {
                    self.value_of(symbol, *place)?;
                }
                Statement::Algebraic(residual) => {
                    let residual = self.value(residual)?;
                    algebraic.next().into_iter().for_each(|k| self.unknowns[k].rate = residual);
                }
                Statement::Hamiltonian { pairs, energy } => {
                    let n = pairs.len();
                    if self.unknowns.len() != 2 * n {
                        return Err(
                            place.fault("a Hamiltonian stands instead of all equations; remove it or the others")
                        );
                    }
                    let energy = self.value(energy)?;
                    let slopes = gradient(&mut self.graph, energy, 2 * n, *place)?;
                    for k in 0..n {
                        (self.unknowns[k].rate, self.unknowns[n + k].rate) =
                            (slopes[n + k], self.graph.add(Node::Unary(Unary::Negate, slopes[k]), *place));
                    }
                    self.hamiltonian = Some(energy);
                }
                _ => {}
            }
        }
        for k in 0..self.unknowns.len() {
            let Unknown { symbol, place, is_algebraic, .. } = &self.unknowns[k];
            if !is_algebraic && self.hamiltonian.is_none() {
                self.unknowns[k].rate = self.value_of(&symbol.with_primes(symbol.primes + 1), *place)?;
            }
        }
        Ok(())
    }

    fn find_starts(&mut self, statements: &[&(Statement, Place)]) -> Result<(), Fault> {
        let mut started = HashSet::new();
        for (statement, place) in statements {
            let Statement::Start { symbol, time, value } = statement else { continue };
            let k = self.unknown(symbol, *place)?;
            if !started.insert(k) {
                return Err(place.fault(format!("`{symbol}` already has an initial value; remove one")));
            }
            let time = self.value(time)?;
            self.start_times.push((time, *place));
            self.unknowns[k].start = self.value(value)?;
        }
        match self.unknowns.iter().enumerate().find(|(k, _)| !started.contains(k)) {
            Some((_, Unknown { symbol, place, .. })) => {
                Err(place.fault(format!("`{symbol}` has no initial value; add one like {symbol}(0) = 0")))
            }
            None => Ok(()),
        }
    }

    /// The number of the unknown that a symbol names.
    pub fn unknown(&mut self, symbol: &Symbol, place: Place) -> Result<usize, Fault> {
        let id = self.value_of(symbol, place)?;
        match *self.graph.node(id) {
            Node::Unknown(k) if self.unknowns[k].symbol == *symbol => Ok(k),
            _ => Err(place.fault(format!("`{symbol}` is not part of the state, so it cannot be given a value here; the state is what has an equation"))),
        }
    }

    fn hint(&self, symbol: &Symbol) -> String {
        let known: Vec<String> = self.meanings.keys().map(Symbol::to_string).collect();
        did_you_mean(&symbol.to_string(), known.iter().map(String::as_str))
    }

    pub fn value_of(&mut self, symbol: &Symbol, place: Place) -> Result<Id, Fault> {
        self.value(&vec![(Item::Symbol(symbol.clone().into()), place)])
    }

    /// Builds an expression, and first the definitions that it needs. With a stack of its own, since a chain of
    /// definitions can be as long as the model.
    pub fn value(&mut self, expression: &Expression) -> Result<Id, Fault> {
        let (mut open, mut operands) = (vec![(None::<&Symbol>, &expression[..])], Vec::new());
        while let Some((defined, rest)) = open.pop() {
            let Some(((item, place), rest)) = rest.split_first() else {
                if let (Some(entry), Some(&id)) =
                    (defined.and_then(|symbol| self.meanings.get_mut(symbol)), operands.last())
                {
                    entry.0 = Meaning::Known(id);
                }
                continue;
            };
            open.push((defined, rest));
            let Item::Symbol(symbol) = item else {
                let node = self.operation(item, *place, &mut operands)?;
                operands.push(self.graph.add(node, *place));
                continue;
            };
            let symbol: &Symbol = symbol;
            match self.meanings.get_mut(symbol).map(|entry| &mut entry.0) {
                Some(&mut Meaning::Known(id)) => operands.push(id),
                Some(meaning @ &mut Meaning::Pending(definition)) => {
                    *meaning = Meaning::InProgress;
                    open.push((Some(symbol), &definition[..]));
                }
                Some(Meaning::InProgress) => {
                    let chain: Vec<String> = open
                        .iter()
                        .filter_map(|frame| frame.0)
                        .skip_while(|other| *other != symbol)
                        .take(20)
                        .map(Symbol::to_string)
                        .collect();
                    return Err(place.fault(format!(
                        "the definition is circular ({} -> {symbol}); solve for it, or write `0 = ...`",
                        chain.join(" -> ")
                    )));
                }
                None => return Err(place.fault(format!("the name `{symbol}` is unknown{}", self.hint(symbol)))),
            }
        }
        Ok(operands.pop().unwrap_or(0))
    }

    fn operation(&self, item: &Item, place: Place, operands: &mut Vec<Id>) -> Result<Node, Fault> {
        let mut pop = || operands.pop().unwrap_or(0);
        Ok(match item {
            Item::Number(text) => Node::Number(text.clone()),
            Item::Unary(operation) => Node::Unary(*operation, pop()),
            Item::Binary(operation) => {
                let second = pop();
                Node::Binary(*operation, [pop(), second])
            }
            &Item::If { swap_sides, swap_results } => {
                let (y, x, b, a) = (pop(), pop(), pop(), pop());
                let ((a, b), (x, y)) =
                    (if swap_sides { (b, a) } else { (a, b) }, if swap_results { (y, x) } else { (x, y) });
                Node::IfLess([a, b, x, y])
            }
            Item::Call(name) => Node::Table(self.table(name, place)?, pop()),
            Item::Symbol(symbol) => Node::Table(self.table(&symbol.name, place)?, pop()),
        })
    }

    /// The number of the table that is called by this name.
    fn table(&self, name: &str, place: Place) -> Result<usize, Fault> {
        self.tables.iter().position(|table| *table == name).ok_or_else(|| {
            place.fault(if self.meanings.keys().any(|symbol| symbol.to_string() == name) {
                format!("`{name}` is not a function; write it without brackets, or multiply with *")
            } else {
                let hint = did_you_mean(name.split(' ').next().unwrap_or(name), self.functions());
                format!("the function `{name}` is unknown{hint}")
            })
        })
    }
}
