//! The forces that one source exerts on one body, beside Newton's.

use fparith::{Real, Scalar};

use super::with_best_instructions;
use crate::celestial::vector::{Relative, Vector, add_scaled, cross, dot, scaled};

/// How the outgassing of a comet falls with the distance: `α x^-m (1 + x^n)^-k`, where `x` is that over the `scale`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Falloff<S> {
    pub alpha: S,
    pub scale: S,
    pub m: S,
    pub n: S,
    pub k: S,
}

/// `mu` is the `G m` of the source, and `slowness` is 1/c.
#[derive(Clone, Copy, Debug)]
pub(super) enum PairForce<S> {
    PostNewtonian {
        mu: S,
        slowness: S,
    },
    /// The potential `-strength / r²`.
    InverseSquare {
        strength: S,
    },
    /// The potential `-strength / r³`.
    InverseCube {
        strength: S,
    },
    /// `second` is `mu J2 R²`, and `fourth` is `mu J4 R⁴`.
    Zonal {
        second: S,
        fourth: S,
        pole: Vector<S>,
    },
    /// `pressure` is `β mu`.
    Radiation {
        pressure: S,
        slowness: S,
    },
    /// Outwards, onwards and along the orbit's normal.
    Outgassing {
        strengths: Vector<S>,
        falloff: Falloff<S>,
    },
    /// The inverse times in which `a`, `e` and `i` decay.
    Migration {
        rates: Vector<S>,
    },
}

impl<S: Scalar> PairForce<S> {
    pub fn reads_velocity(&self) -> bool {
        match self {
            Self::PostNewtonian { .. } | Self::Radiation { .. } | Self::Migration { .. } => true,
            Self::Outgassing { strengths, .. } => strengths[1..] != [S::zero(); 2],
            _ => false,
        }
    }

    /// Whether the source recoils. Light and gas carry their momentum away.
    pub fn has_reaction(&self) -> bool {
        !matches!(self, Self::Radiation { .. } | Self::Outgassing { .. })
    }

    pub fn is_central(&self) -> bool {
        matches!(self, Self::InverseSquare { .. } | Self::InverseCube { .. })
    }

    pub fn has_potential(&self) -> bool {
        self.is_central() || matches!(self, Self::Zonal { .. })
    }

    /// Whether a test particle round a lone source has an [energy](Self::energy).
    pub fn has_energy(&self) -> bool {
        self.has_potential() || matches!(self, Self::PostNewtonian { .. })
    }

    fn cast<T: Scalar>(&self) -> PairForce<T> {
        match *self {
            Self::PostNewtonian { mu, slowness } => {
                PairForce::PostNewtonian { mu: T::of(mu), slowness: T::of(slowness) }
            }
            Self::InverseSquare { strength } => PairForce::InverseSquare { strength: T::of(strength) },
            Self::InverseCube { strength } => PairForce::InverseCube { strength: T::of(strength) },
            Self::Zonal { second, fourth, pole } => {
                PairForce::Zonal { second: T::of(second), fourth: T::of(fourth), pole: pole.map(T::of) }
            }
            Self::Radiation { pressure, slowness } => {
                PairForce::Radiation { pressure: T::of(pressure), slowness: T::of(slowness) }
            }
            Self::Outgassing { strengths, falloff: Falloff { alpha, scale, m, n, k } } => {
                let [alpha, scale, m, n, k] = [alpha, scale, m, n, k].map(T::of);
                PairForce::Outgassing { strengths: strengths.map(T::of), falloff: Falloff { alpha, scale, m, n, k } }
            }
            Self::Migration { rates } => PairForce::Migration { rates: rates.map(T::of) },
        }
    }

    /// The formulas are much code, so they are compiled once for each type of number, whatever the precision of the problem.
    #[inline(always)]
    pub fn acceleration<R: Real>(&self, relative: Relative<R>) -> Vector<R> {
        self.cast::<R::Scalar>().acceleration_called(&relative)
    }

    #[inline(never)]
    fn acceleration_called<R: Real>(&self, relative: &Relative<R>) -> Vector<R> {
        with_best_instructions::<R, _>(
            #[inline(always)]
            || self.formula(*relative),
        )
    }

