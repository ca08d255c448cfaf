//! LU for four small complex matrices `shift M - J` at once, one in each pair of lanes. It skips their zeros.

use fparith::{LANES, Lanes, Real, Scalar, Vector};

use super::Jacobian;
use super::lu::NEGLIGIBLE;
use crate::Cause;
use crate::state::on_lanes;

/// The diagonal is the pivot unless another entry is this many times better. That keeps the factors sparse.
const BETTER: f64 = 10.0;

/// A set of rows or columns.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Bits(pub u64);

impl Iterator for Bits {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let first = (self.0 != 0).then(|| self.0.trailing_zeros() as usize);
        self.0 &= self.0.wrapping_sub(1);
        first
    }
}

impl DoubleEndedIterator for Bits {
    #[inline(always)]
    fn next_back(&mut self) -> Option<usize> {
        let last = self.0.checked_ilog2()?;
        self.0 ^= 1 << last;
        Some(last as usize)
    }
}

#[inline(always)]
fn before(k: usize) -> u64 {
    (1 << k) - 1
}

#[inline(always)]
fn after(k: usize) -> u64 {
    !1 << k
}

/// Complex numbers, ready to multiply others.
#[derive(Clone, Copy)]
struct Multiplier<S: Scalar> {
    /// The real part twice; and the imaginary part, with a minus and without.
    real: Lanes<S>,
    imaginary: Lanes<S>,
}

#[inline(always)]
fn signs<S: Scalar>() -> Lanes<S> {
    Lanes::from_fn(
        #[inline(always)]
        |i| S::of(if i % 2 == 0 { -1.0 } else { 1.0 }),
    )
}

impl<S: Scalar> Multiplier<S> {
    #[inline(always)]
    fn new(z: Lanes<S>) -> Self {
        Self { real: z.within_pairs(z, [0, 0]), imaginary: z.within_pairs(z, [1, 1]) * signs() }
    }

    #[inline(always)]
    fn times(&self, z: Lanes<S>) -> Lanes<S> {
        self.imaginary.mul_add(z.exchanged(1), self.real * z)
    }

    /// `sum - self z`.
    #[inline(always)]
    fn take_from(&self, sum: Lanes<S>, z: Lanes<S>) -> Lanes<S> {
        (-self.imaginary).mul_add(z.exchanged(1), (-self.real).mul_add(z, sum))
    }
}

#[inline(always)]
fn inverse<S: Scalar>(z: Lanes<S>) -> Lanes<S> {
    // Scaled first, so that the squares cannot overflow.
    let scaled = z / (z.abs() + z.abs().exchanged(1));
    let product = scaled * z;
    -signs() * scaled / (product + product.exchanged(1))
}

/// An order of elimination that fills in few zeros: next is always the unknown with the least product of the entries
/// left in its row and its column (Markowitz).
fn sparing_order(mut rows: Vec<u64>) -> Vec<usize> {
    let (mut left, mut order) = (before(rows.len()), Vec::new());
    let mut columns: Vec<u64> =
        (0..rows.len()).map(|j| Bits(left).fold(0, |column, i| column | (rows[i] >> j & 1) << i)).collect();
    let others = |entries: u64, left: u64| (entries & left).count_ones() - 1;
    while let Some(k) = Bits(left).min_by_key(|&k| others(rows[k], left) * others(columns[k], left)) {
        left &= !(1 << k);
        Bits(columns[k] & left).for_each(|i| rows[i] |= rows[k]);
        Bits(rows[k] & left).for_each(|j| columns[j] |= columns[k]);
        order.push(k);
    }
    order
}

#[derive(Clone, Copy)]
struct Row {
    /// The equation that it stands for; its entries lie in that row of the storage.
    equation: usize,
    columns: u64,
    /// The inverse size of its terms, by which its entries count as pivots; 0 if it has none.
    weight: f64,
}

/// For fewer than 64 unknowns. Rows and columns are numbered in the order of elimination.
pub(super) struct LaneLu<S: Scalar> {
    /// The Jacobian's pattern that the order is for; the unknown of each column; and the rows before any pivoting.
    pattern: Vec<u64>,
    unknowns: Vec<usize>,
    unpivoted: Vec<Row>,
    rows: Vec<Row>,
    /// Only those in a row's `columns` mean anything. The diagonal holds the inverses of the pivots.
    entries: Vec<Lanes<S>>,
    row_sizes: Vec<f64>,
    solved: Vec<Multiplier<S>>,
    real_solved: Vec<S>,
}

impl<S: Scalar> LaneLu<S> {
    pub fn new(n: usize) -> Self {
        Self {
            pattern: Vec::new(),
            unknowns: Vec::new(),
            unpivoted: Vec::new(),
            rows: Vec::new(),
            entries: vec![Lanes::zero(); n * n],
            row_sizes: vec![0.0; n],
            solved: vec![Multiplier::new(Lanes::zero()); n],
            real_solved: vec![S::zero(); n],
        }
    }

    #[inline(never)]
    fn reorder(&mut self, pattern: &[u64]) {
        (self.pattern, self.unknowns) = (pattern.to_vec(), sparing_order(pattern.to_vec()));
        let columns = |row: u64| self.unknowns.iter().rev().fold(0, |columns, &j| columns << 1 | (row >> j & 1));
        let row = |&equation: &usize| Row { equation, columns: columns(pattern[equation]), weight: 0.0 };
        self.unpivoted = self.unknowns.iter().map(row).collect();
    }

