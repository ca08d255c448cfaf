//! Collects a run as it goes, in bounded memory, for one kind of picture.

use std::path::Path;

use crate::figure::{Point, extension, write};
use crate::track::Track;
use crate::{Error, Figure, Mark, Panel};

/// More curves than colours cannot be told apart.
const MAX_CURVES: usize = 10;
/// Up to this many columns get a panel each.
const MAX_PANELS: usize = 4;

/// What to show of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum View {
    /// Orbits if there are bodies, and series otherwise; with the errors below, if there are any.
    Automatic,
    /// Columns against time.
    Series,
    /// One column against another; by default the first against its derivative.
    Phase,
    /// The paths of bodies in the x-y plane.
    Orbits,
    /// The size of the energy error, with the square-root law.
    Energy,
    /// The estimated round-off error.
    Roundoff,
    /// The sizes of the steps.
    Steps,
    /// A pendulum with its forces, from the columns `theta`, `wire_force`, `drag_force` and `weight`.
    Pendulum,
}

/// What is measured beside the state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Channel {
    /// The relative error of the energy.
    Energy,
    /// The estimated round-off error.
    Roundoff,
    /// The size of a step.
    Step,
}

pub(crate) struct Curve {
    pub name: String,
    /// Its columns; `None` is the time.
    x: Option<usize>,
    y: usize,
    pub track: Track,
    exact: Vec<Point>,
}

/// Takes the rows of a run, and keeps what a figure needs. Thinning keeps the envelope.
pub struct Recorder {
    pub(crate) view: View,
    with_errors: bool,
    names: Vec<String>,
    pub(crate) curves: Vec<Curve>,
    channels: [Track; 3],
}

impl std::fmt::Debug for Recorder {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Recorder({:?})", self.view)
    }
}

