//! Test particles on their own steps, and in flocks.

use fparith::{DoubleDouble, Scalar};
use methods::{Method, Steps};
use problems::{Problem, Settings};
use runs::{Report, Run, Spec};

use crate::support::{near, report, state, with_files};

const PLANETS: &str = "name,gm,a,e,i,node,peri,ma\nSun,1\nJ,1e-3,1,0.05,1,10,20,30\nS,3e-4,1.83,0.06,2,100,200,300\n";
const CROSSER: &str = "crosser,0,1.01,0.06,1.5,10,20,28\n";

fn belt(count: usize) -> String {
    let row = |n: usize| {
        let share = |factor: f64| (n as f64 * factor).fract();
        format!(
            "p{n},0,{},{},{},{},{},{}\n",
            0.4 + 0.2 * share(0.618),
            0.3 * share(0.414),
            20.0 * share(0.732),
            360.0 * share(0.236),
            360.0 * share(0.646),
            360.0 * share(0.317)
        )
    };
    (0..count).map(row).collect()
}

fn run_of(particles: &str, method: &str, step: Option<&str>) -> Spec {
    let mut spec = with_files("b.csv", &[("b.csv", &format!("{PLANETS}{particles}"))]).until(30);
    (spec.method.name, spec.steps.step, spec.outputs.no_verify) = (Some(method.into()), step.map(String::from), true);
    spec
}

const WAYS: [(&str, Option<&str>); 5] = [
    ("automatic", None),
    ("gauss12", Some("0.1")),
    ("dop853", None),
    ("wisdom-holman", Some("0.03")),
    ("abah1064", Some("0.1")),
];

#[track_caller]
fn has_the_bits_of(all: &Report, some: &Report) {
    some.bodies
        .iter()
        .for_each(|body| assert_eq!(state(all, body), state(some, body), "{body} by {}", all.method.name));
}

#[test]
fn no_particle_changes_the_bits_of_another_body() {
    for (method, step) in WAYS {
        let all = report(&run_of(&belt(150), method, step));
        has_the_bits_of(&all, &report(&run_of("", method, step)));
        has_the_bits_of(&all, &report(&run_of(belt(150).lines().last().unwrap(), method, step)));
        for part in ["0/3", "1/3", "2/3"] {
            let mut share = run_of(&belt(150), method, step);
            share.bodies.part = Some(part.into());
            let share = report(&share);
            assert_eq!(share.bodies.len(), 53);
            has_the_bits_of(&all, &share);
        }
        let three = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
        assert_eq!(three.install(|| report(&run_of(&belt(150), method, step))).state, all.state);
    }
}

/// Many orbits take a short cut through the Kepler flow, which some of these must leave: small ones, long ellipses near
/// their pericentres, and hyperbolas from far out.
#[test]
fn every_kind_of_orbit_has_the_same_bits_in_a_flock_as_alone() {
    let row = |n: usize| {
        let share = |factor: f64| (n as f64 * factor).fract();
        let (q, e) = (0.02 * 500f64.powf(share(0.618)), 2.0 * share(0.414));
        let anomaly = (2.0 * share(0.732) - 1.0) * 0.98 * (-1.0 / e).max(-1.0).acos().to_degrees();
        format!("p{n},0,{q},{e},{},{},{},{anomaly}\n", 180.0 * share(0.236), 360.0 * share(0.646), 360.0 * share(0.317))
    };
    let rows: Vec<String> = (1..=120).map(row).collect();
    for (step, end) in [("0.002", 0.02), ("0.05", 0.5), ("0.05", -0.5), ("0.4", 2.0)] {
        for coordinates in ["jacobi", "heliocentric"] {
            let run = |particles: &str| {
                let text = format!("name,gm,q,e,i,node,peri,ta\nSun,1\nJ,1e-3,1,0.05,1,10,20,30\n{particles}");
                let mut spec = with_files("b.csv", &[("b.csv", &text)]).until(end).set("coordinates", coordinates);
                (spec.method.name, spec.steps.step) = (Some("wisdom-holman".into()), Some(step.into()));
                spec.outputs.no_verify = true;
                report(&spec)
            };
            let all = run(&rows.concat());
            rows.chunks(2).for_each(|few| has_the_bits_of(&all, &run(&few.concat())));
        }
    }
}

#[test]
fn one_close_encounter_does_not_slow_the_rest() {
    let steps = |particles: &str| report(&run_of(particles, "automatic", None)).statistics.steps;
    assert_eq!(steps(&(belt(20) + CROSSER)) - steps(&belt(20)), steps(CROSSER) - steps(""));
}

