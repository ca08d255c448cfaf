//! The mean exponential growth factor of nearby orbits (Cincotta and Simó, "Simple tools to study global dynamics in
//! non-axisymmetric galactic potentials").
//!
//! With `L` the logarithm of a tangent's growth, two integrations by parts turn its definition into
//! `(2/t) ∫ L(u) (1 + ln(u/t)) du`. That needs no rate of the tangent, and holds across its jumps.

use fparith::{Compensated, LANES, Lanes, Real, Scalar};

use super::follower::Follower;
use crate::Error;
use crate::archive::Archive;
use crate::state::on_lanes;
use crate::stepper::Span;

/// A stretch is halved if the last Legendre coefficients of `L` are larger than this, up to so many times.
const ROUGH: f64 = 1e-3;
const MOST_HALVINGS: u32 = 2;
/// The first stretch is halved so often, for the logarithm of the time.
const FIRST_HALVINGS: u32 = 12;
/// The sixth power of this share is below the round-off.
const SHORT: f64 = 2e-3;

/// `∫ L du` and `∫ L ln u du`.
#[derive(Clone, Copy)]
pub(super) struct Integrals([Compensated<f64>; 2]);

impl Integrals {
    pub fn zero() -> Self {
        Self([Compensated::new(0.0); 2])
    }

    pub fn megno(&self, elapsed: f64) -> f64 {
        let [plain, weighted] = self.0.map(|sum| sum.value);
        match elapsed {
            0.0 => 0.0,
            _ if !plain.is_finite() => f64::NEG_INFINITY,
            _ => 2.0 * (plain * (1.0 - Real::ln(elapsed)) + weighted) / elapsed,
        }
    }

    pub fn persist<S: Scalar>(&mut self, archive: &mut Archive<S>) {
        for sum in &mut self.0 {
            archive.float("integral", &mut sum.value);
            archive.float("integral_error", &mut sum.error);
        }
    }
}

/// A first part of the accepted step.
pub(super) struct Stretch<'a, S: Scalar> {
    pub follower: &'a mut Follower<S>,
    /// The whole step, and the fraction of it.
    pub span: &'a Span<S>,
    pub theta: f64,
    /// The time elapsed at its start.
    pub elapsed: f64,
    /// What to add to the logarithm of the tangent's length, for `L`.
    pub base: f64,
    /// The tangent's squared length at both ends of the part, for a method that has no interpolant.
    pub squares: [f64; 2],
}

/// Gauss's rule with eight nodes, and room to work.
pub(super) struct Quadrature<S: Scalar> {
    nodes: Lanes<f64>,
    weights: Lanes<f64>,
    /// The weights that give the last two Legendre coefficients.
    tail: [Lanes<f64>; 2],
    lanes: Vec<Lanes<S>>,
    point: Vec<S>,
}

#[inline(always)]
fn total(lanes: Lanes<f64>) -> f64 {
    let pair = |i: usize| lanes.lane(i) + lanes.lane(i + 4);
    (pair(0) + pair(2)) + (pair(1) + pair(3))
}

/// That of `start + ways`. Nearly all steps of a long run are short enough for a series, which is much faster.
#[inline(always)]
fn logarithm(start: f64, ways: Lanes<f64>) -> Lanes<f64> {
    if ways.lane(LANES - 1) > SHORT * start {
        return (ways + start).ln();
    }
    let x = ways * start.recip();
    ((((x * 0.2 - 0.25) * x + 1.0 / 3.0) * x - 0.5) * x + 1.0) * x + Real::ln(start)
}

impl<S: Scalar> Quadrature<S> {
    pub fn new(dimension: usize) -> Result<Self, Error> {
        let table = tableaux::Gauss::<f64>::new(LANES)?;
        let (nodes, weights) = (Lanes::from_fn(|i| table.c[i]), Lanes::from_fn(|i| table.b[i]));
        let x = nodes * 2.0 - 1.0;
        let next = |[lower, upper]: [Lanes<f64>; 2], k: usize| {
            [upper, (x * upper * (2 * k + 1) as f64 - lower * k as f64) / (k + 1) as f64]
        };
        let tail =
            (1..LANES - 1).fold([Lanes::one(), x], next).map(|legendre| legendre * weights * (2 * LANES - 1) as f64);
        Ok(Self { nodes, weights, tail, lanes: vec![Lanes::zero(); dimension], point: Vec::new() })
    }

    /// The squared length of the tangent at eight fractions of the step, if it has an interpolant.
    #[inline]
    fn squares(&mut self, stretch: &mut Stretch<S>, theta: &Lanes<f64>) -> Option<Lanes<f64>> {
        if stretch.follower.interpolate_lanes(stretch.span, &Lanes::from_fn(|i| S::of(theta.lane(i))), &mut self.lanes)
        {
            let sum = on_lanes::<S, _>(
                #[inline(always)]
                || {
                    let mut sum = Lanes::<S>::zero();
                    for &x in &self.lanes {
                        sum = x.mul_add(x, sum);
                    }
                    sum
                },
            );
            return Some(Lanes::from_fn(|i| sum.lane(i).to_f64()));
        }
        let mut squares = [0.0; LANES];
        for (i, square) in squares.iter_mut().enumerate() {
            stretch.follower.interpolate(stretch.span, S::of(theta.lane(i)), &mut self.point).then_some(())?;
            *square = self.point.iter().map(|x| x.to_f64() * x.to_f64()).sum();
        }
        Some(Lanes::from_fn(|i| squares[i]))
    }

    /// Adds a stretch to the integrals.
    #[inline]
    pub fn add(&mut self, stretch: &mut Stretch<S>, integrals: &mut Integrals) {
        if stretch.theta > 0.0 {
            self.add_between(stretch, [0.0, stretch.theta], 0, integrals);
        }
    }

    fn add_between(
        &mut self,
        stretch: &mut Stretch<S>,
        [from, to]: [f64; 2],
        halvings: u32,
        integrals: &mut Integrals,
    ) {
        let (theta, h) = (self.nodes * (to - from) + from, stretch.span.h.to_f64().abs());
        let growths = match self.squares(stretch, &theta) {
            Some(squares) => squares.ln() * 0.5 + stretch.base,
            None => {
                let [first, last] = stretch.squares.map(|square| 0.5 * Real::ln(square) + stretch.base);
                theta * ((last - first) / stretch.theta) + first
            }
        };
        let is_rough = halvings < MOST_HALVINGS && self.tail.iter().any(|&tail| total(tail * growths).abs() > ROUGH);
        let is_first = halvings < FIRST_HALVINGS && stretch.elapsed + h * from < 0.5 * h * (to - from);
        if is_rough || is_first {
            let middle = 0.5 * (from + to);
            self.add_between(stretch, [from, middle], halvings + 1, integrals);
            return self.add_between(stretch, [middle, to], halvings + 1, integrals);
        }
        let terms = growths * self.weights * (h * (to - from));
        integrals.0[0] += total(terms);
        integrals.0[1] += total(terms * logarithm(stretch.elapsed, theta * h));
    }
}
