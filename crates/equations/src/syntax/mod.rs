//! From text to statements.

mod expression;
mod lexer;
mod statement;

use std::sync::Arc;

use crate::error::Place;
use crate::graph::{Binary, Unary};
pub(crate) use statement::{parse_expression, parse_model};

/// A name with its primes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Symbol {
    pub name: String,
    pub primes: u32,
}

impl Symbol {
    pub fn with_primes(&self, primes: u32) -> Self {
        Self { name: self.name.clone(), primes }
    }
}

impl std::fmt::Display for Symbol {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", self.name, "'".repeat(self.primes as usize))
    }
}

/// There can be one for each character of a model, so it holds no more than one pointer.
#[derive(Clone, Debug)]
pub(crate) enum Item {
    Number(Arc<String>),
    Symbol(Arc<Symbol>),
    Unary(Unary),
    Binary(Binary),
    /// `if(a < b, x, y)`, with the two sides or the two results swapped for the other comparisons.
    If {
        swap_sides: bool,
        swap_results: bool,
    },
    /// A table, or else a mistake.
    Call(Arc<String>),
}

/// Operands before their operator. Being flat, an expression of any length needs no recursion.
pub(crate) type Expression = Vec<(Item, Place)>;

#[derive(Clone, Debug)]
pub(crate) enum Statement {
    /// A parameter, a named subexpression or, with primes, a differential equation.
    Define(Symbol, Expression),
    Start {
        symbol: Symbol,
        time: Expression,
        value: Expression,
    },
    Algebraic(Expression),
    Hamiltonian {
        pairs: Vec<(Symbol, Symbol)>,
        energy: Expression,
    },
    Invariant(Symbol, Expression),
    Exact(Symbol, Expression),
    Output(Vec<Symbol>),
    Table {
        name: String,
        path: String,
        columns: Option<(String, String)>,
    },
    When {
        name: String,
        sides: [Expression; 2],
        direction: methods::Direction,
        actions: Vec<(Symbol, Place, Expression)>,
        stop: bool,
    },
    Break(Vec<Expression>),
}
