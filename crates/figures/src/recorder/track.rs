//! A function of time, of any length, in bounded memory.

use crate::figure::Point;

/// Buckets of the usual width, at most. It is about twice the width of a figure in pixels.
const BUCKETS: usize = 2048;
/// Up to so many points, all are kept.
const WHOLE: usize = 40_000;
/// A bucket covers at most this share of the time before it, down to the next share of the usual width.
const EARLY_SHARE: f64 = 0.02;
const FINEST_SHARE: f64 = 1e-14;

/// A time and two coordinates.
pub(super) type Entry = [f64; 3];

/// Of some successive points: the first, and those with the least and the greatest value.
#[derive(Clone)]
struct Bucket([Entry; 3]);

impl Bucket {
    fn include(&mut self, entry: Entry) {
        for (kept, sign) in self.0[1..].iter_mut().zip([-1.0, 1.0]) {
            if sign * entry[2] > sign * kept[2] {
                *kept = entry;
            }
        }
    }
}

/// Thins a function of time as it grows, and keeps its envelope. Buckets cover equal times, so that where steps crowd
/// together the rest of the curve keeps its detail; but shorter ones near the start, for a logarithmic axis.
#[derive(Clone, Default)]
pub(crate) struct Track {
    /// Every point, until there are too many.
    whole: Vec<Entry>,
    buckets: Vec<Bucket>,
    /// The most time that a bucket covers.
    width: f64,
    last: Option<Entry>,
}

impl Track {
    pub fn push(&mut self, t: f64, x: f64, y: f64) {
        if !(t.is_finite() && x.is_finite() && y.is_finite()) {
            return;
        }
        self.last = Some([t, x, y]);
        if self.is_thinned() {
            self.insert([t, x, y])
        } else {
            self.whole.push([t, x, y])
        }
        let span = (t - self.whole.first().unwrap_or_else(|| &self.buckets[0].0[0])[0]).abs();
        let is_too_fine = self.is_thinned() && (span > self.width * BUCKETS as f64 || self.buckets.len() > 3 * BUCKETS);
        if is_too_fine || self.whole.len() > WHOLE {
            let old = self.entries();
            self.width = (span / (BUCKETS / 2) as f64).max(self.width * 2.0).max(f64::MIN_POSITIVE);
            (self.whole, self.buckets) = Default::default();
            old.into_iter().for_each(|entry| self.insert(entry));
        }
    }

    fn insert(&mut self, entry: Entry) {
        let start = self.buckets.first().map_or(entry[0], |first| first.0[0][0]);
        let width = (EARLY_SHARE * (entry[0] - start).abs()).clamp(self.width * FINEST_SHARE, self.width);
        match self.buckets.last_mut() {
            Some(bucket) if (entry[0] - bucket.0[0][0]).abs() <= width => bucket.include(entry),
            _ => self.buckets.push(Bucket([entry; 3])),
        }
    }

    pub fn is_thinned(&self) -> bool {
        self.width > 0.0
    }

    /// The points kept, in the order in which they came.
    pub fn entries(&self) -> Vec<Entry> {
        let ordered = |Bucket(mut kept): Bucket| {
            let start = kept[0][0];
            kept.sort_by(|a, b| (a[0] - start).abs().total_cmp(&(b[0] - start).abs()));
            kept
        };
        let thinned = self.buckets.iter().cloned().flat_map(ordered);
        let mut entries: Vec<Entry> = self.whole.iter().copied().chain(thinned).chain(self.last).collect();
        entries.dedup();
        entries
    }

    pub fn points(&self) -> Vec<Point> {
        self.entries().iter().map(|entry| (entry[1], entry[2])).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 12, rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn thinning_keeps_the_envelope(count in 50_000..300_000usize, rate in 0.5..3.0f64, spike in 0.0..1.0f64) {
            let spike = (spike * count as f64) as usize;
            let value = |n: usize| if n == spike { 9.0 } else { (1.0 + n as f64 / count as f64) * (rate * n as f64).sin() };
            let mut track = Track::default();
            (0..count).for_each(|n| track.push(n as f64, n as f64, value(n)));
            let points = track.points();
            prop_assert!(points.len() <= 5 * BUCKETS + 1 && points.is_sorted_by(|a, b| a.0 < b.0));
            prop_assert!(points.contains(&(spike as f64, 9.0)));
            for part in 0..20 {
                let (from, to) = (part * count / 20, (part + 1) * count / 20);
                let slack = count as f64 / 500.0;
                let kept = points.iter().filter(|point| point.0 >= from as f64 - slack && point.0 < to as f64 + slack);
                prop_assert!(kept.map(|point| point.1).fold(0.0, f64::min) <= (from..to).map(value).fold(0.0, f64::min));
            }
        }
    }
}
