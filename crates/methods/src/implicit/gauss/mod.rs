//! Gauss collocation with unbiased round-off, with all stages evaluated at once in lanes.
//!
//! The method is that of Antoñana, Makazaga and Murua, "Reducing and monitoring round-off error propagation for
//! symplectic implicit Runge-Kutta schemes".

mod blocks;
mod coefficients;
mod dense_lanes;
mod end_check;
mod estimate;
mod guess;
mod iteration;
mod monitor;
mod newton;
mod options;
mod origin;
mod phase;
mod query;
mod round;
mod rounding;
mod routine;
mod shuffles;
mod steady;
mod update;
mod workspace;

use fparith::{Lanes, Real, Scalar};

use crate::archive::Archive;
use crate::control::{Accuracy, Gauge, Noise};
use crate::state::{State, largest, loose_tolerance};
use crate::stepper::{Span, Step, Stepper};
use crate::system::{Equations, Use};
use crate::{Cause, Error, Statistics, Structure};
use coefficients::{Coefficients, DensePoint, MAX_STAGES};
use dense_lanes::DenseLanes;
use guess::{Begin, Extrapolation};
use iteration::Pauses;
use monitor::{Monitor, Taken};
use newton::Newton;
pub(crate) use options::Options;
pub use options::{Iteration, Start, Variant};
use phase::Phase;
use round::{Moves, Records, Round};
pub(crate) use routine::MOST_COMPILED;
use routine::{Ends, Runner};
use steady::{Steady, Stride};
use update::Update;
use workspace::{Number, Part, Shape, Workspace};

/// With fewer stages there are too few coefficients to estimate the error from.
pub(crate) const FEWEST_ADAPTIVE_STAGES: usize = 3;
/// Fewer are too few samples, and more take two blocks.
const STAGES_THAT_SHOW_CALM: std::ops::RangeInclusive<usize> = 6..=8;
/// Under a tolerance of more than so many epsilons, the rounding of the coefficients is lost in the truncation error.
const COARSE: f64 = 1e4;
/// A step of so many of those that its surroundings have needed counts as having the error that is aimed at.
const STEPS_OF_SURROUNDINGS: f64 = 1.5;
/// The stages of a tangent are iterated to this share of the error that any step may make in it.
const SHARE_OF_FLOOR: f64 = 1e-4;

/// The parts of a step, in their order.
struct Routines {
    extrapolation: Runner<Extrapolation>,
    /// It starts with one of these two.
    guess: Runner<Begin>,
    prepare: Runner<Begin>,
    round: Runner<Round>,
    inner: Option<Runner<Round>>,
    phase: Runner<Phase>,
    records: Runner<Records>,
    moves: Runner<Moves>,
    update: Runner<Update>,
}

pub(crate) struct Gauss<S: Scalar> {
    equations: Equations<S>,
    coefficients: Coefficients<S>,
    space: Workspace<S>,
    routines: Routines,
    steady: Option<Steady>,
    start: Start,
    extrapolates: bool,
    pauses: Pauses,
    newton: Option<Box<Newton<S>>>,
    monitor: Option<Monitor<S>>,
    /// The points at which every step is sketched.
    thirds: [DensePoint<S>; 2],
    /// The points that were last asked for eight at a time.
    eights: Vec<DenseLanes<S>>,
    noise: Noise<S>,
    /// For bodies with steps that adapt: room for the state as seen from a nearer origin.
    shifted: Option<State<S>>,

    /// Of the step that is being tried: its size, the turn of its rounding, and whether it is calm.
    h: S,
    turn: i64,
    is_calm: bool,
    /// Whether the stages already hold the start of the next attempt.
    is_started: bool,
    /// The history: the last step's size, 0 if there is none, and its slopes in the workspace.
    last_h: S,
}

fn choose_iteration<S: Scalar>(equations: &Equations<S>, options: Options) -> Result<Iteration, Error> {
    let (halved, variant) = (equations.main_part().start > 0, options.variant.unwrap_or_default());
    let newtonian = equations.structure == Structure::Newtonian;
    let refuse = |problem| Err(Error::invalid("the iteration", problem));
    match options.iteration {
        None if variant != Variant::Published || !halved => Ok(Iteration::FixedPoint),
        None if newtonian => Ok(Iteration::Positions),
        None => Ok(Iteration::Partitioned),
        Some(Iteration::Partitioned) if !halved => {
            refuse("`partitioned` needs a second-order or separable system; use `fixed-point`")
        }
        Some(Iteration::Positions) if !newtonian => {
            refuse("`positions` needs accelerations that are free of velocities; use `fixed-point`")
        }
        Some(iteration @ (Iteration::FixedPoint | Iteration::Partitioned)) => Ok(iteration),
        Some(_) if variant != Variant::Published => refuse("this variant has only `fixed-point` and `partitioned`"),
        Some(iteration) => Ok(iteration),
    }
}

