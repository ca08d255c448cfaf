//! The exact motion of the two-body problem, in universal variables.
//!
//! With `β = 2μ/r - v²` and Stiefel's functions `G_k(s)`, the time is `r G1 + (q·v) G2 + μ G3`. It rises with `s`,
//! so a bracket safeguards Halley's iteration. Nothing branches on a value, so lanes and duals work too; a lane that
//! has converged stands still, and gets the bits that it would get alone.

mod many;
mod orbit;

use std::any::Any;

use fparith::{Real, Scalar};

use super::vector::{Vector, dot, plus, scaled};
pub(super) use many::Orbits;
use orbit::{Guess, Orbit, Search};

/// The series serve arguments up to this.
const SERIES_LIMIT: f64 = 0.25;

/// The Kepler flow, for elliptic, parabolic and hyperbolic orbits and any time.
///
/// ```
/// let flow = problems::KeplerFlow::<f64>::new();
/// // Half of a circular orbit.
/// let (dq, dv) = flow.change(1.0, std::f64::consts::PI, [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]);
/// assert!((dq[0] + 2.0).abs() < 1e-15 && (dv[1] + 2.0).abs() < 1e-15);
/// ```
#[derive(Clone, Debug)]
pub struct KeplerFlow<S: Scalar = f64> {
    narrow: Series<S>,
    wide: Series<S::Wide>,
}

/// The series of Stumpff's `c2` and `c3`, as long as their type needs. The flow is worked out by this, so that it is
/// compiled once for each type of number, whatever the precision of the problem.
#[derive(Clone, Debug)]
struct Series<S>(Vec<[S; 2]>);

impl<S: Scalar> Series<S> {
    fn cast<T: Scalar>(&self) -> Series<T> {
        Series(self.0.iter().take(terms(T::BITS)).map(|term| term.map(T::of)).collect())
    }
}

/// Terms that reach the last bit for arguments up to [`SERIES_LIMIT`].
const fn terms(bits: u32) -> usize {
    let (mut count, mut size, mut reached) = (1, 1.0, 0);
    while reached < bits + 2 {
        size *= 4.0 * ((2 * count + 1) * (2 * count + 2)) as f64;
        while size >= 2.0 {
            (size, reached) = (size / 2.0, reached + 1);
        }
        count += 1;
    }
    count - 1
}

/// `G1`, `G2` and `G3`, for a small argument.
#[inline(always)]
fn stiefel_series<S: Scalar, R: Real>(series: &[[S; 2]], beta: R, s: R) -> [R; 3] {
    let square = s * s;
    let (z, mut c2, mut c3) = (-beta * square, R::zero(), R::zero());
    for term in series.iter().rev() {
        (c2, c3) = (c2.mul_add(z, R::of(term[0])), c3.mul_add(z, R::of(term[1])));
    }
    [(z * c3).mul_add(s, s), c2 * square, c3 * (square * s)]
}

/// What is left to fly, and from where.
struct Flight<R> {
    orbit: Orbit<R>,
    t: R,
    q: Vector<R>,
    v: Vector<R>,
}

impl<S: Scalar> Default for KeplerFlow<S> {
    fn default() -> Self {
        Self::new()
    }
}

impl<S: Scalar> KeplerFlow<S> {
    /// Prepares the flow for the precision `S` and its wide type.
    pub fn new() -> Self {
        let mut factorial = S::Wide::one();
        let mut next = |n: usize| {
            factorial = factorial * n as f64;
            factorial.recip()
        };
        let wide = Series((0..terms(S::Wide::BITS)).map(|k| [next(2 * k + 2), next(2 * k + 3)]).collect());
        Self { narrow: wide.cast(), wide }
    }

    /// What the motion round a mass with `G m = mu > 0` at the origin adds to `q` and to `v` in the time `t`.
    #[inline]
    pub fn change<R: Real>(&self, mu: R, t: R, q: [R; 3], v: [R; 3]) -> ([R; 3], [R; 3]) {
        let (narrow, wide): (&dyn Any, &dyn Any) = (&self.narrow, &self.wide);
        match narrow.downcast_ref::<Series<R::Scalar>>().or(wide.downcast_ref()) {
            Some(series) => series.change(mu, t, q, v),
            None => self.wide.cast::<R::Scalar>().change(mu, t, q, v),
        }
    }
}

impl<S: Scalar> Series<S> {
    /// Only the usual way in `f64` is worth one large function. All others call their parts, and compile much faster.
    const IS_INLINED: bool = S::BITS == 53;

    #[inline(never)]
    fn change<R: Real>(&self, mu: R, t: R, q: Vector<R>, v: Vector<R>) -> (Vector<R>, Vector<R>) {
        if Self::IS_INLINED {
            fparith::with_fma(
                #[inline(always)]
                || self.any_change(mu, t, q, v),
            )
        } else {
            self.any_change(mu, t, q, v)
        }
    }

