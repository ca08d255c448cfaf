//! Fills in the motion within a step.
//!
//! The interpolants of the methods have about half the digits of their steps. This finds a polynomial with all of them,
//! by Picard's iteration at Chebyshev's points, from the state at the start of the step.

use std::ops::ControlFlow;

use fparith::{LANES, Lanes, Real, Scalar, two_sum};
use methods::insight::Moment;

use super::motion::Piece;
use crate::NBody;
use crate::celestial::vector::{Vector, plus, scaled, vectors};
use crate::celestial::with_best_instructions;

/// In rounding errors of a body's position: a change that ends the iteration; one that does so if it no longer falls;
/// the last terms of a series that is long enough; and terms that are dropped.
const SETTLED: f64 = 1.0;
const STALLED: f64 = 1e3;
const RESOLVED: f64 = 8.0;
const NEGLIGIBLE: f64 = 0.125;
/// The attempts at pieces for one step.
const MOST_ATTEMPTS: usize = 20_000;

/// The bodies come too close for any polynomial.
pub(super) struct Singular;

/// A matrix by its columns, each in blocks of lanes.
struct Matrix<S: Scalar>(Vec<Vec<Lanes<S>>>);

impl<S: Scalar> Matrix<S> {
    fn new(columns: impl Iterator<Item = Vec<S::Wide>>) -> Self {
        let block = |rows: &[S::Wide]| Lanes::from_fn(|lane| rows.get(lane).map_or(S::zero(), |&entry| S::of(entry)));
        Self(columns.map(|column| column.chunks(LANES).map(block).collect()).collect())
    }

    /// One block of the product with three components of the accelerations, which have a row for each block.
    #[inline(always)]
    fn times(&self, block: usize, accelerations: &[Vec<Lanes<S>>], body: usize) -> Vector<Lanes<S>> {
        let mut sum = [Lanes::zero(); 3];
        for (columns, row) in self.0.chunks_exact(LANES).zip(accelerations) {
            let of_body = vectors(row)[body];
            for (lane, column) in columns.iter().enumerate() {
                for axis in 0..3 {
                    sum[axis] = column[block].mul_add(Lanes::of(of_body[axis].lane(lane)), sum[axis]);
                }
            }
        }
        sum
    }
}

/// The series of the integral over a piece of length 1, from its start.
fn integral<W: Scalar>(series: &[W]) -> Vec<W> {
    let term = |k: usize| series.get(k).map_or(W::zero(), |&term| if k == 0 { term * 2.0 } else { term });
    let mut integral: Vec<W> = (1..=series.len()).map(|k| (term(k - 1) - term(k + 1)) / (4 * k) as f64).collect();
    let at_start = integral.iter().rev().fold(W::zero(), |sum, &term| -(sum + term));
    integral.insert(0, -at_start);
    integral
}

pub(super) struct Collocation<S: Scalar> {
    /// The points, as shares of a piece.
    nodes: Vec<Lanes<S>>,
    /// From the accelerations at them: what they add to the positions, and to the velocities. First at the points, and
    /// then as series.
    at_nodes: [Matrix<S>; 2],
    as_series: [Matrix<S>; 2],
    /// Chebyshev's polynomials, by their powers.
    powers: Vec<Vec<S>>,
}

/// The state at the points, with a row for each block of them.
struct Rows<S: Scalar> {
    states: Vec<Vec<Lanes<S>>>,
    accelerations: Vec<Vec<Lanes<S>>>,
}

/// The widest types have no code on lanes.
fn accelerate<S: Scalar>(
    system: &NBody<S>,
    t: Lanes<S>,
    state: &[Lanes<S>],
    reads_velocities: bool,
    a: &mut [Lanes<S>],
) {
    let (half, len) = (a.len(), if reads_velocities { state.len() } else { a.len() });
    if const { S::BITS <= 106 } {
        system.accelerate(t, &state[..half], &state[half..len], a);
    } else {
        let mut all = vec![vec![S::zero(); half]; LANES];
        for (lane, a) in all.iter_mut().enumerate() {
            let state: Vec<S> = state[..len].iter().map(|lanes| lanes.lane(lane)).collect();
            system.accelerate(t.lane(lane), &state[..half], &state[half..], a);
        }
        a.iter_mut().enumerate().for_each(|(k, a)| *a = Lanes::from_fn(|lane| all[lane][k]));
    }
}

fn largest<S: Scalar>(x: Vector<S>) -> f64 {
    x.iter().fold(0.0, |most, x| if x.to_f64().abs() <= most { most } else { x.to_f64().abs() })
}

