//! The machine code of a run, as the operating system sees it.

use crate::support::Desk;

const SPRING: &str = "-e \"k = 1; x'' = -k*sin(x); x(0) = 1; x'(0) = 0\" --until 20 --threads 1";

/// What a command prints, and its calls that set the protection of memory.
fn traced(options: &str, line: &str) -> (String, Vec<String>) {
    let desk = Desk::new();
    let output =
        desk.shell(&format!("strace -f -o trace -e trace=mmap,mprotect {options} \"$0\" {line}")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    (String::from_utf8(output.stdout).unwrap(), desk.read("trace").lines().map(String::from).collect())
}

fn makes_code(call: &str) -> bool {
    call.contains("mprotect") && call.contains("PROT_EXEC")
}

fn has_back_end() -> bool {
    Desk::new().json("run kepler")["simd"] != "portable"
}

#[test]
#[ignore = "needs strace; .ci/run runs it"]
fn code_is_made_once_for_a_sweep_and_is_never_writable() {
    let [few, many] = [2, 30].map(|members| traced("", &format!("ensemble {SPRING} --sweep k=1:3:{members}")).1);
    assert!(!many.iter().any(|call| call.contains("PROT_WRITE|PROT_EXEC")));
    let [few, many] = [few, many].map(|calls| calls.iter().filter(|call| makes_code(call)).count());
    assert_eq!((many, few > 0), (few, has_back_end()));
}

#[test]
#[ignore = "needs strace; .ci/run runs it"]
fn a_system_that_forbids_new_code_gets_the_same_bits() {
    let line = format!("run {SPRING} --every 5 --output - --no-verify");
    let (rows, calls) = traced("", &line);
    let Some(code) = calls.iter().find(|call| makes_code(call)) else { return assert!(!has_back_end()) };
    // The calls are numbered in each thread, and those before are the loader's and the threads'.
    let thread = code.split(' ').next().unwrap();
    let own = calls.iter().filter(|call| call.starts_with(thread) && call.contains("mprotect("));
    let first = own.take_while(|call| !makes_code(call)).count() + 1;
    let (refused_rows, calls) = traced(&format!("-e inject=mprotect:error=EACCES:when={first}+"), &line);
    assert!(calls.iter().filter(|call| makes_code(call)).all(|call| call.contains("EACCES")));
    assert_eq!(refused_rows, rows);
}
