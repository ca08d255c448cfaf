//! Many orbits at once, for the usual flow: a small part of a turn, which two rounds of the iteration settle.
//!
//! One flow is a long chain of operations that wait for each other. Here each link is a short loop over all orbits, which
//! the compiler turns into vectors and the processor overlaps. The operations, and so the bits, are those of one flow.

use fparith::{Real, Scalar};

use super::orbit::{Coefficients, Orbit, Search};
use super::{KeplerFlow, SERIES_LIMIT, stiefel_series, terms};
use crate::celestial::columns::{Columns, ROWS};
use crate::celestial::vector::{Vector, scaled};

/// The `G m` at the focus, the position and the velocity of each.
#[derive(Clone, Copy)]
pub(crate) struct Orbits<'a, R> {
    pub mu: &'a [f64],
    pub q: &'a [Vector<R>],
    pub v: &'a [Vector<R>],
}

#[inline(always)]
fn orbit<R: Real>(mu: f64, [r, inverse, eta, beta]: [R; 4]) -> Orbit<R> {
    Orbit { mu: R::of(mu), r, inverse, eta, beta }
}

/// `s`, or NaN if it would have to be halved for the series.
#[inline(always)]
fn if_small<R: Real>(beta: R, s: R) -> R {
    R::of(SERIES_LIMIT).if_less((beta * s * s).abs(), R::of(f64::NAN), s)
}

impl<S: Scalar> KeplerFlow<S> {
    /// [`Self::change`] for each of the `orbits`, where `R` is `f64`. It says whether all flows were usual; the others
    /// get NaN.
    #[inline(never)]
    pub(crate) fn usual_changes<R: Real>(
        &self,
        orbits: Orbits<R>,
        t: R,
        dq: &mut [Vector<R>],
        dv: &mut [Vector<R>],
    ) -> bool {
        // A copy of a known length lets the loops be unrolled.
        let series: [[f64; 2]; terms(53)] = std::array::from_fn(|k| self.wide.0[k].map(Scalar::to_f64));
        fparith::vectorized(
            #[inline(always)]
            || usual_changes(series, orbits, t, dq, dv),
        )
    }
}

#[inline(always)]
fn usual_changes<R: Real>(
    series: [[f64; 2]; terms(53)],
    orbits: Orbits<R>,
    t: R,
    dq: &mut [Vector<R>],
    dv: &mut [Vector<R>],
) -> bool {
    let sign = t.if_less(R::zero(), -R::one(), R::one());
    let (t, unusual) = (t * sign, R::of(f64::NAN));
    let (mut shapes, mut triples, mut values) = (Columns::new(), Columns::new(), [R::zero(); ROWS]);
    let mut are_usual = true;
    for first in (0..orbits.mu.len()).step_by(ROWS) {
        let rows = ROWS.min(orbits.mu.len() - first);
        let (mu, q, v) = (&orbits.mu[first..][..rows], &orbits.q[first..][..rows], &orbits.v[first..][..rows]);
        let (dq, dv) = (&mut dq[first..][..rows], &mut dv[first..][..rows]);
        for n in 0..rows {
            triples.set(n, Orbit::products(q[n], scaled(sign, v[n])));
        }
        for n in 0..rows {
            let Orbit { r, inverse, eta, beta, .. } = Orbit::new(R::of(mu[n]), triples.get(n));
            shapes.set(n, [r, inverse, eta, beta]);
        }
        for n in 0..rows {
            let orbit = orbit(mu[n], shapes.get(n));
            let guess = orbit.guess(t);
            // Within the reach of the guess, an ellipse is never long.
            let is_long = R::one().any_less(guess.reach) | R::zero().any_less(orbit.far_inbound());
            values[n] = if is_long { unusual } else { if_small(orbit.beta, guess.s) };
        }
        for n in 0..rows {
            triples.set(n, stiefel_series(&series, orbit(mu[n], shapes.get(n)).beta, values[n]));
        }
        for n in 0..rows {
            let orbit = orbit(mu[n], shapes.get(n));
            let trial = orbit.trial(t, values[n], triples.get(n));
            values[n] = if_small(orbit.beta, Search::from(values[n]).after(&trial).s);
        }
        for n in 0..rows {
            triples.set(n, stiefel_series(&series, orbit(mu[n], shapes.get(n)).beta, values[n]));
        }
        for n in 0..rows {
            let (orbit, g) = (orbit(mu[n], shapes.get(n)), triples.get(n));
            let trial = orbit.trial(t, values[n], g);
            let [g1, g2, g3] = orbit.corrected(g, &trial);
            triples.set(n, [g1, R::zero().if_less(trial.unsettled, unusual, g2), g3]);
        }
        for n in 0..rows {
            let Coefficients(coefficients) = orbit(mu[n], shapes.get(n)).coefficients(triples.get(n));
            are_usual &= coefficients[0].any_less(R::of(f64::INFINITY));
            shapes.set(n, coefficients);
        }
        for n in 0..rows {
            let change = Coefficients(shapes.get(n)).change(q[n], scaled(sign, v[n]));
            (dq[n], dv[n]) = (change.0, scaled(sign, change.1));
        }
    }
    are_usual
}
