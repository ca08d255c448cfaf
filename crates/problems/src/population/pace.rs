//! How long the slabs are.
//!
//! Each costs every particle a step or two, so they should be long; but checkpoints and samples of the invariants come
//! only between them. Their plan follows counts alone, so that a resumed run reports the same as an unbroken one.

use fparith::Scalar;

use crate::NBody;
use crate::celestial::vector::{minus, norm};

/// A slab aims at so many steps of all particles together, but within these limits for each.
const STEPS_OF_ALL: usize = 2_000_000;
const STEPS_OF_EACH: [usize; 2] = [200, 1000];
/// The first slab and the first step, in units of the shortest time scale round the heaviest body.
const FIRST_SLAB: f64 = 32.0;
const FIRST_STEP: f64 = 0.03;
const MOST_GROWTH: f64 = 4.0;

pub(super) struct Pace<S> {
    /// Where the planned slab has begun, and the mean number of steps up to there.
    pub since: S,
    pub steps_before: f64,
    pub length: S,
    pub shortest_step: S,
    aim: f64,
}

impl<S: Scalar> Pace<S> {
    pub fn new(system: &NBody<S>, t0: S, fixed_step: Option<S>) -> Self {
        let (bodies, center) = (system.bodies(), &system.bodies()[system.center()]);
        let scales = bodies.iter().flat_map(|body| {
            let distance = norm(minus(body.position, center.position)).to_f64();
            let speed = norm(minus(body.velocity, center.velocity)).to_f64();
            [distance / speed, distance * (distance / (center.gm + body.gm).to_f64()).sqrt()]
        });
        let scale = scales.filter(|scale| scale.is_normal()).reduce(f64::min).unwrap_or(1.0);
        let shortest_step = fixed_step.unwrap_or(S::of(scale * FIRST_STEP));
        let length = fixed_step.map_or(S::of(scale), |step| step) * FIRST_SLAB;
        let aim = (STEPS_OF_ALL / bodies.len()).clamp(STEPS_OF_EACH[0], STEPS_OF_EACH[1]) as f64;
        Self { since: t0, steps_before: 0.0, length, shortest_step, aim }
    }

    /// At least some rounding errors of the time on.
    fn after(t: S, length: S, direction: S) -> S {
        t + length.max(t.abs() * S::epsilon() * 16.0) * direction
    }

    pub fn slab_end(&self, direction: S) -> S {
        Self::after(self.since, self.length, direction)
    }

    pub fn step_end(&self, t: S, direction: S) -> S {
        Self::after(t, self.shortest_step, direction)
    }

    /// After a slab to the time `t`, which may have been only a part of the planned one.
    pub fn note(&mut self, t: S, mean_steps: f64, shortest_step: Option<S>) {
        self.shortest_step = shortest_step.unwrap_or(self.length);
        if t == self.slab_end((t - self.since).signum()) && t != self.since {
            let growth = self.aim / (mean_steps - self.steps_before).max(1.0);
            self.length = self.length * growth.clamp(MOST_GROWTH.recip(), MOST_GROWTH);
            (self.since, self.steps_before) = (t, mean_steps);
        }
    }
}
