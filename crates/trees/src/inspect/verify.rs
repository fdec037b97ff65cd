//! Checks structure, links, containment and the NIR-Tree's invariant.
//!
//! It blocks nobody, so a parent can be out of date by the time its child is read. Whatever looks
//! wrong between the two is checked again against a newer parent before it is reported.

use nirtree_geometry::{Interval, Rect};
use nirtree_pages::{
    BlockNumber, CHUNK_ROWS, Content, Entries, Error, Header, InnerView, KEYLESS_ROOT, LeafView,
    META, MakeRoom, Meta, Node, OutlineView, Page, Pending, Result, RowWord, Slots, Stamp, Store,
};
use rustc_hash::FxHashSet;

use super::{ChildRegion, Stop, slots_of};
use crate::hits::impossible_row;
use crate::index::{Index, IndexLayout, Tree};
use crate::link::Link;

/// Something wrong with an index.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    /// The page at fault.
    pub block: BlockNumber,
    /// What is wrong.
    pub problem: String,
}

impl From<Error> for Finding {
    fn from(error: Error) -> Self {
        Self { block: error.block().unwrap_or(META), problem: error.to_string() }
    }
}

impl<S: Store> Index<'_, S> {
    /// Everything found wrong; nothing for a sound index. It fails only for want of memory, or if
    /// a page is reused under it, which a standby cannot prevent.
    pub fn verify(&self) -> Result<Vec<Finding>> {
        let began = match self.check_metapage() {
            Ok(meta) => meta.clock,
            Err(error) => return Ok(vec![error.into()]),
        };
        // A split logs its stamp first. So a standby can replay one with an earlier stamp after the walk
        // has passed, and its new page then looks lost. A page is lost only if two walks miss it.
        let first = self.check_pages(began)?;
        if first.missed.is_empty() {
            return Ok(first.findings);
        }
        let mut second = self.check_pages(began)?;
        second.findings.retain(|Finding { block, .. }| {
            !second.missed.contains(block) || first.missed.contains(block)
        });
        Ok(second.findings)
    }

    fn check_pages(&self, began: Stamp) -> Result<Check> {
        let mut check = Check { began, ..Check::default() };
        for tree in self.trees() {
            tree.walk(|stop| check.page(&tree, stop))?;
        }
        // Below a damaged page everything is out of reach, which is no news.
        if check.findings.is_empty() && self.trees().count() == 2 {
            check.unreached(self.store);
        }
        Ok(check)
    }

    fn check_metapage(&self) -> Result<Meta> {
        let (index_layout, _) = IndexLayout::read(self.store)?;
        // Another writer may have settled the dimensions since the index was opened.
        if self.trees().count() == 2 && index_layout != *self.index_layout {
            return Err(Error::corrupt(META, "metapage's description has changed"));
        }
        let meta = Meta::of(&self.store.read(META)?)?;
        let is_no_tree_page = |block: &BlockNumber| {
            self.store.read(*block).and_then(|page| Header::of(&page).map(drop)).is_err()
        };
        if let Some(Pending { node, parent }) = meta.pending()
            && let Some(node) = [node].into_iter().chain(parent).find(is_no_tree_page)
            // On a standby, the split may have ended since, and its page been reused for outlines.
            && let now = Meta::of(&self.store.read(META)?)?
            && (now.pending(), now.clock) == (meta.pending(), meta.clock)
        {
            let problem = format!("a split is pending in block {node}, which is not a tree page");
            return Err(Error::corrupt(META, problem));
        }
        Ok(meta)
    }
}

#[derive(Default)]
struct Check {
    /// When each page that the walk has come to was born. On a standby, a page can be reused
    /// and come up again.
    visited: Vec<Option<Stamp>>,
    findings: Vec<Finding>,
    began: Stamp,
    /// The pages that were reported as out of reach.
    missed: FxHashSet<BlockNumber>,
}

