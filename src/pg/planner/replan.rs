//! Makes further paths for a table whose own the server has just made.

use std::marker::PhantomData;

use pgrx::pg_sys::{self, IndexClause, IndexOptInfo, List, NodeTag, Path, QualCost, RestrictInfo};

use super::list::{cells, list_of, members};
use super::{Expr, PlannedIndex, PlannedTable, Planner, copy_of};

/// A condition of the query on a table: its `RestrictInfo`.
#[derive(Clone, Copy)]
pub struct Restriction<'a>(pub(super) *mut RestrictInfo, pub(super) PhantomData<Planner<'a>>);

impl<'a> Restriction<'a> {
    /// The condition.
    pub fn expr(self) -> Expr<'a> {
        // SAFETY: it has one.
        unsafe { Expr::new((*self.0).clause.cast()) }
    }

    /// The share of its table's rows that it is expected to pass, if the planner has worked that out.
    pub fn selectivity(self) -> Option<f64> {
        // SAFETY: it lasts as long as the planning.
        Some(unsafe { (*self.0).norm_selec }).filter(|share| (0.0..=1.0).contains(share))
    }
}

impl<'a> PlannedTable<'a> {
    /// The conditions on it alone.
    pub fn restrictions(self) -> impl Iterator<Item = Restriction<'a>> {
        // SAFETY: that is what the list holds.
        unsafe { members(self.data().baserestrictinfo).map(|it| Restriction(it, PhantomData)) }
    }

    /// The conditions that join it to other tables, other than equalities.
    pub fn join_conditions(self) -> impl Iterator<Item = Restriction<'a>> {
        // SAFETY: that is what the list holds.
        unsafe { members(self.data().joininfo).map(|it| Restriction(it, PhantomData)) }
    }

    /// Whether row security and barrier views let an index test a condition.
    pub fn may_index(self, condition: Restriction<'a>) -> bool {
        // SAFETY: both are of one query.
        unsafe { pg_sys::restriction_is_securely_promotable(condition.0, self.0) }
    }

    /// Corrects the selectivity of one of its [`Self::restrictions`], and all that follows from it.
    pub fn set_selectivity(self, planner: Planner<'a>, restriction: Restriction<'a>, share: f64) {
        // SAFETY: the lists have members of these types. No join has been planned with these rows yet.
        unsafe {
            (*restriction.0).norm_selec = share;
            let (table, old) = (self.0, (*self.0).rows);
            pg_sys::set_baserel_size_estimates(planner.0, table);
            let factor = (*table).rows / old;
            let paths =
                [(*table).pathlist, (*table).partial_pathlist].map(|list| members::<Path>(list));
            let of_paths = paths.into_iter().flatten().map(|path| &raw mut (*path).rows);
            let of_parameters = members::<pg_sys::ParamPathInfo>((*table).ppilist)
                .map(|it| &raw mut (*it).ppi_rows);
            of_paths
                .chain(of_parameters)
                .for_each(|rows| *rows = pg_sys::clamp_row_est(*rows * factor));
        }
    }

    /// Has the server make the paths on one index again, with `estimate` for its `amcostestimate`.
    /// Meanwhile each of `discounts` costs only that share of its price. The new paths replace the old,
    /// which could otherwise win: a bitmap scan of nearly all pages is priced lower for more rows.
    ///
    /// The server lists the conditions that a scan has to pay for before it calls `amcostestimate`,
    /// and charges a bitmap scan for all of them. So that function cannot take a price off itself.
    pub fn plan_again(
        self,
        planner: Planner<'a>,
        index: PlannedIndex<'a>,
        estimate: pg_sys::amcostestimate_function,
        discounts: &[(Restriction<'a>, f64)],
    ) {
        // SAFETY: all are of one query, and all that is changed is put back. After an error nothing
        // of the planner's is used again.
        unsafe {
            let (table, copy) = (self.0, index.with_estimator(estimate));
            let (indexes, base_cost) = ((*table).indexlist, (*table).baserestrictcost);
            let discount = |&(Restriction(condition, _), share): &(Restriction<'a>, f64)| {
                let mut price = QualCost::default();
                pg_sys::cost_qual_eval_node(&mut price, condition.cast(), planner.0);
                (*condition).eval_cost.per_tuple *= share;
                (condition, price)
            };
            let prices: Vec<_> = discounts.iter().map(discount).collect();
            pg_sys::cost_qual_eval(
                &raw mut (*table).baserestrictcost,
                (*table).baserestrictinfo,
                planner.0,
            );
            for list in [&raw mut (*table).pathlist, &raw mut (*table).partial_pathlist] {
                *list = list_of(members::<Path>(*list).filter(|&path| !scans_only(path, index.0)));
            }
            (*table).indexlist = list_of([copy]);
            pg_sys::create_index_paths(planner.0, table);
            ((*table).indexlist, (*table).baserestrictcost) = (indexes, base_cost);
            prices.into_iter().for_each(|(condition, price)| (*condition).eval_cost = price);

            for path in [(*table).pathlist, (*table).partial_pathlist]
                .map(|list| members::<Path>(list))
                .into_iter()
                .flatten()
            {
                // A partitionwise join translates a path's conditions for each partition, but not its index's.
                let may_be_translated =
                    !(*path).param_info.is_null() && pg_sys::enable_partitionwise_join;
                if (*path).type_ == NodeTag::T_BitmapHeapPath && !may_be_translated {
                    let bitmap = &raw mut (*path.cast::<pg_sys::BitmapHeapPath>()).bitmapqual;
                    *bitmap = with_calls_as_predicate(*bitmap, copy);
                }
            }
        }
    }
}

impl PlannedIndex<'_> {
    /// A copy of the description, with `estimate` for its `amcostestimate`.
    pub(super) fn with_estimator(
        self,
        estimate: pg_sys::amcostestimate_function,
    ) -> *mut IndexOptInfo {
        // SAFETY: the planner calls that field as an `amcostestimate`.
        unsafe {
            let copy = copy_of(self.0);
            (&raw mut (*copy).amcostestimate)
                .cast::<pg_sys::amcostestimate_function>()
                .write(estimate);
            copy
        }
    }
}

