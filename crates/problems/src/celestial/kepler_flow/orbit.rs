//! Kepler's equation for one orbit, and the steps of its solution. None of them branches.

use fparith::{Real, Scalar};

use crate::celestial::vector::{Vector, add_scaled, dot, scaled};

/// An orbit at the start of a flow forwards in time.
#[derive(Clone, Copy)]
pub(super) struct Orbit<R> {
    pub mu: R,
    pub r: R,
    pub inverse: R,
    /// `q·v`.
    pub eta: R,
    pub beta: R,
}

/// The universal variable from a series in the time. That diverges where its `reach` is above 1.
pub(super) struct Guess<R> {
    pub s: R,
    pub reach: R,
}

/// How a value of the universal variable misses the time.
pub(super) struct Trial<R> {
    miss: R,
    /// Halley's.
    step: R,
    /// 0 if that step ends at round-off, and else 1.
    pub unsettled: R,
}

/// The universal variable, with the bracket that safeguards its iteration.
#[derive(Clone, Copy)]
pub(super) struct Search<R> {
    pub s: R,
    low: R,
    high: R,
    last_step: R,
}

/// Lagrange's `f - 1`, `g`, `f'` and `g' - 1`.
#[derive(Clone, Copy)]
pub(super) struct Coefficients<R>(pub [R; 4]);

impl<R: Real> Orbit<R> {
    /// From the squares of the distance and of the speed, and `q·v`.
    #[inline(always)]
    pub fn new(mu: R, [distance_squared, speed_squared, eta]: [R; 3]) -> Self {
        let r = distance_squared.sqrt();
        let inverse = r.recip();
        Self { mu, r, inverse, eta, beta: mu * 2.0 * inverse - speed_squared }
    }

    /// What [`Self::new`] needs of a state.
    #[inline(always)]
    pub fn products(q: Vector<R>, v: Vector<R>) -> [R; 3] {
        [dot(q, q), dot(v, v), dot(q, v)]
    }

    #[inline(always)]
    pub fn time(&self, g: [R; 3]) -> R {
        self.r.mul_add(g[0], self.eta.mul_add(g[1], self.mu * g[2]))
    }

    /// `r''` in the universal variable, at the start.
    #[inline(always)]
    fn zeta(&self) -> R {
        self.beta.mul_add(-self.r, self.mu)
    }

    #[inline(always)]
    fn distance(&self, g: [R; 3]) -> R {
        self.r + self.eta.mul_add(g[0], self.zeta() * g[1])
    }

    /// Whether in any lane the time is about half a period or more, or the body is [far inbound](Self::far_inbound).
    #[inline(always)]
    pub fn is_long(&self, t: R) -> bool {
        let Self { mu, beta, .. } = *self;
        (mu * mu * 9.0).any_less(beta * beta * beta * t * t) || R::zero().any_less(self.far_inbound())
    }

    /// Positive on a hyperbola, on the way in, before the hyperbolic anomaly -2.6.
    #[inline(always)]
    pub fn far_inbound(&self) -> R {
        let (zero, zeta) = (R::zero(), self.zeta());
        let excess = -self.beta * self.eta * self.eta - zeta * zeta * 0.978;
        self.eta.if_less(zero, self.beta.if_less(zero, excess, zero), zero)
    }

    #[inline(always)]
    pub fn guess(&self, t: R) -> Guess<R> {
        let (x, inverse) = (t * self.inverse, self.inverse);
        let (lean, bend) = (self.eta * inverse * x, self.zeta() * inverse * x * x);
        Guess {
            s: x * (R::one() - lean * 0.5 + (lean * lean * 0.5 - bend * R::ratio(1, 6))),
            reach: (self.beta.abs() + self.mu * inverse) * x * x + lean * lean,
        }
    }

    /// Tries the value `s`, at which Stiefel's functions are `g`, for the time `t`.
    #[inline(always)]
    pub fn trial(&self, t: R, s: R, g: [R; 3]) -> Trial<R> {
        let (zero, one) = (R::zero(), R::one());
        // Halley's error is the cube of its step, so a step this small ends at round-off. Rounding can meet that.
        let tolerance = R::of(const { 1.0 / (1u128 << (R::Scalar::BITS / 6 + 2)) as f64 }).powi(2);
        let g0 = self.beta.mul_add(-g[1], one);
        let (miss, r, slope) = (self.time(g) - t, self.distance(g), self.eta.mul_add(g0, self.zeta() * g[0]));
        let step = miss * r / (miss * slope).mul_add(R::of(0.5), -(r * r));
        let curvature = r * (self.beta.abs() * s).mul_add(s, one) + slope.abs() * s;
        // Written so that NaN counts as not converged.
        let unsettled = ((step.abs() * r + miss.abs()) * curvature).if_less(tolerance * s * r * r + 1e-300, zero, one);
        Trial { miss, step, unsettled }
    }

    /// Stiefel's functions after the step of a trial that has settled.
    #[inline(always)]
    pub fn corrected(&self, g: [R; 3], &Trial { step, .. }: &Trial<R>) -> [R; 3] {
        let (g0, half) = (self.beta.mul_add(-g[1], R::one()), step * 0.5);
        [
            step.mul_add((self.beta * g[0]).mul_add(-half, g0), g[0]),
            step.mul_add(g0.mul_add(half, g[0]), g[1]),
            step.mul_add(g[0].mul_add(half, g[1]), g[2]),
        ]
    }

    /// Those of the motion up to `g`.
    #[inline(always)]
    pub fn coefficients(&self, g: [R; 3]) -> Coefficients<R> {
        let (start, end) = (-self.mu * self.inverse, self.distance(g).recip());
        Coefficients([start * g[1], self.r.mul_add(g[0], self.eta * g[1]), start * g[0] * end, -self.mu * g[1] * end])
    }

    #[inline(never)]
    pub fn change_called(&self, g: [R; 3], q: Vector<R>, v: Vector<R>) -> (Vector<R>, Vector<R>) {
        self.coefficients(g).change(q, v)
    }
}

impl<R: Real> Coefficients<R> {
    /// What the motion adds to the position and the velocity.
    #[inline(always)]
    pub fn change(self, q: Vector<R>, v: Vector<R>) -> (Vector<R>, Vector<R>) {
        let [f, g, f_rate, g_rate] = self.0;
        (add_scaled(f, q, scaled(g, v)), add_scaled(f_rate, q, scaled(g_rate, v)))
    }
}

impl<R: Real> Search<R> {
    #[inline(always)]
    pub fn from(s: R) -> Self {
        Self { s, low: R::zero(), high: R::of(f64::INFINITY), last_step: R::of(f64::INFINITY) }
    }

    /// Takes Halley's step if that is safe, and else bisects or doubles. A lane that has settled stands still.
    #[inline(always)]
    pub fn after(self, trial: &Trial<R>) -> Self {
        let (zero, s) = (R::zero(), self.s);
        let (low, high) = (trial.miss.if_less(zero, s, self.low), trial.miss.if_less(zero, self.high, s));
        let (halley, cautious) = (s + trial.step, ((low + high) * 0.5).min(s * 2.0));
        let if_shrinking = (trial.step.abs() * 2.0).if_less(self.last_step, halley, cautious);
        let next = low.if_less(halley, halley.if_less(high.min(s * 2.0), if_shrinking, cautious), cautious);
        Self { s: zero.if_less(trial.unsettled, next, s), low, high, last_step: (next - s).abs() }
    }
}
