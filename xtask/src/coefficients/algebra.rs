//! Polynomials (lowest term first) and small dense matrices.

use fparith::Real;

use super::{Matrix, Number};

pub fn sum(terms: impl IntoIterator<Item = Number>) -> Number {
    terms.into_iter().fold(Number::zero(), |sum, term| sum + term)
}

pub fn dot(a: &[Number], b: &[Number]) -> Number {
    sum(a.iter().zip(b).map(|(&a, &b)| a * b))
}

pub fn matrix(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> Number) -> Matrix {
    (0..rows).map(|i| (0..columns).map(|j| entry(i, j)).collect()).collect()
}

pub fn evaluate(polynomial: &[Number], x: Number) -> Number {
    polynomial.iter().rev().fold(Number::zero(), |value, &term| value * x + term)
}

pub fn derivative(polynomial: &[Number]) -> Vec<Number> {
    polynomial.iter().enumerate().skip(1).map(|(k, &term)| term * k as f64).collect()
}

/// The integral from 0.
pub fn integral(polynomial: &[Number]) -> Vec<Number> {
    let raised = polynomial.iter().enumerate().map(|(k, &term)| term / (k + 1) as f64);
    std::iter::once(Number::zero()).chain(raised).collect()
}

/// The polynomial that is 1 at `nodes[j]` and 0 at the other nodes.
pub fn lagrange(nodes: &[Number], j: usize) -> Vec<Number> {
    let mut polynomial = vec![Number::one()];
    for (_, &node) in nodes.iter().enumerate().filter(|&(k, _)| k != j) {
        polynomial.insert(0, Number::zero());
        for k in 0..polynomial.len() - 1 {
            polynomial[k] = polynomial[k] - node * polynomial[k + 1];
        }
    }
    let scale = evaluate(&polynomial, nodes[j]);
    polynomial.iter().map(|&term| term / scale).collect()
}

/// Legendre's polynomial on [0, 1].
pub fn legendre(degree: usize) -> Vec<Number> {
    let mut terms = vec![Number::of(-1.0).powi(degree as i32)];
    for k in 1..=degree {
        terms.push(-terms[k - 1] * ((degree + k) * (degree + 1 - k)) as f64 / (k * k) as f64);
    }
    terms
}

/// Newton's method, from a guess that is good to a few digits.
pub fn root(polynomial: &[Number], guess: Number) -> Number {
    let slope = derivative(polynomial);
    (0..20).fold(guess, |x, _| x - evaluate(polynomial, x) / evaluate(&slope, x))
}

/// The roots near [0, 1], in rising order. They must be simple and at least 0.001 apart.
pub fn roots(polynomial: &[Number]) -> Vec<Number> {
    // The odd offset keeps the grid off the roots at 1/2 and 1.
    let grid = |k: usize| Number::of((k as f64 + 0.3) / 4096.0);
    let changes_sign = |&k: &usize| evaluate(polynomial, grid(k)) * evaluate(polynomial, grid(k + 1)) < Number::zero();
    (0..4096).filter(changes_sign).map(|k| root(polynomial, grid(k))).collect()
}

/// Gauss-Jordan elimination with row pivoting.
pub fn inverse(a: &Matrix) -> Matrix {
    let n = a.len();
    let mut work = matrix(n, 2 * n, |i, j| if j < n { a[i][j] } else { Number::of(f64::from(j - n == i)) });
    for k in 0..n {
        let pivot = (k..n).fold(k, |best, i| if work[i][k].abs() > work[best][k].abs() { i } else { best });
        work.swap(k, pivot);
        let scaled: Vec<Number> = work[k].iter().map(|&x| x / work[k][k]).collect();
        for row in &mut work {
            let factor = row[k];
            row.iter_mut().zip(&scaled).for_each(|(x, &s)| *x -= factor * s);
        }
        work[k] = scaled;
    }
    matrix(n, n, |i, j| work[i][n + j])
}

/// Orthonormal eigenvectors of a symmetric matrix by Jacobi rotations, from the largest eigenvalue down.
pub fn eigenvectors(mut a: Matrix) -> Matrix {
    let n = a.len();
    let mut vectors = matrix(n, n, |i, j| Number::of(f64::from(i == j)));
    for (p, q) in (0..20).flat_map(|_| (0..n).flat_map(|q| (0..q).map(move |p| (p, q)))) {
        let (sin, cos) = ((a[p][q] * 2.0 / (a[p][p] - a[q][q])).atan() * 0.5).sin_cos();
        let rotate = |x: Number, y: Number| (cos * x + sin * y, cos * y - sin * x);
        for k in 0..n {
            (a[p][k], a[q][k]) = rotate(a[p][k], a[q][k]);
            (vectors[p][k], vectors[q][k]) = rotate(vectors[p][k], vectors[q][k]);
        }
        for row in &mut a {
            (row[p], row[q]) = rotate(row[p], row[q]);
        }
    }
    let mut order: Vec<usize> = (0..n).collect();
    order.sort_by(|&i, &j| f64::of(a[j][j]).total_cmp(&f64::of(a[i][i])));
    order.iter().map(|&i| vectors[i].clone()).collect()
}
