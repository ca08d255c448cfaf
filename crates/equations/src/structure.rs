//! Finds the structure of a model's equations, and makes the system that has it.

use fparith::{Real, Scalar};
use methods::{Damping, FirstOrder, Hamiltonian, Newtonian, SecondOrder, Separable, Structure, System};

use crate::graph::{Id, Node};
use crate::program::{Compiler, Program};
use crate::resolve::Scope;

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

    pub fn system<S: Scalar>(&self, scope: &Scope, compiler: &Compiler<S>, damping: Option<Damping<S>>) -> System<S> {
        let rates: Vec<Id> = self.order.iter().map(|&k| scope.unknowns[k].rate).collect();
        let (first, second) = rates.split_at(rates.len() / 2);
        let compiled = |main: &[Id], other: &[Id]| Compiled {
            size: main.len(),
            main: compiler.compile(main),
            other: compiler.compile(other),
        };
        let system = match (self.structure, damping) {
            (Structure::Newtonian, _) => System::newtonian(compiled(second, &[])).erased(),
            (Structure::SecondOrder, None) => System::second_order(compiled(second, &[])).erased(),
            (Structure::SecondOrder, Some(damping)) => {
                System::second_order(compiled(second, &[])).with_damping(damping).erased()
            }
            (Structure::Separable, _) => System::separable(compiled(second, first)).erased(),
            (Structure::Hamiltonian, _) => System::hamiltonian(compiled(&rates, scope.hamiltonian.as_slice())).erased(),
            (Structure::MassMatrix, _) => {
                let differential = (0..rates.len()).filter(|&k| !scope.unknowns[k].is_algebraic);
                System::first_order(compiled(&rates, &[]))
                    .with_mass_matrix(differential.map(|k| (k, k, S::one())))
                    .erased()
            }
            _ => System::first_order(compiled(&rates, &[])).erased(),
        };
        let system = system.with_names(self.order.iter().map(|&k| scope.unknowns[k].symbol.to_string()));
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
struct Compiled<S> {
    size: usize,
    main: Program<S>,
    other: Program<S>,
}

impl<S: Scalar> FirstOrder for Compiled<S> {
    fn dimension(&self) -> usize {
        self.size
    }

    fn derivative<R: Real>(&self, t: R, y: &[R], dy: &mut [R]) {
        self.main.run(t, [y, &[]], [dy, &mut []]);
    }
}

impl<S: Scalar> SecondOrder for Compiled<S> {
    fn positions(&self) -> usize {
        self.size
    }

    fn acceleration<R: Real>(&self, t: R, q: &[R], v: &[R], a: &mut [R]) {
        self.main.run(t, [q, v], [a, &mut []]);
    }
}

impl<S: Scalar> Newtonian for Compiled<S> {
    fn positions(&self) -> usize {
        self.size
    }

    fn acceleration<R: Real>(&self, t: R, q: &[R], a: &mut [R]) {
        self.main.run(t, [q, &[]], [a, &mut []]);
    }
}

impl<S: Scalar> Separable for Compiled<S> {
    fn positions(&self) -> usize {
        self.size
    }

    fn velocity<R: Real>(&self, p: &[R], dq: &mut [R]) {
        // It reads neither the time nor the positions, so the momenta can hold their place.
        self.other.run(R::zero(), [p, p], [dq, &mut []]);
    }

    fn force<R: Real>(&self, t: R, q: &[R], dp: &mut [R]) {
        self.main.run(t, [q, &[]], [dp, &mut []]);
    }
}

impl<S: Scalar> Hamiltonian for Compiled<S> {
    fn positions(&self) -> usize {
        self.size / 2
    }

    fn energy<R: Real>(&self, t: R, q: &[R], p: &[R]) -> R {
        self.other.value(t, &[q, p].concat())
    }

    fn derivative<R: Real>(&self, t: R, q: &[R], p: &[R], dq: &mut [R], dp: &mut [R]) {
        self.main.run(t, [q, p], [dq, dp]);
    }
}
