//! The steps of a switch. They follow from the catalog alone, so a switch that was stopped goes on
//! from wherever it is.

use std::collections::BTreeSet;

use pgrx::pg_sys::Oid;

use super::index::{Column, Index, Role};
use super::{Method, extent, refusal, statements};

const EXTENT_NOTE: &str =
    "A small GiST index of the outermost rows keeps ST_EstimatedExtent exact.";
const NO_EXTENT_NOTE: &str = "For an exact ST_EstimatedExtent, call again once the table has rows.";
const LEFTOVER_NOTE: &str = "An earlier switch left this index behind.";
const CONSTRAINT_NOTE: &str =
    "Takes an ACCESS EXCLUSIVE lock on the table for the whole build of the exclusion constraint.";
const DEPENDENCY_NOTE: &str =
    "Takes a brief ACCESS EXCLUSIVE lock on the index, to make it depend on an extension.";
const PARTITIONS_NOTE: &str =
    "Takes a brief ACCESS EXCLUSIVE lock on the table and its partitions.";

/// A row of the result.
pub struct Step {
    pub index: Oid,
    pub statement: Option<String>,
    pub note: Option<String>,
}

/// The steps that bring these indexes to `method`. `search_path` is the caller's.
pub fn steps(indexes: &[Index], method: Method, search_path: &str) -> Vec<Step> {
    let mut plan = Plan { indexes, method, moving: Vec::new(), steps: Vec::new() };
    plan.choose(search_path);
    plan.drop_failed_builds();
    // Until the old GiST index is gone PostGIS reads that, and never one that is half built.
    let without_extent = if method == Method::Gist { Vec::new() } else { plan.add_extents() };
    plan.drop_leftovers(Role::Old, |_, _| true);
    for family in plan.moving.clone() {
        plan.replace(&family, family.iter().any(|index| without_extent.contains(&index.oid)));
    }
    if method == Method::Gist {
        plan.drop_extents();
    }
    plan.steps
}

struct Plan<'a> {
    indexes: &'a [Index],
    method: Method,
    /// Each index that moves, after those of its partitions if it has any.
    moving: Vec<Vec<&'a Index>>,
    steps: Vec<Step>,
}

impl<'a> Plan<'a> {
    fn push(&mut self, index: &Index, statement: String, note: Option<&str>) {
        let note = note.map(str::to_owned);
        self.steps.push(Step { index: index.oid, statement: Some(statement), note });
    }

    fn in_role(&self, role: Role) -> impl Iterator<Item = &'a Index> + use<'a> {
        self.indexes.iter().filter(move |index| index.role() == role)
    }

    /// Finds the indexes that move, and notes why the others do not.
    fn choose(&mut self, search_path: &str) {
        let method = self.method;
        let is_due = |index: &&Index| match method {
            Method::Gist => index.is_ours(),
            Method::Ours(_) => index.method != method.name(),
        };
        for index in self.in_role(Role::User).filter(is_due) {
            if self.indexes.iter().any(|parent| parent.oid == index.parent) {
                continue;
            }
            let family = self.family(index);
            let reason = if index.parent == Oid::INVALID {
                family.iter().rev().find_map(|it| refusal::of(it, method, search_path))
            } else {
                Some("it is part of a partitioned index, so name the partitioned table".to_owned())
            };
            match reason.map(|reason| format!("Stays: {reason}.")) {
                None => self.moving.push(family),
                note => self.steps.push(Step { index: index.oid, statement: None, note }),
            }
        }
    }

    fn family(&self, index: &'a Index) -> Vec<&'a Index> {
        let children =
            self.indexes.iter().filter(|it| index.is_partitioned && it.parent == index.oid);
        children.flat_map(|child| self.family(child)).chain([index]).collect()
    }

    fn is_moving(&self, index: &Index) -> bool {
        self.moving.iter().flatten().any(|it| it.oid == index.oid)
    }

    /// Whether an earlier switch has built `new` as this one would build it for `index`.
    fn replaces(&self, new: &Index, index: &Index) -> bool {
        let definition = |it| statements::definition(it, self.method);
        new.table_oid == index.table_oid
            && new.name == index.new_name()
            && new.is_valid
            && new.method == self.method.name()
            && definition(new) == definition(index)
    }

    fn drop_leftovers(&mut self, role: Role, is_due: fn(&Self, &Index) -> bool) {
        for index in self.in_role(role).filter(|index| index.obstacle.is_none()) {
            if is_due(self, index) {
                self.push(index, statements::drop(&index.full_name()), Some(LEFTOVER_NOTE));
            }
        }
    }

    fn drop_failed_builds(&mut self) {
        let is_useless = |plan: &Self, new: &Index| {
            !plan.moving.iter().flatten().any(|it| plan.replaces(new, it))
        };
        self.drop_leftovers(Role::New, is_useless);
        self.drop_leftovers(Role::Extent, |_, index| !index.is_valid);
    }

    /// The valid indexes in a role that have a column of the table of `index` among their keys.
    fn sharing(&self, role: Role, index: &Index, column: &Column) -> Vec<&'a Index> {
        let on_table =
            self.in_role(role).filter(|it| it.table_oid == index.table_oid && it.is_valid);
        on_table.filter(|it| it.keys.iter().any(|key| key.text == column.text)).collect()
    }

