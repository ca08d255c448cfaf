//! `run` and `resume`.

mod options;
mod saved;
mod summary;
mod trajectory;
mod watcher;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use analysis::Drift;
use clap::Parser;
use figures::View;
use fparith::Scalar;
use methods::{Checkpoint, Integrator, Method, Outputs, Sample, Stop};
use problems::Problem;

use super::{Cli, Command};
use crate::console::say;
use crate::failure::{Failure, Result};
use crate::options::{Precision, VariantName};
use crate::paths::{check_outputs, is_standard_output};
use crate::source::Source;
pub use options::{Options, ResumeOptions};
use saved::Saved;
use summary::{Status, Summary};
use trajectory::TrajectoryFile;
use watcher::Watcher;

/// The largest estimated round-off of any component.
fn roundoff_of<S: Scalar>(sample: &Sample<S>) -> Option<f64> {
    sample.roundoff.iter().map(|estimate| estimate.to_f64()).reduce(f64::max)
}

pub fn start(options: &Options, arguments: Vec<String>) -> Result<ExitCode> {
    let source = options.problem.source()?;
    in_precision!(precision(options), execute(options, source, Saved { arguments, ..Saved::default() }, None))
}

pub fn resume(resume: &ResumeOptions) -> Result<ExitCode> {
    let checkpoint = Checkpoint::read(&resume.file)
        .map_err(|error| Failure::input(format!("{}: {error}", resume.file.display())))?;
    let mut saved = Saved::read_from(&checkpoint, &resume.file)?;
    let Ok(Cli { command: Command::Run(mut options), .. }) =
        Cli::try_parse_from(["brouwer".into()].iter().chain(&saved.arguments))
    else {
        return Err(Failure::input(format!(
            "{} has options that this release does not know; use a newer one",
            resume.file.display()
        )));
    };
    if resume.output.is_some() {
        (options.output, saved.output) = (resume.output.clone(), None);
    } else if let Some((path, _)) = &saved.output {
        options.output = Some(path.clone());
    } else if options.output.as_deref().is_some_and(|path| resume.json && is_standard_output(path)) {
        return Err(Failure::input(
            "the run writes its trajectory to standard output; with --json, give it a file with --output",
        ));
    }
    options.steps.max_steps = resume.max_steps.or(options.steps.max_steps);
    (options.problem.until, options.checkpoint, options.plot, options.json) =
        (resume.until.clone(), Some(resume.file.clone()), resume.plot.clone(), resume.json);
    let source = Source::new(&options.problem, &saved.files)?;
    in_precision!(precision(&options), execute(&options, source, saved, Some(&checkpoint)))
}

/// The ideal integrator has all but its equations in a wide type.
fn precision(options: &Options) -> Precision {
    match (options.method.variant, options.problem.precision) {
        (Some(VariantName::Ideal), Precision::F32 | Precision::F64) => Precision::Dd,
        (_, precision) => precision,
    }
}

