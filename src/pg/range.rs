//! The bounds of ranges and multiranges.

use pgrx::pg_sys::{self, RangeBound};

use super::{Layout, Value, multirange_get_bounds};

/// One end of a range.
#[derive(Clone, Copy)]
pub struct Bound<'a> {
    /// `None` if the range is unbounded at this end.
    pub value: Option<Value<'a>>,
    pub is_inclusive: bool,
}

impl Value<'_> {
    /// Shows `look` the lowest and the highest bound of a range or a multirange, unless it is empty.
    #[inline]
    pub fn with_bounds<T>(self, look: impl FnOnce([Bound<'_>; 2]) -> T) -> Option<T> {
        const BOTH_KINDS: u32 = pg_sys::TYPECACHE_RANGE_INFO | pg_sys::TYPECACHE_MULTIRANGE_INFO;
        let given = self.datum_for(Layout::VARLENA).cast_mut_ptr();
        let [mut lower, mut upper, mut unused] = [RangeBound::default(); 3];
        // SAFETY: both kinds of value start with the OID of their type, whose cache entry tells them
        // apart and is never freed. A multirange goes on with the number of its ranges. The bounds
        // are of the element type and point into `plain`, which is freed only after `look`.
        unsafe {
            let plain = pg_sys::pg_detoast_datum(given);
            let range = plain.cast::<pg_sys::RangeType>();
            let mut entry = pg_sys::lookup_type_cache((*range).rangetypid, BOTH_KINDS as _);
            let mut is_empty = false;
            if (*entry).typtype as u8 == pg_sys::TYPTYPE_MULTIRANGE {
                entry = (*entry).rngtype;
                match range.add(1).cast::<u32>().read().checked_sub(1) {
                    Some(last) => {
                        multirange_get_bounds(entry, plain, 0, &mut lower, &mut unused);
                        multirange_get_bounds(entry, plain, last, &mut unused, &mut upper);
                    }
                    None => is_empty = true,
                }
            } else {
                assert_eq!((*entry).typtype as u8, pg_sys::TYPTYPE_RANGE);
                pg_sys::range_deserialize(entry, range, &mut lower, &mut upper, &mut is_empty);
            }
            let element = (*entry).rngelemtype;
            let layout = Layout::new((*element).typlen, (*element).typbyval);
            let bound = |it: RangeBound| Bound {
                value: (!it.infinite).then(|| Value::new(it.val, layout)),
                is_inclusive: it.inclusive,
            };
            let result = (!is_empty).then(|| look([lower, upper].map(bound)));
            if plain != given {
                pg_sys::pfree(plain.cast());
            }
            result
        }
    }
}
