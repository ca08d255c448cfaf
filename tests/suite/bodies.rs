//! N-body problems.

use std::f64::consts::{FRAC_PI_4, PI, TAU};

use analysis::{Drift, distance};
use methods::{Cause, Error, Steps};
use problems::{Problem, Settings};

use crate::support::*;

#[test]
fn the_planets_land_where_a_newtonian_model_should() {
    let read = |text| Problem::<f64>::from_bodies(text, &Settings::new()).unwrap();
    let (from, to) =
        (read(include_str!("../../crates/problems/data/de405_1969.csv")), read(include_str!("../data/de405_2000.csv")));
    for (name, steps) in
        [("automatic", Steps::automatic()), ("abah1064", Steps::fixed(2.0)), ("gauss16-kepler", Steps::fixed(8.0))]
    {
        let y = solve(&from, name, steps, 11144.5).state();
        // The distances in km from DE405, by an independent integration: they are the error of the model.
        for (body, wanted) in [7.9, 4605.0, 2731.0, 1403.0, 1231.0, 123.0, 57.0, 22.0, 2.9, 4.0].into_iter().enumerate()
        {
            let apart: f64 = (3 * body..3 * body + 3).map(|k| (y[k] - to.y0[k]).powi(2)).sum();
            near(apart.sqrt() * 149597870.691, wanted, 1.0, (name, body));
        }
    }
}

#[test]
fn the_default_run_keeps_the_energy_for_a_thousand_years() {
    let problem = named("solar-system", &[]);
    let mut run = start(&problem, "automatic", Steps::automatic());
    assert!(energy_error(&problem, &mut run, 365250.0) < 2e-15);
    let mut drift = Drift::new(&problem);
    drift.record(&run.sample());
    assert!(drift.errors().iter().all(|error| error.largest < 2e-15), "{drift:?}");
}

#[test]
fn the_default_copes_with_eccentric_orbits_and_close_encounters() {
    for problem in [
        named("kepler", &[("e", "0.999")]),
        bodies("a,0.75,0.49975,0,0,0.00559156798\nb,0.25,-1.49925,0,0,-0.01677470394"),
    ] {
        near(
            energy_error(&problem, &mut start(&problem, "automatic", Steps::automatic()), 1000.0 * TAU),
            0.0,
            1e-11,
            &problem,
        );
    }
    let problem = named("pythagorean", &[]);
    let (run, mut drift) = (solve(&problem, "automatic", Steps::automatic(), 70.0), Drift::new(&problem));
    drift.record(&run.sample());
    assert!(
        (run.state()[0] - 6.93346).hypot(run.state()[1] - 20.26180) < 0.03 && drift.errors()[0].largest < 2e-10,
        "{:?} {drift:?}",
        run.state()
    );
}

#[test]
fn massless_bodies_disturb_nothing() {
    let (both, one) = (bodies("star,1,0,0,0,0\na,0,1,0,0,1\nb,0,4,0,0,0.5"), bodies("star,1,0,0,0,0\na,0,1,0,0,1"));
    for (card, mut run) in every_run(&both, PI / 256.0) {
        // In eight orbits a method of order 1 would lose the planet.
        let end = if card.order > 1 { 16.0 * PI } else { 1.0 };
        run.advance_to(end).unwrap();
        let y = run.state();
        assert_eq!([&y[..3], &y[9..12]], [[0.0; 3]; 2], "{run:?}");
        // Circles of radius 1 and 4. The phase error grows as t h^p. At odd orders the state also shrinks or grows at
        // the rate C h^p, and the axis at four times that, which adds 3 C t² h^p; the error constant C is at most 1/2.
        // A harmonic mean is off by h² over the slope, which sums to a logarithm where that passes zero. The whole
        // is at most 0.08 here.
        let (near_sin, near_cos, far_sin, far_cos) = (end.sin(), end.cos(), (end / 8.0).sin(), (end / 8.0).cos());
        let logarithm = if HARMONIC_MEANS.contains(&card.name.as_str()) { (256.0 / PI).ln() } else { 0.0 };
        let growth = (5.0 + logarithm) * end + if card.order % 2 == 1 { 1.5 * end * end } else { 0.0 };
        let allowed = run.steps().fixed_size().map_or(1e-5, |h| growth * h.powi(card.order as i32) + 1e-11);
        near(distance(&y[3..9], &[near_cos, near_sin, 0.0, 4.0 * far_cos, 4.0 * far_sin, 0.0]), 0.0, allowed, &run);
        if let Some(h) = run.steps().fixed_size() {
            // An iteration stops on the norm of the whole state, so it may differ by its round-off.
            let allowed = if run.statistics().jacobians > 0 { 1e-11 } else { 1e-13 };
            near(distance(&solve(&one, &card.name, Steps::fixed(h), end).state()[3..6], &y[3..6]), 0.0, allowed, &run);
        }
    }
}

