//! Starting values for differential-algebraic systems, and their index.

use std::collections::BTreeMap;

use fparith::Scalar;

use super::{Factors, MAX_DENSE};
use crate::Error;
use crate::state::{largest, loose_tolerance, tiny, uneven};
use crate::system::Equations;

/// A nudge of an unknown is tried so often, until its effect is within this factor of the one sought.
const MAX_NUDGES: usize = 8;
const NUDGE_RANGE: f64 = 1e3;

type Sparse<S> = BTreeMap<usize, S>;

fn dot<S: Scalar>(weights: &Sparse<S>, x: &[S]) -> S {
    weights.iter().fold(S::zero(), |sum, (&k, &weight)| sum + weight * x[k])
}

fn terms_at<S: Scalar>(equations: &Equations<S>, t: S, y: &[S]) -> Vec<f64> {
    let (sizes, mut terms) = (y.iter().map(|y| y.to_f64().abs()).collect::<Vec<f64>>(), vec![0.0; y.len()]);
    equations.terms(t, S::zero(), y, &sizes, &mut terms);
    terms
}

/// The components whose correction from `given` to `y` was more than round-off.
pub(crate) fn corrected<S: Scalar>(equations: &Equations<S>, t: S, given: &[S], y: &[S]) -> Vec<usize> {
    if y == given {
        return Vec::new();
    }
    let (terms, noise) = (terms_at(equations, t, given), loose_tolerance(equations.epsilon));
    let matters = |&k: &usize| {
        let (mut change, mut effect) = (vec![S::zero(); y.len()], vec![S::zero(); y.len()]);
        change[k] = y[k] - given[k];
        equations.directional(t, S::zero(), y, &change, &mut effect);
        change[k].abs() > given[k].abs() * noise && (0..y.len()).any(|i| effect[i].to_f64().abs() > noise * terms[i])
    };
    (0..y.len()).filter(|&k| y[k] != given[k]).filter(matters).collect()
}

/// The mass matrix in echelon form.
struct Echelon<S> {
    /// `(pivot column, row of the reduced matrix, the combination of equations that it is)`, in the order found.
    rows: Vec<(usize, Sparse<S>, Sparse<S>)>,
    /// `(equation, a combination with it in which the derivatives cancel)`.
    constraints: Vec<(usize, Sparse<S>)>,
    /// The columns without a pivot: the algebraic unknowns.
    free: Vec<usize>,
}

impl<S: Scalar> Echelon<S> {
    fn new(n: usize, mass: &[(usize, usize, S)]) -> Self {
        let mut matrix = vec![Sparse::new(); n];
        mass.iter().for_each(|&(i, j, value)| *matrix[i].entry(j).or_insert(S::zero()) += value);
        let mut echelon = Self { rows: Vec::new(), constraints: Vec::new(), free: Vec::new() };
        let mut row_of_column = vec![None; n];
        for (i, mut row) in matrix.into_iter().enumerate() {
            let noise = S::epsilon() * 64.0 * largest(row.values().copied());
            let mut combination = Sparse::from([(i, S::one())]);
            while let Some(earlier) = row.keys().filter_map(|&j| row_of_column[j]).min() {
                let (column, pivot_row, pivot_combination): &(usize, Sparse<S>, Sparse<S>) = &echelon.rows[earlier];
                let factor = row[column] / pivot_row[column];
                for (target, source) in [(&mut row, pivot_row), (&mut combination, pivot_combination)] {
                    source.iter().for_each(|(&k, &value)| *target.entry(k).or_insert(S::zero()) -= factor * value);
                }
                row.remove(column);
            }
            row.retain(|_, value| value.abs() > noise);
            match row.iter().max_by(|a, b| a.1.to_f64().abs().total_cmp(&b.1.to_f64().abs())) {
                Some((&column, _)) => {
                    row_of_column[column] = Some(echelon.rows.len());
                    echelon.rows.push((column, row, combination));
                }
                None => echelon.constraints.push((i, combination)),
            }
        }
        echelon.free = (0..n).filter(|&j| row_of_column[j].is_none()).collect();
        echelon
    }

