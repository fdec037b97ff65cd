//! The class of every enum. A key is the OID of the value, as in the table. Renaming a value, adding
//! another and `pg_upgrade` all leave that as it is. OIDs are not in the enum's order, so there is no `<`.

use nirtree_geometry::{Coord, Form, Interval, Number};

use super::comparison::Comparison;
use super::{Condition, Dims, Fit, KeyClass, Support, narrow};
use crate::pg::{SqlResult, Value, sql_functions};

struct EnumClass;

sql_functions! {
    fn nirtree_enum_support(_) {
        Ok(const { &Support::new(&EnumClass) }.datum())
    }
}

#[inline]
fn code(value: Value<'_>) -> Coord {
    (value.word() as u32).into()
}

impl KeyClass for EnumClass {
    fn form(&self) -> Form {
        Form::Point
    }

    fn number(&self) -> Number {
        Number::Integer
    }

    fn dims(&self) -> Dims {
        Dims::Fixed(1)
    }

    fn key(&self, value: Value<'_>, key: &mut Vec<Coord>) -> SqlResult<()> {
        key.push(code(value));
        Ok(())
    }

    fn restrict(&self, condition: Condition<'_>, ranges: &mut [Interval]) -> SqlResult<Fit> {
        if !Comparison::is_equality(condition)? {
            return Ok(Fit::Lossy);
        }
        narrow(ranges, [Interval::point(code(condition.argument))]);
        Ok(Fit::Exact)
    }

    fn can_restore(&self) -> bool {
        true
    }

    fn restore(&self, key: &[Coord], value: &mut Vec<u8>) {
        value.extend((key[0] as u32).to_ne_bytes());
    }
}
