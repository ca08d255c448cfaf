//! The inner loop: new stages from the increments, and how much they changed.

use std::ops::Range;

use fparith::{LANES, Lanes, Real, Scalar};

use super::coefficients::Tiles;
use crate::stepper::largest;

/// Runs the loops over lanes with the best instructions. Wide types choose them in each operation.
#[inline(always)]
pub(super) fn on_lanes<S: Scalar, T>(work: impl FnOnce() -> T) -> T {
    if const { S::BITS <= 53 } { fparith::vectorized(work) } else { work() }
}

/// A value for each component and stage.
pub(super) struct Stages<S: Scalar> {
    /// Block after block, with some spare entries so that components can be read in groups of eight.
    pub lanes: Vec<Lanes<S>>,
    pub dimension: usize,
}

impl<S: Scalar> Stages<S> {
    pub fn new(blocks: usize, dimension: usize) -> Self {
        Self { lanes: vec![Lanes::zero(); blocks * dimension + LANES], dimension }
    }

    #[inline(always)]
    pub fn block(&self, block: usize) -> &[Lanes<S>] {
        &self.lanes[block * self.dimension..][..self.dimension]
    }

    #[inline(always)]
    pub fn block_mut(&mut self, block: usize) -> &mut [Lanes<S>] {
        &mut self.lanes[block * self.dimension..][..self.dimension]
    }

    #[inline(always)]
    pub fn get(&self, stage: usize, k: usize) -> S {
        self.lanes[stage / LANES * self.dimension + k].lane(stage % LANES)
    }

    /// `Σ_j matrix_ij self_j` of component `k`, for the stages `i` of one block.
    #[inline(always)]
    pub fn combine(&self, tiles: &[[Lanes<S>; LANES]], k: usize) -> Lanes<S> {
        let first = &self.lanes[k];
        let mut sum = tiles[0][0] * Lanes::of(first.lane(0));
        for j in 1..LANES {
            sum = tiles[0][j].mul_add(Lanes::of(first.lane(j)), sum);
        }
        if let Some(tile) = tiles.get(1) {
            let second = &self.lanes[self.dimension + k];
            for j in 0..LANES {
                sum = tile[j].mul_add(Lanes::of(second.lane(j)), sum);
            }
        }
        sum
    }
}

/// What an iteration did to the stages.
#[derive(Clone, Copy, Default)]
pub(super) struct Progress {
    pub change: f64,
    /// Whether some component changed by less than its record, but did change.
    pub improved: bool,
}

impl Progress {
    pub fn and(self, other: Self) -> Self {
        Self { change: self.change.max(other.change), improved: self.improved || other.improved }
    }
}

/// `Y = y + (base + scale Σ matrix source)` for a range of components.
pub(super) struct Sweep<'a, S: Scalar> {
    pub y: &'a [S],
    pub base: &'a Stages<S>,
    pub scale: S,
    pub matrix: &'a Tiles<S>,
    pub source: &'a Stages<S>,
    pub components: Range<usize>,
    /// How far the source's components lie behind those of the stages.
    pub offset: usize,
}

impl<S: Scalar> Sweep<'_, S> {
    /// Hands each new value to `visit`, with its index.
    #[inline(always)]
    fn each(&self, mut visit: impl FnMut(usize, Lanes<S>)) {
        let (blocks, scale) = (self.matrix.len().isqrt(), Lanes::of(self.scale));
        for (block, tiles) in self.matrix.chunks_exact(blocks).enumerate() {
            for k in self.components.clone() {
                let at = block * self.base.dimension + k;
                // The small terms first: y is rounded into the sum only once.
                let small = scale.mul_add(self.source.combine(tiles, k + self.offset), self.base.lanes[at]);
                visit(at, Lanes::of(self.y[k]) + small);
            }
        }
    }

    pub fn overwrite(&self, stages: &mut Stages<S>) {
        on_lanes::<S, _>(
            #[inline(always)]
            || {
                self.each(
                    #[inline(always)]
                    |at, value| stages.lanes[at] = value,
                )
            },
        );
    }

    /// With `STRICT`, a component that once fails to improve never counts again.
    pub fn improve<const STRICT: bool>(&self, stages: &mut Stages<S>, records: &mut Stages<S>) -> Progress {
        on_lanes::<S, _>(
            #[inline(always)]
            || {
                let (zero, none) = (Lanes::zero(), Lanes::of(f64::INFINITY));
                let (mut most, mut improved) = (zero, zero);
                self.each(
                    #[inline(always)]
                    |at, value| {
                        let change = (value - stages.lanes[at]).abs();
                        stages.lanes[at] = value;
                        most = most.max(change);
                        let (nonzero, record) = (zero.if_less(change, change, none), records.lanes[at]);
                        improved = nonzero.if_less(record, none, improved);
                        records.lanes[at] = nonzero.if_less(record, nonzero, if STRICT { zero } else { record });
                    },
                );
                Progress { change: largest((0..LANES).map(|i| most.lane(i))), improved: zero.any_less(improved) }
            },
        )
    }
}
