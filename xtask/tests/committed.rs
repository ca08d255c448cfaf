//! The committed output of the tasks is current, and the experiments run.

use std::process::Command;

fn passes(arguments: &[&str]) -> String {
    let output = Command::new(env!("CARGO_BIN_EXE_xtask")).args(arguments).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn the_coefficients_are_current() {
    assert_eq!(passes(&["gen-coeffs", "--check"]).matches("is up to date").count(), 4);
}

#[test]
fn the_reference_solutions_are_current() {
    assert_eq!(passes(&["reference-run", "--quick"]).matches("agrees to").count(), 4);
}

#[test]
fn the_experiments_run() {
    let report = passes(&["reproduce", "--quick"]);
    assert!(
        ["Table 1", "Table 4", "Exercise 28", "abah1064", "brouwers-law.png"].iter().all(|part| report.contains(part)),
        "{report}"
    );
}
