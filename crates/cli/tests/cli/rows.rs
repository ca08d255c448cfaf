//! A row that a checkpoint has counted is never lost.

use std::collections::BTreeMap;

use crate::support::Desk;

const RUN: &str = "run kepler --until 10 --every 1 -o a.csv --checkpoint a.ckpt";

fn unbroken(until: u32) -> String {
    Desk::new().ok(&format!("run kepler --until {until} --every 1"))
}

fn times(rows: &str) -> Vec<f64> {
    rows.lines().skip(1).map(|row| row.split(',').next().unwrap().parse().unwrap()).collect()
}

fn whole_numbers(numbers: impl IntoIterator<Item = u32>) -> Vec<f64> {
    numbers.into_iter().map(f64::from).collect()
}

#[test]
fn rows_stay_however_their_path_is_spelled() {
    let desk = Desk::new();
    desk.ok(RUN);
    std::fs::create_dir(desk.path("sub")).unwrap();
    std::fs::hard_link(desk.path("a.csv"), desk.path("hard.csv")).unwrap();
    let mut paths = ["a.csv", "./a.csv", "sub/../a.csv"].map(String::from).to_vec();
    paths.push(format!("'{}'", desk.path("a.csv").display()));
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("../a.csv", desk.path("sub/link.csv")).unwrap();
        paths.push("sub/link.csv".into());
    }
    for (until, path) in (11..).zip(paths.into_iter().chain(["hard.csv".into()])) {
        let before = desk.read("a.csv");
        assert_eq!(desk.run(&format!("resume a.ckpt --until {until} --output {path}")).err, "");
        assert!(desk.read("a.csv").starts_with(&before), "{path}");
        assert_eq!(times(&desk.read("a.csv")), whole_numbers(0..=until), "{path}");
    }
}

#[test]
fn rows_stay_when_a_part_goes_elsewhere() {
    let desk = Desk::new();
    desk.ok(RUN);
    assert_eq!(times(&desk.ok("resume a.ckpt --until 12 --output -")), [11.0, 12.0]);
    let back = desk.run("resume a.ckpt --until 13");
    assert!(back.status == Some(0) && back.err.contains("lacks the rows from t = 10.0 to 12.0"), "{}", back.err);
    desk.ok("resume a.ckpt --until 14 --output b.csv");
    desk.ok("resume a.ckpt --until 15");
    desk.ok("resume a.ckpt --until 16 --output a.csv");
    std::fs::rename(desk.path("a.csv"), desk.path("moved.csv")).unwrap();
    desk.refuses("resume a.ckpt --until 17", "a.csv is missing");
    desk.ok("resume a.ckpt --until 17 --output moved.csv");
    assert_eq!(times(&desk.read("moved.csv")), whole_numbers((0..=10).chain([13, 16, 17])));
    assert_eq!(times(&desk.read("b.csv")), [14.0, 15.0]);
}

#[test]
fn the_same_run_again_moves_the_earlier_one_aside() {
    let desk = Desk::new();
    desk.ok(RUN);
    desk.ok("resume a.ckpt --until 12");
    let (earlier, again) = (desk.read("a.csv"), desk.run(RUN));
    for told in ["a.csv is kept as a.csv.1", "`brouwer resume a.ckpt.1`", "--resume"] {
        assert!(again.status == Some(0) && again.err.contains(told), "{}", again.err);
    }
    assert_eq!((desk.read("a.csv.1"), desk.read("a.csv")), (earlier.clone(), unbroken(10)));
    desk.ok(RUN);
    desk.ok("resume a.ckpt.1 --until 14");
    assert!(desk.read("a.csv.1").starts_with(&earlier));
    assert_eq!(times(&desk.read("a.csv.1")), whole_numbers(0..=14));
    assert_eq!([desk.read("a.csv"), desk.read("a.csv.2")], [unbroken(10), unbroken(10)]);
}

#[test]
fn a_refused_run_moves_nothing() {
    let desk = Desk::new();
    desk.ok(RUN);
    for (more, refusal) in
        [("--step -1", "positive"), ("--plot a.svg --show nothing", "no column"), ("--elements", "bodies")]
    {
        desk.refuses(&format!("{RUN} {more}"), refusal);
        assert!(!desk.path("a.ckpt.1").exists() && !desk.path("a.csv.1").exists(), "{more}");
    }
}

#[test]
fn a_requeued_job_resumes_only_the_same_run() {
    let desk = Desk::new();
    desk.write("m.ode", "x'' = -x; x(0) = 1; x'(0) = 0");
    let job = "run m.ode --method rk4 --step 0.01 --until 10 --every 1 -o a.csv --checkpoint a.ckpt --resume";
    let whole = desk.result("run m.ode --method rk4 --step 0.01 --until 10 --every 1 -o whole.csv");
    assert_eq!(desk.run(&format!("{job} --max-steps 450")).status, Some(1));
    for _ in 0..2 {
        assert_eq!((desk.result(job), desk.read("a.csv")), (whole.clone(), desk.read("whole.csv")));
    }
    assert!(!desk.path("a.ckpt.1").exists());
    desk.write("m.ode", "x'' = -4*x; x(0) = 1; x'(0) = 0");
    assert!(desk.run(job).err.contains("of another run"));
    assert!(desk.read("a.csv.1") == desk.read("whole.csv") && desk.read("a.csv") != desk.read("whole.csv"));
}

