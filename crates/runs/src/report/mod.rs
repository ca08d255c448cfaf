//! What came of a run.

mod events;
mod json;

use analysis::InvariantError;
use fparith::Scalar;
use methods::{Card, Statistics};

use crate::{Note, Precision};
pub(crate) use events::EventLog;
pub use events::Occurrence;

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
}

/// The result of a run, with its work and what is known of its errors.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// How the run stands.
    pub status: Status,
    /// The time reached.
    pub t: Number,
    /// Its unit, if it has one.
    pub time_unit: Option<String>,
    /// The state there: body by body, or each position with its velocity.
    pub state: Vec<Component>,
    /// The names of the bodies, if it consists of such. Each has the components `x y z vx vy vz`.
    pub bodies: Vec<String>,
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
    /// The truncation error, if it was measured. It holds round-off too.
    pub truncation: Option<f64>,
    /// What the user should hear of.
    pub notes: Vec<Note>,
    pub(crate) events: EventLog,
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

    fn largest_component(&self) -> f64 {
        self.state.iter().fold(0.0, |most, component| component.number.value.abs().max(most))
    }

    /// The decimal digits of the state that an absolute error leaves, counted from its largest component.
    pub fn digits(&self, error: f64) -> f64 {
        let most = f64::from(self.bits) * std::f64::consts::LOG10_2;
        if error == 0.0 { most } else { (self.largest_component() / error).log10().max(0.0).min(most) }
    }

    /// Which error is the larger, if both were measured.
    pub fn dominant_error(&self) -> Option<Dominant> {
        // The estimate leaves out the last rounding, of the result itself; and the difference holds that of two runs.
        let roundoff = self.roundoff?.max(self.largest_component() * self.epsilon);
        Some(if self.truncation? > 2.0 * roundoff { Dominant::Truncation } else { Dominant::RoundOff })
    }
}
