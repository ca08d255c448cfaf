//! Coordinates in which planets follow Kepler orbits, but for a small perturbation.
//!
//! In both, the first vector is the barycentre, and the others are the planets from the inside out.

use std::any::Any;

use fparith::{LANES, Lanes, Real, Scalar, Scratch};
use methods::Split;

use super::columns::is_f64;
use super::flock::Flock;
use super::gravity::Gravity;
use super::kepler_flow::Orbits;
use super::vector::{Vector, add_scaled, dot, minus, plus, scaled, vectors, vectors_mut};
use super::{KeplerFlow, NBody};

/// The coordinates in which bodies are split into Kepler orbits round the heaviest, and a perturbation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coordinates {
    /// Each body relative to the barycentre of those inside it. The perturbation depends on positions alone, so
    /// every splitting method applies.
    #[default]
    Jacobi,
    /// Canonical heliocentric coordinates, which do not depend on the order of the bodies. The perturbation is itself
    /// split, so of the splitting methods only ABAH keeps its high order.
    Heliocentric,
}

/// More orbits than so many flow faster in columns than in lanes.
const MANY_ORBITS: usize = 2 * LANES;

/// What both kinds of coordinates need.
struct Hierarchy<S: Scalar> {
    bodies: NBody<S>,
    /// The bodies' places in the state, from the centre out; and their `G m` in that order.
    order: Vec<usize>,
    gm: Vec<S::Wide>,
    /// The `G m` of each orbit, and that rounded.
    mu: Vec<S::Wide>,
    rounded_mu: Vec<f64>,
    kepler: KeplerFlow<S>,
}

/// The number itself, if it is neither lanes nor a dual.
#[inline(always)]
fn as_scalar<R: Real>(x: R) -> Option<R::Scalar> {
    (&x as &dyn Any).downcast_ref().copied()
}

/// Eight vectors of scalars, in lanes.
#[inline(always)]
fn gathered<R: Real>(all: &[Vector<R>], which: &[usize; LANES]) -> Vector<Lanes<R::Scalar>> {
    let mut columns = [[R::Scalar::zero(); LANES]; 3];
    for lane in 0..LANES {
        let vector = all[which[lane]];
        for axis in 0..3 {
            columns[axis][lane] = as_scalar(vector[axis]).unwrap_or(Real::zero());
        }
    }
    let [x, y, z] = columns;
    [Lanes::from_fn(|lane| x[lane]), Lanes::from_fn(|lane| y[lane]), Lanes::from_fn(|lane| z[lane])]
}

#[inline(always)]
fn scatter<R: Real>(lanes: Vector<Lanes<R::Scalar>>, which: &[usize; LANES], all: &mut [Vector<R>]) {
    for lane in 0..LANES {
        all[which[lane]] = [R::of(lanes[0].lane(lane)), R::of(lanes[1].lane(lane)), R::of(lanes[2].lane(lane))];
    }
}

#[inline(never)]
fn leave<R: Real>(split: &impl Split, y: &mut [R]) {
    split.leave(y);
}

impl<S: Scalar> Hierarchy<S> {
    fn new(bodies: &NBody<S>, coordinates: Coordinates) -> Self {
        let (all, order) = (bodies.bodies(), bodies.outward_order());
        let gm: Vec<S::Wide> = order.iter().map(|&i| Real::of(all[i].gm)).collect();
        let mut mu = gm.clone();
        for rank in 1..gm.len() {
            mu[rank] = match coordinates {
                Coordinates::Jacobi => mu[rank - 1] + gm[rank],
                Coordinates::Heliocentric => gm[rank] + gm[0],
            };
        }
        let rounded_mu = mu.iter().map(|mu| mu.to_f64()).collect();
        Self { bodies: bodies.clone(), order, gm, mu, rounded_mu, kepler: KeplerFlow::new() }
    }

    #[inline(always)]
    fn flow<R: Real>(&self, h: R, y: &[R], change: &mut [R]) {
        let n = self.order.len();
        let ((q, v), (dq, dv)) = (vectors(y).split_at(n), vectors_mut(change).split_at_mut(n));
        (dq[0], dv[0]) = (scaled(h, v[0]), [R::zero(); 3]);
        match as_scalar(h) {
            Some(h) if const { is_f64::<R>() } && n > MANY_ORBITS => self.flow_many(h, [q, v], [dq, dv]),
            // A scalar state leaves the lanes free for eight planets at once.
            Some(h) if const { R::Scalar::BITS <= 106 } && n > 2 => {
                for first in (1..n).step_by(LANES) {
                    self.flow_eight(h, first, [q, v], [dq, dv]);
                }
            }
            _ => {
                for i in 1..n {
                    (dq[i], dv[i]) = self.kepler.change(R::of(self.mu[i]), h, q[i], v[i]);
                }
            }
        }
    }

