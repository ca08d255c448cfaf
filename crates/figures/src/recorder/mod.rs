//! Collects a run as it goes, in bounded memory, for one kind of picture.

mod animation;
mod chaos;
mod choice;
mod columns;
mod curve;
mod field;
mod logarithms;
mod orbits;
mod panels;
mod section;
mod track;
mod trail;

use std::path::Path;

use crate::Error;
use crate::figure::{extension, write};
use choice::{Choice, Subject};
use columns::Columns;
use curve::Curve;
pub(crate) use track::Track;

/// What to show of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum View {
    /// Orbits if there are bodies or a point `x`, `y` with its velocity; and otherwise series, with an image for each
    /// large family. Below them stand the errors and the indicators of chaos, if there are any.
    Automatic,
    /// Columns against time.
    Series,
    /// One column against another; by default the first against its derivative.
    Phase,
    /// The paths of bodies in the plane of their orbits, and from the side.
    Orbits,
    /// The size of the energy error, with the square-root law.
    Energy,
    /// The estimated round-off error.
    Roundoff,
    /// The sizes of the steps.
    Steps,
    /// A pendulum with its forces, from the columns `theta`, `wire_force`, `drag_force` and `weight`.
    Pendulum,
    /// One column against another at each [event](Recorder::push_event): a Poincaré section.
    Section,
    /// A family such as `u[1]`, `u[2]`, ... over its index and the time; or one with two indices at the end.
    Image,
    /// The history of MEGNO and of the Lyapunov exponents.
    Chaos,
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

/// What is asked of an axis. All that is `None` is left to the data.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct AxisOptions {
    /// Its label.
    pub label: Option<String>,
    /// Whether it is logarithmic.
    pub log: Option<bool>,
    /// Its lower and its upper end.
    pub limits: Option<[f64; 2]>,
}

struct TimeUnit {
    name: String,
    /// In that of the rows.
    size: f64,
}

/// Takes the rows of a run, and keeps what a figure needs. Thinning keeps the envelope.
pub struct Recorder {
    view: View,
    columns: Columns,
    subject: Subject,
    /// What is left out.
    note: Option<String>,
    channels: [Track; 3],
    chaos: chaos::History,
    /// The first and the last time.
    span: Option<[f64; 2]>,
    axes: [AxisOptions; 2],
    time_unit: Option<TimeUnit>,
    length_unit: Option<String>,
    /// With limits on the time: the last row, unless it has been drawn.
    held_back: Option<(f64, Vec<f64>)>,
}

impl std::fmt::Debug for Recorder {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Recorder({:?})", self.view)
    }
}

impl Subject {
    /// Those that have a time for each point.
    fn curves(&self) -> std::slice::Iter<'_, Curve> {
        match self {
            Self::Series { curves, .. } | Self::Pendulum(curves) => curves.iter(),
            Self::Phase(curve) => std::slice::from_ref(curve).iter(),
            Self::Orbits(orbits) => orbits.above.iter(),
            Self::Section(_) | Self::Nothing => [].iter(),
        }
    }

    fn push(&mut self, t: f64, row: &[f64]) {
        match self {
            Self::Series { curves, fields } => {
                curves.iter_mut().for_each(|curve| curve.push(t, row));
                fields.iter_mut().for_each(|field| field.push(t, row));
            }
            Self::Pendulum(curves) => curves.iter_mut().for_each(|curve| curve.push(t, row)),
            Self::Phase(curve) => curve.push(t, row),
            Self::Orbits(orbits) => orbits.push(t, row),
            Self::Section(section) => section.push(row),
            Self::Nothing => {}
        }
    }
}

impl Recorder {
    /// For rows with the columns `names`. `chosen` names the columns, families or bodies to show. By default they are
    /// all but derivatives, up to forty columns or ten bodies.
    ///
    /// # Errors
    /// A chosen name is unknown, there are more than ten bodies, or the view needs columns that are not there.
    pub fn new(view: View, names: &[String], chosen: &[String]) -> Result<Self, Error> {
        let (columns, chosen) = (Columns::new(names), chosen.iter().map(String::as_str).collect::<Vec<_>>());
        let Choice { subject, note } = choice::choose(view, &columns, &chosen)?;
        Ok(Self {
            view,
            columns,
            subject,
            note,
            channels: Default::default(),
            chaos: Default::default(),
            span: None,
            axes: Default::default(),
            time_unit: None,
            length_unit: None,
            held_back: None,
        })
    }

