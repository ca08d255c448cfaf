//! What the command says to someone who has not read the manual.

use crate::support::{Desk, near};

#[test]
fn other_programs_names_work_or_point_the_way() {
    let desk = Desk::new();
    for (name, ours) in [
        ("whfast", "wisdom-holman"),
        ("IAS15", "gauss16"),
        ("lsoda", "leave the method out"),
        ("leapfrog", "verlet"),
        ("RK45", "dopri5"),
        ("Radau", "radau5"),
    ] {
        desk.refuses(&format!("run kepler --method {name}"), ours);
    }
    assert_eq!(desk.json("run kepler --method RK4 --step 0.01")["method"], "rk4");
    for command in ["run kepler --method xyzzy", "run xyzzy", "run -e \"x' = xyzzy(x); x(0) = 1\""] {
        let outcome = desk.run(command);
        assert!(outcome.status == Some(2) && !outcome.err.contains("nearest"), "{}", outcome.err);
    }
    desk.refuses("run \"x'=-x/2.5; x(0)=1\" --until 1", "put -e before it");
}

#[test]
fn times_have_units_or_the_units_are_listed() {
    let desk = Desk::new();
    for (until, days) in [("90min", 0.0625), ("1e-6myr", 365.25), ("\"2 weeks\"", 14.0), ("2pi", std::f64::consts::TAU)]
    {
        near(&desk.json(&format!("run outer-solar-system --until {until}"))["t"], days, 0.0);
    }
    desk.refuses("run outer-solar-system --until 3fortnights", "use s, min, h, d");
    desk.refuses("run kepler --until 90min", "no unit of time");
}

#[test]
fn a_summary_names_units_and_axes() {
    let desk = Desk::new();
    let summary = desk.ok("run solar-system --until 2yr");
    for part in [
        "730.5 d (2 yr)",
        "lengths in au, times in d",
        "equatorial (J2000), from the barycentre",
        "x (au)",
        "vx (au/d)",
    ] {
        assert!(summary.contains(part), "{part}: {summary}");
    }
    desk.write("b.csv", "name,mass,a\nSun,1,\nPlanet,0.001,1");
    assert!(desk.ok("run b.csv --until 1 --set mass=msun").contains("lengths in au, times in d (assumed"));
    assert!(desk.ok("run b.csv --until 1 --set G=1").contains("those of the file, with G = 1"));
    assert!(desk.ok("run b.csv --until 1 --set mass=kg --set length=km --set time=s --steps 1").contains("vx (km/s)"));
}

#[test]
fn numbers_are_as_people_write_them() {
    let desk = Desk::new();
    // Verlet's period at this step is short by 0.0026, so the 94th maximum after the first is early by 0.246.
    assert!(
        desk.ok("oscillation oscillator --method verlet --step 0.1 --until 600 --period 2*pi").contains("is 0.246")
    );
    let stiff = desk.ok("run -e \"x' = -x; x(0) = 1\" --method radau5 --until 30");
    assert!(stiff.contains("; 1 Jacobian;") && !stiff.contains("e0"), "{stiff}");
    assert!(desk.ok("list methods").lines().count() < 30 && desk.ok("list methods --long").contains("order: 16"));
}

#[test]
fn options_for_pictures_are_never_ignored_in_silence() {
    let desk = Desk::new();
    desk.ok("run kepler -o a.png");
    assert!(std::fs::read(desk.path("a.png")).unwrap().starts_with(b"\x89PNG"));
    for options in ["--view phase", "--show x", "--title a"] {
        assert!(desk.run(&format!("run kepler {options}")).err.contains("nothing is drawn without --plot"));
    }
    assert!(desk.run("run kepler -o a.pdf").err.contains("a.pdf gets rows of CSV"));
}

#[test]
fn a_period_that_may_be_an_alias_is_warned_of() {
    let desk = Desk::new();
    desk.ok("run solar-system --until 60yr --every 1yr -o yearly.csv");
    // Yearly rows give Mars a period of 778 days for its 687.
    for column in ["Mars.x", "Mercury.x"] {
        assert!(desk.run(&format!("oscillation yearly.csv --of {column}")).err.contains("alias"), "{column}");
    }
    assert_eq!(desk.run("oscillation yearly.csv --of Jupiter.x").err, "");
    desk.ok("run oscillator --until 1000 --every 2*pi+0.2 -o strobe.csv");
    assert!(desk.run("oscillation strobe.csv").err.contains("than its velocity says"));
}

#[test]
fn derivatives_are_reported_in_their_order() {
    let report = Desk::new().json("run -e \"w'''' = w; w(0) = 1; w'(0) = 0; w''(0) = -1; w'''(0) = 0\" --until 1");
    assert_eq!(report["state"].as_object().unwrap().keys().collect::<Vec<_>>(), ["w", "w'", "w''", "w'''"]);
    near(&report["state"]["w'''"], 1f64.sin(), 1e-15);
}

#[test]
fn a_parameter_that_changes_is_reported_and_verified() {
    let report = Desk::new().json("run -e \"x'' = if(on == 1, -x, 0); x(0) = 1; x'(0) = 0; on = 1; when t = 9000: on = 0; y = 2*x; output y\" --until 9000 --verify");
    assert_eq!(report["state"].as_object().unwrap().keys().collect::<Vec<_>>(), ["x", "x'", "on"]);
    near(&report["outputs"]["y"], 2.0 * 9000f64.cos(), 1e-11);
    assert!(report["digits"]["x"].as_u64().unwrap() >= 10, "{report}");
}
