//! The statistics of an ensemble, as in section 6.4.1 of the thesis.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Moments;
use crate::fit::growth_exponent_error;
use crate::{Error, growth_exponent, largest};

const FORMAT: &str = "brouwer-ensemble 1";
/// Jumps are counted in classes that keep the leading seven bits of their size.
const CLASS_SHIFT: u32 = 46;

/// The ensemble at one time. Errors of the state are Euclidean norms over the positions, or over all of a state that
/// has none.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Snapshot {
    /// The time since the start.
    pub elapsed: f64,
    /// The relative error of the first invariant, which is the energy where there is one.
    pub energy_error: Moments,
    /// The error against the reference run, if there is one.
    pub global_error: Moments,
    /// The estimated round-off error, if it was asked for.
    pub estimate: Moments,
    /// The decimal logarithm of the estimate over the global error.
    pub quality: Moments,
}

/// How one member ended.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Member {
    /// Its last time; `None` if it could not be set up.
    pub t: Option<f64>,
    /// Its state at that time.
    pub state: Vec<f64>,
    /// Why it did not reach the end. Such a member is left out of all statistics.
    pub failure: Option<String>,
    /// In an ensemble of [fates](crate::Ensemble::of_fates): the event that has stopped it, such as `escape of b`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stop: Option<String>,
    /// Its mean MEGNO at its last time, if that was asked for and is finite.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub megno: Option<f64>,
    /// Its largest Lyapunov exponent, likewise.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lyapunov: Option<f64>,
    /// How long it has lasted, in such an ensemble.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub survived: Option<f64>,
}

impl Member {
    /// Whether it has been stopped by anything but a limit on its MEGNO, as by an escape or a collision.
    pub fn is_lost(&self) -> bool {
        self.stop.as_ref().is_some_and(|stop| !stop.starts_with(methods::insight::MEGNO_LIMIT))
    }
}

/// A parameter that the members of an ensemble run through.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Axis {
    /// Its name.
    pub name: String,
    /// Its values, equally spaced.
    pub values: Vec<f64>,
}

impl Axis {
    /// An axis from its fields.
    pub fn new(name: &str, values: Vec<f64>) -> Self {
        Self { name: name.into(), values }
    }
}

/// The result of an ensemble, or of a part of one.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct EnsembleResult {
    pub(super) format: String,
    /// All that parts must have in common.
    pub(super) identity: String,
    /// More of that. Results of the first release lack it, and are joined on the identity alone.
    #[serde(default)]
    pub(super) specification: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) axes: Option<Vec<Axis>>,
    pub(super) names: Vec<String>,
    pub(super) members: BTreeMap<u64, Member>,
    pub(super) snapshots: Vec<Snapshot>,
    pub(super) jumps: Moments,
    pub(super) jump_classes: BTreeMap<u64, u64>,
    /// Steps, iterations and fixed points.
    pub(super) work: [u64; 3],
}

impl EnsembleResult {
    pub(super) fn new(identity: String, specification: Option<String>) -> Self {
        Self { format: FORMAT.into(), identity, specification, ..Self::default() }
    }

    pub(super) fn push_jump(&mut self, jump: f64) {
        self.jumps.push(jump);
        *self.jump_classes.entry(jump.to_bits() >> CLASS_SHIFT).or_default() += u64::from(jump.is_finite());
    }

    pub(super) fn absorb(mut self, other: Self) -> Self {
        if self.snapshots.len() < other.snapshots.len() {
            return other.absorb(self);
        }
        for (ours, theirs) in self.snapshots.iter_mut().zip(&other.snapshots) {
            ours.energy_error.merge(&theirs.energy_error);
            ours.global_error.merge(&theirs.global_error);
            ours.estimate.merge(&theirs.estimate);
            ours.quality.merge(&theirs.quality);
        }
        self.jumps.merge(&other.jumps);
        for (class, count) in other.jump_classes {
            self.jump_classes.entry(class).and_modify(|ours| *ours = ours.saturating_add(count)).or_insert(count);
        }
        self.members.extend(other.members);
        self.specification = self.specification.or(other.specification);
        (self.names, self.axes) = (self.names.max(other.names), self.axes.or(other.axes));
        self.work = [0, 1, 2].map(|k| self.work[k].saturating_add(other.work[k]));
        self
    }

    /// Joins two parts of one ensemble. The result is that of running them together, in every bit.
    ///
    /// # Errors
    /// They are of different ensembles, or share a member.
    pub fn merge(self, other: Self) -> Result<Self, Error> {
        let identities = Some((self.identity.as_str(), other.identity.as_str()));
        let differ = |(ours, theirs): &(&str, &str)| ours != theirs;
        if let Some((ours, theirs)) =
            identities.filter(differ).or(self.specification().zip(other.specification()).filter(differ))
        {
            return Err(Error::invalid(
                "the results",
                format!("they are of different ensembles: `{ours}` and `{theirs}`"),
            ));
        }
        match other.members.keys().find(|number| self.members.contains_key(number)) {
            Some(number) => Err(Error::invalid(
                "the results",
                format!("both have member {number}; give each part once, with ranges that do not overlap"),
            )),
            None => Ok(self.absorb(other)),
        }
    }

