//! An origin for each step, near the bodies that move fastest round each other.
//!
//! The stages are rounded to the size of the positions. For a close pair far from the origin, that would lose digits
//! of their distance which the compensated state still has.

use fparith::{Scalar, two_sum};

use super::workspace::{Part, Workspace};
use crate::state::State;

/// The origin stays where it is unless the body is this many times further from it than from its nearest neighbour.
const WORTHWHILE: f64 = 4.0;

/// Writes `from`, as seen from a better origin, to `shifted`; or says that there is none.
#[inline(never)]
pub(super) fn shift<S: Scalar>(from: &State<S>, space: &Workspace<S>, shifted: &mut State<S>) -> bool {
    let (n, s) = (from.y.len() / 2, space.shape.s);
    let square = |x: [S; 3]| (x[0] * x[0] + x[1] * x[1] + x[2] * x[2]).to_f64();
    let (mut fastest, mut most) = (0, 0.0);
    for body in 0..n / 3 {
        let [first, last] =
            [0, s - 1].map(|stage| [0, 1, 2].map(|axis| space.at_stage(Part::LastSlopes, stage, n + 3 * body + axis)));
        let (change, size) = (square([0, 1, 2].map(|axis| last[axis] - first[axis])), square(last));
        if change > most * size {
            (fastest, most) = (body, change / size);
        }
    }
    let positions = from.y[..n].as_chunks::<3>().0;
    let origin = positions[fastest];
    let near = square(origin) / (WORTHWHILE * WORTHWHILE);
    let is_near = |body: usize| square([0, 1, 2].map(|axis| positions[body][axis] - origin[axis])) < near;
    if !(0..positions.len()).any(|body| body != fastest && is_near(body)) {
        return false;
    }
    shifted.assign(from);
    for k in 0..n {
        let (apart, lost) = two_sum(from.y[k], -origin[k % 3]);
        (shifted.y[k], shifted.e[k]) = (apart, lost + from.e[k]);
    }
    true
}
