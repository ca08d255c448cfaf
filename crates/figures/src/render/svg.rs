//! Writes a drawing as SVG.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::drawing::{Anchor, DASHES, Drawing, Shape, Text};
use super::font::FAMILY;
use crate::Error;
use crate::colors::Color;
use crate::figure::Point;

fn hex([r, g, b]: Color) -> String {
    format!("#{r:02X}{g:02X}{b:02X}")
}

/// To a hundredth of a pixel.
fn short(length: f64) -> f64 {
    (length * 100.0).round() / 100.0
}

fn list(points: &[Point]) -> String {
    points.iter().map(|&(x, y)| format!("{},{}", short(x), short(y))).collect::<Vec<_>>().join(" ")
}

fn text(label: &Text) -> String {
    let (x, y) = (short(label.at.0), short(label.at.1));
    let anchor = match label.anchor {
        Anchor::Start => "start",
        Anchor::Middle => "middle",
        Anchor::End => "end",
    };
    let turn = if label.is_turned { format!(" transform=\"rotate(-90 {x} {y})\"") } else { String::new() };
    let content = label.text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    let (baseline, size) = (short(y + label.drop()), label.size);
    format!("<text x=\"{x}\" y=\"{baseline}\" font-size=\"{size}\" text-anchor=\"{anchor}\"{turn}>{content}</text>")
}

fn element(shape: &Shape) -> Result<String, Error> {
    Ok(match shape {
        Shape::Line { points, color, width, is_dashed } => {
            let dashes =
                if *is_dashed { format!(" stroke-dasharray=\"{} {}\"", DASHES[0], DASHES[1]) } else { String::new() };
            let (color, points) = (hex(*color), list(points));
            format!("<polyline fill=\"none\" stroke=\"{color}\" stroke-width=\"{width}\"{dashes} points=\"{points}\"/>")
        }
        Shape::Fill { polygons, color, opacity } => {
            let path: String = polygons
                .iter()
                .filter(|corners| corners.len() > 2)
                .map(|corners| format!("M{}Z", list(corners)))
                .collect();
            format!("<path fill=\"{}\" fill-opacity=\"{opacity}\" fill-rule=\"evenodd\" d=\"{path}\"/>", hex(*color))
        }
        Shape::Dots { centers, color, radius } => {
            let circle = |&(x, y): &Point| format!("<circle cx=\"{}\" cy=\"{}\" r=\"{radius}\"/>", short(x), short(y));
            format!("<g fill=\"{}\">{}</g>", hex(*color), centers.iter().map(circle).collect::<String>())
        }
        Shape::Text(label) => text(label),
        Shape::Bitmap(bitmap, frame) => {
            let [x, y, width, height] = [frame.left, frame.top, frame.width(), frame.height()].map(short);
            format!(
                "<image x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" preserveAspectRatio=\"none\" \
                 href=\"data:image/png;base64,{}\"/>",
                BASE64_STANDARD.encode(bitmap.to_png()?)
            )
        }
    })
}

pub(super) fn write(Drawing { size: [width, height], shapes }: &Drawing) -> Result<String, Error> {
    let elements = shapes.iter().map(element).collect::<Result<Vec<_>, _>>()?.join("\n");
    Ok(format!(
        "<svg width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" xmlns=\"http://www.w3.org/2000/svg\" \
         font-family=\"{FAMILY}\" stroke-linejoin=\"round\">\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"#FFFFFF\"/>\n{elements}\n</svg>\n"
    ))
}
