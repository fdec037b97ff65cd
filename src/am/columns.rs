//! An index's key columns: the class of each, and where its coordinates are in a key.

use std::ops::Range;

use nirtree_geometry::{Column, Coord, Form};
use nirtree_pages::{Description, FORMAT_VERSION, Method, Storage, ValueFlags};
use nirtree_trees::{IndexLayout, Part};
use pgrx::PgSqlErrorCode::*;
use pgrx::pg_sys;
use smallvec::SmallVec;

use super::method_name;
use super::relcache::CacheEntry;
use crate::classes::{Dims, KeyClass, UNKNOWN};
use crate::pg::{KeyType, Rel, SqlError, SqlResult, catalog};

/// One key column.
#[derive(Clone, Copy)]
pub struct KeyColumn {
    pub class: &'static dyn KeyClass,
    /// Its dimensions. If it takes them from the rows, this is 0 until the first key.
    dims: u8,
    first: u8,
    coords: u8,
    /// This and the next four are the answers of `class`, kept to spare a dynamic call for each
    /// row.
    pub can_restore: bool,
    pub has_carried_values: bool,
    pub is_guessed: bool,
    pub has_wildcards: bool,
    pub is_narrow: bool,
    /// Flags that the metapage is known to have for it. It may have more.
    pub recorded_flags: ValueFlags,
}

pub type KeyColumns = SmallVec<[KeyColumn; 3]>;

