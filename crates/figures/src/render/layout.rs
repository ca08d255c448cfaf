//! Lays a figure out as a drawing.

use std::collections::BTreeSet;

use super::drawing::{Anchor, Bitmap, Drawing, Shape, Text};
use super::font::Font;
use crate::colors::{self, Color};
use crate::figure::{Image, Point, Position, Series};
use crate::geometry::{Frame, simplified};
use crate::scale::Scale;
use crate::{Error, Figure, Mark, Panel};

const WIDTH: f64 = 900.0;
/// The heights of the title, of a caption, and of what stands under a panel.
const TITLE: f64 = 40.0;
const CAPTION: f64 = 18.0;
const BELOW: f64 = 54.0;
/// The size of text, and the distance between its lines.
const TEXT: f64 = 14.0;
const LINE: f64 = 19.0;
/// The room for a legend's or a colour bar's key, and the most for a name beside it.
const KEY: f64 = 48.0;
const LONGEST_NAME: f64 = 220.0;
const TICK: f64 = 4.0;
/// A path is drawn finer if it crosses its frame so many times, or its turns would run together.
const CURVE_WIDTHS: [f64; 2] = [1.5, 0.8];
const MANY_CROSSINGS: f64 = 20.0;
/// A curve may be off by so much of a pixel.
const TOLERANCE: f64 = 0.04;
/// Dots in a panel, at most; each takes some 40 bytes of SVG. Up to the next number they are drawn larger.
const MAX_DOTS: usize = 30_000;
const FEW_DOTS: usize = 200;
/// An image has so many pixels to a unit.
const FINENESS: f64 = 2.0;

const GRID: Color = [230; 3];
const INK: Color = [60; 3];

fn rows(figure: &Figure) -> impl Iterator<Item = &[Panel]> {
    figure.panels.chunk_by(|_, next| next.position == Position::Beside)
}

fn caption_height(row: &[Panel]) -> f64 {
    if row.iter().all(|panel| panel.caption.is_empty()) { 0.0 } else { CAPTION }
}

/// That of the frames of a row.
fn frame_height(figure: &Figure, row: &[Panel]) -> f64 {
    match (&row[0], rows(figure).count()) {
        (panel, _) if panel.position == Position::Strip => 170.0,
        _ if row.len() > 1 => 320.0,
        (panel, _) if panel.same_scale => 480.0,
        (_, 1) => 400.0,
        (panel, _) if panel.image.is_some() => 300.0,
        _ => 190.0,
    }
}

pub(super) fn size(figure: &Figure) -> [u32; 2] {
    let panels: f64 = rows(figure).map(|row| caption_height(row) + frame_height(figure, row) + BELOW).sum();
    [WIDTH as u32, (TITLE + panels) as u32]
}

/// The label of a tick, as print has it: `-2e-5` is −2×10⁻⁵.
fn typeset(label: &str) -> String {
    let Some((mantissa, exponent)) = label.split_once('e') else { return label.replace('-', "−") };
    let raised = |c: char| c.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻');
    let factor = match mantissa {
        "1" => String::new(),
        "-1" => "−".into(),
        _ => typeset(mantissa) + "×",
    };
    format!("{factor}10{}", exponent.chars().map(raised).collect::<String>())
}

fn upright_ticks(scale: &Scale, height: f64) -> Vec<(f64, String)> {
    scale.ticks((height / 38.0) as usize).into_iter().map(|(value, label)| (value, typeset(&label))).collect()
}

struct Page {
    font: Font,
    shapes: Vec<Shape>,
}

/// A panel's place on the page, with what its axes show.
struct Plot {
    frame: Frame,
    x: Scale,
    y: Scale,
}

