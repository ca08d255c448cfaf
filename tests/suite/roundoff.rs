//! Brouwer's law, the round-off estimate and wide arithmetic.

use analysis::{Arithmetic, Ensemble, EnsembleResult, digits, distance};
use fparith::{DoubleDouble as Dd, Mp256, Real, Scalar};
use methods::{Iteration, Method, Start, Steps, Variant};
use xtask::reproduce::roundoff::{CHAOTIC, OUTER, REGULAR, drift, gauss12, quality_range};

use crate::support::*;

/// The figures are from an independent implementation, and agree with those that the method's authors stored.
#[test]
fn fixed_points_and_iterations_are_as_published() {
    use {
        Start::{Extrapolation, LastValue},
        Variant::{Published, Thesis},
    };
    for (subject, variant, start, iteration, share, iterations, deviation) in [
        (REGULAR, Thesis, Extrapolation, Iteration::FixedPoint, 94.9, 4.4, 2.6e-18),
        (REGULAR, Published, LastValue, Iteration::FixedPoint, 98.5, 8.6, 1.7e-18),
        (REGULAR, Published, Extrapolation, Iteration::FixedPoint, 98.5, 4.5, 1.7e-18),
        (CHAOTIC, Published, LastValue, Iteration::FixedPoint, 98.6, 8.6, 1.6e-18),
        (OUTER, Published, LastValue, Iteration::FixedPoint, 97.3, 14.3, 1.1e-17),
        (OUTER, Published, Extrapolation, Iteration::FixedPoint, 97.4, 9.5, 1.1e-17),
        (OUTER, Published, Extrapolation, Iteration::Partitioned, 98.9, 5.9, 1.1e-17),
    ] {
        let what = (subject.title, variant, start, iteration);
        let result = subject
            .ensemble(&gauss12(variant).with_start(start).with_iteration(iteration), 4, [100, 100], |plan| plan)
            .unwrap();
        near(100.0 * result.fixed_point_share(), share, 1.0, what);
        near_relative(result.iterations_per_step(), iterations, 0.05, what);
        near_relative(result.jumps().deviation() / 10.0, deviation, 0.25, what);
    }
}

#[test]
fn brouwers_law_holds_and_the_classic_implementation_drifts() {
    let default = Method::gauss(12).erased();
    for (subject, stride) in [(REGULAR, 1024), (OUTER, 60)] {
        let ours = subject.ensemble(&default, 100, [64, stride], |plan| plan).unwrap();
        near(ours.growth_exponent().unwrap(), 0.5, 0.1, subject.title);
        near(drift(&ours), 0.0, 3.0, subject.title);
        let ideal =
            subject.ensemble(&default, 4, [64, stride], |plan| plan.with_arithmetic(Arithmetic::Ideal)).unwrap();
        assert!(
            ours.jumps().deviation() < 1.5 * ideal.jumps().deviation(),
            "{}",
            ours.jumps().deviation() / ideal.jumps().deviation()
        );
        let classic = subject.ensemble(&gauss12(Variant::Classic), 100, [64, stride], |plan| plan).unwrap();
        assert!(drift(&classic).abs() > 3.0, "{}: {}", subject.title, drift(&classic));
    }
    // The default method, with and without a step, on a longer run.
    let problem = named("outer-solar-system", &[]);
    for steps in [Steps::fixed(400.0), Steps::automatic()] {
        let result = Ensemble::new(4e6, 50)
            .with_perturbation(1e-6)
            .run(0..100, &|_| Ok((problem.clone(), method("gauss16"), steps.clone())), &|| ())
            .unwrap();
        near(drift(&result), 0.0, 3.0, &steps);
    }
}

#[test]
fn the_estimate_follows_the_true_roundoff() {
    for (subject, size) in [(REGULAR, [8, 512]), (CHAOTIC, [8, 1024]), (OUTER, [8, 240])] {
        let (low, high) = quality_range(
            &subject
                .ensemble(&Method::gauss(12).erased(), 10, size, |plan| plan.with_roundoff().with_reference())
                .unwrap(),
        );
        assert!(-0.5 < low && low <= high && high < 1.2, "{}: {low}, {high}", subject.title);
    }
}

