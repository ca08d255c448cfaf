//! Statements whose left side looks like a call. `x(t0) = 1` is an initial value and `f(u) = 1` a function; only the
//! rest of the model tells which is which.

use hashbrown::HashSet;

use super::{Call, Expression, Function, Item, Name, Statement, Target, each_item};
use crate::error::{Fault, Place};

/// A part of an expression.
type Items = [(Item, Place)];

/// How the model uses its names.
#[derive(Default)]
struct Usage {
    defined: HashSet<Name>,
    /// Those that stand for a value somewhere, and those that have a derivative.
    values: HashSet<Name>,
    differentiated: HashSet<Name>,
}

impl Usage {
    fn of(statements: &[(Statement, Place)]) -> Self {
        let mut usage = Self::default();
        for (statement, _) in statements {
            usage.defined.extend(statement.defined_names().cloned());
            match statement.innermost() {
                Statement::Define(target, _) if target.reference.primes > 0 => {
                    usage.differentiated.insert(target.reference.name.clone());
                }
                Statement::Hamiltonian { .. } => usage.differentiated.extend(statement.defined_names().cloned()),
                _ => {}
            }
            let mut note = |item: &Item, _| match item {
                Item::Symbol(reference) if reference.primes == 0 => _ = usage.values.insert(reference.name.clone()),
                Item::Symbol(reference) => _ = usage.differentiated.insert(reference.name.clone()),
                Item::Call(call) if call.callee.primes > 0 => _ = usage.differentiated.insert(call.callee.name.clone()),
                _ => {}
            };
            statement.formulas().for_each(|formula| each_item(formula, &mut note));
        }
        usage
    }

    fn is_variable(&self, name: &Name) -> bool {
        self.differentiated.contains(name) || self.values.contains(name)
    }
}

#[derive(PartialEq)]
enum Kind {
    /// `x'(t) = ...`.
    Definition,
    Start,
    Function,
    Lagrangian,
    Equation,
}

fn plain_name(argument: &Items) -> Option<&Name> {
    match argument {
        [(Item::Symbol(reference), _)] if reference.is_plain() => Some(&reference.name),
        _ => None,
    }
}

/// `usage` is asked only where there is doubt, which spares most models the work.
fn kind<'a>(call: &Call, arguments: &[&Items], usage: &dyn Fn() -> &'a Usage) -> Kind {
    let (name, first) = (&call.callee.name, plain_name(arguments[0]));
    let (is_single, is_of_time) =
        (arguments.len() == 1, arguments.len() == 1 && first.is_some_and(|name| **name == "t"));
    let is_reserved = call.builtin.is_some() || **name == "lagrangian";
    let is_start = is_single
        && match first {
            _ if is_of_time => false,
            _ if !call.callee.is_plain() => true,
            Some(time) => {
                let is_known = **time == "pi" || usage().defined.contains(time);
                usage().differentiated.contains(name) || (is_known && usage().values.contains(name))
            }
            None => !is_reserved || usage().is_variable(name),
        };
    if is_start {
        Kind::Start
    } else if !call.callee.is_plain() {
        if is_of_time { Kind::Definition } else { Kind::Equation }
    } else if **name == "lagrangian" {
        Kind::Lagrangian
    } else if arguments.iter().all(|argument| plain_name(argument).is_some())
        && call.builtin.is_none_or(|builtin| builtin.yields())
    {
        Kind::Function
    } else {
        Kind::Equation
    }
}

/// The last `count` operands of some items, and the items before them.
fn split(mut items: &Items, count: usize) -> (&Items, Vec<&Items>) {
    let mut operands = Vec::new();
    for _ in 0..count {
        let (mut start, mut open) = (items.len(), 1);
        while open > 0 {
            start -= 1;
            open = open - 1 + items[start].0.operands();
        }
        operands.push(&items[start..]);
        items = &items[..start];
    }
    operands.reverse();
    (items, operands)
}

/// What an equation with this `left` side is, with its right side still empty; `None` if it is an equation.
fn recast<'a>(left: &Expression, usage: &dyn Fn() -> &'a Usage) -> Result<Option<Statement>, Fault> {
    let Some(((Item::Call(call), place), operands)) = left.split_last() else { return Ok(None) };
    let (indices, arguments) = split(operands, call.arguments);
    let (target, value) =
        (Target { reference: call.callee.clone(), indices: indices.to_vec(), place: *place }, Vec::new());
    Ok(Some(match kind(call, &arguments, usage) {
        Kind::Equation => return Ok(None),
        Kind::Definition => Statement::Define(target, value),
        Kind::Start => Statement::Start { target, time: arguments[0].to_vec(), value },
        Kind::Lagrangian => {
            let coordinate = |argument: &&Items| {
                let named = Target::of(argument.to_vec()).ok().filter(|target| target.reference.primes == 0);
                named.ok_or_else(|| {
                    argument[0].1.fault("a Lagrangian lists its coordinates alone, as in lagrangian(r, a)")
                })
            };
            Statement::Lagrangian { coordinates: arguments.iter().map(coordinate).collect::<Result<_, _>>()?, value }
        }
        Kind::Function => {
            let parameters: Vec<Name> = arguments.iter().filter_map(|argument| plain_name(argument)).cloned().collect();
            if parameters.iter().collect::<HashSet<_>>().len() < parameters.len() {
                return Err(place.fault("two arguments of this function have one name; give each its own"));
            }
            Statement::Function(Function { name: call.callee.name.clone(), parameters, body: value })
        }
    }))
}

pub(super) fn classify(statements: &mut [(Statement, Place)]) -> Result<(), Fault> {
    let (usage, mut changes) = (std::cell::OnceCell::new(), Vec::new());
    for (number, (statement, _)) in statements.iter().enumerate() {
        if let Statement::Equation { left: Some(left), .. } = statement.innermost() {
            let recast = recast(left, &|| usage.get_or_init(|| Usage::of(statements)))?;
            changes.extend(recast.map(|recast| (number, recast)));
        }
    }
    for (number, mut recast) in changes {
        let mut old = &mut statements[number].0;
        while let Statement::For(_, inner) = old {
            old = &mut inner.0;
        }
        if let (
            Statement::Equation { right, .. },
            Statement::Define(_, value)
            | Statement::Start { value, .. }
            | Statement::Lagrangian { value, .. }
            | Statement::Function(Function { body: value, .. }),
        ) = (&mut *old, &mut recast)
        {
            std::mem::swap(right, value);
        }
        *old = recast;
    }
    Ok(())
}
