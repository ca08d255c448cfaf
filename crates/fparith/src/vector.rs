//! Formulas that also move values between lanes, and between lanes and plain numbers.

use crate::{LANES, Lanes, Real, Scalar};

/// [`Lanes`], or a [`Traced`](crate::tape::Traced) value that stands for them. Both shuffles are single instructions.
pub trait Vector: Real {
    /// A plain number in memory.
    type Number: Copy;

    /// That number in every lane.
    fn splat(number: &Self::Number) -> Self;

    /// Up to [`LANES`] numbers, and then zeros.
    fn load(numbers: &[Self::Number]) -> Self;

    /// Writes as many lanes as there are numbers, up to all.
    fn store(self, numbers: &mut [Self::Number]);

    /// In each pair of lanes: lane `picks[0]` of that pair in `self`, then lane `picks[1]` of it in `other`.
    fn within_pairs(self, other: Self, picks: [u8; 2]) -> Self;

    /// Two of the four pairs of lanes of `self`, then two of `other`.
    fn of_pairs(self, other: Self, picks: [u8; 4]) -> Self;

    /// Lane `i` gets the value of lane `i ^ mask`, for a mask of 1, 2, 4 or 6.
    #[inline(always)]
    fn exchanged(self, mask: u8) -> Self {
        let by = mask / 2;
        if mask == 1 { self.within_pairs(self, [1, 0]) } else { self.of_pairs(self, [by, 1 ^ by, 2 ^ by, 3 ^ by]) }
    }
}

impl<S: Scalar> Vector for Lanes<S> {
    type Number = S;

    #[inline(always)]
    fn splat(number: &S) -> Self {
        Self::of(*number)
    }

    #[inline(always)]
    fn load(numbers: &[S]) -> Self {
        match numbers.first_chunk::<LANES>() {
            Some(all) => Self::from_fn(
                #[inline(always)]
                |i| all[i],
            ),
            None => Self::from_fn(
                #[inline(always)]
                |i| numbers.get(i).copied().unwrap_or(S::zero()),
            ),
        }
    }

    #[inline(always)]
    fn store(self, numbers: &mut [S]) {
        match numbers.first_chunk_mut::<LANES>() {
            Some(all) => (0..LANES).for_each(|i| all[i] = self.lane(i)),
            None => numbers.iter_mut().enumerate().for_each(|(i, number)| *number = self.lane(i)),
        }
    }

    #[inline(always)]
    fn within_pairs(self, other: Self, picks: [u8; 2]) -> Self {
        Self::from_fn(
            #[inline(always)]
            |i| if i % 2 == 0 { self.lane(i + picks[0] as usize) } else { other.lane(i - 1 + picks[1] as usize) },
        )
    }

    #[inline(always)]
    fn of_pairs(self, other: Self, picks: [u8; 4]) -> Self {
        Self::from_fn(
            #[inline(always)]
            |i| if i < LANES / 2 { &self } else { &other }.lane(2 * picks[i / 2] as usize + i % 2),
        )
    }
}
