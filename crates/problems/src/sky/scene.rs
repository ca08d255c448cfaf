//! From listings to a problem.

use fparith::{Real, Scalar};

use super::axes::Rotation;
use super::date::short_date;
use super::roster::{Member, Roster};
use super::stage::{Stage, Theatre};
use super::{Axes, Id, LEAST_JULIAN_DATE, adjustments, julian_date, laws};
use crate::celestial::MAX_BODIES;
use crate::files::{self, Listed, Listing, Origin, Place, Reading, Selection, Units};
use crate::settings::Parameters;
use crate::{Body, Coordinates, Error, NBody, Problem, Unit};

/// The epoch of the start is the commonest among so many bodies.
pub(crate) const VOTERS: usize = 1000;

/// The first listing of a problem.
pub(crate) struct Base<S: Scalar> {
    pub listing: Listing<S>,
    pub has_barycentric_origin: bool,
    /// Whether its rows have dates even if nothing else asks for them.
    pub shows_dates: bool,
}

impl<S: Scalar> Base<S> {
    /// The bodies of a file. If it lacks what they go round, that is put at rest at the origin.
    pub fn of_file(mut listing: Listing<S>, parameters: &Parameters) -> Result<Self, Error> {
        let has_barycentric_origin = listing.entries.iter().any(|listed| listed.origin == Origin::Barycenter);
        let has = |id: Id| {
            listing.entries.iter().any(|listed| listed.id.map(Id::as_in_problems) == Some(id.as_in_problems()))
        };
        let center = match listing.entries.first().map(|listed| &listed.origin) {
            Some(Origin::Center | Origin::Barycenter) => Some(Id::SUN),
            Some(Origin::Body { id, .. }) => *id,
            _ => None,
        };
        if let Some(id) = center.filter(|&id| !has(id)) {
            let (Some(name), Some(gm)) = (id.name(), listing.central_gm.or(id.gm())) else {
                return Err(Error::invalid(
                    "the bodies",
                    "the mass of their centre is not known; add them to a problem that has it",
                ));
            };
            let gm = if parameters.text("central_mass").is_empty() {
                gm
            } else {
                gm * parameters.positive::<S>("central_mass")?
            };
            let mut body = Body::new(name, gm, [S::zero(); 3], [S::zero(); 3]);
            if let Some(radius) = id.radius().filter(|_| parameters.request.has_collisions) {
                body.set(
                    "radius",
                    Unit::KM.convert(S::of(radius), listing.units.map_or(Unit::AU, |units| units.length))?,
                );
            }
            listing.remarks.push(format!(
                "{name} is added at the origin, and no other body; `ephemeris --add FILE` has the planets too"
            ));
            let misplaced =
                "the bodies are given from the barycentre, where the Sun is not; add them to the problem ephemeris";
            listing.warnings.extend(has_barycentric_origin.then(|| misplaced.into()));
            listing.entries.insert(0, Listed { id: Some(id), ..Listed::at_rest(body) });
        } else if !parameters.text("central_mass").is_empty() {
            return Err(Error::invalid("the parameter central_mass", "the file has its central body; leave it out"));
        }
        let shows_dates = listing.entries.iter().any(|listed| listed.epoch.is_some());
        Ok(Self { listing, has_barycentric_origin, shows_dates })
    }
}

/// The commonest epoch, and among those the first.
fn commonest<'a, S: Scalar>(entries: impl Iterator<Item = &'a Listed<S>>) -> Option<S::Wide> {
    let epochs: Vec<S::Wide> = entries.take(VOTERS).filter_map(|listed| listed.epoch).collect();
    epochs.iter().copied().rev().max_by_key(|epoch| epochs.iter().filter(|other| *other == epoch).count())
}

fn date_option<S: Scalar>(option: &str, text: &str) -> Result<S::Wide, Error> {
    julian_date(text).map_err(|problem| Error::invalid(format!("{option}{text}"), problem))
}