impl KeyColumn {
    /// Columns of these classes and dimensions, one after another.
    pub fn lay_out(columns: impl Iterator<Item = (&'static dyn KeyClass, usize)>) -> KeyColumns {
        let mut next = 0_u8;
        let place = |(class, dims): (&'static dyn KeyClass, usize)| {
            // Anything this large is refused before it is used.
            let dims = dims.min(127) as u8;
            let (first, coords) = (next, dims * corners(class) as u8);
            next = next.saturating_add(coords);
            let (can_restore, has_carried_values) =
                (class.can_restore(), class.has_carried_values());
            let is_guessed = class.dims() == Dims::Guessed;
            Self {
                class,
                dims,
                first,
                coords,
                can_restore,
                has_carried_values,
                is_guessed,
                has_wildcards: class.has_wildcards(),
                is_narrow: class.is_narrow(),
                recorded_flags: 0,
            }
        };
        columns.map(place).collect()
    }

    #[inline]
    pub fn dims(&self) -> usize {
        self.dims.into()
    }

    /// Its coordinates in a key.
    #[inline]
    pub fn coords(&self) -> Range<usize> {
        self.first.into()..usize::from(self.first) + usize::from(self.coords)
    }

    /// Whether the column's value has to be fetched from the table: its class usually restores
    /// values from keys, but this key is a wildcard that holds none.
    #[inline]
    pub fn needs_table(&self, key: &[Coord]) -> bool {
        self.has_wildcards
            && self.can_restore
            && key[self.coords()].iter().all(|&code| code == UNKNOWN)
    }

    /// As the metapage describes it.
    pub fn stored(&self) -> Column {
        Column { form: self.class.form(), number: self.class.number(), dims: self.dims }
    }
}

/// The coordinates that a key of a class has for each dimension.
pub fn corners(class: &dyn KeyClass) -> usize {
    if class.form() == Form::Box { 2 } else { 1 }
}

/// The class of a key column, counted from 0, and the dimensions that it declares, or 0.
pub fn declared(index: Rel, column: usize) -> SqlResult<(&'static dyn KeyClass, usize)> {
    let attribute = &index.attributes()[column];
    let (base, typmod) = catalog::base_type(attribute);
    let class = CacheEntry::of(index).class(column).ok_or_else(|| {
        let message =
            format!("operator class of index \"{}\" lacks its support function", index.name());
        SqlError::new(ERRCODE_INVALID_OBJECT_DEFINITION, message)
    })?;
    specialized(class, KeyType { base, typmod, collation: attribute.attcollation })
}

/// As [`declared`], from an operator class's own class and the column's type.
pub fn specialized(
    class: &'static dyn KeyClass,
    KeyType { base, typmod, collation }: KeyType,
) -> SqlResult<(&'static dyn KeyClass, usize)> {
    let class = class.for_column(base, collation)?.unwrap_or(class);
    let class = class.for_typmod(typmod).unwrap_or(class);
    Ok(match class.dims() {
        Dims::Fixed(dims) => (class, dims.into()),
        Dims::Uniform => (class, typmod.max(0) as usize),
        Dims::Mixed | Dims::Guessed => (class, 0),
    })
}

/// The key columns as the catalog has them.
pub fn all_declared(index: Rel) -> SqlResult<KeyColumns> {
    let columns = (0..index.key_count()).map(|column| declared(index, column));
    Ok(KeyColumn::lay_out(columns.collect::<SqlResult<Vec<_>>>()?.into_iter()))
}

/// The `declared` columns as a metapage says they are stored, if it can be of this index.
pub fn as_stored(index: Rel, declared: &[KeyColumn], stored: &Description) -> Option<KeyColumns> {
    let resolve = |(number, (declared, stored_column)): (usize, (&KeyColumn, &Column))| {
        let (&Column { form, number: kind, dims }, class) = (stored_column, declared.class);
        let carried_columns = stored.carried_columns >> number & 1 == 1;
        let is_as_declared = (class.form(), class.has_carried_values()) == (form, carried_columns);
        let class = if is_as_declared { class } else { class.variant(form, carried_columns)? };
        let mut chosen_axes = stored.storage.iter().flat_map(|it| &it.chosen_axes);
        let class = match chosen_axes.find(|(its, _)| usize::from(*its) == number) {
            Some(&(_, axes)) if dims > 0 && axes.count_ones() == u32::from(dims) => {
                class.on_axes(axes)?
            }
            _ => class,
        };
        let class = class.of_dims(dims).unwrap_or(class);
        let has_other_dims = matches!(class.dims(), Dims::Fixed(fixed) if fixed != dims);
        (class.number() == kind && !has_other_dims).then_some((class, dims.into()))
    };
    let columns: Vec<_> =
        declared.iter().zip(&stored.columns).enumerate().map(resolve).collect::<Option<_>>()?;
    let columns = KeyColumn::lay_out(columns.into_iter());
    let version = if stored.storage.is_some() { FORMAT_VERSION } else { 1 };
    (columns.len() == declared.len()
        && description(index, (stored.method, version), &columns) == *stored)
        .then_some(columns)
}

/// An index's method, and the version of its format.
pub type Kind = (Method, u32);

fn description(index: Rel, (method, version): Kind, columns: &[KeyColumn]) -> Description {
    let bits = |is: fn(&KeyColumn) -> bool| {
        columns.iter().rev().fold(0, |bits, c| bits << 1 | u32::from(is(c)))
    };
    let numbered = || (0..).zip(columns);
    let storage = || Storage {
        chosen_axes: numbered().filter_map(|(n, c)| Some((n, c.class.chosen_axes()?))).collect(),
        narrow_columns: bits(|c| c.is_narrow),
        outlined_column: numbered().find_map(|(n, c)| c.class.outline_format().map(|_| n)),
    };
    Description {
        method,
        columns: columns.iter().map(KeyColumn::stored).collect(),
        payloads: index.attributes().len() > columns.len(),
        carried_columns: bits(|c| c.has_carried_values),
        storage: (version > 1).then(storage),
    }
}

/// What the metapage of an index with these columns says, or why there can be no such index.
pub fn describe(
    index: Rel,
    kind @ (method, _): Kind,
    columns: &[KeyColumn],
) -> SqlResult<(IndexLayout, Description)> {
    let description = description(index, kind, columns);
    if !IndexLayout::takes(method, &description.columns) {
        let name = method_name(method);
        let message = format!("access method {name} indexes only one column of points");
        let error = SqlError::new(ERRCODE_FEATURE_NOT_SUPPORTED, message);
        return Err(error.hint("Use access method nirtree or rrstar."));
    }
    let coords = least_coords(columns);
    let index_layout = IndexLayout::new(pg_sys::BLCKSZ as usize, &description);
    match index_layout.filter(|_| coords <= IndexLayout::max_coords(method)) {
        Some(index_layout) => Ok((index_layout, description)),
        None => Err(too_wide(index, method, columns, coords)),
    }
}

/// The coordinates of a key. A column that is still open will take at least one dimension.
pub fn least_coords(columns: &[KeyColumn]) -> usize {
    columns.iter().map(|column| column.dims().max(1) * corners(column.class)).sum()
}

#[cold]
fn too_wide(index: Rel, method: Method, columns: &[KeyColumn], coords: usize) -> Box<SqlError> {
    let (name, method_name, most) =
        (index.name(), method_name(method), IndexLayout::max_coords(method));
    let (given, limit) = match columns {
        [only] => {
            let what = if only.class.form() == Form::Box { "boxes" } else { "points" };
            let dims = most / corners(only.class);
            (
                format!("{what} of {} dimensions", only.dims),
                format!("{what} of at most {dims} dimensions."),
            )
        }
        _ => (
            format!("keys of {coords} coordinates"),
            format!(
                "at most {most} coordinates. A plain value takes one, a range two, a point one for \
                 each dimension, and any other shape two."
            ),
        ),
    };
    let message = format!("index \"{name}\" cannot hold {given}");
    let error = SqlError::new(ERRCODE_PROGRAM_LIMIT_EXCEEDED, message)
        .detail(format!("Access method {method_name} indexes {limit}"));
    let fits_rrstar = coords <= IndexLayout::max_coords(Method::RrStar);
    if fits_rrstar { error.hint("Use access method rrstar.") } else { error }
}

/// What the rows have shown of a column that has values.
pub struct Observed {
    /// The class to store it by.
    pub class: &'static dyn KeyClass,
    pub dims: usize,
    /// How much the values vary on each axis, if that has been measured.
    pub variances: Vec<f64>,
}

impl Observed {
    /// The class for a key of only `dims` dimensions: that on the axes that vary most.
    fn class_for(&self, dims: usize) -> &'static dyn KeyClass {
        let mut axes: Vec<usize> = (0..self.variances.len().min(self.dims).min(128)).collect();
        axes.sort_by(|&a, &b| self.variances[b].total_cmp(&self.variances[a]));
        let bits = axes.iter().take(dims).fold(0_u128, |bits, axis| bits | 1 << axis);
        let are_the_first = bits.trailing_ones() == bits.count_ones();
        if are_the_first { self.class } else { self.class.on_axes(bits).unwrap_or(self.class) }
    }
}

