//! A model, as users of the crate see it.

use std::path::PathBuf;

use fparith::Scalar;
use methods::Damping;
use problems::{Problem, Settings, Table, TableNotes};

use crate::Error;
use crate::assemble::assemble;
use crate::context::Context;
use crate::error::{Fault, Origins, Place};
use crate::graph::Node;
use crate::program::Compiler;
use crate::resolve::{Replacements, Scope, Varied};
use crate::syntax::{Document, Statement};

/// A model whose syntax is right. It holds its numbers as text, in no particular precision.
#[derive(Clone, Debug)]
pub struct Model {
    document: Document,
    directory: PathBuf,
}

/// The value of a constant expression such as `2*pi/200`.
///
/// # Errors
/// The text is no such expression, or its value is not finite.
#[inline(never)]
pub fn evaluate<S: Scalar>(text: &str) -> Result<S, Error> {
    let expression = Document::default().expression(text, None).map_err(|fault| Origins::default().error(fault))?;
    let mut scope = Scope::new(Origins::default());
    let value = scope
        .value(&expression, Context::TOP)
        .and_then(|id| Compiler::new(&scope.graph, Vec::new(), Vec::new())?.constant(id, "the value", Place::START));
    value.map_err(|fault| scope.origins.error(fault))
}

/// The name of a setting as the model spells it: `u[1, 2]` is `u[1,2]`.
fn compact(name: &str) -> String {
    name.replace(' ', "")
}

impl Model {
    /// Reads a model of up to 32 MiB.
    ///
    /// # Errors
    /// Its syntax is wrong.
    pub fn parse(text: &str) -> Result<Self, Error> {
        let document = Document::parse(text).map_err(|fault| Origins::default().error(fault))?;
        Ok(Self { document, directory: PathBuf::new() })
    }

    /// Sets the folder in which the files of its tables are looked for; by default the working one.
    pub fn with_directory(self, directory: impl Into<PathBuf>) -> Self {
        Self { directory: directory.into(), ..self }
    }

    /// The problem, in a precision. A setting replaces the right side of a definition by an expression; `x(0)` names
    /// the initial value of `x`. A parameter that an action changes becomes a component of the state, after the others.
    ///
    /// # Errors
    /// A name is unknown or defined twice or in a circle, an initial value is missing, the equations cannot be solved
    /// for their highest derivatives, the model is too large once written out, or a table cannot be read.
    pub fn problem<S: Scalar>(&self, settings: &mut Settings) -> Result<Problem<S>, Error> {
        self.damped_problem(settings, None)
    }

    #[inline(never)]
    pub(crate) fn damped_problem<S: Scalar>(
        &self,
        settings: &mut Settings,
        damping: Option<Damping<S>>,
    ) -> Result<Problem<S>, Error> {
        let origins =
            Origins { settings: settings.values().map(|(name, _)| name.into()).collect(), ..Origins::default() };
        let replacements = self.replacements(settings).map_err(|fault| origins.error(fault))?;
        let mut scope = Scope::new(origins);
        scope.varied = settings
            .varied
            .iter()
            .map(|name| Varied { name: name.clone(), spelling: compact(name), value: None })
            .collect();
        let read = scope.read(&self.document.statements, &replacements).and_then(|()| scope.find_varied());
        read.map_err(|fault| scope.origins.error(fault))?;
        allow(settings, &scope.settable)?;
        let mut notes = TableNotes::new(settings);
        let tables: Vec<Table<S>> =
            self.read_tables(settings, &mut notes).map_err(|fault| scope.origins.error(fault))?;
        let paths =
            self.document.statements.iter().filter_map(|(statement, _)| {
                if let Statement::Table { path, .. } = statement { Some(path) } else { None }
            });
        let is_of_time = |table: usize| {
            scope.graph.find(&Node::Time).is_some_and(|t| scope.graph.find(&Node::Table(table, t)).is_some())
        };
        let span = |table: &Table<S>| [table.knots()[0], table.knots()[table.knots().len() - 1]];
        let spans = paths
            .zip(&tables)
            .enumerate()
            .filter(|&(n, _)| is_of_time(n))
            .map(|(_, (path, table))| (path.clone(), span(table)))
            .collect();
        let settable = std::mem::take(&mut scope.settable);
        let mut problem = assemble(scope, tables, damping)?;
        problem.settable = settable;
        notes.add_to(&mut problem);
        problem.tables = spans;
        Ok(problem)
    }

    fn replacements(&self, settings: &Settings) -> Result<Replacements, Fault> {
        let parse = |((name, text), index)| Ok((compact(name), self.document.expression(text, Some(index))?));
        settings.values().zip(0..).map(parse).collect()
    }

    fn read_tables<S: Scalar>(&self, settings: &mut Settings, notes: &mut TableNotes) -> Result<Vec<Table<S>>, Fault> {
        let mut tables = Vec::new();
        for (statement, place) in &self.document.statements {
            if let Statement::Table { path, columns, .. } = statement {
                let text = settings.file(self.directory.join(path)).map_err(|error| place.fault(error.to_string()))?;
                let table =
                    Table::read_file(text, path, columns.as_ref().map(|(x, y)| (x.as_str(), y.as_str())), notes);
                tables.push(table.map_err(|error| place.fault(format!("in {path}, {error}")))?);
            }
        }
        Ok(tables)
    }
}

fn allow(settings: &Settings, settable: &[String]) -> Result<(), problems::Error> {
    let compacted = settings.values().fold(Settings::new(), |all, (name, _)| all.with(&compact(name), ""));
    compacted.allow(&settable.iter().map(String::as_str).collect::<Vec<_>>())
}