#[test]
fn particles_on_their_own_steps_are_as_right_as_all_together_in_a_wider_type() {
    // A moon, a far comet whose own steps would be longer than the planets' years, and a belt.
    let text = format!("{PLANETS}far,0,300,0.5,40,0,0,10\nnear,0,0.1,0.8,100,0,0,10\n{}", belt(6)).replacen(
        "ma\n",
        "ma,primary\n",
        1,
    ) + "moon,0,0.01,0.1,10,0,0,0,J";
    let wide = Problem::<DoubleDouble>::from_bodies(&text, &Settings::new()).unwrap();
    for end in [20.0, -20.0] {
        let mut exact = wide.integrator(&Method::automatic(), Steps::relative(1e-20)).unwrap();
        exact.advance_to(fparith::Real::of(end)).unwrap();
        let report = report(&with_files("b.csv", &[("b.csv", &text)]).until(end));
        assert_eq!(report.on_own_steps, 9);
        for (name, wanted) in wide.system.names().iter().zip(exact.state()).take(36) {
            near(
                report.value(name).unwrap(),
                wanted.to_f64(),
                if name.starts_with("moon") || name.starts_with("near") { 1e-11 } else { 3e-13 },
                name,
            );
        }
    }
}

#[test]
fn particles_feel_every_force_as_the_lightest_body_does() {
    let run = |gm: &str| {
        let columns = "name,gm,a,e,i,j2,radius,beta,a1,a2,tau_e,lunar";
        let rows = format!(
            "{columns}\nS,1,,,,0.01,0.1\nJ,1e-3,2,0.1,10,0.1,0.05\nA,{gm},1,0.2,20,,,0.1,1e-4,1e-5,300,1e-4\nB,{gm},0.6,0.1,30,,,0.05"
        );
        let mut spec = with_files("b.csv", &[("b.csv", &rows)]).set("c", 300).set("softening", 0.01).until(20);
        spec.bodies.forces =
            ["eih", "oblateness", "lunar", "radiation", "comet", "migration", "softening", "az = -0.01*z*sin(t)"]
                .map(String::from)
                .into();
        report(&spec)
    };
    let (apart, together) = (run("0"), run("1e-40"));
    assert_eq!((apart.on_own_steps, together.on_own_steps), (2, 0));
    apart.state.iter().zip(&together.state).for_each(|(a, b)| near(a.number.value, b.number.value, 1e-12, &a.name));
}

#[test]
fn stops_and_rows_leave_a_swarm_its_bits() {
    let folder = tempfile::tempdir().unwrap();
    for (method, step) in WAYS {
        let mut spec = run_of(&(belt(5) + "far,0,40,0.1,9,0,0,0"), method, step);
        spec.outputs.roundoff = true;
        let whole = report(&spec);
        (spec.outputs.checkpoint, spec.outputs.output) =
            (Some(folder.path().join(method)), Some(folder.path().join("rows")));
        report(&spec.until(0.37));
        let parts = [0.371, 17.0, 30.0]
            .map(|end| report(&Spec::from_checkpoint(folder.path().join(method)).unwrap().until(end)));
        assert_eq!((&parts[2].state, parts[2].roundoff), (&whole.state, whole.roundoff), "{method}");
        let rows = std::fs::read_to_string(folder.path().join("rows")).unwrap();
        let times: Vec<f64> = rows.lines().skip(1).map(|row| row.split(',').next().unwrap().parse().unwrap()).collect();
        assert!(
            times.len() > 100 && times.is_sorted_by(|a, b| a < b) && (times[0], times[times.len() - 1]) == (0.0, 30.0),
            "{method}"
        );
    }
}

#[test]
fn a_particle_that_hits_a_point_mass_ends_the_run_at_its_last_good_state() {
    let text = "name,gm,x,y,vx,vy\nstar,1,0,0,0,0\nround,0,0,2,0.7,0\nfalls,0,1,0,0,0";
    let mut run = Run::new(&with_files("b.csv", &[("b.csv", text)]).until(5)).unwrap();
    let error = run.finish(&mut ()).unwrap_err().to_string();
    assert!(error.contains("star and falls are about to collide"), "{error}");
    near(run.report().t.value, std::f64::consts::PI / 8f64.sqrt(), 1e-9, "the time of the fall");
    assert!(run.report().state.iter().all(|y| y.number.value.is_finite()));
}

#[test]
fn a_collision_is_seen_among_many_harmless_particles() {
    let crowd: String = (0..60).map(|n| format!("p{n},0,0,{},{},0\n", 20 + n, f64::from(20 + n).powf(-0.5))).collect();
    for (doomed, pair) in
        [("falls,0,1,0,0,0", "star and falls"), ("planet,1e-3,100,0,0,0.1\nfalls,0,100.1,0,0,0.1", "planet and falls")]
    {
        let text = format!("name,gm,x,y,vx,vy\nstar,1,0,0,0,0\n{crowd}{doomed}");
        let mut spec = with_files("b.csv", &[("b.csv", &text)]).until(5);
        (spec.method.name, spec.steps.step) = (Some("wisdom-holman".into()), Some("0.01".into()));
        let mut run = Run::new(&spec).unwrap();
        let error = run.finish(&mut ()).unwrap_err().to_string();
        assert!(error.contains(&format!("{pair} are about to collide")), "{error}");
        // Both falls have r³ = G m.
        near(run.report().t.value, std::f64::consts::PI / 8f64.sqrt(), 0.03, pair);
    }
}
