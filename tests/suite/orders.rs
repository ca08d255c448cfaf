//! Every card's order, measured.

use analysis::{convergence, distance};
use fparith::{DoubleDouble as Dd, F32, Mp256, Real, Scalar};
use methods::{Iteration, Method, Newtonian, Split, Start, Steps, System, Variant};
use problems::Problem;
use rayon::prelude::*;
use tableaux::Splitting;

use crate::support::{HARMONIC_MEANS, method, model, named, near, solve};

/// A nonlinear oscillator that depends on the time, as a linear one and a perturbation of the given size.
#[derive(Clone, Copy)]
struct Duffing(f64);

impl Duffing {
    fn push<R: Real>(&self, t: R, x: R) -> R {
        ((t * 0.75).cos() * (x + 1.0) - x * x * x) * self.0
    }

    fn problem<S: Scalar>(self) -> Problem<S> {
        Problem::new(System::newtonian(self).with_split(self), S::zero(), vec![S::of(0.5), S::of(0.25)])
    }
}

impl Newtonian for Duffing {
    fn positions(&self) -> usize {
        1
    }

    fn acceleration<R: Real>(&self, t: R, q: &[R], a: &mut [R]) {
        a[0] = self.push(t, q[0]) - q[0];
    }
}

impl Split for Duffing {
    fn flow<R: Real>(&self, _: R, h: R, y: &[R], change: &mut [R]) {
        let (sin, cos) = h.sin_cos();
        change.copy_from_slice(&[y[0] * (cos - 1.0) + y[1] * sin, y[1] * (cos - 1.0) - y[0] * sin]);
    }

    fn perturbation<R: Real>(&self, t: R, y: &[R], dy: &mut [R]) {
        dy.copy_from_slice(&[R::zero(), self.push(t, y[0])]);
    }

    fn is_newtonian(&self) -> bool {
        true
    }
}

/// The order that the differences of three runs show, with `steps`, twice and four times as many.
fn observed_order(problem: &Problem<Mp256>, method: &Method, steps: u32) -> f64 {
    let states = [1, 2, 4].map(|finer| {
        let mut run = problem.integrator(method, Steps::fixed(Mp256::of(2.0) / f64::from(steps * finer))).unwrap();
        run.advance_to(Mp256::of(2.0)).unwrap();
        run.state()
    });
    (distance(&states[0], &states[1]) / distance(&states[1], &states[2])).log2()
}

#[test]
fn every_card_has_its_order() {
    let more = ["triple-jump8", "suzuki8", "c7k", "gauss6-kepler"].map(method);
    Method::all().into_iter().chain(more).collect::<Vec<_>>().par_iter().for_each(|method| {
        let card = method.card();
        // The error terms of lowest order in ε-methods are the smallest, and show only at short steps.
        let steps = match card.order {
            _ if card.generalized_order.len() > 2 => 128,
            ..=4 => 128,
            5..=10 => 32,
            _ => 8,
        };
        // The harmonic mean has its order where no slope changes sign.
        let problem = if HARMONIC_MEANS.contains(&card.name.as_str()) {
            model("y' = 2 + cos(t) + sin(y)/2; y(0) = 0")
        } else {
            Duffing(1.0).problem()
        };
        // Where the leading error term is small, as it is by design in some methods, it takes shorter steps to show.
        // So they are halved until two measurements agree with each other; only then is the card looked at.
        let mut observed = vec![observed_order(&problem, method, steps)];
        while observed.last_chunk().is_none_or(|[coarser, finer]| (finer - coarser).abs() > 0.1) {
            assert!(observed.len() < 7, "{} shows no order: {observed:?}", card.name);
            observed.push(observed_order(&problem, method, steps << observed.len()));
        }
        near(observed[observed.len() - 1], f64::from(card.order), 0.15, (&card.name, &observed));
    });
}

#[test]
fn near_integrable_methods_have_their_generalized_orders() {
    for card in Method::all().iter().map(Method::card).filter(|card| !card.generalized_order.is_empty()) {
        // The term in ε is the largest as ε vanishes. That in ε² is where ε is between the powers of h of its neighbours.
        let second = if card.generalized_order.len() > 2 { 1e-8 } else { 1e-2 };
        for ((epsilon, steps), &order) in [(1e-20, 8), (second, 512)].into_iter().zip(&card.generalized_order) {
            near(
                observed_order(&Duffing(epsilon).problem(), &method(&card.name), steps),
                f64::from(order),
                0.3,
                (&card.name, epsilon),
            );
        }
    }
}

#[test]
fn gauss_options_do_not_change_the_solution() {
    let (problem, gauss) = (Duffing(1.0).problem::<f64>(), |order| Method::gauss(order).erased());
    let iterations = [
        Iteration::FixedPoint,
        Iteration::Partitioned,
        Iteration::Positions,
        Iteration::Newton,
        Iteration::RefinedNewton,
    ];
    let wanted = solve(&problem, "dop853", Steps::tolerance(1e-14, 1e-14), 3.0).state();
    for order in [10, 16, 22, 32] {
        let starts = [Start::LastValue, Start::Flow].map(|start| gauss(order).with_start(start));
        let variants =
            [Variant::Thesis, Variant::Hairer, Variant::Classic].map(|variant| gauss(order).with_variant(variant));
        for method in
            iterations.map(|iteration| gauss(order).with_iteration(iteration)).into_iter().chain(starts).chain(variants)
        {
            let mut run = problem.integrator(&method, Steps::fixed(0.07)).unwrap();
            run.advance_to(3.0).unwrap();
            near(distance(&run.state(), &wanted), 0.0, 1e-13, &method);
        }
    }
}

fn runs_in<S: Scalar>() {
    let wanted = solve(&Duffing(0.5).problem::<f64>(), "gauss16", Steps::fixed(0.125), 1.0).state();
    for card in Method::all().iter().map(Method::card) {
        let mut settings = vec![Steps::fixed(S::of(1.0 / 32.0))];
        settings.extend(card.adaptive.then(|| Steps::tolerance(1e-6, 1e-6)));
        for steps in settings {
            let got: Vec<f64> = solve(&Duffing(0.5).problem::<S>(), &card.name, steps, S::one())
                .state()
                .iter()
                .map(|y| y.to_f64())
                .collect();
            near(distance(&got, &wanted), 0.0, 2.0 * 32f64.powi(-(card.order as i32)) + 2e-5, (&card.name, S::BITS));
        }
    }
}

#[test]
fn every_method_runs_in_every_precision() {
    runs_in::<F32>();
    runs_in::<Dd>();
    runs_in::<Mp256>();
}

#[test]
fn own_coefficients_and_general_hamiltonians_work() {
    let ruth = Method::drift_kick(Splitting::new(3, &["7/24", "3/4", "-1/24"], &["2/3", "-2/3", "1"]).unwrap());
    near(observed_order(&Duffing(1.0).problem(), &ruth.erased(), 64), 3.0, 0.1, "Ruth");
    near(
        convergence(&named("double-pendulum", &[]), &method("verlet"), 1.0, 200, 2).unwrap()[1].rate.unwrap(),
        2.0,
        0.05,
        "implicit Verlet",
    );
}

#[test]
fn a_wide_run_is_warned_of_short_coefficients() {
    let notices = |name| solve(&Duffing(1.0).problem::<Dd>(), name, Steps::fixed(Dd::one()), Dd::zero()).notices();
    assert_eq!(notices("blanes-moan-rkn6"), [methods::Notice::FewDigits(15)]);
    assert_eq!(notices("co1035"), []);
}
