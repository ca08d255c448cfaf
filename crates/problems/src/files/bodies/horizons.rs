//! Tables of vectors or elements from JPL's Horizons. Each is one body at several times; a file may hold several.

use std::borrow::Cow;

use fparith::Scalar;

use super::listing::{Listed, Listing, Orbit, Origin, Phase, Place, Reading, Size, Units, from_km, radians};
use super::selection::asteroid_number;
use crate::files::number::{number, refuse_line};
use crate::sky::{Axes, Id};
use crate::units::{Dimension, LENGTH, SPEED, STRENGTH};
use crate::{Error, Unit};

const START: &str = "$$SOE";
const END: &str = "$$EOE";
const VECTORS: [&str; 6] = ["X", "Y", "Z", "VX", "VY", "VZ"];
const ELEMENTS: [&str; 9] = ["EC", "QR", "IN", "OM", "W", "Tp", "N", "MA", "TA"];
const OUTGASSING: [&str; 8] = ["A1", "A2", "A3", "ALN", "NK", "NM", "NN", "R0"];

pub(super) fn recognizes(text: &str) -> bool {
    let is_answer = text.trim_start().starts_with('{') && text.contains("\"result\"");
    is_answer || text.lines().any(|line| line.trim() == START || line.starts_with("Target body name"))
}

/// The answers of the API hold the text in a string.
fn unwrapped(text: &str) -> Result<Cow<'_, str>, Error> {
    if !text.trim_start().starts_with('{') {
        return Ok(text.into());
    }
    let result =
        |answer: serde_json::Result<serde_json::Value>| Some(format!("{}\n", answer.ok()?.get("result")?.as_str()?));
    let all: Option<String> = serde_json::Deserializer::from_str(text).into_iter().map(result).collect();
    all.map(Cow::from)
        .ok_or_else(|| Error::invalid("the answer of Horizons", "it is not whole JSON with a `result`; fetch it again"))
}

/// The number that a text begins with, as `5959.9155` in `5959.9155+- 0.004`.
fn leading_number<S: Scalar>(text: &str) -> Option<S> {
    let word = text.split_whitespace().next()?.split("+-").next()?;
    S::from_decimal(word).ok()
}

/// One table, with the lines above it.
struct Table<'a> {
    heading: &'a [&'a str],
    records: &'a [&'a str],
    /// That of the mark between them.
    line: usize,
}

/// A name such as `Earth (399)`, and the number in it.
fn identify(text: &str) -> (&str, Option<Id>) {
    let name = text.split('{').next().unwrap_or("").trim();
    let in_brackets = name.strip_suffix(')').and_then(|name| name.rsplit_once('(')?.1.parse().ok());
    let id = match in_brackets {
        Some(number) => Id::of_asteroid_spk(number).or(Some(Id(number))),
        None => asteroid_number(name).map(Id::of_asteroid),
    };
    (id.filter(|_| in_brackets.is_some()).and_then(Id::name).unwrap_or(name), id)
}

