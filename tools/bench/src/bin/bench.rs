//! `make bench`

fn main() -> std::process::ExitCode {
    nirtree_bench::finish(nirtree_bench::benchmark::run())
}
