//! A family of columns with indices, as an image: over its index and the time, or over its two indices at the end.

use super::columns::Family;
use crate::figure::{Axis, Image, printable};
use crate::{Mark, Panel};

/// Along an index, at most so many members are drawn.
const MAX_CELLS: usize = 600;
/// The times that are kept, at most; and those that the image has.
const MAX_FRAMES: usize = 2400;
const IMAGE_COLUMNS: usize = 1200;
/// Near the start, a time is kept for each such share of the time before it, down to the next share of the interval.
const EARLY_SHARE: f64 = 0.05;
const FINEST_SHARE: f64 = 1e-12;

struct Frame {
    t: f64,
    values: Vec<f64>,
}

pub(super) struct Field {
    pub name: String,
    /// For each index: its least and its greatest value, and the cells between.
    ranges: Vec<[i32; 2]>,
    cells: Vec<usize>,
    /// The column of each cell, if it has one; the first index runs fastest.
    columns: Vec<Option<usize>>,
    /// The last is always that of the last row.
    frames: Vec<Frame>,
    /// The least time between two others.
    interval: f64,
}

impl Field {
    /// The family has one or two indices.
    pub fn new(family: &Family) -> Self {
        let range = |k: usize| {
            let values = family.members.iter().map(|(indices, _)| indices[k]);
            [values.clone().min().unwrap_or(0), values.max().unwrap_or(0)]
        };
        let ranges: Vec<[i32; 2]> = (0..family.members[0].0.len()).map(range).collect();
        let count = |[first, last]: [i32; 2]| first.abs_diff(last) as usize + 1;
        let cells: Vec<usize> = ranges.iter().map(|&range| count(range).min(MAX_CELLS)).collect();
        let mut columns = vec![None; cells.iter().product()];
        for (indices, column) in &family.members {
            let along = |k: usize| indices[k].abs_diff(ranges[k][0]) as usize * cells[k] / count(ranges[k]);
            columns[(0..cells.len()).rev().fold(0, |cell, k| cell * cells[k] + along(k))].get_or_insert(*column);
        }
        Self { name: family.name.clone(), ranges, cells, columns, frames: Vec::new(), interval: 0.0 }
    }

    pub fn is_over_time(&self) -> bool {
        self.ranges.len() == 1
    }

    /// Whether a frame at `t` would stand too near one at `before`.
    fn is_too_soon(&self, before: f64, t: f64) -> bool {
        let elapsed = (t - self.frames.first().map_or(t, |first| first.t)).abs();
        (t - before).abs() < (EARLY_SHARE * elapsed).clamp(FINEST_SHARE * self.interval, self.interval)
    }

    fn insert(&mut self, frame: Frame) {
        if matches!(&self.frames[..], [.., before, last] if self.is_too_soon(before.t, last.t)) || !self.is_over_time()
        {
            self.frames.pop();
        }
        self.frames.push(frame);
    }

    pub fn push(&mut self, t: f64, row: &[f64]) {
        let value = |column: &Option<usize>| column.and_then(|column| row.get(column).copied()).unwrap_or(f64::NAN);
        self.insert(Frame { t, values: self.columns.iter().map(value).collect() });
        if self.frames.len() > MAX_FRAMES {
            let span = (t - self.frames[0].t).abs();
            self.interval = (1.5 * span / MAX_FRAMES as f64).max(1.5 * self.interval).max(f64::MIN_POSITIVE);
            std::mem::take(&mut self.frames).into_iter().for_each(|frame| self.insert(frame));
            // Rows of one time are never too soon for one another.
            self.frames.dedup_by(|later, earlier| later.t == earlier.t);
        }
    }

    pub fn span(&self) -> Option<[f64; 2]> {
        Some([self.frames.first()?.t, self.frames.last()?.t])
    }

    /// The values at a time, between those of two frames.
    fn values_at(&self, t: f64) -> Vec<f64> {
        let Some([first, last]) = self.span() else { return vec![f64::NAN; self.columns.len()] };
        let next = self.frames.partition_point(|frame| (frame.t - t) * (last - first) < 0.0).min(self.frames.len() - 1);
        let (before, after) = (&self.frames[next.saturating_sub(1)], &self.frames[next]);
        let share = Some((t - before.t) / (after.t - before.t))
            .filter(|share| share.is_finite())
            .map_or(1.0, |share| share.clamp(0.0, 1.0));
        before.values.iter().zip(&after.values).map(|(before, after)| before + share * (after - before)).collect()
    }

    fn edges(&self, index: usize) -> [f64; 2] {
        [f64::from(self.ranges[index][0]) - 0.5, f64::from(self.ranges[index][1]) + 0.5]
    }

    /// `time` is the axis that the panels over time have.
    pub fn panel(&self, time: &Axis) -> Panel {
        let (name, [first, last]) = (printable(&self.name), self.span().unwrap_or([0.0, 1.0]));
        if !self.is_over_time() {
            let (extent, values) = ([self.edges(0), self.edges(1)], self.values_at(last));
            let panel = Panel::new("first index", "second index").with_same_scale().with_caption("at the end");
            return Panel { image: Some(Image { name, extent, columns: self.cells[0], values }), ..panel };
        }
        let earliest =
            self.frames.iter().map(|frame| frame.t).filter(|&t| t > 0.0 || !time.log).fold(f64::INFINITY, f64::min);
        let [from, to] = [
            time.limits[0].map_or(earliest, |limit| limit.max(earliest)),
            time.limits[1].unwrap_or(f64::INFINITY).min(first.max(last)),
        ];
        let [from, to] = [from, to].map(|t| time.drawn(t));
        let at = |column: usize| from + (to - from) * (column as f64 + 0.5) / IMAGE_COLUMNS as f64;
        let columns: Vec<Vec<f64>> = (0..IMAGE_COLUMNS)
            .map(at)
            .map(|drawn| self.values_at(if time.log { 10f64.powf(drawn) } else { drawn }))
            .collect();
        let values = (0..self.cells[0]).flat_map(|cell| columns.iter().map(move |column| column[cell])).collect();
        let mut panel = Panel::new("", "index");
        panel.axes[0] = time.clone();
        Panel {
            image: Some(Image { name, extent: [[from, to], self.edges(0)], columns: IMAGE_COLUMNS, values }),
            ..panel
        }
    }

    /// Its values against its index, at one time, on axes that suit all times.
    pub fn profile(&self, t: f64) -> Panel {
        let ([first, last], cells) = (self.edges(0), self.cells[0] as f64);
        let indices = (0..).map(|cell| first + (last - first) * (f64::from(cell) + 0.5) / cells);
        let mut panel =
            Panel::new("index", &self.name).with_series(&self.name, Mark::Line, indices.zip(self.values_at(t)));
        let all = || self.frames.iter().flat_map(|frame| frame.values.iter().copied());
        panel.axes[1].include = vec![all().fold(f64::NAN, f64::min), all().fold(f64::NAN, f64::max)];
        panel
    }
}
