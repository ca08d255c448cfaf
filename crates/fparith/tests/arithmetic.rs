//! Properties that need no MPFR. The error bounds against MPFR are in the workspace's `tests` crate.

use fparith::{
    Compensated, DoubleDouble, Dual, F32, LANES, Lanes, Real, Scalar, Special, float_r, two_product, two_sum,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn functions<R: Real>(x: R, y: R) -> Vec<R> {
    let unary = [R::sin, R::cos, R::tan, R::exp, R::ln, R::sqrt, R::tanh, R::sinh, R::cosh, R::atan, R::asin, R::acos];
    let mut all: Vec<R> = unary.iter().map(|f| f(x)).collect();
    all.extend([x + y, x - y, x * y, x / y, -x, x.abs(), x.powf(y), x.atan2(y), x.powi(-3), x.mul_add(y, x)]);
    all.extend([x.min(y), x.max(y), x.signum(), x.round()]);
    all.extend(Special::ALL.map(|function| if function == Special::Acosh { x + 1.0 } else { x }.special(function)));
    all
}

fn lanes_equal_scalars<S: Scalar>(x: [f64; LANES], y: [f64; LANES]) {
    let (x, y) = (x.map(|x| S::of(x) / 3.0), y.map(|y| S::of(y) / 7.0));
    let lanes = functions(Lanes::from_fn(|i| x[i]), Lanes::from_fn(|i| y[i]));
    for i in 0..LANES {
        for (k, scalar) in functions(x[i], y[i]).into_iter().enumerate() {
            let lane = lanes[k].lane(i);
            assert!(lane == scalar || (lane.to_f64().is_nan() && scalar.to_f64().is_nan()), "{k}: {lane} {scalar}");
        }
    }
}

fn text_round_trips<S: Scalar>(x: S) {
    assert_eq!(S::decode(&x.encode()), Some(x));
    let back = S::from_decimal(&x.to_decimal()).unwrap();
    assert!((back - x).abs() <= x.abs() * S::epsilon() * 0.25, "{x} came back as {back}");
}

fn argument() -> impl Strategy<Value = f64> {
    let special = prop::sample::select(vec![0.0, -0.0, f64::INFINITY, f64::NAN, 1e300, 1e-300, 3e10]);
    prop_oneof![4 => -3.0..3.0, 2 => -3e3..3e3, 1 => special]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn sums_and_products_are_error_free(a in -(1i64 << 53)..1 << 53, b in -(1i64 << 53)..1 << 53, shift in 0..60) {
        let (sum, error) = two_sum(a as f64, (i128::from(b) << shift) as f64);
        prop_assert_eq!(sum as i128 + error as i128, i128::from(a) + (i128::from(b) << shift));
        let (product, error) = two_product(a as f64, b as f64);
        prop_assert_eq!(product as i128 + error as i128, i128::from(a) * i128::from(b));
    }

    #[test]
    fn compensated_sums_of_integers_are_exact(terms in prop::collection::vec(-(1i64 << 53)..1 << 53, 1..300)) {
        let mut sum = Compensated::new(0.0);
        terms.iter().for_each(|&term| sum += term as f64);
        prop_assert_eq!(sum.value as i128 + sum.error as i128, terms.iter().map(|&term| i128::from(term)).sum::<i128>());
    }

    #[test]
    fn float_r_clears_the_last_bits(x in 1.0..1.7f64, bits in 3u32..20) {
        let rounded = float_r(x, bits);
        prop_assert_eq!(rounded.to_bits() % (1 << bits), 0);
        prop_assert!((rounded - x).abs() <= f64::EPSILON * f64::from(1 << (bits - 1)));
    }

    #[test]
    fn every_lane_has_the_bits_of_the_scalar(x in prop::array::uniform8(argument()), y in prop::array::uniform8(argument())) {
        lanes_equal_scalars::<f64>(x, y);
        lanes_equal_scalars::<F32>(x, y);
        lanes_equal_scalars::<DoubleDouble>(x, y);
    }

    #[test]
    fn duals_match_central_differences(x in 0.1..0.4f64, y in 0.6..2.0f64) {
        let (x, y, h) = (DoubleDouble::of(x), DoubleDouble::of(y), DoubleDouble::of(1e-11));
        let duals = functions(Dual::new(x, DoubleDouble::one()), Dual::new(y, DoubleDouble::of(2.0)));
        let (above, below) = (functions(x + h, y + h * 2.0), functions(x - h, y - h * 2.0));
        for k in 0..duals.len() {
            let slope = (above[k] - below[k]) / (h * 2.0);
            prop_assert!((duals[k].derivative() - slope).abs() <= (slope.abs() + 1.0) * 1e-17, "function {}", k);
        }
    }

    #[test]
    fn text_reads_back(mantissa in -10.0..10.0f64, exponent in -30..30) {
        let x = DoubleDouble::of(mantissa) / 3.0 * DoubleDouble::of(10.0).powi(exponent);
        text_round_trips(x);
        text_round_trips(x.to_f64());
        text_round_trips(F32::of(x));
    }

    #[test]
    fn any_text_is_read_or_refused(text in "[-+0-9.eE_ xn]{0,12}") {
        prop_assert_eq!(DoubleDouble::from_decimal(&text).map(Scalar::to_f64), f64::from_decimal(&text));
    }
}

#[test]
fn short_decimals_print_as_typed() {
    for text in ["0.1", "-1234.5", "1e-7", "2.5e40", "0.0", "11144.5", "0.001"] {
        assert_eq!(DoubleDouble::from_decimal(text).unwrap().to_decimal(), text);
    }
}

#[test]
fn words_and_overflows_are_not_numbers() {
    for text in ["", "nan", "inf", "1e", ".", "1,5", "--1", "1e999", "0x10"] {
        assert!(f64::from_decimal(text).is_err(), "{text}");
    }
    assert!(F32::from_decimal("1e39").is_err());
}

#[test]
fn a_constant_under_a_root_keeps_a_zero_derivative() {
    assert_eq!(Dual::constant(0.0).sqrt().derivative(), 0.0);
    assert_eq!(Dual::new(-2.0, 1.0).powf(Dual::of(2.0)).derivative(), -4.0);
}
