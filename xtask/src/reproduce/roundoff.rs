//! The thesis's experiments on round-off, all with Gauss of order 12.

use analysis::{Arithmetic, Ensemble, EnsembleResult, Moments};
use methods::{Iteration, Method, Steps, Variant};

use super::{head, small};
use crate::{Result, problem};

/// A problem with the thesis's step.
#[derive(Clone, Copy, Debug)]
pub struct Subject {
    /// What it is called in the tables.
    pub title: &'static str,
    name: &'static str,
    parameters: &'static [(&'static str, &'static str)],
    step: f64,
}

/// The non-chaotic double pendulum.
pub const REGULAR: Subject =
    Subject { title: "regular pendulum", name: "double-pendulum", parameters: &[], step: 1.0 / 128.0 };
/// The chaotic one.
pub const CHAOTIC: Subject = Subject { title: "chaotic pendulum", parameters: &[("start", "chaotic")], ..REGULAR };
/// The outer solar system.
pub const OUTER: Subject =
    Subject { title: "outer solar system", name: "outer-solar-system", parameters: &[], step: 500.0 / 3.0 };
const TEN: Subject = Subject { title: "ten bodies", name: "solar-system", parameters: &[], step: 2.0 };

/// An implementation of the method.
pub fn gauss12(variant: Variant) -> Method {
    Method::gauss(12).with_variant(variant).with_iteration(Iteration::FixedPoint).erased()
}

impl Subject {
    /// Runs `members` starts, perturbed by 2^-20, for `samples` times `stride` steps. `plan` adds options.
    ///
    /// # Errors
    /// A member fails.
    pub fn ensemble(
        &self,
        method: &Method,
        members: u64,
        [samples, stride]: [usize; 2],
        plan: impl FnOnce(Ensemble) -> Ensemble,
    ) -> Result<EnsembleResult> {
        let (problem, bar) = (problem::<f64>(self.name, self.parameters)?, crate::progress_bar(members, self.title));
        let ensemble =
            plan(Ensemble::new(self.step * (samples * stride) as f64, samples).with_perturbation(2f64.powi(-20)));
        let result =
            ensemble
                .run(0..members, &|_| Ok((problem.clone(), method.clone(), Steps::fixed(self.step))), &|| bar.inc(1))?;
        result
            .members()
            .values()
            .find_map(|member| member.failure.clone())
            .map_or(Ok(result), |failure| Err(failure.into()))
    }
}

/// The mean jump, in standard errors.
pub fn drift(result: &EnsembleResult) -> f64 {
    result.jumps().mean() / result.jumps().standard_error()
}

/// The least and the greatest mean of log10(estimate / error) over time, until the error saturates.
pub fn quality_range(result: &EnsembleResult) -> (f64, f64) {
    let means = result
        .snapshots()
        .iter()
        .take_while(|snapshot| snapshot.global_error.mean() < 1e-3)
        .map(|snapshot| snapshot.quality.mean());
    means.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), mean| (low.min(mean), high.max(mean)))
}

pub(super) fn thesis_tables(quick: bool) -> Result {
    let none = "-";
    let tables = [
        (
            "Table 3",
            REGULAR,
            [4096, 128],
            ["93.6, 3e-19, 3e-29, 2e-20, -", "98.3, 9e-16, 2e-19, 8e-18, 4e-12", "94.8, 2e-15, 4e-19, 8e-18, 6e-12"],
        ),
        (
            "Table 4",
            CHAOTIC,
            [230, 128],
            ["-, 2e-19, 7e-22, 1e-20, -", "98.3, 3e-16, 1e-18, 9e-18, 0.18", "-, 3e-16, 1e-18, 1e-17, 0.23"],
        ),
        ("The N-body experiment", TEN, [500, 100], [none; 3]),
    ];
    for (title, subject, [samples, stride], printed) in tables {
        let samples = if quick { 4 } else { samples };
        head(
            &format!("{title}: {}, 10 runs to t = {}", subject.title, subject.step * (samples * stride) as f64),
            "integrator | fixed points % | MaxE | μ | σ | MaxGe | the thesis",
        );
        let integrators = [
            ("wide", Variant::Thesis, Arithmetic::Wide, printed[0]),
            ("ideal", Variant::Thesis, Arithmetic::Ideal, printed[1]),
            ("thesis", Variant::Thesis, Arithmetic::Plain, printed[2]),
            ("ours", Variant::Published, Arithmetic::Plain, none),
            ("Hairer", Variant::Hairer, Arithmetic::Plain, none),
            ("classic", Variant::Classic, Arithmetic::Plain, none),
        ];
        for (name, variant, arithmetic, printed) in integrators {
            let plan = |plan: Ensemble| {
                if ["ideal", "thesis"].contains(&name) { plan.with_reference() } else { plan }
                    .with_arithmetic(arithmetic)
            };
            let result = subject.ensemble(&gauss12(variant), 10, [samples, stride], plan)?;
            // The tables' μ and σ are those of the jumps of the ensemble's mean.
            let mut jumps = Moments::default();
            result
                .snapshots()
                .windows(2)
                .for_each(|pair| jumps.push(pair[1].energy_error.mean() - pair[0].energy_error.mean()));
            let figures = [
                result.largest_mean_energy_error(),
                Some(jumps.mean().abs()),
                Some(jumps.deviation()),
                result.largest_mean_global_error(),
            ];
            println!(
                "| {name} | {:.1} | {} | {printed} |",
                100.0 * result.fixed_point_share(),
                figures.map(small).join(" | ")
            );
        }
    }
    Ok(())
}

pub(super) fn brouwers_law(quick: bool) -> Result {
    let (members, default) = (if quick { 10 } else { 100 }, Method::gauss(12).erased());
    head(
        &format!("Brouwer's law over {members} runs"),
        "problem | integrator | growth exponent | mean jump / its standard error | deviation of the jumps",
    );
    for (subject, samples, stride) in [(REGULAR, 64, 1024), (OUTER, 125, 120)] {
        let size = [if quick { 4 } else { samples }, stride];
        let integrators = [
            ("ours", &default, Arithmetic::Plain),
            ("ideal", &default, Arithmetic::Ideal),
            ("classic", &gauss12(Variant::Classic), Arithmetic::Plain),
        ];
        for (name, method, arithmetic) in integrators {
            let result = subject.ensemble(method, members, size, |plan| plan.with_arithmetic(arithmetic))?;
            let exponent = result.growth_exponent().unwrap_or(f64::NAN);
            println!(
                "| {}, {} steps | {name} | {exponent:.2} | {:.1} | {:.2e} |",
                subject.title,
                size[0] * stride,
                drift(&result),
                result.jumps().deviation()
            );
        }
    }
    head(
        &format!("The round-off estimate over {} runs", members / 5),
        "problem | least and greatest mean of log10(estimate / error) over time",
    );
    for (subject, samples, stride) in [(REGULAR, 32, 1024), (CHAOTIC, 32, 1024), (OUTER, 50, 120)] {
        let size = [if quick { 2 } else { samples }, stride];
        let (low, high) = quality_range(
            &subject.ensemble(&default, members / 5, size, |plan| plan.with_roundoff().with_reference())?,
        );
        println!("| {}, {} steps | {low:.2}, {high:.2} |", subject.title, size[0] * stride);
    }
    Ok(())
}
