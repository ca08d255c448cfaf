//! The history of the indicators of chaos.

use super::Track;
use super::choice::CURVES_IN_A_PANEL;
use crate::figure::Point;
use crate::scale::Scale;
use crate::{Mark, Panel};

/// That of regular motion.
const REGULAR_MEGNO: f64 = 2.0;
/// The exponents of this first share of the run are far off, and have no say in the range of their axis.
const TRANSIENT: f64 = 0.02;
const MARGIN: f64 = 0.1;

#[derive(Default)]
pub(super) struct History {
    megno: Track,
    exponents: Vec<Track>,
}

/// A dashed line at this height, as long as the curve.
fn with_level(panel: Panel, curve: &[Point], height: f64) -> Panel {
    panel.with_series("", Mark::Dashed, curve.first().into_iter().chain(curve.last()).map(|point| (point.0, height)))
}

impl History {
    pub fn push(&mut self, t: f64, megno: Option<f64>, exponents: &[f64]) {
        megno.into_iter().for_each(|megno| self.megno.push(t, t, megno));
        self.exponents.resize_with(exponents.len().min(CURVES_IN_A_PANEL).max(self.exponents.len()), Track::default);
        self.exponents.iter_mut().zip(exponents).for_each(|(track, &value)| track.push(t, t, value));
    }

    pub fn panels(&self) -> impl Iterator<Item = Panel> {
        self.megno_panel().into_iter().chain(self.exponents_panel())
    }

    fn megno_panel(&self) -> Option<Panel> {
        const NAME: &str = "mean MEGNO";
        let curve = Some(self.megno.points()).filter(|curve| !curve.is_empty())?;
        Some(with_level(Panel::new("", NAME).with_series(NAME, Mark::Line, curve.clone()), &curve, REGULAR_MEGNO))
    }

    fn exponents_panel(&self) -> Option<Panel> {
        let curves: Vec<Vec<Point>> = self.exponents.iter().map(Track::points).collect();
        let (start, end) = (curves.first()?.first()?.0, curves[0].last()?.0);
        let settled =
            curves.iter().flatten().filter(|point| (point.0 - start).abs() >= TRANSIENT * (end - start).abs());
        let range = Scale::around(settled.map(|point| point.1).chain([0.0]), false, MARGIN);
        let mut panel = Panel::new("", "Lyapunov exponent");
        panel.axes[1].limits = [range.low, range.high].map(Some);
        let add = |panel: Panel, (curve, n): (Vec<Point>, u32)| panel.with_series(&format!("λ{n}"), Mark::Line, curve);
        Some(curves.into_iter().zip(1..).fold(panel, add))
    }
}
