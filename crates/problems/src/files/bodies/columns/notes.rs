//! What a file leaves open, and what in it looks like a slip.

use fparith::Scalar;

use super::headings::{Column, stem};
use super::{Reader, WITH_UNITS};
use crate::files::{Listing, Place};
use crate::sky::PROPERTIES;
use crate::units::ANGLE;

/// Elements whose letters also stand for other things.
const LETTERS: [(Column, &str); 3] = [
    (Column::Passage, "the time of pericentre"),
    (Column::MeanLongitude, "the mean longitude"),
    (Column::Period, "the period"),
];

impl<S: Scalar> Reader<'_, S> {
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

    pub(super) fn add_notes(&self, text: &str, listing: &mut Listing<S>) {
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
        let is_ignored = |name: &str| self.ignored_headings().any(|heading| heading.to_lowercase().starts_with(name));
        let unread = PROPERTIES.iter().find(|known| known.name != "radius" && is_ignored(known.name));
        let force = unread.map_or(String::new(), |known| format!("; --force {} reads its own", known.force));
        listing.remarks.extend((!self.ignored.is_empty()).then(|| {
            format!("these columns are not used: {}{force}", self.ignored_headings().collect::<Vec<_>>().join(", "))
        }));
        listing.remarks.extend(
            (!lacking.is_empty()).then(|| format!("the file does not give {}, and 0 is taken", lacking.join(", "))),
        );
        for (column, meaning) in LETTERS {
            let letter = self.columns.get(&column).map(|located| stem(&located.heading)).filter(|name| name.len() == 1);
            listing.remarks.extend(letter.map(|letter| format!("the column `{letter}` is read as {meaning}")));
        }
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
