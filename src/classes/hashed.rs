//! The classes of `uuid` and `text`, whose values are equal exactly if their bytes are. A key is the XXH32
//! hash of those bytes, with the seed 0. A prefix would not do, since identifiers often share a long one.
//!
//! Each entry carries its value, so a scan tells the values of one hash apart without the table.

use nirtree_geometry::{Coord, Form, Interval, Number};
use pgrx::PgSqlErrorCode::ERRCODE_FEATURE_NOT_SUPPORTED;
use pgrx::pg_sys::Oid;
use twox_hash::XxHash32;

use super::comparison::Comparison;
use super::{Condition, Dims, Fit, KeyClass, Support, narrow};
use crate::pg::{SqlError, SqlResult, Value, catalog, sql_functions};

#[derive(Clone, Copy)]
enum Hashed {
    Uuid,
    Text,
}

sql_functions! {
    fn nirtree_uuid_support(_) {
        Ok(const { &Support::new(&Hashed::Uuid) }.datum())
    }

    fn nirtree_text_support(_) {
        Ok(const { &Support::new(&Hashed::Text) }.datum())
    }
}

impl Hashed {
    #[inline]
    fn code(self, value: Value<'_>) -> Coord {
        let hash = match self {
            Self::Uuid => XxHash32::oneshot(0, &value.read::<[u8; 16]>()),
            Self::Text => XxHash32::oneshot(0, value.varlena().body()),
        };
        // The other three narrow codes stand for NULL and the infinities.
        (hash as i32).clamp(i32::MIN + 1, i32::MAX - 2).into()
    }
}

impl KeyClass for Hashed {
    fn form(&self) -> Form {
        Form::Point
    }

    fn number(&self) -> Number {
        Number::Hash
    }

    fn is_narrow(&self) -> bool {
        true
    }

    fn dims(&self) -> Dims {
        Dims::Fixed(1)
    }

    fn for_column(&self, _: Oid, collation: Oid) -> SqlResult<Option<&'static dyn KeyClass>> {
        if catalog::is_deterministic(collation) {
            return Ok(None);
        }
        let message = "nirtree and rrstar indexes do not support nondeterministic collations";
        Err(SqlError::new(ERRCODE_FEATURE_NOT_SUPPORTED, message)
            .hint("Index an expression with a deterministic one, such as lower(name COLLATE \"default\")."))
    }

    fn key(&self, value: Value<'_>, key: &mut Vec<Coord>) -> SqlResult<()> {
        key.push(self.code(value));
        Ok(())
    }

    fn restrict(&self, condition: Condition<'_>, ranges: &mut [Interval]) -> SqlResult<Fit> {
        if Comparison::is_equality(condition)? {
            narrow(ranges, [Interval::point(self.code(condition.argument))]);
        }
        Ok(Fit::Lossy)
    }

    fn can_restore(&self) -> bool {
        true
    }

    fn has_carried_values(&self) -> bool {
        true
    }

    fn is_carried(&self, _: Value<'_>) -> bool {
        true
    }
}