/// The dimensions of a column that has had only NULLs when another column gets its first value.
const GUESSED_DIMS: usize = 2;

/// Gives dimensions to the columns that lack them. Those of mixed dimensions share what
/// coordinates the others leave, and take no more than leave room for `payload` bytes in an entry.
pub fn settle(
    index: Rel,
    kind: Kind,
    columns: &[KeyColumn],
    observed: &[Option<Observed>],
    payload: usize,
) -> KeyColumns {
    let choose =
        |(column, observed): (&KeyColumn, &Option<Observed>)| match (column.dims(), observed) {
            (0, Some(observed)) => (observed.class, observed.dims),
            (0, None) => {
                let tolerant = column.class.variant(column.class.form(), true);
                (tolerant.unwrap_or(column.class), GUESSED_DIMS)
            }
            (dims, _) => (column.class, dims),
        };
    let mut chosen: Vec<_> = columns.iter().zip(observed).map(choose).collect();
    let fits = |chosen: &[_]| {
        let description = description(index, kind, &KeyColumn::lay_out(chosen.iter().copied()));
        let index_layout = IndexLayout::new(pg_sys::BLCKSZ as usize, &description);
        index_layout
            .is_some_and(|it| it.layout(Part::Keyed).is_some_and(|it| it.max_values() >= payload))
    };
    while !fits(&chosen) {
        let reducible =
            chosen.iter_mut().filter(|(class, dims)| class.dims().allows_other_dims() && *dims > 1);
        let Some((_, dims)) = reducible.max_by_key(|(_, dims)| *dims) else { break };
        *dims -= 1;
    }
    for ((class, dims), observed) in chosen.iter_mut().zip(observed) {
        if let Some(observed) = observed.as_ref().filter(|observed| *dims < observed.dims) {
            *class = observed.class_for(*dims);
        }
    }
    KeyColumn::lay_out(chosen.into_iter())
}
