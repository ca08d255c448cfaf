//! Derivatives, indicators of chaos, maps and fits, through the command.

use serde_json::{Value, json};

use crate::support::{Desk, near};

const DECAY: &str = "-e \"x' = -k*x; k = 0.5; x(0) = 2; y = k*x; output y\"";
const MAP: &str =
    "ensemble pair.csv --sweep c.a=1.05:1.85:5 --sweep c.e=0:0.2:3 --until 300 --megno-limit 6 --collisions stop";

#[test]
fn derivatives_go_into_the_summary_and_the_rows() {
    let (desk, decay) = (Desk::new(), (-2f64).exp());
    let line = format!("run {DECAY} --until 4 --sensitivity k,x(0) --stm --megno --lyapunov 1");
    let report = desk.json(&format!("{line} --every 1 --output rows.csv"));
    near(&report["sensitivity"]["k"]["x"], -8.0 * decay, 1e-15);
    near(&report["sensitivity"]["k"]["y"], -2.0 * decay, 1e-15);
    near(&report["sensitivity"]["x(0)"]["x"], decay, 1e-15);
    near(&report["stm"][0][0], decay, 1e-15);
    near(&report["megno"], -1.0, 1e-10);
    near(&report["lyapunov"][0], -0.5, 1e-14);
    near(&report["derivative_digits"], 14.5, 0.5);
    let rows = desk.read("rows.csv");
    assert!(rows.starts_with("t,x,y,d(x)/d(k),d(y)/d(k),d(x)/d(x(0)),d(y)/d(x(0)),"), "{rows}");
    assert!(rows.lines().next().unwrap().ends_with(",megno,lyapunov[1]"), "{rows}");
    near(
        &json!(rows.lines().nth(3).unwrap().split(',').nth(3).unwrap().parse::<f64>().unwrap()),
        -4.0 / 1f64.exp(),
        1e-15,
    );
    assert!(desk.ok(&line).contains("by k"));
    assert!(["sensitivity", "stm", "megno"].iter().all(|key| desk.json("run kepler").get(key).is_none()));
}

#[test]
fn derivatives_leave_the_bits_of_planets_alone() {
    let desk = Desk::with_examples();
    let lines = [
        "outer-solar-system --until 1e6",
        "solar-system --until 3yr",
        "ephemeris --until 30",
        "pair.csv --until 2000 --set c.a=1.25 --escape 50",
        "outer-solar-system --until 1e5 --method wisdom-holman --step 100",
        "outer-solar-system --until 1e5 --method gauss8-kepler --step 400",
        "outer-solar-system --until 1e5 --method dop853 --rtol 1e-11",
        "outer-solar-system --until 1e5 --rtol 1e-11",
    ];
    for line in lines {
        let of = |options: &str| {
            let report = desk.json(&format!("run {line} --no-verify {options}"));
            ["state", "steps", "rejected"].map(|key| report[key].clone())
        };
        ["--megno", "--stm"].iter().for_each(|option| assert_eq!(of(option), of(""), "{line} {option}"));
    }
}

#[test]
fn derivatives_resume_exactly() {
    let desk = Desk::with_examples();
    // Where a start shows no time scale, the first step would depend on the end.
    let runs = [
        ("outer-solar-system --megno --stm --every 7000", 35_000.0, 1e5),
        ("pair.csv --set c.a=1.2 --megno --lyapunov 4 --sensitivity c.gm --every 70", 333.0, 900.0),
        ("pair.csv --megno --stm --method abah1064 --step 0.25 --every 7", 11.1, 30.0),
        ("rober --sensitivity k1,k3 --first-step 1e-6 --every 7", 0.2, 40.0),
        ("rober_dae --first-step 1e-6 --sensitivity k2 --lyapunov 1 --every 7", 3.0, 40.0),
        ("stick-slip.ode --first-step 0.01 --stm --megno --every 1", 4.4, 10.0),
        ("bouncing-ball --sensitivity g --precision dd --every 1", 0.7, 2.0),
    ];
    for (line, pause, end) in runs {
        let whole = desk.result(&format!("run {line} --until {end} --no-verify --output whole.csv"));
        desk.ok(&format!("run {line} --until {pause} --no-verify --output part.csv --checkpoint saved"));
        assert_eq!(desk.result(&format!("resume saved --until {end}")), whole, "{line}");
        let (part, whole) = (desk.read("part.csv"), desk.read("whole.csv"));
        let is_of_pause = |row: &&str| row.split(',').next().unwrap().parse() == Ok(pause);
        let is_due = |row: &&str| !is_of_pause(row) || whole.lines().any(|row| is_of_pause(&row));
        assert_eq!(Vec::from_iter(part.lines().filter(is_due)), Vec::from_iter(whole.lines()), "{line}");
    }
}

