//! The Minor Planet Center's orbits of asteroids (`MPCORB.DAT`) and of comets (`CometEls.txt`), in fixed columns.

use std::io::{BufRead, Read};
use std::ops::RangeInclusive;
use std::path::Path;

use fparith::{Real, Scalar};

use super::listing::{Listed, Listing, Orbit, Origin, Phase, Place, Reading, Size, gaussian_gm, radians};
use super::selection::{Selection, asteroid_number};
use crate::Error;
use crate::files::number::{number, refuse_line};
use crate::sky::{Axes, Day, Id, Part, VOTERS};

/// Lines of prose that may stand above the orbits, and the bytes in which the first orbit is looked for.
const MAX_PROSE: usize = 200;
const HEAD: u64 = 1 << 16;
const MAX_LINE: u64 = 4096;

/// Columns count from 1.
fn field(line: &str, columns: RangeInclusive<usize>) -> &str {
    let at = |column: usize| {
        if line.is_ascii() {
            column.min(line.len())
        } else {
            line.char_indices().nth(column).map_or(line.len(), |(at, _)| at)
        }
    };
    line[at(columns.start() - 1)..at(*columns.end())].trim()
}

fn has_points(line: &str, columns: &[usize]) -> bool {
    columns.iter().all(|&column| line.as_bytes().get(column - 1) == Some(&b'.'))
}

/// `K205V` is 2020-05-31.
fn packed_date(text: &str) -> Option<f64> {
    let digits: Vec<i64> = text.chars().map(|c| c.to_digit(36).map(i64::from)).collect::<Option<_>>()?;
    let [century @ 10..36, tens @ 0..10, ones @ 0..10, month, day] = digits[..] else { return None };
    Day { year: 100 * century + 10 * tens + ones, month, day }.midnight()
}

/// `00433`, `z9999` and `~0000` are 433, 619999 and 620000.
fn packed_number(text: &str) -> Option<i64> {
    let digit = |c: char| c.to_digit(36).map(|digit| i64::from(digit) + if c.is_ascii_lowercase() { 26 } else { 0 });
    let mut characters = text.chars();
    match characters.next().filter(|_| text.len() == 5)? {
        '~' => Some(620_000 + characters.try_fold(0, |number, c| Some(62 * number + digit(c)?))?),
        first => Some(10_000 * digit(first)? + characters.as_str().parse::<i64>().ok()?),
    }
}

fn is_asteroid(line: &str) -> bool {
    has_points(line, &[30, 41, 52, 63, 72]) && packed_date(field(line, 21..=25)).is_some()
}

fn is_comet(line: &str) -> bool {
    has_points(line, &[25, 33, 43, 55, 65, 75]) && field(line, 5..=5).contains(char::is_uppercase)
}

fn first_orbit(text: &str) -> Option<usize> {
    text.lines().take(MAX_PROSE).position(|line| is_asteroid(line) || is_comet(line))
}

pub(super) fn recognizes(text: &str) -> bool {
    first_orbit(text).is_some()
}

fn is_selected(line: &str, selection: Option<&Selection>) -> bool {
    selection.filter(|selection| !selection.is_empty()).is_none_or(|selection| {
        if is_comet(line) {
            return selection.takes(&[field(line, 103..=158), field(line, 6..=12)]);
        }
        let number = packed_number(field(line, 1..=7)).map(|number| number.to_string()).unwrap_or_default();
        selection.takes(&[field(line, 167..=194), field(line, 1..=7), &number])
    })
}

/// The text of a file of asteroids with the lines that are not wanted left blank, however large the file is. `None` for
/// another kind of file.
pub(crate) fn read_selected(path: &Path, selection: &Selection, part: Option<Part>) -> std::io::Result<Option<String>> {
    let mut head = Vec::new();
    let is_plain_file = std::fs::metadata(path)?.is_file();
    if is_plain_file {
        std::fs::File::open(path)?.take(HEAD).read_to_end(&mut head)?;
    }
    let Some(first) = first_orbit(&String::from_utf8_lossy(&head)) else { return Ok(None) };
    let (mut file, mut bytes, mut text) =
        (std::io::BufReader::new(std::fs::File::open(path)?), Vec::new(), String::new());
    let (mut number, mut selected) = (0, 0);
    while file.by_ref().take(MAX_LINE).read_until(b'\n', &mut bytes)? > 0 {
        let line = String::from_utf8_lossy(&bytes);
        let line = line.trim_start_matches('\u{feff}').trim_end();
        if line.contains('\r') {
            return Ok(None);
        }
        // A line that is damaged stays, and is refused by the reader.
        let is_orbit = is_asteroid(line) || is_comet(line);
        let is_wanted = is_orbit && is_selected(line, Some(selection));
        selected += usize::from(is_wanted);
        // All parts choose the start by the same bodies, and have those that replace one of the problem's.
        let is_known = || packed_number(field(line, 1..=7)).and_then(|number| Id::of_asteroid(number).name()).is_some();
        let is_dealt = selected <= VOTERS || part.is_none_or(|part| part.has(number) || is_known());
        if number == first || (number > first && (!is_orbit || (is_wanted && is_dealt))) {
            text.push_str(line);
        }
        text.push('\n');
        if text.len() as u64 > crate::files::text::MAX_BYTES {
            return Err(std::io::Error::other("what is taken from it is larger than the limit of 256 MiB; take less"));
        }
        number += 1;
        bytes.clear();
    }
    Ok(Some(text))
}

