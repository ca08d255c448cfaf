//! One body, with what the forces need to know of it.

use fparith::{Real, Scalar};

use super::vector::{Vector, add_scaled};

/// A body at the start.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Body<S = f64> {
    /// Its name.
    pub name: String,
    /// Its mass times the constant of gravity; 0 for a test particle.
    pub gm: S,
    /// Its position.
    pub position: [S; 3],
    /// Its velocity.
    pub velocity: [S; 3],
    pub(crate) properties: Vec<(String, S)>,
    pub(crate) primary: Option<String>,
}

impl<S> Body<S> {
    /// A body from its fields.
    pub fn new(name: impl Into<String>, gm: S, position: [S; 3], velocity: [S; 3]) -> Self {
        Self { name: name.into(), gm, position, velocity, properties: Vec::new(), primary: None }
    }

    /// Gives it a property that a [`Law`](crate::Law) or a [`Force`](crate::Force) reads, such as `j2`.
    pub fn with(mut self, property: &str, value: S) -> Self {
        self.set(property, value);
        self
    }

    /// Makes it a moon of the body with this name. Its elements are then those round that one.
    pub fn with_primary(self, name: impl Into<String>) -> Self {
        Self { primary: Some(name.into()), ..self }
    }

    /// The value of a property, if it has that.
    pub fn get(&self, property: &str) -> Option<S>
    where
        S: Copy,
    {
        self.properties.iter().find(|(name, _)| name == property).map(|&(_, value)| value)
    }

    pub(crate) fn set(&mut self, property: &str, value: S) {
        self.properties.retain(|(name, _)| name != property);
        self.properties.push((property.into(), value));
    }
}

impl<S: Scalar> Body<S> {
    /// Some bodies as one without a name, if they have mass.
    pub(crate) fn barycenter<'a>(bodies: impl Iterator<Item = &'a Self> + Clone) -> Option<Body<S::Wide>> {
        let total = bodies.clone().fold(S::Wide::zero(), |total, body| total + S::Wide::of(body.gm));
        let mean = |part: fn(&Self) -> Vector<S>| {
            bodies.clone().fold([S::Wide::zero(); 3], |mean, body| {
                add_scaled(S::Wide::of(body.gm) / total, part(body).map(Real::of), mean)
            })
        };
        (total > Real::zero()).then(|| Body::new("", total, mean(|body| body.position), mean(|body| body.velocity)))
    }

    pub(crate) fn has_mass(&self) -> bool {
        self.gm > S::zero()
    }

    /// The `G m` of its orbit round another body, whose radiation it may feel.
    pub(crate) fn mu_round(&self, primary: &Self, is_lit: bool) -> S {
        let pressure = if is_lit { self.value("beta") } else { S::zero() };
        primary.gm * (S::one() - pressure) + self.gm
    }

    /// The value of a property, or 0.
    pub(crate) fn value(&self, property: &str) -> S {
        self.get(property).unwrap_or(S::zero())
    }
}
