//! Pendulums, springs and other oscillators.

mod contact;
mod double_pendulum;
mod elastic_pendulum;
mod linear;
mod oscillators;

use fparith::Scalar;

use crate::settings::Parameters;
use crate::{Entry, Error, Problem};
pub use double_pendulum::DoublePendulum;

pub(crate) fn entries() -> Vec<Entry> {
    let thesis = "Antoñana, Makazaga and Murua, Reducing and monitoring round-off error propagation for symplectic implicit Runge-Kutta schemes";
    let book = |name, title, parameters| {
        Entry::new(
            name,
            title,
            parameters,
            "Langtangen and Linge, Finite Difference Computing for Oscillatory Phenomena",
        )
    };
    vec![
        Entry::new(
            "double-pendulum",
            "Two rods; start is regular or chaotic",
            "start=regular g=9.8 l1=1 l2=1 m1=1 m2=1 k=0",
            thesis,
        ),
        Entry::new(
            "stiff-double-pendulum",
            "Two rods with a stiff spring k between them",
            "start=stiff g=9.8 l1=1 l2=1 m1=1 m2=1 k=4096",
            thesis,
        ),
        book("oscillator", "x'' = -omega² x; its time scale is |x| + B", "omega=1 x0=1 v0=0 B=0.1"),
        book(
            "resonance",
            "A washing machine, scaled: u'' + 2 beta u' + u = sin(gamma t)",
            "beta=0.05 gamma=1.1 u0=0 v0=0",
        ),
        book(
            "rlc",
            "The current in a circuit driven by the voltage V sin(omega t)",
            "R=0.2 L=1 C=1 V=1 omega=0.8 i0=0 di0=0",
        ),
        book(
            "pendulum",
            "A mass on a wire, with the drag force drag·v²; reports the wire's force",
            "mass=1 length=1 g=9.81 drag=0 theta0=1 omega0=0",
        ),
        book(
            "physical-pendulum",
            "A rigid body whose centre of mass is `length` from the pivot",
            "mass=1 length=0.5 inertia=0.4 g=9.81 drag=0 theta0=1 omega0=0",
        ),
        book(
            "elastic-pendulum",
            "A mass on a spring, scaled; beta is its length without load",
            "beta=0.9 drag=0 theta0=0.5 stretch=0",
        ),
        book(
            "vehicle",
            "One sprung wheel on a road; `road` is a file of distance and height",
            "mass=60 k=60 b=80 speed=5 road=",
        ),
        book(
            "sliding-box",
            "A box on a spring k·tanh(alpha u)/alpha, with Coulomb friction; it sticks",
            "mass=1 k=1000 alpha=0 mu=0.4 g=9.81 u0=0.1 v0=0",
        ),
        book(
            "bouncing-ball",
            "It comes to rest once it rebounds slower than rest_speed",
            "g=9.81 h0=1 v0=0 restitution=0.8 rest_speed=0.001",
        ),
    ]
}

pub(crate) fn build<S: Scalar>(name: &str, parameters: &mut Parameters) -> Result<Option<Problem<S>>, Error> {
    match name {
        "double-pendulum" | "stiff-double-pendulum" => double_pendulum::problem(parameters),
        "oscillator" => oscillators::harmonic(parameters),
        "resonance" => oscillators::resonance(parameters),
        "rlc" => oscillators::circuit(parameters),
        "pendulum" | "physical-pendulum" => oscillators::pendulum(parameters, name == "pendulum"),
        "vehicle" => oscillators::vehicle(parameters),
        "elastic-pendulum" => elastic_pendulum::problem(parameters),
        "sliding-box" => contact::sliding_box(parameters),
        "bouncing-ball" => contact::bouncing_ball(parameters),
        _ => return Ok(None),
    }
    .map(Some)
}
