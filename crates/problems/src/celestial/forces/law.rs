//! The forces that have names, and between which bodies they act.

use fparith::Scalar;

use super::Term;
use super::pair::{Falloff, PairForce};
use crate::celestial::vector::{norm, scaled};
use crate::{Body, Error, NBody};

/// The constants of Marsden, Sekanina and Yeomans, "Comets and nongravitational forces. V", for water ice.
const WATER_ICE: [(&str, &str); 5] =
    [("aln", "0.1112620426"), ("r0", "2.808"), ("nm", "2.15"), ("nn", "5.093"), ("nk", "4.6142")];

/// A force beside Newton's, for [`NBody::with_law`]. The manual's page on the sky has the formulas.
///
/// Each reads some [properties](Body::with) of the bodies. Unless it says otherwise, its source is the heaviest body,
/// which recoils. Its constant is in the units of the bodies.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Law<S = f64> {
    /// General relativity between all bodies, to the order 1/c²: the equations of Einstein, Infeld and Hoffmann.
    Eih {
        /// The speed of light.
        c: S,
    },
    /// The same for the field of the source alone.
    CentralPostNewtonian {
        /// The speed of light.
        c: S,
    },
    /// A potential that gives the precession of relativity, but a wrong mean motion.
    RelativisticPotential {
        /// The speed of light.
        c: S,
    },
    /// The zonal harmonics `j2` and `j4` of any body, on all others. It needs the body's `r_eq` or `radius`; its pole is
    /// `pole_x`, `pole_y`, `pole_z`, and by default the z axis.
    Oblateness,
    /// The potential `-G m Q / r³` between a body whose `lunar` is `Q` and its [primary](Body::with_primary).
    Lunar,
    /// Radiation pressure and Poynting-Robertson drag on the bodies with a `beta`, without recoil.
    Radiation {
        /// The speed of light.
        c: S,
    },
    /// Marsden's terms `a1`, `a2` and `a3`, without recoil.
    /// Their fall with the distance is that of water ice, unless `aln`, `r0` (in au), `nm`, `nn` and `nk` give another.
    Comet {
        /// The astronomical unit.
        au: S,
    },
    /// Lets `a`, `e` and `i` round the primary decay in the times `tau_a`, `tau_e` and `tau_i`.
    Migration,
    /// Plummer's softening of all pairs.
    Softening {
        /// What is added to each distance, in quadrature.
        length: S,
    },
}