impl Table<'_> {
    fn get(&self, key: &str) -> Option<&str> {
        self.heading
            .iter()
            .rev()
            .find_map(|line| Some(line.trim_start().strip_prefix(key)?.trim_start().strip_prefix(':')?.trim()))
    }

    fn require(&self, key: &str) -> Result<&str, Error> {
        self.get(key).ok_or_else(|| {
            self.refuse(format!("the heading above it has no line `{key}`; save all that Horizons gives"))
        })
    }

    fn refuse(&self, problem: impl Into<String>) -> Error {
        refuse_line(self.line, problem)
    }

    /// Refuses what is no state, and says whether it is given by elements.
    fn has_elements(&self) -> Result<bool, Error> {
        let has = |text: &str| self.heading.iter().any(|line| line.contains(text));
        if has("Date__(") || has("Date_________JD") {
            return Err(
                self.refuse("this is an observer table, with places on the sky; ask Horizons for vectors or elements")
            );
        } else if has("JDUT")
            || self.records.first().is_some_and(|line| line.split_whitespace().any(|word| word == "UT"))
        {
            return Err(self.refuse("its times are in UT; ask Horizons for TDB"));
        } else if self.get("Center-site name").is_some_and(|site| !site.eq_ignore_ascii_case("BODY CENTER")) {
            return Err(self
                .refuse("its centre is a place on a surface; ask Horizons for the centre of a body, such as 500@10"));
        }
        let kind = self.require("Output type")?.to_lowercase();
        let format = self.get("Output format").unwrap_or("2");
        if !kind.contains("geometric") {
            Err(self.refuse("its states are corrected for the time of light; ask Horizons for geometric ones"))
        } else if !kind.contains("elements")
            && !format.starts_with(['2', '3'])
            && !format.starts_with("02")
            && !format.starts_with("03")
        {
            Err(self.refuse("it lacks the positions or the velocities; ask Horizons for the state vector, table 2"))
        } else {
            Ok(kind.contains("elements"))
        }
    }

    fn axes(&self) -> Result<Axes, Error> {
        let frame = self.require("Reference frame")?.to_lowercase();
        let plane =
            self.get("Coordinate systm").or(self.get("Coordinate system")).map_or(frame.clone(), str::to_lowercase);
        let is_of_j2000 =
            (frame.contains("icrf") || frame.contains("j2000")) && !plane.contains("date") && !plane.contains("1950");
        match () {
            () if is_of_j2000 && plane.contains("ecliptic") => Ok(Axes::Ecliptic),
            () if is_of_j2000 && (plane.starts_with("icrf") || plane.starts_with("earth mean equator")) => {
                Ok(Axes::Equatorial)
            }
            () => {
                Err(self.refuse(format!("its axes are `{plane}`; ask Horizons for the ICRF, or the ecliptic of J2000")))
            }
        }
    }

    fn units(&self) -> Result<Units, Error> {
        match self.require("Output units")?.split(',').next().unwrap_or("").trim().to_uppercase().as_str() {
            "AU-D" => Ok(Units::ASTRONOMICAL),
            "KM-S" => Ok(Units { length: Unit::KM, time: Unit::SECOND }),
            "KM-D" => Ok(Units { length: Unit::KM, time: Unit::DAY }),
            other => Err(self.refuse(format!("its units are `{other}`; ask Horizons for AU-D, KM-S or KM-D"))),
        }
    }

    /// In the free text: `GM= 62.6284`, `GM, km^3/s^2 = 398600.4` or `GM (km^3/s^2) = 5959.9`.
    fn gm<S: Scalar>(&self) -> Option<S> {
        let after = |text: &str| {
            let (label, value) = text.split_once('=')?;
            let label: String = label.chars().filter(|c| !" ,()".contains(*c)).collect();
            leading_number(value).filter(|_| label.is_empty() || label == "km^3/s^2")
        };
        self.heading.iter().flat_map(|line| line.split("GM").skip(1)).find_map(after).map(|gm| from_km(gm, STRENGTH))
    }

    /// A number of the free text, as in `A2= -2.9E-14`.
    fn labelled<S: Scalar>(&self, label: &str) -> Option<S> {
        self.heading.iter().find_map(|line| leading_number(line.split_once(&format!(" {label}="))?.1))
    }

    /// The date of the record that is nearest to the one that is wanted, or else of the first; and its numbers by these `names`.
    fn record<S: Scalar>(&self, names: &[&str], near: Option<f64>) -> Result<(S::Wide, Vec<S>), Error> {
        let is_csv = self.records.iter().any(|line| line.contains(','));
        let date = |n: usize| self.records[n].split(if is_csv { ',' } else { '=' }).next().unwrap_or("").trim();
        let begins = |&n: &usize| (is_csv || self.records[n].contains('=')) && date(n).parse::<f64>().is_ok();
        let away = |n: usize| near.zip(date(n).parse::<f64>().ok()).map_or(0.0, |(near, date)| (date - near).abs());
        let first = (0..self.records.len()).filter(begins).min_by(|&a, &b| away(a).total_cmp(&away(b)));
        let first = first.ok_or_else(|| self.refuse("no record follows it; ask Horizons for at least one time"))?;
        let line = self.line + 1 + first;
        let cells: Vec<Option<String>> = if is_csv {
            let headings = self.heading.iter().rev().find(|line| line.trim_start().starts_with("JD")).unwrap_or(&"");
            let cell = |name: &&str| {
                Some(
                    self.records[first]
                        .split(',')
                        .nth(headings.split(',').position(|heading| heading.trim() == *name)?)?
                        .into(),
                )
            };
            names.iter().map(cell).collect()
        } else {
            let lines = (first + 1..self.records.len()).take_while(|n| !begins(n)).map(|n| self.records[n]);
            let is_label = |word: &&str| word.chars().all(char::is_alphabetic);
            let mut words = lines.flat_map(|line| line.split([' ', '\t', '='])).filter(|word| !is_label(word));
            names.iter().map(|_| words.next().map(String::from)).collect()
        };
        let value = |(cell, name): (Option<String>, &&str)| {
            number(&cell.ok_or_else(|| refuse_line(line, format!("the record lacks {name}")))?, line, name)
        };
        Ok((number(date(first), line, "the date")?, cells.into_iter().zip(names).map(value).collect::<Result<_, _>>()?))
    }

    fn place<S: Scalar>(&self, near: Option<f64>) -> Result<(S::Wide, Place<S>), Error> {
        let (has_elements, units) = (self.has_elements()?, self.units()?);
        let convert = |value: S, dimension: Dimension| {
            units.of(dimension).times(Units::ASTRONOMICAL.of(dimension), -1).scale(value)
        };
        if !has_elements {
            let (epoch, y) = self.record::<S>(&VECTORS, near)?;
            let vector = |first: usize, dimension| [0, 1, 2].map(|axis| convert(y[first + axis], dimension));
            return Ok((epoch, Place::State([vector(0, LENGTH), vector(3, SPEED)])));
        }
        let stated = self.get("System GM").map_or_else(|| self.require("Keplerian GM"), Ok)?;
        let (mu, unit) = stated.split_once(' ').unwrap_or((stated, ""));
        let mu = number::<S>(mu, self.line, "the Keplerian GM")?;
        let unit = Unit::parse(unit).ok().filter(|unit| unit.dimension() == STRENGTH).unwrap_or(units.of(STRENGTH));
        let (epoch, elements) = self.record::<S>(&ELEMENTS, near)?;
        let orbit = Orbit {
            size: Size::Pericenter(convert(elements[1], LENGTH)),
            eccentricity: elements[0],
            angles: [2, 3, 4].map(|n| radians(elements[n])),
            phase: Phase::True(radians(elements[8])),
            mu: Some(unit.convert(mu, Units::ASTRONOMICAL.of(STRENGTH))?),
        };
        Ok((epoch, Place::Orbit(orbit)))
    }

    fn read<S: Scalar>(&self, reading: &Reading, near: Option<f64>, listing: &mut Listing<S>) -> Result<(), Error> {
        let (epoch, place) = self.place::<S>(near)?;
        let ((name, id), (center, center_id)) =
            (identify(self.require("Target body name")?), identify(self.require("Center body name")?));
        let origin = match center_id {
            Some(Id::BARYCENTER) => Origin::Barycenter,
            Some(Id::SUN) => Origin::Center,
            _ => Origin::Body { name: center.into(), id: center_id },
        };
        let is_bound = matches!(&place, Place::Orbit(orbit) if orbit.eccentricity < S::one());
        let is_moon = matches!(origin, Origin::Body { .. }) && (is_bound || id.and_then(Id::system_of_moon).is_some());
        let known = id.and_then(Id::gm);
        let gm = if id.is_some_and(Id::is_off_its_barycenter) { self.gm().or(known) } else { known.or(self.gm()) };
        listing.remarks.extend(gm.is_none().then(|| format!("no mass is given for {name}, so it is a test particle")));
        let mut listed = Listed::new(name, gm.unwrap_or(S::zero()), self.line, origin, place);
        (listed.id, listed.yields_mass, listed.axes, listed.epoch) =
            (id, known.is_some(), Some(self.axes()?), Some(epoch));
        listed.body.primary = is_moon.then(|| center.into());
        if id.is_some() && id == center_id {
            listed.origin = if reading.is_added { listed.origin } else { Origin::Frame };
        }

        let radius =
            id.and_then(Id::radius).map(S::of).or(self.labelled("RAD")).filter(|_| reading.request().has_collisions);
        radius.into_iter().for_each(|radius| listed.body.set("radius", from_km(radius, LENGTH)));
        let terms = OUTGASSING.iter().filter_map(|label| Some((label.to_lowercase(), self.labelled::<S>(label)?)));
        if reading.request().has_force("comet") {
            terms.for_each(|(property, value)| listed.body.set(&property, value));
            let is_delayed = self.labelled::<S>("DT").is_some_and(|delay| delay != S::zero());
            listing
                .warnings
                .extend(is_delayed.then(|| format!("the delay DT of the outgassing of {name} is left out")));
        } else if terms
            .take(3)
            .any(|(property, value)| property.len() == 2 && property.starts_with('a') && value != S::zero())
        {
            listing
                .remarks
                .push(format!("JPL's orbit of {name} has forces beside gravity, which --force comet would add"));
        }
        listing.entries.push(listed);
        Ok(())
    }
}