impl Plot {
    /// One with the same scale on both axes is no wider than it needs to be, and stands in the middle of its `room`.
    fn new(panel: &Panel, mut room: Frame) -> Self {
        if panel.same_scale && panel.position != Position::Strip {
            let [x, y] = panel.natural_scales();
            let is_limited = panel.axes.iter().flat_map(|axis| axis.limits).all(|limit| limit.is_some());
            let width = room.height() * (x.width() / y.width()).max(if is_limited { 0.2 } else { 1.0 });
            let spare = (room.width() - width).max(0.0) / 2.0;
            (room.left, room.right) = (room.left + spare, room.right - spare);
            room.bottom -= if is_limited {
                (room.height() * (1.0 - room.width() / width)).clamp(0.0, 0.8 * room.height())
            } else {
                0.0
            };
        }
        let [x, y] = panel.scales(room.width() / room.height());
        Self { frame: room, x, y }
    }

    fn place(&self, (x, y): Point) -> Point {
        // Far beyond the frame, only the side matters.
        let [across, up] = [self.x.share(x), self.y.share(y)].map(|share| share.clamp(-1e9, 1e9));
        (self.frame.left + across * self.frame.width(), self.frame.bottom - up * self.frame.height())
    }
}

impl Page {
    fn text(&mut self, text: String, at: Point, anchor: Anchor) {
        self.shapes.push(Shape::Text(Text { text, at, anchor, size: TEXT, is_turned: false }));
    }

    fn turned_text(&mut self, text: &str, x: f64, frame: &Frame) {
        let (text, at) =
            (self.font.fitted(text, TEXT, frame.height() + BELOW - 10.0), (x, frame.top.midpoint(frame.bottom)));
        self.shapes.push(Shape::Text(Text { text, at, anchor: Anchor::Middle, size: TEXT, is_turned: true }));
    }

    fn rule(&mut self, points: &[Point], color: Color) {
        self.shapes.push(Shape::Line { points: points.to_vec(), color, width: 1.0, is_dashed: false });
    }

    fn outline(&mut self, frame: &Frame) {
        let corners = frame.corners();
        self.rule(&[&corners[..], &corners[..2]].concat(), INK);
    }

