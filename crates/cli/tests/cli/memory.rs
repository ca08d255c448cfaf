//! Memory is in proportion to the input. Each command runs under a cap on its address space.

use crate::support::{Desk, near};

/// The program itself, whose code has 49 MB in the test profile, with its stack and libraries.
const OVERHEAD_MB: usize = 80;

#[track_caller]
fn within(desk: &Desk, megabytes: usize, line: &str) -> String {
    let capped = format!("ulimit -v {}; exec \"$0\" {line}", (OVERHEAD_MB + megabytes) * 1024);
    let output = desk.shell(&capped).output().unwrap();
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn a_model_takes_at_most_a_hundred_times_its_size() {
    // The densest that a model can be: an operation for every two characters, in a quarter of the largest size.
    let (desk, terms) = (Desk::new(), 4_000_000);
    desk.write("large.ode", format!("x(0) = 1\nx' = x{}", "+x".repeat(terms - 1)));
    let summary = within(&desk, 800, "run large.ode --method euler --steps 1 --until 1 --json");
    near(&serde_json::from_str::<serde_json::Value>(&summary).unwrap()["state"]["x"], 1.0 + terms as f64, 0.0);
}

#[test]
fn a_million_events_take_little_more_than_their_text() {
    let line = "run -e \"x' = 1; x(0) = 0; when sin(x*pi) = 0\" --method euler --step 0.7 --until 1000010.5 --json";
    let summary = within(&Desk::new(), 100, line);
    assert!(summary.contains("\"event_count\":1000010,") && summary.matches("\"name\"").count() == 1_000_000);
}

#[test]
fn a_table_takes_at_most_four_times_its_size() {
    let desk = Desk::new();
    desk.ok("run kepler --method verlet --step 0.01 --until 5000 -o rows.csv");
    let megabytes = desk.read("rows.csv").len() >> 20;
    assert!(megabytes > 40 && within(&desk, 4 * megabytes - 35, "plot rows.csv").contains("rows.csv"));
}

#[test]
fn a_catalogue_of_any_size_is_selected_from() {
    use std::io::Write;
    let (desk, orbits) =
        (Desk::new(), std::fs::read_to_string(crate::support::root().join("docs/examples/MPCORB.DAT")).unwrap());
    let (orbit, mut file) = (
        orbits.lines().next().unwrap(),
        std::io::BufWriter::new(std::fs::File::create(desk.path("MPCORB.DAT")).unwrap()),
    );
    for n in 1..=1_500_000 {
        writeln!(file, "{:<7}{}{:<28}{}", format!("X{n:06x}"), &orbit[7..166], format!("({n}) Rock{n}"), &orbit[194..])
            .unwrap();
    }
    drop(file);
    let summary = within(&desk, 150, "run MPCORB.DAT --select rock1499999,77,1000-1002 --until 10 --threads 1 --json");
    assert!(summary.contains("(1499999) Rock1499999.x") && summary.matches(".vz\":").count() == 2 * 6, "{summary}");
    desk.refuses("run MPCORB.DAT --until 10", "--select");
}
