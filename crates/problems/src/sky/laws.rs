//! From the names of forces to their laws, and the properties of the bodies that they read.

use fparith::{Real, Scalar};
use methods::insight::none_of_that_name;

use super::axes::Rotation;
use super::{Axes, Request};
use crate::celestial::Forces;
use crate::files::Units;
use crate::settings::Parameters;
use crate::units::{ANGLE, Dimension, LENGTH, NUMBER, SPEED, TIME};
use crate::{Body, Error, Law, NBody, Unit};

/// The characters of one in the widest type, with room to spare.
const LONGEST_NUMBER: usize = 250;

const NAMES: [&str; 10] =
    ["eih", "1pn", "gr-potential", "oblateness", "lunar", "radiation", "comet", "migration", "softening", "newton"];
const RELATIVITY: [&str; 3] = ["eih", "1pn", "gr-potential"];
/// In km/s.
const SPEED_OF_LIGHT: [f64; 2] = [299_792_458.0, 1000.0];

/// Who gets a property that is set without a body's name.
#[derive(Clone, Copy, PartialEq)]
enum Bearer {
    Any,
    Center,
    Particles,
}

pub(crate) struct Property {
    pub name: &'static str,
    pub dimension: Dimension,
    pub force: &'static str,
    bearer: Bearer,
}

pub(crate) const PROPERTIES: [Property; 22] = {
    const fn of(force: &'static str, name: &'static str, dimension: Dimension, bearer: Bearer) -> Property {
        Property { name, dimension, force, bearer }
    }
    const ACCELERATION: Dimension = [1, -2, 0, 0];
    use Bearer::{Any, Center, Particles};
    [
        of("oblateness", "radius", LENGTH, Any),
        of("oblateness", "r_eq", LENGTH, Center),
        of("oblateness", "j2", NUMBER, Center),
        of("oblateness", "j4", NUMBER, Center),
        of("oblateness", "pole_ra", ANGLE, Center),
        of("oblateness", "pole_dec", ANGLE, Center),
        of("oblateness", "pole_x", NUMBER, Center),
        of("oblateness", "pole_y", NUMBER, Center),
        of("oblateness", "pole_z", NUMBER, Center),
        of("lunar", "lunar", [2, 0, 0, 0], Any),
        of("radiation", "beta", NUMBER, Particles),
        of("comet", "a1", ACCELERATION, Particles),
        of("comet", "a2", ACCELERATION, Particles),
        of("comet", "a3", ACCELERATION, Particles),
        of("comet", "aln", NUMBER, Any),
        of("comet", "r0", NUMBER, Any),
        of("comet", "nm", NUMBER, Any),
        of("comet", "nn", NUMBER, Any),
        of("comet", "nk", NUMBER, Any),
        of("migration", "tau_a", TIME, Any),
        of("migration", "tau_e", TIME, Any),
        of("migration", "tau_i", TIME, Any),
    ]
};

/// The property in `beta` or `Halley.beta`.
pub(super) fn property_of(parameter: &str) -> &str {
    parameter.rsplit('.').next().unwrap_or(parameter)
}

/// Whether it is one of the parameters that the bodies, forces and collisions bring with them.
pub(crate) fn is_parameter(request: &Request, name: &str) -> bool {
    let property = property_of(name);
    ["c", "softening", "restitution"].contains(&name)
        || super::adjustments::is_adjustment(name)
        || PROPERTIES.iter().any(|known| known.name == property)
        || request.own_properties.iter().any(|own| own == property)
}