/// Whether a path is a scan of `index`, or a bitmap scan that has no other source.
///
/// # Safety
/// `path` is one of the planner's.
unsafe fn scans_only(path: *mut Path, index: *mut IndexOptInfo) -> bool {
    // SAFETY: the tag tells a node's type.
    unsafe {
        match (*path).type_ {
            NodeTag::T_IndexPath => (*path.cast::<pg_sys::IndexPath>()).indexinfo == index,
            NodeTag::T_BitmapHeapPath => {
                scans_only((*path.cast::<pg_sys::BitmapHeapPath>()).bitmapqual, index)
            }
            _ => false,
        }
    }
}

/// A copy of a bitmap's source, whose scans of `index` leave no function's call to the filter.
///
/// A bitmap scan keeps a filter that its index conditions do not imply, lossy or not, and the server
/// cannot tell that an operator implies a call. But it takes an index's predicate as proved, and
/// rechecks it only where the bitmap asks. So each call becomes part of the predicate, for this path.
/// The recheck also has a condition for each index clause. That is a cheap one which the call implies.
///
/// # Safety
/// `source` is an index path, or a `BitmapAnd` or `BitmapOr` path.
unsafe fn with_calls_as_predicate(source: *mut Path, index: *mut IndexOptInfo) -> *mut Path {
    // SAFETY: the tag tells a node's type, and each list has members of the type named. Only copies change.
    unsafe {
        let each =
            |list: *mut List| list_of(members(list).map(|it| with_calls_as_predicate(it, index)));
        match (*source).type_ {
            NodeTag::T_BitmapOrPath => {
                let copy = copy_of(source.cast::<pg_sys::BitmapOrPath>());
                (*copy).bitmapquals = each((*copy).bitmapquals);
                copy.cast()
            }
            NodeTag::T_BitmapAndPath => {
                let copy = copy_of(source.cast::<pg_sys::BitmapAndPath>());
                (*copy).bitmapquals = each((*copy).bitmapquals);
                copy.cast()
            }
            NodeTag::T_IndexPath if (*source.cast::<pg_sys::IndexPath>()).indexinfo == index => {
                let (path, index) = (copy_of(source.cast::<pg_sys::IndexPath>()), copy_of(index));
                let convert = |clause: *mut IndexClause| {
                    let IndexClause { rinfo, indexquals, lossy, .. } = *clause;
                    let call = (*rinfo).clause;
                    let ([only], false, NodeTag::T_FuncExpr) =
                        (cells(indexquals), lossy, (*call).type_)
                    else {
                        return clause;
                    };
                    (*index).indpred = list_of(members((*index).indpred).chain([call]));
                    let copy = copy_of(clause);
                    (*copy).rinfo = column_is_not_null(only.ptr_value.cast());
                    copy
                };
                (*path).indexclauses = list_of(members((*path).indexclauses).map(convert));
                (*path).indexinfo = index;
                path.cast()
            }
            _ => source,
        }
    }
}

/// `column IS NOT NULL`, for the condition `column operator argument`.
///
/// # Safety
/// `condition` is of that form.
unsafe fn column_is_not_null(condition: *mut RestrictInfo) -> *mut RestrictInfo {
    // SAFETY: the nodes are made in the planner's memory, and a zero is valid in each other field.
    unsafe {
        let test = &mut *pg_sys::palloc0(size_of::<pg_sys::NullTest>()).cast::<pg_sys::NullTest>();
        (test.xpr.type_, test.location) = (NodeTag::T_NullTest, -1);
        test.nulltesttype = pg_sys::NullTestType::IS_NOT_NULL;
        test.arg = cells((*(*condition).clause.cast::<pg_sys::OpExpr>()).args)[0].ptr_value.cast();
        let copy = copy_of(condition);
        (*copy).clause = (&raw mut *test).cast();
        copy
    }
}
