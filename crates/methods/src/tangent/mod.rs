//! The equations of tangents: how the slopes change with the state and with a parameter.
//!
//! A tangent takes the run's steps with the run's method, so it is the derivative of what the run computes. Under Gauss
//! it has [`Linear`] equations on the run's stages. Under any other method it is [`paired`] with a copy of the state.

mod difference;
mod held;
mod linear;
mod neighbors;
mod paired;
mod paired_flows;
mod parametric;
mod slopes;
mod variation;

use std::sync::Arc;

use fparith::Scalar;

use crate::Error;
use crate::system::Equations;
pub(crate) use difference::differenced;
pub(crate) use linear::Linear;
pub use neighbors::{Neighbor, Neighbors};
pub(crate) use paired::paired;
pub use parametric::Parametric;
pub(crate) use slopes::Slopes;
pub use variation::{DualEvent, Formula, Partial, Variation};

#[derive(Clone)]
enum Origin<S> {
    Direction(Vec<S>),
    Start(usize),
    Parameter(usize),
    Named(Seed<S>),
}

/// What to differentiate a solution by: see [`Integrator::with_tangents`](crate::Integrator::with_tangents).
#[derive(Clone)]
pub struct Tangent<S = f64>(Origin<S>);

/// A tangent as a run takes it up.
#[derive(Clone)]
pub(crate) struct Seed<S> {
    /// What messages call it.
    pub name: String,
    pub start: Vec<S>,
    pub variation: Option<Arc<dyn Variation<S>>>,
    /// Whether only its length is wanted.
    pub is_indicator: bool,
}

impl<S: Scalar> Tangent<S> {
    /// The initial value of component `k`. Those of all components make the state-transition matrix, column by column.
    pub fn start(k: usize) -> Self {
        Self(Origin::Start(k))
    }

    /// A move of the whole start in this direction.
    pub fn along(direction: impl IntoIterator<Item = S>) -> Self {
        Self(Origin::Direction(direction.into_iter().collect()))
    }

    /// Parameter `j` of a [`Parametric`] system.
    pub fn parameter(j: usize) -> Self {
        Self(Origin::Parameter(j))
    }

    pub(crate) fn named(name: &str, start: Vec<S>, variation: Option<Arc<dyn Variation<S>>>) -> Self {
        Self(Origin::Named(Seed { name: name.into(), start, variation, is_indicator: false }))
    }

    pub(crate) fn seed(self, equations: &Equations<S>) -> Result<Seed<S>, Error> {
        let (d, count) = (equations.dimension, equations.parameters.len());
        let refuse = |problem: String| Err(Error::invalid("the tangent", problem));
        let (name, start, variation) = match self.0 {
            Origin::Start(k) if k >= d => return refuse(format!("there is no component {k}; give an index below {d}")),
            Origin::Parameter(j) if j >= count => {
                return refuse(format!("the system has {count} parameters; make it with `System::parametric`"));
            }
            Origin::Start(k) => {
                (format!("{}(0)", equations.name(k)), (0..d).map(|i| S::of(f64::from(i == k))).collect(), None)
            }
            Origin::Parameter(j) => {
                (format!("parameter {j}"), vec![S::zero(); d], Some(equations.parameters[j].clone()))
            }
            Origin::Direction(start) => ("the start".into(), start, None),
            Origin::Named(Seed { name, start, variation, .. }) => (name, start, variation),
        };
        if start.len() != d || start.iter().any(|x| !x.is_finite()) {
            return refuse(format!("that by {name} must start with {d} finite numbers, as the state does"));
        }
        Ok(Seed { name, start, variation, is_indicator: false })
    }
}

impl<S> std::fmt::Debug for Tangent<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.0 {
            Origin::Direction(_) => write!(f, "Tangent(along a direction)"),
            Origin::Start(k) => write!(f, "Tangent(start {k})"),
            Origin::Parameter(j) => write!(f, "Tangent(parameter {j})"),
            Origin::Named(Seed { name, .. }) => write!(f, "Tangent({name})"),
        }
    }
}
