//! The pairwise attraction of point masses.

use std::sync::Arc;

use fparith::{Real, Scalar, Scratch};
use methods::FirstOrder;
use rayon::prelude::*;

use super::forces::with_best_instructions;
use super::vector::{Vector, add_scaled, dot, minus, scaled, vectors, vectors_mut};
use crate::order;

/// From this many pairs on, the work is cut into stripes for the threads.
const MANY_PAIRS: usize = 20_000;
/// Their number does not depend on the threads, so neither do the bits.
const STRIPES: usize = 16;

/// A body's place in the state, and its `G m`.
type Mass<S> = (usize, S);

#[derive(Clone, Debug)]
pub(super) struct Gravity<S> {
    /// The bodies, from the heaviest down.
    pub ranked: Arc<[Mass<S>]>,
    /// How many have mass.
    pub massive: usize,
    /// All pairs in the order of summation, if they are not many.
    listed: Option<Arc<[[Mass<S>; 2]]>>,
}

/// The accelerations from some of the pairs, as a "derivative" of the positions.
#[derive(Clone)]
pub(super) struct Pairs<S> {
    pairs: Vec<[Mass<S>; 2]>,
    positions: usize,
    /// Whether it adds to accelerations that follow the positions.
    adds: bool,
}

impl<S: Scalar> FirstOrder for Pairs<S> {
    fn dimension(&self) -> usize {
        self.positions
    }

    #[inline(always)]
    fn derivative<R: Real>(&self, _: R, x: &[R], a: &mut [R]) {
        let (q, others) = x.split_at(self.positions);
        if self.adds {
            a.copy_from_slice(others)
        } else {
            a.fill(R::zero())
        }
        attract(
            self.pairs.len(),
            #[inline(always)]
            |n| self.pairs[n],
            vectors(q),
            vectors_mut(a),
        );
    }
}

/// How those change along a tangent, from that followed by the state. Dual numbers would take half as much again.
pub(super) struct PairChanges<S>(pub Pairs<S>);

impl<S: Scalar> FirstOrder for PairChanges<S> {
    fn dimension(&self) -> usize {
        self.0.positions
    }

    #[inline(always)]
    fn derivative<R: Real>(&self, _: R, x: &[R], a: &mut [R]) {
        let n = self.0.positions;
        if self.0.adds {
            a.copy_from_slice(&x[n..2 * n])
        } else {
            a.fill(R::zero())
        }
        let (tangent, q, a) = (vectors(&x[..n]), vectors(&x[2 * n..3 * n]), vectors_mut(a));
        for &[(i, heavier), (j, lighter)] in &self.0.pairs {
            let (apart, change) = (minus(q[j], q[i]), minus(tangent[j], tangent[i]));
            let inverse_square = dot(apart, apart).recip();
            let inverse_cube = inverse_square * inverse_square.sqrt();
            let tide = add_scaled(dot(apart, change) * (inverse_square * -3.0), apart, change);
            a[i] = add_scaled(R::of(lighter) * inverse_cube, tide, a[i]);
            a[j] = add_scaled(R::of(-heavier) * inverse_cube, tide, a[j]);
        }
    }
}

/// Adds the attraction within some pairs.
///
/// Each pass takes the square of one pair, the root of the one before, the quotient of the one before that, and
/// applies a fourth. Otherwise the processor fills up with waiting work, and its divider stands idle.
#[inline(always)]
fn attract<S: Scalar, R: Real>(
    count: usize,
    pair: impl Fn(usize) -> [Mass<S>; 2],
    q: &[Vector<R>],
    a: &mut [Vector<R>],
) {
    let a = &mut a[..q.len()];
    let (mut square, mut cube, mut inverse_cube) = (R::one(), R::one(), R::one());
    for pass in 0..count + 3 {
        let ready = inverse_cube;
        if pass >= 2 && pass < count + 2 {
            inverse_cube = cube.recip();
        }
        if pass >= 1 && pass < count + 1 {
            cube = square * square.sqrt();
        }
        if pass < count {
            let [(i, _), (j, _)] = pair(pass);
            let apart = minus(q[j], q[i]);
            square = dot(apart, apart);
        }
        if pass >= 3 {
            let [(i, heavier), (j, lighter)] = pair(pass - 3);
            let (on_heavier, on_lighter) = (R::of(lighter) * ready, R::of(heavier) * ready);
            for axis in 0..3 {
                let apart = q[j][axis] - q[i][axis];
                a[i][axis] = on_heavier.mul_add(apart, a[i][axis]);
                a[j][axis] = (-on_lighter).mul_add(apart, a[j][axis]);
            }
        }
    }
}

