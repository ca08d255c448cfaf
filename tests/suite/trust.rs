//! A run with no options is right, or says that it is not.

use std::collections::BTreeMap;

use runs::{Dominant, Report, Run, Spec};
use serde::Deserialize;
use xtask::trust::Verdict;

use crate::support::*;

#[derive(Deserialize)]
struct Cases {
    case: Vec<Case>,
}

#[derive(Deserialize)]
struct Case {
    model: String,
    until: String,
    rtol: Option<String>,
    method: Option<String>,
    step: Option<String>,
    #[serde(default)]
    right: BTreeMap<String, f64>,
    digits: Option<i32>,
    events: Option<u64>,
    rows: Option<Rows>,
}

#[derive(Deserialize)]
struct Rows {
    of: String,
    every: f64,
    within: f64,
}

fn warnings(report: &Report) -> String {
    report.notes.iter().filter(|note| note.is_warning).map(|note| format!("{note}\n")).collect()
}

fn verified(model: &str, until: f64, change: impl FnOnce(&mut Spec)) -> Report {
    let mut spec = Spec::model(model).until(until);
    spec.outputs.verify = true;
    change(&mut spec);
    report(&spec)
}

fn digits(report: &Report, name: &str) -> u32 {
    report.right_digits().unwrap()[report.state.iter().position(|y| y.name == name).unwrap()]
}

#[test]
fn ordinary_models_come_out_right() {
    let Cases { case: cases } = toml::from_str(include_str!("../data/ordinary-models.toml")).unwrap();
    assert_eq!(cases.len(), 45);
    let folder = tempfile::tempdir().unwrap();
    for case in cases {
        let (mut spec, what) = (Spec::model(&case.model).until(&case.until), &case.model);
        (spec.steps.rtol, spec.steps.step, spec.method.name) = (Vec::from_iter(case.rtol), case.step, case.method);
        if let Some(rows) = &case.rows {
            (spec.outputs.every, spec.outputs.output) =
                (Some(rows.every.to_string()), Some(folder.path().join("rows.csv")));
        }
        let report = report(&spec);
        for (name, &wanted) in &case.right {
            let allowed = 0.1f64.powi(case.digits.unwrap_or(6)) * if wanted == 0.0 { 1.0 } else { wanted.abs() };
            near(report.value(name).unwrap_or(report.t.value), wanted, allowed, what);
        }
        assert_eq!(report.event_count(), case.events.unwrap_or(report.event_count()), "{what}");
        assert!(report.statistics.evaluations <= 2_000_000 && report.verification.is_some(), "{what}");
        assert!(spec.steps.step.is_some() || warnings(&report).is_empty(), "{what}: {}", warnings(&report));
        if let Some(rows) = case.rows {
            let sheet =
                problems::Sheet::parse(&std::fs::read_to_string(folder.path().join("rows.csv")).unwrap()).unwrap();
            let [times, values] =
                ["t", &rows.of].map(|name| sheet.numbers::<f64>(sheet.column(name).unwrap()).unwrap());
            assert_eq!(times.len(), 1001);
            times.iter().zip(values).for_each(|(t, value)| near(value, t.sin(), rows.within, (what, t)));
        }
    }
}

#[test]
fn rows_of_a_forced_stiff_problem_meet_a_given_tolerance() {
    let problem = model("y' = -1e7*(y - sin(t)) + cos(t); y(0) = 0");
    for name in ["radau5", "radau9", "radau13", "sdirk3"] {
        for tolerance in [1e-2, 1e-4, 1e-7, 1e-10] {
            let mut run = start(&problem, name, methods::Steps::tolerance(tolerance, tolerance));
            for row in trace(&mut run, 100.0, methods::Outputs::every(0.01)).samples {
                near(row.y[0], row.t.sin(), 10.0 * tolerance, (name, row.t));
            }
        }
    }
}

#[test]
fn random_models_are_right_and_claim_no_more() {
    // On the single models, two reruns agree with the run by chance; and so does one in the wide type, at an edge.
    for (seeds, method) in
        [(0..300, None), (304_692..304_693, None), (500_711..500_712, None), (300..340, Some("radau5"))]
    {
        for trial in xtask::trust::trials(seeds, method) {
            assert!(trial.verdict == Verdict::Right && !trial.overclaims, "{trial}");
        }
    }
}

