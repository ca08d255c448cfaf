//! What the slopes at a minimum say of the values there, by their singular value decomposition.

use nalgebra::{DMatrix, DVector};

use super::trial::Misfit;

/// A combination of values is not determined if the residuals change this little with it, beside the most that they
/// change with any; or as little as the slopes are off.
const FLAT: f64 = 1e-8;
/// A value has a part in such a combination from this share on.
const INVOLVED: f64 = 1e-3;

pub(super) struct Errors {
    /// The inverse of `SᵀS`, as far as there is one.
    inverse: DMatrix<f64>,
    is_determined: Vec<bool>,
    /// That of a weighted measurement, if it is known.
    variance: Option<f64>,
    pub degrees_of_freedom: usize,
    /// The root mean square of the residuals; and the length of the part of them that the next `step` would remove.
    pub scatter: f64,
    pub removable: f64,
    pub step: DVector<f64>,
}

impl Errors {
    pub fn new(misfit: &Misfit, has_uncertainties: bool) -> Self {
        let (count, unknowns) = misfit.slopes.shape();
        // Columns of one length, so that the units of the values do not matter.
        let scales = DVector::from_fn(unknowns, |n, _| {
            Some(misfit.slopes.column(n).norm().recip()).filter(|x| x.is_finite()).unwrap_or(0.0)
        });
        let scaled = DMatrix::from_fn(count, unknowns, |row, n| misfit.slopes[(row, n)] * scales[n]);
        let parts = scaled.svd_unordered(true, true);
        let (left, right) = (parts.u.unwrap_or_default(), parts.v_t.unwrap_or_default());
        let least = FLAT.max(misfit.accuracy.min(INVOLVED)) * parts.singular_values.max();
        let (mut inverse, mut step) = (DMatrix::zeros(unknowns, unknowns), DVector::zeros(unknowns));
        let (mut is_determined, mut rank, mut removable) = (vec![true; unknowns], 0, 0.0);
        for (k, &singular) in parts.singular_values.iter().enumerate() {
            if singular <= least {
                (0..unknowns).for_each(|n| is_determined[n] &= right[(k, n)].abs() < INVOLVED);
                continue;
            }
            let direction = DVector::from_fn(unknowns, |n, _| right[(k, n)] * scales[n] / singular);
            let share = left.column(k).dot(&misfit.residuals);
            inverse.ger(1.0, &direction, &direction, 1.0);
            step.axpy(-share, &direction, 1.0);
            (rank, removable) = (rank + 1, f64::hypot(removable, share));
        }
        let degrees_of_freedom = count - rank;
        let mean_square = (degrees_of_freedom > 0).then(|| misfit.sum_of_squares() / degrees_of_freedom as f64);
        let variance = if has_uncertainties { Some(1.0) } else { mean_square };
        Self {
            inverse,
            is_determined,
            variance,
            degrees_of_freedom,
            scatter: mean_square.map_or(0.0, f64::sqrt),
            removable,
            step,
        }
    }

    pub fn is_determined(&self, n: usize) -> bool {
        self.is_determined[n]
    }

    pub fn standard_error(&self, n: usize) -> Option<f64> {
        self.variance.filter(|_| self.is_determined[n]).map(|variance| (variance * self.inverse[(n, n)]).sqrt())
    }

    pub fn correlations(&self) -> Vec<Vec<f64>> {
        let spread = |n: usize| if self.is_determined[n] { self.inverse[(n, n)].sqrt() } else { f64::NAN };
        let all = 0..self.is_determined.len();
        let entry = |i: usize, j: usize| {
            if i == j { spread(i) / spread(j) } else { self.inverse[(i, j)] / spread(i) / spread(j) }
        };
        all.clone().map(|i| all.clone().map(|j| entry(i, j).clamp(-1.0, 1.0)).collect()).collect()
    }
}
