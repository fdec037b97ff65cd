//! `make demo`

fn main() -> std::process::ExitCode {
    nirtree_bench::finish(nirtree_bench::demo::run())
}
