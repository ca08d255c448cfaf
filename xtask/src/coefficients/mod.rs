//! `gen-coeffs`: computes the tables of the crate `tableaux` in 512 bits.

mod algebra;
mod gauss;
mod radau;
mod splitting;

use fparith::{Mp, Real, Scalar};

use crate::{Result, committed};

type Number = Mp<512>;
type Matrix = Vec<Vec<Number>>;

/// Decimal places kept: 256 bits hold 77 digits, and the smallest entries have a few leading zeros.
const PLACES: i32 = 86;

/// Writes the tables, or with `check` compares them.
///
/// # Errors
/// A file is stale or cannot be written, or a published table does not have its order.
pub fn generate(check: bool) -> Result {
    let files = [
        ("gauss", (1..=16).map(gauss::section).collect::<String>()),
        ("radau", [3, 5, 7].map(radau::section).concat()),
        ("sdirk", sdirk_section()),
        ("splitting", splitting::sections()?),
    ];
    for (name, sections) in files {
        let text = format!("# Written by `cargo xtask gen-coeffs`. Do not edit.\n{sections}");
        committed::update(&format!("crates/tableaux/data/generated/{name}.txt"), &text, check, "gen-coeffs")?;
    }
    Ok(())
}

/// The diagonals at which the SDIRK family is L-stable, and at which it stops being A-stable.
fn sdirk_section() -> String {
    let root = |terms: [f64; 4], guess: f64| algebra::root(&terms.map(Number::of), Number::of(guess));
    let l_stable = row("l_stable", &[root([-1.0, 9.0, -18.0, 6.0], 0.436)]);
    let largest = row("largest_a_stable", &[root([-1.0, 12.0, -36.0, 24.0], 1.069)]);
    format!("\n[sdirk3]\n{l_stable}{largest}")
}

fn decimal(x: Number) -> String {
    let scaled = (x * Number::of(10.0).powi(PLACES)).round();
    if scaled == Number::zero() {
        return "0".into();
    }
    // A 512-bit quotient prints as the short decimal that it is nearest to.
    (scaled / Number::of(10.0).powi(PLACES)).to_decimal()
}

fn row(key: &str, numbers: &[Number]) -> String {
    rows(key, &[numbers.to_vec()])
}

fn rows(key: &str, rows: &[Vec<Number>]) -> String {
    let join = |row: &Vec<Number>| row.iter().map(|&x| decimal(x)).collect::<Vec<_>>().join(" ");
    format!("{key} = {}\n", rows.iter().map(join).collect::<Vec<_>>().join(" ; "))
}