/// The files that are added, in the `units` of the run.
fn read_added<S: Scalar>(
    parameters: &mut Parameters,
    units: Option<Units>,
    from: Option<S::Wide>,
    selection: &Selection,
) -> Result<Vec<Listing<S>>, Error> {
    let mut listings: Vec<Listing<S>> = Vec::new();
    for path in parameters.request.added.clone() {
        parameters.settings.file_of_bodies(&path)?;
        let near = from.or_else(|| commonest(listings.iter().flat_map(|listing| &listing.entries)));
        let reading =
            Reading { parameters, selection: Some(selection), is_added: true, units, near: near.map(Scalar::to_f64) };
        let text = parameters.settings.known_file(&path);
        let in_file = |error: Error| Error::invalid(path.as_str(), error.to_string());
        let mut listing: Listing<S> = files::read_listing(text, &reading).map_err(in_file)?;
        listing.convert(units).map_err(in_file)?;
        listing.remarks.iter_mut().chain(&mut listing.warnings).for_each(|note| *note = format!("{path}: {note}"));
        listings.push(listing);
    }
    Ok(listings)
}

/// The Julian dates of the first listing and of the start, if they have any.
struct Dates<W> {
    base: Option<W>,
    start: Option<W>,
}

impl<W: Scalar> Dates<W> {
    fn new<S: Scalar<Wide = W>>(
        base: &mut Listing<S>,
        added: &[Listing<S>],
        given: Option<W>,
        from: Option<W>,
    ) -> Result<Self, Error> {
        let (own, of_added) =
            (commonest(base.entries.iter()), commonest(added.iter().flat_map(|listing| &listing.entries)));
        if own.is_some() && given.is_some() {
            return Err(Error::invalid(
                "the parameter epoch",
                "the bodies have their own; --from starts the run at another date",
            ));
        }
        let all = || base.entries.iter().chain(added.iter().flat_map(|listing| &listing.entries));
        let passage =
            all().find_map(|listed| if let Place::Orbit(orbit) = &listed.place { orbit.passage() } else { None });
        let own = own.or(given);
        if from.is_some() && own.or(of_added).or(passage).is_none() {
            return Err(Error::invalid(
                "--from",
                "the bodies have no epoch; give them one, in a column `epoch` or with --set epoch=DATE",
            ));
        }
        let start = from.or(of_added).or(own).or(passage);
        let is_date = |epoch: &W| epoch.to_f64() >= LEAST_JULIAN_DATE;
        if let (Some(own), Some(other)) = (own, of_added)
            && is_date(&own) != is_date(&other)
        {
            let problem = format!("they are {own} and {other}, and only one is a Julian date; give both on one scale");
            return Err(Error::invalid("the epochs", problem));
        }
        if let (None, Some(date), true) = (own, of_added.filter(is_date), base.entries.len() > 1) {
            base.remarks.push(format!(
                "the problem has no epoch, and is taken to be at that of the added bodies, {}",
                short_date(date)
            ));
        }
        Ok(Self { base: own.or(of_added).or(start), start })
    }
}

/// The axes of the run. Bodies whose file names none are taken to be in those.
fn choose_axes<S: Scalar>(
    base: &mut Listing<S>,
    added: &mut [Listing<S>],
    parameters: &Parameters,
) -> Result<Option<Axes>, Error> {
    let first_named = |listing: &Listing<S>| listing.entries.iter().find_map(|listed| listed.axes);
    let is_asked = parameters.settings.get("axes").is_some();
    let asked = if is_asked { Some(parameters.choice("axes", &Axes::NAMES)?) } else { None };
    let Some(axes) = asked.or(first_named(base)).or_else(|| added.iter().find_map(first_named)) else {
        return Ok(None);
    };
    for listing in added.iter_mut().chain([base]).filter(|listing| first_named(listing).is_none()) {
        let note = format!("a file that names no axes is taken to be in those of the run, which are {}", axes.name());
        let has_elements = listing.entries.iter().any(|listed| matches!(listed.place, Place::Orbit(_)));
        if !is_asked && has_elements && axes == Axes::Equatorial {
            listing.warnings.push(format!("{note}; elements are mostly ecliptic, and then need --set axes=ecliptic"));
        } else {
            listing.remarks.push(note);
        }
    }
    Ok(Some(axes))
}

