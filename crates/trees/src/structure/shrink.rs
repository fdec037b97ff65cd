//! Gives up what a region no longer needs: some space, a whole page, or a level of the tree.

use nirtree_geometry::Polygon;
use nirtree_pages::{BlockNumber, Content, Error, Header, Node, Page, Result, RowWord, Store};

use super::Editor;
use super::split::Above;
use crate::ellipsoids::largest_first;
use crate::predicate;

/// After so many leaves in a row that need no ellipsoid, the smaller ones are not tried.
const MOST_REFUSALS: usize = 4;

impl<'a, S: Store> Editor<'a, S> {
    /// Shrinks the region of the last page of `path` to its content, or retires it if it has none.
    /// Says whether it was retired.
    pub fn tighten(&self, path: &[BlockNumber]) -> Result<bool> {
        let Some((&block, ancestors)) = path.split_last() else { return Ok(false) };
        let bounds = self.region(ancestors)?;
        let page = self.tree.store.write(block)?;
        let node = Node::read(self.tree.layout, &page)?;
        self.shrink(page, node, Above::new(ancestors.last().copied(), &bounds))
    }

    /// Saves `node` in `page`, and shrinks its region to fit.
    pub(super) fn shrink(
        &self,
        mut page: S::Write<'a>,
        mut node: Node,
        above: Above<'_>,
    ) -> Result<bool> {
        let (store, space, block) = (self.tree.store, self.tree.space(), page.block());
        let changed = node.header != *Header::of(&page)?;
        let (parent, bounds) = match above {
            Above::Parent(parent, bounds) => (parent, bounds),
            Above::Cutting(parent) => (parent, &Polygon::default()),
            Above::Nothing => {
                if node.content.is_empty() && node.header.level > 0 {
                    predicate::copy_on_new_root(store, block, &node.header);
                    node = Node::empty_leaf(self.tree.layout);
                    node.header.born = self.next_stamp()?;
                } else if !changed {
                    return Ok(false);
                }
                let patch = self.tree.rewrite(&page, node);
                store.commit(&mut [(&mut page, &patch)]);
                return Ok(false);
            }
        };
        let ellipsoid = self.tree.ellipsoid_for(&node.content);
        let mut parent = self.lock_parent(parent, node.header.level, &[block])?;
        let old = parent.slots.region(block);
        let needed = node.content.needed_of(space, &old, block)?;
        let region = self.refine(needed, &parent.slots, &[block], bounds);
        let ellipsoid = ellipsoid.filter(|it| self.tree.would_keep(&parent.slots, block, it));
        if region == old && ellipsoid.as_ref() == parent.slots.ellipsoid(block) && !changed {
            return Ok(false);
        }
        let (now, retires) = (self.next_stamp()?, node.content.is_empty());
        node.header.shrunk = now;
        if retires {
            node.header.retire(store.horizon());
        }
        node.centre = Node::centre_of(space, &region);
        self.note_if_grown(&mut parent, block, &old, &region);
        parent.slots.set_region(block, None, region);
        self.set_ellipsoid(&mut parent, block, ellipsoid);
        let (mut parent, updated) = self.save_parent(parent, now)?;
        let stamped = self.tree.rewrite(&page, node);
        store.commit(&mut [(&mut parent, &updated), (&mut page, &stamped)]);
        drop((parent, page));
        if retires {
            store.free(block);
        }
        Ok(retires)
    }

    /// Offers ellipsoids to the leaves under the last page of `path` that have none, while that
    /// page has room. A full page gives them all up, so its halves need this after a split.
    pub(super) fn restore_ellipsoids(&self, path: &[BlockNumber]) -> Result<()> {
        let (store, layout) = (self.tree.store, self.tree.layout);
        let Some(&parent) = path.last() else { return Ok(()) };
        let slots = self.slots(parent)?;
        let mut room = layout.ellipsoid_room(slots.0.len()).saturating_sub(slots.ellipsoid_count());
        let mut refusals = 0;
        for slot in largest_first(&slots).into_iter().filter(|slot| slot.ellipsoid.is_none()) {
            if room == 0 || refusals == MOST_REFUSALS {
                break;
            }
            store.check_for_interrupts();
            let leaf = Node::read(layout, &store.read(slot.child)?)?;
            if self.tree.ellipsoid_for(&leaf.content).is_some() {
                self.tighten(&[path, &[slot.child]].concat())?;
                (room, refusals) = (room - 1, 0);
            } else {
                refusals += 1;
            }
        }
        Ok(())
    }

    /// While the root has one child, moves that child's content up into it. Gives the levels lost.
    pub fn lower_root(&self) -> Result<u32> {
        let (store, layout) = (self.tree.store, self.tree.layout);
        let mut levels = 0;
        loop {
            let mut root = store.write(self.tree.root)?;
            let old = Node::read(layout, &root)?;
            let Content::Inner(slots) = &old.content else { return Ok(levels) };
            let [block] = slots.children()[..] else { return Ok(levels) };
            if block == self.tree.root {
                return Err(Error::corrupt(block, "page is its own child"));
            }
            let mut page = store.write(block)?;
            let mut node = Node::read(layout, &page)?;
            if node.header.level + 1 != old.header.level {
                return Err(Error::corrupt(block, "page does not agree with its parent"));
            }
            let mut retired = node.header;
            retired.retire(store.horizon());
            node.header = Header::new(node.header.level, self.next_stamp()?);
            if let Content::Leaf(entries) = &mut node.content {
                entries.set_flag(RowWord::MOVED, false);
            }
            predicate::copy_on_new_root(store, self.tree.root, &old.header);
            let lowered = self.tree.rewrite(&root, node);
            store.commit(&mut [(&mut root, &lowered), (&mut page, &retired.patch())]);
            drop((root, page));
            store.free(block);
            levels += 1;
        }
    }
}
