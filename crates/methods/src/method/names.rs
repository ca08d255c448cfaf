//! The catalogue of methods.

use tableaux::Splitting;

use super::{Design, Family, Method};
use crate::Error;
use crate::symplectic::Scheme;
use crate::wording::none_of_that_name;

const WISDOM_HOLMAN: &str = "Wisdom and Holman, Symplectic maps for the n-body problem";

/// The methods by what they are for. Those that take a number are listed by a few members.
const LISTED: [(&str, &str); 8] = [
    (
        "Gauss collocation: any smooth problem, to round-off",
        "gauss2 gauss4 gauss6 gauss8 gauss10 gauss12 gauss14 gauss16 gauss18 gauss20 gauss22 gauss24 gauss26 gauss28 \
         gauss30 gauss32",
    ),
    ("The same along Kepler orbits", "gauss4-kepler gauss8-kepler gauss12-kepler gauss16-kepler"),
    ("Explicit: problems that are not stiff", "euler rk2 rk3 rk4 ab2 ab3 dopri5 dop853"),
    (
        "Implicit: stiff and algebraic equations",
        "backward-euler trapezoid theta bdf2 sdirk3 sdirk3-half radau5 radau9 radau13",
    ),
    ("Harmonic means: variants of the trapezoid rule", "harmonic c1k c2k c3k c4k harmonic-limit"),
    (
        "Splitting: mechanics at fixed steps, with no drift of the energy",
        "euler-cromer symplectic-euler verlet position-verlet implicit-verlet lie-trotter strang triple-jump4 \
         triple-jump6 suzuki4 suzuki6 pefrl chin-chen blanes-moan4 blanes-moan6 blanes-moan-rkn4 blanes-moan-rkn6 \
         kahan-li6 kahan-li8 rkn8 co1035",
    ),
    ("Splitting for planets without encounters", "wisdom-holman saba1 saba2 saba3 saba4 sabac4 aba1064 abah1064"),
    ("Centred differences: vibrations", "centered staggered centered-backward centered-adjusted"),
];

fn listed() -> impl Iterator<Item = &'static str> {
    LISTED.into_iter().flat_map(|(_, names)| names.split_whitespace())
}

/// What other programs call their methods, and what to take here.
const ELSEWHERE: [(&str, &str); 16] = [
    ("rk45 ode45 dopri dp5 dormandprince", "it is dopri5 here"),
    ("tsit5 rkf45 rk23 ode23 bs3 cashkarp", "the most like it is dopri5"),
    ("dp8 ode78 ode89 vern7 vern8 vern9 dopri8 dopri853", "the most like it is dop853"),
    ("ias15 taylor bs bulirschstoer odex gauss", "the most like it is gauss16, which is the default"),
    ("mercurius trace hybrid", "for close encounters take gauss16, which is the default"),
    ("whfast wh whm mvs", "it is wisdom-holman here"),
    ("saba", "it is saba1 to saba4 here, and its usual form is aba1064"),
    ("leapfrog velocityverlet stormerverlet", "it is verlet here, or position-verlet where it drifts first"),
    ("yoshida yoshida4 forestruth", "it is triple-jump4 here"),
    ("lsoda lsode odeint vode ode113 adams auto", "leave the method out, and the run finds stiffness by itself"),
    ("radau radauiia radauiia5", "it is radau5 here, or radau9 for tight tolerances"),
    (
        "bdf cvode ida dassl gear ode15s ode23s ode23tb trbdf2 rosenbrock rodas4 rodas5",
        "for stiff problems take radau5",
    ),
    ("forwardeuler expliciteuler", "it is euler here"),
    ("impliciteuler", "it is backward-euler here"),
    ("heun midpoint", "rk2 is of that order, and the implicit midpoint rule is gauss2"),
    ("implicitmidpoint", "it is gauss2 here"),
];

