//! What figures show, read from their SVG and their pixels.

use crate::support::Desk;

type Point = (f64, f64);

const BLUE: &str = "#0072B2";
const ORANGE: &str = "#D55E00";

struct Svg(String);

fn attribute<'a>(element: &'a str, name: &str) -> &'a str {
    element.split_once(&format!(" {name}=\"")).map_or("", |(_, rest)| rest.split('"').next().unwrap())
}

fn points(list: &str) -> Vec<Point> {
    let point = |pair: &str| pair.split_once(',').map(|(x, y)| (x.parse().unwrap(), y.parse().unwrap()));
    list.split([' ', 'M', 'Z']).filter_map(point).collect()
}

/// The least and the greatest x, and the same of y.
fn bounds(points: &[Point]) -> [f64; 4] {
    let least = |of: fn(&Point) -> f64| points.iter().map(of).fold(f64::INFINITY, f64::min);
    [least(|point| point.0), -least(|point| -point.0), least(|point| point.1), -least(|point| -point.1)]
}

impl Svg {
    fn of(desk: &Desk, command: &str) -> Self {
        desk.ok(&format!("{command} --plot a.svg"));
        Self(desk.read("a.svg"))
    }

    fn elements<'a>(&'a self, start: &'a str) -> impl Iterator<Item = &'a str> {
        self.0.lines().filter(move |line| line.starts_with(start))
    }

    fn has_text(&self, text: &str) -> bool {
        self.0.contains(&format!(">{text}</text>"))
    }

    fn lines(&self, color: &str) -> Vec<Vec<Point>> {
        let own = self.elements("<polyline").filter(|line| attribute(line, "stroke") == color);
        own.map(|line| points(attribute(line, "points"))).collect()
    }

    /// The bounds of each panel.
    fn frames(&self) -> Vec<[f64; 4]> {
        self.lines("#3C3C3C").iter().filter(|line| line.len() > 4).map(|line| bounds(line)).collect()
    }

    /// Those of a colour inside a panel.
    fn dots(&self, color: &str, [left, right, top, bottom]: [f64; 4]) -> Vec<Point> {
        let circles = self
            .elements("<g")
            .filter(|group| attribute(group, "fill") == color)
            .flat_map(|group| group.split("<circle").skip(1));
        let centers =
            circles.map(|circle| (attribute(circle, "cx").parse().unwrap(), attribute(circle, "cy").parse().unwrap()));
        centers.filter(|(x, y)| (left..=right).contains(x) && (top..=bottom).contains(y)).collect()
    }
}

/// Pixels, two to a unit of the SVG.
struct Png {
    width: usize,
    colors: Vec<[u8; 3]>,
}

impl Png {
    fn of(desk: &Desk, command: &str) -> Self {
        desk.ok(&format!("{command} --plot a.png"));
        let mut reader =
            png::Decoder::new(std::io::Cursor::new(std::fs::read(desk.path("a.png")).unwrap())).read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let width = reader.next_frame(&mut bytes).unwrap().width as usize;
        Self { width, colors: bytes.as_chunks().0.to_vec() }
    }

    fn place(&self, (x, y): Point) -> usize {
        (2.0 * y) as usize * self.width + (2.0 * x) as usize
    }

    fn at(&self, point: Point) -> [u8; 3] {
        self.colors[self.place(point)]
    }
}

/// Points along a line, closer than pixels.
fn along(line: &[Point]) -> impl Iterator<Item = Point> {
    line.windows(2).flat_map(|pair| {
        let (dx, dy) = (pair[1].0 - pair[0].0, pair[1].1 - pair[0].1);
        let count = (4.0 * dx.hypot(dy)).ceil();
        (0..count as usize).map(move |n| (pair[0].0 + dx * n as f64 / count, pair[0].1 + dy * n as f64 / count))
    })
}

const LORENZ: &str =
    "run -e \"x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8/3*z; x(0) = 1; y(0) = 1; z(0) = 1\" --no-verify";

#[test]
fn the_png_has_the_curves_of_the_svg_and_no_others() {
    let (desk, lorenz) = (Desk::new(), format!("{LORENZ} --until 30 --view phase --show x,z"));
    let square_wave = "run -e \"x' = 0; x(0) = 1; when t = 1 every 1: x = -x\" --until 9.5";
    for command in ["run vdpol --view phase", "run rober", "run kepler --view orbits", square_wave, &lorenz] {
        let (svg, png) = (Svg::of(&desk, command), Png::of(&desk, command));
        let is_blue = |[r, _, b]: [u8; 3]| i32::from(b) - i32::from(r) > 50;
        let (marks, frames) = (svg.dots(BLUE, [0.0, 900.0, 0.0, 2000.0]), svg.frames());
        let (curve, mut is_near): (Vec<Point>, _) =
            (svg.lines(BLUE).iter().flat_map(|line| along(line)).collect(), vec![false; png.colors.len()]);
        assert!(curve.len() > 4000, "{command}");
        for (&(x, y), reach) in curve.iter().map(|point| (point, 3)).chain(marks.iter().map(|mark| (mark, 10))) {
            let is_under_a_frame = frames.iter().any(|frame| (x - frame[0]).abs().min((x - frame[1]).abs()) < 1.0);
            assert!(is_under_a_frame || is_blue(png.at((x, y))), "{command}: the PNG has no curve at {x}, {y}");
            for (dx, dy) in
                (-reach..=reach).flat_map(|dx| (-reach..=reach).map(move |dy| (f64::from(dx), f64::from(dy))))
            {
                is_near[png.place((x + dx / 2.0, y + dy / 2.0))] = true;
            }
        }
        assert!(png.colors.iter().zip(is_near).all(|(&color, is_near)| is_near || !is_blue(color)), "{command}");
    }
}

