//! `run` and `resume`.

mod audience;
mod options;
mod summary;

use std::path::Path;
use std::process::ExitCode;

use figures::{Recorder, View};
use runs::{Report, Run, Spec};

use crate::console::{Terminal, is_standard_output, say};
use crate::failure::{Failure, Result};
use crate::options::PictureOptions;
use crate::signals::Signals;
use audience::Audience;
pub use options::{Options, ResumeOptions};

/// How the result is shown.
struct Presentation<'a> {
    json: bool,
    plot: Option<&'a Path>,
    picture: &'a PictureOptions,
}

pub fn start(options: &Options) -> Result<ExitCode> {
    let Options { json, plot, picture, .. } = options;
    execute(options.spec()?, &Presentation { json: *json, plot: plot.as_deref(), picture })
}

pub fn resume(options: &ResumeOptions) -> Result<ExitCode> {
    let ResumeOptions { json, plot, picture, .. } = options;
    execute(options.spec()?, &Presentation { json: *json, plot: plot.as_deref(), picture })
}

fn execute(mut spec: Spec, presentation: &Presentation) -> Result<ExitCode> {
    spec.outputs.to_standard_output = !presentation.json;
    spec.outputs.derived = presentation.plot.into_iter().map(Path::to_path_buf).collect();
    let mut run = Run::new(&spec)?;
    presentation.check(&spec, &run)?;
    let recorder = presentation.plot.map(|_| presentation.picture.recorder(&run.names())).transpose()?;

    let mut audience = Audience { terminal: Terminal::new(), signals: Signals::catch(), recorder, steps: 0 };
    let (report, failure) = match run.finish(&mut audience).map_err(Failure::from) {
        Ok(report) => (report, None),
        Err(failure @ Failure::Run(_)) => (run.report(), Some(failure)),
        Err(failure) => return Err(failure),
    };
    audience.terminal.clear();
    let mut shown = presentation.print(&spec, &run, &report);
    if let (Some(path), Some(recorder)) = (presentation.plot, &mut audience.recorder) {
        shown = shown.and_then(|()| presentation.draw(&spec, &run, &report, recorder, path, audience.steps));
    }
    // Whatever a signal has cut short, and even if the terminal went with it, the status says that it came.
    match (failure, audience.signals.status()) {
        (Some(failure), _) => Err(failure),
        (None, Some(status)) => {
            spec.outputs
                .checkpoint
                .iter()
                .for_each(|path| tell!("interrupted; go on with `brouwer resume {}`", path.display()));
            Ok(status)
        }
        (None, None) => shown.map(|()| ExitCode::SUCCESS),
    }
}

impl Presentation<'_> {
    /// Refuses, before the run, what would otherwise fail only after it.
    fn check(&self, spec: &Spec, run: &Run) -> Result {
        let view = self.picture.view();
        let is_animated = self.plot.and_then(Path::extension).is_some_and(|ending| ending.eq_ignore_ascii_case("gif"));
        let problem = if self.json && run.destination().is_some_and(is_standard_output) {
            "--json and the trajectory both want standard output; send the trajectory to a file with --output"
        } else if view == View::Energy && !run.has_invariant() {
            "--view energy needs a problem with an invariant"
        } else if view == View::Roundoff && !(spec.outputs.roundoff || spec.outputs.verify) {
            "--view roundoff needs --roundoff"
        } else if is_animated && matches!(view, View::Energy | View::Roundoff | View::Steps) {
            "this view cannot be animated; plot it as .png or .svg"
        } else {
            if spec.outputs.has_times() && run.destination().is_none() {
                tell!("warning: with --json the trajectory needs --output FILE; it is not written");
            }
            return Ok(());
        };
        Err(Failure::input(problem))
    }

    fn print(&self, spec: &Spec, run: &Run, report: &Report) -> Result {
        if self.json {
            say(report.json())
        } else if run.destination().is_some_and(is_standard_output) {
            tell!("{}", summary::text(&spec.title(), report));
            Ok(())
        } else {
            say(summary::text(&spec.title(), report))
        }
    }

    /// `steps` are those that the recorder has seen.
    fn draw(
        &self,
        spec: &Spec,
        run: &Run,
        report: &Report,
        recorder: &mut Recorder,
        path: &Path,
        steps: u64,
    ) -> Result {
        let is_part = run.is_resumed() && steps < report.statistics.steps;
        if is_part && steps == 0 && path.is_file() {
            tell!("note: there was nothing left to run, so {} is not redrawn", path.display());
            return Ok(());
        } else if is_part {
            tell!("note: the plot shows only the part that was run now; `brouwer plot` draws the whole from its rows");
        }
        recorder.set_exact(|t| run.exact(t));
        let busy = self.json || run.destination().is_some_and(is_standard_output);
        crate::plotting::save_recording(recorder, &format!("{} ({})", spec.title(), report.method.name), path, busy)
    }
}
