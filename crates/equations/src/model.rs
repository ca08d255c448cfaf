//! A model, and the problem that it describes.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use fparith::{Dual, Real, Scalar};
use methods::insight::{Branches, Finding, Stretch, with_inspection};
use methods::{Damping, Direction, Event, System};
use problems::{Invariant, Problem, Quantity, Settings, Table};

use crate::Error;
use crate::error::{Fault, Place};
use crate::graph::{Binary, Id, Node};
use crate::program::{Compiler, Program, Purpose};
use crate::resolve::Scope;
use crate::structure::Layout;
use crate::switches::Switches;
use crate::syntax::{Expression, Statement, parse_expression, parse_model};

/// A model whose syntax is right. It holds its numbers as text, in no particular precision.
#[derive(Clone, Debug)]
pub struct Model {
    statements: Vec<(Statement, Place)>,
    directory: PathBuf,
}

/// The value of a constant expression such as `2*pi/200`.
///
/// # Errors
/// The text is no such expression, or its value is not finite.
#[inline(never)]
pub fn evaluate<S: Scalar>(text: &str) -> Result<S, Error> {
    let value = || {
        let mut scope = Scope::reserved();
        let id = scope.value(&parse_expression(text, None)?)?;
        Compiler::new(&scope.graph, Vec::new(), Vec::new())?.constant(id, "the value", Place::START)
    };
    value().map_err(|fault| fault.into_error(&[]))
}

/// The name under which a statement's value can be set.
fn settable(statement: &Statement) -> Option<String> {
    match statement {
        Statement::Define(symbol, _) if symbol.primes == 0 => Some(symbol.to_string()),
        Statement::Start { symbol, .. } => Some(format!("{symbol}(0)")),
        _ => None,
    }
}

/// A statement that is settable, with another value.
fn with_value(statement: &Statement, value: Expression) -> Statement {
    match statement {
        Statement::Start { symbol, time, .. } => Statement::Start { symbol: symbol.clone(), time: time.clone(), value },
        Statement::Define(symbol, _) => Statement::Define(symbol.clone(), value),
        other => other.clone(),
    }
}

/// The statements that settings replace, by their numbers; and the names of those settings.
#[derive(Default)]
struct Replacements {
    statements: HashMap<usize, (Statement, Place)>,
    names: Vec<String>,
}

impl Model {
    /// Reads a model of up to 32 MiB.
    ///
    /// # Errors
    /// Its syntax is wrong.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Ok(Self { statements: parse_model(text).map_err(|fault| fault.into_error(&[]))?, directory: PathBuf::new() })
    }

    /// Sets the folder in which the files of its tables are looked for; by default the working one.
    pub fn with_directory(self, directory: impl Into<PathBuf>) -> Self {
        Self { directory: directory.into(), ..self }
    }

    /// The problem, in a precision. A setting replaces the right side of a definition by an expression; `x(0)` names
    /// the initial value of `x`.
    ///
    /// # Errors
    /// A name is unknown or defined twice or in a circle, an initial value is missing, or a table cannot be read.
    pub fn problem<S: Scalar>(&self, settings: &mut Settings) -> Result<Problem<S>, Error> {
        self.damped_problem(settings, None)
    }

    #[inline(never)]
    pub(crate) fn damped_problem<S: Scalar>(
        &self,
        settings: &mut Settings,
        damping: Option<Damping<S>>,
    ) -> Result<Problem<S>, Error> {
        let replacements = self.replacements(settings)?;
        let numbered = self.statements.iter().enumerate();
        let statements: Vec<_> =
            numbered.map(|(n, statement)| replacements.statements.get(&n).unwrap_or(statement)).collect();
        self.read_tables(settings)
            .and_then(|tables| assemble(&statements, tables, damping, &replacements.names))
            .map_err(|fault| fault.into_error(&replacements.names))
    }

    fn replacements(&self, settings: &Settings) -> Result<Replacements, Error> {
        let (mut all, mut known) = (Replacements::default(), Vec::new());
        if settings.values().next().is_none() {
            return Ok(all);
        }
        for (number, (statement, place)) in self.statements.iter().enumerate() {
            let Some(name) = settable(statement) else { continue };
            if let Some(text) = settings.get(&name) {
                all.names.push(name.clone());
                let value = parse_expression(text, Some(all.names.len() as u32 - 1));
                let value = value.map_err(|fault| fault.into_error(&all.names))?;
                all.statements.insert(number, (with_value(statement, value), *place));
            }
            known.push(name);
        }
        settings.allow(&known.iter().map(String::as_str).collect::<Vec<_>>())?;
        Ok(all)
    }

    fn read_tables<S: Scalar>(&self, settings: &mut Settings) -> Result<Vec<Table<S>>, Fault> {
        let mut tables = Vec::new();
        for (statement, place) in &self.statements {
            if let Statement::Table { path, columns, .. } = statement {
                let text = settings.file(self.directory.join(path)).map_err(|error| place.fault(error.to_string()))?;
                let table = Table::read(text, columns.as_ref().map(|(x, y)| (x.as_str(), y.as_str())));
                tables.push(table.map_err(|error| place.fault(format!("in {path}, {error}")))?);
            }
        }
        Ok(tables)
    }
}