impl<S: Scalar> Gravity<S> {
    pub fn new(bodies: Vec<Mass<S>>) -> Self {
        let heavier_first = |a: usize, b: usize| Some(bodies[b].1.to_f64().total_cmp(&bodies[a].1.to_f64()));
        let ranked: Arc<[Mass<S>]> =
            order::rising(bodies.len(), &heavier_first).into_iter().map(|n| bodies[n]).collect();
        let mut gravity =
            Self { massive: ranked.iter().filter(|body| body.1 > S::zero()).count(), ranked, listed: None };
        if gravity.massive * gravity.ranked.len() < 2 * MANY_PAIRS {
            // The heaviest last, so that the small terms are not each rounded against its large one.
            gravity.listed = Some(gravity.pairs().map(<[Mass<S>; 2]>::from).rev().collect());
        }
        gravity
    }

    /// Every pair in which at least one body has mass, the heavier first.
    pub fn pairs(&self) -> impl DoubleEndedIterator<Item = (Mass<S>, Mass<S>)> {
        (0..self.massive)
            .flat_map(move |rank| self.ranked[rank + 1..].iter().map(move |&lighter| (self.ranked[rank], lighter)))
    }

    /// Writes the accelerations.
    #[inline(always)]
    pub fn accelerate<R: Real>(&self, q: &[R], a: &mut [R]) {
        let Some(listed) = &self.listed else { return self.accelerate_in_stripes(q, a) };
        a.fill(R::zero());
        attract(
            listed.len(),
            #[inline(always)]
            |n| listed[n],
            vectors(q),
            vectors_mut(a),
        );
    }

    /// The same, with Plummer's softening if there is a `length` for it.
    #[inline(never)]
    pub fn accelerate_softened<R: Real>(&self, length: Option<S>, q: &[R], a: &mut [R]) {
        with_best_instructions::<R, _>(
            #[inline(always)]
            || {
                let Some(length) = length else { return self.accelerate(q, a) };
                a.fill(R::zero());
                let (q, a) = (vectors(q), vectors_mut(a));
                for (rank, &(i, heavier)) in self.ranked[..self.massive].iter().enumerate().rev() {
                    for &(j, lighter) in &self.ranked[rank + 1..] {
                        let apart = minus(q[j], q[i]);
                        let square = dot(apart, apart) + R::of(length * length);
                        let inverse_cube = (square * square.sqrt()).recip();
                        a[i] = add_scaled(R::of(lighter) * inverse_cube, apart, a[i]);
                        a[j] = add_scaled(R::of(-heavier) * inverse_cube, apart, a[j]);
                    }
                }
            },
        );
    }

    /// Adds to a `sum` the pull on a `point` of the bodies with mass.
    #[inline(always)]
    pub fn pull_on<R: Real>(
        &self,
        point: Vector<R>,
        q: &[Vector<R>],
        softening: Option<S>,
        mut sum: Vector<R>,
    ) -> Vector<R> {
        for &(i, gm) in self.ranked[..self.massive].iter().rev() {
            let apart = minus(q[i], point);
            let square = match softening {
                Some(length) => dot(apart, apart) + R::of(length * length),
                None => dot(apart, apart),
            };
            sum = add_scaled(R::of(gm) / (square * square.sqrt()), apart, sum);
        }
        sum
    }

    /// The listed pairs without the heaviest body, and those with it. `None` if they are too many.
    pub fn weak_and_central_pairs(&self) -> Option<[Pairs<S>; 2]> {
        let listed = self.listed.as_ref()?;
        let (weak, central) = listed.split_at(listed.len().checked_sub(self.ranked.len() - 1)?);
        let pairs =
            |pairs: &[[Mass<S>; 2]], adds| Pairs { pairs: pairs.into(), positions: 3 * self.ranked.len(), adds };
        Some([pairs(weak, false), pairs(central, true)])
    }

    #[inline(never)]
    fn accelerate_in_stripes<R: Real>(&self, q: &[R], a: &mut [R]) {
        let mut partial = Scratch::<R>::new(STRIPES.min(self.massive) * a.len());
        partial.par_chunks_exact_mut(a.len()).enumerate().for_each(|(stripe, a)| {
            a.fill(R::zero());
            for rank in (stripe..self.massive).step_by(STRIPES).rev() {
                let (heavier, lighter) = (self.ranked[rank], &self.ranked[rank + 1..]);
                fparith::with_fma(
                    #[inline(always)]
                    || {
                        attract(
                            lighter.len(),
                            #[inline(always)]
                            |n| [heavier, lighter[n]],
                            vectors(q),
                            vectors_mut(a),
                        )
                    },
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
    pub fn tides(&self, q: &[S], mut visit: impl FnMut(Mass<S>, Mass<S>, &dyn Fn(Vector<S>) -> Vector<S>)) {
        let q = vectors(q);
        for (a, b) in self.pairs() {
            let apart = minus(q[b.0], q[a.0]);
            let square = dot(apart, apart);
            let inverse_cube = (square * square.sqrt()).recip();
            visit(a, b, &|d| scaled(inverse_cube, add_scaled(dot(apart, d) * -3.0 / square, apart, d)));
        }
    }
}
