//! The font that is built in.

use ttf_parser::{Face, GlyphId, OutlineBuilder};

use crate::Error;

/// What an SVG asks for.
pub(super) const FAMILY: &str = "DejaVu Sans, Verdana, sans-serif";

pub(super) struct Font(Face<'static>);

impl Font {
    pub fn new() -> Result<Self, Error> {
        Face::parse(dejavu::sans::regular(), 0).map(Self).map_err(Error::drawing)
    }

    /// The size of one of its own units, in a text of this size.
    pub fn unit(&self, size: f64) -> f64 {
        size / f64::from(self.0.units_per_em())
    }

    fn glyph(&self, c: char) -> GlyphId {
        self.0.glyph_index(c).unwrap_or_default()
    }

    /// In its own units.
    pub fn advance(&self, c: char) -> f64 {
        self.0.glyph_hor_advance(self.glyph(c)).map_or(0.0, f64::from)
    }

    pub fn outline(&self, c: char, pen: &mut dyn OutlineBuilder) {
        self.0.outline_glyph(self.glyph(c), pen);
    }

    pub fn width(&self, text: &str, size: f64) -> f64 {
        text.chars().map(|c| self.advance(c)).sum::<f64>() * self.unit(size)
    }

    /// As much of a text as fits a width.
    pub fn fitted(&self, text: &str, size: f64, width: f64) -> String {
        let fitting = |mut room: f64| {
            text.chars().take_while(move |&c| {
                room -= self.advance(c) * self.unit(size);
                room >= 0.0
            })
        };
        match fitting(width + 0.01).count() == text.chars().count() {
            true => text.into(),
            false => fitting(width - self.width("…", size)).chain(['…']).collect(),
        }
    }
}