/// Far from the pulse its two terms cancel, and the force flickers between 0 and a rounding error.
#[test]
fn a_stiff_run_does_not_crawl_at_the_first_trace_of_a_pulse() {
    for n in 0..100 {
        let (centre, width) = (1.0 + f64::from(n) / 11.0, 1e-4 * f64::from(1 + n % 7));
        let text = format!(
            "u = (t - {centre})/{width}; x'' = (tanh(u + 1) - tanh(u - 1))/{width}; x(0) = 0; x'(0) = 0
             y' = -1e9*(y - cos(t)) - sin(t); y(0) = 1"
        );
        let run = solve(&model(&text), "radau9", methods::Steps::automatic().with_limit(2000), 3.0 * centre);
        // The pulse has the area 4.
        near_relative(run.state()[0], 4.0 * 2.0 * centre, 1e-8, text);
    }
}

const DOSE: &str = "A' = -0.02*A + if(t < 96, 0, if(t < 96.5, 200, 0)); A(0) = 100";

#[test]
fn a_dose_that_fixed_steps_skip_is_found_out() {
    let right = verified(DOSE, 120.0, |_| ());
    let error = (right.value("A").unwrap() - 71.2605600945404).abs();
    near(error, right.truncation.unwrap(), 1e-12, "the error that it names");
    assert!(digits(&right, "A") >= 8);

    // Neither these steps nor ones of half the size have a stage in the dose.
    let mut spec = Spec::model(DOSE).until(120);
    (spec.method.name, spec.steps.step) = (Some("rk4".into()), Some("10".into()));
    let skipped = report(&spec);
    assert!(skipped.value("A").unwrap() < 10.0 && digits(&skipped, "A") == 0);
    assert!(warnings(&skipped).contains("not to be trusted: A is off by about 62,"), "{}", warnings(&skipped));
}

#[test]
fn verification_blames_the_right_error() {
    let fixed = |method: &'static str, step: &'static str| {
        move |spec: &mut Spec| (spec.method.name, spec.steps.step) = (Some(method.into()), Some(step.into()))
    };
    let coarse = verified("n' = 0; y' = -y^2; n(0) = 2.5e19; y(0) = 10", 1.0, fixed("backward-euler", "0.1"));
    assert_eq!(
        (coarse.dominant_error(), digits(&coarse, "n"), digits(&coarse, "y")),
        (Some(Dominant::Truncation), 15, 0)
    );

    let cancelled = verified("x' = (1 - cos(1e-5*t))*2e10; x(0) = 0", 1.0, fixed("rk4", "0.001"));
    assert_eq!(cancelled.dominant_error(), Some(Dominant::RoundOff));
    near_relative((cancelled.value("x").unwrap() - 1.0 / 3.0).abs(), cancelled.truncation.unwrap(), 0.01, "its error");

    let lorenz = "x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8/3*z; x(0) = 1; y(0) = 1; z(0) = 1";
    let explicit = |spec: &mut Spec| spec.method.name = Some("dop853".into());
    let saturated = verified(lorenz, 100.0, explicit);
    assert_eq!(saturated.dominant_error(), Some(Dominant::Both));
    assert!(warnings(&saturated).contains("not to be trusted"));
    assert_eq!(verified(lorenz, 10.0, explicit).dominant_error(), Some(Dominant::Truncation));
    assert_eq!(verified(lorenz, 10.0, |_| ()).dominant_error(), Some(Dominant::RoundOff));
    assert!(warnings(&verified(lorenz, 100.0, |_| ())).contains("not to be trusted"));
}

#[test]
fn the_finest_tolerance_is_checked_by_a_different_run() {
    let finest = |spec: &mut Spec| (spec.steps.rtol, spec.steps.atol) = (vec!["5e-16".into()], vec!["0".into()]);
    let report = verified("x' = cos(t)*x; x(0) = 1", 50.0, finest);
    let error = (report.value("x").unwrap() - 50f64.sin().exp()).abs();
    assert!(report.truncation.unwrap() > 0.0);
    near(report.truncation.unwrap(), error, 3e-16, "the error that it names");
}

#[test]
fn the_roundoff_estimate_sees_cancellation() {
    let ratios = (1..=9).map(|n| {
        let mut spec = Spec::model(format!("x'' = -(x - 1e8); x(0) = 1e8 + {n}; x'(0) = 0")).until(100);
        spec.outputs.roundoff = true;
        let report = report(&spec);
        let [x, v] = ["x", "x'"].map(|name| report.value(name).unwrap());
        let error = (x - 1e8 - f64::from(n) * 100f64.cos()).hypot(v + f64::from(n) * 100f64.sin());
        report.roundoff.unwrap() / error
    });
    ratios.for_each(|ratio| assert!((1.0 / 30.0..30.0).contains(&ratio), "{ratio:e}"));
}

