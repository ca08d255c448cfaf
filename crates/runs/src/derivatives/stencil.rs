//! The neighbours of a problem whose parameter is built into it, and their weights in a derivative.

use fparith::{Real, Scalar};
use methods::Method;
use problems::{Problem, Variable};

use crate::source::Loader;

/// A change by this share of a parameter's size shows whether the start depends on it.
const PROBE: f64 = 0.125;

/// The value of a parameter, and a size against which a change of it is small.
pub(crate) struct Setting<W> {
    pub value: W,
    pub size: W,
}

/// How far a stencil reaches to either side, in spacings of `2^-bits` of the parameter's size.
struct Stencil {
    reach: i32,
    bits: i32,
}

impl Stencil {
    fn for_precision<S: Scalar>() -> Self {
        match S::Wide::BITS >= 2 * S::BITS {
            // The error is the square of the spacing, and the wide type has the digits that the difference loses.
            true => Self { reach: 1, bits: (3 * S::BITS / 5) as i32 },
            // With no wider type, a difference of order 8 keeps seven eighths of the digits.
            false => Self { reach: 4, bits: (S::BITS / 8) as i32 },
        }
    }

    /// The offsets to try: on both sides, or else on either, as where the value is the least that is allowed.
    fn choices(&self) -> [Vec<i32>; 3] {
        let central = (-self.reach..=self.reach).filter(|&offset| offset != 0).collect();
        [central, (0..=2 * self.reach).collect(), (-2 * self.reach..=0).collect()]
    }
}

/// The slope at 0 of the polynomial that is 1 at `own`, and 0 at the other `offsets`.
fn weight<W: Scalar>(own: i32, offsets: &[i32]) -> W {
    let others = || offsets.iter().copied().filter(|&offset| offset != own);
    let term = |left_out: i32| {
        let factors = others().filter(|&offset| offset != left_out).map(|offset| W::ratio(offset, offset - own));
        factors.fold(W::ratio(1, own - left_out), |product, factor| product * factor)
    };
    others().fold(W::zero(), |sum, left_out| sum + term(left_out))
}

/// `None` if the problem has no neighbours of its own form.
#[inline(never)]
pub(super) fn variable<S: Scalar>(
    name: &str,
    Setting { value, size }: Setting<S::Wide>,
    problem: &Problem<S>,
    loader: &Loader,
    method: &Method,
) -> Option<Variable<S>> {
    let stencil = Stencil::for_precision::<S>();
    let (size, mut loader) = (if size == Real::zero() { Real::one() } else { size.abs() }, loader.clone());
    // To bring bodies from other epochs takes minutes in the wide type, and is needless if the parameter has no say in it.
    let start = |value: S::Wide| Some(loader.clone().with(name, &value.to_decimal()).problem_for::<S>(method).ok()?.y0);
    loader.is_without_epochs = problem.is_brought
        && !method.card().follows_flow
        && start(value).is_some_and(|own| start(value + size * PROBE) == Some(own));
    let spacing = size * Real::powi(0.5, stencil.bits);
    let neighbor = |offset: i32, offsets: &[i32]| {
        let other = loader
            .clone()
            .with(name, &(value + spacing * f64::from(offset)).to_decimal())
            .problem_for::<S::Wide>(method)
            .ok()?;
        problem
            .has_form_of(&other, method.card().follows_flow)
            .then(|| (weight::<S::Wide>(offset, offsets) / spacing, other))
    };
    let all = |offsets: Vec<i32>| offsets.iter().map(|&offset| neighbor(offset, &offsets)).collect::<Option<Vec<_>>>();
    stencil.choices().into_iter().find_map(all).map(|near| problem.variable(name, S::of(value), near))
}
