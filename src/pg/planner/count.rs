//! A query that only counts the rows of one table, and the paths that it can be given.

use std::marker::PhantomData;
use std::ptr::null_mut;

use pgrx::pg_sys::{
    self, Aggref, Cost, CustomPath, CustomPathMethods, NodeTag, Oid, Path, RelOptInfo, RelOptKind,
};

use super::list::{list_of, members};
use super::{IndexPath, PlannedIndex, PlannedTable, Planner, copy_of};
use crate::pg::compat;

/// `count(*)`
const COUNT_ROWS: Oid = Oid::from_u32(2803);

/// A query whose aggregates are all `count(*)`, over one table, with no groups.
pub struct CountQuery<'a> {
    pub planner: Planner<'a>,
    input: *mut RelOptInfo,
    output: *mut RelOptInfo,
    aggregate: *mut Aggref,
}

/// A plain scan of an index, whose conditions are all that the query has on its table.
pub struct WholeScan<'a>(*mut pg_sys::IndexPath, PhantomData<Planner<'a>>);

impl<'a> CountQuery<'a> {
    /// # Safety
    /// The planner is making the paths of `output`, which aggregates the rows of `input`.
    pub(in crate::pg) unsafe fn new(
        planner: Planner<'a>,
        input: *mut RelOptInfo,
        output: *mut RelOptInfo,
    ) -> Option<Self> {
        // SAFETY: all are the planner's, and the tag tells a node's type.
        unsafe {
            let query = &*(*planner.0).parse;
            let is_plain = (*input).reloptkind == RelOptKind::RELOPT_BASEREL
                && (*output).reloptkind == RelOptKind::RELOPT_UPPER_REL
                && [query.groupClause, query.groupingSets, query.rowMarks]
                    .iter()
                    .all(|it| it.is_null())
                && !(*planner.0).hasHavingQual
                && !((*input).indexlist.is_null() && (*input).part_rels.is_null());
            is_plain.then_some(())?;
            let flags = pg_sys::PVC_INCLUDE_AGGREGATES
                | pg_sys::PVC_INCLUDE_WINDOWFUNCS
                | pg_sys::PVC_INCLUDE_PLACEHOLDERS;
            let parts = pg_sys::pull_var_clause((*(*output).reltarget).exprs.cast(), flags as i32);
            let counts_rows = |part: *mut Aggref| {
                (*part).xpr.type_ == NodeTag::T_Aggref
                    && (*part).aggfnoid == COUNT_ROWS
                    && (*part).aggfilter.is_null()
            };
            let aggregate = members(parts).next().filter(|_| members(parts).all(counts_rows))?;
            compat::may_execute(COUNT_ROWS).then_some(Self { planner, input, output, aggregate })
        }
    }

    /// The table, or those of its partitions that can have rows. Gives `None` if one of them is sampled,
    /// has row security, or is the parent of plain inheritance.
    pub fn tables(&self) -> Option<Vec<PlannedTable<'a>>> {
        let (mut tables, mut stack) = (Vec::new(), vec![self.input]);
        // SAFETY: each is a relation of the query, with an entry. One that is partitioned has so many parts.
        unsafe {
            while let Some(table) = stack.pop() {
                let entry = &**(*self.planner.0).simple_rte_array.add((*table).relid as usize);
                let is_partitioned = !(*table).part_rels.is_null();
                (entry.securityQuals.is_null()
                    && entry.tablesample.is_null()
                    && entry.inh == is_partitioned)
                    .then_some(())?;
                if is_partitioned {
                    let parts =
                        std::slice::from_raw_parts((*table).part_rels, (*table).nparts as usize);
                    stack.extend(
                        parts
                            .iter()
                            .rev()
                            .filter(|&&it| !it.is_null() && !pg_sys::is_dummy_rel(it)),
                    );
                } else {
                    tables.push(PlannedTable::new(table));
                }
            }
        }
        Some(tables).filter(|tables| !tables.is_empty())
    }

    /// Offers the planner a node of these methods, which counts the rows of the scans at this cost.
    pub fn add_path(&self, methods: *const CustomPathMethods, scans: &[WholeScan<'a>], cost: Cost) {
        // SAFETY: the nodes are made in the planner's memory, and a zero is valid in each other field.
        unsafe {
            let (root, target) = (self.planner.0, pg_sys::create_empty_pathtarget());
            pg_sys::add_column_to_pathtarget(target, self.aggregate.cast(), 0);
            let custom = pg_sys::palloc0(size_of::<CustomPath>()).cast::<CustomPath>();
            ((*custom).custom_paths, (*custom).methods) =
                (list_of(scans.iter().map(|scan| scan.0)), methods);
            let path = &mut (*custom).path;
            (path.type_, path.pathtype) = (NodeTag::T_CustomPath, NodeTag::T_CustomScan);
            (path.parent, path.pathtarget) =
                (self.output, pg_sys::set_pathtarget_cost_width(root, target));
            (path.rows, path.startup_cost, path.total_cost) = (1.0, cost, cost);
            path.parallel_safe = (*self.output).consider_parallel
                && scans.iter().all(|scan| (*scan.0).path.parallel_safe);
            #[cfg(feature = "pg18")]
            {
                path.disabled_nodes = scans.iter().map(|scan| (*scan.0).path.disabled_nodes).sum();
            }
            let projected = pg_sys::create_projection_path(
                root,
                self.output,
                custom.cast(),
                (*self.output).reltarget,
            );
            pg_sys::add_path(self.output, projected.cast());
        }
    }
}

