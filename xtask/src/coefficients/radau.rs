//! Radau IIA collocation in the eigenbasis of the inverse of its matrix.

use fparith::Real;

use super::algebra::{derivative, evaluate, inverse, lagrange, legendre, matrix, roots};
use super::{Number, row, rows};

#[derive(Clone, Copy)]
struct Complex(Number, Number);

impl Complex {
    fn minus(self, other: Self) -> Self {
        Self(self.0 - other.0, self.1 - other.1)
    }
    fn times(self, other: Self) -> Self {
        Self(self.0 * other.0 - self.1 * other.1, self.0 * other.1 + self.1 * other.0)
    }
    fn over(self, other: Self) -> Self {
        let norm = other.0 * other.0 + other.1 * other.1;
        self.times(Self(other.0 / norm, -other.1 / norm))
    }
}

/// `Σ_k M⁽ᵏ⁾(x) λ^(s-k)`, for the node polynomial `M` of degree `s`.
///
/// As a function `p` of `x` it has `p' = λp` at the nodes. So `λ` is an eigenvalue of `A⁻¹` where `p(0) = 0`, and
/// the values at the nodes are its eigenvector.
fn eigenfunction(node_polynomial: &[Number], x: Number, lambda: Complex) -> Complex {
    let (mut polynomial, mut value) = (node_polynomial.to_vec(), Complex(Number::zero(), Number::zero()));
    while !polynomial.is_empty() {
        value = value.times(lambda);
        value.0 += evaluate(&polynomial, x);
        polynomial = derivative(&polynomial);
    }
    value
}

/// The real eigenvalue, then those above the real axis, by the iteration of Durand and Kerner.
fn eigenvalues(node_polynomial: &[Number]) -> Vec<Complex> {
    let s = node_polynomial.len() - 1;
    let mut all: Vec<Complex> = (0..s).map(|k| Complex(Number::of(5.0), Number::of(3.0 * k as f64 - 7.0))).collect();
    for k in (0..200).flat_map(|_| 0..s) {
        let leading = Complex(node_polynomial[0], Number::zero());
        let others = (0..s).filter(|&j| j != k).fold(leading, |product, j| product.times(all[k].minus(all[j])));
        all[k] = all[k].minus(eigenfunction(node_polynomial, Number::zero(), all[k]).over(others));
    }
    all.sort_by(|a, b| f64::of(a.1).total_cmp(&f64::of(b.1)));
    all.split_off(s / 2)
}

pub fn section(s: usize) -> String {
    let mut node_polynomial = legendre(s);
    node_polynomial.iter_mut().zip(legendre(s - 1)).for_each(|(term, lower)| *term -= lower);
    let c = roots(&node_polynomial);

    let lambdas = eigenvalues(&node_polynomial);
    // Column 0 belongs to the real eigenvalue, and then two columns to each pair.
    let lambda_of = |j: usize| lambdas[j.div_ceil(2)];
    let is_imaginary = |j: usize| j > 0 && j.is_multiple_of(2);
    let transform = matrix(s, s, |i, j| {
        let at = |x| eigenfunction(&node_polynomial, x, lambda_of(j));
        let entry = at(c[i]).over(at(Number::one()));
        if is_imaginary(j) { -entry.1 } else { entry.0 }
    });
    let parts: Vec<Number> = (0..s).map(|j| if is_imaginary(j) { lambda_of(j).1 } else { lambda_of(j).0 }).collect();

    let with_start = [&[Number::zero()], &c[..]].concat();
    let error: Vec<Number> = (1..=s).map(|j| -lagrange(&with_start, j)[1]).collect();
    let lines = [
        row("c", &c),
        rows("inverse_matrix", &matrix(s, s, |i, j| evaluate(&derivative(&lagrange(&with_start, j + 1)), c[i]))),
        row("eigenvalues", &parts),
        rows("transform", &transform),
        rows("inverse_transform", &inverse(&transform)),
        row("error", &error),
    ];
    format!("\n[radau{}]\n{}", 2 * s - 1, lines.concat())
}
