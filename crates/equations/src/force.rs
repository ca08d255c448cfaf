//! A force on bodies, from a few lines of the language: a `potential`, or the accelerations `ax`, `ay` and `az`.

use fparith::{Real, Scalar, Scratch};
use problems::sky::OwnForce;
use problems::{Configuration, Force};

use crate::Error;
use crate::algebra::gradient;
use crate::error::{Fault, Origins, Place};
use crate::graph::{Id, Node};
use crate::program::{Compiler, Program};
use crate::resolve::{Replacements, Scope, Symbol};
use crate::switches::Switches;
use crate::syntax::{Document, Expression, Item, Statement, each_item};

/// Of a body relative to the heaviest; and the `G m` of that one, and its own. Its parameters follow these.
const INPUTS: [&str; 8] = ["x", "y", "z", "vx", "vy", "vz", "mu", "gm"];
const VELOCITIES: std::ops::Range<usize> = 3..6;
const POTENTIAL: &str = "potential";
const ACCELERATIONS: [&str; 3] = ["ax", "ay", "az"];

struct Formula<S> {
    name: String,
    /// The accelerations; or the slopes of the potential, if there is one.
    slopes: Program<S>,
    potential: Option<Program<S>>,
    is_conservative: bool,
    /// With the values for bodies that have none of their own.
    parameters: Vec<(String, S)>,
    reads_velocities: bool,
    has_kinks: bool,
    jumps: bool,
}

impl<S: Scalar> Formula<S> {
    fn inputs<R: Real>(&self, now: &Configuration<S, R>, body: usize) -> Scratch<R> {
        let mut inputs = Scratch::new(INPUTS.len() + self.parameters.len());
        for axis in 0..3 {
            inputs[axis] = now.positions[body][axis] - now.positions[now.center][axis];
            inputs[3 + axis] =
                now.velocities.get(body).map_or(R::zero(), |own| own[axis] - now.velocities[now.center][axis]);
        }
        let parameters = self.parameters.iter().map(|(name, usual)| now.bodies[body].get(name).unwrap_or(*usual));
        let constants = [now.bodies[now.center].gm, now.bodies[body].gm].into_iter().chain(parameters);
        inputs[VELOCITIES.end..].iter_mut().zip(constants).for_each(|(input, constant)| *input = R::of(constant));
        inputs
    }
}

impl<S: Scalar> Force<S> for Formula<S> {
    fn reads_velocities(&self) -> bool {
        self.reads_velocities
    }

    fn add<R: Real>(&self, now: &Configuration<S, R>, accelerations: &mut [[R; 3]]) {
        for body in (0..accelerations.len()).filter(|&body| body != now.center) {
            let (mut slopes, recoil) = ([R::zero(); 3], now.bodies[body].gm / now.bodies[now.center].gm);
            self.slopes.run(now.t, [&self.inputs(now, body), &[]], [&mut slopes, &mut []]);
            for (axis, slope) in slopes.into_iter().enumerate() {
                accelerations[body][axis] += if self.potential.is_some() { -slope } else { slope };
                if self.potential.is_some() && recoil > S::zero() {
                    accelerations[now.center][axis] += slope * R::of(recoil);
                }
            }
        }
    }

    fn potential<R: Real>(&self, now: &Configuration<S, R>, body: usize) -> Option<R> {
        let potential = self.potential.as_ref().filter(|_| self.is_conservative)?;
        Some(if body == now.center { R::zero() } else { potential.value(now.t, &self.inputs(now, body)) })
    }

    fn is_internal(&self) -> bool {
        true
    }

    fn has_kinks(&self) -> bool {
        self.has_kinks
    }

    fn jumps(&self) -> bool {
        self.jumps
    }

    fn name(&self) -> &str {
        &self.name
    }
}

/// The name that a statement defines, with its value.
fn definition(statement: &Statement) -> Option<(&str, &Expression)> {
    match statement {
        Statement::Define(target, value) if target.reference.is_plain() => Some((&target.reference.name, value)),
        _ => None,
    }
}

fn is_plain_number(expression: &Expression) -> bool {
    let mut is_plain = true;
    each_item(expression, &mut |item, _| is_plain &= !matches!(item, Item::Symbol(_) | Item::Call(_) | Item::Fold(_)));
    is_plain
}

fn check(document: &Document) -> Result<(), Fault> {
    for (statement, place) in &document.statements {
        let is_derivative =
            matches!(statement.innermost(), Statement::Define(target, _) if target.reference.primes > 0);
        if is_derivative || !matches!(statement.innermost(), Statement::Define(..) | Statement::Function(_)) {
            return Err(place.fault("a force has only definitions, such as `potential = -k/r^3` or `ax = -k*vx`"));
        } else if let Some(name) = statement.defined_names().find(|name| INPUTS.contains(&name.as_str())) {
            return Err(place.fault(format!("`{name}` is given to a force; choose another name")));
        }
    }
    let defines = |name: &str| {
        document
            .statements
            .iter()
            .any(|(statement, _)| definition(statement).is_some_and(|(defined, _)| defined == name))
    };
    if defines(POTENTIAL) == ACCELERATIONS.into_iter().any(defines) {
        return Err(Place::START.fault("a force defines either `potential`, or some of `ax`, `ay` and `az`"));
    }
    Ok(())
}

