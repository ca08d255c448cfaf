//! The two sets of axes of J2000.

use fparith::{Real, Scalar};

use crate::celestial::vector::Vector;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Axes {
    Equatorial,
    Ecliptic,
}

impl Axes {
    pub const NAMES: [(&str, Self); 2] = [("equatorial", Self::Equatorial), ("ecliptic", Self::Ecliptic)];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }
}

/// Takes vectors to the axes of a run, if it has any.
pub(super) struct Rotation<S: Scalar> {
    pub to: Option<Axes>,
    /// Those of the obliquity, which is 84381.448″ as JPL has it.
    sine: S::Wide,
    cosine: S::Wide,
}

impl<S: Scalar> Rotation<S> {
    pub fn new(to: Option<Axes>) -> Self {
        let (sine, cosine) = (S::Wide::pi() * 84_381_448.0 / 648_000_000.0).sin_cos();
        Self { to, sine, cosine }
    }

    pub fn turn(&self, vector: Vector<S>, from: Option<Axes>) -> Vector<S> {
        let sine = match (from, self.to) {
            (Some(Axes::Equatorial), Some(Axes::Ecliptic)) => self.sine,
            (Some(Axes::Ecliptic), Some(Axes::Equatorial)) => -self.sine,
            _ => return vector,
        };
        let [x, y, z] = vector.map(S::Wide::of);
        [x, y * self.cosine + z * sine, z * self.cosine - y * sine].map(S::of)
    }
}
