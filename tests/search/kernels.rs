//! The setting `nirtree.kernel`.

use postgres::error::SqlState;

use super::oracle::Copies;
use super::{METHODS, assert_refused, data, database};

/// Each choice, and whether this CPU has it.
fn kernels() -> [(&'static str, bool); 4] {
    #[cfg(target_arch = "x86_64")]
    let (avx2, avx512) = (is_x86_feature_detected!("avx2"), is_x86_feature_detected!("avx512f"));
    #[cfg(not(target_arch = "x86_64"))]
    let (avx2, avx512) = (false, false);
    [("scalar", true), ("avx2", avx2), ("avx512", avx512), ("neon", cfg!(target_arch = "aarch64"))]
}

#[test]
fn every_kernel_of_this_cpu_agrees_with_a_sequential_scan() {
    let mut db = database();
    data::create(&mut db, "ndbox", 3, 1000);
    let copies = Copies::new(&mut db, &METHODS);
    assert_eq!(db.text("SHOW nirtree.kernel"), "auto");
    for (kernel, _) in kernels().into_iter().filter(|(_, is_present)| *is_present) {
        db.execute(&format!("SET nirtree.kernel = {kernel}"));
        copies.assert_all_agree(&mut db);
    }
}

#[test]
fn a_kernel_that_this_cpu_lacks_is_refused() {
    let mut db = database();
    db.execute("LOAD 'nirtree'");
    let invalid = &SqlState::INVALID_PARAMETER_VALUE;
    for (kernel, _) in kernels().into_iter().filter(|(_, is_present)| !is_present) {
        assert_refused(&mut db, &format!("SET nirtree.kernel = {kernel}"), invalid, "CPU lacks");
    }
    assert_refused(&mut db, "SET nirtree.kernel = mmx", invalid, "scalar");
}
