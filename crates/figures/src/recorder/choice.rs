//! What to draw, from the view, the names of the columns, and those that the user has chosen.

use super::View;
use super::columns::{Columns, Family};
use super::curve::Curve;
use super::field::Field;
use super::orbits::Orbits;
use super::section::Section;
use crate::Error;

/// More curves than colours cannot be told apart in a panel.
pub(super) const CURVES_IN_A_PANEL: usize = 10;
const MAX_CURVES: usize = 4 * CURVES_IN_A_PANEL;
const MAX_FIELDS: usize = 4;

pub(super) enum Subject {
    Series {
        curves: Vec<Curve>,
        fields: Vec<Field>,
    },
    /// With its forces.
    Pendulum(Vec<Curve>),
    Phase(Curve),
    Orbits(Orbits),
    Section(Section),
    /// Only what is measured beside the state.
    Nothing,
}

pub(super) struct Choice {
    pub subject: Subject,
    /// What to say if some is left out.
    pub note: Option<String>,
}

impl From<Subject> for Choice {
    fn from(subject: Subject) -> Self {
        Self { subject, note: None }
    }
}

fn invalid<T>(problem: impl Into<String>) -> Result<T, Error> {
    Err(Error::Invalid(problem.into()))
}

fn note(shown: usize, all: usize, what: &str) -> Option<String> {
    (shown < all).then(|| format!("{shown} of {all} {what} are drawn"))
}

pub(super) fn choose(view: View, columns: &Columns, chosen: &[&str]) -> Result<Choice, Error> {
    let numbers = || chosen.iter().map(|name| columns.number(name)).collect::<Result<Vec<usize>, Error>>();
    let is_body = |name: &&str| columns.bodies().any(|body| body == *name);
    let are_bodies = columns.bodies().next().is_some() && chosen.iter().all(is_body);
    Ok(match view {
        View::Automatic | View::Orbits if are_bodies => return orbits(columns, chosen),
        View::Automatic if chosen.is_empty() && columns.are_of_a_point() => {
            Subject::Orbits(Orbits::new(columns, &[""])?)
        }
        View::Orbits if chosen.is_empty() => Subject::Orbits(Orbits::new(columns, &[""])?),
        View::Orbits => return invalid(format!("{} are not all bodies with columns .x and .y", chosen.join(", "))),
        View::Automatic | View::Series | View::Image => return series(view, columns, chosen),
        View::Phase => {
            let (numbers, count) = (numbers()?, columns.names.len());
            let first = numbers.first().copied().unwrap_or(0);
            let partner = || (count > 1).then(|| columns.partner(first).unwrap_or(usize::from(first != 1)));
            let Some(second) = numbers.get(1).copied().or_else(partner) else {
                return invalid("a phase plane needs two columns");
            };
            Subject::Phase(Curve::path(&columns.names[second], [first, second], 1))
        }
        View::Section if chosen.len() > 2 || columns.names.is_empty() => {
            return invalid("a section shows one or two columns");
        }
        View::Section => Subject::Section(Section::new(columns, numbers()?)),
        View::Pendulum => {
            let curve = |name: &str| Ok(Curve::over_time(name, columns.number(name)?));
            Subject::Pendulum(
                ["theta", "wire_force", "drag_force", "weight"].map(curve).into_iter().collect::<Result<_, Error>>()?,
            )
        }
        View::Energy | View::Roundoff | View::Steps | View::Chaos => Subject::Nothing,
    }
    .into())
}

fn orbits(columns: &Columns, chosen: &[&str]) -> Result<Choice, Error> {
    if chosen.len() > CURVES_IN_A_PANEL {
        return invalid(format!("{} curves cannot be told apart; choose up to {CURVES_IN_A_PANEL}", chosen.len()));
    }
    let all: Vec<&str> = if chosen.is_empty() { columns.bodies().collect() } else { chosen.to_vec() };
    let shown = &all[..all.len().min(CURVES_IN_A_PANEL)];
    Ok(Choice { subject: Subject::Orbits(Orbits::new(columns, shown)?), note: note(shown.len(), all.len(), "bodies") })
}

/// A family is an image if that is asked for, or if it has too many members for one panel.
fn series(view: View, columns: &Columns, chosen: &[&str]) -> Result<Choice, Error> {
    let families = columns.families();
    let is_image = |family: &Family| {
        family.members[0].0.len() <= 2
            && (view == View::Image || (view == View::Automatic && family.members.len() > CURVES_IN_A_PANEL))
    };
    let (mut images, mut plain): (Vec<&Family>, Vec<usize>) = (Vec::new(), Vec::new());
    for &name in chosen {
        match families.iter().find(|family| family.name == name).filter(|_| columns.find(name).is_none()) {
            Some(family) if is_image(family) => images.push(family),
            Some(family) => plain.extend(family.members.iter().map(|&(_, column)| column)),
            None => plain.push(columns.number(name)?),
        }
    }
    if chosen.is_empty() {
        images.extend(families.iter().filter(|family| is_image(family) && !columns.is_derivative(family.members[0].1)));
        let mut is_free = vec![view != View::Image; columns.names.len()];
        images.iter().flat_map(|family| &family.members).for_each(|&(_, column)| is_free[column] = false);
        plain.extend((0..is_free.len()).filter(|&column| is_free[column] && !columns.is_derivative(column)));
    }
    if view == View::Image && images.is_empty() {
        return invalid("an image needs columns with one or two indices, such as u[1], u[2], ...");
    }
    let count = |families: &[&Family]| families.iter().map(|family| family.members.len()).sum::<usize>();
    let all = plain.len() + count(&images);
    plain.truncate(MAX_CURVES);
    images.truncate(MAX_FIELDS);
    let curves = plain.iter().map(|&column| Curve::over_time(&columns.names[column], column)).collect();
    let subject = Subject::Series { curves, fields: images.iter().map(|family| Field::new(family)).collect() };
    Ok(Choice { subject, note: note(plain.len() + count(&images), all, "columns") })
}