/// The forces of a problem, with those that are asked for.
pub(crate) fn with_defaults(asked: &[String], defaults: &[&str]) -> Result<Vec<String>, Error> {
    let mut asked: Vec<String> = asked.iter().map(|name| name.trim().to_lowercase()).collect();
    if let Some(name) = asked.iter().find(|name| !NAMES.contains(&name.as_str())) {
        let problem = format!(
            "{}; or give a formula, such as 'potential = -1e-3/r^3'",
            none_of_that_name(name, NAMES.into_iter())
        );
        return Err(Error::invalid(format!("the force `{name}`"), problem));
    }
    let has = |names: &[&str]| asked.iter().any(|name| names.contains(&name.as_str()));
    let stays = |default: &&str| !(has(&["newton", default]) || (RELATIVITY.contains(default) && has(&RELATIVITY)));
    let kept: Vec<String> = defaults.iter().copied().filter(stays).map(String::from).collect();
    asked.retain(|name| name != "newton");
    Ok([kept, asked].concat())
}

/// A parameter in the units of the run. It may have a unit after it.
pub(super) fn quantity<S: Scalar>(
    parameters: &Parameters,
    name: &str,
    dimension: Dimension,
    units: Option<Units>,
) -> Result<S, Error> {
    let text = parameters.text(name).trim();
    let number = |end: usize| Some((S::from_decimal(text.get(..end)?.trim()).ok()?, &text[end..]));
    let (value, unit) = (1..=text.len().min(LONGEST_NUMBER))
        .rev()
        .find_map(number)
        .ok_or_else(|| parameters.refuse(name, "a finite number"))?;
    let given = if unit.is_empty() { None } else { Some(Unit::parse(unit)?) };
    match (given, units) {
        _ if dimension == ANGLE => given.unwrap_or(Unit::DEGREE).convert(value, Unit::RADIAN),
        (None, _) => Ok(value),
        (Some(given), Some(units)) => given.convert(value, units.of(dimension)),
        (Some(_), None) => Err(parameters.refuse(name, "a plain number, since the problem has no units")),
    }
}

pub(super) fn forces<S: Scalar>(parameters: &Parameters, units: Option<Units>) -> Result<Forces<S>, Error> {
    let request = &parameters.request;
    let is_set = |name: &str| parameters.settings.get(name).is_some();
    let has_light = RELATIVITY.iter().chain(&["radiation"]).any(|name| request.has_force(name));
    let needs = [
        ("c", has_light, "--force eih, 1pn, gr-potential or radiation"),
        ("softening", request.has_force("softening"), "--force softening"),
        ("restitution", request.has_collisions, "--collisions bounce"),
    ];
    let is_own = |name: &str| request.own_properties.iter().any(|own| own == name);
    if let Some((name, _, option)) = needs.iter().find(|(name, is_used, _)| is_set(name) && !is_used && !is_own(name)) {
        return Err(Error::invalid(format!("the parameter {name}"), format!("it has no effect without {option}")));
    }
    let c = |force: &str| match units {
        _ if is_set("c") => quantity(parameters, "c", SPEED, units),
        Some(units) => {
            Unit::parse("km/s")?.convert(S::Wide::of(SPEED_OF_LIGHT[0]) / SPEED_OF_LIGHT[1], units.of(SPEED)).map(S::of)
        }
        None => Err(Error::invalid(
            format!("the force {force}"),
            "it needs the speed of light, and the problem has no units; give it with --set c=...",
        )),
    };
    let law = |name: &String| {
        Ok(match name.as_str() {
            "eih" => Law::Eih { c: c(name)? },
            "1pn" => Law::CentralPostNewtonian { c: c(name)? },
            "gr-potential" => Law::RelativisticPotential { c: c(name)? },
            "radiation" => Law::Radiation { c: c(name)? },
            "oblateness" => Law::Oblateness,
            "lunar" => Law::Lunar,
            "migration" => Law::Migration,
            "comet" => Law::Comet { au: units.map_or(Ok(S::one()), |units| Unit::AU.convert(S::one(), units.length))? },
            _ if is_set("softening") => Law::Softening { length: quantity(parameters, "softening", LENGTH, units)? },
            _ => {
                return Err(Error::invalid(
                    "the force softening",
                    "it needs a length; give it with --set softening=...",
                ));
            }
        })
    };
    Ok(Forces { laws: request.forces.iter().map(law).collect::<Result<_, Error>>()?, own: request.own_forces.clone() })
}

