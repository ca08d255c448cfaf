//! Runs that are signalled, and runs that meet each other.

use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::support::Desk;

const ENDLESS: &str = "run kepler --until 1e9 --every 1000 -o a.csv --checkpoint saved";

/// Starts a run, and waits until its checkpoint has this text.
fn start(desk: &Desk, mut command: Command, text: &str) -> Child {
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    while !std::fs::read_to_string(desk.path("saved")).is_ok_and(|saved| saved.contains(text)) {
        assert!(child.try_wait().unwrap().is_none(), "it has ended already");
        std::thread::sleep(Duration::from_millis(1));
    }
    child
}

fn send(signal: &str, child: &Child) {
    assert!(Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap().success());
}

fn ignores_hang_up() -> bool {
    Command::new("sh").args(["-c", "kill -HUP $$"]).status().unwrap().success()
}

#[test]
fn a_signal_saves_the_run() {
    for (signal, status) in [("INT", 130), ("TERM", 143), ("HUP", 129)] {
        // Tests that run under `nohup` cannot hang up on their children.
        if signal == "HUP" && ignores_hang_up() {
            continue;
        }
        let desk = Desk::new();
        let mut child = start(&desk, desk.command(ENDLESS), "");
        std::thread::sleep(Duration::from_millis(50));
        send(signal, &child);
        assert_eq!(child.wait().unwrap().code(), Some(status));
        desk.refuses("resume saved --until 1e-9", "already at t = ");
    }
}

#[test]
fn a_run_under_nohup_outlives_the_terminal() {
    let desk = Desk::new();
    let mut child = start(&desk, desk.shell(&format!("trap '' HUP; exec \"$0\" {ENDLESS}")), "");
    send("HUP", &child);
    std::thread::sleep(Duration::from_millis(300));
    assert!(child.try_wait().unwrap().is_none());
    send("TERM", &child);
    assert_eq!(child.wait().unwrap().code(), Some(143));
}

#[test]
fn an_interrupted_verification_is_no_success() {
    let desk = Desk::new();
    // The line `end` is in the checkpoint once the main run is done.
    let mut child = start(&desk, desk.command("run solar-system --until 2000yr --verify --checkpoint saved"), "\nend ");
    send("INT", &child);
    assert_eq!(child.wait().unwrap().code(), Some(130));
}

#[test]
fn a_checkpoint_has_one_run_at_a_time() {
    let desk = Desk::new();
    let mut child = start(&desk, desk.command(ENDLESS), "");
    for second in [ENDLESS, "resume ./saved", "run kepler -o a.csv", "run kepler -o a.csv --checkpoint other"] {
        desk.refuses(second, "another run is using the checkpoint saved");
    }
    // The lock goes with the process, even if that has no time to tidy up.
    child.kill().unwrap();
    child.wait().unwrap();
    desk.ok("resume saved --until 1");
    assert!(!desk.path(".saved.lock").exists());
}
