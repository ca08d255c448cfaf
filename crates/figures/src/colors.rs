//! The colours of series and of images.

use crate::figure::{Image, Point};
use crate::scale::Scale;

pub(crate) type Color = [u8; 3];

/// Okabe and Ito's colours, which colour-blind readers can tell apart, and three of Paul Tol's.
const SERIES: [Color; 10] = [
    [0, 114, 178],
    [213, 94, 0],
    [0, 158, 115],
    [204, 121, 167],
    [230, 159, 0],
    [86, 180, 233],
    [0, 0, 0],
    [51, 34, 136],
    [153, 153, 51],
    [136, 34, 85],
];
/// Van der Walt and Smith's viridis, for values of one sign.
const RISING: [Color; 9] = [
    [68, 1, 84],
    [71, 45, 123],
    [59, 82, 139],
    [44, 114, 142],
    [33, 145, 140],
    [40, 174, 128],
    [94, 201, 98],
    [173, 220, 48],
    [253, 231, 37],
];
/// Cynthia Brewer's blue to red, for values round zero.
const DIVERGING: [Color; 9] = [
    [33, 102, 172],
    [67, 147, 195],
    [146, 197, 222],
    [209, 229, 240],
    [247, 247, 247],
    [253, 219, 199],
    [244, 165, 130],
    [214, 96, 77],
    [178, 24, 43],
];
/// Values lie round zero if the lesser side reaches this share of the greater.
const BALANCED: f64 = 0.2;

pub(crate) fn of_series(number: usize) -> Color {
    SERIES[number % SERIES.len()]
}

/// The colours of an image's values.
pub(crate) struct Shading {
    pub scale: Scale,
    stops: &'static [Color; 9],
}

impl Shading {
    pub fn color(&self, value: f64) -> Color {
        let place = self.scale.share(value).clamp(0.0, 1.0) * (self.stops.len() - 1) as f64;
        let stop = (place as usize).min(self.stops.len() - 2);
        let [from, to] = [stop, stop + 1].map(|stop| self.stops[stop].map(f64::from));
        [0, 1, 2].map(|k| (from[k] + (place - stop as f64) * (to[k] - from[k])).round() as u8)
    }
}

impl Image {
    pub fn shading(&self) -> Shading {
        let scale = Scale::around(self.values.iter().copied().filter(|value| value.is_finite()), false, 0.0);
        let size = scale.high.max(-scale.low);
        match scale.high.min(-scale.low) >= BALANCED * size {
            true => Shading { scale: Scale { low: -size, high: size, ..scale }, stops: &DIVERGING },
            false => Shading { scale, stops: &RISING },
        }
    }

    pub fn rows(&self) -> usize {
        self.values.len() / self.columns.max(1)
    }

    /// That of the cell in which a point lies, if it has one.
    pub fn value_at(&self, (x, y): Point) -> Option<f64> {
        let cell = |at: f64, [from, to]: [f64; 2], count: usize| {
            Some((at - from) / (to - from))
                .filter(|share| (0.0..1.0).contains(share))
                .map(|share| (share * count as f64) as usize)
        };
        let (column, row) = (cell(x, self.extent[0], self.columns)?, cell(y, self.extent[1], self.rows())?);
        self.values.get(row * self.columns + column).copied().filter(|value| value.is_finite())
    }
}
