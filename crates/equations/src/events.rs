//! From the statement `when` to events: first as nodes, and then in a precision.

use std::sync::Arc;

use fparith::{Dual, Real, Scalar};
use methods::insight::{
    Branches, DualEvent, Finding, Stretch, event_on_becoming, repeated_event, with_duals, with_guard, with_inspection,
};
use methods::{Direction, Event};
use problems::Problem;

use crate::context::Context;
use crate::error::{Fault, Place};
use crate::functions::arguments_of_mod;
use crate::graph::{Graph, Id, Node};
use crate::operations::{Binary, Unary};
use crate::program::{Compiler, Program, Purpose};
use crate::resolve::Scope;
use crate::syntax::{Comparison, Trigger, When, Wording};
use crate::variation::EventNodes;

/// When an event fires.
#[derive(Clone, Copy)]
enum Occasion {
    /// Where `condition`, the difference of the `sides`, crosses zero.
    Equality {
        sides: [Id; 2],
        condition: Id,
        direction: Direction,
    },
    Repeated {
        first: Id,
        period: Id,
    },
    /// The same from the start of the run on, wherever that is.
    Phase {
        phase: Id,
        period: Id,
    },
    /// Where `truth` becomes 1, and so `margin` passes zero.
    Becoming {
        truth: Id,
        margin: Id,
    },
}

/// An event as nodes.
#[derive(Clone)]
pub(crate) struct Plan {
    name: String,
    place: Place,
    occasion: Occasion,
    guard: Option<Id>,
    /// The unknowns that it sets, and their new values.
    targets: Vec<usize>,
    values: Vec<Id>,
    stops: bool,
}

/// The name of an event: its text, with the values of the indices.
fn name(scope: &Scope, wording: &Wording, context: Context) -> String {
    let (mut name, mut depth) = (String::new(), 0);
    for token in wording {
        let follows_operand = name.ends_with(|c: char| c.is_alphanumeric() || "_')]".contains(c));
        let token = scope.origins.contexts.index(token, context).map_or(token.clone(), |index| index.to_string());
        match token.as_str() {
            "=" | "<" | ">" | "<=" | ">=" | "==" | "!=" if depth == 0 => name += &format!(" {token} "),
            "and" | "or" | "every" | "in" | "if" if follows_operand => name += &format!(" {token} "),
            _ if follows_operand && token.starts_with(char::is_alphanumeric) => name += &format!(" {token}"),
            _ => name += &token,
        }
        depth += i32::from(token == "(") - i32::from(token == ")");
    }
    name
}

pub(crate) fn plan<'a>(scope: &mut Scope<'a>, event: &'a When, place: Place) -> Result<Vec<Plan>, Fault> {
    let (context, mut occasions) = (place.context, Vec::new());
    match &event.trigger {
        Trigger::Becoming(condition, wording) => {
            let condition = scope.value(condition, context)?;
            occasions.push((becoming(scope, condition, place)?, None, wording));
        }
        Trigger::Equality { left, values, period, direction } => {
            let left = scope.value(left, context)?;
            let period = period.as_ref().map(|period| scope.value(period, context)).transpose()?;
            let guard = event.guard.as_ref().map(|guard| scope.value(guard, context)).transpose()?;
            for (value, wording) in values {
                let sides = [left, scope.value(value, context)?];
                let (occasion, guard) =
                    equality(scope, Equality { sides, period, direction: *direction, guard }, place)?;
                occasions.push((occasion, guard.map(|guard| scope.builder(place).truth(guard)).transpose()?, wording));
            }
        }
    }
    let (mut targets, mut values) = (Vec::new(), Vec::new());
    for action in &event.actions {
        for turn in scope.turns(&action.clauses, context)? {
            targets.push(scope.unknown_of(&action.target, turn)?);
            values.push(scope.value(&action.value, turn)?);
        }
    }
    scope.graph.expand_by((occasions.len() - 1) * targets.len(), place)?;
    let plan = |(occasion, guard, wording)| {
        let (targets, values) = (targets.clone(), values.clone());
        Plan { name: name(scope, wording, context), place, occasion, guard, targets, values, stops: event.stops }
    };
    Ok(occasions.into_iter().map(plan).collect())
}

fn becoming(scope: &mut Scope, condition: Id, place: Place) -> Result<Occasion, Fault> {
    let mut builder = scope.builder(place);
    let truth = builder.truth(condition)?;
    Ok(Occasion::Becoming { truth, margin: builder.margin(truth)? })
}

struct Equality {
    sides: [Id; 2],
    period: Option<Id>,
    direction: Direction,
    guard: Option<Id>,
}