#[test]
fn the_estimate_leaves_the_run_alone() {
    let problem = bodies("star,1,0,0,0,0\nplanet,1e-3,1,0,0,1.1\nfar,1e-3,-4,0,0,-0.5");
    for ((_, mut plain), (_, watched)) in every_run(&problem, 0.01).into_iter().zip(every_run(&problem, 0.01)) {
        let mut watched = watched.with_roundoff().unwrap();
        for run in [&mut plain, &mut watched] {
            run.advance_to(3.0).unwrap();
        }
        assert_eq!((plain.state(), plain.statistics()), (watched.state(), watched.statistics()));
        let estimate = watched.sample().roundoff.into_iter().fold(0.0, f64::max);
        assert!((1e-19..1e-11).contains(&estimate), "{watched:?}: {estimate:e}");
    }
}

#[test]
fn ensembles_do_not_depend_on_threads_or_parts_and_survive_a_failure() {
    let problem = named("kepler", &[]);
    let setup = |member| Ok((problem.clone(), method("gauss8"), Steps::fixed(if member == 5 { 50.0 } else { 0.05 })));
    let run = |members, threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            Ensemble::new(10.0, 5)
                .with_perturbation(1e-3)
                .with_seed(3)
                .with_roundoff()
                .run(members, &setup, &|| ())
                .unwrap()
        })
    };
    let whole = run(0..12, 1);
    assert_eq!(
        whole.members().iter().filter(|member| member.1.failure.is_some()).map(|member| *member.0).collect::<Vec<_>>(),
        [5]
    );
    assert_eq!(whole.snapshots()[4].energy_error.count(), 11);
    assert_eq!(
        EnsembleResult::from_json(&run(7..12, 3).to_json()).unwrap().merge(run(0..7, 2)).unwrap().to_json(),
        whole.to_json()
    );
    assert!(whole.merge(run(11..13, 1)).is_err());
}

#[test]
fn moments_survive_a_large_offset() {
    let mut moments = analysis::Moments::default();
    [4.0, 7.0, 13.0, 16.0].iter().for_each(|x| moments.push(1e15 + x));
    assert_eq!((moments.mean(), moments.deviation()), (1e15 + 10.0, 30f64.sqrt()));
}

#[test]
fn a_double_double_orbit_closes() {
    let problem = xtask::problem::<Dd>("kepler", &[]).unwrap();
    near(
        distance(&solve(&problem, "automatic", Steps::automatic(), Dd::pi() * 200.0).state(), &problem.y0),
        0.0,
        1e-24,
        "dd",
    );
}

#[test]
fn no_constant_passes_through_f64() {
    let e = Mp256::from_decimal("2.71828182845904523536028747135266249775724709369996").unwrap();
    for (name, steps) in [
        ("automatic", Steps::tolerance(1e-45, 1e-45)),
        ("gauss32", Steps::automatic()),
        ("radau13", Steps::fixed(Mp256::ratio(1, 100))),
    ] {
        near(
            (solve(&model("y' = rate*y; rate = 0.1; y(0) = 1"), name, steps, Mp256::of(10.0)).state()[0] - e).to_f64(),
            0.0,
            1e-45,
            name,
        );
    }
}

#[test]
fn runs_match_the_reference_solutions() {
    fn agreed<S: Scalar>(case: &xtask::references::Case, name: &str, steps: Steps<S>) -> f64 {
        let (wanted, trusted) = case.committed::<S>().unwrap();
        assert!(trusted > 30.0);
        digits(
            &wanted,
            distance(
                &solve(&xtask::problem(case.problem, case.parameters).unwrap(), name, steps, S::of(case.end)).state(),
                &wanted,
            ),
        )
    }
    for case in &xtask::references::CASES {
        // Chaos and a close encounter magnify the errors of any precision.
        let lost = match case.name {
            "pythagorean" => 5.0,
            "chaotic-pendulum" => 1.0,
            _ => 0.0,
        };
        assert!(agreed::<f64>(case, "automatic", Steps::automatic()) > 13.0 - lost, "{}", case.name);
        assert!(agreed::<Dd>(case, "automatic", Steps::automatic()) > 28.0 - lost, "{}", case.name);
        assert!(agreed::<Dd>(case, "dop853", Steps::tolerance(1e-22, 1e-24)) > 19.0 - lost, "{}", case.name);
    }
}
