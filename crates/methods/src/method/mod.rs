//! Methods as values: what they are called, what they need, and how their steppers are made.

mod automatic;
mod build;
mod card;
mod names;
mod stability;

use std::marker::PhantomData;

use tableaux::Splitting;

use crate::implicit::gauss::Options;
use crate::symplectic::Scheme;
use crate::{Iteration, Start, Variant, kind};
pub(crate) use automatic::{Choice, Ladder};
pub use card::Card;

#[derive(Clone, Debug)]
pub(crate) enum Family {
    Automatic,
    Gauss {
        order: u32,
    },
    FlowGauss {
        order: u32,
    },
    /// With the name of its table.
    RungeKutta(&'static str),
    Adams {
        order: u32,
    },
    /// With the value of theta, if the name fixes it.
    Theta(Option<f64>),
    Bdf2,
    Sdirk,
    SdirkHalf,
    Radau {
        order: u32,
    },
    /// CkK; `None` is the limit of large k.
    Harmonic(Option<i32>),
    DriftKick(Splitting),
    Split(Splitting),
    /// On the system's split if it has one, and on drift and kick otherwise.
    AnyParts(Splitting),
    ImplicitVerlet,
    Centered(Scheme),
}

/// What the catalogue knows of a splitting method beyond its table.
#[derive(Clone, Copy, Debug, Default)]
struct Design {
    generalized_order: &'static [u32],
    allows_split_perturbation: bool,
    /// Whether it becomes the implicit Verlet method on a Hamiltonian that is not separable.
    has_implicit_form: bool,
    /// Where it comes from, if its table has another source.
    source: Option<&'static str>,
}

/// The table of [`Family::SdirkHalf`].
const SDIRK_HALF: &str = "sdirk3-half";

/// An integration method with its options, for systems that offer the structure `Need`.
///
/// The constructors with a structure in their type are checked by the compiler. [`Method::named`] gives every method,
/// and is checked when the integrator is made; so are orders and options.
#[derive(Clone, Debug)]
pub struct Method<Need = kind::Any> {
    pub(crate) name: String,
    pub(crate) family: Family,
    design: Design,
    gauss: Options,
    parameter: Option<String>,
    literal_estimate: bool,
    need: PhantomData<Need>,
}

impl Method {
    /// A good choice for the system's structure.
    ///
    /// That is Radau with a mass matrix. It is DOP853 for a system that is not conservative, if that is a closure or
    /// has a tolerance above 1e-7. Otherwise it is Gauss collocation, with automatic steps at round-off accuracy. A run
    /// whose steps adapt changes to Radau by itself if the problem is stiff, unless it is conservative.
    pub fn automatic() -> Self {
        Self::new("automatic", Family::Automatic)
    }

    /// Radau IIA of order 5, 9 or 13, for stiff and differential-algebraic systems.
    pub fn radau(order: u32) -> Self {
        Self::new(format!("radau{order}"), Family::Radau { order })
    }
}

impl Method<kind::FirstOrder> {
    /// Gauss collocation of an even order from 2 to 32. Order 16 fills the vector lanes exactly.
    pub fn gauss(order: u32) -> Self {
        Self::new(format!("gauss{order}"), Family::Gauss { order })
    }

    /// Dormand and Prince's explicit method of order 8, for problems that are not stiff.
    pub fn dop853() -> Self {
        Self::new("dop853", Family::RungeKutta("dop853"))
    }
}

impl Method<kind::Separable> {
    /// A splitting method, with the drift as its part A and the kick as its part B.
    pub fn drift_kick(table: Splitting) -> Self {
        Self::new("drift-kick", Family::DriftKick(table))
    }
}

impl Method<kind::Perturbed> {
    /// A splitting method on the two parts of the system's [`Split`](crate::Split).
    pub fn split(table: Splitting) -> Self {
        Self::new("split", Family::Split(table))
    }

    /// Gauss collocation on the perturbation alone, between two halves of the exact flow.
    pub fn gauss_with_flow(order: u32) -> Self {
        Self::new(format!("gauss{order}-kepler"), Family::FlowGauss { order })
    }
}

impl<Need> Method<Need> {
    fn new(name: impl Into<String>, family: Family) -> Self {
        Self {
            name: name.into(),
            family,
            design: Design::default(),
            gauss: Options::default(),
            parameter: None,
            literal_estimate: false,
            need: PhantomData,
        }
    }

    /// The same method with its need out of the type, to be checked when an integrator is made.
    pub fn erased(self) -> Method {
        let Self { name, family, design, gauss, parameter, literal_estimate, .. } = self;
        Method { name, family, design, gauss, parameter, literal_estimate, need: PhantomData }
    }

    /// The name, as [`Method::named`] takes it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// For Gauss methods: how the stages are solved for.
    pub fn with_iteration(mut self, iteration: Iteration) -> Self {
        self.gauss.iteration = Some(iteration);
        self
    }

    /// For Gauss methods: where the iteration starts.
    pub fn with_start(mut self, start: Start) -> Self {
        self.gauss.start = Some(start);
        self
    }

    /// For Gauss methods: another implementation, with other round-off.
    pub fn with_variant(mut self, variant: Variant) -> Self {
        self.gauss.variant = Some(variant);
        self
    }

    /// The theta of `theta` (1/2 by default) or the gamma of `sdirk3`, as decimal text so that it keeps all digits.
    pub fn with_parameter(mut self, value: &str) -> Self {
        self.parameter = Some(value.into());
        self
    }

    /// For `sdirk3`: estimate the error by `Y4 - Y2`, as its paper does. That is of first order only, and takes some
    /// hundred times the steps.
    pub fn with_literal_estimate(mut self) -> Self {
        self.literal_estimate = true;
        self
    }

    pub(crate) fn follows_flows(&self) -> bool {
        matches!(self.family, Family::Split(_) | Family::FlowGauss { .. })
    }
}
