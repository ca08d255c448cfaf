//! What the first release wrote still opens, and what it offered is still there.
//!
//! The files in `fixtures/` and `release/` were written by that release, and must never be regenerated.

use serde_json::Value;

use crate::support::{Desk, near, root};

fn desk_with_release() -> Desk {
    let desk = Desk::new();
    desk.copy_from(&root().join("crates/cli/tests/cli/release"));
    desk
}

/// Each is a run of `x'' = -x` from
/// (1, 0) to t = 1, with one kind of stepper or control.
#[test]
fn version_1_checkpoints_still_resume() {
    let (desk, fixtures) = (Desk::new(), root().join("crates/cli/tests/cli/fixtures"));
    desk.copy_from(&fixtures);
    let names: Vec<String> =
        std::fs::read_dir(fixtures).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    assert!(names.len() >= 12);
    for name in
        names.iter().filter(|name| name.ends_with(".ckpt") && (cfg!(feature = "mpfr") || !name.contains("quad")))
    {
        let state = &desk.json(&format!("resume {name} --until 2"))["state"];
        near(state.get("x").unwrap_or(&state["planet.x"]), 2f64.cos(), 1e-4);
    }
    assert_eq!(desk.read("rows.csv").lines().count(), 6);
}

/// With no input file at hand, each goes on as the same run does in one piece today: the old rows stay in every byte,
/// and the new ones follow. The runs cover every option, and every spelling of one, that a checkpoint could hold.
#[test]
fn checkpoints_go_on_with_their_inputs_and_rows() {
    let (desk, fresh) = (desk_with_release(), Desk::with_examples());
    for (name, until, run) in [
        ("comet", "14yr", "comet.csv --every 2yr --elements --invariants --roundoff --step 2"),
        ("shaken", "1", "shaken.ode --precision dd --method gauss8 --step 0.03 --every 0.1"),
        ("ball", "2", "ball.ode --method rk4 --step 0.01 --at 0.25,1,1.75"),
        ("abah", "-2e4", "outer-solar-system --method abah1064 --step 200 --every 5000"),
        (
            "ideal",
            "2",
            "kepler --set e=0.6 --method gauss12 --variant ideal --iteration partitioned --start last-value --step 0.1 --verify",
        ),
        ("rule", "2", "kepler --set e=0.9 --method verlet --eta 0.05 --rule integrating --max-step 0.04 --every 0.5"),
        (
            "hall",
            "0.2",
            "b5ode --method sdirk3 --gamma 0.87173304 --hall 1/3 --atol 1e-3 --literal-estimate --first-step 1e-4 --every 0.05",
        ),
        ("stiff", "20", "rober --rtol 1e-7 --atol 1e-9,1e-13,1e-9 --every 5"),
        (
            "theta",
            "2",
            "vibration --set spring=sin(u) --method theta --theta 0.6 --step 0.01 --precision f32 --every 0.5",
        ),
        ("killed", "2000", "oscillator --method verlet --step 1e-3 --every 500"),
    ] {
        let rows = format!("{name}.rows");
        let before = desk.read(&rows);
        let counted = &before[..=before.rfind('\n').unwrap()];
        let resumed = desk.json(&format!("resume {name}.ckpt --until {until}"));
        let unbroken = fresh.json(&format!("run {run} --until {until} --output {rows}"));
        for key in ["status", "method", "precision", "settings", "t", "events"] {
            assert_eq!(resumed[key], unbroken[key], "{name}: {key}");
        }
        let (after, whole) = (desk.read(&rows), fresh.read(&rows));
        assert!(after.len() > counted.len() && after.starts_with(counted), "{name}");
        if name == "stiff" {
            // The release chose other steps under a tolerance, so the two agree only far within that.
            let right = |name: &str| unbroken["state"][name].as_f64().unwrap();
            ["y1", "y2", "y3"].into_iter().for_each(|y| near(&resumed["state"][y], right(y), 1e-10 * right(y)));
            assert_eq!(after.lines().count(), whole.lines().count());
        } else if resumed["method"].as_str().unwrap().starts_with("gauss") {
            // The release summed over the stages in another order, so the two agree to round-off.
            for (key, value) in unbroken["state"].as_object().unwrap() {
                near(&resumed["state"][key], value.as_f64().unwrap(), 1e-14);
            }
            assert_eq!((&resumed["steps"], after.lines().count()), (&unbroken["steps"], whole.lines().count()));
            assert_eq!(resumed["roundoff_estimate"].is_number(), unbroken["roundoff_estimate"].is_number());
        } else {
            assert_eq!([&resumed["state"], &resumed["steps"]], [&unbroken["state"], &unbroken["steps"]], "{name}");
            assert!(whole.ends_with(&after[counted.len()..]), "{name}");
        }
        assert_eq!(desk.json(&format!("resume {name}.ckpt"))["state"], resumed["state"], "{name}, as format 2");
    }
}

