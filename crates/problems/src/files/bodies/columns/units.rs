//! The units of a file: from its headings, the parameters and the run.

use fparith::Scalar;

use super::headings::Column;
use super::{Reader, WITH_UNITS, X};
use crate::files::{Reading, Units};
use crate::units::{ANGLE, LENGTH, MASS, TIME};
use crate::{Error, Unit};

impl<S: Scalar> Reader<'_, S> {
    /// Settles the units of the file, and says whether they are known.
    pub(super) fn choose_units(&mut self) -> Result<bool, Error> {
        let Reading { parameters, is_added, units: of_run, .. } = *self.reading;
        let stated = |dimension| WITH_UNITS.iter().find_map(|column| self.columns.get(column)?.unit?.factor(dimension));
        let chosen = |name: &str, dimension, of_run: Option<Unit>| match is_added {
            true => Ok(stated(dimension).or(of_run)),
            false => Ok::<_, Error>(parameters.unit(name, dimension)?.or(stated(dimension))),
        };
        let (length, time) = (
            chosen("length", LENGTH, of_run.map(|units| units.length))?,
            chosen("time", TIME, of_run.map(|units| units.time))?,
        );
        self.units = Units { length: length.unwrap_or(Unit::AU), time: time.unwrap_or(Unit::DAY) };
        let is_other_length = if is_added {
            of_run.is_some_and(|units| units.length != self.units.length) && self.has(X) && stated(TIME).is_none()
        } else {
            self.units.length != Unit::AU && time.is_none()
        };
        if is_other_length {
            return Err(Error::invalid(
                "the unit of time",
                "it is not stated; write it in a heading, as `vx [km/s]`, or set `time`",
            ));
        }
        self.angle = parameters.unit("angles", ANGLE)?.unwrap_or(Unit::DEGREE);
        let mass = self.columns.get(&Column::Mass).and_then(|column| column.unit).or(parameters.unit("mass", MASS)?);
        let has_gravity = !parameters.text("G").is_empty();
        match (self.has(Column::Gm), has_gravity, mass) {
            (true, true, _) if !is_added => {
                return Err(Error::invalid("the parameter G", "the column `gm` includes it; leave it out"));
            }
            (true, ..) => {}
            _ if !self.has(Column::Mass) => {}
            (false, true, _) => self.gravity = parameters.positive("G")?,
            (false, false, Some(mass)) => {
                self.gravity = mass.times(self.units.length, -3).times(self.units.time, 2).scale(S::one())
            }
            (false, false, None) if is_added && of_run.is_none() => {}
            (false, false, None) => {
                let problem =
                    "it needs the constant of gravity; set G, or state a unit, as `mass [msun]` or `mass [kg]`";
                return Err(Error::invalid("the column `mass`", problem));
            }
        }
        let is_gaussian = (self.gravity.to_f64() / 2.959e-4 - 1.0).abs() < 0.01;
        Ok(if is_added { length.or(time).is_some() } else { !has_gravity || time.is_some() || is_gaussian })
    }

    pub(super) fn describe_units(&self, are_known: bool) -> String {
        let parameters = self.reading.parameters;
        let is_stated = |column: &Column| self.columns.get(column).is_some_and(|column| column.unit.is_some());
        let is_given =
            WITH_UNITS.iter().any(is_stated) || ["length", "time"].iter().any(|name| !parameters.text(name).is_empty());
        match (are_known, is_given) {
            (false, _) => format!("those of the file, with G = {}", parameters.text("G")),
            (true, true) => self.units.in_words(),
            (true, false) => format!(
                "{} (assumed: the file names none; --set length=km --set time=s names others)",
                self.units.in_words()
            ),
        }
    }
}
