//! Files of bodies, recognised by their content. Their formats are in `docs/files.md`.

mod columns;
mod exoplanets;
mod horizons;
mod listing;
mod mercury;
mod mpc;
mod selection;
mod small_bodies;
mod swift;

use fparith::Scalar;

use crate::settings::Parameters;
use crate::sky::{self, Base};
use crate::units::{LENGTH, TIME};
use crate::{Error, Problem, Settings};
pub(crate) use columns::read as read_columns;
pub(crate) use listing::{Listed, Listing, Origin, Place, Reading, Units};
pub(crate) use mpc::read_selected;
pub(crate) use selection::{Selection, is_called};

const PARAMETERS: [(&str, &str); 11] = [
    ("G", ""),
    ("length", ""),
    ("time", ""),
    ("mass", ""),
    ("frame", "file"),
    ("coordinates", "jacobi"),
    ("angles", ""),
    ("elements", ""),
    ("axes", ""),
    ("epoch", ""),
    ("central_mass", ""),
];

#[derive(Clone, Copy)]
enum Format {
    Horizons,
    Mercury,
    MinorPlanetCenter,
    Exoplanets,
    SmallBodies,
    Swift,
}

fn format(text: &str) -> Option<Format> {
    type Test = fn(&str) -> bool;
    let tests: [(Test, Format); 6] = [
        (mercury::recognizes, Format::Mercury),
        (mpc::recognizes, Format::MinorPlanetCenter),
        (swift::recognizes, Format::Swift),
        (horizons::recognizes, Format::Horizons),
        (exoplanets::recognizes, Format::Exoplanets),
        (small_bodies::recognizes, Format::SmallBodies),
    ];
    tests.into_iter().find(|(recognizes, _)| recognizes(text)).map(|(_, format)| format)
}

/// Whether the text is in the format of one of astronomy's own sources or programs.
pub fn is_astronomical(text: &str) -> bool {
    format(text).is_some()
}

pub(crate) fn read_listing<S: Scalar>(text: &str, reading: &Reading) -> Result<Listing<S>, Error> {
    let Some(format) = format(text).filter(|_| !reading.request().is_of_first_release) else {
        return read_columns(text, reading);
    };
    let mut listing = match format {
        Format::Horizons => horizons::read(text, reading),
        Format::Mercury => mercury::read(text, reading),
        Format::MinorPlanetCenter => mpc::read(text, reading),
        Format::Exoplanets => exoplanets::read(text, reading),
        Format::SmallBodies => small_bodies::read(text, reading),
        Format::Swift => swift::read(text, reading),
    }?;
    let (length, time) = (reading.parameters.unit("length", LENGTH)?, reading.parameters.unit("time", TIME)?);
    if let Some(name) =
        ["G", "mass"].into_iter().find(|name| !reading.is_added && !reading.parameters.text(name).is_empty())
    {
        return Err(Error::invalid(
            format!("the parameter {name}"),
            "this file's format settles its masses; leave it out",
        ));
    } else if !reading.is_added && length.or(time).is_some() {
        let own = listing.units.unwrap_or(Units::ASTRONOMICAL);
        let asked = Units { length: length.unwrap_or(own.length), time: time.unwrap_or(own.time) };
        // Swift's are only guessed, so these name them; all others are converted.
        listing.units = if matches!(format, Format::Swift) { Some(asked) } else { listing.units };
        listing.convert(Some(asked))?;
        listing.units_in_words = asked.in_words();
    }
    Ok(listing)
}

impl<S: Scalar> Problem<S> {
    /// The problem in a bodies file, starting at t = 0. Astronomers' own formats are recognised too.
    ///
    /// The parameters are `G`; the units `length`, `time` and `mass`; `frame` (`file` or `barycentric`);
    /// `coordinates` (`jacobi` or `heliocentric`) for methods that follow Kepler orbits; and the others of the manual.
    ///
    /// ```
    /// use problems::{Problem, Settings};
    /// let text = "name; mass [msun]; a; e\nSun; 1\nComet; 0; 17,8; 0,967";
    /// let comet = Problem::<f64>::from_bodies(text, &Settings::new())?;
    /// assert!((comet.y0[3] - 17.8 * 0.033).abs() < 1e-12);
    /// # Ok::<(), problems::Error>(())
    /// ```
    ///
    /// # Errors
    /// The text is no bodies file or is ambiguous, a parameter is wrong, or two bodies coincide.
    pub fn from_bodies(text: &str, settings: &Settings) -> Result<Self, Error> {
        Self::from_bodies_with_files(text, &mut settings.clone())
    }

    /// The same. The `settings` keep the files that are added.
    #[doc(hidden)]
    #[inline(never)]
    pub fn from_bodies_with_files(text: &str, settings: &mut Settings) -> Result<Self, Error> {
        let mut parameters = Parameters::of_bodies(settings, &PARAMETERS, &[])?;
        let request = &parameters.request;
        let (selection, near) =
            (Selection::new(&request.select), request.from.as_deref().and_then(|date| sky::julian_date(date).ok()));
        let listing =
            read_listing(text, &Reading { selection: Some(&selection), near, ..Reading::of_source(&parameters) })?;
        let base = Base::of_file(Listing { selection: Some(selection), ..listing }, &parameters)?;
        sky::problem(base, &mut parameters)
    }
}
