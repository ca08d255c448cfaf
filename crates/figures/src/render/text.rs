//! A figure in plain characters.

use std::fmt::Write;

use crate::figure::Point;
use crate::geometry::Frame;
use crate::{Figure, Mark, Panel};

const ROWS: usize = 20;
const SYMBOLS: [char; 10] = ['*', '+', 'o', 'x', '#', '@', '%', '=', '&', '~'];
/// For an image, from its least value to its greatest.
const SHADES: [char; 10] = [' ', '.', ':', '-', '=', '+', '*', '#', '%', '@'];

impl Figure {
    /// The figure for a terminal with so many columns.
    pub fn to_text(&self, columns: usize) -> String {
        self.panels
            .iter()
            .fold(format!("{}\n", self.title), |text, panel| text + &draw(panel, columns.clamp(40, 400) - 14))
    }
}

fn draw(panel: &Panel, width: usize) -> String {
    // A character is about twice as high as wide.
    let [x, y] = panel.scales(width as f64 / (2 * ROWS) as f64);
    let cell = |(a, b): Point| (x.share(a) * (width - 1) as f64, (1.0 - y.share(b)) * (ROWS - 1) as f64);
    let mut grid = vec![vec![' '; width]; ROWS];
    let mut legend = Vec::new();
    if let Some(image) = &panel.image {
        let shading = image.shading();
        for (row, cells) in grid.iter_mut().enumerate() {
            for (column, cell) in cells.iter_mut().enumerate() {
                let point = (x.at((column as f64 + 0.5) / width as f64), y.at(1.0 - (row as f64 + 0.5) / ROWS as f64));
                *cell = image
                    .value_at(point)
                    .map_or(' ', |value| SHADES[(shading.scale.share(value) * 9.0).round() as usize % 10]);
            }
        }
        let [low, high] = shading.scale.end_labels();
        legend.push(format!("{} from blank at {low} to @ at {high}", image.name));
    }
    let frame = Frame { left: 0.0, top: 0.0, right: (width - 1) as f64, bottom: (ROWS - 1) as f64 };
    // Beside others, a series with no name is only a marker; but a lone orbit has none either.
    let is_lone = panel.image.is_none() && panel.series.iter().all(|series| series.name.is_empty());
    let drawn: Vec<_> =
        panel.series.iter().filter(|series| is_lone || !series.name.is_empty()).zip(SYMBOLS.iter().cycle()).collect();
    for &(series, &symbol) in drawn.iter().rev() {
        let mut put = |column: f64, row: f64| {
            grid[(row.round() as usize).min(ROWS - 1)][(column.round() as usize).min(width - 1)] = symbol
        };
        let visible = |stretch: Vec<Point>| {
            let mut cells: Vec<Point> = stretch.into_iter().map(cell).collect();
            if matches!(series.mark, Mark::Dots | Mark::Blocks) {
                cells.retain(|&cell| frame.contains(cell));
                return vec![cells];
            }
            frame.clip_line(&cells)
        };
        for cells in panel.stretches(&series.points).into_iter().flat_map(visible) {
            cells.iter().for_each(|&(column, row)| put(column, row));
            for pair in cells
                .windows(2)
                .step_by(if series.mark == Mark::Blocks { 2 } else { 1 })
                .filter(|_| series.mark != Mark::Dots)
            {
                let (across, down) = (pair[1].0 - pair[0].0, pair[1].1 - pair[0].1);
                let count = across.abs().max(down.abs()).ceil();
                (1..count as usize)
                    .map(|n| n as f64 / count)
                    .for_each(|share| put(pair[0].0 + share * across, pair[0].1 + share * down));
            }
        }
    }
    let mut text = format!("\n{}\n", format!("{}    {}", panel.axes[1].label, panel.caption).trim_end());
    let labels = y.ticks(5);
    for (row, cells) in grid.iter().enumerate() {
        let label =
            labels.iter().find(|tick| cell((x.low, tick.0)).1.round() as usize == row).map_or("", |tick| &tick.1);
        let _ = writeln!(text, "{label:>11} |{}", cells.iter().collect::<String>().trim_end());
    }
    let mut below = String::new();
    for (value, label) in x.ticks(width / 14) {
        let start = (13 + cell((value, y.low)).0.round() as usize).saturating_sub(label.len() / 2);
        if start > below.len() {
            below = format!("{below:start$}{label}");
        }
    }
    legend.extend(drawn.iter().filter(|_| !is_lone).map(|(series, symbol)| format!("{symbol} {}", series.name)));
    let legend = if legend.is_empty() { String::new() } else { format!("    ({})", legend.join(", ")) };
    let _ = writeln!(text, "{:12}+{}\n{below}\n{:13}{}{legend}", "", "-".repeat(width), "", panel.axes[0].label);
    text
}
