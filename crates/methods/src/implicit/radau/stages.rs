//! The stages of a Radau step, one in each lane, and Newton's correction of them.

use fparith::{Lanes, Real, Scalar, Vector};

use crate::linear::Pencil;
use crate::state::on_lanes;
use crate::stepper::Span;
use crate::system::Equations;

pub(super) const MAX_STAGES: usize = 7;

/// A number for each stage, and zeros after the last.
pub(super) type Weights<R> = [R; MAX_STAGES];

/// `Σ columns_j x_j` over `s` stages, where `x_j` is in the lane `lane(j)`.
#[inline(always)]
fn product<S: Scalar>(columns: &Weights<Lanes<S>>, x: &Lanes<S>, s: usize, lane: impl Fn(usize) -> usize) -> Lanes<S> {
    let term = |j: usize, sum: Lanes<S>| columns[j].mul_add(Lanes::of(x.lane(lane(j))), sum);
    let (even, odd) = (term(2, columns[0] * Lanes::of(x.lane(0))), columns[1] * Lanes::of(x.lane(lane(1))));
    match s {
        3 => even + odd,
        5 => term(4, even) + term(3, odd),
        _ => term(6, term(4, even)) + term(5, term(3, odd)),
    }
}

/// The lane of a coordinate of the eigenbasis. The real one has a pair to itself, as each complex one has.
#[inline(always)]
fn eigen_lane(n: usize) -> usize {
    if n == 0 { 0 } else { n + 1 }
}

pub(super) struct Stages<S: Scalar> {
    s: usize,
    /// Spare lanes follow the last stage.
    nodes: Lanes<S>,
    /// Spare pairs repeat the real one.
    pub eigenvalues: Lanes<S>,
    /// By columns.
    inverse_matrix: Weights<Lanes<S>>,
    transform: Weights<Lanes<S>>,
    inverse_transform: Weights<Lanes<S>>,

    /// `Y - y`; and that of the last step.
    pub z: Vec<Lanes<S>>,
    pub last_z: Vec<Lanes<S>>,
    times: Lanes<S>,
    /// `Y`.
    points: Vec<Lanes<S>>,
    /// The slopes, which become the residuals and then the correction.
    work: Vec<Lanes<S>>,
    /// After a correction: the largest change of each component over the stages, and the last stage.
    pub largest_change: Vec<S>,
    pub last_stage: Vec<S>,
}

impl<S: Scalar> Stages<S> {
    pub fn new(table: &tableaux::Radau<S>, dimension: usize) -> Self {
        let (s, zeros) = (table.c.len(), || vec![Lanes::zero(); dimension]);
        let stage = |lane: usize| Some(lane.min(s - 1));
        let coordinate = |lane: usize| (0..s).find(|&n| eigen_lane(n) == lane);
        let columns = |matrix: &[Vec<S>], row: &dyn Fn(usize) -> Option<usize>| {
            let entry = |lane: usize, j: usize| row(lane).and_then(|i| matrix[i].get(j).copied()).unwrap_or(S::zero());
            std::array::from_fn(|j| Lanes::from_fn(|lane| entry(lane, j)))
        };
        let eigenvalue =
            |lane: usize| coordinate(lane).or(coordinate(lane % 2)).map_or(S::zero(), |n| table.eigenvalues[n]);
        Self {
            s,
            nodes: Lanes::from_fn(|lane| table.c[lane.min(s - 1)]),
            eigenvalues: Lanes::from_fn(eigenvalue),
            inverse_matrix: columns(&table.inverse_matrix, &stage),
            transform: columns(&table.transform, &stage),
            inverse_transform: columns(&table.inverse_transform, &coordinate),
            z: zeros(),
            last_z: zeros(),
            times: Lanes::zero(),
            points: zeros(),
            work: zeros(),
            largest_change: vec![S::zero(); dimension],
            last_stage: vec![S::zero(); dimension],
        }
    }

