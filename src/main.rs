//! The `sensito` command.

/// A measurement fills and frees some 60 MB. The system's allocator asks the kernel for each page
/// anew, which takes a fifth of the time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    sensito::run()
}
