//! A query that only counts the rows of a table or a join, and the paths that it can be given.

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

/// A query whose aggregates are all `count(*)`, with no groups.
pub struct CountQuery<'a> {
    pub planner: Planner<'a>,
    input: *mut RelOptInfo,
    output: *mut RelOptInfo,
    aggregate: *mut Aggref,
}

/// A plain scan of an index, whose conditions are all that the query has on its table.
pub struct WholeScan<'a>(*mut pg_sys::IndexPath, PhantomData<Planner<'a>>);

/// A nested loop with no condition of its own, whose inner side is a [`WholeScan`].
pub struct WholeJoin<'a> {
    path: *mut Path,
    pub scan: WholeScan<'a>,
}

impl WholeJoin<'_> {
    /// Its cost, and how many rows it gives.
    pub fn cost_and_rows(&self) -> (Cost, f64) {
        // SAFETY: it lasts as long as the planning.
        unsafe { ((*self.path).total_cost, (*self.path).rows) }
    }
}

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
            let may_have_index = (*input).reloptkind == RelOptKind::RELOPT_JOINREL
                || (*input).reloptkind == RelOptKind::RELOPT_BASEREL
                    && !((*input).indexlist.is_null() && (*input).part_rels.is_null());
            let is_plain = may_have_index
                && (*output).reloptkind == RelOptKind::RELOPT_UPPER_REL
                && [query.groupClause, query.groupingSets, query.rowMarks]
                    .iter()
                    .all(|it| it.is_null());
            is_plain.then_some(())?;
            let flags = pg_sys::PVC_INCLUDE_AGGREGATES
                | pg_sys::PVC_INCLUDE_WINDOWFUNCS
                | pg_sys::PVC_INCLUDE_PLACEHOLDERS;
            let uses = list_of([(*(*output).reltarget).exprs.cast(), query.havingQual]);
            let parts = pg_sys::pull_var_clause(uses.cast(), flags as i32);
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
    /// has row security, or is the parent of plain inheritance, and for a join.
    pub fn tables(&self) -> Option<Vec<PlannedTable<'a>>> {
        let (mut tables, mut stack) = (Vec::new(), vec![self.input]);
        // SAFETY: each is a relation of the query, with an entry. One that is partitioned has so many parts.
        unsafe {
            ((*self.input).reloptkind == RelOptKind::RELOPT_BASEREL).then_some(())?;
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

    /// The cheapest path of a join, if that is a nested loop which returns each row of an index scan.
    pub fn join(&self) -> Option<WholeJoin<'a>> {
        // SAFETY: the tag tells a node's type. The paths are copied, so that the scan can be changed.
        unsafe {
            let path = (*self.input).cheapest_total_path;
            let is_loop = path.as_ref()?.type_ == NodeTag::T_NestPath;
            let join = &is_loop.then(|| &*path.cast::<pg_sys::NestPath>())?.jpath;
            let returns_all = join.jointype == pg_sys::JoinType::JOIN_INNER
                && !join.inner_unique
                && join.joinrestrictinfo.is_null()
                && join.path.param_info.is_null();
            let scan = returns_all.then(|| WholeScan::of(join.innerjoinpath))??;
            let table = (*scan.0).path.parent;
            let entry = &**(*self.planner.0).simple_rte_array.add((*table).relid as usize);
            entry.securityQuals.is_null().then_some(())?;
            let copy = copy_of(path.cast::<pg_sys::NestPath>());
            (*copy).jpath.innerjoinpath = scan.0.cast();
            Some(WholeJoin { path: copy.cast(), scan })
        }
    }

    /// Offers the planner a node of these methods, which counts the rows of the scans at this cost.
    pub fn add_path(&self, methods: *const CustomPathMethods, scans: &[WholeScan<'a>], cost: Cost) {
        let children: Vec<_> = scans.iter().map(|scan| scan.0.cast()).collect();
        // SAFETY: each is a path of the query.
        unsafe { self.add_path_over(methods, &children, cost) }
    }

    /// The same for the rows of a join.
    pub fn add_join_path(
        &self,
        methods: *const CustomPathMethods,
        join: WholeJoin<'a>,
        cost: Cost,
    ) {
        // SAFETY: it is a path of the query.
        unsafe { self.add_path_over(methods, &[join.path], cost) }
    }

    /// # Safety
    /// `children` are paths of the query, which together give its rows.
    unsafe fn add_path_over(
        &self,
        methods: *const CustomPathMethods,
        children: &[*mut Path],
        cost: Cost,
    ) {
        // SAFETY: the nodes are made in the planner's memory, and a zero is valid in each other field.
        unsafe {
            let (root, target) = (self.planner.0, pg_sys::create_empty_pathtarget());
            pg_sys::add_column_to_pathtarget(target, self.aggregate.cast(), 0);
            let custom = pg_sys::palloc0(size_of::<CustomPath>()).cast::<CustomPath>();
            ((*custom).custom_paths, (*custom).methods) =
                (list_of(children.iter().copied()), methods);
            (*custom).custom_private = (*(*root).parse).havingQual.cast();
            let path = &mut (*custom).path;
            (path.type_, path.pathtype) = (NodeTag::T_CustomPath, NodeTag::T_CustomScan);
            (path.parent, path.pathtarget) =
                (self.output, pg_sys::set_pathtarget_cost_width(root, target));
            (path.rows, path.startup_cost, path.total_cost) = (1.0, cost, cost);
            path.parallel_safe = (*self.output).consider_parallel
                && children.iter().all(|&child| (*child).parallel_safe);
            #[cfg(feature = "pg18")]
            {
                path.disabled_nodes = children.iter().map(|&child| (*child).disabled_nodes).sum();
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
            let find = move || {
                let is_wanted = |&path: &*mut Path| {
                    (*path).type_ == NodeTag::T_IndexPath
                        && (*path).param_info.is_null()
                        && Some((*(*path.cast::<pg_sys::IndexPath>()).indexinfo).indexoid)
                            == index.oid()
                };
                members((*table).pathlist).filter(is_wanted).find_map(|path| WholeScan::of(path))
            };
            if let Some(scan) = find() {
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
            let found = find();
            lists.into_iter().zip(old).for_each(|(list, old)| *list = old);
            found
        }
    }
}

impl<'a> WholeScan<'a> {
    /// # Safety
    /// `path` is one of the planner's.
    unsafe fn of(path: *mut Path) -> Option<Self> {
        // SAFETY: the tag tells the node's type, and each list has members of the type named. Only a copy changes.
        unsafe {
            let scan = ((*path).type_ == NodeTag::T_IndexPath)
                .then_some(path.cast::<pg_sys::IndexPath>())?;
            let (info, clauses) = (&*(*scan).indexinfo, (*scan).indexclauses);
            let is_in_index = |condition: *mut pg_sys::RestrictInfo| {
                members::<pg_sys::IndexClause>(clauses)
                    .any(|it| (*it).rinfo == condition && !(*it).lossy)
            };
            let of_joins = (*path).param_info.as_ref().map_or(null_mut(), |it| it.ppi_clauses);
            let is_whole = !clauses.is_null()
                && (*scan).indexorderbys.is_null()
                && members(info.indrestrictinfo).chain(members(of_joins)).all(is_in_index);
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
