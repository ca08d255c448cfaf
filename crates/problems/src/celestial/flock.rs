//! The perturbation in Jacobi's coordinates, with the test particles in vectors. Every body gets the bits that it would
//! get pair by pair.

use std::ops::Range;

use fparith::{Real, Scalar, Scratch};

use super::columns::{Columns, ROWS};
use super::gravity::Gravity;
use super::vector::{Vector, add_scaled, dot, minus, plus, vectors, vectors_mut};

/// With fewer test particles to a block, the vectors gain nothing.
const FEWEST: usize = 3;

/// A body with mass.
struct Planet<W> {
    /// Its place from the centre out.
    rank: usize,
    /// The `G m` of it and all inside it, and its own share of that.
    mu: W,
    share: W,
}

/// Test particles that have the same planets inside them.
struct Block {
    ranks: Range<usize>,
    outermost_planet: usize,
}

pub(super) struct Flock<S: Scalar> {
    /// From the centre, which is the first, out.
    planets: Vec<Planet<S::Wide>>,
    gravity: Gravity<S>,
    blocks: Vec<Block>,
}

/// What a Kepler orbit has of the acceleration, taken out of `a` again.
#[inline(always)]
fn without_orbit<R: Real>(mu: R, q: Vector<R>, a: Vector<R>) -> Vector<R> {
    let square = dot(q, q);
    add_scaled(mu / (square * square.sqrt()), q, a)
}

impl<S: Scalar> Flock<S> {
    /// From the `G m` of each body from the centre out, its sum so far, and their ratio.
    pub fn new(gm: &[S::Wide], mu: &[S::Wide], shares: &[S::Wide]) -> Option<Self> {
        let ranks: Vec<usize> = (0..gm.len()).filter(|&rank| gm[rank] > Real::zero()).collect();
        let mut blocks = Vec::new();
        for (outermost_planet, &inner) in ranks.iter().enumerate() {
            let outer = ranks.get(outermost_planet + 1).copied().unwrap_or(gm.len());
            let block = |first: usize| Block { ranks: first..outer.min(first + ROWS), outermost_planet };
            blocks.extend((inner + 1..outer).step_by(ROWS).map(block));
        }
        (gm.len() - ranks.len() >= FEWEST * blocks.len().max(1) && ranks.first() == Some(&0)).then(|| Self {
            gravity: Gravity::new(ranks.iter().map(|&rank| S::of(gm[rank])).enumerate().collect()),
            planets: ranks.into_iter().map(|rank| Planet { rank, mu: mu[rank], share: shares[rank] }).collect(),
            blocks,
        })
    }

    /// `R` is `f64`.
    #[inline(never)]
    pub fn perturbation<R: Real>(&self, y: &[R], dy: &mut [R]) {
        fparith::vectorized(
            #[inline(always)]
            || {
                let (drift, a) = dy.split_at_mut(y.len() / 2);
                drift.fill(R::zero());
                let mut room = Scratch::<R>::new(12 * self.planets.len());
                let (planets, centers) = room.split_at_mut(6 * self.planets.len());
                self.of_planets(vectors(y), planets, vectors_mut(centers), vectors_mut(a));
                self.of_particles(vectors(y), vectors(planets), vectors(centers), vectors_mut(a));
            },
        );
    }

    /// It also writes the positions and accelerations of the `planets`, and of the barycentres up to each: the `centers`.
    #[inline(always)]
    fn of_planets<R: Real>(&self, q: &[Vector<R>], planets: &mut [R], centers: &mut [Vector<R>], a: &mut [Vector<R>]) {
        let (count, mut center) = (self.planets.len(), [R::zero(); 3]);
        let (positions, pulls) = planets.split_at_mut(3 * count);
        for (n, planet) in self.planets.iter().enumerate().skip(1).rev() {
            centers[n] = center;
            center = add_scaled(-R::of(planet.share), q[planet.rank], center);
            vectors_mut(positions)[n] = plus(q[planet.rank], center);
        }
        (centers[0], vectors_mut(positions)[0]) = (center, center);
        self.gravity.accelerate(positions, pulls);
        (centers[count], a[0]) = (vectors(pulls)[0], [R::zero(); 3]);
        for (n, planet) in self.planets.iter().enumerate().skip(1) {
            let relative = minus(vectors(pulls)[n], centers[count + n - 1]);
            centers[count + n] = add_scaled(R::of(planet.share), relative, centers[count + n - 1]);
            a[planet.rank] = without_orbit(R::of(planet.mu), q[planet.rank], relative);
        }
    }

    #[inline(always)]
    fn of_particles<R: Real>(
        &self,
        q: &[Vector<R>],
        planets: &[Vector<R>],
        centers: &[Vector<R>],
        a: &mut [Vector<R>],
    ) {
        let (mut places, mut pulls, mut cubes) = (Columns::new(), Columns::new(), [R::zero(); ROWS]);
        for Block { ranks, outermost_planet: inner } in &self.blocks {
            let rows = ranks.len().min(ROWS);
            let (orbits, a) = (&q[ranks.start..][..rows], &mut a[ranks.start..][..rows]);
            let (center, pull_on_center) = (centers[*inner], centers[self.planets.len() + inner]);
            for n in 0..rows {
                places.set(n, plus(orbits[n], center));
                pulls.set(n, [R::zero(); 3]);
            }
            for &(planet, gm) in self.gravity.ranked.iter().rev() {
                let (planet, gm) = (planets[planet], R::of(gm));
                // In one loop, the quotients would wait for the roots.
                for n in 0..rows {
                    let apart = minus(places.get(n), planet);
                    let square = dot(apart, apart);
                    cubes[n] = square * square.sqrt();
                }
                for n in 0..rows {
                    pulls.set(n, add_scaled(-(gm * cubes[n].recip()), minus(places.get(n), planet), pulls.get(n)));
                }
            }
            let mu = R::of(self.planets[*inner].mu);
            for n in 0..rows {
                a[n] = without_orbit(mu, orbits[n], minus(pulls.get(n), pull_on_center));
            }
        }
    }
}
