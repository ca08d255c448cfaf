//! The `brouwer` command: arguments, files, progress and messages. The numerics are in the library crates.

#[macro_use]
mod console;
#[macro_use]
mod options;

mod commands;
mod failure;
mod paths;
mod plotting;
mod source;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    let arguments = std::env::args_os().skip(1).map(|argument| argument.to_string_lossy().into_owned()).collect();
    commands::Cli::parse().execute(arguments).unwrap_or_else(failure::Failure::report)
}
