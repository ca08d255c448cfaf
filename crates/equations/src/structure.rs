//! Finds the structure of a model's equations, and makes the system that has it.

use std::sync::Arc;

use fparith::{Real, Scalar};
use methods::insight::{
    Branches, with_arguments, with_attached, with_canonical_form, with_code, with_held_code, with_switches, with_text,
};
use methods::{Damping, FirstOrder, Hamiltonian, Newtonian, SecondOrder, Separable, Structure, System};

use crate::error::{Fault, Origins};
use crate::fields::fields;
use crate::graph::{Id, Node};
use crate::insight::Insight;
use crate::program::{Compiler, Program};
use crate::resolve::{CanonicalForm, Mass, Role, Scope, Unknown};
use crate::switches::Switches;

/// Smaller systems are solved as dense ones anyway.
const SPARSE_FROM: usize = 32;
/// A pattern with more entries would take more memory than the model, and its factors far more.
const MAX_ENTRIES: usize = 1 << 25;

pub(crate) struct Layout {
    structure: Structure,
    /// The unknowns in the order of the state.
    pub order: Vec<usize>,
}

impl Layout {
    /// In a system with two halves, each parameter joins the first, and gets a filler in the second.
    pub fn find(scope: &mut Scope) -> Self {
        let all = scope.unknowns.len();
        let moving = scope.unknowns.iter().take_while(|unknown| unknown.role != Role::Parameter).count();
        if !scope.unknowns.iter().all(Unknown::has_own_rate) {
            return Self { structure: Structure::MassMatrix, order: (0..all).collect() };
        }
        let canonical = scope.hamiltonian.map(|_| [(0..moving / 2).collect(), (moving / 2..moving).collect()]);
        let Some([mut first, mut second]) = canonical.or_else(|| positions_and_velocities(scope, moving)) else {
            return Self {
                structure: Structure::FirstOrder,
                order: as_written(scope, moving).chain(moving..all).collect(),
            };
        };
        first.extend(moving..all);
        second.extend((moving..all).map(|parameter| scope.add_filler(parameter)));
        let mut is_second = vec![false; scope.unknowns.len()];
        second.iter().for_each(|&k| is_second[k] = true);
        let any_reads = |half: &[usize], source: &dyn Fn(&Node) -> bool| {
            let depends = scope.graph.dependence(source);
            half.iter().any(|&k| depends[scope.unknowns[k].rate as usize])
        };
        let reads_itself = any_reads(&second, &|node| matches!(node, &Node::Unknown(k) if is_second[k]));
        let is_time_or_first = |node: &Node| *node == Node::Time || matches!(node, &Node::Unknown(k) if !is_second[k]);
        let structure = match scope.hamiltonian {
            Some(_) if reads_itself || any_reads(&first, &is_time_or_first) => Structure::Hamiltonian,
            Some(_) => Structure::Separable,
            None if reads_itself => Structure::SecondOrder,
            None => Structure::Newtonian,
        };
        Self { structure, order: [first, second].concat() }
    }

    /// A system of second order needs its canonical form to be symplectic; a Newtonian one is so as it is.
    pub fn needs_canonical_form(&self) -> bool {
        self.structure == Structure::SecondOrder
    }

    /// Where each unknown lies in the state.
    pub fn slots(&self) -> Vec<usize> {
        let mut slots = self.order.clone();
        self.order.iter().enumerate().for_each(|(slot, &k)| slots[k] = slot);
        slots
    }

    /// Those of the unknowns, in the order of the state.
    pub fn rates(&self, scope: &Scope) -> Vec<Id> {
        self.order.iter().map(|&k| scope.unknowns[k].rate).collect()
    }

