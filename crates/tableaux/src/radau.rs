//! Radau IIA collocation.

use fparith::Scalar;

use crate::Error;
use crate::store::Section;

/// Radau IIA with `s` stages, of order `2s - 1`, in the eigenbasis of `A⁻¹` (Hairer and Wanner, "Solving Ordinary
/// Differential Equations II", section IV.8).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Radau<S> {
    /// The nodes; the last is 1.
    pub c: Vec<S>,
    /// `A⁻¹`.
    pub inverse_matrix: Vec<Vec<S>>,
    /// The eigenvalues of `A⁻¹`: the real one, then the real and the imaginary part of one of each complex pair.
    pub eigenvalues: Vec<S>,
    /// `T`, such that `T⁻¹ A⁻¹ T` has the real eigenvalue and blocks `[[re, -im], [im, re]]` on its diagonal.
    pub transform: Vec<Vec<S>>,
    /// `T⁻¹`.
    pub inverse_transform: Vec<Vec<S>>,
    /// `h f(y) + Σ error_i (Y_i - y)` is the defect of the collocation polynomial at the start of the step.
    pub error: Vec<S>,
}

impl<S: Scalar> Radau<S> {
    /// The table with 3, 5 or 7 stages.
    ///
    /// # Errors
    /// Any other number of stages.
    pub fn new(stages: usize) -> Result<Self, Error> {
        let name = format!("radau{}", stages.saturating_mul(2).saturating_sub(1));
        let section = Section::find(&[include_str!("../data/generated/radau.txt")], &name)?;
        Ok(Self {
            c: section.row("c")?,
            inverse_matrix: section.rows("inverse_matrix")?,
            eigenvalues: section.row("eigenvalues")?,
            transform: section.rows("transform")?,
            inverse_transform: section.rows("inverse_transform")?,
            error: section.row("error")?,
        })
    }
}
