//! Implicit methods. Expected values of the SDIRK and harmonic-mean methods are from independent implementations.

use analysis::distance;
use fparith::{DoubleDouble, Real};
use methods::{Cause, Error, Iteration, Method, Notice, Steps, System};
use problems::{Problem, Settings};
use xtask::reproduce::{harmonic, sdirk};

use crate::support::*;

#[test]
fn radau_reaches_six_digits_on_the_test_set() {
    let names = "chm6ode b5ode chm7ode chm9ode a2ode a3ode rober hires orego vdpol pollu e5_short rober_dae transamp";
    for (name, order) in names.split(' ').flat_map(|name| [5, 9, 13].map(|order| (name, order))) {
        let (problem, method) = (named(name, &[]), format!("radau{order}"));
        let reference = problem.reference.as_ref().unwrap();
        let error = |rtol: f64| {
            // The references of b5ode go down to 1e-10, far below its usual atol.
            let atol = rtol * if name == "b5ode" { 1e-10 } else { problem.atol_ratio };
            reference.error(&solve(&problem, &method, Steps::tolerance(rtol, atol), problem.end.unwrap()).state())
        };
        // One loose run can be right by luck: radau13 has 10 digits of chm6ode at 1e-3, and 6 at 1e-5.
        let loose = error(1e-3).max(error(1e-5));
        let (tight, floor) = (error(1e-9), 10f64.powi(1 - reference.digits as i32).max(1e-12));
        assert!(tight < 1e-6 && tight < (0.1 * loose).max(floor), "{name} {method}: {loose:e}, {tight:e}");
    }
    let long = named("e5", &[]);
    assert!(
        long.reference.as_ref().unwrap().error(&solve(&long, "radau5", Steps::tolerance(1e-9, 1.1e-34), 1e13).state())
            < 1e-3
    );
}

#[test]
fn loose_tolerances_do_not_strand_a_run_off_its_constraints() {
    let amplifier = named("transamp", &[]);
    for (method, power) in ["radau9", "radau13"].into_iter().flat_map(|method| (25..35).map(move |n| (method, n))) {
        let rtol = 10f64.powf(-0.1 * f64::from(power));
        let end = solve(&amplifier, method, Steps::tolerance(rtol, 1e-3 * rtol), 0.2).state();
        assert!(amplifier.reference.as_ref().unwrap().error(&end) < 30.0 * rtol, "{method} at {rtol:e}");
    }
}

#[test]
fn an_algebraic_unknown_does_not_jump_at_a_fold() {
    // Its branch ends at x = 2/3.
    let fold = model("x' = 1; 0 = x + y^3/3 - y; x(0) = 0; y(0) = 1.7320508075688772");
    for rtol in [1e-2, 1e-3, 1e-6] {
        let mut run = fold.integrator(&Method::automatic(), Steps::tolerance(rtol, rtol)).unwrap();
        assert!(run.advance_to(1.0).is_err() && (run.time() - 2.0 / 3.0).abs() < 0.02, "{rtol}");
    }
}

#[test]
fn sdirk_has_the_values_of_single_steps() {
    let decay = model("y' = -y; y(0) = 1");
    let riccati = model("y' = -2*t*y^2; y(0) = 1");
    for (name, steps, ten, finer) in [
        (
            "sdirk3",
            [0.3614238084311265, -0.12796095139099114, -2.8700751353e-6],
            0.5000333835266897,
            [4.176e-6, 5.217e-7, 6.517e-8],
        ),
        (
            "sdirk3-half",
            [29.0 / 81.0, -0.2808641975308642, -0.33333333332533],
            0.5000557583953547,
            [6.853e-6, 8.479e-7, 1.054e-7],
        ),
    ] {
        for ((h, tolerance), wanted) in [(1.0, 1e-14), (10.0, 1e-14), (1e6, 1e-9)].into_iter().zip(steps) {
            near(solve(&decay, name, Steps::fixed(h), h).state()[0], wanted, tolerance, name);
        }
        near(solve(&riccati, name, Steps::fixed(0.1), 1.0).state()[0], ten, 1e-12, name);
        for (n, wanted) in [20.0, 40.0, 80.0].into_iter().zip(finer) {
            near_relative(solve(&riccati, name, Steps::fixed(1.0 / n), 1.0).state()[0] - 0.5, wanted, 0.01, name);
        }
    }
    for (name, estimate) in
        [("sdirk3", 0.3614238084311265 - 0.3346633289006385), ("sdirk3-half", 29.0 / 81.0 - 1.0 / 3.0)]
    {
        near(
            solve(&decay, name, Steps::hall(1.0, 0.5).with_first(1.0), 1.0).statistics().largest_error,
            estimate,
            1e-14,
            name,
        );
    }
}

