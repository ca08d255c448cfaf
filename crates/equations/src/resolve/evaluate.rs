//! Builds the nodes of an expression, and first those of the definitions that it needs. It keeps a stack of its own,
//! since a chain of definitions can be as long as the model.

use super::callees::{Callee, LONGEST_CIRCLE};
use super::names::Meaning;
use super::{Scope, Symbol};
use crate::context::{Binding, Context};
use crate::error::{Fault, Place};
use crate::graph::{Id, Node};
use crate::operations::{Binary, Unary};
use crate::syntax::{Call, Comparison, Expression, Fold, Function, Item, Reference};

/// What is still to be done. All but the first work on the last operands.
enum Task<'a> {
    Read(&'a [(Item, Place)], Context),
    /// The last operand is the meaning of a definition, whose text began with so many `operands` waiting.
    Define {
        number: usize,
        operands: usize,
    },
    /// Between the last two, by the one before them.
    Choose(Place),
    Join(Binary, Place),
    /// The terms that are left of a fold.
    Terms(&'a Fold, std::vec::IntoIter<Context>, Place),
    /// So many times. A constant with a plain name has no derivative: that is more likely a slip.
    Differentiate(Symbol, u32, Place),
    /// In a function of `t` that is called for another time, nothing else may change.
    RequireConstant(Symbol, Place),
}

struct Evaluation<'s, 'a> {
    scope: &'s mut Scope<'a>,
    tasks: Vec<Task<'a>>,
    operands: Vec<Id>,
}

impl<'a> Scope<'a> {
    fn evaluation(&mut self) -> Evaluation<'_, 'a> {
        Evaluation { scope: self, tasks: Vec::new(), operands: Vec::new() }
    }

    /// All operands that some items leave.
    pub(super) fn values(&mut self, items: &'a Expression, context: Context) -> Result<Vec<Id>, Fault> {
        let mut evaluation = self.evaluation();
        evaluation.read(items, context)?;
        evaluation.finish()
    }

    pub fn value(&mut self, expression: &'a Expression, context: Context) -> Result<Id, Fault> {
        let id = self.values(expression, context)?[0];
        self.refuse_open_rate(id, expression[0].1.within(context))
    }

    pub fn value_of(&mut self, symbol: &Symbol, place: Place) -> Result<Id, Fault> {
        let mut evaluation = self.evaluation();
        evaluation.global(symbol.clone(), place)?;
        let id = evaluation.finish()?[0];
        self.refuse_open_rate(id, place)
    }
}

impl<'a> Evaluation<'_, 'a> {
    fn finish(mut self) -> Result<Vec<Id>, Fault> {
        while let Some(task) = self.tasks.pop() {
            self.work(task)?;
        }
        Ok(self.operands)
    }

    fn pop(&mut self) -> Id {
        self.operands.pop().unwrap_or_default()
    }

    fn take(&mut self, count: usize) -> Vec<Id> {
        self.operands.split_off(self.operands.len() - count)
    }

    fn push(&mut self, node: Node, place: Place) {
        self.operands.push(self.scope.graph.add(node, place));
    }

    fn read(&mut self, items: &'a Expression, context: Context) -> Result<(), Fault> {
        if context != Context::TOP {
            self.scope.graph.expand_by(items.len(), items[0].1.within(context))?;
        }
        self.tasks.push(Task::Read(items, context));
        Ok(())
    }

    fn work(&mut self, task: Task<'a>) -> Result<(), Fault> {
        match task {
            Task::Read([], _) => {}
            Task::Read([(item, place), rest @ ..], context) => {
                self.tasks.push(Task::Read(rest, context));
                self.item(item, place.within(context))?;
            }
            Task::Define { number, .. } => {
                let value = self.pop();
                let value = self.scope.nudged(number, value);
                self.operands.push(value);
                self.scope.definitions[number].meaning = Meaning::Known(value);
            }
            Task::Choose(place) => {
                let (otherwise, then, condition) = (self.pop(), self.pop(), self.pop());
                self.operands.push(self.scope.builder(place).choose(condition, then, otherwise)?);
            }
            Task::Join(operation, place) => self.binary(operation, place),
            Task::Terms(fold, mut turns, place) => {
                if let Some(turn) = turns.next() {
                    self.tasks.extend([Task::Terms(fold, turns, place), Task::Join(fold.operation, place)]);
                    self.read(&fold.term, turn)?;
                }
            }
            Task::Differentiate(symbol, order, place) => {
                let value = self.pop();
                if symbol.indices.is_empty() && self.scope.graph.nature(value).is_constant() {
                    return Err(self.scope.unknown_name(&symbol, place));
                }
                self.differentiate(value, order, place)?;
            }
            Task::RequireConstant(symbol, place) => {
                if !self.scope.graph.nature(self.operands[self.operands.len() - 1]).is_constant() {
                    return Err(place.fault(format!(
                        "`{symbol}` is known only at the present time, and this function of t is called for another; \
                         there are no delays"
                    )));
                }
            }
        }
        Ok(())
    }

    fn item(&mut self, item: &'a Item, place: Place) -> Result<(), Fault> {
        match item {
            Item::Number(text) => self.push(Node::Number(text.clone()), place),
            Item::Symbol(reference) => self.reference(reference, place)?,
            Item::Call(call) => self.call(call, place)?,
            Item::Unary(operation) => {
                let x = self.pop();
                self.push(Node::Unary(*operation, x), place);
            }
            Item::Binary(operation) => self.binary(*operation, place),
            Item::Degrees => {
                self.push(Node::Whole(180), place);
                self.binary(Binary::Divide, place);
                self.push(Node::Pi, place);
                self.binary(Binary::Multiply, place);
            }
            Item::TimeDerivative => {
                let value = self.pop();
                self.differentiate(value, 1, place)?;
            }
            Item::Compare(chain) => self.compare(chain, place),
            Item::Not => {
                let (condition, mut builder) = (self.pop(), self.scope.builder(place));
                let (zero, one) = (builder.whole(0), builder.whole(1));
                self.operands.push(builder.choose(condition, zero, one)?);
            }
            Item::Choose(choices) => self.choose(choices, place)?,
            Item::Fold(fold) => self.fold(fold, place)?,
        }
        Ok(())
    }

    fn binary(&mut self, operation: Binary, place: Place) {
        let (b, a) = (self.pop(), self.pop());
        // The rounding of `e` would grow with the exponent.
        let is_exponential = operation == Binary::Power && *self.scope.graph.node(a) == Node::E;
        self.push(if is_exponential { Node::Unary(Unary::Exp, b) } else { Node::Binary(operation, [a, b]) }, place);
    }

    fn differentiate(&mut self, value: Id, order: u32, place: Place) -> Result<(), Fault> {
        let derivative = (0..order).try_fold(value, |value, _| self.scope.time_derivative(value, place))?;
        self.operands.push(derivative);
        Ok(())
    }

    fn compare(&mut self, chain: &[Comparison], place: Place) {
        let (sides, mut builder) = (self.take(chain.len() + 1), self.scope.builder(place));
        let (zero, one) = (builder.whole(0), builder.whole(1));
        let link = |rest: Id, n: usize| builder.compare(chain[n], [sides[n], sides[n + 1]], rest, zero);
        self.operands.push((0..chain.len()).rev().fold(one, link));
    }

    /// In a loop or a function, a constant condition leaves the other choice unread: its index may be out of range.
    fn choose(&mut self, [then, otherwise]: &'a [Expression; 2], place: Place) -> Result<(), Fault> {
        let known = self.scope.graph.value(self.operands[self.operands.len() - 1]);
        if let Some(truth) = known.filter(|_| place.context != Context::TOP) {
            self.pop();
            return self.read(if truth != 0.0 { then } else { otherwise }, place.context);
        }
        self.tasks.push(Task::Choose(place));
        self.read(otherwise, place.context)?;
        self.read(then, place.context)
    }

    fn fold(&mut self, fold: &'a Fold, place: Place) -> Result<(), Fault> {
        let mut turns = self.scope.turns(&fold.clauses, place.context)?.into_iter();
        match turns.next() {
            Some(first) => {
                self.tasks.push(Task::Terms(fold, turns, place));
                self.read(&fold.term, first)?;
            }
            None if fold.operation == Binary::Add => self.push(Node::Whole(0), place),
            None => return Err(place.fault(format!("the range is empty, so it has no {}", fold.operation.name()))),
        }
        Ok(())
    }

    fn reference(&mut self, reference: &Reference, place: Place) -> Result<(), Fault> {
        let contexts = &self.scope.origins.contexts;
        if let Some(value) = contexts.value(&reference.name, place.context).filter(|_| reference.indices == 0) {
            return self.differentiate(value, reference.primes, place);
        }
        let time = contexts.value("t", place.context);
        let indices = self.take(reference.indices);
        let symbol = self.scope.indexed(reference, &indices, place)?;
        if time.is_some_and(|time| *self.scope.graph.node(time) != Node::Time) {
            self.tasks.push(Task::RequireConstant(symbol.clone(), place));
        }
        self.global(symbol, place)
    }

    /// A name that no loop or function has bound.
    fn global(&mut self, symbol: Symbol, place: Place) -> Result<(), Fault> {
        if let Some(number) = self.scope.number_of(&symbol) {
            return self.definition(number, place);
        }
        for primes in (0..symbol.primes).rev() {
            if let Some(number) = self.scope.number_of(&symbol.with_primes(primes)) {
                self.tasks.push(Task::Differentiate(symbol.clone(), symbol.primes - primes, place));
                return self.definition(number, place);
            }
        }
        match (symbol.name.as_str(), self.scope.callees.get(&symbol.name), symbol.indices.len()) {
            (_, Some(&Callee::Function(function)), 0) if function.is_of_time() => {
                if self.scope.origins.contexts.is_within(&function.name, place.context) {
                    return Err(place.fault(format!("`{}` is recursive, which a function may not be", function.name)));
                }
                self.tasks
                    .extend((symbol.primes > 0).then(|| Task::Differentiate(symbol.clone(), symbol.primes, place)));
                let time = self.scope.graph.add(Node::Time, place);
                self.function(function, &[time], place)?;
            }
            ("e", None, 0) if symbol.primes == 0 && !self.scope.families.contains(&symbol.name) => {
                self.push(Node::E, place)
            }
            ("π", None, 0) if symbol.primes == 0 => self.push(Node::Pi, place),
            _ => return Err(self.scope.unknown_name(&symbol, place)),
        }
        Ok(())
    }

    fn definition(&mut self, number: usize, place: Place) -> Result<(), Fault> {
        let definition = &mut self.scope.definitions[number];
        match (definition.meaning, definition.value) {
            (Meaning::Known(id), _) => self.operands.push(id),
            (Meaning::Pending, Some(value)) => {
                let context = definition.place.context;
                definition.meaning = Meaning::InProgress;
                self.tasks.push(Task::Define { number, operands: self.operands.len() });
                self.read(value, context)?;
            }
            _ => self.break_circle(number, place)?,
        }
        Ok(())
    }

    /// A circle through a derivative is a system of equations: that one is left open, to be solved for. Any other is
    /// a fault.
    fn break_circle(&mut self, met: usize, place: Place) -> Result<(), Fault> {
        let defined = |task: &Task| if let &Task::Define { number, .. } = task { Some(number) } else { None };
        let start = self.tasks.iter().rposition(|task| defined(task) == Some(met)).unwrap_or(0);
        self.scope.graph.expand_by(self.tasks.len() - start, place)?;
        let definitions = &mut self.scope.definitions;
        for at in start..self.tasks.len() {
            let Task::Define { number, operands } = self.tasks[at] else { continue };
            let Some(k) = definitions[number].unknown else { continue };
            self.tasks
                .drain(at + 1..)
                .filter_map(|task| defined(&task))
                .for_each(|inner| definitions[inner].meaning = Meaning::Pending);
            self.operands.truncate(operands);
            self.push(Node::Rate(k), place);
            return Ok(());
        }
        let circle = self.tasks[start..].iter().filter_map(defined).take(LONGEST_CIRCLE);
        let circle: Vec<String> = circle.chain([met]).map(|number| definitions[number].symbol.to_string()).collect();
        Err(place
            .fault(format!("the definition is circular ({}); solve for it, or write `0 = ...`", circle.join(" -> "))))
    }

    fn call(&mut self, call: &'a Call, place: Place) -> Result<(), Fault> {
        let (arguments, name) = (self.take(call.arguments), &call.callee.name);
        let takes = |what: &str| place.fault(format!("`{name}` takes {what}, not {}", arguments.len()));
        match (self.scope.callees.get(name).filter(|_| call.callee.is_plain()), call.builtin) {
            (Some(&Callee::Function(function)), _) if function.parameters.len() == arguments.len() => {
                self.function(function, &arguments, place)?
            }
            (Some(Callee::Function(function)), _) => {
                let count = function.parameters.len();
                return Err(takes(&if count == 1 { "one argument".into() } else { format!("{count} arguments") }));
            }
            (Some(&Callee::Table(table)), _) if arguments.len() == 1 => {
                self.push(Node::Table(table, arguments[0]), place)
            }
            (Some(Callee::Table(_)), _) => return Err(takes("one argument")),
            (None, Some(builtin)) => {
                self.operands.push(builtin.call(&mut self.scope.graph, &arguments, place).map_err(takes)?)
            }
            (None, None) => self.present_value(call, &arguments, place)?,
        }
        Ok(())
    }

    fn function(&mut self, function: &'a Function, arguments: &[Id], place: Place) -> Result<(), Fault> {
        let contexts = &mut self.scope.origins.contexts;
        let called = contexts.bind(&function.name, Binding::Call { line: place.line }, place.context);
        let bind = |outer: Context, (name, &value)| contexts.bind(name, Binding::Argument(value), outer);
        let context = function.parameters.iter().zip(arguments).fold(called, bind);
        self.scope.graph.expand_by(arguments.len(), place)?;
        self.read(&function.body, context)
    }

    /// `x(t)` for `x`. For a constant, it is more likely a product with no sign.
    fn present_value(&mut self, call: &Call, arguments: &[Id], place: Place) -> Result<(), Fault> {
        let indices = self.take(call.callee.indices);
        let symbol = self.scope.indexed(&call.callee, &indices, place)?;
        let is_variable = self
            .scope
            .definition(&symbol.with_primes(0))
            .is_some_and(|plain| plain.unknown.is_some() || !indices.is_empty());
        let is_of_time =
            matches!(self.scope.callees.get(&symbol.name), Some(Callee::Function(function)) if function.is_of_time());
        match arguments {
            &[time] if *self.scope.graph.node(time) == Node::Time && (is_variable || is_of_time) => {
                self.global(symbol, place)
            }
            _ => Err(self.scope.unknown_function(call, &symbol, place)),
        }
    }
}