impl Check {
    fn page<S: Store>(&mut self, tree: &Tree<'_, S>, stop: &Stop) -> Result<Option<Node>> {
        let block = stop.link.block;
        let node = match tree.sound_node(&stop.link, self.began) {
            Ok(node) => node,
            Err(error) => {
                let moved_on = |(parent, _): &(BlockNumber, _)| {
                    tree.link_now(*parent, block).is_none_or(|(link, _)| {
                        link.seen > stop.link.seen && tree.sound_node(&link, self.began).is_ok()
                    })
                };
                if matches!(error, Error::Reused { .. }) && stop.above.as_ref().is_none_or(moved_on)
                {
                    return Err(error);
                }
                self.findings.push(error.into());
                return Ok(None);
            }
        };
        self.visited.make_room((block as usize + 1).saturating_sub(self.visited.len()))?;
        self.visited.resize(self.visited.len().max(block as usize + 1), None);
        let born = node.header.born;
        if self.visited[block as usize].replace(born) == Some(born) {
            self.findings
                .push(Error::corrupt(block, "more than one link leads to the page").into());
            return Ok(None);
        }
        match tree.check_outlines(block, &node) {
            Err(Error::OutOfMemory) => return Err(Error::OutOfMemory),
            outcome => self.findings.extend(outcome.err().map(Finding::from)),
        }
        if node.header.cut().is_some()
            && tree.cut_is_orphaned(stop, &node.header)
            && tree.is_unchanged(block, &node.header)
        {
            let problem = "page is being cut, but not for a pending split";
            self.findings.push(Error::corrupt(block, problem).into());
        }
        if let Some((parent, region)) = &stop.above
            && tree.disagreement_with_parent(&node, &stop.link, region, false).is_some()
            // In this order: the commit that ends a merge changes both pages.
            && let merging = tree.is_merging_under(*parent)
            && let Some((link, region)) = tree.link_now(*parent, block)
            && let Some(problem) = tree.disagreement_with_parent(&node, &link, &region, merging)
            && tree.is_unchanged(block, &node.header)
        {
            self.findings
                .push(Finding { block, problem: format!("{problem} (parent is block {parent})") });
            // The links of such a page may be stale, and would pass for reuse under the walk.
            let links_hold = node.header.split <= link.seen && !node.header.is_retired();
            return Ok(links_hold.then_some(node));
        }
        Ok(Some(node))
    }

    /// Reports pages that were in use all through the walk, and that it never came to.
    fn unreached(&mut self, store: &impl Store) {
        let visited =
            |block: &BlockNumber| self.visited.get(*block as usize).is_some_and(Option::is_some);
        let mut lost = |block: BlockNumber| -> Result<()> {
            store.check_for_interrupts();
            let page = store.read(block)?;
            if let Some(outlines) = OutlineView::new(&page)? {
                return outlines.pieces().map(drop);
            }
            if Header::is_blank(page.bytes()) {
                return Ok(());
            }
            let header = *Header::of(&page)?;
            drop(page);
            if !header.is_retired() && header.born <= self.began {
                self.missed.insert(block);
                return Err(Error::corrupt(block, "page is in use, but no link leads to it"));
            }
            check_stamps(store, block, &header, self.began)
        };
        let blocks = (KEYLESS_ROOT + 1..store.block_count()).filter(|block| !visited(block));
        let findings: Vec<Finding> =
            blocks.filter_map(|block| lost(block).err()).map(Finding::from).collect();
        self.findings.extend(findings);
    }
}

/// A search visits both pages of a twinned slot, so each must have a region among the `parted`
/// slots. A twin is a new page, and is in all the slots of one child and in no other.
fn check_twins(stored: &Slots, parted: &Slots, block: BlockNumber) -> Result<()> {
    for (child, twin) in stored.0.iter().filter_map(|slot| Some((slot.child, slot.twin?))) {
        let mut slots = stored.0.iter();
        if slots
            .any(|slot| slot.child == twin || (slot.child == child) != (slot.twin == Some(twin)))
        {
            return Err(Error::corrupt(block, format!("twin {twin} is not child {child}'s alone")));
        }
    }
    let mut pages = stored.0.iter().filter_map(|slot| Some([slot.child, slot.twin?])).flatten();
    match pages.find(|&page| parted.0.iter().all(|slot| slot.child != page)) {
        Some(page) => Err(Error::corrupt(block, format!("twin {page} has no region"))),
        None => Ok(()),
    }
}

