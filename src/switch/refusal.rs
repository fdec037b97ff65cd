//! Why an index has to stay as it is.

use pgrx::pg_sys::Oid;

use super::Method;
use super::index::{Column, Index};
use crate::am;
use crate::classes::Dims;
use crate::pg::Opened;

/// The reason, if there is one. `search_path` is the caller's.
pub fn of(index: &Index, method: Method, search_path: &str) -> Option<String> {
    let reason = match () {
        _ if index.obstacle.is_some() => return index.obstacle.clone(),
        _ if !index.is_valid => "it is not valid",
        _ if index.method == "spgist" => "it is an SP-GiST index, to which no switch leads back",
        _ if index.is_unique => "a key WITHOUT OVERLAPS needs GiST",
        _ if index.exclusion.is_some() && index.is_partitioned => {
            "it enforces an exclusion constraint on a partitioned table"
        }
        _ if index.is_hidden_by(search_path) => {
            "the search_path hides an object of pg_catalog that it uses"
        }
        _ => {
            let of_column = index.keys.iter().find_map(|column| of_column(column, method));
            return of_column.or_else(|| of_keys(index, method));
        }
    };
    Some(reason.to_owned())
}

fn of_column(column: &Column, method: Method) -> Option<String> {
    let name = method.name();
    if column.class_oid == Oid::INVALID {
        let advice = match (method, column.type_name.as_str()) {
            (Method::Ours(nirtree_pages::Method::Er), _) | (_, "ndpoint" | "ndbox") => "",
            (Method::Ours(_), "geometry" | "geography") => {
                "; create or update extension nirtree_postgis"
            }
            (Method::Ours(_), "cube") => "; create extension nirtree_cube",
            (Method::Ours(_), _) => "",
            (Method::Gist, _) => "; create extension btree_gist",
        };
        return Some(format!("{name} has no operator class like {}{advice}", column.old_class));
    }
    let operator = column.exclusion_operator.as_ref().filter(|_| !column.serves_exclusion)?;
    Some(format!("{name} does not serve {operator} on {}", column.text))
}

fn of_keys(index: &Index, method: Method) -> Option<String> {
    let Method::Ours(method) = method else { return None };
    let (_table, opened) = (Opened::new(index.table_oid), Opened::new(index.oid));
    let classes = index.keys.iter().map(|column| column.class_oid);
    match am::try_columns(method, &Vec::from_iter(classes.zip(opened.rel().key_types()))) {
        Err(reason) => Some(reason),
        Ok(columns) => {
            // What such an index has over a B-tree is mostly <->, which our classes lack.
            let is_plain = columns.iter().all(|column| column.class.dims() == Dims::Fixed(1));
            (is_plain && !index.is_ours()).then(|| "it has no spatial or range column".to_owned())
        }
    }
}
