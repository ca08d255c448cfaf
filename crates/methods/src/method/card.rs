//! What there is to know about each method.

use tableaux::{Butcher, Splitting};

use super::{Family, Method, SDIRK_HALF};
use crate::Structure;
use crate::implicit::gauss::FEWEST_ADAPTIVE_STAGES;
use crate::symplectic::Scheme;
use crate::system::Equations;

const GAUSS: &str = "Antoñana, Makazaga and Murua, Reducing and monitoring round-off error propagation for symplectic implicit Runge-Kutta schemes";
const FLOW_GAUSS: &str = "Antoñana, Makazaga and Murua, New integration methods for perturbed ODEs based on symplectic implicit Runge-Kutta schemes with application to solar system simulations";
const STIFF: &str = "Hairer and Wanner, Solving Ordinary Differential Equations II";
const GEOMETRIC: &str = "Hairer, Lubich and Wanner, Geometric Numerical Integration";
const VIBRATIONS: &str = "Langtangen and Linge, Finite Difference Computing for Oscillatory Phenomena";
const HARMONIC: &str =
    "Zaiats, Two approaches to building of numerical methods second order for analysis dynamical systems";

/// The facts about a method.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Card {
    /// Its name.
    pub name: String,
    /// Its order of convergence on a general problem that it suits.
    pub order: u32,
    /// For a perturbation of size ε, the orders of the error terms in ε, ε², ... Empty for other methods.
    pub generalized_order: Vec<u32>,
    /// The structure that it needs.
    pub needs: &'static str,
    /// Whether it is symplectic at a fixed step.
    pub symplectic: bool,
    /// Whether a step back undoes a step.
    pub symmetric: bool,
    /// Whether it can choose its own steps.
    pub adaptive: bool,
    /// Whether it follows the exact flow of the system's [`Split`](crate::Split), which then sets no limit on its step.
    pub follows_flow: bool,
    /// Whether it keeps its generalized order if the perturbation is itself split, as in heliocentric coordinates.
    pub allows_split_perturbation: bool,
    /// What [`Method::with_parameter`] sets: `theta` or `gamma`.
    pub parameter: Option<&'static str>,
    /// The work of a step.
    pub cost: String,
    /// When not to use it, and what else to know.
    pub caution: String,
    /// Where it comes from.
    pub source: &'static str,
}

#[derive(Clone, Copy)]
pub(super) enum Need {
    Nothing,
    Explicit,
    Partitioned,
    SecondOrder,
    Newtonian,
    Oscillator,
    Hamiltonian,
    Split,
    NewtonianSplit,
}

impl Need {
    pub fn describe(self) -> &'static str {
        match self {
            Self::Nothing => "any system",
            Self::Explicit => "a system without a mass matrix",
            Self::Partitioned => "a second-order or separable system",
            Self::SecondOrder => "a second-order system",
            Self::Newtonian => "accelerations free of velocities",
            Self::Oscillator => "one undamped oscillator",
            Self::Hamiltonian => "a Hamiltonian",
            Self::Split => "an exact flow and a perturbation, as of planets round a star",
            Self::NewtonianSplit => "an exact flow and a perturbation free of velocities (Jacobi coordinates)",
        }
    }

    pub fn is_met_by<S: fparith::Scalar>(self, equations: &Equations<S>) -> bool {
        use Structure::{Hamiltonian, MassMatrix, Newtonian, SecondOrder, Separable};
        let structure = equations.structure;
        match self {
            Self::Nothing => true,
            Self::Explicit => structure != MassMatrix,
            Self::Partitioned => matches!(structure, SecondOrder | Newtonian | Separable),
            Self::SecondOrder => matches!(structure, SecondOrder | Newtonian),
            Self::Newtonian => structure == Newtonian,
            Self::Oscillator => structure == Newtonian && equations.dimension == 2,
            Self::Hamiltonian => matches!(structure, Newtonian | Separable | Hamiltonian),
            Self::Split => equations.split.is_some(),
            Self::NewtonianSplit => equations.split.as_ref().is_some_and(|split| split.is_newtonian()),
        }
    }
}