/// The occasion, and what is left to guard it.
fn equality(scope: &mut Scope, equality: Equality, place: Place) -> Result<(Occasion, Option<Id>), Fault> {
    let (Equality { sides: [left, right], period, direction, guard }, mut builder) = (equality, scope.builder(place));
    let condition = builder.graph.add(Node::Binary(Binary::Subtract, [left, right]), place);
    let (nature, zero, one) = (builder.graph.nature(condition), builder.whole(0), builder.whole(1));
    let is_time = |id: Id| *builder.graph.node(id) == Node::Time;
    let (x, period) = match (period, arguments_of_mod(builder.graph, left)) {
        (Some(period), _) if is_time(left) => return Ok((Occasion::Repeated { first: right, period }, guard)),
        (Some(_), _) => {
            return Err(place
                .fault("`every` is for times, as in `when t = 6 every 8`; for angles write `when mod(a, 2*pi) = 0`"));
        }
        (_, Some([x, period]))
            if is_time(x) && [period, right].iter().all(|&id| builder.graph.nature(id).is_constant()) =>
        {
            return Ok((Occasion::Phase { phase: right, period }, guard));
        }
        (_, Some([x, period])) if nature.moves => (x, period),
        _ if is_discrete(builder.graph, condition, direction) => {
            let condition = builder.compare(Comparison::Equal, [left, right], guard.unwrap_or(one), zero);
            return Ok((becoming(scope, condition, place)?, None));
        }
        _ => return Ok((Occasion::Equality { sides: [left, right], condition, direction }, guard)),
    };
    // The jump of a remainder would count as a crossing, and hide one at zero. A sine has the same roots, and others
    // where the cosine is negative.
    let (pi, excess) = (builder.graph.add(Node::Pi, place), builder.minus(x, right));
    let (turn, turns) = (builder.plus(pi, pi), builder.over(excess, period));
    let angle = builder.times(turn, turns);
    let [sine, cosine] = [Unary::Sin, Unary::Cos].map(|wave| builder.unary(wave, angle));
    let guard = builder.compare(Comparison::Greater, [cosine, zero], guard.unwrap_or(one), zero);
    Ok((Occasion::Equality { sides: [sine, zero], condition: sine, direction }, Some(guard)))
}

/// Whether a condition takes whole steps, or only those of actions, and so fires where it comes to zero. The jump of an
/// `if` or a `sign` is a crossing instead, and so is a step in a given direction.
fn is_discrete(graph: &Graph, root: Id, direction: Direction) -> bool {
    let terms = graph.reached(&[root], &|_| true, |node| &node.operands()[node.deciding_operands().len()..]);
    let has_stair = terms.into_iter().any(|id| matches!(graph.node(id), Node::Unary(Unary::Stair(_), _)));
    match graph.nature(root) {
        nature if nature.moves => false,
        nature if nature.jumps => has_stair && direction == Direction::Both,
        nature => nature.reads_parameter,
    }
}

/// `atan2` does at its cut.
fn may_jump(graph: &Graph, root: Id) -> bool {
    let is_angle = |id: Id| matches!(graph.node(id), Node::Binary(Binary::Atan2, _));
    graph.nature(root).jumps || graph.needed(&[root]).into_iter().any(is_angle)
}

/// The side of an equality that the time is said to equal.
fn time_in(graph: &Graph, [a, b]: [Id; 2]) -> Option<Id> {
    [[a, b], [b, a]].into_iter().find(|&[side, _]| *graph.node(side) == Node::Time).map(|[_, other]| other)
}

/// The programs of an event's condition and action.
struct Programs<S> {
    condition: Program<S>,
    has_fixed_jumps: bool,
    slots: Vec<usize>,
    action: Program<S>,
}

impl<S: Scalar> Programs<S> {
    fn act<R: Real>(&self, t: R, y: &mut [R]) {
        let mut values = vec![R::zero(); self.slots.len()];
        self.action.run(t, [y, &[]], [&mut values, &mut []]);
        self.slots.iter().zip(values).for_each(|(&slot, value)| y[slot] = value);
    }
}

struct OnDuals<S>(Arc<Programs<S>>);

impl<S: Scalar> DualEvent<S> for OnDuals<S> {
    fn condition(&self, t: Dual<S>, y: &[Dual<S>]) -> Dual<S> {
        self.0.condition.value(t, y)
    }

    fn has_fixed_jumps(&self) -> bool {
        self.0.has_fixed_jumps
    }

    fn action(&self, t: Dual<S>, y: &mut [Dual<S>]) {
        self.0.act(t, y);
    }
}

/// Whether all that makes a condition jump follows from the time alone, with no parameter that is varied.
fn has_fixed_jumps(graph: &Graph, root: Id) -> bool {
    let deciding = |id: Id| match graph.node(id) {
        angle @ Node::Binary(Binary::Atan2, _) => angle.operands(),
        node => node.deciding_operands(),
    };
    let causes: Vec<Id> = graph.needed(&[root]).into_iter().flat_map(deciding).copied().collect();
    graph.needed(&causes).into_iter().all(|id| !matches!(graph.node(id), Node::Unknown(_) | Node::Nudge(_)))
}

impl Plan {
    pub fn nodes<S: Scalar>(&self, compiler: &Compiler<S>) -> EventNodes {
        let (condition, times) = match self.occasion {
            Occasion::Repeated { first, period } | Occasion::Phase { phase: first, period } => {
                (None, vec![first, period])
            }
            Occasion::Becoming { margin, .. } => (Some(margin), Vec::new()),
            Occasion::Equality { sides, condition, .. } => (
                Some(condition),
                time_in(compiler.graph, sides).filter(|&time| compiler.known(time).is_some()).into_iter().collect(),
            ),
        };
        let slots = self.targets.iter().map(|&k| compiler.slots[k]).collect();
        EventNodes { condition, times, slots, values: self.values.clone() }
    }

