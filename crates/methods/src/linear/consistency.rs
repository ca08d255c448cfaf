//! Starting values for differential-algebraic systems, and their index.

use std::collections::BTreeMap;

use fparith::Scalar;

use super::{Factors, MAX_DENSE};
use crate::Error;
use crate::state::{largest, loose_tolerance};
use crate::system::Equations;

type Sparse<S> = BTreeMap<usize, S>;

fn dot<S: Scalar>(weights: &Sparse<S>, x: &[S]) -> S {
    weights.iter().fold(S::zero(), |sum, (&k, &weight)| sum + weight * x[k])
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

    /// Damped Newton iteration on the algebraic unknowns.
    fn correct(&self, y: &mut Vec<S>) -> Option<()> {
        let m = self.hidden.len();
        let mut factors = Factors::<S>::dense(m);
        for _ in 0..100 {
            let residuals = self.residuals(y, true);
            let (misfit, size) = (largest(residuals.iter().copied()), largest(y.iter().copied()).max(1e-6));
            let delta = S::of(self.equations.epsilon.sqrt() * size);
            let nudged = |j| self.residuals(&self.moved(y, |k| delta * f64::from(k == j)), true);
            let columns: Vec<Vec<S>> = (0..m).map(nudged).collect();
            factors.factor(|at| (columns[at % m][at / m] - residuals[at / m]) / delta).ok()?;
            let mut step = residuals;
            factors.solve(&mut step);
            let length = largest(step.iter().copied());
            if length <= 4.0 * self.equations.epsilon * size {
                return Some(());
            }
            let mut trials = (0..40).map(|halvings| self.moved(y, |k| -step[k] * libm::scalbn(1.0, -halvings)));
            match trials.find(|trial| largest(self.residuals(trial, true)) < misfit) {
                Some(better) => *y = better,
                None => return (length <= self.equations.epsilon.sqrt() * size).then_some(()),
            }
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
        let problem = format!("algebraic equation {} is off by {residual:.3e}, {remedy}", equation + 1);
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
    let nearby = start.moved(y, |k| S::of(0.01 + 0.001 * (k % 7) as f64));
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
