//! What a method does to `y' = λy`.

use tableaux::Butcher;

use super::{Family, Method, SDIRK_HALF};

/// The numerator of a Padé approximation of `exp(z)`; with `sign` -1, its denominator.
fn pade(degree: u32, other: u32, sign: f64) -> Vec<f64> {
    let mut terms = vec![1.0];
    for k in 1..=degree {
        terms.push(terms[k as usize - 1] * sign * f64::from(degree + 1 - k) / f64::from(k * (degree + other + 1 - k)));
    }
    terms
}

/// The numerator and denominator of the stability function of a lower triangular table.
fn rational(table: &Butcher<f64>) -> (Vec<f64>, Vec<f64>) {
    let s = table.b.len();
    let mut denominator = vec![1.0];
    for diagonal in (0..s).filter_map(|i| table.a[i].get(i)).filter(|&&diagonal| diagonal != 0.0) {
        denominator.push(0.0);
        (1..denominator.len()).rev().for_each(|k| denominator[k] -= diagonal * denominator[k - 1]);
    }
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let (mut series, mut power) = (vec![1.0], vec![1.0; s]);
    for _ in 0..if denominator.len() > 1 { denominator.len() - 1 } else { s } {
        series.push(dot(&table.b, &power));
        power = table.a[..s].iter().map(|row| dot(row, &power)).collect();
    }
    let numerator =
        (0..series.len()).map(|k| denominator.iter().zip(series[..=k].iter().rev()).map(|(a, b)| a * b).sum());
    (numerator.collect(), denominator.clone())
}

impl<N> Method<N> {
    /// The coefficients `p[j][k]` for which a step multiplies the solutions of `y' = λy` by the roots `ζ` of
    /// `Σ p[j][k] ζ^j (hλ)^k`.
    ///
    /// `None` for methods that treat positions and velocities differently or are not linear, and for bad options.
    pub fn stability_polynomial(&self) -> Option<Vec<Vec<f64>>> {
        self.check_order().ok()?;
        let parameter = self.parameter.as_deref().map(str::parse::<f64>).transpose().ok()?;
        let (numerator, denominator) = match self.family {
            Family::Gauss { order } => (pade(order / 2, order / 2, 1.0), pade(order / 2, order / 2, -1.0)),
            Family::Radau { order } => (pade(order / 2, order / 2 + 1, 1.0), pade(order / 2 + 1, order / 2, -1.0)),
            Family::RungeKutta(table) => rational(&Butcher::named(table).ok()?),
            Family::SdirkHalf => rational(&Butcher::named(SDIRK_HALF).ok()?),
            Family::Sdirk => rational(&Butcher::sdirk3(parameter).ok()?),
            Family::Theta(theta) => rational(&Butcher::theta(theta.or(parameter).unwrap_or(0.5)).ok()?),
            Family::Adams { order: 2 } => return Some(vec![vec![0.0, 1.0], vec![-2.0, -3.0], vec![2.0]]),
            Family::Adams { .. } => {
                return Some(vec![vec![0.0, -5.0], vec![0.0, 16.0], vec![-12.0, -23.0], vec![12.0]]);
            }
            Family::Bdf2 => return Some(vec![vec![1.0], vec![-4.0], vec![3.0, -2.0]]),
            _ => return None,
        };
        Some(vec![numerator.iter().map(|term| -term).collect(), denominator])
    }
}
