//! Vectors of three components. Plain array code, so that it inlines into vectorised regions.

use fparith::Real;

pub(crate) type Vector<R> = [R; 3];

/// One body as seen from another, or from the barycentre.
#[derive(Clone, Copy)]
pub(crate) struct Relative<R> {
    pub position: Vector<R>,
    pub velocity: Vector<R>,
}

/// A list of numbers as vectors.
#[inline(always)]
pub(crate) fn vectors<R>(flat: &[R]) -> &[Vector<R>] {
    flat.as_chunks().0
}

#[inline(always)]
pub(crate) fn vectors_mut<R>(flat: &mut [R]) -> &mut [Vector<R>] {
    flat.as_chunks_mut().0
}

#[inline(always)]
pub(crate) fn dot<R: Real>(a: Vector<R>, b: Vector<R>) -> R {
    a[2].mul_add(b[2], a[1].mul_add(b[1], a[0] * b[0]))
}

/// For hot loops outside any code for fused instructions, where `mul_add` would be a call.
#[inline(always)]
pub(crate) fn unfused_dot(a: Vector<f64>, b: Vector<f64>) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline(always)]
pub(crate) fn norm<R: Real>(a: Vector<R>) -> R {
    dot(a, a).sqrt()
}

#[inline(always)]
pub(crate) fn cross<R: Real>(a: Vector<R>, b: Vector<R>) -> Vector<R> {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

#[inline(always)]
pub(crate) fn plus<R: Real>(a: Vector<R>, b: Vector<R>) -> Vector<R> {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

#[inline(always)]
pub(crate) fn minus<R: Real>(a: Vector<R>, b: Vector<R>) -> Vector<R> {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

#[inline(always)]
pub(crate) fn scaled<R: Real>(factor: R, a: Vector<R>) -> Vector<R> {
    [factor * a[0], factor * a[1], factor * a[2]]
}

/// `factor * a + b`.
#[inline(always)]
pub(crate) fn add_scaled<R: Real>(factor: R, a: Vector<R>, b: Vector<R>) -> Vector<R> {
    [factor.mul_add(a[0], b[0]), factor.mul_add(a[1], b[1]), factor.mul_add(a[2], b[2])]
}