    /// The `x` with `M x = f` whose algebraic unknowns are `free`.
    fn solve(&self, f: &[S], free: impl Fn(usize) -> S) -> Vec<S> {
        let mut x = vec![S::zero(); f.len()];
        self.free.iter().enumerate().for_each(|(k, &j)| x[j] = free(k));
        for (column, row, combination) in self.rows.iter().rev() {
            x[*column] = (dot(combination, f) - dot(row, &x)) / row[column];
        }
        x
    }
}

struct Start<'a, S: Scalar> {
    equations: &'a Equations<S>,
    echelon: Echelon<S>,
    t: S,
    /// For each constraint, whether it has no algebraic unknown in it, so that its derivative must hold too.
    hidden: Vec<bool>,
}

impl<S: Scalar> Start<'_, S> {
    /// The constraints' rates of change along `(dt, direction)`.
    fn slopes(&self, y: &[S], dt: S, direction: &[S]) -> Vec<S> {
        let mut slope = y.to_vec();
        self.equations.directional(self.t, dt, y, direction, &mut slope);
        self.echelon.constraints.iter().map(|(_, weights)| dot(weights, &slope)).collect()
    }

    /// The constraints' values, with `differentiate` the hidden ones' rates of change.
    fn residuals(&self, y: &[S], differentiate: bool) -> Vec<S> {
        let mut f = y.to_vec();
        self.equations.derivative(self.t, y, &mut f);
        let mut residuals: Vec<S> = self.echelon.constraints.iter().map(|(_, weights)| dot(weights, &f)).collect();
        if differentiate && self.hidden.contains(&true) {
            let rates = self.slopes(y, S::one(), &self.echelon.solve(&f, |_| S::zero()));
            (0..rates.len()).filter(|&k| self.hidden[k]).for_each(|k| residuals[k] = rates[k]);
        }
        residuals
    }

    /// `y`, moved along the null space of the mass matrix.
    fn moved(&self, y: &[S], free: impl Fn(usize) -> S) -> Vec<S> {
        let shift = self.echelon.solve(&vec![S::zero(); y.len()], free);
        y.iter().zip(shift).map(|(&y, shift)| y + shift).collect()
    }

    /// The size of the terms of each constraint; for a hidden one, of its rate of change.
    fn terms(&self, y: &[S]) -> Vec<f64> {
        let mut terms = terms_at(self.equations, self.t, y);
        let of_constraint =
            |weights: &Sparse<S>| largest(weights.iter().map(|(&i, weight)| weight.to_f64() * terms[i]));
        let mut sizes: Vec<f64> = self.echelon.constraints.iter().map(|(_, weights)| of_constraint(weights)).collect();
        if self.hidden.contains(&true) {
            terms.iter_mut().enumerate().for_each(|(k, terms)| *terms *= uneven(k, 0));
            let slopes = self.echelon.solve(&terms.into_iter().map(S::of).collect::<Vec<S>>(), |_| S::zero());
            let (rates, residuals) = (self.slopes(y, S::zero(), &slopes), self.residuals(y, true));
            (0..sizes.len()).filter(|&k| self.hidden[k]).for_each(|k| sizes[k] = largest([rates[k], residuals[k]]));
        }
        sizes
    }

    /// The derivatives of the `residuals` by algebraic unknown `j`. An unknown that is zero shows no size, so the nudge
    /// is sought that changes them by a little.
    fn column(&self, y: &[S], j: usize, residuals: &[S], terms: &[f64]) -> Vec<S> {
        let (share, size) = (self.equations.epsilon.sqrt(), y[self.echelon.free[j]].to_f64().abs());
        let mut delta = share * if size > 0.0 { size } else { 1.0 };
        let mut changes = Vec::new();
        for tries_left in (0..MAX_NUDGES).rev() {
            changes = self.residuals(&self.moved(y, |k| S::of(delta * f64::from(k == j))), true);
            changes.iter_mut().zip(residuals).for_each(|(change, &residual)| *change -= residual);
            let relative = changes.iter().zip(terms).filter(|(_, terms)| **terms > 0.0);
            let effect = largest(relative.map(|(change, terms)| change.to_f64() / terms)) / share;
            let is_unmeasured = effect == 0.0 && changes.iter().any(|&change| change != S::zero());
            if (1.0 / NUDGE_RANGE..=NUDGE_RANGE).contains(&effect) || is_unmeasured || tries_left == 0 {
                break;
            }
            delta *= if effect.is_nan() { share } else { effect.recip().clamp(share, share.recip()) };
        }
        changes.into_iter().map(|change| change / delta).collect()
    }

    /// Damped Newton iteration on the algebraic unknowns, until each constraint holds to the round-off of its terms.
    fn correct(&self, y: &mut Vec<S>) -> Option<()> {
        let (m, epsilon) = (self.hidden.len(), self.equations.epsilon);
        let mut factors = Factors::<S>::dense(m);
        for _ in 0..100 {
            let (residuals, terms) = (self.residuals(y, true), self.terms(y));
            // A constraint with no terms holds now, and has its say in the next round.
            let weights: Vec<f64> =
                terms.iter().map(|&terms| if terms > tiny::<S>() { terms.recip() } else { 0.0 }).collect();
            let misfit =
                |residuals: &[S]| largest(residuals.iter().zip(&weights).map(|(r, weight)| r.to_f64() * weight));
            let now = misfit(&residuals);
            if now <= epsilon {
                return Some(());
            }
            let columns: Vec<Vec<S>> = (0..m).map(|j| self.column(y, j, &residuals, &terms)).collect();
            let mut step = residuals;
            if factors.factor(|at| columns[at % m][at / m]).is_ok() {
                factors.solve(&mut step);
                let mut trials = (0..40).map(|halvings| self.moved(y, |k| -step[k] * libm::scalbn(1.0, -halvings)));
                if let Some(better) = trials.find(|trial| misfit(&self.residuals(trial, true)) < now) {
                    *y = better;
                    continue;
                }
            }
            return (now <= epsilon.sqrt()).then_some(());
        }
        None
    }

    fn refuse(&self, constraint: usize, y: &[S], remedy: &str) -> Error {
        let (equation, residual) =
            (self.echelon.constraints[constraint].0, self.residuals(y, false)[constraint].to_f64());
        let unit = |j: usize| (0..y.len()).map(|k| S::of(f64::from(k == j))).collect::<Vec<S>>();
        let involved =
            (0..y.len().min(MAX_DENSE)).filter(|&j| self.slopes(y, S::zero(), &unit(j))[constraint] != S::zero());
        let mut names: Vec<String> = involved.take(8).map(|j| self.equations.name(j)).collect();
        if names.is_empty() {
            names.push(self.equations.name(self.echelon.free[constraint]));
        }
        let problem = format!(
            "algebraic equation {} is off by {}, {remedy}",
            equation + 1,
            crate::wording::readable(residual, 4)
        );
        Error::invalid(format!("the starting values of {}", names.join(", ")), problem)
    }
}