    /// The first of the `shifts` is real, and decides the pivots for all.
    #[inline(never)]
    pub fn factor(&mut self, shifts: &Lanes<S>, jacobian: &Jacobian<S>) -> Result<(), Cause> {
        if self.pattern != jacobian.nonzeros() {
            self.reorder(jacobian.nonzeros());
        }
        let n = self.unknowns.len();
        jacobian.row_sizes(shifts.lane(0).to_f64().abs(), &mut self.row_sizes);
        self.rows.clone_from(&self.unpivoted);
        let (rows, entries, unknowns) = (&mut self.rows[..], &mut self.entries[..], &self.unknowns[..]);
        on_lanes::<S, _>(
            #[inline(always)]
            || {
                let minus_one = signs::<S>().min(Lanes::zero());
                for row in rows.iter_mut() {
                    let (first, size) = (row.equation * n, self.row_sizes[row.equation]);
                    row.weight = if size < NEGLIGIBLE { 0.0 } else { size.recip() };
                    for j in Bits(row.columns) {
                        let at = first + unknowns[j];
                        let slope = minus_one * Lanes::of(jacobian.values()[at]);
                        entries[first + j] = shifts.mul_add(Lanes::of(jacobian.mass()[at]), slope);
                    }
                }
                for k in 0..n {
                    let below = choose_pivot(rows, entries, k)?;
                    eliminate(rows, entries, k, below);
                }
                Ok(())
            },
        )
    }

    /// Solves for the right sides in `x`.
    #[inline(always)]
    pub fn solve(&mut self, x: &mut [Lanes<S>]) {
        let (n, solved) = (self.rows.len(), &mut self.solved[..]);
        for (i, row) in self.rows.iter().enumerate() {
            let (entries, mut sum) = (&self.entries[row.equation * n..][..n], x[row.equation]);
            for j in Bits(row.columns & before(i)) {
                sum = solved[j].take_from(sum, entries[j]);
            }
            (x[row.equation], solved[i]) = (sum, Multiplier::new(sum));
        }
        for (i, row) in self.rows.iter().enumerate().rev() {
            let (entries, mut sum) = (&self.entries[row.equation * n..][..n], x[row.equation]);
            // The unknown found last comes last in each sum, so that rows overlap in the processor.
            for j in Bits(row.columns & after(i)).rev() {
                sum = solved[j].take_from(sum, entries[j]);
            }
            solved[i] = Multiplier::new(Multiplier::new(entries[i]).times(sum));
        }
        for (&unknown, solved) in self.unknowns.iter().zip(solved) {
            x[unknown] = solved.real.within_pairs(solved.imaginary, [0, 1]);
        }
    }

    /// With the first matrix alone.
    pub fn solve_real(&mut self, x: &mut [S]) {
        let (n, solved) = (self.rows.len(), &mut self.real_solved[..]);
        let entry = |row: &Row, j: usize| self.entries[row.equation * n + j].lane(0);
        for (i, row) in self.rows.iter().enumerate() {
            solved[i] = Bits(row.columns & before(i)).fold(x[row.equation], |sum, j| sum - entry(row, j) * solved[j]);
        }
        for (i, row) in self.rows.iter().enumerate().rev() {
            solved[i] =
                Bits(row.columns & after(i)).rfold(solved[i], |sum, j| sum - entry(row, j) * solved[j]) * entry(row, i);
            x[self.unknowns[i]] = solved[i];
        }
    }
}

/// Brings the pivot for column `k` into row `k`, and gives the rows below that have an entry there.
#[inline(always)]
fn choose_pivot<S: Scalar>(rows: &mut [Row], entries: &[Lanes<S>], k: usize) -> Result<Bits, Cause> {
    let n = rows.len();
    let candidates = |rows: &[Row]| (k..n).fold(0, |all, i| all | (rows[i].columns >> k & 1) << i);
    let (found, mut pivot, mut best) = (candidates(rows), None, -1.0);
    for i in Bits(found) {
        let size = entries[rows[i].equation * n + k].lane(0).to_f64().abs();
        // A row whose terms are all zero keeps its own pivot if it can, and takes another only as a last resort.
        let merit = match rows[i].weight {
            0.0 if i == k => f64::INFINITY,
            weight => size * weight * if i == k { BETTER } else { 1.0 },
        };
        if merit > best && size != 0.0 && size.is_finite() {
            (pivot, best) = (Some(i), merit);
        }
    }
    match pivot.ok_or(Cause::Singular)? {
        pivot if pivot == k => Ok(Bits(found & after(k))),
        pivot => {
            rows.swap(k, pivot);
            Ok(Bits(candidates(rows) & after(k)))
        }
    }
}

#[inline(always)]
fn eliminate<S: Scalar>(rows: &mut [Row], entries: &mut [Lanes<S>], k: usize, below: Bits) {
    let (n, pivot_row, rest) = (rows.len(), rows[k].equation * rows.len(), rows[k].columns & after(k));
    entries[pivot_row + k] = inverse(entries[pivot_row + k]);
    let pivot = Multiplier::new(entries[pivot_row + k]);
    for i in below {
        let first = rows[i].equation * n;
        entries[first + k] = pivot.times(entries[first + k]);
        let factor = Multiplier::new(entries[first + k]);
        for j in Bits(rest & !rows[i].columns) {
            entries[first + j] = Lanes::zero();
        }
        for j in Bits(rest) {
            entries[first + j] = factor.take_from(entries[first + j], entries[pivot_row + j]);
        }
        rows[i].columns |= rest;
    }
}

const _: () = assert!(LANES == 8 && super::LARGE <= u64::BITS as usize);