#[test]
fn a_chaotic_run_says_how_long_its_digits_last_and_draws_its_history() {
    let desk = Desk::new();
    // So long does a rounding error take to grow to a tenth at the rate 2: (53 ln 2 - ln 10) / 2.
    let summary = desk
        .ok("run -e \"x' = 2*x; x(0) = 0\" --until 100 --megno --lyapunov 1 --every 1 --output rows.csv --plot a.svg");
    assert!(summary.contains("Lyapunov time     0.5 ") && summary.contains("17.2 in f64"), "{summary}");
    desk.ok("plot rows.csv --view chaos --output b.svg");
    assert!(
        ["a.svg", "b.svg"]
            .iter()
            .all(|name| ["mean MEGNO", "Lyapunov exponent"].iter().all(|label| desk.read(name).contains(label)))
    );
    desk.refuses("run kepler --view chaos --plot c.svg", "needs --megno");
    desk.refuses("run kepler --lyapunov 5", "this system has 4");
    desk.refuses("run kepler --megno-limit -1", "positive");
    desk.refuses("run kepler --megno --tangent w=1", "--tangent w=1");
}

#[test]
fn a_map_is_its_members_runs_however_it_is_split() {
    let desk = Desk::with_examples();
    let whole = desk.json(&format!("{MAP} --states whole.csv --plot whole.svg"));
    let fates = whole["fates"].as_array().unwrap();
    assert_eq!((fates.len(), &fates[7]["values"]), (15, &json!([1.45, 0.1])));
    for fate in fates {
        let settings = format!("--set c.a={} --set c.e={}", fate["values"][0], fate["values"][1]);
        let alone =
            desk.json(&format!("run pair.csv {settings} --until 300 --megno-limit 6 --collisions stop --no-verify"));
        assert_eq!(
            [&fate["megno"], &fate["survived"]].map(Value::as_f64),
            [&alone["megno"], &alone["t"]].map(Value::as_f64)
        );
    }
    let count = |stop: Value| fates.iter().filter(|fate| fate["stop"] == stop).count();
    assert!(
        [Value::Null, json!("MEGNO > 6"), json!("collision of b and c")].into_iter().all(|stop| count(stop) > 0),
        "{whole}"
    );
    let picture = desk.read("whole.svg");
    assert!(
        ["<image", "mean MEGNO", "time survived", "blank: escaped, collided"].iter().all(|part| picture.contains(part))
    );

    desk.ok(&format!("{MAP} --members 0..7 --output a.json --plot part.svg"));
    desk.ok(&format!("{MAP} --members 7..15 --output b.json --threads 1"));
    assert_eq!(desk.json("ensemble --merge b.json a.json --states merged.csv --plot merged.html"), whole);
    assert_eq!(desk.read("merged.csv"), desk.read("whole.csv"));
    assert!(desk.read("part.svg").contains("not run"));
    desk.ok(&format!("{} --members 7..15 --output other.json", MAP.replace("limit 6", "limit 7")));
    desk.refuses("ensemble --merge a.json other.json", "other.json");
    desk.refuses(&format!("{MAP} --sweep c.i=0:1:2"), "at most twice");
}

#[test]
fn a_map_of_a_model_has_the_time_to_its_event() {
    let line = "ensemble -e \"x' = v; v = 1; L = 1; x(0) = 0; when x > L: stop\" --sweep v=4:1:4 --sweep L=1:3:3 --until 2.5 --plot -";
    let result = Desk::new().json(line);
    for fate in result["fates"].as_array().unwrap() {
        near(
            &fate["survived"],
            (fate["values"][1].as_f64().unwrap() / fate["values"][0].as_f64().unwrap()).min(2.5),
            1e-14,
        );
    }
}

#[test]
fn a_fit_reports_and_draws_itself() {
    let desk = Desk::new();
    desk.write("data.csv", "t,x,<b>\n0,1.1,7\n1,2.9,7\n2,4.9,7\n3,7.1,7");
    let line = "fit -e \"x' = v; v = 0; x(0) = 0\" --data data.csv --vary v,x(0)";
    let fit = desk.json(&format!("{line} --plot fit.svg"));
    near(&fit["parameters"]["v"], 2.0, 1e-14);
    near(&fit["parameters"]["x(0)"], 1.0, 1e-14);
    near(&fit["standard_errors"]["v"], (0.02f64 / 5.0).sqrt(), 1e-14);
    assert!(
        fit["warnings"][0].as_str().unwrap().contains("`<b>` is not used") && desk.read("fit.svg").contains("residual")
    );
    // No finite value is best.
    desk.write("ever.csv", "t,x\n1,-1\n2,-1.1");
    let outcome = desk.run("fit -e \"x' = exp(v); v = 0; x(0) = 0\" --data ever.csv --vary v");
    assert!(outcome.status == Some(1) || outcome.err.contains("cannot determine v"), "{}{}", outcome.out, outcome.err);
    desk.refuses(&line.replace("data.csv", "missing.csv"), "missing.csv");
}
