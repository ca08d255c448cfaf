//! The commands.

mod compare;
mod ensemble;
mod fit;
mod list;
mod order;
mod oscillation;
mod plot;
mod run;
mod stability;

use clap::{CommandFactory, Parser, Subcommand};

use crate::failure::{ExitStatus, Failure, Result, SUCCESS};
pub use ensemble::{as_json as ensemble_json, summary as ensemble_summary};
pub use fit::{as_json as fit_json, summary as fit_summary};
pub use run::summary::text as run_summary;

const EXAMPLES: &str = "Examples:
  brouwer run solar-system --until 1000yr
  brouwer run bodies.csv --until 1e6 --every 100 --output orbits.csv --roundoff
  brouwer run -e \"x'' = -sin(x); x(0) = 3; x'(0) = 0\" --until 100 --plot x.png
  brouwer compare outer-solar-system --until 1e5 --method gauss16,abah1064,dop853

Exit status: 0 success; 1 the integration or its output failed; 2 bad input; 129, 130 or 143 interrupted.";

#[derive(Parser)]
#[command(name = "brouwer", version, about, after_help = EXAMPLES, max_term_width = 120)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Threads for ensembles and for many bodies; results do not depend on it [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024), help_heading = None)]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    /// Integrate a problem
    Run(run::Options),
    /// Continue or extend a run from its checkpoint
    Resume(run::ResumeOptions),
    /// List the methods or the problems
    List(list::Options),
    /// Run several methods on one problem, and tabulate error against work
    Compare(compare::Options),
    /// Measure methods' orders of convergence
    Order(order::Options),
    /// Run many perturbed or swept copies of a problem, for the statistics of their errors or a map of their fates
    Ensemble(ensemble::Options),
    /// Fit parameters and initial values to measurements
    Fit(fit::Options),
    /// Find the periods, amplitudes and phase error of a run or a CSV file; or a resonance curve
    Oscillation(oscillation::Options),
    /// Show methods' stability limits and errors on the oscillator, or a problem's stiffness
    Stability(stability::Options),
    /// Draw a saved CSV file
    Plot(plot::Options),
    /// Print completions for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Cli {
    pub fn execute(self) -> Result<ExitStatus> {
        if let Some(threads) = self.threads {
            rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global().map_err(Failure::input)?;
        }
        match self.command {
            Command::Run(options) => return run::start(&options),
            Command::Resume(options) => return run::resume(&options),
            Command::List(options) => list::execute(&options),
            Command::Compare(options) => compare::execute(&options),
            Command::Order(options) => order::execute(&options),
            Command::Ensemble(options) => ensemble::execute(&options),
            Command::Fit(options) => fit::execute(&options),
            Command::Oscillation(options) => oscillation::execute(&options),
            Command::Stability(options) => stability::execute(&options),
            Command::Plot(options) => plot::execute(&options),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Self::command(), "brouwer", &mut script);
                crate::console::say(String::from_utf8_lossy(&script))
            }
        }
        .map(|()| SUCCESS)
    }
}
