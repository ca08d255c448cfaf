//! A system in which each component is followed by its tangent. Any method takes it as it is.

use std::sync::Arc;

use fparith::tape::Traced;
use fparith::{Dual, Lanes, Real, Scalar, Scratch};

use super::paired_flows::PairedFlows;
use super::slopes::Varied;
use super::{Formula, Slopes, Variation};
use crate::system::{CanonicalForm, Code, Equations, Failure, Flows, Function};

/// An evaluation with a tangent has about so many times the operations.
const OPERATIONS_FACTOR: usize = 3;

/// Does some `work` on pairs of numbers as on duals.
#[inline(always)]
pub(super) fn as_duals<R: Real, T>(x: &[R], out: &mut [R], work: impl FnOnce(&[Dual<R>], &mut [Dual<R>]) -> T) -> T {
    let mut duals = Scratch::<Dual<R>>::new((x.len() + out.len()) / 2);
    let (point, results) = duals.split_at_mut(x.len() / 2);
    point.iter_mut().zip(x.as_chunks().0).for_each(|(dual, &[value, tangent])| *dual = Dual::new(value, tangent));
    let outcome = work(point, results);
    out.as_chunks_mut().0.iter_mut().zip(results).for_each(|(pair, dual)| *pair = [dual.value(), dual.derivative()]);
    outcome
}

/// For Newton's method, which needs only an approximate Jacobian: that of the state, for it and for its tangent.
fn in_two_blocks<R: Real>(
    x: &[Dual<R>],
    out: &mut [Dual<R>],
    dual: impl Fn(&[Dual<R>], &mut [Dual<R>]) -> bool,
) -> bool {
    let mut duals = Scratch::<Dual<R>>::new((x.len() + out.len()) / 2);
    let (point, results) = duals.split_at_mut(x.len() / 2);
    (0..2).all(|block| {
        (0..point.len()).for_each(|k| point[k] = Dual::new(x[2 * k].value(), x[2 * k + block].derivative()));
        let has_worked = dual(point, results);
        (0..results.len()).for_each(|k| out[2 * k + block] = results[k]);
        has_worked
    })
}

struct Paired<S: Scalar> {
    varied: Varied<S>,
    /// The function whose Jacobian stands in for its own, unless that must be exact.
    stand_in: Option<Arc<dyn Function<S>>>,
}

impl<S: Scalar> Function<S> for Paired<S> {
    fn scalar(&self, t: S, x: &[S], out: &mut [S]) -> Result<(), Failure> {
        as_duals(x, out, |x, out| self.varied.scalar(Dual::constant(t), x, out));
        Ok(())
    }

    fn lanes(&self, t: &Lanes<S>, x: &[Lanes<S>], out: &mut [Lanes<S>], active: usize) -> Result<(), Failure> {
        as_duals(x, out, |x, out| self.varied.lanes(t, x, out, active));
        Ok(())
    }

    fn dual(&self, t: Dual<S>, x: &[Dual<S>], out: &mut [Dual<S>]) -> bool {
        match &self.stand_in {
            None => as_duals(x, out, |x, out| self.varied.nested(t, x, out)),
            Some(function) => in_two_blocks(x, out, |x, out| function.dual(t, x, out)),
        }
    }

    fn traced(&self, t: Traced, x: &[Traced], out: &mut [Traced]) -> bool {
        S::BITS == 53 && as_duals(x, out, |x, out| self.varied.traced(t, x, out))
    }

    fn dual_traced(&self, t: Dual<Traced>, x: &[Dual<Traced>], out: &mut [Dual<Traced>]) -> bool {
        let stand_in = self.stand_in.as_ref().filter(|_| S::BITS == 53);
        stand_in.is_some_and(|function| in_two_blocks(x, out, |x, out| function.dual_traced(t, x, out)))
    }
}

impl<S: Scalar> Paired<S> {
    /// For the function `own` of a run.
    fn of(varied: Varied<S>, own: &Arc<dyn Function<S>>, is_exact: bool) -> Arc<dyn Function<S>> {
        Arc::new(Self { varied, stand_in: (!is_exact).then(|| own.clone()) })
    }
}

/// What the pairs of any equations have, beside their functions.
fn with_main<S: Scalar>(run: &Equations<S>, varied: Varied<S>, is_exact: bool) -> Equations<S> {
    let (d, tangents) = (run.dimension, |range: std::ops::Range<usize>| range.map(|k| 2 * k + 1).collect::<Vec<_>>());
    // A closure has dual numbers only as it is varied.
    let main = Paired::of(
        varied.clone(),
        if run.is_closure { &varied.function } else { &run.main },
        is_exact && !run.is_closure,
    );
    let of_state = run.kin.iter().map(|kin| kin.iter().map(|k| 2 * k).collect());
    let mut equations = Equations {
        calls: run.calls.clone(),
        kin: of_state
            .chain([tangents(0..run.main_part().start), tangents(run.main_part())])
            .filter(|kin| !kin.is_empty())
            .collect(),
        has_lanes: run.has_lanes,
        is_pure: run.is_pure,
        target: run.target,
        epsilon: run.epsilon,
        paired: Some(S::zero()),
        ..Equations::new(run.structure, 2 * d, main)
    };
    let operations = run.text.as_ref().map_or(0, |text| text.operations());
    equations.code = Code::of_main(&equations, OPERATIONS_FACTOR * operations);
    equations
}

/// The equations of a run with one tangent. With `takes_gradient`, their own derivatives are exact.
#[inline(never)]
pub(crate) fn paired<S: Scalar>(
    run: &Equations<S>,
    variation: Option<&Arc<dyn Variation<S>>>,
    takes_gradient: bool,
) -> Equations<S> {
    let by = variation.map(|variation| &**variation);
    let Slopes { main, velocity, epsilon, .. } = Slopes::new(run, by);
    let twice = |i: usize, j: usize| [(2 * i, 2 * j), (2 * i + 1, 2 * j + 1)];
    let mass = run.mass.as_ref().map(|mass| {
        let own = mass.iter().flat_map(|&(i, j, value)| twice(i, j).map(|(i, j)| (i, j, value)));
        let changes = by.map_or(Vec::new(), Variation::mass).into_iter().filter(|entry| entry.2 != S::zero());
        own.chain(changes.map(|(i, j, slope)| (2 * i + 1, 2 * j, slope))).collect()
    });
    let canonical = run.canonical.as_ref().map(|form| {
        let pairs =
            |equations: &Equations<S>, of| with_main(equations, Varied::new(&equations.main, of, by, None), false);
        Arc::new(CanonicalForm {
            equations: pairs(&form.equations, Formula::Canonical),
            momenta: pairs(&form.momenta, Formula::Momenta),
        })
    });
    Equations {
        velocity: velocity.zip(run.velocity.as_ref()).map(|(varied, own)| Paired::of(varied, own, takes_gradient)),
        split: run.split.clone().map(|flows| Arc::new(PairedFlows::new(flows, by)) as Arc<dyn Flows<S>>),
        sparsity: run.sparsity.as_ref().map(|entries| entries.iter().flat_map(|&(i, j)| twice(i, j)).collect()),
        damping: run.damping,
        paired: Some(by.map_or(S::zero(), Variation::damping)),
        mass,
        canonical,
        epsilon,
        ..with_main(run, main, takes_gradient)
    }
}
