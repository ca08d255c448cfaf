//! Error control.

use methods::{Cause, Error, Notice, Steps};

use crate::support::*;

#[test]
fn nan_in_a_trial_step_only_shrinks_it() {
    for (_, mut run) in adaptive_runs(&model("y' = -y^(3/2); y(0) = 1"), Steps::tolerance(1e-9, 1e-12).with_first(18.0))
    {
        run.advance_to(18.0).unwrap();
        near(run.state()[0], 0.01, 1e-8, &run);
    }
}

#[test]
fn zero_over_zero_does_not_enter_the_control() {
    for (_, mut run) in adaptive_runs(&model("y' = 0; y(0) = 3"), Steps::tolerance(1e-9, 1e-9)) {
        run.advance_to(1.0).unwrap();
        assert!(run.state() == [3.0] && run.statistics().steps < 20, "{run:?}");
    }
    for steps in [Steps::tolerance(0.0, 1e-10), Steps::tolerance(1e-10, 0.0), Steps::tolerances(&[1e-10, 1.0], &[0.0])]
    {
        for (_, mut run) in adaptive_runs(&model("u' = -u; w' = 0; u(0) = 1; w(0) = 0"), steps) {
            run.advance_to(1.0).unwrap();
            near(run.state()[0], (-1f64).exp(), 1e-9, &run);
            assert_eq!(run.state()[1], 0.0);
        }
    }
}

#[test]
fn explicit_methods_reach_the_references() {
    for name in ["vdpode", "brussode", "plei", "arenstorf"] {
        let problem = named(name, &[]);
        for method in ["dopri5", "dop853", "gauss16"] {
            let error = |rtol| {
                problem
                    .reference
                    .as_ref()
                    .unwrap()
                    .error(&solve(&problem, method, Steps::tolerance(rtol, rtol), problem.end.unwrap()).state())
            };
            assert!(error(1e-12) < 1e-7 && error(1e-12) < error(1e-6), "{name} {method}: {:e}", error(1e-12));
        }
    }
}

#[test]
fn stiffness_is_noticed_and_the_automatic_method_switches() {
    let (stiff, calm) = (named("vdpol", &[]), named("vdpode", &[]));
    for name in ["dopri5", "dop853"] {
        assert!(
            matches!(solve(&stiff, name, Steps::tolerance(1e-6, 1e-6), 5.0).notices()[..], [Notice::Stiff(_)]),
            "{name}"
        );
        assert_eq!(solve(&calm, name, Steps::tolerance(1e-6, 1e-6), 20.0).notices(), []);
        let hopeless = start(&named("rober", &[]), name, Steps::tolerance(1e-6, 1e-12)).advance_to(1e11);
        assert!(matches!(hopeless, Err(Error::Step { cause: Cause::Stiff, .. })), "{name}: {hopeless:?}");
    }
    let run = solve(&stiff, "automatic", Steps::automatic(), 2000.0);
    assert!(matches!(run.notices()[..], [Notice::Switched(_)]) && run.method().name() == "radau9");
    assert!(stiff.reference.unwrap().error(&run.state()) < 1e-7);
}

#[test]
fn every_problem_of_the_catalogue_runs_with_no_settings() {
    for entry in problems::catalogue().iter().filter(|entry| !entry.name.ends_with("solar-system")) {
        let problem = named(entry.name, &[]);
        let end = problem.end.unwrap();
        let run = solve(&problem, "automatic", problem.suggested_steps(&method("automatic"), end).unwrap(), end);
        let exact_error = problem.exact(end).map(|exact| analysis::distance(&exact, &run.state()));
        let error = exact_error.or(problem.reference.map(|reference| reference.error(&run.state())));
        assert!(error.is_none_or(|error| error < 1e-5 || entry.name == "e5"), "{}: {error:?}", entry.name);
    }
}

#[test]
fn a_blow_up_is_an_error_at_its_time() {
    for (_, mut run) in adaptive_runs(&model("y' = y^2; y(0) = 1"), Steps::tolerance(1e-8, 1e-8)) {
        assert!(run.advance_to(2.0).is_err(), "{run:?}");
        near(run.time(), 1.0, 1e-5, &run);
    }
}
