//! What is to happen when bodies meet or leave, and what has.

use fparith::Scalar;

use crate::NBody;

/// What becomes of two bodies that touch.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Collisions<S> {
    /// The run stops.
    Stop,
    /// They become one, with the name of the heavier.
    Merge,
    /// They part, with this share of the speed at which they closed in.
    Bounce {
        /// From 0 to 1.
        restitution: S,
    },
}

/// What to look out for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rules<S> {
    /// For bodies that come as close as the sum of their `radius`.
    pub collisions: Option<Collisions<S>>,
    /// Bodies this far from the barycentre are removed.
    pub escape: Option<S>,
    /// Least distances below this are listed.
    pub approach: Option<S>,
}

impl<S: Scalar> Rules<S> {
    /// Nothing.
    pub const NONE: Self = Self { collisions: None, escape: None, approach: None };

    /// Whether there is nothing.
    pub fn is_empty(&self) -> bool {
        *self == Self::NONE
    }
}

/// What has happened in an [`Encounter`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// A contact that ends the run.
    Stop,
    /// A contact that makes one body of two.
    Merge,
    /// A contact after which they part.
    Bounce,
    /// A body has gone beyond the limit.
    Escape,
    /// A least distance, without contact.
    Approach,
}

/// A meeting of two bodies, or the escape of one.
#[derive(Clone, Copy, Debug)]
pub struct Encounter<S> {
    /// What has happened.
    pub outcome: Outcome,
    /// When.
    pub t: S,
    /// The heavier body and the lighter, by their numbers in the problem. One that escapes is both.
    pub bodies: [usize; 2],
    /// Between their centres; or from the barycentre.
    pub distance: S,
    /// Relative, likewise.
    pub speed: S,
}

/// How the name of a contact begins.
pub const COLLISION: &str = "collision of";

impl<S: Scalar> Encounter<S> {
    /// As an event is called.
    pub fn name(&self, system: &NBody<S>) -> String {
        let [heavier, lighter] = self.bodies.map(|body| &system.bodies()[body].name);
        match self.outcome {
            Outcome::Escape => format!("escape of {lighter}"),
            Outcome::Approach => format!("approach of {lighter} to {heavier}"),
            Outcome::Stop | Outcome::Merge | Outcome::Bounce => format!("{COLLISION} {heavier} and {lighter}"),
        }
    }

    /// Whether the motion does not simply go on.
    pub(super) fn is_decisive(&self) -> bool {
        self.outcome != Outcome::Approach
    }
}