/// Checks a page's stamps and its right link. `clock` is any earlier reading of the clock.
fn check_stamps(
    store: &impl Store,
    block: BlockNumber,
    header: &Header,
    clock: Stamp,
) -> Result<()> {
    let newest = header.born.max(header.split).max(header.shrunk).max(header.clock);
    let right = header.right;
    // A link inherited at birth may be so old that it names the page's own earlier use.
    let to_itself = right == block && header.split >= header.born;
    let problem: String = if newest > clock && newest > Meta::of(&store.read(META)?)?.clock {
        "page is stamped later than the index's clock".into()
    } else if header.level == 0 && header.forgotten_merge() > header.clock {
        "the page's merges are out of order".into()
    } else if header.split > 0 && (right <= KEYLESS_ROOT || to_itself) {
        format!("block {right} cannot be a right sibling")
    } else {
        return Ok(());
    };
    Err(Error::corrupt(block, problem))
}

impl<S: Store> Tree<'_, S> {
    /// Reads a node, and makes the checks that need no parent.
    fn sound_node(&self, link: &Link, clock: Stamp) -> Result<Node> {
        let (block, page) = (link.block, self.store.read(link.block)?);
        let node = self.node_at(link, &page)?;
        if let Content::Leaf(entries) = &node.content {
            link.found_elsewhere(&node.header)?;
            self.check_leaf(&LeafView::new(self.layout, &page)?, entries, page.block())?;
        } else if InnerView::has_orphaned_twins(self.layout, &page)? {
            return Err(Error::corrupt(block, "page has twins, but is not being cut"));
        } else if !InnerView::new(self.layout, &page)?.ellipsoid_list_is_sound() {
            return Err(Error::corrupt(block, "the page's list of ellipsoids is out of order"));
        }
        drop(page);
        let slots = slots_of(&node);
        self.check_regions(&slots, block)?;
        if let Content::Inner(stored) = &node.content {
            check_twins(stored, &slots, block)?;
        }
        check_stamps(self.store, block, &node.header, clock)?;
        Ok(node)
    }

    /// Whether a page that is being cut is neither the pending split's own, nor a child that
    /// straddles the same cut in its parent. Nobody would finish its split.
    fn cut_is_orphaned(&self, stop: &Stop, header: &Header) -> bool {
        let node = stop.link.block;
        let Some(pending) = self.pending() else { return true };
        let Some((parent, _)) = stop.above else {
            return node == self.root && pending != Pending { node, parent: None };
        };
        self.parent_now(parent, node).is_some_and(|(above, _)| match above.header.cut() {
            // A split begins only under a parent that has room for it.
            None => {
                pending != Pending { node, parent: Some(parent) }
                    || above.header.count() > self.inner_limit(above.header.level)
            }
            Some(line) => {
                let Content::Inner(slots) = &above.content else { return true };
                Some(line) != header.cut()
                    || pending.node == node
                    || !slots.straddling(line).contains(&node)
            }
        })
    }

    /// Whether the metapage names a merge among the children of `parent`: its node is then a leaf.
    fn is_merging_under(&self, parent: BlockNumber) -> bool {
        let is_leaf = |header: Header| header.level == 0 && self.owns(&header);
        let header = |block| self.store.read(block).and_then(|page| Header::of(&page).copied());
        self.pending().is_some_and(|pending| {
            pending.parent == Some(parent) && header(pending.node).is_ok_and(is_leaf)
        })
    }

    fn pending(&self) -> Option<Pending> {
        self.store.read(META).and_then(|page| Meta::of(&page)).ok()?.pending()
    }

    fn check_leaf(&self, leaf: &LeafView<'_>, entries: &Entries, block: BlockNumber) -> Result<()> {
        if entries.payload_size(0..entries.len()) != leaf.payload_size() {
            return Err(Error::corrupt(block, "free space does not match the payloads"));
        }
        let boxes = leaf.directory();
        for (slot, entry) in entries.iter().enumerate() {
            if !entry.row.id().is_valid() {
                return Err(impossible_row(block));
            }
            let end = |column: usize| boxes.column(column)[slot / CHUNK_ROWS];
            let side = |axis: usize| Interval { lo: end(2 * axis), hi: end(2 * axis + 1) };
            if !(0..self.space().axes())
                .map(side)
                .collect::<Rect>()
                .contains(&self.space().rect_of(entry.key))
            {
                return Err(Error::corrupt(
                    block,
                    format!("entry {slot} lies outside its chunk's box"),
                ));
            }
        }
        Ok(())
    }

    /// With containment, this is Definition 16: cousins cannot overlap if their parents do not.
    fn check_regions(&self, slots: &Slots, block: BlockNumber) -> Result<()> {
        for (index, slot) in slots.0.iter().enumerate() {
            let (child, rect, earlier) = (slot.child, &slot.rect, &slots.0[..index]);
            let overlapped = earlier.iter().find(|other| {
                let is_duplicate = other.child != child && rect.is_point() && other.rect == *rect;
                self.policy.is_disjoint() && other.rect.intersects(rect) && !is_duplicate
            });
            let problem = if child <= KEYLESS_ROOT {
                format!("block {child} cannot be a child")
            } else if rect.is_empty() {
                format!("the region of child {child} has an inverted rectangle")
            } else if earlier.iter().filter(|other| other.child == child).count()
                >= self.policy.max_rects(self.layout)
            {
                format!("the region of child {child} has too many rectangles")
            } else if let Some(other) = overlapped {
                format!("the regions of children {} and {child} overlap", other.child)
            } else {
                continue;
            };
            return Err(Error::corrupt(block, problem));
        }
        Ok(())
    }

    /// What is wrong between a node and what its parent says of it. While its children are
    /// `merging`, a leaf can be ahead of the parent, with flagged entries that do not count yet.
    fn disagreement_with_parent(
        &self,
        node: &Node,
        link: &Link,
        region: &ChildRegion,
        merging: bool,
    ) -> Option<&'static str> {
        let header = &node.header;
        let is_ahead = header.level == 0 && header.clock > link.seen;
        let counts = |index: usize| match &node.content {
            Content::Leaf(entries) => !(is_ahead && entries.get(index).row.has(RowWord::MOVED)),
            Content::Inner(_) => true,
        };
        let mut rects = node.content.rects(self.space()).enumerate();
        if header.is_retired() {
            Some("page is marked free, but is still linked")
        } else if header.split > link.seen
            || if is_ahead { !merging } else { header.shrunk > link.seen }
        {
            Some("page is stamped later than its parent")
        } else if rects.any(|(index, rect)| counts(index) && !region.polygon.holds(&rect)) {
            Some("content lies outside the page's region")
        } else if let (Content::Leaf(entries), Some(ellipsoid)) = (&node.content, &region.ellipsoid)
            && (0..entries.len())
                .any(|index| counts(index) && !ellipsoid.covers(entries.get(index).key))
        {
            Some("an entry lies outside the page's ellipsoid")
        } else {
            None
        }
    }

    /// The link from `parent` to `child` as it is now, if there still is one.
    fn link_now(&self, parent: BlockNumber, child: BlockNumber) -> Option<(Link, ChildRegion)> {
        self.parent_now(parent, child)
            .map(|(node, region)| (Link::down(&node.header, child), region))
    }

    /// The node in `parent` and the region that it gives `child`, if it still has that child.
    fn parent_now(&self, parent: BlockNumber, child: BlockNumber) -> Option<(Node, ChildRegion)> {
        let node = Node::read(self.layout, &self.store.read(parent).ok()?).ok()?;
        let region = ChildRegion::of(&slots_of(&node), child);
        (!node.header.is_retired() && !region.polygon.rects.is_empty()).then_some((node, region))
    }

    /// Whether nothing but an insert has touched a page since it had the header `old`.
    pub(super) fn is_unchanged(&self, block: BlockNumber, old: &Header) -> bool {
        let state = |header: &Header| (header.born, header.version, header.is_retired());
        self.store
            .read(block)
            .is_ok_and(|page| Header::of(&page).is_ok_and(|new| state(new) == state(old)))
    }
}