/// All members as bodies at the `start`, by their slots. Those of the first listing that have no epoch are at `base`; with
/// none, all are at the start already.
#[inline(never)]
fn bodies_at<S: Scalar>(theatre: &Theatre<S>, base: Option<S::Wide>, start: S::Wide) -> Result<Vec<Body<S>>, Error> {
    let roster = theatre.roster;
    let (mut massive, mut particles) = (Vec::new(), Vec::new());
    for (n, member) in roster.members.iter().enumerate() {
        let is_elsewhere = matches!(&member.listed.place, Place::Orbit(orbit) if orbit.passage().is_some());
        let own = |base| member.listed.epoch.unwrap_or(if n < roster.first && !is_elsewhere { base } else { start });
        let date = base.map_or(start, own);
        if member.listed.body.has_mass() || member.slot == 0 {
            massive.push((date, n < roster.first, member));
        } else if n >= roster.first || !roster.replaced.contains(&member.slot) {
            particles.push((date, member));
        }
    }
    let base = base.unwrap_or(start);
    let mut stage = Stage::new(base);
    let mut take = |is_taken: &dyn Fn(S::Wide, bool) -> bool| -> Vec<&Member<S>> {
        massive.extract_if(.., |(date, is_first, _)| is_taken(*date, *is_first)).map(|(.., member)| member).collect()
    };
    stage.admit(theatre, take(&|date, is_first| is_first && date == base))?;
    stage = stage.at(theatre, start)?;
    stage.admit(theatre, take(&|date, _| date == start))?;
    while let Some(&(date, ..)) = massive.first() {
        let members = massive.extract_if(.., |(other, ..)| *other == date).map(|(.., member)| member).collect();
        stage.admit_from(theatre, date, members)?;
    }

    let mut bodies: Vec<Option<Body<S>>> = vec![None; roster.slots];
    for (_, member) in particles.extract_if(.., |(date, _)| *date == start) {
        bodies[member.slot] = Some(stage.place(theatre, member)?);
    }
    let (earlier, later): (Vec<_>, Vec<_>) = particles.into_iter().partition(|(date, _)| *date < start);
    for side in [earlier, later] {
        side.iter().zip(stage.fetch(theatre, &side)?).for_each(|((_, member), body)| bodies[member.slot] = Some(body));
    }
    stage.bodies.into_iter().for_each(|(slot, body)| bodies[slot] = Some(body));
    Ok(bodies.into_iter().flatten().collect())
}

/// Gives each body its properties, and its primary the name that it has in the problem.
fn finish_members<S: Scalar>(
    roster: &mut Roster<S>,
    parameters: &Parameters,
    units: Option<Units>,
    rotation: &Rotation<S>,
) -> Result<(), Error> {
    let names: Vec<(usize, String)> = roster
        .members
        .iter()
        .filter(|member| member.listed.body.has_mass())
        .map(|member| (member.slot, member.listed.body.name.clone()))
        .collect();
    for n in 0..roster.members.len() {
        let listed = &roster.members[n].listed;
        let Some(primary) = &listed.body.primary else { continue };
        let id = if let Origin::Body { id, .. } = listed.origin { id } else { None };
        let found = roster.find(primary, id).and_then(|slot| names.iter().find(|(other, _)| *other == slot));
        let refuse = || listed.refuse(format!("its primary {primary} is no body with mass; add that"));
        roster.members[n].listed.body.primary = Some(found.ok_or_else(refuse)?.1.clone());
    }
    let mut bodies: Vec<&mut Body<S>> = roster.members.iter_mut().map(|member| &mut member.listed.body).collect();
    adjustments::set_masses(&mut bodies, parameters, units)?;
    laws::set_properties(&mut bodies, parameters, units)?;
    bodies.into_iter().try_for_each(|body| laws::point_pole(body, rotation))
}

