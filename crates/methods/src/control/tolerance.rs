//! The error that a step may make.

use std::sync::Arc;

use fparith::{Real, Scalar};

use super::{Gauge, Mode};
use crate::state::{largest, tiny};
use crate::system::Equations;

/// An estimate of the error has up to so many rounding errors of the terms in it.
const ROUNDINGS: f64 = 64.0;
/// Unknowns of index 2 are an order less accurate, and their estimate grows as a step is shortened. It counts with
/// this factor in the longest step, and in proportion in the others.
const INDEX_TWO_WEIGHT: f64 = 0.01;

/// What a stepper has to estimate.
#[derive(Clone)]
pub(crate) enum Accuracy {
    Unchecked,
    RoundOff,
    Within(Tolerance),
}

impl Accuracy {
    pub fn new<S: Scalar>(mode: &Mode<S>, equations: &Equations<S>, index_two: &[usize]) -> Self {
        let (rtol, atol) = match mode {
            Mode::Tolerance { rtol, atol } => (&rtol[..], &atol[..]),
            Mode::Relative(rtol) => (std::slice::from_ref(rtol), &[0.0][..]),
            Mode::Hall { tolerance, .. } => (&[0.0][..], std::slice::from_ref(tolerance)),
            Mode::RoundOff(_) => return Self::RoundOff,
            _ => return Self::Unchecked,
        };
        let kind = if equations.mass.is_some() { Kind::Algebraic } else { Kind::Differential };
        let mut bounds: Vec<Bound> = (0..equations.dimension)
            .map(|k| Bound { rtol: rtol[k % rtol.len()], atol: atol[k % atol.len()], kind, takes_floor: true })
            .collect();
        let masses = equations.mass.iter().flat_map(|mass| mass.iter()).filter(|entry| entry.2 != S::zero());
        masses.for_each(|entry| bounds[entry.1].kind = Kind::Differential);
        index_two.iter().for_each(|&k| bounds[k].kind = Kind::IndexTwo);
        Self::Within(Tolerance {
            finest: bounds
                .iter()
                .map(|bound| if bound.rtol > 0.0 { bound.rtol } else { bound.atol })
                .fold(1.0, f64::min),
            has_floors: bounds.iter().any(Bound::has_floor),
            floors: vec![0.0; bounds.len()],
            bounds: bounds.into(),
            is_per_component: matches!(mode, Mode::Hall { .. } | Mode::Relative(_)),
            is_hall: matches!(mode, Mode::Hall { .. }),
            epsilon: equations.epsilon,
            index_two_weight: 1.0,
        })
    }

    /// That of a tangent of a run with this one: alone, or with each component after that of the state. It is held to
    /// the run's relative tolerance, and by the [floor](Gauge::floor) to that share of its largest component.
    pub fn for_tangent(&self, epsilon: f64, is_paired: bool) -> Self {
        let Self::Within(run) = self else { return self.clone() };
        let finest = run.finest.max(FINEST_FOR_TANGENTS * epsilon);
        let pair = |bound: &Bound| {
            let state = Bound { rtol: bound.rtol.max(finest), takes_floor: false, ..*bound };
            is_paired.then_some(state).into_iter().chain([Bound { rtol: finest, atol: 0.0, ..*bound }])
        };
        let bounds: Arc<[Bound]> = run.bounds.iter().flat_map(pair).collect();
        let floors = vec![0.0; bounds.len()];
        Self::Within(Tolerance { bounds, floors, finest, has_floors: true, epsilon, ..run.clone() })
    }

    pub fn tolerance(&self) -> Option<&Tolerance> {
        if let Self::Within(tolerance) = self { Some(tolerance) } else { None }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Differential,
    Algebraic,
    IndexTwo,
}

/// No tangent is held to fewer rounding errors of its equations.
const FINEST_FOR_TANGENTS: f64 = 8.0;

#[derive(Clone, Copy)]
struct Bound {
    rtol: f64,
    atol: f64,
    kind: Kind,
    /// Whether the gauge's floor is meant for it.
    takes_floor: bool,
}

impl Bound {
    /// An `atol` is the user's own floor; but no shorter step lessens the round-off of a constraint.
    fn has_floor(&self) -> bool {
        self.atol == 0.0 || self.kind != Kind::Differential
    }

