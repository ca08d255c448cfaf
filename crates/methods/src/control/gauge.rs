//! What a run has learnt about its own scales, for the tests of its steps.

use fparith::{Real, Scalar};

use crate::archive::Archive;

/// In rounding errors of the time. A step of at most the first is brief; that is well above the least step, so that
/// the steps that follow it can still be shorter. One of at most the second is closing in on something. And for the
/// third, a component that has left zero is young.
const BRIEF: f64 = 1e3;
const CLOSING_IN: f64 = 1e6;
const YOUNG: f64 = 1e9;
/// Such steps must also be this far below the longest, which in a very long run is itself not many rounding errors.
const UNUSUAL: f64 = 1e-4;
/// This share of a typical brief step is a few rounding errors of the time.
pub(crate) const NO_TIME: f64 = 1.0 / 32.0;
/// A brief step may be off by so many rounding errors of a component's largest value.
const PEAK_ROUNDINGS: f64 = 64.0;

/// An error that any step may make in any component, from some time on. It is 0, but as a last resort.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Floor {
    pub atol: f64,
    pub since: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Gauge {
    /// The longest step so far, or the first one tried.
    pub longest: f64,
    /// The time since the start; and what it was when a component last left zero, or a trace of it in a short step.
    pub elapsed: f64,
    last_birth: f64,
    /// What it was before the last step in which one left exactly zero; minus infinity if none has.
    pub left_zero: f64,
    /// The error, as a stepper reports it, above which the step will shrink. Infinite if it is not looked at.
    pub allowance: f64,
    /// The least factor by which Gauss may lessen its estimate for a motion that is smoother than it presumes.
    pub least_discount: f64,
    /// The largest size that each component has had; empty before the first step.
    pub peaks: Vec<f64>,
    /// For a closure: the size of the slope of each component that starts at rest. Otherwise empty.
    pub forcing: Vec<f64>,
    pub floor: Floor,
}

impl Gauge {
    pub fn new() -> Self {
        let (peaks, forcing, floor) = (Vec::new(), Vec::new(), Floor::default());
        Self {
            longest: 0.0,
            elapsed: 0.0,
            last_birth: 0.0,
            left_zero: f64::NEG_INFINITY,
            allowance: f64::INFINITY,
            least_discount: 1.0,
            peaks,
            forcing,
            floor,
        }
    }

    /// What it knows of the steps, but not of the components: for a tangent.
    #[inline]
    pub fn without_components(&self) -> Self {
        Self { peaks: Vec::new(), forcing: Vec::new(), floor: Floor::default(), ..*self }
    }

    /// The step of so many rounding errors of the time.
    fn size_of<S: Scalar>(&self, roundings: f64) -> f64 {
        let epsilon = S::epsilon().to_f64().min(f64::EPSILON);
        Real::min(roundings * Real::max(epsilon * self.longest, f64::EPSILON * self.elapsed), UNUSUAL * self.longest)
    }

    #[inline(always)]
    fn is_within<S: Scalar>(&self, h: S, roundings: f64) -> bool {
        // The first test is implied by the second, and settles nearly all steps.
        h.to_f64().abs() <= UNUSUAL * self.longest && h.to_f64().abs() <= self.size_of::<S>(roundings)
    }

    /// Whether a step is so short that it hardly counts. What no step can resolve is passed in such a one: a component
    /// that leaves or reaches zero like a power of the time, or a jump.
    #[inline(always)]
    pub fn is_brief<S: Scalar>(&self, h: S) -> bool {
        self.is_within(h, BRIEF)
    }

    /// The size of a typical such step; 0 before the first step.
    pub fn brief_size<S: Scalar>(&self) -> f64 {
        self.size_of::<S>(BRIEF) / 4.0
    }

    /// Whether a duration is too short for anything to leave zero in it.
    pub fn is_no_time<S: Scalar>(&self, duration: S) -> bool {
        duration.to_f64().abs() <= NO_TIME * self.brief_size::<S>()
    }

    /// The error that a brief step may make in component `k`, which starts it at `y`.
    pub fn excused<S: Scalar>(&self, k: usize, y: S) -> f64 {
        let peak = self.peaks.get(k).copied().unwrap_or(0.0);
        if y == S::zero() { f64::INFINITY } else { PEAK_ROUNDINGS * S::epsilon().to_f64() * peak }
    }

    /// Whether component `k`, at `y`, has lost half the digits of its largest value.
    pub fn has_vanished<S: Scalar>(&self, k: usize, y: S) -> bool {
        self.peaks.get(k).is_some_and(|&peak| y.abs() <= S::epsilon().sqrt() * peak)
    }

    #[inline(always)]
    pub fn is_closing_in<S: Scalar>(&self, h: S) -> bool {
        self.is_within(h, CLOSING_IN)
    }

    /// Whether round-off may excuse an error. Next to a pole it is as large as the slope, and would let a step cross.
    /// In steps that short, only a component that has just left zero needs the excuse.
    pub fn allows_noise<S: Scalar>(&self, h: S) -> bool {
        !self.is_closing_in(h)
            || (self.elapsed - self.last_birth).abs() <= YOUNG * f64::EPSILON * self.elapsed
            || self.elapsed <= UNUSUAL * self.longest
    }

    /// Notes a step of size `h` that is committed.
    #[inline(always)]
    pub fn note<S: Scalar>(&mut self, h: S, from: &[S], to: &[S]) {
        let is_usual = |(&peak, y): (&f64, &S)| *y != S::zero() && y.to_f64().abs() <= peak;
        if self.is_closing_in(h) || self.peaks.is_empty() || !self.peaks.iter().zip(from).all(is_usual) {
            self.note_components(h, from, to);
        }
        self.longest = Real::max(self.longest, h.to_f64().abs());
    }

    #[inline(never)]
    fn note_components<S: Scalar>(&mut self, h: S, from: &[S], to: &[S]) {
        self.peaks.resize(from.len(), 0.0);
        self.peaks.iter_mut().zip(from).for_each(|(peak, y)| *peak = Real::max(*peak, y.to_f64().abs()));
        let leaves_zero =
            |k: usize| from[k].to_f64().abs() <= self.excused(k, from[k]) && to[k].abs() > from[k].abs() * 2.0;
        if self.is_closing_in(h) && (0..from.len()).any(leaves_zero) {
            self.last_birth = self.elapsed;
        }
        if from.iter().zip(to).any(|(&from, &to)| from == S::zero() && to != from) {
            // It may have been at the very end of a long step, where the last stage has met the first trace of a force.
            (self.left_zero, self.last_birth) = (self.elapsed, self.elapsed + h.to_f64().abs());
        }
    }

    pub fn persist<S: Scalar>(&mut self, archive: &mut Archive<S>) {
        archive.float("longest", &mut self.longest);
        archive.float("elapsed", &mut self.elapsed);
        archive.float("birth", &mut self.last_birth);
        archive.float("left_zero", &mut self.left_zero);
        archive.floats("peaks", &mut self.peaks);
        archive.floats("forcing", &mut self.forcing);
        archive.float("floor", &mut self.floor.atol);
        archive.float("floor_since", &mut self.floor.since);
    }
}
