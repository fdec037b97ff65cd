//! `make bench-sparse`

fn main() -> std::process::ExitCode {
    nirtree_bench::finish(nirtree_bench::sparse::run())
}
