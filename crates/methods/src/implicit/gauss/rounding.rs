//! Fresh roundings of the coefficients, for steps that adapt.
//!
//! Rounded coefficients that are exactly symplectic conserve an energy which is off by about `epsilon h²`. Where the
//! size changes in each orbit, and not in the same way in and out, the same difference is left over each time, and the
//! energy drifts. So each size rounds up or down at random, with the odds that make the mean exact.
//!
//! At equal steps the frequencies are off by as much, which in a linear system soon outgrows all other round-off. So
//! those take a new rounding now and then, in a sequence whose errors cancel. The size and the time alone decide it.

use fparith::{LANES, Lanes, Real, Scalar, Vector, two_product};

use super::shuffles::lay_out;
use super::workspace::{Part, Row, Shape, Workspace};
use crate::Error;
use crate::state::{on_lanes, scatter};

/// Equal steps keep a rounding for so many of them.
const STEPS_OF_A_TURN: f64 = 64.0;
/// 2⁶⁴ over the golden ratio. Its multiples fall as evenly as any can.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// The number of the rounding for a step that starts so many steps from t = 0.
#[inline(always)]
pub(super) fn turn(steps: f64) -> i64 {
    (steps * STEPS_OF_A_TURN.recip()) as i64
}

/// The two roundings of a coefficient to a multiple of epsilon. Sums and differences of such are exact.
#[derive(Clone, Copy)]
struct Choice<R> {
    /// Those of the first.
    odds: R,
    first: R,
    second: R,
}

impl<S: Scalar> Choice<S> {
    /// One chance decides for all coefficients. So that they do not all go up together, their `number` decides which
    /// rounding comes first.
    fn new(exact: S::Wide, number: usize) -> Self {
        let epsilon = S::Wide::of(S::epsilon());
        let multiple = (exact / epsilon - 0.5).round();
        let (below, rest) = (S::of(multiple * epsilon), S::of(exact / epsilon - multiple));
        match scatter(number as u64) >> 63 {
            0 => Self { odds: rest, first: below + S::epsilon(), second: below },
            _ => Self { odds: S::one() - rest, first: below, second: below + S::epsilon() },
        }
    }
}

impl<R: Real> Choice<R> {
    #[inline(always)]
    fn by(&self, chance: R) -> R {
        chance.if_less(self.odds, self.first, self.second)
    }
}

/// An entry of a [tile](lay_out) of the matrix. Above the diagonal, `eta` has the roundings of its mirror image, to
/// which a difference of nodes is added.
struct Entry<S: Scalar> {
    choice: Choice<Lanes<S>>,
    /// 1 or 0.
    takes_nodes: Lanes<S>,
}

pub(super) struct Rounding<S: Scalar> {
    /// The first half of the nodes; and the matrix, in the order of the workspace.
    nodes: Vec<Choice<S>>,
    matrix: Vec<Entry<S>>,
    /// The weights, and what rounding took from them.
    weights: Vec<[S; 2]>,
}

impl<S: Scalar> Rounding<S> {
    /// `None` for a type that has no wider one.
    pub fn new(Shape { s, blocks, .. }: Shape, positions_only: bool) -> Result<Option<Self>, Error> {
        if S::Wide::BITS == S::BITS {
            return Ok(None);
        }
        let wide = tableaux::Gauss::<S::Wide>::new(s)?;
        let choice = |(i, j): (usize, usize)| {
            let (row, column) = (i.max(j), i.min(j));
            let exact = if positions_only { wide.eta[row][column] } else { wide.mu[row][column] };
            let lower = Choice::<S>::new(exact, s * (row + 1) + column);
            let mirrored = |value: S| if i < j && !positions_only { S::one() - value } else { value };
            Choice { odds: lower.odds, first: mirrored(lower.first), second: mirrored(lower.second) }
        };
        let choices: Vec<_> = (0..s * s).map(|at| choice((at / s, at % s))).collect();
        let tiles = |entry: &dyn Fn(usize, usize) -> S| {
            let mut tiles = vec![Lanes::zero(); blocks * blocks * LANES];
            tiles.chunks_mut(blocks * LANES).enumerate().for_each(|(block, row)| lay_out(row, block, s, entry));
            tiles
        };
        let odds = tiles(&|i, j| choices[s * i + j].odds);
        let (first, second) = (tiles(&|i, j| choices[s * i + j].first), tiles(&|i, j| choices[s * i + j].second));
        let takes_nodes = tiles(&|i, j| S::of(f64::from(i < j && positions_only)));
        let entry = |n: usize| Entry {
            choice: Choice { odds: odds[n], first: first[n], second: second[n] },
            takes_nodes: takes_nodes[n],
        };
        Ok(Some(Self {
            nodes: (0..s / 2).map(|i| Choice::new(wide.c[i], i)).collect(),
            matrix: (0..odds.len()).map(entry).collect(),
            weights: wide.b.iter().map(|&b| [S::of(b), S::of(b - S::Wide::of(S::of(b)))]).collect(),
        }))
    }

    /// Rounds the nodes, the matrix and the inner weights for a [`turn`] of steps of size `h`, whatever their unit and
    /// direction.
    #[inline(always)]
    pub fn round(&self, h: S, turn: i64, space: &mut Workspace<S>) {
        const SIGNIFICAND: u64 = (1 << 52) - 1;
        let seed = scatter(h.to_f64().to_bits() & SIGNIFICAND).wrapping_add(GOLDEN.wrapping_mul(turn as u64));
        // With so few bits, it stays below 1 in every type.
        let chance = |n: usize| (seed.wrapping_add(scatter(n as u64)) >> 40) as f64 / (1 << 24) as f64;
        let (s, weights) = (space.shape.s, space.of_stages_mut(Row::Weights));
        for j in 1..s.div_ceil(2) {
            // A shift by up to half the spacing either way makes rounding to the nearest one at random.
            let [weight, low] = self.weights[j];
            let (product, error) = two_product(h, weight);
            let spacing = f64::from_bits(product.to_f64().to_bits() & !SIGNIFICAND) * S::epsilon().to_f64();
            weights[j] = product + (error + h * low + spacing * (chance(j) - 0.5));
            weights[s - 1 - j] = weights[j];
        }
        let (nodes, chance) = (space.of_stages_mut(Row::Nodes), S::of(chance(0)));
        for (i, choice) in self.nodes.iter().enumerate() {
            nodes[i] = choice.by(chance);
            nodes[s - 1 - i] = S::one() - nodes[i];
        }
        space.spread(Row::Nodes, Part::Nodes);
        on_lanes::<S, _>(
            #[inline(always)]
            || self.round_matrix(Lanes::of(chance), space),
        );
    }

    #[inline(always)]
    fn round_matrix(&self, chance: Lanes<S>, space: &mut Workspace<S>) {
        let (blocks, mut frame) = (space.shape.blocks, space.frame());
        for (at, entries) in self.matrix.as_chunks::<LANES>().0.iter().enumerate() {
            let (block, across) = if blocks > 1 { (at / 2, at % 2) } else { (0, 0) };
            let (rows, columns) = (frame[(Part::Nodes, block, 0)], frame[(Part::Nodes, across, 0)]);
            let of_rows = [rows, rows.exchanged(2), rows.exchanged(4), rows.exchanged(6)];
            let of_columns = [columns, columns.exchanged(1)];
            let tile = &mut frame.row_mut(Part::Matrix, block)[across * LANES..][..LANES];
            for (n, entry) in entries.iter().enumerate() {
                tile[n] = entry.choice.by(chance) + entry.takes_nodes * (of_rows[n / 2] - of_columns[n % 2]);
            }
        }
    }
}
