//! `run` and `resume`.

mod audience;
mod derivatives;
mod options;
pub mod summary;

use std::path::Path;

use figures::{Channel, Recorder, View};
use runs::{Report, Run, Spec};

use crate::console::{Terminal, is_standard_output, say};
use crate::failure::{ExitStatus, Failure, Result, SUCCESS};
use crate::options::PictureOptions;
use crate::plotting::{has_ending, save_recording};
use crate::signals::Signals;
use audience::Audience;
use options::Files;
pub use options::{Options, ResumeOptions};

/// How the result is shown.
struct Presentation<'a> {
    json: bool,
    files: Files,
    picture: &'a PictureOptions,
}

pub fn start(options: &Options) -> Result<ExitStatus> {
    execute(options.spec()?, &Presentation { json: options.json, files: options.files(), picture: &options.picture })
}

pub fn resume(options: &ResumeOptions) -> Result<ExitStatus> {
    execute(options.spec()?, &Presentation { json: options.json, files: options.files(), picture: &options.picture })
}

fn execute(mut spec: Spec, presentation: &Presentation) -> Result<ExitStatus> {
    spec.outputs.to_standard_output = !presentation.json;
    spec.outputs.derived = presentation.files.plot.iter().cloned().collect();
    let mut run = Run::new(&spec)?;
    presentation.check(&spec, &run)?;
    let recorder = presentation.files.plot.as_ref().map(|path| presentation.recorder(&run, path)).transpose()?;

    let mut audience = Audience { terminal: Terminal::new(), signals: Signals::catch(), recorder, steps: 0 };
    let (report, failure) = match run.finish(&mut audience).map_err(Failure::from) {
        Ok(report) => (report, None),
        Err(failure @ Failure::Run(_)) => (run.report(), Some(failure)),
        Err(failure) => return Err(failure),
    };
    audience.terminal.clear();
    let mut shown = presentation.print(&spec, &run, &report);
    if let (Some(path), Some(recorder)) = (&presentation.files.plot, &mut audience.recorder) {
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
        (None, None) => shown.map(|()| SUCCESS),
    }
}

impl Presentation<'_> {
    /// Refuses, before the run, what would otherwise fail only after it.
    fn check(&self, spec: &Spec, run: &Run) -> Result {
        let view = self.picture.view();
        let problem = if self.json && run.destination().is_some_and(is_standard_output) {
            "--json and the trajectory both want standard output; send the trajectory to a file with --output"
        } else if view == View::Energy && !run.has_invariant() {
            "--view energy needs a problem with an invariant"
        } else if view == View::Roundoff && !(spec.outputs.roundoff || spec.outputs.verify) {
            "--view roundoff needs --roundoff"
        } else if view == View::Chaos && run.report().chaos.is_none() {
            "--view chaos needs --megno or --lyapunov"
        } else if view == View::Section && !run.has_events() {
            "--view section needs a model with an event, such as `when x = 0 rising`"
        } else {
            if spec.outputs.has_times() && run.destination().is_none() {
                tell!("warning: with --json the trajectory needs --output FILE; it is not written");
            }
            if self.picture.is_given() && self.files.plot.is_none() {
                tell!("note: nothing is drawn without --plot FILE, so --view, --show and the like have no effect");
            }
            self.files.misnomer().into_iter().for_each(|note| tell!("note: {note}"));
            return Ok(());
        };
        Err(Failure::input(problem))
    }

    fn recorder(&self, run: &Run, path: &Path) -> Result<Recorder> {
        let (mut recorder, units) = (self.picture.recorder(&run.names())?, run.units());
        if has_ending(path, &["gif"]) && !recorder.can_be_animated() {
            return Err(Failure::input("this view cannot be animated; plot it as .png or .svg"));
        }
        if let Some(unit) = &units.time_asked {
            recorder = recorder.with_time_unit(&unit.name, unit.size);
        }
        Ok(units.length.iter().fold(recorder, |recorder, unit| recorder.with_length_unit(unit)))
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
        report
            .invariants
            .first()
            .into_iter()
            .for_each(|error| recorder.push_channel(Channel::Energy, report.t.value, error.last));
        recorder.set_exact(|t| run.exact(t));
        let busy = self.json || run.destination().is_some_and(is_standard_output);
        let title = self.picture.title_or(format!("{} ({})", spec.title(), report.method.name));
        save_recording(recorder, &title, path, busy)
    }
}
