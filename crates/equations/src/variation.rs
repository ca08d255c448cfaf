//! The exact derivatives of a model by its parameters.
//!
//! A parameter that is varied has a [nudge](Node::Nudge) added to its value. The model's own programs fold that away as
//! zero. Those here read it after the state, so dual numbers find how anything changes with it.

use std::sync::Arc;

use fparith::{Real, Scalar};
use methods::FirstOrder;
use methods::insight::{Branches, Formula, Partial, Variation};
use problems::{Problem, Variable};

use crate::error::Fault;
use crate::graph::{Id, Node};
use crate::program::{Compiler, Program};
use crate::resolve::{CanonicalForm, Scope};
use crate::structure::Layout;
use crate::switches::Switches;

/// The nodes of one event of the problem.
#[derive(Default)]
pub(crate) struct EventNodes {
    pub condition: Option<Id>,
    /// Its first time and its period, as far as it has them.
    pub times: Vec<Id>,
    /// The places in the state that its action sets, and their new values.
    pub slots: Vec<usize>,
    pub values: Vec<Id>,
}

/// All of a model that a parameter can change.
pub(crate) struct Parts<'a, 'b> {
    pub scope: &'a Scope<'b>,
    pub layout: &'a Layout,
    pub switches: &'a Switches,
    pub form: Option<&'a CanonicalForm>,
    pub events: Vec<EventNodes>,
    pub outputs: Vec<Id>,
}

struct EventPrograms<S> {
    condition: Arc<Program<S>>,
    times: Arc<Program<S>>,
    slots: Arc<[usize]>,
    action: Arc<Program<S>>,
}

/// The programs of those parts, from the state followed by the nudges.
struct Programs<S> {
    dimension: usize,
    nudges: Arc<[S]>,
    /// As they are written, and with their switches held.
    main: [Arc<Program<S>>; 2],
    velocity: [Arc<Program<S>>; 2],
    levels: Arc<Program<S>>,
    /// The level of each switch at which the equations jump.
    jumps: Vec<Option<Program<S>>>,
    canonical: [Arc<Program<S>>; 2],
    events: Vec<EventPrograms<S>>,
    /// The rows and columns of the entries of the mass matrix, and their values.
    places: Vec<(usize, usize)>,
    masses: Arc<Program<S>>,
    start: Arc<Program<S>>,
    start_time: Arc<Program<S>>,
    outputs: Arc<Program<S>>,
}

/// A program as a formula.
struct Nudged<S> {
    program: Arc<Program<S>>,
    branches: Branches,
    /// The components at the start of the state that it is not given.
    skipped: usize,
    /// The places of its results, if they are some of many.
    slots: Option<Arc<[usize]>>,
}

impl<S: Scalar> FirstOrder for Nudged<S> {
    fn dimension(&self) -> usize {
        self.program.results()
    }

    fn derivative<R: Real>(&self, t: R, x: &[R], out: &mut [R]) {
        let state = [&x[..self.skipped], x];
        let Some(slots) = &self.slots else { return self.program.run_held(t, state, [out, &mut []], &self.branches) };
        let mut values = vec![R::zero(); slots.len()];
        self.program.run(t, state, [&mut values, &mut []]);
        out.fill(R::zero());
        slots.iter().zip(values).for_each(|(&slot, value)| out[slot] = value);
    }
}

struct Parameter<S> {
    programs: Arc<Programs<S>>,
    number: usize,
    value: S,
}

impl<S: Scalar> Parameter<S> {
    fn is_read_by(&self, program: &Program<S>) -> bool {
        program.reads(self.programs.dimension + self.number)
    }

    fn of(&self, formula: Nudged<S>) -> Option<Partial<S>> {
        self.is_read_by(&formula.program).then(|| Partial::exact(formula, self.programs.nudges.clone(), self.number))
    }

    fn slopes(&self, program: &Arc<Program<S>>, t: S, y: &[S]) -> Vec<S> {
        let (count, program) = (program.results(), program.clone());
        let partial = self.of(Nudged { program, branches: Branches::default(), skipped: 0, slots: None });
        partial.map_or(vec![S::zero(); count], |partial| partial.at(t, y, count))
    }

    fn slopes_of_constants(&self, program: &Arc<Program<S>>) -> Vec<S> {
        self.slopes(program, S::zero(), &vec![S::zero(); self.programs.dimension])
    }
}

impl<S: Scalar> Variation<S> for Parameter<S> {
    fn value(&self) -> S {
        self.value
    }

