//! Tangents that are kept apart and in range, and how much each has grown (Benettin, Galgani, Giorgilli and Strelcyn,
//! "Lyapunov characteristic exponents for smooth dynamical systems and for Hamiltonian systems").

use fparith::{Real, Scalar};

use super::Exponent;
use super::follower::Follower;
use crate::archive::Archive;
use crate::state::dot;

/// They are made orthogonal again once one is this many times as long as its part that is orthogonal to those before.
const SKEW: f64 = 32.0;
/// They are rescaled once a length is off 1 by this many powers of two: in `f32`, and in the other types.
const RANGE: [i32; 2] = [16, 128];
/// An orthogonal part of fewer rounding errors has been lost, as where an action sets a component.
const LOST: f64 = 64.0;
/// The history is thinned to half once it has so many marks. The stretches between them give the standard error.
const MOST_MARKS: usize = 64;

/// The factors of some tangents.
#[derive(Clone, Default)]
pub(super) struct Factors<S> {
    /// The orthogonal part of each, one after another.
    pub parts: Vec<S>,
    /// Row after row below the diagonal: the share of each earlier part in each tangent.
    shares: Vec<S>,
    /// Of the parts.
    squares: Vec<S>,
    is_skew: bool,
}

impl<S: Scalar> Factors<S> {
    pub fn of(tangents: &[Vec<S>]) -> Self {
        let mut factors = Self { parts: tangents.concat(), shares: Vec::new(), squares: Vec::new(), is_skew: false };
        factors.orthogonalize(tangents.len());
        factors
    }

    pub fn square_of_first(&self) -> f64 {
        self.squares[0].to_f64()
    }

    /// The modified Gram-Schmidt process, on the `count` tangents that stand in the place of the parts.
    pub fn orthogonalize(&mut self, count: usize) {
        let d = self.parts.len() / count;
        self.shares.clear();
        self.squares.clear();
        self.is_skew = false;
        for i in 0..count {
            let (earlier, rest) = self.parts.split_at_mut(i * d);
            let part = &mut rest[..d];
            let whole = (i > 0).then(|| dot(part, part));
            for (other, &square) in earlier.chunks_exact(d).zip(&self.squares) {
                let share = if square > S::zero() { dot(part, other) / square } else { S::zero() };
                part.iter_mut().zip(other).for_each(|(part, &other)| *part -= share * other);
                self.shares.push(share);
            }
            let square = dot(part, part);
            let whole = whole.unwrap_or(square);
            self.is_skew |= whole > square * (SKEW * SKEW);
            self.squares.push(if square > whole * (S::epsilon() * LOST).powi(2) { square } else { S::zero() });
        }
    }
}

pub(super) struct Bundle<S> {
    /// Of its tangents as they are now.
    pub factors: Factors<S>,
    /// For each: the logarithm of its first length, and the power of two by which it has been divided since.
    offsets: Vec<f64>,
    powers: Vec<f64>,
    /// Now and then the time elapsed, followed by the growth of each.
    marks: Vec<f64>,
    interval: f64,
}

impl<S: Scalar> Bundle<S> {
    pub fn new(tangents: &[Vec<S>]) -> Self {
        let (factors, count) = (Factors::of(tangents), tangents.len());
        let offsets = factors.squares.iter().map(|square| 0.5 * Real::ln(square.to_f64())).collect();
        Self { factors, offsets, powers: vec![0.0; count], marks: vec![0.0; 1 + count], interval: 0.0 }
    }

    pub fn count(&self) -> usize {
        self.powers.len()
    }

    pub fn is_independent(&self) -> bool {
        self.offsets.iter().all(|offset| offset.is_finite())
    }

    /// What to add to the logarithm of the length of tangent `i`, for that of its growth.
    pub fn base(&self, i: usize) -> f64 {
        self.powers[i] * std::f64::consts::LN_2 - self.offsets[i]
    }

    /// The logarithm of the growth of tangent `i`, if they have these factors.
    fn growth(&self, factors: &Factors<S>, i: usize) -> f64 {
        self.base(i) + 0.5 * Real::ln(factors.squares[i].to_f64())
    }

