//! What the metapage records of a `geometry` column: whether its rows share one SRID, and the greatest
//! [`Regularity`] among them. Empty rows and wildcards do not count, since no verdict is given on them.
//!
//! From the lowest bit up, a row's flags are its SRID in 24 bits, the complement of that in 24 more, and
//! a bit for its regularity. So the union for two SRIDs is that of neither.

use nirtree_pages::ValueFlags;
use nirtree_postgis::Regularity;

const SRID_BITS: u32 = 24;
const SRIDS: ValueFlags = (1 << (2 * SRID_BITS)) - 1;

/// The flag of a row with a `CURVEPOLYGON`.
pub const CURVED_RING: ValueFlags = 1 << (2 * SRID_BITS + 4);

#[inline]
fn flag_of(regularity: Regularity) -> ValueFlags {
    let place = match regularity {
        Regularity::Point => 0,
        Regularity::Simple => 1,
        Regularity::Bounded => 2,
        Regularity::Unbounded => 3,
        Regularity::Collapsed => 5,
    };
    1 << (2 * SRID_BITS + place)
}

/// The flags of one row.
#[inline]
pub fn of(srid: u32, regularity: Regularity) -> ValueFlags {
    let (srid, all) = (ValueFlags::from(srid), (1 << SRID_BITS) - 1);
    srid | (all ^ srid) << SRID_BITS | flag_of(regularity)
}

/// Whether all rows in a union of flags are points.
#[inline]
pub fn are_points(flags: ValueFlags) -> bool {
    regularity(flags, Regularity::Collapsed) == Regularity::Point
}

/// Whether any row in a union of flags is [`Regularity::Collapsed`].
#[inline]
pub fn has_collapsed(flags: ValueFlags) -> bool {
    flags & flag_of(Regularity::Collapsed) != 0
}

/// The greatest regularity in a union of flags, if a collapsed row counts as `of_collapsed`.
#[inline]
pub fn regularity(flags: ValueFlags, of_collapsed: Regularity) -> Regularity {
    let has = |regularity| flags & flag_of(regularity) != 0;
    let irregular = [Regularity::Unbounded, Regularity::Bounded, Regularity::Simple];
    let of_others = irregular.into_iter().find(|&it| has(it)).unwrap_or(Regularity::Point);
    if has_collapsed(flags) { of_others.max(of_collapsed) } else { of_others }
}

/// Whether every row in a union of flags has this SRID.
#[inline]
pub fn all_have(flags: ValueFlags, srid: u32) -> bool {
    flags & SRIDS & !of(srid, Regularity::Point) == 0
}

/// Whether the rows in a union of flags share one SRID.
pub fn share_an_srid(flags: ValueFlags) -> bool {
    all_have(flags, flags as u32 & ((1 << SRID_BITS) - 1))
}
