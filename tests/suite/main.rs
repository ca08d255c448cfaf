//! Tests across the crates, as one program so that the steppers are compiled once.

mod support;

mod adaptive;
mod arithmetic;
mod automatic;
mod bodies;
mod brouwers_law;
mod callers;
mod chaos;
mod coefficients;
mod derivatives;
mod driver;
mod encounters;
mod ensembles;
mod events;
mod files;
mod fits;
mod forces;
mod formats;
mod kepler;
mod language;
mod machine;
mod models;
mod occasions;
mod orders;
mod restart;
mod roundoff;
mod runs;
mod scales;
mod sky;
mod stiff;
mod swarms;
mod switches;
mod symplectic;
mod trust;
mod vibrations;
