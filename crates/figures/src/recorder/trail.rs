//! A path in the plane, of any length, in bounded memory.

use super::track::Entry;
use crate::figure::Point;
use crate::geometry::simplified;

/// A line may be off by this share of the path's extent, which is a third of a pixel.
const TOLERANCE: f64 = 6e-4;
/// So many points are taken in before they are thinned.
const BATCH: usize = 20_000;

/// Keeps a fair sample of what it is given, of no more than so many.
#[derive(Clone)]
pub(super) struct Sample<T> {
    /// Each with its lot. One is kept if that has at least `rarity` leading zeros.
    kept: Vec<(T, u64)>,
    rarity: u32,
    seen: u64,
    most: usize,
}

impl<T> Sample<T> {
    pub fn new(most: usize) -> Self {
        Self { kept: Vec::new(), rarity: 0, seen: 0, most }
    }

    pub fn push(&mut self, item: impl FnOnce() -> T) {
        // Equal strides would beat against the motion, and draw a pattern that is not there.
        const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
        let mixed = self.seen.wrapping_mul(ODD);
        let lot = (mixed ^ (mixed >> 32)).wrapping_mul(ODD);
        self.seen += 1;
        if lot.leading_zeros() >= self.rarity {
            self.kept.push((item(), lot));
        }
        if self.kept.len() > self.most {
            self.rarity += 1;
            self.kept.retain(|(_, lot)| lot.leading_zeros() >= self.rarity);
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.kept.iter().map(|(item, _)| item)
    }
}

/// A line, for as long as so many points can follow it; and from then on dots.
#[derive(Clone)]
pub(super) struct Trail {
    /// `None` once it has become too long. Its first `thinned` points have been simplified.
    line: Option<Vec<Entry>>,
    thinned: usize,
    most: usize,
    dots: Sample<Entry>,
    last: Option<Entry>,
}

impl Trail {
    pub fn new(most: usize) -> Self {
        Self { line: Some(Vec::new()), thinned: 0, most, dots: Sample::new(most), last: None }
    }

    pub fn push(&mut self, entry: Entry) {
        if !entry.iter().all(|value| value.is_finite()) {
            return;
        }
        self.last = Some(entry);
        self.dots.push(|| entry);
        let Some(line) = &mut self.line else { return };
        line.push(entry);
        if line.len() > self.thinned + BATCH {
            let [width, height] = extent(&line.iter().map(|entry| (entry[1], entry[2])).collect::<Vec<_>>())
                .map(|size| size + f64::MIN_POSITIVE);
            let fresh =
                simplified(&line.split_off(self.thinned), |entry| (entry[1] / width, entry[2] / height), TOLERANCE);
            line.extend(fresh);
            self.thinned = line.len();
            self.line.take_if(|line| line.len() > self.most);
        }
    }

    pub fn is_thinned(&self) -> bool {
        self.thinned > 0
    }

    /// Whether lines between its points would not follow it.
    pub fn is_scattered(&self) -> bool {
        self.line.as_ref().is_none_or(|line| {
            !self.is_thinned() && jumps(&line.iter().map(|entry| (entry[1], entry[2])).collect::<Vec<_>>())
        })
    }

    pub fn entries(&self) -> Vec<Entry> {
        self.line.clone().unwrap_or_else(|| self.dots.iter().copied().chain(self.last).collect())
    }
}

/// The width and the height of some points.
pub(super) fn extent(points: &[Point]) -> [f64; 2] {
    let range = |of: fn(&Point) -> f64| {
        (points.iter().map(of).fold(f64::MIN, f64::max) - points.iter().map(of).fold(f64::MAX, f64::min)).max(0.0)
    };
    [range(|point| point.0), range(|point| point.1)]
}

/// Whether the points of a path lie too far apart for lines between them to follow it.
fn jumps(points: &[Point]) -> bool {
    let [width, height] = extent(points);
    let is_long = |pair: &&[Point]| ((pair[1].0 - pair[0].0) / width).hypot((pair[1].1 - pair[0].1) / height) > 0.15;
    points.len() > 200 && points.windows(2).filter(is_long).count() * 20 > points.len()
}