impl<'a> PlannedTable<'a> {
    /// The share of its pages that are all-visible.
    pub fn all_visible_share(self) -> f64 {
        self.data().allvisfrac
    }

    /// A scan of `index` by all the table's conditions, if there is one. Unless the planner has kept such
    /// a path, it makes them again, with `estimate` for the index's `amcostestimate`.
    pub fn whole_scan(
        self,
        planner: Planner<'a>,
        index: PlannedIndex<'a>,
        estimate: pg_sys::amcostestimate_function,
    ) -> Option<WholeScan<'a>> {
        // SAFETY: all are of one query, and what is changed is put back, as in `plan_again`.
        unsafe {
            let table = self.0;
            let mut paths = members((*table).pathlist);
            if let Some(scan) = paths.find_map(|path| WholeScan::of(path, index)) {
                return Some(scan);
            }
            let copy = index.with_estimator(estimate);
            (*copy).amhasgetbitmap = false;
            let lists = [
                &raw mut (*table).indexlist,
                &raw mut (*table).pathlist,
                &raw mut (*table).partial_pathlist,
            ];
            let (old, new) = (lists.map(|list| *list), [list_of([copy]), null_mut(), null_mut()]);
            lists.into_iter().zip(new).for_each(|(list, new)| *list = new);
            pg_sys::create_index_paths(planner.0, table);
            let found = members((*table).pathlist).find_map(|path| WholeScan::of(path, index));
            lists.into_iter().zip(old).for_each(|(list, old)| *list = old);
            found
        }
    }
}

impl<'a> WholeScan<'a> {
    /// # Safety
    /// `path` is one of the paths of the table of `index`.
    unsafe fn of(path: *mut Path, index: PlannedIndex<'a>) -> Option<Self> {
        // SAFETY: the tag tells the node's type, and each list has members of the type named. Only a copy changes.
        unsafe {
            let scan = ((*path).type_ == NodeTag::T_IndexPath)
                .then_some(path.cast::<pg_sys::IndexPath>())?;
            let (info, clauses) = (&*(*scan).indexinfo, (*scan).indexclauses);
            let is_in_index = |condition: *mut pg_sys::RestrictInfo| {
                members::<pg_sys::IndexClause>(clauses)
                    .any(|it| (*it).rinfo == condition && !(*it).lossy)
            };
            let is_whole = Some(info.indexoid) == index.oid()
                && !clauses.is_null()
                && (*path).param_info.is_null()
                && (*scan).indexorderbys.is_null()
                && members(info.indrestrictinfo).all(is_in_index);
            is_whole.then(|| {
                let copy = copy_of(scan);
                (*copy).path.pathtype = NodeTag::T_IndexScan;
                Self(copy, PhantomData)
            })
        }
    }

    /// As a path with conditions.
    pub fn path(&mut self, planner: Planner<'a>) -> IndexPath<'a> {
        // SAFETY: it is our own copy, which the planner has yet to see.
        unsafe { IndexPath::new(planner, self.0) }
    }

    /// The cost of reading the index, and how many entries that finds.
    pub fn index_cost_and_rows(&self) -> (Cost, f64) {
        // SAFETY: it lasts as long as the planning, and so do its index and table.
        unsafe {
            ((*self.0).indextotalcost, (*self.0).indexselectivity * (*(*self.0).path.parent).tuples)
        }
    }

    /// Sets what `EXPLAIN` shows for it.
    pub fn set_cost(&mut self, cost: Cost) {
        // SAFETY: it is our own copy.
        unsafe { ((*self.0).path.startup_cost, (*self.0).path.total_cost) = (0.0, cost) }
    }
}