    #[inline(always)]
    fn formula<R: Real>(&self, Relative { position: d, velocity: w }: Relative<R>) -> Vector<R> {
        let inverse = dot(d, d).sqrt().recip();
        let (outward, inverse_square) = (scaled(inverse, d), inverse * inverse);
        match *self {
            Self::PostNewtonian { mu, slowness } => {
                let sum = add_scaled(R::of(mu) * inverse * 4.0 - dot(w, w), d, scaled(dot(d, w) * 4.0, w));
                scaled(R::of(mu * slowness * slowness) * inverse * inverse_square, sum)
            }
            Self::InverseSquare { strength } => scaled(R::of(strength * -2.0) * inverse_square * inverse_square, d),
            Self::InverseCube { strength } => scaled(R::of(strength * -3.0) * inverse_square * inverse_square, outward),
            Self::Zonal { second, fourth, pole } => {
                let pole = [R::of(pole[0]), R::of(pole[1]), R::of(pole[2])];
                let (u, falloff) = (dot(pole, outward), inverse_square * inverse_square);
                let (square, second) = (u * u, R::of(second * 1.5) * falloff);
                let (mut out, mut up) = (second * (square * 5.0 - 1.0), second * u * -2.0);
                if fourth != S::zero() {
                    let fourth = R::of(fourth * 0.625) * falloff * inverse_square;
                    out += fourth * ((square * 63.0 - 42.0) * square + 3.0);
                    up -= fourth * (square * 28.0 - 12.0) * u;
                }
                add_scaled(out, outward, scaled(up, pole))
            }
            Self::Radiation { pressure, slowness } => {
                let slow = scaled(-R::of(slowness), w);
                scaled(R::of(pressure) * inverse_square, add_scaled(dot(outward, slow) + 1.0, outward, slow))
            }
            Self::Outgassing { strengths, falloff } => {
                let mut sum = scaled(R::of(strengths[0]), outward);
                if self.reads_velocity() {
                    let spin = cross(d, w);
                    let normal = scaled(dot(spin, spin).sqrt().recip(), spin);
                    sum = add_scaled(R::of(strengths[1]), cross(normal, outward), sum);
                    sum = add_scaled(R::of(strengths[2]), normal, sum);
                }
                scaled(falloff.at(dot(d, d).sqrt()), sum)
            }
            Self::Migration { rates } => {
                let damping = scaled(R::of(rates[1] * -2.0) * dot(d, w) * inverse_square, d);
                let mut sum = add_scaled(R::of(rates[0] * -0.5), w, damping);
                sum[2] += R::of(rates[2] * -2.0) * w[2];
                sum
            }
        }
    }

    /// What it adds to the energy of a unit mass; 0 if it has none.
    pub fn energy<R: Real>(&self, Relative { position: d, velocity: w }: Relative<R>) -> R {
        let inverse = dot(d, d).sqrt().recip();
        match *self {
            Self::PostNewtonian { mu, slowness } => {
                let (depth, square) = (R::of(mu) * inverse, dot(w, w));
                (square * square * 0.375 + depth * square * 1.5 + depth * depth * 0.5) * R::of(slowness).powi(2)
            }
            Self::InverseSquare { strength } => -R::of(strength) * inverse.powi(2),
            Self::InverseCube { strength } => -R::of(strength) * inverse.powi(3),
            Self::Zonal { second, fourth, pole } => {
                let square = (dot(pole.map(R::of), d) * inverse).powi(2);
                R::of(second) * (square * 1.5 - 0.5) * inverse.powi(3)
                    + R::of(fourth) * ((square * 35.0 - 30.0) * square + 3.0) * 0.125 * inverse.powi(5)
            }
            Self::Radiation { .. } | Self::Outgassing { .. } | Self::Migration { .. } => R::zero(),
        }
    }
}

impl<S: Scalar> Falloff<S> {
    #[inline(never)]
    fn at<R: Real>(&self, distance: R) -> R {
        let x = distance / R::of(self.scale);
        R::of(self.alpha) * x.powf(-R::of(self.m)) * (x.powf(R::of(self.n)) + 1.0).powf(-R::of(self.k))
    }
}
