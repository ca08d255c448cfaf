//! The range and ticks of an axis.

use crate::figure::{Axis, Panel, Point};

/// Ranges and ticks are in the drawn coordinate: on a logarithmic axis, the logarithm.
#[derive(Clone)]
pub(crate) struct Scale {
    pub low: f64,
    pub high: f64,
    log: bool,
}

/// Values past this are not drawn, so that no range overflows.
const HUGE: f64 = 1e300;

impl Axis {
    fn drawn(&self, value: f64) -> f64 {
        Some(if self.log { value.log10() } else { value }).filter(|x| x.abs() < HUGE).unwrap_or(f64::NAN)
    }
}

impl Panel {
    /// The unbroken stretches of a series, in drawn coordinates.
    pub(crate) fn stretches(&self, points: &[Point]) -> Vec<Vec<Point>> {
        let drawn: Vec<Point> = points.iter().map(|&(x, y)| (self.axes[0].drawn(x), self.axes[1].drawn(y))).collect();
        drawn
            .split(|(x, y)| x.is_nan() || y.is_nan())
            .filter(|stretch| !stretch.is_empty())
            .map(<[Point]>::to_vec)
            .collect()
    }

    /// The scales for an area whose width is `aspect` times its height.
    pub(crate) fn scales(&self, aspect: f64) -> [Scale; 2] {
        let points: Vec<Point> =
            self.series.iter().flat_map(|series| self.stretches(&series.points)).flatten().collect();
        let mut scales = [0, 1].map(|k| {
            let (axis, values) = (&self.axes[k], points.iter().map(|point| [point.0, point.1][k]));
            Scale::around(values.chain(axis.include.iter().map(|&value| axis.drawn(value))), axis.log, [0.02, 0.05][k])
        });
        if self.same_scale {
            let height = (scales[0].width() / aspect).max(scales[1].width());
            for (scale, width) in scales.iter_mut().zip([height * aspect, height]) {
                let middle = f64::midpoint(scale.low, scale.high);
                (scale.low, scale.high) = (middle - width / 2.0, middle + width / 2.0);
            }
        }
        scales
    }
}

impl Scale {
    fn around(values: impl Iterator<Item = f64>, log: bool, margin: f64) -> Self {
        let (low, high) = values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)));
        let (low, high) = if low <= high { (low, high) } else { (0.0, 1.0) };
        let size = low.abs().max(high.abs());
        let pad = if high - low > 1e-13 * size + 1e-290 {
            margin * (high - low)
        } else if size > 1e-290 && !log {
            0.05 * size
        } else {
            0.5
        };
        Self { low: low - pad, high: high + pad, log }
    }

    pub fn width(&self) -> f64 {
        self.high - self.low
    }

    /// The share of the range that lies below a drawn coordinate.
    pub fn share(&self, x: f64) -> f64 {
        (x - self.low) / self.width()
    }

    /// At most about `most` round values, with their labels.
    pub fn ticks(&self, most: usize) -> Vec<(f64, String)> {
        if !self.log {
            return round_values(self.low, self.high, most, 0.0);
        }
        let power = |x: f64| 10f64.powf(x);
        if self.width() > 2.5 {
            return round_values(self.low, self.high, most + 2, 1.0)
                .into_iter()
                .map(|(x, _)| (x, label(power(x), power(x), power(x))))
                .collect();
        }
        let decades = self.low.floor() as i32..=self.high.ceil() as i32;
        let steps =
            decades.flat_map(|decade| [1.0, 2.0, 5.0].map(|digit| (digit * 10f64.powi(decade), 10f64.powi(decade))));
        let mut ticks: Vec<(f64, String)> = steps.map(|(value, unit)| (value, label(value, unit, value))).collect();
        if self.width() < 0.9 {
            ticks = round_values(power(self.low), power(self.high), most, 0.0);
        }
        ticks
            .into_iter()
            .map(|(value, text)| (value.log10(), text))
            .filter(|tick| (self.low..=self.high).contains(&tick.0))
            .collect()
    }
}

fn round_values(low: f64, high: f64, most: usize, least_step: f64) -> Vec<(f64, String)> {
    let rough = ((high - low) / most as f64).max(least_step);
    let unit = 10f64.powf(rough.log10().floor());
    let step = unit * [1.0, 2.0, 5.0].into_iter().find(|digit| digit * unit >= rough * 0.999).unwrap_or(10.0);
    let values = (0..=most + 1).map(|n| ((low / step).ceil() + n as f64) * step).take_while(|&value| value <= high);
    values.map(|value| (value, label(value, step, low.abs().max(high.abs())))).collect()
}

/// A value with the digits that tell it from its neighbours, `step` away, on an axis that reaches `size`.
fn label(value: f64, step: f64, size: f64) -> String {
    let last_digit = (step * 1.001).log10().floor();
    if value == 0.0 {
        "0".into()
    } else if (1e-3..1e5).contains(&size) {
        format!("{value:.*}", (-last_digit).max(0.0) as usize)
    } else {
        let text = format!("{value:.*e}", ((value.abs() * 1.001).log10().floor() - last_digit).max(0.0) as usize);
        text.replace(".0e", "e")
    }
}
