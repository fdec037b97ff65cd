//! Reads the planner's lists and expressions.

use nirtree_estimates::Span;
use nirtree_values::Kind;
use pgrx::pg_sys::{self, Const, List, Node, NodeTag, PlannerInfo};

use crate::types::Varlena;

/// The cells of a list.
///
/// # Safety
/// `list` is a list, which may be the empty one, and stays as it is while the result is used.
pub unsafe fn cells<'a>(list: *mut List) -> &'a [pg_sys::ListCell] {
    // SAFETY: a list that is not null has `length` cells.
    unsafe {
        list.as_ref()
            .map_or(&[], |list| std::slice::from_raw_parts(list.elements, list.length as _))
    }
}

/// The members of a list.
///
/// # Safety
/// As for [`cells`], and the members are pointers to `T`.
pub unsafe fn members<T>(list: *mut List) -> impl Iterator<Item = *mut T> {
    // SAFETY: as the caller promises.
    unsafe { cells(list).iter().map(|cell| cell.ptr_value.cast()) }
}

/// The arguments of a call, if there are `N`.
///
/// # Safety
/// `list` is a list of nodes.
pub unsafe fn arguments<const N: usize>(list: *mut List) -> Option<[*mut Node; N]> {
    // SAFETY: as the caller promises.
    unsafe { Some(<&[_; N]>::try_from(cells(list)).ok()?.map(|cell| cell.ptr_value.cast())) }
}

/// The node, if it has this tag.
///
/// # Safety
/// `node` is a node that outlives the result, and `T` is the type that goes with `tag`.
pub unsafe fn downcast<'a, T>(node: *mut Node, tag: NodeTag) -> Option<&'a T> {
    // SAFETY: as the caller promises.
    unsafe { ((*node).type_ == tag).then(|| &*node.cast()) }
}

/// The value that an expression is likely to have, if that is known while planning.
///
/// # Safety
/// `node` is an expression of the query that `root` is planning.
pub unsafe fn constant<'a>(root: *mut PlannerInfo, node: *mut Node) -> Option<&'a Const> {
    // SAFETY: as the caller promises. The result lasts as long as the planner's memory.
    unsafe {
        downcast(node, NodeTag::T_Const)
            .or_else(|| downcast(pg_sys::estimate_expression_value(root, node), NodeTag::T_Const))
    }
}

/// The extent of a constant on each axis, if it is a point or a box, built in or ours.
pub fn spans(value: &Const) -> Option<Vec<Span>> {
    let datum = (!value.constisnull).then_some(value.constvalue)?;
    // SAFETY: a constant that is not null holds a value of its type and length.
    unsafe {
        if value.constlen != -1 {
            return Some(BuiltIn::of(value.consttype)?.read(datum).into());
        }
        let value = Varlena::new(datum);
        let value = value.read(Kind::Point).or_else(|_| value.read(Kind::Box)).ok()?;
        Some(value.axes().map(Span::from).collect())
    }
}

/// The built-in types that our operators take.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BuiltIn {
    Point,
    Box,
}

impl BuiltIn {
    pub fn of(kind: pg_sys::Oid) -> Option<Self> {
        match kind {
            pg_sys::POINTOID => Some(Self::Point),
            pg_sys::BOXOID => Some(Self::Box),
            _ => None,
        }
    }

    /// # Safety
    /// `value` is a non-null value of this type.
    #[inline]
    pub unsafe fn read(self, value: pg_sys::Datum) -> [Span; 2] {
        // SAFETY: both types are passed as aligned pointers.
        let pg_sys::BOX { low, high } = unsafe {
            match self {
                Self::Point => {
                    pg_sys::BOX { low: *value.cast_mut_ptr(), high: *value.cast_mut_ptr() }
                }
                Self::Box => *value.cast_mut_ptr(),
            }
        };
        [[low.x, high.x], [low.y, high.y]]
    }
}
