//! Orbital elements.

use fparith::Scalar;

use super::KeplerFlow;
use super::vector::{Vector, add_scaled, cross, dot, norm, scaled};
use crate::Error;

/// The elements of a conic, with angles in radians.
///
/// The inclination lies in [0, π], and is above π/2 for a retrograde orbit. The argument of pericentre and the anomaly
/// are measured in the direction of motion. An orbit in the x-y plane, prograde or retrograde, has its node on the
/// x axis; a circular one has its pericentre at the node.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Elements<S = f64> {
    /// The distance at pericentre, which unlike the semi-major axis suits parabolas too.
    pub pericenter: S,
    /// The eccentricity.
    pub eccentricity: S,
    /// The inclination.
    pub inclination: S,
    /// The longitude of the ascending node, in [0, 2π).
    pub node: S,
    /// The argument of pericentre, in [0, 2π).
    pub argument: S,
    /// The true anomaly, in [-π, π].
    pub true_anomaly: S,
}

fn in_turn<S: Scalar>(angle: S) -> S {
    let turned = if angle < S::zero() { angle + S::pi() * 2.0 } else { angle.abs() };
    if turned < S::pi() * 2.0 { turned } else { S::zero() }
}

impl<S: Scalar> Elements<S> {
    /// Elements from the angles `[inclination, node, argument]` and the true anomaly.
    ///
    /// # Errors
    /// They describe no point on a conic.
    pub fn new(
        pericenter: S,
        eccentricity: S,
        [inclination, node, argument]: [S; 3],
        true_anomaly: S,
    ) -> Result<Self, Error> {
        if !(pericenter > S::zero() && eccentricity >= S::zero()) {
            return Err(Error::invalid(
                "the orbit",
                "it needs e >= 0, and a > 0 for an ellipse, a < 0 for a hyperbola or q > 0 for any",
            ));
        }
        if (eccentricity * true_anomaly.cos() + 1.0).partial_cmp(&S::zero()) != Some(std::cmp::Ordering::Greater) {
            return Err(Error::invalid("the true anomaly", "it lies beyond the asymptote; give a smaller one"));
        }
        Ok(Self { pericenter, eccentricity, inclination, node, argument, true_anomaly })
    }

    /// Like [`Elements::new`], from the anomaly of [`Elements::mean_anomaly`].
    ///
    /// # Errors
    /// As for [`Elements::new`].
    pub fn with_mean_anomaly(pericenter: S, eccentricity: S, angles: [S; 3], mean_anomaly: S) -> Result<Self, Error> {
        let at_pericenter = Self::new(pericenter, eccentricity, angles, S::zero())?;
        // The same shape, with unit mass and pericentre distance.
        let (zero, one, gap) = (S::zero(), S::one(), (eccentricity - 1.0).abs());
        let motion = if gap == zero { S::of(0.5).sqrt() } else { gap * gap.sqrt() };
        let (moved, _) = KeplerFlow::<S>::new().change(
            one,
            mean_anomaly / motion,
            [one, zero, zero],
            [zero, (eccentricity + 1.0).sqrt(), zero],
        );
        Ok(Self { true_anomaly: moved[1].atan2(moved[0] + 1.0), ..at_pericenter })
    }

    /// The orbit through a position and velocity round a mass with `G m = mu` at the origin.
    ///
    /// # Errors
    /// The motion is along a line through the origin, or `mu` is not positive.
    pub fn from_state(mu: S, q: [S; 3], v: [S; 3]) -> Result<Self, Error> {
        let (spin, r, zero) = (cross(q, v), norm(q), S::zero());
        let (length, tilt) = (norm(spin), norm([spin[0], spin[1], zero]));
        if !(length > zero && mu > zero && length.is_finite()) {
            return Err(Error::invalid("the orbit", "it is a straight line, which has no elements"));
        }
        // Below the rounding of the state, a tilt or an eccentricity points nowhere.
        let noise = S::epsilon() * 8.0;
        let node = if tilt > noise * length { spin[0].atan2(-spin[1]) } else { zero };
        let to_node = [node.cos(), node.sin(), zero];
        let latitude = (dot(cross(spin, to_node), q) / length).atan2(dot(to_node, q));
        let latus = length * length / mu;
        let (along, across) = (latus / r - 1.0, dot(q, v) * length / (mu * r));
        let eccentricity = norm([along, across, zero]);
        let true_anomaly = if eccentricity > noise { across.atan2(along) } else { latitude };
        let (pericenter, inclination) = (latus / (eccentricity + 1.0), tilt.atan2(spin[2]));
        Ok(Self {
            pericenter,
            eccentricity,
            inclination,
            node: in_turn(node),
            argument: in_turn(latitude - true_anomaly),
            true_anomaly,
        })
    }

    /// The position and the velocity round a mass with `G m = mu` at the origin.
    ///
    /// # Errors
    /// `mu` is not positive.
    pub fn to_state(&self, mu: S) -> Result<([S; 3], [S; 3]), Error> {
        if mu.partial_cmp(&S::zero()) != Some(std::cmp::Ordering::Greater) {
            return Err(Error::invalid("the orbit", "there is no mass to go round; give the central body one"));
        }
        let ((sin_node, cos_node), (sin_tilt, cos_tilt)) = (self.node.sin_cos(), self.inclination.sin_cos());
        let (to_node, ahead) = ([cos_node, sin_node, S::zero()], [-sin_node * cos_tilt, cos_node * cos_tilt, sin_tilt]);
        let (sin, cos) = (self.argument + self.true_anomaly).sin_cos();
        let (outward, onward): (Vector<S>, Vector<S>) =
            (add_scaled(cos, to_node, scaled(sin, ahead)), add_scaled(cos, ahead, scaled(-sin, to_node)));
        let (e, (sin_anomaly, cos_anomaly)) = (self.eccentricity, self.true_anomaly.sin_cos());
        let (latus, nearness) = (self.pericenter * (e + 1.0), e * cos_anomaly + 1.0);
        let speed = (mu / latus).sqrt();
        Ok((
            scaled(latus / nearness, outward),
            add_scaled(speed * e * sin_anomaly, outward, scaled(speed * nearness, onward)),
        ))
    }

    /// The semi-major axis: negative for a hyperbola, and infinite for a parabola.
    pub fn semi_major_axis(&self) -> S {
        self.pericenter / (S::one() - self.eccentricity)
    }

    /// `E - e sin E` in [0, 2π) for an ellipse, `e sinh H - H` for a hyperbola, and `D + D³/3` with `D = tan(f/2)`
    /// for a parabola.
    pub fn mean_anomaly(&self) -> S {
        let (e, (sin, cos)) = (self.eccentricity, self.true_anomaly.sin_cos());
        // The sine of the eccentric anomaly, or the hyperbolic sine of the hyperbolic one.
        let sine = ((e - 1.0) * (e + 1.0)).abs().sqrt() * sin / (e * cos + 1.0);
        if e < S::one() {
            in_turn(sine.atan2((e + cos) / (e * cos + 1.0)) - e * sine)
        } else if e > S::one() {
            e * sine - (sine.abs() + (sine * sine + 1.0).sqrt()).ln() * sine.signum()
        } else {
            let tangent = sin / (cos + 1.0);
            tangent + tangent.powi(3) / 3.0
        }
    }
}
