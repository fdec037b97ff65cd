//! `make bench-shapes`

fn main() -> std::process::ExitCode {
    nirtree_bench::finish(nirtree_bench::shapes::run())
}
