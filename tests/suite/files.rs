//! Bodies files and tables, as people save them.

use methods::Steps;
use problems::{Elements, Problem, Settings, Sheet, Table, Unit};
use proptest::prelude::*;

use crate::support::*;

const CLEAN: &str = "name,gm,x,y,z,vx,vy,vz\nSol,1.5,0,0,0,0,-0.001,0\nRé,0.001,-1.25,0.5,0.125,0.25,1,0\n";

fn read(text: &str, settings: &[(&str, &str)]) -> Result<Problem, String> {
    Problem::from_bodies(text, &settings.iter().fold(Settings::new(), |all, (name, value)| all.with(name, value)))
        .map_err(|error| error.to_string())
}

#[test]
fn every_dialect_gives_the_clean_result() {
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
    let texts = [
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        format!("\u{feff}{CLEAN}\u{1a}"),
        CLEAN.replace(',', ";").replace('.', ","),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', "    "),
        CLEAN.replace(',', " , "),
        CLEAN.replace("0.001", "1.0D-3").replace("-1.25", "−1.25"),
        format!(
            "Two bodies, as of today\nsep=,\n\n{}\n,,,,,,,\n# it's \"done",
            CLEAN.replace("name,gm,x", "Name,GM,X").replace("\nR", "\n\nR")
        ),
        format!("# {CLEAN}"),
        "vz,note,x,y,z,vx,vy,gm,name\n0,\"a, b\",0,0,0,0,-0.001,1.5,Sol\n0,,-1.25,0.5,0.125,0.25,1,0.001,Ré".into(),
    ];
    let encoded = [
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes),
        utf16(CLEAN, u16::to_be_bytes),
        CLEAN.chars().map(|c| c as u8).collect(),
    ];
    let (wanted, path) =
        (read(CLEAN, &[]).unwrap().bodies.unwrap(), format!("{}/dialect.csv", env!("CARGO_TARGET_TMPDIR")));
    assert_eq!(wanted.bodies()[1], problems::Body::new("Ré", 0.001, [-1.25, 0.5, 0.125], [0.25, 1.0, 0.0]));
    for bytes in texts.map(String::into_bytes).into_iter().chain(encoded) {
        std::fs::write(&path, &bytes).unwrap();
        let text = problems::read_text(&path).unwrap();
        assert_eq!(
            read(&text, &[]).unwrap_or_else(|error| panic!("{text}: {error}")).bodies.unwrap().bodies(),
            wanted.bodies(),
            "{text}"
        );
    }
}

#[test]
fn what_is_wrong_or_ambiguous_is_named_with_its_place() {
    for (text, wanted) in [
        (CLEAN.replace("-1.25", "abc"), "line 3, column `x`: `abc` is not a number"),
        (
            format!("# note\n\n{}", CLEAN.replace("\nR", "\n\n\nR").replace("-1.25", "")),
            "line 7, column `x`: the cell is empty",
        ),
        (CLEAN.replace("-1.25", "nan"), "line 3, column `x`: `nan` is not a number"),
        (CLEAN.replace("-1.25", "\"1,250\""), "line 3, column `x`: the mark in `1,250` could separate thousands"),
        (CLEAN.replace("-1.25", "-1,25"), "line 3: it has 9 cells under 8 headings"),
        (CLEAN.replace("1.5", "-1.5"), "line 2, column `gm`: it is negative"),
        (CLEAN.replace("Sol", "\"Sol"), "line 2: a quote is not closed"),
        (CLEAN.replace(",z,", ",zz,"), "the column `z`: it is missing"),
        (CLEAN.replace("gm", "mass"), "the column `mass`: it needs the constant of gravity"),
        (CLEAN.replace(",x,", ",x [furlong],"), "the column `x [furlong]`: the unit `furlong`"),
        (CLEAN.replace("Ré", "Sol"), "the body Sol: its name stands twice"),
        ("".into(), "the bodies file: it has no heading"),
    ] {
        let refusal = read(&text, &[]).unwrap_err();
        assert!(refusal.starts_with(wanted), "{text}: {refusal}");
    }
}

