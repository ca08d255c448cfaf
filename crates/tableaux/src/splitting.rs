//! Splitting and composition tables.

use fparith::{Real, Scalar};

use crate::Error;
use crate::store::{Section, number};

const FILES: [&str; 2] = [include_str!("../data/generated/splitting.txt"), include_str!("../data/splitting.txt")];
const YOSHIDA: &str = "Yoshida, Construction of higher order symplectic integrators";
const SUZUKI: &str = "Suzuki, Fractal decomposition of exponential operators";

/// The number of stages multiplies with every two orders; past this a table is refused.
const MAX_STAGES: u64 = 100_000;

/// A method that alternates the exact flows of two parts, A and B. It holds its numbers in no particular precision.
#[derive(Clone, Debug)]
pub struct Splitting {
    order: u32,
    citation: &'static str,
    source: Source,
}

#[derive(Clone, Debug)]
enum Source {
    Stored(Section),
    Given {
        a: Vec<String>,
        b: Vec<String>,
    },
    Composed(Vec<String>),
    /// Each level of the recursion has this many equal steps around one backward step.
    Recursive {
        forward: u32,
    },
}

/// The numbers of a [`Splitting`]: a step is `A(a[0] h) B(b[0] h) A(a[1] h) ... B(b[n-1] h) A(a[n] h)`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Flows<S> {
    /// Fractions of the step for A. The first or the last may be 0.
    pub a: Vec<S>,
    /// Fractions of the step for B.
    pub b: Vec<S>,
    /// For B a kick by `g(q)`: kick `i` also adds `gradient[i] h³ g'(q) g(q)`. Empty if there are no such terms.
    pub gradient: Vec<S>,
}

impl Splitting {
    /// One of `lie-trotter`, `euler-cromer`, `strang`, `verlet`, `chin-chen`, `pefrl`, `kahan-li6`, `kahan-li8`,
    /// `co1035`, `blanes-moan4`, `blanes-moan6`, `blanes-moan-rkn4`, `blanes-moan-rkn6`, `rkn8`, `saba1` to `saba4`,
    /// `sabac4`, `aba1064` and `abah1064`.
    ///
    /// # Errors
    /// Any other name.
    pub fn named(name: &str) -> Result<Self, Error> {
        let section = Section::find(&FILES, name)?;
        let (order, citation) = (section.integer("order").unwrap_or(0), section.text("citation").unwrap_or(""));
        Ok(Self { order, citation, source: Source::Stored(section) })
    }

    /// Your own coefficients, as decimals or fractions such as `1/6`. A comes first; `a` is as long as `b`, or one
    /// longer.
    ///
    /// # Errors
    /// The lengths do not fit, an entry is not a number, or a list does not sum to 1.
    pub fn new(order: u32, a: &[&str], b: &[&str]) -> Result<Self, Error> {
        if a.len() != b.len() && a.len() != b.len() + 1 {
            return Err(Error::Invalid(format!("{} flows of A cannot alternate with {} of B", a.len(), b.len())));
        }
        Ok(Self { order, citation: "", source: Source::Given { a: consistent(a)?, b: consistent(b)? } })
    }

    /// Your own composition of Strang's splitting, with the steps `gamma[i] h`.
    ///
    /// # Errors
    /// An entry is not a number, or they do not sum to 1.
    pub fn composition(order: u32, gamma: &[&str]) -> Result<Self, Error> {
        Ok(Self { order, citation: "", source: Source::Composed(consistent(gamma)?) })
    }

    /// The triple jump, with `3^(order/2 - 1)` stages.
    ///
    /// # Errors
    /// The order is odd, or would take more than 100,000 stages.
    pub fn triple_jump(order: u32) -> Result<Self, Error> {
        Self::recursive(order, 2, YOSHIDA)
    }

    /// Suzuki's fractal composition, with `5^(order/2 - 1)` stages.
    ///
    /// # Errors
    /// The order is odd, or would take more than 100,000 stages.
    pub fn suzuki(order: u32) -> Result<Self, Error> {
        Self::recursive(order, 4, SUZUKI)
    }

    fn recursive(order: u32, forward: u32, citation: &'static str) -> Result<Self, Error> {
        let highest = 2 * MAX_STAGES.ilog(u64::from(forward) + 1) + 2;
        if !order.is_multiple_of(2) || !(2..=highest).contains(&order) {
            return Err(Error::Invalid(format!("the order is {order}; it must be even, from 2 to {highest}")));
        }
        Ok(Self { order, citation, source: Source::Recursive { forward } })
    }

    /// The order of convergence.
    pub fn order(&self) -> u32 {
        self.order
    }

    /// The source; empty for your own tables.
    pub fn citation(&self) -> &'static str {
        self.citation
    }

    /// How many decimals are right, where that is fewer than every type can use.
    pub fn digits(&self) -> Option<u32> {
        self.section()?.integer("digits")
    }

    /// Whether the order holds only for `q'' = g(q)`, with A the drift and B the kick.
    pub fn needs_newtonian(&self) -> bool {
        self.section().is_some_and(|section| section.text("kind") == Some("rkn"))
    }

    fn section(&self) -> Option<Section> {
        if let Source::Stored(section) = self.source { Some(section) } else { None }
    }

    /// The numbers in a precision. The halves of a composition's adjacent steps are merged.
    ///
    /// # Errors
    /// One of your own numbers overflows the type.
    pub fn flows<S: Scalar>(&self) -> Result<Flows<S>, Error> {
        let mut flows = match &self.source {
            Source::Stored(section) if section.text("gamma").is_some() => compose(&section.row("gamma")?),
            Source::Stored(section) => {
                Flows { a: section.row("a")?, b: section.row("b")?, gradient: section.row("gradient")? }
            }
            Source::Given { a, b } => Flows { a: numbers(a)?, b: numbers(b)?, gradient: Vec::new() },
            Source::Composed(gamma) => compose(&numbers(gamma)?),
            Source::Recursive { forward } => compose(&recursive_steps(self.order, *forward)),
        };
        flows.a.resize(flows.b.len() + 1, S::zero());
        Ok(flows)
    }
}

fn numbers<S: Scalar>(texts: &[String]) -> Result<Vec<S>, Error> {
    texts.iter().map(|text| number(text)).collect()
}

fn consistent(texts: &[&str]) -> Result<Vec<String>, Error> {
    let texts: Vec<String> = texts.iter().map(|text| text.trim().into()).collect();
    let sum: f64 = numbers::<f64>(&texts)?.iter().sum();
    if (sum - 1.0).abs() < 1e-6 {
        Ok(texts)
    } else {
        Err(Error::Invalid(format!("the coefficients sum to {sum}; they must sum to 1")))
    }
}

fn compose<S: Scalar>(gamma: &[S::Wide]) -> Flows<S> {
    let step = |i: usize| gamma.get(i).copied().unwrap_or(Real::zero());
    let a = (0..=gamma.len()).map(|i| S::of((step(i.wrapping_sub(1)) + step(i)) * 0.5)).collect();
    Flows { a, b: gamma.iter().map(|&step| S::of(step)).collect(), gradient: Vec::new() }
}

fn recursive_steps<W: Scalar>(order: u32, forward: u32) -> Vec<W> {
    let count = W::of(f64::from(forward));
    (2..order).step_by(2).fold(vec![W::one()], |inner, reached| {
        let outer = (count - count.powf(W::ratio(1, reached as i32 + 1))).recip();
        let weights = (0..=forward).map(|i| if i == forward / 2 { W::one() - count * outer } else { outer });
        weights.flat_map(|weight| inner.iter().map(move |&step| step * weight)).collect()
    })
}
