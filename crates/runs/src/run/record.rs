//! What a run keeps in memory for its caller.

use std::collections::HashSet;

use fparith::Scalar;
use methods::{Integrator, Outputs, Sample};
use problems::Problem;

use super::columns::{Cell, Columns};

/// Of the steps, between so many and twice as many are kept as samples; and one for each of the first so many settings of
/// the switches.
const SAMPLED_STEPS: usize = 6;
const SAMPLED_SETTINGS: usize = 64;
/// [`Rows::Spread`] has no more components than this.
const LARGEST_SPREAD: usize = 2000;
/// An interval that is fewer rounding errors of the time is not used.
const LEAST_INTERVAL: f64 = 16.0;

/// The rows to keep, where the specification has no times of its own.
#[derive(Clone, Debug, Default)]
pub enum Rows {
    /// None.
    #[default]
    None,
    /// The start and every step.
    Steps,
    /// These times.
    At(Vec<f64>),
    /// The ends of so many equal intervals; of a large state, only of one; and in a run with no end, every step.
    Spread(u32),
}

/// What to keep.
#[derive(Clone, Debug, Default)]
pub struct Keeping {
    /// Which rows.
    pub rows: Rows,
    /// The solution between the steps.
    pub solution: bool,
    /// Some points of it, at which to [probe](crate::Run::probe) the equations.
    pub samples: bool,
}

impl Rows {
    pub(super) fn outputs<S: Scalar>(&self, problem: &Problem<S>, end: S) -> Outputs<S> {
        match self {
            Self::None => Outputs::none(),
            Self::At(times) => Outputs::at(times.iter().map(|&t| S::of(t))),
            Self::Spread(count) if end.is_finite() => {
                let count = if problem.y0.len() <= LARGEST_SPREAD { *count } else { 1 };
                let interval = (end - problem.t0).abs() / f64::from(count);
                let is_resolved = interval > end.abs().max(problem.t0.abs()) * S::epsilon() * LEAST_INTERVAL;
                if is_resolved { Outputs::every(interval) } else { Outputs::at([problem.t0, end]) }
            }
            _ => Outputs::steps(1),
        }
    }
}

/// An event of the problem's own.
#[derive(Clone, Debug)]
pub struct Firing {
    /// Its place among those.
    pub event: usize,
    /// Its time.
    pub t: f64,
    /// The state before any action, in the order of the system.
    pub y: Vec<f64>,
}

/// What has been kept, rounded to `f64`.
#[derive(Clone, Debug, Default)]
pub struct Record {
    /// The rows, one after another. An empty cell is NaN.
    pub rows: Vec<f64>,
    /// What the rounding has left out of each number, in a wide precision.
    pub remainders: Vec<f64>,
    /// The events; unless samples are kept, only the first million.
    pub firings: Vec<Firing>,
    /// Each a time, followed by the state in the order of the system.
    pub samples: Vec<Vec<f64>>,
}

/// Fills a record.
pub(super) struct Keeper {
    pub keeping: Keeping,
    record: Record,
    /// Every so many steps are sampled. It doubles as the run goes on.
    stride: u64,
    of_steps: Vec<Vec<f64>>,
    settings: HashSet<u64>,
    /// The start of a step that has a new setting of the switches.
    new_setting_from: Option<Vec<f64>>,
}

fn point<S: Scalar>(run: &Integrator<S>) -> Vec<f64> {
    [run.time()].into_iter().chain(run.state()).map(S::to_f64).collect()
}

impl Keeper {
    pub fn new(keeping: Keeping) -> Self {
        let (record, of_steps, settings) = Default::default();
        Self { keeping, record, stride: 1, of_steps, settings, new_setting_from: None }
    }

    pub fn take(&mut self) -> Record {
        self.record.samples.append(&mut self.of_steps);
        std::mem::take(&mut self.record)
    }

    pub fn row<S: Scalar>(&mut self, columns: &mut Columns<S>, problem: &Problem<S>, sample: &Sample<S>) {
        let Record { rows, remainders, .. } = &mut self.record;
        columns.cells(problem, sample, &mut |cell| {
            let (value, remainder) = match cell {
                Cell::Number(number) => (number.to_f64(), number - S::of(number.to_f64())),
                Cell::Plain(value) | Cell::Rough { value, .. } => (value, S::zero()),
                Cell::Empty => (f64::NAN, S::zero()),
            };
            rows.push(value);
            if const { S::BITS > 53 } {
                remainders.push(remainder.to_f64());
            }
        });
    }

    pub fn event<S: Scalar>(&mut self, problem: &Problem<S>, name: &str, sample: &Sample<S>) {
        let has_room = self.record.firings.len() < crate::report::MAX_LISTED || self.keeping.samples;
        if let Some(event) = problem.events.iter().position(|event| event.name() == name).filter(|_| has_room) {
            let y = sample.y.iter().map(|y| y.to_f64()).collect();
            self.record.firings.push(Firing { event, t: sample.t.to_f64(), y });
        }
    }

    #[inline]
    pub fn step<S: Scalar>(&mut self, problem: &Problem<S>, run: &Integrator<S>) {
        if !self.keeping.samples {
            return;
        }
        if run.statistics().steps & (self.stride - 1) == 0 {
            self.sample_step(run);
        }
        if methods::insight::has_switches(&problem.system) {
            self.sample_setting(run);
        }
    }

    #[inline(never)]
    fn sample_step<S: Scalar>(&mut self, run: &Integrator<S>) {
        self.of_steps.push(point(run));
        if self.of_steps.len() == 2 * SAMPLED_STEPS {
            self.of_steps = std::mem::take(&mut self.of_steps).into_iter().skip(1).step_by(2).collect();
            self.stride *= 2;
        }
    }

    /// Takes the middle of a step's chord, since its ends may lie on switches.
    #[inline(never)]
    fn sample_setting<S: Scalar>(&mut self, run: &Integrator<S>) {
        if let Some(start) = self.new_setting_from.take() {
            self.record.samples.push(start.into_iter().zip(point(run)).map(|(a, b)| a.midpoint(b)).collect());
        }
        let has_room = self.settings.len() < SAMPLED_SETTINGS;
        if has_room && methods::insight::branches(run).is_some_and(|setting| self.settings.insert(setting)) {
            self.new_setting_from = Some(point(run));
        }
    }
}
