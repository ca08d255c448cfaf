use std::process::Stdio;
use std::time::Duration;

use crate::support::{Desk, near};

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
        let (first, second) = (Desk::with_examples(), Desk::new());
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

#[test]
fn a_run_that_an_event_has_stopped_stays_stopped() {
    let desk = Desk::new();
    let line = "run -e \"x''=-2; x(0)=1; x'(0)=0; when x=0: stop\" --until 10 --every 0.5 -o s.csv --checkpoint s.ckpt";
    let (stopped, rows) = (desk.result(line), desk.read("s.csv"));
    assert_eq!(stopped["status"], "event");
    for again in ["resume s.ckpt", "resume s.ckpt --until 10", "resume s.ckpt --until 5*2", &format!("{line} --resume")]
    {
        assert_eq!((desk.result(again), desk.read("s.csv")), (stopped.clone(), rows.clone()), "{again}");
    }
    assert!(desk.run("resume s.ckpt").err.contains("give a new --until"));
    for on in ["resume s.ckpt --until 3", "resume s.ckpt"] {
        let further = desk.json(on);
        assert_eq!(further["status"], "done");
        near(&further["state"]["x"], -8.0, 1e-13);
    }
}

#[test]
fn a_run_that_has_passed_its_stop_is_not_compared_with_one_that_has_not() {
    let desk = Desk::new();
    let stopped = desk.json("run -e \"x''=-2; x(0)=1; x'(0)=0; when x=0: stop\" --until 10 --verify --checkpoint s");
    near(&stopped["truncation_estimate"], 0.0, 1e-14);
    let further = desk.run("resume s --until 5 --json");
    assert!(further.out.contains("\"truncation_estimate\":null") && further.err.contains("--verify gave no result"));
}

#[test]
fn a_run_with_no_end_goes_on_to_its_event() {
    let desk = Desk::new();
    let fall = "run -e \"x''=-2; x(0)=1e6; x'(0)=0; when x=0: stop\" --until inf";
    near(&desk.json(&format!("{fall} --verify"))["t"], 1e3, 1e-11);
    near(&desk.json(&format!("{fall} --method verlet"))["t"], 1e3, 1e-7);
    assert_eq!(desk.run(&format!("{fall} --step 1 --max-steps 10 --checkpoint saved")).status, Some(1));
    near(&desk.json("resume saved --max-steps 2000")["t"], 1e3, 1e-11);
    desk.refuses("run kepler --until inf", "an event that stops the run");
}

#[test]
fn a_resumed_run_says_that_its_plot_is_out_of_date() {
    let desk = Desk::new();
    let line = "run kepler --every 1 -o a.csv --checkpoint a.ckpt --plot a.svg --resume";
    desk.ok(&format!("{line} --until 5"));
    let first = desk.read("a.svg");
    for until in [6, 7] {
        assert!(desk.run(&format!("resume a.ckpt --until {until}")).err.contains("a.svg is not redrawn"));
    }
    assert!(desk.run(&format!("{line} --until 7")).err.contains("nothing left to run") && desk.read("a.svg") == first);
    let redrawn = desk.run("resume a.ckpt --until 9 --plot a.svg").err;
    assert!(redrawn.contains("only the part that was run now") && !redrawn.contains("not redrawn"), "{redrawn}");
    assert_ne!(desk.read("a.svg"), first);
}

#[test]
fn a_checkpoint_holds_the_specification_as_format_2() {
    let desk = Desk::new();
    desk.ok("run kepler --set e=0.25 --until 1 --rtol 1e-7 --checkpoint saved");
    let saved = desk.read("saved");
    let note = saved.strip_prefix("brouwer-checkpoint 2\nnote run ").unwrap().lines().next().unwrap();
    let spec = &serde_json::from_str::<serde_json::Value>(note).unwrap()["spec"];
    assert_eq!(
        [&spec["source"]["named"], &spec["settings"]["e"], &spec["steps"]["rtol"][0]],
        ["kepler", "0.25", "1e-7"]
    );
}

/// No test can cut the power, or be Windows. But what both need shows in the calls to the system.
#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs strace; .ci/run runs it"]
fn rows_reach_the_disk_before_the_checkpoint_and_its_folder_after() {
    let desk = Desk::new();
    desk.ok("run kepler --until 1 --every 0.5 -o a.csv --checkpoint a.ckpt");
    let traced = desk
        .shell("strace -y -o trace -e trace=%file,fsync,fdatasync,ftruncate \"$0\" resume a.ckpt --until 2")
        .output();
    assert!(traced.unwrap().status.success());
    let (trace, folder) = (desk.read("trace"), format!("{}>)", desk.path(".").canonicalize().unwrap().display()));
    let last = |call: &str, file: &str| {
        let lines: Vec<&str> = trace.lines().collect();
        lines
            .iter()
            .rposition(|line| line.starts_with(call) && line.contains(file))
            .unwrap_or_else(|| panic!("{call}: {trace}"))
    };
    let calls = [
        ("ftruncate", "a.csv"),
        ("fdatasync", "a.csv"),
        ("fsync", "a.ckpt.partial"),
        ("rename", "a.ckpt"),
        ("fsync", &folder),
    ];
    assert!(calls.map(|(call, file)| last(call, file)).is_sorted(), "{trace}");
    // Windows lets no handle that is opened for appending cut its file.
    assert!(!trace.contains("O_APPEND"), "{trace}");
}
