//! From a row to a body.

use fparith::Scalar;

use super::headings::Column;
use super::{Reader, X};
use crate::files::bodies::listing::{Listed, Orbit, Origin, Phase, Place, Size};
use crate::{Error, Unit};

impl<S: Scalar> Reader<'_, S> {
    fn orbit(&self, row: usize, size: Column) -> Result<Orbit<S>, Error> {
        let value = |column| self.value(row, column);
        let eccentricity = match size {
            _ if self.has(Column::Eccentricity) || !self.has(Column::Apocenter) => value(Column::Eccentricity)?,
            Column::Axis => value(Column::Apocenter)? / value(size)? - 1.0,
            _ => {
                (value(Column::Apocenter)? - value(Column::Pericenter)?)
                    / (value(Column::Apocenter)? + value(Column::Pericenter)?)
            }
        };
        let (inclination, node) = (value(Column::Inclination)?, value(Column::Node)?);
        // Longitudes run along the x-y plane, and so against the motion of a retrograde orbit.
        let sense = if inclination.cos() < S::zero() { -S::one() } else { S::one() };
        let from_node = |column| Ok::<_, Error>((value(column)? - node) * sense);
        let argument = match self.choose(row, &[Column::Argument, Column::PericenterLongitude]) {
            Some(Column::PericenterLongitude) => from_node(Column::PericenterLongitude)?,
            _ => value(Column::Argument)?,
        };
        let phase = match self.choose(row, &Column::PHASES) {
            Some(Column::TrueAnomaly) => Phase::True(value(Column::TrueAnomaly)?),
            Some(Column::MeanLongitude) => Phase::Mean(from_node(Column::MeanLongitude)? - argument),
            Some(Column::TrueLongitude) => Phase::True(from_node(Column::TrueLongitude)? - argument),
            Some(Column::Passage) => match self
                .date(row, Column::Passage)?
                .filter(|_| self.units.time == Unit::DAY || self.has(Column::Epoch))
            {
                Some(date) => Phase::Passage(date),
                None if self.has(Column::Epoch) => {
                    return Err(self.refuse(
                        row,
                        Column::Passage,
                        "beside an epoch it must be a date or a Julian date",
                    ));
                }
                None => Phase::Since(-value(Column::Passage)?),
            },
            _ => Phase::Mean(value(Column::MeanAnomaly)?),
        };
        let size = match size {
            Column::Axis => Size::Axis(value(size)?),
            Column::Pericenter => Size::Pericenter(value(size)?),
            _ => Size::Period(value(size)?),
        };
        Ok(Orbit { size, eccentricity, angles: [inclination, node, argument], phase, mu: None })
    }

    /// The body with this `number`, counted from 1. Its elements are round the `center`, unless it has a primary.
    pub(super) fn body(&self, row: usize, number: usize, center: &Origin) -> Result<Listed<S>, Error> {
        let weight = if self.has(Column::Gm) { Column::Gm } else { Column::Mass };
        let is_blank = self.reading.is_added && self.text(row, weight).is_empty();
        let gm = if is_blank { S::zero() } else { self.value(row, weight)? * self.gravity };
        if gm < S::zero() {
            return Err(self.refuse(row, weight, "it is negative; give 0 for a massless body"));
        }
        let mut listed = Listed::new(
            self.text(row, Column::Name),
            gm,
            self.sheet.line(row),
            Origin::Frame,
            Place::State([[S::zero(); 3]; 2]),
        );
        if listed.body.name.is_empty() {
            listed.body.name = format!("{}{number}", if self.reading.is_added { "added" } else { "body" });
        }
        let is_nobody = |name: &str| ["", "-", "none", "n/a"].iter().any(|blank| name.eq_ignore_ascii_case(blank));
        let primary =
            Some(self.text(row, Column::Primary)).filter(|&name| !is_nobody(name) && name != listed.body.name);
        listed.body.primary = primary.map(String::from);
        let vector = |column: fn(usize) -> Column| {
            Ok::<_, Error>([self.value(row, column(0))?, self.value(row, column(1))?, self.value(row, column(2))?])
        };
        match self.choose(row, &Column::SIZES).filter(|_| self.text(row, X).is_empty()) {
            None => listed.place = Place::State([vector(Column::Position)?, vector(Column::Velocity)?]),
            Some(size) if number == 1 && !self.reading.is_added && primary.is_none() => {
                if !self.text(row, size).is_empty() && self.value(row, size)? != S::zero() {
                    let problem = "orbits are round the first body, which has none itself; put the central body first, or use --add";
                    return Err(self.refuse(row, size, problem));
                }
            }
            Some(size) => {
                listed.origin = primary.map_or(center.clone(), |name| Origin::Body { name: name.into(), id: None });
                (listed.place, listed.column) = (
                    Place::Orbit(self.orbit(row, size)?),
                    self.columns.get(&size).map(|located| located.heading.clone()),
                );
            }
        }
        listed.epoch = self.date(row, Column::Epoch)?;
        if listed.epoch.is_none() && !self.text(row, Column::Epoch).is_empty() {
            return Err(self.refuse(row, Column::Epoch, "it must be a date, such as 2030-01-01, or a Julian date"));
        }
        for (place, (name, _)) in self.properties.iter().enumerate() {
            if !self.text(row, Column::Property(place)).is_empty() {
                listed.body.set(name, self.value(row, Column::Property(place))?);
            }
        }
        Ok(listed)
    }
}
