//! Numbers of many bodies, laid out for short loops over them, which the compiler turns into vectors.

use fparith::{Real, Scalar};

/// So many bodies at a time keep the columns in the fastest cache.
pub(super) const ROWS: usize = 48;

/// Whether `R` is a plain `f64`, the only type for which such loops pay.
pub(super) const fn is_f64<R: Real>() -> bool {
    R::Scalar::BITS == 53 && size_of::<R>() == size_of::<f64>()
}

/// `N` numbers for each body, each in a column of its own.
pub(super) struct Columns<R, const N: usize>([[R; ROWS]; N]);

impl<R: Real, const N: usize> Columns<R, N> {
    #[inline(always)]
    pub fn new() -> Self {
        Self([[R::zero(); ROWS]; N])
    }

    #[inline(always)]
    pub fn get(&self, row: usize) -> [R; N] {
        let mut numbers = [R::zero(); N];
        for k in 0..N {
            numbers[k] = self.0[k][row];
        }
        numbers
    }

    #[inline(always)]
    pub fn set(&mut self, row: usize, numbers: [R; N]) {
        for k in 0..N {
            self.0[k][row] = numbers[k];
        }
    }
}