#[test]
fn only_short_runs_are_verified_unasked_and_keep_their_result() {
    let mut spec = Spec::named("kepler").until(100);
    let checked = report(&spec);
    spec.outputs.no_verify = true;
    let plain = report(&spec);
    assert!(checked.right_digits().unwrap().iter().all(|&digits| digits >= 11) && plain.verification.is_none());
    assert_eq!((checked.state, checked.statistics, checked.truncation), (plain.state, plain.statistics, None));

    // Too long for the wide type; and too long altogether.
    let middling = report(&Spec::named("oscillator").until(2e4));
    let (error, found) = ((middling.value("x").unwrap() - 2e4f64.cos()).abs(), middling.verification.unwrap());
    assert!(
        found.reference == "gauss14, gauss12 and gauss18" && error <= found.errors[0] && found.errors[0] < 1e-11,
        "{found:?}"
    );
    assert!(report(&Spec::named("oscillator").until(3e5)).verification.is_none());
}

#[test]
fn a_component_below_its_atol_is_warned_of() {
    let with_rtol = |model: &str, until: f64| {
        let mut spec = Spec::model(model).until(until);
        spec.steps.rtol = vec!["1e-9".into()];
        warnings(&report(&spec))
    };
    assert!(with_rtol("q' = -q/1e-9; q(0) = 1e-15", 2e-8).contains("q falls below its atol of 1e-12"));
    assert!(with_rtol("x' = x - x*y; y' = x*y - y; x(0) = 50; y(0) = 1", 60.0).contains("x falls below its atol"));
    assert_eq!(with_rtol("x'' = -x - 0.1*x'; x(0) = 0; x'(0) = 1", 50.0), "");
}

#[test]
fn an_absolute_tolerance_is_the_last_resort_and_is_told() {
    // The equation is infinitely stiff at the start. The value is from SciPy's Radau, started on h = t⁴ at t = 0.02.
    let tank = report(&Spec::model("h' = t^2 - sqrt(max(h, 0)); h(0) = 0").until(8));
    near(tank.value("h").unwrap(), 134.560240083555, 1e-7, "the tank");
    assert!(warnings(&tank).contains("errors of 1e-12 were allowed"), "{}", warnings(&tank));
    let brief = report(&Spec::model("h' = max(t - 10, 0)^2 - sqrt(max(h, 0)); h(0) = 0").until(10.005));
    assert!(warnings(&brief).contains("errors of 1e-12 were allowed"), "{}", warnings(&brief));

    // It lets no step cross a singularity in small units.
    for text in ["r' = -1e-40/r; r(0) = 1e-20", "y' = 1e-30*exp(1e30*y); y(0) = 0"] {
        assert!(start(&model(text), "radau9", methods::Steps::automatic()).advance_to(2.0).is_err(), "{text}");
    }
}

#[test]
fn a_slow_run_is_warned_of_and_goes_on() {
    struct UntilWarned(Option<String>);
    impl runs::Observer for UntilWarned {
        fn note(&mut self, note: &runs::Note) {
            self.0 = Some(note.to_string());
        }

        fn is_interrupted(&self) -> bool {
            self.0.is_some()
        }
    }
    let (model, mut listener) = ("x'' = -x - 1e-4*x'; x(0) = 1; x'(0) = 0", UntilWarned(None));
    let mut spec = Spec::model(model).until(1e10);
    spec.method.name = Some("dop853".into());
    Run::new(&spec).unwrap().finish(&mut listener).unwrap();
    assert!(
        listener.0.as_ref().unwrap().contains("e10 more steps: the solution has a motion that is this fast"),
        "{:?}",
        listener.0
    );
    (spec.method.name, spec.steps.rtol) = (None, vec!["1e-9".into()]);
    near(report(&spec).value("x").unwrap(), 0.0, 1e-11, "it has died away");
}

