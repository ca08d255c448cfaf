//! A Poincaré section: the state at each event.

use super::columns::Columns;
use super::trail::Sample;
use crate::{Mark, Panel};

const MAX_POINTS: usize = 60_000;
/// With no columns chosen, the two are picked from the first so many.
const CANDIDATES: usize = 12;
/// Events with further names share a colour.
const MAX_NAMES: usize = 10;
/// A column that varies at the events by less than this share of its whole range is the one that makes the section.
const CONSTANT: f64 = 1e-6;

struct Passage {
    event: usize,
    t: f64,
    values: Vec<f64>,
}

pub(super) struct Section {
    columns: Vec<usize>,
    are_chosen: bool,
    /// The least and the greatest of each column over the run.
    ranges: Vec<[f64; 2]>,
    events: Vec<String>,
    passages: Sample<Passage>,
}

fn widen([low, high]: [f64; 2], value: f64) -> [f64; 2] {
    [low.min(value), high.max(value)]
}

const EMPTY: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

impl Section {
    pub fn new(all: &Columns, chosen: Vec<usize>) -> Self {
        let are_chosen = !chosen.is_empty();
        let columns = if are_chosen { chosen } else { (0..all.names.len().min(CANDIDATES)).collect() };
        Self {
            ranges: vec![EMPTY; columns.len()],
            columns,
            are_chosen,
            events: Vec::new(),
            passages: Sample::new(MAX_POINTS),
        }
    }

    fn values(columns: &[usize], row: &[f64]) -> impl Iterator<Item = f64> {
        columns.iter().map(|&column| row.get(column).copied().unwrap_or(f64::NAN))
    }

    pub fn push(&mut self, row: &[f64]) {
        self.ranges
            .iter_mut()
            .zip(Self::values(&self.columns, row))
            .for_each(|(range, value)| *range = widen(*range, value));
    }

    pub fn push_event(&mut self, name: &str, t: f64, row: &[f64]) {
        let event = self.events.iter().position(|known| known == name).unwrap_or(self.events.len()).min(MAX_NAMES - 1);
        match self.events.get_mut(event) {
            None => self.events.push(name.into()),
            Some(last) if last != name => *last = "other events".into(),
            Some(_) => {}
        }
        self.passages.push(|| Passage { event, t, values: Self::values(&self.columns, row).collect() });
    }

    pub fn is_empty(&self) -> bool {
        self.events.is_empty()
    }

    /// Their places among the `columns`; only one, if that is to be drawn against the time.
    fn shown(&self, all: &Columns) -> Vec<usize> {
        let varies = |&place: &usize| {
            let [low, high] = self.passages.iter().map(|passage| passage.values[place]).fold(EMPTY, widen);
            self.are_chosen || high - low > CONSTANT * (self.ranges[place][1] - self.ranges[place][0])
        };
        let varying: Vec<usize> = (0..self.columns.len()).filter(varies).collect();
        let with_partner =
            |&first: &usize| Some(vec![first, all.partner(first).filter(|partner| varying.contains(partner))?]);
        let pair = varying.iter().filter(|_| !self.are_chosen).find_map(with_partner);
        pair.unwrap_or(if varying.is_empty() {
            (0..self.columns.len()).take(2).collect()
        } else {
            varying.into_iter().take(2).collect()
        })
    }

    pub fn panel(&self, all: &Columns, time: &str) -> Panel {
        let shown = self.shown(all);
        let name = |place: usize| all.names[self.columns[place]].as_str();
        let (x, y) = (shown.first().copied().filter(|_| shown.len() > 1), shown.last().copied().unwrap_or(0));
        let panel = Panel::new(x.map_or(time, name), name(y));
        self.events.iter().enumerate().fold(panel, |panel, (event, name)| {
            let own = self.passages.iter().filter(|passage| passage.event == event);
            panel.with_series(
                name,
                Mark::Dots,
                own.map(|passage| (x.map_or(passage.t, |x| passage.values[x]), passage.values[y])),
            )
        })
    }
}
