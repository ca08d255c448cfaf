//! What the headings of a bodies file mean.

use crate::Unit;
use crate::sky::{PROPERTIES, Request};
use crate::units::{ANGLE, Dimension, LENGTH, MASS, NUMBER, SPEED, STRENGTH, TIME};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Column {
    Name,
    Gm,
    Mass,
    /// Along an axis.
    Position(usize),
    Velocity(usize),
    Axis,
    Pericenter,
    Apocenter,
    Period,
    Eccentricity,
    Inclination,
    Node,
    Argument,
    /// The node plus the argument; and that plus the mean anomaly, or the true one.
    PericenterLongitude,
    MeanLongitude,
    TrueLongitude,
    MeanAnomaly,
    TrueAnomaly,
    Passage,
    Epoch,
    Primary,
    /// By its place in [`properties`].
    Property(usize),
}

/// Each column: what it measures; its names in the first release, of which messages use the first; and its later names.
const COLUMNS: [(Column, Dimension, &str, &str); 25] = [
    (Column::Name, NUMBER, "name body object", "planet"),
    (Column::Gm, STRENGTH, "gm mu", ""),
    (Column::Mass, MASS, "mass m", ""),
    (Column::Position(0), LENGTH, "x", "xposition positionx xpos posx rx x0"),
    (Column::Position(1), LENGTH, "y", "yposition positiony ypos posy ry y0"),
    (Column::Position(2), LENGTH, "z", "zposition positionz zpos posz rz z0"),
    (Column::Velocity(0), SPEED, "vx", "xvelocity velocityx xvel velx xdot vx0"),
    (Column::Velocity(1), SPEED, "vy", "yvelocity velocityy yvel vely ydot vy0"),
    (Column::Velocity(2), SPEED, "vz", "zvelocity velocityz zvel velz zdot vz0"),
    (Column::Axis, LENGTH, "a semimajoraxis", "semimajor sma"),
    (Column::Pericenter, LENGTH, "q", "qr periheliondistance pericenterdistance periapsisdistance"),
    (Column::Apocenter, LENGTH, "", "apocenter ad aphelion apheliondistance apoapsis"),
    (Column::Period, TIME, "", "period orbitalperiod p per pr"),
    (Column::Eccentricity, NUMBER, "e ecc eccentricity", "ec"),
    (Column::Inclination, ANGLE, "i inc incl inclination", "in orbitalinclination"),
    (Column::Node, ANGLE, "node raan om", "ascendingnode longnode longitudeascendingnode longitudeofascendingnode lan"),
    (
        Column::Argument,
        ANGLE,
        "peri argp w",
        "argperi argumentperiapsis argumentofperiapsis argumentofperihelion argumentofpericenter aop",
    ),
    (
        Column::PericenterLongitude,
        ANGLE,
        "",
        "pomega varpi longperi longitudeperiapsis longitudeofperiapsis longitudeperihelion longitudeofperihelion",
    ),
    (Column::MeanLongitude, ANGLE, "", "meanlongitude l"),
    (Column::TrueLongitude, ANGLE, "", "truelongitude theta"),
    (Column::MeanAnomaly, ANGLE, "meananomaly ma", ""),
    (Column::TrueAnomaly, ANGLE, "trueanomaly ta f nu", ""),
    (Column::Passage, TIME, "", "tp tperi"),
    (Column::Epoch, NUMBER, "", "epoch epochjd jdtdb"),
    (Column::Primary, NUMBER, "", "primary"),
];

/// Parts of headings that point to an element.
const HINTS: [(&str, &[Column]); 9] = [
    ("ecc", &[Column::Eccentricity]),
    ("inc", &[Column::Inclination]),
    ("node", &[Column::Node]),
    ("asc", &[Column::Node]),
    ("arg", &[Column::Argument, Column::PericenterLongitude]),
    ("peri", &[Column::Argument, Column::PericenterLongitude]),
    ("anom", &Column::PHASES),
    ("phase", &Column::PHASES),
    ("long", &Column::PHASES),
];
/// Hints that are as short as this also stand inside other words, such as `charge`.
const SHORT_HINT: usize = 3;

impl Column {
    pub const SIZES: [Self; 3] = [Self::Axis, Self::Pericenter, Self::Period];
    /// In the order in which they count.
    pub const PHASES: [Self; 5] =
        [Self::TrueAnomaly, Self::MeanAnomaly, Self::MeanLongitude, Self::TrueLongitude, Self::Passage];

    pub fn name(self) -> &'static str {
        let names = COLUMNS.iter().find(|column| column.0 == self).map_or(["", ""], |column| [column.2, column.3]);
        names.iter().flat_map(|names| names.split_whitespace()).next().unwrap_or("")
    }

    pub fn is_element(self) -> bool {
        (Self::Axis..=Self::Passage).contains(&self)
    }

    /// Those of which a heading that is not known may be one.
    pub fn hinted_by(heading: &str) -> Option<&'static [Self]> {
        let lower = heading.to_ascii_lowercase().replace("period", "______");
        let begins_a_word =
            |at: usize| !lower[..at].ends_with(char::is_alphabetic) || heading[at..].starts_with(char::is_uppercase);
        let has = |hint: &str| lower.match_indices(hint).any(|(at, _)| hint.len() > SHORT_HINT || begins_a_word(at));
        HINTS.iter().find(|(hint, _)| has(hint)).map(|&(_, columns)| columns)
    }
}

