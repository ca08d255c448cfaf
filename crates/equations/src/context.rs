//! What the indices of loops and the arguments of functions stand for, wherever a piece of text is read.

use crate::graph::Id;
use crate::syntax::Name;

/// Messages name so many calls inside one another.
const CALLS_NAMED: usize = 3;

/// The innermost binding that holds, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Context(u32);

impl Context {
    /// Outside all loops and functions.
    pub const TOP: Self = Self(0);
}

#[derive(Clone, Copy)]
pub(crate) enum Binding {
    Index {
        node: Id,
        number: i32,
    },
    Argument(Id),
    /// The function of that name is called in this line. Its text does not see the names of its caller.
    Call {
        line: u32,
    },
}

struct Entry {
    name: Name,
    binding: Binding,
    outer: Context,
}

/// All that there have been. They are kept for the messages of a run.
#[derive(Default)]
pub(crate) struct Contexts(Vec<Entry>);

impl Contexts {
    pub fn bind(&mut self, name: &Name, binding: Binding, outer: Context) -> Context {
        self.0.push(Entry { name: name.clone(), binding, outer });
        Context(self.0.len() as u32)
    }

    /// From the innermost outwards.
    fn entries(&self, context: Context) -> impl Iterator<Item = &Entry> {
        let entry = |context: Context| Some(&self.0[context.0.checked_sub(1)? as usize]);
        std::iter::successors(entry(context), move |inner| entry(inner.outer))
    }

    fn binding(&self, name: &str, context: Context) -> Option<Binding> {
        let mut visible = self.entries(context).take_while(|entry| !matches!(entry.binding, Binding::Call { .. }));
        visible.find(|entry| *entry.name == name).map(|entry| entry.binding)
    }

    pub fn value(&self, name: &str, context: Context) -> Option<Id> {
        match self.binding(name, context)? {
            Binding::Index { node, .. } | Binding::Argument(node) => Some(node),
            Binding::Call { .. } => None,
        }
    }

    pub fn index(&self, name: &str, context: Context) -> Option<i32> {
        if let Binding::Index { number, .. } = self.binding(name, context)? { Some(number) } else { None }
    }

    /// Whether it lies in a call of the function of this name.
    pub fn is_within(&self, name: &str, context: Context) -> bool {
        self.entries(context).any(|entry| matches!(entry.binding, Binding::Call { .. }) && *entry.name == name)
    }

    /// Such as "in `f` as line 3 calls it, for i = 4, j = 1".
    pub fn describe(&self, context: Context) -> Option<String> {
        let (mut calls, mut indices) = (Vec::new(), Vec::new());
        for Entry { name, binding, .. } in self.entries(context) {
            match binding {
                Binding::Index { number, .. } => indices.push(format!("{name} = {number}")),
                Binding::Call { line } if calls.len() < CALLS_NAMED => {
                    calls.push(format!("in `{name}` as line {line} calls it"))
                }
                _ => {}
            }
        }
        indices.reverse();
        calls.extend((!indices.is_empty()).then(|| format!("for {}", indices.join(", "))));
        (!calls.is_empty()).then(|| calls.join(", "))
    }
}
