//! The change of slopes whose switches are held. On a slide, that of the shares of its two sides counts too.

use std::sync::Arc;

use fparith::{Dual, Lanes, Real, Scalar};

use super::slopes::Varied;
use super::{Formula, Variation};
use crate::state::{all_finite, duals};
use crate::system::{Failure, Frozen, Function};

pub(super) struct Held<S: Scalar> {
    frozen: Arc<Frozen<S>>,
    held: Varied<S>,
    given: Varied<S>,
    pub velocity: Option<Varied<S>>,
    levels_by_parameter: Option<Arc<dyn Function<S>>>,
}

impl<S: Scalar> Held<S> {
    pub fn new(frozen: &Arc<Frozen<S>>, variation: Option<&dyn Variation<S>>) -> Self {
        let branches = Some(&frozen.branches);
        let held = frozen.switching_for_tangents().clone().held(frozen.branches.clone()).equations;
        Self {
            held: Varied::new(&held.main, Formula::Main, variation, branches),
            given: Varied::new(&frozen.given.for_tangents().main, Formula::Main, variation, None),
            velocity: held
                .velocity
                .as_ref()
                .map(|velocity| Varied::new(velocity, Formula::Velocity, variation, branches)),
            levels_by_parameter: variation
                .and_then(|by| by.partial(Formula::Levels, branches))
                .map(|partial| partial.0),
            frozen: frozen.clone(),
        }
    }

    /// Like the slopes, it takes the other branch where its own has no value.
    fn plain(&self, t: Dual<S>, x: &[Dual<S>], out: &mut [Dual<S>]) {
        self.held.scalar(t, x, out);
        if !out.iter().all(|slope| all_finite(&[slope.value(), slope.derivative()])) {
            self.given.scalar(t, x, out);
        }
    }

    /// How the rates of all levels change, where the main part has these `slopes`.
    fn changes_of_rates(&self, t: Dual<S>, x: &[Dual<S>], slopes: &[Dual<S>]) -> Vec<S> {
        let n = x.len() - slopes.len();
        let mut rates = [&x[n..2 * n], slopes].concat();
        self.velocity.iter().for_each(|velocity| velocity.scalar(t, &x[n..], &mut rates[..n]));
        let point = duals(x, &rates);
        let mut levels = vec![Dual::zero(); self.frozen.switching.count()];
        self.frozen.switching_for_tangents().nested_levels(
            Dual::new(t, Dual::one()),
            &point,
            &self.frozen.branches,
            &mut levels,
        );
        let mut changes: Vec<S> = levels.iter().map(|level| level.derivative().derivative()).collect();
        if let Some(partial) = &self.levels_by_parameter {
            let moving: Vec<Dual<S>> =
                x.iter().zip(&rates).map(|(x, rate)| Dual::new(x.value(), rate.value())).collect();
            let mut shifts = vec![Dual::zero(); changes.len()];
            partial.dual(Dual::new(t.value(), S::one()), &moving, &mut shifts);
            changes.iter_mut().zip(shifts).for_each(|(change, shift)| *change += shift.derivative());
        }
        changes
    }

    #[inline(never)]
    fn slide(&self, t: Dual<S>, x: &[Dual<S>], out: &mut [Dual<S>]) {
        let (sliding, y) = (self.frozen.sliding(), x.iter().map(|x| x.value()).collect::<Vec<S>>());
        let mixture = self.frozen.mixture(t.value(), &y, &sliding);
        let corner = |above: Option<usize>| {
            let mut slopes = vec![Dual::zero(); mixture.below.len()];
            self.frozen.at_corner((t.value(), &y), &sliding, |j| Some(j) == above, || self.plain(t, x, &mut slopes));
            slopes
        };
        let below = corner(None);
        out.copy_from_slice(&below);
        for (j, &share) in mixture.shares.iter().flatten().enumerate() {
            corner(Some(j)).iter().enumerate().for_each(|(k, &above)| out[k] += (above - below[k]) * Dual::of(share));
        }
        let shares = mixture.cancel(&self.changes_of_rates(t, x, out), &sliding);
        let (mut values, mut changes) =
            (mixture.below.clone(), out.iter().map(|slope| slope.derivative()).collect::<Vec<S>>());
        mixture.add(mixture.shares.as_deref().unwrap_or_default(), &mut values);
        mixture.add(&shares.unwrap_or_default(), &mut changes);
        (0..out.len()).for_each(|k| out[k] = Dual::new(values[k], changes[k]));
    }
}

impl<S: Scalar> Function<S> for Held<S> {
    fn scalar(&self, t: S, x: &[S], out: &mut [S]) -> Result<(), Failure> {
        self.frozen.scalar(t, x, out)
    }

    fn dual(&self, t: Dual<S>, x: &[Dual<S>], out: &mut [Dual<S>]) -> bool {
        if self.frozen.is_sliding() {
            self.slide(t, x, out)
        } else {
            self.plain(t, x, out)
        }
        true
    }

    fn dual_lanes(&self, t: &Dual<Lanes<S>>, x: &[Dual<Lanes<S>>], out: &mut [Dual<Lanes<S>>]) -> bool {
        if const { S::BITS != 53 } || self.frozen.is_sliding() {
            return false;
        }
        self.held.lanes(&t.value(), x, out, fparith::LANES);
        let excess = |sum: Lanes<S>, slope: &Dual<Lanes<S>>| sum + (slope.value() + slope.derivative()) * 0.0;
        let nan_or_zero = out.iter().fold(Lanes::zero(), excess);
        (0..fparith::LANES).all(|i| nan_or_zero.lane(i).is_finite())
    }
}
