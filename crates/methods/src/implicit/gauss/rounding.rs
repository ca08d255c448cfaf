//! Fresh roundings of the coefficients, for steps that adapt.
//!
//! Rounded coefficients that are exactly symplectic conserve an energy which is off by about `epsilon h²`. Where the
//! size changes in each orbit, and not in the same way in and out, the same difference is left over each time, and the
//! energy drifts. So each size rounds up or down at random, with the odds that make the mean exact.
//!
//! At equal steps the frequencies are off by as much, which in a linear system soon outgrows all other round-off. So
//! those take a new rounding now and then, in a sequence whose errors cancel. The size and the time alone decide it.

use fparith::{Real, Scalar, two_product};

use crate::Error;
use crate::state::scatter;

/// Equal steps keep a rounding for so many of them.
const STEPS_OF_A_TURN: f64 = 64.0;
/// 2⁶⁴ over the golden ratio. Its multiples fall as evenly as any can.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// The number of the rounding for a step that starts so many steps from t = 0.
#[inline(always)]
pub(super) fn turn(steps: f64) -> i64 {
    (steps * STEPS_OF_A_TURN.recip()) as i64
}

/// An exact coefficient.
#[derive(Clone, Copy)]
struct Exact<S> {
    /// The multiple of epsilon below it. Sums and differences of such are exact.
    below: S,
    /// How far it is from there to the next.
    odds: f64,
}

impl<S: Scalar> Exact<S> {
    fn new(value: S::Wide) -> Self {
        let epsilon = S::Wide::of(S::epsilon());
        let below = (value / epsilon - 0.5).round();
        Self { below: S::of(below * epsilon), odds: (value / epsilon - below).to_f64() }
    }

    fn rounded(self, chance: f64) -> S {
        self.below + S::epsilon() * f64::from(chance < self.odds)
    }
}

pub(super) struct Rounding<S> {
    positions_only: bool,
    /// The first half of the nodes, and the lower triangle of `mu` or `eta`.
    nodes: Vec<Exact<S>>,
    lower: Vec<Vec<Exact<S>>>,
    /// What rounding took from the weights.
    low_weights: Vec<S>,
}

impl<S: Scalar> Rounding<S> {
    /// `None` for a type that has no wider one.
    pub fn new(s: usize, positions_only: bool) -> Result<Option<Self>, Error> {
        if S::Wide::BITS == S::BITS {
            return Ok(None);
        }
        let wide = tableaux::Gauss::<S::Wide>::new(s)?;
        let matrix = if positions_only { &wide.eta } else { &wide.mu };
        let exact = |values: &[S::Wide]| values.iter().map(|&value| Exact::new(value)).collect();
        Ok(Some(Self {
            positions_only,
            nodes: exact(&wide.c[..s / 2]),
            lower: (0..s).map(|i| exact(&matrix[i][..=i])).collect(),
            low_weights: wide.b.iter().map(|&b| S::of(b - S::Wide::of(S::of(b)))).collect(),
        }))
    }

    /// Rounds the nodes, the matrix and the inner `weights` for a [`turn`] of steps of size `h`, whatever their unit
    /// and direction.
    pub fn round(&self, h: S, turn: i64, table: &mut tableaux::Gauss<S>, weights: &mut [S]) {
        const SIGNIFICAND: u64 = (1 << 52) - 1;
        let (s, mut seed) = (table.c.len(), scatter(h.to_f64().to_bits() & SIGNIFICAND));
        let mut chance = || {
            seed = seed.wrapping_add(1);
            (scatter(seed).wrapping_add(GOLDEN.wrapping_mul(turn as u64)) >> 32) as f64 / (1u64 << 32) as f64
        };
        for j in 1..s.div_ceil(2) {
            // A shift by up to half the spacing either way makes rounding to the nearest one at random.
            let (product, error) = two_product(h, table.b[j]);
            let spacing = libm::scalbn(S::epsilon().to_f64(), libm::ilogb(product.to_f64()));
            weights[j] = product + (error + h * self.low_weights[j] + h.signum() * (spacing * (chance() - 0.5)));
            weights[s - 1 - j] = weights[j];
        }
        for (i, node) in self.nodes.iter().enumerate() {
            table.c[i] = node.rounded(chance());
            table.c[s - 1 - i] = S::one() - table.c[i];
        }
        for (i, row) in self.lower.iter().enumerate() {
            for (j, entry) in row.iter().enumerate() {
                let entry = entry.rounded(chance());
                if self.positions_only {
                    (table.eta[i][j], table.eta[j][i]) = (entry, entry + (table.c[j] - table.c[i]));
                } else {
                    (table.mu[i][j], table.mu[j][i]) = (entry, S::one() - entry);
                }
            }
        }
    }
}
