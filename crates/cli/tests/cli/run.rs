use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::Value;

use crate::support::{Desk, near};

#[test]
fn the_summary_has_the_promised_keys() {
    let summary = Desk::new().json(
        "run -e \"x'' = -x; x(0) = 1; x'(0) = 0; when x = 0: stop; invariant E = x^2 + x'^2\" --until 5 --roundoff",
    );
    for (key, value) in [("status", "event"), ("method", "gauss16"), ("precision", "f64")] {
        assert_eq!(summary[key], value);
    }
    assert!(
        ["steps", "rejected", "evaluations"].iter().all(|&key| summary[key].is_u64()) && summary["seconds"].is_f64()
    );
    for (got, wanted) in [
        (&summary["t"], std::f64::consts::FRAC_PI_2),
        (&summary["events"][0]["t"], std::f64::consts::FRAC_PI_2),
        (&summary["state"]["x'"], -1.0),
        (&summary["energy_error"], 0.0),
        (&summary["roundoff_estimate"], 0.0),
    ] {
        near(got, wanted, 2e-15);
    }
    let plain = Desk::new().json("run hires");
    assert!(plain["energy_error"].is_null() && plain["roundoff_estimate"].is_null());
}

#[test]
fn wide_results_have_all_their_digits() {
    let (desk, line) = (Desk::new(), "run -e \"y' = y/10; y(0) = 1\" --until 10 --method gauss32 --precision");
    assert!(desk.json(&format!("{line} dd"))["state"]["y"].to_string().starts_with("2.71828182845904523536028747135"));
    near(&desk.json(&format!("{line} f32"))["state"]["y"], std::f64::consts::E, 1e-6);
    if cfg!(feature = "mpfr") {
        assert!(
            desk.json(&format!("{line} quad"))["state"]["y"]
                .to_string()
                .starts_with("2.7182818284590452353602874713526")
        );
        assert!(
            desk.json(&format!("{line} mp256"))["state"]["y"]
                .to_string()
                .starts_with("2.71828182845904523536028747135266249775724709369995957")
        );
    } else {
        desk.refuses(&format!("{line} quad"), "--features mpfr");
    }
}

#[test]
fn the_instruction_set_changes_no_bit() {
    let desk = Desk::new();
    for line in [
        "solar-system --until 5yr --roundoff",
        "solar-system --until 1yr --method abah1064 --step 3",
        "outer-solar-system --until 1e4 --method gauss16-kepler --step 500",
        "outer-solar-system --until 1e4 --precision dd",
        "double-pendulum --set start=chaotic --until 20",
        "double-pendulum --until 5 --precision f32",
        "-e \"x'' = -tanh(x)*exp(-x^2) - ln(2 + x^2)^1.3*x; x(0) = 1; x'(0) = 0\" --until 30",
        "transamp --until 0.02",
    ] {
        let [portable, avx2, fastest] = ["off", "avx2", "on"].map(|level| {
            let summary: Value = serde_json::from_slice(
                &desk.command(&format!("run {line} --json")).env("BROUWER_SIMD", level).output().unwrap().stdout,
            )
            .unwrap();
            assert!(level != "off" || summary["simd"] == "portable");
            ["state", "evaluations", "energy_error", "roundoff_estimate"].map(|key| summary[key].to_string())
        });
        assert_eq!([&portable, &avx2], [&fastest; 2], "{line}");
    }
}

#[test]
fn the_trajectory_is_streamed_as_csv() {
    let desk = Desk::new();
    let rows = desk.ok("run -e \"y' = 3*t^2; y(0) = 0\" --until 0.7 --every 0.1 --output -");
    assert_eq!(
        rows.lines().map(|row| row.split(',').next().unwrap()).collect::<Vec<_>>(),
        ["t", "0.0", "0.1", "0.2", "0.3", "0.4", "0.5", "0.6", "0.7"]
    );
    desk.write("b.csv", "name,gm,a,e,i\n=Sun,1,,,\n\"p,1\",0,2,0.5,30");
    desk.ok("run b.csv --until -3 --at -1,-3 --elements --roundoff --output b.out");
    let written = desk.read("b.out");
    assert!(
        written.starts_with("t,'=Sun.x,'=Sun.y,'=Sun.z,'=Sun.vx,")
            && written.contains("\"p,1.mean_anomaly\",roundoff_estimate\n-1.0,"),
        "{written}"
    );
    let last: Vec<f64> = written.lines().last().unwrap().split(',').map(|cell| cell.parse().unwrap()).collect();
    [(13, 2.0), (14, 0.5), (15, 30.0), (18, 360.0 - (3.0 / 8f64.sqrt()).to_degrees())]
        .iter()
        .for_each(|&(k, wanted)| near(&last[k].into(), wanted, 1e-10));
}

