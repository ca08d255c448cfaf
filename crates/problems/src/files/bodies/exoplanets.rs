//! Tables of NASA's Exoplanet Archive. A row is a planet, and most of an orbit is mostly unknown.

use fparith::{Real, Scalar};
use methods::insight::none_of_that_name;

use super::listing::{Listed, Listing, Orbit, Origin, Phase, Place, Reading, Size, from_km, gaussian_gm, radians};
use crate::files::row::Row;
use crate::units::LENGTH;
use crate::{Body, Elements, Error, Sheet};

const HOSTS: [&str; 2] = ["hostname", "pl_hostname"];
/// Columns of masses, with the Sun's in hundredths of their unit.
const MASSES: [(&str, f64); 6] = [
    ("pl_bmasse", EARTHS),
    ("pl_masse", EARTHS),
    ("pl_bmassj", JUPITERS),
    ("pl_massj", JUPITERS),
    ("pl_msinie", EARTHS),
    ("pl_msinij", JUPITERS),
];
const EARTHS: f64 = 33_294_605.0;
const JUPITERS: f64 = 104_757.0;
/// Columns of radii, with their units in km.
const RADII: [(&str, f64); 2] = [("pl_rade", 6378.1), ("pl_radj", 71_492.0)];
const SOLAR_RADIUS: f64 = 695_700.0;

fn is_heading(cells: &[String]) -> bool {
    let has = |names: &[&str]| cells.iter().any(|cell| names.contains(&cell.as_str()));
    has(&HOSTS) && has(&["pl_orbper", "pl_orbsmax"])
}

pub(super) fn recognizes(text: &str) -> bool {
    Sheet::has_heading(text, is_heading)
}

/// The first of some columns that is filled, with what stands beside its name.
fn first_of<S: Scalar>(row: Row, columns: &[(&str, f64)]) -> Result<Option<(S, f64)>, Error> {
    let found = columns.iter().find(|(name, _)| row.find(&[name]).is_some());
    found.map_or(Ok(None), |&(name, unit)| Ok(row.number(&[name])?.map(|value| (value, unit))))
}

fn name_of(row: Row) -> String {
    match (row.text(&["pl_name"]), row.text(&["pl_letter"])) {
        ("", "") => format!("planet{}", row.index + 1),
        ("", letter) => format!("{} {letter}", row.text(&HOSTS)),
        (name, _) => name.into(),
    }
}

/// The rows of the one system that is wanted, with one for each planet.
fn system<'a>(sheet: &'a Sheet, reading: &Reading, remarks: &mut Vec<String>) -> Result<Vec<Row<'a>>, Error> {
    let host = |row: Row<'a>| row.text(&HOSTS);
    let mut rows: Vec<Row> = Row::all(sheet).filter(|row| row.text(&["default_flag"]) != "0").collect();
    let mut hosts: Vec<&str> = rows.iter().map(|&row| host(row)).collect();
    hosts.sort_unstable();
    hosts.dedup();
    rows.retain(|&row| reading.selects(&[host(row)]));
    match (rows.first(), reading.request().select.first()) {
        (Some(&first), _) if rows.iter().all(|&row| host(row) == host(first)) => {}
        (None, Some(name)) => {
            return Err(Error::invalid(format!("--select {name}"), none_of_that_name(name, hosts)));
        }
        _ => {
            let problem = format!(
                "it has {} systems; pick one by its star, as with --select '{}'",
                hosts.len(),
                hosts.first().unwrap_or(&"")
            );
            return Err(Error::invalid("the file", problem));
        }
    }
    let (all, mut names) = (rows.len(), std::collections::BTreeSet::new());
    rows.retain(|&row| names.insert(name_of(row)));
    remarks.extend(
        (rows.len() < all).then(|| "a planet has several rows and no `default_flag`; its first is taken".into()),
    );
    Ok(rows)
}

