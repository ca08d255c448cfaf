use crate::support::{Desk, near};

#[test]
fn merged_halves_equal_the_whole_ensemble() {
    let (desk, line) =
        (Desk::new(), "ensemble double-pendulum --method gauss12 --step 1/128 --until 4 --samples 8 --roundoff");
    let whole = desk.json(&format!("{line} --members 10 --threads 1 --output whole.json"));
    desk.ok(&format!("{line} --members 0..4 --output a.json"));
    desk.ok(&format!("{line} --members 4..10 --threads 3 --output b.json"));
    assert_eq!(desk.json("ensemble --merge b.json a.json --output merged.json"), whole);
    assert_eq!(desk.read("merged.json"), desk.read("whole.json"));
    desk.ok(&format!("{line} --members 4..10 --seed 1 --output other.json"));
    desk.refuses("ensemble --merge a.json other.json", "different ensembles");
    desk.refuses("ensemble --merge a.json whole.json", "both have member 0");
}

#[test]
fn a_sweep_keeps_the_members_that_succeed() {
    let desk = Desk::new();
    let outcome =
        desk.run("ensemble -e \"y' = a*y^2; a = 0; y(0) = 1\" --until 1 --sweep a=-1:2:3 --states states.csv");
    assert!(outcome.status == Some(1) && outcome.err.contains("member 2"), "{}", outcome.err);
    let states = desk.read("states.csv");
    for (row, wanted) in states.lines().skip(1).zip([0.5, 2.0]) {
        near(&row.split(',').nth(3).unwrap().parse().unwrap(), wanted, 1e-7);
    }
    desk.refuses("ensemble kepler --sweep ee=0:1:3", "the nearest is e");
}

#[test]
fn order_compare_oscillation_and_stability_give_known_values() {
    let desk = Desk::new();
    let manufactured = "-e \"u'' = -u^3 + 6*t + (t^3 + 1)^3; u(0) = 1; u'(0) = 0; exact u = t^3 + 1\" --until 1";
    for problem in [manufactured, "double-pendulum --until 1", "vdpode --until 2"] {
        near(&desk.json(&format!("order {problem} --method rk4 --levels 2"))[1]["rate"], 4.0, 0.1);
    }
    let trials = desk.json("compare oscillator --until 2.5*pi --method verlet,dop853 --step 0.01 --rtol 1e-10");
    near(&trials[0]["error"], 2.5 * std::f64::consts::PI * 1e-4 / 24.0, 1e-7);
    near(&trials[2]["error"], 0.0, 1e-9);

    desk.ok("run oscillator --set omega=2 --set x0=3 --every 0.01 --output wave.csv");
    for source in ["wave.csv", "oscillator --set omega=2 --set x0=3"] {
        let found = desk.json(&format!("oscillation {source} --period pi"));
        for (value, wanted) in [
            (&found["periods"][3], std::f64::consts::PI),
            (&found["amplitudes"][3], 3.0),
            (&found["phase_errors"][5], 0.0),
        ] {
            near(value, wanted, 1e-5);
        }
    }
    near(&desk.json("oscillation resonance --sweep gamma=0.5:1.5:3 --until 500")["curve"][1][1], 10.0, 1e-4);
    let stability = desk.json("stability --method rk4,radau5");
    near(&stability[0]["real_limit"], 2.785293563, 1e-6);
    assert_eq!(stability[1]["l_stable"], true);
    near(&desk.json("stability a3ode --method euler")["step_limits"]["euler"], 2e-4, 1e-9);
}