    #[inline(always)]
    fn any_change<R: Real>(&self, mu: R, t: R, q: Vector<R>, v: Vector<R>) -> (Vector<R>, Vector<R>) {
        // Backwards in time is forwards with the velocity reversed.
        let sign = t.if_less(R::zero(), -R::one(), R::one());
        let (t, v) = (t * sign, scaled(sign, v));
        let mut flight = Flight { orbit: Orbit::new(mu, Orbit::products(q, v)), t, q, v };
        let shortcut = if flight.orbit.is_long(t) { Some(self.shorten(&mut flight)) } else { None };
        let (orbit, g) = (&flight.orbit, self.solve(&flight.orbit, flight.t));
        let (mut dq, mut dv) = if Self::IS_INLINED {
            orbit.coefficients(g).change(flight.q, flight.v)
        } else {
            orbit.change_called(g, flight.q, flight.v)
        };
        if let Some(moved) = shortcut {
            (dq, dv) = (plus(moved.0, dq), plus(moved.1, dv));
        }
        (dq, scaled(sign, dv))
    }

    /// Drops whole periods of an ellipse; and comes in along a hyperbola in stages, because from far out the terms
    /// of Kepler's equation would cancel. It returns the change that it has made to the position and the velocity.
    #[inline(never)]
    fn shorten<R: Real>(&self, Flight { orbit, t, q, v }: &mut Flight<R>) -> (Vector<R>, Vector<R>) {
        let (zero, rate) = (R::zero(), orbit.beta.abs().sqrt());
        let period = zero.if_less(orbit.beta, R::pi() * 2.0 * orbit.mu / (orbit.beta * rate), R::of(f64::INFINITY));
        // Each pass leaves its rounding error, which for an absurdly long time is many periods.
        let mut passes = 0;
        while period.any_less(t.abs()) && passes < 64 {
            (*t, passes) = (period.if_less(t.abs(), *t - period * (*t / period - 0.5).round(), *t), passes + 1);
        }
        *t = t.max(zero);
        let (start, mut moved) = ((*q, *v), ([zero; 3], [zero; 3]));
        for _ in 0..500 {
            let inbound = orbit.far_inbound();
            let g = self.stiefel_called(orbit.beta, zero.if_less(inbound, rate.recip() * 1.5, zero));
            let active = orbit.time(g).if_less(*t, inbound, zero);
            if !zero.any_less(active) {
                break;
            }
            let (dq, dv) = orbit.change_called(g, *q, *v);
            for k in 0..3 {
                (moved.0[k], moved.1[k]) =
                    (moved.0[k] + zero.if_less(active, dq[k], zero), moved.1[k] + zero.if_less(active, dv[k], zero));
            }
            *t = zero.if_less(active, *t - orbit.time(g), *t);
            (*q, *v) = (plus(start.0, moved.0), plus(start.1, moved.1));
            orbit.r = dot(*q, *q).sqrt();
            (orbit.inverse, orbit.eta) = (orbit.r.recip(), dot(*q, *v));
        }
        moved
    }

    #[inline(never)]
    fn stiefel_called<R: Real>(&self, beta: R, s: R) -> [R; 3] {
        self.stiefel(beta, s)
    }

    /// `G1`, `G2` and `G3`.
    #[inline(always)]
    fn stiefel<R: Real>(&self, beta: R, s: R) -> [R; 3] {
        let (limit, mut part, mut halvings) = (R::of(SERIES_LIMIT), s, 0);
        while limit.any_less((beta * part * part).abs()) && halvings < 60 {
            (part, halvings) = (limit.if_less((beta * part * part).abs(), part * 0.5, part), halvings + 1);
        }
        let mut g = stiefel_series(&self.0[..const { terms(S::BITS) }.min(self.0.len())], beta, part);
        for _ in 0..halvings {
            let doubled =
                [g[0] * beta.mul_add(-g[1], R::one()) * 2.0, g[0] * g[0] * 2.0, g[0].mul_add(g[1], g[2]) * 2.0];
            for k in 0..3 {
                g[k] = part.abs().if_less(s.abs(), doubled[k], g[k]);
            }
            part = part.abs().if_less(s.abs(), part * 2.0, part);
        }
        g
    }

    /// Stiefel's functions at the time `t >= 0`.
    #[inline(always)]
    fn solve<R: Real>(&self, orbit: &Orbit<R>, t: R) -> [R; 3] {
        let (zero, one, Guess { mut s, reach }) = (R::zero(), R::one(), orbit.guess(t));
        if one.any_less(reach) {
            s = one.if_less(reach, t * orbit.inverse / reach.sqrt(), s);
        }
        let (mut search, mut iterations) = (Search::from(s), 0);
        loop {
            let s = search.s;
            let g = if Self::IS_INLINED { self.stiefel(orbit.beta, s) } else { self.stiefel_called(orbit.beta, s) };
            let trial = orbit.trial(t, s, g);
            iterations += 1;
            if !zero.any_less(zero.if_less(t, trial.unsettled, zero)) || iterations > 4 * R::Scalar::BITS + 1100 {
                return orbit.corrected(g, &trial);
            }
            search = search.after(&trial);
        }
    }
}
