//! What an ensemble may be joined with, and what it concludes.

use std::io::Write;

use crate::support::{Desk, near};

#[test]
fn only_parts_of_the_same_specification_are_merged() {
    let desk = Desk::new();
    desk.write("f.csv", "t,f\n0,0\n1,1");
    let model =
        |k: u32| format!("-e \"F = table(\\\"f.csv\\\"); x' = F(t) - {k}*x; x(0) = 1\"").replace("\\\"", "\"'\"'\"");
    let orbit = "kepler --method verlet --eta 0.125";
    for (one, other, is_same) in [
        (model(1), model(2), false),
        (format!("{orbit} --rule explicit"), format!("{orbit} --rule reciprocal"), false),
        (orbit.into(), format!("{orbit} --max-step 0.01"), false),
        ("kepler --first-step 0.1".into(), "kepler --first-step 0.2".into(), false),
        ("kepler --hall 1/3 --atol 1e-6".into(), "kepler --hall 1/4 --atol 1e-6".into(), false),
        (model(1), model(1), true),
        (orbit.into(), "kepler --method verlet --eta 1/8 --rule symmetric".into(), true),
    ] {
        desk.ok(&format!("ensemble {one} --until 1 --samples 2 --members 0..2 -o a.json"));
        desk.ok(&format!("ensemble {other} --until 1 --samples 2 --members 2..4 -o b.json"));
        match is_same {
            true => assert_eq!(desk.json("ensemble --merge a.json b.json")["members"], 4),
            false => desk.refuses("ensemble --merge a.json b.json", "different ensembles"),
        }
    }
}

#[test]
fn a_result_is_read_whatever_its_size() {
    let desk = Desk::new();
    desk.ok("ensemble kepler --members 2 --samples 2 -o large.json");
    // Past the limit for users' own files, in a second and not the minute that a million samples take.
    let mut file = std::fs::File::options().append(true).open(desk.path("large.json")).unwrap();
    (0..260).for_each(|_| file.write_all(&vec![b' '; 1 << 20]).unwrap());
    assert_eq!(desk.json("ensemble --merge large.json")["members"], 2);
}

#[test]
fn drift_is_found_where_there_is_some() {
    for (line, drifts) in [
        ("oscillator --until 11 --method verlet --step 0.1", false),
        ("oscillator --until 1000 --method pefrl --step 0.3", false),
        ("kepler --until 100 --method verlet --step 0.02", false),
        ("kepler --set e=0.8 --until 300 --method verlet --eta 0.05 --rule reciprocal", false),
        ("double-pendulum --until 30 --method gauss4 --step 0.02 --perturb 0.1", false),
        ("outer-solar-system --until 1e5 --step 200", false),
        ("oscillator --until 11 --method rk4 --step 0.1", true),
        ("oscillator --until 200 --method euler --step 0.1", true),
        ("oscillator --until 200 --method backward-euler --step 0.1", true),
        ("kepler --until 100 --method rk4 --step 0.02", true),
        ("kepler --set e=0.8 --until 300 --method verlet --eta 0.05 --rule explicit", true),
    ] {
        let summary = Desk::new().ok(&format!("ensemble {line} --members 20"));
        let verdict = summary.lines().find_map(|line| line.strip_prefix("drift")).unwrap().trim();
        assert!(verdict.starts_with(if drifts { "found" } else { "none found" }), "{line}: {verdict}");
    }
    assert!(Desk::new().ok("ensemble kepler --members 1").contains("not judged"));
}

#[test]
fn fixed_points_are_counted_for_accepted_steps_only() {
    let desk = Desk::new();
    for line in ["kepler", "kepler --eta 0.2"] {
        let run = desk.json(&format!("run {line}"));
        assert!(run["fixed_points"].as_u64() <= run["steps"].as_u64(), "{run}");
        let alone = desk.json(&format!("ensemble {line} --members 1 --perturb 0"));
        near(&alone["fixed_point_share"], run["fixed_points"].as_f64().unwrap() / run["steps"].as_f64().unwrap(), 0.0);
    }
}

#[test]
fn a_reference_run_follows_the_planets() {
    let line = "ensemble outer-solar-system --until 1e4 --members 2 --samples 2 --reference --step 100 --method";
    for method in ["wisdom-holman", "abah1064", "strang", "gauss8-kepler", "gauss8 --start kepler"] {
        // Round-off alone: the truncation error of the first is 1e-4.
        near(&Desk::new().json(&format!("{line} {method}"))["max_mean_global_error"], 0.0, 1e-12);
    }
}

#[test]
fn members_that_are_all_the_same_get_a_note() {
    for (line, is_noted) in [
        ("-e \"x'' = cos(t) - x; x(0) = 0; x'(0) = 0\" --until 1", true),
        ("kepler --perturb 1e-20", true),
        ("kepler --perturb 0", true),
        ("kepler", false),
        ("-e \"x' = a; a = 1; x(0) = 0\" --until 1 --sweep a=1:2:3", false),
    ] {
        let outcome = Desk::new().run(&format!("ensemble {line} --members 3"));
        assert_eq!((outcome.status, outcome.err.contains("all members are the same")), (Some(0), is_noted), "{line}");
    }
}
