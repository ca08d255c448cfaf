//! The range and ticks of an axis.

use crate::figure::{Axis, Panel, Point};

/// Ranges and ticks are in the drawn coordinate: on a logarithmic axis, the logarithm.
#[derive(Clone, Copy)]
pub(crate) struct Scale {
    pub low: f64,
    pub high: f64,
    pub log: bool,
}

/// Values past this are not drawn, so that no range overflows.
const HUGE: f64 = 1e300;
/// The room beside the data, across and up, as a share of their range.
const MARGINS: [f64; 2] = [0.02, 0.05];

impl Axis {
    pub fn drawn(&self, value: f64) -> f64 {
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

    /// The scales that its contents ask for.
    pub(crate) fn natural_scales(&self) -> [Scale; 2] {
        let drawn = self.series.iter().flat_map(|series| self.stretches(&series.points)).flatten();
        let [from, to] = self.axes[0].limits.map(|limit| limit.map_or(f64::NAN, |limit| self.axes[0].drawn(limit)));
        let points: Vec<Point> = drawn.filter(|point| !(point.0 < from || point.0 > to)).collect();
        [0, 1].map(|k| {
            let (axis, values) = (&self.axes[k], points.iter().map(|point| [point.0, point.1][k]));
            let (included, margin) =
                (axis.include.iter().map(|&value| axis.drawn(value)), MARGINS[k.max(self.same_scale.into())]);
            let free = match &self.image {
                Some(image) => Scale::around(image.extent[k].into_iter(), axis.log, 0.0),
                None => Scale::around(values.chain(included), axis.log, margin),
            };
            let [low, high] = axis.limits.map(|limit| limit.map(|limit| axis.drawn(limit)));
            let limited = Scale { low: low.unwrap_or(free.low), high: high.unwrap_or(free.high), ..free };
            if limited.width().is_normal() && limited.width() > 0.0 { limited } else { free }
        })
    }

    /// The scales for an area whose width is `aspect` times its height.
    pub(crate) fn scales(&self, aspect: f64) -> [Scale; 2] {
        let mut scales = self.natural_scales();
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
    pub fn around(values: impl Iterator<Item = f64>, log: bool, margin: f64) -> Self {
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

    /// The drawn coordinate below which a share of the range lies.
    pub fn at(&self, share: f64) -> f64 {
        self.low + share * self.width()
    }

    /// Its ends in the drawn coordinate, to a hundredth of the range.
    pub fn end_labels(&self) -> [String; 2] {
        [self.low, self.high].map(|end| label(end, self.width() / 100.0, self.low.abs().max(self.high.abs())))
    }

    /// On a logarithmic axis with few decades, where 2 to 9 times each power of ten lie.
    pub fn minor_ticks(&self) -> Vec<f64> {
        const MOST_DECADES: f64 = 8.0;
        let decades =
            (self.log && self.width() <= MOST_DECADES).then(|| self.low.floor() as i32..self.high.ceil() as i32);
        let all = decades
            .into_iter()
            .flatten()
            .flat_map(|decade| (2..10).map(move |digit| f64::from(decade) + f64::from(digit).log10()));
        all.filter(|tick| (self.low..=self.high).contains(tick)).collect()
    }

    /// At most about `most` round values, with their labels.
    pub fn ticks(&self, most: usize) -> Vec<(f64, String)> {
        if !self.log {
            return round_values(self.low, self.high, most, 0.0);
        }
        let power = |x: f64| 10f64.powf(x);
        if self.width() > 2.5 {
            let decades = round_values(self.low, self.high, most + 2, 1.0).into_iter();
            return decades.map(|(x, _)| (x, format!("1e{}", x as i32))).collect();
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
