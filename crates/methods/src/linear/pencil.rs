//! The matrices `shift M - J` for up to four shifts: a real one, and then complex ones. Each takes a pair of lanes.

use fparith::{LANES, Lanes, Scalar};

use super::lane_lu::LaneLu;
use super::{Complex, Factors, Jacobian, LARGE, Solves};
use crate::Cause;
use crate::state::on_lanes;

enum Kind<S: Scalar> {
    Together(Box<LaneLu<S>>),
    Apart(Box<Apart<S>>),
}

struct Apart<S: Scalar> {
    real: Factors<S>,
    complex: Vec<Factors<Complex<S>>>,
    real_side: Vec<S>,
    complex_sides: Vec<Vec<Complex<S>>>,
}

pub(crate) struct Pencil<S: Scalar>(Kind<S>);

fn pair<S: Scalar>(lanes: &Lanes<S>, n: usize) -> Complex<S> {
    Complex(lanes.lane(2 * n), lanes.lane(2 * n + 1))
}

impl<S: Scalar> Pencil<S> {
    /// With so many `complex` shifts.
    pub fn new(jacobian: &Jacobian<S>, complex: usize) -> Self {
        Self(match jacobian.dimension() {
            n @ ..LARGE => Kind::Together(Box::new(LaneLu::new(n))),
            _ => Kind::Apart(Box::new(Apart {
                real: Factors::like(jacobian),
                complex: (0..complex).map(|_| Factors::like(jacobian)).collect(),
                real_side: Vec::new(),
                complex_sides: vec![Vec::new(); complex],
            })),
        })
    }

    /// Pairs that are spare must repeat a shift.
    pub fn factor(&mut self, shifts: &Lanes<S>, jacobian: &Jacobian<S>) -> Result<(), Cause> {
        match &mut self.0 {
            Kind::Together(lu) => lu.factor(shifts, jacobian),
            Kind::Apart(apart) => {
                apart.real.factor_shifted(shifts.lane(0), jacobian)?;
                let mut numbered = apart.complex.iter_mut().zip(1..);
                numbered.try_for_each(|(factors, n)| factors.factor_shifted(pair(shifts, n), jacobian))
            }
        }
    }

    /// Solves all systems, for the right sides in `x`.
    #[inline(never)]
    pub fn solve_all(&mut self, x: &mut [Lanes<S>]) {
        let apart = match &mut self.0 {
            Kind::Together(lu) => {
                return on_lanes::<S, _>(
                    #[inline(always)]
                    || lu.solve(x),
                );
            }
            Kind::Apart(apart) => &mut **apart,
        };
        apart.real_side.clear();
        apart.real_side.extend(x.iter().map(|x| x.lane(0)));
        apart.real.solve(&mut apart.real_side);
        for ((factors, side), n) in apart.complex.iter_mut().zip(&mut apart.complex_sides).zip(1..) {
            side.clear();
            side.extend(x.iter().map(|x| pair(x, n)));
            factors.solve(side);
        }
        for (k, x) in x.iter_mut().enumerate() {
            let mut lanes = [S::zero(); LANES];
            lanes[0] = apart.real_side[k];
            for (side, pair) in apart.complex_sides.iter().zip(lanes[2..].chunks_exact_mut(2)) {
                Complex(pair[0], pair[1]) = side[k];
            }
            *x = Lanes::from_fn(|i| lanes[i]);
        }
    }
}

/// The real system alone.
impl<S: Scalar> Solves<S> for Pencil<S> {
    fn solve_for(&mut self, x: &mut [S]) {
        match &mut self.0 {
            Kind::Together(lu) => lu.solve_real(x),
            Kind::Apart(apart) => apart.real.solve(x),
        }
    }
}
