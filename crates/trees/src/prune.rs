//! Makes room in a full leaf, by dropping the entries of rows that the table has pruned.
//!
//! An entry's dead flag is not enough for that. A standby's snapshot may still see the row, and
//! replaying our WAL records cancels no query. Replaying the pruning of the row does, and comes first.
//!
//! No cleanup lock is needed: VACUUM takes one on the leaf before it lets the rows' addresses be reused.
//!
//! One entry always stays. An empty leaf could be retired and reused before a running VACUUM gets to
//! it, and that needs the leaf's right link to find the entries which its splits have moved.

use nirtree_pages::{
    BlockNumber, Content, Header, Kind, LeafView, Node, PieceAddress, Result, RowId, RowWord, Store,
};

use crate::hits::impossible_row;
use crate::index::Tree;

/// A leaf is rewritten only for one entry in so many, or more. It would soon be full again otherwise.
const LEAST_SHARE: usize = 32;
/// Entries without a dead flag are looked up in ever larger samples, of which this is the first.
const FIRST_SAMPLE: usize = 4;
/// Sampling goes on while one entry in so many, or more, turns out pruned.
const LEAST_YIELD: usize = 4;
/// A prime above any leaf's capacity. Its multiples go through the slots in a scattered order.
const SCATTER: usize = 7919;

impl<S: Store> Tree<'_, S> {
    /// Drops the entries of pruned rows from the full leaf `block`. Says whether it is worth trying
    /// the insert again. No page may be locked.
    #[cold]
    pub(crate) fn prune(&self, block: BlockNumber) -> Result<bool> {
        let page = self.store.read(block)?;
        let seen = *Header::of(&page)?;
        if seen.kind() != Kind::Leaf || seen.is_retired() || !self.owns(&seen) {
            return Ok(false);
        }
        let mut rows: Vec<RowWord> = Vec::with_capacity(seen.count());
        LeafView::new(self.layout, &page)?.rows().for_each(|row| rows.push(row));
        drop(page);
        if !rows.iter().all(|row| row.id().is_valid()) {
            return Err(impossible_row(block));
        }
        let mut pruned = self.pruned_among(&rows);
        if !pruned.contains(&false) {
            pruned.pop();
        }
        if pruned.iter().filter(|&&is| is).count() <= rows.len() / LEAST_SHARE {
            return Ok(false);
        }
        let mut page = self.store.write(block)?;
        let header = Header::of(&page)?;
        // If the entries have kept their slots all along, VACUUM has not removed them, and so no
        // other row has taken one of their addresses. If not, another writer has made room.
        if (header.born, header.version) == (seen.born, seen.version) && !header.is_retired() {
            let outlines = self.outlines_among(&LeafView::new(self.layout, &page)?, &pruned)?;
            self.remove_entries(&mut page, &pruned)?;
            drop(page);
            outlines.into_iter().try_for_each(|(row, last)| self.free_outline(row, last))?;
        }
        Ok(true)
    }

    /// The outlines of the entries whose slots are set in `wanted`, and their rows.
    fn outlines_among(
        &self,
        leaf: &LeafView<'_>,
        wanted: &[bool],
    ) -> Result<Vec<(RowId, PieceAddress)>> {
        let mut outlines = Vec::new();
        let has_any = self.layout.format.has_outlines && leaf.payload_size() > 0;
        for slot in
            (0..wanted.len().min(leaf.header.count())).filter(|&slot| has_any && wanted[slot])
        {
            let (_, outline) = self.layout.split_payload(leaf.payload(slot)?);
            outlines.extend(outline.map(|last| (leaf.row(slot).id(), last)));
        }
        Ok(outlines)
    }

    /// Which of a leaf's rows are known to be pruned. Where no row is ever deleted or updated, this
    /// looks up [`FIRST_SAMPLE`] of them.
    fn pruned_among(&self, rows: &[RowWord]) -> Vec<bool> {
        let mut pruned = vec![false; rows.len()];
        let mut look_up = |slots: &mut [usize]| {
            slots.sort_unstable_by_key(|&slot| rows[slot].id());
            let ids: Vec<_> = slots.iter().map(|&slot| rows[slot].id()).collect();
            let mut found = vec![false; ids.len()];
            self.store.find_pruned(&ids, &mut found);
            slots.iter().zip(&found).for_each(|(&slot, &is)| pruned[slot] = is);
            found.into_iter().filter(|&is| is).count()
        };
        let (len, stride) = (rows.len(), SCATTER % rows.len().max(1));
        let (mut flagged, mut others, mut slot) = (Vec::new(), Vec::with_capacity(len), 0);
        for _ in 0..len {
            if rows[slot].has(RowWord::DEAD) { &mut flagged } else { &mut others }.push(slot);
            slot += stride;
            slot -= if slot >= len { len } else { 0 };
        }
        let (mut tried, mut found) = (0, 0);
        while tried < others.len() && found * LEAST_YIELD >= tried {
            let end = (2 * tried).max(FIRST_SAMPLE).min(others.len());
            found += look_up(&mut others[tried..end]);
            tried = end;
        }
        if found + flagged.len() > rows.len() / LEAST_SHARE {
            look_up(&mut flagged);
        }
        pruned
    }

    /// Removes from a leaf the entries whose slots are set in `dead`.
    pub(crate) fn remove_entries(&self, page: &mut S::Write<'_>, dead: &[bool]) -> Result<()> {
        let mut node = Node::read(self.layout, page)?;
        if let Content::Leaf(entries) = &mut node.content {
            *entries = entries.filtered(|slot, _| dead.get(slot) != Some(&true));
        }
        self.arrange(&mut node.content);
        let patch = self.rewrite(page, node);
        self.store.commit(&mut [(page, &patch)]);
        Ok(())
    }
}
