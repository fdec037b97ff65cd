//! Where a moment lies among the local times of the session's time zone.
//!
//! To convert a local time, the server reads it as UTC and goes back a day. It takes the offset in
//! force then, or that of the next change if the result does not precede the change. So around a
//! change, a later local time can be an earlier moment.

use nirtree_geometry::Interval;
use pgrx::pg_sys;

use crate::pg::builtins::{ZoneOffsets, zone_offsets};

/// In microseconds, as are all times here.
pub const DAY: i64 = 86_400 * SECOND;
const SECOND: i64 = 1_000_000;
/// Seconds from 1970, where time zones count from, to 2000, where timestamps do.
const EPOCH: i64 = (pg_sys::POSTGRES_EPOCH_JDATE - pg_sys::UNIX_EPOCH_JDATE) as i64 * 86_400;
/// Every offset from UTC. A zone in POSIX's notation can be a week off, and an hour more in summer.
const ANY_OFFSET: Interval = Interval { lo: -8 * DAY, hi: 8 * DAY };

/// Local times such that all before them convert to less than a finite `timestamptz`, and all after
/// them to more. If there is only one, it converts to that very moment.
pub fn local_times(moment: i64) -> Interval {
    let mut offsets = ANY_OFFSET;
    // The first round finds the zone's offsets in these weeks, the second those of this day.
    for _ in 0..2 {
        let (first, last) = (moment + offsets.lo, moment + offsets.hi);
        let until = last.saturating_sub(offsets.lo.min(DAY));
        offsets = offsets_during(first - DAY, until).unwrap_or(offsets).intersection(offsets);
        if offsets.lo == offsets.hi {
            break;
        }
    }
    Interval { lo: moment + offsets.lo, hi: moment + offsets.hi }
}

/// The least and the greatest offset in force from one moment to another.
fn offsets_during(from: i64, until: i64) -> Option<Interval> {
    let [mut time, until] = [from, until].map(|moment| moment.div_euclid(SECOND) + EPOCH);
    let mut offsets = Interval::EMPTY;
    loop {
        let ZoneOffsets { now, next } = zone_offsets(time)?;
        offsets = offsets.hull(Interval::point(now * SECOND));
        let Some((change, after)) = next.filter(|&(change, _)| change <= until) else {
            return Some(offsets);
        };
        offsets = offsets.hull(Interval::point(after * SECOND));
        // At the last change in its table, the server sees none ahead. A second later it does.
        time = change.max(time) + 1;
    }
}
