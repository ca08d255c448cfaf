//! The round-off estimate: a second run, with the same steps, that rounds a little more coarsely.

use fparith::{Scalar, float_r};

use crate::Statistics;
use crate::archive::Archive;
use crate::control::{Gauge, Noise, Place};
use crate::state::{State, all_finite, kahan, uneven};
use crate::stepper::{Span, Step, Stepper};

/// Bits dropped from each step's change. With fewer, the two runs would often make the same errors.
const DROPPED_BITS: u32 = 2;

/// Terms that are this many times a component and its change have cancelled.
const CANCELLED: f64 = 16.0;
/// The usual error of such a slope over a step, in units of epsilon times its terms.
const ROUNDING: f64 = 0.25;
/// They are looked at in each of the first steps, and then in one of so many.
const FIRST_STEPS: u64 = 64;
const STRIDE: u64 = 16;

/// The step that the main run has just made.
pub(super) struct MainStep<'a, S> {
    pub stepper: &'a dyn Stepper<S>,
    pub from: &'a State<S>,
    pub to: &'a State<S>,
    pub number: u64,
}

pub(super) struct RoundoffRun<S: Scalar> {
    pub stepper: Box<dyn Stepper<S>>,
    pub state: State<S>,
    pub next: State<S>,
    /// Whether its own attempt at the current step failed.
    failed: bool,
    noise: Option<Noise<S>>,
    /// Its state, shaken by the round-off of the equations.
    shaken: State<S>,
    gauge: Gauge,
}

impl<S: Scalar> RoundoffRun<S> {
    pub fn new(stepper: Box<dyn Stepper<S>>, noise: Option<Noise<S>>, state: &State<S>) -> Self {
        Self {
            stepper,
            state: state.clone(),
            next: state.clone(),
            failed: false,
            noise,
            shaken: state.clone(),
            gauge: Gauge::new(),
        }
    }

    /// Repeats the step.
    pub fn attempt(&mut self, span: Span<S>, main: &MainStep<S>, gauge: &Gauge) {
        self.shake(&span, main);
        let from = &self.shaken;
        self.stepper.follow(main.stepper.stages(), main.from, from, &span);
        // The size of the step is settled, so Gauss can spare its estimate.
        self.gauge.clone_from(gauge);
        self.gauge.allowance = f64::INFINITY;
        let gauge = &self.gauge;
        let step = Step { span, from, to: &mut self.next, work: &mut Statistics::default(), gauge };
        self.failed = self.stepper.attempt(step).is_err() || !all_finite(&self.next.y);
        for k in 0..from.y.len() {
            // It cannot retry with a shorter step, so where it fails it takes the main run's change.
            let change = if self.failed { main.to.minus(main.from, k) } else { self.next.minus(from, k) };
            let change = float_r(change, DROPPED_BITS);
            let (y, e) = fparith::two_sum(from.y[k], change);
            (self.next.y[k], self.next.e[k]) = kahan(y, e, from.e[k]);
        }
    }

    /// Two runs this close give the equations the same rounded state, and get the same error from any cancellation in
    /// them. So this one gets such an error of its own. It comes before the step, which damps it like the real one.
    fn shake(&mut self, span: &Span<S>, main: &MainStep<S>) {
        self.shaken.assign(&self.state);
        let stride = if main.number < FIRST_STEPS { 1 } else { STRIDE };
        let Some(noise) = self.noise.as_mut().filter(|_| main.number.is_multiple_of(stride)) else { return };
        noise.measure(Place::start(span, &main.from.y, &Gauge::new()));
        for k in 0..main.from.y.len() {
            let change = noise.masses.of(k).map_or(0.0, |mass| (noise.terms[k] * span.h.to_f64() / mass).abs());
            if change > CANCELLED * (main.from.y[k].abs() + main.to.y[k].abs()).to_f64() {
                let error = ROUNDING * change * (stride as f64).sqrt() * uneven(k, main.number);
                self.shaken.add(k, S::epsilon() * error);
            }
        }
    }

    pub fn accept(&mut self) {
        if self.failed {
            self.stepper.forget()
        } else {
            self.stepper.accept()
        }
        std::mem::swap(&mut self.state, &mut self.next);
    }

    pub fn persist(&mut self, archive: &mut Archive<S>) {
        self.state.persist(archive);
        self.stepper.persist(archive);
    }
}

/// Writes the distance between the two runs.
pub(super) fn estimate<S: Scalar>(main: &State<S>, second: &State<S>, out: &mut Vec<S>) {
    let distance = |k| Some(main.minus(second, k).abs()).filter(|distance| distance.is_finite());
    out.clear();
    out.extend((0..main.y.len()).map(|k| distance(k).unwrap_or(S::of(f64::INFINITY))));
}