    #[inline(always)]
    fn allowed<S: Scalar>(&self, before: S, after: S) -> f64 {
        self.atol + self.rtol * Real::max(before.to_f64().abs(), after.to_f64().abs())
    }
}

#[derive(Clone)]
pub(crate) struct Tolerance {
    bounds: Arc<[Bound]>,
    pub finest: f64,
    /// Whether each component must meet its bound, not just their root mean square.
    pub is_per_component: bool,
    pub is_hall: bool,
    /// Whether any bound depends on the noise.
    pub has_floors: bool,
    epsilon: f64,
    /// For the step at hand: what is added to each bound.
    floors: Vec<f64>,
    index_two_weight: f64,
}

impl Tolerance {
    /// Prepares for a step of size `h` from `y`, with the [`reach`](super::Noise::reach) of the noise in it.
    pub fn set_floors<S: Scalar>(&mut self, h: S, y: &[S], reach: &[f64], gauge: &Gauge) {
        let (is_brief, allows_noise) = (gauge.is_brief(h), gauge.allows_noise(h));
        self.index_two_weight = INDEX_TWO_WEIGHT * (h.to_f64().abs() / gauge.longest).min(1.0);
        for (k, bound) in self.bounds.iter().enumerate().filter(|(_, bound)| bound.has_floor()) {
            // Without cancellation there is no floor, however fine the tolerance.
            let own = if bound.kind == Kind::Differential { y[k].to_f64().abs() } else { 0.0 };
            let has_noise = allows_noise || bound.kind != Kind::Differential;
            let noise = if has_noise { ROUNDINGS * self.epsilon * (reach[k] - own).max(0.0) } else { 0.0 };
            let floor = if bound.takes_floor { gauge.floor.atol } else { 0.0 };
            self.floors[k] = noise + tiny::<S>() + floor + if is_brief { gauge.excused(k, y[k]) } else { 0.0 };
        }
    }

    pub fn clear_floors(&mut self) {
        if self.has_floors {
            self.floors.fill(0.0);
        }
    }

    /// The size below which component `k` is held to its `atol`.
    pub fn threshold(&self, k: usize) -> f64 {
        self.bounds[k].atol / self.finest.max(self.bounds[k].rtol)
    }

    pub fn rtol_and_atol(&self, k: usize) -> [f64; 2] {
        [self.bounds[k].rtol, self.bounds[k].atol]
    }

    /// The error that the bound allows component `k`, in a step between two values. The floor is left out.
    pub fn allowed<S: Scalar>(&self, k: usize, before: S, after: S) -> f64 {
        self.bounds[k].allowed(before, after)
    }

    /// All the error that component `k` may have at this value.
    pub fn bound<S: Scalar>(&self, k: usize, value: S) -> f64 {
        let weight = if self.bounds[k].kind == Kind::IndexTwo { self.index_two_weight } else { 1.0 };
        (self.allowed(k, value, value) + self.floors[k]) / weight
    }

    /// One over the error that component `k` may make in a step between two values.
    #[inline]
    pub fn weight<S: Scalar>(&self, k: usize, before: S, after: S) -> f64 {
        // No error meets even a bound of zero.
        Real::max(self.allowed(k, before, after) + self.floors[k], f64::MIN_POSITIVE).recip()
    }

    /// The norm of an error, 1 being the most allowed.
    #[inline]
    pub fn norm<S: Scalar>(&self, error: &[S], before: &[S], after: &[S]) -> f64 {
        self.norm_aiming_at(1.0, error, before, after)
    }

    /// The same for an iteration that aims at a share of the tolerance, but cannot get below the floors.
    #[inline]
    pub fn norm_aiming_at<S: Scalar>(&self, aim: f64, error: &[S], before: &[S], after: &[S]) -> f64 {
        let (bounds, raise) = (self.bounds.iter().zip(&self.floors), aim.recip());
        let ratios =
            bounds.zip(error).zip(before.iter().zip(after)).map(|(((bound, floor), error), (&before, &after))| {
                let weight = if bound.kind == Kind::IndexTwo { self.index_two_weight } else { 1.0 };
                error.to_f64() * weight / Real::max(bound.allowed(before, after) + floor * raise, f64::MIN_POSITIVE)
            });
        if self.is_per_component {
            largest(ratios)
        } else {
            (ratios.map(|ratio| ratio * ratio).sum::<f64>() / error.len() as f64).sqrt()
        }
    }

    /// The fraction of the tolerance to which Radau solves its stages: its result is far better than its estimate.
    pub fn newton_aim(&self) -> f64 {
        self.finest.sqrt().min(0.03).max(10.0 * self.epsilon / self.finest).min(0.5)
    }
}