    /// Adds an extent index for each column that will have only indexes of ours. Gives the indexes
    /// whose tables are too empty for that.
    fn add_extents(&mut self) -> Vec<Oid> {
        let (mut seen, mut without_extent) = (BTreeSet::new(), Vec::new());
        for index in
            self.in_role(Role::User).filter(|it| !it.is_partitioned && it.obstacle.is_none())
        {
            if !(index.is_ours() && index.is_valid || self.is_moving(index)) {
                continue;
            }
            for column in index.keys.iter().filter(|column| extent::is_geometry(column)) {
                let keeps_gist = (self.sharing(Role::User, index, column).iter())
                    .any(|it| it.method == "gist" && !self.is_moving(it));
                if keeps_gist || !seen.insert((index.table_oid.to_u32(), &column.text)) {
                    continue;
                }
                if let Some(existing) = self.sharing(Role::Extent, index, column).first() {
                    if existing.comment.is_none() {
                        self.push(index, extent::comment(&existing.full_name()), None);
                    }
                } else if let Some([create, comment]) = extent::create(index, column) {
                    self.push(index, create, Some(EXTENT_NOTE));
                    self.push(index, comment, None);
                } else {
                    without_extent.push(index.oid);
                }
            }
        }
        without_extent
    }

    fn drop_extents(&mut self) {
        for extent in self.in_role(Role::Extent).filter(|it| it.is_valid && it.obstacle.is_none()) {
            if !self.is_still_needed(extent) {
                let mut successors = self.sharing(Role::User, extent, &extent.keys[0]);
                successors.retain(|it| it.method == "gist" || self.is_moving(it));
                self.push(extent, statements::retire_extent(extent, &successors), None);
                self.push(extent, statements::drop(&extent.beside(&extent.old_name())), None);
            }
        }
    }

    /// Whether the column of an extent index is left with indexes of ours and none of GiST.
    fn is_still_needed(&self, extent: &Index) -> bool {
        let others = self.sharing(Role::User, extent, &extent.keys[0]);
        others.iter().any(|it| it.is_ours())
            && !others.iter().any(|it| it.method == "gist" || self.is_moving(it))
    }

    fn replace(&mut self, family: &[&Index], lacks_extent: bool) {
        let (root, method, first) = (family[family.len() - 1], self.method, self.steps.len());
        if let Some(statement) = statements::replace_constraint(root, method) {
            self.push(root, statement, Some(CONSTRAINT_NOTE));
        } else {
            for index in family.iter().filter(|index| !index.is_partitioned) {
                if !self.indexes.iter().any(|new| self.replaces(new, index)) {
                    self.push(index, statements::build(index, method), None);
                }
            }
            if root.is_partitioned {
                self.push(
                    root,
                    statements::swap_partitioned(family, method),
                    Some(PARTITIONS_NOTE),
                );
            } else {
                let note = root.dependencies.as_ref().map(|_| DEPENDENCY_NOTE);
                self.push(root, statements::swap(root, method), note);
                self.push(root, statements::drop(&root.beside(&root.old_name())), None);
            }
        }
        let losses = root.keys.iter().filter_map(|column| {
            let (operators, column) = (column.lost_operators.as_ref()?, &column.text);
            Some(format!("The new index does not serve {operators} on {column}."))
        });
        let note = &mut self.steps[first].note;
        let notes = note.take().into_iter().chain(losses);
        let notes: Vec<_> = notes.chain(lacks_extent.then(|| NO_EXTENT_NOTE.to_owned())).collect();
        *note = (!notes.is_empty()).then(|| notes.join(" "));
    }
}
