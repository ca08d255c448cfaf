//! Exports of JPL's small-body database. The user has picked the columns.

use fparith::Scalar;

use super::listing::{Listed, Listing, Orbit, Origin, Phase, Place, Reading, Size, from_km, gaussian_gm, radians};
use super::selection::asteroid_number;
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

struct Row<'a> {
    sheet: &'a Sheet,
    row: usize,
}

impl Row<'_> {
    /// The first of these columns that is filled. Letter case matters: `Q` is not `q`.
    fn find(&self, names: &[&'static str]) -> Option<(usize, &'static str)> {
        let column =
            |name: &&'static str| Some((self.sheet.headings().iter().position(|heading| heading == name)?, *name));
        names.iter().filter_map(column).find(|&(column, _)| !self.sheet.cell(self.row, column).is_empty())
    }

    fn text(&self, name: &'static str) -> &str {
        self.find(&[name]).map_or("", |(column, _)| self.sheet.cell(self.row, column))
    }

    fn number<S: Scalar>(&self, names: &[&'static str]) -> Result<Option<S>, Error> {
        self.find(names).map(|(column, _)| self.sheet.number(self.row, column)).transpose()
    }

    fn date<W: Scalar>(&self, names: &[&'static str]) -> Result<Option<W>, Error> {
        let Some((column, name)) = self.find(names) else { return Ok(None) };
        if !name.ends_with("cal") {
            let day: W = self.sheet.number(self.row, column)?;
            return Ok(Some(if name.ends_with("mjd") { day + MODIFIED } else { day }));
        }
        let date = julian_date(self.sheet.cell(self.row, column));
        date.map(Some).map_err(|_| self.sheet.refuse(self.row, column, "it is no date".into()))
    }

    fn name(&self) -> String {
        let parts = [self.text("pdes"), self.text("name")]
            .into_iter()
            .filter(|part| !part.is_empty())
            .collect::<Vec<_>>()
            .join(" ");
        let names = [self.text("full_name").into(), parts, self.text("spkid").into()];
        names.into_iter().find(|name| !name.is_empty()).unwrap_or_else(|| format!("body{}", self.row + 1))
    }

    fn id(&self, name: &str) -> Option<Id> {
        let by_spkid = self.text("spkid").parse::<i64>().ok().and_then(|id| match id {
            2_000_001..3_000_000 => Some(id - 2_000_000),
            20_000_001..30_000_000 => Some(id - 20_000_000),
            _ => None,
        });
        by_spkid.or_else(|| asteroid_number(name).filter(|_| name != self.text("spkid"))).map(Id::of_asteroid)
    }

    /// What it lacks is 0, and is added to `missing`.
    fn orbit<S: Scalar>(&self, mu: S, missing: &mut Vec<&'static str>) -> Result<Orbit<S>, Error> {
        let lacks =
            |what: &str| self.sheet.refuse(self.row, usize::MAX, format!("it has no {what}; export that field too"));
        let eccentricity: S = self.number(&["e"])?.ok_or_else(|| lacks("`e`"))?;
        let mut or_zero = |value: Option<S>, name: &'static str| {
            missing.extend((value.is_none() && !missing.contains(&name)).then_some(name));
            radians(value.unwrap_or(S::zero()))
        };
        let mut angle = |names: &[&'static str]| Ok::<_, Error>(or_zero(self.number(names)?, names[0]));
        let angles = [angle(&["i", "incl", "inc"])?, angle(&["om", "node"])?, angle(&["w", "peri"])?];
        let (axis, pericenter) = (self.number(&["a"])?.map(Size::Axis), self.number(&["q"])?.map(Size::Pericenter));
        let (anomaly, is_eccentric) = (self.number(&["ma", "M"])?, eccentricity.to_f64() > ECCENTRIC);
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
            && let Some(diameter) = self.number::<S>(&["diameter"])?
        {
            listed.body.set("radius", from_km(diameter * 0.5, LENGTH));
        }
        for (heading, property) in [("A1", "a1"), ("A2", "a2"), ("A3", "a3")]
            .into_iter()
            .filter(|(_, property)| reading.request().reads(property))
        {
            self.number(&[heading])?.into_iter().for_each(|value| listed.body.set(property, value));
        }
        // For asteroids, JPL lets these fall as the square of the distance.
        let is_comet = listed.body.name.contains('/')
            || self.text("pdes").ends_with(['P', 'D'])
                && self.text("pdes").starts_with(char::is_numeric)
                && !self.text("pdes").contains(' ')
            || !self.text("prefix").is_empty();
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
    for row in (0..sheet.len()).map(|row| Row { sheet: &sheet, row }) {
        let name = row.name();
        if !reading.selects(&[&name, row.text("pdes"), row.text("name"), row.text("spkid")]) {
            continue;
        }
        let gm = row.number(&["GM"])?.map_or(S::zero(), |gm| from_km(gm, STRENGTH));
        let mut listed =
            Listed::new(&name, gm, sheet.line(row.row), Origin::Center, Place::Orbit(row.orbit(mu, &mut missing)?));
        (listed.id, listed.axes, listed.epoch) = (row.id(&name), Some(Axes::Ecliptic), row.date(&EPOCHS)?);
        row.add_properties(&mut listed, reading)?;
        digits = digits.max(row.text("e").bytes().filter(u8::is_ascii_digit).count());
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
