//! The formats.

mod chart;
mod html;
mod text;

use plotters::prelude::{BitMapBackend, IntoDrawingArea, SVGBackend};

use crate::{Error, Figure};

impl Figure {
    /// The figure as SVG.
    ///
    /// # Errors
    /// The drawing library fails.
    pub fn to_svg(&self) -> Result<String, Error> {
        let mut svg = String::new();
        chart::draw(self, &SVGBackend::with_string(&mut svg, chart::size(self)).into_drawing_area(), 1)?;
        Ok(svg)
    }

    /// The figure as PNG, at twice the size of the SVG.
    ///
    /// # Errors
    /// The drawing library fails.
    pub fn to_png(&self) -> Result<Vec<u8>, Error> {
        let ((width, height), pixels) = self.pixels(2)?;
        let mut png = Vec::new();
        let mut encoder = png::Encoder::new(&mut png, width, height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.write_header().and_then(|mut writer| writer.write_image_data(&pixels)).map_err(Error::drawing)?;
        Ok(png)
    }

    fn pixels(&self, zoom: u32) -> Result<((u32, u32), Vec<u8>), Error> {
        let size = (chart::size(self).0 * zoom, chart::size(self).1 * zoom);
        let mut pixels = vec![0; (size.0 * size.1 * 3) as usize];
        chart::draw(self, &BitMapBackend::with_buffer(&mut pixels, size).into_drawing_area(), zoom)?;
        Ok((size, pixels))
    }
}

/// Frames of one size, twenty a second, in a cube of 6 × 6 × 6 colours with 40 greys for the text.
pub(crate) fn gif(frames: impl Iterator<Item = Figure>) -> Result<Vec<u8>, Error> {
    let cube = (0..216u8).flat_map(|n| [n / 36, n / 6 % 6, n % 6].map(|level| level * 51));
    let palette: Vec<u8> = cube.chain((0..40u32).flat_map(|n| [(n * 255 / 39) as u8; 3])).collect();
    let index = |&[r, g, b]: &[u8; 3]| {
        let level = |channel: u8, levels: u32| ((u32::from(channel) * levels + 127) / 255) as u8;
        if r == g && g == b { 216 + level(r, 39) } else { level(r, 5) * 36 + level(g, 5) * 6 + level(b, 5) }
    };
    let mut frames = frames.peekable();
    let (width, height) = frames.peek().map_or((1, 1), chart::size);
    let mut encoder = gif::Encoder::new(Vec::new(), width as u16, height as u16, &palette).map_err(Error::drawing)?;
    encoder.set_repeat(gif::Repeat::Infinite).map_err(Error::drawing)?;
    for figure in frames {
        let indices: Vec<u8> = figure.pixels(1)?.1.as_chunks().0.iter().map(index).collect();
        let frame =
            gif::Frame { delay: 5, ..gif::Frame::from_indexed_pixels(width as u16, height as u16, indices, None) };
        encoder.write_frame(&frame).map_err(Error::drawing)?;
    }
    encoder.into_inner().map_err(Error::drawing)
}
