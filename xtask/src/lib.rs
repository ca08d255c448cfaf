//! Development tasks. The tests check the same experiments that `reproduce` prints.

pub mod coefficients;
mod committed;
pub mod references;
pub mod reproduce;
pub mod trust;

/// The outcome of a task.
pub type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// A bar on standard error, if that is a terminal.
fn progress_bar(length: u64, message: &str) -> indicatif::ProgressBar {
    let style = indicatif::ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len}")
        .unwrap_or_else(|_| indicatif::ProgressStyle::default_bar());
    indicatif::ProgressBar::new(length)
        .with_style(style)
        .with_message(message.to_string())
        .with_finish(indicatif::ProgressFinish::AndClear)
}

/// A problem of the catalogue, with some parameters set.
///
/// # Errors
/// The name or a parameter is wrong.
pub fn problem<S: fparith::Scalar>(name: &str, parameters: &[(&str, &str)]) -> Result<problems::Problem<S>> {
    Ok(problems::named(
        name,
        &mut parameters.iter().fold(problems::Settings::new(), |settings, (name, value)| settings.with(name, value)),
    )?)
}
