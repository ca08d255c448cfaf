//! Times at equal intervals, for output and for events that repeat.

use fparith::{Real, Scalar};

use super::breakpoints::resolution;

/// Each time is worked out from its count, so that they gather no error and need no state.
#[derive(Clone, Copy)]
pub(super) struct Grid<S: Scalar> {
    /// As the decimals that they were typed as, so that 3 × 0.1 is 0.3.
    start: S::Wide,
    interval: S::Wide,
}

impl<S: Scalar> Grid<S> {
    pub fn new(start: S, interval: S) -> Self {
        let as_typed = |x: S| S::Wide::from_decimal(&x.to_decimal()).unwrap_or(Real::of(x));
        Self { start: as_typed(start), interval: as_typed(interval) }
    }

    /// The count of the time that is nearest to `t`.
    pub fn nearest(&self, t: S) -> S::Wide {
        ((S::Wide::of(t) - self.start) / self.interval).round()
    }

    /// A type with no wider one has rounded already, so it moves to a short decimal nearby.
    pub fn time(&self, count: S::Wide) -> S {
        let t = S::of(self.start + count * self.interval);
        if S::Wide::BITS > S::BITS {
            return t;
        }
        let short = S::from_decimal(&t.to_f64().to_decimal());
        short.into_iter().find(|&short| (short - t).abs() <= resolution(t)).unwrap_or(t)
    }
}
