//! The pairwise attraction of point masses.

use fparith::{Real, Scalar, Scratch};
use rayon::prelude::*;

use super::vector::{Vector, add_scaled, dot, minus, plus, scaled, vectors, vectors_mut};

/// From this many pairs on, the work is cut into stripes for the threads.
const MANY_PAIRS: usize = 20_000;
/// Their number does not depend on the threads, so neither do the bits.
const STRIPES: usize = 16;

#[derive(Clone, Debug)]
pub(super) struct Gravity<S> {
    /// Each body's place in the state and its `G m`, from the heaviest down.
    pub ranked: Vec<(usize, S)>,
    /// How many have mass.
    pub massive: usize,
}

impl<S: Scalar> Gravity<S> {
    pub fn new(bodies: impl IntoIterator<Item = (usize, S)>) -> Self {
        let mut ranked: Vec<(usize, S)> = bodies.into_iter().collect();
        ranked.sort_by(|a, b| b.1.to_f64().total_cmp(&a.1.to_f64()));
        Self { massive: ranked.iter().filter(|body| body.1 > S::zero()).count(), ranked }
    }

    /// Every pair in which at least one body has mass, the heavier first.
    pub fn pairs(&self) -> impl Iterator<Item = ((usize, S), (usize, S))> {
        (0..self.massive)
            .flat_map(move |rank| self.ranked[rank + 1..].iter().map(move |&lighter| (self.ranked[rank], lighter)))
    }

    /// Adds the attraction between the body of this rank and all lighter ones.
    #[inline(always)]
    fn attract<R: Real>(&self, rank: usize, q: &[Vector<R>], a: &mut [Vector<R>]) {
        let (i, gm) = self.ranked[rank];
        let (here, pull, mut own) = (q[i], -R::of(gm), [R::zero(); 3]);
        for &(j, other) in &self.ranked[rank + 1..] {
            let apart = minus(q[j], here);
            let square = dot(apart, apart);
            let inverse_cube = (square * square.sqrt()).recip();
            own = add_scaled(R::of(other) * inverse_cube, apart, own);
            a[j] = add_scaled(pull * inverse_cube, apart, a[j]);
        }
        a[i] = plus(a[i], own);
    }

    /// Writes the accelerations.
    #[inline(always)]
    pub fn accelerate<R: Real>(&self, q: &[R], a: &mut [R]) {
        if self.massive * self.ranked.len() >= 2 * MANY_PAIRS && self.massive >= STRIPES {
            return self.accelerate_in_stripes(q, a);
        }
        a.fill(R::zero());
        // The heaviest last, so that the small terms are not each rounded against its large one.
        for rank in (0..self.massive).rev() {
            self.attract(rank, vectors(q), vectors_mut(a));
        }
    }

    #[inline(never)]
    fn accelerate_in_stripes<R: Real>(&self, q: &[R], a: &mut [R]) {
        let mut partial = Scratch::<R>::new(STRIPES * a.len());
        partial.par_chunks_exact_mut(a.len()).enumerate().for_each(|(stripe, a)| {
            a.fill(R::zero());
            for rank in (stripe..self.massive).step_by(STRIPES).rev() {
                fparith::with_fma(
                    #[inline(always)]
                    || self.attract(rank, vectors(q), vectors_mut(a)),
                );
            }
        });
        a.fill(R::zero());
        partial
            .chunks_exact(a.len())
            .rev()
            .for_each(|stripe| a.iter_mut().zip(stripe).for_each(|(a, &term)| *a += term));
    }

    /// Calls `visit(i, j, tide)` for each pair, where `tide(d)` is how the pull of a unit `G m` at `j` on `i` changes
    /// when `j` moves by `d`.
    pub fn tides(&self, q: &[S], mut visit: impl FnMut((usize, S), (usize, S), &dyn Fn(Vector<S>) -> Vector<S>)) {
        let q = vectors(q);
        for (a, b) in self.pairs() {
            let apart = minus(q[b.0], q[a.0]);
            let square = dot(apart, apart);
            let inverse_cube = (square * square.sqrt()).recip();
            visit(a, b, &|d| scaled(inverse_cube, add_scaled(dot(apart, d) * -3.0 / square, apart, d)));
        }
    }
}
