//! The paths of bodies: in the plane of their orbits, closer in, and from the side.

use super::columns::Columns;
use super::curve::{Coordinate, Curve};
use super::trail::extent;
use crate::figure::Position;
use crate::{Error, Mark, Panel};

type Vector = [f64; 3];

/// A plane that is tilted by less than so many degrees is taken to be that of x and y.
const LEAST_TILT: f64 = 3.0;
/// Paths that stay within this share of the largest get a view of their own, if some are not much smaller still.
const INNER: f64 = 0.08;
const AT_REST: f64 = 0.002;
/// Paths that leave the plane by less than this share of their size have no view from the side.
const FLAT: f64 = 1e-6;

fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn cross(a: Vector, b: Vector) -> Vector {
    [0, 1, 2].map(|k| a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3])
}

fn unit(vector: Vector) -> Option<Vector> {
    Some(dot(vector, vector).sqrt()).filter(|length| length.is_normal()).map(|length| vector.map(|x| x / length))
}

/// The columns of a body's position and velocity.
type Motion = [[usize; 3]; 2];

pub(super) struct Orbits {
    /// From above, and from the side if the bodies move in space.
    pub above: Vec<Curve>,
    pub aside: Vec<Curve>,
    /// Of all the bodies that have one, until the first row has settled the plane.
    motions: Vec<Motion>,
    /// In degrees, from that of x and y.
    tilt: Option<f64>,
}

impl Orbits {
    /// For these bodies; the empty name is that of a point whose columns are `x` and `y`.
    pub fn new(columns: &Columns, bodies: &[&str]) -> Result<Self, Error> {
        let name = |body: &str, part: &str| if body.is_empty() { part.into() } else { format!("{body}.{part}") };
        let (mut above, mut aside) = (Vec::new(), Vec::new());
        for &body in bodies {
            let (x, y) = (columns.number(&name(body, "x"))?, columns.number(&name(body, "y"))?);
            above.push(Curve::path(body, [x, y], bodies.len()));
            aside.extend(columns.find(&name(body, "z")).map(|z| Curve::path(body, [x, z], bodies.len())));
        }
        let motion = |body: &str| {
            let [x, y, z, vx, vy, vz] = ["x", "y", "z", "vx", "vy", "vz"].map(|part| columns.find(&name(body, part)));
            Some([[x?, y?, z?], [vx?, vy?, vz?]])
        };
        let is_in_space = aside.len() == above.len();
        let motions = columns.bodies().take(100).filter_map(motion).filter(|_| is_in_space).collect();
        Ok(Self { above, aside: if is_in_space { aside } else { Vec::new() }, motions, tilt: None })
    }

    pub fn push(&mut self, t: f64, row: &[f64]) {
        if let Some(pole) = pole(&std::mem::take(&mut self.motions), row) {
            self.turn(pole);
        }
        self.above.iter_mut().chain(&mut self.aside).for_each(|curve| curve.push(t, row));
    }

    /// The new x is as near the old one as the plane allows. So equatorial axes become those of the ecliptic.
    fn turn(&mut self, pole: Vector) {
        let tilt = pole[2].clamp(-1.0, 1.0).acos().to_degrees();
        let along = if pole[0].abs() < 0.9 { [1.0, 0.0, 0.0] } else { [0.0, 1.0, 0.0] };
        let Some(up) = unit(cross(pole, along)).filter(|_| tilt >= LEAST_TILT) else { return };
        for (above, aside) in self.above.iter_mut().zip(&mut self.aside) {
            let columns = [&above.coordinates[0], &above.coordinates[1], &aside.coordinates[1]].map(|part| part.0[0].0);
            let towards = |direction: Vector| Coordinate(columns.into_iter().zip(direction).collect());
            (above.coordinates, aside.coordinates) =
                ([cross(up, pole), up].map(towards), [cross(up, pole), pole].map(towards));
        }
        self.tilt = Some(tilt);
    }

    /// An empty one, of the plane or from the side.
    pub fn panel(&self, is_from_the_side: bool, unit: Option<&str>) -> Panel {
        let label = |axis: &str| unit.map_or(axis.into(), |unit| format!("{axis} ({unit})"));
        let caption = match self.tilt {
            _ if is_from_the_side => "from the side".into(),
            Some(tilt) => format!("in the plane of the orbits, {tilt:.0}° from x-y"),
            None => String::new(),
        };
        Panel::new(&label("x"), &label(if is_from_the_side { "z" } else { "y" }))
            .with_same_scale()
            .with_caption(&caption)
    }

    pub fn panels(&self, unit: Option<&str>) -> Vec<Panel> {
        let reach = |curve: &Curve| curve.points().iter().map(|(x, y)| x.hypot(*y)).fold(0.0, f64::max);
        let reaches: Vec<f64> = self.above.iter().map(reach).collect();
        let largest = reaches.iter().copied().fold(0.0, f64::max);
        let mut panels = vec![with_paths(self.panel(false, unit), &self.above, |_| true)];
        let is_inner = |number: usize| reaches[number] < INNER * largest;
        let inner: Vec<f64> = reaches.iter().copied().filter(|&reach| reach < INNER * largest).collect();
        if inner.len() > 1 && inner.iter().any(|&reach| reach > AT_REST * largest) {
            let panel = with_paths(self.panel(false, unit).with_caption("the inner bodies"), &self.above, is_inner);
            panels.push(Panel { position: Position::Beside, ..panel });
        }
        let [width, height] = extent(&self.aside.iter().flat_map(Curve::points).collect::<Vec<_>>());
        if height > FLAT * width {
            let mut panel = with_paths(self.panel(true, unit), &self.aside, |_| true);
            panel.series.iter_mut().for_each(|series| series.name.clear());
            panels.push(Panel { position: Position::Strip, ..panel });
        }
        panels
    }
}

/// Adds the paths that are `shown`, and on top a mark where each ends. They keep their colours in every panel.
fn with_paths(mut panel: Panel, curves: &[Curve], shown: impl Fn(usize) -> bool) -> Panel {
    for is_mark in [false, true] {
        for (color, curve) in curves.iter().enumerate().filter(|&(number, _)| shown(number)) {
            panel = match is_mark {
                false => panel.with_series(&curve.name, curve.mark(), curve.points()),
                true => panel.with_series("", Mark::Marked, curve.points().pop()),
            };
            panel.series.last_mut().into_iter().for_each(|series| series.color = color);
        }
    }
    panel
}

/// The pole of that orbit round the innermost body which is most like the others. The masses are not known here.
fn pole(motions: &[Motion], row: &[f64]) -> Option<Vector> {
    let value = |column: usize| row.get(column).copied().unwrap_or(f64::NAN);
    let states: Vec<[Vector; 2]> = motions.iter().map(|motion| motion.map(|part| part.map(value))).collect();
    let center = states.iter().min_by(|a, b| dot(a[0], a[0]).total_cmp(&dot(b[0], b[0])))?;
    let pole_of = |state: &[Vector; 2]| {
        let [place, speed] = [0, 1].map(|part| [0, 1, 2].map(|k| state[part][k] - center[part][k]));
        unit(cross(place, speed)).map(|pole| pole.map(|x| x * pole[2].signum()))
    };
    let poles: Vec<Vector> = states.iter().filter_map(pole_of).collect();
    // Between two, the one that is nearer to z wins.
    let unlikeness =
        |&pole: &Vector| poles.iter().map(|&other| dot(pole, other).min(1.0).acos()).sum::<f64>() - 1e-3 * pole[2];
    poles.iter().copied().min_by(|a, b| unlikeness(a).total_cmp(&unlikeness(b)))
}
