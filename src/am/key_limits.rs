//! Whether a method could hold the keys of an index that does not exist yet.

use nirtree_pages::Method;
use nirtree_trees::IndexLayout;
use pgrx::pg_sys::Oid;

use super::columns::{self, KeyColumn};
use super::method_name;
use crate::pg::{KeyType, SUPPORT_FUNCTION, Support, catalog};

/// Gives the key columns that these operator classes would make, or why `method` refuses them.
pub fn try_columns(method: Method, wanted: &[(Oid, KeyType)]) -> Result<Vec<KeyColumn>, String> {
    let name = method_name(method);
    let declare = |&(class, key_type): &(Oid, KeyType)| {
        let class = catalog::class_row(class);
        assert_eq!(catalog::method_name(class.opcmethod), name);
        let function = catalog::family_function(class.opcfamily, class.opcintype, SUPPORT_FUNCTION);
        let function = function.ok_or("an operator class lacks its support function")?;
        // SAFETY: the class is of one of our methods.
        let class = unsafe { Support::of_function(function) };
        columns::specialized(class, key_type).map_err(|error| error.message().to_owned())
    };
    let declared = wanted.iter().map(declare).collect::<Result<Vec<_>, _>>()?;
    let columns = KeyColumn::lay_out(declared.into_iter());
    if !IndexLayout::takes(method, &Vec::from_iter(columns.iter().map(KeyColumn::stored))) {
        return Err(format!("{name} indexes only one column of points"));
    }
    let (coords, most) = (columns::least_coords(&columns), IndexLayout::max_coords(method));
    if coords > most {
        return Err(format!("its keys have {coords} coordinates, and {name} holds at most {most}"));
    }
    Ok(columns.to_vec())
}
