//! The NIR-Tree's downward split (Algorithm 4), as a series of ordinary splits, lowest first.
//!
//! A page whose children are being cut is flagged with the line, which keeps inserters out. Each
//! child that is split becomes a twin in the slots it already has, so no page ever runs out of
//! room. The metapage names the topmost page, so that the next editor can finish the work.

use nirtree_geometry::{Line, Polygon};
use nirtree_pages::{
    BlockNumber, Error, Header, InnerView, Kind, META, Meta, Node, Pending, Result, Store,
};

use super::Editor;
use super::split::Above;
use crate::policy::Division;

impl<'a, S: Store> Editor<'a, S> {
    pub(super) fn begin_split(
        &self,
        mut page: S::Write<'a>,
        mut header: Header,
        split: Pending,
        line: Line,
    ) -> Result<()> {
        let mut meta = self.tree.store.write(META)?;
        header.set_cut(Some(line));
        let pending = Meta::set_pending(Some(split));
        self.tree.store.commit(&mut [(&mut meta, &pending), (&mut page, &header.patch())]);
        Ok(())
    }

    /// Does whatever is left of a split. `bounds` is the parent's region, or any part of it.
    pub(super) fn finish_split(&self, split: Pending, bounds: &Polygon) -> Result<()> {
        let store = self.tree.store;
        let header = *Header::of(&store.read(split.node)?)?;
        if let Some(line) = header.cut().filter(|_| !header.is_retired()) {
            if split.parent.is_none() != (split.node == self.tree.root) {
                return Err(Error::corrupt(META, "the pending split has the wrong parent"));
            }
            self.split_node(split.node, header.level, line, Above::new(split.parent, bounds))?;
        }
        store.commit(&mut [(&mut store.write(META)?, &Meta::set_pending(None))]);
        Ok(())
    }

    /// Splits a node along `line`, after every descendant that straddles it.
    fn split_node(
        &self,
        block: BlockNumber,
        level: u8,
        line: Line,
        above: Above<'_>,
    ) -> Result<()> {
        let (store, layout) = (self.tree.store, self.tree.layout);
        store.check_for_interrupts();
        let mut page = store.write(block)?;
        let mut header = *Header::of(&page)?;
        if header.level != level
            || header.is_retired()
            || header.cut().is_some_and(|own| own != line)
        {
            return Err(Error::corrupt(block, "page does not agree with its parent"));
        }
        if header.kind() == Kind::Inner {
            let children = InnerView::new(layout, &page)?.slots().straddling(line);
            if !children.is_empty() {
                header.set_cut(Some(line));
                store.commit(&mut [(&mut page, &header.patch())]);
                drop(page);
                for child in children {
                    self.split_node(child, level - 1, line, Above::Cutting(block))?;
                }
                page = store.write(block)?;
            }
        }
        let node = Node::read(layout, &page)?;
        self.divide(page, node, &Division::Along(line), above)
    }
}
