//! Finds the structure of a model's equations, and makes the system that has it.

use std::sync::Arc;

use fparith::{Real, Scalar};
use methods::insight::{Branches, with_arguments, with_code, with_held_code, with_switches, with_text};
use methods::{Damping, FirstOrder, Hamiltonian, Newtonian, SecondOrder, Separable, Structure, System};

use crate::fields::fields;
use crate::graph::{Id, Node};
use crate::insight::Insight;
use crate::program::{Compiler, Program};
use crate::resolve::Scope;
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
    pub fn find(scope: &Scope) -> Self {
        let (unknowns, graph) = (&scope.unknowns, &scope.graph);
        let (d, as_written) = (unknowns.len(), (0..unknowns.len()).collect());
        let any_depends = |of: &[usize], on: &dyn Fn(&Node) -> bool| {
            let depends = graph.dependence(on);
            of.iter().any(|&k| depends[unknowns[k].rate as usize])
        };
        if unknowns.iter().any(|unknown| unknown.is_algebraic) {
            return Self { structure: Structure::MassMatrix, order: as_written };
        }
        if scope.hamiltonian.is_some() {
            let (q, p) = as_written.split_at(d / 2);
            let mixes =
                any_depends(q, &|node| matches!(node, Node::Time) || matches!(node, &Node::Unknown(k) if k < d / 2))
                    || any_depends(p, &|node| matches!(node, &Node::Unknown(k) if k >= d / 2));
            return Self {
                structure: if mixes { Structure::Hamiltonian } else { Structure::Separable },
                order: as_written,
            };
        }
        // `x' = v` pairs a position with a velocity, whether it is written so or follows from `x''`.
        let (mut positions, mut velocities, mut role) = (Vec::new(), Vec::new(), vec![None; d]);
        for (k, unknown) in unknowns.iter().enumerate() {
            match *graph.node(unknown.rate) {
                Node::Unknown(v) if v != k && role[k].is_none() && role[v].is_none() => {
                    (role[k], role[v]) = (Some(false), Some(true));
                    positions.push(k);
                    velocities.push(v);
                }
                _ => {}
            }
        }
        if role.contains(&None) {
            return Self { structure: Structure::FirstOrder, order: as_written };
        }
        let is_damped = any_depends(&velocities, &|node| matches!(node, &Node::Unknown(k) if role[k] == Some(true)));
        Self {
            structure: if is_damped { Structure::SecondOrder } else { Structure::Newtonian },
            order: [positions, velocities].concat(),
        }
    }

    /// Where each unknown lies in the state.
    pub fn slots(&self) -> Vec<usize> {
        let mut slots = self.order.clone();
        self.order.iter().enumerate().for_each(|(slot, &k)| slots[k] = slot);
        slots
    }

    /// `settings` are the names of those that places refer to.
    pub fn system<S: Scalar>(
        &self,
        scope: &Scope,
        compiler: &Compiler<S>,
        switches: Switches,
        damping: Option<Damping<S>>,
        settings: &[String],
    ) -> System<S> {
        let rates: Vec<Id> = self.order.iter().map(|&k| scope.unknowns[k].rate).collect();
        let (first, second) = rates.split_at(rates.len() / 2);
        let (main, other) = match self.structure {
            Structure::Newtonian | Structure::SecondOrder => (second, &[][..]),
            Structure::Separable => (second, first),
            _ => (&rates[..], scope.hamiltonian.as_slice()),
        };
        let compiled = |switches: &Switches| Compiled {
            structure: self.structure,
            size: main.len(),
            main: Arc::new(compiler.compile_held(main, switches)),
            other: Arc::new(compiler.compile_held(other, switches)),
            branches: Branches::default(),
        };
        let plain = compiled(&Switches::default());
        let held = if switches.all.is_empty() { plain.clone() } else { compiled(&switches) };
        let system = match (self.structure, damping) {
            (Structure::SecondOrder, Some(damping)) => {
                System::second_order(plain.clone()).with_damping(damping).erased()
            }
            (Structure::MassMatrix, _) => {
                let differential = (0..rates.len()).filter(|&k| !scope.unknowns[k].is_algebraic);
                System::first_order(plain.clone()).with_mass_matrix(differential.map(|k| (k, k, S::one()))).erased()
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
        let levels =
            compiler.compile_held(&switches.all.iter().map(|switch| switch.level).collect::<Vec<_>>(), &switches);
        let [plain_slopes, held_slopes] = [&plain, &held].map(|compiled| Selecting {
            program: compiled.main.clone(),
            unknowns: rates.len(),
            slopes: main.len(),
        });
        let insight = Arc::new(Insight {
            plain,
            held,
            is_nested: switches.is_nested,
            switches: switches.all,
            levels,
            settings: settings.into(),
            zero: [S::zero()],
        });
        let system = with_text(with_switches(system, insight.clone()), insight);
        let system = with_held_code(with_code(system, plain_slopes), held_slopes)
            .with_names(self.order.iter().map(|&k| scope.unknowns[k].symbol.to_string()))
            .with_shared_sizes(fields(compiler, &rates));
        match sparsity(compiler, &rates) {
            Some(entries) => system.with_sparsity(entries),
            None => system,
        }
    }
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
            if std::mem::replace(&mut seen_by[id as usize], row) != row && compiler.known(id).is_none() {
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
