//! What is asked of a problem of bodies, beside its parameters.

use super::{OwnForce, PROPERTIES};

/// One of several shares of the test particles.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    /// Which, from 0.
    pub index: usize,
    /// Of how many.
    pub count: usize,
}

impl Part {
    /// Whether it has the particle at this place in its file.
    pub(crate) fn has(self, ordinal: usize) -> bool {
        ordinal % self.count == self.index
    }
}

/// The options of `brouwer run` that shape a problem of bodies.
#[derive(Clone, Debug, Default)]
pub struct Request {
    /// The forces, by their names.
    pub forces: Vec<String>,
    /// Those that are given as formulas.
    pub own_forces: Vec<OwnForce>,
    /// The properties of the bodies that these read.
    pub own_properties: Vec<String>,
    /// The paths of files of bodies.
    pub added: Vec<String>,
    /// The date of the start.
    pub from: Option<String>,
    /// The headings for a file that has none.
    pub columns: Vec<String>,
    /// The names and numbers to take from a catalogue.
    pub select: Vec<String>,
    /// The share of the test particles to take.
    pub part: Option<Part>,
    /// Whether the bodies can touch, and so need their radii.
    pub has_collisions: bool,
    /// Whether to take all bodies as they stand, whatever their epochs: for a caller that needs only the equations.
    pub is_without_epochs: bool,
    /// Whether to read a file as the first release did, which left more of its columns out. Its checkpoints need that.
    pub is_of_first_release: bool,
}

impl Request {
    pub(crate) fn has_force(&self, name: &str) -> bool {
        self.forces.iter().any(|force| force.eq_ignore_ascii_case(name))
    }

    /// Whether this property of the bodies is needed.
    pub(crate) fn reads(&self, property: &str) -> bool {
        let by_force = |known: &super::laws::Property| known.name == property && self.has_force(known.force);
        PROPERTIES.iter().any(by_force)
            || (property == "radius" && self.has_collisions)
            || self.own_properties.iter().any(|own| own == property)
    }
}
