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
use crate::operations::Binary;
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

/// A parameter by which the model is to be differentiated.
pub(crate) struct Varied {
    /// As it was asked for, and as the model spells it.
    pub name: String,
    pub spelling: String,
    /// With its nudge, once the model has needed it.
    pub value: Option<Id>,
}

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
    /// The names that settings can have, if there are any settings or anything is varied.
    pub settable: Vec<String>,
    pub varied: Vec<Varied>,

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

    /// The `value` of a definition, with a nudge if it is varied.
    fn nudged(&mut self, definition: usize, value: Id) -> Id {
        if self.varied.is_empty() {
            return value;
        }
        let (symbol, place) = (self.definitions[definition].symbol.to_string(), self.definitions[definition].place);
        let Some(number) = self.varied.iter().position(|varied| varied.spelling == symbol) else { return value };
        let nudge = self.graph.add(Node::Nudge(number), place);
        let sum = self.graph.add(Node::Binary(Binary::Add, [value, nudge]), place);
        self.varied[number].value.get_or_insert(sum);
        sum
    }

    /// Works out each varied parameter that nothing has needed.
    pub fn find_varied(&mut self) -> Result<(), Fault> {
        let is_varied = |symbol: &Symbol| self.varied.iter().any(|varied| varied.spelling == symbol.to_string());
        let all = self.definitions.iter().filter(|definition| definition.value.is_some() && !self.varied.is_empty());
        let wanted: Vec<(Symbol, Place)> =
            all.filter(|one| is_varied(&one.symbol)).map(|one| (one.symbol.clone(), one.place)).collect();
        wanted.iter().try_for_each(|(symbol, place)| self.value_of(symbol, *place).map(drop))
    }

    /// The value that is set under a name, or else the one that is `written`.
    fn replaced(&mut self, name: impl FnOnce() -> String, written: &'a Expression) -> &'a Expression {
        let Some(replacements) = self.replacements.filter(|all| !all.is_empty() || !self.varied.is_empty()) else {
            return written;
        };
        let name = name();
        let value = replacements.get(&name).unwrap_or(written);
        self.settable.push(name);
        value
    }
}
