//! Finds the heading, and where each known column stands.

use fparith::Scalar;

use super::headings::{Column, Meaning, disambiguate, recognize, stem};
use super::{Located, Reader, X};
use crate::files::Reading;
use crate::files::number::is_number;
use crate::units::NUMBER;
use crate::{Error, Sheet, Unit};

/// What a line has of a heading.
struct Completeness {
    /// Or needs none.
    has_masses: bool,
    has_places: bool,
    is_mostly_known: bool,
}

impl Completeness {
    fn of(cells: &[String], reading: &Reading) -> Self {
        let known: Vec<Column> =
            cells.iter().filter_map(|cell| Some(recognize(cell, reading.request())?.column)).collect();
        let has = |any: &[Column]| any.iter().any(|column| known.contains(column));
        Self {
            has_masses: reading.is_added || has(&[Column::Gm, Column::Mass]),
            has_places: has(&[X]) || has(&Column::SIZES),
            is_mostly_known: 2 * known.len() > cells.len().min(6),
        }
    }

    fn is_whole(&self) -> bool {
        self.has_masses && self.has_places && self.is_mostly_known
    }
}

pub(super) fn find_sheet(text: &str, reading: &Reading) -> Result<Sheet, Error> {
    if let Some(sheet) = Sheet::below_heading(text, |cells| Completeness::of(cells, reading).is_whole()) {
        return sheet;
    }
    let columns = &reading.request().columns;
    if !columns.is_empty() {
        if let Some(unknown) = columns.iter().find(|name| {
            !["", "-", "_", "Omega", "omega", "T", "r", "radius"].contains(&name.trim())
                && recognize(name.trim(), reading.request()).is_none()
        }) {
            return Err(Error::invalid(
                format!("--columns {unknown}"),
                "no such column is read; write - for one to leave out",
            ));
        }
        let headings: Vec<String> = columns.iter().map(|name| name.trim().trim_matches(['-', '_']).into()).collect();
        return match Completeness::of(&headings, reading) {
            Completeness { has_masses: true, has_places: true, .. } => Sheet::parse(text)?.with_headings(headings),
            _ => Err(Error::invalid(
                "--columns",
                "it needs `m` or `gm`, and `x` or `a`, as in --columns m,x,y,z,vx,vy,vz",
            )),
        };
    }
    let has = |part: fn(&Completeness) -> bool| {
        Sheet::has_heading(text, |cells| {
            let found = Completeness::of(cells, reading);
            found.is_mostly_known && part(&found)
        })
    };
    let problem = match [!reading.is_added && has(|found| found.has_masses), has(|found| found.has_places)] {
        [_, true] => {
            "its heading has no `gm` or `mass`; add that column, or put the bodies in a problem as test particles with --add"
        }
        [true, _] => "its heading has no places; it needs x,y,z,vx,vy,vz, or elements with `a`, `q` or `period`",
        _ => {
            "it has no heading that is known; start it with a line like name,gm,x,y,z,vx,vy,vz, or name its columns with --columns"
        }
    };
    Err(Error::invalid("the bodies file", problem))
}

/// Whether a column with a later name says nothing that the others do not.
fn is_spare(meaning: &Meaning, all: &[Option<Meaning>]) -> bool {
    let has = |holds: &dyn Fn(&Meaning) -> bool| all.iter().flatten().any(holds);
    let has_old = |column: Column| has(&|other| other.is_old && other.column == column);
    let has_sizes = has(&|other| [Column::Axis, Column::Pericenter].contains(&other.column));
    match meaning.column {
        column if has_old(column) => true,
        Column::Position(_) | Column::Velocity(_) => {
            !has_old(X) && (has_old(Column::Axis) || has_old(Column::Pericenter))
        }
        Column::Period if has_sizes => meaning.unit.is_some_and(|unit| Unit::parse(unit).is_err()),
        column => column.is_element() && has(&|other| other.column == X) && !has_sizes,
    }
}

