//! Bodies files with a heading of the user's own.

use std::collections::BTreeMap;
use std::sync::Arc;

use fparith::Scalar;

use super::headings::{Column, disambiguate, properties, recognize};
use super::listing::{Listed, Listing, Orbit, Origin, Phase, Place, Reading, Size, Units};
use crate::celestial::MAX_BODIES;
use crate::files::number::is_number;
use crate::sky::{LEAST_JULIAN_DATE, PROPERTIES, julian_date};
use crate::units::{ANGLE, Dimension, LENGTH, MASS, TIME};
use crate::{Error, Sheet, Unit};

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
    /// The first row of bodies, and the headings that are not used.
    first: usize,
    ignored: Vec<String>,
    units: Units,
    /// That of angles whose columns name none.
    angle: Unit,
    /// What turns the column of masses into `G m`, if there is no column of those.
    gravity: S,
}

/// Whether a heading has the masses, and the places; and whether most of it is known.
fn completeness(cells: &[String], reading: &Reading) -> [bool; 3] {
    let known: Vec<Column> = cells.iter().filter_map(|cell| Some(recognize(cell, reading.request())?.column)).collect();
    let has = |any: &[Column]| any.iter().any(|column| known.contains(column));
    [
        reading.is_added || has(&[Column::Gm, Column::Mass]),
        has(&[X]) || has(&Column::SIZES),
        2 * known.len() > cells.len().min(6),
    ]
}

