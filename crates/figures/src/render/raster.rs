//! Paints a drawing into pixels.

use tiny_skia::{FillRule, LineJoin, Paint, PathBuilder, Pixmap, PremultipliedColorU8, Stroke, StrokeDash, Transform};

use super::drawing::{Anchor, Bitmap, DASHES, Drawing, Shape, Text};
use super::font::Font;
use crate::Error;
use crate::colors::Color;
use crate::figure::Point;
use crate::geometry::Frame;

/// A line is painted so many segments at a time: the time for one outline grows faster than its length.
const SEGMENTS: usize = 32;

struct Canvas {
    pixmap: Pixmap,
    zoom: f32,
    font: Font,
}

fn brush([r, g, b]: Color, opacity: f64) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(r, g, b, (255.0 * opacity).round() as u8);
    paint
}

fn trace(path: &mut PathBuilder, points: &[Point]) {
    for (n, &(x, y)) in points.iter().enumerate() {
        if n == 0 { path.move_to(x as f32, y as f32) } else { path.line_to(x as f32, y as f32) }
    }
}

/// Takes the outlines of letters, side by side.
struct Pen {
    path: PathBuilder,
    offset: f32,
}

impl ttf_parser::OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.move_to(self.offset + x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.line_to(self.offset + x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.path.quad_to(self.offset + x1, y1, self.offset + x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.path.cubic_to(self.offset + x1, y1, self.offset + x2, y2, self.offset + x, y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}

impl Canvas {
    fn page(&self) -> Transform {
        Transform::from_scale(self.zoom, self.zoom)
    }

    fn fill(&mut self, path: PathBuilder, paint: &Paint, rule: FillRule, transform: Transform) {
        if let Some(path) = path.finish() {
            self.pixmap.fill_path(&path, paint, rule, transform, None);
        }
    }

    fn line(&mut self, points: &[Point], color: Color, width: f64, is_dashed: bool) {
        // The frames of an animation are many, and a line of one pixel is painted far sooner than a wider one.
        let width = if self.zoom == 1.0 { width.min(1.0) } else { width } as f32;
        let dash = StrokeDash::new(DASHES.map(|length| length as f32).to_vec(), 0.0).filter(|_| is_dashed);
        let (stroke, stride) = (
            Stroke { width, line_join: LineJoin::Round, dash, ..Stroke::default() },
            if is_dashed { points.len() } else { SEGMENTS },
        );
        for start in (0..points.len()).step_by(stride.max(1)) {
            // The parts share a segment, so that each corner is inside one.
            let mut path = PathBuilder::new();
            trace(&mut path, &points[start..(start + stride + 2).min(points.len())]);
            if let Some(path) = path.finish() {
                self.pixmap.stroke_path(&path, &brush(color, 1.0), &stroke, self.page(), None);
            }
        }
    }

    fn text(&mut self, label: &Text) {
        let mut pen = Pen { path: PathBuilder::new(), offset: 0.0 };
        for c in label.text.chars() {
            self.font.outline(c, &mut pen);
            pen.offset += self.font.advance(c) as f32;
        }
        let before = match label.anchor {
            Anchor::Start => 0.0,
            Anchor::Middle => 0.5,
            Anchor::End => 1.0,
        };
        let unit = self.font.unit(label.size) as f32;
        let placed = self.page().pre_translate(label.at.0 as f32, label.at.1 as f32).pre_rotate(if label.is_turned {
            -90.0
        } else {
            0.0
        });
        let transform = placed.pre_translate(-before * pen.offset * unit, label.drop() as f32).pre_scale(unit, -unit);
        self.fill(pen.path, &brush([0; 3], 1.0), FillRule::Winding, transform);
    }

    /// Each pixel takes the nearest colour.
    fn bitmap(&mut self, bitmap: &Bitmap, frame: &Frame) {
        let [left, top, right, bottom] = [frame.left, frame.top, frame.right, frame.bottom]
            .map(|edge| (edge * f64::from(self.zoom)).round() as usize);
        let width = self.pixmap.width() as usize;
        for (y, row) in self.pixmap.pixels_mut().chunks_mut(width).enumerate().take(bottom).skip(top) {
            let colors = &bitmap.colors[(y - top) * bitmap.height() / (bottom - top) * bitmap.width..];
            for (x, pixel) in row.iter_mut().enumerate().take(right).skip(left) {
                let [r, g, b] = colors[(x - left) * bitmap.width / (right - left)];
                *pixel = PremultipliedColorU8::from_rgba(r, g, b, 255).unwrap_or(*pixel);
            }
        }
    }

    fn shape(&mut self, shape: &Shape) {
        match shape {
            Shape::Line { points, color, width, is_dashed } => self.line(points, *color, *width, *is_dashed),
            Shape::Fill { polygons, color, opacity } => {
                let mut path = PathBuilder::new();
                polygons.iter().for_each(|corners| trace(&mut path, corners));
                self.fill(path, &brush(*color, *opacity), FillRule::EvenOdd, self.page());
            }
            Shape::Dots { centers, color, radius } => {
                for &(x, y) in centers {
                    let mut path = PathBuilder::new();
                    path.push_circle(x as f32, y as f32, *radius as f32);
                    self.fill(path, &brush(*color, 1.0), FillRule::Winding, self.page());
                }
            }
            Shape::Text(label) => self.text(label),
            Shape::Bitmap(bitmap, frame) => self.bitmap(bitmap, frame),
        }
    }
}

/// With `zoom` pixels to a unit.
pub(super) fn paint(drawing: &Drawing, zoom: u32) -> Result<Bitmap, Error> {
    let [width, height] = drawing.size.map(|length| length * zoom);
    let mut pixmap = Pixmap::new(width, height).ok_or_else(|| Error::drawing("it is too large"))?;
    pixmap.fill(tiny_skia::Color::WHITE);
    let mut canvas = Canvas { pixmap, zoom: zoom as f32, font: Font::new()? };
    drawing.shapes.iter().for_each(|shape| canvas.shape(shape));
    let colors = canvas.pixmap.data().as_chunks().0.iter().map(|&[r, g, b, _]| [r, g, b]).collect();
    Ok(Bitmap { width: width as usize, colors })
}
