//! The inner loop: new stages from the increments, and how much they changed.

use std::ops::Range;

use fparith::{LANES, Lanes, Real, Scalar};

use super::coefficients::Tiles;
use crate::state::on_lanes;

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
        let mut sum = [Lanes::zero()];
        for (block, tile) in tiles.iter().enumerate() {
            accumulate(tile, std::array::from_ref(&self.lanes[block * self.dimension + k]), &mut sum);
        }
        sum[0]
    }
}

/// Adds a tile times each of some components. Several at once share the loads of the tile, which are the bottleneck.
#[inline(always)]
fn accumulate<S: Scalar, const N: usize>(tile: &[Lanes<S>; LANES], source: &[Lanes<S>; N], sums: &mut [Lanes<S>; N]) {
    for j in 0..LANES {
        for n in 0..N {
            sums[n] = tile[j].mul_add(Lanes::of(source[n].lane(j)), sums[n]);
        }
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
    /// Writes the new stages, and returns the largest change from the old.
    #[inline(never)]
    pub fn run(&self, old: &Stages<S>, new: &mut Stages<S>) -> f64 {
        on_lanes::<S, _>(
            #[inline(always)]
            || {
                let Range { start, end } = self.components;
                let mut most = Lanes::zero();
                if let [tile] = &self.matrix[..] {
                    let grouped = end - (end - start) % 3;
                    self.run_block::<3>(std::array::from_ref(tile), 0, start..grouped, old, new, &mut most);
                    self.run_block::<1>(std::array::from_ref(tile), 0, grouped..end, old, new, &mut most);
                } else {
                    for (block, tiles) in self.matrix.chunks_exact(2).enumerate() {
                        self.run_block::<1>(tiles, block, start..end, old, new, &mut most);
                    }
                }
                let half = |i: usize| most.lane(i).max(most.lane(i + 4));
                half(0).max(half(2)).max(half(1).max(half(3))).to_f64()
            },
        )
    }

    #[inline(always)]
    fn run_block<const N: usize>(
        &self,
        tiles: &[[Lanes<S>; LANES]],
        block: usize,
        part: Range<usize>,
        old: &Stages<S>,
        new: &mut Stages<S>,
        most: &mut Lanes<S>,
    ) {
        let (d, first, len, scale) =
            (self.base.dimension, block * self.base.dimension + part.start, part.len(), Lanes::of(self.scale));
        let (y, base) =
            (self.y[part.start..][..len].as_chunks::<N>().0, self.base.lanes[first..][..len].as_chunks::<N>().0);
        let (old, new) =
            (old.lanes[first..][..len].as_chunks::<N>().0, new.lanes[first..][..len].as_chunks_mut::<N>().0);
        let source = &self.source.lanes[part.start + self.offset..];
        for (group, near) in source[..len].as_chunks::<N>().0.iter().enumerate() {
            let mut sums = [Lanes::zero(); N];
            accumulate(&tiles[0], near, &mut sums);
            if let Some(tile) = tiles.get(1) {
                accumulate(tile, &source[d..].as_chunks().0[group], &mut sums);
            }
            for n in 0..N {
                // The small terms first: y is rounded into the sum only once.
                let value = Lanes::of(y[group][n]) + scale.mul_add(sums[n], base[group][n]);
                *most = most.max((value - old[group][n]).abs());
                new[group][n] = value;
            }
        }
    }
}

/// Whether some component has changed, but by less than its record; which then is its record. With `strict`, one
/// that once fails to improve never counts again.
pub(super) fn improves<S: Scalar>(old: &[Lanes<S>], new: &[Lanes<S>], records: &mut [Lanes<S>], strict: bool) -> bool {
    on_lanes::<S, _>(
        #[inline(always)]
        || {
            let (zero, none) = (Lanes::zero(), Lanes::of(f64::INFINITY));
            let (mut gain, kept) = (zero, Lanes::of(f64::from(!strict)));
            for ((&old, &new), record) in old.iter().zip(new).zip(records) {
                let change = (new - old).abs();
                let nonzero = zero.if_less(change, change, none);
                gain = gain.max(*record - nonzero);
                *record = nonzero.if_less(*record, nonzero, record.min(Lanes::of(1e30)) * kept);
            }
            zero.any_less(gain)
        },
    )
}
