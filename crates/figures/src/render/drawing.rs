//! A figure as shapes on a page, in the units of the SVG.

use crate::Error;
use crate::colors::Color;
use crate::figure::Point;
use crate::geometry::Frame;

/// The lengths of a dash and of the gap after it.
pub(super) const DASHES: [f64; 2] = [6.0, 4.0];

/// Which part of a text stands at its place.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

pub(super) struct Text {
    pub text: String,
    /// Half way up its capitals.
    pub at: Point,
    pub anchor: Anchor,
    pub size: f64,
    /// Whether it reads upwards.
    pub is_turned: bool,
}

impl Text {
    /// How far below its place the letters stand.
    pub fn drop(&self) -> f64 {
        0.36 * self.size
    }
}

/// Pixels, row after row from the top.
pub(super) struct Bitmap {
    pub width: usize,
    pub colors: Vec<Color>,
}

impl Bitmap {
    pub fn height(&self) -> usize {
        self.colors.len() / self.width
    }

    pub fn to_png(&self) -> Result<Vec<u8>, Error> {
        let mut png = Vec::new();
        let mut encoder = png::Encoder::new(&mut png, self.width as u32, self.height() as u32);
        encoder.set_color(png::ColorType::Rgb);
        let pixels = self.colors.as_flattened();
        encoder.write_header().and_then(|mut writer| writer.write_image_data(pixels)).map_err(Error::drawing)?;
        Ok(png)
    }
}

pub(super) enum Shape {
    Line {
        points: Vec<Point>,
        color: Color,
        width: f64,
        is_dashed: bool,
    },
    /// What lies inside an odd number of the polygons.
    Fill {
        polygons: Vec<Vec<Point>>,
        color: Color,
        opacity: f64,
    },
    Dots {
        centers: Vec<Point>,
        color: Color,
        radius: f64,
    },
    Text(Text),
    Bitmap(Bitmap, Frame),
}

pub(super) struct Drawing {
    pub size: [u32; 2],
    /// From the back to the front, on white.
    pub shapes: Vec<Shape>,
}