    fn widest<'a>(&self, texts: impl IntoIterator<Item = &'a String>) -> f64 {
        texts.into_iter().map(|text| self.font.width(text, TEXT)).fold(0.0, f64::max)
    }

    fn axes(&mut self, panel: &Panel, plot: &Plot, label_room: f64) {
        let (Plot { frame, x, y }, middle) = (plot, plot.frame.left.midpoint(plot.frame.right));
        let Frame { left, top, right, bottom } = *frame;
        let longest = self.widest(&x.ticks(8).iter().map(|tick| typeset(&tick.1)).collect::<Vec<_>>());
        for (value, label) in x.ticks(((frame.width() / (longest + 2.0 * TEXT)) as usize).clamp(2, 8)) {
            let at = plot.place((value, y.low)).0;
            self.rule(&[(at, top), (at, bottom)], GRID);
            self.rule(&[(at, bottom), (at, bottom + TICK)], INK);
            self.text(typeset(&label), (at, bottom + 15.0), Anchor::Middle);
        }
        for (value, label) in upright_ticks(y, frame.height()) {
            let at = plot.place((x.low, value)).1;
            self.rule(&[(left, at), (right, at)], GRID);
            self.rule(&[(left - TICK, at), (left, at)], INK);
            self.text(label, (left - 7.0, at), Anchor::End);
        }
        for at in x.minor_ticks().into_iter().map(|value| plot.place((value, y.low)).0) {
            self.rule(&[(at, bottom), (at, bottom + TICK / 2.0)], INK);
        }
        for at in y.minor_ticks().into_iter().map(|value| plot.place((x.low, value)).1) {
            self.rule(&[(left - TICK / 2.0, at), (left, at)], INK);
        }
        self.text(self.font.fitted(&panel.axes[0].label, TEXT, frame.width()), (middle, bottom + 35.0), Anchor::Middle);
        self.turned_text(&panel.axes[1].label, left - label_room + TEXT, frame);
        if !panel.caption.is_empty() {
            self.text(
                self.font.fitted(&panel.caption, TEXT, frame.width() + 2.0 * label_room),
                (middle, top - 11.0),
                Anchor::Middle,
            );
        }
    }

    /// `stretches` are on the page, and only what lies in the `frame` is drawn.
    fn series(&mut self, series: &Series, stretches: &[Vec<Point>], frame: &Frame, most_dots: usize) {
        let (mark, color) = (series.mark, colors::of_series(series.color));
        if mark == Mark::Blocks {
            let blocks = stretches.iter().flat_map(|stretch| stretch.as_chunks().0);
            let polygons =
                blocks.map(|&[a, b]: &[Point; 2]| frame.clip_polygon(&[a, (b.0, a.1), b, (a.0, b.1)])).collect();
            return self.shapes.push(Shape::Fill { polygons, color, opacity: 0.45 });
        } else if series.is_region {
            let polygons = stretches.iter().map(|edge| frame.clip_polygon(edge)).collect();
            self.shapes.push(Shape::Fill { polygons, color, opacity: 0.22 });
        }
        for line in stretches.iter().filter(|_| mark != Mark::Dots).flat_map(|stretch| frame.clip_line(stretch)) {
            let across: f64 = line.windows(2).map(|pair| (pair[1].0 - pair[0].0).abs()).sum();
            let width = CURVE_WIDTHS[usize::from(across > MANY_CROSSINGS * frame.width())];
            let (points, is_dashed) = (simplified(&line, |&point| point, TOLERANCE), mark == Mark::Dashed);
            self.shapes.extend((points.len() > 1).then_some(Shape::Line { points, color, width, is_dashed }));
        }
        let is_dotted = |stretch: &&Vec<Point>| matches!(mark, Mark::Dots | Mark::Marked) || stretch.len() == 1;
        let (mut centers, mut taken): (Vec<Point>, _) =
            (stretches.iter().filter(is_dotted).flatten().copied().collect(), BTreeSet::new());
        centers.retain(|&(x, y)| frame.contains((x, y)) && taken.insert([x, y].map(|length| (2.0 * length) as i32)));
        let radius = if mark != Mark::Dots {
            4.0
        } else if centers.len() <= FEW_DOTS {
            2.0
        } else {
            1.0
        };
        let centers: Vec<Point> = centers.iter().copied().step_by(centers.len() / most_dots + 1).collect();
        self.shapes.extend((!centers.is_empty()).then_some(Shape::Dots { centers, color, radius }));
    }

    fn legend(&mut self, panel: &Panel, frame: &Frame) {
        let page = Frame { left: 0.0, top: 0.0, right: WIDTH, bottom: f64::INFINITY };
        let lines = (0..).map(|line| frame.top + 9.0 + LINE * f64::from(line));
        for (series, y) in panel.legend().into_iter().zip(lines.take_while(|&y| y < frame.bottom + BELOW - LINE)) {
            let (left, right) = (frame.right + 12.0, frame.right + KEY - 8.0);
            let key = match series.mark {
                _ if series.is_region => {
                    vec![(left, y - 5.0), (right, y - 5.0), (right, y + 5.0), (left, y + 5.0), (left, y - 5.0)]
                }
                Mark::Blocks => vec![(left, y - 5.0), (right, y + 5.0)],
                Mark::Dots => vec![(left, y), (left.midpoint(right), y), (right, y)],
                _ => vec![(left, y), (right, y)],
            };
            self.series(series, &[key], &page, MAX_DOTS);
            self.text(self.font.fitted(&series.name, TEXT, LONGEST_NAME), (frame.right + KEY, y), Anchor::Start);
        }
    }

    fn image(&mut self, image: &Image, Plot { frame, x, y }: &Plot) {
        let (shading, [width, height]) =
            (image.shading(), [frame.width(), frame.height()].map(|length| (FINENESS * length) as usize));
        let color = |n: usize| {
            let point = (
                x.at(((n % width) as f64 + 0.5) / width as f64),
                y.at(1.0 - ((n / width) as f64 + 0.5) / height as f64),
            );
            image.value_at(point).map_or([255; 3], |value| shading.color(value))
        };
        self.shapes.push(Shape::Bitmap(Bitmap { width, colors: (0..width * height).map(color).collect() }, *frame));
        let bar = Frame { left: frame.right + 14.0, right: frame.right + 30.0, ..*frame };
        let colors = (0..height).map(|row| shading.color(shading.scale.at(1.0 - row as f64 / height as f64))).collect();
        self.shapes.push(Shape::Bitmap(Bitmap { width: 1, colors }, bar));
        self.outline(&bar);
        let ticks = upright_ticks(&shading.scale, bar.height());
        self.turned_text(&image.name, bar.right + self.widest(ticks.iter().map(|tick| &tick.1)) + LINE, &bar);
        for (value, label) in ticks {
            let at = bar.bottom - shading.scale.share(value) * bar.height();
            self.rule(&[(bar.right, at), (bar.right + TICK, at)], INK);
            self.text(label, (bar.right + 7.0, at), Anchor::Start);
        }
    }

    fn panel(&mut self, panel: &Panel, plot: &Plot, label_room: f64) {
        self.axes(panel, plot, label_room);
        panel.image.iter().for_each(|image| self.image(image, plot));
        let dotted = panel.series.iter().filter(|series| series.mark == Mark::Dots).count();
        for series in &panel.series {
            let mut stretches = panel.stretches(&series.points);
            stretches.iter_mut().flatten().for_each(|point| *point = plot.place(*point));
            self.series(series, &stretches, &plot.frame, (MAX_DOTS / dotted.max(1)).max(1));
        }
        self.outline(&plot.frame);
    }

    /// What a panel needs to the left and to the right of a frame of this height.
    fn margins(&self, panel: &Panel, height: f64) -> [f64; 2] {
        let ticks = |scale: &Scale| self.widest(upright_ticks(scale, height).iter().map(|tick| &tick.1));
        let names = self.widest(panel.legend().into_iter().map(|series| &series.name)).min(LONGEST_NAME);
        let key = panel.image.as_ref().map_or(names, |image| ticks(&image.shading().scale) + TEXT);
        [40.0 + ticks(&panel.scales(1.0)[1]).max(2.0 * TEXT), if key > 0.0 { KEY + key + 8.0 } else { 30.0 }]
    }
}

