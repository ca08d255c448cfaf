//! The files that astronomers and engineers bring. The samples are made up, in the true layouts; the states that are
//! expected of them are from REBOUND.

use problems::Table;
use runs::{Report, Run, Spec};

use crate::support::{near, near_relative, position, report, state, with_files};

const K2: f64 = 2.959122082855911e-4;
const ALPHA: [f64; 6] =
    [-2.243460127750, -2.614381576371e-1, 3.815678247994e-1, 6.329671243704e-4, -1.180584715503e-2, -4.713951555925e-4];
const AB1: [f64; 6] =
    [1.431855111350, 9.085071843075e-1, -3.504865570478e-2, -9.274027230276e-3, 8.761828112167e-3, -1.098208306923e-3];
const HEAVY: [f64; 6] =
    [5.764498855901e-1, 2.820035560081, 8.991221526643e-2, -1.006192248029e-2, 2.367136710843e-3, 1.707868555040e-4];
const PERIODIC: [f64; 6] =
    [-1.173182982214, -1.175772215359, 3.038251448346e-2, 4.818242260160e-3, -1.504445614122e-2, -2.840048505435e-3];
const HYPERBOLIC: [f64; 6] =
    [-1.123001811459, -5.952723755817e-1, 2.088951200414e-1, 5.586603986870e-3, 1.602376037273e-2, -1.566760107469e-2];
const MADEUP: [f64; 6] = [ALPHA[0], ALPHA[1], ALPHA[2], 6.329671243688e-4, -1.180584715500e-2, -4.713951555913e-4];

