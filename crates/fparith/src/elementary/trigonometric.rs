//! Sine and cosine. Taylor terms, not minimax ones: their error does not have a sign that could add up.

use super::{ROUNDER, Word, polynomial, taylor};
use crate::double_double::HALF_PI;
use crate::{two_product, two_sum};

const SINE: [f64; 8] = taylor(3, 2, -1.0);
const COSINE: [f64; 8] = taylor(4, 2, -1.0);

/// Below this, three words of π/2 reduce an angle accurately.
pub(crate) const LIMIT: f64 = 1e9;

#[inline(always)]
pub(super) fn holds(x: f64) -> bool {
    x.abs() < LIMIT
}

#[inline(always)]
pub(crate) fn sin_cos<W: Word>(x: W) -> (W, W) {
    let (of, half) = (W::literal, W::literal(0.5));
    // Its low bits are the quadrant.
    let shifted = x.mul_add(of(std::f64::consts::FRAC_2_PI), of(ROUNDER));
    let k = of(ROUNDER) - shifted;
    // The first product cancels exactly; the remainder is r + low.
    let (product, product_error) = two_product(k, of(HALF_PI[1]));
    let (r, sum_error) = two_sum(k.mul_add(of(HALF_PI[0]), x), product);
    let low = k.mul_add(of(HALF_PI[2]), sum_error + product_error);

    let (z, z_error) = two_product(r, r);
    let head = z.mul_add(-half, W::one());
    let sin = r + (r * z).mul_add(-polynomial(z, &SINE), low * head);
    let dropped = z.mul_add(-half, W::one() - head) - r.mul_add(low, half * z_error);
    let cos = head + (z * z).mul_add(polynomial(z, &COSINE), dropped);

    let stays = shifted.and(W::of_bits(1)).add_bits(W::of_bits(u64::MAX));
    let difference = sin.xor(cos).and(stays);
    let sign = |quadrant: W| quadrant.shift_left(62).and(of(-0.0));
    (cos.xor(sign(shifted)).xor(difference), sin.xor(sign(shifted.add_bits(W::of_bits(1)))).xor(difference))
}