impl Method {
    /// The method with a name from [`Method::all`], or a sibling of one: `gaussN-kepler`, `triple-jumpN` and
    /// `suzukiN` for even orders N, and `cNk` for any N. Capitals do not matter, and `_` may stand for `-`.
    ///
    /// # Errors
    /// There is no such method.
    pub fn named(name: &str) -> Result<Self, Error> {
        let name = &*name.to_lowercase().replace('_', "-");
        let number = |prefix: &str, suffix: &str| name.strip_prefix(prefix)?.strip_suffix(suffix)?.parse::<u32>().ok();
        let design = design(name);
        let family = match name {
            "automatic" => Family::Automatic,
            "euler" => Family::RungeKutta("euler"),
            "rk2" => Family::RungeKutta("rk2"),
            "rk3" => Family::RungeKutta("rk3"),
            "rk4" => Family::RungeKutta("rk4"),
            "dopri5" => Family::RungeKutta("dopri5"),
            "dop853" => Family::RungeKutta("dop853"),
            "ab2" => Family::Adams { order: 2 },
            "ab3" => Family::Adams { order: 3 },
            "backward-euler" => Family::Theta(Some(1.0)),
            "trapezoid" | "crank-nicolson" => Family::Theta(Some(0.5)),
            "theta" => Family::Theta(None),
            "bdf2" => Family::Bdf2,
            "sdirk3" => Family::Sdirk,
            "sdirk3-half" => Family::SdirkHalf,
            "harmonic" => Family::Harmonic(Some(-1)),
            "harmonic-limit" => Family::Harmonic(None),
            "symplectic-euler" => Family::DriftKick(Splitting::named("lie-trotter")?),
            "position-verlet" => Family::DriftKick(Splitting::named("strang")?),
            "implicit-verlet" => Family::ImplicitVerlet,
            "lie-trotter" | "strang" => Family::AnyParts(Splitting::named(name)?),
            "wisdom-holman" => Family::Split(Splitting::named("saba1")?),
            "centered" | "staggered" => Family::Centered(Scheme::Centered),
            "centered-backward" => Family::Centered(Scheme::BackwardDamping),
            "centered-adjusted" => Family::Centered(Scheme::AdjustedFrequency),
            _ => match Splitting::named(name) {
                Ok(table) if !design.generalized_order.is_empty() => Family::Split(table),
                Ok(table) => Family::DriftKick(table),
                Err(_) => numbered(number)?.ok_or_else(|| unknown(name))?,
            },
        };
        let method = Self { design, ..Self::new(name, family) };
        method.check_order()?;
        Ok(method)
    }

    /// The methods of the catalogue.
    pub fn all() -> Vec<Self> {
        listed().filter_map(|name| Self::named(name).ok()).collect()
    }

    /// Their names, under a title for each family.
    #[doc(hidden)]
    pub fn families() -> impl Iterator<Item = (&'static str, Vec<&'static str>)> {
        LISTED.into_iter().map(|(title, names)| (title, names.split_whitespace().collect()))
    }
}

impl<N> Method<N> {
    pub(super) fn check_order(&self) -> Result<(), Error> {
        let orders = match self.family {
            Family::Gauss { order } | Family::FlowGauss { order }
                if !order.is_multiple_of(2) || !(2..=32).contains(&order) =>
            {
                "even, from 2 to 32"
            }
            Family::Radau { order } if ![5, 9, 13].contains(&order) => "5, 9 or 13",
            _ => return Ok(()),
        };
        Err(Error::invalid(format!("the method {}", self.name), format!("its order must be {orders}")))
    }
}

fn design(name: &str) -> Design {
    let near_integrable = |generalized_order| Design { generalized_order, ..Design::default() };
    match name {
        "verlet" => Design { has_implicit_form: true, ..Design::default() },
        "wisdom-holman" => Design { source: Some(WISDOM_HOLMAN), ..near_integrable(&[2, 2]) },
        "saba1" => near_integrable(&[2, 2]),
        "saba2" => near_integrable(&[4, 2]),
        "saba3" => near_integrable(&[6, 2]),
        "saba4" => near_integrable(&[8, 2]),
        "sabac4" => near_integrable(&[8, 4]),
        "aba1064" => near_integrable(&[10, 6, 4]),
        "abah1064" => Design { allows_split_perturbation: true, ..near_integrable(&[10, 6, 4]) },
        _ => Design::default(),
    }
}

fn numbered(number: impl Fn(&str, &str) -> Option<u32>) -> Result<Option<Family>, Error> {
    Ok(if let Some(order) = number("triple-jump", "") {
        Some(Family::DriftKick(Splitting::triple_jump(order)?))
    } else if let Some(order) = number("suzuki", "") {
        Some(Family::DriftKick(Splitting::suzuki(order)?))
    } else {
        (number("gauss", "").map(|order| Family::Gauss { order }))
            .or(number("gauss", "-kepler").map(|order| Family::FlowGauss { order }))
            .or(number("radau", "").map(|order| Family::Radau { order }))
            .or(number("c", "k").map(|k| Family::Harmonic(Some(k.min(1000) as i32))))
    })
}

fn unknown(name: &str) -> Error {
    let compact = name.replace(['-', ' '], "");
    let problem = match ELSEWHERE.iter().find(|(names, _)| names.split(' ').any(|other| other == compact)) {
        Some((_, advice)) => format!("that is another program's name; {advice}"),
        None => none_of_that_name(name, listed()),
    };
    Error::invalid(format!("the method `{name}`"), problem)
}
