//! The names of values: what they stand for, and what to say of one that stands for nothing.

use std::hash::BuildHasher;

use super::Scope;
use crate::context::Context;
use crate::error::{Fault, Place, did_you_mean};
use crate::functions::Builtin;
use crate::graph::Id;
use crate::syntax::{Expression, Name, Target};

/// A name with the values of its indices, and its primes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Symbol {
    pub name: Name,
    pub indices: Box<[i32]>,
    pub primes: u32,
}

impl Symbol {
    pub fn plain(name: &str) -> Self {
        Self { name: name.to_string().into(), indices: Box::default(), primes: 0 }
    }

    pub fn with_primes(&self, primes: u32) -> Self {
        Self { primes, ..self.clone() }
    }

    pub fn derivative(&self) -> Self {
        self.with_primes(self.primes + 1)
    }
}

impl std::fmt::Display for Symbol {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name)?;
        for (position, index) in self.indices.iter().enumerate() {
            write!(f, "{}{index}", if position == 0 { "[" } else { "," })?;
        }
        write!(f, "{}{}", if self.indices.is_empty() { "" } else { "]" }, "'".repeat(self.primes as usize))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Meaning {
    Pending,
    InProgress,
    Known(Id),
}

pub(super) struct Definition<'a> {
    pub symbol: Symbol,
    pub meaning: Meaning,
    pub place: Place,
    /// Its right side, if it has one.
    pub value: Option<&'a Expression>,
    /// The unknown that it is; or, if it has a right side, whose rate it is.
    pub unknown: Option<usize>,
}

impl Definition<'_> {
    pub fn new(symbol: Symbol, meaning: Meaning, place: Place) -> Self {
        Self { symbol, meaning, place, value: None, unknown: None }
    }
}

impl<'a> Scope<'a> {
    /// That of its definition.
    pub(super) fn number_of(&self, symbol: &Symbol) -> Option<usize> {
        let is_it = |&number: &u32| self.definitions[number as usize].symbol == *symbol;
        self.symbols.find(self.hasher.hash_one(symbol), is_it).map(|&number| number as usize)
    }

    pub(super) fn insert(&mut self, definition: Definition<'a>) {
        let hash_of = |&number: &u32| self.hasher.hash_one(&self.definitions[number as usize].symbol);
        self.symbols.insert_unique(self.hasher.hash_one(&definition.symbol), self.definitions.len() as u32, hash_of);
        if !definition.symbol.indices.is_empty() {
            self.families.insert(definition.symbol.name.clone());
        }
        self.definitions.push(definition);
    }

    pub(super) fn declare(&mut self, definition: Definition<'a>) -> Result<(), Fault> {
        let (name, place) = (&definition.symbol.name, definition.place);
        if ["t", "pi"].contains(&name.as_str()) {
            return Err(place.fault(format!("`{name}` is reserved; choose another name")));
        } else if let Some(Definition { symbol, place: first, .. }) = self.definition(&definition.symbol) {
            return Err(
                place.fault(format!("`{symbol}` is already defined, in line {}; remove one definition", first.line))
            );
        }
        self.insert(definition);
        Ok(())
    }

    /// A parameter or a named subexpression.
    pub(super) fn declare_value(
        &mut self,
        target: &'a Target,
        value: &'a Expression,
        place: Place,
    ) -> Result<(), Fault> {
        let symbol = self.symbol(target, place.context)?;
        let value = Some(self.replaced(|| symbol.to_string(), value));
        self.declare(Definition { value, ..Definition::new(symbol, Meaning::Pending, place) })
    }

    pub(super) fn definition(&self, symbol: &Symbol) -> Option<&Definition<'a>> {
        self.number_of(symbol).map(|number| &self.definitions[number])
    }

    /// What a target names. That of a whole family stands for all its members, in the order of their definitions.
    pub fn members(&mut self, target: &'a Target, context: Context) -> Result<Vec<Symbol>, Fault> {
        let symbol = self.symbol(target, context)?;
        let is_family = symbol.indices.is_empty() && self.families.contains(&symbol.name);
        if !is_family || self.definition(&symbol.with_primes(0)).is_some() {
            return Ok(vec![symbol]);
        }
        self.graph.expand_by(self.definitions.len() / 16, target.place)?;
        Ok(self.family(&symbol.name).map(|member| member.with_primes(symbol.primes)).collect())
    }

    fn family<'b>(&'b self, name: &'b Name) -> impl Iterator<Item = &'b Symbol> {
        let symbols = self.definitions.iter().map(|definition| &definition.symbol);
        symbols.filter(move |symbol| symbol.name == *name && symbol.primes == 0)
    }

    pub(super) fn hint(&self, symbol: &Symbol) -> String {
        let is_alike = |known: &&Symbol| known.indices == symbol.indices;
        let known: Vec<String> = self
            .definitions
            .iter()
            .map(|definition| &definition.symbol)
            .filter(is_alike)
            .map(|known| Symbol { indices: Box::default(), ..known.clone() }.to_string())
            .collect();
        let written = Symbol { indices: Box::default(), ..symbol.clone() }.to_string();
        did_you_mean(&written, known.iter().map(String::as_str).filter(|known| *known != written))
    }

    /// What to say of a symbol that has no meaning.
    pub(super) fn unknown_name(&self, symbol: &Symbol, place: Place) -> Fault {
        let (name, plain) = (&symbol.name, symbol.with_primes(0));
        let is_callable = self.callees.contains_key(name) || Builtin::named(name).is_some();
        let variable = name.strip_prefix('d').filter(|rest| self.definition(&Symbol::plain(rest)).is_some());
        place.fault(if self.definition(&plain).is_some() {
            format!("the name `{symbol}` is unknown; `{plain}` is a constant, and has no derivative")
        } else if let Some(members) = self.describe_family(name) {
            match symbol.indices.is_empty() {
                true => format!("`{name}` needs an index; there is {members}"),
                false => {
                    format!("the name `{plain}` is unknown; there is {members}. Define it, or keep the index in range")
                }
            }
        } else if self.unknowns.is_empty() && self.is_differentiated(name) && self.depth > 0 {
            format!("`{plain}` is part of the state; an index or a range must be a constant")
        } else if self.is_differentiated(name) {
            no_initial_value(&plain)
        } else if is_callable {
            format!("`{name}` is a function; give its arguments in brackets, as in {name}(x)")
        } else if self.is_an_index(name) {
            format!("the name `{name}` is unknown here; a `for` covers one statement, so write it before each")
        } else if let Some(variable) = variable {
            format!("the name `{symbol}` is unknown; derivatives are by the time `t`, as in d{variable}/dt")
        } else {
            format!("the name `{symbol}` is unknown{}", self.hint(symbol))
        })
    }

    /// Such as "x[1] to x[10]".
    fn describe_family(&self, name: &Name) -> Option<String> {
        let [first, last] = [
            self.family(name).min_by_key(|member| &member.indices)?,
            self.family(name).max_by_key(|member| &member.indices)?,
        ];
        Some(if first == last { format!("only {first}") } else { format!("{first} to {last}") })
    }

    fn is_differentiated(&self, name: &Name) -> bool {
        self.first_equations().contains_key(name)
    }

    fn is_an_index(&self, name: &Name) -> bool {
        self.instances.iter().any(|instance| self.origins.contexts.index(name, instance.place.context).is_some())
    }
}

pub(super) fn no_initial_value(symbol: &Symbol) -> String {
    format!("`{symbol}` has no initial value; add one like {symbol}(0) = 0")
}
