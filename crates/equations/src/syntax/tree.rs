//! What the parser makes of a model.

use std::sync::Arc;

use methods::Direction;

use crate::error::Place;
use crate::functions::Builtin;
use crate::operations::{Binary, Unary};

pub(crate) type Name = Arc<String>;

/// A name as it is written. Its indices are operands, and come before it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Reference {
    pub name: Name,
    pub indices: usize,
    pub primes: u32,
}

impl Reference {
    pub fn is_plain(&self) -> bool {
        self.indices == 0 && self.primes == 0
    }
}

/// Its arguments are operands, after the callee's indices.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Call {
    pub callee: Reference,
    pub arguments: usize,
    /// The language's own function of that name.
    pub builtin: Option<Builtin>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Comparison {
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
}

/// A part of the head of a loop.
#[derive(Clone, Debug)]
pub(crate) enum Clause {
    Range { index: Name, bounds: [Expression; 2], place: Place },
    Only(Expression),
}

/// A sum over ranges, or the least or greatest term.
#[derive(Debug)]
pub(crate) struct Fold {
    pub operation: Binary,
    pub clauses: Vec<Clause>,
    pub term: Expression,
}

/// There can be one for each character of a model, so it holds no more than one pointer.
#[derive(Clone, Debug)]
pub(crate) enum Item {
    Number(Arc<String>),
    Symbol(Arc<Reference>),
    Call(Arc<Call>),
    Unary(Unary),
    Binary(Binary),
    Degrees,
    TimeDerivative,
    /// Between each operand and the next.
    Compare(Arc<Vec<Comparison>>),
    Not,
    /// The first if its operand is true, and else the second. One that cannot be taken need have no meaning.
    Choose(Arc<[Expression; 2]>),
    Fold(Arc<Fold>),
}

impl Item {
    pub fn operands(&self) -> usize {
        match self {
            Self::Number(_) | Self::Fold(_) => 0,
            Self::Symbol(reference) => reference.indices,
            Self::Call(call) => call.callee.indices + call.arguments,
            Self::Unary(_) | Self::Degrees | Self::TimeDerivative | Self::Not | Self::Choose(_) => 1,
            Self::Binary(_) => 2,
            Self::Compare(comparisons) => comparisons.len() + 1,
        }
    }
}

/// Operands before their operator. Being flat, an expression of any length needs no recursion.
pub(crate) type Expression = Vec<(Item, Place)>;

/// Calls `visit` for each item, also those inside another.
pub(crate) fn each_item<'a>(expression: &'a Expression, visit: &mut dyn FnMut(&'a Item, Place)) {
    for (item, place) in expression {
        visit(item, *place);
        match item {
            Item::Choose(choices) => choices.iter().for_each(|choice| each_item(choice, visit)),
            Item::Fold(fold) => {
                let inner = fold.clauses.iter().flat_map(Clause::expressions).chain([&fold.term]);
                inner.for_each(|inner| each_item(inner, visit))
            }
            _ => {}
        }
    }
}

impl Clause {
    fn expressions(&self) -> &[Expression] {
        match self {
            Self::Range { bounds, .. } => bounds,
            Self::Only(condition) => std::slice::from_ref(condition),
        }
    }
}

/// What a statement defines or sets.
#[derive(Clone, Debug)]
pub(crate) struct Target {
    pub reference: Reference,
    /// Leaves one operand for each.
    pub indices: Expression,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(crate) struct Function {
    pub name: Name,
    pub parameters: Vec<Name>,
    pub body: Expression,
}

/// The text of an event's condition, a token at a time.
pub(crate) type Wording = Vec<String>;

#[derive(Clone, Debug)]
pub(crate) enum Trigger {
    /// One event for each of the `values` that the left side may have.
    Equality {
        left: Expression,
        values: Vec<(Expression, Wording)>,
        period: Option<Expression>,
        direction: Direction,
    },
    Becoming(Expression, Wording),
}

#[derive(Clone, Debug)]
pub(crate) struct Action {
    pub clauses: Vec<Clause>,
    pub target: Target,
    pub value: Expression,
}

#[derive(Clone, Debug)]
pub(crate) struct When {
    pub trigger: Trigger,
    /// What else must hold.
    pub guard: Option<Expression>,
    pub actions: Vec<Action>,
    pub stops: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Statement {
    /// A parameter, a named subexpression or, with primes, a differential equation.
    Define(Target, Expression),
    Start {
        target: Target,
        time: Expression,
        value: Expression,
    },
    Function(Function),
    /// Any other. It has no left side if that is 0.
    Equation {
        left: Option<Expression>,
        right: Expression,
    },
    Hamiltonian {
        pairs: Vec<[Target; 2]>,
        energy: Expression,
    },
    Lagrangian {
        coordinates: Vec<Target>,
        value: Expression,
    },
    Invariant(Target, Expression),
    Exact(Target, Expression),
    Output(Vec<Target>),
    Table {
        name: Name,
        path: String,
        columns: Option<(String, String)>,
    },
    When(Box<When>),
    Break(Vec<Expression>),
    For(Vec<Clause>, Box<(Statement, Place)>),
}

impl Statement {
    /// That inside its loops.
    pub fn innermost(&self) -> &Self {
        if let Self::For(_, inner) = self { inner.0.innermost() } else { self }
    }

    /// The names to which it may give a meaning.
    pub fn defined_names(&self) -> impl Iterator<Item = &Name> {
        let (name, pairs) = match self.innermost() {
            Self::Define(target, _) | Self::Invariant(target, _) => (Some(&target.reference.name), &[][..]),
            Self::Table { name, .. } => (Some(name), &[][..]),
            Self::Equation { left: Some(left), .. } => match left.last() {
                Some((Item::Call(call), _)) => (Some(&call.callee.name), &[][..]),
                _ => (None, &[][..]),
            },
            Self::Hamiltonian { pairs, .. } => (None, &pairs[..]),
            _ => (None, &[][..]),
        };
        name.into_iter().chain(pairs.iter().flatten().map(|target| &target.reference.name))
    }

    /// Those of its expressions that can make a name an unknown.
    pub fn formulas(&self) -> impl Iterator<Item = &Expression> {
        let (first, second) = match self.innermost() {
            Self::Define(_, value) | Self::Invariant(_, value) | Self::Lagrangian { value, .. } => (Some(value), None),
            Self::Hamiltonian { energy, .. } => (Some(energy), None),
            Self::Function(function) => (Some(&function.body), None),
            Self::Equation { left, right } => (Some(right), left.as_ref()),
            _ => (None, None),
        };
        first.into_iter().chain(second)
    }
}
