//! The frames of an animation.

use super::choice::Subject;
use super::curve::Curve;
use super::panels::groups;
use crate::figure::Point;
use crate::{Error, Figure, Mark, Panel, Recorder};

const FRAMES: usize = 120;
/// The share of the run that a moving window shows.
const WINDOW: f64 = 0.2;

fn between(curve: &Curve, from: f64, to: f64) -> Vec<Point> {
    let entries = curve.entries().into_iter();
    entries.filter(|entry| (entry[0] - from) * (entry[0] - to) <= 0.0).map(|entry| (entry[1], entry[2])).collect()
}

fn at(curve: &Curve, t: f64) -> Point {
    let nearest = curve.entries().into_iter().min_by(|a, b| (a[0] - t).abs().total_cmp(&(b[0] - t).abs()));
    nearest.map_or((f64::NAN, f64::NAN), |entry| (entry[1], entry[2]))
}

fn arrow(from: Point, (dx, dy): Point) -> Vec<Point> {
    let (tip, barb) = ((from.0 + dx, from.1 + dy), (0.07 / dx.hypot(dy)).min(0.4));
    let side = |sign: f64| (tip.0 - barb * (dx + sign * 0.4 * dy), tip.1 - barb * (dy - sign * 0.4 * dx));
    vec![from, tip, side(1.0), tip, side(-1.0)]
}

impl Recorder {
    /// Whether [`Recorder::to_gif`] can show what it records.
    pub fn can_be_animated(&self) -> bool {
        match &self.subject {
            Subject::Series { fields, .. } => fields.iter().all(|field| field.is_over_time()),
            Subject::Pendulum(_) | Subject::Phase(_) | Subject::Orbits(_) => true,
            Subject::Section(_) | Subject::Nothing => false,
        }
    }

    /// An animated GIF: a moving window over series, the profile of a family, bodies on their paths, or the pendulum
    /// with its forces.
    ///
    /// # Errors
    /// The view is another, or nothing was recorded.
    pub fn to_gif(&self, title: &str) -> Result<Vec<u8>, Error> {
        let Some([start, end]) = self.span.filter(|_| self.can_be_animated()) else {
            return Err(Error::Invalid(
                "there is nothing to animate; use the view series, phase, orbits or pendulum".into(),
            ));
        };
        let [start, end] = self.axes[0].limits.filter(|_| self.is_over_time()).unwrap_or([start, end]);
        let frame = |n: usize| {
            let (share, at_share) = (n as f64 / (FRAMES - 1) as f64, |share: f64| start + (end - start) * share);
            let window = [share * (1.0 - WINDOW), share * (1.0 - WINDOW) + WINDOW].map(at_share);
            let (now, curves) = (at_share(share), self.subject.curves().as_slice());
            let panels = match &self.subject {
                Subject::Series { fields, .. } => {
                    let windows = groups(curves).map(|curves| self.window(curves, window));
                    fields.iter().map(|field| field.profile(now)).chain(windows).collect()
                }
                Subject::Orbits(orbits) => {
                    vec![self.paths(orbits.panel(false, self.length_unit.as_deref()), [start, now])]
                }
                Subject::Phase(curve) => vec![self.paths(self.phase_plane(curve), [start, now])],
                _ => vec![pendulum(curves, now)],
            };
            let is_timed = !matches!(&self.subject, Subject::Series { fields, .. } if fields.is_empty());
            Figure::new(
                &if is_timed { format!("{title}, {} = {now:.2}", self.time_label()) } else { title.into() },
                panels,
            )
        };
        crate::render::gif((0..FRAMES).map(frame))
    }

    fn window(&self, curves: &[Curve], [from, to]: [f64; 2]) -> Panel {
        let add = |panel: Panel, curve: &Curve| panel.with_series(&curve.name, Mark::Line, between(curve, from, to));
        let mut panel = steady(curves.iter().fold(self.panel_for(curves), add), curves);
        panel.axes[0].include = vec![from, to];
        self.axes[1].apply(&mut panel.axes[1]);
        panel
    }

    fn paths(&self, panel: Panel, [start, now]: [f64; 2]) -> Panel {
        let curves = self.subject.curves().as_slice();
        let mut panel = curves.iter().fold(steady(panel, curves), |panel, curve| {
            let trail = panel.with_series(&curve.name, curve.mark(), between(curve, start, now));
            trail.with_series("", Mark::Marked, [at(curve, now)])
        });
        self.axes.iter().zip(&mut panel.axes).for_each(|(options, axis)| options.apply(axis));
        panel
    }
}

/// Fixes a panel's axes to what all of the curves need.
fn steady(mut panel: Panel, curves: &[Curve]) -> Panel {
    (panel.axes[0].include, panel.axes[1].include) = curves.iter().flat_map(Curve::points).unzip();
    panel
}

/// The wire has length 1, and the largest force the length 0.6.
fn pendulum(curves: &[Curve], now: f64) -> Panel {
    let strongest =
        curves[1..].iter().flat_map(|curve| curve.points()).fold(0.0, |most, point| point.1.abs().max(most));
    let (sin, cos) = at(&curves[0], now).1.sin_cos();
    let [wire, drag, weight] = [1, 2, 3].map(|k| 0.6 * at(&curves[k], now).1 / strongest);
    let highest = curves[0].points().iter().fold(0.0, |top, point| (-point.1.cos()).max(top));
    let mut panel = Panel::new("x / length", "y / length")
        .with_same_scale()
        .with_series("pendulum", Mark::Marked, [(0.0, 0.0), (sin, -cos)])
        .with_series("wire force", Mark::Line, arrow((sin, -cos), (-wire * sin, wire * cos)))
        .with_series("weight", Mark::Line, arrow((sin, -cos), (0.0, -weight)))
        .with_series("drag", Mark::Line, arrow((sin, -cos), (drag * cos, drag * sin)));
    (panel.axes[0].include, panel.axes[1].include) = (vec![-1.3, 1.3], vec![-1.65, highest + 0.1]);
    panel
}
