//! The elementary functions and double-double, against MPFR.

use fparith::{DoubleDouble as Dd, Mp, Mp256, Quad, Real, Scalar, Special};
use proptest::prelude::*;

use crate::support::seeded;

type Exact = Mp<512>;

fn functions<R: Real>(x: R, y: R) -> [(&'static str, R); 29] {
    [
        ("+", x + y),
        ("-", x - y),
        ("*", x * y),
        ("/", x / y),
        ("recip", x.recip()),
        ("powi", x.powi(-3)),
        ("sqrt", x.sqrt()),
        ("round", x.round()),
        ("exp", x.exp()),
        ("ln", x.ln()),
        ("powf", x.powf(y)),
        ("sin", x.sin()),
        ("cos", x.cos()),
        ("tan", x.tan()),
        ("asin", x.asin()),
        ("acos", x.acos()),
        ("atan2", x.atan2(y)),
        ("sinh", x.sinh()),
        ("cosh", x.cosh()),
        ("tanh", x.tanh()),
        ("log10", x.special(Special::Log10)),
        ("log2", x.special(Special::Log2)),
        ("log1p", x.special(Special::Log1p)),
        ("expm1", x.special(Special::Expm1)),
        ("cbrt", x.special(Special::Cbrt)),
        ("erf", x.special(Special::Erf)),
        ("asinh", x.special(Special::Asinh)),
        ("acosh", x.special(Special::Acosh)),
        ("atanh", x.special(Special::Atanh)),
    ]
}

/// `bound` gives the relative error allowed, from the function's name and its exact value.
fn compare<S: Scalar>(x: S, y: S, bound: impl Fn(&str, f64) -> f64) {
    for ((name, got), (_, wanted)) in functions(x, y).into_iter().zip(functions(Exact::of(x), Exact::of(y))) {
        let plain = wanted.to_f64();
        if !plain.is_finite() || plain == 0.0 {
            assert!(
                got.to_f64() == plain || (got.to_f64().is_nan() && plain.is_nan()),
                "{name}({x}, {y}) = {got}, not {plain}"
            );
        } else if plain.abs() > 1e-280 {
            let error = ((Exact::of(got) - wanted) / wanted).to_f64().abs();
            assert!(error <= bound(name, plain), "{name}({x}, {y}) is off by {error:e}");
        }
    }
}

fn argument() -> impl Strategy<Value = f64> {
    let scaled = (-1.0..1.0f64, -60..60).prop_map(|(x, power)| x * 2f64.powi(power));
    let near_turn = (1..1_000_000u32).prop_map(|k| f64::from(k) * std::f64::consts::FRAC_PI_2);
    prop_oneof![-1.0..1.0, -10.0..10.0, -720.0..720.0, 0.999..1.001, scaled, near_turn]
}

proptest! {
    #![proptest_config(seeded(6000))]

    #[test]
    fn f64_functions_are_within_their_bounds(x in argument(), y in -20.0..20.0f64) {
        let ulp = |value: f64| (value.abs().next_up() - value.abs()) / value.abs();
        compare(x, y, |name, value| ulp(value) * match name {
            "powi" | "tanh" => 3.0,
            "sinh" | "cosh" | "atan2" | "asinh" | "acosh" | "atanh" => 2.0,
            _ => 1.0,
        });
    }

    #[test]
    fn double_double_is_good_to_1e_30(x in argument(), y in -20.0..20.0f64, low in -1.0..1.0f64) {
        let with_low = |x: f64| Dd::of(x) + x * low * 1e-16;
        compare(with_low(x), with_low(y), |_, _| 1e-30);
    }

    #[test]
    fn wide_types_read_decimal_text_as_mpfr_does(text in "-?[0-9]{1,40}\\.[0-9]{0,60}e-?[0-9]{1,2}") {
        let exact = rug::Float::with_val(600, rug::Float::parse(&text).unwrap());
        for (read, bits) in [(Dd::from_decimal(&text).unwrap().to_decimal(), 104), (Quad::from_decimal(&text).unwrap().to_decimal(), 111), (Mp256::from_decimal(&text).unwrap().to_decimal(), 254)] {
            let error = rug::Float::with_val(600, rug::Float::parse(&read).unwrap()) - &exact;
            prop_assert!(error.abs() <= exact.clone().abs() >> bits, "{} came back as {}", text, read);
        }
    }

    #[test]
    fn copy_numbers_equal_rug(x in argument(), y in argument()) {
        let (a, b) = (rug::Float::with_val(113, x) / 3u32, rug::Float::with_val(113, y) / 7u32);
        let wanted = ((a.clone() * &b + &a) / &b).sin();
        let (a, b) = (Quad::of(x) / 3.0, Quad::of(y) / 7.0);
        prop_assert_eq!(((a * b + a) / b).sin(), Quad::decode(&wanted.to_string_radix(16, None)).unwrap());
    }
}

#[test]
fn double_double_has_the_special_values_of_mpfr() {
    let special = [0.0, -0.0, 1.0, -1.0, 2.0, -2.5, 800.0, 1e20, 1e300, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
    for (x, y) in special.into_iter().flat_map(|x| special.map(|y| (x, y))) {
        compare(Dd::of(x), Dd::of(y), |_, _| 1e-30);
    }
    assert_eq!(Dd::zero().powi(0), Dd::one());
    assert_eq!(Dd::one() / (Dd::of(-0.0) * 2.0), Dd::of(f64::NEG_INFINITY));
    assert!((Exact::of(Dd::pi()) - Exact::pi()).abs() < Exact::of(1e-32));
}
