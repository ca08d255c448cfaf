//! A member's reference run is the same run, in a wider type.

use analysis::{DriftVerdict, Ensemble, EnsembleResult};
use methods::{Rule, Steps};
use problems::{Problem, Settings};

use crate::support::*;

fn with_reference(problem: &Problem, name: &str, steps: Steps, end: f64) -> EnsembleResult {
    let setup = |_| Ok((problem.clone(), method(name), steps.clone()));
    Ensemble::new(end, 4).with_perturbation(1e-3).with_reference().run(0..4, &setup, &|| ()).unwrap()
}

#[test]
fn the_wide_system_keeps_all_that_the_method_uses() {
    let mut with_table = Settings::new().with_file("f.csv", "t,f\n0,0\n0.37,1\n0.81,-1\n2,0");
    let kinked =
        equations::Model::parse("F = table(\"f.csv\"); x' = F(t) - x; x(0) = 1").unwrap().problem(&mut with_table);
    let drag = equations::vibration(&Settings::new().with("damping", "quadratic").with("b", "0.5"));
    let cases = [
        ("its split", named("two-body", &[]), "wisdom-holman", Steps::fixed(0.1)),
        ("its kinks", kinked.unwrap(), "dopri5", Steps::tolerance(1e-4, 1e-4)),
        ("its damping", drag.unwrap(), "centered", Steps::fixed(0.1)),
        ("its time scale", named("kepler", &[]), "verlet", Steps::scaled(0.05, Rule::Symmetric)),
    ];
    for (what, problem, name, steps) in cases {
        let result = with_reference(&problem, name, steps, 3.0);
        assert!(result.members().values().all(|member| member.failure.is_none()), "{what}: {:?}", result.members());
        // Round-off alone. Without it, the two runs would differ by their truncation errors, of 1e-6 or more.
        near(result.largest_mean_global_error().unwrap(), 0.0, 1e-11, what);
    }
}

#[test]
fn the_round_off_of_test_particles_is_no_drift() {
    let problem = bodies("star,1,0,0,0,0\na,0,1,0,0,1.1\nb,0,0,2,-0.7,0");
    let verdict = |name: &str| {
        let setup = |_| Ok((problem.clone(), method(name), Steps::fixed(0.1)));
        Ensemble::new(200.0, 32).with_perturbation(1e-3).run(0..30, &setup, &|| ()).unwrap().drift()
    };
    assert_eq!(verdict("gauss16"), Some(DriftVerdict::NoneFound));
    assert!(verdict("rk4").is_some_and(DriftVerdict::is_found));
}

#[test]
fn a_result_reads_back_in_every_bit() {
    let setup = |_| Ok((named("kepler", &[]), method("rk4"), Steps::fixed(0.1)));
    let result = Ensemble::new(0.7, 3).with_perturbation(0.1).run(0..500, &setup, &|| ()).unwrap();
    assert_eq!(EnsembleResult::from_json(&result.to_json()).unwrap(), result);
}
