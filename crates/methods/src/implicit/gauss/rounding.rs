//! A fresh rounding of the coefficients for each size of step.
//!
//! Rounded coefficients that are exactly symplectic conserve an energy which is off by about `epsilon h²`. At equal
//! steps that is harmless. But where the size changes in each orbit, and not in the same way in and out, the same
//! difference is left over each time, and the energy drifts. So each size rounds up or down at random, with the odds
//! that make the mean exact. The size itself is the seed, and equal steps keep one table.

use fparith::{Real, Scalar};

use crate::Error;
use crate::state::scatter;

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
    pub low_weights: Vec<S>,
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

    /// Rounds the nodes and the matrix for steps of size `h`, whatever their unit and direction.
    pub fn round(&self, h: S, table: &mut tableaux::Gauss<S>) {
        const SIGNIFICAND: u64 = (1 << 52) - 1;
        let (s, mut seed) = (table.c.len(), scatter(h.to_f64().to_bits() & SIGNIFICAND));
        let mut chance = || {
            seed = seed.wrapping_add(1);
            (scatter(seed) >> 32) as f64 / (1u64 << 32) as f64
        };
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
