//! Follows a run: writes its rows, samples its invariants, and pauses it for checkpoints and signals.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use analysis::Drift;
use figures::{Channel, Recorder};
use fparith::Scalar;
use indicatif::ProgressBar;
use methods::{Integrator, Observer, Sample};
use problems::Problem;
use signal_hook::consts::{SIGINT, SIGTERM};

use super::trajectory::TrajectoryFile;
use crate::console::progress_bar;
use crate::failure::Failure;

/// Events past this many are not listed.
const MAX_EVENTS: usize = 1_000_000;
const BAR_LENGTH: f64 = 1000.0;

/// Whether to measure the invariants after this step. It thins out, as they cost more than a step does; and it
/// depends on the count alone, so that a resumed run reports the same.
fn is_sampled(step: u64) -> bool {
    // Equal strides would beat against the motion, and draw a pattern that is not there.
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let mixed = step.wrapping_mul(ODD);
    let scattered = (mixed ^ (mixed >> 32)).wrapping_mul(ODD);
    step < 64 || scattered.leading_zeros() >= if step < 1 << 16 { 5 } else { 9 }
}

/// The first Ctrl-C or SIGTERM ends the run in good order, and the second at once.
fn catch_signals() -> Arc<AtomicUsize> {
    let (caught, armed) = (Arc::new(AtomicUsize::new(0)), Arc::new(AtomicBool::new(false)));
    for signal in [SIGINT, SIGTERM] {
        // Where a handler cannot be set, the signal ends the process, and the last checkpoint stands.
        let _ = signal_hook::flag::register_conditional_shutdown(signal, 128 + signal, armed.clone());
        let _ = signal_hook::flag::register(signal, armed.clone());
        let _ = signal_hook::flag::register_usize(signal, caught.clone(), signal as usize);
    }
    caught
}

pub struct Watcher<'a, S: Scalar> {
    problem: &'a Problem<S>,
    end: S,
    pub file: Option<TrajectoryFile<'a, S>>,
    pub recorder: Option<Recorder>,
    pub drift: Drift<S>,
    pub events: Vec<(String, String)>,
    pub failure: Option<Failure>,
    /// The time spent here, which does not count as integration.
    pub overhead: Duration,
    /// When to pause for the next checkpoint.
    pub pause_at: Option<Instant>,
    pub bar: ProgressBar,
    signal: Arc<AtomicUsize>,
    /// The clock is read only every so many steps, about a hundred times a second.
    stride: u64,
    countdown: u64,
    last_look: Instant,
    last_time: S,
    row: Vec<f64>,
}

impl<'a, S: Scalar> Watcher<'a, S> {
    pub fn new(problem: &'a Problem<S>, now: S, end: S, drift: Drift<S>) -> Self {
        Self::with_signal(problem, now, end, drift, catch_signals())
    }

    fn with_signal(problem: &'a Problem<S>, now: S, end: S, drift: Drift<S>, signal: Arc<AtomicUsize>) -> Self {
        Self {
            problem,
            end,
            file: None,
            recorder: None,
            drift,
            events: Vec::new(),
            failure: None,
            overhead: Duration::ZERO,
            pause_at: None,
            bar: progress_bar(BAR_LENGTH as u64),
            signal,
            stride: 1,
            countdown: 1,
            last_look: Instant::now(),
            last_time: now,
            row: Vec::new(),
        }
    }

    /// A watcher for a second run, which only shows progress and heeds signals.
    pub fn bare(&self) -> impl Observer<S> + use<'a, S> {
        let problem = self.problem;
        Bare(Self::with_signal(problem, problem.t0, self.end, self.drift.clone(), self.signal.clone()))
    }

    pub fn signal(&self) -> Option<u8> {
        Some(self.signal.load(Ordering::Relaxed) as u8).filter(|&signal| signal != 0)
    }

    pub fn record(&mut self, sample: &Sample<S>) {
        let Some(recorder) = &mut self.recorder else { return };
        let quantities = self.problem.quantities.iter().map(|quantity| quantity.evaluate(sample.t, &sample.y));
        self.row.clear();
        self.row.extend(sample.y.iter().copied().chain(quantities).map(S::to_f64));
        recorder.push(sample.t.to_f64(), &self.row);
        super::roundoff_of(sample)
            .into_iter()
            .for_each(|estimate| recorder.push_channel(Channel::Roundoff, sample.t.to_f64(), estimate));
    }

    fn tick(&mut self, t: S) -> ControlFlow<()> {
        self.countdown -= 1;
        if self.countdown == 0 {
            self.look_at_clock(t)?;
        }
        self.go_on()
    }

    fn look_at_clock(&mut self, t: S) -> ControlFlow<()> {
        let now = Instant::now();
        self.stride = if now - self.last_look < Duration::from_millis(5) { self.stride * 2 } else { self.stride / 2 }
            .clamp(1, 1 << 14);
        (self.countdown, self.last_look) = (self.stride, now);
        if !self.bar.is_hidden() && self.bar.elapsed() > Duration::from_millis(200) {
            self.bar
                .set_position((((t - self.problem.t0) / (self.end - self.problem.t0)).to_f64() * BAR_LENGTH) as u64);
            self.bar.set_message(format!("t = {:.4e}", t.to_f64()));
        }
        if self.pause_at.is_some_and(|pause| now >= pause) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn go_on(&self) -> ControlFlow<()> {
        if self.failure.is_some() || self.signal().is_some() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}

impl<S: Scalar> Observer<S> for Watcher<'_, S> {
    fn output(&mut self, sample: &Sample<S>) -> ControlFlow<()> {
        let clock = Instant::now();
        self.record(sample);
        if let Some(Err(failure)) = self.file.as_mut().map(|file| file.write(sample)) {
            self.failure = Some(failure);
        }
        self.overhead += clock.elapsed();
        self.go_on()
    }

    fn event(&mut self, name: &str, sample: &Sample<S>) {
        self.record(sample);
        if self.events.len() < MAX_EVENTS {
            self.events.push((name.into(), sample.t.to_decimal()));
        }
    }

    fn step(&mut self, run: &Integrator<S>) -> ControlFlow<()> {
        let (t, steps) = (run.time(), run.statistics().steps);
        if self.recorder.is_some() {
            self.record(&run.sample());
            let step = (t - std::mem::replace(&mut self.last_time, t)).to_f64();
            self.recorder
                .iter_mut()
                .filter(|_| t != self.end)
                .for_each(|recorder| recorder.push_channel(Channel::Step, t.to_f64(), step));
        }
        // The step that is cut to meet the end is not part of the course that a longer run would take.
        if is_sampled(steps) && t != self.end && !self.problem.invariants.is_empty() {
            let clock = Instant::now();
            self.drift.record(&run.sample());
            self.recorder
                .iter_mut()
                .for_each(|recorder| recorder.push_channel(Channel::Energy, t.to_f64(), self.drift.errors()[0].last));
            self.overhead += clock.elapsed();
        }
        self.tick(t)
    }
}

struct Bare<'a, S: Scalar>(Watcher<'a, S>);

impl<S: Scalar> Observer<S> for Bare<'_, S> {
    fn step(&mut self, run: &Integrator<S>) -> ControlFlow<()> {
        self.0.tick(run.time())
    }
}
