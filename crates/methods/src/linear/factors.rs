//! A factored matrix, by whichever solver suits its size.

use super::Jacobian;
use super::complex::Entry;
#[cfg(feature = "faer")]
use super::large::{Native, Solver};
use super::lu::Lu;
use crate::Cause;

enum Kind<T: Entry> {
    Small(Lu<T>),
    /// In `f64` for every precision: Newton's method needs only an approximate inverse.
    #[cfg(feature = "faer")]
    Large {
        solver: Box<dyn Solver<T::Native>>,
        buffer: Vec<T::Native>,
    },
}

pub(crate) struct Factors<T: Entry>(Kind<T>);

impl<T: Entry> Factors<T> {
    pub fn dense(n: usize) -> Self {
        #[cfg(feature = "faer")]
        if n >= super::LARGE {
            return Self(Kind::Large { solver: T::Native::dense(n), buffer: Vec::new() });
        }
        Self(Kind::Small(Lu::new(n)))
    }

    /// For matrices with the pattern of `jacobian`.
    pub fn like(jacobian: &Jacobian<T::Real>) -> Self {
        #[cfg(feature = "faer")]
        if let Some(pattern) = jacobian.pattern() {
            return Self(Kind::Large { solver: T::Native::sparse(pattern.clone()), buffer: Vec::new() });
        }
        Self::dense(jacobian.dimension())
    }

    /// Factors the matrix with these stored values: row after row, or in the order of the sparse pattern.
    pub fn factor(&mut self, value: impl Fn(usize) -> T) -> Result<(), Cause> {
        match &mut self.0 {
            Kind::Small(lu) => {
                lu.matrix().iter_mut().enumerate().for_each(|(at, entry)| *entry = value(at));
                lu.factor()
            }
            #[cfg(feature = "faer")]
            Kind::Large { solver, buffer } => {
                buffer.clear();
                buffer.extend((0..solver.stored()).map(|at| T::Native::from_entry(value(at))));
                solver.factor(buffer)
            }
        }
    }

    /// Factors `shift M - J`.
    #[cfg_attr(not(feature = "faer"), allow(irrefutable_let_patterns))]
    pub fn factor_shifted(&mut self, shift: T, jacobian: &Jacobian<T::Real>) -> Result<(), Cause> {
        let (mass, values, (re, im)) = (jacobian.mass(), jacobian.values(), shift.parts());
        if let Kind::Small(lu) = &mut self.0 {
            jacobian.row_sizes(shift.size(), &mut lu.row_sizes);
        }
        self.factor(|at| T::new(re * mass[at] - values[at], im * mass[at]))
    }

    pub fn solve(&mut self, x: &mut [T]) {
        match &mut self.0 {
            Kind::Small(lu) => lu.solve(x),
            #[cfg(feature = "faer")]
            Kind::Large { solver, buffer } => {
                buffer.clear();
                buffer.extend(x.iter().map(|&x| T::Native::from_entry(x)));
                solver.solve(buffer);
                x.iter_mut().zip(&*buffer).for_each(|(x, native)| *x = native.to_entry());
            }
        }
    }
}

/// The factors of a real matrix.
pub(crate) trait Solves<S> {
    /// Replaces a right side by its solution.
    fn solve_for(&mut self, x: &mut [S]);
}

impl<S: fparith::Scalar> Solves<S> for Factors<S> {
    fn solve_for(&mut self, x: &mut [S]) {
        self.solve(x);
    }
}
