//! `ST_Intersects` and its kin as operators of our classes. The planner puts them in place of the
//! functions' calls. Each calls its function, with the arguments in the query's order.

use std::ffi::CStr;

use nirtree_geometry::{Form, Interval};
use nirtree_postgis::{Edges, Extent, Relation};
use pgrx::PgSqlErrorCode::{ERRCODE_INSUFFICIENT_PRIVILEGE, ERRCODE_UNDEFINED_FUNCTION};
use pgrx::pg_sys::{self, Datum, Oid};

use super::{read, search};
use crate::classes::plane::{CONTAINS, OVERLAPS, WITHIN};
use crate::classes::{Condition, Fit, narrow};
use crate::pg::{
    Call, Layout, SqlError, SqlResult, Toastable, Value, catalog, compat, typed_functions,
};

/// A function of PostGIS's that the index decides.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Function {
    Intersects,
    Contains,
    ContainsProperly,
    Covers,
    Within,
    CoveredBy,
    DWithin,
    /// That of `geography`, which has a fourth argument.
    GeodeticDWithin,
    Intersects3d,
    DWithin3d,
    DFullyWithin3d,
}

/// In the order of their strategy numbers.
const FUNCTIONS: [(Function, &CStr); 11] = [
    (Function::Intersects, c"st_intersects"),
    (Function::Contains, c"st_contains"),
    (Function::ContainsProperly, c"st_containsproperly"),
    (Function::Covers, c"st_covers"),
    (Function::Within, c"st_within"),
    (Function::CoveredBy, c"st_coveredby"),
    (Function::DWithin, c"st_dwithin"),
    (Function::GeodeticDWithin, c"st_dwithin"),
    (Function::Intersects3d, c"st_3dintersects"),
    (Function::DWithin3d, c"st_3ddwithin"),
    (Function::DFullyWithin3d, c"st_3ddfullywithin"),
];

/// The strategy number of the first function with the column first. With the column second it is one more.
const FIRST_STRATEGY: u16 = 40;

/// The fields of the types that hold a function's arguments other than the column.
const VICINITY: [Layout; 2] = [Layout::VARLENA, Layout::FLOAT8];
const GEODETIC_VICINITY: [Layout; 3] = [Layout::VARLENA, Layout::FLOAT8, Layout::BOOL];

/// A function, and which of its arguments the column is.
#[derive(Clone, Copy)]
pub struct Predicate {
    pub(super) function: Function,
    is_column_second: bool,
}

impl Predicate {
    /// That of a call of `function`, if it is one of PostGIS's on this type.
    pub fn of_function(function: Oid, type_oid: Oid, is_column_second: bool) -> Option<Self> {
        let name = catalog::function(function).name;
        let mut namesakes = FUNCTIONS.iter().filter(|(_, its)| its.to_bytes() == name.as_bytes());
        let &(found, _) = namesakes.find(|(it, _)| it.look_up(type_oid) == Some(function))?;
        Some(Self { function: found, is_column_second })
    }

    #[inline]
    pub(super) fn of_strategy(strategy: u16) -> Option<Self> {
        let number = usize::from(strategy.checked_sub(FIRST_STRATEGY)?);
        Some(Self { function: FUNCTIONS.get(number / 2)?.0, is_column_second: number % 2 == 1 })
    }

    /// The number of its operator in the class.
    pub fn strategy(self) -> u16 {
        FIRST_STRATEGY + 2 * self.function as u16 + u16::from(self.is_column_second)
    }

    /// The operator on boxes that it implies, and the name of that one's function.
    fn box_operator(self) -> (u16, &'static CStr) {
        let second_is_inside = !matches!(self.function, Function::Within | Function::CoveredBy);
        match self.function {
            Function::Intersects | Function::DWithin => (OVERLAPS, c"geometry_overlaps"),
            _ if second_is_inside == self.is_column_second => (WITHIN, c"geometry_within"),
            _ => (CONTAINS, c"geometry_contains"),
        }
    }

    /// The shape and the distance in its operator's argument, unless one is NULL.
    #[inline(always)]
    pub(super) fn argument(self, argument: Value<'_>) -> Option<(Value<'_>, f64)> {
        self.arguments(argument).map(|(shape, distance, _)| (shape, distance))
    }

    /// As [`Self::argument`], and whether it asks for a spheroid.
    #[inline(always)]
    pub(super) fn arguments(self, argument: Value<'_>) -> Option<(Value<'_>, f64, bool)> {
        Some(match self.function.further_types() {
            [] => (argument, 0.0, true),
            [_] => {
                let [shape, distance] = argument.fields(VICINITY);
                (shape?, distance?.float8(), true)
            }
            _ => {
                let [shape, distance, on_spheroid] = argument.fields(GEODETIC_VICINITY);
                (shape?, distance?.float8(), on_spheroid?.word() as u8 != 0)
            }
        })
    }

