//! What can go wrong.

use crate::wording::readable;

/// Bad input, or a failed step. After a failed step the integrator still holds the last good state.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument was refused before any step was taken.
    #[error("{what}: {problem}")]
    #[non_exhaustive]
    Invalid {
        /// The argument.
        what: String,
        /// What is wrong with it, and what would be right.
        problem: String,
    },
    /// The method needs a structure that the system lacks.
    #[error("{method} needs {needs}; methods that suit this problem include {}", .suitable.join(", "))]
    #[non_exhaustive]
    Unsuitable {
        /// The method's name.
        method: String,
        /// What it needs.
        needs: &'static str,
        /// Methods that would do.
        suitable: Vec<String>,
    },
    /// The integration cannot go on.
    #[error("at t = {t:?}, {cause}")]
    #[non_exhaustive]
    Step {
        /// The time of the last good state.
        t: f64,
        /// Why.
        cause: Cause,
    },
    /// A checkpoint is damaged, or belongs to another run.
    #[error("the checkpoint {0}")]
    Checkpoint(String),
    /// A checkpoint file cannot be read or written.
    #[error("cannot use the checkpoint file {}: {source}", .path.display())]
    #[non_exhaustive]
    File {
        /// The file.
        path: std::path::PathBuf,
        /// The system's reason.
        source: std::io::Error,
    },
    /// A table of coefficients was refused.
    #[error(transparent)]
    Table(#[from] tableaux::Error),
    /// The equations have returned an error of their own.
    #[error("at t = {t:?}, the equations failed: {source}")]
    #[non_exhaustive]
    Equations {
        /// The time for which they were called; the first, if there were several.
        t: f64,
        /// Their error, which can be downcast.
        source: Box<dyn std::error::Error + Send + Sync>,
    },
}

impl Error {
    pub(crate) fn invalid(what: impl Into<String>, problem: impl Into<String>) -> Self {
        Self::Invalid { what: what.into(), problem: problem.into() }
    }
}

/// Why a step failed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// The named quantity became infinite or NaN.
    #[error(
        "{0} is no longer a finite number: the solution blows up or leaves the domain of the equations, or the step \
         is unstable; try a smaller step or, if the problem is stiff, radau5"
    )]
    NotFinite(String),
    /// The iteration for the stages does not converge.
    #[error(
        "the iteration for the implicit stages does not converge; try a smaller step or, if the problem is stiff, radau5"
    )]
    Diverged,
    /// The matrix of Newton's method is singular.
    #[error(
        "the matrix of Newton's method is singular; try another step, and check that the equations determine every unknown"
    )]
    Singular,
    /// The step that the accuracy needs is below the smallest allowed.
    #[error(
        "the step fell to {0:.1e}, below the smallest allowed: the solution may be singular or discontinuous here; \
         declare the discontinuity, or loosen the tolerance"
    )]
    StepTooSmall(f64),
    /// The limit on the number of steps was reached, or clearly would be.
    #[error(
        "the run needs more than {0} steps; loosen the tolerance, check for a discontinuity, or raise the limit on steps"
    )]
    TooManySteps(u64),
    /// Stiffness holds an explicit method to steps with which it would not finish.
    #[error("the problem is stiff, and this explicit method would need millions of steps; use radau5 or radau9")]
    Stiff,
    /// The named event fires ever faster.
    #[error("the events `{0}` accumulate and time cannot go on; let the action bring the motion to rest")]
    EventsAccumulate(String),
    /// The system's guard says that the step cannot resolve what happens, such as a collision.
    #[error("{0}")]
    Unresolved(String),
    /// A rule for variable steps gave no positive step.
    #[error("the step rule gave no positive step; it needs a smooth and positive time scale, or a smaller factor")]
    BadTimeScale,
    /// A run with no end has used up the range of its time.
    #[error(
        "the time is about to overflow, and no terminal event has fired; check its condition, or give a finite end"
    )]
    NoTerminalEvent,
    /// The factors of a sparse matrix need more memory than there is.
    #[error(
        "the factors of Newton's matrix do not fit in memory; use radau5 or sdirk3, which need fewer, or \
         a smaller system"
    )]
    OutOfMemory,
    /// The solution has no derivative from here on, for this reason; or none that can be worked out.
    #[error("there is no derivative: {0}")]
    NoDerivative(String),
}

/// Something that the integrator did or saw, and that its user should hear of.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Notice {
    /// A starting value broke an algebraic equation.
    #[error("the starting value of {name} breaks an algebraic equation; it was corrected from {from:?} to {to:?}")]
    #[non_exhaustive]
    Corrected {
        /// The variable.
        name: String,
        /// The value given.
        from: f64,
        /// The value used.
        to: f64,
    },
    /// From this time on, stiffness and not accuracy limits the explicit method's step.
    #[error("the problem is stiff from t = {} on; radau5 or radau9 would be faster", readable(*.0, 6))]
    Stiff(f64),
    /// At this time the automatic method found the problem stiff, and changed to an implicit one.
    #[error("the problem is stiff: switched to radau9 at t = {}", readable(*.0, 6))]
    Switched(f64),
    /// A splitting method meets an acceleration that depends on the velocity.
    #[error(
        "the acceleration depends on the velocity, so this method has order 1 only; `centered` and gauss16 keep theirs"
    )]
    Damped,
    /// The method's coefficients have only this many digits, fewer than the arithmetic.
    #[error(
        "this method's coefficients are known to {0} digits, so the result is no better; gauss16 has no such limit"
    )]
    FewDigits(u32),
    /// A component lies below its absolute tolerance; or has done so, and grown again.
    #[error(
        "{name} falls below its atol of {atol:e}, where none of its digits is controlled; if it matters, give a \
         smaller atol, or 0"
    )]
    #[non_exhaustive]
    BelowTolerance {
        /// The component; the first, if there are several.
        name: String,
        /// Its absolute tolerance.
        atol: f64,
    },
    /// The run could go on only by giving up the digits of components next to zero.
    #[error(
        "at t = {t:?} a component next to zero could not be held to its own digits, so errors of {atol:.0e} were allowed \
         from there on; if that is not small in your units, give an atol"
    )]
    #[non_exhaustive]
    AbsoluteTolerance {
        /// From when on.
        t: f64,
        /// The error allowed.
        atol: f64,
    },
    /// From this time on the tangents have had their say in the steps, so the last bits differ from a run without them.
    #[error(
        "from t = {} on the derivatives need shorter steps than the motion, whose last digits thus differ from those \
         of a run without them",
        readable(*.0, 6)
    )]
    ShorterSteps(f64),
    /// At its present pace, the run will take very many steps.
    #[error("at its pace at t = {t:?} the run needs {steps:.0e} more steps: {cause}")]
    #[non_exhaustive]
    Slow {
        /// When this was seen.
        t: f64,
        /// The steps that are left at that pace.
        steps: f64,
        /// What keeps them short, and what would help.
        cause: &'static str,
    },
}
