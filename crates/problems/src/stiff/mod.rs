//! The standard test problems for stiff and adaptive methods. Their states are called `y1`, `y2`, ...

mod brusselator;
mod data;
mod equations;

use fparith::Scalar;
use methods::System;

use crate::settings::{Parameters, numbers};
use crate::{Entry, Error, Problem, Reference};
use equations::{Arenstorf, Kind, Pleiades, TestEquations};

const OREGONATOR: &str = "s=77.27 q=8.375e-6 w=0.161";
const ROBERTSON: &str = "k1=0.04 k2=3e7 k3=1e4";
const PYROLYSIS: &str = "A=7.89e-10 B=1.1e7 C=1.13e3 M=1e6";
const POLLUTION: &str = "k1=0.35 k2=26.6 k3=1.23e4 k4=8.6e-4 k5=8.2e-4 k6=1.5e4 k7=1.3e-4 k8=2.4e4 k9=1.65e4 k10=9e3 \
    k11=0.022 k12=1.2e4 k13=1.88 k14=1.63e4 k15=4.8e6 k16=3.5e-4 k17=0.0175 k18=1e8 k19=4.44e11 k20=1240 k21=2.1 \
    k22=5.78 k23=0.0474 k24=1780 k25=3.12";

/// A problem's equations, where they are of first order and fixed size; and its parameters.
fn definition(name: &str) -> (Option<Kind>, &'static str) {
    let (kind, parameters) = match name {
        "vdpode" => (Kind::VanDerPol, "mu=1"),
        "vdpol" => (Kind::VanDerPol, "mu=1000"),
        "chm6ode" => (Kind::FluidizedBed, ""),
        "chm7ode" => (Kind::Ozone, ""),
        "chm9ode" | "orego" => (Kind::Oregonator, OREGONATOR),
        "b5ode" => (Kind::B5, ""),
        "a2ode" => (Kind::A2, ""),
        "a3ode" => (Kind::A3, ""),
        "rober" => (Kind::Robertson, ROBERTSON),
        "rober_dae" => (Kind::RobertsonAlgebraic, ROBERTSON),
        "hires" => (Kind::Hires, ""),
        "pollu" => (Kind::Pollution, POLLUTION),
        "e5" | "e5_short" => (Kind::Pyrolysis, PYROLYSIS),
        "transamp" => (Kind::Amplifier, "Ub=6 UF=0.026 alpha=0.99 beta=1e-6 R0=1000 R=9000"),
        "index2" => (Kind::IndexTwo, ""),
        "brussode" => return (None, "n=2"),
        "arenstorf" => return (None, "mu=0.012277471"),
        _ => return (None, ""),
    };
    (Some(kind), parameters)
}

pub(crate) fn entries() -> Vec<Entry> {
    data::ALL.iter().map(|data| Entry::new(data.name, data.title, definition(data.name).1, data.source)).collect()
}

pub(crate) fn build<S: Scalar>(name: &str, parameters: &mut Parameters) -> Result<Option<Problem<S>>, Error> {
    let Some(data) = data::ALL.iter().find(|data| data.name == name) else { return Ok(None) };
    let (kind, names) = definition(name);
    let constants = names.split_whitespace().filter_map(|parameter| parameter.split_once('='));
    let constants: Vec<S> = constants.map(|(name, _)| parameters.number(name)).collect::<Result<_, _>>()?;
    let mut y0 = numbers::<S>(data.start)?;
    let system = match kind {
        Some(kind) => {
            let equations = TestEquations { kind, dimension: y0.len(), constants };
            let system = methods::insight::with_code(System::first_order(equations.clone()), equations);
            kind.mass_matrix()
                .map_or_else(|| system.clone().erased(), |mass| system.clone().with_mass_matrix(mass).erased())
        }
        None if name == "brussode" => brusselator::system(parameters, &mut y0)?,
        None if name == "plei" => System::newtonian(Pleiades).erased(),
        None => System::second_order(Arenstorf(constants[0])).erased(),
    };
    let system = system.with_names((1..=y0.len()).map(|k| format!("y{k}")));
    let mut problem = Problem::new(system, S::zero(), y0).until(numbers(data.end)?[0]);
    problem.atol_ratio = data.atol * 1e3;
    if parameters.are_defaults() {
        problem.reference = Some(Reference {
            y: numbers(data.reference)?,
            digits: data.digits,
            floor: data.floor,
            source: data.reference_source,
        });
    }
    Ok(Some(match kind {
        Some(Kind::IndexTwo) => problem.with_exact(|t| vec![t.exp(), (t * -2.0).exp(), (t * 2.0).exp()]),
        Some(Kind::B5) => problem.with_exact(|t| {
            let (fade, (sin, cos)) = ((t * -10.0).exp(), (t * 100.0).sin_cos());
            vec![
                fade * (cos + sin),
                fade * (cos - sin),
                (t * -4.0).exp(),
                (-t).exp(),
                (t * -0.5).exp(),
                (t * S::ratio(-1, 10)).exp(),
            ]
        }),
        _ => problem,
    }))
}
