//! A cheap sign that a step has passed no pulse, pole or kink: the arguments of all steep functions change little over
//! eight points of it. Such a step is *calm*, and is spared the interval test.

use std::sync::Arc;

use fparith::Vector;

use super::Function;

/// From its value at one of the middle points, a factor may differ by this factor, and an exponent by the next amount.
/// The interval test allows far more, but it also sees between the points.
const RATIO: f64 = 4.0;
const DISTANCE: f64 = 2.0;

/// The arguments of the steep functions in the equations, and of those with a branch point.
#[derive(Clone)]
pub(crate) struct Arguments<S> {
    /// From the whole state.
    pub function: Arc<dyn Function<S>>,
    pub count: usize,
    /// So many come first that matter by their ratios, like divisors. The others matter like exponents.
    pub factors: usize,
}

/// Above zero in some lane, unless the step that has these `arguments` is calm.
#[inline(always)]
pub(crate) fn doubt<V: Vector>(arguments: &[V], factors: usize) -> V {
    let (center, radius) = ((RATIO + RATIO.recip()) / 2.0, (RATIO - RATIO.recip()) / 2.0);
    let mut doubt = V::zero();
    for (n, &values) in arguments.iter().enumerate() {
        let odd = values.within_pairs(values, [1, 1]);
        let middle = odd.of_pairs(odd, [1; 4]);
        doubt = match n < factors {
            true => middle.mul_add(V::of(-center), values).abs().if_less(middle.abs() * radius, doubt, V::one()),
            false => (values - middle).abs().if_less(V::of(DISTANCE), doubt, V::one()),
        };
    }
    doubt
}
