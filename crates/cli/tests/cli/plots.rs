use crate::support::Desk;

const HOSTILE: &str = "name,gm,a,e\n</script><b>&Sun,1,,\nPlanet,0,1,0.5";

#[test]
fn every_format_is_written_and_names_stay_text() {
    let desk = Desk::new();
    desk.write("b.csv", HOSTILE);
    for (file, start) in
        [("a.svg", &b"<svg"[..]), ("a.png", b"\x89PNG"), ("a.gif", b"GIF89a"), ("a.html", b"<!doctype html>")]
    {
        desk.ok(&format!("run b.csv --until 7 --plot {file}"));
        assert!(std::fs::read(desk.path(file)).unwrap().starts_with(start), "{file}");
    }
    assert!(desk.read("a.svg").contains("&lt;/script&gt;&lt;b&gt;&amp;Sun") && !desk.read("a.html").contains("<b>"));
    desk.ok("run b.csv --until 7 --every 0.05 --output rows.csv");
    assert!(desk.ok("plot rows.csv").contains("+ Planet"));
    desk.refuses("plot rows.csv --view series --show Planet.w", "no column `Planet.w`");
}

#[test]
fn a_long_run_gives_a_small_file() {
    let desk = Desk::new();
    for (options, file) in [("oscillator", "a.svg"), ("oscillator --view phase", "b.svg"), ("kepler", "c.html")] {
        desk.ok(&format!("run {options} --method verlet --steps 2e6 --until 2e4 --plot {file}"));
        assert!((10_000..2_000_000).contains(&desk.read(file).len()), "{file}");
    }
}

/// Opens `page.html` with a script added, and gives what that has written after `SEEN`.
fn in_browser(desk: &Desk, script: &str) -> Vec<String> {
    desk.write("page.html", desk.read("page.html") + script);
    let mut browser = std::process::Command::new(std::env::var("CHROMIUM").unwrap_or("chromium".into()));
    browser.args("--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync --dump-dom".split(' '));
    browser
        .arg("--host-resolver-rules=MAP * ~NOTFOUND")
        .arg(format!("--user-data-dir={}", desk.path("profile").display()));
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::uid(&std::fs::metadata(desk.path("page.html")).unwrap()) == 0 {
        // Chromium does not start as root with its sandbox.
        browser.arg("--no-sandbox");
    }
    let page = String::from_utf8(browser.arg(desk.path("page.html")).output().unwrap().stdout).unwrap();
    page.rsplit("SEEN").next().unwrap().split('|').map(String::from).collect()
}

#[test]
#[ignore = "needs Chromium; .ci/run runs it"]
fn the_panels_of_the_page_zoom_and_pan_together() {
    const GESTURES: &str = "<script>
        const canvases = [...document.querySelectorAll('canvas')];
        const ranges = () => canvases.map((canvas) => canvas.dataset.range).join(',');
        const seen = [ranges()];
        for (const event of [new WheelEvent('wheel', {deltaY: -1, clientX: 400}), new PointerEvent('pointermove', {buttons: 1, movementX: 50}), new MouseEvent('dblclick')]) {
            canvases[0].dispatchEvent(event);
            seen.push(ranges());
        }
        const inked = canvases[0].getContext('2d').getImageData(0, 0, 700, 250).data.some((value, k, all) => k % 4 == 2 && value == 178 && all[k - 1] == 114);
        document.body.append(['SEEN' + inked, ...seen, document.querySelectorAll('b').length, ''].join('|'));
        </script>";
    let desk = Desk::new();
    desk.write("b.csv", HOSTILE);
    desk.ok("run b.csv --until 20 --view series --show Planet.x,Planet.y,</script><b>&Sun.x --plot page.html");
    let report = in_browser(&desk, GESTURES);
    assert_eq!((&*report[0], &*report[5]), ("true", "0"), "{report:?}");
    let range = |seen: &str| {
        let all: Vec<&str> = seen.split(',').collect();
        assert_eq!(all, [all[0]; 3]);
        all[0].split_once(' ').map(|(low, high)| (low.parse::<f64>().unwrap(), high.parse::<f64>().unwrap())).unwrap()
    };
    let [start, zoomed, panned, reset] = [1, 2, 3, 4].map(|k| range(&report[k]));
    assert!(
        ((zoomed.1 - zoomed.0) / (start.1 - start.0) - 0.8).abs() < 1e-9
            && panned.0 < zoomed.0
            && panned.1 < zoomed.1
            && reset == start
    );
}

#[test]
#[ignore = "needs Chromium; .ci/run runs it"]
fn zooming_keeps_what_is_under_the_pointer() {
    // For each of two zooms: the colour under the pointer, which is at 3/4 of the width and 1/4 of the height, and the ranges.
    const GESTURES: &str = "<script>
        const { canvas, box } = figure.panels[0];
        const [x, y] = [Math.round(box[0] + 0.75 * box[2]), Math.round(box[1] + 0.25 * box[3])];
        const seen = [];
        for (const turns of [0, 10]) {
            const { left, top } = canvas.getBoundingClientRect();
            for (let n = 0; n < turns; n++) canvas.dispatchEvent(new WheelEvent('wheel', {deltaY: -1, clientX: left + x, clientY: top + y}));
            seen.push([...canvas.getContext('2d').getImageData(x, y, 1, 1).data, canvas.dataset.range, canvas.dataset.heights].join(' '));
        }
        document.body.append(['SEEN', ...seen, ''].join('|'));
        </script>";
    let desk = Desk::new();
    let looks = |command: &str| {
        desk.ok(&format!("run {command} --plot page.html"));
        let report = in_browser(&desk, GESTURES);
        [1, 2].map(|k| report[k].split(' ').map(|number| number.parse().unwrap()).collect::<Vec<f64>>())
    };
    let shrinking = |[before, after]: &[Vec<f64>; 2], k: usize| (after[k + 1] - after[k]) / (before[k + 1] - before[k]);
    let pointer = |look: &Vec<f64>, k: usize| look[k] + 0.75 * (look[k + 1] - look[k]);
    let orbit = looks("kepler");
    for k in [4, 6] {
        assert!((shrinking(&orbit, k) - 0.8f64.powi(10)).abs() < 1e-9, "{orbit:?}");
        assert!((pointer(&orbit[0], k) - pointer(&orbit[1], k)).abs() < 0.02, "{orbit:?}");
    }
    // Only the upper members are 1, and only in the second half of the time: viridis ends in this yellow.
    let image = looks(
        "-e \"for i in 1..20: u[i]' = 0; for i in 1..20: u[i](0) = 0; when t = 1: for i in 11..20: u[i] = 1\" --until 2",
    );
    assert!(image.iter().all(|look| look[..3] == [253.0, 231.0, 37.0]) && shrinking(&image, 4) < 0.11, "{image:?}");
}

#[test]
fn a_lone_orbit_is_drawn_in_the_terminal() {
    let text = Desk::new().ok("run kepler --view orbits --plot -");
    assert!(text.matches('*').count() > 40 && !text.contains("()"), "{text}");
}