    fn partial(&self, of: Formula, branches: Option<&Branches>) -> Option<Partial<S>> {
        let (all, held) = (&*self.programs, usize::from(branches.is_some()));
        let (program, skipped, slots) = match of {
            Formula::Main => (&all.main[held], 0, None),
            Formula::Velocity => (&all.velocity[held], all.dimension / 2, None),
            Formula::Levels => (&all.levels, 0, None),
            Formula::Canonical => (&all.canonical[0], 0, None),
            Formula::Momenta => (&all.canonical[1], 0, None),
            Formula::Condition(event) => (&all.events.get(event)?.condition, 0, None),
            Formula::Action(event) => (&all.events.get(event)?.action, 0, Some(all.events[event].slots.clone())),
        };
        self.of(Nudged { program: program.clone(), branches: branches.cloned().unwrap_or_default(), skipped, slots })
    }

    fn delay(&self, event: usize, t: S) -> S {
        let Some(EventPrograms { times, .. }) = self.programs.events.get(event) else { return S::zero() };
        let mut values = [S::zero(); 2];
        times.run(t, [&vec![S::zero(); self.programs.dimension], &self.programs.nudges], [&mut values, &mut []]);
        match self.slopes_of_constants(times)[..] {
            [first] => first,
            [first, period] => first + ((t - values[0]) / values[1]).round() * period,
            _ => S::zero(),
        }
    }

    fn delay_of_start(&self) -> S {
        self.slopes_of_constants(&self.programs.start_time).first().copied().unwrap_or(S::zero())
    }

    fn mass(&self) -> Vec<(usize, usize, S)> {
        let slopes = self.slopes_of_constants(&self.programs.masses);
        self.programs.places.iter().zip(slopes).map(|(&(row, column), slope)| (row, column, slope)).collect()
    }

    fn moves_jump(&self, k: usize) -> bool {
        self.programs.jumps[k].as_ref().is_some_and(|level| self.is_read_by(level))
    }
}

impl Parts<'_, '_> {
    fn compile<S: Scalar>(&self, compiler: &Compiler<S>) -> Programs<S> {
        let Self { scope, layout, switches, form, events, outputs } = self;
        let plain = |nodes: &[Id]| Arc::new(compiler.compile(nodes).attached());
        let held = |nodes: &[Id]| Arc::new(compiler.compile_held(nodes, switches).attached());
        let rates = layout.rates(scope);
        let [main, velocity] = layout.main_and_velocity(&rates).map(|nodes| [plain(nodes), held(nodes)]);
        let event = |EventNodes { condition, times, slots, values }: &EventNodes| EventPrograms {
            condition: plain(condition.as_slice()),
            times: plain(times),
            slots: slots[..].into(),
            action: plain(values),
        };
        Programs {
            dimension: rates.len(),
            nudges: vec![S::zero(); scope.varied.len()].into(),
            main,
            velocity,
            levels: held(&switches.levels()),
            jumps: switches.all.iter().map(|switch| switch.jumps.then(|| compiler.compile(&[switch.level]))).collect(),
            canonical: form.map_or([&[][..]; 2], |form| [&form.rates, &form.momenta]).map(plain),
            events: events.iter().map(event).collect(),
            places: scope.masses.iter().map(|mass| (mass.row, mass.column)).collect(),
            masses: plain(&scope.masses.iter().map(|mass| mass.value).collect::<Vec<_>>()),
            start: plain(&layout.order.iter().map(|&k| scope.unknowns[k].start).collect::<Vec<_>>()),
            start_time: plain(scope.start_times.first().map(|&(time, _)| time).as_slice()),
            outputs: plain(outputs),
        }
    }

    /// Gives the problem a variable for each parameter that is varied.
    #[inline(never)]
    pub fn add_to<S: Scalar>(&self, problem: &mut Problem<S>, compiler: &Compiler<S>) -> Result<(), Fault> {
        let programs = Arc::new(self.compile(&compiler.reading_nudges()));
        for (number, varied) in self.scope.varied.iter().enumerate() {
            let Some(id) = varied.value else { continue };
            let place = self.scope.graph.place(id);
            if self.scope.graph.has_dropped(&Node::Nudge(number)) {
                return Err(place.fault(format!(
                    "at this value of `{}` a derivative drops out of the equations, so they change their form with it; give it \
                     another value",
                    varied.name
                )));
            }
            let value = compiler.constant(id, format_args!("`{}`, which is varied,", varied.name), place)?;
            let parameter = Arc::new(Parameter { programs: programs.clone(), number, value });
            let start = parameter.slopes_of_constants(&programs.start);
            let of_outputs = parameter.clone();
            problem.variables.push(Variable {
                name: varied.name.clone(),
                value,
                start,
                variation: Some(parameter),
                of_quantities: Some(Arc::new(move |t, y| of_outputs.slopes(&of_outputs.programs.outputs, t, y))),
            });
        }
        Ok(())
    }
}