#[test]
fn units_are_not_mixed_up() {
    let text = "name,mass [msun],a [au],e\nSun,1\nEarth,0,1,0";
    for (settings, period) in [
        (&[][..], 365.2568983),
        (&[("time", "yr")], 1.0000188866),
        (&[("length", "km"), ("time", "s")], 365.2568983 * 86400.0),
    ] {
        let problem = read(text, settings).unwrap();
        let y = solve(&problem, "automatic", Steps::automatic(), period).state();
        near(y[4] / y[3], 0.0, 1e-9, settings);
    }
    near(read(text, &[("time", "year")]).unwrap().bodies.unwrap().bodies()[0].gm, 39.4769264, 1e-7, "G");
    assert!(read(text, &[("lenght", "km")]).unwrap_err().contains("the nearest is length"));
    near(Unit::parse("au").unwrap().convert(0.005, Unit::parse("km").unwrap()).unwrap(), 747989.3535, 1e-9, "radius");
    let moon =
        read("name,mass (kg),x (km),y (km),vx (m/s),vy (m/s)\nEarth,5.972e24,0,0,0,0\nMoon,0,384400,0,0,1018", &[])
            .unwrap();
    near_relative(moon.bodies.unwrap().bodies()[0].gm, 398589.196, 1e-8, "G m in km³/s²");
    assert_eq!((moon.y0[10], moon.time_unit), (1.018, Unit::parse("s").ok()));
}

#[test]
fn bodies_can_be_given_by_elements() {
    let problem =
        read("name m a e inc Omega omega M\nstar 2 0 0 0 0 0 0\nplanet 0.5 3 0.25 170 30 40 50", &[("G", "2")])
            .unwrap();
    let found: Elements = problem.bodies.unwrap().elements(&problem.y0)[1].unwrap();
    let angles = [found.inclination, found.node, found.argument, found.mean_anomaly()].map(f64::to_degrees);
    near(
        analysis::distance(
            &[&[found.semi_major_axis(), found.eccentricity], &angles[..]].concat(),
            &[3.0, 0.25, 170.0, 30.0, 40.0, 50.0],
        ),
        0.0,
        1e-11,
        found,
    );
    // At pericentre the speed is √(G M (1 + e) / q).
    assert_eq!(read("gm,q,e\n4,,\n0,2,7", &[]).unwrap().y0[3..], [2.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 4.0, 0.0]);
}

#[test]
fn tables_come_with_or_without_a_heading() {
    for text in [
        "t,F\n0,1.5\n2,2.5",
        "0 1.5\n2 2.5",
        "t, F\n0, 1.5\n2, 2.5",
        "Shaking, day 2\nF;t\n2,5;2\n1,5;0\n;",
        "# t F\n0,0 1,5\n2,0 2,5",
        ",t,F,remark\n0,0,1.5,a\n1,2,2.5,b",
    ] {
        assert_eq!(
            Table::<f64>::read(text, None).unwrap_or_else(|error| panic!("{text}: {error}")).evaluate(0.5),
            1.75,
            "{text}"
        );
    }
    for text in [
        "t,F\n0,1\n0,2\n1,3",
        "t,F,G\n0,1,2\n1,2,3",
        "0,1x\n1,2\n2,3",
        "t,F\n0,1\n1,\n2,3",
        "t,F\nNaN,1\n1,2\n2,3",
        "t,F\n,1\n1,2\n2,3",
        "t,F\n0,1\n#N/A,2\n2,3",
    ] {
        assert!(Table::<f64>::read(text, None).is_err(), "{text}");
    }
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn no_text_panics_the_readers(noise in "[\\PC\n\t]{0,60}", insert in "[-0-9.,;\"\n\t #eD\\[\\]()é|]{0,4}", cut in 0..80usize, gap in 0..4usize) {
        let chars: Vec<char> = CLEAN.chars().collect();
        let mutated: String = chars[..cut].iter().copied().chain(insert.chars()).chain(chars[(cut + gap).min(chars.len())..].iter().copied()).collect();
        for text in [noise, mutated] {
            if let Ok(problem) = read(&text, &[]) {
                prop_assert!(problem.y0.iter().all(|y| y.is_finite()) && problem.y0.len() <= 12);
            }
            prop_assert_eq!(Sheet::parse(&text).is_err() && Table::<f64>::read(&text, None).is_ok(), false);
        }
    }
}