    /// Those of the `rates` that the main function gives, and those that a separable system has apart.
    pub fn main_and_velocity<'a>(&self, rates: &'a [Id]) -> [&'a [Id]; 2] {
        let (first, second) = rates.split_at(rates.len() / 2);
        match self.structure {
            Structure::Newtonian | Structure::SecondOrder => [second, &[]],
            Structure::Separable => [second, first],
            _ => [rates, &[]],
        }
    }

    pub fn system<S: Scalar>(
        &self,
        scope: &Scope,
        compiler: &Compiler<S>,
        switches: &Switches,
        damping: Option<Damping<S>>,
        origins: Arc<Origins>,
    ) -> Result<System<S>, Fault> {
        let rates = self.rates(scope);
        let [main, velocity] = self.main_and_velocity(&rates);
        let other = if main.len() == rates.len() { scope.hamiltonian.as_slice() } else { velocity };
        let compiled = |switches: &Switches| Compiled {
            structure: self.structure,
            size: main.len(),
            main: Arc::new(compiler.compile_held(main, switches)),
            other: Arc::new(compiler.compile_held(other, switches)),
            branches: Branches::default(),
        };
        let plain = compiled(&Switches::default());
        let held = if switches.all.is_empty() { plain.clone() } else { compiled(switches) };
        let system = match (self.structure, damping) {
            (Structure::SecondOrder, Some(damping)) => {
                System::second_order(plain.clone()).with_damping(damping).erased()
            }
            (Structure::MassMatrix, _) => {
                System::first_order(plain.clone()).with_mass_matrix(mass_matrix(scope, compiler)?).erased()
            }
            _ => plain.clone().into_system(),
        };
        let arguments = match self.structure {
            _ if !switches.all.is_empty() => None,
            Structure::Separable => compiler.compile(&rates).arguments(),
            _ => plain.main.arguments(),
        };
        let system = match arguments {
            Some(arguments) => {
                let factors = arguments.factors;
                with_arguments(system, arguments, factors)
            }
            None => system,
        };
        let levels = compiler.compile_held(&switches.levels(), switches);
        let [plain_slopes, held_slopes] = [&plain, &held].map(|compiled| Selecting {
            program: compiled.main.clone(),
            unknowns: rates.len(),
            slopes: main.len(),
        });
        let insight = Arc::new(Insight {
            plain,
            held,
            is_nested: switches.is_nested,
            switches: switches.all.clone(),
            levels,
            origins,
            zero: [S::zero()],
        });
        let has_parameters = scope.unknowns.iter().any(|unknown| unknown.role == Role::Parameter);
        let system = if has_parameters { with_attached(system, insight.attached()) } else { system };
        let system = with_text(with_switches(system, insight.clone()), insight);
        let system = with_held_code(with_code(system, plain_slopes), held_slopes)
            .with_names(self.order.iter().map(|&k| scope.unknowns[k].symbol.to_string()))
            .with_shared_sizes(fields(compiler, &rates));
        Ok(match sparsity(compiler, &rates) {
            Some(entries) => system.with_sparsity(entries),
            None => system,
        })
    }
}

pub(crate) fn with_form<S: Scalar>(system: System<S>, form: &CanonicalForm, compiler: &Compiler<S>) -> System<S> {
    let compiled = |structure: Structure, main: &[Id]| {
        let [main, other] = [main, &[form.energy]].map(|outputs| Arc::new(compiler.compile(outputs).attached()));
        Compiled { structure, size: form.rates.len(), main, other, branches: Branches::default() }.into_system()
    };
    with_canonical_form(
        system,
        compiled(Structure::Hamiltonian, &form.rates),
        compiled(Structure::FirstOrder, &form.momenta),
    )
}

/// The first `count` unknowns, in the order of their equations.
fn as_written(scope: &Scope, count: usize) -> impl Iterator<Item = usize> {
    let mut order: Vec<usize> = (0..count).collect();
    order.sort_by_key(|&k| (scope.unknowns[k].place.line, scope.unknowns[k].place.column));
    order.into_iter()
}

/// The first `count` unknowns as such, if they all pair up. `x' = v` makes a pair, whether it is written so or follows
/// from `x''`.
fn positions_and_velocities(scope: &Scope, count: usize) -> Option<[Vec<usize>; 2]> {
    let (mut positions, mut velocities, mut is_paired) = (Vec::new(), Vec::new(), vec![false; count]);
    for k in as_written(scope, count) {
        match *scope.graph.node(scope.unknowns[k].rate) {
            Node::Unknown(v) if v != k && !is_paired[k] && !is_paired[v] => {
                (is_paired[k], is_paired[v]) = (true, true);
                positions.push(k);
                velocities.push(v);
            }
            _ => {}
        }
    }
    (!is_paired.contains(&false)).then_some([positions, velocities])
}

fn mass_matrix<S: Scalar>(scope: &Scope, compiler: &Compiler<S>) -> Result<Vec<(usize, usize, S)>, Fault> {
    let plain = (0..scope.unknowns.len()).filter(|&k| scope.unknowns[k].has_own_rate()).map(|k| Ok((k, k, S::one())));
    let entry = |&Mass { row, column, value }: &Mass| {
        Ok((row, column, compiler.constant(value, "the factor of a derivative", scope.graph.place(value))?))
    };
    plain.chain(scope.masses.iter().map(entry)).collect()
}

