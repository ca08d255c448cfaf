//! The files `pl.in` and `tp.in` of Levison and Duncan's Swift, and of Swifter. They have numbers and nothing else.

use fparith::Scalar;

use super::listing::{Listed, Listing, Origin, Place, Reading, Units};
use crate::celestial::vector::Vector;
use crate::files::number::{is_number, number, refuse_line};
use crate::{Error, Unit};

/// The Sun's `G m` in the units that are usual, and the share by which a file's may differ.
const SUNS: [(f64, Units); 2] =
    [(2.959e-4, Units::ASTRONOMICAL), (39.477, Units { length: Unit::AU, time: Unit::YEAR })];
const LIKE: f64 = 0.005;

struct Line<'a> {
    number: usize,
    words: Vec<&'a str>,
}

fn lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    let uncommented = text.lines().map(|line| line.split(['!', '#']).next().unwrap_or(""));
    let words = uncommented.map(|line| line.split([' ', '\t', ',']).filter(|word| !word.is_empty()).collect());
    (1..).zip(words).map(|(number, words)| Line { number, words }).filter(|line| !line.words.is_empty())
}

pub(super) fn recognizes(text: &str) -> bool {
    let head: Vec<Line> = lines(text).take(5).collect();
    let is_count = |line: &Line| line.words.len() <= 2 && line.words.iter().all(|word| word.parse::<usize>().is_ok());
    let has_vectors = head.windows(2).any(|pair| pair.iter().all(|line| line.words.len() == 3));
    head.first().is_some_and(is_count)
        && has_vectors
        && head.iter().all(|line| line.words.iter().all(|word| is_number(word)))
}

impl Line<'_> {
    fn vector<S: Scalar>(&self, what: &str) -> Result<Vector<S>, Error> {
        let [x, y, z] = self.words[..] else {
            return Err(refuse_line(self.number, format!("{what} must stand here, as three numbers")));
        };
        Ok([number(x, self.number, what)?, number(y, self.number, what)?, number(z, self.number, what)?])
    }

    /// Swifter begins each body with a whole number.
    fn begins_with_id(&self) -> bool {
        self.words[0].parse::<u32>().is_ok()
    }
}

fn state<S: Scalar>(position: &Line, velocity: &Line) -> Result<Place<S>, Error> {
    Ok(Place::State([position.vector("a position")?, velocity.vector("a velocity")?]))
}

fn planets<S: Scalar>(mut lines: &[Line], counts: &[usize]) -> Result<Listing<S>, Error> {
    let has_ids = lines[0].words.len() == 2 && lines[0].begins_with_id();
    let (mut listing, mut placeholders) = (Listing::<S>::new(Vec::new()), 0);
    let is_oblate =
        !has_ids && lines[0].words[1..].iter().any(|word| number::<f64>(word, 0, "").is_ok_and(|term| term != 0.0));
    listing.warnings.extend(is_oblate.then(|| {
        "the numbers beside the Sun's mass, its J2 and J4, are left out; --force oblateness can add them".into()
    }));
    while let [mass, rest @ ..] = lines {
        let rest =
            if has_ids && rest.first().is_some_and(|radius| radius.words.len() == 1) { &rest[1..] } else { rest };
        let [position, velocity, rest @ ..] = rest else {
            return Err(refuse_line(
                mass.number,
                "a position and a velocity must follow this mass; the file may be cut short",
            ));
        };
        let gm = number::<S>(mass.words.get(usize::from(has_ids)).unwrap_or(&""), mass.number, "the mass")?;
        let count = listing.entries.len() + placeholders;
        let name = if count == 0 { "Sun".into() } else { format!("body{}", count + 1) };
        let listed = Listed::new(&name, gm, mass.number, Origin::Frame, state(position, velocity)?);
        let place =
            |listed: &Listed<S>| if let Place::State([position, _]) = listed.place { Some(position) } else { None };
        if gm == S::zero() && listing.entries.last().is_some_and(|last| place(last) == place(&listed)) {
            placeholders += 1;
        } else {
            listing.entries.push(listed);
        }
        lines = rest;
    }
    listing
        .remarks
        .extend((placeholders > 0).then(|| {
            format!("{placeholders} bodies without mass only repeat the place of the last, and are left out")
        }));
    let sun = listing.entries[0].body.gm.to_f64();
    listing.units = SUNS.iter().find(|(gm, _)| (sun / gm - 1.0).abs() < LIKE).map(|&(_, units)| units);
    listing.units_in_words = match listing.units {
        Some(units) => {
            format!("{} (assumed: the file names none, and its first mass is the Sun's in those)", units.in_words())
        }
        None => "those of the file, with G = 1".into(),
    };
    let found = listing.entries.len() + placeholders;
    if !counts.contains(&found) && counts.iter().fold(0, |sum: usize, &count| sum.saturating_add(count)) != found {
        return Err(refuse_line(1, format!("it counts {} bodies, but {found} follow", counts[0])));
    }
    Ok(listing)
}

fn particles<S: Scalar>(lines: &[Line], count: usize, reading: &Reading) -> Result<Listing<S>, Error> {
    let (first, each) = (usize::from(lines[0].words.len() == 1), lines.len() / count.max(1));
    if !reading.is_added {
        return Err(Error::invalid(
            "the file",
            "it has Swift's test particles, and no units; give its pl.in, and this with --add",
        ));
    } else if each < first + 2 || each * count != lines.len() {
        return Err(refuse_line(
            1,
            format!(
                "it counts {count} particles, which the {} lines after it cannot be; the file may be cut short",
                lines.len()
            ),
        ));
    }
    let (mut listing, mut inactive) = (Listing { units: None, ..Listing::<S>::new(Vec::new()) }, 0);
    for (n, lines) in lines.chunks(each).enumerate() {
        if lines.get(first + 2).is_some_and(|status| status.words[0] == "1") {
            inactive += 1;
        } else {
            listing.entries.push(Listed::new(
                &format!("particle{}", n + 1),
                S::zero(),
                lines[0].number,
                Origin::Center,
                state(&lines[first], &lines[first + 1])?,
            ));
        }
    }
    listing.remarks.push("Swift names no units, so they are taken to be those of the run".into());
    listing
        .remarks
        .extend((inactive > 0).then(|| format!("{inactive} particles are marked as inactive, and are left out")));
    Ok(listing)
}

pub(super) fn read<S: Scalar>(text: &str, reading: &Reading) -> Result<Listing<S>, Error> {
    let all: Vec<Line> = lines(text).collect();
    let (counts, rest) = (all[0].words.iter().filter_map(|word| word.parse().ok()).collect::<Vec<usize>>(), &all[1..]);
    let is_zero = |line: &Line| {
        line.words.len() == 3 && line.words.iter().all(|word| number::<f64>(word, 0, "").is_ok_and(|x| x == 0.0))
    };
    let has_sun_at_origin = rest.get(1).is_some_and(is_zero);
    let is_id = rest[0].words.len() == 1 && rest[0].begins_with_id();
    if !has_sun_at_origin
        && (is_id
            || (rest[0].words.len() == 3 && rest.len() != counts[0].saturating_mul(3))
            || rest.get(2).is_none_or(|line| line.words.len() != 3))
    {
        return Ok(particles(rest, counts[0], reading)?.counted());
    }
    let mut listing = planets(rest, &counts)?;
    if reading.is_added && has_sun_at_origin {
        listing.entries.remove(0);
        listing.entries.iter_mut().for_each(|listed| listed.origin = Origin::Center);
        listing.remarks.push("its Sun is taken to be the problem's central body".into());
    }
    Ok(listing.counted())
}
