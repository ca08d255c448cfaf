use fparith::{F32, Mp, Mp256, Real, Scalar};
use tableaux::{Butcher, Gauss, GaussBlocks, Splitting};

use crate::support::near;

fn symplectic_after_rounding<S: Scalar>() {
    let exact = |x: S| Mp::<512>::of(x);
    for s in 1..=16 {
        let table = Gauss::<S>::new(s).unwrap();
        for (i, j) in (0..s).flat_map(|i| (0..s).map(move |j| (i, j))) {
            assert_eq!(exact(table.mu[i][j]) + exact(table.mu[j][i]), Real::one(), "s = {s}");
            assert_eq!(
                exact(table.eta[i][j]) - exact(table.eta[j][i]),
                exact(table.c[i]) - exact(table.c[j]),
                "s = {s}"
            );
        }
    }
}

#[test]
fn gauss_is_exactly_symplectic_in_each_type() {
    symplectic_after_rounding::<F32>();
    symplectic_after_rounding::<f64>();
    symplectic_after_rounding::<fparith::Quad>();
    symplectic_after_rounding::<Mp256>();
}

#[test]
fn gauss_meets_its_conditions_to_256_bits() {
    for s in 1..=16 {
        let table = Gauss::<Mp256>::new(s).unwrap();
        let moment = |weight: &dyn Fn(usize) -> Mp256, k: i32| {
            (0..s).fold(Mp256::zero(), |sum, j| sum + weight(j) * table.b[j] * table.c[j].powi(k - 1)) * f64::from(k)
        };
        (1..=2 * s as i32).for_each(|k| near((moment(&|_| Real::one(), k) - 1.0).to_f64(), 0.0, 1e-74, ("b", s, k)));
        for (i, k) in (0..s).flat_map(|i| (1..=s as i32).map(move |k| (i, k))) {
            near((moment(&|j| table.mu[i][j], k) - table.c[i].powi(k)).to_f64(), 0.0, 1e-74, ("mu", s, k));
            near(
                (moment(&|j| table.nu[i][j], k) + 1.0 - (table.c[i] + 1.0).powi(k)).to_f64(),
                0.0,
                1e-64,
                ("nu", s, k),
            );
        }
    }
}

#[test]
fn newton_blocks_have_the_published_values() {
    let blocks = GaussBlocks::<f64>::new(6).unwrap();
    for (k, (sigma, alpha)) in
        [(0.31830984, 0.90031695), (0.10469887, 0.31427456), (0.03678796, 0.30109948)].into_iter().enumerate()
    {
        near(blocks.sigma[k], sigma, 1e-8, k);
        near(blocks.alpha[k].abs(), alpha, 1e-8, k);
    }
}

#[test]
fn generated_and_refined_numbers_keep_the_published_digits() {
    let flows = |name| Splitting::named(name).unwrap().flows::<Mp256>().unwrap();
    for (got, published, tolerance) in [
        (flows("sabac4").gradient[0], "0.003396775048208601331532157783492144", 1e-36),
        (flows("pefrl").a[0], "0.1786178958448090678492549252769290535142", 1e-39),
        (flows("co1035").b[0], "0.07879572252168641926390768", 1e-25),
        (Butcher::<Mp256>::sdirk3(None).unwrap().a[1][1], "0.4358665215084589994160194511935568425293", 1e-40),
    ] {
        near((got - Mp256::from_decimal(published).unwrap()).to_f64(), 0.0, tolerance, published);
    }
}

#[test]
fn tables_that_make_no_method_are_refused() {
    assert!(Gauss::<f64>::new(0).is_err() && Gauss::<f64>::new(17).is_err());
    assert!([0.3, 0.5, 0.505, 1.07, f64::NAN].iter().all(|&gamma| Butcher::sdirk3(Some(gamma)).is_err()));
    assert!(Splitting::new(2, &["1/2", "1/3"], &["1"]).is_err() && Splitting::new(1, &["1"], &["1/2", "1/2"]).is_err());
    assert!(Splitting::triple_jump(5).is_err() && Splitting::suzuki(40).is_err());
}
