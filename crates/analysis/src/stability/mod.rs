//! Linear stability.

mod oscillator;
mod region;

use fparith::Scalar;
use methods::{Method, System};
use nalgebra::{Complex, DMatrix};

use crate::Error;
pub use oscillator::{OscillatorError, oscillator_error, oscillator_limit};
pub use region::Stability;

/// Eigenvalues are found for systems up to this size.
const MAX_UNKNOWNS: usize = 200;

/// As a share of the largest entry of a Jacobian.
const NEGLIGIBLE_ENTRY: f64 = 1e-100;

/// Growth by less than this in a step is rounding.
const ROUNDING: f64 = 1e-12;

fn eigenvalues<S: Scalar>(system: &System<S>, t: S, y: &[S]) -> Result<Vec<Complex<f64>>, Error> {
    let refuse = |problem: String| Error::invalid("the eigenvalues", problem);
    if y.len() > MAX_UNKNOWNS || system.structure() == methods::Structure::MassMatrix {
        return Err(refuse(format!("they are found only for up to {MAX_UNKNOWNS} unknowns, without a mass matrix")));
    }
    let rows = system.jacobian(t, y)?;
    let mut matrix = DMatrix::from_fn(y.len(), y.len(), |i, j| rows[i][j].to_f64());
    if matrix.iter().any(|entry| !entry.is_finite()) {
        return Err(refuse("the Jacobian is not finite here".into()));
    }
    // Balancing squares the entries, and never ends if a square overflows or vanishes.
    let unit = libm::scalbn(1.0, libm::ilogb(crate::largest(matrix.iter().copied()).max(f64::MIN_POSITIVE)));
    matrix.apply(|entry| *entry = if (*entry / unit).abs() < NEGLIGIBLE_ENTRY { 0.0 } else { *entry / unit });
    nalgebra::linalg::balancing::balance_parlett_reinsch(&mut matrix);
    let schur =
        matrix.try_schur(f64::EPSILON, 10_000).ok_or_else(|| refuse("their iteration does not converge".into()))?;
    Ok(schur.complex_eigenvalues().iter().map(|lambda| lambda * unit).collect())
}

/// The ratio of the fastest to the slowest rate of decay at a state, from the eigenvalues of the Jacobian. Rates
/// that are zero to rounding are left out; `None` if nothing decays.
///
/// # Errors
/// The system has a mass matrix or more than 200 unknowns, or the state does not fit it.
pub fn stiffness_ratio<S: Scalar>(system: &System<S>, t: S, y: &[S]) -> Result<Option<f64>, Error> {
    let all = eigenvalues(system, t, y)?;
    let noise = 1e-14 * crate::largest(all.iter().map(|lambda| lambda.re.hypot(lambda.im)));
    let rates = || all.iter().map(|lambda| -lambda.re).filter(|&rate| rate > noise);
    Ok(rates().reduce(f64::max).zip(rates().reduce(f64::min)).map(|(fastest, slowest)| fastest / slowest))
}

/// If the fixed step `h` is past the method's stability limit for the system linearised at a state, that limit.
///
/// Growth that the system has itself, or that the method has at every step however small, does not count.
pub fn step_limit<S: Scalar>(system: &System<S>, method: &Method, h: f64, t: S, y: &[S]) -> Option<f64> {
    let (all, stability) = (eigenvalues(system, t, y).ok()?, Stability::new(method));
    let card = method.card();
    let fastest = crate::largest(all.iter().map(|lambda| lambda.im));
    let Some(stability) = stability else {
        // A method that follows the exact flow has no limit from it.
        let applies = !card.follows_flow && card.symplectic && h.abs() * fastest > 1.0;
        return applies
            .then(|| oscillator_limit(method).ok().flatten())
            .flatten()
            .map(|limit| limit / fastest)
            .filter(|&limit| h.abs() >= limit);
    };
    let limit = |lambda: &Complex<f64>| {
        let (z, size) = (lambda * h, h.abs() * lambda.re.hypot(lambda.im));
        let fades = z.re <= 1e-9 * size && stability.growth(z.re, z.im) > 1.0 + 1e-9;
        fades
            .then(|| first_growth(size, |p| stability.growth(z.re.min(0.0) * p / size, z.im * p / size)))
            .flatten()
            .filter(|&p| p > 0.0)
            .map(|p| h.abs() * p / size)
    };
    all.iter().filter_map(limit).reduce(f64::min)
}

/// The least argument up to `most` at which `growth` exceeds 1; 0 if it does so from the start.
fn first_growth(most: f64, growth: impl Fn(f64) -> f64) -> Option<f64> {
    let grows = |p: f64| growth(p).partial_cmp(&(1.0 + ROUNDING)) != Some(std::cmp::Ordering::Less);
    let grid = std::iter::successors(Some(0.05), |p| Some(p + f64::max(0.004, p * 0.001)))
        .take_while(|&p| p < most)
        .chain([most]);
    let grid: Vec<f64> = grid.collect();
    let first = grid.iter().position(|&p| grows(p))?;
    let Some(mut stable) = first.checked_sub(1).map(|before| grid[before]) else { return Some(0.0) };
    let mut unstable = grid[first];
    for _ in 0..40 {
        let middle = f64::midpoint(stable, unstable);
        *if grows(middle) { &mut unstable } else { &mut stable } = middle;
    }
    Some(stable)
}