    /// The result as JSON, with its sums exact.
    pub fn to_json(&self) -> String {
        serde_json_lenient::to_string(self).unwrap_or_default()
    }

    /// The inverse of [`EnsembleResult::to_json`].
    ///
    /// # Errors
    /// The text is damaged, or is something else.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        let refuse = |problem: String| {
            Error::invalid("the ensemble result", format!("it is damaged or of another kind ({problem})"))
        };
        let result: Self = serde_json_lenient::from_str(text).map_err(|error| refuse(error.to_string()))?;
        if result.format == FORMAT { Ok(result) } else { Err(refuse(result.format)) }
    }

    /// What was given to [`Ensemble::with_specification`](crate::Ensemble::with_specification).
    pub fn specification(&self) -> Option<&str> {
        self.specification.as_deref()
    }

    /// For an ensemble of [fates](crate::Ensemble::of_fates): the parameters that its members run through.
    pub fn axes(&self) -> Option<&[Axis]> {
        self.axes.as_deref()
    }

    /// The value of each of those for the member with this number.
    pub fn place(&self, mut number: u64) -> Vec<f64> {
        let value = |axis: &Axis| {
            let own = number.checked_rem(axis.values.len() as u64)?;
            number /= axis.values.len() as u64;
            Some(axis.values[own as usize])
        };
        self.axes.iter().flatten().map_while(value).collect()
    }

    /// The names of the components of the state.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The members, by their numbers.
    pub fn members(&self) -> &BTreeMap<u64, Member> {
        &self.members
    }

    /// The ensemble at each sampled time after the start.
    pub fn snapshots(&self) -> &[Snapshot] {
        &self.snapshots
    }

    /// The changes of each member's energy error from one sample to the next. They are independent only if the error
    /// is all round-off; [`EnsembleResult::drift`] does not presume that.
    pub fn jumps(&self) -> &Moments {
        &self.jumps
    }

    /// The density of the jumps, as the middles and heights of `bins` bars over four deviations to each side.
    pub fn jump_histogram(&self, bins: usize) -> Vec<(f64, f64)> {
        let (low, width) =
            (self.jumps.mean() - 4.0 * self.jumps.deviation(), 8.0 * self.jumps.deviation() / bins as f64);
        let below = |x: f64| {
            let share = |class: u64| {
                let [a, b] = [class, class.saturating_add(1)].map(|edge| f64::from_bits(edge << CLASS_SHIFT));
                ((x - a.min(b)) / (a - b).abs()).clamp(0.0, 1.0)
            };
            self.jump_classes
                .iter()
                .filter(|class| *class.1 > 0)
                .map(|(&class, &count)| share(class) * count as f64)
                .sum::<f64>()
        };
        let bar =
            |left: f64| (left + width / 2.0, (below(left + width) - below(left)) / (width * self.jumps.count() as f64));
        (0..bins).filter(|_| width > 0.0).map(|bin| bar(low + width * bin as f64)).collect()
    }

    fn largest_mean(&self, of: fn(&Snapshot) -> &Moments) -> Option<f64> {
        (of(self.snapshots.last()?).count() > 0)
            .then(|| largest(self.snapshots.iter().map(|snapshot| of(snapshot).mean())))
    }

    /// The thesis's MaxE: the largest size, over time, of the mean energy error.
    pub fn largest_mean_energy_error(&self) -> Option<f64> {
        self.largest_mean(|snapshot| &snapshot.energy_error)
    }

    /// The thesis's MaxGe: the largest mean global error over time.
    pub fn largest_mean_global_error(&self) -> Option<f64> {
        self.largest_mean(|snapshot| &snapshot.global_error)
    }

    /// The power of time with which the deviation of the energy error grows. Brouwer's law says 1/2.
    pub fn growth_exponent(&self) -> Option<f64> {
        growth_exponent(&self.deviations())
    }

    /// Its standard error, if the members' errors are random walks.
    pub fn growth_exponent_error(&self) -> Option<f64> {
        growth_exponent_error(&self.deviations(), self.snapshots.last()?.energy_error.count())
    }

    fn deviations(&self) -> Vec<(f64, f64)> {
        self.snapshots.iter().map(|snapshot| (snapshot.elapsed, snapshot.energy_error.deviation())).collect()
    }

    /// The steps of all members together.
    pub fn steps(&self) -> u64 {
        self.work[0]
    }

    /// The mean number of iterations in a step.
    pub fn iterations_per_step(&self) -> f64 {
        self.work[1] as f64 / self.work[0] as f64
    }

    /// The share of steps whose iteration ended at an exact fixed point.
    pub fn fixed_point_share(&self) -> f64 {
        // Results of the first release count the fixed points of rejected steps too.
        self.work[2].min(self.work[0]) as f64 / self.work[0] as f64
    }
}
