//! Point masses under gravity, in three dimensions.

use std::collections::BTreeMap;
use std::sync::Arc;

use fparith::{Real, Scalar};
use methods::{Newtonian, System};

use super::coordinates::{Heliocentric, Jacobi};
use super::forces::{Forced, Forces, Terms};
use super::gravity::{Gravity, PairChanges};
use super::vector::{Vector, add_scaled, dot, minus, norm, scaled, vectors, vectors_mut};
use super::{Body, Coordinates, Elements};
use crate::{Error, Problem, order};

pub(crate) const MAX_BODIES: usize = 1_000_000;
const MAX_WITH_MASS: usize = 100_000;
/// The iteration is nested for so many bodies with mass, if the tides between planets are below this share of the
/// strongest from the center.
const FEWEST_NESTED: usize = 5;
const WEAK: f64 = 0.02;

/// Gravitating bodies. The state is all positions, body after body, and then all velocities.
#[derive(Clone, Debug)]
pub struct NBody<S = f64> {
    pub(super) bodies: Arc<[Body<S>]>,
    pub(super) gravity: Gravity<S>,
    pub(crate) forces: Forces<S>,
    pub(super) terms: Terms<S>,
    /// For each body, the one that it orbits.
    pub(super) primaries: Arc<[usize]>,
    /// Whether the steps may pass a pair that will touch, since something else finds the contact.
    pub(crate) has_contacts: bool,
}

impl<S: Scalar> Newtonian for NBody<S> {
    fn positions(&self) -> usize {
        3 * self.bodies.len()
    }

    #[inline(always)]
    fn acceleration<R: Real>(&self, _: R, q: &[R], a: &mut [R]) {
        self.gravity.accelerate(q, a);
    }
}

impl<S: Scalar> NBody<S> {
    /// From 1 to 1,000,000 bodies, of which up to 100,000 may have mass.
    ///
    /// # Errors
    /// Two have the same name, two that attract each other are in the same place, a mass is negative, a number
    /// is not finite, or a primary is not there.
    pub fn new(bodies: Vec<Body<S>>) -> Result<Self, Error> {
        if !(1..=MAX_BODIES).contains(&bodies.len()) {
            return Err(Error::invalid(
                "the bodies",
                format!("there are {}; give from 1 to {MAX_BODIES}", bodies.len()),
            ));
        }
        let with_mass = bodies.iter().filter(|body| body.has_mass()).count();
        if with_mass > MAX_WITH_MASS {
            return Err(Error::invalid("the bodies", format!("{with_mass} have mass; the limit is {MAX_WITH_MASS}")));
        }
        let refuse = |body: &Body<S>, problem| Err(Error::invalid(format!("the body {}", body.name), problem));
        let mut names = BTreeMap::<&String, &Body<S>>::new();
        for body in &bodies {
            let properties = body.properties.iter().map(|(_, value)| value);
            let mut numbers = body.position.iter().chain(&body.velocity).chain([&body.gm]).chain(properties);
            if names.insert(&body.name, body).is_some() {
                return refuse(body, "its name stands twice; rename or remove one");
            } else if body.gm < S::zero() || numbers.any(|x| !x.is_finite()) {
                return refuse(body, "its numbers must be finite, and its mass not negative");
            }
        }
        for body in &bodies {
            let is_sound = |name: &String| *name != body.name && names.get(name).is_some_and(|other| other.has_mass());
            if !body.primary.iter().all(is_sound) {
                return refuse(body, "its primary must be another of the bodies, and have mass");
            }
        }
        let place = |n: usize| (bodies[n].position, bodies[n].gm);
        let by_place = order::rising(bodies.len(), &|a, b| place(a).partial_cmp(&place(b)));
        let sorted: Vec<&Body<S>> = by_place.into_iter().map(|n| &bodies[n]).collect();
        if let Some(pair) =
            sorted.windows(2).find(|pair| pair[0].position == pair[1].position && pair[1].gm > S::zero())
        {
            return Err(Error::invalid(
                format!("the bodies {} and {}", pair[0].name, pair[1].name),
                "they start in the same place; move one",
            ));
        }
        Ok(Self::unchecked(bodies))
    }

    /// A body whose primary is missing orbits the heaviest.
    pub(crate) fn unchecked(bodies: Vec<Body<S>>) -> Self {
        let gravity = Gravity::new(bodies.iter().map(|body| body.gm).enumerate().collect());
        let with_mass: BTreeMap<&String, usize> =
            gravity.ranked[..gravity.massive].iter().map(|&(n, _)| (&bodies[n].name, n)).collect();
        let primary = |body: &Body<S>| with_mass.get(body.primary.as_ref()?).copied();
        Self {
            primaries: bodies.iter().map(|body| primary(body).unwrap_or(gravity.ranked[0].0)).collect(),
            gravity,
            bodies: bodies.into(),
            forces: Forces::none(),
            terms: Terms::none(),
            has_contacts: false,
        }
    }

