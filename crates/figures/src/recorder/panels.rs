//! From what has been recorded to panels, with their axes.

use super::choice::{CURVES_IN_A_PANEL, Subject};
use super::columns::indexed;
use super::curve::Curve;
use super::logarithms::{Sizes, first_time, is_over_early};
use super::{AxisOptions, Recorder, Track, View};
use crate::figure::{Axis, Point, printable};
use crate::{Figure, Mark, Panel};

/// Up to this many columns get a panel each.
const MAX_PANELS: usize = 4;

impl AxisOptions {
    /// Whether the axis may be made logarithmic for the sake of its data.
    fn may_be_logarithmic(&self) -> bool {
        self.log.is_none() && self.limits.is_none_or(|[low, _]| low > 0.0)
    }

    pub(super) fn apply(&self, axis: &mut Axis) {
        axis.label = self.label.as_deref().map_or(std::mem::take(&mut axis.label), printable);
        axis.log = self.log.unwrap_or(axis.log);
        axis.limits = self.limits.map_or(axis.limits, |limits| limits.map(Some));
    }
}

/// The groups of curves that share a panel, as even as may be.
pub(super) fn groups(curves: &[Curve]) -> std::slice::Chunks<'_, Curve> {
    let panels = if curves.len() <= MAX_PANELS { curves.len() } else { curves.len().div_ceil(CURVES_IN_A_PANEL) };
    curves.chunks(curves.len().div_ceil(panels.max(1)).max(1))
}

/// Adds curves, and beside one alone its exact solution.
fn with_curves(panel: Panel, curves: &[Curve]) -> Panel {
    let panel = curves.iter().fold(panel, |panel, curve| panel.with_series(&curve.name, curve.mark(), curve.points()));
    match curves {
        [only] if !only.exact.is_empty() && only.mark() == Mark::Line => {
            panel.with_series("exact", Mark::Dashed, only.exact.clone())
        }
        _ => panel,
    }
}

impl Recorder {
    pub(super) fn time_label(&self) -> String {
        self.time_unit.as_ref().map_or("t".into(), |unit| format!("t ({})", unit.name))
    }

    fn label(&self, column: &str) -> String {
        let is_length = [".x", ".y", ".z", ".a"].iter().any(|ending| column.ends_with(ending));
        self.length_unit.as_ref().filter(|_| is_length).map_or(column.into(), |unit| format!("{column} ({unit})"))
    }

    /// Whether the horizontal axis that the user can set is that of time.
    pub(super) fn is_over_time(&self) -> bool {
        match &self.subject {
            Subject::Series { curves, fields } => !curves.is_empty() || fields.iter().all(|field| field.is_over_time()),
            Subject::Pendulum(_) | Subject::Nothing => true,
            Subject::Phase(_) | Subject::Orbits(_) | Subject::Section(_) => false,
        }
    }

    /// The one that all panels over time share. It spans the whole run.
    fn time_axis(&self) -> Axis {
        let mut axis =
            Axis { label: self.time_label(), include: self.span.into_iter().flatten().collect(), ..Axis::default() };
        if !self.is_over_time() {
            return axis;
        }
        let curves: Vec<Vec<Point>> = self.subject.curves().map(Curve::points).collect();
        axis.log = self.axes[0].may_be_logarithmic() && (self.view == View::Energy || is_over_early(&curves));
        self.axes[0].apply(&mut axis);
        if axis.log && axis.limits[0].is_none() {
            axis.limits[0] = first_time(&curves);
        }
        axis
    }

    /// An empty one for some curves over time.
    pub(super) fn panel_for(&self, curves: &[Curve]) -> Panel {
        let family = |curve: &Curve| indexed(&curve.name).map(|(family, _)| family);
        let label = match curves {
            [only] => Some(self.label(&only.name)),
            _ => family(&curves[0]).filter(|first| curves.iter().all(|curve| family(curve).as_ref() == Some(first))),
        };
        Panel::new(&self.time_label(), label.as_deref().unwrap_or("value"))
    }

    /// An empty one for a column against another.
    pub(super) fn phase_plane(&self, curve: &Curve) -> Panel {
        let [x, y] = curve.coordinates.each_ref().map(|column| self.label(&self.columns.names[column.0[0].0]));
        Panel::new(&x, &y)
    }

