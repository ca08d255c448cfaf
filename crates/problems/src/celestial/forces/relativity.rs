//! The equations of Einstein, Infeld and Hoffmann, in the form that JPL's ephemerides have.
//!
//! Each body's term needs the Newtonian field at the others, so there are two passes over the pairs.

use fparith::{Real, Scalar, Scratch};

use super::is_plain_double;
use crate::celestial::gravity::Gravity;
use crate::celestial::vector::{Vector, add_scaled, dot, minus, scaled};

/// Newton's field at a body: the acceleration, and then the depth of the potential.
pub(crate) type Field<R> = [R; 4];
const DEPTH: usize = 3;

/// A body in motion.
#[derive(Clone, Copy)]
struct Mover<R> {
    position: Vector<R>,
    velocity: Vector<R>,
    field: Field<R>,
}

#[inline(always)]
fn inverse_distance<R: Real>(apart: Vector<R>) -> R {
    dot(apart, apart).sqrt().recip()
}

/// Adds that of a mass which lies `apart`.
#[inline(always)]
fn add_to_field<R: Real>(field: &mut Field<R>, gm: R, apart: Vector<R>, inverse: R) {
    let pull = gm * inverse * (inverse * inverse);
    for axis in 0..3 {
        field[axis] = pull.mul_add(apart[axis], field[axis]);
    }
    field[DEPTH] = gm.mul_add(inverse, field[DEPTH]);
}

/// Writes the field at each of the `ranked` bodies, of which so many are `massive`.
#[inline(always)]
pub(super) fn find_fields<S: Scalar, R: Real>(
    ranked: &[(usize, S)],
    massive: usize,
    q: &[Vector<R>],
    fields: &mut [Field<R>],
) {
    fields.fill([R::zero(); 4]);
    for (rank, &(i, heavier)) in ranked[..massive].iter().enumerate() {
        for &(j, lighter) in &ranked[rank + 1..] {
            let apart = minus(q[j], q[i]);
            let inverse = inverse_distance(apart);
            add_to_field(&mut fields[j], R::of(heavier), minus(q[i], q[j]), inverse);
            if lighter > S::zero() {
                add_to_field(&mut fields[i], R::of(lighter), apart, inverse);
            }
        }
    }
}

/// What the `other` adds to the acceleration of a `body`, over its `G m / c²`. Only `f64` is worth a copy in each loop.
#[inline(always)]
fn correction<R: Real>(body: &Mover<R>, other: &Mover<R>, inverse: R) -> Vector<R> {
    if const { is_plain_double::<R>() } { formula(body, other, inverse) } else { formula_called(body, other, inverse) }
}

#[inline(never)]
fn formula_called<R: Real>(body: &Mover<R>, other: &Mover<R>, inverse: R) -> Vector<R> {
    formula(body, other, inverse)
}

#[inline(always)]
fn formula<R: Real>(body: &Mover<R>, other: &Mover<R>, inverse: R) -> Vector<R> {
    let (apart, v, w) = (minus(other.position, body.position), body.velocity, other.velocity);
    let pull = [other.field[0], other.field[1], other.field[2]];
    let (own_approach, approach) = (dot(apart, v), dot(apart, w));
    let speeds = dot(v, v) + dot(w, w) * 2.0 - dot(v, w) * 4.0 - (approach * inverse).powi(2) * 1.5;
    let factor = speeds - body.field[DEPTH] * 4.0 - other.field[DEPTH] + dot(apart, pull) * 0.5;
    let sum = add_scaled(factor, apart, scaled(own_approach * 4.0 - approach * 3.0, minus(w, v)));
    add_scaled(inverse * (inverse * inverse), sum, scaled(inverse * 3.5, pull))
}

/// Adds the corrections to all accelerations. The `slowness` is 1/c.
#[inline(always)]
pub(super) fn add<S: Scalar, R: Real>(
    gravity: &Gravity<S>,
    slowness: S,
    [q, v]: [&[Vector<R>]; 2],
    a: &mut [Vector<R>],
) {
    let mut fields = Scratch::<R>::new(4 * q.len());
    let fields = fields.as_chunks_mut().0;
    find_fields(&gravity.ranked, gravity.massive, q, fields);
    for (rank, &(i, heavier)) in gravity.ranked[..gravity.massive].iter().enumerate() {
        let first = Mover { position: q[i], velocity: v[i], field: fields[i] };
        for &(j, lighter) in &gravity.ranked[rank + 1..] {
            let second = Mover { position: q[j], velocity: v[j], field: fields[j] };
            let inverse = inverse_distance(minus(q[j], q[i]));
            a[j] = add_scaled(R::of(heavier * slowness * slowness), correction(&second, &first, inverse), a[j]);
            if lighter > S::zero() {
                a[i] = add_scaled(R::of(lighter * slowness * slowness), correction(&first, &second, inverse), a[i]);
            }
        }
    }
}

/// The correction for the last body alone, which has no mass, from the `fields` at the others.
#[inline(always)]
pub(super) fn on_last<S: Scalar, R: Real>(
    gravity: &Gravity<S>,
    slowness: S,
    [q, v]: [&[Vector<R>]; 2],
    fields: &[Field<R>],
) -> Vector<R> {
    let (massive, last) = (&gravity.ranked[..gravity.massive], q.len() - 1);
    let (mut particle, mut sum) =
        (Mover { position: q[last], velocity: v[last], field: [R::zero(); 4] }, [R::zero(); 3]);
    for &(i, gm) in massive {
        particle.field[DEPTH] += R::of(gm) * inverse_distance(minus(q[i], q[last]));
    }
    for &(i, gm) in massive.iter().rev() {
        let (source, inverse) =
            (Mover { position: q[i], velocity: v[i], field: fields[i] }, inverse_distance(minus(q[i], q[last])));
        sum = add_scaled(R::of(gm * slowness * slowness), correction(&particle, &source, inverse), sum);
    }
    sum
}

/// What relativity adds to the energy and the momentum, times G. They are conserved up to terms in 1/c⁴.
pub(crate) struct Additions<W> {
    pub energy: W,
    pub momentum: Vector<W>,
}

pub(super) fn additions<S: Scalar>(
    gravity: &Gravity<S>,
    slowness: S,
    [q, v]: [&[Vector<S::Wide>]; 2],
) -> Additions<S::Wide> {
    let (massive, zero) = (&gravity.ranked[..gravity.massive], S::Wide::zero());
    let mut total = Additions { energy: zero, momentum: [zero; 3] };
    for &(i, gm) in massive {
        let (square, mut depth, mut mixed, mut drag) = (dot(v[i], v[i]), zero, zero, [zero; 3]);
        for &(j, other) in massive.iter().filter(|&&(j, _)| j != i) {
            let apart = minus(q[j], q[i]);
            let inverse = inverse_distance(apart);
            let (share, along) = (S::Wide::of(other) * inverse, dot(apart, v[j]) * inverse * inverse);
            depth += share;
            mixed += share * (square * 6.0 - dot(v[i], v[j]) * 7.0 - dot(apart, v[i]) * along) * 0.25;
            drag = add_scaled(-share * along, apart, drag);
        }
        let weight = S::Wide::of(gm) * S::Wide::of(slowness).powi(2);
        total.energy += weight * (square * square * 0.375 + depth * depth * 0.5 + mixed);
        total.momentum = add_scaled(weight * 0.5, add_scaled(square - depth, v[i], drag), total.momentum);
    }
    total
}