#[test]
fn the_index_two_problem_shows_its_orders() {
    let problem = named("index2", &[]);
    let errors = |name, n: f64| {
        let (got, exact) = (solve(&problem, name, Steps::fixed(1.0 / n), 1.0).state(), problem.exact(1.0).unwrap());
        [(got[0] - exact[0]).abs(), (got[2] - exact[2]).abs()]
    };
    for (name, n, wanted) in [
        ("sdirk3", 320.0, [4.455e-7, 1.279e-5]),
        ("sdirk3", 640.0, [5.622e-8, 2.760e-6]),
        ("sdirk3-half", 320.0, [4.880e-7, 3.793e-6]),
        ("sdirk3-half", 640.0, [6.139e-8, 4.776e-7]),
    ] {
        errors(name, n).into_iter().zip(wanted).for_each(|(got, wanted)| near_relative(got, wanted, 0.01, (name, n)));
    }
    // Hairer and Wanner: 2s - 1 in the differential unknowns and s in the algebraic one.
    let (coarse, fine) = (errors("radau5", 20.0), errors("radau5", 40.0));
    [5.0, 3.0].into_iter().enumerate().for_each(|(k, order)| near((coarse[k] / fine[k]).log2(), order, 0.25, "radau5"));
}

#[test]
fn the_papers_controller_takes_the_computed_steps() {
    let table = [
        (4.0, 0.8, [16964, 18305, 224]),
        (4.0, 1.0, [7196, 7774, 237]),
        (4.0, 2.0, [41655, 44932, 190]),
        (3.0, 0.8, [13996, 15102, 209]),
        (3.0, 1.0, [5938, 6411, 221]),
        (3.0, 2.0, [34366, 37067, 175]),
    ];
    let check = |work: methods::Statistics, wanted: u32, what| {
        near_relative(work.steps as f64, f64::from(wanted), 0.02, what);
        assert!(work.rejected < 20, "{what}");
    };
    for (root, share, counts) in table {
        for ((end, literal), wanted) in [(1.0, true), (20.0, true), (20.0, false)].into_iter().zip(counts) {
            check(sdirk::work("b5ode", Some(end), 1.0 / root, share, literal).unwrap(), wanted, "b5ode");
        }
    }
    [(4.0, 41567), (3.0, 34663)].into_iter().for_each(|(root, printed)| {
        check(sdirk::work("b5ode", Some(1.0), 1.0 / root, 2.0, true).unwrap(), printed, "printed")
    });
    for (name, literal, valid) in [
        ("vdpode", 16825, 283),
        ("chm6ode", 279639, 257),
        ("brussode", 5577, 95),
        ("chm7ode", 289, 30),
        ("a2ode", 702, 54),
        ("a3ode", 6779, 87),
    ] {
        check(sdirk::work(name, None, 1.0 / 3.0, 1.0, true).unwrap(), literal, name);
        check(sdirk::work(name, None, 1.0 / 3.0, 1.0, false).unwrap(), valid, name);
    }
    check(sdirk::work("chm9ode", None, 1.0 / 3.0, 1.0, false).unwrap(), 10470, "chm9ode");
}