fn execute<S: Scalar>(
    options: &Options,
    mut source: Source,
    mut saved: Saved,
    checkpoint: Option<&Checkpoint>,
) -> Result<ExitCode> {
    let method = options.method.method()?;
    let mut problem: Problem<S> = source.problem_for(&method)?;
    if options.method.variant == Some(VariantName::Ideal) {
        problem.system = source.problem::<f64>()?.system.widened();
    }
    let decoded = |text: &str| S::decode(text).ok_or_else(|| Failure::input("the checkpoint's end time is damaged"));
    let end = if checkpoint.is_some() && options.problem.until.is_none() {
        decoded(&saved.end)?
    } else {
        options.problem.end(&problem)?
    };
    let first_end = if checkpoint.is_some() { decoded(&saved.first_end)? } else { end };
    (saved.end, saved.first_end) = (end.encode(), first_end.encode());
    saved.files = source.settings.files().map(|(path, text)| (path.into(), text.into())).collect();

    let mut run = problem.integrator(&method, options.steps.steps(&problem, &method, first_end)?)?;
    if options.roundoff || options.verify {
        run = run.with_roundoff()?;
    }
    if let Some(checkpoint) = checkpoint {
        run.restore(checkpoint)?;
        if (end - run.time()) * (run.time() - problem.t0) < S::zero() {
            return Err(Failure::input(format!(
                "the run is already at t = {}; give an --until beyond that",
                run.time()
            )));
        }
    }
    let (outputs, destination) = (options.outputs(&problem, end, checkpoint.is_none())?, options.destination()?);
    run.check(end, &outputs)?;
    check_request(options, &problem, &source, destination)?;
    warn_at_start(&problem, &run, end);
    let told = run.notices().len();

    let mut watcher = Watcher::new(&problem, run.time(), end, Drift::new(&problem).with_largest(&saved.errors));
    if options.plot.is_some() {
        let names: Vec<String> = problem
            .system
            .names()
            .into_iter()
            .chain(problem.quantities.iter().map(|quantity| quantity.name().into()))
            .collect();
        watcher.recorder = Some(options.picture.recorder(&names)?);
        watcher.record(&run.sample());
    }
    watcher.events = std::mem::take(&mut saved.events);
    watcher.file = destination
        .map(|path| TrajectoryFile::open(path, saved.output.as_ref().map(|output| output.1), &problem, options))
        .transpose()?;
    let status = integrate(&mut run, end, &outputs, &mut watcher, options, &mut saved)?;
    watcher.bar.finish_and_clear();
    run.notices().iter().skip(told).for_each(|notice| tell!("note: {notice}"));

    let sample = run.sample();
    watcher.drift.record(&sample);
    let verified = if options.verify && matches!(status, Status::Done | Status::Event(_)) {
        verify(&problem, &method, &run, end, &watcher)
    } else {
        None
    };
    let (title, busy) = (source.title(), destination.is_some_and(is_standard_output));
    let (errors, events) = (watcher.drift.errors(), &watcher.events[..]);
    let summary = Summary {
        title,
        problem: &problem,
        run: &run,
        sample,
        status,
        precision: precision(options).name(),
        seconds: saved.seconds,
        errors,
        events,
        verified,
    };
    match (options.json, busy) {
        (true, _) => say(summary.json())?,
        (false, true) => tell!("{}", summary.text()),
        (false, false) => say(summary.text())?,
    }
    if let (Some(path), Some(recorder)) = (&options.plot, &mut watcher.recorder) {
        recorder.set_exact(|t| Some(problem.exact(S::of(t))?.into_iter().map(S::to_f64).collect()));
        crate::plotting::save_recording(
            recorder,
            &format!("{} ({})", summary.title, run.method().name()),
            path,
            busy || options.json,
        )?;
    }
    match summary.status {
        Status::Failed(message) => Err(Failure::Run(message)),
        Status::Interrupted(signal) => {
            options
                .checkpoint
                .iter()
                .for_each(|path| tell!("interrupted; go on with `brouwer resume {}`", path.display()));
            Ok(ExitCode::from(128 + signal))
        }
        _ => Ok(ExitCode::SUCCESS),
    }
}

/// Refuses, before the run, what would otherwise fail only after it.
fn check_request<S: Scalar>(
    options: &Options,
    problem: &Problem<S>,
    source: &Source,
    destination: Option<&Path>,
) -> Result {
    let (view, is_animated) = (
        options.picture.view(),
        options
            .plot
            .as_ref()
            .is_some_and(|path| path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("gif"))),
    );
    let refusals = [
        (options.elements && problem.bodies.is_none(), "--elements needs a problem of bodies"),
        (
            (options.elements || options.invariants) && destination.is_none(),
            "--elements and --invariants add columns to the trajectory; ask for one with --every or --output",
        ),
        (view == View::Energy && problem.invariants.is_empty(), "--view energy needs a problem with an invariant"),
        (view == View::Roundoff && !(options.roundoff || options.verify), "--view roundoff needs --roundoff"),
        (
            is_animated && matches!(view, View::Energy | View::Roundoff | View::Steps),
            "this view cannot be animated; plot it as .png or .svg",
        ),
        (options.checkpoint.as_deref().is_some_and(is_standard_output), "--checkpoint needs a file"),
        (
            Duration::try_from_secs_f64(options.checkpoint_every).is_err() || options.checkpoint_every > 1e9,
            "--checkpoint-every must be from 0 to 1e9 seconds",
        ),
    ];
    if let Some((_, message)) = refusals.iter().find(|refusal| refusal.0) {
        return Err(Failure::input(message));
    }
    let partial = options.checkpoint.as_ref().map(|path| PathBuf::from(format!("{}.partial", path.display())));
    check_outputs(
        source.inputs(),
        destination
            .into_iter()
            .chain([&options.checkpoint, &partial, &options.plot].into_iter().filter_map(Option::as_deref)),
    )
}