    /// Sets the horizontal and the vertical axis. Between limits on the time, the curves keep all the more detail.
    ///
    /// # Errors
    /// Limits are not finite or not in rising order, or are not positive on a logarithmic axis.
    pub fn with_axes(self, x: AxisOptions, y: AxisOptions) -> Result<Self, Error> {
        for AxisOptions { log, limits, .. } in [&x, &y] {
            let Some([low, high]) = *limits else { continue };
            let least = if *log == Some(true) { 0.0 } else { f64::NEG_INFINITY };
            if !(least < low && low < high && (high - low).is_finite()) {
                let must = if *log == Some(true) { "positive on a logarithmic axis" } else { "finite" };
                return Err(Error::Invalid(format!("the limits {low} and {high} must be {must}, and the lower first")));
            }
        }
        Ok(Self { axes: [x, y], ..self })
    }

    /// Draws the time in a unit whose `size` is given in that of the rows. It must come before them.
    pub fn with_time_unit(self, name: &str, size: f64) -> Self {
        Self { time_unit: Some(TimeUnit { name: name.into(), size }), ..self }
    }

    /// Names the unit of the bodies' positions.
    pub fn with_length_unit(self, name: &str) -> Self {
        Self { length_unit: Some(name.into()), ..self }
    }

    fn size_of_time(&self) -> f64 {
        self.time_unit.as_ref().map_or(1.0, |unit| unit.size)
    }

    /// Takes the next row. Values that are missing or not finite are left out.
    pub fn push(&mut self, t: f64, row: &[f64]) {
        let t = t / self.size_of_time();
        if !t.is_finite() {
            return;
        }
        let previous = self.span.map_or(t, |[_, last]| last);
        self.span = Some([self.span.map_or(t, |[first, _]| first), t]);
        let Some([from, to]) = self.axes[0].limits.filter(|_| self.is_over_time()) else {
            return self.subject.push(t, row);
        };
        // The rows next to the limits are kept too, so that the curves reach the frame.
        if t.max(previous) < from || t.min(previous) > to {
            self.held_back = Some((t, row.to_vec()));
            return;
        }
        self.held_back.take().into_iter().for_each(|(t, row)| self.subject.push(t, &row));
        self.subject.push(t, row);
    }

    /// Takes the row at which an event fires, for a section. It is no part of the curves.
    pub fn push_event(&mut self, name: &str, t: f64, row: &[f64]) {
        let t = t / self.size_of_time();
        if let Subject::Section(section) = &mut self.subject {
            section.push_event(name, t, row);
        }
    }

    /// Takes the size of something that is measured beside the state.
    pub fn push_channel(&mut self, channel: Channel, t: f64, value: f64) {
        let size = self.size_of_time();
        if value != 0.0 {
            let value = if channel == Channel::Step { value / size } else { value };
            self.channels[channel as usize].push(t / size, t / size, value.abs());
        }
    }

    /// Takes the mean MEGNO, if there is one, and the Lyapunov exponents. Ten of those are drawn.
    pub fn push_chaos(&mut self, t: f64, megno: Option<f64>, exponents: &[f64]) {
        let size = self.size_of_time();
        self.chaos.push(t / size, megno, &exponents.iter().map(|rate| rate * size).collect::<Vec<_>>());
    }

    /// Adds the exact solution, as rows for the times recorded so far.
    pub fn set_exact(&mut self, exact: impl Fn(f64) -> Option<Vec<f64>>) {
        let size = self.size_of_time();
        let curves = match &mut self.subject {
            Subject::Series { curves, .. } | Subject::Pendulum(curves) => &mut curves[..],
            Subject::Phase(curve) => std::slice::from_mut(curve),
            _ => &mut [],
        };
        for curve in curves.iter_mut().filter(|curve| !curve.is_thinned()) {
            let point =
                |t: f64| Some(curve.point(t, &exact(t * size)?)).filter(|(x, y)| x.is_finite() && y.is_finite());
            curve.exact = curve.entries().iter().filter_map(|entry| point(entry[0])).collect();
        }
    }

    /// Writes a file as [`Figure::save`](crate::Figure::save) does or, if its name ends in `gif`, an animation.
    ///
    /// # Errors
    /// As for a figure; or the view cannot be animated.
    pub fn save(&self, title: &str, path: impl AsRef<Path>) -> Result<(), Error> {
        if extension(path.as_ref()) == "gif" {
            write(path.as_ref(), &self.to_gif(title)?)
        } else {
            self.figure(title).save(path)
        }
    }
}
