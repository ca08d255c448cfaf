//! Stability functions and regions.

use methods::Method;
use nalgebra::{Complex, ComplexField, DMatrix};

use super::{ROUNDING, first_growth};

/// What a Runge-Kutta or multistep method does to `y' = λy`, as a function of `z = hλ`.
///
/// ```
/// let euler = analysis::Stability::new(&methods::Method::named("euler")?).expect("a linear method");
/// assert_eq!(euler.factor(-0.25, 0.5), (0.75, 0.5));
/// assert!(!euler.is_a_stable());
/// # Ok::<(), methods::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Stability(Vec<Vec<f64>>);

impl Stability {
    /// `None` for a method that has no [stability polynomial](Method::stability_polynomial).
    pub fn new(method: &Method) -> Option<Self> {
        method.stability_polynomial().map(Self)
    }

    fn roots(&self, z: Complex<f64>) -> Vec<Complex<f64>> {
        let terms: Vec<Complex<f64>> =
            self.0.iter().map(|row| row.iter().rev().fold(Complex::from(0.0), |sum, &term| sum * z + term)).collect();
        let degree = terms.len() - 1;
        // Scaled, so that the division does not overflow far out in the plane.
        let scale = terms[degree].norm1();
        let monic = |k: usize| -(terms[k] / scale) / (terms[degree] / scale);
        if degree == 1 || !(0..degree).all(|k| monic(k).is_finite()) {
            return vec![monic(0)];
        }
        let companion = DMatrix::from_fn(degree, degree, |i, j| {
            if j + 1 == degree { monic(i) } else { Complex::from(f64::from(i == j + 1)) }
        });
        let roots = companion.try_schur(f64::EPSILON, 1000).and_then(|schur| schur.eigenvalues());
        roots.map_or(vec![Complex::from(f64::NAN)], |roots| roots.iter().copied().collect())
    }

    /// The stability function at `z = re + i im`, as its real and imaginary part. Of a multistep method's factors,
    /// it is the one nearest to `exp(z)`.
    pub fn factor(&self, re: f64, im: f64) -> (f64, f64) {
        let exact = ComplexField::exp(Complex::new(re.min(700.0), im));
        let nearest = self
            .roots(Complex::new(re, im))
            .into_iter()
            .min_by(|a, b| (a - exact).modulus().total_cmp(&(b - exact).modulus()));
        nearest.map_or((f64::NAN, f64::NAN), |root| (root.re, root.im))
    }

    /// The largest factor by which a step multiplies any solution. The region of stability is where it is at most 1.
    pub fn growth(&self, re: f64, im: f64) -> f64 {
        let growth = crate::largest(self.roots(Complex::new(re, im)).into_iter().map(ComplexField::modulus));
        if growth.is_nan() { f64::INFINITY } else { growth }
    }

    /// How far the region reaches along the negative axis; `None` if without end.
    pub fn real_limit(&self) -> Option<f64> {
        first_growth(1e8, |x| self.growth(-x, 0.0))
    }

    /// Whether the region holds the left half of the plane, judged on rays that include the imaginary axis.
    pub fn is_a_stable(&self) -> bool {
        let radii = || (-150..=400).map(|n| libm::exp10(f64::from(n) / 50.0));
        let rays = (0..=12).map(|n| libm::sincos(f64::from(n) * std::f64::consts::FRAC_PI_2 / 12.0));
        rays.into_iter().all(|(sin, cos)| radii().all(|r| self.growth(-r * sin, r * cos) < 1.0 + ROUNDING))
    }

    /// Whether it is A-stable, and damps infinitely fast decay completely.
    pub fn is_l_stable(&self) -> bool {
        self.is_a_stable() && self.growth(-1e15, 0.0) < 1e-7
    }
}
