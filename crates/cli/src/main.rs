//! The `brouwer` command.

fn main() -> std::process::ExitCode {
    command::main(std::env::args_os()).into()
}