#[test]
fn the_default_controller_is_sound() {
    let cases = [
        ("vdpode", 211, 100.0),
        ("chm6ode", 69, 5.0),
        ("b5ode", 459, 5.0),
        ("brussode", 63, 5.0),
        ("chm7ode", 28, 5.0),
        ("chm9ode", 604, 100.0),
        ("a2ode", 59, 5.0),
        ("a3ode", 81, 5.0),
        ("rober", 223, 50.0),
        ("hires", 87, 50.0),
        ("orego", 406, 50.0),
        ("vdpol", 370, 50.0),
        ("pollu", 51, 50.0),
        ("e5_short", 39, 50.0),
        ("rober_dae", 47, 50.0),
        ("transamp", 1226, 50.0),
        ("index2", 28, 50.0),
    ];
    for (name, steps, allowed) in cases {
        let problem = named(name, &[]);
        let atol = 1e-3 * problem.atol_ratio;
        let run = solve(&problem, "sdirk3", Steps::tolerance(1e-3, atol), problem.end.unwrap());
        let error = run
            .state()
            .iter()
            .zip(&problem.reference.unwrap().y)
            .map(|(y, wanted)| (y - wanted).abs() / (atol + 1e-3 * wanted.abs()))
            .fold(0.0, f64::max);
        assert!(run.statistics().steps <= steps * 3 / 2 && error < allowed, "{name}: {:?}, {error}", run.statistics());
        assert!(name != "a2ode" || run.statistics().jacobians == 1, "a linear problem needs one Jacobian");
    }
}

#[test]
fn harmonic_schemes_have_their_values() {
    let table = [
        (0.367572542382869, -0.030657, 0.499373171287399, -0.062501, -0.843569150875791),
        (0.368490337452591, 0.061312, 0.500621400062835, 0.062499, -0.863172934618810),
        (0.368032297500051, 0.015328, 0.499999093524749, -0.009114, -0.853447982304495),
        (0.367802635183498, -0.007664, 0.499686587976698, -0.031250, -0.848538154030328),
        (0.367917520046063, 0.003832, 0.499842954187525, -0.015625, -0.850998756236628),
        (0.367860091054104, -0.001916, 0.499764799497987, -0.023438, -0.849770135037197),
        (0.367879237036630, -0.002044, 0.499790857370192, -0.020834, -0.850180025710526),
    ];
    for (name, (linear, linear_constant, square, square_constant, swing)) in harmonic::SCHEMES.into_iter().zip(table) {
        for (power, value, constant) in [(1, linear, linear_constant), (2, square, square_constant)] {
            near(harmonic::decayed(name, power, 10).unwrap(), value, 1e-12, name);
            let (steps, order, tolerance) = if [("c1k", 2), ("harmonic-limit", 1)].contains(&(name, power)) {
                (40, 4, 1e-2)
            } else {
                (160, 2, 1e-3)
            };
            near_relative(harmonic::constant(name, power, steps, order).unwrap(), constant, tolerance, name);
        }
        near(solve(&named("oscillator", &[]), name, Steps::fixed(0.1), 10.0).state()[0], swing, 1e-11, name);
    }
    near(
        solve(&model("y' = 1/y; y(0) = 1"), "harmonic", Steps::fixed(0.1), 1.0).state()[0],
        3f64.sqrt(),
        1e-13,
        "exact",
    );
    for (name, bound) in [("harmonic", 0.01845), ("harmonic-limit", 0.00605)] {
        let oscillator = named("oscillator", &[]);
        near_relative(
            energy_error(&oscillator, &mut start(&oscillator, name, Steps::fixed(0.1)), 1e4),
            bound,
            2e-3,
            name,
        );
    }
}

#[test]
fn jacobians_agree_by_hand_by_duals_and_by_differences() {
    let pendulum = named("double-pendulum", &[("l1", "1.3"), ("l2", "0.7"), ("m1", "2"), ("m2", "0.4"), ("k", "3")]);
    for mut problem in [pendulum, bodies("a,1,0,0.2,0,0\nb,3,1,0,0,1\nc,0,-1,2,0,0")] {
        problem.y0.iter_mut().enumerate().for_each(|(k, y)| *y += 0.1 * (k as f64).sin());
        let (y, system) = (&problem.y0, problem.system.clone());
        let by_hand = system.jacobian(0.0, y).unwrap().concat();
        let by_duals = system
            .promoted()
            .unwrap()
            .jacobian(Real::zero(), &y.iter().map(|&y| DoubleDouble::of(y)).collect::<Vec<_>>())
            .unwrap()
            .concat();
        near(distance(&by_hand, &by_duals.into_iter().map(f64::of).collect::<Vec<_>>()), 0.0, 1e-13, "duals");
        let closure = System::from_fn(y.len(), move |t, y, dy| dy.copy_from_slice(&system.derivative(t, y).unwrap()));
        near(distance(&by_hand, &closure.jacobian(0.0, y).unwrap().concat()), 0.0, 1e-6, "differences");
    }
}