/// The problem of a `base` and of what the request adds to it.
#[inline(never)]
pub(crate) fn problem<S: Scalar>(base: Base<S>, parameters: &mut Parameters) -> Result<Problem<S>, Error> {
    let Base { listing: mut first, has_barycentric_origin, shows_dates } = base;
    let (request, units) = (parameters.request.clone(), first.units);
    let coordinates = parameters
        .choice("coordinates", &[("jacobi", Coordinates::Jacobi), ("heliocentric", Coordinates::Heliocentric)])?;
    let is_centered = parameters.choice("frame", &[("file", false), ("barycentric", true)])?;
    let forces = laws::forces(parameters, units)?;
    let from = request.from.as_deref().map(|text| date_option::<S>("--from ", text)).transpose()?;
    let given = parameters.settings.get("epoch").map(|text| date_option::<S>("--set epoch=", text)).transpose()?;

    let selection = first.selection.take().unwrap_or_else(|| Selection::new(&request.select));
    let mut added = read_added::<S>(parameters, units, from, &selection)?;
    selection.check()?;
    let dates = Dates::new(&mut first, &added, given, from)?;
    if dates.start.is_some() && units.is_none() {
        return Err(Error::invalid(
            "the epoch",
            "dates need a unit of time, and the problem has none; name it with --set time=...",
        ));
    }
    let rotation = Rotation::new(choose_axes(&mut first, &mut added, parameters)?);
    let has_epochs = added.iter().flat_map(|listing| &listing.entries).any(|listed| listed.epoch.is_some());

    let is_kept = |listed: &Listed<S>| {
        listed.body.has_mass()
            || listed.id.and_then(Id::name).is_some()
            || request.part.is_none_or(|part| part.has(listed.ordinal))
    };
    first.entries.retain(is_kept);
    let (mut remarks, mut warnings, mut roster) = (first.remarks, first.warnings, Roster::new(first.entries));
    for listing in added {
        listing.entries.into_iter().filter(is_kept).try_for_each(|listed| roster.add(listed))?;
        remarks.extend(listing.remarks);
        warnings.extend(listing.warnings);
    }
    if !(1..=MAX_BODIES).contains(&roster.slots) {
        let remedy = if roster.slots == 0 { "" } else { ", or take a share with --select or --part" };
        return Err(Error::invalid(
            "the bodies",
            format!("there are {}; give from 1 to {MAX_BODIES}{remedy}", roster.slots),
        ));
    }
    finish_members(&mut roster, parameters, units, &rotation)?;

    let (axes, day) = (rotation.to, Theatre::<S>::day_in(units.map(|units| units.time))?);
    let [base_date, start] = [dates.base, dates.start].map(|date| date.unwrap_or(Real::zero()));
    let bodies = bodies_at(
        &Theatre { roster: &roster, rotation, forces: &forces, day, has_barycentric_origin },
        (!request.is_without_epochs).then_some(base_date),
        start,
    )?;
    let brought = roster.members[roster.first..]
        .iter()
        .filter(|member| member.listed.epoch.is_some_and(|epoch| epoch != start))
        .count();
    let is_brought = base_date != start
        || roster.members.iter().any(|member| member.listed.epoch.is_some_and(|epoch| epoch != start));
    remarks.extend((brought > 0).then(|| {
        format!("{brought} of the added bodies had another epoch, and came from there to {}", short_date(start))
    }));
    remarks.append(&mut roster.remarks);
    warnings.append(&mut roster.warnings);
    drop(roster);

    let system = laws::apply(NBody::new(bodies)?, &forces, &parameters.settings.request.forces)?;
    let system = adjustments::set_orbits(system, parameters, units)?;
    let mut problem = if is_centered { system.barycentric() } else { system }.problem(coordinates);
    (problem.length_unit, problem.time_unit) = (units.map(|units| units.length), units.map(|units| units.time));
    let origin = match is_centered {
        true => "the barycentre",
        false if has_barycentric_origin => "the solar system's barycentre",
        false => "the origin as given",
    };
    problem.axes = match axes {
        Some(axes) => Some(format!("{} (J2000), from {origin}", axes.name())),
        None => first.is_of_file.then(|| format!("those of the file, from {origin}")),
    };
    problem.epoch = dates.start.filter(|date| date.to_f64() >= LEAST_JULIAN_DATE || from.is_some());
    problem.shows_dates = problem.epoch.is_some() && (shows_dates || has_epochs || from.or(given).is_some());
    (problem.units, problem.remarks, problem.warnings, problem.is_brought) =
        (Some(first.units_in_words), remarks, warnings, is_brought);
    Ok(problem)
}
