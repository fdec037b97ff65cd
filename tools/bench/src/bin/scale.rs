//! `make bench-scale`

fn main() -> std::process::ExitCode {
    nirtree_bench::finish(nirtree_bench::scale::run())
}
