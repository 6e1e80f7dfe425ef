//! The `sensito` command.

fn main() -> std::process::ExitCode {
    sensito::run()
}
