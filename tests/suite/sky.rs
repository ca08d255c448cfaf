//! The solar system against JPL's ephemerides; dates, axes and epochs.

use problems::sky::{date_text, julian_date, looks_like_date};
use proptest::prelude::*;
use runs::{Report, Run, Spec};

use crate::support::{near, position, report, seeded, with_files};

const KM: f64 = 149_597_870.7;
const DE440: &str = include_str!("../../crates/problems/data/de440_2000.csv");
const IN_2030: &str = include_str!("../data/de440_2030_14.csv");
const SUN_J2: [(&str, &str); 4] = [
    ("Sun.j2", "2.1961391516529825e-7"),
    ("Sun.r_eq", "696000km"),
    ("Sun.pole_ra", "286.13"),
    ("Sun.pole_dec", "63.87"),
];
const EARTH_J2: [(&str, &str); 2] = [("Earth.j2", "1.08262539e-3"), ("Earth.r_eq", "6378.1366km")];

/// The numbers of the row that begins so.
fn row(table: &str, start: &str) -> Vec<f64> {
    let line =
        table.lines().find_map(|line| line.strip_prefix(start)?.strip_prefix(',')).unwrap_or_else(|| panic!("{start}"));
    line.split(',').map(|cell| cell.parse().unwrap()).collect()
}

