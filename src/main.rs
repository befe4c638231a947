//! The `mmsb` command. It is in the library, so that the Python package has it too.

fn main() -> std::process::ExitCode {
    mmsb::run_command(std::env::args_os()).into()
}
