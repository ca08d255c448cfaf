//! The Brusselator with diffusion on a line of `n` points: `u` and `v` of each point in turn.

use fparith::{Real, Scalar};
use methods::{FirstOrder, System};

use crate::Error;
use crate::settings::Parameters;

const MAX_POINTS: usize = 1_000_000;

struct Brusselator<S> {
    points: usize,
    diffusion: S,
}

impl<S: Scalar> FirstOrder for Brusselator<S> {
    const VECTORIZE: bool = false;

    fn dimension(&self) -> usize {
        2 * self.points
    }

    fn derivative<R: Real>(&self, _: R, y: &[R], dy: &mut [R]) {
        let (points, boundary, c) = (y.as_chunks::<2>().0, [R::one(), R::of(3.0)], R::of(self.diffusion));
        for (i, dy) in dy.as_chunks_mut::<2>().0.iter_mut().enumerate() {
            let ([u, v], left, right) =
                (points[i], points.get(i.wrapping_sub(1)).unwrap_or(&boundary), points.get(i + 1).unwrap_or(&boundary));
            let reaction = v * u * u;
            *dy = [
                reaction + 1.0 - u * 4.0 + c * (left[0] - u * 2.0 + right[0]),
                u * 3.0 - reaction + c * (left[1] - v * 2.0 + right[1]),
            ];
        }
    }
}

/// The system; it also replaces the start.
pub(super) fn system<S: Scalar>(parameters: &Parameters, y0: &mut Vec<S>) -> Result<System<S>, Error> {
    let in_range = |n: f64| n.fract() == 0.0 && (1.0..=MAX_POINTS as f64).contains(&n);
    let points = parameters.number_where("n", &format!("a whole number from 1 to {MAX_POINTS}"), in_range)? as usize;
    let gaps = S::of(points as f64 + 1.0);
    *y0 = (1..=points).flat_map(|i| [(S::pi() * (2.0 * i as f64) / gaps).sin() + 1.0, S::of(3.0)]).collect();
    let pattern = (0..2 * points)
        .flat_map(|k| [k.wrapping_sub(2), k, k ^ 1, k + 2].map(|j| (k, j)))
        .filter(|&(_, j)| j < 2 * points);
    Ok(System::first_order(Brusselator { points, diffusion: gaps * gaps / 50.0 }).with_sparsity(pattern).erased())
}
