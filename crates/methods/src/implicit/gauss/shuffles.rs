//! Sums across the lanes: a matrix times the stages, and the turn from stages to components.

use fparith::{LANES, Lanes, Scalar, Vector};

/// Lays out the rows of one `block` of a matrix over `s` stages, as a tile of eight entries for each block of columns.
///
/// In a product, lane `i` has only its own value and that of its neighbour `i ^ 1` at hand. It works for the four rows
/// `i`, `i ^ 2`, `i ^ 4` and `i ^ 6`, and sends them their sums. That takes four shuffles, where a broadcast of each
/// stage would take eight; and the four short chains do not wait for each other.
#[inline(always)]
pub(super) fn lay_out<S: Scalar>(tiles: &mut [Lanes<S>], block: usize, s: usize, entry: impl Fn(usize, usize) -> S) {
    for (n, tile) in tiles.iter_mut().enumerate() {
        *tile = Lanes::from_fn(|i| {
            let (row, column) = (block * LANES + (i ^ (n & 6)), n / LANES * LANES + (i ^ (n & 1)));
            if column < s { entry(row.min(s - 1), column) } else { S::zero() }
        });
    }
}

/// The stages of one component: the first eight, and the others if there are more.
#[derive(Clone, Copy)]
pub(super) struct Column<V>(pub V, pub Option<V>);

impl<V: Vector> Column<V> {
    #[inline(always)]
    pub fn from_fn(blocks: usize, block: impl Fn(usize) -> V) -> Self {
        Self(block(0), if blocks > 1 { Some(block(1)) } else { None })
    }

    /// The rows that were [laid out](lay_out) as `tiles`, times this.
    #[inline(always)]
    pub fn times(self, tiles: &[V]) -> V {
        self.times_plus(tiles, None)
    }

    /// The same with one more term, which is added while the others are on their way.
    #[inline(always)]
    pub fn times_plus(self, tiles: &[V], term: Option<V>) -> V {
        let (tile, neighbors) = (&tiles[..LANES], self.0.exchanged(1));
        let mut sums = [V::zero(); 4];
        for n in 0..4 {
            sums[n] = tile[2 * n + 1].mul_add(neighbors, tile[2 * n] * self.0);
        }
        if let Some(more) = self.1 {
            let (tile, neighbors) = (&tiles[LANES..2 * LANES], more.exchanged(1));
            for n in 0..4 {
                sums[n] = tile[2 * n + 1].mul_add(neighbors, tile[2 * n].mul_add(more, sums[n]));
            }
        }
        if let Some(term) = term {
            sums[0] += term;
        }
        (sums[0] + sums[1].exchanged(2)) + (sums[2].exchanged(4) + sums[3].exchanged(6))
    }
}

/// Turns the first eight of some components, with a stage in each lane, into stages with a component in each lane.
/// Where there are fewer, the other lanes are zero.
#[inline(always)]
pub(super) fn transposed<V: Vector>(components: &[V]) -> [V; LANES] {
    let mut rows = [V::zero(); LANES];
    for (row, &component) in rows.iter_mut().zip(components) {
        *row = component;
    }
    let mut columns = rows;
    for parity in 0..2 {
        // Each pair of lanes now has two components at one stage.
        let picks = [parity as u8; 2];
        let (a, b) = (rows[0].within_pairs(rows[1], picks), rows[2].within_pairs(rows[3], picks));
        let (c, d) = (rows[4].within_pairs(rows[5], picks), rows[6].within_pairs(rows[7], picks));
        for half in 0..2 {
            let picks = [2 * half as u8, 2 * half as u8 + 1, 2 * half as u8, 2 * half as u8 + 1];
            let (first, second) = (a.of_pairs(b, picks), c.of_pairs(d, picks));
            columns[4 * half + parity] = first.of_pairs(second, [0, 2, 0, 2]);
            columns[4 * half + 2 + parity] = first.of_pairs(second, [1, 3, 1, 3]);
        }
    }
    columns
}

/// Puts the largest of the first `count` lanes in lane 0. The others must not be larger.
#[inline(always)]
pub(super) fn largest_lane<V: Vector>(mut values: V, count: usize) -> V {
    if count > 4 {
        values = values.max(values.exchanged(4));
    }
    if count > 2 {
        values = values.max(values.exchanged(2));
    }
    if count > 1 { values.max(values.exchanged(1)) } else { values }
}