    /// Narrows `ranges` to the keys whose boxes can pass.
    pub(super) fn restrict(
        self,
        form: Form,
        condition: Condition<'_>,
        ranges: &mut [Interval],
    ) -> SqlResult<Fit> {
        let ((strategy, function), has_distance) =
            (self.box_operator(), self.function == Function::DWithin);
        let extent = match self.argument(condition.argument) {
            None => Extent::Empty,
            // PostGIS raises an error for any row at a negative distance.
            Some((_, distance)) if distance.is_nan() || distance < 0.0 => Extent::Unknown,
            Some((shape, distance)) if has_distance => read(shape, |it| it.surroundings(distance))?,
            Some((shape, _)) => read(shape, |it| it.extent())?,
        };
        match extent {
            Extent::Empty => narrow(ranges, [Interval::EMPTY]),
            Extent::Within(bounds) => {
                let relation = search::relation(strategy).unwrap_or(Relation::Overlaps);
                search::narrow_to(form, ranges, Edges::new(relation, bounds));
            }
            Extent::Unknown if has_distance => {}
            Extent::Unknown => {
                if let Some(operator) = condition.operator.sibling(function) {
                    search::restrict(form, Condition { strategy, operator, ..condition }, ranges)?;
                }
            }
        }
        Ok(Fit::LossyInTable)
    }

    /// Whether the column has to contain the argument.
    pub(super) fn is_containing(self) -> bool {
        self.box_operator().0 == CONTAINS
    }
}

impl Function {
    /// The types of its arguments after the two shapes.
    #[inline]
    fn further_types(self) -> &'static [Oid] {
        match self {
            Self::DWithin | Self::DWithin3d | Self::DFullyWithin3d => &[pg_sys::FLOAT8OID],
            Self::GeodeticDWithin => &[pg_sys::FLOAT8OID, pg_sys::BOOLOID],
            _ => &[],
        }
    }

    /// It lies in the schema of its type, whatever the search path.
    fn look_up(self, type_oid: Oid) -> Option<Oid> {
        let (types, schema) = (
            [&[type_oid; 2], self.further_types()].concat(),
            catalog::type_row(type_oid).typnamespace,
        );
        catalog::function_named(FUNCTIONS[self as usize].1, &types, schema)
    }

    /// The function that the operator's function `ours` stands for, if the user may call it.
    #[cold]
    fn behind(self, ours: Oid) -> SqlResult<Oid> {
        let name = FUNCTIONS[self as usize].1.to_string_lossy();
        match self.look_up(catalog::argument_types(ours)[0]) {
            Some(function) if compat::may_execute(function) => Ok(function),
            Some(_) => Err(SqlError::new(
                ERRCODE_INSUFFICIENT_PRIVILEGE,
                format!("permission denied for function {name}"),
            )),
            None => Err(SqlError::new(
                ERRCODE_UNDEFINED_FUNCTION,
                format!("function {name} of PostGIS does not exist"),
            )),
        }
    }

    #[inline]
    fn call(
        self,
        call: &Call,
        is_column_second: bool,
        column: Value<'_>,
        argument: Value<'_>,
    ) -> SqlResult<Datum> {
        let in_order = |shape| if is_column_second { [shape, column] } else { [column, shape] };
        let behind = |ours| self.behind(ours);
        match self.further_types() {
            [] => call.delegate(behind, in_order(argument)),
            [_] => {
                let [Some(shape), Some(distance)] = argument.fields(VICINITY) else {
                    return Ok(call.null());
                };
                let [first, second] = in_order(shape);
                call.delegate(behind, [first, second, distance])
            }
            _ => {
                let [Some(shape), Some(distance), Some(flag)] = argument.fields(GEODETIC_VICINITY)
                else {
                    return Ok(call.null());
                };
                let [first, second] = in_order(shape);
                call.delegate(behind, [first, second, distance, flag])
            }
        }
    }
}

macro_rules! operator_functions {
    ($($function:ident: $column_first:ident $column_second:ident;)*) => {
        typed_functions! {$(
            fn $column_first[call](column: Toastable, argument: Toastable) -> Datum {
                Function::$function.call(call, false, column.0, argument.0)
            }

            fn $column_second[call](column: Toastable, argument: Toastable) -> Datum {
                Function::$function.call(call, true, column.0, argument.0)
            }
        )*}
    };
}

operator_functions! {
    Intersects: nirtree_intersects nirtree_intersects_reversed;
    Contains: nirtree_contains nirtree_contains_reversed;
    ContainsProperly: nirtree_containsproperly nirtree_containsproperly_reversed;
    Covers: nirtree_covers nirtree_covers_reversed;
    Within: nirtree_within nirtree_within_reversed;
    CoveredBy: nirtree_coveredby nirtree_coveredby_reversed;
    DWithin: nirtree_dwithin nirtree_dwithin_reversed;
    GeodeticDWithin: nirtree_dwithin_geodetic nirtree_dwithin_geodetic_reversed;
    Intersects3d: nirtree_3dintersects nirtree_3dintersects_reversed;
    DWithin3d: nirtree_3ddwithin nirtree_3ddwithin_reversed;
    DFullyWithin3d: nirtree_3ddfullywithin nirtree_3ddfullywithin_reversed;
}