    fn series(&self, curves: &[Curve], time: &Axis) -> Panel {
        let (mut panel, options) = (with_curves(self.panel_for(curves), curves), &self.axes[1]);
        let sizes =
            Sizes::of(&curves.iter().map(Curve::points).collect::<Vec<_>>(), time.limits[0].filter(|_| time.log));
        if options.log == Some(true) || (options.may_be_logarithmic() && sizes.call_for_logarithms) {
            (panel.axes[1].log, panel.axes[1].limits[0]) = (true, sizes.least);
        }
        panel.axes[0] = time.clone();
        options.apply(&mut panel.axes[1]);
        panel
    }

    /// Those that show the state.
    fn main_panels(&self, time: &Axis) -> Vec<Panel> {
        let mut panels = match &self.subject {
            Subject::Nothing => return Vec::new(),
            Subject::Pendulum(curves) => return groups(curves).map(|curves| self.series(curves, time)).collect(),
            Subject::Series { curves, fields } => {
                let mut images: Vec<Panel> = fields.iter().map(|field| field.panel(time)).collect();
                for panel in images.iter_mut().filter(|_| curves.is_empty()) {
                    let skipped = usize::from(self.is_over_time());
                    let linear = |options: &AxisOptions| AxisOptions { log: None, ..options.clone() };
                    self.axes
                        .iter()
                        .zip(&mut panel.axes)
                        .skip(skipped)
                        .for_each(|(options, axis)| linear(options).apply(axis));
                }
                return images.into_iter().chain(groups(curves).map(|curves| self.series(curves, time))).collect();
            }
            Subject::Phase(curve) => vec![with_curves(self.phase_plane(curve), std::slice::from_ref(curve))],
            Subject::Orbits(orbits) => orbits.panels(self.length_unit.as_deref()),
            Subject::Section(section) => vec![section.panel(&self.columns, &time.label)],
        };
        self.axes.iter().zip(&mut panels[0].axes).for_each(|(options, axis)| options.apply(axis));
        panels[0].same_scale &= !panels[0].axes.iter().any(|axis| axis.log);
        panels
    }

    /// Those that show what is measured beside it.
    fn channel_panels(&self, time: &Axis) -> Vec<Panel> {
        let [energy, roundoff, steps] = self.channels.each_ref().map(Track::points);
        let shows =
            |view: View, points: &[Point]| self.view == view || (self.view == View::Automatic && points.len() > 1);
        let sizes = |name: &str, points: Vec<Point>| {
            Panel::new("", name).with_log(false, true).with_series(name, Mark::Line, points)
        };
        let panels = [
            shows(View::Energy, &energy)
                .then(|| Panel::energy_error("", &energy, self.view == View::Energy && time.log)),
            shows(View::Roundoff, &roundoff).then(|| sizes("estimated round-off", roundoff)),
            (self.view == View::Steps).then(|| sizes("step size", steps)),
        ];
        let finish = |mut panel: Panel| {
            panel.axes[0] = time.clone();
            if matches!(self.subject, Subject::Nothing) {
                self.axes[1].apply(&mut panel.axes[1]);
            }
            panel
        };
        let chaos = self.chaos.panels().filter(|_| matches!(self.view, View::Automatic | View::Chaos));
        chaos.chain(panels.into_iter().flatten()).map(finish).collect()
    }

    /// The figure of all that has been recorded.
    pub fn figure(&self, title: &str) -> Figure {
        let time = self.time_axis();
        let mut panels = [self.main_panels(&time), self.channel_panels(&time)].concat();
        if let (Some(first), Some(note)) = (panels.first_mut(), &self.note) {
            first.caption = if first.caption.is_empty() { note.clone() } else { format!("{}; {note}", first.caption) };
        }
        Figure::new(title, panels)
    }

    /// What the user should know of that figure: what it leaves out.
    pub fn notes(&self) -> Vec<String> {
        let panels = self.figure("").panels;
        let is_lost = |panel: &Panel| {
            panel.series.iter().any(|series| !series.points.is_empty() && panel.stretches(&series.points).is_empty())
        };
        let lost = panels
            .iter()
            .any(is_lost)
            .then(|| "a curve with no positive value is not drawn on logarithmic axes".into());
        let is_empty = matches!(&self.subject, Subject::Section(section) if section.is_empty());
        let left_out = self.note.iter().map(|note| format!("{note}; choose others by name"));
        left_out.chain(lost).chain(is_empty.then(|| "no event has fired, so the section is empty".into())).collect()
    }
}