    /// The orbits from the `first` on, in lanes.
    #[inline(always)]
    fn flow_eight<R: Real>(
        &self,
        h: R::Scalar,
        first: usize,
        [q, v]: [&[Vector<R>]; 2],
        [dq, dv]: [&mut [Vector<R>]; 2],
    ) {
        let planets: [usize; LANES] = std::array::from_fn(|lane| (first + lane).min(q.len() - 1));
        let mu = Lanes::from_fn(
            #[inline(always)]
            |lane| Real::of(self.mu[planets[lane]]),
        );
        let moved = self.kepler.change(mu, Lanes::of(h), gathered(q, &planets), gathered(v, &planets));
        scatter(moved.0, &planets, dq);
        scatter(moved.1, &planets, dv);
    }

    /// All orbits in columns, and then in lanes those that need more.
    #[inline(never)]
    fn flow_many<R: Real>(&self, h: R::Scalar, [q, v]: [&[Vector<R>]; 2], [dq, dv]: [&mut [Vector<R>]; 2]) {
        let orbits = Orbits { mu: &self.rounded_mu[1..], q: &q[1..], v: &v[1..] };
        if self.kepler.usual_changes(orbits, R::of(h), &mut dq[1..], &mut dv[1..]) {
            return;
        }
        let is_done = |change: &Vector<R>| as_scalar(change[0]).is_some_and(Scalar::is_finite);
        for first in (1..q.len()).step_by(LANES) {
            if !dq[first..].iter().take(LANES).all(is_done) {
                self.flow_eight(h, first, [q, v], [dq, dv]);
            }
        }
    }

    /// Moves the bodies from the order of the state to that of the hierarchy, or back.
    fn reorder<R: Real>(&self, y: &mut [R], back: bool) {
        let mut copy = Scratch::new(y.len());
        copy.copy_from_slice(y);
        for (to, from) in
            vectors_mut(y).chunks_exact_mut(self.order.len()).zip(vectors(&copy).chunks_exact(self.order.len()))
        {
            self.order
                .iter()
                .enumerate()
                .for_each(|(rank, &i)| if back { to[i] = from[rank] } else { to[rank] = from[i] });
        }
    }

    /// Adds what the forces beside Newton's do to the velocities in the time `h`, at the positions `q`.
    #[inline(never)]
    fn add_other_forces<R: Real>(&self, split: &impl Split, [t, h]: [R; 2], q: &[R], dv: &mut [R]) {
        let mut state = Scratch::new(2 * q.len());
        state.fill(R::zero());
        state[..q.len()].copy_from_slice(q);
        leave(split, &mut state);
        let (positions, accelerations) = state.split_at_mut(q.len());
        self.bodies.accelerate_beside_newton(t, positions, accelerations);
        // The change of coordinates is linear, and takes accelerations as it does velocities.
        split.enter(&mut state);
        dv.iter_mut().zip(&state[q.len()..]).for_each(|(dv, &a)| *dv += h * a);
    }

    fn guard<T: Scalar>(&self, split: &impl Split, y: &[T], h: T) -> Result<T, String> {
        let mut inertial = Scratch::<S>::new(y.len());
        inertial.iter_mut().zip(y).for_each(|(inertial, &y)| *inertial = S::of(y));
        fparith::with_fma(
            #[inline(always)]
            || split.leave(&mut inertial),
        );
        self.bodies.check_encounters(&inertial, S::of(h), Some(self.order[0])).map(T::of)
    }
}

pub(super) struct Jacobi<S: Scalar> {
    hierarchy: Hierarchy<S>,
    /// Each body's share of the mass up to and including it.
    shares: Vec<S::Wide>,
    gravity: Gravity<S>,
    /// If there are enough test particles to fill the lanes.
    flock: Option<Flock<S>>,
}

