//! Switches that a slide keeps on their knots. A twin has the same surface as one that is slid along, but spells it
//! differently, as `T + 273 < 293` does `T < 20`. The two must be on the same side in every part of the mixture.

use fparith::Scalar;

use super::Switches;
use super::settle::AMBIGUOUS;
use crate::Error;
use crate::driver::solver::Solver;
use crate::state::{largest, uneven};
use crate::system::Twin;

/// Two surfaces are one if they are within so many rounding errors of the state's sizes, and parallel to that share.
const ROUNDINGS: f64 = 1e4;
const PARALLEL: f64 = 1e-4;
/// It stands for the size of a component that has only ever been zero.
const NO_SIZE: f64 = 1e-30;

/// How the levels change with the state, in two directions.
struct Gradients<S>([Vec<S>; 2]);

impl<S: Scalar> Gradients<S> {
    /// How close to a surface level `k` must be, to count as on it.
    fn blur(&self, k: usize) -> S {
        self.0[0][k].abs().max(self.0[1][k].abs()) * S::epsilon() * ROUNDINGS
    }

    /// The change of level `k` over that of `j`, if their surfaces are parallel.
    fn ratio(&self, k: usize, j: usize) -> Option<S> {
        let [first, second] = &self.0;
        let ratio = first[k] / first[j];
        ((second[k] - ratio * second[j]).abs() < second[k].abs() * PARALLEL).then_some(ratio)
    }
}

impl<S: Scalar> Switches<S> {
    fn gradients(&self, t: S, y: &[S], solver: &Solver<S>) -> Gradients<S> {
        let peak = |k: usize| solver.controller.gauge.peaks.get(k).copied().unwrap_or(0.0);
        let size = |k: usize| Some(y[k].to_f64().abs().max(peak(k))).filter(|&size| size > 0.0).unwrap_or(NO_SIZE);
        Gradients([0, 1].map(|pattern| {
            let direction = solver.equations.main_part().map(|k| S::of(size(k) * uneven(k, pattern)));
            self.frozen.rates(t, y, &direction.collect::<Vec<S>>(), false)
        }))
    }

    /// Those with one knot that are not slid along.
    fn candidates<'a>(&'a self, sliding: &'a [usize]) -> impl Iterator<Item = usize> + 'a {
        (0..self.slack.len()).filter(|k| !sliding.contains(k) && self.frozen.switching.knots(*k).count() == 1)
    }

    /// How far each level is above the knot that it is on, or above its only one.
    fn heights(&self, t: S, y: &[S]) -> Vec<S> {
        let knot = |k: usize| {
            let knots = self.frozen.switching.knots(k);
            knots.get((self.frozen.branches.get(k) / 2).min(knots.count() - 1)).unwrap_or(S::zero())
        };
        self.frozen.levels(t, y).into_iter().enumerate().map(|(k, level)| level - knot(k)).collect()
    }

    /// Puts each twin on its knot, with the slack to stay there for as long as it is one.
    pub(super) fn find_twins(&mut self, t: S, y: &[S], solver: &Solver<S>) {
        let sliding = self.frozen.sliding();
        if sliding.is_empty() || sliding.len() == self.slack.len() {
            return self.frozen.set_twins(Vec::new());
        }
        let (gradients, heights) = (self.gradients(t, y, solver), self.heights(t, y));
        let twin = |switch: usize, of: usize| {
            let ratio = gradients.ratio(switch, of)?;
            let is_on_surface = (heights[switch] - ratio * heights[of]).abs() <= gradients.blur(switch);
            is_on_surface.then_some(Twin { switch, of, is_reversed: ratio < S::zero() })
        };
        let twins: Vec<Twin> =
            self.candidates(&sliding).filter_map(|k| sliding.iter().find_map(|&j| twin(k, j))).collect();
        for &Twin { switch, .. } in &twins {
            self.frozen.branches.set(switch, 1);
            self.slack[switch] = (heights[switch].abs() + gradients.blur(switch)) * 2.0;
        }
        self.frozen.set_twins(twins);
    }

    /// Several slides together may keep yet another level on its knot, as `x = y` and `y = z` do `x = z`. Nothing then
    /// says which side that one is on, so it must not matter.
    pub(super) fn check_bystanders(&self, t: S, y: &[S], solver: &Solver<S>) -> Result<(), Error> {
        let (frozen, sliding) = (&self.frozen, self.frozen.sliding());
        if sliding.len() < 2 {
            return Ok(());
        }
        let (gradients, heights, twins) = (self.gradients(t, y, solver), self.heights(t, y), frozen.twins());
        let is_near = |&k: &usize| heights[k].abs() < gradients.blur(k) && twins.iter().all(|twin| twin.switch != k);
        let is_slight = |value: S, size: f64| value.abs() <= S::epsilon().sqrt() * size;
        for switch in self.candidates(&sliding).filter(is_near) {
            let (jumps, held) = (frozen.mixture(t, y, &sliding).jumps, frozen.branches.get(switch));
            let [below, above] = [0, 2].map(|branch| {
                frozen.branches.set(switch, branch);
                solver.slope_at(t, y)[solver.equations.main_part()].to_vec()
            });
            frozen.branches.set(switch, held);
            let effect = largest(jumps.iter().map(|jump| frozen.rates(t, y, jump, false)[switch]));
            let stays = effect > 0.0 && is_slight(frozen.rates(t, y, &below, true)[switch], effect);
            let matters = |k: usize| !is_slight(above[k] - below[k], largest(jumps.iter().map(|jump| jump[k])));
            if stays && (0..above.len()).any(matters) {
                return Err(self.refuse(solver, sliding.iter().copied().chain([switch]), AMBIGUOUS));
            }
        }
        Ok(())
    }
}