    /// At least one other body under the same forces.
    #[inline(never)]
    pub(crate) fn with_bodies(&self, bodies: Vec<Body<S>>) -> Self {
        Self { has_contacts: self.has_contacts, ..Self::unchecked(bodies) }.under(self.forces.clone())
    }

    /// Some of its bodies, by their numbers.
    pub(crate) fn subset(&self, numbers: &[usize]) -> Self {
        self.with_bodies(numbers.iter().map(|&n| self.bodies[n].clone()).collect())
    }

    /// The numbers of those with mass, rising.
    pub(crate) fn with_mass(&self) -> Vec<usize> {
        (0..self.bodies.len()).filter(|&n| self.bodies[n].has_mass()).collect()
    }

    /// The number of the heaviest body.
    pub(crate) fn center(&self) -> usize {
        self.gravity.ranked[0].0
    }

    /// That of the body which this one orbits.
    pub(crate) fn primary(&self, body: usize) -> usize {
        self.primaries[body]
    }

    /// The numbers of all, by their distance from the heaviest at the start.
    pub(crate) fn outward_order(&self) -> Vec<usize> {
        let distance = |i: usize| norm(minus(self.bodies[i].position, self.bodies[self.center()].position)).to_f64();
        order::rising(self.bodies.len(), &|a, b| Some(distance(a).total_cmp(&distance(b))))
    }

    /// The `G m` of a body's orbit.
    pub(crate) fn mu(&self, body: usize) -> S {
        self.mu_if_lit(body, self.feels("radiation"))
    }

    fn mu_if_lit(&self, body: usize, is_lit: bool) -> S {
        self.bodies[body].mu_round(&self.bodies[self.primary(body)], is_lit && self.primary(body) == self.center())
    }

    /// How many have mass.
    pub(crate) fn massive(&self) -> usize {
        self.gravity.massive
    }

    /// Every pair in which at least one has mass, the heavier first.
    pub(crate) fn pairs(&self) -> impl Iterator<Item = [usize; 2]> {
        self.gravity.pairs().map(|((i, _), (j, _))| [i, j])
    }

    /// The state at the start.
    pub(crate) fn start(&self) -> Vec<S> {
        let positions = self.bodies.iter().flat_map(|body| body.position);
        positions.chain(self.bodies.iter().flat_map(|body| body.velocity)).collect()
    }

    /// The bodies, as they start.
    pub fn bodies(&self) -> &[Body<S>] {
        &self.bodies
    }

    /// The same bodies, with their barycentre at rest at the origin.
    pub fn barycentric(mut self) -> Self {
        let Some(Body { position, velocity, .. }) = Body::barycenter(self.bodies.iter()) else { return self };
        let shift = |x: Vector<S>, by| minus(x.map(S::Wide::of), by).map(S::of);
        let moved = |body: &Body<S>| Body {
            position: shift(body.position, position),
            velocity: shift(body.velocity, velocity),
            ..body.clone()
        };
        self.bodies = self.bodies.iter().map(moved).collect();
        self
    }

    /// The problem from t = 0, with its invariants. Methods that follow Kepler orbits use these coordinates.
    #[inline(never)]
    pub fn problem(self, coordinates: Coordinates) -> Problem<S> {
        let mut problem = Problem::new(self.system(coordinates), S::zero(), self.start());
        problem.invariants = Arc::new(self.clone()).invariants(&problem.y0);
        (problem.bodies, problem.coordinates) = (Some(self), coordinates);
        problem
    }

    #[inline(never)]
    pub(crate) fn system(&self, coordinates: Coordinates) -> System<S> {
        let names = ["", "v"].into_iter().flat_map(|v| {
            self.bodies.iter().flat_map(move |body| ["x", "y", "z"].map(|axis| format!("{}.{v}{axis}", body.name)))
        });
        let system = match self.force_of_velocities() {
            _ if self.forces.is_empty() => self.newtons_system(),
            Some(_) => System::second_order(Forced(self.clone())).erased(),
            None => System::newtonian(Forced(self.clone())).erased(),
        };
        let system = if self.forces.have_kinks() { methods::insight::with_kinks(system) } else { system };
        let system = self.forces.that_jumps().into_iter().fold(system, methods::insight::with_hidden_jump);
        let shared = Arc::new(self.clone());
        let [scale, guard] = [(); 2].map(|()| shared.clone());
        let system = if self.forces.are_internal() { methods::insight::of_bodies(system) } else { system }
            .with_names(names)
            .with_time_scale(move |_, y| scale.time_scale(y))
            .with_guard(move |y, h| guard.check_encounters(y, h, None));
        match coordinates {
            _ if self.gravity.massive == 0 || self.force_of_velocities().is_some() => system,
            Coordinates::Jacobi => system.with_split(Jacobi::new(self)).erased(),
            Coordinates::Heliocentric => system.with_split(Heliocentric::new(self)).erased(),
        }
    }

