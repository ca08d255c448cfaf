//! Errors, sorted by the exit status that they give.

use std::io;
use std::process::ExitCode;

pub type Result<T = ()> = std::result::Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    /// The input is wrong: status 2.
    Input(String),
    /// The work began, and could not be finished: status 1.
    Run(String),
    /// Whoever reads the output has had enough: status 0.
    ClosedPipe,
}

impl Failure {
    pub fn input(message: impl ToString) -> Self {
        Self::Input(message.to_string())
    }

    pub fn writing(what: impl std::fmt::Display, error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Run(format!("cannot write {what}: {error}")),
        }
    }

    pub fn message(&self) -> &str {
        match self {
            Self::Input(message) | Self::Run(message) => message,
            Self::ClosedPipe => "",
        }
    }

    pub fn report(self) -> ExitCode {
        if matches!(self, Self::ClosedPipe) {
            return ExitCode::SUCCESS;
        }
        tell!("error: {}", self.message());
        ExitCode::from(if matches!(self, Self::Run(_)) { 1 } else { 2 })
    }
}

impl From<methods::Error> for Failure {
    fn from(error: methods::Error) -> Self {
        match error {
            methods::Error::Step { .. } => Self::Run(error.to_string()),
            _ => Self::input(error),
        }
    }
}

impl From<analysis::Error> for Failure {
    fn from(error: analysis::Error) -> Self {
        match error {
            analysis::Error::Integration(error) => error.into(),
            _ => Self::input(error),
        }
    }
}

impl From<figures::Error> for Failure {
    fn from(error: figures::Error) -> Self {
        match error {
            figures::Error::Invalid(message) => Self::Input(message),
            _ => Self::Run(error.to_string()),
        }
    }
}

impl From<problems::Error> for Failure {
    fn from(error: problems::Error) -> Self {
        Self::input(error)
    }
}