#[test]
fn a_nan_names_its_operation_and_its_place() {
    for (model, method, message) in [
        ("y' = sqrt(y - 2); y(0) = 1", "automatic", "at t = 0.0, sqrt(-1) in line 1, column 6 is"),
        ("y' = -1\nz' = 1 + ln(y)*y\ny(0) = 1; z(0) = 0", "radau5", "in line 2, column 10 is"),
        ("x'' = acos(t); x(0) = 0; x'(0) = 0", "automatic", ") in line 1, column 7 is"),
        ("k = 2*sqrt(-1); y' = k*y; y(0) = 1", "automatic", "the constant in line 1, column 7 is"),
        ("y' = 1/t; y(0) = 0", "gauss16", "at t = 0.0, 1 / 0 in line 1, column 7 is"),
        ("y' = sin(t)/t^2; y(0) = 0", "automatic", "at t = 0.0, 0 / 0 in line 1, column 12 is"),
        ("y' = (1 - t)^0.3; y(0) = 0", "rk4", ")^0.3 in line 1, column 13 is"),
    ] {
        let mut spec = Spec::model(model).until(2);
        (spec.method.name, spec.steps.step) = (Some(method.into()), (method == "rk4").then(|| "0.3".into()));
        let mut run = Run::new(&spec).unwrap();
        let error = run.finish(&mut ()).unwrap_err().to_string();
        assert!(error.contains(message), "{model}: {error}");
        assert!(run.report().statistics.rejected < 200, "{model}");
    }
}

#[test]
fn no_step_crosses_a_pole() {
    let closure = methods::System::from_fn(2, |_, y: &[f64], dy| dy.copy_from_slice(&[1.0, 1.0 / (y[0] - 1.0)]));
    let texts = [
        "y' = 1/(t - 1); y(0) = 0",
        "y' = 1e-12/(t - 1)^2; y(0) = 1",
        "y' = tan(t*pi/2); y(0) = 0",
        "x' = 1; y' = 1/(x - 1); x(0) = 0; y(0) = 0",
    ];
    for problem in texts.map(model).into_iter().chain([problems::Problem::new(closure, 0.0, vec![0.0, 0.0])]) {
        for name in ["dop853", "gauss16", "radau9"] {
            let mut run = start(&problem, name, methods::Steps::automatic());
            assert!(run.advance_to(2.3).is_err(), "{problem:?} {run:?}");
            near(run.time(), 1.0, 1e-8, &run);
        }
    }
}

#[test]
fn a_start_on_zero_over_zero_is_passed() {
    let end = |text: &str| solve(&model::<f64>(text), "automatic", methods::Steps::automatic(), 1.0).state();
    // A fall with drag from rest, whose direction is at first undefined.
    let fall = end("s = sqrt(u^2 + v^2); u' = -s^2*u/s; v' = -1 - s^2*v/s; u(0) = 0; v(0) = 0");
    assert_eq!(fall[0], 0.0);
    near(fall[1], -(1f64.tanh()), 1e-8, "the fall");
    // A gate of Hodgkin and Huxley, from the voltage at which its rate is 0/0: a half, and Debye's integral D₁(1).
    let gate = end("V' = 1; n' = (V + 55)/(1 - exp(-(V + 55))); V(0) = -55; n(0) = 0");
    near(gate[1], 0.5 + 0.777504634112248, 1e-7, "the gate");
}

#[test]
fn a_speed_that_soars_is_right_at_the_event() {
    // The energy gives a'² = 1/a - 1. The last of the fall takes less than a rounding error of the time.
    let fall = report(&Spec::model("a'' = -0.5/a^2; a(0) = 1; a'(0) = 0; when a = 1e-12: stop").until(5));
    near_relative(fall.value("a'").unwrap(), -(1e12f64 - 1.0).sqrt(), 1e-12, "the speed");
    assert_eq!(warnings(&fall), "");
}

#[test]
fn a_high_power_of_a_wave_is_a_train_of_pulses() {
    let run =
        solve(&model::<f64>("x' = 1 + 1e-3*sin(pi*t)^1000; x(0) = 0"), "automatic", methods::Steps::automatic(), 100.0);
    // Wallis's product.
    let mean: f64 = (1..=500).map(|k| 1.0 - 0.5 / f64::from(k)).product();
    near(run.state()[0], 100.0 + 0.1 * mean, 1e-5, "a hundred pulses");
}

#[test]
fn a_huge_rate_does_not_hang_the_check_of_stability() {
    let mut spec = Spec::model("x' = -1e160*x; y' = 1e-160*x - y; x(0) = 1; y(0) = 0").until(0.1);
    (spec.method.name, spec.steps.step) = (Some("backward-euler".into()), Some("0.1".into()));
    near(report(&spec).value("x").unwrap(), 1e-159, 1e-16, "to the round-off of the start");
}
