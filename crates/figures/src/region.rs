//! Regions of stability, by their edges.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use analysis::Stability;

use crate::figure::Point;
use crate::{Mark, Panel};

/// The edges are looked for along so many rays, up to this radius, in steps of the next.
const RAYS: u32 = 24;
const FURTHEST: f64 = 50.0;
const STRIDE: f64 = 0.1;
/// The frame is this much larger than they need, and reaches at least the next from the origin.
const ROOM: f64 = 1.15;
const LEAST_REACH: f64 = 1.0;
/// The grid has so many cells from the middle of the frame to its furthest side; and goes on a little beyond.
const CELLS: i32 = 80;
const BEYOND: i32 = 4;
const HALVINGS: u32 = 12;

/// A point of the grid.
type Knot = (i32, i32);

/// The edge of what `is_inside` a square grid, as closed lines, by marching squares. `place` gives a knot's point.
fn edges(is_inside: &dyn Fn(Point) -> bool, place: &dyn Fn(Knot) -> Point) -> Vec<Vec<Point>> {
    let (last, side) = (CELLS + BEYOND, 2 * (CELLS + BEYOND) + 1);
    // The outermost knots count as outside, so that every line closes.
    let knots = (0..side * side).map(|n| (n % side - last, n / side - last));
    let inside: Vec<bool> =
        knots.clone().map(|knot| knot.0.abs().max(knot.1.abs()) < last && is_inside(place(knot))).collect();
    let holds = |(i, j): Knot| inside[((j + last) * side + i + last) as usize];
    // A crossing is a knot inside and one outside. Each leads to the next on its line.
    let mut next: BTreeMap<[Knot; 2], [Knot; 2]> = BTreeMap::new();
    for (i, j) in knots.filter(|&(i, j)| i < last && j < last) {
        let corner = |n: usize| [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)][n % 4];
        for leaving in (0..4).filter(|&n| holds(corner(n)) && !holds(corner(n + 1))) {
            let entering = (leaving + 2..).find(|&n| holds(corner(n))).unwrap_or(leaving);
            next.insert([corner(leaving), corner(leaving + 1)], [corner(entering), corner(entering - 1)]);
        }
    }
    let locate = |crossing: [Knot; 2]| {
        let halve = |[inner, outer]: [Point; 2], _| {
            let middle = (inner.0.midpoint(outer.0), inner.1.midpoint(outer.1));
            if is_inside(middle) { [middle, outer] } else { [inner, middle] }
        };
        (0..HALVINGS).fold(crossing.map(place), halve)[0]
    };
    let mut lines = Vec::new();
    while let Some((&first, _)) = next.first_key_value() {
        lines.push(std::iter::successors(Some(first), |crossing| next.remove(crossing)).map(locate).collect());
    }
    lines
}

/// Points on the edge of a region. No ray is the imaginary axis, which is the whole edge for some methods.
fn landmarks(stability: &Stability) -> impl Iterator<Item = Point> {
    (0..RAYS).filter_map(move |ray| {
        let (sin, cos) = (PI * f64::from(ray) / f64::from(RAYS - 1)).sin_cos();
        let is_stable = |n: u32| stability.growth(f64::from(n) * STRIDE * cos, f64::from(n) * STRIDE * sin) <= 1.0;
        let last = (FURTHEST / STRIDE) as u32;
        let far = is_stable(last);
        let radius = f64::from((1..last).rev().find(|&n| is_stable(n) != far)? + 1) * STRIDE;
        Some((radius * cos, radius * sin))
    })
}

impl Panel {
    /// The regions of stability of some methods, in a part of the plane that holds their boundaries.
    pub fn stability_regions<'a>(methods: impl IntoIterator<Item = (&'a str, &'a Stability)>) -> Self {
        let methods: Vec<_> = methods.into_iter().collect();
        let marks: Vec<Point> = methods.iter().flat_map(|(_, stability)| landmarks(stability)).collect();
        let reach = |of: fn(&Point) -> f64| ROOM * marks.iter().map(of).fold(LEAST_REACH, f64::max);
        let (middle, up) = ((reach(|mark| mark.0) - reach(|mark| -mark.0)) / 2.0, reach(|mark| mark.1));
        let half = (reach(|mark| mark.0) - middle).max(up);
        let mut panel = Self::new("Re hλ", "Im hλ").with_same_scale().with_caption("stable where shaded");
        // No knot lies on an axis, where round-off would decide.
        let cell = half / f64::from(CELLS);
        let place = |(i, j): Knot| ((f64::from(i) + (middle / cell).round() + 0.5) * cell, (f64::from(j) + 0.5) * cell);
        for (name, stability) in methods {
            let lines = edges(&|(re, im)| stability.growth(re, im) <= 1.0, &place);
            panel = panel.with_series(name, Mark::Line, lines.join(&(f64::NAN, f64::NAN)));
        }
        panel.series.iter_mut().for_each(|series| series.is_region = true);
        (panel.axes[0].limits, panel.axes[1].limits) =
            ([middle - half, middle + half].map(Some), [-half, half].map(Some));
        panel
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_edges_of_a_ring_are_two_circles() {
        let is_in_ring = |(x, y): Point| (0.3..0.9).contains(&x.hypot(y));
        let lines = edges(&is_in_ring, &|(i, j)| (f64::from(i) / 80.0, f64::from(j) / 80.0));
        assert_eq!(lines.len(), 2);
        for (line, radius) in lines.iter().zip([0.9, 0.3]) {
            assert!(line.first() == line.last() && line.iter().all(|(x, y)| (x.hypot(*y) - radius).abs() < 1e-5));
            let length: f64 = line.windows(2).map(|pair| (pair[1].0 - pair[0].0).hypot(pair[1].1 - pair[0].1)).sum();
            assert!((length / (2.0 * PI * radius) - 1.0).abs() < 1e-3, "{length}");
        }
    }
}
