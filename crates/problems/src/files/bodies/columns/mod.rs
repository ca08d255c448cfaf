//! Bodies files with a heading of the user's own.

mod headings;
mod layout;
mod notes;
mod rows;
mod units;

use std::collections::BTreeMap;
use std::sync::Arc;

use fparith::Scalar;

use super::listing::{Listing, Origin, Reading, Units};
use crate::celestial::MAX_BODIES;
use crate::files::number::is_number;
use crate::sky::{LEAST_JULIAN_DATE, julian_date};
use crate::units::{ANGLE, Dimension, MASS};
use crate::{Error, Sheet, Unit};
use headings::{Column, properties};
use layout::find_sheet;

const X: Column = Column::Position(0);
/// Those whose units may be the run's.
const WITH_UNITS: [Column; 5] = [X, Column::Axis, Column::Pericenter, Column::Velocity(0), Column::Gm];
const TOTALS: [&str; 5] = ["total", "totals", "sum", "grand total", "subtotal"];

/// Where a known column stands.
#[derive(Clone)]
struct Located {
    place: usize,
    heading: Arc<str>,
    dimension: Dimension,
    unit: Option<Unit>,
}

struct Reader<'a, S> {
    reading: &'a Reading<'a>,
    sheet: Sheet,
    columns: BTreeMap<Column, Located>,
    /// Those that are read, by [`Column::Property`].
    properties: Vec<(&'a str, Dimension)>,
    /// The first row of bodies, and the columns that are not used.
    first: usize,
    ignored: Vec<usize>,
    units: Units,
    /// That of angles whose columns name none.
    angle: Unit,
    /// What turns the column of masses into `G m`, if there is no column of those.
    gravity: S,
}

impl<S: Scalar> Reader<'_, S> {
    fn has(&self, column: Column) -> bool {
        self.columns.contains_key(&column)
    }

    fn ignored_headings(&self) -> impl Iterator<Item = &str> {
        self.ignored.iter().map(|&place| self.sheet.headings()[place].as_str())
    }

    fn text(&self, row: usize, column: Column) -> &str {
        self.columns.get(&column).map_or("", |located| self.sheet.cell(row, located.place))
    }

    /// The first of these that is filled; or else the first that there is, whose empty cell is then refused.
    fn choose(&self, row: usize, columns: &[Column]) -> Option<Column> {
        let filled = columns.iter().find(|&&column| !self.text(row, column).is_empty());
        filled.or_else(|| columns.iter().find(|&&column| self.has(column))).copied()
    }

    /// A cell in the units of the file, or in radians; 0 if there is no such column.
    fn value(&self, row: usize, column: Column) -> Result<S, Error> {
        let Some(&Located { place, dimension, unit, .. }) = self.columns.get(&column) else { return Ok(S::zero()) };
        let value = self.sheet.number(row, place)?;
        match unit {
            _ if dimension == ANGLE => {
                unit.unwrap_or(if column.is_element() { self.angle } else { Unit::DEGREE }).convert(value, Unit::RADIAN)
            }
            Some(unit) if dimension != MASS => unit.convert(value, self.units.of(dimension)),
            _ => Ok(value),
        }
    }

    fn refuse(&self, row: usize, column: Column, problem: impl Into<String>) -> Error {
        self.sheet.refuse(row, self.columns.get(&column).map_or(usize::MAX, |located| located.place), problem.into())
    }

    /// A date or a Julian date. `None` for any other number.
    fn date(&self, row: usize, column: Column) -> Result<Option<S::Wide>, Error> {
        match (self.columns.get(&column), self.text(row, column)) {
            (None, _) | (_, "") => Ok(None),
            (Some(located), text) if is_number(text) => Ok(Some(self.sheet.number::<S::Wide>(row, located.place)?)
                .filter(|date| date.to_f64() >= LEAST_JULIAN_DATE)),
            (_, text) => julian_date(text).map(Some).map_err(|problem| self.refuse(row, column, problem)),
        }
    }
}

pub(crate) fn read<S: Scalar>(text: &str, reading: &Reading) -> Result<Listing<S>, Error> {
    let (sheet, columns, ignored) = (find_sheet(text, reading)?, BTreeMap::new(), Vec::new());
    let mut reader = Reader {
        reading,
        sheet,
        columns,
        properties: properties(reading.request()),
        first: 0,
        ignored,
        units: Units::ASTRONOMICAL,
        angle: Unit::DEGREE,
        gravity: S::one(),
    };
    reader.locate()?;
    let are_known = reader.choose_units()?;
    let of_epochs = reader.drop_idle_epoch(are_known);
    if reader.sheet.len() > MAX_BODIES + reader.first {
        return Err(Error::invalid("the bodies file", format!("it has more than the limit of {MAX_BODIES} bodies")));
    }
    let is_jacobi = !reading.parameters.text("elements").is_empty()
        && reading.parameters.choice("elements", &[("central", false), ("jacobi", true)])?;
    let center = match () {
        () if is_jacobi => Origin::Earlier,
        () if reading.is_added => Origin::Center,
        () => Origin::First,
    };
    let mut listing = Listing {
        units: are_known.then_some(reader.units),
        units_in_words: reader.describe_units(are_known),
        warnings: of_epochs.into_iter().collect(),
        ..Listing::new(Vec::new())
    };
    for row in reader.first..reader.sheet.len() {
        let name = reader.text(row, Column::Name);
        if TOTALS.contains(&name.trim_end_matches(':').to_lowercase().as_str())
            && !reading.request().is_of_first_release
        {
            listing.warnings.push(format!(
                "line {} is called `{name}`, and is left out as a sum; if it is a body, give it another name",
                reader.sheet.line(row)
            ));
        } else {
            listing.entries.push(reader.body(row, listing.entries.len() + 1, &center)?);
        }
    }
    reader.add_notes(text, &mut listing);
    Ok(listing.counted())
}
