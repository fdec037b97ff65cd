//! `nirtree_verify`, `nirtree_stats`, `nirtree_format`, `nirtree_extent`, `nirtree_regions` and `nirtree_svg`.

mod extent;
mod heap;
mod svg;

use nirtree_pages::HAS_OUTLINE;
use nirtree_trees::{Finding, OutlineStats, Part};
use pgrx::PgSqlErrorCode::*;
use pgrx::pg_sys::{self, Datum, Oid};

use crate::am::{self, OpenIndex};
use crate::pg::{Opened, ResultRows, SqlError, SqlResult, catalog, typed_functions, varlena_datum};
use svg::{MOST_RECTANGLES, Picture};

/// The level under which `nirtree_stats` reports the outlines: below the leaves.
const OUTLINE_LEVEL: i32 = -1;

typed_functions! {
    fn nirtree_verify[call](index: Oid, checks_heap: bool) -> Datum {
        let (target, mut rows) = (Target::open(index)?, ResultRows::new(call));
        let mut report = |finding: Finding| {
            rows.push(|| [i64::from(finding.block).into(), finding.problem.into()])
        };
        if !target.has_storage() {
            let name = target.index.rel().name();
            pgrx::notice!("cannot verify unlogged index \"{name}\" during recovery, skipping");
            return Ok(Datum::null());
        }
        match OpenIndex::from_metapage(target.index.rel())? {
            Err(error) => report(error.into()),
            Ok(mut open) => {
                open.store.table = Some(target.table.rel());
                let findings = open.check(open.index().verify())?;
                // A search of a damaged index would only raise an error.
                if findings.is_empty() && checks_heap {
                    heap::check_all_indexed(target.table.rel(), &mut open, &mut report)?;
                }
                findings.into_iter().for_each(report);
            }
        }
        Ok(Datum::null())
    }

    fn nirtree_stats[call](index: Oid) -> Datum {
        let (target, mut rows) = (Target::open(index)?, ResultRows::new(call));
        let Some(open) = target.readable()? else { return Ok(Datum::null()) };
        let levels = |part| open.index().tree(part).map(|tree| open.check(tree.stats())).transpose();
        let nulls = levels(Part::Keyless)?.map_or(0, |levels| levels[0].entries);
        // An index that has had no key yet has an empty root all the same.
        let root = || vec![nirtree_trees::LevelStats { nodes: 1, ..Default::default() }];
        for (level, stats) in (0_i32..).zip(levels(Part::Keyed)?.unwrap_or_else(root)) {
            rows.push(|| [
                    level.into(),
                    (stats.nodes as i64).into(),
                    (stats.entries as i64).into(),
                    stats.fill.into(),
                    stats.rects_per_region.into(),
                    stats.overlap.into(),
                    (if level == 0 { nulls as i64 } else { 0 }).into(),
                ]);
        }
        if let Some(column) = open.outlined_column()
            && let Some(tree) = open.index().tree(Part::Keyed)
            && open.value_flags(column)? & HAS_OUTLINE != 0
        {
            let OutlineStats { pages, outlines, fill } = open.check(tree.outline_stats())?;
            rows.push(|| [
                OUTLINE_LEVEL.into(),
                (pages as i64).into(),
                (outlines as i64).into(),
                fill.into(),
                None::<f64>.into(),
                0.0.into(),
                0_i64.into(),
            ]);
        }
        Ok(Datum::null())
    }

    fn nirtree_format[call](index: Oid) -> Datum {
        let target = Target::open(index)?;
        Ok(target.readable()?.map_or_else(|| call.null(), |open| (open.kind().1 as i32).into()))
    }

    fn nirtree_regions[call](index: Oid) -> Datum {
        let (target, mut rows) = (Target::open(index)?, ResultRows::new(call));
        let Some(open) = target.readable()? else { return Ok(Datum::null()) };
        let Some(tree) = open.index().tree(Part::Keyed) else { return Ok(Datum::null()) };
        open.check(tree.regions(|region| { rows.push(|| [
                i32::from(region.level).into(),
                i64::from(region.node).into(),
                i64::from(region.parent).into(),
                region.lo.into(),
                region.hi.into(),
            ]); }))?;
        Ok(Datum::null())
    }

    fn nirtree_svg(index: Oid, level: i32) -> Datum {
        let target = Target::open(index)?;
        if level < 0 {
            return Err(SqlError::new(ERRCODE_INVALID_PARAMETER_VALUE, "level must not be negative")
                .hint("Level 0 is the leaves."));
        }
        let mut picture = Picture::default();
        if let Some(open) = target.readable()?
            && let Some(tree) = open.index().tree(Part::Keyed)
        {
            open.check(tree.regions(|region| {
                if i32::from(region.level) == level {
                    picture.add(&region);
                }
            }))?;
        }
        let title = format!("level {level} of index \"{}\"", target.index.rel().name());
        let count = picture.rectangles();
        if count > MOST_RECTANGLES {
            return Err(SqlError::new(ERRCODE_PROGRAM_LIMIT_EXCEEDED, format!("{title} is too large to draw"))
                .detail(format!("It has {count} rectangles, and the limit is {MOST_RECTANGLES}."))
                .hint("Draw a higher level, or select from nirtree_regions."));
        }
        Ok(varlena_datum(picture.to_svg(&title).as_bytes()))
    }
}

/// The index that a call's first argument names, and its table.
struct Target {
    index: Opened,
    table: Opened,
}

impl Target {
    fn open(oid: Oid) -> SqlResult<Self> {
        // The table is locked first, as everywhere. A relation that is no index is just opened twice.
        let table = catalog::table_of_index(oid);
        let (table, index) = (Opened::new(table.unwrap_or(oid)), Opened::new(oid));
        let (rel, name) = (index.rel(), index.rel().name());
        if rel.class().relkind as u8 == pg_sys::RELKIND_PARTITIONED_INDEX {
            return Err(SqlError::new(
                ERRCODE_WRONG_OBJECT_TYPE,
                format!("\"{name}\" is a partitioned index"),
            )
            .hint("Name the index of one partition."));
        }
        if !am::is_ours(rel) {
            let message = format!("\"{name}\" is not a nirtree, rrstar or ertree index");
            return Err(SqlError::new(ERRCODE_WRONG_OBJECT_TYPE, message));
        }
        if rel.is_of_other_session() {
            let message = "cannot access temporary indexes of other sessions";
            return Err(SqlError::new(ERRCODE_FEATURE_NOT_SUPPORTED, message));
        }
        if !rel.index_row().indisvalid || rel.index_row().indrelid != table.rel().oid() {
            return Err(SqlError::new(
                ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE,
                format!("index \"{name}\" is not valid"),
            )
            .hint("Wait for its concurrent build to end, or REINDEX it."));
        }
        Ok(Self { index, table })
    }

    /// A standby has no pages of an unlogged index.
    fn has_storage(&self) -> bool {
        !self.index.rel().is_missing_on_standby()
    }

    fn readable(&self) -> SqlResult<Option<OpenIndex>> {
        self.has_storage().then(|| OpenIndex::new(self.index.rel())).transpose()
    }
}
