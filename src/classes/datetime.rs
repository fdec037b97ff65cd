//! The classes of `date`, `timestamp` and `timestamptz`. A key is the value's own count of days or
//! microseconds, and the infinities have the lowest and the highest code.
//!
//! Ranges are exact, but for a `date` or `timestamp` column against a `timestamptz` within about a
//! day of a change of the clocks. There the server's conversion does not keep the keys in order.

use nirtree_geometry::{Coord, Form, Interval, Number};
use pgrx::pg_sys::{self};

use super::comparison::{Comparison, TOP, VALUES};
use super::zone::{DAY, local_times};
use super::{Condition, Dims, Fit, KeyClass, Support, narrow};
use crate::pg::builtins::{self, Overflow};
use crate::pg::{SqlResult, Value, sql_functions};

/// The start of the year 294277, where timestamps end and dates go on. Only rounding to a column's
/// precision brings a timestamp here.
const END: Coord = (pg_sys::TIMESTAMP_END_JULIAN - pg_sys::POSTGRES_EPOCH_JDATE) as Coord * DAY;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Time {
    Date,
    Timestamp,
    TimestampTz,
}

/// In the order of their strategy numbers.
const FAMILY: [Time; 3] = [Time::Date, Time::Timestamp, Time::TimestampTz];

sql_functions! {
    fn nirtree_date_support(_) {
        Ok(const { &Support::new(&Time::Date) }.datum())
    }

    fn nirtree_timestamp_support(_) {
        Ok(const { &Support::new(&Time::Timestamp) }.datum())
    }

    fn nirtree_timestamptz_support(_) {
        Ok(const { &Support::new(&Time::TimestampTz) }.datum())
    }
}

impl Time {
    #[inline]
    fn code(self, value: Value<'_>) -> Coord {
        match (self, value.word() as i32) {
            (Self::Date, i32::MIN) => Coord::MIN,
            (Self::Date, i32::MAX) => TOP,
            (Self::Date, days) => days.into(),
            _ => (value.word() as i64).min(TOP),
        }
    }

    /// The keys that equal an argument of type `of`. If that is lossy, they are those that may
    /// compare with it in any way, and the others lie on the side that their codes say.
    #[inline]
    fn equal_to(self, of: Self, code: Coord) -> (Interval, Fit) {
        let exactly = |code| (Interval::point(code), Fit::Exact);
        if self == of || code == Coord::MIN || code == TOP {
            return exactly(code);
        }
        let days = code as pg_sys::DateADT;
        match (self, of) {
            (Self::Timestamp, Self::Date) => exactly(converted(builtins::date_to_timestamp(days))),
            (Self::TimestampTz, Self::Date) => {
                exactly(converted(builtins::date_to_timestamptz(days)))
            }
            (Self::TimestampTz, _) => exactly(converted(builtins::timestamp_to_timestamptz(code))),
            (_, Self::Timestamp) => (midnights(Interval::point(code)), Fit::Exact),
            _ => self.near(code),
        }
    }

    /// As [`Self::equal_to`], for local keys and a finite `timestamptz`.
    fn near(self, moment: Coord) -> (Interval, Fit) {
        let times = local_times(moment);
        let keys = if self == Self::Date { midnights(times) } else { times };
        let is_sure = keys.is_empty() || times.lo == times.hi && moment < END;
        (keys, if is_sure { Fit::Exact } else { Fit::Lossy })
    }
}

/// The code of a finite argument as the server converts it. One that overflows lies beyond every
/// finite timestamp, but short of the infinity.
fn converted(conversion: Result<pg_sys::Timestamp, Overflow>) -> Coord {
    match conversion {
        Err(Overflow::Below) => Coord::MIN + 1,
        Ok(timestamp) => timestamp,
        Err(Overflow::Above) => TOP - 1,
    }
}

/// The dates that start within some local times. Those from [`END`] on come after any such time.
fn midnights(times: Interval) -> Interval {
    let day_of = |time: Coord| time.min(END - 1).div_euclid(DAY);
    Interval { lo: day_of(times.lo - 1) + 1, hi: day_of(times.hi) }
}

impl KeyClass for Time {
    fn form(&self) -> Form {
        Form::Point
    }

    fn number(&self) -> Number {
        Number::Integer
    }

    fn is_narrow(&self) -> bool {
        *self == Self::Date
    }

    fn dims(&self) -> Dims {
        Dims::Fixed(1)
    }

    fn key(&self, value: Value<'_>, key: &mut Vec<Coord>) -> SqlResult<()> {
        key.push(self.code(value));
        Ok(())
    }

    fn restrict(&self, condition: Condition<'_>, ranges: &mut [Interval]) -> SqlResult<Fit> {
        let (comparison, argument) = Comparison::of(condition, &FAMILY)?;
        let (equal, fit) = self.equal_to(argument, argument.code(condition.argument));
        let comparison = if fit == Fit::Exact { comparison } else { comparison.or_equal() };
        narrow(ranges, [comparison.range(equal).intersection(VALUES)]);
        Ok(fit.max(comparison.fit()))
    }

    fn can_restore(&self) -> bool {
        true
    }

    fn restore(&self, key: &[Coord], value: &mut Vec<u8>) {
        let count = if key[0] == TOP { i64::MAX } else { key[0] };
        if *self == Self::Date {
            value.extend((count.clamp(i32::MIN.into(), i32::MAX.into()) as i32).to_ne_bytes());
        } else {
            value.extend(count.to_ne_bytes());
        }
    }
}
