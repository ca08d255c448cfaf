//! LU with row pivoting for small matrices of any entry type, with the same bits on every processor.

use fparith::Real;

use super::complex::Entry;
use crate::Cause;

/// Terms this small count as zero: the inverse of such a pivot could overflow.
pub(super) const NEGLIGIBLE: f64 = 1e-150;

pub(super) struct Lu<T> {
    n: usize,
    /// Row after row; the diagonal holds the inverses of the pivots.
    entries: Vec<T>,
    pivots: Vec<usize>,
    /// The size of each row's terms, against which its entries count as pivots. Then the units do not matter.
    pub row_sizes: Vec<f64>,
}

impl<T: Entry> Lu<T> {
    pub fn new(n: usize) -> Self {
        Self { n, entries: vec![T::real(Real::zero()); n * n], pivots: vec![0; n], row_sizes: vec![1.0; n] }
    }

    pub fn matrix(&mut self) -> &mut [T] {
        &mut self.entries
    }

    pub fn factor(&mut self) -> Result<(), Cause> {
        let n = self.n;
        for k in 0..n {
            let size = |i: usize| self.entries[i * n + k].size();
            // A row whose terms are all zero keeps its own pivot if it can, and takes another only as a last resort.
            let merit = |i: usize| match self.row_sizes[i] {
                ..NEGLIGIBLE if i == k => f64::INFINITY,
                ..NEGLIGIBLE => 0.0,
                terms => size(i) / terms,
            };
            let (mut pivot, mut best) = (k, -1.0);
            for i in (k..n).filter(|&i| size(i) != 0.0) {
                if merit(i) > best {
                    (pivot, best) = (i, merit(i));
                }
            }
            if size(pivot) == 0.0 || !size(pivot).is_finite() {
                return Err(Cause::Singular);
            }
            self.pivots[k] = pivot;
            if pivot != k {
                self.row_sizes.swap(k, pivot);
                let (above, below) = self.entries.split_at_mut(pivot * n);
                above[k * n..][..n].swap_with_slice(&mut below[..n]);
            }
            let (above, below) = self.entries.split_at_mut((k + 1) * n);
            let pivot_row = &mut above[k * n + k..];
            pivot_row[0] = pivot_row[0].inverse();
            // Most Jacobians are mostly zeros.
            for row in below.chunks_exact_mut(n).filter(|row| row[k].size() != 0.0) {
                let factor = row[k] * pivot_row[0];
                row[k] = factor;
                row[k + 1..].iter_mut().zip(&pivot_row[1..]).for_each(|(x, &p)| *x = *x - factor * p);
            }
        }
        Ok(())
    }

    pub fn solve(&self, x: &mut [T]) {
        let n = self.n;
        (0..n).for_each(|k| x.swap(k, self.pivots[k]));
        for (i, row) in self.entries.chunks_exact(n).enumerate() {
            x[i] = row[..i].iter().zip(&*x).fold(x[i], |sum, (&l, &x)| sum - l * x);
        }
        // The unknown found last comes last in each sum, so that rows overlap in the processor.
        for (i, row) in self.entries.chunks_exact(n).enumerate().rev() {
            x[i] = row[i + 1..].iter().zip(&x[i + 1..]).rfold(x[i], |sum, (&u, &x)| sum - u * x) * row[i];
        }
    }
}