#[test]
fn newton_takes_gauss_past_the_reach_of_fixed_points() {
    let problem = named("stiff-double-pendulum", &[("k", "65536")]);
    let new =
        |iteration| problem.integrator(&Method::gauss(12).with_iteration(iteration), Steps::fixed(1.0 / 64.0)).unwrap();
    assert!(new(Iteration::FixedPoint).advance_to(1.0).is_err());
    // At a step that resolves the spring only round-off is left, and the refined iteration has less.
    let deviation = |iteration| {
        let (problem, method) =
            (named("stiff-double-pendulum", &[]), Method::gauss(16).with_iteration(iteration).erased());
        let ensemble = analysis::Ensemble::new(2.0, 64).with_perturbation(1e-6);
        ensemble
            .run(0..4, &|_| Ok((problem.clone(), method.clone(), Steps::fixed(1.0 / 256.0))), &|| ())
            .unwrap()
            .jumps()
            .deviation()
    };
    assert!(deviation(Iteration::RefinedNewton) < deviation(Iteration::Newton) && deviation(Iteration::Newton) < 1e-14);
    [Iteration::Newton, Iteration::RefinedNewton]
        .into_iter()
        .for_each(|iteration| assert!(energy_error(&problem, &mut new(iteration), 1.0) < 0.01));
}

#[test]
fn large_systems_agree_dense_sparse_and_explicit() {
    let sparse = named("brussode", &[("n", "40")]);
    let system = sparse.system.clone();
    let dense = Problem::new(
        System::from_fn(80, move |t, y, dy| dy.copy_from_slice(&system.derivative(t, y).unwrap())),
        0.0,
        sparse.y0.clone(),
    );
    let wanted = solve(&sparse, "dop853", Steps::tolerance(1e-12, 1e-12), 2.0).state();
    for (problem, name) in [(&sparse, "radau5"), (&sparse, "sdirk3"), (&dense, "radau9")] {
        near(distance(&solve(problem, name, Steps::tolerance(1e-8, 1e-8), 2.0).state(), &wanted), 0.0, 1e-6, name);
    }
}

#[test]
fn a_singular_matrix_is_an_error() {
    let closure = |n: usize| {
        let system = System::from_fn(n, |_, y: &[f64], dy| dy.copy_from_slice(y));
        Problem::new(
            system.with_jacobian(move |_, _, out| (0..n).for_each(|k| out[k * n + k] = 1.0)),
            0.0,
            vec![1.0; n],
        )
    };
    let sparse = model(&(0..70).map(|k| format!("y{k}' = y{k}; y{k}(0) = 1\n")).collect::<String>());
    for problem in [closure(1), closure(70), sparse] {
        let outcome = start(&problem, "backward-euler", Steps::fixed(1.0)).advance_to(1.0);
        assert!(matches!(outcome, Err(Error::Step { cause: Cause::Singular, .. })), "{outcome:?}");
    }
}

#[test]
fn inconsistent_starts_are_corrected_or_refused_by_name() {
    for (name, k, wrong, right) in [("rober_dae", 2, 0.5, 0.0), ("index2", 2, 1.2, 1.0)] {
        let mut problem = named(name, &[]);
        problem.y0[k] = wrong;
        let run = start(&problem, "radau5", Steps::automatic());
        near(run.state()[k], right, 1e-12, name);
        assert!(matches!(&run.notices()[..], [Notice::Corrected { name, .. }] if name == "y3"));
    }
    let refusal = |text: &str| {
        equations::Model::parse(text)
            .unwrap()
            .problem::<f64>(&mut Settings::new())
            .unwrap()
            .integrator(&method("radau5"), Steps::automatic())
            .unwrap_err()
            .to_string()
    };
    assert!(refusal("x' = z; 0 = x - 1; x(0) = 2; z(0) = 0").starts_with("the starting values of x:"));
    assert!(refusal("x' = z; 0 = z^2 + 1; x(0) = 2; z(0) = 1").starts_with("the starting values of z:"));
}