impl<S: Scalar> Jacobi<S> {
    pub fn new(bodies: &NBody<S>) -> Self {
        let hierarchy = Hierarchy::new(bodies, Coordinates::Jacobi);
        let shares: Vec<S::Wide> = hierarchy.gm.iter().zip(&hierarchy.mu).map(|(&gm, &inside)| gm / inside).collect();
        Self {
            flock: Flock::new(&hierarchy.gm, &hierarchy.mu, &shares),
            gravity: Gravity::new(hierarchy.gm.iter().map(|&gm| S::of(gm)).enumerate().collect()),
            shares,
            hierarchy,
        }
    }

    /// The perturbation by gravity.
    #[inline(always)]
    fn pair_by_pair<R: Real>(&self, y: &[R], dy: &mut [R]) {
        // The half of the result that is zero serves first as room for the inertial positions.
        let (inertial, a) = dy.split_at_mut(y.len() / 2);
        inertial.copy_from_slice(&y[..a.len()]);
        inertial[..3].fill(R::zero());
        self.unrelate(vectors_mut(inertial));
        self.gravity.accelerate(inertial, a);
        inertial.fill(R::zero());
        let a = vectors_mut(a);
        self.relate(a);
        a[0] = [R::zero(); 3];
        for ((a, &q), &mu) in a.iter_mut().zip(vectors(y)).zip(&self.hierarchy.mu).skip(1) {
            let square = dot(q, q);
            *a = add_scaled(R::of(mu) / (square * square.sqrt()), q, *a);
        }
    }

    #[inline(always)]
    fn relate<R: Real>(&self, x: &mut [Vector<R>]) {
        let mut center = x[0];
        for (x, &share) in x.iter_mut().zip(&self.shares).skip(1) {
            *x = minus(*x, center);
            if share != Real::zero() {
                center = add_scaled(R::of(share), *x, center);
            }
        }
        x[0] = center;
    }

    #[inline(always)]
    fn unrelate<R: Real>(&self, x: &mut [Vector<R>]) {
        let mut center = x[0];
        for (x, &share) in x.iter_mut().zip(&self.shares).skip(1).rev() {
            if share != Real::zero() {
                center = add_scaled(-R::of(share), *x, center);
            }
            *x = plus(*x, center);
        }
        x[0] = center;
    }
}

impl<S: Scalar> Split for Jacobi<S> {
    #[inline(always)]
    fn flow<R: Real>(&self, _: R, h: R, y: &[R], change: &mut [R]) {
        self.hierarchy.flow(h, y, change);
    }

    #[inline(always)]
    fn perturbation<R: Real>(&self, t: R, y: &[R], dy: &mut [R]) {
        match &self.flock {
            Some(flock) if const { is_f64::<R>() } => flock.perturbation(y, dy),
            _ => self.pair_by_pair(y, dy),
        }
        if !self.hierarchy.bodies.forces.is_empty() {
            let half = y.len() / 2;
            self.hierarchy.add_other_forces(self, [t, R::one()], &y[..half], &mut dy[half..]);
        }
    }

    fn is_newtonian(&self) -> bool {
        true
    }

    fn enter<R: Real>(&self, y: &mut [R]) {
        self.hierarchy.reorder(y, false);
        vectors_mut(y).chunks_exact_mut(self.shares.len()).for_each(|half| self.relate(half));
    }

    #[inline(always)]
    fn leave<R: Real>(&self, y: &mut [R]) {
        for half in vectors_mut(y).chunks_exact_mut(self.shares.len()) {
            self.unrelate(half);
        }
        self.hierarchy.reorder(y, true);
    }

    fn guard<T: Scalar>(&self, y: &[T], h: T) -> Result<T, String> {
        self.hierarchy.guard(self, y, h)
    }
}

/// `Q = q - q₀`, and `V` is the barycentric velocity times `(m₀ + m) / m₀`.
pub(super) struct Heliocentric<S: Scalar> {
    hierarchy: Hierarchy<S>,
    /// For each planet: `(m₀ + m) / m₀`, `m / (m₀ + m)` and `m / M`.
    ratios: Vec<[S::Wide; 3]>,
    planets: Gravity<S>,
}

impl<S: Scalar> Heliocentric<S> {
    pub fn new(bodies: &NBody<S>) -> Self {
        let hierarchy = Hierarchy::new(bodies, Coordinates::Heliocentric);
        let (star, total) = (hierarchy.gm[0], hierarchy.gm.iter().fold(S::Wide::zero(), |total, &gm| total + gm));
        let ratios = hierarchy.gm.iter().map(|&gm| [(star + gm) / star, gm / (star + gm), gm / total]).collect();
        Self {
            planets: Gravity::new(hierarchy.gm.iter().map(|&gm| S::of(gm)).enumerate().skip(1).collect()),
            ratios,
            hierarchy,
        }
    }