/// What a model says beside its equations, as nodes.
enum Extra {
    Invariant(String, Id),
    Output(String, Id),
    Exact(usize, Id),
    Break(Id),
    Event {
        name: String,
        sides: [Id; 2],
        condition: Id,
        direction: Direction,
        targets: Vec<usize>,
        values: Vec<Id>,
        stop: bool,
    },
}

fn extras(scope: &mut Scope, statement: &Statement, place: Place) -> Result<Vec<Extra>, Fault> {
    match statement {
        Statement::Invariant(symbol, _) => {
            Ok(vec![Extra::Invariant(symbol.to_string(), scope.value_of(symbol, place)?)])
        }
        Statement::Output(symbols) => {
            symbols.iter().map(|symbol| Ok(Extra::Output(symbol.to_string(), scope.value_of(symbol, place)?))).collect()
        }
        Statement::Exact(symbol, value) => Ok(vec![Extra::Exact(scope.unknown(symbol, place)?, scope.value(value)?)]),
        Statement::Break(times) => times.iter().map(|time| scope.value(time).map(Extra::Break)).collect(),
        Statement::When { name, sides, direction, actions, stop } => {
            let sides = [scope.value(&sides[0])?, scope.value(&sides[1])?];
            let condition = scope.graph.add(Node::Binary(Binary::Subtract, sides), place);
            let targets =
                actions.iter().map(|(symbol, place, _)| scope.unknown(symbol, *place)).collect::<Result<_, _>>()?;
            let values = actions.iter().map(|action| scope.value(&action.2)).collect::<Result<_, _>>()?;
            Ok(vec![Extra::Event {
                name: name.clone(),
                sides,
                condition,
                direction: *direction,
                targets,
                values,
                stop: *stop,
            }])
        }
        _ => Ok(Vec::new()),
    }
}

fn assemble<S: Scalar>(
    statements: &[&(Statement, Place)],
    tables: Vec<Table<S>>,
    damping: Option<Damping<S>>,
    settings: &[String],
) -> Result<Problem<S>, Fault> {
    let (mut scope, mut all) = (Scope::new(statements)?, Vec::new());
    if let Some(energy) =
        scope.hamiltonian.filter(|&energy| !scope.graph.dependence(|node| *node == Node::Time)[energy as usize])
    {
        all.push((Extra::Invariant("energy".into(), energy), Place::START));
    }
    for (statement, place) in statements {
        all.extend(extras(&mut scope, statement, *place)?.into_iter().map(|extra| (extra, *place)));
    }
    let layout = Layout::find(&scope);
    let rates: Vec<Id> = scope.unknowns.iter().map(|unknown| unknown.rate).collect();
    let switches = Switches::find(&mut scope.graph, &rates);
    let compiler = Compiler::new(&scope.graph, tables, layout.slots())?;
    let mut problem = start(&scope, &layout, &compiler, layout.system(&scope, &compiler, switches, damping, settings))?;
    let mut exact = vec![None; layout.order.len()];
    for (extra, place) in all {
        match extra {
            Extra::Invariant(name, id) => {
                let program = compiler.compile(&[id]);
                problem.invariants.push(Invariant::new(name, move |t, y| vec![program.value(t, y)]));
            }
            Extra::Output(name, id) => {
                let program = compiler.compile(&[id]);
                problem.quantities.push(Quantity::new(name, move |t, y| program.value(t, y)));
            }
            Extra::Exact(k, id) => exact[k] = Some((id, place)),
            Extra::Break(id) => problem.breaks.push(compiler.constant(id, "the time of a break", place)?),
            Extra::Event { name, sides, condition, direction, targets, values, stop } => {
                let timed = [sides, [sides[1], sides[0]]]
                    .into_iter()
                    .find_map(|[a, b]| compiler.known(b).filter(|_| *scope.graph.node(a) == Node::Time));
                let (condition, action) = (compiler.compile(&[condition]), compiler.compile(&values));
                let mut event =
                    timed.map_or_else(|| crossing(&name, direction, condition), |time| Event::at(&name, time));
                let slots: Vec<usize> = targets.iter().map(|&k| compiler.slots[k]).collect();
                if !slots.is_empty() {
                    event = event.with_action(move |t, y| {
                        let mut values = vec![S::zero(); slots.len()];
                        action.run(t, [y, &[]], [&mut values, &mut []]);
                        slots.iter().zip(values).for_each(|(&slot, value)| y[slot] = value);
                    });
                }
                problem.events.push(if stop { event.terminal() } else { event });
            }
        }
    }
    with_exact(problem, &scope, &layout, &compiler, &exact)
}