/// `None` if the system is small, or so tangled that finding out would take quadratic time.
fn sparsity<S: Scalar>(compiler: &Compiler<S>, rates: &[Id]) -> Option<Vec<(usize, usize)>> {
    let graph = compiler.graph;
    let (mut budget, mut entries) = (if rates.len() < SPARSE_FROM { 0 } else { 50 * graph.nodes.len() }, Vec::new());
    let (mut seen_by, mut open) = (vec![usize::MAX; graph.nodes.len()], Vec::new());
    for (row, &rate) in rates.iter().enumerate() {
        if entries.len() + rates.len() > MAX_ENTRIES {
            return None;
        }
        open.push(rate);
        while let Some(id) = open.pop() {
            budget = budget.checked_sub(1)?;
            if std::mem::replace(&mut seen_by[id as usize], row) != row && graph.nature(id).moves {
                open.extend(graph.node(id).operands());
                if let Node::Unknown(k) = graph.node(id) {
                    entries.push((row, compiler.slots[*k]));
                }
            }
        }
    }
    Some(entries)
}

/// Programs in the role of any kind of system. `other` is the velocity or the energy.
#[derive(Clone)]
pub(crate) struct Compiled<S> {
    structure: Structure,
    size: usize,
    main: Arc<Program<S>>,
    other: Arc<Program<S>>,
    branches: Branches,
}

impl<S: Scalar> Compiled<S> {
    pub fn on(self, branches: Branches) -> Self {
        Self { branches, ..self }
    }

    pub fn attached(&self) -> Self {
        let [main, other] = [&self.main, &self.other].map(|program| Arc::new(Program::clone(program).attached()));
        Self { main, other, ..self.clone() }
    }

    /// The programs that give slopes.
    pub fn slopes(&self) -> impl Iterator<Item = &Program<S>> {
        [&*self.main].into_iter().chain((self.structure == Structure::Separable).then_some(&*self.other))
    }

    /// A system with no more than its equations.
    pub fn into_system(self) -> System<S> {
        match self.structure {
            Structure::Newtonian => System::newtonian(self).erased(),
            Structure::SecondOrder => System::second_order(self).erased(),
            Structure::Separable => System::separable(self).erased(),
            Structure::Hamiltonian => System::hamiltonian(self).erased(),
            _ => System::first_order(self).erased(),
        }
    }
}

impl<S: Scalar> FirstOrder for Compiled<S> {
    fn dimension(&self) -> usize {
        self.size
    }

    fn derivative<R: Real>(&self, t: R, y: &[R], dy: &mut [R]) {
        self.main.run_held(t, [y, &[]], [dy, &mut []], &self.branches);
    }
}

impl<S: Scalar> SecondOrder for Compiled<S> {
    fn positions(&self) -> usize {
        self.size
    }

    fn acceleration<R: Real>(&self, t: R, q: &[R], v: &[R], a: &mut [R]) {
        self.main.run_held(t, [q, v], [a, &mut []], &self.branches);
    }
}

impl<S: Scalar> Newtonian for Compiled<S> {
    fn positions(&self) -> usize {
        self.size
    }

    fn acceleration<R: Real>(&self, t: R, q: &[R], a: &mut [R]) {
        self.main.run_held(t, [q, &[]], [a, &mut []], &self.branches);
    }
}

impl<S: Scalar> Separable for Compiled<S> {
    fn positions(&self) -> usize {
        self.size
    }

    fn velocity<R: Real>(&self, p: &[R], dq: &mut [R]) {
        // It reads neither the time nor the positions, so the momenta can hold their place.
        self.other.run_held(R::zero(), [p, p], [dq, &mut []], &self.branches);
    }

    fn force<R: Real>(&self, t: R, q: &[R], dp: &mut [R]) {
        self.main.run_held(t, [q, &[]], [dp, &mut []], &self.branches);
    }
}

impl<S: Scalar> Hamiltonian for Compiled<S> {
    fn positions(&self) -> usize {
        self.size / 2
    }

    fn energy<R: Real>(&self, t: R, q: &[R], p: &[R]) -> R {
        let mut energy = [R::zero()];
        self.other.run_held(t, [q, p], [&mut energy, &mut []], &self.branches);
        energy[0]
    }

    fn derivative<R: Real>(&self, t: R, q: &[R], p: &[R], dq: &mut [R], dp: &mut [R]) {
        self.main.run_held(t, [q, p], [dq, dp], &self.branches);
    }
}

/// The main program as it is compiled: from the state, followed by the branches of its held switches.
struct Selecting<S> {
    program: Arc<Program<S>>,
    unknowns: usize,
    slopes: usize,
}

impl<S: Scalar> FirstOrder for Selecting<S> {
    fn dimension(&self) -> usize {
        self.slopes
    }

    fn derivative<R: Real>(&self, t: R, inputs: &[R], slopes: &mut [R]) {
        let (state, branches) = inputs.split_at(self.unknowns);
        self.program.run_selecting(t, state, branches, slopes);
    }
}
