//! Gravitating bodies.

mod body;
mod columns;
mod coordinates;
mod elements;
mod encounters;
mod flock;
mod forces;
mod gravity;
mod invariants;
mod kepler_flow;
mod kepler_problem;
mod nbody;
mod satellites;
mod stops;
pub(crate) mod vector;

use fparith::Scalar;

use crate::files::{Listed, Listing};
use crate::settings::Parameters;
use crate::sky::{self, Base};
use crate::{Entry, Error, Problem};
pub use body::Body;
pub use coordinates::Coordinates;
pub use elements::Elements;
pub use forces::{Configuration, Force, Law, OwnForce};
pub(crate) use forces::{Forces, with_best_instructions};
pub use kepler_flow::KeplerFlow;
pub(crate) use nbody::MAX_BODIES;
pub use nbody::NBody;

const VIBRATIONS: &str = "Langtangen and Linge, Finite Difference Computing for Oscillatory Phenomena";
const GEOMETRIC: &str = "Hairer, Lubich and Wanner, Geometric Numerical Integration";

pub(crate) fn entries() -> Vec<Entry> {
    let bodies = "frame=barycentric coordinates=jacobi";
    let dated = "frame=barycentric coordinates=jacobi axes=equatorial";
    vec![
        Entry::new(
            "ephemeris",
            "The Sun, planets, Moon and largest asteroids on 2000-01-01T12:00, with relativity and figures, in au and days",
            "asteroids=3 frame=file coordinates=jacobi axes=equatorial",
            "Park, Folkner, Williams and Boggs, The JPL Planetary and Lunar Ephemerides DE440 and DE441",
        ),
        Entry::new(
            "solar-system",
            "The Sun, the planets and Pluto on 1969-06-28, in au and days",
            dated,
            "Standish, JPL Planetary and Lunar Ephemerides, DE405/LE405",
        ),
        Entry::new(
            "outer-solar-system",
            "The Sun and Jupiter to Pluto on 1994-09-05, in au and days",
            dated,
            GEOMETRIC,
        ),
        Entry::new("kepler", "One orbit in the plane with period 2π, from its pericentre", "e=0.5", GEOMETRIC),
        Entry::new(
            "two-body",
            "Two bodies in a plane, with G = 1",
            "mass_a=1 mass_b=0.5 distance=1 speed=1 frame=barycentric coordinates=jacobi",
            VIBRATIONS,
        ),
        Entry::new(
            "pythagorean",
            "Masses 3, 4 and 5 falling from rest, with close encounters",
            bodies,
            "Szebehely and Peters, Complete solution of a general problem of three bodies",
        ),
    ]
}

/// The forces that a problem of bodies has unasked; `None` for any other problem.
pub(crate) fn default_forces(name: &str) -> Option<&'static [&'static str]> {
    match name {
        "ephemeris" => Some(&sky::FORCES_OF_THE_EPHEMERIS),
        "solar-system" | "outer-solar-system" | "two-body" | "pythagorean" => Some(&[]),
        _ => None,
    }
}

pub(crate) fn build<S: Scalar>(name: &str, parameters: &mut Parameters) -> Result<Option<Problem<S>>, Error> {
    let at_rest =
        |name: &str, gm: f64, x: f64, y: f64| Body::new(name, S::of(gm), [x, y, 0.0].map(S::of), [S::zero(); 3]);
    Ok(Some(match name {
        "kepler" => kepler_problem::problem(
            parameters.number_where("e", "at least 0 and below 1", |e: S| e >= S::zero() && e < S::one())?,
        ),
        "two-body" => {
            let (mut a, mut b) = (at_rest("A", 0.0, 0.0, 0.0), at_rest("B", 0.0, 0.0, 0.0));
            (a.gm, b.gm) = (parameters.positive("mass_a")?, parameters.not_negative("mass_b")?);
            (b.position[0], b.velocity[1]) = (parameters.positive("distance")?, parameters.number("speed")?);
            arrange(vec![a, b], parameters)?.until(S::of(20.0))
        }
        "pythagorean" => {
            let bodies =
                vec![at_rest("m3", 3.0, 1.0, 3.0), at_rest("m4", 4.0, -2.0, -1.0), at_rest("m5", 5.0, 1.0, -1.0)];
            arrange(bodies, parameters)?.until(S::of(70.0))
        }
        _ => return sky::solar_system(name, parameters),
    }))
}

/// The problem of some bodies, in units in which G = 1.
fn arrange<S: Scalar>(bodies: Vec<Body<S>>, parameters: &mut Parameters) -> Result<Problem<S>, Error> {
    let listing = Listing::new(bodies.into_iter().map(Listed::at_rest).collect()).counted();
    let listing = Listing { units: None, units_in_words: "those in which G = 1".into(), is_of_file: false, ..listing };
    sky::problem(Base { listing, has_barycentric_origin: false, shows_dates: false }, parameters)
}