    pub fn add_to<S: Scalar>(&self, problem: &mut Problem<S>, compiler: &Compiler<S>) -> Result<(), Fault> {
        let (t0, y0, events) = (problem.t0, &problem.y0, &mut problem.events);
        let (name, place) = (self.name.clone(), self.place);
        let event = match self.occasion {
            Occasion::Repeated { first, period } => {
                repeated_event(name, compiler.constant(first, "the first time", place)?, self.period(compiler, period)?)
            }
            Occasion::Phase { phase, period } => {
                let (phase, period) = (compiler.constant(phase, "the phase", place)?, self.period(compiler, period)?);
                let before_start = ((t0 - phase) / period).round() - 1.0;
                repeated_event(
                    name,
                    if t0 > phase - period { phase } else { before_start.mul_add(period, phase) },
                    period,
                )
            }
            Occasion::Becoming { truth, margin } => {
                let (program, may_jump) = (compiler.compile(&[truth, margin]), may_jump(compiler.graph, margin));
                if problem.remarks.is_empty() && signed_margin(&program, t0, y0) > S::zero() {
                    problem
                        .remarks
                        .push(format!("`{name}` is true at the start, so it fires only after it has been false"));
                }
                let event = event_on_becoming(name, move |t, y| signed_margin(&program, t, y));
                inspected(event, Arc::new(compiler.compile(&[margin])), may_jump)
            }
            Occasion::Equality { sides, condition, direction } => {
                let time = time_in(compiler.graph, sides);
                if let Some(time) = time.and_then(|time| compiler.known(time)) {
                    events.push(self.complete(Event::at(name, time), compiler));
                    return Ok(());
                }
                let may_jump = may_jump(compiler.graph, condition);
                let condition = Arc::new(compiler.compile(&[condition]));
                // Like any other timed event, one whose time is a parameter fires at the start.
                let is_set_by_actions =
                    |time: Id| compiler.graph.nature(time).reads_parameter && !compiler.graph.nature(time).moves;
                if time.is_some_and(is_set_by_actions) && condition.value(t0, y0) == S::zero() {
                    events.push(self.complete(Event::at(&name, t0), compiler));
                }
                let program = condition.clone();
                inspected(Event::when(name, direction, move |t, y| program.value(t, y)), condition, may_jump)
            }
        };
        events.push(self.complete(event, compiler));
        Ok(())
    }

    fn period<S: Scalar>(&self, compiler: &Compiler<S>, period: Id) -> Result<S, Fault> {
        match compiler.constant(period, "the period", self.place)? {
            period if period > S::zero() => Ok(period),
            period => Err(self.place.fault(format!("the period comes out as {period}; it must be positive"))),
        }
    }

    /// Gives an event the guard, the action and the stop.
    fn complete<S: Scalar>(&self, mut event: Event<S>, compiler: &Compiler<S>) -> Event<S> {
        if let Some(guard) = self.guard.map(|guard| compiler.compile(&[guard])) {
            event = with_guard(event, move |t, y| guard.value(t, y));
        }
        let EventNodes { condition, slots, values, .. } = self.nodes(compiler);
        let programs = Arc::new(Programs {
            condition: compiler.compile(condition.as_slice()).attached(),
            has_fixed_jumps: condition.is_some_and(|condition| has_fixed_jumps(compiler.graph, condition)),
            slots,
            action: compiler.compile(&values).attached(),
        });
        event = with_duals(event, OnDuals(programs.clone()));
        if !programs.slots.is_empty() {
            event = event.with_action(move |t, y| programs.act(t, y));
        }
        if self.stops { event.terminal() } else { event }
    }
}

/// The margin of a statement with the sign of its truth. It is never zero, so that `>` and `>=` differ as they should.
fn signed_margin<S: Scalar>(program: &Program<S>, t: S, y: &[S]) -> S {
    let mut values = [S::zero(); 2];
    program.run(t, [y, &[]], [&mut values, &mut []]);
    let (least, [truth, margin]) = (S::of(if S::BITS < 53 { 1e-36 } else { 1e-290 }), values);
    let size = if margin.is_finite() { margin.abs().max(least) } else { S::one() };
    if truth > S::zero() { size } else { -size }
}

/// Tells an event what the text of its `condition` shows.
fn inspected<S: Scalar>(event: Event<S>, condition: Arc<Program<S>>, may_jump: bool) -> Event<S> {
    let (has_risks, may_be_zero) =
        (condition.has_risks(Purpose::Roots), |_, [low, high]: [f64; 2]| low <= 0.0 && high >= 0.0);
    with_inspection(event, may_jump, move |stretch: &Stretch| match has_risks {
        true => condition.inspect(stretch, &Branches::default(), Purpose::Roots, &may_be_zero),
        false => Finding::Smooth,
    })
}