    /// Adds to the history, if that is due.
    #[inline]
    pub fn mark(&mut self, elapsed: f64) {
        let width = 1 + self.count();
        if elapsed > self.marks[self.marks.len() - width] + self.interval {
            let growths: Vec<f64> = (0..self.count()).map(|i| self.growth(&self.factors, i)).collect();
            self.marks.extend([elapsed].into_iter().chain(growths));
            if self.marks.len() > MOST_MARKS * width {
                self.marks = self.marks.chunks(width).step_by(2).flatten().copied().collect();
                self.interval = 2.0 * elapsed / MOST_MARKS as f64;
            }
        }
    }

    /// Replaces the tangents by their orthogonal parts and scales them, if that is due. The scaling is exact.
    #[inline]
    pub fn renew(&mut self, followers: &mut [Follower<S>]) {
        let range = Real::powi(4.0, RANGE[usize::from(S::BITS >= 53)]);
        let is_out_of_range = |square: &S| *square > S::zero() && !(range.recip()..range).contains(&square.to_f64());
        if self.factors.is_skew || self.factors.squares.iter().any(is_out_of_range) {
            self.replace(followers);
        }
    }

    #[inline(never)]
    fn replace(&mut self, followers: &mut [Follower<S>]) {
        let mut shares = self.factors.shares.iter();
        for i in 0..followers.len() {
            let (earlier, rest) = followers.split_at_mut(i);
            for (other, &share) in earlier.iter().zip(&mut shares) {
                other.state.y.iter().enumerate().for_each(|(k, &other)| rest[0].state.add(k, -share * other));
            }
        }
        for ((follower, square), power) in followers.iter_mut().zip(&mut self.factors.squares).zip(&mut self.powers) {
            let exponent = if *square > S::zero() { libm::ilogb(square.to_f64()) / 2 } else { 0 };
            let factor = S::of(if *square > S::zero() { libm::scalbn(1.0, -exponent) } else { 0.0 });
            follower.state.y.iter_mut().chain(&mut follower.state.e).for_each(|x| *x *= factor);
            (*square, *power) = (*square * factor * factor, *power + f64::from(exponent));
            follower.forget();
        }
        self.factors.shares.fill(S::zero());
        self.factors.is_skew = false;
    }

    /// The mean rate of growth of tangent `i`, so long after the start; and its growth in the second half of that time.
    pub fn exponent(&self, factors: &Factors<S>, i: usize, elapsed: f64) -> (Exponent, f64) {
        let growth = self.growth(factors, i);
        let value = if elapsed > 0.0 { growth / elapsed } else { 0.0 };
        let marks =
            self.marks.chunks(1 + self.count()).map(|mark| [mark[0], mark[1 + i]]).filter(|mark| mark[0] < elapsed);
        let marks: Vec<[f64; 2]> = marks.chain([[elapsed, growth]]).collect();
        let miss = |pair: &[[f64; 2]]| (pair[1][1] - pair[0][1]) - value * (pair[1][0] - pair[0][0]);
        let (squares, stretches) =
            (marks.windows(2).map(|pair| miss(pair) * miss(pair)).sum::<f64>(), marks.len() as f64 - 1.0);
        let error =
            if stretches > 1.0 { (squares * stretches / (stretches - 1.0)).sqrt() / elapsed } else { f64::INFINITY };
        let halfway = marks.iter().find(|mark| 2.0 * mark[0] >= elapsed).map_or(0.0, |mark| mark[1]);
        (Exponent { value, standard_error: if error.is_nan() { f64::INFINITY } else { error } }, growth - halfway)
    }

    pub fn persist(&mut self, archive: &mut Archive<S>) {
        let count = self.count();
        archive.reals("squares", &mut self.factors.squares);
        archive.floats("powers", &mut self.powers);
        archive.floats("marks", &mut self.marks);
        archive.float("interval", &mut self.interval);
        archive.require(self.count() == count && !self.marks.is_empty() && self.marks.len().is_multiple_of(1 + count));
    }
}