    #[inline(always)]
    fn weighted<R: Real>(&self, ratio: usize, x: &[Vector<R>]) -> Vector<R> {
        let mut sum = [R::zero(); 3];
        for (&x, ratios) in x.iter().zip(&self.ratios).skip(1) {
            sum = add_scaled(R::of(ratios[ratio]), x, sum);
        }
        sum
    }

    /// Writes how the other planets' pull on the star moves each, over the time `h`.
    #[inline(always)]
    fn recoil<R: Real>(&self, h: R, v: &[R], dq: &mut [R]) {
        let (v, dq) = (vectors(v), vectors_mut(dq));
        let all = self.weighted(1, v);
        dq[0] = [R::zero(); 3];
        for i in 1..v.len() {
            dq[i] = scaled(h, add_scaled(-R::of(self.ratios[i][1]), v[i], all));
        }
    }

    /// Writes what the planets' attraction adds to their velocities over the time `h`.
    #[inline(always)]
    fn attraction<R: Real>(&self, t: R, h: R, q: &[R], dv: &mut [R]) {
        self.planets.accelerate(q, dv);
        for (dv, ratios) in vectors_mut(dv).iter_mut().zip(&self.ratios) {
            *dv = scaled(h * R::of(ratios[0]), *dv);
        }
        if !self.hierarchy.bodies.forces.is_empty() {
            self.hierarchy.add_other_forces(self, [t, h], q, dv);
        }
    }
}

impl<S: Scalar> Split for Heliocentric<S> {
    #[inline(always)]
    fn flow<R: Real>(&self, _: R, h: R, y: &[R], change: &mut [R]) {
        self.hierarchy.flow(h, y, change);
    }

    #[inline(always)]
    fn perturbation<R: Real>(&self, t: R, y: &[R], dy: &mut [R]) {
        let ((q, v), (dq, dv)) = (y.split_at(y.len() / 2), dy.split_at_mut(y.len() / 2));
        self.recoil(R::one(), v, dq);
        self.attraction(t, R::one(), q, dv);
    }

    /// A leapfrog step: recoil, attraction, recoil. The recoil is linear, so its halves add up to one.
    #[inline(always)]
    fn kick<R: Real>(&self, t: R, h: R, y: &[R], change: &mut [R]) {
        let ((q, v), (dq, dv)) = (y.split_at(y.len() / 2), change.split_at_mut(y.len() / 2));
        self.recoil(h * 0.5, v, dq);
        dq.iter_mut().zip(q).for_each(|(middle, &q)| *middle += q);
        self.attraction(t, h, dq, dv);
        let mut mean = Scratch::new(v.len());
        (0..v.len()).for_each(|k| mean[k] = v[k] + dv[k] * 0.5);
        self.recoil(h, &mean, dq);
    }

    fn enter<R: Real>(&self, y: &mut [R]) {
        self.hierarchy.reorder(y, false);
        let (q, v) = vectors_mut(y).split_at_mut(self.ratios.len());
        for x in [&mut *q, &mut *v] {
            (1..x.len()).for_each(|i| x[i] = minus(x[i], x[0]));
        }
        let drift = self.weighted(2, v);
        (q[0], v[0]) = (plus(q[0], self.weighted(2, q)), plus(v[0], drift));
        (1..v.len()).for_each(|i| v[i] = scaled(R::of(self.ratios[i][0]), minus(v[i], drift)));
    }

    fn leave<R: Real>(&self, y: &mut [R]) {
        let (q, v) = vectors_mut(y).split_at_mut(self.ratios.len());
        let star = (minus(q[0], self.weighted(2, q)), minus(v[0], self.weighted(1, v)));
        for i in 1..q.len() {
            (q[i], v[i]) = (plus(q[i], star.0), add_scaled(R::of(self.ratios[i][0]).recip(), v[i], v[0]));
        }
        (q[0], v[0]) = star;
        self.hierarchy.reorder(y, true);
    }

    fn guard<T: Scalar>(&self, y: &[T], h: T) -> Result<T, String> {
        self.hierarchy.guard(self, y, h)
    }
}