fn find_sheet(text: &str, reading: &Reading) -> Result<Sheet, Error> {
    if let Some(sheet) = Sheet::below_heading(text, |cells| completeness(cells, reading) == [true; 3]) {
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
        return match completeness(&headings, reading) {
            [true, true, _] => Sheet::parse(text)?.with_headings(headings),
            _ => Err(Error::invalid(
                "--columns",
                "it needs `m` or `gm`, and `x` or `a`, as in --columns m,x,y,z,vx,vy,vz",
            )),
        };
    }
    let has = |which: usize| {
        Sheet::has_heading(text, |cells| completeness(cells, reading)[which] && completeness(cells, reading)[2])
    };
    let problem = match [has(0) && !reading.is_added, has(1)] {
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

impl<S: Scalar> Reader<'_, S> {
    fn has(&self, column: Column) -> bool {
        self.columns.contains_key(&column)
    }

    fn locate(&mut self) -> Result<(), Error> {
        let (sheet, request) = (&self.sheet, self.reading.request());
        let has_unit_row = sheet.len() > 1 && (0..sheet.headings().len()).all(|n| !is_number(sheet.cell(0, n)));
        let headings = disambiguate(sheet.headings(), request, !self.reading.is_added);
        let meanings: Vec<_> = headings.iter().map(|heading| recognize(heading, request)).collect();
        let has = |holds: &dyn Fn(Column, bool) -> bool| {
            meanings.iter().flatten().any(|meaning| holds(meaning.column, meaning.is_old))
        };
        let has_only_states =
            has(&|column, _| column == X) && !has(&|column, _| [Column::Axis, Column::Pericenter].contains(&column));
        for (place, meaning) in meanings.iter().enumerate() {
            let refuse = |problem: String| Error::invalid(format!("the column `{}`", sheet.headings()[place]), problem);
            let is_spare = |column: Column| {
                (has_only_states && column.is_element()) || has(&|other, is_old| is_old && other == column)
            };
            let Some(meaning) = meaning.as_ref().filter(|meaning| meaning.is_old || !is_spare(meaning.column)) else {
                self.ignored.extend((!headings[place].is_empty()).then(|| sheet.headings()[place].clone()));
                continue;
            };
            let below = has_unit_row
                .then(|| sheet.cell(0, place).trim_matches(['[', ']', '(', ')']))
                .filter(|unit| !unit.is_empty());
            let is_dated = |unit: &&str| meaning.column == Column::Passage && unit.to_lowercase().contains("jd");
            let unit = meaning.unit.or(below).filter(|unit| meaning.dimension != [0; 4] && !is_dated(unit));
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
        self.first = usize::from(has_unit_row);
        self.check_columns()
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
        } else if !self.has(X) && self.ignored.iter().any(|heading| heading.to_lowercase().starts_with("omega")) {
            return Err(Error::invalid("the column `omega`", "it could be either angle; call it `node` or `peri`"));
        }
        let is_lacking = |columns: &&[Column]| !columns.iter().any(|&column| self.has(column));
        let mut lookalikes = self
            .ignored
            .iter()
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

    /// Settles the units of the file, and says whether they are known.
    fn choose_units(&mut self) -> Result<bool, Error> {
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

    fn describe_units(&self, are_known: bool) -> String {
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
    fn body(&self, row: usize, number: usize, center: &Origin) -> Result<Listed<S>, Error> {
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
        let primary = Some(self.text(row, Column::Primary)).filter(|name| !["", "-", &listed.body.name].contains(name));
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
        for (place, (name, _)) in properties(self.reading.request()).into_iter().enumerate() {
            if !self.text(row, Column::Property(place)).is_empty() {
                listed.body.set(name, self.value(row, Column::Property(place))?);
            }
        }
        Ok(listed)
    }

    /// An epoch that is the same in all rows but is no date, such as `2000.0`, says nothing that a run needs.
    fn drop_idle_epoch(&mut self) {
        let rows = || (self.first..self.sheet.len()).filter(|&row| !self.text(row, Column::Epoch).is_empty());
        let is_idle = rows().next().is_some_and(|first| {
            !matches!(self.date(first, Column::Epoch), Ok(Some(_)))
                && rows().all(|row| self.text(row, Column::Epoch) == self.text(first, Column::Epoch))
        });
        if is_idle {
            self.ignored.extend(self.columns.remove(&Column::Epoch).map(|located| located.heading.to_string()));
        }
    }

    /// Whether there are angles without a unit, and all could be radians.
    fn could_be_radians(&self) -> bool {
        let bare = self
            .columns
            .iter()
            .filter(|(column, located)| column.is_element() && located.dimension == ANGLE && located.unit.is_none());
        let cells = bare.flat_map(|(_, located)| {
            (self.first..self.sheet.len()).map(|row| self.sheet.number::<f64>(row, located.place).unwrap_or(0.0))
        });
        let largest = cells.map(f64::abs).fold(0.0, f64::max);
        self.reading.parameters.text("angles").is_empty() && largest > 0.0 && largest <= 6.284
    }

    fn add_notes(&self, text: &str, listing: &mut Listing<S>) {
        let has_orbits = listing.entries.iter().any(|listed| matches!(listed.place, Place::Orbit(_)));
        let elements: [(&str, &[Column]); 5] = [
            ("e", &[Column::Eccentricity, Column::Apocenter]),
            ("i", &[Column::Inclination]),
            ("node", &[Column::Node]),
            ("peri", &[Column::Argument, Column::PericenterLongitude]),
            ("the anomaly", &Column::PHASES),
        ];
        let lacking: Vec<&str> = elements
            .iter()
            .filter(|(_, any)| has_orbits && !any.iter().any(|&column| self.has(column)))
            .map(|(name, _)| *name)
            .collect();
        let is_for = |force: &&str| {
            self.ignored.iter().any(|heading| {
                PROPERTIES.iter().any(|known| {
                    known.force == *force && known.name != "radius" && heading.to_lowercase().starts_with(known.name)
                })
            })
        };
        let force = ["oblateness", "lunar", "radiation", "comet", "migration"]
            .into_iter()
            .find(is_for)
            .map_or(String::new(), |force| format!("; --force {force} reads its own"));
        listing.remarks.extend(
            (!self.ignored.is_empty())
                .then(|| format!("these columns are not used: {}{force}", self.ignored.join(", "))),
        );
        listing.remarks.extend(
            (!lacking.is_empty()).then(|| format!("the file does not give {}, and 0 is taken", lacking.join(", "))),
        );
        let has_masses = self.has(Column::Gm) || self.has(Column::Mass);
        listing.remarks.extend((!has_masses).then(|| "it gives no masses, so its bodies are test particles".into()));
        let is_bare = self.reading.is_added
            && WITH_UNITS.iter().all(|column| self.columns.get(column).is_none_or(|located| located.unit.is_none()));
        listing.remarks.extend(is_bare.then(|| "it names no units, so they are taken to be those of the run".into()));
        listing.warnings.extend((has_orbits && self.could_be_radians()).then(|| {
            "all angles are below 2π, but are read as degrees; --set angles=deg confirms that, and REBOUND's elements need --set angles=rad --set elements=jacobi".into()
        }));
        let is_numbered = |line: &str| {
            line.trim_start()
                .trim_start_matches('"')
                .strip_prefix('#')
                .is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
        };
        let vanished = text.lines().position(|line| is_numbered(line) && self.sheet.fits(line));
        listing.warnings.extend(vanished.map(|n| {
            format!("line {} starts with #, and so is a comment; if it is a body, give it another name", n + 1)
        }));
    }
}

pub(crate) fn read<S: Scalar>(text: &str, reading: &Reading) -> Result<Listing<S>, Error> {
    let (sheet, columns, ignored) = (find_sheet(text, reading)?, BTreeMap::new(), Vec::new());
    let mut reader = Reader {
        reading,
        sheet,
        columns,
        first: 0,
        ignored,
        units: Units::ASTRONOMICAL,
        angle: Unit::DEGREE,
        gravity: S::one(),
    };
    reader.locate()?;
    reader.drop_idle_epoch();
    let are_known = reader.choose_units()?;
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
