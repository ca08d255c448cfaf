//! What came of a run.

pub(crate) mod derivatives;
mod events;
mod json;
mod verification;

use analysis::InvariantError;
use fparith::Scalar;
use methods::{Card, Chaos, Statistics};

use crate::{Note, Precision};
pub use derivatives::Sensitivity;
pub(crate) use events::{EventLog, MAX_LISTED};
pub use events::{Meeting, Occurrence};
pub use verification::Verification;

/// How a run stands.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// It has reached its end.
    Done,
    /// The event of this name has stopped it.
    Event(String),
    /// It has not come to its end yet.
    Interrupted,
    /// It has failed, for this reason. The state is the last good one.
    Failed(String),
}

/// A number of any precision.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Number {
    /// The nearest `f64`.
    pub value: f64,
    /// Every significant digit.
    pub text: String,
}

impl Number {
    pub(crate) fn new<S: Scalar>(number: S) -> Self {
        Self { value: number.to_f64(), text: number.to_decimal() }
    }
}

/// A component of the state.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Component {
    /// Its name, such as `Jupiter.vx` or `x'`.
    pub name: String,
    /// Its value.
    pub number: Number,
}

/// The units of a problem of bodies. Other problems have none.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Units {
    /// That of the positions, such as `au`.
    pub length: Option<String>,
    /// That in which the end was asked for, or else the problem's own.
    pub time_asked: Option<crate::TimeUnit>,
    /// All of them in words, with where they come from.
    pub description: Option<String>,
    /// The axes and the origin, in words.
    pub axes: Option<String>,
}

/// The error of a problem whose solution is known.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum KnownError {
    /// The largest absolute error, against the exact solution.
    Exact(f64),
    /// The largest relative error, against a published solution.
    Reference(f64),
}

/// The larger of a run's two errors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dominant {
    /// Smaller steps would help.
    Truncation,
    /// Only a wider precision would.
    RoundOff,
    /// Each has grown as large as the solution, and both must shrink.
    Both,
}

/// The result of a run, with its work and what is known of its errors.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// How the run stands.
    pub status: Status,
    /// The time reached.
    pub t: Number,
    /// Its date in TDB, as `2030-01-01T12:00:00`, if the problem has an epoch; and that of t = 0.
    pub date: Option<String>,
    /// See `date`.
    pub start_date: Option<String>,
    /// Its unit, if it has one.
    pub time_unit: Option<String>,
    /// What else is known of its units.
    pub units: Units,
    /// The state there: body by body, or each position with its velocity.
    pub state: Vec<Component>,
    /// The problem's other quantities there, such as a model's outputs.
    pub outputs: Vec<Component>,
    /// The derivatives of both by what was asked for.
    pub sensitivities: Vec<Sensitivity>,
    /// The state-transition matrix, if it was asked for: row `i` has the derivatives of `state[i]` by the initial values,
    /// in the same order.
    pub transition: Vec<Vec<Number>>,
    /// What the indicators of chaos show, if any were asked for.
    pub chaos: Option<Chaos>,
    /// The names of the bodies that are left, if it consists of such. Each has the components `x y z vx vy vz`.
    pub bodies: Vec<String>,
    /// The forces on them beside Newton's.
    pub forces: Vec<String>,
    /// How many of them are test particles on steps of their own. The work is the sum of theirs and the others'.
    pub on_own_steps: usize,
    /// The method in use at that time.
    pub method: Card,
    /// Whether the equations have a form that symplectic methods are made for.
    pub is_conservative: bool,
    /// The arithmetic.
    pub precision: Precision,
    /// The settings of the steps, in words, with what was automatic filled in.
    pub steps: String,
    /// The size that the steps have come to, unless they are fixed.
    pub step_size: Option<f64>,
    /// The work.
    pub statistics: Statistics,
    /// The time of the integration alone.
    pub seconds: f64,
    /// The errors of the invariants, at the end and at steps on the way.
    pub invariants: Vec<InvariantError>,
    /// The true error, if the solution is known.
    pub known_error: Option<KnownError>,
    /// The largest estimated round-off error of any component, if it was asked for.
    pub roundoff: Option<f64>,
    /// The largest error of any component, if its verification was asked for. It holds round-off too.
    pub truncation: Option<f64>,
    /// The errors of all, if the run was short or their verification was asked for.
    pub verification: Option<Verification>,
    /// What the user should hear of.
    pub notes: Vec<Note>,
    pub(crate) events: EventLog,
    /// For each component: its size, with its change in a step; and its round-off, if that was estimated.
    pub(crate) sizes: Vec<f64>,
    pub(crate) roundoffs: Vec<f64>,
    /// The distance from 1 to the next number, and the bits of the significand.
    pub(crate) epsilon: f64,
    pub(crate) bits: u32,
}

impl Report {
    /// The component with this name.
    pub fn value(&self, name: &str) -> Option<f64> {
        self.state.iter().find(|component| component.name == name).map(|component| component.number.value)
    }

    /// The largest relative error sampled of the first invariant, which is the energy where there is one.
    pub fn energy_error(&self) -> Option<f64> {
        self.invariants.first().map(|error| error.largest)
    }

    /// The first million events.
    pub fn events(&self) -> impl Iterator<Item = Occurrence<'_>> {
        self.events.iter()
    }

    /// How many events there were.
    pub fn event_count(&self) -> u64 {
        self.events.count()
    }
}