pub(super) fn read<S: Scalar>(text: &str, reading: &Reading) -> Result<Listing<S>, Error> {
    let text = unwrapped(text)?;
    let (lines, mut listing, mut first) = (text.lines().collect::<Vec<_>>(), Listing::<S>::new(Vec::new()), 0);
    let find = |from: usize, marks: &[&str]| (from..lines.len()).find(|&n| marks.contains(&lines[n].trim()));
    while let Some(start) = find(first, &[START]) {
        let end = find(start + 1, &[START, END]).filter(|&end| lines[end].trim() == END);
        let end = end.ok_or_else(|| {
            refuse_line(start + 1, format!("no {END} follows this {START}; the file may be cut short"))
        })?;
        let table = Table { heading: &lines[first..start], records: &lines[start + 1..end], line: start + 1 };
        let near = reading.near.or_else(|| Some(listing.entries.first()?.epoch?.to_f64()));
        table.read(reading, near, &mut listing)?;
        first = end + 1;
    }
    if listing.entries.is_empty() || lines[first..].iter().any(|line| line.starts_with("Target body name")) {
        return Err(Error::invalid(
            "the answer of Horizons",
            format!("a body has no table between {START} and {END}; ask for vectors or elements"),
        ));
    }
    Ok(listing.counted())
}
