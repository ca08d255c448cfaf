//! A figure as one page that needs no network.

use serde_json::{Value, json};

use crate::{Figure, Mark, Panel};

/// Points in a page, at most; each takes some 25 bytes.
const MAX_POINTS: usize = 60_000;

/// Enough digits to zoom in ten thousand times.
fn rounded(value: f64, range: f64) -> f64 {
    let digits = (value.abs() / range).log10().max(0.0) as usize + 6;
    format!("{value:.*e}", digits.min(16)).parse().unwrap_or(value)
}

fn describe(panel: &Panel, most_dots: usize) -> Value {
    let [x, y] = panel.scales(1.0);
    let series = panel.colored().map(|(series, [r, g, b])| {
        let stride = if series.mark == Mark::Dots { series.points.len() / most_dots + 1 } else { 1 };
        let flat = |stretch: &Vec<(f64, f64)>| stretch.iter().step_by(stride).flat_map(|&(a, b)| [rounded(a, x.width()), rounded(b, y.width())]).collect();
        let stretches: Vec<Vec<f64>> = panel.stretches(&series.points).iter().map(flat).collect();
        json!({"name": series.name, "mark": format!("{:?}", series.mark), "color": format!("rgb({r},{g},{b})"), "stretches": stretches})
    });
    let axis = |k: usize, low: f64, high: f64| json!({"label": panel.axes[k].label, "log": panel.axes[k].log, "range": [low, high]});
    json!({"x": axis(0, x.low, x.high), "y": axis(1, y.low, y.high), "square": panel.same_scale, "series": series.collect::<Vec<_>>()})
}

impl Figure {
    /// The figure as a page on which panels with the same horizontal axis pan and zoom together.
    pub fn to_html(&self) -> String {
        let most_dots = MAX_POINTS / 2 / self.panels.iter().map(|panel| panel.series.len()).sum::<usize>().max(1);
        let data = json!({"title": self.title, "panels": self.panels.iter().map(|panel| describe(panel, most_dots)).collect::<Vec<_>>()});
        // With no `<` in the data, nothing in it can end its element; and the script writes it as text only.
        include_str!("page.html").replacen("DATA", &data.to_string().replace('<', "\\u003c"), 1)
    }
}
