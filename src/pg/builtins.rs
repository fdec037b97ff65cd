//! Computations of the server's that we have to match bit for bit.

use std::ffi::{c_char, c_int};

use pgrx::pg_sys::{self, DateADT, Timestamp};

// These cannot raise an error, so each call is spared pgrx's guard.
unsafe extern "C" {
    fn hash_bytes_extended(key: *const u8, length: c_int, seed: u64) -> u64;
    fn double_to_shortest_decimal_bufn(value: f64, digits: *mut c_char) -> c_int;
}

/// The hash function of the built-in types.
#[inline]
pub fn hash(bytes: &[u8], seed: u64) -> u64 {
    // SAFETY: it reads so many bytes, at any alignment.
    unsafe { hash_bytes_extended(bytes.as_ptr(), bytes.len() as c_int, seed) }
}

/// Appends what `float8` output gives by default, whatever `extra_float_digits` says.
pub fn write_float8(value: f64, text: &mut Vec<u8>) {
    let mut digits = [0u8; 32];
    // SAFETY: it writes fewer than `DOUBLE_SHORTEST_DECIMAL_LEN` bytes, which is 25.
    let length = unsafe { double_to_shortest_decimal_bufn(value, digits.as_mut_ptr().cast()) };
    text.extend(&digits[..length as usize]);
}

/// The length of a vector, as the geometric operators compute it. An overflow raises an error.
#[inline]
pub fn hypot(x: f64, y: f64) -> f64 {
    // SAFETY: it takes any numbers.
    unsafe { pg_sys::pg_hypot(x, y) }
}

/// The end of the range of timestamps past which a conversion has gone.
pub enum Overflow {
    Below,
    Above,
}

fn converted(convert: impl FnOnce(&mut c_int) -> Timestamp) -> Result<Timestamp, Overflow> {
    let mut overflow = 0;
    let timestamp = convert(&mut overflow);
    match overflow {
        ..0 => Err(Overflow::Below),
        0 => Ok(timestamp),
        1.. => Err(Overflow::Above),
    }
}

/// The cast from `date` to `timestamp`.
pub fn date_to_timestamp(date: DateADT) -> Result<Timestamp, Overflow> {
    // SAFETY: given a place to report an overflow, it takes any value.
    converted(|overflow| unsafe { pg_sys::date2timestamp_opt_overflow(date, overflow) })
}

/// The cast from `date` to `timestamptz`, in the session's time zone.
pub fn date_to_timestamptz(date: DateADT) -> Result<Timestamp, Overflow> {
    // SAFETY: given a place to report an overflow, it takes any value.
    converted(|overflow| unsafe { pg_sys::date2timestamptz_opt_overflow(date, overflow) })
}

/// The cast from `timestamp` to `timestamptz`, in the session's time zone.
pub fn timestamp_to_timestamptz(time: Timestamp) -> Result<Timestamp, Overflow> {
    // SAFETY: given a place to report an overflow, it takes any value.
    converted(|overflow| unsafe { pg_sys::timestamp2timestamptz_opt_overflow(time, overflow) })
}

/// The session's time zone around a moment. All in seconds, with moments counted from 1970.
pub struct ZoneOffsets {
    /// The offset from UTC at that moment.
    pub now: i64,
    /// When it next changes, and to what.
    pub next: Option<(i64, i64)>,
}

/// Gives `None` if the server cannot tell.
pub fn zone_offsets(moment: i64) -> Option<ZoneOffsets> {
    let (mut now, mut change, mut after, mut is_summer) = (0, 0, 0, [0; 2]);
    let [summer_before, summer_after] = &mut is_summer;
    // SAFETY: a session always has a time zone, and each result has its place.
    let changes = unsafe {
        pg_sys::pg_next_dst_boundary(
            &moment,
            &mut now,
            summer_before,
            &mut change,
            &mut after,
            summer_after,
            pg_sys::session_timezone,
        )
    };
    (changes >= 0).then_some(ZoneOffsets { now, next: (changes > 0).then_some((change, after)) })
}
