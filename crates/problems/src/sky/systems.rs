//! The solar systems of the catalogue.

use fparith::Scalar;

use super::date::J2000;
use super::known::DE440;
use super::{Axes, Base, Id, problem};
use crate::files::{Listed, Reading, read_columns};
use crate::settings::Parameters;
use crate::{Error, Problem, Settings, Unit};

pub(crate) const FORCES_OF_THE_EPHEMERIS: [&str; 3] = ["eih", "oblateness", "lunar"];
/// The Sun, the planets, the Moon and Pluto.
const MAJOR_BODIES: usize = 11;

/// Lengths are in km and angles in degrees, but `lunar` is in au². The Sun's and the Earth's are those of DE440, with
/// the Earth's pole held on the z axis. The Moon's is `(J2/2 + 3 C22) R²`, for a body that faces the Earth. That of the
/// two together is from Quinn, Tremaine and Duncan, "A three million year integration of the Earth's orbit".
const FIGURES: [(Id, &str, &str); 10] = [
    (Id::SUN, "j2", "2.1961391516529825e-7"),
    (Id::SUN, "r_eq", "696000"),
    (Id::SUN, "pole_ra", "286.13"),
    (Id::SUN, "pole_dec", "63.87"),
    (Id::EARTH, "j2", "1.08262539e-3"),
    (Id::EARTH, "r_eq", "6378.1366"),
    (Id::EARTH, "pole_ra", "0"),
    (Id::EARTH, "pole_dec", "90"),
    (Id::MOON, "lunar", "2.27767508e-14"),
    (Id::EARTH_AND_MOON, "lunar", "1.876923218e-8"),
];

fn add_figure<S: Scalar>(listed: &mut Listed<S>, parameters: &Parameters) -> Result<(), Error> {
    let id = Id::of_name(&listed.body.name);
    for (_, property, text) in
        FIGURES.iter().filter(|figure| Some(figure.0) == id && parameters.request.reads(figure.1))
    {
        let value = crate::settings::numbers::<S>(text)?[0];
        let value = match *property {
            "r_eq" => Unit::KM.convert(value, Unit::AU)?,
            "pole_ra" | "pole_dec" => Unit::DEGREE.convert(value, Unit::RADIAN)?,
            _ => value,
        };
        listed.body.set(property, value);
    }
    if parameters.request.has_collisions
        && let Some(radius) = id.and_then(Id::radius)
    {
        listed.body.set("radius", Unit::KM.convert(S::of(radius), Unit::AU)?);
    }
    listed.body.primary = (id == Some(Id::MOON)).then(|| "Earth".into());
    Ok(())
}

/// `None` for another name than theirs.
pub(crate) fn solar_system<S: Scalar>(name: &str, parameters: &mut Parameters) -> Result<Option<Problem<S>>, Error> {
    let is_ephemeris = name == "ephemeris";
    let (text, epoch, days) = match name {
        "solar-system" => (include_str!("../../data/de405_1969.csv"), 2_440_400.5, 365_250.0),
        "outer-solar-system" => (include_str!("../../data/outer_solar_system.csv"), 2_449_600.5, 1e7),
        "ephemeris" => (DE440, J2000, 10_957.5),
        _ => return Ok(None),
    };
    let mut plain = Settings::new().with("length", "au").with("time", "d");
    let mut listing = read_columns::<S>(text, &Reading::of_source(&Parameters::unchecked(&mut plain, &[])))?;
    if is_ephemeris {
        listing.entries.truncate(MAJOR_BODIES + parameters.choice("asteroids", &[("0", 0), ("3", 3), ("16", 16)])?);
        listing.remarks.push(
            "the digits and errors below are those of the integration; the model itself drifts from DE440 by up to \
             some km in 30 years, and by 80 km for the outer planets"
                .into(),
        );
    }
    for listed in &mut listing.entries {
        (listed.epoch, listed.axes) = (Some(fparith::Real::of(epoch)), Some(Axes::Equatorial));
        add_figure(listed, parameters)?;
    }
    let base = Base { listing, has_barycentric_origin: name != "outer-solar-system", shows_dates: is_ephemeris };
    Ok(Some(problem(base, parameters)?.until(S::of(days))))
}
