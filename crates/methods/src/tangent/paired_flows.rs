//! The split of a [paired](super::paired) system.

use std::sync::Arc;

use fparith::{Compensated, Dual, Lanes, Real, Scalar, Scratch};

use super::Variation;
use super::neighbors::combine;
use super::paired::as_duals;
use crate::state::State;
use crate::system::{Flows, Move, each_lane};

pub(super) struct PairedFlows<S: Scalar> {
    flows: Arc<dyn Flows<S>>,
    neighbors: Vec<Neighbor<S::Wide>>,
}

/// The split at another value of a parameter, with its weight in the derivative. Its coordinates may differ too.
struct Neighbor<W> {
    weight: W,
    flows: Arc<dyn Flows<W>>,
}

impl<S: Scalar> PairedFlows<S> {
    pub fn new(flows: Arc<dyn Flows<S>>, variation: Option<&dyn Variation<S>>) -> Self {
        let all = variation.map_or(&[][..], Variation::neighbors).iter();
        Self {
            flows,
            neighbors: all
                .filter_map(|one| Some(Neighbor { weight: one.weight, flows: one.system.equations.split.clone()? }))
                .collect(),
        }
    }

    #[inline(never)]
    fn make(&self, which: Move, t: S, h: S, pairs: &[S], out: &mut [S]) {
        as_duals(pairs, out, |y, out| self.flows.dual(which, t, h, y, out));
        if self.neighbors.is_empty() {
            return;
        }
        let (y, t, h): (Vec<S::Wide>, _, _) =
            (pairs.iter().step_by(2).map(|&y| Real::of(y)).collect(), Real::of(t), Real::of(h));
        let evaluate = |n: usize, values: &mut [S::Wide]| match (which, &self.neighbors[n].flows) {
            (Move::Flow, flows) => flows.flow(t, h, &y, values),
            (Move::Kick, flows) => flows.kick(t, h, &y, values),
            (_, flows) => {
                let point: Vec<Dual<S::Wide>> = y.iter().map(|&y| Dual::constant(y)).collect();
                let mut results = point.clone();
                flows.dual(which, t, h, &point, &mut results);
                values.iter_mut().zip(results).for_each(|(value, result)| *value = result.value());
            }
        };
        let mut slopes = y.clone();
        combine(self.neighbors.iter().map(|neighbor| neighbor.weight), &mut slopes, evaluate);
        out.iter_mut().skip(1).step_by(2).zip(slopes).for_each(|(tangent, slope)| *tangent += S::of(slope));
    }

    fn in_place(&self, which: Move, t: S, h: S, pairs: &mut [S]) {
        let mut result = Scratch::new(pairs.len());
        self.make(which, t, h, pairs, &mut result);
        pairs
            .iter_mut()
            .zip(&*result)
            .for_each(|(x, &result)| *x = if which == Move::Flow { *x + result } else { result });
    }

    /// Tangents have no need of the wide type.
    fn on_state(&self, which: Move, t: S, h: S, state: &mut State<S>, len: usize) {
        (0..len).for_each(|k| state.y[k] += std::mem::replace(&mut state.e[k], S::zero()));
        self.in_place(which, t, h, &mut state.y[..len]);
    }
}

impl<S: Scalar> Flows<S> for PairedFlows<S> {
    fn dual(&self, _: Move, _: S, _: S, _: &[Dual<S>], out: &mut [Dual<S>]) {
        out.fill(Real::of(f64::NAN));
    }

    fn flow(&self, t: S, h: S, y: &[S], change: &mut [S]) {
        self.make(Move::Flow, t, h, y, change);
    }

    fn kick(&self, t: S, h: S, y: &[S], change: &mut [S]) {
        self.make(Move::Kick, t, h, y, change);
    }

    fn gradient(&self, t: S, y: &[S], out: &mut [S]) {
        self.make(Move::Gradient, t, S::zero(), y, out);
    }

    fn is_newtonian(&self) -> bool {
        self.flows.is_newtonian()
    }

    /// The run has asked its own.
    fn guard(&self, _: &[S], _: S) -> Result<S, String> {
        Ok(S::of(f64::INFINITY))
    }

    fn leave_roughly(&self, y: &mut [S]) {
        self.in_place(Move::Leave, S::zero(), S::zero(), y);
    }

    fn enter(&self, state: &mut State<S>, len: usize) {
        self.on_state(Move::Enter, S::zero(), S::zero(), state, len);
    }

    fn leave(&self, state: &mut State<S>, len: usize) {
        self.on_state(Move::Leave, S::zero(), S::zero(), state, len);
    }

    fn flow_wide(&self, t: S, h: Compensated<S>, state: &mut State<S>, len: usize) {
        self.on_state(Move::Flow, t, h.value, state, len);
    }

    fn follow_lanes(&self, t: S, h: &Lanes<S>, y: &mut [Lanes<S>]) {
        let moves = [Move::Enter, Move::Flow, Move::Leave];
        each_lane(y, &|lane, y| moves.into_iter().for_each(|which| self.in_place(which, t, h.lane(lane), y)));
    }

    fn pull_back(&self, t: &Lanes<S>, h: &Lanes<S>, y: &[Lanes<S>], out: &mut [Lanes<S>]) {
        out.copy_from_slice(y);
        each_lane(out, &|lane, y| self.in_place(Move::PullBack, t.lane(lane), h.lane(lane), y));
    }
}