pub(super) fn lay_out(figure: &Figure) -> Result<Drawing, Error> {
    let mut page = Page { font: Font::new()?, shapes: Vec::new() };
    let (text, at) = (page.font.fitted(&figure.title, 1.2 * TEXT, WIDTH - 20.0), (WIDTH / 2.0, 20.0));
    page.shapes.push(Shape::Text(Text { text, at, anchor: Anchor::Middle, size: 1.2 * TEXT, is_turned: false }));
    // All panels share their margins, so that equal axes line up.
    let needs = rows(figure).flat_map(|row| row.iter().map(|panel| page.margins(panel, frame_height(figure, row))));
    let [left, right] = needs.fold([0.0f64; 2], |most, need| [most[0].max(need[0]), most[1].max(need[1])]);
    let mut top = TITLE;
    for row in rows(figure) {
        top += caption_height(row);
        let (bottom, share) = (top + frame_height(figure, row), (WIDTH - right) / row.len() as f64);
        for (panel, column) in row.iter().zip(0..) {
            let start = share * f64::from(column);
            let plot = Plot::new(panel, Frame { left: start + left, top, right: start + share, bottom });
            page.panel(panel, &plot, left);
            if column as usize == row.len() - 1 {
                page.legend(&row[0], &plot.frame);
            }
        }
        top = bottom + BELOW;
    }
    Ok(Drawing { size: size(figure), shapes: page.shapes })
}