    /// With the shortcuts that hold where there is no other force.
    fn newtons_system(&self) -> System<S> {
        let shared = Arc::new(self.clone());
        let [gradient, jacobian] = [(); 2].map(|()| shared.clone());
        let system = System::newtonian(self.clone())
            .with_force_gradient(move |_, point, out| gradient.force_gradient(point, out))
            .with_jacobian(move |_, y, out| jacobian.jacobian(y, out));
        match self.gravity.weak_and_central_pairs().filter(|_| self.is_ruled_by_its_center()) {
            Some(parts) => methods::insight::with_nesting(system, parts.clone(), parts.map(PairChanges)).erased(),
            None => system.erased(),
        }
    }

    /// Whether the bodies with mass are enough for a nested iteration to pay, and start as planets: no pair of them
    /// turns nearly as fast as the fastest does round the heaviest.
    fn is_ruled_by_its_center(&self) -> bool {
        let massive = &self.gravity.ranked[..self.gravity.massive];
        let rate = |(i, heavier): (usize, S), (j, lighter): (usize, S)| {
            let apart = minus(self.bodies[i].position, self.bodies[j].position);
            ((heavier + lighter) / (dot(apart, apart) * dot(apart, apart).sqrt())).to_f64()
        };
        let fastest_round =
            |rank: usize| massive[rank + 1..].iter().map(|&other| rate(massive[rank], other)).fold(0.0, f64::max);
        massive.len() >= FEWEST_NESTED && (1..massive.len()).all(|rank| fastest_round(rank) < WEAK * fastest_round(0))
    }

    /// Each body's orbit round its [primary](Body::with_primary) or else the heaviest, with the sum of their masses, less
    /// the pressure of radiation. `None` for that one itself, and for a body that moves straight towards or away from it.
    pub fn elements(&self, y: &[S]) -> Vec<Option<Elements<S>>> {
        let (n, state) = (self.bodies.len(), vectors(y));
        let relative =
            |first: usize, i: usize| Some(minus(*state.get(first + i)?, *state.get(first + self.primary(i))?));
        let is_lit = self.feels("radiation");
        (0..n).map(|i| Elements::from_state(self.mu_if_lit(i, is_lit), relative(0, i)?, relative(n, i)?).ok()).collect()
    }

    /// `(∂a/∂q) a`, from positions followed by accelerations.
    fn force_gradient(&self, point: &[S], out: &mut [S]) {
        let (q, a) = point.split_at(out.len());
        out.fill(S::zero());
        let (a, out) = (vectors(a), vectors_mut(out));
        self.gravity.tides(q, |(i, heavier), (j, lighter), tide| {
            let change = tide(minus(a[j], a[i]));
            (out[i], out[j]) = (add_scaled(lighter, change, out[i]), add_scaled(-heavier, change, out[j]));
        });
    }

    fn jacobian(&self, y: &[S], out: &mut [S]) {
        let (d, n) = (y.len(), y.len() / 2);
        (0..n).for_each(|k| out[k * d + n + k] = S::one());
        self.gravity.tides(&y[..n], |(i, heavier), (j, lighter), tide| {
            for axis in 0..3 {
                let column = tide([0, 1, 2].map(|k| S::of(f64::from(k == axis))));
                for (body, moved, gm) in [(i, j, lighter), (i, i, -lighter), (j, i, heavier), (j, j, -heavier)] {
                    scaled(gm, column)
                        .iter()
                        .enumerate()
                        .for_each(|(k, &slope)| out[(n + 3 * body + k) * d + 3 * moved + axis] += slope);
                }
            }
        });
    }

    /// The time scale of NbodyIRKGL16.jl, by Antoñana, Makazaga and Murua: smooth, and short
    /// where any pair is close or fast.
    fn time_scale(&self, y: &[S]) -> S {
        let (q, v) = vectors(y).split_at(self.bodies.len());
        let (mut speeds, mut pulls, mut nearness) = (S::zero(), S::zero(), S::zero());
        for ((i, heavier), (j, lighter)) in self.gravity.pairs() {
            let (apart, relative) = (minus(q[j], q[i]), minus(v[j], v[i]));
            let inverse_square = dot(apart, apart).recip();
            speeds += (dot(relative, relative) * inverse_square).powi(2);
            pulls += (heavier + lighter) * inverse_square;
            nearness += inverse_square;
        }
        (speeds * 9.0 + pulls * pulls * nearness).sqrt().sqrt().recip()
    }
}