struct Row<'a> {
    text: &'a str,
    line: usize,
}

impl Row<'_> {
    fn number<S: Scalar>(&self, columns: RangeInclusive<usize>, what: &str) -> Result<S, Error> {
        number(field(self.text, columns), self.line, what)
    }

    /// From the columns of the argument of perihelion, the node and the inclination, in the order of the file.
    fn angles<S: Scalar>(&self, [argument, node, inclination]: [RangeInclusive<usize>; 3]) -> Result<[S; 3], Error> {
        Ok([
            self.number(inclination, "the inclination")?,
            self.number(node, "the node")?,
            self.number(argument, "the argument of perihelion")?,
        ]
        .map(radians))
    }

    fn listed<S: Scalar>(&self, names: [RangeInclusive<usize>; 2], orbit: Orbit<S>, epoch: Option<f64>) -> Listed<S> {
        let name =
            names.map(|columns| field(self.text, columns)).into_iter().find(|name| !name.is_empty()).unwrap_or("");
        let listed = Listed::new(name, S::zero(), self.line, Origin::Center, Place::Orbit(orbit));
        Listed { axes: Some(Axes::Ecliptic), epoch: epoch.map(Real::of), ordinal: self.line - 1, ..listed }
    }

    fn asteroid<S: Scalar>(&self, mu: S) -> Result<Listed<S>, Error> {
        if self.text.trim_end().len() < 103 {
            return Err(refuse_line(self.line, "it ends within its elements; the file may be cut short"));
        }
        let orbit = Orbit {
            size: Size::Axis(self.number(93..=103, "the semi-major axis")?),
            eccentricity: self.number(71..=79, "the eccentricity")?,
            angles: self.angles([38..=46, 49..=57, 60..=68])?,
            phase: Phase::Mean(radians(self.number(27..=35, "the mean anomaly")?)),
            mu: Some(mu),
        };
        let listed = self.listed([167..=194, 1..=7], orbit, packed_date(field(self.text, 21..=25)));
        let number = packed_number(field(self.text, 1..=7)).or(asteroid_number(field(self.text, 167..=194)));
        Ok(Listed { id: number.map(Id::of_asteroid), ..listed })
    }

    fn day(&self, [year, month, day]: [RangeInclusive<usize>; 3], what: &str) -> Result<f64, Error> {
        let whole = |columns| field(self.text, columns).parse().ok();
        let day = || Day { year: whole(year)?, month: whole(month)?, day: whole(day)? }.midnight();
        day().ok_or_else(|| refuse_line(self.line, format!("{what} is no date")))
    }

    fn comet<S: Scalar>(&self, mu: S) -> Result<Listed<S>, Error> {
        if self.text.trim_end().len() < 79 {
            return Err(refuse_line(self.line, "it ends within its elements; the file may be cut short"));
        }
        let fraction: S::Wide = self.number(25..=29, "the day of perihelion")?;
        let orbit = Orbit {
            size: Size::Pericenter(self.number(31..=39, "the perihelion distance")?),
            eccentricity: self.number(42..=49, "the eccentricity")?,
            angles: self.angles([52..=59, 62..=69, 72..=79])?,
            phase: Phase::Passage(fraction + self.day([14..=18, 20..=21, 23..=24], "the time of perihelion")?),
            mu: Some(mu),
        };
        let has_epoch = !field(self.text, 82..=89).is_empty();
        let epoch = has_epoch.then(|| self.day([82..=85, 86..=87, 88..=89], "the epoch")).transpose()?;
        Ok(self.listed([103..=158, 1..=12], orbit, epoch))
    }
}

pub(super) fn read<S: Scalar>(text: &str, reading: &Reading) -> Result<Listing<S>, Error> {
    let (mu, first, mut entries) = (gaussian_gm(), first_orbit(text).unwrap_or(0), Vec::new());
    // Prose ends in a rule, so a line between that and the first orbit is a damaged one.
    let is_damaged = |line: &&str| {
        line.len() > 100 && line.matches('.').count() >= 4 && line.bytes().filter(u8::is_ascii_digit).count() > 40
    };
    let first = text.lines().take(first).position(|line| is_damaged(&line)).unwrap_or(first);
    for (n, text) in text.lines().enumerate().skip(first).filter(|(_, line)| !line.trim().is_empty()) {
        let row = Row { text, line: n + 1 };
        if !(is_asteroid(text) || is_comet(text)) {
            return Err(refuse_line(
                row.line,
                "it is no orbit in the fixed columns of the Minor Planet Center; mend or remove it",
            ));
        } else if is_selected(text, reading.selection) {
            entries.push(if is_comet(text) { row.comet(mu)? } else { row.asteroid(mu)? });
        }
    }
    let without_epoch = entries.iter().filter(|listed| listed.epoch.is_none()).count();
    let mut listing = Listing { central_gm: Some(mu), ..Listing::new(entries) };
    listing.remarks.push("the Minor Planet Center gives no masses, so its bodies are test particles".into());
    listing.warnings.extend((without_epoch > 0).then(|| {
        format!("{without_epoch} of the comets have no epoch; their elements are taken to hold at the start of the run")
    }));
    Ok(listing)
}
