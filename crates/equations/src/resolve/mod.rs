//! From statements to a graph: writes out the loops, finds the unknowns, and gives every name its meaning.

mod callees;
mod evaluate;
mod loops;
mod mechanics;
mod names;
mod rates;
mod state;

use hashbrown::{DefaultHashBuilder, HashMap, HashSet, HashTable};

use crate::algebra::{Builder, Tangents};
use crate::error::{Fault, Origins, Place};
use crate::graph::{Graph, Id, Node};
use crate::syntax::{Expression, Name, Statement};
use callees::Callee;
pub(crate) use loops::Instance;
pub(crate) use mechanics::CanonicalForm;
use mechanics::Lagrangian;
pub(crate) use names::Symbol;
use names::{Definition, Meaning};
pub(crate) use rates::Mass;
pub(crate) use state::{Role, Unknown};

/// What the user has set, by the names of the settings.
pub(crate) type Replacements = HashMap<String, Expression>;

#[derive(Default)]
pub(crate) struct Scope<'a> {
    pub graph: Graph,
    pub origins: Origins,
    pub instances: Vec<Instance<'a>>,
    pub unknowns: Vec<Unknown>,
    pub start_times: Vec<(Id, Place)>,
    /// The entries of the mass matrix, in the rows of the unknowns that are [coupled](Role::Coupled).
    pub masses: Vec<Mass>,
    pub hamiltonian: Option<Id>,
    /// That of a Hamiltonian or a Lagrangian, if it is conserved.
    pub energy: Option<Id>,
    /// The names that settings can have, if there are any settings.
    pub settable: Vec<String>,

    statements: &'a [(Statement, Place)],
    replacements: Option<&'a Replacements>,
    definitions: Vec<Definition<'a>>,
    /// Finds the number of a definition by its symbol.
    symbols: HashTable<u32>,
    hasher: DefaultHashBuilder,
    /// The names that have a member with an index.
    families: HashSet<Name>,
    callees: HashMap<Name, Callee<'a>>,
    tangents: Tangents,
    lagrangian: Option<Lagrangian>,
    /// Whether the rates of the unknowns are known.
    is_solved: bool,
    /// The ranges that are being worked out inside one another.
    depth: u32,
}

impl<'a> Scope<'a> {
    /// One with the reserved names only.
    pub fn new(origins: Origins) -> Self {
        let mut scope = Self { origins, ..Self::default() };
        for (name, node) in [("t", Node::Time), ("pi", Node::Pi)] {
            let meaning = Meaning::Known(scope.graph.add(node, Place::START));
            scope.insert(Definition::new(Symbol::plain(name), meaning, Place::START));
        }
        scope
    }

    pub fn read(&mut self, statements: &'a [(Statement, Place)], replacements: &'a Replacements) -> Result<(), Fault> {
        (self.statements, self.replacements) = (statements, Some(replacements));
        self.declare_callees()?;
        self.write_out_loops()?;
        self.declare_unknowns()?;
        self.find_starts()?;
        self.find_rates()
    }

    pub fn builder(&mut self, place: Place) -> Builder<'_> {
        Builder { graph: &mut self.graph, place }
    }

    /// The value that is set under a name, or else the one that is `written`.
    fn replaced(&mut self, name: impl FnOnce() -> String, written: &'a Expression) -> &'a Expression {
        let Some(replacements) = self.replacements.filter(|all| !all.is_empty()) else { return written };
        let name = name();
        let value = replacements.get(&name).unwrap_or(written);
        self.settable.push(name);
        value
    }
}