#[test]
fn a_run_without_a_checkpoint_overwrites_only_what_none_counts() {
    let desk = Desk::new();
    desk.ok(RUN);
    for _ in 0..3 {
        desk.ok("run oscillator --until 1 -o a.csv");
    }
    desk.ok("resume a.ckpt --until 11");
    assert_eq!(times(&desk.read("a.csv.1")), whole_numbers(0..=11));
    assert!(!desk.path("a.csv.2").exists());
}

#[test]
fn a_copy_of_a_checkpoint_does_not_cut_the_rows_of_the_original() {
    let desk = Desk::new();
    desk.ok(RUN);
    desk.write("copy.ckpt", desk.read("a.ckpt"));
    desk.ok("resume a.ckpt --until 20");
    desk.ok("resume copy.ckpt --until 12");
    desk.ok("resume a.ckpt --until 21");
    assert_eq!(
        [times(&desk.read("a.csv")), times(&desk.read("a.csv.1"))],
        [whole_numbers(0..=12), whole_numbers(0..=21)]
    );
}

/// SplitMix64.
struct Dice(u64);

impl Dice {
    fn below(&mut self, count: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((z ^ (z >> 31)) % count as u64) as usize
    }

    fn pick<'a>(&mut self, choices: &'a [impl AsRef<str>]) -> &'a str {
        choices[self.below(choices.len())].as_ref()
    }
}

/// What is on a desk: the names of its checkpoints, and how often each line stands in all other files.
#[derive(Default)]
struct Survey {
    checkpoints: Vec<String>,
    lines: BTreeMap<String, usize>,
}

fn survey(desk: &Desk) -> Survey {
    let mut found = Survey::default();
    for folder in [".", "sub"] {
        for entry in std::fs::read_dir(desk.path(folder)).unwrap().map(Result::unwrap) {
            let name = format!("{folder}/{}", entry.file_name().to_str().unwrap());
            let text = if entry.path().is_file() && !name.contains("/.") { desk.read(&name) } else { String::new() };
            match text.starts_with("brouwer-checkpoint") {
                true => found.checkpoints.push(name),
                false => text.lines().for_each(|line| *found.lines.entry(line.into()).or_default() += 1),
            }
        }
    }
    found.checkpoints.sort();
    found
}

/// A command, and whether a checkpoint counts the rows that it writes.
fn random_command(dice: &mut Dice, checkpoints: &[String], until: usize) -> (String, bool) {
    // The two lists overlap, as when two arguments are swapped by mistake.
    let rows = dice.pick(&["a.csv", "./a.csv", "sub/../a.csv", "b.csv", "sub/a.csv", "a.csv.1", "a.ckpt", "-"]);
    let checkpoint = dice.pick(&["a.ckpt", "a.ckpt", "./a.ckpt", "b.ckpt", "sub/a.ckpt", "b.csv"]);
    let run = |x0: usize| format!("run oscillator --set x0={x0} --every 1 --until {until} -o {rows}");
    match dice.below(if checkpoints.is_empty() { 4 } else { 9 }) {
        0 => (run(9), false),
        1 => (format!("{} --checkpoint {checkpoint} --resume", run(1 + dice.below(2))), true),
        2 | 3 => (format!("{} --checkpoint {checkpoint}", run(1 + dice.below(2))), true),
        4 | 5 => (format!("resume {} --until {until} -o {rows}", dice.pick(checkpoints)), true),
        6 => (format!("resume {}", dice.pick(checkpoints)), true),
        _ => (format!("resume {} --until {until}", dice.pick(checkpoints)), true),
    }
}

#[test]
fn no_sequence_of_commands_loses_a_counted_row() {
    let (mut successes, mut rows) = (0, 0);
    for seed in 0..40 {
        let (desk, mut dice, mut story) = (Desk::new(), Dice(seed), Vec::new());
        std::fs::create_dir(desk.path("sub")).unwrap();
        let mut counted: BTreeMap<String, usize> = BTreeMap::new();
        let mut carry_out = |command: String, counts: bool| {
            let (before, outcome) = (survey(&desk), desk.run(&command));
            let after = survey(&desk);
            story.push(format!("{command} -> {:?} {}", outcome.status, outcome.err));
            assert!(
                matches!(outcome.status, Some(0 | 2)) && after.checkpoints.len() >= before.checkpoints.len(),
                "{story:#?}"
            );
            for (line, &times) in after.lines.iter().filter(|(line, _)| counts && !line.starts_with('t')) {
                *counted.entry(line.clone()).or_default() +=
                    times.saturating_sub(*before.lines.get(line).unwrap_or(&0));
            }
            for (line, &times) in &counted {
                assert!(*after.lines.get(line).unwrap_or(&0) >= times, "seed {seed} lost {line}: {story:#?}");
            }
            (outcome.status == Some(0), story.clone())
        };
        for turn in 0..14 {
            let until = 1 + 2 * turn + dice.below(5);
            let (command, counts) = random_command(&mut dice, &survey(&desk).checkpoints, until);
            successes += u32::from(carry_out(command, counts).0);
        }
        // And every checkpoint, wherever it has been moved, still finds its rows.
        for checkpoint in survey(&desk).checkpoints {
            let (succeeded, story) = carry_out(format!("resume {checkpoint} --until 40"), true);
            assert!(succeeded, "seed {seed}: {story:#?}");
        }
        rows += counted.values().sum::<usize>();
    }
    assert!(successes > 400 && rows > 4000, "the sequences do too little: {successes} commands, {rows} rows");
}
