//! The masses and elements of single bodies as parameters: `Jupiter.gm`, `Jupiter.a`, and so on.

use fparith::Scalar;
use methods::insight::none_of_that_name;

use super::laws::{PROPERTIES, property_of, quantity};
use crate::celestial::vector::{minus, plus};
use crate::files::{Units, is_called};
use crate::settings::Parameters;
use crate::units::{ANGLE, Dimension, LENGTH, NUMBER};
use crate::{Body, Elements, Error, Law, NBody};

const GM: Dimension = [3, -2, 0, 0];
/// In the order and with the names of the columns of `--elements`.
const ELEMENTS: [(&str, Dimension); 6] =
    [("a", LENGTH), ("e", NUMBER), ("i", ANGLE), ("node", ANGLE), ("peri", ANGLE), ("mean_anomaly", ANGLE)];

/// The number of the element that a parameter such as `Jupiter.a` is named after.
fn element(name: &str) -> Option<usize> {
    let (_, what) = name.rsplit_once('.')?;
    ELEMENTS.iter().position(|element| element.0 == what)
}

/// Whether a parameter is a mass or an element.
pub(super) fn is_adjustment(name: &str) -> bool {
    name.ends_with(".gm") || element(name).is_some()
}

fn refuse(name: &str, problem: impl Into<String>) -> Error {
    Error::invalid(format!("the parameter {name}"), problem)
}

/// The number of the body that a parameter belongs to.
fn owner<'a, S: Scalar>(name: &str, mut bodies: impl Iterator<Item = &'a Body<S>> + Clone) -> Result<usize, Error> {
    let (called, names) =
        (name.rsplit_once('.').map_or(name, |(body, _)| body), bodies.clone().map(|body| body.name.as_str()));
    bodies.position(|body| is_called(&body.name, called)).ok_or_else(|| refuse(name, none_of_that_name(called, names)))
}

/// Before the bodies are placed, as if their files had these masses.
pub(super) fn set_masses<S: Scalar>(
    bodies: &mut [&mut Body<S>],
    parameters: &Parameters,
    units: Option<Units>,
) -> Result<(), Error> {
    for (name, _) in parameters.settings.values().filter(|(name, _)| name.ends_with(".gm")) {
        let (gm, n) = (quantity::<S>(parameters, name, GM, units)?, owner(name, bodies.iter().map(|body| &**body))?);
        if gm < S::zero() {
            return Err(parameters.refuse(name, "zero or positive"));
        }
        // A body that is added may stand in for one of the same name.
        let called = bodies[n].name.clone();
        bodies.iter_mut().filter(|body| body.name == called).for_each(|body| body.gm = gm);
    }
    Ok(())
}

impl<S: Scalar> NBody<S> {
    /// The six [`ELEMENTS`] of a body at the start, for the parameter `name`.
    fn elements_of(&self, body: usize, name: &str) -> Result<[S; 6], Error> {
        let orbit = self.elements(&self.start())[body];
        let orbit = orbit.ok_or_else(|| {
            refuse(name, "this body has no orbit: it is the heaviest, or moves straight towards that")
        })?;
        Ok([
            orbit.semi_major_axis(),
            orbit.eccentricity,
            orbit.inclination,
            orbit.node,
            orbit.argument,
            orbit.mean_anomaly(),
        ])
    }

    /// Puts a body on another orbit, and takes its moons along.
    fn with_orbit(&self, body: usize, [a, e, i, node, peri, anomaly]: [S; 6]) -> Result<Self, Error> {
        let (mut bodies, primary) = (self.bodies().to_vec(), self.primary(body));
        let (q, v) =
            Elements::with_mean_anomaly(a * (S::one() - e), e, [i, node, peri], anomaly)?.to_state(self.mu(body))?;
        let moved = minus(plus(bodies[primary].position, q), bodies[body].position);
        let sped = minus(plus(bodies[primary].velocity, v), bodies[body].velocity);
        for (_, follower) in bodies.iter_mut().enumerate().filter(|&(n, _)| n == body || self.primary(n) == body) {
            (follower.position, follower.velocity) = (plus(follower.position, moved), plus(follower.velocity, sped));
        }
        Ok(self.with_bodies(NBody::new(bodies)?.bodies().to_vec()))
    }

    /// The value of one of the parameters that bodies and their forces bring, as a plain number would set it; and a size
    /// against which a change of it is small. `None` if there is no such parameter, or it has no value.
    ///
    /// # Errors
    /// It names no body, or an element of one that has no orbit.
    #[doc(hidden)]
    pub fn parameter(&self, name: &str) -> Result<Option<[S; 2]>, Error> {
        let in_degrees = |value: S, dimension| if dimension == ANGLE { value / S::pi() * 180.0 } else { value };
        let (what, has_owner) = name.rsplit_once('.').map_or((name, false), |(_, what)| (what, true));
        let body = if has_owner { owner(name, self.bodies().iter())? } else { self.center() };
        let constant = self.forces.laws.iter().find_map(|law| match *law {
            Law::Eih { c }
            | Law::CentralPostNewtonian { c }
            | Law::RelativisticPotential { c }
            | Law::Radiation { c } => (name == "c").then_some(c),
            Law::Softening { length } => (name == "softening").then_some(length),
            _ => None,
        });
        let own = self.bodies()[body].get(what);
        let dimension = PROPERTIES.iter().find(|known| known.name == what).map_or(NUMBER, |known| known.dimension);
        Ok(match element(name).filter(|_| own.is_none()) {
            Some(n) => {
                let value = in_degrees(self.elements_of(body, name)?[n], ELEMENTS[n].1);
                Some([value, if n == 0 { value } else { value.abs().max(S::one()) }])
            }
            None if has_owner && what == "gm" => {
                let gm = self.bodies()[body].gm;
                Some([gm, if gm > S::zero() { gm } else { self.bodies()[self.center()].gm }])
            }
            None => constant.or(own).map(|value| [in_degrees(value, dimension); 2]),
        })
    }
}

/// After the bodies are placed. The elements that are not set stay as they are, and their names yield to those of a
/// force's parameters.
pub(super) fn set_orbits<S: Scalar>(
    mut system: NBody<S>,
    parameters: &Parameters,
    units: Option<Units>,
) -> Result<NBody<S>, Error> {
    let mut orbits: Vec<(usize, &str, [S; 6])> = Vec::new();
    let is_of_force = |name: &str| parameters.request.own_properties.iter().any(|own| own == property_of(name));
    for (name, _) in parameters.settings.values().filter(|(name, _)| !is_of_force(name)) {
        let Some(n) = element(name) else { continue };
        let body = owner(name, system.bodies().iter())?;
        let at = orbits.iter().position(|orbit| orbit.0 == body).unwrap_or(orbits.len());
        if at == orbits.len() {
            orbits.push((body, name, system.elements_of(body, name)?));
        }
        orbits[at].2[n] = quantity(parameters, name, ELEMENTS[n].1, units)?;
    }
    for (body, name, elements) in orbits {
        system = system.with_orbit(body, elements).map_err(|error| refuse(name, error.to_string()))?;
    }
    Ok(system)
}
