//! Sine and cosine. Taylor terms, not minimax ones: their error does not have a sign that could add up.

use super::{ROUNDER, Word, polynomial, taylor};

const SINE: [f64; 8] = taylor(3, 2, -1.0);
const COSINE: [f64; 8] = taylor(4, 2, -1.0);

/// π/2 in three words. The second has 28 bits, so its product with a number of quadrants is exact up to the limit.
const HALF_PI: [f64; 3] = [std::f64::consts::FRAC_PI_2, 6.123234014771656e-17, -1.9034889620193266e-25];
pub(crate) const LIMIT: f64 = 5e7;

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
    let rough = k.mul_add(of(HALF_PI[0]), x);
    let r = k.mul_add(of(HALF_PI[1]), rough);
    let low = k.mul_add(of(HALF_PI[2]), k.mul_add(of(HALF_PI[1]), rough - r));

    let (z, half_r) = (r * r, r * -half);
    let head = half_r.mul_add(r, W::one());
    let sin = r + (r * z).mul_add(-polynomial(z, &SINE), low * head);
    let dropped = (-r).mul_add(low, half_r.mul_add(r, W::one() - head));
    let cos = head + (z * z).mul_add(polynomial(z, &COSINE), dropped);

    let stays = shifted.and(W::of_bits(1)).add_bits(W::of_bits(u64::MAX));
    let difference = sin.xor(cos).and(stays);
    let sign = |quadrant: W| quadrant.shift_left(62).and(of(-0.0));
    (cos.xor(sign(shifted)).xor(difference), sin.xor(sign(shifted.add_bits(W::of_bits(1)))).xor(difference))
}
