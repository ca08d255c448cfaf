//! The options of `run` and `resume`.

use std::path::PathBuf;

use clap::Args;
use runs::Spec;

use crate::failure::Result;
use crate::options::{
    DerivativeOptions, EncounterOptions, IndicatorOptions, MethodOptions, PictureOptions, ProblemOptions, StepOptions,
};
use crate::plotting::{has_ending, is_picture};

const EXAMPLES: &str = "Examples:
  brouwer run solar-system --until 1000yr --roundoff --verify
  brouwer run ephemeris --add horizons_results.txt --until 2029-04-14 --approaches 0.05
  brouwer run bodies.csv --method wisdom-holman --step 4 --until 1Myr --every 1kyr --elements --output a.csv --checkpoint a.ckpt
  brouwer run rober --method radau9 --rtol 1e-9 --json
  brouwer run vibration --set 'spring=sin(u)' --set 'force=3*cos(4*t)' --until 140 --plot u.png";

#[derive(Args, Clone, Debug)]
#[command(after_help = EXAMPLES)]
pub struct Options {
    #[command(flatten)]
    problem: ProblemOptions,
    #[command(flatten)]
    encounters: EncounterOptions,
    #[command(flatten)]
    method: MethodOptions,
    #[command(flatten)]
    steps: StepOptions,
    #[command(flatten)]
    derivatives: DerivativeOptions,
    #[command(flatten)]
    indicators: IndicatorOptions,

    /// Write the state at the start, at each multiple of DT, and at the end
    #[arg(long, value_name = "DT", allow_hyphen_values = true, conflicts_with = "at", help_heading = "Output")]
    every: Option<String>,
    /// Write the state at these times or dates
    #[arg(long, value_name = "T1,T2", value_delimiter = ',', allow_hyphen_values = true, help_heading = "Output")]
    at: Vec<String>,
    /// The CSV file for that, or - for standard output; without --every or --at it gets every step. The name of a
    /// picture stands for --plot
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    output: Option<PathBuf>,
    /// Also write the orbital elements of each body round its primary or the heaviest, with angles in degrees
    #[arg(long, help_heading = "Output")]
    elements: bool,
    /// Also write the relative error of each invariant
    #[arg(long, help_heading = "Output")]
    invariants: bool,
    /// Estimate the accumulated round-off error, at up to twice the cost
    #[arg(long, help_heading = "Output")]
    roundoff: bool,
    /// Count the right digits however long the run is, and say whether truncation or round-off dominates
    #[arg(long, help_heading = "Output")]
    verify: bool,
    /// Do not count the right digits of a short run
    #[arg(long, conflicts_with = "verify", help_heading = "Output")]
    no_verify: bool,
    /// Print the summary as one JSON object
    #[arg(long, help_heading = "Output")]
    pub json: bool,
    /// Save the run for `brouwer resume`: at intervals, at the end, and when interrupted. Earlier files are moved aside
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    checkpoint: Option<PathBuf>,
    /// The seconds between checkpoints [default: 30]
    #[arg(long, value_name = "SECONDS", requires = "checkpoint", help_heading = "Output")]
    checkpoint_every: Option<f64>,
    /// Go on from the checkpoint if there is one of the same run, as a requeued job should
    #[arg(long, requires = "checkpoint", help_heading = "Output")]
    resume: bool,
    /// Draw the run: .svg, .png, .html, .gif, .txt, or - for the terminal
    #[arg(long, value_name = "FILE", value_parser = crate::plotting::any_path, help_heading = "Figure")]
    plot: Option<PathBuf>,
    #[command(flatten, next_help_heading = "Figure")]
    pub picture: PictureOptions,
}

#[derive(Args, Debug)]
#[command(after_help = "Example:\n  brouwer resume a.ckpt --until 2Myr")]
pub struct ResumeOptions {
    /// The checkpoint; it is kept up to date
    file: PathBuf,
    /// A new end time, which also takes a run past an event that has stopped it [default: that of the run]
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    until: Option<String>,
    /// Where the rest of the trajectory goes: to the end of a file of this run, or a new one [default: its last file]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// A new limit on the steps of the whole run
    #[arg(long, value_name = "N", value_parser = crate::options::count)]
    max_steps: Option<u64>,
    /// Draw the part that is run now
    #[arg(long, value_name = "FILE", value_parser = crate::plotting::any_path)]
    plot: Option<PathBuf>,
    #[command(flatten)]
    pub picture: PictureOptions,
    /// Print the summary as one JSON object
    #[arg(long)]
    pub json: bool,
}

/// Where the rows and the figure go.
pub struct Files {
    rows: Option<PathBuf>,
    pub plot: Option<PathBuf>,
}

impl Files {
    fn new(output: &Option<PathBuf>, plot: &Option<PathBuf>) -> Self {
        match output {
            Some(path) if is_picture(path) && plot.is_none() => Self { rows: None, plot: output.clone() },
            _ => Self { rows: output.clone(), plot: plot.clone() },
        }
    }

    /// What to say if the rows go to a file that is named like a picture.
    pub fn misnomer(&self) -> Option<String> {
        let path =
            self.rows.as_ref().filter(|path| is_picture(path) || has_ending(path, &["pdf", "eps", "jpg", "jpeg"]))?;
        Some(format!("{} gets rows of CSV; --plot draws .svg, .png, .html or .gif", path.display()))
    }
}

impl Options {
    pub fn files(&self) -> Files {
        Files::new(&self.output, &self.plot)
    }

    pub fn spec(&self) -> Result<Spec> {
        let mut spec = self.problem.spec(&self.method)?;
        spec.steps = self.steps.spec();
        self.encounters.add_to(&mut spec.bodies);
        self.derivatives.add_to(&mut spec.derivatives);
        self.indicators.add_to(&mut spec.derivatives);
        let outputs = &mut spec.outputs;
        (outputs.every, outputs.at, outputs.output) = (self.every.clone(), self.at.clone(), self.files().rows);
        (outputs.elements, outputs.invariants) = (self.elements, self.invariants);
        (outputs.roundoff, outputs.verify, outputs.no_verify) = (self.roundoff, self.verify, self.no_verify);
        (outputs.checkpoint, outputs.checkpoint_every) = (self.checkpoint.clone(), self.checkpoint_every);
        outputs.resume = self.resume;
        Ok(spec)
    }
}

impl ResumeOptions {
    pub fn files(&self) -> Files {
        Files::new(&self.output, &self.plot)
    }

    pub fn spec(&self) -> Result<Spec> {
        let mut spec = Spec::from_checkpoint(&self.file)?;
        spec.until = self.until.clone().or(spec.until);
        spec.steps.max_steps = self.max_steps.or(spec.steps.max_steps);
        spec.outputs.output = self.files().rows.or(spec.outputs.output);
        Ok(spec)
    }
}
