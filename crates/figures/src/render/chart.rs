//! Lays a figure out on any of plotters' backends.

use std::collections::BTreeSet;
use std::sync::Once;

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::figure::Series;
use crate::{Error, Figure, Mark, Panel};

const WIDTH: u32 = 900;
const TITLE: i32 = 34;
const FONT: &str = "DejaVu Sans, Verdana, sans-serif";
/// The size of text, and a generous width of one character.
const TEXT: f64 = 14.0;
const CHARACTER: f64 = 7.6;
/// Dots in a panel, at most; each takes some 70 bytes of SVG.
const MAX_DOTS: usize = 15_000;

type Pixel = (i32, i32);

fn panel_height(figure: &Figure, panel: &Panel) -> i32 {
    if panel.same_scale {
        560
    } else if figure.panels.len() == 1 {
        440
    } else {
        250
    }
}

pub(super) fn size(figure: &Figure) -> (u32, u32) {
    (WIDTH, (TITLE + figure.panels.iter().map(|panel| panel_height(figure, panel)).sum::<i32>()) as u32)
}

fn shortened(text: &str, most: usize) -> String {
    if text.chars().count() <= most { text.into() } else { text.chars().take(most - 1).chain(['…']).collect() }
}

/// Takes coordinates in the units of the SVG, and draws `zoom` times as large.
struct Canvas<'a, B: DrawingBackend> {
    area: &'a DrawingArea<B, Shift>,
    zoom: u32,
}

type Drawn<B> = Result<(), DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;

