//! Errors, sorted by the exit status that they give.

use std::io;

/// That of the process.
pub type ExitStatus = u8;
pub const SUCCESS: ExitStatus = 0;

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

    pub fn report(self) -> ExitStatus {
        let (status, message) = match self {
            Self::ClosedPipe => return SUCCESS,
            Self::Run(message) => (1, message),
            Self::Input(message) => (2, message),
        };
        tell!("error: {message}");
        status
    }
}

impl From<runs::Error> for Failure {
    fn from(error: runs::Error) -> Self {
        match error {
            runs::Error::Write { path, source, .. } => Self::writing(path.display(), source),
            _ if error.is_refusal() => Self::input(error),
            _ => Self::Run(error.to_string()),
        }
    }
}

impl From<analysis::Error> for Failure {
    fn from(error: analysis::Error) -> Self {
        runs::Error::from(error).into()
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
