//! Large dense and sparse systems, by faer. Its bits depend on the processor.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::{factor, solve};
use faer::perm::PermRef;
use faer::sparse::linalg::LuError;
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::traits::ComplexField;
use faer::traits::math_utils::{is_finite, one, zero};
use faer::{Conj, Mat, MatMut, MatRef, Par, c64};
use fparith::{Real, Scalar};

use super::complex::Entry;
use super::jacobian::Pattern;
use crate::Cause;

pub(crate) trait Solver<T>: Send {
    /// How many values `factor` takes.
    fn stored(&self) -> usize;
    fn factor(&mut self, values: &[T]) -> Result<(), Cause>;
    fn solve(&mut self, x: &mut [T]);
}

/// The two types that faer computes in. Their solvers are compiled once, here, whatever the precision of the run.
pub(crate) trait Native: Copy + Send {
    fn from_entry<T: Entry>(entry: T) -> Self;
    fn to_entry<T: Entry>(self) -> T;
    fn dense(n: usize) -> Box<dyn Solver<Self>>;
    fn sparse(pattern: Arc<Pattern>) -> Box<dyn Solver<Self>>;
}

macro_rules! native {
    ($ty:ty, |$re:ident, $im:pat_param| $from:expr, |$x:ident| $parts:expr) => {
        impl Native for $ty {
            fn from_entry<T: Entry>(entry: T) -> Self {
                let ($re, $im) = (entry.parts().0.to_f64(), entry.parts().1.to_f64());
                $from
            }
            fn to_entry<T: Entry>(self) -> T {
                let $x = self;
                T::new(Real::of($parts.0), Real::of($parts.1))
            }
            #[inline(never)]
            fn dense(n: usize) -> Box<dyn Solver<Self>> {
                Box::new(Dense::new(n))
            }
            #[inline(never)]
            fn sparse(pattern: Arc<Pattern>) -> Box<dyn Solver<Self>> {
                Box::new(Sparse { pattern, analysis: None, numeric: NumericLu::new(), probe: Vec::new() })
            }
        }
    };
}

native!(f64, |re, _| re, |x| (x, 0.0));
native!(c64, |re, im| c64::new(re, im), |x| (x.re, x.im));

struct Dense<T> {
    lu: Mat<T>,
    rows: Vec<usize>,
    inverse_rows: Vec<usize>,
    memory: MemBuffer,
}

impl<T: ComplexField> Dense<T> {
    fn new(n: usize) -> Self {
        let factoring = factor::lu_in_place_scratch::<usize, T>(n, n, Par::Seq, Default::default());
        let memory = MemBuffer::new(factoring.or(solve::solve_in_place_scratch::<usize, T>(n, 1, Par::Seq)));
        Self { lu: Mat::zeros(n, n), rows: (0..n).collect(), inverse_rows: (0..n).collect(), memory }
    }
}

impl<T: ComplexField> Solver<T> for Dense<T> {
    fn stored(&self) -> usize {
        self.rows.len().pow(2)
    }

    fn factor(&mut self, values: &[T]) -> Result<(), Cause> {
        let n = self.rows.len();
        self.lu.copy_from(MatRef::from_row_major_slice(values, n, n));
        let stack = MemStack::new(&mut self.memory);
        factor::lu_in_place(
            self.lu.as_mut(),
            &mut self.rows,
            &mut self.inverse_rows,
            Par::Seq,
            stack,
            Default::default(),
        );
        // faer itself divides by a zero pivot.
        let regular = (0..n).all(|k| is_finite(&self.lu[(k, k)]) && self.lu[(k, k)] != zero());
        if regular { Ok(()) } else { Err(Cause::Singular) }
    }

    fn solve(&mut self, x: &mut [T]) {
        let n = x.len();
        let (lu, rows) = (self.lu.as_ref(), PermRef::new_checked(&self.rows, &self.inverse_rows, n));
        solve::solve_in_place(
            lu,
            lu,
            rows,
            MatMut::from_column_major_slice_mut(x, n, 1),
            Par::Seq,
            MemStack::new(&mut self.memory),
        );
    }
}

/// faer's other errors are of memory, or of indices too large for it.
fn cause(error: LuError) -> Cause {
    if matches!(error, LuError::SymbolicSingular { .. }) { Cause::Singular } else { Cause::OutOfMemory }
}

struct Sparse<T> {
    pattern: Arc<Pattern>,
    analysis: Option<(SymbolicLu<usize>, MemBuffer)>,
    numeric: NumericLu<usize, T>,
    probe: Vec<T>,
}

impl<T: ComplexField> Solver<T> for Sparse<T> {
    fn stored(&self) -> usize {
        self.pattern.rows.len()
    }

    fn factor(&mut self, values: &[T]) -> Result<(), Cause> {
        let n = self.pattern.starts.len() - 1;
        let pattern = SymbolicSparseColMatRef::new_checked(n, n, &self.pattern.starts, None, &self.pattern.rows);
        let (symbolic, memory) = match &mut self.analysis {
            Some(analysis) => analysis,
            empty => {
                let symbolic = factorize_symbolic_lu(pattern, Default::default()).map_err(|_| Cause::OutOfMemory)?;
                let factoring = symbolic.factorize_numeric_lu_scratch::<T>(Par::Seq, Default::default());
                let memory = MemBuffer::try_new(factoring.or(symbolic.solve_in_place_scratch::<T>(1, Par::Seq)));
                empty.insert((symbolic, memory.map_err(|_| Cause::OutOfMemory)?))
            }
        };
        let matrix = SparseColMatRef::new(pattern, values);
        symbolic
            .factorize_numeric_lu(&mut self.numeric, matrix, Par::Seq, MemStack::new(memory), Default::default())
            .map_err(cause)?;
        // A zero pivot shows only in a solution.
        let mut probe = std::mem::take(&mut self.probe);
        probe.clear();
        probe.resize(n, one());
        self.solve(&mut probe);
        self.probe = probe;
        if self.probe.iter().all(is_finite) { Ok(()) } else { Err(Cause::Singular) }
    }

    fn solve(&mut self, x: &mut [T]) {
        if let Some((symbolic, memory)) = &mut self.analysis {
            let n = x.len();
            let x = MatMut::from_column_major_slice_mut(x, n, 1);
            LuRef::new_unchecked(symbolic, &self.numeric).solve_in_place_with_conj(
                Conj::No,
                x,
                Par::Seq,
                MemStack::new(memory),
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lack_of_memory_is_not_taken_for_a_singular_matrix() {
        assert_eq!(cause(LuError::Generic(faer::sparse::FaerError::OutOfMemory)), Cause::OutOfMemory);
        assert_eq!(cause(LuError::SymbolicSingular { index: 0 }), Cause::Singular);
    }
}
