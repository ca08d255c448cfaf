//! The values of its level at which a switch changes its branch.

use fparith::Scalar;

/// Whole numbers are knots up to this size. So a branch is exact in `f64`, as compiled code gets it.
const LARGEST_WHOLE: i64 = 1 << 49;

/// Knots in rising order; at least one. They cut the range of a level: branch `2i` lies below knot `i`, and branch
/// `2i + 1` is that knot itself. A level that is NaN has branch 1.
#[derive(Clone, Copy)]
pub enum Knots<'a, S> {
    /// These.
    Listed(&'a [S]),
    /// The whole numbers, as for `floor`.
    Whole,
}

impl<S: Scalar> Knots<'_, S> {
    /// The branch of zero among the whole numbers. Each further branch is half a unit on.
    pub const BRANCH_OF_ZERO: f64 = (2 * LARGEST_WHOLE + 1) as f64;

    /// How many there are.
    pub fn count(self) -> u64 {
        match self {
            Self::Listed(knots) => knots.len() as u64,
            Self::Whole => 2 * LARGEST_WHOLE as u64 + 1,
        }
    }

    /// Knot `i`, if there is one.
    pub fn get(self, i: u64) -> Option<S> {
        match self {
            Self::Listed(knots) => knots.get(i as usize).copied(),
            Self::Whole => (i < self.count()).then(|| S::of((i as i64 - LARGEST_WHOLE) as f64)),
        }
    }

    /// Those below and above a branch that is no knot.
    pub fn around(self, branch: u64) -> [Option<S>; 2] {
        [(branch / 2).checked_sub(1).and_then(|below| self.get(below)), self.get(branch / 2)]
    }

    /// The branch that a level is on.
    pub fn branch_of(self, level: S) -> u64 {
        if level.to_f64().is_nan() {
            return 1;
        }
        let below = match self {
            Self::Listed(knots) => knots.partition_point(|&knot| knot < level) as u64,
            Self::Whole => {
                let nearest = level.round();
                let above = nearest.to_f64() + f64::from(nearest < level);
                (above + LARGEST_WHOLE as f64).clamp(0.0, self.count() as f64) as u64
            }
        };
        2 * below + u64::from(self.get(below) == Some(level))
    }
}
