//! A figure as one page that needs no network.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use crate::colors::{self, Color};
use crate::figure::{Image, Point, Position};
use crate::geometry::simplified;
use crate::{Figure, Mark, Panel};

/// Dots in a page, at most; each takes some 25 bytes.
const MAX_DOTS: usize = 30_000;
/// A curve may be off by this share of its panel, which shows after zooming in a hundred times.
const TOLERANCE: f64 = 2e-5;
/// An image has so many shades; and one more, for a cell with no value.
const SHADES: u8 = 255;

/// Enough digits to zoom in ten thousand times.
fn rounded(value: f64, range: f64) -> f64 {
    let digits = (value.abs() / range).log10().max(0.0) as usize + 6;
    format!("{value:.*e}", digits.min(16)).parse().unwrap_or(value)
}

fn css([r, g, b]: Color) -> String {
    format!("rgb({r},{g},{b})")
}

fn describe_image(image: &Image) -> Value {
    let (shading, last) = (image.shading(), f64::from(SHADES - 1));
    let shade =
        |&value: &f64| if value.is_finite() { (shading.scale.share(value) * last).round() as u8 } else { SHADES };
    let palette: Vec<Color> =
        (0..SHADES).map(|shade| shading.color(shading.scale.at(f64::from(shade) / last))).collect();
    json!({
        "name": image.name, "extent": image.extent, "columns": image.columns, "palette": palette,
        "range": [shading.scale.low, shading.scale.high],
        "shades": BASE64_STANDARD.encode(image.values.iter().map(shade).collect::<Vec<u8>>()),
    })
}

fn describe(panel: &Panel, most_dots: usize) -> Value {
    let [x, y] = panel.natural_scales();
    let series = panel.series.iter().map(|series| {
        let flat = |stretch: &Vec<Point>| {
            let points = match series.mark {
                Mark::Dots => stretch.iter().copied().step_by(series.points.len() / most_dots + 1).collect(),
                Mark::Line | Mark::Dashed => simplified(stretch, |&(a, b)| (x.share(a), y.share(b)), TOLERANCE),
                Mark::Marked | Mark::Blocks => stretch.clone(),
            };
            points.into_iter().flat_map(|(a, b)| [rounded(a, x.width()), rounded(b, y.width())]).collect()
        };
        let stretches: Vec<Vec<f64>> = panel.stretches(&series.points).iter().map(flat).collect();
        let mark = if series.is_region { "Region".into() } else { format!("{:?}", series.mark) };
        json!({"name": series.name, "mark": mark, "color": css(colors::of_series(series.color)), "stretches": stretches})
    });
    let [x, y] = [(x, &panel.axes[0]), (y, &panel.axes[1])].map(|(scale, axis)| {
        let is_fixed = axis.limits != [None; 2];
        json!({"label": axis.label, "log": axis.log, "range": [scale.low, scale.high], "fixed": is_fixed})
    });
    json!({
        "x": x, "y": y, "square": panel.same_scale, "low": panel.position == Position::Strip, "caption": panel.caption,
        "series": series.collect::<Vec<_>>(), "image": panel.image.as_ref().map(describe_image),
    })
}

impl Figure {
    /// The figure as a page on which panels with the same horizontal axis pan and zoom together.
    pub fn to_html(&self) -> String {
        let dotted = self.panels.iter().flat_map(|panel| &panel.series).filter(|series| series.mark == Mark::Dots);
        let most_dots = (MAX_DOTS / dotted.count().max(1)).max(1);
        let panels: Vec<Value> = self.panels.iter().map(|panel| describe(panel, most_dots)).collect();
        let data = json!({"title": self.title, "panels": panels});
        // With no `<` in the data, nothing in it can end its element; and the script writes it as text only.
        include_str!("page.html").replacen("DATA", &data.to_string().replace('<', "\\u003c"), 1)
    }
}