#[test]
fn test_particles_round_one_star_are_judged_by_their_own_energy() {
    // The star moves, and the second particle is so far out that its energy is a thousandth of the first one's.
    let problem = bodies("star,1,5,0,0.25,0\na,0,6,0,0.25,1\nb,0,1005,0,0.25,0.0316227766");
    let errors = |name: &str| {
        let (run, mut drift) = (solve(&problem, name, Steps::fixed(0.05), 20.0), analysis::Drift::new(&problem));
        drift.record(&run.sample());
        (run.state(), drift.errors().to_vec())
    };
    let (y, thrown) = errors("euler");
    let (x, v) = ([y[3] - y[0], y[4] - y[1]], [y[12] - y[9], y[13] - y[10]]);
    let (energy, spin) = ((v[0] * v[0] + v[1] * v[1]) / 2.0 - 1.0 / x[0].hypot(x[1]), x[0] * v[1] - x[1] * v[0]);
    // The root mean square over two particles, of which the far one has next to no error.
    near_relative(thrown[0].largest, (energy / -0.5 - 1.0).abs() / 2f64.sqrt(), 1e-9, "energy");
    near_relative(thrown[2].largest, (spin - 1.0).abs() / 2f64.sqrt(), 1e-9, "angular momentum");
    assert!(thrown[0].largest > 0.1 && errors("gauss16").1.iter().all(|error| error.largest < 1e-13));
}

#[test]
fn the_energy_of_many_bodies_is_that_of_the_direct_sum() {
    use fparith::{DoubleDouble as Dd, Real, Scalar};
    let place = |n: usize| [1.3, 2.1, 3.7].map(|rate| (rate * n as f64).sin() * 10.0 + 1000.0);
    let body = |n: usize| problems::Body::new(format!("b{n}"), 1.0 + (n % 7) as f64, place(n), [0.0; 3]);
    let problem = problems::NBody::new((0..300).map(body).collect()).unwrap().problem(Default::default());
    // With a second word, as the compensation gives it.
    let y: Vec<Dd> =
        problem.y0.iter().enumerate().map(|(k, &y)| Dd::of(y) + Dd::of(y) * (1e-17 * (k % 5) as f64)).collect();
    let mut direct = Dd::zero();
    for (i, j) in (0..300).flat_map(|i| (0..i).map(move |j| (i, j))) {
        let square = (0..3).fold(Dd::zero(), |sum, k| sum + (y[3 * i + k] - y[3 * j + k]).powi(2));
        direct -= Dd::of(body(i).gm * body(j).gm) / square.sqrt();
    }
    near((problem.invariants[0].evaluate(Dd::zero(), &y)[0] / direct - 1.0).to_f64(), 0.0, 5e-18, "relative error");
}

#[test]
fn coincident_bodies_are_refused_and_collisions_reported() {
    let refusal =
        Problem::<f64>::from_bodies("name,gm,x,y,vx,vy\nCastor,1,2,1,0,0\nPollux,1,2,1,0,0", &Settings::new())
            .unwrap_err()
            .to_string();
    assert!(refusal.contains("Castor") && refusal.contains("Pollux"), "{refusal}");
    for problem in [bodies("Castor,1,0,0,0,0\nPollux,1,1,0,0,0"), bodies("Castor,1,2,1,0,0\nPollux,1,2.6,1.8,0,0")] {
        let automatic = (method("gauss16").card(), start(&problem, "automatic", Steps::automatic()));
        for (_, mut run) in every_run(&problem, 0.003).into_iter().chain([automatic]) {
            let outcome = run.advance_to(1.0);
            assert!(
                matches!(&outcome, Err(Error::Step { cause: Cause::Unresolved(text), .. }) if text.contains("Castor and Pollux")),
                "{run:?}: {outcome:?}"
            );
            near(run.time(), FRAC_PI_4, if run.steps().fixed_size().is_some() { 0.015 } else { 1e-6 }, &run);
        }
    }
}

