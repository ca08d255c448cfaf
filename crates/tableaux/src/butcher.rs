//! Explicit and diagonally implicit Runge-Kutta tables.

use fparith::{Real, Scalar};

use crate::Error;
use crate::store::{self, Section};

/// A Runge-Kutta table: `Y_i = y + h Σ a_ij k_j`, `k_i = f(t + c_i h, Y_i)`, and the step adds `h Σ b_i k_i`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Butcher<S> {
    /// The order of convergence.
    pub order: u32,
    /// The source.
    pub citation: &'static str,
    /// How many decimals are right, where that is fewer than every type can use.
    pub digits: Option<u32>,
    /// The nodes. Stages past the length of `b` serve only `error` and `dense`; the first of them is the new state.
    pub c: Vec<S>,
    /// The lower triangle, with the diagonal only if the method is implicit.
    pub a: Vec<Vec<S>>,
    /// The weights.
    pub b: Vec<S>,
    /// Weights of the error estimates, from the highest order down. A method for fixed steps has none.
    pub error: Vec<Vec<S>>,
    /// Weights of the terms `θ²(1-θ)², θ³(1-θ)², θ³(1-θ)³, ...` that the interpolant adds to Hermite's cubic.
    pub dense: Vec<Vec<S>>,
}

impl<S: Scalar> Butcher<S> {
    /// One of `euler`, `rk2`, `rk3`, `rk4`, `dopri5`, `dop853` and `sdirk3-half`.
    ///
    /// # Errors
    /// Any other name.
    pub fn named(name: &str) -> Result<Self, Error> {
        static FILE: &str = include_str!("../data/butcher.txt");
        store::remembered(FILE.as_ptr().addr(), name, || Self::read(Section::find(&[FILE], name)?))
    }

    fn read(section: Section) -> Result<Self, Error> {
        Ok(Self {
            order: section.integer("order").unwrap_or(0),
            citation: section.text("citation").unwrap_or(""),
            digits: section.integer("digits"),
            c: section.row("c")?,
            a: section.rows("a")?,
            b: section.row("b")?,
            error: section.rows("error")?,
            dense: section.rows("dense")?,
        })
    }

    /// The theta method: 0 is Euler's, 1/2 the trapezoid rule and 1 backward Euler.
    ///
    /// # Errors
    /// `theta` is outside [0, 1].
    pub fn theta(theta: S) -> Result<Self, Error> {
        if !(S::zero()..=S::one()).contains(&theta) {
            return Err(Error::Invalid(format!("theta is {theta}; it must lie between 0 and 1")));
        }
        let b = vec![S::one() - theta, theta];
        Ok(Self {
            order: if theta == S::of(0.5) { 2 } else { 1 },
            citation: "Langtangen and Linge, Finite Difference Computing for Oscillatory Phenomena",
            digits: None,
            c: vec![S::zero(), S::one()],
            a: vec![vec![S::zero()], b.clone()],
            b,
            error: Vec::new(),
            dense: Vec::new(),
        })
    }

    /// The four-stage SDIRK method of order 3 with the diagonal `gamma`; by default the L-stable 0.43586652...
    ///
    /// # Errors
    /// The method is not A-stable for this `gamma`, or it is near the pole of the coefficients at 1/2.
    pub fn sdirk3(gamma: Option<S>) -> Result<Self, Error> {
        let section = Section::find(&[include_str!("../data/generated/sdirk.txt")], "sdirk3")?;
        let g: S::Wide = match gamma {
            Some(gamma) => Real::of(gamma),
            None => section.row("l_stable")?[0],
        };
        let stable = S::ratio(1, 3)..=section.row("largest_a_stable")?[0];
        if !stable.contains(&S::of(g)) || (g.to_f64() - 0.5).abs() < 0.01 {
            return Err(Error::Invalid(format!(
                "gamma is {}; it must lie between 1/3 and 1.068579 and not within 0.01 of 1/2 (for 1/2 use sdirk3-half)",
                g.to_f64()
            )));
        }
        let (zero, one) = (S::Wide::zero(), S::Wide::one());
        let third = [(g * 6.0 - 1.0 - g * g * 4.0) / (g * 4.0), (one - g * 2.0) / (g * 4.0), g, zero];
        let fourth = [
            (g * 6.0 - 1.0) / (g * 12.0),
            (g * 12.0 * (one - g * 2.0)).recip(),
            (g * g * 6.0 - g * 6.0 + 1.0) / (g * -6.0 + 3.0),
            g,
        ];
        let round = |row: &[S::Wide]| row.iter().map(|&x| S::of(x)).collect::<Vec<S>>();
        Ok(Self {
            c: round(&[zero, g * 2.0, one, one]),
            a: vec![round(&[zero]), round(&[g, g]), round(&third[..3]), round(&fourth)],
            b: round(&fourth),
            error: vec![round(&[0, 1, 2, 3].map(|j| fourth[j] - third[j]))],
            ..Self::named("sdirk3-half")?
        })
    }
}
