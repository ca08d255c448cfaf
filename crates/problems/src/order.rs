//! Sorting, compiled once and not for each precision: a sort is much code.

use std::cmp::Ordering;

/// The numbers below `len` in rising order. Those that are equal, or cannot be compared, keep theirs.
pub(crate) fn rising(len: usize, compare: &dyn Fn(usize, usize) -> Option<Ordering>) -> Vec<usize> {
    let mut order: Vec<usize> = (0..len).collect();
    order.sort_by(|&a, &b| compare(a, b).unwrap_or(Ordering::Equal));
    order
}