impl<B: DrawingBackend> Canvas<'_, B> {
    fn pixel(&self, (x, y): (f64, f64)) -> Pixel {
        ((x * f64::from(self.zoom)).round() as i32, (y * f64::from(self.zoom)).round() as i32)
    }

    fn text(&self, text: &str, at: (f64, f64), anchor: HPos, size: f64, turn: FontTransform) -> Drawn<B> {
        let font = (FONT, size * f64::from(self.zoom)).into_font().transform(turn);
        self.area.draw_text(text, &font.color(&BLACK).pos(Pos::new(anchor, VPos::Center)), self.pixel(at))
    }

    fn line(&self, points: &[(f64, f64)], color: RGBColor) -> Drawn<B> {
        self.area.draw(&PathElement::new(
            points.iter().map(|&point| self.pixel(point)).collect::<Vec<_>>(),
            color.stroke_width(1),
        ))
    }

    fn marks(&self, mark: Mark, points: &[(f64, f64)], color: RGBColor, most_dots: usize) -> Drawn<B> {
        let mut pixels: Vec<Pixel> = points.iter().map(|&point| self.pixel(point)).collect();
        let zoom = self.zoom;
        if mark == Mark::Blocks {
            return pixels.chunks_exact(2).try_for_each(|pair| {
                // Blocks that touch must not overlap, or their edges would show.
                let inset = i32::from(self.area.dim_in_pixel().0 != WIDTH);
                self.area.draw(&Rectangle::new(
                    [(pair[0].0, pair[1].1), (pair[1].0 - inset, pair[0].1 - inset)],
                    color.mix(0.45).filled(),
                ))
            });
        }
        pixels.dedup();
        if matches!(mark, Mark::Dots | Mark::Marked) || pixels.len() == 1 {
            let (distinct, radius) =
                (pixels.iter().collect::<BTreeSet<_>>(), if mark == Mark::Dots { zoom } else { 4 * zoom });
            distinct
                .iter()
                .step_by(distinct.len() / most_dots + 1)
                .try_for_each(|&&at| self.area.draw(&Circle::new(at, radius, color.filled())))?;
        }
        // Thick lines are polygons whose corners overshoot; thin ones side by side keep within the data.
        let offsets = if zoom == 1 { &[(0, 0)][..] } else { &[(0, 0), (1, 0), (0, 1), (1, 1)] };
        offsets.iter().filter(|_| mark != Mark::Dots).try_for_each(|(dx, dy)| {
            let path: Vec<Pixel> = pixels.iter().map(|(x, y)| (x + dx, y + dy)).collect();
            match mark {
                Mark::Dashed => {
                    self.area.draw(&DashedPathElement::new(path, 6 * zoom, 4 * zoom, color.stroke_width(1)))
                }
                _ => self.area.draw(&PathElement::new(path, color.stroke_width(1))),
            }
        })
    }

    fn panel(&self, panel: &Panel, [left, top, right, bottom]: [f64; 4]) -> Drawn<B> {
        let [x, y] = panel.scales((right - left) / (bottom - top));
        let place = |(a, b): (f64, f64)| (left + x.share(a) * (right - left), bottom - y.share(b) * (bottom - top));
        let (grid, flat) = (RGBColor(225, 225, 225), FontTransform::None);
        let longest = x.ticks(8).iter().map(|tick| tick.1.len()).max().unwrap_or(1);
        for (value, label) in x.ticks((((right - left) / (CHARACTER * (longest + 3) as f64)) as usize).clamp(2, 8)) {
            let at = place((value, y.low)).0;
            self.line(&[(at, top), (at, bottom + 4.0)], grid)?;
            self.text(&label, (at, bottom + 14.0), HPos::Center, TEXT, flat.clone())?;
        }
        for (value, label) in y.ticks(((bottom - top) / 42.0) as usize) {
            let at = place((x.low, value)).1;
            self.line(&[(left - 4.0, at), (right, at)], grid)?;
            self.text(&label, (left - 7.0, at), HPos::Right, TEXT, flat.clone())?;
        }
        self.text(
            &shortened(&panel.axes[0].label, 70),
            (f64::midpoint(left, right), bottom + 35.0),
            HPos::Center,
            TEXT,
            flat.clone(),
        )?;
        self.text(
            &shortened(&panel.axes[1].label, 28),
            (14.0, f64::midpoint(top, bottom)),
            HPos::Center,
            TEXT,
            FontTransform::Rotate270,
        )?;

        let mut row = top + 10.0;
        for (Series { name, mark, points }, [r, g, b]) in panel.colored() {
            let (color, most_dots) = (RGBColor(r, g, b), MAX_DOTS / panel.series.len());
            for stretch in panel.stretches(points) {
                self.marks(*mark, &stretch.into_iter().map(place).collect::<Vec<_>>(), color, most_dots)?;
            }
            if !name.is_empty() && row < bottom + 30.0 {
                let rise = if *mark == Mark::Blocks { 5.0 } else { 0.0 };
                let key = if *mark == Mark::Dots { Mark::Line } else { *mark };
                self.marks(key, &[(right + 14.0, row + rise), (right + 40.0, row - rise)], color, most_dots)?;
                self.text(&shortened(name, 30), (right + 48.0, row), HPos::Left, TEXT, flat.clone())?;
                row += 20.0;
            }
        }
        self.line(&[(left, top), (right, top), (right, bottom), (left, bottom), (left, top)], RGBColor(90, 90, 90))
    }

    fn figure(&self, figure: &Figure) -> Drawn<B> {
        self.area.fill(&WHITE)?;
        self.text(
            &shortened(&figure.title, 90),
            (f64::from(WIDTH) / 2.0, 20.0),
            HPos::Center,
            1.25 * TEXT,
            FontTransform::None,
        )?;
        // All panels share their margins, so that equal axes line up.
        let labels = figure.panels.iter().flat_map(|panel| panel.scales(1.2)[1].ticks(12)).map(|tick| tick.1.len());
        let names =
            figure.panels.iter().flat_map(|panel| &panel.series).map(|series| series.name.chars().count().min(30));
        let left = 36.0 + CHARACTER * labels.max().unwrap_or(0).max(5) as f64;
        let right = f64::from(WIDTH) - 58.0 - CHARACTER * names.max().unwrap_or(0) as f64;
        let mut top = TITLE;
        for panel in &figure.panels {
            let bottom = top + panel_height(figure, panel);
            self.panel(panel, [left, f64::from(top + 8), right, f64::from(bottom - 50)])?;
            top = bottom;
        }
        self.area.present()
    }
}

pub(super) fn draw<B: DrawingBackend>(figure: &Figure, area: &DrawingArea<B, Shift>, zoom: u32) -> Result<(), Error> {
    static REGISTER: Once = Once::new();
    // If the built-in font were unreadable, drawing the first text would say so.
    REGISTER
        .call_once(|| plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular()).unwrap_or(()));
    Canvas { area, zoom }.figure(figure).map_err(Error::drawing)
}
