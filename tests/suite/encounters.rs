//! Collisions, escapes and close approaches, against closed forms.

use std::f64::consts::TAU;

use runs::{Report, Run, Spec, Status};

use crate::support::{near, report, state, with_files};

const FALL: &str = "A,0.75,-0.25,0,0,0,0.06\nB,0.25,0.75,0,0,0,0.04";
const CONTACT: f64 = 1.09534077003116;
const GRAZE: &str = "star,1,0,0,0,0,0.1\ngrain,0,1,0,0,0.426401238892326,0";

fn bodies(rows: &str, end: f64) -> Spec {
    with_files("b.csv", &[("b.csv", &format!("name,gm,x,y,vx,vy,radius\n{rows}"))]).until(end)
}

fn colliding(rows: &str, end: f64, rule: &str) -> Spec {
    let mut spec = bodies(rows, end);
    spec.bodies.collisions = Some(rule.into());
    spec
}

/// With the automatic method, with others that adapt, and with fixed steps of each kind.
fn in_all_ways(spec: &Spec) -> Vec<(Spec, f64)> {
    let way = |(method, step, accuracy): (&str, Option<&str>, f64)| {
        let mut spec = spec.clone();
        (spec.method.name, spec.steps.step) = (Some(method.into()), step.map(String::from));
        (spec, accuracy)
    };
    let ways = [
        ("automatic", None, 1e-13),
        ("dop853", None, 1e-7),
        ("gauss16", Some("0.004"), 1e-12),
        ("rk4", Some("1e-4"), 1e-10),
        ("wisdom-holman", Some("0.01"), 1e-12),
    ];
    ways.into_iter().map(way).collect()
}

struct Found {
    kind: String,
    t: f64,
    distance: f64,
    speed: f64,
}

fn found(report: &Report) -> Vec<Found> {
    let number = |text: &str| text.parse().unwrap();
    let events = report.events().map(|event| (event.t, event.meeting.unwrap()));
    events
        .map(|(t, meeting)| Found {
            kind: meeting.kind.clone(),
            t: number(t),
            distance: number(&meeting.distance),
            speed: number(&meeting.speed),
        })
        .collect()
}

#[test]
fn two_bodies_fall_together_and_stop_or_merge() {
    for (spec, accuracy) in in_all_ways(&colliding(FALL, 2.0, "stop")) {
        let report = report(&spec);
        assert_eq!(report.status, Status::Event("collision of A and B".into()));
        near(report.t.value, CONTACT, accuracy.max(1e-14), &spec.method);
        near(found(&report)[0].speed, 18f64.sqrt(), 100.0 * accuracy, &spec.method);
        near(state(&report, "B")[0] - state(&report, "A")[0], 0.1, 100.0 * accuracy, &spec.method);
    }
    // A far grain falls onto the merged body, whose radius is that of both volumes.
    for (spec, accuracy) in
        in_all_ways(&colliding(&format!("{FALL}\ngrain,0,0,3,0,0,0"), 9.0, "merge")).into_iter().take(2)
    {
        let report = report(&spec);
        assert_eq!(report.bodies, ["A"]);
        state(&report, "A").iter().for_each(|&y| near(y, 0.0, accuracy, &spec.method));
        near(found(&report)[0].t, CONTACT, accuracy, &spec.method);
        near(found(&report)[1].distance, 0.0654213262037718, 1e-14, &spec.method);
        // Without the books, the error would be 1.
        assert!(
            report.energy_error().unwrap() < 100.0 * accuracy && report.notes.iter().all(|note| !note.is_warning),
            "{report:?}"
        );
    }
}

#[test]
fn bodies_bounce_with_their_restitution() {
    let elastic = report(&colliding(FALL, 4.0 * CONTACT, "bounce"));
    found(&elastic).iter().zip([1.0, 3.0]).for_each(|(found, falls)| near(found.t, falls * CONTACT, 1e-13, "t"));
    near(state(&elastic, "B")[0], 0.75, 1e-13, "back at the start");
    assert_eq!(elastic.event_count(), 2);

    for rows in [FALL, "A,1,0,0,0,0,0.1\nB,0,1,0,0,0,0"] {
        let damped = report(&colliding(rows, 1.19, "bounce").set("restitution", 0.5));
        found(&damped)
            .iter()
            .zip([1.0, 0.5, 0.25])
            .for_each(|(found, share)| near(found.speed, share * 18f64.sqrt(), 1e-12, rows));
        assert!(damped.event_count() >= 2 && damped.energy_error().unwrap() < 1e-14, "{damped:?}");
        let error = Run::new(&colliding(rows, 5.0, "bounce").set("restitution", 0.5))
            .unwrap()
            .finish(&mut ())
            .unwrap_err()
            .to_string();
        assert!(error.contains("A and B come to rest on each other"), "{error}");
    }
}