#[test]
fn verify_says_which_error_dominates() {
    let desk = Desk::new();
    let coarse = desk.json("run oscillator --method verlet --step 0.01 --until 2.5*pi --verify");
    assert_eq!(coarse["dominant_error"], "truncation");
    near(&coarse["truncation_estimate"], 2.5 * std::f64::consts::PI * 1e-4 / 24.0, 1e-7);
    assert_eq!(desk.json("run outer-solar-system --until 1e6 --step 200 --verify")["dominant_error"], "round-off");
    assert!(desk.ok("run kepler --roundoff").contains("digits survive round-off"));
}

#[test]
fn a_failure_reports_the_last_good_state() {
    let outcome = Desk::new().run("run -e \"y' = sqrt(1 - t); y(0) = 0\" --until 2 --json");
    let summary: Value = serde_json::from_str(&outcome.out).unwrap();
    assert!(
        outcome.status == Some(1) && summary["status"] == "failed" && outcome.err.contains("at t = "),
        "{}",
        outcome.err
    );
    near(&summary["state"]["y"], 2.0 / 3.0, 1e-6);
}

#[test]
fn warnings_go_to_standard_error() {
    for (line, warning) in [
        ("oscillator --method centered --step 2.01 --until 20", "stability limit"),
        ("vdpol", "switched to radau9"),
        ("vdpol --method dopri5 --until 3", "radau5"),
    ] {
        let outcome = Desk::new().run(&format!("run {line}"));
        assert!(outcome.status == Some(0) && outcome.err.contains(warning), "{line}: {}", outcome.err);
    }
    assert_eq!(Desk::new().run("run oscillator --method centered --step 1.99 --no-verify").err, "");
}

#[test]
fn a_short_run_ends_by_counting_its_digits() {
    let (desk, line) = (Desk::new(), "run -e \"x' = -x; y' = 0; x(0) = 1; y(0) = 3\" --until 30 --method dop853");
    let (checked, plain) = (desk.json(line), desk.json(&format!("{line} --no-verify")));
    let error = (checked["state"]["x"].as_f64().unwrap() / (-30f64).exp() - 1.0).abs();
    assert_eq!(checked["digits"], serde_json::json!({"x": -error.log10().ceil() as u32, "y": 15}));
    assert!(
        plain["digits"].is_null() && plain["state"] == checked["state"] && checked["truncation_estimate"].is_null()
    );
    assert!(desk.ok(line).contains(" in x, 15 in y; against gauss16 in a wider type"));
}

#[test]
fn bad_input_is_refused_with_its_remedy() {
    let desk = Desk::new();
    desk.write("m.ode", "x' = -x\nx(0) = 1");
    for (line, message) in [
        ("run keplr", "the nearest is kepler"),
        ("run kepler --method guass16", "the nearest is gauss16"),
        ("run kepler --set ee=1", "the nearest is e"),
        ("run kepler --set e=1", "below 1"),
        ("run kepler --until nan", "--until nan"),
        ("run kepler --until 5yr", "no unit of time"),
        ("run kepler --step 0", "positive"),
        ("run kepler --step 1e-30", "larger"),
        ("run kepler --step 1 --rtol 1e-3", "cannot be used with"),
        ("run kepler --method verlet --rtol 1e-3", "fixed step"),
        ("run kepler --method rk4 --iteration newton", "Gauss methods only"),
        ("run kepler --at 1000", "outside the run"),
        ("run kepler --plot x.pdf", ".svg"),
        ("run kepler --output no/such.csv", "folder"),
        ("run rober --method verlet", "radau5"),
        ("run m.ode", "--until"),
        ("run missing.csv --until 1", "cannot read missing.csv"),
        ("run m.ode --until 1 --output ./m.ode", "an input file"),
        ("run m.ode --until 1 --checkpoint m.ode", "an input file"),
        ("run m.ode --until 1 --output a.svg --plot a.svg", "already an output"),
        ("run -e \"x' = -y; x(0) = 1\" --until 1", "x' = -y; x(0) = 1\n        ^"),
        ("run vibration --set 'spring=sin(w)'", "the value of spring, column 5"),
    ] {
        desk.refuses(line, message);
    }
    assert_eq!(desk.read("m.ode"), "x' = -x\nx(0) = 1");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let desk = Desk::new();
    let mut child = desk
        .command("run kepler --until 1e9 --every 0.01")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    assert_eq!(BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap(), "t,x,x',y,y'");
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]));
}