impl<S: Scalar> Collocation<S> {
    #[inline(never)]
    pub fn new() -> Self {
        let count = if S::BITS <= 53 { 2 * LANES } else { 4 * LANES };
        let cosine = |eighth: usize| (S::Wide::pi() * eighth as f64 / (2 * count) as f64).cos();
        let cosines: Vec<S::Wide> = (0..4 * count).map(cosine).collect();
        let chebyshev = |k: usize, node: usize| cosines[k * (2 * node + 1) % (4 * count)];
        let series = |node: usize, integrations: usize| {
            let term = |k: usize| chebyshev(k, node) * if k == 0 { 1.0 } else { 2.0 } / count as f64;
            (0..integrations).fold((0..count).map(term).collect(), |series: Vec<S::Wide>, _| integral(&series))
        };
        let values = |series: Vec<S::Wide>| {
            let value = |node| (0..series.len()).fold(S::Wide::zero(), |sum, k| sum + series[k] * chebyshev(k, node));
            (0..count).map(value).collect()
        };
        let node = |block: usize| Lanes::from_fn(|lane| S::of((chebyshev(1, block * LANES + lane) + 1.0) * 0.5));
        let mut powers = vec![vec![S::one()], vec![S::zero(), S::one()]];
        for k in 2..count + 2 {
            let raised = |power: usize| power.checked_sub(1).map_or(S::zero(), |lower| powers[k - 1][lower] * 2.0);
            powers.push(
                (0..=k).map(|power| raised(power) - powers[k - 2].get(power).copied().unwrap_or(S::zero())).collect(),
            );
        }
        Self {
            powers,
            nodes: (0..count / LANES).map(node).collect(),
            at_nodes: [2, 1].map(|times| Matrix::new((0..count).map(|node| values(series(node, times))))),
            as_series: [2, 1].map(|times| Matrix::new((0..count).map(|node| series(node, times)))),
        }
    }

    /// Gives the pieces of a `step` to `take`, until that has had enough.
    #[inline(never)]
    pub fn trace(
        &self,
        system: &NBody<S>,
        from: &Moment<S>,
        step: S,
        take: &mut dyn FnMut(Piece<S>) -> ControlFlow<()>,
    ) -> Result<(), Singular> {
        let (mut now, mut left, mut length) = (from.clone(), step, step);
        for _ in 0..MOST_ATTEMPTS {
            let Some(piece) = self.piece(system, &now, length, step) else {
                length = length * 0.5;
                if length.abs() < step.abs() * S::epsilon() {
                    break;
                }
                continue;
            };
            let changes = (0..piece.origins.len()).flat_map(|series| piece.change(S::one(), series));
            for (k, change) in changes.enumerate() {
                (now.y[k], now.compensation[k]) = two_sum(now.y[k], change);
            }
            now.t += length;
            if take(piece).is_break() || length == left {
                return Ok(());
            }
            left -= length;
            length = if (length * 2.5).abs() < left.abs() { length * 2.0 } else { left };
        }
        Err(Singular)
    }

    /// `None` if it must be shorter.
    fn piece(&self, system: &NBody<S>, from: &Moment<S>, length: S, step: S) -> Option<Piece<S>> {
        let (origins, count) = (vectors(&from.y), from.y.len() / 6);
        let mut sizes: Vec<f64> = (0..count)
            .map(|body| largest(origins[body]) + largest(origins[count + body]) * length.to_f64().abs())
            .collect();
        // One body may rest at the origin, where all that moves it is round-off.
        let least = (0..count).min_by(|&a, &b| sizes[a].total_cmp(&sizes[b]))?;
        sizes[least] =
            (0..count).filter(|&body| body != least).map(|body| sizes[body]).reduce(f64::min).unwrap_or(sizes[least]);
        let roundings: Vec<f64> = sizes.iter().map(|size| size * S::epsilon().to_f64() + f64::MIN_POSITIVE).collect();

        let accelerations = self.iterate(system, from, length, &roundings)?;
        let mut piece = Piece {
            start: from.t,
            length,
            step: if count > 1 { step.to_f64().abs() } else { f64::INFINITY },
            origins: origins.into(),
            terms: Vec::new(),
            ends: Vec::new(),
        };
        for series in 0..2 * count {
            let (body, is_velocity) = (series % count, series >= count);
            let mut terms = self.series(&accelerations, body, is_velocity, length);
            for axis in 0..3 {
                let drift = if is_velocity { S::zero() } else { origins[count + body][axis] * length * 0.5 };
                terms[0][axis] += drift + from.compensation[3 * series + axis];
                terms[1][axis] += drift;
            }
            let rounding = if is_velocity { roundings[body] / length.to_f64().abs() } else { roundings[body] };
            if !is_velocity && !terms.iter().rev().take(2).all(|&term| largest(term) <= RESOLVED * rounding) {
                return None;
            }
            let kept =
                terms.iter().rposition(|&term| largest(term) > NEGLIGIBLE * rounding).map_or(2, |k| (k + 1).max(2));
            piece.terms.extend(self.in_powers(&terms[..kept]));
            piece.ends.push(piece.terms.len());
        }
        Some(piece)
    }

