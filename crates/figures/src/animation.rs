//! The frames of an animation.

use crate::figure::Point;
use crate::recorder::Curve;
use crate::{Error, Figure, Mark, Panel, Recorder, View};

const FRAMES: usize = 120;
/// The share of the run that a moving window shows.
const WINDOW: f64 = 0.2;

fn between(curve: &Curve, from: f64, to: f64) -> Vec<Point> {
    curve
        .track
        .entries()
        .iter()
        .filter(|entry| (entry[0] - from) * (entry[0] - to) <= 0.0)
        .map(|entry| (entry[1], entry[2]))
        .collect()
}

fn at(curve: &Curve, t: f64) -> Point {
    let nearest = curve.track.entries().into_iter().min_by(|a, b| (a[0] - t).abs().total_cmp(&(b[0] - t).abs()));
    nearest.map_or((f64::NAN, f64::NAN), |entry| (entry[1], entry[2]))
}

fn arrow(from: Point, (dx, dy): Point) -> Vec<Point> {
    let (tip, barb) = ((from.0 + dx, from.1 + dy), (0.07 / dx.hypot(dy)).min(0.4));
    let side = |sign: f64| (tip.0 - barb * (dx + sign * 0.4 * dy), tip.1 - barb * (dy - sign * 0.4 * dx));
    vec![from, tip, side(1.0), tip, side(-1.0)]
}

impl Recorder {
    /// An animated GIF: a moving window over series, bodies on their paths, or the pendulum with its forces.
    ///
    /// # Errors
    /// The view is of errors or steps, or nothing was recorded.
    pub fn to_gif(&self, title: &str) -> Result<Vec<u8>, Error> {
        let entries = self.curves.first().map(|curve| curve.track.entries()).unwrap_or_default();
        let Some((start, end)) = entries.first().zip(entries.last()).map(|(first, last)| (first[0], last[0])) else {
            return Err(Error::Invalid(
                "there is nothing to animate; use the view series, phase, orbits or pendulum".into(),
            ));
        };
        let frame = |n: usize| {
            let share = n as f64 / (FRAMES - 1) as f64;
            let (now, at_share) = (start + (end - start) * share, |share: f64| start + (end - start) * share);
            let window = [share * (1.0 - WINDOW), share * (1.0 - WINDOW) + WINDOW].map(at_share);
            match self.view {
                View::Series => Figure::new(title, self.groups().map(|curves| self.window(curves, window))),
                View::Pendulum => Figure::new(&format!("{title}, t = {now:.2}"), [self.pendulum(now)]),
                _ => Figure::new(&format!("{title}, t = {now:.2}"), [self.paths(start, now)]),
            }
        };
        crate::render::gif((0..FRAMES).map(frame))
    }

    /// Fixes a panel's axes to what all of the curves need.
    fn steady(mut panel: Panel, curves: &[Curve]) -> Panel {
        let all: Vec<Point> = curves.iter().flat_map(|curve| curve.track.points()).collect();
        (panel.axes[0].include, panel.axes[1].include) = all.into_iter().unzip();
        panel
    }

    fn window(&self, curves: &[Curve], [from, to]: [f64; 2]) -> Panel {
        let mut panel = Self::steady(self.panel(curves, |curve| between(curve, from, to)), curves);
        panel.axes[0].include = vec![from, to];
        panel
    }

    fn paths(&self, start: f64, now: f64) -> Panel {
        let mut panel = Self::steady(self.panel(&self.curves, |curve| between(curve, start, now)), &self.curves);
        for (curve, mut trail) in self.curves.iter().zip(std::mem::take(&mut panel.series)) {
            trail.mark = if crate::recorder::jumps(&curve.track.points()) { Mark::Dots } else { Mark::Line };
            panel.series.push(trail);
            panel = panel.with_series("", Mark::Marked, [at(curve, now)]);
        }
        panel
    }

    /// The wire has length 1, and the largest force the length 0.6.
    fn pendulum(&self, now: f64) -> Panel {
        let strongest = self.curves[1..]
            .iter()
            .flat_map(|curve| curve.track.points())
            .fold(0.0, |most, point| point.1.abs().max(most));
        let (sin, cos) = at(&self.curves[0], now).1.sin_cos();
        let [wire, drag, weight] = [1, 2, 3].map(|k| 0.6 * at(&self.curves[k], now).1 / strongest);
        let highest = self.curves[0].track.points().iter().fold(0.0, |top, point| (-point.1.cos()).max(top));
        let mut panel = Panel::new("x / length", "y / length")
            .with_same_scale()
            .with_series("pendulum", Mark::Marked, [(0.0, 0.0), (sin, -cos)])
            .with_series("wire force", Mark::Line, arrow((sin, -cos), (-wire * sin, wire * cos)))
            .with_series("weight", Mark::Line, arrow((sin, -cos), (0.0, -weight)))
            .with_series("drag", Mark::Line, arrow((sin, -cos), (drag * cos, drag * sin)));
        (panel.axes[0].include, panel.axes[1].include) = (vec![-1.3, 1.3], vec![-1.65, highest + 0.1]);
        panel
    }
}
