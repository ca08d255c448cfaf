//! Exports of JPL's small-body database. The user has picked the columns.

use fparith::Scalar;

use super::listing::{Listed, Listing, Orbit, Origin, Phase, Place, Reading, Size, from_km, gaussian_gm, radians};
use super::selection::asteroid_number;
use crate::files::row::Row;
use crate::sky::{Axes, Id, MODIFIED, julian_date};
use crate::units::{LENGTH, STRENGTH};
use crate::{Error, Sheet};

const DESIGNATIONS: [&str; 3] = ["full_name", "pdes", "spkid"];
const EPOCHS: [&str; 5] = ["epoch", "epoch_mjd", "epoch.mjd", "epoch_cal", "epoch.cal"];
const PASSAGES: [&str; 3] = ["tp", "tp_cal", "tp.cal"];
/// Beyond this eccentricity, the perihelion and its time have more digits than the axis and the anomaly.
const ECCENTRIC: f64 = 0.9;
/// An export that is not at full precision has no more digits than this.
const FEW_DIGITS: usize = 6;

fn is_heading(cells: &[String]) -> bool {
    let has = |names: &[&str]| cells.iter().any(|cell| names.contains(&cell.as_str()));
    let has_masses =
        cells.iter().any(|cell| ["gm", "m", "mu"].contains(&cell.as_str()) || cell.to_lowercase().starts_with("mass"));
    let is_theirs =
        has(&DESIGNATIONS) || (has(&["om"]) && has(&["w"]) && (has(&EPOCHS) || has(&PASSAGES)) && !has(&["GM"]));
    is_theirs && !has_masses && !has(&["x"]) && has(&["e", "a", "q"])
}

pub(super) fn recognizes(text: &str) -> bool {
    Sheet::has_heading(text, is_heading)
}

/// One body of the export.
struct Entry<'a>(Row<'a>);

impl Entry<'_> {
    fn date<W: Scalar>(&self, names: &[&'static str]) -> Result<Option<W>, Error> {
        let Some((column, name)) = self.0.find(names) else { return Ok(None) };
        let Row { sheet, index } = self.0;
        if !name.ends_with("cal") {
            let day: W = sheet.number(index, column)?;
            return Ok(Some(if name.ends_with("mjd") { day + MODIFIED } else { day }));
        }
        let date = julian_date(sheet.cell(index, column));
        date.map(Some).map_err(|_| sheet.refuse(index, column, "it is no date".into()))
    }

    fn name(&self) -> String {
        let parts = [self.0.text(&["pdes"]), self.0.text(&["name"])]
            .into_iter()
            .filter(|part| !part.is_empty())
            .collect::<Vec<_>>()
            .join(" ");
        let names = [self.0.text(&["full_name"]).into(), parts, self.0.text(&["spkid"]).into()];
        names.into_iter().find(|name| !name.is_empty()).unwrap_or_else(|| format!("body{}", self.0.index + 1))
    }

    fn id(&self, name: &str) -> Option<Id> {
        let spkid = self.0.text(&["spkid"]);
        let by_name = || asteroid_number(name).filter(|_| name != spkid).map(Id::of_asteroid);
        spkid.parse().ok().and_then(Id::of_asteroid_spk).or_else(by_name)
    }

    /// What it lacks is 0, and is added to `missing`.
    fn orbit<S: Scalar>(&self, mu: S, missing: &mut Vec<&'static str>) -> Result<Orbit<S>, Error> {
        let lacks = |what: &str| self.0.refuse(format!("it has no {what}; export that field too"));
        let eccentricity: S = self.0.number(&["e"])?.ok_or_else(|| lacks("`e`"))?;
        let mut or_zero = |value: Option<S>, name: &'static str| {
            missing.extend((value.is_none() && !missing.contains(&name)).then_some(name));
            radians(value.unwrap_or(S::zero()))
        };
        let mut angle = |names: &[&'static str]| Ok::<_, Error>(or_zero(self.0.number(names)?, names[0]));
        let angles = [angle(&["i", "incl", "inc"])?, angle(&["om", "node"])?, angle(&["w", "peri"])?];
        let (axis, pericenter) = (self.0.number(&["a"])?.map(Size::Axis), self.0.number(&["q"])?.map(Size::Pericenter));
        let (anomaly, is_eccentric) = (self.0.number(&["ma", "M"])?, eccentricity.to_f64() > ECCENTRIC);
        let phase = match self.date(&PASSAGES)? {
            Some(passage) if is_eccentric || anomaly.is_none() => Phase::Passage(passage),
            _ => Phase::Mean(or_zero(anomaly, "ma")),
        };
        let size =
            if is_eccentric { pericenter.or(axis) } else { axis.or(pericenter) }.ok_or_else(|| lacks("`a` or `q`"))?;
        Ok(Orbit { size, eccentricity, angles, phase, mu: Some(mu) })
    }

    fn add_properties<S: Scalar>(&self, listed: &mut Listed<S>, reading: &Reading) -> Result<(), Error> {
        if reading.request().has_collisions
            && let Some(diameter) = self.0.number::<S>(&["diameter"])?
        {
            listed.body.set("radius", from_km(diameter * 0.5, LENGTH));
        }
        for (heading, property) in [("A1", "a1"), ("A2", "a2"), ("A3", "a3")]
            .into_iter()
            .filter(|(_, property)| reading.request().reads(property))
        {
            self.0.number(&[heading])?.into_iter().for_each(|value| listed.body.set(property, value));
        }
        // For asteroids, JPL lets these fall as the square of the distance.
        let is_comet = listed.body.name.contains('/')
            || self.0.text(&["pdes"]).ends_with(['P', 'D'])
                && self.0.text(&["pdes"]).starts_with(char::is_numeric)
                && !self.0.text(&["pdes"]).contains(' ')
            || !self.0.text(&["prefix"]).is_empty();
        if !is_comet && ["a1", "a2", "a3"].iter().any(|property| listed.body.get(property).is_some()) {
            [("aln", 1.0), ("r0", 1.0), ("nm", 2.0), ("nk", 0.0)]
                .into_iter()
                .for_each(|(property, value)| listed.body.set(property, S::of(value)));
        }
        Ok(())
    }
}

