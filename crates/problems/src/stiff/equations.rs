//! The right-hand sides of the test problems. Decimal constants are ratios, so that they are right in every precision.

use fparith::{Real, Scalar};
use methods::{FirstOrder, Newtonian, SecondOrder};

#[derive(Clone, Copy)]
pub(super) enum Kind {
    VanDerPol,
    FluidizedBed,
    Ozone,
    Oregonator,
    B5,
    A2,
    A3,
    Robertson,
    RobertsonAlgebraic,
    Hires,
    Pollution,
    Pyrolysis,
    Amplifier,
    IndexTwo,
}

impl Kind {
    pub fn mass_matrix<S: Scalar>(self) -> Option<Vec<(usize, usize, S)>> {
        let capacitor = |i: usize, j: usize, microfarads: i32| {
            let c = S::ratio(microfarads, 1_000_000);
            if i == j { vec![(i, i, -c)] } else { vec![(i, i, -c), (i, j, c), (j, i, c), (j, j, -c)] }
        };
        match self {
            Self::RobertsonAlgebraic | Self::IndexTwo => Some(vec![(0, 0, S::one()), (1, 1, S::one())]),
            Self::Amplifier => Some(
                [capacitor(0, 1, 1), capacitor(2, 2, 2), capacitor(3, 4, 3), capacitor(5, 5, 4), capacitor(6, 7, 5)]
                    .concat(),
            ),
            _ => None,
        }
    }
}

#[derive(Clone)]
pub(super) struct TestEquations<S> {
    pub kind: Kind,
    pub dimension: usize,
    pub constants: Vec<S>,
}

impl<S: Scalar> FirstOrder for TestEquations<S> {
    const VECTORIZE: bool = false;

    fn dimension(&self) -> usize {
        self.dimension
    }

    fn derivative<R: Real>(&self, t: R, state: &[R], dy: &mut [R]) {
        // Both count from 1, as the sources do.
        let (y, k, tenths) = (|i: usize| state[i - 1], |i: usize| R::of(self.constants[i - 1]), |n| R::ratio(n, 10));
        let mut put = |all: &[R]| dy.copy_from_slice(all);
        match self.kind {
            Kind::VanDerPol => put(&[y(2), k(1) * (R::one() - y(1) * y(1)) * y(2) - y(1)]),
            Kind::FluidizedBed => {
                let rate = (tenths(207) - R::of(1500.0) / y(1)).exp();
                put(&[
                    tenths(13) * (y(3) - y(1)) + rate * y(2) * 10400.0,
                    (y(4) - y(2) * (rate + 1.0)) * 1880.0,
                    y(1) * 267.0 - y(3) * 269.0 + 1752.0,
                    tenths(1) + y(2) * 320.0 - y(4) * 321.0,
                ]);
            }
            Kind::Ozone => put(&[y(2) * 294.0 - y(1) - y(1) * y(2), y(1) * (R::one() - y(2)) / 98.0 - y(2) * 3.0]),
            Kind::Oregonator => put(&[
                k(1) * (y(2) - y(1) * y(2) + y(1) - k(2) * y(1) * y(1)),
                (y(3) - y(2) - y(1) * y(2)) / k(1),
                k(3) * (y(1) - y(3)),
            ]),
            Kind::B5 => put(&[
                y(2) * 100.0 - y(1) * 10.0,
                y(1) * -100.0 - y(2) * 10.0,
                y(3) * -4.0,
                -y(4),
                y(5) * -0.5,
                -y(6) / 10.0,
            ]),
            Kind::A2 => put(&std::array::from_fn::<R, 9, _>(|i| match i + 1 {
                1 => y(2) * 900.0 - y(1) * 1800.0,
                9 => y(8) * 1000.0 - y(9) * 2000.0 + 1000.0,
                i => y(i - 1) - y(i) * 2.0 + y(i + 1),
            })),
            Kind::A3 => put(&[
                y(1) * -10000.0 + y(2) * 100.0 - y(3) * 10.0 + y(4),
                y(2) * -1000.0 + (y(3) - y(4)) * 10.0,
                y(4) * 10.0 - y(3),
                -y(4) / 10.0,
            ]),
            Kind::Robertson | Kind::RobertsonAlgebraic => {
                let (exchange, fast) = (k(3) * y(2) * y(3) - k(1) * y(1), k(2) * y(2) * y(2));
                put(&[
                    exchange,
                    -exchange - fast,
                    if matches!(self.kind, Kind::Robertson) { fast } else { y(1) + y(2) + y(3) - 1.0 },
                ]);
            }
            Kind::Pyrolysis => {
                let (second, fourth) = (k(1) * y(1) - k(4) * k(3) * y(2) * y(3), k(2) * y(1) * y(3) - k(3) * y(4));
                // The third as this difference: written out, its rounding would destroy y2 = y3 + y4.
                put(&[-k(1) * y(1) - k(2) * y(1) * y(3), second, second - fourth, fourth]);
            }
            Kind::IndexTwo => {
                put(&[y(1) * (y(2) * y(3)).powi(2), (y(1) * y(1) - y(3) * 3.0) * y(2) * y(2), y(1) * y(1) * y(2) - 1.0])
            }
            Kind::Hires => put(&hires(y)),
            Kind::Pollution => put(&pollution(y, k)),
            Kind::Amplifier => put(&amplifier(t, y, k)),
        }
    }
}