/// With `per_body`, each name that is defined as a plain number is a parameter, for which a body may have a value of its own.
fn compile<S: Scalar>(name: &str, mut document: Document, per_body: bool) -> Result<Formula<S>, Fault> {
    let defined: Vec<String> =
        document.statements.iter().filter_map(|(statement, _)| Some(definition(statement)?.0.into())).collect();
    let defines = |name: &str| defined.iter().any(|defined| defined == name);
    let is_parameter = |(name, value): (&str, &Expression)| {
        per_body && name != POTENTIAL && !ACCELERATIONS.contains(&name) && is_plain_number(value)
    };
    let mut parameters = Vec::new();
    for (statement, place) in
        document.statements.extract_if(.., |(statement, _)| definition(statement).is_some_and(is_parameter))
    {
        let Some((name, value)) = definition(&statement) else { continue };
        let mut scope = Scope::new(Origins::default());
        let id = scope.value(value, place.context)?;
        parameters.push((
            name.to_string(),
            Compiler::<S>::new(&scope.graph, Vec::new(), Vec::new())?.constant(id, name, place)?,
        ));
    }
    // The inputs become the unknowns of a model in which nothing moves.
    let inputs: Vec<&str> = INPUTS.into_iter().chain(parameters.iter().map(|(name, _)| name.as_str())).collect();
    let mut rest: String = inputs.iter().map(|name| format!("{name}' = 0; {name}(0) = 0\n")).collect();
    rest.extend((!defines("r")).then_some("r = sqrt(x^2 + y^2 + z^2)\n"));
    rest.extend(ACCELERATIONS.into_iter().filter(|name| !defines(name)).map(|name| format!("{name} = 0\n")));
    document.statements.extend(Document::parse(&rest)?.statements);

    let replacements = Replacements::default();
    let mut scope = Scope::new(Origins::default());
    scope.read(&document.statements, &replacements)?;
    let slots: Vec<usize> = scope
        .unknowns
        .iter()
        .map(|unknown| inputs.iter().position(|name| *name == unknown.symbol.name.as_str()).unwrap_or(0))
        .collect();
    let mut value = |name: &str| scope.value_of(&Symbol::plain(name), Place::START);
    let potential = defines(POTENTIAL).then(|| value(POTENTIAL)).transpose()?;
    let mut slopes: Vec<Id> = ACCELERATIONS.into_iter().map(value).collect::<Result<_, _>>()?;
    if let Some(potential) = potential {
        let positions: Vec<usize> = (0..3).filter_map(|axis| slots.iter().position(|&slot| slot == axis)).collect();
        slopes = gradient(&mut scope.graph, potential, &positions)?;
    }
    let results = [&slopes[..], potential.as_slice()].concat();
    let is_velocity = |&id: &Id| matches!(*scope.graph.node(id), Node::Unknown(k) if VELOCITIES.contains(&slots[k]));
    let reads_velocities = scope.graph.needed(&results).iter().any(is_velocity);
    if let Some(potential) = potential.filter(|&potential| reads_velocities || scope.graph.nature(potential).jumps) {
        return Err(scope
            .graph
            .place(potential)
            .fault("a potential must not jump, or depend on velocities; give `ax`, `ay` and `az`"));
    }
    let switches = Switches::find(&mut scope.graph, &slopes).all;
    let compiler = Compiler::new(&scope.graph, Vec::new(), slots)?;
    Ok(Formula {
        name: name.into(),
        slopes: compiler.compile(&slopes),
        potential: potential.map(|potential| compiler.compile(&[potential])),
        is_conservative: potential.is_some_and(|potential| !scope.graph.nature(potential).reads_time),
        parameters,
        reads_velocities,
        has_kinks: !switches.is_empty(),
        jumps: switches.iter().any(|switch| switch.jumps),
    })
}

/// A force for bodies in the precision `S`, with the names and usual values of its parameters.
///
/// # Errors
/// The text is no such force.
#[doc(hidden)]
#[inline(never)]
pub fn force<S: Scalar>(name: &str, text: &str) -> Result<(OwnForce, Vec<(String, S)>), Error> {
    let formula = || {
        let document = Document::parse(text)?;
        check(&document)?;
        // A number may be the bound of a range, which no body can have its own of.
        compile::<S>(name, document.clone(), true).or_else(|_| compile(name, document, false))
    };
    let formula = formula().map_err(|fault| Origins::default().error(fault))?;
    let parameters = formula.parameters.clone();
    Ok((OwnForce::new(formula), parameters))
}