/// Gives the bodies the properties that are set: `NAME.beta` to that one, and `beta` to those that have none.
pub(super) fn set_properties<S: Scalar>(
    bodies: &mut [&mut Body<S>],
    parameters: &Parameters,
    units: Option<Units>,
) -> Result<(), Error> {
    let request = &parameters.request;
    let center = (0..bodies.len()).reduce(|best, n| if bodies[n].gm > bodies[best].gm { n } else { best });
    for (name, _) in parameters.settings.values() {
        let (property, refuse) =
            (property_of(name), |problem| Err(Error::invalid(format!("the parameter {name}"), problem)));
        let known = PROPERTIES.iter().find(|known| known.name == property);
        match known {
            _ if request.reads(property) => {}
            Some(known) => {
                let option =
                    if property == "radius" { "--collisions".into() } else { format!("--force {}", known.force) };
                return refuse(format!("it has no effect without {option}"));
            }
            None => continue,
        }
        let value = quantity(parameters, name, known.map_or(NUMBER, |known| known.dimension), units)?;
        let owner = name.rsplit_once('.').map(|(owner, _)| owner);
        let mut is_used = owner.is_none();
        for (n, body) in bodies.iter_mut().enumerate() {
            let bears = match (owner, known.map_or(Bearer::Any, |known| known.bearer)) {
                (Some(owner), _) => crate::files::is_called(&body.name, owner),
                (None, Bearer::Center) => Some(n) == center,
                (None, bearer) => body.get(property).is_none() && !(bearer == Bearer::Particles && body.has_mass()),
            };
            if bears {
                body.set(property, value);
                is_used = true;
            }
        }
        if !is_used {
            return refuse(none_of_that_name(owner.unwrap_or(""), bodies.iter().map(|body| body.name.as_str())));
        }
    }
    Ok(())
}

/// Turns a pole's right ascension and declination into a vector in the axes of the run.
pub(super) fn point_pole<S: Scalar>(body: &mut Body<S>, rotation: &Rotation<S>) -> Result<(), Error> {
    let ((sin_ra, cos_ra), (sin_dec, cos_dec)) = match (body.get("pole_ra"), body.get("pole_dec")) {
        (Some(ra), Some(dec)) => (ra.sin_cos(), dec.sin_cos()),
        (None, None) => return Ok(()),
        _ => return Err(Error::invalid(format!("the body {}", body.name), "its pole needs both pole_ra and pole_dec")),
    };
    let pole = rotation.turn([cos_dec * cos_ra, cos_dec * sin_ra, sin_dec], Some(Axes::Equatorial));
    Body::<S>::POLE.into_iter().zip(pole).for_each(|(name, value)| body.set(name, value));
    Ok(())
}

/// The bodies under the forces. One that was `asked` for and would do nothing is refused.
pub(super) fn apply<S: Scalar>(system: NBody<S>, forces: &Forces<S>, asked: &[String]) -> Result<NBody<S>, Error> {
    let system = forces.laws.iter().try_fold(system, |system, &law| system.with_law(law))?;
    let needs = [
        ("oblateness", "`j2` or `j4`"),
        ("lunar", "`lunar`"),
        ("radiation", "`beta`"),
        ("comet", "`a1`, `a2` or `a3`"),
        ("migration", "`tau_a`, `tau_e` or `tau_i`"),
    ];
    let is_idle =
        |force: &str| asked.iter().any(|name| name.trim().eq_ignore_ascii_case(force)) && !system.feels(force);
    if let Some((force, property)) = needs.into_iter().find(|(force, _)| is_idle(force)) {
        let problem = format!("it acts on no body; give one {property}, in a column or with --set NAME.PROPERTY=...");
        return Err(Error::invalid(format!("the force {force}"), problem));
    }
    if system.bodies().iter().any(|body| body.value("radius") < S::zero()) {
        return Err(Error::invalid("the bodies", "a `radius` is negative; give 0 for a point"));
    }
    Ok(forces.own.iter().cloned().fold(system, NBody::with_own_force))
}