/// Their file has the columns `primary` and `L`, which the release left out, and three test particles, which took the steps
/// of the planet. The positions are those to which the release itself has resumed them.
#[test]
fn test_particles_go_on_as_the_release_read_and_moved_them() {
    let desk = desk_with_release();
    for (name, moon, dust) in
        [("moons", 0.8921685605834853, -0.016216115044126907), ("swarm", 0.89216704887219, -0.016215013791495713)]
    {
        for end in [7, 10] {
            desk.ok(&format!("resume {name}.ckpt --until {end}"));
        }
        let state = &desk.json(&format!("resume {name}.ckpt"))["state"];
        near(&state["moon.x"], moon, 1e-14);
        near(&state["dust.x"], dust, 1e-14);
        assert_eq!(desk.read(&format!("{name}.rows")).lines().count(), 12);
    }
}

/// The automatic choice for it is Gauss today.
#[test]
fn a_run_goes_on_with_the_method_that_it_began_with() {
    let desk = desk_with_release();
    for end in [5.0f64, 8.0] {
        let resumed = desk.json(&format!("resume explicit.ckpt --until {end}"));
        near(&resumed["state"]["x"], (-end / 4.0).exp() * end.cos(), 1e-9);
        assert_eq!(resumed["method"], "dop853");
    }
}

#[test]
fn a_checkpoint_keeps_its_end_its_stop_and_its_plot() {
    let desk = desk_with_release();
    let (rows, stopped) = (desk.read("stopped.rows"), desk.json("resume stopped.ckpt"));
    assert_eq!((stopped["status"].as_str(), desk.read("stopped.rows")), (Some("event"), rows));
    near(&stopped["t"], 1.0, 1e-15);
    near(&desk.json("resume stopped.ckpt --until 2")["state"]["x"], -3.0, 1e-13);
    near(&desk.json("resume comet.ckpt")["t"], 3652.5, 0.0);
    assert!(desk.run("resume abah.ckpt --until -2e4").err.contains("abah.svg is not redrawn"));
}

#[test]
fn a_checkpoint_that_is_moved_aside_finds_its_rows() {
    let desk = desk_with_release();
    let before = desk.read("theta.rows");
    desk.ok("run kepler --every 1 -o theta.rows --checkpoint theta.ckpt");
    let new = desk.read("theta.rows");
    desk.ok("resume theta.ckpt.1 --until 2");
    assert!(desk.read("theta.rows.1").strip_prefix(&before).is_some_and(|rest| rest.lines().count() == 2));
    assert_eq!(desk.read("theta.rows"), new);
}

#[test]
fn ensemble_results_open_whole_and_join_new_parts() {
    let desk = desk_with_release();
    let printed: Value = serde_json::from_str(&desk.read("merged.json")).unwrap();
    desk.ok("ensemble double-pendulum --method gauss12 --step 1/128 --until 4 --samples 8 --roundoff --reference --members 3..6 -o new.json");
    let merged = desk.json("ensemble --merge part0.json part1.json --states states.csv");
    printed.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&merged[key], value, "{key}"));
    assert_eq!(desk.read("states.csv"), desk.read("merged.csv"));

    // Today's members have other round-off.
    let joined = desk.json("ensemble --merge part0.json new.json --states states.csv");
    let cells = |file: &str| -> Vec<f64> {
        desk.read(file).lines().skip(1).flat_map(|row| row.split(',').filter_map(|cell| cell.parse().ok())).collect()
    };
    let (now, then) = (cells("states.csv"), cells("merged.csv"));
    assert_eq!((&joined["members"], now.len()), (&printed["members"], then.len()));
    now.into_iter().zip(then).for_each(|(now, then)| near(&now.into(), then, 1e-13));

    let sweep = desk.run("ensemble --merge sweep.json --states -");
    assert!(sweep.status == Some(1) && sweep.err.contains("member 2 is left out"), "{}", sweep.err);
    near(&sweep.out.lines().nth(2).unwrap().split(',').nth(2).unwrap().parse().unwrap(), 2.0, 1e-7);
}

#[test]
fn every_option_and_every_key_is_still_there() {
    let desk = desk_with_release();
    for line in desk.read("options.txt").lines() {
        let (command, options) = line.split_once(' ').unwrap();
        let help = desk.ok(&format!("{command} --help"));
        let listed = |option: &str| {
            help.lines()
                .any(|line| line.split([' ', ',']).filter(|word| !word.is_empty()).take(2).any(|word| word == option))
        };
        options.split(' ').for_each(|option| assert!(listed(option), "{command} {option}"));
    }
    let (then, now): (Value, _) = (serde_json::from_str(&desk.read("summary.json")).unwrap(), desk.json("run kepler"));
    for (key, value) in then.as_object().unwrap() {
        assert_eq!(now.get(key).map(std::mem::discriminant), Some(std::mem::discriminant(value)), "{key}");
    }
}
