//! The messages and SQLSTATEs for refused values.

use std::ops::Range;

use nirtree_values::{Error, Kind, MAX_DIMS, STORED_VERSION};
use pgrx::PgSqlErrorCode::*;

use crate::pg::SqlError;

/// The most bytes of input that a message repeats.
const EXCERPT_LEN: usize = 60;

/// The error for two operands, or a value and an index, of different dimensions.
#[cold]
pub fn dimension_mismatch(a: usize, b: usize) -> Box<SqlError> {
    SqlError::new(ERRCODE_DATA_EXCEPTION, format!("cannot mix {a} and {b} dimensions"))
}

/// The error for a value that has `given` dimensions where a type demands `expected`.
#[cold]
pub fn wrong_dimensions(type_name: &str, given: usize, expected: usize) -> Box<SqlError> {
    let given =
        if given == 1 { "1 dimension was".into() } else { format!("{given} dimensions were") };
    let message = format!("{given} given, but {expected} expected for type {type_name}");
    SqlError::new(ERRCODE_DATA_EXCEPTION, message)
}

/// The error for text that does not parse, which points at the place.
#[cold]
pub fn invalid_text(kind: Kind, text: &[u8], error: Error) -> Box<SqlError> {
    match error {
        Error::Syntax { expected, found } => {
            let message =
                format!("invalid input syntax for type {}: {}", kind.name(), excerpt(text));
            let hint = match kind {
                Kind::Point => "Write a point as (1.5, 2).",
                Kind::Box => "Write a box as two opposite corners: (0, 0),(1.5, 2).",
            };
            SqlError::new(ERRCODE_INVALID_TEXT_REPRESENTATION, message)
                .detail(format!("Expected {expected}, but {}.", describe_token(text, found)))
                .hint(hint)
        }
        Error::OutOfRange(number) => SqlError::new(
            ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE,
            format!("coordinate {} is out of range for type float8", excerpt(&text[number])),
        ),
        other => other.into(),
    }
}

fn describe_token(text: &[u8], token: Range<usize>) -> String {
    // The parser stops at the first byte beyond ASCII, so up to there bytes are characters.
    let place = token.start + 1;
    match &text[token] {
        [] => "the value ends".into(),
        [0xef, 0xbb, 0xbf, ..] => format!("found a byte-order mark at character {place}"),
        token => format!("found {} at character {place}", excerpt(token)),
    }
}

/// The start of `text` in quotes. Escapes keep it valid in every encoding, and show what is
/// invisible or only looks like a minus sign.
fn excerpt(text: &[u8]) -> String {
    let ellipsis = if text.len() > EXCERPT_LEN { "..." } else { "" };
    format!("\"{}{ellipsis}\"", text[..text.len().min(EXCERPT_LEN)].escape_ascii())
}

impl From<Error> for Box<SqlError> {
    #[cold]
    fn from(error: Error) -> Self {
        match error {
            Error::Syntax { expected, .. } => SqlError::new(
                ERRCODE_INVALID_TEXT_REPRESENTATION,
                format!("invalid input syntax: expected {expected}"),
            ),
            Error::OutOfRange(_) => SqlError::new(
                ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE,
                "coordinate is out of range for type float8",
            ),
            Error::NotANumber => {
                SqlError::new(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE, "a coordinate cannot be NaN")
                    .hint("Use NULL for a position that is not known.")
            }
            Error::InfinitePoint => SqlError::new(
                ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE,
                "a coordinate of an ndpoint cannot be infinite",
            )
            .hint("Use an ndbox for an open range."),
            Error::NoDimensions => {
                SqlError::new(ERRCODE_DATA_EXCEPTION, "a value must have at least 1 dimension")
            }
            Error::TooManyDimensions => SqlError::new(
                ERRCODE_PROGRAM_LIMIT_EXCEEDED,
                format!("a value cannot have more than {MAX_DIMS} dimensions"),
            ),
            Error::DimensionMismatch(a, b) => super::dimension_mismatch(a, b),
            Error::WireLength(len) => SqlError::new(
                ERRCODE_INVALID_BINARY_REPRESENTATION,
                format!("binary value has the wrong length: {len} bytes"),
            )
            .hint("Send the dimension as an int4, then a float8 for each coordinate."),
            Error::UnknownVersion(kind, version) => SqlError::new(
                ERRCODE_FEATURE_NOT_SUPPORTED,
                format!("stored {} value has unknown format version {version}", kind.name()),
            )
            .detail(format!("This release of nirtree reads version {STORED_VERSION}."))
            .hint("If a later release wrote the value, install that. Otherwise it is damaged."),
            Error::Damaged(kind) => SqlError::new(
                ERRCODE_DATA_CORRUPTED,
                format!("stored {} value is damaged", kind.name()),
            )
            .hint("Restore the row from a backup, or delete it."),
        }
    }
}
