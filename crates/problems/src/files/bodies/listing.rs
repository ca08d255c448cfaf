//! Bodies as a file gives them: each from some origin, at some epoch, and in some axes.

use fparith::{Real, Scalar};

use super::Selection;
use crate::celestial::vector::Vector;
use crate::settings::Parameters;
use crate::sky::{Axes, Id, PROPERTIES, Request};
use crate::units::{Dimension, LENGTH, SPEED, STRENGTH, TIME};
use crate::{Body, Elements, Error, Unit};

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Units {
    pub length: Unit,
    pub time: Unit,
}

impl Units {
    pub const ASTRONOMICAL: Self = Self { length: Unit::AU, time: Unit::DAY };

    /// That of a quantity which is made of lengths and times.
    pub fn of(self, dimension: Dimension) -> Unit {
        Unit::default().times(self.length, dimension[0]).times(self.time, dimension[1])
    }

    pub fn in_words(self) -> String {
        format!("lengths in {}, times in {}", self.length, self.time)
    }
}

/// What a place is measured from.
#[derive(Clone, PartialEq)]
pub(crate) enum Origin {
    /// That of the run.
    Frame,
    /// The first body, or the heaviest.
    First,
    Center,
    /// The barycentre of the bodies before this one, as in Jacobi's elements; or that of the solar system.
    Earlier,
    Barycenter,
    Body {
        name: Box<str>,
        id: Option<Id>,
    },
}

#[derive(Clone, Copy)]
pub(crate) enum Size<S> {
    Axis(S),
    Pericenter(S),
    Period(S),
}

#[derive(Clone, Copy)]
pub(crate) enum Phase<S: Scalar> {
    Mean(S),
    True(S),
    /// The time since the pericentre; or the Julian date of that.
    Since(S),
    Passage(S::Wide),
}

#[derive(Clone)]
pub(crate) struct Orbit<S: Scalar> {
    pub size: Size<S>,
    pub eccentricity: S,
    /// The inclination, the node and the argument of pericentre. All angles are in radians.
    pub angles: [S; 3],
    pub phase: Phase<S>,
    /// The `G m` that the file's elements are made with, if it is not simply that of the two bodies.
    pub mu: Option<S>,
}

impl<S: Scalar> Orbit<S> {
    pub fn passage(&self) -> Option<S::Wide> {
        if let Phase::Passage(date) = self.phase { Some(date) } else { None }
    }

    /// The position and the velocity. It asks for the time `since` a Julian date.
    pub fn state(&self, mu: S, since: impl Fn(S::Wide) -> S) -> Result<[Vector<S>; 2], Error> {
        let (e, angles) = (self.eccentricity, self.angles);
        let pericenter = match self.size {
            Size::Pericenter(q) => q,
            Size::Axis(a) => a * (S::one() - e),
            Size::Period(period) if period > S::zero() => {
                (mu * (period / (S::pi() * 2.0)).powi(2)).powf(S::ratio(1, 3)) * (S::one() - e)
            }
            Size::Period(_) => return Err(Error::invalid("the orbit", "its period must be positive")),
        };
        let gap = (e - 1.0).abs();
        let motion = (mu / pericenter.powi(3) * if gap == S::zero() { S::of(0.5) } else { gap.powi(3) }).sqrt();
        let elements = match self.phase {
            Phase::True(anomaly) => Elements::new(pericenter, e, angles, anomaly),
            Phase::Mean(anomaly) => Elements::with_mean_anomaly(pericenter, e, angles, anomaly),
            Phase::Since(time) => Elements::with_mean_anomaly(pericenter, e, angles, motion * time),
            Phase::Passage(date) => Elements::with_mean_anomaly(pericenter, e, angles, motion * since(date)),
        };
        Ok(elements?.to_state(mu)?.into())
    }
}

#[derive(Clone)]
pub(crate) enum Place<S: Scalar> {
    State([Vector<S>; 2]),
    Orbit(Orbit<S>),
}

#[derive(Clone)]
pub(crate) struct Listed<S: Scalar> {
    /// All but its position and velocity.
    pub body: Body<S>,
    pub id: Option<Id>,
    /// Whether a body that it replaces has the better mass.
    pub yields_mass: bool,
    pub origin: Origin,
    pub place: Place<S>,
    pub axes: Option<Axes>,
    /// The Julian date.
    pub epoch: Option<S::Wide>,
    /// Where it stands in its file, for messages; and a count by which it is dealt to a [part](crate::sky::Part).
    pub line: usize,
    pub column: Option<std::sync::Arc<str>>,
    pub ordinal: usize,
}

impl<S: Scalar> Listed<S> {
    /// A body where it is.
    pub fn at_rest(body: Body<S>) -> Self {
        let place = Place::State([body.position, body.velocity]);
        Self {
            body,
            id: None,
            yields_mass: false,
            origin: Origin::Frame,
            place,
            axes: None,
            epoch: None,
            line: 0,
            column: None,
            ordinal: 0,
        }
    }