impl Recorder {
    /// For rows with the columns `names`. `chosen` names the columns or bodies to show; by default the first ten.
    ///
    /// # Errors
    /// A chosen name is unknown, there are more than ten, or the view needs columns that are not there.
    pub fn new(view: View, names: &[String], chosen: &[String]) -> Result<Self, Error> {
        let find = |name: &str| names.iter().position(|known| known == name);
        let column = |name: &str| {
            find(name).ok_or_else(|| {
                Error::Invalid(format!(
                    "there is no column `{name}` to draw; there are {}",
                    names[..names.len().min(20)].join(", ")
                ))
            })
        };
        let curve = |name: &str, x, y| Curve { name: name.into(), x, y, track: Track::default(), exact: Vec::new() };
        let orbit = |body: &str| Some(curve(body, Some(find(&format!("{body}.x"))?), find(&format!("{body}.y"))?));
        let bodies: Vec<&str> = names.iter().filter_map(|name| name.strip_suffix(".x")).take(MAX_CURVES).collect();
        let (with_errors, chosen) = (view == View::Automatic, chosen.iter().map(String::as_str).collect::<Vec<_>>());
        if chosen.len() > MAX_CURVES {
            return Err(Error::Invalid(format!(
                "{} curves cannot be told apart; choose up to {MAX_CURVES}",
                chosen.len()
            )));
        }
        let or_default = |default: Vec<&'_ str>| {
            if chosen.is_empty() { default } else { chosen.clone() }.into_iter().map(String::from).collect::<Vec<_>>()
        };
        let orbits: Option<Vec<Curve>> = or_default(bodies)
            .iter()
            .map(|body| orbit(body))
            .collect::<Option<Vec<_>>>()
            .filter(|orbits| !orbits.is_empty());
        let (view, curves) = match (view, orbits) {
            (View::Automatic | View::Orbits, Some(orbits)) => (View::Orbits, orbits),
            (View::Orbits, None) => match chosen.first() {
                Some(_) => {
                    return Err(Error::Invalid(format!(
                        "{} are not all bodies with columns .x and .y",
                        chosen.join(", ")
                    )));
                }
                None => (view, vec![curve("path", Some(column("x")?), column("y")?)]),
            },
            (View::Phase, _) => {
                let first = chosen.first().copied().or(names.first().map(String::as_str)).unwrap_or("");
                let partner = [format!("{first}'"), first.replace('.', ".v"), first.replace("theta", "p")]
                    .iter()
                    .find_map(|name| find(name).filter(|_| name != first));
                let second = match chosen.get(1) {
                    Some(second) => column(second)?,
                    None => partner
                        .or((names.len() > 1).then_some(1))
                        .ok_or_else(|| Error::Invalid("a phase plane needs two columns".into()))?,
                };
                (view, vec![curve("path", Some(column(first)?), second)])
            }
            (View::Automatic | View::Series | View::Pendulum, _) => {
                let is_derivative = |name: &str| {
                    name.strip_suffix('\'').is_some_and(|stem| names.iter().take(1000).any(|known| known == stem))
                };
                let plain =
                    names.iter().map(String::as_str).filter(|name| !is_derivative(name)).take(MAX_CURVES).collect();
                let shown = if view == View::Pendulum {
                    ["theta", "wire_force", "drag_force", "weight"].map(String::from).to_vec()
                } else {
                    or_default(plain)
                };
                let curves = shown.iter().map(|name| Ok(curve(name, None, column(name)?))).collect::<Result<_, _>>()?;
                (if view == View::Pendulum { view } else { View::Series }, curves)
            }
            _ => (view, Vec::new()),
        };
        Ok(Self { view, with_errors, names: names.to_vec(), curves, channels: Default::default() })
    }

    /// Takes the next row. Values that are missing or not finite are left out.
    pub fn push(&mut self, t: f64, row: &[f64]) {
        let value = |column: usize| row.get(column).copied().unwrap_or(f64::NAN);
        self.curves.iter_mut().for_each(|curve| curve.track.push(t, curve.x.map_or(t, value), value(curve.y)));
    }

    /// Takes the size of something that is measured beside the state.
    pub fn push_channel(&mut self, channel: Channel, t: f64, value: f64) {
        if value != 0.0 {
            self.channels[channel as usize].push(t, t, value.abs());
        }
    }

    /// Adds the exact solution, as rows for the times recorded so far.
    pub fn set_exact(&mut self, exact: impl Fn(f64) -> Option<Vec<f64>>) {
        for curve in self.curves.iter_mut().filter(|curve| !curve.track.is_thinned()) {
            let point = |t: f64| {
                exact(t).and_then(|row| Some((curve.x.map_or(Some(t), |x| row.get(x).copied())?, *row.get(curve.y)?)))
            };
            curve.exact = curve.track.entries().iter().filter_map(|entry| point(entry[0])).collect();
        }
    }

    /// A panel of some curves, with the stretch of each that `points` gives.
    pub(crate) fn panel(&self, curves: &[Curve], points: impl Fn(&Curve) -> Vec<Point>) -> Panel {
        let mut panel = match (self.view, curves) {
            (View::Orbits, _) => Panel::new("x", "y").with_same_scale(),
            (_, [only]) => Panel::new(only.x.map_or("t", |x| &self.names[x]), &self.names[only.y]),
            _ => Panel::new("t", "value"),
        };
        for curve in curves {
            let points = points(curve);
            let (span, exact) = (points.first().zip(points.last()), curve.exact.iter().copied());
            let exact: Vec<Point> = exact
                .filter(|point| {
                    curve.x.is_some()
                        || span.is_some_and(|(first, last)| (point.0 - first.0) * (point.0 - last.0) <= 0.0)
                })
                .collect();
            panel = panel.with_series(
                &curve.name,
                if curve.x.is_some() && jumps(&points) { Mark::Dots } else { Mark::Line },
                points,
            );
            if !exact.is_empty() && curves.len() == 1 && !(curve.x.is_some() && jumps(&exact)) {
                panel = panel.with_series("exact", Mark::Dashed, exact);
            }
        }
        panel
    }

    /// The groups of curves that share a panel.
    pub(crate) fn groups(&self) -> std::slice::Chunks<'_, Curve> {
        self.curves.chunks(if self.view != View::Orbits && self.curves.len() <= MAX_PANELS { 1 } else { MAX_CURVES })
    }

    /// The figure of all that has been recorded.
    pub fn figure(&self, title: &str) -> Figure {
        let mut panels: Vec<Panel> =
            self.groups().map(|curves| self.panel(curves, |curve| curve.track.points())).collect();
        let [energy, roundoff, steps] = self.channels.each_ref().map(Track::points);
        let shows = |view: View, points: &[Point]| self.view == view || (self.with_errors && points.len() > 1);
        if shows(View::Energy, &energy) {
            panels.push(Panel::energy_error(&energy, self.view == View::Energy));
        }
        if shows(View::Roundoff, &roundoff) {
            panels.push(Panel::new("t", "round-off").with_log(false, true).with_series(
                "estimate",
                Mark::Line,
                roundoff,
            ));
        }
        if self.view == View::Steps {
            panels.push(Panel::new("t", "step size").with_log(false, true).with_series("step", Mark::Line, steps));
        }
        Figure::new(title, panels)
    }

    /// Writes a file as [`Figure::save`] does or, if its name ends in `gif`, an animation.
    ///
    /// # Errors
    /// As for [`Figure::save`]; or the view cannot be animated.
    pub fn save(&self, title: &str, path: impl AsRef<Path>) -> Result<(), Error> {
        if extension(path.as_ref()) == "gif" {
            write(path.as_ref(), &self.to_gif(title)?)
        } else {
            self.figure(title).save(path)
        }
    }
}

/// Whether the points of a path lie too far apart for lines between them to follow it.
pub(crate) fn jumps(points: &[Point]) -> bool {
    let extent = |of: fn(&Point) -> f64| {
        points.iter().map(of).fold(f64::MIN, f64::max) - points.iter().map(of).fold(f64::MAX, f64::min)
    };
    let (width, height) = (extent(|point| point.0), extent(|point| point.1));
    let long = points
        .windows(2)
        .filter(|pair| ((pair[1].0 - pair[0].0) / width).hypot((pair[1].1 - pair[0].1) / height) > 0.15);
    points.len() > 200 && long.count() * 20 > points.len()
}
