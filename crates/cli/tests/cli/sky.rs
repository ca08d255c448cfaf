//! The options for bodies, as they are typed and printed.

use crate::support::{Desk, near};

#[test]
fn dates_go_in_and_come_out() {
    let desk = Desk::with_examples();
    let run = "run ephemeris --add horizons_results.txt --force 1pn,oblateness --until 2023-03-01T06:00";
    let summary = desk.json(&format!("{run} --at 2023-02-26,JD2460003.5 --output rows.csv --checkpoint run.ckpt"));
    assert_eq!([&summary["start_date"], &summary["date"]], ["2023-02-25T00:00:00", "2023-03-01T06:00:00"]);
    near(&summary["t"], 4.25, 0.0);
    let ends = |line: &str| format!("{} {}", line.split(',').next().unwrap(), line.rsplit(',').next().unwrap());
    assert_eq!(desk.read("rows.csv").lines().map(ends).collect::<Vec<_>>(), ["t jd", "1.0 2460001.5", "3.0 2460003.5"]);
    assert!(desk.ok(run).contains("forces            lunar, 1pn, oblateness"));

    let unbroken = desk.json(&run.replace("2023-03-01T06:00", "2024-01-01"));
    std::fs::remove_file(desk.path("horizons_results.txt")).unwrap();
    assert_eq!(desk.json("resume run.ckpt --until 2024-01-01")["state"], unbroken["state"]);
    for (line, message) in [
        ("run kepler --until 2030-01-01", "no epoch"),
        ("run comet.csv --from 2030-01-01 --until 1", "--set epoch=DATE"),
        ("run ephemeris --from -9000-01-01", "10,000 years"),
        ("run ephemeris --method wisdom-holman", "cannot take the force eih"),
        ("run ephemeris --set asteroids=4", "0 or 3 or 16"),
        ("run ephemeris --part 4/3", "K/N"),
        ("run rober --force eih", "needs a problem of bodies"),
    ] {
        desk.refuses(line, message);
    }
}

#[test]
fn an_encounter_is_listed_and_drawn() {
    let desk = Desk::with_examples();
    // Venus at its inferior conjunction of 2023, which the almanacs put at 0.2887 au.
    let events = &desk.json("run ephemeris --from 2023-08-01 --until 2023-09-01 --approaches 4.32e7km")["events"];
    assert_eq!(events[0]["bodies"], serde_json::json!(["Earth", "Venus"]));
    assert!(events[0]["kind"] == "approach" && events[0]["date"].as_str().unwrap().starts_with("2023-08-13"));
    near(&events[0]["distance"], 0.2887, 1e-4);

    desk.write("three.csv", desk.read("fall.csv") + "<C>,0.01,0,4,0.5,0,0.01\ngrain,0,0,2,0,0,0\n");
    for picture in ["a.svg", "a.html", "a.gif", "a.svg --view series", "a.svg --view energy"] {
        desk.ok(&format!("run three.csv --collisions merge --until 9 --every 0.1 --output rows.csv --plot {picture}"));
        assert!(!desk.read("a.svg").contains("NaN"), "{picture}");
    }
    desk.ok("plot rows.csv --output b.svg");
    assert!(!desk.read("b.svg").contains("NaN") && desk.read("b.svg").contains("&lt;C&gt;"));
}
