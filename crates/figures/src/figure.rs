//! What a figure shows, apart from how it is drawn.

use std::path::Path;

use crate::Error;

pub(crate) type Point = (f64, f64);

/// How a series is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mark {
    /// A line.
    Line,
    /// A dashed line, for what theory says.
    Dashed,
    /// A line with a marker at each point.
    Marked,
    /// Small dots.
    Dots,
    /// Filled rectangles, each given by two opposite corners.
    Blocks,
}

#[derive(Clone, Debug)]
pub(crate) struct Series {
    /// Empty for one that goes with the series before it: it takes that one's colour, and no place in the legend.
    pub name: String,
    pub mark: Mark,
    /// One that cannot be drawn parts two stretches.
    pub points: Vec<Point>,
    /// Its number among the [colours](crate::colors::of_series).
    pub color: usize,
    /// Whether its stretches are the closed edges of a region, which is shaded.
    pub is_region: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Axis {
    pub label: String,
    pub log: bool,
    /// Values that the range includes, whatever the data.
    pub include: Vec<f64>,
    /// Its ends, where they are not left to the data.
    pub limits: [Option<f64>; 2],
}

/// Values on an even grid, in the drawn coordinates of its panel.
#[derive(Clone, Debug)]
pub(crate) struct Image {
    pub name: String,
    /// Its outer edges, across and up.
    pub extent: [[f64; 2]; 2],
    pub columns: usize,
    /// Row after row, from the bottom.
    pub values: Vec<f64>,
}

/// Where a panel stands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Position {
    Below,
    /// To the right of the one before.
    Beside,
    /// Below, in a low row.
    Strip,
}

/// A pair of axes with its series.
#[derive(Clone, Debug)]
pub struct Panel {
    pub(crate) axes: [Axis; 2],
    pub(crate) series: Vec<Series>,
    pub(crate) image: Option<Image>,
    pub(crate) same_scale: bool,
    pub(crate) position: Position,
    /// A line above it.
    pub(crate) caption: String,
}

impl Panel {
    /// An empty panel with linear axes.
    pub fn new(x_label: &str, y_label: &str) -> Self {
        let axes = [x_label, y_label].map(|label| Axis { label: printable(label), ..Axis::default() });
        Self {
            axes,
            series: Vec::new(),
            image: None,
            same_scale: false,
            position: Position::Below,
            caption: String::new(),
        }
    }

    /// Makes axes logarithmic. Points that are not positive there are left out.
    pub fn with_log(mut self, x: bool, y: bool) -> Self {
        (self.axes[0].log, self.axes[1].log) = (x, y);
        self
    }

    /// Gives both axes the same scale, so that circles are round.
    pub fn with_same_scale(self) -> Self {
        Self { same_scale: true, ..self }
    }

    /// Adds a series. One without a name takes the colour of the one before, and no place in the legend.
    pub fn with_series(mut self, name: &str, mark: Mark, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let color = self.series.last().map_or(0, |last| last.color + usize::from(!name.is_empty()));
        self.series.push(Series {
            name: printable(name),
            mark,
            points: points.into_iter().collect(),
            color,
            is_region: false,
        });
        self
    }

    pub(crate) fn with_caption(self, caption: &str) -> Self {
        Self { caption: printable(caption), ..self }
    }

    /// The series that need a place in the legend. One alone may be named by its axis.
    pub(crate) fn legend(&self) -> Vec<&Series> {
        let named: Vec<&Series> = self.series.iter().filter(|series| !series.name.is_empty()).collect();
        match named[..] {
            [only] if self.axes[1].label.split(" (").next() == Some(&only.name) => Vec::new(),
            _ => named,
        }
    }
}

/// Control characters are not allowed in XML, and would steer a terminal.
pub(crate) fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() || c > '\u{fffd}' && c <= '\u{ffff}' { ' ' } else { c }).collect()
}

/// Panels, one above the other, under a title.
#[derive(Clone, Debug)]
pub struct Figure {
    pub(crate) title: String,
    pub(crate) panels: Vec<Panel>,
}

impl Figure {
    /// A figure of these panels.
    pub fn new(title: &str, panels: impl IntoIterator<Item = Panel>) -> Self {
        Self { title: printable(title), panels: panels.into_iter().collect() }
    }

    /// Writes a file in the format that its name ends in: `svg`, `png`, `html` or `txt`.
    ///
    /// # Errors
    /// The format is none of these, or the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let bytes = match extension(path.as_ref()).as_str() {
            "svg" => self.to_svg()?.into_bytes(),
            "png" => self.to_png()?,
            "html" => self.to_html().into_bytes(),
            "txt" => self.to_text(100).into_bytes(),
            _ => {
                return Err(Error::Invalid(format!(
                    "{} names no format for this figure; end it in .svg, .png, .html or .txt",
                    path.as_ref().display()
                )));
            }
        };
        write(path.as_ref(), &bytes)
    }
}

pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

pub(crate) fn write(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    std::fs::write(path, bytes).map_err(|source| Error::File { path: path.into(), source })
}
