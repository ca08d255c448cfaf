//! Methods built from exact flows, and their relatives for vibrations.

mod centered;
mod flow_gauss;
mod implicit_verlet;
mod in_momenta;
mod parts;
mod splitting;

pub(crate) use centered::{Centered, Scheme};
pub(crate) use flow_gauss::FlowGauss;
pub(crate) use implicit_verlet::ImplicitVerlet;
pub(crate) use in_momenta::InMomenta;
pub(crate) use parts::{DriftKick, ExactFlows};
pub(crate) use splitting::Composition;
