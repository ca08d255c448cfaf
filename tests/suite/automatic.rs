//! The method and the steps of a run that names neither.

use methods::{Integrator, Method, Notice, Steps, System};

use crate::support::{model, named, near, near_relative, solve, start};

#[test]
fn a_model_that_is_not_stiff_gets_all_its_digits() {
    let logistic = solve(&model("y' = y*(1 - y); y(0) = 0.01"), "automatic", Steps::automatic(), 7.0);
    near_relative(logistic.state()[0], 1.0 / (1.0 + 99.0 * (-7f64).exp()), 1e-15, "logistic");
    // It falls by 43 orders of magnitude, and the frequency is 1.
    let damped = model("x'' = -1.0625*x - x'/2; x(0) = 1; x'(0) = -0.25");
    let damped = solve(&damped, "automatic", Steps::automatic(), 400.0);
    near(damped.state()[0] * 100f64.exp(), 400f64.cos(), 1e-13, "damped");
    assert_eq!([logistic.method().name(), damped.method().name()], ["gauss16"; 2]);
}

#[test]
fn a_tolerance_or_a_closure_chooses_between_gauss_and_dop853() {
    let problem = model::<f64>("y' = y*(1 - y); y(0) = 0.01");
    for (rtol, chosen) in [(1e-4, "dop853"), (1e-6, "dop853"), (1e-7, "gauss16"), (1e-12, "gauss16")] {
        assert_eq!(start(&problem, "automatic", Steps::tolerance(rtol, rtol)).method().name(), chosen, "{rtol}");
    }
    let closure = System::from_fn(1, |_, y: &[f64], dy| dy[0] = -y[0]);
    let run = Integrator::new(&closure, &Method::automatic(), Steps::automatic(), 0.0, [1.0]).unwrap();
    assert_eq!(run.method().name(), "dop853");
}

#[test]
fn gauss_gives_way_to_radau_whenever_stiffness_comes() {
    // The solution is cos t. The rate rises at once, late, or from nothing.
    for (rate, end) in [("1e6", 10.0), ("(1 + 1e7/(1 + exp(5000 - t)))", 5100.0), ("1e3*t^4", 20.0)] {
        let problem = model(&format!("y' = -{rate}*(y - cos(t)) - sin(t); y(0) = 1"));
        for steps in [Steps::automatic(), Steps::tolerance(1e-9, 1e-12)] {
            let run = solve(&problem, "automatic", steps, end);
            near(run.state()[0], end.cos(), 1e-8, rate);
            assert!(matches!(run.notices()[..], [Notice::Switched(_)]) && run.statistics().steps < 20_000, "{rate}");
        }
    }
}

#[test]
fn neither_rests_nor_large_angles_are_taken_for_stiffness() {
    let pulsed = "y' = 1 - y + exp(-100*sin(t/16)^2); y(0) = 1";
    let ripple = "a' = 1 + sin(b - a)/2 + cos(t)/1000; b' = 1.1 + sin(a - b)/2; a(0) = 0; b(0) = 0";
    for text in [pulsed, ripple] {
        assert_eq!(solve(&model(text), "automatic", Steps::automatic(), 2e4).method().name(), "gauss16", "{text}");
    }
}

/// With one rounding of the coefficients for all steps, the error would grow in proportion to the time, to 1e-12.
#[test]
fn a_linear_oscillator_keeps_its_phase() {
    let end = 2e5f64;
    let y = solve(&model("x'' = -x; x(0) = 1; x'(0) = 0"), "automatic", Steps::automatic(), end).state();
    near((y[0] - end.cos()).hypot(y[1] + end.sin()), 0.0, 1e-13, "the distance");
}

#[test]
fn an_uneven_motion_settles_on_one_step_unless_following_it_pays() {
    for (e, is_even) in [("0.5", true), ("0.95", false)] {
        let (mut run, mut sizes) = (solve(&named("kepler", &[("e", e)]), "automatic", Steps::automatic(), 5e3), vec![]);
        while run.step(5.1e3).unwrap().is_none() {
            sizes.push(run.step_size());
        }
        sizes.dedup();
        assert_eq!(sizes.len() <= 2, is_even, "e = {e}: {} sizes", sizes.len());
    }
}