fn hires<R: Real>(y: impl Fn(usize) -> R) -> [R; 8] {
    let term = |thousandths: i32, i: usize| R::ratio(thousandths, 1000) * y(i);
    let binding = y(6) * y(8) * 280.0;
    [
        term(-1710, 1) + term(430, 2) + term(8320, 3) + R::ratio(7, 10000),
        term(1710, 1) - term(8750, 2),
        term(-10030, 3) + term(430, 4) + term(35, 5),
        term(8320, 2) + term(1710, 3) - term(1120, 4),
        term(-1745, 5) + term(430, 6) + term(430, 7),
        term(690, 4) - binding + term(1710, 5) - term(430, 6) + term(690, 7),
        binding - term(1810, 7),
        term(1810, 7) - binding,
    ]
}

fn pollution<R: Real>(y: impl Fn(usize) -> R, k: impl Fn(usize) -> R) -> [R; 20] {
    // The species that each reaction takes; 0 is none.
    const FIRST: [usize; 25] = [1, 2, 5, 7, 7, 7, 9, 9, 11, 11, 13, 10, 14, 1, 3, 4, 4, 16, 16, 17, 19, 19, 1, 19, 20];
    const SECOND: [usize; 25] = [0, 4, 2, 0, 0, 6, 0, 6, 2, 1, 0, 2, 0, 6, 0, 0, 0, 0, 0, 6, 0, 0, 4, 1, 0];
    let mut r = [R::zero(); 26];
    for n in 0..25 {
        r[n + 1] = if SECOND[n] == 0 { k(n + 1) * y(FIRST[n]) } else { k(n + 1) * y(FIRST[n]) * y(SECOND[n]) };
    }
    [
        r[2] + r[3] + r[9] + r[11] + r[12] + r[22] + r[25] - r[1] - r[10] - r[14] - r[23] - r[24],
        r[1] + r[21] - r[2] - r[3] - r[9] - r[12],
        r[1] + r[17] + r[19] + r[22] - r[15],
        r[15] - r[2] - r[16] - r[17] - r[23],
        r[4] * 2.0 + r[6] + r[7] + r[13] + r[20] - r[3],
        r[3] + r[18] * 2.0 - r[6] - r[8] - r[14] - r[20],
        r[13] - r[4] - r[5] - r[6],
        r[4] + r[5] + r[6] + r[7],
        -r[7] - r[8],
        r[7] + r[9] - r[12],
        r[8] + r[11] - r[9] - r[10],
        r[9],
        r[10] - r[11],
        r[12] - r[13],
        r[14],
        r[16] - r[18] - r[19],
        -r[20],
        r[20],
        r[23] + r[25] - r[21] - r[22] - r[24],
        r[24] - r[25],
    ]
}

fn amplifier<R: Real>(t: R, y: impl Fn(usize) -> R, k: impl Fn(usize) -> R) -> [R; 8] {
    let [supply, thermal, alpha, beta, input_resistance, resistance] = [1, 2, 3, 4, 5, 6].map(k);
    let [first, second] = [2, 5].map(|base| beta * (((y(base) - y(base + 1)) / thermal).exp() - 1.0));
    [
        (y(1) - (R::pi() * t * 200.0).sin() / 10.0) / input_resistance,
        (y(2) * 2.0 - supply) / resistance + (R::one() - alpha) * first,
        y(3) / resistance - first,
        (y(4) - supply) / resistance + alpha * first,
        (y(5) * 2.0 - supply) / resistance + (R::one() - alpha) * second,
        y(6) / resistance - second,
        (y(7) - supply) / resistance + alpha * second,
        y(8) / resistance,
    ]
}

/// Seven bodies with masses 1 to 7: all x, then all y.
pub(super) struct Pleiades;

impl Newtonian for Pleiades {
    fn positions(&self) -> usize {
        14
    }

    #[inline(always)]
    fn acceleration<R: Real>(&self, _: R, q: &[R], a: &mut [R]) {
        a.fill(R::zero());
        for i in 0..7 {
            for j in i + 1..7 {
                let (dx, dy) = (q[j] - q[i], q[7 + j] - q[7 + i]);
                let square = dx * dx + dy * dy;
                let inverse_cube = (square * square.sqrt()).recip();
                let (on_i, on_j) = (inverse_cube * (j + 1) as f64, inverse_cube * (i + 1) as f64);
                (a[i], a[7 + i], a[j], a[7 + j]) =
                    (a[i] + on_i * dx, a[7 + i] + on_i * dy, a[j] - on_j * dx, a[7 + j] - on_j * dy);
            }
        }
    }
}

/// The restricted three-body problem in the rotating frame, with the Moon's share of the mass.
pub(super) struct Arenstorf<S>(pub S);

impl<S: Scalar> SecondOrder for Arenstorf<S> {
    fn positions(&self) -> usize {
        2
    }

    #[inline(always)]
    fn acceleration<R: Real>(&self, _: R, q: &[R], v: &[R], a: &mut [R]) {
        let moon = R::of(self.0);
        (a[0], a[1]) = (q[0] + v[1] * 2.0, q[1] - v[0] * 2.0);
        for (mass, dx) in [(R::one() - moon, q[0] + moon), (moon, q[0] - 1.0 + moon)] {
            let square = dx * dx + q[1] * q[1];
            let pull = mass / (square * square.sqrt());
            (a[0], a[1]) = (a[0] - pull * dx, a[1] - pull * q[1]);
        }
    }
}