/// The properties of the bodies that are read, with what they measure.
pub(super) fn properties(request: &Request) -> Vec<(&str, Dimension)> {
    let known = PROPERTIES.iter().filter(|known| request.reads(known.name)).map(|known| (known.name, known.dimension));
    let own = request.own_properties.iter().filter(|own| PROPERTIES.iter().all(|known| known.name != *own));
    known.chain(own.map(|own| (own.as_str(), NUMBER))).collect()
}

pub(super) struct Meaning<'a> {
    pub column: Column,
    pub dimension: Dimension,
    /// In its brackets, or after its underscore.
    pub unit: Option<&'a str>,
    /// Whether the first release knew it by this name. A later one never makes a file ambiguous that was not.
    pub is_old: bool,
}

/// A heading without its unit in brackets.
pub(super) fn stem(heading: &str) -> &str {
    heading.split(['[', '(']).next().unwrap_or("").trim()
}

fn plain(name: &str) -> String {
    name.to_lowercase().chars().filter(|c| !" _-".contains(*c)).collect()
}

fn by_name(name: &str, request: &Request) -> Option<Meaning<'static>> {
    let (name, is_new) = (plain(name), !request.is_of_first_release);
    let meaning = |column, dimension, is_old| Meaning { column, dimension, unit: None, is_old };
    let old = COLUMNS.iter().find(|column| column.2.split_whitespace().any(|known| known == name));
    let new = || {
        COLUMNS.iter().find(|column| is_new && column.3.split_whitespace().any(|known| known == name.replace('.', "")))
    };
    let property = || {
        let all = properties(request);
        let place = all.iter().position(|(known, _)| plain(known) == name || (*known == "radius" && name == "r"))?;
        Some(meaning(Column::Property(place), all[place].1, true))
    };
    let of = |column: &(Column, Dimension, &str, &str), is_old| meaning(column.0, column.1, is_old);
    old.map(|column| of(column, true)).or_else(property).or_else(|| new().map(|column| of(column, false)))
}

pub(super) fn recognize<'a>(heading: &'a str, request: &Request) -> Option<Meaning<'a>> {
    let with_unit = |name: &str, unit: &'a str| Some(Meaning { unit: Some(unit), ..by_name(name, request)? });
    match heading.split_once(['[', '(']) {
        Some((name, unit)) => with_unit(name, unit.trim_end_matches([']', ')'])),
        None => by_name(heading, request).or_else(|| {
            let splits = heading.match_indices('_').map(|(at, _)| (&heading[..at], &heading[at + 1..]));
            let mut splits = splits.take(if request.is_of_first_release { 1 } else { 4 });
            splits.find_map(|(name, unit)| Unit::parse(unit).ok().and_then(|_| with_unit(name, unit)))
        }),
    }
}

/// Where letter case matters: `M` beside another column of masses is the mean anomaly, `Omega` beside the pericentre's
/// angle is the node, `Q` beside `q` is the apocentre, and `T` among elements is the time of pericentre.
pub(super) fn disambiguate(headings: &[String], request: &Request, needs_masses: bool) -> Vec<String> {
    let stems: Vec<String> = headings.iter().map(|heading| stem(heading).into()).collect();
    let has = |names: &[&str]| stems.iter().any(|stem| names.contains(&stem.as_str()));
    let is_new = !request.is_of_first_release;
    let is_mass = |stem: &String| {
        let is_named = ["gm", "mass", "mu"].contains(&stem.to_lowercase().as_str()) || stem == "m";
        is_named
            || (is_new
                && stem != "M"
                && recognize(stem, request).is_some_and(|meaning| [Column::Gm, Column::Mass].contains(&meaning.column)))
    };
    let has_anomaly = stems.iter().any(is_mass) || (!needs_masses && has(&["e"]));
    let both_omegas = has(&["Omega"]) && has(&["omega"]);
    let has_node = is_new && has(&["node", "raan"]);
    let rename = |(heading, stem): (&String, &String)| match stem.as_str() {
        "M" if has_anomaly => heading.replacen('M', "ma", 1),
        "Omega" if both_omegas || (is_new && !has_node && has(&["pomega", "varpi", "w", "peri"])) => {
            heading.replacen("Omega", "node", 1)
        }
        "omega" if both_omegas || (has_node && !has(&["w", "peri", "argp"])) => heading.replacen("omega", "peri", 1),
        "Q" if is_new && has(&["q"]) => heading.replacen('Q', "apocenter", 1),
        "T" if is_new && has(&["e"]) && has(&["a", "q", "P"]) && !has(&["M", "f", "l", "ma", "theta"]) => {
            heading.replacen('T', "tp", 1)
        }
        _ => heading.clone(),
    };
    headings.iter().zip(&stems).map(rename).collect()
}