fn sample(name: &str) -> String {
    problems::read_text(format!("{}/data/formats/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn alone(text: &str) -> Spec {
    with_files("f.txt", &[("f.txt", text)]).until(0)
}

fn added_to(problem: &str, text: &str) -> Spec {
    let mut spec = with_files(problem, &[("f.txt", text)]).until(0);
    spec.bodies.add = vec!["f.txt".into()];
    spec
}

fn selecting(mut spec: Spec, names: &[&str]) -> Spec {
    spec.bodies.select = names.iter().map(|name| name.to_string()).collect();
    spec
}

#[track_caller]
fn refuses(spec: &Spec, message: &str) {
    let error = Run::new(spec).unwrap_err().to_string();
    assert!(error.contains(message), "{error}");
}

fn warns(report: &Report, text: &str) -> bool {
    report.notes.iter().any(|note| note.is_warning && note.text.contains(text))
}

/// As seen from the first body.
#[track_caller]
fn has(report: &Report, name: &str, wanted: [f64; 6]) {
    let body = report
        .bodies
        .iter()
        .find(|body| body.contains(name))
        .unwrap_or_else(|| panic!("no {name} in {:?}", report.bodies));
    let (got, center) = (state(report, body), state(report, &report.bodies[0]));
    (0..6).for_each(|k| {
        near(
            got[k] - center[k],
            wanted[k],
            if k < 3 { 1e-12f64 } else { 1e-14 }.max(1e-12 * wanted[k].abs()),
            (name, k),
        )
    });
}

#[test]
fn each_sample_gives_its_states_alone_and_in_the_ephemeris() {
    let asteroids = [("Alpha", ALPHA), ("2024 AB1", AB1)];
    let comets = [("999P", PERIODIC), ("C/2023 Z9", HYPERBOLIC)];
    for (file, bodies) in [
        ("horizons-vectors.txt", &[("999999 Madeup (2024 AA)", MADEUP)][..]),
        ("horizons-vectors-csv.txt", &[("Madeup", MADEUP)]),
        ("horizons-elements.txt", &[("Madeup", MADEUP)]),
        ("horizons-elements-csv.txt", &[("Madeup", MADEUP)]),
        ("sbdb-asteroids.csv", &asteroids),
        ("MPCORB.DAT", &asteroids),
        ("sbdb-comets.csv", &comets),
        ("CometEls.txt", &comets),
    ] {
        for spec in [alone(&sample(file)), added_to("ephemeris", &sample(file)).set("axes", "ecliptic")] {
            let report = report(&spec);
            assert_eq!(report.date.as_deref(), Some("2023-02-25T00:00:00"), "{file}");
            bodies.iter().for_each(|&(name, wanted)| has(&report, name, wanted));
            assert_eq!(warns(&report, ""), file == "CometEls.txt", "{file}: {:?}", report.notes);
        }
    }
    let mut earlier = alone(&sample("sbdb-asteroids.csv"));
    earlier.bodies.from = Some("JD2459800.5".into());
    has(&report(&earlier), "Heavy", HEAVY);
    let heavy = problems::Problem::<f64>::from_bodies(&sample("sbdb-asteroids.csv"), &problems::Settings::new())
        .unwrap()
        .bodies
        .unwrap();
    near_relative(heavy.bodies()[3].gm, 1.393578e-13, 1e-6, "GM");
}

#[test]
fn the_files_of_mercury_and_swift_give_one_system() {
    for file in ["big.in", "pl.in"] {
        let system = problems::Problem::<f64>::from_bodies(&sample(file), &problems::Settings::new()).unwrap();
        system
            .bodies
            .unwrap()
            .bodies()
            .iter()
            .zip([1.0, 1e-3, 3e-6])
            .for_each(|(body, mass)| near_relative(body.gm, mass * K2, 1e-15, file));
        assert_eq!(
            system.y0,
            [0.0, 0.0, 0.0, 5.0, 0.0, 0.1, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 7.5e-3, 0.0, -1.72e-2, 0.0, 0.0]
        );
        assert_eq!(system.time_unit.unwrap().to_string(), "d");
    }
    let with = |first: &str, second: &str| {
        let mut spec = added_to("first.in", second);
        spec.files.insert("first.in".into(), sample(first));
        report(&spec)
    };
    has(&report(&alone(&sample("small.in"))), "ALPHA", ALPHA);
    has(&with("big.in", &sample("small.in")), "ALPHA", ALPHA);
    let swift = with("pl.in", "2\n1 2 3\n0 0.01 0\n0 0 0 0\n0.0 0.0 0.0\n4 0 0\n0 0.008 0\n0 0 0 0\n0.0 0.0 0.0\n");
    has(&swift, "particle2", [4.0, 0.0, 0.0, 0.0, 0.008, 0.0]);
    has(&with("pl.in", "1\n7\n1 2 3\n0 0.01 0\n"), "particle1", [1.0, 2.0, 3.0, 0.0, 0.01, 0.0]);
    has(
        &report(&alone("2\n1 39.478\n0 0 0\n0 0 0\n2 0.04 0.35\n4.7e-4\n5 0 0\n0 2.8 0\n")),
        "body2",
        [5.0, 0.0, 0.0, 0.0, 2.8, 0.0],
    );
    refuses(&alone(&sample("pl.in").replacen('3', "4", 1)), "it counts 4 bodies, but 3 follow");
    refuses(&alone(sample("big.in").trim_end().trim_end_matches(" 0 0")), "ROCK has 5 numbers");
}

#[test]
fn a_system_of_exoplanets_says_what_is_not_known() {
    let archive = alone(&sample("exoplanets.csv"));
    refuses(&archive, "2 systems");
    refuses(&selecting(archive.clone(), &["Madeup-7"]), "Madeup-1");
    let system = report(&selecting(archive, &["madeup-1"]));
    near(position(&system, "Madeup-1 b")[0], 0.072098482 * 0.99, 1e-9, "b");
    near(position(&system, "Madeup-1 c")[0], 0.118233785, 1e-9, "c");
    near_relative(state(&system, "Madeup-1 c")[4].powi(2) * 0.118233785 / K2, 0.5 + 1.501745e-5, 1e-8, "the masses");
    assert!(warns(&system, "no phase") && warns(&system, "for Madeup-1 c, no eccentricity"));

    // At the time of its transit, a planet is on the y axis.
    let mut timed = alone(
        "pl_name,hostname,default_flag,pl_orbper,pl_bmassj,pl_orbeccen,pl_orblper,pl_tranmid,st_mass\nb,S,0,9,9,0,0,0,9\nb,S,1,10,1,0.3,40,2460000.25,1\n",
    );
    timed.bodies.from = Some("JD2460030.25".into());
    let timed = report(&timed);
    assert!(position(&timed, "b")[0].abs() < 1e-13 && position(&timed, "b")[1] > 0.05 && !warns(&timed, ""));
}

#[test]
fn rebounds_elements_and_bare_columns_are_read_on_request() {
    let rebound = alone(&sample("rebound-elements.csv")).set("G", 1);
    assert!(warns(&report(&rebound), "below 2π"));
    let rebound = report(&rebound.set("angles", "rad").set("elements", "jacobi"));
    has(
        &rebound,
        "b",
        [
            1.045226031921,
            -2.692752582906e-1,
            -2.077813178881e-1,
            2.469385029907e-1,
            8.698089510526e-1,
            5.314412444607e-2,
        ],
    );
    has(
        &rebound,
        "c",
        [
            -3.251844576223e-1,
            -2.049738906656,
            -1.649748348992e-1,
            6.671536540937e-1,
            -1.217054906548e-1,
            -4.282005606913e-2,
        ],
    );
    assert!(!warns(&rebound, ""));

    let mut bare = alone(&sample("particles.txt")).set("G", 1);
    refuses(&bare, "--columns");
    bare.bodies.columns = "m x y z vx vy vz".split(' ').map(String::from).collect();
    assert_eq!(state(&report(&bare), "body2"), [-0.97, 0.243, 0.0, 0.466, 0.432, 0.0]);
    bare.bodies.columns.pop();
    refuses(&bare, "it names 6, but the file has 7");
}

#[test]
fn horizons_is_read_in_all_its_variants() {
    let (vectors, csv) = (sample("horizons-vectors.txt"), sample("horizons-vectors-csv.txt"));
    let in_ephemeris = |text: &str| report(&added_to("ephemeris", text).set("axes", "ecliptic"));
    let unlabelled = ["X =", "Y =", "Z =", "VX=", "VY=", "VZ=", "LT=", "RG=", "RR="]
        .iter()
        .fold(vectors.clone(), |text, label| text.replace(label, " "));
    let old = csv.replace(
        "Reference frame : Ecliptic of J2000.0",
        "Reference frame : ICRF/J2000.0\nCoordinate systm: Ecliptic and Mean Equinox of Reference Epoch",
    );
    let json = serde_json::json!({"signature": {"version": "1.2"}, "result": format!("API VERSION: 1.2\n{vectors}")})
        .to_string();
    [unlabelled, old, json].iter().for_each(|text| has(&report(&alone(text)), "Madeup", MADEUP));

    let (sin, cos) = (84381.448f64 / 3600.0).to_radians().sin_cos();
    let turned = [0, 3]
        .map(|k| [MADEUP[k], MADEUP[k + 1] * cos + MADEUP[k + 2] * sin, MADEUP[k + 2] * cos - MADEUP[k + 1] * sin]);
    has(
        &in_ephemeris(&csv.replace(": Ecliptic of J2000.0", ": ICRF")),
        "Madeup",
        turned.as_flattened().try_into().unwrap(),
    );
    for (center, origin) in [("Earth (399)", Some("Earth")), ("Solar System Barycenter (0)", None)] {
        let found = in_ephemeris(&csv.replace("Sun (10)", center));
        let from = origin.map_or([0.0; 3], |origin| position(&found, origin));
        near(position(&found, "999999 Madeup (2024 AA)")[1] - from[1], MADEUP[1], 1e-12, center);
    }

    let mut later = alone(&csv);
    later.bodies.from = Some("2023-02-26".into());
    assert_eq!(position(&report(&later), "999999 Madeup (2024 AA)")[0], -2.242799554048337);

    let ceres = in_ephemeris(
        &(csv.replace("999999 Madeup (2024 AA)", "1 Ceres (A801 AA)").replace("GM= n.a. ", "GM= 62.63") + &vectors),
    );
    assert_eq!(ceres.bodies.len(), 15);
    has(&ceres, "Ceres", MADEUP);

    for (from, to, message) in [
        ("BODY CENTER", "Mauna Kea", "a place on a surface"),
        (": 2 (position and velocity)", ": 1 (position only)", "lacks the positions or the velocities"),
        (": Ecliptic of J2000.0", ": FK4/B1950", "its axes are"),
        ("JDTDB,  ", "Date__(UT)__HR:MN,", "observer table"),
        ("$$EOE", "", "cut short"),
        ("GEOMETRIC", "ASTROMETRIC", "time of light"),
        ("-2.243460127749982E+00", "n.a.", "X is `n.a.`"),
        ("999999 Madeup (2024 AA)", "Earth-Moon Barycenter (3)", "has the Earth itself"),
        ("Sun (10)", "Titan (606)", "no body with mass"),
    ] {
        refuses(&added_to("ephemeris", &csv.replace(from, to)), message);
    }
}

#[test]
fn catalogues_are_selected_from_by_name_and_number() {
    let orbits = format!(
        "MINOR PLANET CENTER ORBIT DATABASE (MPCORB)\n\nDes'n     H     G   Epoch\n{}\n{}",
        "-".repeat(160),
        sample("MPCORB.DAT").replace('\n', "\n\n")
    );
    for (text, name, wanted) in [
        (&orbits, "alpha", "(619999) Alpha"),
        (&orbits, "619999", "(619999) Alpha"),
        (&orbits, "600000-700000", "(619999) Alpha"),
        (&orbits, "2024AB1", "2024 AB1"),
        (&orbits, "K24A01B", "2024 AB1"),
        (&sample("CometEls.txt"), "999P", "999P/Madeup"),
        (&sample("sbdb-comets.csv"), "C/2023 Z9", "C/2023 Z9 (Madeup)"),
        (&sample("sbdb-asteroids.csv"), "9", "9 Heavy (A800 AA)"),
    ] {
        assert_eq!(report(&selecting(alone(text), &[name])).bodies, ["Sun", wanted]);
    }
    refuses(&selecting(alone(&orbits), &["Alpha", "2024"]), "--select 2024: no catalogue");
    refuses(&alone(&orbits.replace("1.6000000", "1.6OOOOOO")), "line 7: the semi-major axis");
    assert!(warns(
        &report(&alone("full_name,e,a,i\n1 Ceres,.0785,2.766,10.59")),
        "where they are on their orbits is unknown"
    ));
    let dated = sample("sbdb-comets.csv")
        .replace("\"epoch\"", "\"epoch.mjd\"")
        .replace("2460000.5", "60000")
        .replace("\"tp\"", "\"tp.cal\"");
    has(
        &report(&alone(&dated.replace("2459900.5", "2022-11-17.0").replace("2460050.5", "2023-04-16.0"))),
        "999P",
        PERIODIC,
    );
}

#[test]
fn headings_of_elements_are_read_or_refused() {
    let period = std::f64::consts::TAU * (2.5f64.powi(3) / K2).sqrt();
    for (heading, cells) in [
        ("A,EC,IN,OM,W,MA", "2.5,0.1,10,80,70,30".to_string()),
        (
            "semi_major,eccentricity,inclination,ascending_node,longitude_periapsis,mean_longitude",
            "2.5,0.1,10,80,150,180".into(),
        ),
        ("a,e,I,long.node.,long.peri.,L", "2.5,0.1,10,80,150,180".into()),
        ("q,Q,i,node,peri,M", "2.25,2.75,10,80,70,30".into()),
        ("period,e,inc,Omega,pomega,tp", format!("{period},0.1,10,80,150,{}", -period / 12.0)),
        ("q,e,i,om,w,tp,epoch", "2.25,0.1,10,80,70,2459880.1829448123,2023-02-25".into()),
    ] {
        let found = report(&alone(&format!("name,mass (M_sun),{heading}\nSun,1\nAlpha,0,{cells}")));
        (0..6).for_each(|k| near(state(&found, "Alpha")[k], ALPHA[k], 3e-11, heading));
    }
    let moon = report(&alone(
        "name,mass [msun],a,e,primary\nSun,1,,,\nMoon,3.7e-8,0.00257,0.055,Earth\nEarth,3e-6,1,0.017,Sun",
    ));
    near(position(&moon, "Moon")[0] - position(&moon, "Earth")[0], 0.00257 * 0.945, 1e-15, "the Moon");
    let spelled = "Name,Mass (kg),X Position (km),Y Position (km),X Velocity (km/s),Y Velocity (km/s)\nA,2e30,0,0,0,0\nB,6e24,1.5e8,0,0,30";
    assert_eq!(state(&report(&alone(spelled)), "B"), [1.5e8, 0.0, 0.0, 0.0, 30.0, 0.0]);

    refuses(&alone("name,gm,a,e,Neigung_incl\nS,1\nA,0,1,0.1,20"), "looks like an element");
    refuses(&alone("name,gm,a,e,primary\nS,1\nA,0,1,0.1,Earht"), "Earht is no body with mass");
    refuses(&alone("name,x,y,vx,vy\nA,0,0,0,0"), "no `gm` or `mass`");
    refuses(&alone("name,mass,e,i\nA,1,0,0"), "no places");
    let rows = "name,gm,x,y,vx,vy\nA,1,0,0,0,0\nB,1,1,0,0,1\n";
    for (more, warning) in [("Total,2,1,0,0,1", "left out as a sum"), ("#1,2,3,0,0,1", "line 4 starts with #")] {
        let found = report(&alone(&format!("{rows}{more}")));
        assert!(warns(&found, warning) && found.bodies == ["A", "B"]);
    }
    refuses(&alone("name,gm,a,e,MeanAnom0\nS,1\nA,0,1,0.1,20"), "looks like an element");
    refuses(&alone("name,gm,a,e,orbitInc\nS,1\nA,0,1,0.1,20"), "looks like an element");
    let european = report(&alone("name;mass [msun];a;e;i\nSun;1\nJ;9.548e-4;5;0,0489;1,303").set("angles", "deg"));
    near(state(&european, "J")[5] / state(&european, "J")[4], 1.303f64.to_radians().tan(), 1e-15, "i");
}

/// The first release left these columns out, and its files must keep their meaning.
#[test]
fn columns_that_only_sound_like_elements_are_left_out() {
    for (heading, of_sun, of_planet) in [
        ("T", "5772", "288"),
        ("L [W]", "3.8e26", "5"),
        ("charge", "0", "1"),
        ("phase", "plasma", "solid"),
        ("primary", "yes", "no"),
        ("Period (Earth days)", "", "365"),
        ("x0", "0", "7"),
        ("epoch", "2020", "2021"),
    ] {
        let found = report(&alone(&format!("name,gm,a,e,{heading}\nSun,1,,,{of_sun}\nA,0,2,0.5,{of_planet}")));
        near(position(&found, "A")[0], 1.0, 1e-15, heading);
        assert!(found.notes.iter().any(|note| note.text.contains(&format!("not used: {heading}"))), "{heading}");
        assert_eq!(warns(&found, "has no dates"), heading == "epoch");
    }
    refuses(&added_to("ephemeris", "name,a,e,epoch\nA,2,0.1,60000\nB,3,0.1,60100"), "it must be a date");
    let no_units = report(&alone("name,mass,a,e,epoch\nSun,1,,,2451545\nA,0,2,0.5,2451545").set("G", 1));
    near(position(&no_units, "A")[0], 1.0, 1e-15, "an epoch without a unit of time");

    // Half a period before the start.
    let text = format!("name,gm,a,e,T,primary\nSun,1,,,,None\nA,0,1,0.5,{},Sun", -std::f64::consts::PI);
    let found = report(&alone(&text));
    near(position(&found, "A")[0], -1.5, 1e-14, "the apocentre");
    assert!(found.notes.iter().any(|note| note.text.contains("`T` is read as the time of pericentre")));
}

#[test]
fn records_of_earthquakes_oscilloscopes_and_dates_are_tables() {
    let (quake, seconds) =
        ([0.001, 0.0025, -0.012, 0.03, -0.045, 0.02, -0.005], [0.0, 0.005, 0.01, 0.015, 0.02, 0.025, 0.03]);
    let (volts, milliseconds) = ([1.0, 2.0, 4.0, 3.0, -1.0], [-0.002, -0.001, 0.0, 0.001, 0.002]);
    let is = |text: &str, columns, times: &[f64], values: &[f64]| {
        let table = Table::<f64>::read(text, columns).unwrap_or_else(|error| panic!("{error}: {text}"));
        assert_eq!(table.knots().len(), times.len(), "{text}");
        for ((&knot, &t), &value) in table.knots().iter().zip(times).zip(values) {
            near(knot, t, 1e-18, text);
            near(table.evaluate(knot), value, 1e-17, text);
        }
    };
    ["quake.AT2", "quake-old.AT2"].iter().for_each(|file| is(&sample(file), None, &seconds, &quake));
    ["tektronix.CSV", "keysight.csv", "rigol.csv"]
        .iter()
        .for_each(|file| is(&sample(file), None, &milliseconds, &volts));
    ["keysight.csv", "rigol.csv"]
        .iter()
        .for_each(|file| is(&sample(file), Some(("t", "CH2")), &milliseconds, &[0.5, 0.5, 0.0, 0.5, 0.5]));
    is("X,CH1,Start,Increment,\nSequence,Volt,-1e-3,1e-3\n0,2,\n1,4,\n", None, &[-0.001, 0.0], &[2.0, 4.0]);
    is(&sample("dates.csv"), None, &[0.0, 1.0, 3.0], &[10.0, 12.0, 8.0]);
    is("when;a;b\n2024-01-01 06:00;1;2,5\n2024-01-02T12:00Z;3;4,5", Some(("when", "b")), &[0.0, 1.25], &[2.5, 4.5]);
    is(
        "# NOAA\nyear,decimal date,average\n1,1958.2,315.7\n1,1958.3,-9.99\n1,1958.4,317.5",
        Some(("decimal date", "average")),
        &[1958.2, 1958.4],
        &[315.7, 317.5],
    );
    ["Seconds,Distance", "Timestamp,X"]
        .iter()
        .for_each(|heading| is(&format!("{heading}\n0,5\n1,7"), None, &[0.0, 1.0], &[5.0, 7.0]));
    is("F,t\n5,0\n7,1", None, &[0.0, 1.0], &[5.0, 7.0]);

    is(&sample("tektronix.CSV"), Some(("4", "5")), &milliseconds, &volts);
    is("x-axis,1\nsecond,Volt\n0,5\n1,7", Some(("second", "Volt")), &[0.0, 1.0], &[5.0, 7.0]);
    is("x-axis,y-axis\n1,7\n0,5", None, &[0.0, 1.0], &[5.0, 7.0]);
    is("2024-02-27 in the lab\nV,I\n0,5\n1,7", None, &[0.0, 1.0], &[5.0, 7.0]);

    let error = |text: &str| Table::<f64>::read(text, None).unwrap_err().to_string();
    assert!(error(&sample("quake.AT2").replace("  -.5000000E-02", "")).contains("it counts 7 values, but 6 follow"));
    assert!(error("Date,T\n2023-02-28,1\n2023-02-29,2").starts_with("line 3"));
    assert!(error("Date,T\n1/2/2023,1\n1/3/2023,2").contains("no date of the form"));
    assert!(error("Date,rain,T\n2024-02-27,NaN,10\n2024-02-28,3,12").contains("name the two to use"));
    assert!(error("Date,T\n27 Feb 2024,10\n28 Feb 2024,12").contains("names its month"));

    let mut outside = Spec::model("f = table(\"t.csv\"); y' = f(t); y(0) = 0").until(5);
    outside.files.insert("t.csv".into(), "t,f\n1958,1\n2020,2".into());
    assert!(warns(&report(&outside), "lies outside t.csv"));
}

/// The first release read them so, and its models must keep their meaning.
#[test]
fn two_columns_of_numbers_beside_dates_are_the_table() {
    for [first, second] in [["2024-02-27", "2024-02-28"], ["27/02/2024", "28/02/2024"], ["27 Feb 2024", "28 Feb 2024"]]
    {
        for (argument, is_in_doubt) in [("depth", true), ("time", false)] {
            let mut spec = Spec::model("f = table(\"t.csv\"); y' = f(t); y(0) = 0").until(1);
            spec.files.insert("t.csv".into(), format!("date,{argument},temp\n{first},0,10\n{second},1,12"));
            let found = report(&spec);
            near(found.state[0].number.value, 11.0, 1e-14, first);
            assert_eq!(warns(&found, "read as `temp` against"), is_in_doubt, "{first}");
        }
    }
}