/// What is not known of it is added to `gaps`.
fn planet<S: Scalar>(row: Row, star: S, gaps: &mut Gaps) -> Result<Listed<S>, Error> {
    let name = name_of(row);
    let known = |value: Option<S>, gap: &mut Vec<String>| {
        gap.extend(value.is_none().then(|| name.clone()));
        value.unwrap_or(S::zero())
    };
    let mass = first_of::<S>(row, &MASSES)?.map(|(mass, sun)| mass * 100.0 / sun);
    let gm = known(mass, &mut gaps.masses) * gaussian_gm::<S>();
    let is_least = row.text(&["pl_bmassprov"]).to_lowercase().starts_with("msini");
    gaps.least_masses.extend(is_least.then(|| name.clone()));
    let eccentricity = known(row.number(&["pl_orbeccen"])?, &mut gaps.eccentricities);
    let size = row.number(&["pl_orbper"])?.map(Size::Period).or(row.number(&["pl_orbsmax"])?.map(Size::Axis));
    let size = size.ok_or_else(|| {
        row.refuse(format!("{name} has neither a period nor an axis; give it one, or remove the row"))
    })?;
    let argument = row.number::<S>(&["pl_orblper"])?.map(radians);
    let mut orbit = Orbit {
        size,
        eccentricity,
        angles: [S::zero(), S::zero(), argument.unwrap_or(S::zero())],
        phase: Phase::Mean(S::zero()),
        mu: None,
    };
    match (row.number::<S::Wide>(&["pl_tranmid"])?, row.number::<S::Wide>(&["pl_orbtper"])?) {
        // In transit, the anomaly and the argument add up to a right angle.
        (Some(transit), _) if eccentricity < S::one() => {
            let anomaly =
                Elements::new(S::one(), eccentricity, [S::zero(); 3], S::pi() * 0.5 - orbit.angles[2])?.mean_anomaly();
            let period = match size {
                Size::Period(period) => period,
                Size::Axis(a) | Size::Pericenter(a) => S::pi() * 2.0 * (a.powi(3) / (star + gm)).sqrt(),
            };
            orbit.phase = Phase::Passage(transit - S::Wide::of(anomaly / (S::pi() * 2.0) * period));
        }
        (_, Some(passage)) if argument.is_some() => orbit.phase = Phase::Passage(passage),
        _ => gaps.phases.push(name.clone()),
    }
    Ok(Listed::new(&name, gm, row.line(), Origin::First, Place::Orbit(orbit)))
}

/// The planets of which each of these is not known.
#[derive(Default)]
struct Gaps {
    masses: Vec<String>,
    least_masses: Vec<String>,
    eccentricities: Vec<String>,
    phases: Vec<String>,
}

pub(super) fn read<S: Scalar>(text: &str, reading: &Reading) -> Result<Listing<S>, Error> {
    if reading.is_added {
        return Err(Error::invalid(
            "the file",
            "it has systems with stars of their own; run it by itself, without --add",
        ));
    }
    let sheet =
        Sheet::below_heading(text, is_heading).ok_or_else(|| Error::invalid("the file", "it has no heading"))??;
    let (mut listing, mut gaps) = (Listing::new(Vec::new()), Gaps::default());
    let rows = system(&sheet, reading, &mut listing.remarks)?;
    let of_star = |name: &str| rows.iter().find_map(|&row| row.number::<S>(&[name]).transpose()).transpose();
    let host = rows[0].text(&HOSTS);
    let mass = of_star("st_mass")?.ok_or_else(|| {
        Error::invalid(format!("the star {host}"), "it has no `st_mass`; export that column, or fill it in")
    })?;
    let mut star = Body::new(host, mass * gaussian_gm::<S>(), [S::zero(); 3], [S::zero(); 3]);
    let has_radii = reading.request().has_collisions;
    of_star("st_rad")?
        .filter(|_| has_radii)
        .into_iter()
        .for_each(|radius| star.set("radius", from_km(radius * SOLAR_RADIUS, LENGTH)));
    listing.entries.push(Listed::at_rest(star));
    for &row in &rows {
        let mut planet = planet(row, mass * gaussian_gm::<S>(), &mut gaps)?;
        let radius = first_of::<S>(row, &RADII)?.filter(|_| has_radii);
        radius.into_iter().for_each(|(radius, km)| planet.body.set("radius", from_km(radius * km, LENGTH)));
        listing.entries.push(planet);
    }
    let said = |names: &[String], text: &str| (!names.is_empty()).then(|| format!("for {}, {text}", names.join(", ")));
    listing.remarks.push("the archive has no mutual inclinations, so all orbits are put in the x-y plane".into());
    listing.remarks.extend(said(&gaps.least_masses, "the mass is M sin i, which is the least that it can be"));
    listing.warnings.extend(said(&gaps.masses, "no mass is known, and none is taken"));
    listing.warnings.extend(said(&gaps.eccentricities, "no eccentricity is known, and 0 is taken"));
    listing.warnings.extend(said(
        &gaps.phases,
        "no phase is known: the run starts at pericentre, and does not show where the planets are",
    ));
    Ok(listing.counted())
}
