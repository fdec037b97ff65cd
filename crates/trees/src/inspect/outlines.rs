//! Checks that each outline which a leaf refers to is whole.

use nirtree_pages::{BlockNumber, Content, Error, Node, Result, Store};

use crate::index::Tree;

impl<S: Store> Tree<'_, S> {
    /// VACUUM may free a dead row's outline before its entry, and be stopped in between. The row
    /// stays pruned for as long as a live leaf has the entry.
    pub(super) fn check_outlines(&self, block: BlockNumber, node: &Node) -> Result<()> {
        let Content::Leaf(entries) = &node.content else { return Ok(()) };
        for (slot, entry) in entries.iter().enumerate().filter(|_| !node.header.is_retired()) {
            let (row, mut is_pruned) = (entry.row.id(), [false]);
            if let (_, Some(last)) = self.layout.split_payload(entry.payload)
                && self.outline_pieces(row, last)?.is_none()
            {
                self.store.find_pruned(&[row], &mut is_pruned);
                if !is_pruned[0] && self.is_unchanged(block, &node.header) {
                    return Err(Error::corrupt(
                        block,
                        format!("the outline of entry {slot} lacks a piece"),
                    ));
                }
            }
        }
        Ok(())
    }
}
