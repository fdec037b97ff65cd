//! Equality, order and hashing: what the B-tree and hash operator classes need.
//!
//! `=` and `<>` refuse mixed dimensions, like the spatial operators. The order does not: `ANALYZE`
//! sorts a sample of any column, and must not fail on one that mixes them.

use nirtree_values::Stored;

use super::datum::{BoxRef, PointRef};
use super::equality_estimates::is_estimating;
use crate::pg::{SqlResult, builtins, typed_functions};

macro_rules! ordering_functions {
    ($type:ty: $eq:ident $ne:ident $lt:ident $le:ident $gt:ident $ge:ident $cmp:ident
        $hash:ident $hash_extended:ident) => {
        typed_functions! {
            fn $eq(a: $type, b: $type) -> bool { equals(a.read()?, b.read()?) }
            fn $ne(a: $type, b: $type) -> bool { Ok(!equals(a.read()?, b.read()?)?) }
            fn $lt(a: $type, b: $type) -> bool { Ok(a.read()?.order(b.read()?).is_lt()) }
            fn $le(a: $type, b: $type) -> bool { Ok(a.read()?.order(b.read()?).is_le()) }
            fn $gt(a: $type, b: $type) -> bool { Ok(a.read()?.order(b.read()?).is_gt()) }
            fn $ge(a: $type, b: $type) -> bool { Ok(a.read()?.order(b.read()?).is_ge()) }
            fn $cmp(a: $type, b: $type) -> i32 { Ok(a.read()?.order(b.read()?) as i32) }
            // The server requires the plain hash to be the low half of the one with seed 0.
            fn $hash(a: $type) -> i32 { Ok(hash(a.read()?, 0) as i32) }
            fn $hash_extended(a: $type, seed: i64) -> i64 { Ok(hash(a.read()?, seed)) }
        }
    };
}

ordering_functions! {
    PointRef: ndpoint_eq ndpoint_ne ndpoint_lt ndpoint_le ndpoint_gt ndpoint_ge ndpoint_cmp
        ndpoint_hash ndpoint_hash_extended
}

ordering_functions! {
    BoxRef: ndbox_eq ndbox_ne ndbox_lt ndbox_le ndbox_gt ndbox_ge ndbox_cmp
        ndbox_hash ndbox_hash_extended
}

#[inline]
fn equals(a: Stored, b: Stored) -> SqlResult<bool> {
    match a.equals(b) {
        Err(_) if is_estimating() => Ok(false),
        result => Ok(result?),
    }
}

fn hash(value: Stored, seed: i64) -> i64 {
    value.hash_with(|key| builtins::hash(key, seed as u64) as i64)
}
