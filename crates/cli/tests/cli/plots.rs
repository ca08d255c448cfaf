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
    desk.write("page.html", desk.read("page.html") + GESTURES);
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
    let report: Vec<&str> = page.rsplit("SEEN").next().unwrap().split('|').collect();
    assert_eq!((report[0], report[5]), ("true", "0"), "{page}");
    let range = |seen: &str| {
        let all: Vec<&str> = seen.split(',').collect();
        assert_eq!(all, [all[0]; 3]);
        all[0].split_once(' ').map(|(low, high)| (low.parse::<f64>().unwrap(), high.parse::<f64>().unwrap())).unwrap()
    };
    let [start, zoomed, panned, reset] = [1, 2, 3, 4].map(|k| range(report[k]));
    assert!(
        ((zoomed.1 - zoomed.0) / (start.1 - start.0) - 0.8).abs() < 1e-9
            && panned.0 < zoomed.0
            && panned.1 < zoomed.1
            && reset == start
    );
}