#[test]
fn a_graze_is_found_and_a_near_miss_is_not() {
    for (spec, accuracy) in in_all_ways(&colliding(GRAZE, 2.0, "stop")) {
        near(report(&spec).t.value, 1.281377492, 1e-9f64.max(1e3 * accuracy), &spec.method);
    }
    let missed = report(&colliding(&GRAZE.replace(",0.1\n", ",0.0999998\n"), 2.0, "stop"));
    assert_eq!((missed.event_count(), missed.status), (0, Status::Done));
    // Backwards it is the same.
    near(report(&colliding(GRAZE, -2.0, "stop")).t.value, -1.281377492, 1e-9, "backwards");
}

#[test]
fn an_escape_is_timed_and_booked() {
    let mut spec = bodies(&format!("star,1,0,0,0,0,0\ngrain,0,1,0,0,{},0\nstays,0,2,0,0,0.7,0", 3f64.sqrt()), 120.0);
    spec.bodies.escape = Some("100".into());
    for (spec, accuracy) in
        in_all_ways(&spec).into_iter().filter(|(spec, _)| spec.method.name.as_deref() != Some("rk4"))
    {
        let report = report(&spec);
        assert_eq!(
            (&report.bodies[..], &found(&report)[0].kind[..], report.event_count()),
            (&["star".to_string(), "stays".into()][..], "escape", 1)
        );
        near(found(&report)[0].t, 96.3651736054225, 100.0 * accuracy, &spec.method);
        assert!(report.energy_error().unwrap() < 100.0 * accuracy);
    }
    // Szebehely and Peters: the lightest is thrown out at about t = 60, and leaves a binary.
    let mut three = Spec::named("pythagorean").until(80);
    three.bodies.escape = Some("15".into());
    let three = report(&three);
    assert!(
        three.bodies == ["m4", "m5"]
            && (60.0..70.0).contains(&found(&three)[0].t)
            && three.energy_error().unwrap() < 1e-10,
        "{three:?}"
    );
}

#[test]
fn approaches_are_listed_with_their_distances() {
    // An orbit with a = 1 and e = 0.9 from its apocentre; and two circles, which meet once in their synodic period.
    let rows = format!(
        "star,1,0,0,0,0,0\ncomet,0,1.9,0,0,{},0\ninner,1e-20,-4,0,0,-0.5,0\nouter,0,4.1,0,0,{},0",
        (0.1f64 / 1.9).sqrt(),
        -(1.0f64 / 4.1).sqrt()
    );
    let mut spec = bodies(&rows, 20.0);
    spec.bodies.approaches = Some("0.2".into());
    let conjunction = TAU / 2.0 / (0.125 + 4.1f64.powf(-1.5));
    let mut wanted = [0.5 * TAU, 1.5 * TAU, 2.5 * TAU, conjunction];
    wanted.sort_by(f64::total_cmp);
    for (spec, accuracy) in
        in_all_ways(&spec).into_iter().filter(|(spec, _)| spec.method.name.as_deref() != Some("rk4"))
    {
        let found = found(&report(&spec));
        assert_eq!(found.len(), 4, "{:?}", spec.method);
        for (found, t) in found.iter().zip(wanted) {
            near(found.t, t, 100.0 * accuracy, &spec.method);
            near(found.distance, 0.1, 100.0 * accuracy, &spec.method);
        }
    }
}

