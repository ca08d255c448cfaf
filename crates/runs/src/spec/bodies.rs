//! What a run does with bodies, beside integrating them.

use fparith::Scalar;
use problems::population::{Collisions, Rules};
use problems::sky::{Part, Request};
use problems::{Problem, Unit};
use serde::{Deserialize, Serialize};

use super::method::choice;
use crate::{Error, Result};

/// The forces, files, dates and encounters of a [`Spec`](crate::Spec) whose problem consists of bodies.
///
/// ```
/// let mut spec = runs::Spec::named("solar-system").until("1970-01-01");
/// spec.bodies.forces = vec!["eih".into()];
/// let report = runs::Run::new(&spec)?.finish(&mut ())?;
/// assert_eq!((report.t.value, report.date.as_deref()), (187.0, Some("1970-01-01T00:00:00")));
/// # Ok::<(), runs::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct BodySpec {
    /// Forces beside Newton's: each a name, a formula, or the path of a file with one.
    pub forces: Vec<String>,
    /// The paths of files whose bodies are added.
    pub add: Vec<String>,
    /// The date of the start; by default the epoch of the added bodies, or else the problem's.
    pub from: Option<String>,
    /// The columns of a file that has no heading.
    pub columns: Vec<String>,
    /// The names, numbers and ranges of numbers to take from a catalogue.
    pub select: Vec<String>,
    /// `K/N`, for one of `N` shares of the test particles.
    pub part: Option<String>,
    /// What happens to bodies that touch: `stop`, `merge` or `bounce`.
    pub collisions: Option<String>,
    /// The distance from the barycentre at which bodies are removed.
    pub escape: Option<String>,
    /// Least distances below this one are listed.
    pub approaches: Option<String>,
    /// A run of the first release goes on with the columns that it read, and with all bodies on the same steps.
    pub(crate) is_of_first_release: bool,
}

fn part(text: &str) -> Result<Part> {
    let numbers =
        text.split_once('/').and_then(|(index, count)| Some([index.trim().parse().ok()?, count.trim().parse().ok()?]));
    match numbers {
        // Job arrays count from 0 or from 1, so N is the same as 0.
        Some([index, count]) if count > 0 && index <= count => Ok(Part { index: index % count, count }),
        _ => Err(Error::invalid(format!(
            "--part {text}: write K/N for share K of N, with K from 0 to N-1 or from 1 to N"
        ))),
    }
}

/// A formula, with a unit of length after it if the problem has one.
fn length<S: Scalar>(option: &str, text: &str, problem: &Problem<S>) -> Result<S> {
    let amount = text.trim_end().trim_end_matches(char::is_alphabetic);
    let with_unit = || {
        let unit = Unit::parse(&text[amount.len()..]).ok()?;
        unit.convert(equations::evaluate::<S>(amount).ok()?, problem.length_unit?).ok()
    };
    let example = if problem.length_unit.is_some() { "0.05, 100au or 4e5km" } else { "100, without a unit" };
    let value = equations::evaluate(text).ok().or_else(with_unit).filter(|&value| value > S::zero());
    value.ok_or_else(|| Error::invalid(format!("{option} {text}: give a positive length, such as {example}")))
}

impl BodySpec {
    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// The first option that is given.
    pub(crate) fn any_option(&self) -> Option<&'static str> {
        let lists =
            [("--force", &self.forces), ("--add", &self.add), ("--columns", &self.columns), ("--select", &self.select)];
        let texts = [("--from", &self.from), ("--part", &self.part)];
        let given = lists
            .map(|(option, list)| (option, !list.is_empty()))
            .into_iter()
            .chain(texts.map(|(option, text)| (option, text.is_some())));
        given.filter(|&(_, is_given)| is_given).map(|(option, _)| option).next().or(self.any_rule())
    }

    pub(crate) fn any_rule(&self) -> Option<&'static str> {
        let rules =
            [("--collisions", &self.collisions), ("--escape", &self.escape), ("--approaches", &self.approaches)];
        rules.into_iter().find(|(_, text)| text.is_some()).map(|(option, _)| option)
    }

    /// All but the forces, which may need files and a precision.
    pub(crate) fn request(&self) -> Result<Request> {
        Ok(Request {
            added: self.add.clone(),
            from: self.from.clone(),
            columns: self.columns.clone(),
            select: self.select.clone(),
            part: self.part.as_deref().map(part).transpose()?,
            has_collisions: self.collisions.is_some(),
            is_of_first_release: self.is_of_first_release,
            ..Request::default()
        })
    }

    /// The rules, for a run that must end at its first encounter.
    pub(crate) fn stops<S: Scalar>(&self, problem: &Problem<S>) -> Result<Rules<S>> {
        let rules = self.rules(problem, None)?;
        if rules.approach.is_some() || rules.collisions.is_some_and(|collisions| collisions != Collisions::Stop) {
            return Err(Error::invalid(
                "derivatives and ensembles end at an encounter, and list no approaches; give only --collisions stop or --escape",
            ));
        }
        Ok(rules)
    }

    pub(crate) fn rules<S: Scalar>(&self, problem: &Problem<S>, restitution: Option<&String>) -> Result<Rules<S>> {
        let is_share = |value: &S| *value >= S::zero() && *value <= S::one();
        let share = restitution.map_or(Some(S::one()), |text| equations::evaluate(text).ok().filter(is_share));
        let bounce = Collisions::Bounce {
            restitution: share.ok_or_else(|| Error::invalid("the parameter restitution must be from 0 to 1"))?,
        };
        let outcomes = [("stop", Collisions::Stop), ("merge", Collisions::Merge), ("bounce", bounce)];
        let collisions = choice("--collisions", self.collisions.as_deref(), &outcomes)?;
        let has_radius = |body: &problems::Body<S>| body.get("radius").is_some_and(|radius| radius > S::zero());
        if collisions.is_some() && !problem.bodies.iter().flat_map(|system| system.bodies()).any(has_radius) {
            return Err(Error::invalid(
                "--collisions needs bodies with a size; give them a column `radius`, or --set radius=...",
            ));
        } else if restitution.is_some() && collisions.is_some_and(|collisions| collisions != bounce) {
            return Err(Error::invalid("the parameter restitution has no effect without --collisions bounce"));
        }
        let length =
            |option: &str, text: &Option<String>| text.as_deref().map(|text| length(option, text, problem)).transpose();
        Ok(Rules {
            collisions,
            escape: length("--escape", &self.escape)?,
            approach: length("--approaches", &self.approaches)?,
        })
    }
}