fn choose_start<S: Scalar>(equations: &Equations<S>, options: Options, shape: &Shape) -> Result<Start, Error> {
    let refuse = |problem| Err(Error::invalid("the start", problem));
    match options.start {
        Some(Start::Extrapolation | Start::Flow) if shape.is_newton() => {
            refuse("Newton's iteration starts from the last value; leave the start out")
        }
        Some(Start::Flow) if equations.split.is_none() => {
            refuse("this system has no exact flow to start from; use extrapolation")
        }
        _ if shape.is_newton() => Ok(Start::LastValue),
        start => Ok(start.unwrap_or_default()),
    }
}

impl<S: Scalar> Gauss<S> {
    pub fn new(equations: &Equations<S>, s: usize, options: Options, accuracy: &Accuracy) -> Result<Self, Error> {
        let (iteration, variant) = (choose_iteration(equations, options)?, options.variant.unwrap_or_default());
        let (dimension, positions) = (equations.dimension, equations.main_part().start);
        let blocks = s.div_ceil(fparith::LANES);
        let mut shape = Shape { s, blocks, dimension, positions, surroundings: 0, iteration, variant };
        let surrounded = equations.surrounded.clone().filter(|_| !shape.is_newton());
        shape.surroundings = surrounded.as_ref().map_or(0, |surrounded| surrounded.count);
        let adapts = !matches!(accuracy, Accuracy::Unchecked);
        let arguments = equations.arguments.as_ref().filter(|_| adapts && STAGES_THAT_SHOW_CALM.contains(&s));
        let mut space = Workspace::new(shape, arguments.map_or(0, |arguments| arguments.count));
        let is_coarse = accuracy.tolerance().is_some_and(|tolerance| tolerance.finest > COARSE * equations.epsilon);
        let coefficients = Coefficients::new(&mut space, adapts && !is_coarse)?;
        let newton =
            shape.is_newton().then(|| Newton::new(equations, &coefficients, iteration).map(Box::new)).transpose()?;
        let start = choose_start(equations, options, &shape)?;
        let extrapolates = start == Start::Extrapolation && Extrapolation::lay_out(&coefficients.table, &mut space);

        let is_of_second_order = iteration != Iteration::FixedPoint && equations.structure != Structure::SecondOrder;
        let phase = Phase::new(&coefficients.table, 1 + usize::from(is_of_second_order), equations.epsilon);
        let monitor = Monitor::new(accuracy, &coefficients, equations, phase.factor, &mut space);
        let update = Update {
            estimate: monitor.as_ref().map(|monitor| monitor.estimate),
            factors: arguments.map(|arguments| arguments.factors),
        };
        let noise = Noise::new(equations);
        // From here on they are evaluated only on the stages.
        let main = surrounded.as_ref().map_or(&equations.main, |surrounded| &surrounded.function).clone();
        let equations = &Equations { main, surrounded, ..equations.clone() };
        let is_nested = equations.nesting.is_some() && iteration == Iteration::Positions && extrapolates;
        let routines = Routines {
            prepare: Runner::new(Begin { extrapolates: false }, false, &space, equations),
            extrapolation: Runner::new(Extrapolation, adapts && extrapolates, &space, equations),
            guess: Runner::new(Begin { extrapolates: true }, extrapolates, &space, equations),
            round: Runner::new(if is_nested { Round::Outer } else { Round::Plain }, true, &space, equations),
            inner: is_nested.then(|| Runner::new(Round::Inner, true, &space, equations)),
            phase: Runner::new(phase, adapts && extrapolates, &space, equations),
            records: Runner::new(Records, true, &space, equations),
            moves: Runner::new(Moves, true, &space, equations),
            update: Runner::new(update, true, &space, equations),
        };
        if !routines.round.is_compiled() || shape.is_newton() {
            equations.prepare(Use::Lanes);
        }
        let may_shift = equations.is_of_bodies
            && equations.surrounded.is_none()
            && adapts
            && (iteration, start) == (Iteration::Positions, Start::Extrapolation);
        let pauses = Pauses::new::<S>(&shape, if adapts && extrapolates { routines.phase.routine.round } else { 0 });
        space.set(Number::Share, S::of(loose_tolerance(equations.epsilon)));
        Ok(Self {
            equations: equations.clone(),
            steady: Steady::new(&routines, &shape, pauses.phase > 0).filter(|_| !may_shift),
            space,
            routines,
            start,
            extrapolates,
            pauses,
            newton,
            monitor,
            thirds: [1.0, 2.0].map(|n| coefficients.dense_point(S::of(n / 3.0))),
            eights: Vec::new(),
            noise,
            shifted: may_shift.then(|| State::zeros(0)),
            h: S::zero(),
            turn: 0,
            is_calm: false,
            is_started: false,
            last_h: S::zero(),
            coefficients,
        })
    }