#[test]
fn curves_have_no_corners() {
    let desk = Desk::new();
    for rows in ["", "--every 50 -o rows.csv"] {
        let line =
            Svg::of(&desk, &format!("{LORENZ} --until 100 --view phase --show x,z {rows}")).lines(BLUE).remove(0);
        // How far the curve would bulge beyond each chord.
        let bulge = |three: &[Point]| {
            let [a, b] = [0, 1].map(|n| (three[n + 1].0 - three[n].0, three[n + 1].1 - three[n].1));
            (a.0 * b.1 - a.1 * b.0).atan2(a.0 * b.0 + a.1 * b.1).abs() * a.0.hypot(a.1).min(b.0.hypot(b.1)) / 8.0
        };
        assert!(line.len() > 3000 && line.windows(3).map(bulge).fold(0.0, f64::max) < 1.0, "{rows}");
    }
}

#[test]
fn axes_are_logarithmic_where_the_data_call_for_it() {
    let (desk, decay) = (Desk::new(), "run -e \"x' = -x; x(0) = 1\" --until");
    let rober = Svg::of(&desk, "run rober");
    assert!(rober.has_text("10⁻⁴") && rober.has_text("10¹⁰"));
    let [left, right, top, bottom] = rober.frames()[0];
    let falling: Vec<Point> =
        along(&rober.lines(BLUE)[0]).filter(|point| (0.2..0.8).contains(&((point.1 - top) / (bottom - top)))).collect();
    assert!(bounds(&falling)[1] - bounds(&falling)[0] > 0.1 * (right - left));
    assert!(
        !Svg::of(&desk, "run rober --log none").has_text("10⁻⁴")
            && !Svg::of(&desk, &format!("{decay} 5")).0.contains("10⁻")
    );
    // On a logarithmic axis an exponential is a straight line.
    for command in ["run -e \"x' = x; x(0) = 1\" --until 40".into(), format!("{decay} 5 --log y")] {
        assert_eq!(Svg::of(&desk, &command).lines(BLUE)[0].len(), 2, "{command}");
    }
    assert!(desk.run("run -e \"x' = x; x(0) = -1\" --until 1 --log y --plot a.svg").err.contains("no positive value"));
}

#[test]
fn a_title_labels_and_limits_are_taken() {
    let desk = Desk::new();
    let command =
        "run -e \"x' = 1; x(0) = 0\" --until 1e6 --title \"a < b\" --xlabel across --ylabel up --xlim 2,4 --ylim -1,3";
    let svg = Svg::of(&desk, command);
    assert!(["a &lt; b", "across", "up", "2.0", "−1.0"].iter().all(|text| svg.has_text(text)), "{}", svg.0);
    // The line x = t enters at a quarter of the height from the top, and leaves at half the width.
    let ([left, right, top, bottom], line) = (svg.frames()[0], bounds(&svg.lines(BLUE)[0]));
    let wanted = [left, left.midpoint(right), top, top + (bottom - top) / 4.0];
    assert!(line.iter().zip(wanted).all(|(got, wanted)| (got - wanted).abs() < 0.02), "{line:?} {wanted:?}");
    desk.refuses("run rober --plot a.svg --xlim 3,1", "the lower first");
    desk.refuses("run rober --plot a.svg --log x --xlim 0,1", "positive");
}

#[test]
fn the_solar_system_is_seen_in_its_plane_with_marks_and_units() {
    let svg = Svg::of(&Desk::new(), "run solar-system --until 200yr");
    assert!(["x (au)", "z (au)", "t (yr)", "from the side", "the inner bodies"].iter().all(|text| svg.has_text(text)));
    // Neptune's orbit is round to 4e-5; from the equator it would be flattened by 8%.
    let [left, right, top, bottom] = bounds(&svg.lines("#999933")[0]);
    assert!(((right - left) / (bottom - top) - 1.0).abs() < 0.01);
    let [whole, inner, _, energy] = svg.frames()[..] else { panic!() };
    assert_eq!(svg.dots("#999933", whole).len(), 1);
    // Mercury's orbit is a quarter as wide as that of Mars.
    let mercury = bounds(&svg.dots(ORANGE, inner));
    assert!(mercury[1] - mercury[0] > 0.2 * (inner[1] - inner[0]));
    let mut times: Vec<f64> =
        svg.dots(BLUE, energy).iter().map(|dot| (dot.0 - energy[0]) / (energy[1] - energy[0])).collect();
    times.sort_by(f64::total_cmp);
    assert!(times[0] < 0.03 && times[times.len() - 1] > 0.97 && times.windows(2).all(|pair| pair[1] - pair[0] < 0.01));
}

