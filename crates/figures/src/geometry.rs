//! Lines in the plane: cutting them to a frame, and leaving out points that make no difference.

use crate::figure::Point;

/// A rectangle whose top has the lesser coordinate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Frame {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Frame {
    pub fn width(&self) -> f64 {
        self.right - self.left
    }

    pub fn height(&self) -> f64 {
        self.bottom - self.top
    }

    /// From the top left, clockwise.
    pub fn corners(&self) -> [Point; 4] {
        [(self.left, self.top), (self.right, self.top), (self.right, self.bottom), (self.left, self.bottom)]
    }

    /// How far inside each of its four sides a point lies.
    fn depths(&self, (x, y): Point) -> [f64; 4] {
        [x - self.left, self.right - x, y - self.top, self.bottom - y]
    }

    pub fn contains(&self, point: Point) -> bool {
        self.depths(point).iter().all(|&depth| depth >= 0.0)
    }

    /// Where a segment meets a side. It is measured from the end that is inside, since the other may be very far.
    fn crossing(&self, side: usize, inside: Point, outside: Point) -> Point {
        let (near, far) = (self.depths(inside)[side], self.depths(outside)[side]);
        let share = near / (near - far);
        let (x, y) = (inside.0 + share * (outside.0 - inside.0), inside.1 + share * (outside.1 - inside.1));
        [(self.left, y), (self.right, y), (x, self.top), (x, self.bottom)][side]
    }

    /// The part of a segment on the inner side of one side.
    fn cut(&self, side: usize, [a, b]: [Point; 2]) -> Option<[Point; 2]> {
        match [a, b].map(|end| self.depths(end)[side] >= 0.0) {
            [true, true] => Some([a, b]),
            [true, false] => Some([a, self.crossing(side, a, b)]),
            [false, true] => Some([self.crossing(side, b, a), b]),
            [false, false] => None,
        }
    }

    /// The stretches of a line that lie inside.
    pub fn clip_line(&self, points: &[Point]) -> Vec<Vec<Point>> {
        if let &[only] = points {
            return self.contains(only).then(|| vec![only]).into_iter().collect();
        }
        let mut stretches: Vec<Vec<Point>> = Vec::new();
        for pair in points.windows(2) {
            let Some([from, to]) = (0..4).try_fold([pair[0], pair[1]], |part, side| self.cut(side, part)) else {
                continue;
            };
            match stretches.last_mut().filter(|stretch| stretch.last() == Some(&from)) {
                Some(stretch) => stretch.push(to),
                None => stretches.push(vec![from, to]),
            }
        }
        stretches
    }

    /// The part of a polygon that lies inside, by Sutherland and Hodgman's method.
    pub fn clip_polygon(&self, corners: &[Point]) -> Vec<Point> {
        (0..4).fold(corners.to_vec(), |corners, side| {
            let edges = corners.iter().zip(corners.iter().cycle().skip(1));
            let mut kept: Vec<Point> = edges.filter_map(|(&a, &b)| self.cut(side, [a, b])).flatten().collect();
            kept.dedup();
            kept
        })
    }
}

/// The directions from a point in which a line passes all later points closely enough.
struct Sleeve {
    /// A unit vector, from which the slopes are measured.
    axis: Point,
    slopes: [f64; 2],
    length: f64,
}

impl Sleeve {
    /// Narrows it for the next point, at this offset, unless a line to that would stray.
    fn admits(&mut self, (dx, dy): Point, tolerance: f64) -> bool {
        let (along, across) = (dx * self.axis.0 + dy * self.axis.1, dy * self.axis.0 - dx * self.axis.1);
        let is_inside = along >= self.length && (self.slopes[0]..=self.slopes[1]).contains(&(across / along));
        if is_inside {
            self.slopes =
                [self.slopes[0].max((across - tolerance) / along), self.slopes[1].min((across + tolerance) / along)];
            self.length = along;
        }
        is_inside
    }
}

/// The points that a line needs to stay within about `tolerance` of them all. It takes one pass, by Zhao and Saalfeld,
/// "Linear-time sleeve-fitting polyline simplification algorithms".
pub(crate) fn simplified<T: Copy>(points: &[T], place: impl Fn(&T) -> Point, tolerance: f64) -> Vec<T> {
    let (mut kept, mut sleeve): (Vec<T>, Option<Sleeve>) = (points.first().copied().into_iter().collect(), None);
    for pair in points.windows(2) {
        let offset = |from: &T| (place(&pair[1]).0 - place(from).0, place(&pair[1]).1 - place(from).1);
        match sleeve.as_mut().map(|sleeve| sleeve.admits(offset(&kept[kept.len() - 1]), tolerance)) {
            Some(true) => continue,
            Some(false) => kept.push(pair[0]),
            None => {}
        }
        let (dx, dy) = offset(&kept[kept.len() - 1]);
        let length = dx.hypot(dy);
        let slopes = [-tolerance / length, tolerance / length];
        sleeve = (length > tolerance).then(|| Sleeve { axis: (dx / length, dy / length), slopes, length });
    }
    kept.extend(points.last().filter(|_| points.len() > 1));
    kept
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn distance(point: Point, line: &[Point]) -> f64 {
        let to_segment = |pair: &[Point]| {
            let (along, offset) =
                ((pair[1].0 - pair[0].0, pair[1].1 - pair[0].1), (point.0 - pair[0].0, point.1 - pair[0].1));
            let share = ((offset.0 * along.0 + offset.1 * along.1) / (along.0.powi(2) + along.1.powi(2) + 1e-300))
                .clamp(0.0, 1.0);
            (offset.0 - share * along.0).hypot(offset.1 - share * along.1)
        };
        line.windows(2).map(to_segment).fold(f64::INFINITY, f64::min)
    }

    fn walk(turns: &[(f64, f64)]) -> Vec<Point> {
        let step = |(x, y, angle): &mut (f64, f64, f64), &(turn, length): &(f64, f64)| {
            *angle += turn.powi(9);
            (*x, *y) = (*x + length * angle.cos(), *y + length * angle.sin());
            Some((*x, *y))
        };
        turns.iter().scan((0.0, 0.0, 0.0), step).collect()
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_simplified_line_passes_every_point(turns in prop::collection::vec((-1.2..1.2f64, 0.0..0.3f64), 2..200)) {
            let points = walk(&turns);
            let line = simplified(&points, |&point| point, 0.05);
            prop_assert!(points.iter().all(|&point| distance(point, &line) <= 0.05 + 1e-12));
        }

        #[test]
        fn a_clipped_line_is_all_that_lies_inside(turns in prop::collection::vec((-1.2..1.2f64, 0.0..2.0f64), 2..60)) {
            let (points, frame) = (walk(&turns), Frame { left: -1.0, top: -2.0, right: 3.0, bottom: 1.5 });
            let stretches = frame.clip_line(&points);
            prop_assert!(stretches.iter().flatten().all(|&point| frame.contains(point) && distance(point, &points) < 1e-12));
            for middle in points.windows(2).map(|pair| (pair[0].0.midpoint(pair[1].0), pair[0].1.midpoint(pair[1].1))) {
                prop_assert_eq!(stretches.iter().any(|stretch| distance(middle, stretch) < 1e-12), frame.contains(middle));
            }
        }
    }
}
