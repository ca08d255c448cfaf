//! What can be wrong with a problem's description.

/// A name, parameter or file that does not describe a problem.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A name or a value was refused.
    #[error("{what}: {problem}")]
    #[non_exhaustive]
    Invalid {
        /// The thing refused.
        what: String,
        /// What is wrong with it, and what would be right.
        problem: String,
    },
    /// A place in a file was refused.
    #[error("line {line}{}: {problem}", .column.as_ref().map_or(String::new(), |column| format!(", column `{column}`")))]
    #[non_exhaustive]
    Cell {
        /// The line, counted from 1.
        line: usize,
        /// The column's heading, if the fault lies in one.
        column: Option<String>,
        /// What is wrong there, and what would be right.
        problem: String,
    },
    /// A file cannot be read.
    #[error("cannot read {}: {source}", .path.display())]
    #[non_exhaustive]
    File {
        /// The file.
        path: std::path::PathBuf,
        /// The reason.
        source: std::io::Error,
    },
}

impl Error {
    pub(crate) fn invalid(what: impl Into<String>, problem: impl Into<String>) -> Self {
        Self::Invalid { what: what.into(), problem: problem.into() }
    }
}
