//! The models of the gallery are right, and its page shows them as they are. (`manual.rs` checks what they print.)
//!
//! Where there is no closed form, the values are from SciPy's DOP853 at `rtol=1e-13`, on equations written out by hand.

use std::f64::consts::PI;

use serde_json::Value;

use crate::support::{Desk, near, root};

fn run(line: &str) -> Value {
    Desk::with_examples().json(&format!("run {line}"))
}

#[track_caller]
fn check_times(report: &Value, wanted: &[f64], tolerance: f64) {
    assert_eq!(report["event_count"], wanted.len());
    wanted.iter().enumerate().for_each(|(n, &t)| near(&report["events"][n]["t"], t, tolerance));
}

#[test]
fn the_pages_show_the_files() {
    let mut count = 0;
    for page in ["docs/gallery.md", "docs/first-run.md", "docs/models.md"] {
        let page = std::fs::read_to_string(root().join(page)).unwrap().replace("\r\n", "\n");
        for (name, rest) in page.split("```text ").skip(1).filter_map(|block| block.split_once('\n')) {
            let file = std::fs::read_to_string(root().join("docs/examples").join(name)).unwrap().replace("\r\n", "\n");
            let model: String = file
                .lines()
                .filter(|line| !line.starts_with("#  ") && !line.starts_with("#>"))
                .map(|line| format!("{line}\n"))
                .collect();
            assert_eq!(rest.split("```").next().unwrap(), model, "{name}");
            count += 1;
        }
        for picture in page.split("](figures/").skip(1).filter_map(|rest| rest.split(')').next()) {
            assert!(root().join("docs/figures").join(picture).is_file(), "{picture}");
        }
    }
    assert_eq!(count, 12);
}

#[test]
fn doses_add_up_as_bateman_curves() {
    let bateman = |t: f64| 100.0 * 1.2 / 1.1 * ((-0.1 * t).exp() - (-1.2 * t).exp());
    near(
        &run("doses.ode --until 96")["outputs"]["level"],
        (0..9).map(|n| bateman(96.0 - 8.0 * f64::from(n))).sum::<f64>() / 40.0,
        1e-14,
    );
}

#[test]
fn the_chain_gives_its_energy_back() {
    let energies = &run("fput.ode --until 9350")["outputs"];
    near(&energies["E[1]"], 0.07557627431833, 1e-12);
    near(&energies["E[2]"], 5.437485592e-5, 1e-13);
}

#[test]
fn the_neuron_spikes_four_times() {
    let report = run("neuron.ode --until 70");
    check_times(&report, &[6.90086040543942, 21.8223419590739, 36.4715813616484, 51.1087559407949], 1e-11);
    near(&report["state"]["V"], -64.5373984398372, 1e-11);
}

/// It slips for half a turn of an oscillator and twice the angle of its start, and sticks for 0.8 at the speed 0.2.
#[test]
fn the_block_sticks_and_slips() {
    let slip = PI + 2.0 * 0.5f64.atan();
    check_times(&run("stick-slip.ode --until 20"), &[5.0, 5.0 + slip, 9.0 + slip, 9.0 + 2.0 * slip], 1e-13);
}

#[test]
fn the_pendulums_follow_their_equations() {
    let state = &run("pendulums.ode --until 10")["state"];
    for (name, wanted) in [("a", 1.64858235962), ("b", -0.57346752577), ("a'", -4.06129388604), ("b'", -0.59209210751)]
    {
        near(&state[name], wanted, 1e-9);
    }
}

#[test]
fn the_front_has_its_speed() {
    let report = run("front.ode --until 70");
    check_times(&report, &[11.7861874831, 58.9311223032], 1e-8);
    // That of the continuous equation; the grid changes it by the square of its spacing.
    let times = [0, 1].map(|n| report["events"][n]["t"].as_f64().unwrap());
    near(&(20.0 / (times[1] - times[0])).into(), 0.6 / 2f64.sqrt(), 1e-4);
}

#[test]
fn the_roof_sways() {
    near(&run("building.ode --until 8")["state"]["x[5]"], -0.0014135996507179, 1e-14);
}

#[test]
fn the_star_passes_the_section() {
    check_times(
        &run("henon-heiles.ode --until 30"),
        &[6.60871967825986, 13.6446513055458, 20.4747148190744, 26.8273020362046],
        1e-11,
    );
}

#[test]
fn the_lockdowns_come_and_go() {
    check_times(&run("epidemic.ode --until 80"), &[15.1869142665, 41.8908390916, 49.4173132547, 75.2141055597], 1e-9);
    near(&run("epidemic.ode --until 200")["state"]["S"], 0.77974522376664, 1e-12);
}

/// The reference solution of Hairer and Wanner's problem ROBER.
#[test]
fn the_reactions_end_as_published() {
    near(&run("robertson.ode --until 1e11")["state"]["a"], 0.2083340149701255e-7, 1e-15);
}