    pub(super) fn new(name: &str, gm: S, line: usize, origin: Origin, place: Place<S>) -> Self {
        let name = name.split_whitespace().collect::<Vec<_>>().join(" ").replace(char::is_control, "");
        Self { origin, place, line, ..Self::at_rest(Body::new(name, gm, [S::zero(); 3], [S::zero(); 3])) }
    }

    pub fn refuse(&self, problem: String) -> Error {
        match &self.column {
            Some(column) => Error::Cell { line: self.line, column: Some(column.to_string()), problem },
            None => Error::invalid(format!("the body {}", self.body.name), problem),
        }
    }
}

pub(crate) struct Listing<S: Scalar> {
    pub entries: Vec<Listed<S>>,
    /// `None` if they are not known.
    pub units: Option<Units>,
    pub units_in_words: String,
    /// That of the Sun, as the format has it.
    pub central_gm: Option<S>,
    pub is_of_file: bool,
    /// What was selected from it, if it is the first.
    pub selection: Option<Selection>,
    pub remarks: Vec<String>,
    pub warnings: Vec<String>,
}

impl<S: Scalar> Listing<S> {
    /// In au and days.
    pub fn new(entries: Vec<Listed<S>>) -> Self {
        let (units, remarks, warnings) = (Units::ASTRONOMICAL, Vec::new(), Vec::new());
        Self {
            entries,
            units: Some(units),
            units_in_words: units.in_words(),
            central_gm: None,
            is_of_file: true,
            selection: None,
            remarks,
            warnings,
        }
    }

    /// Numbers its bodies in their order.
    pub fn counted(mut self) -> Self {
        self.entries.iter_mut().enumerate().for_each(|(n, listed)| listed.ordinal = n);
        self
    }

    /// To other units. Where its own are not known, they are taken to be those.
    pub fn convert(&mut self, to: Option<Units>) -> Result<(), Error> {
        let (from, to) = match (self.units, to) {
            (Some(from), Some(to)) if from != to => (from, to),
            (Some(_), None) => {
                return Err(Error::invalid(
                    "its units",
                    "the problem has none to convert them to; name those with --set length=... --set time=...",
                ));
            }
            _ => return Ok(()),
        };
        let scale =
            |value: &mut S, dimension: Dimension| *value = from.of(dimension).times(to.of(dimension), -1).scale(*value);
        self.central_gm.iter_mut().for_each(|gm| scale(gm, STRENGTH));
        for Listed { body, place, .. } in &mut self.entries {
            scale(&mut body.gm, STRENGTH);
            for (name, value) in &mut body.properties {
                PROPERTIES.iter().filter(|known| known.name == name).for_each(|known| scale(value, known.dimension));
            }
            match place {
                Place::State(state) => state
                    .iter_mut()
                    .zip([LENGTH, SPEED])
                    .for_each(|(vector, dimension)| vector.iter_mut().for_each(|x| scale(x, dimension))),
                Place::Orbit(Orbit { size, phase, mu, .. }) => {
                    match size {
                        Size::Axis(length) | Size::Pericenter(length) => scale(length, LENGTH),
                        Size::Period(time) => scale(time, TIME),
                    }
                    if let Phase::Since(time) = phase {
                        scale(time, TIME);
                    }
                    mu.iter_mut().for_each(|mu| scale(mu, STRENGTH));
                }
            }
        }
        (self.units, self.units_in_words) = (Some(to), to.in_words());
        Ok(())
    }
}

/// What a reader knows beside its text.
pub(crate) struct Reading<'a> {
    pub parameters: &'a Parameters<'a>,
    pub selection: Option<&'a Selection>,
    /// Whether the bodies are added to others, and the units of those.
    pub is_added: bool,
    pub units: Option<Units>,
    /// The Julian date at which they are wanted, if that is known.
    pub near: Option<f64>,
}

impl<'a> Reading<'a> {
    pub fn of_source(parameters: &'a Parameters<'a>) -> Self {
        Self { parameters, selection: None, is_added: false, units: None, near: None }
    }

    pub fn request(&self) -> &Request {
        &self.parameters.request
    }

    /// Whether the body with these designations is wanted.
    pub fn selects(&self, designations: &[&str]) -> bool {
        self.selection.is_none_or(|selection| selection.takes(designations))
    }
}

pub(super) fn radians<S: Scalar>(degrees: S) -> S {
    S::of(S::Wide::of(degrees) * (S::Wide::pi() / 180.0))
}

/// The Sun's `G m` in au and days, by Gauss's constant.
pub(super) fn gaussian_gm<S: Scalar>() -> S {
    S::of(crate::units::gauss::<S::Wide>().powi(2))
}

/// From km and seconds to au and days.
pub(super) fn from_km<S: Scalar>(value: S, dimension: Dimension) -> S {
    Units { length: Unit::KM, time: Unit::SECOND }
        .of(dimension)
        .times(Units::ASTRONOMICAL.of(dimension), -1)
        .scale(value)
}
