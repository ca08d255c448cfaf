//! The choices within a Gauss method.

/// How a Gauss method solves for its stages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Iteration {
    /// Plain fixed-point iteration on the whole state. The default for first-order systems.
    FixedPoint,
    /// Positions, then velocities with the new positions: about 40% fewer iterations. The default for second-order
    /// and separable systems.
    Partitioned,
    /// Positions alone, the velocities being eliminated. The default for Newtonian systems.
    Positions,
    /// Simplified Newton, for stiff oscillations.
    Newton,
    /// Newton, then corrections with each stage's own Jacobian, which keep round-off low when the system is stiff.
    RefinedNewton,
}

/// Where a Gauss method's fixed-point iteration starts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Start {
    /// From the last step's collocation polynomial.
    #[default]
    Extrapolation,
    /// From the state itself.
    LastValue,
    /// From the exact flow of the system's [`Split`](crate::Split), such as the Kepler orbits.
    Flow,
}

/// Implementations of the same Gauss method that differ in their round-off. All but the first are for study.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variant {
    /// Exactly symplectic coefficients; stops at a fixed point, or after two iterations in which no component
    /// improves on its record; keeps the rounding error of each product in the update.
    #[default]
    Published,
    /// The same coefficients, but it stops once no component has improved in every iteration, which can be too soon.
    Thesis,
    /// Coefficients as sums of two words; stops when the norm of the change no longer falls (Hairer, McLachlan and
    /// Razakarivony, "Achieving Brouwer's law with implicit Runge-Kutta methods").
    Hairer,
    /// Rounded Butcher coefficients and a tolerance on the change. Its energy error drifts.
    Classic,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Options {
    pub iteration: Option<Iteration>,
    pub start: Option<Start>,
    pub variant: Option<Variant>,
}
