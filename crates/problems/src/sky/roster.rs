//! Who takes part: the bodies of all listings, with those of the first that later ones replace.

use std::collections::{BTreeMap, BTreeSet};

use fparith::Scalar;

use super::Id;
use crate::Error;
use crate::files::{Listed, Origin};

/// A body, and its place in the problem.
pub(super) struct Member<S: Scalar> {
    pub slot: usize,
    pub listed: Listed<S>,
}

pub(super) struct Roster<S: Scalar> {
    /// In the order of their listings. One that is replaced stays among them, since it is there until then.
    pub members: Vec<Member<S>>,
    /// How many are of the first listing, whose slots are their places here; and how many slots there are.
    pub first: usize,
    pub slots: usize,
    /// The slots of the bodies with mass and of all in the first listing: by name in lower case, and by number.
    by_name: BTreeMap<String, usize>,
    by_id: BTreeMap<Id, usize>,
    pub replaced: BTreeSet<usize>,
    pub remarks: Vec<String>,
    pub warnings: Vec<String>,
}

impl<S: Scalar> Roster<S> {
    pub fn new(first: Vec<Listed<S>>) -> Self {
        let (by_name, by_id, replaced, remarks, warnings) = Default::default();
        let mut roster =
            Self { members: Vec::new(), first: first.len(), slots: 0, by_name, by_id, replaced, remarks, warnings };
        for listed in first {
            roster.push(Listed { id: listed.id.or_else(|| Id::of_name(&listed.body.name)), ..listed });
        }
        roster
    }

    fn push(&mut self, listed: Listed<S>) {
        if listed.body.has_mass() || self.slots < self.first {
            self.by_name.entry(listed.body.name.to_lowercase()).or_insert(self.slots);
            self.by_id.extend(listed.id.map(|id| (id.as_in_problems(), self.slots)));
        }
        self.members.push(Member { slot: self.slots, listed });
        self.slots += 1;
    }

    /// The slot of a body that others can go round.
    pub fn find(&self, name: &str, id: Option<Id>) -> Option<usize> {
        id.and_then(|id| self.by_id.get(&id.as_in_problems()))
            .or_else(|| self.by_name.get(&name.to_lowercase()))
            .copied()
    }

    /// That of the first listing which this is.
    fn replaced_by(&self, listed: &Listed<S>) -> Option<usize> {
        let slot = self.find(&listed.body.name, listed.id).filter(|&slot| slot < self.first)?;
        let ids = listed.id.zip(self.members[slot].listed.id);
        ids.is_none_or(|(new, old)| new.as_in_problems() == old.as_in_problems()).then_some(slot)
    }

    /// The Earth and the Moon are either two bodies or one.
    fn check_earth(&self, id: Option<Id>, name: &str) -> Result<(), Error> {
        let has = |id: Id| self.by_id.contains_key(&id);
        let problem = match id.or_else(|| Id::of_name(name)) {
            Some(Id::EARTH_AND_MOON) if has(Id::EARTH) => {
                "the problem has the Earth itself; use that, or the problem solar-system"
            }
            Some(Id::EARTH | Id::MOON) if has(Id::EARTH_AND_MOON) => {
                "the problem has the Earth and the Moon as one body; use the problem ephemeris"
            }
            _ => return Ok(()),
        };
        Err(Error::invalid(format!("the body {name}"), problem))
    }

    fn warn_of_system(&mut self, system: Id, concern: String) {
        let is_whole = |&slot: &usize| slot < self.first && self.members[slot].listed.id == Some(system);
        if let Some(slot) = self.by_id.get(&system).copied().filter(is_whole) {
            let planet = &self.members[slot].listed.body.name;
            let warning = format!(
                "{planet} stands for its whole system, with the mass of its moons and at their barycentre; {concern}"
            );
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }

    pub fn add(&mut self, mut listed: Listed<S>) -> Result<(), Error> {
        self.check_earth(listed.id, &listed.body.name)?;
        let mut centers = vec![listed.id];
        if let Origin::Body { name, id } = &listed.origin {
            self.check_earth(*id, name)?;
            centers.push(*id);
        }
        for id in centers.into_iter().flatten().filter(|id| id.is_off_its_barycenter()) {
            self.warn_of_system(
                id.as_in_problems(),
                "the planet's own centre, which a file gives, lies apart from that".into(),
            );
        }
        if let Some(system) = listed.id.and_then(Id::system_of_moon).filter(|_| listed.body.has_mass()) {
            self.warn_of_system(system, "the mass of an added moon is counted twice".into());
        }
        let Some(slot) = self.replaced_by(&listed) else {
            self.push(listed);
            return Ok(());
        };
        let (old, new) = (&self.members[slot].listed.body, &mut listed.body);
        if !self.replaced.insert(slot) {
            return Err(Error::invalid(
                format!("the body {}", new.name),
                format!("{} is added twice; keep one", old.name),
            ));
        }
        let keeps_mass = old.has_mass() && (listed.yields_mass || !new.has_mass());
        let mass = if keeps_mass { ", whose mass stays" } else { "" };
        self.remarks.push(format!("the added {} replaces the problem's {}{mass}", new.name, old.name));
        let mut merged = crate::Body { gm: if keeps_mass { old.gm } else { new.gm }, ..old.clone() };
        new.properties.iter().for_each(|(name, value)| merged.set(name, *value));
        merged.primary = new.primary.take().or(merged.primary);
        self.members.push(Member { slot, listed: Listed { body: merged, ..listed } });
        Ok(())
    }
}