impl<N> Method<N> {
    pub(super) fn need(&self) -> Need {
        match &self.family {
            Family::Automatic
            | Family::Theta(_)
            | Family::Bdf2
            | Family::Sdirk
            | Family::SdirkHalf
            | Family::Radau { .. } => Need::Nothing,
            Family::Gauss { .. } | Family::RungeKutta(_) | Family::Adams { .. } | Family::Harmonic(_) => Need::Explicit,
            Family::DriftKick(table) if table.needs_newtonian() => Need::Newtonian,
            Family::DriftKick(_) | Family::AnyParts(_) => Need::Partitioned,
            Family::Split(table) if table.needs_newtonian() => Need::NewtonianSplit,
            Family::Split(_) | Family::FlowGauss { .. } => Need::Split,
            Family::ImplicitVerlet => Need::Hamiltonian,
            Family::Centered(Scheme::AdjustedFrequency) => Need::Oscillator,
            Family::Centered(_) => Need::SecondOrder,
        }
    }

    pub(super) fn parameter_name(&self) -> Option<&'static str> {
        match self.family {
            Family::Theta(None) => Some("theta"),
            Family::Sdirk => Some("gamma"),
            _ => None,
        }
    }

    /// The facts about this method.
    pub fn card(&self) -> Card {
        let card = |order: u32, cost: &str, caution: &str, source| Card {
            name: self.name.clone(),
            order,
            generalized_order: self.design.generalized_order.to_vec(),
            needs: self.need().describe(),
            symplectic: false,
            symmetric: false,
            adaptive: false,
            follows_flow: self.follows_flows(),
            allows_split_perturbation: self.design.allows_split_perturbation,
            parameter: self.parameter_name(),
            cost: cost.into(),
            caution: caution.into(),
            source,
        };
        let adaptive = |card| Card { adaptive: true, ..card };
        let geometric = |card| Card { symplectic: true, symmetric: true, ..card };
        match &self.family {
            Family::Automatic => adaptive(card(8, "that of the method chosen", "", "")),
            &Family::Gauss { order } => {
                let cost = format!("{} stages in lanes, times the iterations", order / 2);
                let gauss = geometric(card(
                    order,
                    &cost,
                    "Stiff decay is not damped; stiff oscillations need the Newton iteration.",
                    GAUSS,
                ));
                Card { adaptive: order as usize / 2 >= FEWEST_ADAPTIVE_STAGES, ..gauss }
            }
            &Family::FlowGauss { order } => {
                let cost = format!("{} stages in lanes, each with 2 flows, times about 4 iterations", order / 2);
                geometric(card(order, &cost, "Not for close encounters.", FLOW_GAUSS))
            }
            Family::RungeKutta(_) | Family::SdirkHalf | Family::Sdirk => {
                let table = match self.family {
                    Family::RungeKutta(table) => Butcher::<f64>::named(table),
                    Family::SdirkHalf => Butcher::named(SDIRK_HALF),
                    _ => Butcher::sdirk3(None),
                };
                let Ok(table) = table else { return card(1, "", "", "") };
                let (cost, caution) = match self.family {
                    Family::Sdirk => {
                        ("3 implicit stages".into(), "Slow at tight tolerances; L-stable only at the default gamma.")
                    }
                    Family::SdirkHalf => (
                        "3 implicit stages".into(),
                        "Not L-stable. A stage lies half a step past the step, so past the end or a discontinuity.",
                    ),
                    _ => (format!("{} evaluations", table.b.len()), "Not for stiff problems; the energy drifts."),
                };
                Card {
                    adaptive: !table.error.is_empty(),
                    ..card(table.order, &cost, &with_digits(caution, table.digits), table.citation)
                }
            }
            &Family::Adams { order } => {
                card(order, "1 evaluation", "Not for stiff problems; the energy drifts.", STIFF)
            }
            Family::Theta(theta) => {
                let theta = theta.or_else(|| self.parameter.as_ref()?.parse().ok()).unwrap_or(0.5);
                let caution = if theta == 0.5 {
                    "Stiff components ring instead of decaying. Any other theta has order 1."
                } else {
                    "Damps oscillations, or below theta = 1/2 makes them grow."
                };
                Card {
                    symmetric: theta == 0.5,
                    ..card(if theta == 0.5 { 2 } else { 1 }, "1 implicit stage", caution, VIBRATIONS)
                }
            }
            Family::Bdf2 => card(2, "1 implicit stage", "Damps oscillations.", STIFF),
            &Family::Radau { order } => {
                let cost =
                    format!("{} implicit stages; 1 real and {} complex factorisations", order.div_ceil(2), order / 4);
                adaptive(card(order, &cost, "Slowly damps oscillations, so not for long conservative runs.", STIFF))
            }
            Family::Harmonic(_) => {
                let caution = "Its higher orders hold only for special scalar equations. Worse than the trapezoid rule on oscillations; not for stiff problems.";
                Card { symmetric: true, ..card(2, "1 evaluation an iteration", caution, HARMONIC) }
            }
            Family::DriftKick(table) | Family::Split(table) | Family::AnyParts(table) => {
                self.splitting_card(table, card(table.order(), "", "", table.citation()))
            }
            Family::ImplicitVerlet => geometric(card(
                2,
                "2 fixed-point iterations to convergence",
                "Gauss methods are more accurate at the same cost.",
                GEOMETRIC,
            )),
            Family::Centered(scheme) => {
                let caution = match scheme {
                    Scheme::Centered => {
                        "Stable for h < 2/ω. Keeps order 2 with damping; without, it is Verlet's method. `centered` and `staggered` are one recursion."
                    }
                    Scheme::BackwardDamping => "Stable for h < 2/ω. Order 1 with damping.",
                    Scheme::AdjustedFrequency => "Order 4 on the free linear oscillator only.",
                };
                geometric(card(2, "1 evaluation", caution, VIBRATIONS))
            }
        }
    }

    fn splitting_card(&self, table: &Splitting, card: Card) -> Card {
        let Ok(flows) = table.flows::<f64>() else { return card };
        let kicks = flows.b.iter().filter(|&&b| b != 0.0).count();
        let joins = flows.a[0] == 0.0 && flows.a[flows.b.len()] == 0.0 && !self.follows_flows();
        let gradients = flows.gradient.iter().filter(|&&gradient| gradient != 0.0).count();
        let cost = format!("{} forces", kicks - usize::from(joins))
            + &if gradients > 0 { format!(", {gradients} gradients") } else { String::new() };
        let mut caution = match self.need() {
            Need::Partitioned if table.order() > 1 => "Order 1 with damping.",
            Need::Split | Need::NewtonianSplit => "Not for close encounters.",
            _ => "",
        }
        .to_string();
        if (1..=flows.a.len()).any(|k| !(-1e-9..=1.0 + 1e-9).contains(&flows.a[..k].iter().sum::<f64>())) {
            caution += " Some stages lie outside the step.";
        }
        let is_palindrome = |list: &[f64]| list.iter().eq(list.iter().rev());
        let symmetric = is_palindrome(&flows.a) && is_palindrome(&flows.b);
        Card {
            symplectic: true,
            symmetric,
            cost,
            caution: with_digits(caution.trim(), table.digits()),
            source: self.design.source.unwrap_or(card.source),
            ..card
        }
    }
}

fn with_digits(caution: &str, digits: Option<u32>) -> String {
    digits.map_or(caution.into(), |digits| format!("{caution} Its coefficients have {digits} digits.").trim().into())
}