    #[inline(always)]
    fn shape(&self) -> Shape {
        self.space.shape
    }

    /// Prepares the coefficients for a step.
    #[inline(always)]
    fn turn_to(&mut self, span: &Span<S>) {
        self.space.set(Number::Time, span.t.value);
        self.space.set(Number::TimeError, span.t.error);
        let is_rounded_afresh = self.coefficients.is_rounded_afresh();
        let turn = if is_rounded_afresh { rounding::turn(span.t.value.to_f64() / span.h.to_f64()) } else { 0 };
        if span.h != self.h || turn != self.turn {
            (self.h, self.turn) = (span.h, turn);
            self.coefficients.resize(span.h, turn, &mut self.space);
        }
    }

    /// Works out the surroundings of the stages. They may move too fast for the step, yet too slightly for the estimate
    /// to see it; so this returns an error that keeps the step near their own.
    #[inline(never)]
    fn surround(&mut self, span: &Span<S>, from: &State<S>, gauge: &Gauge) -> f64 {
        let (Some(surrounded), shape) = (&self.equations.surrounded, self.shape()) else { return 0.0 };
        let (Some(source), mut shortest) = (&surrounded.source, f64::INFINITY) else {
            let size = largest(from.y[shape.unknowns()].iter().copied());
            self.space
                .set(Number::NearEnough, S::of(surrounded.near_enough * size + SHARE_OF_FLOOR * gauge.floor.atol));
            return 0.0;
        };
        for block in 0..shape.blocks {
            let offsets = self.space.row(Part::Nodes, block)[0] * Lanes::of(span.h);
            let out = &mut self.space.row_mut(Part::Stages, block)[shape.dimension..];
            shortest = shortest.min(source.fill(span.t, &offsets, out));
        }
        Real::powi(span.h.to_f64() / (STEPS_OF_SURROUNDINGS * shortest), 2 * shape.s as i32 - 2)
    }

    fn dense(&self, point: &DensePoint<S>, h: S, from: &State<S>, out: &mut [S]) -> bool {
        let (s, n) = (self.coefficients.s, self.shape().offset());
        let sum = |weights: &[S; MAX_STAGES], k| {
            (0..s).fold(S::zero(), |sum, j| sum + weights[j] * self.space.at_stage(Part::Slopes, j, k))
        };
        (n..out.len()).for_each(|k| out[k] = from.y[k] + (from.e[k] + h * sum(&point.weights, k)));
        for k in 0..n {
            out[k] =
                from.y[k] + (from.e[k] + h * (point.theta * from.y[n + k] + h * sum(&point.through_velocities, n + k)));
        }
        true
    }

    fn solve_stages(&mut self, span: &Span<S>, from: &State<S>, work: &mut Statistics) -> Result<(), Cause> {
        if self.newton.is_some() {
            self.start_newton(span, &from.y, work)?;
        }
        loop {
            let before = *work;
            self.begin(span, from);
            let outcome = self.iterate(span, from, work);
            if self.is_code_sound() {
                return outcome;
            }
            *work = before;
        }
    }

    /// After an iteration. Code that is not is dropped.
    #[inline(always)]
    fn is_code_sound(&mut self) -> bool {
        let is_sound = self.equations.is_pure || !self.has_equations_in_code() || self.is_code_faithful();
        if !is_sound {
            self.routines.round.drop_code();
            self.steady = None;
        }
        is_sound
    }

    /// Takes any step, and gives the answer of its update.
    #[inline(never)]
    fn step(
        &mut self,
        span: &Span<S>,
        from: &State<S>,
        to: &mut State<S>,
        work: &mut Statistics,
    ) -> Result<bool, Cause> {
        let mut room = self.shifted.take();
        let shifted = room.as_mut().and_then(|shifted| origin::shift(from, &self.space, shifted).then_some(&*shifted));
        let solved = self.solve_stages(span, shifted.unwrap_or(from), work);
        self.shifted = room;
        solved?;
        if self.newton.is_some() {
            self.finish_newton(from, work);
        }
        let ends = Ends::both(self.newton.as_ref().map_or(from, |newton| &newton.corrected), to);
        Ok(self.routines.update.run(&mut self.space, ends, &self.equations))
    }

