//! Least squares on the sensitivities.

use std::f64::consts::TAU;

use proptest::prelude::*;
use proptest::test_runner::{RngAlgorithm, TestRng};
use rayon::prelude::*;
use runs::Spec;
use runs::studies::{Fit, FitPlan, fit};

use crate::support::{near, near_relative, seeded};

const SWING: &str = "theta'' = -k*sin(theta) - c*theta'; k = 1.8; c = 0.2; theta(0) = 0.9; theta'(0) = 0";
const ANGLES: &str = "t,theta\n1,0.27\n2,-0.79\n3,-0.58\n4,0.47\n5,0.71\n6,-0.14\n7,-0.70\n8,-0.14";
/// From SciPy's Radau at `rtol=1e-12`.
const ROBERTSON: [(f64, [f64; 3]); 8] = [
    (0.001, [9.99960002e-1, 2.91690349e-5, 1.08294018e-5]),
    (0.01, [9.99600683e-1, 3.64504789e-5, 3.62866833e-4]),
    (0.1, [9.96077747e-1, 3.58043724e-5, 3.88644819e-3]),
    (1.0, [9.66459737e-1, 3.07462658e-5, 3.35095164e-2]),
    (10.0, [8.41369924e-1, 1.62339094e-5, 1.58613842e-1]),
    (100.0, [6.17234882e-1, 6.15359127e-6, 3.82758964e-1]),
    (1000.0, [3.36874531e-1, 2.01370232e-6, 6.63123456e-1]),
    (10000.0, [1.07300429e-1, 4.80016697e-7, 8.92699091e-1]),
];

fn try_to_fit(mut spec: Spec, table: &str, vary: &str) -> Result<Fit, runs::Error> {
    let mut plan = FitPlan::default();
    (plan.data, plan.vary) = ("data.csv".into(), vary.split(' ').map(String::from).collect());
    spec.files.insert(plan.data.clone(), table.into());
    fit(&spec, &plan, &mut ())
}

#[track_caller]
fn fitted(spec: Spec, table: &str, vary: &str) -> Fit {
    let fit = try_to_fit(spec, table, vary).unwrap_or_else(|error| panic!("{table}: {error}"));
    assert!(fit.has_converged, "{table}: {:?}", fit.estimates);
    fit
}

/// From Gauss and Newton's method on heyoka 7.13 in quadruple precision.
#[test]
fn a_pendulum_has_its_minimum_and_its_standard_errors() {
    let fit = fitted(Spec::model(SWING), ANGLES, "k c theta(0)");
    let wanted = [(1.999764619773, 0.00128767), (0.098309033289, 0.00128033), (0.997387660587, 0.00310587)];
    for (estimate, (value, error)) in fit.estimates.iter().zip(wanted) {
        near(estimate.value, value, 1e-11, &estimate.name);
        near(estimate.standard_error.unwrap(), error, 1e-8, &estimate.name);
    }
    near(fit.sum_of_squares, 2.906316685785e-5, 1e-16, "the sum of squares");
    assert!(fit.degrees_of_freedom == 5 && fit.notes.is_empty(), "{fit:?}");
}

#[test]
fn robertsons_rates_lie_within_their_errors_as_often_as_they_should() {
    const TRIALS: u8 = 200;
    const RATES: [f64; 3] = [0.04, 3e7, 1e4];
    let trial = |seed: u8| {
        let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]);
        let mut normal = || (-2.0 * (1.0 - random.random::<f64>()).ln()).sqrt() * (TAU * random.random::<f64>()).cos();
        let mut row = |&(t, y): &(f64, [f64; 3])| {
            format!("\n{t},{}", y.map(|y| format!("{},{}", y * (1.0 + 0.02 * normal()), 0.02 * y)).join(","))
        };
        let table = ROBERTSON
            .iter()
            .fold("t,y1,y1_sigma,y2,y2_sigma,y3,y3_sigma".to_string(), |table, point| table + &row(point));
        let guess = |spec: Spec, j: usize| {
            spec.set(&format!("k{}", j + 1), RATES[j] * if seed >> j & 1 == 1 { 3.0 } else { 1.0 / 3.0 })
        };
        let mut spec = (0..3).fold(Spec::named("rober"), guess);
        // The first of each kind of guess have no settings.
        if seed >= 8 {
            (spec.method.name, spec.steps.rtol) = (Some("radau9".into()), vec!["1e-4".into()]);
        }
        let estimates = fitted(spec, &table, "k1 k2 k3").estimates;
        [0, 1, 2].map(|j| (estimates[j].value - RATES[j]).abs() / estimates[j].standard_error.unwrap())
    };
    let misses: Vec<[f64; 3]> = (0..TRIALS).into_par_iter().map(trial).collect();
    for j in 0..3 {
        let share = misses.iter().filter(|miss| miss[j] < 1.0).count() as f64 / f64::from(TRIALS);
        println!("k{}: {share}", j + 1);
        // Three standard deviations of a binomial share.
        near(share, 0.683, 0.1, j);
        assert!(misses.iter().all(|miss| miss[j] < 4.5), "{j}");
    }
}

