//! Whether curves over time call for logarithmic axes, and where those should begin.

use crate::figure::Point;

/// A curve is over early if this share of its changes lies in the next share of the time.
const MOST_CHANGES: f64 = 0.9;
const EARLY: f64 = 0.01;
/// The axis begins a decade before any curve has made this share of its changes.
const FIRST_CHANGES: f64 = 0.01;
/// A curve cannot be read if for this share of the axis it is below the next share of the panel.
const MOST_OF_THE_AXIS: f64 = 0.8;
const UNREADABLE: f64 = 0.01;
/// The axis leaves out what a curve has on the lowest of so many parts of the time, as it rises from zero; and all that
/// is below the next share of the panel.
const PARTS: usize = 200;
const LEFT_OUT: usize = 4;
const NEGLIGIBLE: f64 = 1e-24;

/// The time by which a share of a curve's changes has happened.
fn time_of_changes(curve: &[Point], share: f64) -> Option<f64> {
    let changes = || curve.windows(2).map(|pair| (pair[1].0, (pair[1].1 - pair[0].1).abs()));
    let mut left = share * changes().map(|(_, change)| change).sum::<f64>();
    let size = curve.iter().map(|point| point.1.abs()).fold(0.0, f64::max);
    if left <= share * 1e-9 * size {
        return None;
    }
    changes().find_map(|(t, change)| {
        left -= change;
        (left <= 0.0).then_some(t)
    })
}

/// The first and the last time of some curves, if it runs forwards from zero or later.
fn span(curves: &[Vec<Point>]) -> Option<[f64; 2]> {
    let curve = curves.iter().max_by_key(|curve| curve.len())?;
    Some([curve.first()?.0, curve.last()?.0]).filter(|&[first, last]| 0.0 <= first && first < last)
}

/// Whether most of the curves are over so early that a linear axis of time would show corners only.
pub(super) fn is_over_early(curves: &[Vec<Point>]) -> bool {
    let ends: Vec<f64> = curves.iter().filter_map(|curve| time_of_changes(curve, MOST_CHANGES)).collect();
    span(curves).is_some_and(|[_, last]| 2 * ends.iter().filter(|&&end| end < EARLY * last).count() > ends.len())
}

/// Where a logarithmic axis of time should begin.
pub(super) fn first_time(curves: &[Vec<Point>]) -> Option<f64> {
    let earliest = curves.iter().flatten().map(|point| point.0).filter(|&t| t > 0.0).reduce(f64::min)?;
    let first_changes = curves.iter().filter_map(|curve| time_of_changes(curve, FIRST_CHANGES)).reduce(f64::min)?;
    Some((first_changes.min(span(curves)?[1] * EARLY) / 10.0).max(earliest))
}

/// The values of a curve at equal distances along its axis, from the lowest up. That axis is logarithmic if it has a
/// `start`.
fn sorted_values(curve: &[Point], start: Option<f64>) -> Vec<f64> {
    let (Some(first), Some(last)) = (curve.first(), curve.last()) else { return Vec::new() };
    let value = |part: usize| {
        let share = (part as f64 + 0.5) / PARTS as f64;
        let t = start.map_or(first.0 + share * (last.0 - first.0), |start| start * (last.0 / start).powf(share));
        curve[curve.partition_point(|point| (point.0 - t) * (last.0 - first.0) < 0.0).min(curve.len() - 1)].1
    };
    let mut values: Vec<f64> = (0..PARTS).map(value).collect();
    values.sort_by(f64::total_cmp);
    values
}

/// What the curves of one panel show of their sizes.
pub(super) struct Sizes {
    /// Whether they are positive, and one is mostly too small to read beside the largest value.
    pub call_for_logarithms: bool,
    /// Where a logarithmic axis should begin.
    pub least: Option<f64>,
}

impl Sizes {
    /// `start` is that of the axis of time, if that is logarithmic.
    pub fn of(curves: &[Vec<Point>], start: Option<f64>) -> Self {
        let peak = curves.iter().flatten().map(|point| point.1).fold(0.0, f64::max);
        let is_positive = curves.iter().all(|curve| {
            let own_peak = curve.iter().map(|point| point.1).fold(0.0, f64::max);
            curve.iter().all(|point| point.1 >= -1e-6 * own_peak)
        });
        let values: Vec<Vec<f64>> =
            curves.iter().map(|curve| sorted_values(curve, start)).filter(|values| !values.is_empty()).collect();
        let shown = || values.iter().filter(|values| values[PARTS / 2] > NEGLIGIBLE * peak);
        let is_unreadable = |values: &Vec<f64>| values[(MOST_OF_THE_AXIS * PARTS as f64) as usize] < UNREADABLE * peak;
        let lowest = |values: &Vec<f64>| values[LEFT_OUT..].iter().copied().find(|&value| value > NEGLIGIBLE * peak);
        let least = shown().filter_map(lowest).reduce(f64::min).map(|least| least / 10.0);
        let is_below = |&least: &f64| curves.iter().flatten().any(|point| point.1 > 0.0 && point.1 < least);
        Self { call_for_logarithms: is_positive && shown().any(is_unreadable), least: least.filter(is_below) }
    }
}