    /// The same, if the step is [`Steady`].
    #[inline(always)]
    fn steady_step(&mut self, from: &State<S>, to: &mut State<S>, work: &mut Statistics) -> Option<bool> {
        if const { S::BITS != 53 } || self.steady.is_none() || self.is_started || !self.prepare_extrapolation() {
            return None;
        }
        let pauses = self.pauses.for_step(self.h == self.last_h);
        let Stride { rounds, is_fixed_point, has_doubt } =
            self.steady.as_mut()?.step(&mut self.space, from, to, pauses)?;
        self.is_code_sound().then_some(())?;
        self.count(rounds, work);
        work.fixed_points += u64::from(is_fixed_point);
        Some(has_doubt)
    }
}

impl<S: Scalar> Stepper<S> for Gauss<S> {
    fn forget(&mut self) {
        self.last_h = S::zero();
    }

    fn attempt(&mut self, Step { span, from, to, work, gauge }: Step<S>) -> Result<f64, Cause> {
        self.turn_to(&span);
        self.space.set(Number::LeastDiscount, S::of(gauge.least_discount));
        let least_error = if self.space.shape.surroundings > 0 { self.surround(&span, from, gauge) } else { 0.0 };
        let has_doubt = match self.steady_step(from, to, work) {
            Some(has_doubt) => has_doubt,
            None => self.step(&span, from, to, work)?,
        };
        self.is_calm = self.routines.update.routine.factors.is_some() && !has_doubt;
        let step = Taken { span: &span, from, to, space: &self.space, gauge, is_calm: self.is_calm };
        let error = |monitor: &mut Monitor<S>| monitor.error(&step, &mut self.noise, &mut work.evaluations);
        Ok(self.monitor.as_mut().map(error).map_or(0.0, |error| Real::max(error, least_error)))
    }

    fn accept(&mut self) {
        self.last_h = self.h;
        let (n, slopes, last) =
            (self.shape().offset(), self.space.span(Part::Slopes), self.space.span(Part::LastSlopes));
        self.space.lanes.copy_within(slopes.start + n..slopes.end, last.start + n);
    }

    fn persist(&mut self, archive: &mut Archive<S>) {
        archive.real("last_h", &mut self.last_h);
        let shape = self.shape();
        for block in 0..shape.blocks {
            archive.lanes("last_slopes", &mut self.space.row_mut(Part::LastSlopes, block)[shape.offset()..]);
        }
    }

    fn interpolate(&mut self, span: &Span<S>, from: &State<S>, _: &State<S>, theta: S, out: &mut [S]) -> bool {
        // Hermite's cubic is better than a line or a parabola.
        self.coefficients.s >= 3 && self.dense(&self.coefficients.dense_point(theta), span.h, from, out)
    }

    fn interpolate_lanes(&mut self, span: &Span<S>, from: &State<S>, theta: &Lanes<S>, out: &mut [Lanes<S>]) -> bool {
        self.coefficients.s >= 3 && self.dense_lanes(span.h, from, theta, out)
    }

    fn sketch(&mut self, span: &Span<S>, from: &State<S>, to: &State<S>, theta: S, out: &mut [S]) -> bool {
        match self.thirds.iter().find(|point| point.theta == theta) {
            Some(point) => self.dense(point, span.h, from, out),
            None => self.interpolate(span, from, to, theta, out),
        }
    }

    fn is_calm(&self) -> Option<bool> {
        self.routines.update.routine.factors.map(|_| self.is_calm)
    }

    fn stages(&self) -> &[Lanes<S>] {
        &self.space.lanes[self.space.span(Part::Stages)]
    }

    fn stage_times(&self) -> &[Lanes<S>] {
        &self.space.lanes[self.space.span(Part::Times)]
    }

    fn surroundings(&mut self, block: usize) -> &mut [Lanes<S>] {
        let dimension = self.shape().dimension;
        &mut self.space.row_mut(Part::Stages, block)[dimension..]
    }

    fn follow(&mut self, stages: &[Lanes<S>], other: &State<S>, own: &State<S>, span: &Span<S>) {
        self.take_start(stages, other, own, span);
    }
}