#[test]
fn rows_and_checkpoints_survive_a_change_in_the_number_of_bodies() {
    let rows = format!("{FALL}\nC,0.01,0,4,0.5,0,0.01\nfalls,0,0,2,0,0,0\nleaves,0,3,0,0,2,0\nstays,0,0,-6,-0.4,0,0");
    let mut spec = colliding(&rows, 9.0, "merge");
    (spec.bodies.escape, spec.bodies.approaches) = (Some("10".into()), Some("5".into()));
    (spec.outputs.every, spec.outputs.invariants, spec.outputs.elements) = (Some("0.25".into()), true, true);
    let folder = tempfile::tempdir().unwrap();
    for (n, (mut spec, accuracy)) in in_all_ways(&spec).into_iter().enumerate().filter(|(n, _)| *n != 4) {
        let path = |name: &str| folder.path().join(format!("{name}{n}"));
        spec.outputs.output = Some(path("whole"));
        let whole = report(&spec);
        (spec.outputs.output, spec.outputs.checkpoint) = (Some(path("parts")), Some(path("checkpoint")));
        report(&spec.until(1));
        let parts =
            [1.25, 3.25, 4.5, 9.0].map(|end| report(&Spec::from_checkpoint(path("checkpoint")).unwrap().until(end)));
        assert_eq!(whole.bodies, ["A", "C", "stays"]);
        assert!(parts[3].state == whole.state && parts[3].events().eq(whole.events()), "{n}");
        assert_eq!((parts[3].statistics, &parts[3].invariants), (whole.statistics, &whole.invariants), "{n}");
        let text = std::fs::read_to_string(path("whole")).unwrap();
        // A row in a step that was cut to meet an end may come from another step than in the unbroken run.
        let in_parts = std::fs::read_to_string(path("parts")).unwrap();
        assert_eq!(in_parts.matches(',').count(), text.matches(',').count());
        for (got, wanted) in
            in_parts.split([',', '\n']).zip(text.split([',', '\n'])).filter(|(got, wanted)| got != wanted)
        {
            let wanted: f64 = wanted.parse().unwrap();
            near(got.parse().unwrap(), wanted, 100.0 * accuracy * wanted.abs().max(1.0), n);
        }

        let table: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
        let column = |name: &str| {
            table[1..]
                .iter()
                .map(|row| row[table[0].iter().position(|heading| *heading == name).unwrap()])
                .collect::<Vec<_>>()
        };
        assert!(table.len() == 38 && table.iter().all(|row| row.len() == table[0].len()) && !text.contains("NaN"));
        assert_eq!(column("B.x").iter().position(|cell| cell.is_empty()), Some(5));
        assert!(column("energy_error").iter().all(|cell| cell.parse::<f64>().unwrap().abs() < 1e-6));
    }
}

#[test]
fn a_stopped_run_goes_on_through_the_contact() {
    let folder = tempfile::tempdir().unwrap();
    for rows in
        [GRAZE.replace(",0.1\n", ",0.2\n"), GRAZE.replace(",0.1\n", ",0.2\n").replace("grain,0,", "grain,1e-18,")]
    {
        let mut spec = colliding(&rows, f64::INFINITY, "stop");
        spec.outputs.checkpoint = Some(folder.path().join("c"));
        let first = report(&spec).t.value;
        let second = report(&Spec::from_checkpoint(folder.path().join("c")).unwrap().until(9));
        let axis = 1.0 / (2.0 - 0.426401238892326f64.powi(2));
        near(second.t.value - first, TAU * axis.powf(1.5), 1e-13, "a period later");
        assert_eq!(second.event_count(), 2);
    }
}

#[test]
fn rules_that_cannot_act_are_refused() {
    let mut model = Spec::named("kepler");
    model.bodies.escape = Some("3".into());
    let mut negative = bodies(FALL, 1.0);
    negative.bodies.escape = Some("-1".into());
    for (spec, message) in [
        (colliding("A,1,0,0,0,0,0\nB,1,1,0,0,1,", 1.0, "merge"), "needs bodies with a size"),
        (colliding(FALL, 1.0, "merge").set("restitution", 0.5), "without --collisions bounce"),
        (colliding(FALL, 1.0, "bounce").set("restitution", 2), "from 0 to 1"),
        (colliding(FALL, f64::INFINITY, "merge"), "give a finite time"),
        (bodies(FALL, 1.0).set("radius", 1), "without --collisions"),
        (model, "--escape needs a problem of bodies"),
        (negative, "positive length"),
    ] {
        let error = Run::new(&spec).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}
