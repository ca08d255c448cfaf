//! The collocation polynomial at eight points at once.

use fparith::{LANES, Lanes, Real, Scalar};

use super::Gauss;
use super::coefficients::MAX_STAGES;
use super::workspace::Part;
use crate::state::{State, on_lanes};

/// So many sets of points keep their weights.
const KEPT: usize = 32;

/// A [`DensePoint`](super::coefficients::DensePoint) in each lane.
pub(super) struct DenseLanes<S: Scalar> {
    theta: Lanes<S>,
    weights: [Lanes<S>; MAX_STAGES],
    through_velocities: [Lanes<S>; MAX_STAGES],
}

impl<S: Scalar> Gauss<S> {
    #[inline(never)]
    pub(super) fn dense_lanes(&mut self, h: S, from: &State<S>, theta: &Lanes<S>, out: &mut [Lanes<S>]) -> bool {
        let is_known = |eight: &DenseLanes<S>| (0..LANES).all(|i| eight.theta.lane(i) == theta.lane(i));
        let at = self.eights.iter().position(is_known).unwrap_or_else(|| {
            let points: [_; LANES] = std::array::from_fn(|i| self.coefficients.dense_point(theta.lane(i)));
            let eight = DenseLanes {
                theta: *theta,
                weights: std::array::from_fn(|j| Lanes::from_fn(|i| points[i].weights[j])),
                through_velocities: std::array::from_fn(|j| Lanes::from_fn(|i| points[i].through_velocities[j])),
            };
            if self.eights.len() == KEPT {
                self.eights.clear();
            }
            self.eights.push(eight);
            self.eights.len() - 1
        });
        let (eight, shape, space, h) = (&self.eights[at], self.shape(), &self.space, Lanes::of(h));
        on_lanes::<S, _>(
            #[inline(always)]
            || {
                let n = shape.offset();
                for (k, out) in out.iter_mut().enumerate() {
                    let (weights, slope) = if k < n { (&eight.through_velocities, n + k) } else { (&eight.weights, k) };
                    let mut sum = Lanes::zero();
                    for (block, weights) in weights.as_chunks::<LANES>().0[..shape.blocks].iter().enumerate() {
                        let slopes = &space.row(Part::Slopes, block)[slope];
                        for j in 0..LANES {
                            sum = weights[j].mul_add(Lanes::of(slopes.lane(j)), sum);
                        }
                    }
                    let mean = if k < n { h.mul_add(sum, *theta * Lanes::of(from.y[n + k])) } else { sum };
                    *out = h.mul_add(mean, Lanes::of(from.y[k]));
                }
            },
        );
        true
    }
}
