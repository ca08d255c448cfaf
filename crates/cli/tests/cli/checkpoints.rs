use std::process::Stdio;
use std::time::Duration;

use crate::support::{Desk, near, root};

const ORBIT: &str = "name,gm,x,y,vx,vy\nstar,1,0,0,0,0\nplanet,0,0.4,0,0,2";

#[test]
fn every_method_resumes_in_a_new_process_with_the_same_bits() {
    let desk = Desk::new();
    desk.write("orbit.csv", ORBIT);
    for card in desk.json("list methods").as_array().unwrap() {
        let name = card["name"].as_str().unwrap();
        let problem = if name == "centered-adjusted" { "oscillator" } else { "orbit.csv" };
        for steps in ["--step 0.002", "--rtol 1e-8"]
            .into_iter()
            .take(1 + usize::from(card["is"].as_str().unwrap().contains("adaptive")))
        {
            let line = format!("run {problem} --method {name} {steps} --roundoff");
            desk.ok(&format!("{line} --until 0.754 --checkpoint saved"));
            assert_eq!(desk.result("resume saved --until 2"), desk.result(&format!("{line} --until 2")), "{line}");
        }
    }
}

#[test]
fn a_run_is_extended_without_its_input_and_in_another_folder() {
    let precisions =
        if cfg!(feature = "mpfr") { &["f32", "f64", "dd", "quad", "mp256"][..] } else { &["f32", "f64", "dd"] };
    for precision in precisions {
        let (first, second) = (Desk::new(), Desk::new());
        first.copy_from(&root().join("docs/examples"));
        let line = format!("run shaken.ode --method gauss8 --step 0.03 --every 0.1 --precision {precision}");
        let whole = first.result(&format!("{line} --until 2 --output whole.csv"));
        first.ok(&format!("{line} --until 0.7 --output part.csv --checkpoint saved"));
        ["part.csv", "saved"].iter().for_each(|name| second.write(name, first.read(name)));
        assert_eq!(second.result("resume saved --until 2"), whole);
        assert_eq!(second.result("resume saved"), whole);
        assert_eq!(second.read("part.csv"), first.read("whole.csv"), "{precision}");
    }
}

#[test]
fn killing_a_run_at_any_moment_loses_nothing() {
    let (desk, line) = (Desk::new(), "run solar-system --until 2500yr --every 700");
    let whole = desk.result(&format!("{line} --output whole.csv"));
    let (mut next, mut interrupted) =
        (format!("{line} --output part.csv --checkpoint saved --checkpoint-every 0.004"), 0);
    for moment in (1..=20u64).map(|n| 20 + n * n * 7919 % 41) {
        let mut child = desk.command(&next).stdout(Stdio::null()).spawn().unwrap();
        while !desk.path("saved").exists() {
            std::thread::yield_now();
        }
        std::thread::sleep(Duration::from_millis(moment));
        child.kill().unwrap();
        interrupted += u32::from(!child.wait().unwrap().success());
        next = "resume saved".into();
    }
    assert!(interrupted >= 5, "the run is too short for this machine");
    assert_eq!(desk.result("resume saved"), whole);
    assert!(desk.read("part.csv") == desk.read("whole.csv"));
}

#[cfg(unix)]
#[test]
fn a_signal_saves_the_run() {
    for (signal, status) in [("INT", 130), ("TERM", 143)] {
        let desk = Desk::new();
        let mut child = desk
            .command("run kepler --until 1e9 --checkpoint saved")
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        while !desk.path("saved").exists() {
            std::thread::yield_now();
        }
        std::thread::sleep(Duration::from_millis(50));
        assert!(
            std::process::Command::new("sh")
                .args(["-c", &format!("kill -{signal} {}", child.id())])
                .status()
                .unwrap()
                .success()
        );
        assert_eq!(child.wait().unwrap().code(), Some(status));
        desk.refuses("resume saved --until 1e-3", "already at t = ");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error_and_leaves_the_checkpoint_whole() {
    let desk = Desk::new();
    desk.ok("run kepler --until 1 --every 0.1 --output rows.csv --checkpoint saved");
    let before = desk.read("saved");
    let no_room_for_rows = desk.run("resume saved --until 2 --output /dev/full");
    std::os::unix::fs::symlink("/dev/full", desk.path("saved.partial")).unwrap();
    for outcome in [no_room_for_rows, desk.run("resume saved --until 2")] {
        assert!(outcome.status == Some(1) && outcome.err.contains("No space left"), "{}", outcome.err);
        assert_eq!(desk.read("saved"), before);
    }
}

#[test]
fn damaged_files_are_refused_as_such() {
    let desk = Desk::new();
    desk.ok("run kepler --until 1 --every 0.1 --output rows.csv --checkpoint saved");
    let saved = desk.read("saved");
    for damaged in [&saved[..saved.len() / 2], &saved.replace("kepler", "Kepler"), "", "t,x\n1,2"] {
        desk.write("damaged", damaged);
        desk.refuses("resume damaged", "truncated");
    }
    desk.write("rows.csv", "something else");
    desk.refuses("resume saved --until 2", "not as the run left it");
}

/// The files were written by the first release, and must never be regenerated. Each is a run of `x'' = -x` from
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
