//! Gravitating bodies.

mod coordinates;
mod elements;
mod encounters;
mod gravity;
mod invariants;
mod kepler_flow;
mod kepler_problem;
mod nbody;
mod satellites;
mod vector;

use fparith::Scalar;

use crate::settings::Parameters;
use crate::{Entry, Error, Problem, Settings};
pub use coordinates::Coordinates;
pub use elements::Elements;
pub use kepler_flow::KeplerFlow;
pub(crate) use nbody::MAX_BODIES;
pub use nbody::{Body, NBody};

const VIBRATIONS: &str = "Langtangen and Linge, Finite Difference Computing for Oscillatory Phenomena";
const GEOMETRIC: &str = "Hairer, Lubich and Wanner, Geometric Numerical Integration";

pub(crate) fn entries() -> Vec<Entry> {
    let bodies = "frame=barycentric coordinates=jacobi";
    vec![
        Entry::new(
            "solar-system",
            "The Sun, the planets and Pluto on 1969-06-28, in au and days",
            bodies,
            "Standish, JPL Planetary and Lunar Ephemerides, DE405/LE405",
        ),
        Entry::new(
            "outer-solar-system",
            "The Sun and Jupiter to Pluto on 1994-09-05, in au and days",
            bodies,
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

pub(crate) fn build<S: Scalar>(name: &str, parameters: &mut Parameters) -> Result<Option<Problem<S>>, Error> {
    let from_file = |text: &str, end: f64| {
        let settings = ["frame", "coordinates"]
            .iter()
            .fold(Settings::new(), |settings, name| settings.with(name, parameters.text(name)));
        let mut problem =
            Problem::from_bodies(text, &settings.with("length", "au").with("time", "d"))?.until(S::of(end));
        problem.axes = Some(format!("equatorial (J2000), from {}", origin(parameters)));
        Ok::<_, Error>(problem)
    };
    let at_rest =
        |name: &str, gm: f64, x: f64, y: f64| Body::new(name, S::of(gm), [x, y, 0.0].map(S::of), [S::zero(); 3]);
    Ok(Some(match name {
        "solar-system" => from_file(include_str!("../../data/de405_1969.csv"), 365250.0)?,
        "outer-solar-system" => from_file(include_str!("../../data/outer_solar_system.csv"), 1e7)?,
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
        _ => return Ok(None),
    }))
}

/// The problem of some bodies, in the frame and coordinates that the parameters ask for.
pub(crate) fn arrange<S: Scalar>(bodies: Vec<Body<S>>, parameters: &Parameters) -> Result<Problem<S>, Error> {
    let coordinates = parameters
        .choice("coordinates", &[("jacobi", Coordinates::Jacobi), ("heliocentric", Coordinates::Heliocentric)])?;
    let centered = parameters.choice("frame", &[("file", false), ("barycentric", true)])?;
    let bodies = NBody::new(bodies)?;
    let mut problem = if centered { bodies.barycentric() } else { bodies }.problem(coordinates);
    problem.units = Some("those in which G = 1".into());
    Ok(problem)
}

/// That of the frame that the parameters ask for, in words.
pub(crate) fn origin(parameters: &Parameters) -> &'static str {
    if parameters.text("frame").eq_ignore_ascii_case("barycentric") { "the barycentre" } else { "the origin as given" }
}