impl<S: Scalar> Law<S> {
    /// As `--force` has it.
    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::Eih { .. } => "eih",
            Self::CentralPostNewtonian { .. } => "1pn",
            Self::RelativisticPotential { .. } => "gr-potential",
            Self::Oblateness => "oblateness",
            Self::Lunar => "lunar",
            Self::Radiation { .. } => "radiation",
            Self::Comet { .. } => "comet",
            Self::Migration => "migration",
            Self::Softening { .. } => "softening",
        }
    }

    pub(crate) fn is_relativity(&self) -> bool {
        matches!(self, Self::Eih { .. } | Self::CentralPostNewtonian { .. } | Self::RelativisticPotential { .. })
    }

    /// Refuses what it could not act on, or with.
    pub(super) fn check(&self, bodies: &[Body<S>], others: &[Self]) -> Result<(), Error> {
        let refuse = |problem: String| Err(Error::invalid(format!("the force {}", self.name()), problem));
        let clashes = |other: &&Self| other.name() == self.name() || (other.is_relativity() && self.is_relativity());
        if let Some(other) = others.iter().find(clashes) {
            return refuse(format!("it would be counted twice, beside {}; keep one", other.name()));
        }
        match *self {
            Self::Eih { c: constant }
            | Self::CentralPostNewtonian { c: constant }
            | Self::RelativisticPotential { c: constant }
            | Self::Radiation { c: constant }
            | Self::Comet { au: constant }
            | Self::Softening { length: constant }
                if !(constant > S::zero() && constant.is_finite()) =>
            {
                refuse(format!("its constant is {constant}; it must be positive and finite"))
            }
            Self::Oblateness => match bodies.iter().find(|body| is_oblate(body) && zonal(body).is_none()) {
                Some(body) => refuse(format!("{} needs a positive `radius`, and a pole other than 0", body.name)),
                None => Ok(()),
            },
            _ => Ok(()),
        }
    }

    /// Those that act within pairs.
    pub(super) fn terms(&self, system: &NBody<S>) -> Vec<Term<S>> {
        let (bodies, center) = (system.bodies(), system.center());
        let all = 0..bodies.len();
        let term = |body: usize, source: usize, force: Option<PairForce<S>>| {
            let force = force.filter(|_| body != source && bodies[source].has_mass())?;
            let recoil = if force.has_reaction() { bodies[body].gm / bodies[source].gm } else { S::zero() };
            Some(Term { body, source, recoil, force, name: self.name() })
        };
        if *self == Self::Oblateness {
            let sources = all.clone().filter(|&source| is_oblate(&bodies[source]));
            let on_all = |source: usize| all.clone().filter_map(move |body| term(body, source, zonal(&bodies[source])));
            return sources.flat_map(on_all).collect();
        }
        let source_of =
            |body| if matches!(self, Self::Lunar | Self::Migration) { system.primary(body) } else { center };
        all.filter_map(|body| term(body, source_of(body), self.on(&bodies[body], bodies[source_of(body)].gm))).collect()
    }

    /// Its force on a body, from a source with `G m = mu`.
    fn on(&self, body: &Body<S>, mu: S) -> Option<PairForce<S>> {
        let some = |values: [S; 3]| Some(values).filter(|values| *values != [S::zero(); 3]);
        let given = |property: &str| body.get(property).filter(|&value| value != S::zero());
        Some(match *self {
            Self::CentralPostNewtonian { c } => PairForce::PostNewtonian { mu, slowness: c.recip() },
            Self::RelativisticPotential { c } => PairForce::InverseSquare { strength: (mu / c).powi(2) * 3.0 },
            Self::Lunar => PairForce::InverseCube { strength: mu * given("lunar")? },
            Self::Radiation { c } => PairForce::Radiation { pressure: mu * given("beta")?, slowness: c.recip() },
            Self::Comet { au } => {
                let strengths = some(["a1", "a2", "a3"].map(|name| body.value(name)))?;
                let [alpha, scale, m, n, k] =
                    WATER_ICE.map(|(name, usual)| body.get(name).or(S::from_decimal(usual).ok()).unwrap_or(S::one()));
                PairForce::Outgassing { strengths, falloff: Falloff { alpha, scale: scale * au, m, n, k } }
            }
            Self::Migration => {
                let rate = |name| given(name).map_or(S::zero(), S::recip);
                PairForce::Migration { rates: some(["tau_a", "tau_e", "tau_i"].map(rate))? }
            }
            Self::Eih { .. } | Self::Oblateness | Self::Softening { .. } => return None,
        })
    }
}

fn is_oblate<S: Scalar>(body: &Body<S>) -> bool {
    body.value("j2") != S::zero() || body.value("j4") != S::zero()
}

fn zonal<S: Scalar>(body: &Body<S>) -> Option<PairForce<S>> {
    let radius = body.get("r_eq").or(body.get("radius")).filter(|&radius| radius > S::zero())?;
    let pole = body.pole();
    (norm(pole) > S::zero()).then(|| PairForce::Zonal {
        second: body.gm * body.value("j2") * radius.powi(2),
        fourth: body.gm * body.value("j4") * radius.powi(4),
        pole: scaled(norm(pole).recip(), pole),
    })
}

impl<S: Scalar> Body<S> {
    pub(crate) const POLE: [&'static str; 3] = ["pole_x", "pole_y", "pole_z"];

    pub(crate) fn pole(&self) -> [S; 3] {
        let is_given = Self::POLE.iter().any(|name| self.get(name).is_some());
        if is_given { Self::POLE.map(|name| self.value(name)) } else { [S::zero(), S::zero(), S::one()] }
    }
}
