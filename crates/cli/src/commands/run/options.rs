//! The options of `run` and `resume`.

use std::path::{Path, PathBuf};

use clap::Args;
use fparith::Scalar;
use methods::Outputs;
use problems::Problem;

use crate::failure::{Failure, Result};
use crate::options::{MethodOptions, PictureOptions, ProblemOptions, StepOptions, time};

const EXAMPLES: &str = "Examples:
  brouwer run solar-system --until 1000yr --roundoff --verify
  brouwer run bodies.csv --method wisdom-holman --step 4 --until 1Myr --every 1kyr --elements --output a.csv --checkpoint a.ckpt
  brouwer run rober --method radau9 --rtol 1e-9 --json
  brouwer run vibration --set 'spring=sin(u)' --set 'force=3*cos(4*t)' --until 140 --plot u.png";

#[derive(Args, Clone, Debug)]
#[command(after_help = EXAMPLES)]
pub struct Options {
    #[command(flatten)]
    pub problem: ProblemOptions,
    #[command(flatten)]
    pub method: MethodOptions,
    #[command(flatten)]
    pub steps: StepOptions,

    /// Write the state at the start, at each multiple of DT, and at the end
    #[arg(long, value_name = "DT", allow_hyphen_values = true, conflicts_with = "at", help_heading = "Output")]
    every: Option<String>,
    /// Write the state at these times
    #[arg(long, value_name = "T1,T2", value_delimiter = ',', allow_hyphen_values = true, help_heading = "Output")]
    at: Vec<String>,
    /// The CSV file for that, or - for standard output; without --every or --at it gets every step
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    pub output: Option<PathBuf>,
    /// Also write the orbital elements of each body round the heaviest, with angles in degrees
    #[arg(long, help_heading = "Output")]
    pub elements: bool,
    /// Also write the relative error of each invariant
    #[arg(long, help_heading = "Output")]
    pub invariants: bool,
    /// Estimate the accumulated round-off error, at up to twice the cost
    #[arg(long, help_heading = "Output")]
    pub roundoff: bool,
    /// Measure the truncation error by a second run with smaller steps, and say whether it or round-off dominates
    #[arg(long, help_heading = "Output")]
    pub verify: bool,
    /// Print the summary as one JSON object
    #[arg(long, help_heading = "Output")]
    pub json: bool,
    /// Save the run for `brouwer resume`: at intervals, at the end, and when interrupted
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub checkpoint: Option<PathBuf>,
    /// The seconds between checkpoints
    #[arg(long, value_name = "SECONDS", default_value = "30", requires = "checkpoint", help_heading = "Output")]
    pub checkpoint_every: f64,
    /// Draw the run: .svg, .png, .html, .gif, .txt, or - for the terminal
    #[arg(long, value_name = "FILE", value_parser = crate::plotting::any_path, help_heading = "Output")]
    pub plot: Option<PathBuf>,
    #[command(flatten, next_help_heading = "Output")]
    pub picture: PictureOptions,
}

#[derive(Args, Debug)]
#[command(after_help = "Example:\n  brouwer resume a.ckpt --until 2Myr")]
pub struct ResumeOptions {
    /// The checkpoint; it is kept up to date
    pub file: PathBuf,
    /// A new end time [default: that of the run]
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    pub until: Option<String>,
    /// Where the rest of the trajectory goes, as a new file [default: the end of the run's own]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// A new limit on the steps of the whole run
    #[arg(long, value_name = "N", value_parser = crate::options::count)]
    pub max_steps: Option<u64>,
    /// Draw the part that is run now
    #[arg(long, value_name = "FILE", value_parser = crate::plotting::any_path)]
    pub plot: Option<PathBuf>,
    /// Print the summary as one JSON object
    #[arg(long)]
    pub json: bool,
}

/// Times at which a run that writes no trajectory is sampled for its plot, beside its steps.
const PLOT_SAMPLES: f64 = 4000.0;

impl Options {
    fn has_times(&self) -> bool {
        self.every.is_some() || !self.at.is_empty()
    }

    /// Where the trajectory goes, if anywhere.
    pub fn destination(&self) -> Result<Option<&Path>> {
        match &self.output {
            Some(path) if self.json && crate::paths::is_standard_output(path) => {
                Err(Failure::input("--json and --output - both want standard output; send the trajectory to a file"))
            }
            Some(path) => Ok(Some(path)),
            None if self.has_times() && self.json => {
                tell!("warning: with --json the trajectory needs --output FILE; it is not written");
                Ok(None)
            }
            None => Ok(self.has_times().then_some(Path::new("-"))),
        }
    }

    /// `is_new`: a resumed run may have times that lie beyond its present end.
    pub fn outputs<S: Scalar>(&self, problem: &Problem<S>, end: S, is_new: bool) -> Result<Outputs<S>> {
        if let Some(text) = &self.every {
            let interval = time("--every", text, problem)?;
            return Ok(Outputs::every(if end < problem.t0 { interval.abs() } else { interval }));
        }
        let times = self.at.iter().map(|text| time("--at", text, problem)).collect::<Result<Vec<S>>>()?;
        let is_outside = |&&t: &&S| t < problem.t0.min(end) || t > problem.t0.max(end);
        if let Some(t) = times.iter().find(is_outside).filter(|_| is_new && self.checkpoint.is_none()) {
            return Err(Failure::input(format!(
                "--at {t} lies outside the run from {} to {end}; remove it, or change --until",
                problem.t0
            )));
        }
        let interval = (end - problem.t0).abs() / PLOT_SAMPLES;
        Ok(match (times.is_empty(), &self.output, &self.plot) {
            (true, Some(_), _) => Outputs::steps(1),
            (true, None, Some(_)) if interval > end.abs().max(problem.t0.abs()) * S::epsilon() * 16.0 => {
                Outputs::every(interval)
            }
            _ => Outputs::at(times),
        })
    }
}
