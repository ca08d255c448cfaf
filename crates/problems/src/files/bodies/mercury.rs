//! The files `big.in` and `small.in` of Chambers's Mercury6.

use fparith::{Real, Scalar};

use super::listing::{Listed, Listing, Orbit, Origin, Phase, Place, Reading, Size, from_km, gaussian_gm, radians};
use crate::Error;
use crate::files::number::{number, refuse_line};
use crate::units::LENGTH;

/// Three of the nine numbers of a body are its spin.
const NUMBERS: usize = 9;
/// The Sun's mass in grams over 10¹⁵, as Mercury6 has it: a volume in km³ for a density of 1.
const SOLAR_VOLUME: f64 = 1.9891e18;

pub(super) fn recognizes(text: &str) -> bool {
    text.trim_start().starts_with(")O+_0")
}

#[derive(Clone, Copy)]
enum Style {
    Cartesian,
    Asteroidal,
    Cometary,
}

/// A line that counts, with its number.
type Line<'a> = (usize, &'a str);

fn last_word(line: &str) -> &str {
    line.split([' ', '\t', '=']).rfind(|word| !word.is_empty()).unwrap_or("")
}

fn place<S: Scalar>(style: Style, numbers: &[S::Wide]) -> Place<S> {
    let n: Vec<S> = numbers.iter().map(|&number| S::of(number)).collect();
    let (size, phase) = match style {
        Style::Cartesian => return Place::State([[n[0], n[1], n[2]], [n[3], n[4], n[5]]]),
        Style::Asteroidal => (Size::Axis(n[0]), Phase::Mean(radians(n[5]))),
        Style::Cometary => (Size::Pericenter(n[0]), Phase::Passage(numbers[5])),
    };
    // The argument of pericentre comes before the node.
    Place::Orbit(Orbit { size, eccentricity: n[1], angles: [n[2], n[4], n[3]].map(radians), phase, mu: None })
}

/// One body, from its first line and as many more as its numbers take. It also says whether it has terms of a comet.
fn body<'a, S: Scalar>(
    (line, text): Line,
    rest: &mut impl Iterator<Item = Line<'a>>,
    style: Style,
    reading: &Reading,
) -> Result<(Listed<S>, bool), Error> {
    let mut words = text.split([' ', '\t', '=']).filter(|word| !word.is_empty());
    let (name, mut numbers) = (words.next().unwrap_or(""), Vec::new());
    while numbers.len() < NUMBERS {
        let (line, text) = rest.next().ok_or_else(|| {
            refuse_line(line, format!("{name} has {} numbers; it needs six, and three of spin", numbers.len()))
        })?;
        for word in text.split([' ', '\t', ',']).filter(|word| !word.is_empty()) {
            numbers.push(number::<S::Wide>(
                word,
                line,
                &format!("number {} of the nine of {name}", numbers.len() + 1),
            )?);
        }
    }
    let (mut listed, mut density, mut outgasses) =
        (Listed::new(name, S::zero(), line, Origin::Center, place(style, &numbers)), S::Wide::one(), false);
    let mut mass = S::Wide::zero();
    while let Some(key) = words.next().map(str::to_lowercase) {
        let value = number::<S::Wide>(words.next().unwrap_or(""), line, &format!("`{key}`"))?;
        match key.as_str() {
            "m" | "mass" => mass = value,
            "d" => density = value,
            "r" => {}
            "ep" | "epoch" => listed.epoch = Some(value),
            "a1" | "a2" | "a3" if reading.request().reads(&key) => listed.body.set(&key, S::of(value)),
            "a1" | "a2" | "a3" | "b" => outgasses |= value != Real::zero(),
            _ => return Err(refuse_line(line, format!("`{key}` is none of m, r, d, a1, a2, a3 and ep"))),
        }
    }
    listed.body.gm = S::of(mass * gaussian_gm::<S::Wide>());
    if reading.request().has_collisions && mass > Real::zero() {
        let radius = (mass * SOLAR_VOLUME * 0.75 / (S::Wide::pi() * density)).powf(Real::ratio(1, 3));
        listed.body.set("radius", S::of(from_km(radius, LENGTH)));
    }
    Ok((listed, outgasses))
}

pub(super) fn read<S: Scalar>(text: &str, reading: &Reading) -> Result<Listing<S>, Error> {
    let counts = |(_, line): &Line| !line.trim().is_empty() && !line.trim_start().starts_with(')');
    let mut lines = (1..).zip(text.lines()).filter(counts).peekable();
    let (line, first) = lines.next().unwrap_or((1, ""));
    let style = match last_word(first).to_lowercase().get(..3) {
        Some("car") => Style::Cartesian,
        Some("ast") => Style::Asteroidal,
        Some("com") => Style::Cometary,
        _ => return Err(refuse_line(line, "it must end in the style: Cartesian, Asteroidal or Cometary")),
    };
    let is_big = text.trim_start().lines().next().is_some_and(|title| title.to_lowercase().contains("big"));
    let epoch = lines.next_if(|(_, text)| is_big || text.trim_start().to_lowercase().starts_with("epoch"));
    let epoch = epoch.map(|(line, text)| number::<S::Wide>(last_word(text), line, "the epoch")).transpose()?;
    let (mut entries, mut outgassing) = (Vec::new(), 0);
    while let Some(line) = lines.next() {
        let (listed, outgasses) = body::<S>(line, &mut lines, style, reading)?;
        entries.push(Listed { epoch: listed.epoch.or(epoch), ..listed });
        outgassing += usize::from(outgasses);
    }
    let has_heavy_small_ones = epoch.is_none() && entries.iter().filter(|listed| listed.body.has_mass()).count() > 1;
    let mut listing = Listing { central_gm: Some(gaussian_gm()), ..Listing::new(entries) };
    let is_assumed = !reading.is_added && reading.parameters.text("central_mass").is_empty();
    listing.remarks.extend(
        is_assumed
            .then(|| "the central mass is in param.in, and is taken as 1; --set central_mass gives another".into()),
    );
    listing.remarks.extend(
        has_heavy_small_ones.then(|| "small bodies with mass pull on each other here, unlike in Mercury6".into()),
    );
    listing.warnings.extend((outgassing > 0).then(|| {
        format!(
            "the forces beside gravity on {outgassing} of the bodies are left out; --force comet adds a1, a2 and a3"
        )
    }));
    Ok(listing.counted())
}
