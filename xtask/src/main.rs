//! `cargo xtask --help`.

use std::process::ExitCode;

use clap::Parser;
use xtask::{coefficients, references, reproduce, trust};

#[derive(Parser)]
#[command(bin_name = "cargo xtask", about)]
enum Task {
    /// Compute the coefficient tables with MPFR
    GenCoeffs {
        /// Write nothing, and fail if the committed tables are stale
        #[arg(long)]
        check: bool,
    },
    /// Compute the reference solutions of the tests with MPFR
    ReferenceRun {
        /// Write nothing, and fail if the committed solutions differ
        #[arg(long)]
        check: bool,
        /// Write nothing, and check only the trusted digits, with the faster of the two runs
        #[arg(long)]
        quick: bool,
    },
    /// Rerun the papers' experiments, and print their figures beside ours
    Reproduce {
        /// Which; by default all. `figures` redraws those of the manual
        #[arg(value_parser = clap::builder::PossibleValuesParser::new(reproduce::EXPERIMENTS.map(|experiment| experiment.0)))]
        only: Vec<String>,
        /// Shorter runs, for seconds instead of minutes; no file is written
        #[arg(long)]
        quick: bool,
    },
    /// Run random models with known answers, and count those that are right, flagged, failed and silently wrong
    Trust {
        /// How many
        #[arg(long, default_value_t = 5000, value_parser = clap::value_parser!(u32).range(1..))]
        models: u32,
        /// The seed of the first; the others follow it
        #[arg(long, default_value_t = 0)]
        seed: u32,
        /// A method that adapts, in place of the default
        #[arg(long)]
        method: Option<String>,
    },
}

fn main() -> ExitCode {
    let outcome = match Task::parse() {
        Task::GenCoeffs { check } => coefficients::generate(check),
        Task::ReferenceRun { check, quick } => references::generate(check, quick),
        Task::Reproduce { only, quick } => reproduce::run(&only, quick),
        Task::Trust { models, seed, method } => {
            trust::run(seed.into()..u64::from(seed) + u64::from(models), method.as_deref())
        }
    };
    if let Err(error) = outcome {
        eprintln!("error: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
