//! The formats. `layout` makes one drawing of a figure, which `svg` writes and `raster` paints, so the two agree.

mod drawing;
mod font;
mod html;
mod layout;
mod raster;
mod svg;
mod text;

use crate::{Error, Figure};

impl Figure {
    /// The figure as SVG.
    ///
    /// # Errors
    /// The font cannot be read, or an image cannot be encoded.
    pub fn to_svg(&self) -> Result<String, Error> {
        svg::write(&layout::lay_out(self)?)
    }

    /// The figure as PNG, at twice the size of the SVG.
    ///
    /// # Errors
    /// As for [`Figure::to_svg`].
    pub fn to_png(&self) -> Result<Vec<u8>, Error> {
        raster::paint(&layout::lay_out(self)?, 2)?.to_png()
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
    let [width, height] = frames.peek().map_or([1, 1], layout::size);
    let mut encoder = gif::Encoder::new(Vec::new(), width as u16, height as u16, &palette).map_err(Error::drawing)?;
    encoder.set_repeat(gif::Repeat::Infinite).map_err(Error::drawing)?;
    for figure in frames {
        let indices: Vec<u8> = raster::paint(&layout::lay_out(&figure)?, 1)?.colors.iter().map(index).collect();
        let frame =
            gif::Frame { delay: 5, ..gif::Frame::from_indexed_pixels(width as u16, height as u16, indices, None) };
        encoder.write_frame(&frame).map_err(Error::drawing)?;
    }
    encoder.into_inner().map_err(Error::drawing)
}
