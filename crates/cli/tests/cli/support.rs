use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// Splits at spaces outside quotes, as a shell does.
pub fn words(line: &str) -> Vec<String> {
    let (mut words, mut quote) = (vec![String::new()], None);
    for c in line.chars() {
        match (quote, c) {
            (None, '\'' | '"') => quote = Some(c),
            (Some(open), _) if open == c => quote = None,
            (None, ' ') => words.push(String::new()),
            _ => words.last_mut().unwrap().push(c),
        }
    }
    words.retain(|word| !word.is_empty());
    words
}

pub struct Outcome {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

/// An empty folder to run in.
pub struct Desk(tempfile::TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// One with the files of the manual's examples.
    pub fn with_examples() -> Self {
        let desk = Self::new();
        desk.copy_from(&root().join("docs/examples"));
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn copy_from(&self, folder: &Path) {
        std::fs::read_dir(folder)
            .unwrap()
            .map(Result::unwrap)
            .for_each(|entry| self.write(entry.file_name().to_str().unwrap(), std::fs::read(entry.path()).unwrap()));
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_brouwer"));
        command.current_dir(self.0.path()).args(words(line));
        command
    }

    /// A line for the shell, in which `$0` is the command.
    #[cfg(unix)]
    pub fn shell(&self, line: &str) -> Command {
        let mut command = Command::new("sh");
        command.current_dir(self.0.path()).args(["-c", line, env!("CARGO_BIN_EXE_brouwer")]);
        command
    }

    pub fn run(&self, line: &str) -> Outcome {
        let output = self.command(line).output().unwrap();
        Outcome {
            status: output.status.code(),
            out: String::from_utf8(output.stdout).unwrap(),
            err: String::from_utf8(output.stderr).unwrap(),
        }
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        let outcome = self.run(line);
        assert_eq!(outcome.status, Some(0), "{line}: {}", outcome.err);
        outcome.out
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.ok(&format!("{line} --json"))).unwrap()
    }

    /// The summary without what differs from run to run.
    #[track_caller]
    pub fn result(&self, line: &str) -> Value {
        let mut summary = self.json(line);
        summary["seconds"].take();
        summary
    }

    #[track_caller]
    pub fn refuses(&self, line: &str, message: &str) {
        let outcome = self.run(line);
        assert!(
            outcome.status == Some(2) && outcome.out.is_empty() && outcome.err.contains(message),
            "{line}: {:?} {}",
            outcome.status,
            outcome.err
        );
    }
}

#[track_caller]
pub fn near(got: &Value, wanted: f64, tolerance: f64) {
    assert!(
        got.as_f64().is_some_and(|got| (got - wanted).abs() <= tolerance),
        "{got} is not within {tolerance:e} of {wanted}"
    );
}
