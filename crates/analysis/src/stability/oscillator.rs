//! What any method does to the harmonic oscillator.

use std::f64::consts::{PI, TAU};

use fparith::Real;
use methods::{Integrator, Method, Newtonian, Outputs, Sample, Split, Steps, System};
use nalgebra::{ComplexField, Matrix2};

use super::{Stability, first_growth};
use crate::Error;

/// For methods that follow an exact flow, this share of the stiffness is the perturbation.
const PERTURBATION: f64 = 0.01;
/// Steps over which a method that is not linear is averaged.
const AVERAGED_STEPS: f64 = 2000.0;

struct Unit;

impl Newtonian for Unit {
    fn positions(&self) -> usize {
        1
    }

    fn acceleration<R: Real>(&self, _: R, q: &[R], a: &mut [R]) {
        a[0] = -q[0];
    }
}

impl Split for Unit {
    fn flow<R: Real>(&self, _: R, h: R, y: &[R], change: &mut [R]) {
        let omega = (1.0 - PERTURBATION).sqrt();
        let (sin, cos) = (h * omega).sin_cos();
        change.copy_from_slice(&[y[0] * (cos - 1.0) + y[1] * sin / omega, y[1] * (cos - 1.0) - y[0] * sin * omega]);
    }

    fn perturbation<R: Real>(&self, _: R, y: &[R], dy: &mut [R]) {
        dy.copy_from_slice(&[R::zero(), y[0] * -PERTURBATION]);
    }

    fn is_newtonian(&self) -> bool {
        true
    }
}

/// The errors of one step of size `h` on `x'' = -ω² x`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct OscillatorError {
    /// The factor on the amplitude, less 1.
    pub amplitude: f64,
    /// The relative error of the frequency.
    pub frequency: f64,
}

/// A method's errors at `p = ωh`, from the eigenvalues of its step. For the harmonic-mean schemes, which are not
/// linear, they are means over many steps. Methods that follow an exact flow get 1% of the force as perturbation.
///
/// # Errors
/// `p` is not positive, or the method's options are wrong, or its step fails.
pub fn oscillator_error(method: &Method, p: f64) -> Result<OscillatorError, Error> {
    let from_root = |size: f64, angle: f64| {
        // The angle is known up to whole turns, and for a real matrix up to its sign.
        let misses = [angle, -angle].map(|angle| (angle - p + PI).rem_euclid(TAU) - PI);
        OscillatorError {
            amplitude: size - 1.0,
            frequency: if misses[0].abs() <= misses[1].abs() { misses[0] } else { misses[1] } / p,
        }
    };
    let plain = System::newtonian(Unit);
    // A method that can take any two parts is judged on drift and kick.
    let needs_split = Integrator::new(&plain, method, Steps::fixed(p), 0.0, [1.0, 0.0]).is_err();
    let system = if needs_split { plain.with_split(Unit).erased() } else { plain.erased() };
    let start = |y: [f64; 2]| Integrator::new(&system, method, Steps::fixed(p), 0.0, y);
    start([1.0, 0.0])?;
    if let Some(stability) = Stability::new(method) {
        let (re, im) = stability.factor(0.0, p);
        return Ok(from_root(re.hypot(im), libm::atan2(im, re)));
    }
    let step = |y: [f64; 2]| {
        let mut run = start(y)?;
        run.advance_to(p).map(|_| run.state())
    };
    let (first, second, both) = (step([1.0, 0.0])?, step([0.0, 1.0])?, step([1.0, 1.0])?);
    if (0..2).all(|k| (both[k] - first[k] - second[k]).abs() <= 1e-12 * (first[k].abs() + second[k].abs())) {
        let roots = Matrix2::new(first[0], second[0], first[1], second[1]).complex_eigenvalues();
        let root = if roots[0].modulus() >= roots[1].modulus() { roots[0] } else { roots[1] };
        return Ok(from_root(root.modulus(), libm::atan2(root.im, root.re)));
    }
    let (mut last, mut turned) = ([1.0, 0.0], 0.0);
    start(last)?.run(p * AVERAGED_STEPS, &Outputs::steps(1), &mut |sample: &Sample| {
        let now = [sample.y[0], sample.y[1]];
        turned += libm::atan2(last[1] * now[0] - last[0] * now[1], last[0] * now[0] + last[1] * now[1]);
        last = now;
    })?;
    Ok(from_root(libm::pow(last[0].hypot(last[1]), 1.0 / AVERAGED_STEPS), turned / AVERAGED_STEPS))
}

/// The least `ωh` at which a method makes the oscillator grow, or fails on it: 0 if it always does, and `None` if it
/// does not up to 20. Gaps narrower than 0.004 can be missed.
///
/// # Errors
/// The method's options are wrong.
pub fn oscillator_limit(method: &Method) -> Result<Option<f64>, Error> {
    oscillator_error(method, 0.01)?;
    Ok(match Stability::new(method) {
        Some(stability) => first_growth(20.0, |p| stability.growth(0.0, p)),
        None => {
            // A mean over many steps of a bounded energy error is small, but not zero.
            let noise = if method.card().symplectic { 0.0 } else { 1e-3 };
            first_growth(20.0, |p| {
                oscillator_error(method, p).map_or(f64::INFINITY, |error| 1.0 + error.amplitude - noise)
            })
        }
    })
}
