//! Gauss collocation.

use fparith::Scalar;

use crate::Error;
use crate::store::Section;

fn section(stages: usize) -> Result<Section, Error> {
    Section::find(&[include_str!("../data/generated/gauss.txt")], &format!("gauss{}", stages.saturating_mul(2)))
}

/// Gauss collocation with `s` stages, of order `2s`, in the form of Antoñana, Makazaga and Murua, "Reducing and
/// monitoring round-off error propagation for symplectic implicit Runge-Kutta schemes":
///
/// `L_i = h b_i f(Y_i)`, `Y_i = y + Σ mu_ij L_j`, and the step adds `Σ L_i` to `y`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Gauss<S> {
    /// The nodes. They are multiples of the type's epsilon, so that `c_i + c_(s+1-i) = 1` exactly.
    pub c: Vec<S>,
    /// The weights.
    pub b: Vec<S>,
    /// `a_ij / b_j`, rounded so that `mu_ij + mu_ji = 1` exactly, which makes the rounded method symplectic.
    pub mu: Vec<Vec<S>>,
    /// For `q'' = g(q)`: with `R_j = h b_j g(Q_j)`, `Q_i = q + h (c_i v + Σ eta_ij R_j)`. It is rounded so that
    /// `eta_ij - eta_ji = c_i - c_j` exactly, which is the symplecticity condition of this form.
    pub eta: Vec<Vec<S>>,
    /// Extrapolation weights: `y + Σ nu_ij L_j`, with the `L_j` of the last step, predicts the next stages.
    pub nu: Vec<Vec<S>>,
}

impl<S: Scalar> Gauss<S> {
    /// The table with 1 to 16 stages.
    ///
    /// # Errors
    /// Any other number of stages.
    pub fn new(stages: usize) -> Result<Self, Error> {
        let section = section(stages)?;
        // Differences of multiples of epsilon below 1 are exact.
        let on_grid = |x: S| (x + 1.0) - 1.0;
        let mut c: Vec<S> = section.row("c")?.into_iter().map(on_grid).collect();
        for i in 0..stages / 2 {
            c[stages - 1 - i] = S::one() - c[i];
        }
        // Only the lower triangles are stored. There mu is near 1, so 1 - mu is exact; the other way it is not.
        let (mu_lower, eta_lower) = (section.rows::<S>("mu")?, section.rows::<S>("eta")?);
        let square = |entry: &dyn Fn(usize, usize) -> S| -> Vec<Vec<S>> {
            (0..stages).map(|i| (0..stages).map(|j| entry(i, j)).collect()).collect()
        };
        let mu = square(&|i, j| if j <= i { mu_lower[i][j] } else { S::one() - mu_lower[j][i] });
        let eta =
            square(&|i, j| if j <= i { on_grid(eta_lower[i][j]) } else { on_grid(eta_lower[j][i]) + (c[i] - c[j]) });
        Ok(Self { b: section.row("b")?, nu: section.rows("nu")?, c, mu, eta })
    }
}

/// What splits the Newton system of a Gauss method into `⌊s/2⌋ + 1` real systems of the problem's own size, after
/// Antoñana, Makazaga and Murua, "Efficient implementation of symplectic implicit Runge-Kutta schemes with
/// simplified Newton iterations". Each field has one entry for each of the `⌈s/2⌉` blocks.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GaussBlocks<S> {
    /// The singular values of the skew part of `mu`; the last is 0 for odd `s`.
    pub sigma: Vec<S>,
    /// The weights `b` in the basis `even`.
    pub alpha: Vec<S>,
    /// The basis vectors that are symmetric under a reversal of the stages.
    pub even: Vec<Vec<S>>,
    /// The antisymmetric ones; the last is 0 for odd `s`.
    pub odd: Vec<Vec<S>>,
}

impl<S: Scalar> GaussBlocks<S> {
    /// The blocks for 1 to 16 stages.
    ///
    /// # Errors
    /// Any other number of stages.
    pub fn new(stages: usize) -> Result<Self, Error> {
        let section = section(stages)?;
        let (sigma, alpha) = (section.row("sigma")?, section.row("alpha")?);
        Ok(Self { sigma, alpha, even: section.rows("even")?, odd: section.rows("odd")? })
    }
}