pub(super) fn read<S: Scalar>(text: &str, reading: &Reading) -> Result<Listing<S>, Error> {
    let sheet =
        Sheet::below_heading(text, is_heading).ok_or_else(|| Error::invalid("the file", "it has no heading"))??;
    let (mu, mut missing, mut entries, mut digits) = (gaussian_gm(), Vec::new(), Vec::new(), 0);
    for row in Row::all(&sheet) {
        let entry = Entry(row);
        let name = entry.name();
        if !reading.selects(&[&name, row.text(&["pdes"]), row.text(&["name"]), row.text(&["spkid"])]) {
            continue;
        }
        let gm = row.number(&["GM"])?.map_or(S::zero(), |gm| from_km(gm, STRENGTH));
        let mut listed =
            Listed::new(&name, gm, row.line(), Origin::Center, Place::Orbit(entry.orbit(mu, &mut missing)?));
        (listed.id, listed.axes, listed.epoch) = (entry.id(&name), Some(Axes::Ecliptic), entry.date(&EPOCHS)?);
        entry.add_properties(&mut listed, reading)?;
        digits = digits.max(row.text(&["e"]).bytes().filter(u8::is_ascii_digit).count());
        entries.push(listed);
    }
    let count = |holds: fn(&Listed<S>) -> bool| entries.iter().filter(|listed| holds(listed)).count();
    let (massless, undated) = (count(|listed| !listed.body.has_mass()), count(|listed| listed.epoch.is_none()));
    let mut listing = Listing { central_gm: Some(mu), ..Listing::new(entries) };
    listing
        .remarks
        .extend((massless > 0).then(|| format!("{massless} of the bodies have no `GM`, and are test particles")));
    listing.remarks.extend(
        (1..=FEW_DIGITS)
            .contains(&digits)
            .then(|| "the elements have few digits; the database can export them at full precision".into()),
    );
    listing.warnings.extend((!missing.is_empty()).then(|| {
        format!(
            "bodies lack `{}`, which is taken as 0: where they are on their orbits is unknown; export those fields too",
            missing.join("`, `")
        )
    }));
    listing.warnings.extend((undated > 0).then(|| {
        format!("{undated} of the bodies have no `epoch`; their elements are taken to hold at the start of the run")
    }));
    Ok(listing.counted())
}