/// Corrects the algebraic unknowns of `y`, and returns those of index 2.
#[inline(never)]
pub(crate) fn make_consistent<S: Scalar>(equations: &Equations<S>, t: S, y: &mut Vec<S>) -> Result<Vec<usize>, Error> {
    let Some(mass) = &equations.mass else { return Ok(Vec::new()) };
    let echelon = Echelon::new(y.len(), mass);
    let m = echelon.free.len();
    if m > MAX_DENSE {
        return Err(Error::invalid("the system", format!("it has {m} algebraic equations; the limit is {MAX_DENSE}")));
    }
    let mut start = Start { equations, echelon, t, hidden: vec![true; m] };
    let mut index_two = Vec::new();
    // Off the starting point too, where a slope may vanish by accident.
    let size = |k: usize| Some(y[start.echelon.free[k]].abs()).filter(|&size| size > S::zero()).unwrap_or(S::one());
    let nearby = start.moved(y, |k| size(k) * (0.01 + 0.001 * (k % 7) as f64));
    for j in 0..m {
        let direction = start.echelon.solve(&vec![S::zero(); y.len()], |k| S::of(f64::from(k == j)));
        let slopes = [&*y, &nearby].map(|point| start.slopes(point, S::zero(), &direction));
        let depends = |k: &usize| slopes.iter().any(|slope| slope[*k] != S::zero());
        (0..m).filter(depends).for_each(|k| start.hidden[k] = false);
        if !(0..m).any(|k| depends(&k)) {
            index_two.extend((0..y.len()).filter(|&k| direction[k] != S::zero()));
        }
    }

    // No algebraic unknown can mend a constraint of index 2: it must hold to within the rounding of the state.
    let uneven: Vec<S> = y.iter().enumerate().map(|(k, &y)| y * (1.0 + libm::sin(k as f64 + 1.0))).collect();
    let (residuals, scales) = (start.residuals(y, false), start.slopes(y, S::zero(), &uneven));
    let broken = |&k: &usize| {
        start.hidden[k] && residuals[k].abs() > scales[k].abs() * (1e3 * loose_tolerance(equations.epsilon))
    };
    if let Some(k) = (0..m).find(broken) {
        return Err(start.refuse(k, y, "and no algebraic unknown can mend it; give values that satisfy it"));
    }
    let given = y.clone();
    if largest(start.residuals(y, true)) != 0.0 && start.correct(y).is_none() {
        let worst = (0..m).fold(0, |worst, k| if residuals[k].abs() > residuals[worst].abs() { k } else { worst });
        return Err(start.refuse(
            worst,
            &given,
            "and no solution was found nearby; give closer values, and check that the index is at most 2",
        ));
    }
    Ok(index_two)
}