    /// `out = Σ weights_j z_j`.
    #[inline(never)]
    pub fn combine(&self, weights: &Weights<S>, out: &mut [S]) {
        for (out, z) in out.iter_mut().zip(&self.z) {
            let term = |j: usize| weights[j] * z.lane(j);
            let first = term(0) + term(1) + term(2);
            *out = match self.s {
                3 => first,
                5 => first + (term(3) + term(4)),
                _ => first + (term(3) + term(4)) + (term(5) + term(6)),
            };
        }
    }

    /// Starts a step from a combination of the last one's stages, whose weights `guess` gives from the nodes.
    #[inline(always)]
    pub fn start(&mut self, span: &Span<S>, y: &[S], guess: impl FnOnce(Lanes<S>) -> Option<Weights<Lanes<S>>>) {
        on_lanes::<S, _>(
            #[inline(always)]
            || {
                let inside = Lanes::of(span.t.value) + (Lanes::of(span.t.error) + self.nodes * Lanes::of(span.h));
                self.times = self.nodes.if_less(Lanes::one(), inside, Lanes::of(span.last));
                match guess(self.nodes) {
                    Some(weights) => {
                        for (z, last) in self.z.iter_mut().zip(&self.last_z) {
                            *z = product(&weights, last, self.s, |j| j);
                        }
                    }
                    None => self.z.fill(Lanes::zero()),
                }
                for ((point, &z), &y) in self.points.iter_mut().zip(&self.z).zip(y) {
                    *point = Lanes::of(y) + z;
                }
            },
        );
    }

    fn evaluate(&mut self, equations: &Equations<S>) {
        let (s, d, n) = (self.s, self.z.len(), equations.main_part().start);
        if let Some(batch) = &equations.batch {
            let times: Vec<S> = (0..s).map(|i| self.times.lane(i)).collect();
            let slopes = equations.evaluate_batch(batch, &times, &|i, k| self.points[k].lane(i));
            return (0..d).for_each(|k| self.work[k] = Lanes::from_fn(|i| slopes[i.min(s - 1) * d + k]));
        }
        if n > 0 {
            equations.velocity_lanes(&self.times, &self.points[n..], &mut self.work[..n], s);
        }
        equations.evaluate_lanes(&self.times, &self.points, &mut self.work[n..], s);
    }

    /// One Newton iteration, in a step of size `h` from `y`.
    #[inline(never)]
    pub fn correct(&mut self, equations: &Equations<S>, factors: &mut Pencil<S>, h: S, y: &[S]) {
        self.evaluate(equations);
        let (s, work) = (self.s, &mut self.work[..]);
        on_lanes::<S, _>(
            #[inline(always)]
            || {
                // The residual is formed before the change of basis, whose rounding would otherwise enter the solution.
                let rate = Lanes::of(h.recip());
                for (point, z) in self.points.iter_mut().zip(&self.z) {
                    *point = product(&self.inverse_matrix, z, s, |j| j) * rate;
                }
                match &equations.mass {
                    Some(mass) => mass.iter().for_each(|&(i, j, entry)| work[i] -= Lanes::of(entry) * self.points[j]),
                    None => work.iter_mut().zip(&self.points).for_each(|(residual, &slope)| *residual -= slope),
                }
                for residual in work.iter_mut() {
                    *residual = product(&self.inverse_transform, residual, s, |j| j);
                }
            },
        );
        factors.solve_all(work);
        on_lanes::<S, _>(
            #[inline(always)]
            || {
                for (k, correction) in work.iter().enumerate() {
                    let change = product(&self.transform, correction, s, eigen_lane);
                    self.z[k] += change;
                    self.points[k] = Lanes::of(y[k]) + self.z[k];
                    let most = change.abs().max(change.abs().exchanged(4));
                    let most = most.max(most.exchanged(2));
                    self.largest_change[k] = most.lane(0).max(most.lane(1));
                    self.last_stage[k] = self.points[k].lane(s - 1);
                }
            },
        );
    }
}
