//! Gauss collocation, and the block form of its Newton matrix.

use fparith::Real;

use super::algebra::{dot, eigenvectors, evaluate, integral, lagrange, legendre, matrix, roots, sum};
use super::{Matrix, Number, row, rows};

/// The nodes, the weights, and the integrals of the nodes' Lagrange polynomials.
pub fn quadrature(stages: usize) -> (Vec<Number>, Vec<Number>, Matrix) {
    let c = roots(&legendre(stages));
    let integrals: Matrix = (0..stages).map(|j| integral(&lagrange(&c, j))).collect();
    let b = integrals.iter().map(|integral| evaluate(integral, Number::one())).collect();
    (c, b, integrals)
}

pub fn section(s: usize) -> String {
    let (c, b, integrals) = quadrature(s);
    let mu = matrix(s, s, |i, j| evaluate(&integrals[j], c[i]) / b[j]);
    let nu = matrix(s, s, |i, j| evaluate(&integrals[j], c[i] + 1.0) / b[j] - 1.0);
    let eta = matrix(s, s, |i, j| sum((0..s).map(|k| mu[i][k] * b[k] * mu[k][j])));
    let lower = |square: &Matrix| (0..s).map(|i| square[i][..=i].to_vec()).collect::<Matrix>();
    let lines = [row("c", &c), row("b", &b), rows("mu", &lower(&mu)), rows("eta", &lower(&eta)), rows("nu", &nu)];
    format!("\n[gauss{}]\n{}{}", 2 * s, lines.concat(), blocks(&b, &mu))
}

/// The singular vectors of the skew matrix `sqrt(b_i b_j) (mu_ij - 1/2)`, which swaps even and odd vectors.
fn blocks(b: &[Number], mu: &Matrix) -> String {
    let (s, m) = (b.len(), b.len().div_ceil(2));
    let skew = matrix(s, s, |i, j| (b[i] * b[j]).sqrt() * (mu[i][j] - 0.5));
    let transposed_times = |x: &Vec<Number>| skew.iter().map(|row| -dot(row, x)).collect::<Vec<Number>>();
    let unit = |i: usize| Number::of(if 2 * i + 1 == s { 1.0 } else { 0.5 }).sqrt();
    let basis = matrix(m, s, |i, j| unit(i) * f64::from(j == i || j == s - 1 - i));
    let images: Matrix = basis.iter().map(transposed_times).collect();
    let rotation = eigenvectors(matrix(m, m, |i, j| dot(&images[i], &images[j])));
    let left = matrix(m, s, |i, j| sum((0..m).map(|k| rotation[i][k] * basis[k][j])));
    let right: Matrix = left.iter().map(transposed_times).collect();

    let has_pair = |i: usize| i < s / 2;
    let sigma: Vec<Number> = (0..m).map(|i| dot(&right[i], &right[i]).sqrt() * f64::from(has_pair(i))).collect();
    let even = matrix(m, s, |i, j| left[i][j] / b[j].sqrt());
    let odd = matrix(m, s, |i, j| if has_pair(i) { right[i][j] / (sigma[i] * b[j].sqrt()) } else { Number::zero() });
    let alpha: Vec<Number> = even.iter().map(|vector| dot(vector, b)).collect();
    [row("sigma", &sigma), row("alpha", &alpha), rows("even", &even), rows("odd", &odd)].concat()
}