#[test]
fn a_point_gets_its_orbit_and_every_column_is_drawn_or_counted() {
    let desk = Desk::new();
    let [left, right, top, bottom] = bounds(&Svg::of(&desk, "run kepler").lines(BLUE)[0]);
    assert!(((bottom - top) / (right - left) - 0.75f64.sqrt()).abs() < 1e-3);
    let pollu = Svg::of(&desk, "run pollu");
    assert!((1..=20).all(|n| pollu.has_text(&format!("y{n}"))));
    let many = desk.run("run brussode --set n=30 --until 1 --plot a.svg");
    assert!(many.err.contains("40 of 60 columns are drawn") && desk.read("a.svg").contains("40 of 60"), "{}", many.err);
}

#[test]
fn an_unbounded_region_is_filled_evenly_to_the_frame() {
    let (desk, command) = (Desk::new(), "stability --method radau5,euler");
    let (svg, png) = (Svg::of(&desk, command), Png::of(&desk, command));
    let [left, right, top, bottom] = svg.frames()[0];
    assert_eq!(bounds(&points(attribute(svg.elements("<path").next().unwrap(), "d"))), [left, right, top, bottom]);
    let shade = png.at((left + 3.0, top + 3.0));
    let column: Vec<[u8; 3]> = (6..940).map(|half| png.at((right - 3.0, top + f64::from(half) / 2.0))).collect();
    // All but the lines of the grid.
    assert!(shade != [255; 3] && column.iter().filter(|&&color| color != shade).count() < 40);
    let circle = svg.lines(ORANGE).remove(0);
    let [left, right, top, bottom] = bounds(&circle);
    let radius = |(x, y): Point| (x - left.midpoint(right)).hypot(y - top.midpoint(bottom));
    assert!(along(&circle).all(|point| (radius(point) - (right - left) / 2.0).abs() < 0.3));
}

#[test]
fn a_section_shows_the_state_at_each_event() {
    let desk = Desk::new();
    let model = "x'' = -x; y'' = -2*y; x(0) = 1; y(0) = 1; x'(0) = 0; y'(0) = 0; when x = 0 rising";
    let svg =
        Svg::of(&desk, &format!("run -e \"{model}\" --until 200*pi --view section --xlim -1.25,1.25 --ylim -2,2"));
    let frame @ [left, right, top, bottom] = svg.frames()[0];
    let dots = svg.dots(BLUE, frame);
    assert!(svg.has_text("y") && svg.has_text("y'") && dots.len() == 100, "{}", dots.len());
    for (x, y) in dots {
        let (position, speed) = (2.5 * ((x - left) / (right - left) - 0.5), 4.0 * ((y - top) / (bottom - top) - 0.5));
        assert!((position * position + speed * speed / 2.0 - 1.0).abs() < 1e-3);
    }
    desk.refuses("run kepler --view section --plot a.svg", "needs a model with an event");
}

#[test]
fn a_family_is_an_image() {
    let desk = Desk::new();
    // It is 1 above the diagonal, and 0 below.
    let front = "run -e \"for i in 1..50: u[i]' = 0; for i in 1..50: u[i](0) = 1; for i in 1..50: when t = i: u[i] = 0\" --until 50";
    let (svg, png) = (Svg::of(&desk, front), Png::of(&desk, front));
    let [left, right, top, bottom] = svg.frames()[1];
    let at = |across: f64, up: f64| png.at((left + across * (right - left), bottom - up * (bottom - top)));
    assert!(svg.has_text("index") && svg.elements("<image").count() == 2);
    assert_eq!(
        [at(0.3, 0.36), at(0.8, 0.86), at(0.36, 0.3), at(0.86, 0.8)],
        [[253, 231, 37], [253, 231, 37], [68, 1, 84], [68, 1, 84]]
    );
    let plate = "run -e \"for i in 1..9, j in 1..5: u[i,j]' = i*j; for i in 1..9, j in 1..5: u[i,j](0) = 0\" --until 1";
    assert!(
        Svg::of(&desk, plate).has_text("second index")
            && Svg::of(&desk, &format!("{plate} --show u[2,3],u[9,1]")).has_text("u[2,3]")
    );
    desk.ok(&format!("{front} --plot a.gif"));
    desk.refuses(&format!("{plate} --plot a.gif"), "cannot be animated");
    desk.refuses("run rober --view image --plot a.svg", "one or two indices");
}

#[test]
fn drawing_changes_no_result() {
    let desk = Desk::new();
    for command in ["run kepler", "run rober", "run oscillator --method dop853 --until 30"] {
        assert_eq!(desk.result(command), desk.result(&format!("{command} --plot a.svg")), "{command}");
    }
}
