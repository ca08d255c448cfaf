//! One curve of a run.

use super::track::{Entry, Track};
use super::trail::Trail;
use crate::Mark;
use crate::figure::Point;

/// The points that the paths of one panel may keep between them, and that one may keep.
const PATH_POINTS: usize = 100_000;
const POINTS_OF_A_PATH: usize = 50_000;

/// What a curve draws along one axis: a sum of columns, each with its weight. With none, it is the time.
#[derive(Clone)]
pub(super) struct Coordinate(pub Vec<(usize, f64)>);

impl Coordinate {
    pub const TIME: Self = Self(Vec::new());

    pub fn column(column: usize) -> Self {
        Self(vec![(column, 1.0)])
    }

    fn value(&self, t: f64, row: &[f64]) -> f64 {
        let term = |&(column, weight): &(usize, f64)| weight * row.get(column).copied().unwrap_or(f64::NAN);
        if self.0.is_empty() { t } else { self.0.iter().map(term).sum() }
    }
}

#[derive(Clone)]
enum Store {
    Track(Track),
    Trail(Trail),
}

#[derive(Clone)]
pub(super) struct Curve {
    pub name: String,
    pub coordinates: [Coordinate; 2],
    store: Store,
    pub exact: Vec<Point>,
}

impl Curve {
    pub fn over_time(name: &str, column: usize) -> Self {
        let coordinates = [Coordinate::TIME, Coordinate::column(column)];
        Self { name: name.into(), coordinates, store: Store::Track(Track::default()), exact: Vec::new() }
    }

    /// One column against another, in a panel with so many such.
    pub fn path(name: &str, columns: [usize; 2], paths: usize) -> Self {
        let store = Store::Trail(Trail::new((PATH_POINTS / paths).min(POINTS_OF_A_PATH)));
        Self { name: name.into(), coordinates: columns.map(Coordinate::column), store, exact: Vec::new() }
    }

    pub fn point(&self, t: f64, row: &[f64]) -> Point {
        (self.coordinates[0].value(t, row), self.coordinates[1].value(t, row))
    }

    pub fn push(&mut self, t: f64, row: &[f64]) {
        let (x, y) = self.point(t, row);
        match &mut self.store {
            Store::Track(track) => track.push(t, x, y),
            Store::Trail(trail) => trail.push([t, x, y]),
        }
    }

    pub fn is_thinned(&self) -> bool {
        match &self.store {
            Store::Track(track) => track.is_thinned(),
            Store::Trail(trail) => trail.is_thinned(),
        }
    }

    pub fn mark(&self) -> Mark {
        if matches!(&self.store, Store::Trail(trail) if trail.is_scattered()) { Mark::Dots } else { Mark::Line }
    }

    pub fn entries(&self) -> Vec<Entry> {
        match &self.store {
            Store::Track(track) => track.entries(),
            Store::Trail(trail) => trail.entries(),
        }
    }

    pub fn points(&self) -> Vec<Point> {
        self.entries().iter().map(|entry| (entry[1], entry[2])).collect()
    }
}