impl<S: Scalar> Reader<'_, S> {
    pub(super) fn locate(&mut self) -> Result<(), Error> {
        let (sheet, request) = (&self.sheet, self.reading.request());
        let has_unit_row = sheet.len() > 1 && (0..sheet.headings().len()).all(|n| !is_number(sheet.cell(0, n)));
        let headings = disambiguate(sheet.headings(), request, !self.reading.is_added);
        let meanings: Vec<_> = headings.iter().map(|heading| recognize(heading, request)).collect();
        self.first = usize::from(has_unit_row);
        for (place, meaning) in meanings.iter().enumerate() {
            let refuse = |problem: String| Error::invalid(format!("the column `{}`", sheet.headings()[place]), problem);
            let is_used = |meaning: &&Meaning| {
                meaning.is_old || !(is_spare(meaning, &meanings) || self.is_namesake(place, meaning.column, &meanings))
            };
            let Some(meaning) = meaning.as_ref().filter(is_used) else {
                self.ignored.extend((!headings[place].is_empty()).then_some(place));
                continue;
            };
            let below = has_unit_row
                .then(|| sheet.cell(0, place).trim_matches(['[', ']', '(', ')']))
                .filter(|unit| !unit.is_empty());
            let is_dated = |unit: &&str| meaning.column == Column::Passage && unit.to_lowercase().contains("jd");
            let unit = meaning.unit.or(below).filter(|unit| meaning.dimension != NUMBER && !is_dated(unit));
            let unit = unit.map(Unit::parse).transpose().map_err(|error| refuse(error.to_string()))?;
            if unit.is_some_and(|unit| unit.dimension() != meaning.dimension) {
                return Err(refuse("its unit measures something else; correct it".into()));
            }
            let located =
                Located { place, heading: sheet.headings()[place].as_str().into(), dimension: meaning.dimension, unit };
            if self.columns.insert(meaning.column, located).is_some() {
                return Err(refuse("it stands twice, perhaps under another name; keep one".into()));
            }
        }
        self.check_columns()
    }

    /// Whether its cells show that a column is not what its heading could mean. The central body has no elements, so its `T`
    /// is a temperature and its `L` a luminosity.
    fn is_namesake(&self, place: usize, column: Column, all: &[Option<Meaning>]) -> bool {
        let mut cells = (self.first..self.sheet.len()).map(|row| self.sheet.cell(row, place));
        if column == Column::Primary {
            return cells.all(|cell| ["yes", "no", "true", "false"].contains(&cell.to_lowercase().as_str()));
        }
        let has = |column: Column| all.iter().flatten().any(|meaning| meaning.column == column);
        let begins_with_center =
            !self.reading.is_added && !has(Column::Primary) && (has(Column::Axis) || has(Column::Pericenter));
        begins_with_center
            && stem(&self.sheet.headings()[place]).len() == 1
            && self.sheet.number::<f64>(self.first, place).is_ok_and(|value| value != 0.0)
    }

    fn check_columns(&self) -> Result<(), Error> {
        use Column::{Position, Velocity};
        let needs = [
            (X, Position(1)),
            (X, Velocity(0)),
            (X, Velocity(1)),
            (Position(2), Velocity(2)),
            (Velocity(2), Position(2)),
        ];
        if let Some((present, missing)) =
            needs.into_iter().find(|&(present, missing)| self.has(present) && !self.has(missing))
        {
            let problem = format!("it is missing, though there is `{}`; add it", present.name());
            return Err(Error::invalid(format!("the column `{}`", missing.name()), problem));
        } else if !self.has(X) && self.ignored_headings().any(|heading| heading.to_lowercase().starts_with("omega")) {
            return Err(Error::invalid("the column `omega`", "it could be either angle; call it `node` or `peri`"));
        }
        let is_lacking = |columns: &&[Column]| !columns.iter().any(|&column| self.has(column));
        let has_numbers =
            |&&place: &&usize| (self.first..self.sheet.len()).any(|row| is_number(self.sheet.cell(row, place)));
        let mut lookalikes = self
            .ignored
            .iter()
            .filter(has_numbers)
            .map(|&place| &self.sheet.headings()[place])
            .filter_map(|heading| Some((heading, Column::hinted_by(heading).filter(is_lacking)?[0])));
        match lookalikes.next().filter(|_| !self.has(X) && !self.reading.request().is_of_first_release) {
            Some((heading, column)) => Err(Error::invalid(
                format!("the column `{heading}`"),
                format!(
                    "it is not known, but looks like an element that the file lacks; call it `{}` or as the manual lists, or remove it",
                    column.name()
                ),
            )),
            None => Ok(()),
        }
    }

    /// An epoch is of no use if none is a date, such as `2000.0`; or if it is the same in all rows, and the unit of time
    /// is not known. It returns a warning if they differ.
    pub(super) fn drop_idle_epoch(&mut self, has_units: bool) -> Option<String> {
        let rows = || (self.first..self.sheet.len()).filter(|&row| !self.text(row, Column::Epoch).is_empty());
        let first = self.text(rows().next()?, Column::Epoch);
        let are_equal = rows().all(|row| self.text(row, Column::Epoch) == first);
        let has_dates = rows().any(|row| matches!(self.date(row, Column::Epoch), Ok(Some(_))));
        // Added bodies whose epochs differ are refused unless those are dates.
        if (has_dates && has_units) || (!are_equal && (has_dates || self.reading.is_added)) {
            return None;
        }
        let Located { place, heading, .. } = self.columns.remove(&Column::Epoch)?;
        self.ignored.push(place);
        (!are_equal).then(|| {
            format!("the column `{heading}` has no dates, so all bodies start at one time; write 2030-01-01 or a Julian date")
        })
    }
}