#[test]
fn many_bodies_get_the_same_bits_on_any_number_of_threads() {
    let rows: String = (0..230)
        .map(|n| f64::from(n) + 1.0)
        .map(|n| format!("b{n},{},{},{},0,0\n", 1.0 / n, n.sqrt() * (2.4 * n).cos(), n.sqrt() * (2.4 * n).sin()))
        .collect();
    let problem = bodies(&rows);
    let on = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| solve(&problem, "gauss16", Steps::fixed(0.05), 0.1).sample())
    };
    assert_eq!(on(1), on(3));
    let (all, slope) =
        (problem.bodies.as_ref().unwrap().bodies(), problem.system.derivative(0.0, &problem.y0).unwrap());
    for (i, body) in all.iter().enumerate() {
        let pull = |other: &problems::Body| {
            other.gm * (other.position[0] - body.position[0])
                / (other.position[0] - body.position[0]).hypot(other.position[1] - body.position[1]).powi(3)
        };
        near(slope[3 * (all.len() + i)], all.iter().filter(|other| *other != body).map(pull).sum(), 1e-14, i);
    }
}

#[test]
fn the_double_pendulum_is_that_of_its_lagrangian() {
    for (start, energy, tolerance) in [("regular", -14.39988748382647, 1e-14), ("chaotic", -14.399871, 1e-6)] {
        let problem = named("double-pendulum", &[("start", start)]);
        near(
            fparith::Scalar::to_f64(
                problem.invariants[0]
                    .evaluate(fparith::Real::zero(), &self::start(&problem, "rk4", Steps::fixed(1.0)).sample().wide())
                    [0],
            ),
            energy,
            tolerance,
            start,
        );
    }
    // From the mass matrix of rods 1.3 and 0.7 with masses 2 and 0.4.
    let text = "A = 2.4*1.3^2; B = 0.4*1.3*0.7*cos(a - b); C = 0.4*0.7^2
        hamiltonian(a: p, b: q) = (C*p^2 - 2*B*p*q + A*q^2)/(2*(A*C - B^2)) - 9.8*(2.4*1.3*cos(a) + 0.4*0.7*cos(b))
        a(0) = 1.1; b(0) = 0; p(0) = 0; q(0) = 2.7746";
    let compiled = named("double-pendulum", &[("l1", "1.3"), ("l2", "0.7"), ("m1", "2"), ("m2", "0.4")]);
    let [a, b] = [compiled, model(text)].map(|problem| solve(&problem, "gauss16", Steps::automatic(), 1.0).state());
    near(distance(&a, &b), 0.0, 1e-12, "states");
}

#[test]
fn the_nested_iteration_comes_to_the_same_orbits_with_fewer_evaluations() {
    let planets = named("outer-solar-system", &[]);
    let run = |problem: &problems::Problem, method: methods::Method| {
        let mut run = problem.integrator(&method, Steps::fixed(400.0)).unwrap();
        run.advance_to(1e5).unwrap();
        run
    };
    let gauss = || methods::Method::gauss(16).erased();
    let nested = run(&planets, gauss());
    let plain = run(&planets, gauss().with_iteration(methods::Iteration::Partitioned));
    nested.state().iter().zip(plain.state()).for_each(|(&nested, plain)| near(nested, plain, 1e-12, "in au"));
    let work = nested.statistics();
    assert!(work.iterations < 4 * work.steps && 100 * work.fixed_points > 95 * work.steps, "{work:?}");

    // Also here, a test particle changes no bit.
    let mut bodies = planets.bodies.as_ref().unwrap().bodies().to_vec();
    bodies.push(problems::Body::new("asteroid", 0.0, [3.5, 0.0, 0.1], [0.0, 0.009, 0.0]));
    let with_particle = run(&problems::NBody::new(bodies).unwrap().problem(problems::Coordinates::Jacobi), gauss());
    assert_eq!(with_particle.state()[..18], nested.state()[..18]);
}