#[test]
fn a_straight_line_has_the_errors_and_the_correlation_of_its_formulas() {
    // With weights of 4, the sums of 1, t and t² are 16, 8 and 24.
    let table = "t,x,x_sigma\n-1,0.9,0.5\n0,3.1,0.5\n1,5.1,0.5\n2,6.9,0.5\n3,,";
    let fit = fitted(Spec::model("x' = v; v = 0; x(0) = 0"), table, "x(0) v");
    for (estimate, (value, variance)) in fit.estimates.iter().zip([(3.0, 24.0 / 320.0), (2.0, 16.0 / 320.0)]) {
        near(estimate.value, value, 1e-13, &estimate.name);
        near(estimate.standard_error.unwrap().powi(2), variance, 1e-13, &estimate.name);
    }
    near(fit.correlations[0][1], -8.0 / 384f64.sqrt(), 1e-13, "the correlation");
    fit.series[0].points.iter().for_each(|point| near(point.fitted, 3.0 + 2.0 * point.t, 1e-13, point));
}

#[test]
fn what_the_data_cannot_determine_is_named() {
    let fit = fitted(Spec::model(SWING.replace("-k*", "-k*m*") + "; m = 1; u = 3"), ANGLES, "k m u c theta(0)");
    assert_eq!(fit.undetermined, ["k", "m", "u"]);
    assert_eq!(fit.notes.iter().filter(|note| note.is_warning).count(), 2);
    near(fit.estimates[0].value * fit.estimates[1].value, 1.999764619773, 1e-9, "the product");
    near(fit.estimates[3].standard_error.unwrap(), 0.00128033, 1e-8, "the damping");
    assert!(fit.estimates[..3].iter().all(|estimate| estimate.standard_error.is_none()));
}

#[test]
fn a_trial_that_fails_only_shortens_the_step() {
    // x = 1/(1 - k t), which ends before the last measurement if k is a tenth too large.
    let table = (1..=9)
        .fold("t,x".to_string(), |table, n| format!("{table}\n{},{}", f64::from(n) / 10.0, 10.0 / f64::from(10 - n)));
    let fit = fitted(Spec::model("x' = k*x^2; k = 0.6; x(0) = 1"), &table, "k");
    assert!(fit.failed_trials > 0);
    near(fit.estimates[0].value, 1.0, 1e-12, "k");
}

#[test]
fn a_long_way_back_is_not_held_to_the_steps_of_a_short_way_forward() {
    let rows = [-1e5, -2.0, -1.0, 0.5].map(|t: f64| format!("\n{t},{}", t.cos())).concat();
    let fit = fitted(Spec::model("x'' = -x; x(0) = 0.7; x'(0) = 0.2"), &format!("t,x{rows}"), "x(0) x'(0)");
    assert_eq!(fit.failed_trials, 0);
    near(fit.estimates[0].value, 1.0, 1e-12, "the amplitude");
}

#[test]
fn outputs_and_the_masses_of_bodies_can_be_fitted() {
    let rows =
        |value: &dyn Fn(f64) -> f64| (1..=6).map(|n| format!("\n{n},{}", value(f64::from(n)))).collect::<String>();
    let decay = Spec::model("x' = -k*x; k = 1; V = 1; x(0) = 100; level = x/V; output level");
    let fit = fitted(decay, &format!("time,level{}", rows(&|t| 2.5 * (-0.3 * t).exp())), "k V");
    fit.estimates
        .iter()
        .zip([0.3, 40.0])
        .for_each(|(estimate, wanted)| near_relative(estimate.value, wanted, 1e-11, &estimate.name));
    let orbit = crate::support::with_files("o.csv", &[("o.csv", "name,gm,x,y,vx,vy\nS,1.05,0,0,0,0\np,0,1,0,0,1")]);
    near(
        fitted(orbit, &format!("t,p.x{}", rows(&f64::cos)), "S.gm").estimates[0].value,
        1.0,
        1e-12,
        "a circular orbit",
    );
}

#[test]
fn uncertainties_that_are_too_small_draw_a_warning() {
    let table = ANGLES.replace("theta", "theta,err").replace('\n', ",1e-4\n").replacen(",1e-4", "", 1) + ",1e-4";
    let notes = fitted(Spec::model(SWING), &table, "k c theta(0)").notes;
    assert!(
        notes.iter().any(|note| note.is_warning && note.text.contains("24 times their uncertainties")),
        "{notes:?}"
    );
}

#[test]
fn a_bad_table_or_plan_is_refused() {
    let refusals = [
        ("t,thetta\n1,0.27", "k", "the nearest is theta"),
        ("t,theta\n1,0.27", "k c", "1 measurements for 2"),
        ("t,theta\n1,0.27\n2,low", "k", "line 3"),
        ("t,theta\n1,0.27\n,0.3", "k", "line 3"),
        ("t,theta,sigma\n1,0.27,0", "k", "must be positive"),
        ("t,theta,sigma,theta'\n1,0.27,1,2", "k", "add `theta'_sigma`"),
        (ANGLES, "q", "no number of this problem"),
    ];
    for (table, vary, message) in refusals {
        let error = try_to_fit(Spec::model(SWING), table, vary).unwrap_err();
        assert!(error.is_refusal() && error.to_string().contains(message), "{table}: {error}");
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn the_order_of_rows_and_their_gaps_change_nothing(
        rows in Just(ANGLES.lines().skip(1).chain(["2.5,", "9,NA", "0.5,NaN"]).collect::<Vec<_>>()).prop_shuffle(),
        heading in prop::sample::select(&["t,theta", "Time (s),theta (rad)", "hours,Theta", "# a note\nt, theta"][..]),
    ) {
        let fit = fitted(Spec::model(SWING), &format!("{heading}\n{}", rows.join("\n")), "k c theta(0)");
        near(fit.estimates[0].value, 1.999764619773, 1e-11, heading);
    }
}