    fn in_powers(&self, series: &[Vector<S>]) -> impl Iterator<Item = Vector<S>> {
        let term = |sum, k: usize, power: usize| plus(sum, scaled(self.powers[k][power], series[k]));
        (0..series.len())
            .map(move |power| (power..series.len()).step_by(2).rev().fold([S::zero(); 3], |sum, k| term(sum, k, power)))
    }

    /// What the accelerations add to a body's position or velocity.
    fn series(&self, accelerations: &[Vec<Lanes<S>>], body: usize, is_velocity: bool, length: S) -> Vec<Vector<S>> {
        let (matrix, factor) =
            if is_velocity { (&self.as_series[1], length) } else { (&self.as_series[0], length * length) };
        let mut terms = Vec::with_capacity(matrix.0.len() + LANES);
        with_best_instructions::<Lanes<S>, _>(
            #[inline(always)]
            || {
                for block in 0..matrix.0[0].len() {
                    let sum = matrix.times(block, accelerations, body);
                    terms.extend((0..LANES).map(|lane| sum.map(|sum| sum.lane(lane) * factor)));
                }
            },
        );
        terms.truncate(matrix.0.len() + if is_velocity { 1 } else { 2 });
        terms
    }

    /// The accelerations at the points, if the iteration converges.
    fn iterate(&self, system: &NBody<S>, from: &Moment<S>, length: S, roundings: &[f64]) -> Option<Vec<Vec<Lanes<S>>>> {
        let (half, rows) = (from.y.len() / 2, |len: usize| vec![vec![Lanes::zero(); len]; self.nodes.len()]);
        let mut rows = Rows { states: rows(2 * half), accelerations: rows(half) };
        let reads_velocities = system.force_of_velocities().is_some();
        let mut last_change = f64::INFINITY;
        for round in 0..S::BITS {
            let change = self.sweep(from, length, reads_velocities, roundings, &mut rows);
            if round > 1 && (change <= SETTLED || (change >= last_change && change <= STALLED)) {
                return Some(rows.accelerations);
            } else if !change.is_finite() && round > 0 || (round > 3 && change >= last_change) {
                return None;
            }
            last_change = change;
            for ((state, a), &nodes) in rows.states.iter().zip(&mut rows.accelerations).zip(&self.nodes) {
                accelerate(system, Lanes::of(from.t.value) + nodes * Lanes::of(length), state, reads_velocities, a);
            }
        }
        None
    }

    /// New states from the accelerations. It returns the largest change of a position, in its `roundings`.
    #[inline(never)]
    fn sweep(&self, from: &Moment<S>, length: S, with_velocities: bool, roundings: &[f64], rows: &mut Rows<S>) -> f64 {
        let (half, length, mut most) = (from.y.len() / 2, Lanes::of(length), 0.0);
        with_best_instructions::<Lanes<S>, _>(
            #[inline(always)]
            || {
                for (body, rounding) in roundings.iter().enumerate() {
                    let mut change = Lanes::zero();
                    for (block, state) in rows.states.iter_mut().enumerate() {
                        let fall = self.at_nodes[0].times(block, &rows.accelerations, body);
                        for (k, fall) in (3 * body..).zip(fall) {
                            let way = length * length.mul_add(fall, self.nodes[block] * Lanes::of(from.y[half + k]));
                            let new = Lanes::of(from.y[k]) + (Lanes::of(from.compensation[k]) + way);
                            change += (new - std::mem::replace(&mut state[k], new)).abs();
                        }
                        if with_velocities {
                            let gain = self.at_nodes[1].times(block, &rows.accelerations, body);
                            for (k, gain) in (half + 3 * body..).zip(gain) {
                                state[k] = length.mul_add(gain, Lanes::of(from.y[k]));
                            }
                        }
                    }
                    for lane in 0..LANES {
                        let share = change.lane(lane).to_f64() / rounding;
                        most = if share.is_nan() { f64::INFINITY } else { share.max(most) };
                    }
                }
            },
        );
        most
    }
}