fn warn_at_start<S: Scalar>(problem: &Problem<S>, run: &Integrator<S>, end: S) {
    problem.remarks.iter().for_each(|remark| tell!("note: {remark}"));
    run.notices().iter().for_each(|notice| tell!("warning: {notice}"));
    let Some(h) = run.steps().fixed_size().map(S::to_f64) else { return };
    if let Some(limit) = analysis::step_limit(
        &problem.system,
        run.method(),
        h.copysign((end - run.time()).to_f64()),
        run.time(),
        &run.state(),
    ) {
        tell!(
            "warning: the step {h:?} is past the stability limit of {} for this problem, which is {limit:.4e} at the start; the solution will grow without bound",
            run.method().name()
        );
    }
}

/// Runs to the end, pausing only to save.
fn integrate<S: Scalar>(
    run: &mut Integrator<S>,
    end: S,
    outputs: &Outputs<S>,
    watcher: &mut Watcher<S>,
    options: &Options,
    saved: &mut Saved,
) -> Result<Status> {
    let mut status = None;
    loop {
        let secured = watcher.failure.take().map_or_else(|| save(run, watcher, options, saved), Err);
        match (secured, status) {
            (Err(Failure::ClosedPipe), _) => return Err(Failure::ClosedPipe),
            (Err(failure), _) => return Ok(Status::Failed(failure.message().into())),
            (Ok(()), Some(status)) => return Ok(status),
            (Ok(()), None) => {}
        }
        watcher.pause_at =
            options.checkpoint.as_ref().map(|_| Instant::now() + Duration::from_secs_f64(options.checkpoint_every));
        let clock = Instant::now();
        let stop = run.run(end, outputs, watcher);
        saved.seconds += clock.elapsed().saturating_sub(std::mem::take(&mut watcher.overhead)).as_secs_f64();
        status = match stop {
            Ok(Stop::Done) => Some(Status::Done),
            Ok(Stop::Event(name)) => Some(Status::Event(name)),
            Ok(_) => watcher.signal().map(Status::Interrupted),
            Err(error) => Some(Status::Failed(error.to_string())),
        };
    }
}

/// The rows first: a checkpoint must never count rows that are not on the disk.
fn save<S: Scalar>(run: &mut Integrator<S>, watcher: &mut Watcher<S>, options: &Options, saved: &mut Saved) -> Result {
    let Some(path) = &options.checkpoint else { return watcher.file.as_mut().map_or(Ok(()), TrajectoryFile::flush) };
    saved.output = watcher.file.as_mut().map(TrajectoryFile::secure).transpose()?.flatten();
    saved.errors = watcher.drift.errors().iter().map(|error| error.largest).collect();
    saved.events.clone_from(&watcher.events);
    let mut checkpoint = run.checkpoint();
    saved.write_to(&mut checkpoint, path);
    checkpoint.write(path).map_err(|error| Failure::Run(error.to_string()))
}

/// The distance from a run with smaller steps.
fn verify<S: Scalar>(
    problem: &Problem<S>,
    method: &Method,
    run: &Integrator<S>,
    end: S,
    watcher: &Watcher<S>,
) -> Option<f64> {
    let outcome = analysis::truncation_error(problem, method, run, end, &mut watcher.bare());
    outcome.map_err(|error| tell!("warning: the run for --verify gave no result: {error}")).ok()
}