fn km_apart(a: [f64; 3], b: &[f64]) -> f64 {
    (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>().sqrt() * KM
}

/// How far a body is from where a table of `name,gm,x,y,z` has it, as seen from another.
fn miss(report: &Report, table: &str, body: &str, from: &str) -> f64 {
    let between = |axis: usize| position(report, body)[axis] - position(report, from)[axis];
    km_apart([0, 1, 2].map(between), &[1, 2, 3].map(|axis| row(table, body)[axis] - row(table, from)[axis]))
}

fn of_file(text: &str, forces: &str, settings: &[&[(&str, &str)]], days: f64) -> Spec {
    let mut spec = settings
        .concat()
        .into_iter()
        .fold(with_files("b.csv", &[("b.csv", text)]).until(days), |spec, (name, value)| spec.set(name, value));
    spec.bodies.forces = forces.split_whitespace().map(String::from).collect();
    spec.outputs.no_verify = true;
    spec
}

#[test]
fn thirty_years_agree_with_heyoka_under_each_model() {
    let first = |bodies: usize| {
        DE440.lines().filter(|line| !line.starts_with('#')).take(bodies + 1).collect::<Vec<_>>().join("\n")
    };
    let (eleven, ten, days) = (first(11), include_str!("../data/de440_2000_10.csv"), 10957.5);
    for (model, spec) in [
        ("newton", of_file(&eleven, "", &[], days)),
        ("potential", of_file(&eleven, "gr-potential", &[], days)),
        ("central", of_file(&eleven, "1pn", &[], days)),
        ("eih", of_file(&eleven, "eih", &[], days)),
        ("eih+sunj2", of_file(&eleven, "eih oblateness", &[&SUN_J2], days)),
        ("eih+sunj2+earthj2", of_file(&eleven, "eih oblateness", &[&SUN_J2, &EARTH_J2], days)),
        ("eih+sunj2+earthj2+3ast", of_file(&first(14), "eih oblateness", &[&SUN_J2, &EARTH_J2], days)),
        ("eih+sunj2+earthj2+3ast+moonfig", Spec::named("ephemeris")),
        ("eih+sunj2+earthj2+16ast+moonfig", Spec::named("ephemeris").set("asteroids", 16)),
        ("ten:eih+sunj2", of_file(ten, "eih oblateness", &[&SUN_J2], days)),
        (
            "ten:eih+sunj2+qtd(0.9473)",
            of_file(ten, "eih oblateness lunar", &[&SUN_J2, &[("EarthMoon.lunar", "1.876923218e-8")]], days),
        ),
        (
            "ten:eih+sunj2+qtd(0.8525)",
            of_file(
                ten,
                "eih oblateness lunar",
                &[&SUN_J2, &[("EarthMoon.lunar", "1.876923218e-8*0.8525/0.9473")]],
                days,
            ),
        ),
    ] {
        let (report, table) = (report(&spec), include_str!("../data/thirty-years.csv"));
        assert_eq!(report.bodies.len(), table.lines().filter(|line| line.starts_with(&format!("{model},"))).count());
        for body in &report.bodies {
            near(km_apart(position(&report, body), &row(table, &format!("{model},{body}"))), 0.0, 0.02, (model, body));
        }
        assert!(
            report.energy_error().is_some_and(|error| error < 1e-14) || model == "central",
            "{model}: {:?}",
            report.invariants
        );
    }
}

#[test]
fn the_ephemeris_is_as_near_to_de440_as_the_manual_says() {
    let report = report(&Spec::named("ephemeris").until("2030-01-01"));
    assert_eq!((report.t.value, report.date.as_deref()), (10957.5, Some("2030-01-01T00:00:00")));
    for (body, from, wanted) in [
        ("Mercury", "Sun", 0.355),
        ("Venus", "Sun", 0.507),
        ("Earth", "Sun", 1.004),
        ("Moon", "Earth", 4.049),
        ("Mars", "Sun", 5.783),
    ] {
        near(miss(&report, IN_2030, body, from), wanted, 0.02, body);
    }
    for (body, wanted) in
        [("Jupiter", 13.461), ("Saturn", 0.92), ("Uranus", 34.358), ("Neptune", 69.517), ("Pluto", 79.191)]
    {
        near(miss(&report, IN_2030, body, "Sun"), wanted, 0.02, body);
    }
    assert!(report.notes.iter().any(|note| note.text.contains("DE440")));
}

#[test]
fn relativity_brings_mercury_to_de405() {
    let (from, to) = (include_str!("../data/de405_1969_11.csv"), include_str!("../data/de405_2000_11.csv"));
    let of_de405 = [("Sun.j2", "2e-7"), ("Earth.j2", "0.001082626"), ("Earth.r_eq", "6378.137km")];
    near(miss(&report(&of_file(from, "", &[], 11144.5)), to, "Mercury", "Sun"), 4610.1, 0.1, "Newton");
    near(
        miss(&report(&of_file(from, "eih oblateness", &[&SUN_J2, &of_de405], 11144.5)), to, "Mercury", "Sun"),
        0.10,
        0.02,
        "Einstein",
    );
}

#[test]
fn dates_are_read_as_astronomers_write_them() {
    // From Meeus, Astronomical Algorithms, chapter 7.
    for (text, wanted) in [
        ("2000-01-01T12:00", 2451545.0),
        ("1987-Jan-27", 2446822.5),
        ("1957-10-04.81", 2436116.31),
        ("1600-12-31 00:00:00 TDB", 2305812.5),
        ("0837-04-10T07:12", 2026871.8),
        ("-123-12-31", 1676496.5),
        ("-1000-02-29", 1355866.5),
        ("-4712-01-01T12:00", 0.0),
        ("1582-10-04", 2299159.5),
        ("1582-10-15", 2299160.5),
        ("JD2462502.5", 2462502.5),
        ("MJD 60000", 2460000.5),
        ("J2000", 2451545.0),
    ] {
        assert!(looks_like_date(text), "{text}");
        near(julian_date(text).unwrap(), wanted, 1e-9, text);
    }
    for text in [
        "2023-02-29",
        "1582-10-10",
        "2030-13-01",
        "1/1/2030",
        "1.1.2030",
        "01-01-2030",
        "2030-01",
        "2030-01-01T24:00",
        "2030-01-01T12:00Z",
        "JD1x",
    ] {
        assert!(looks_like_date(text) && julian_date::<f64>(text).is_err(), "{text}");
    }
    assert!(
        !["1e-3", "2030-1", "1/3", "100-2-3", "2*pi", "1000yr", "2000.5", "1/2/3"].into_iter().any(looks_like_date)
    );
    let refusal = |spec: Spec| Run::new(&spec).unwrap_err().to_string();
    assert!(refusal(Spec::named("kepler").until("2030-01-01")).contains("no epoch"));
    assert!(refusal(Spec::named("ephemeris").until("1/1/2030")).contains("write 2030-01-01"));
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn a_date_survives_being_written(day in -3_000_000i64..9_000_000, second in 0i64..86_400) {
        let date = <fparith::DoubleDouble as fparith::Real>::of(second as f64) / 86_400.0 + day as f64;
        let back: fparith::DoubleDouble = julian_date(&date_text(date).unwrap()).unwrap();
        prop_assert!(fparith::Scalar::to_f64(back - date).abs() < 1e-20);
    }
}

#[test]
fn the_axes_and_the_start_change_nothing_but_the_view() {
    let plain = report(&Spec::named("ephemeris").until("2003-05-06T07:08"));
    let mut turned = Spec::named("ephemeris").set("axes", "ecliptic").until("2003-05-06T07:08");
    turned.bodies.from = Some("1998-01-01".into());
    let (turned, (sin, cos)) = (report(&turned), (84381.448f64 / 3600.0).to_radians().sin_cos());
    assert_eq!((&turned.date, turned.start_date.as_deref()), (&plain.date, Some("1998-01-01T00:00:00")));
    for body in &plain.bodies {
        let [x, y, z] = position(&plain, body);
        near(km_apart(position(&turned, body), &[x, y * cos + z * sin, z * cos - y * sin]), 0.0, 1e-3, body);
    }
}

/// JPL's own Ceres and Pallas of 2030, as bodies to add.
fn asteroids_of_2030(names: [&str; 2]) -> String {
    let line = |(name, real): (&str, &str)| {
        format!(
            "{name},2030-01-01,{}\n",
            row(IN_2030, real)[1..].iter().map(f64::to_string).collect::<Vec<_>>().join(",")
        )
    };
    names
        .into_iter()
        .zip(["Ceres", "Pallas"])
        .map(line)
        .fold("name,epoch,x,y,z,vx,vy,vz\n".into(), |text, line| text + &line)
}

#[test]
fn a_body_of_another_epoch_is_brought_to_the_start() {
    let brought = |names, asteroids| {
        let mut spec =
            with_files("ephemeris", &[("a.csv", &asteroids_of_2030(names))]).set("asteroids", asteroids).until(0);
        (spec.bodies.add, spec.bodies.from) = (vec!["a.csv".into()], Some("J2000".into()));
        report(&spec)
    };
    // With their mass in the place of the problem's own; and as test particles, which then miss that of Vesta too.
    let (replacing, added) = (brought(["ceres", "Pallas"], 3), brought(["one", "two"], 0));
    assert_eq!((replacing.bodies.len(), added.bodies.len()), (14, 13));
    assert!(replacing.notes.iter().any(|note| note.text.contains("replaces the problem's Ceres, whose mass stays")));
    for (real, stand_in) in [("Ceres", "one"), ("Pallas", "two")] {
        assert!((1e-3..300.0).contains(&km_apart(position(&replacing, real), &row(DE440, real)[1..])), "{real}");
        near(km_apart(position(&added, stand_in), &row(DE440, real)[1..]), 0.0, 3000.0, real);
    }

    // There and back again, it is where its file has it.
    let mut spec = with_files("ephemeris", &[("a.csv", &asteroids_of_2030(["one", "two"]))])
        .set("asteroids", 0)
        .until("2030-01-01");
    spec.bodies.add = vec!["a.csv".into()];
    assert_eq!(report(&spec).t.value, 0.0);
    for from in ["2027-03-04", "2031-01-01"] {
        spec.bodies.from = Some(from.into());
        near(km_apart(position(&report(&spec), "two"), &row(IN_2030, "Pallas")[1..]), 0.0, 1e-4, from);
    }
}
