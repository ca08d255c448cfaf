//! A run as a value, from Rust.

use std::cell::Cell;

use runs::{Detail, Error, Observer, Point, PointKind, Precision, Run, Spec, Status};

use crate::support::near;

#[derive(Default)]
struct Collector {
    rows: Vec<(f64, Vec<f64>)>,
    samples: u64,
    /// It interrupts the run whenever it has been asked so often; never if that is 0.
    patience: u64,
    asked: Cell<u64>,
}

impl Observer for Collector {
    fn detail(&self) -> Detail {
        Detail::Curve
    }

    fn point(&mut self, point: &Point) {
        self.samples += u64::from(point.energy_error.is_some());
        self.rows.extend((point.kind == PointKind::Row).then(|| (point.t, point.values.to_vec())));
    }

    fn is_interrupted(&self) -> bool {
        self.asked.set(self.asked.get() + 1);
        self.patience > 0 && self.asked.get() > self.patience
    }
}

#[test]
fn a_specification_survives_json_and_refuses_what_it_does_not_know() {
    let text = r#"{"source": {"model": "y' = k*y; k = 0; y(0) = 1"}, "settings": {"k": "0.1"}, "until": "10",
        "precision": "quad", "method": {"name": "gauss32"}, "steps": {"steps": 10}}"#;
    let spec: Spec = serde_json::from_str(text).unwrap();
    assert_eq!(serde_json::from_str::<Spec>(&serde_json::to_string(&spec).unwrap()).unwrap(), spec);
    let report = Run::new(&spec).unwrap().finish(&mut ()).unwrap();
    assert!(
        report.precision == Precision::Quad
            && report.state[0].number.text.starts_with("2.7182818284590452353602874713526")
    );
    assert!(serde_json::from_str::<Spec>(&text.replace("\"until\"", "\"untill\"")).is_err());
}

#[test]
fn options_that_contradict_each_other_are_refused() {
    for (fields, message) in [
        (r#""steps": {"step": "0.1", "rtol": ["1e-6"]}"#, "only one of"),
        (r#""steps": {"rule": "explicit"}"#, "needs --eta"),
        (r#""steps": {"hall": "0.3"}"#, "one --atol"),
        (r#""steps": {"steps": 5, "max_step": "1"}"#, "not for fixed steps"),
        (r#""steps": {"steps": 0}"#, "positive and finite"),
        (r#""steps": {"rtol": ["tight"]}"#, "give a number"),
        (r#""method": {"iteration": "Newton"}"#, "one of fixed-point"),
        (r#""method": {"name": "sdirk3", "theta": "0.6"}"#, "--method theta only"),
        (r#""outputs": {"every": "1", "at": ["2"]}"#, "not both"),
        (r#""outputs": {"resume": true}"#, "needs --checkpoint"),
    ] {
        let spec = serde_json::from_str(&format!(r#"{{"source": {{"named": "kepler"}}, {fields}}}"#)).unwrap();
        let error = Run::new(&spec).unwrap_err();
        assert!(error.is_refusal() && error.to_string().contains(message), "{fields}: {error}");
    }
}

#[test]
fn an_interrupted_run_is_finished_later_with_every_row_once() {
    let folder = tempfile::tempdir().unwrap();
    let mut spec = Spec::model("x'' = -x; x(0) = 1; x'(0) = 0; twice = 2*x; output twice").until(20);
    (spec.outputs.every, spec.outputs.output) = (Some("0.25".into()), Some(folder.path().join("rows.csv")));
    spec.outputs.checkpoint = Some(folder.path().join("saved"));
    let (mut run, mut collector) = (Run::new(&spec).unwrap(), Collector { patience: 6, ..Collector::default() });
    assert!(matches!(Run::new(&spec), Err(Error::InUse(_))));
    let mut parts = 1;
    while run.finish(&mut collector).unwrap().status == Status::Interrupted {
        (collector.asked, parts) = (Cell::new(0), parts + 1);
    }
    assert_eq!(
        (run.names(), collector.rows.len(), parts > 10),
        (["x", "x'", "twice"].map(String::from).to_vec(), 81, true)
    );
    collector.rows.iter().for_each(|(t, values)| near(values[2], 2.0 * t.cos(), 1e-13, t));
    assert_eq!(std::fs::read_to_string(folder.path().join("rows.csv")).unwrap().lines().count(), 82);
}

#[test]
fn a_failed_run_is_an_error_and_keeps_its_last_good_state() {
    let mut run = Run::new(&Spec::model("y' = y^2; y(0) = 1").until(2)).unwrap();
    assert!(!run.finish(&mut ()).unwrap_err().is_refusal());
    assert!(matches!(run.report().status, Status::Failed(_)));
    near(run.report().t.value, 1.0, 1e-6, "the pole");
}

/// A sample costs up to 50 evaluations. The counts stand in for the times, which a benchmark measures.
#[test]
fn invariants_are_sampled_only_as_often_as_the_run_pays_for() {
    let ring = |count: u32| {
        let body = |n: u32| format!("b{n},1e-9,{},0,{}\n", 10 + n, 1.0 + f64::from(n) * 0.7);
        format!("name,gm,a,e,mean_anomaly\nstar,1,,,\n{}", (0..count).map(body).collect::<String>())
    };
    for (bodies, name, steps, least) in [(1000, "verlet", 20, 0), (250, "verlet", 6000, 2), (250, "gauss16", 300, 2)] {
        let mut spec = Spec::named("ring.csv").until(steps);
        spec.files.insert("ring.csv".into(), ring(bodies));
        (spec.method.name, spec.steps.steps, spec.outputs.at) = (Some(name.into()), Some(steps), vec!["0".into()]);
        let mut collector = Collector::default();
        let report = Run::new(&spec).unwrap().finish(&mut collector).unwrap();
        assert!(
            (least..=report.statistics.evaluations / 500).contains(&collector.samples),
            "{name}: {}",
            collector.samples
        );
        assert!(report.energy_error().is_some_and(|error| error > 0.0), "{name}: the end is always measured");
    }
}
