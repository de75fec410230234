//! The `exactq` command.

fn main() -> std::process::ExitCode {
    exactq::run_command()
}
