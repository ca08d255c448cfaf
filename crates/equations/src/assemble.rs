//! From the graph of a model to its problem, in one precision.

use std::sync::Arc;

use fparith::{Dual, Real, Scalar};
use methods::{Damping, System};
use problems::{Invariant, Problem, Quantity, Table};

use crate::Error;
use crate::error::{Fault, Origins, Place};
use crate::events::{self, Plan};
use crate::graph::{Id, Node};
use crate::program::Compiler;
use crate::resolve::{Instance, Role, Scope};
use crate::structure::{Layout, with_form};
use crate::switches::Switches;
use crate::syntax::Statement;
use crate::variation::{EventNodes, Parts};

/// What a model says beside its equations, as nodes.
#[derive(Default)]
struct Extras {
    invariants: Vec<(String, Id)>,
    outputs: Vec<(String, Id)>,
    /// For each unknown.
    exact: Vec<Option<(Id, Place)>>,
    breaks: Vec<(Id, Place)>,
    events: Vec<Plan>,
}

fn extras(scope: &mut Scope) -> Result<Extras, Fault> {
    let mut extras = Extras { exact: vec![None; scope.unknowns.len()], ..Extras::default() };
    extras.invariants.extend(scope.energy.map(|energy| ("energy".into(), energy)));
    for Instance { statement, place } in scope.instances.clone() {
        let context = place.context;
        match statement {
            Statement::Invariant(target, _) => {
                let symbol = scope.symbol(target, context)?;
                extras.invariants.push((symbol.to_string(), scope.value_of(&symbol, place)?));
            }
            Statement::Output(targets) => {
                for target in targets {
                    for symbol in scope.members(target, context)? {
                        extras
                            .outputs
                            .push((symbol.to_string(), scope.value_of(&symbol, target.place.within(context))?));
                    }
                }
            }
            Statement::Exact(target, value) => {
                extras.exact[scope.unknown_of(target, context)?] = Some((scope.value(value, context)?, place))
            }
            Statement::Break(times) => {
                for time in times {
                    extras.breaks.push((scope.value(time, context)?, place));
                }
            }
            Statement::When(event) => extras.events.extend(events::plan(scope, event, place)?),
            _ => {}
        }
    }
    Ok(extras)
}

pub(crate) fn assemble<S: Scalar>(
    mut scope: Scope,
    tables: Vec<Table<S>>,
    damping: Option<Damping<S>>,
) -> Result<Problem<S>, Error> {
    let layout = Layout::find(&mut scope);
    let extras = extras(&mut scope).map_err(|fault| scope.origins.error(fault))?;
    let form = layout.needs_canonical_form().then(|| scope.canonical_form()).flatten();
    let rates: Vec<Id> = scope.unknowns.iter().map(|unknown| unknown.rate).collect();
    let switches = Switches::find(&mut scope.graph, &rates);
    let origins: Arc<Origins> = Arc::new(std::mem::take(&mut scope.origins));
    let problem = || {
        let compiler = Compiler::new(&scope.graph, tables, layout.slots())?;
        let system = layout.system(&scope, &compiler, &switches, damping, origins.clone())?;
        let system = form.iter().fold(system, |system, form| with_form(system, form, &compiler));
        let mut problem = start(&scope, &layout, &compiler, system)?;
        let events = add_extras(&mut problem, &compiler, &extras)?;
        if !scope.varied.is_empty() {
            let outputs = extras.outputs.iter().map(|&(_, id)| id).collect();
            let parts =
                Parts { scope: &scope, layout: &layout, switches: &switches, form: form.as_ref(), events, outputs };
            parts.add_to(&mut problem, &compiler)?;
        }
        with_exact(problem, &scope, &layout, &compiler, &extras.exact)
    };
    problem().map_err(|fault| origins.error(fault))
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
        let what = format_args!("the initial value of {}", unknown.symbol);
        compiler.constant(unknown.start, what, scope.graph.place(unknown.start))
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
    let slots =
        |role: Role| (0..layout.order.len()).filter(move |&slot| scope.unknowns[layout.order[slot]].role == role);
    (problem.parameters, problem.fillers) = (slots(Role::Parameter).collect(), slots(Role::Filler).collect());
    Ok(problem)
}

/// It gives the nodes of the events that it has added.
fn add_extras<S: Scalar>(
    problem: &mut Problem<S>,
    compiler: &Compiler<S>,
    extras: &Extras,
) -> Result<Vec<EventNodes>, Fault> {
    for (name, id) in &extras.invariants {
        let program = compiler.compile(&[*id]);
        problem.invariants.push(Invariant::new(name, move |t, y| vec![program.value(t, y)]));
    }
    for (name, id) in &extras.outputs {
        let program = Arc::new(compiler.compile(&[*id]).attached());
        let on_duals = program.clone();
        let quantity = Quantity::new(name, move |t, y| program.value(t, y));
        problem.quantities.push(quantity.with_dual(move |t, y| on_duals.value(t, y)));
    }
    for &(id, place) in &extras.breaks {
        problem.breaks.push(compiler.constant(id, "the time of a break", place)?);
    }
    let mut events = Vec::new();
    for plan in &extras.events {
        plan.add_to(problem, compiler)?;
        events.resize_with(problem.events.len(), || plan.nodes(compiler));
    }
    Ok(events)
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
    for (unknown, &(id, place)) in
        scope.unknowns.iter().zip(exact).filter_map(|(unknown, exact)| Some((unknown, exact.as_ref()?)))
    {
        if scope.graph.nature(id).reads_state {
            return Err(place.fault("an exact solution depends on the state; write it in terms of t"));
        }
        if let (&Node::Unknown(velocity), true) = (scope.graph.node(unknown.rate), unknown.has_own_rate()) {
            sources[velocity].get_or_insert((id, true));
        }
    }
    let source = |&k: &usize| {
        let filler = (scope.unknowns[k].role == Role::Filler).then_some((scope.unknowns[k].start, false));
        sources[k].or(filler).ok_or_else(|| {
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
