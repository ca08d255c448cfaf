//! The model's own functions and tables.

use hashbrown::HashMap;

use super::{Scope, Symbol};
use crate::error::{Fault, Place, did_you_mean};
use crate::functions::{Builtin, spelling};
use crate::syntax::{Call, Function, Item, Name, Statement, each_item};

/// A circle is shown with no more names than this.
pub(super) const LONGEST_CIRCLE: usize = 20;

#[derive(Clone, Copy)]
pub(super) enum Callee<'a> {
    Function(&'a Function),
    /// Its number.
    Table(usize),
}

impl Function {
    /// Whether its one argument is `t`, so that its name alone can stand for its present value.
    pub(super) fn is_of_time(&self) -> bool {
        matches!(&self.parameters[..], [only] if **only == "t")
    }
}

impl<'a> Scope<'a> {
    pub(super) fn declare_callees(&mut self) -> Result<(), Fault> {
        let (mut tables, mut functions) = (0.., Vec::new());
        for (statement, place) in self.statements {
            let (name, callee) = match statement.innermost() {
                Statement::Table { name, .. } => (name, Callee::Table(tables.next().unwrap_or_default())),
                Statement::Function(function) => {
                    functions.push(function);
                    (&function.name, Callee::Function(function))
                }
                _ => continue,
            };
            let is_builtin = Builtin::named(name).is_some_and(|builtin| !builtin.yields());
            if matches!(statement, Statement::For(..)) {
                return Err(place.fault(format!("`{name}` cannot be defined in a loop; pass the index as an argument")));
            } else if is_builtin || self.callees.insert(name.clone(), callee).is_some() {
                return Err(place.fault(format!("`{name}` is already a function or a table; choose another name")));
            }
        }
        refuse_recursion(&functions)
    }

    /// What to say of a call of something that is no function.
    pub(super) fn unknown_function(&self, call: &Call, symbol: &Symbol, place: Place) -> Fault {
        let name = &call.callee.name;
        place.fault(if self.definition(&symbol.with_primes(0)).is_some() {
            format!(
                "`{symbol}` is not a function; write it without brackets, or multiply with *. Its value at another \
                 time is not known"
            )
        } else if call.callee.primes > 0 && (self.callees.contains_key(name) || Builtin::named(name).is_some()) {
            format!("`{symbol}` is unknown; write the derivative out, or take that in time as d/dt({name}(...))")
        } else if let Some(spelling) = spelling(name) {
            format!("the function `{symbol}` is unknown; write {spelling}")
        } else {
            let known =
                Builtin::all().map(|builtin| builtin.name()).chain(self.callees.keys().map(|name| name.as_str()));
            format!("the function `{symbol}` is unknown{}", did_you_mean(name, known))
        })
    }
}

/// A search in depth, with a stack of its own.
fn refuse_recursion(functions: &[&Function]) -> Result<(), Fault> {
    let mut calls: HashMap<&Name, Vec<(&Name, Place)>> = HashMap::new();
    for function in functions {
        let own = calls.entry(&function.name).or_default();
        each_item(&function.body, &mut |item, place| {
            own.extend(if let Item::Call(call) = item { Some((&call.callee.name, place)) } else { None })
        });
    }
    // For each function that has been reached: whether it is on the path.
    let mut is_open: HashMap<&Name, bool> = HashMap::new();
    for function in functions {
        let mut path = vec![&function.name];
        while let Some(&caller) = path.last() {
            let next = calls.get_mut(caller).and_then(Vec::pop);
            is_open.insert(caller, next.is_some());
            match next {
                Some((callee, place)) if is_open.get(callee) == Some(&true) => {
                    let circle = path.iter().skip_while(|&&name| name != callee).take(LONGEST_CIRCLE);
                    let circle: Vec<&str> = circle.map(|name| name.as_str()).collect();
                    return Err(place.fault(format!(
                        "`{callee}` is recursive ({} -> {callee}), which a function may not be; write a sum, or a \
                         definition for each index",
                        circle.join(" -> ")
                    )));
                }
                Some((callee, _)) => path.push(callee),
                None => drop(path.pop()),
            }
        }
    }
    Ok(())
}