fn crossing<S: Scalar>(name: &str, direction: Direction, condition: Program<S>) -> Event<S> {
    let (has_risks, condition) = (condition.has_risks(Purpose::Roots), Arc::new(condition));
    let inspected = condition.clone();
    let inspect = move |stretch: &Stretch| match has_risks {
        true => inspected
            .inspect(stretch, &Branches::default(), Purpose::Roots, &|_, [low, high]| low <= 0.0 && high >= 0.0),
        false => Finding::Smooth,
    };
    with_inspection(Event::when(name, direction, move |t, y| condition.value(t, y)), inspect)
}

/// The problem with its system, its start and its kinks.
fn start<S: Scalar>(
    scope: &Scope,
    layout: &Layout,
    compiler: &Compiler<S>,
    system: System<S>,
) -> Result<Problem<S>, Fault> {
    let mut t0 = None;
    for &(id, place) in &scope.start_times {
        let time = compiler.constant(id, "the start time", place)?;
        if *t0.get_or_insert(time) != time {
            return Err(place.fault("this start time differs from the first; give all initial values at one time"));
        }
    }
    let value = |&k: &usize| {
        let unknown = &scope.unknowns[k];
        compiler.constant(
            unknown.start,
            &format!("the initial value of {}", unknown.symbol),
            scope.graph.places[unknown.start as usize],
        )
    };
    let y0 = layout.order.iter().map(value).collect::<Result<_, _>>()?;
    let mut problem = Problem::new(system, t0.unwrap_or(S::zero()), y0);
    for node in &scope.graph.nodes {
        match *node {
            Node::Table(table, x) if *scope.graph.node(x) == Node::Time => {
                problem.kinks.extend(compiler.tables[table].knots())
            }
            _ => {}
        }
    }
    Ok(problem)
}

/// Adds the exact solution. That of a position gives its velocity's too.
fn with_exact<S: Scalar>(
    problem: Problem<S>,
    scope: &Scope,
    layout: &Layout,
    compiler: &Compiler<S>,
    exact: &[Option<(Id, Place)>],
) -> Result<Problem<S>, Fault> {
    let Some(&(_, place)) = exact.iter().flatten().next() else { return Ok(problem) };
    let mut sources: Vec<Option<(Id, bool)>> = exact.iter().map(|exact| exact.map(|(id, _)| (id, false))).collect();
    let on_state = scope.graph.dependence(|node| matches!(node, Node::Unknown(_)));
    for (unknown, &(id, place)) in
        scope.unknowns.iter().zip(exact).filter_map(|(unknown, exact)| Some((unknown, exact.as_ref()?)))
    {
        if on_state[id as usize] {
            return Err(place.fault("an exact solution depends on the state; write it in terms of t"));
        }
        if let (&Node::Unknown(velocity), false) = (scope.graph.node(unknown.rate), unknown.is_algebraic) {
            sources[velocity].get_or_insert((id, true));
        }
    }
    let source = |&k: &usize| {
        sources[k].ok_or_else(|| {
            place.fault(format!(
                "there is no exact solution for `{}`; give one for every unknown, or none",
                scope.unknowns[k].symbol
            ))
        })
    };
    let (outputs, differentiated): (Vec<Id>, Vec<bool>) = layout.order.iter().map(source).collect::<Result<_, _>>()?;
    let program = compiler.compile(&outputs);
    Ok(problem.with_exact(move |t| {
        let mut values = vec![Dual::zero(); outputs.len()];
        program.run(Dual::new(t, S::one()), [&[], &[]], [&mut values, &mut []]);
        values
            .iter()
            .zip(&differentiated)
            .map(|(value, &differentiated)| if differentiated { value.derivative() } else { value.value() })
            .collect()
    }))
}
