//! Sine and cosine. Taylor terms, not minimax ones: their error does not have a sign that could add up.

use super::{ROUNDER, polynomial, taylor};
use crate::double_double::HALF_PI;
use crate::{two_product, two_sum};

const SINE: [f64; 8] = taylor(3, 2, -1.0);
const COSINE: [f64; 8] = taylor(4, 2, -1.0);

/// Whether three words of π/2 reduce `x` accurately.
#[inline(always)]
pub(super) fn holds(x: f64) -> bool {
    x.abs() < 1e9
}

#[inline(always)]
pub(super) fn sin_cos(x: f64) -> (f64, f64) {
    let shifted = x.mul_add(std::f64::consts::FRAC_2_PI, ROUNDER);
    let quadrant = shifted.to_bits();
    let k = ROUNDER - shifted;
    // The first product cancels exactly; the remainder is r + low.
    let (product, product_error) = two_product(k, HALF_PI[1]);
    let (r, sum_error) = two_sum(k.mul_add(HALF_PI[0], x), product);
    let low = k.mul_add(HALF_PI[2], sum_error + product_error);

    let (z, z_error) = two_product(r, r);
    let head = z.mul_add(-0.5, 1.0);
    let sin = r + (r * z).mul_add(-polynomial(z, &SINE), low * head);
    let dropped = z.mul_add(-0.5, 1.0 - head) - r.mul_add(low, 0.5 * z_error);
    let cos = head + (z * z).mul_add(polynomial(z, &COSINE), dropped);

    let swap = (quadrant & 1).wrapping_neg();
    let difference = (sin.to_bits() ^ cos.to_bits()) & swap;
    let sin_sign = (quadrant & 2) << 62;
    let cos_sign = (quadrant.wrapping_add(1) & 2) << 62;
    (f64::from_bits(sin.to_bits() ^ difference ^ sin_sign), f64::from_bits(cos.to_bits() ^ difference ^ cos_sign))
}