/// The algebraic equations of a system of index 1, linearised at a point.
pub(crate) struct Constraints<S: Scalar> {
    echelon: Echelon<S>,
    /// Of how they change with the algebraic unknowns.
    factors: Factors<S>,
}

impl<S: Scalar> Constraints<S> {
    /// `None` if they do not determine the algebraic unknowns there, as with a higher index.
    #[inline(never)]
    pub fn new(equations: &Equations<S>, mass: &[(usize, usize, S)], t: S, y: &[S]) -> Option<Self> {
        let (echelon, zeros) = (Echelon::new(y.len(), mass), vec![S::zero(); y.len()]);
        let (m, mut slope) = (echelon.free.len(), zeros.clone());
        let mut column = |j: usize| {
            equations.directional(t, S::zero(), y, &echelon.solve(&zeros, |k| S::of(f64::from(k == j))), &mut slope);
            echelon.constraints.iter().map(|(_, weights)| dot(weights, &slope)).collect::<Vec<S>>()
        };
        let (columns, mut factors): (Vec<_>, _) = ((0..m).map(&mut column).collect(), Factors::dense(m));
        (m == 0 || factors.factor(|at| columns[at % m][at / m]).is_ok()).then_some(Self { echelon, factors })
    }

    /// How many components they leave free to choose.
    pub fn degrees_of_freedom(&self) -> usize {
        self.echelon.rows.len()
    }

    /// Some `x` with `M x = slopes`.
    pub fn rates(&self, slopes: &[S]) -> Vec<S> {
        self.echelon.solve(slopes, |_| S::zero())
    }

    /// Mends the algebraic part of a `change` of the state, which changes the right sides by these `slopes`.
    pub fn keep(&mut self, change: &mut [S], slopes: &[S]) {
        let mut step: Vec<S> = self.echelon.constraints.iter().map(|(_, weights)| dot(weights, slopes)).collect();
        if !step.is_empty() {
            self.factors.solve(&mut step);
            let shift = self.echelon.solve(&vec![S::zero(); change.len()], |k| step[k]);
            change.iter_mut().zip(shift).for_each(|(change, shift)| *change -= shift);
        }
    }
}
