mod capture;
mod chart;
mod clock;
mod error;
mod exposure;
mod files;
mod frame;
mod measure;
mod numeric;
#[cfg(test)]
mod testing;
mod text;
pub fn run() -> std::process::ExitCode {
    std::process::ExitCode::SUCCESS
}
