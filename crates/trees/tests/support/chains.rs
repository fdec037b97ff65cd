//! Outlines of random bytes, and the descriptions of indexes that take them.

use fastrand::Rng;
use nirtree_pages::{
    Description, OutlinePiece, OutlineView, PieceAddress, Result, RowId, Storage, Store,
};
use nirtree_trees::{OutlineWriter, Tree};

/// The bytes of each piece, in the order of their writing.
pub type Outline = Vec<Vec<u8>>;

/// Gives an index's only column outlines, and perhaps narrow keys.
pub fn with_outlines(description: Description, is_narrow: bool) -> Description {
    let (narrow_columns, outlined_column) = (is_narrow.into(), Some(0));
    let storage = Storage { narrow_columns, outlined_column, ..Storage::default() };
    Description { storage: Some(storage), ..description }
}

/// One to three pieces. Most are small, and some fill a page.
pub fn random_outline(rng: &mut Rng, page_size: usize) -> Outline {
    let (most, count) = (OutlineView::max_piece(page_size), rng.usize(1..=3));
    let piece = |_| {
        let len = match rng.u8(..16) {
            0 => most,
            1 | 2 => rng.usize(1..=most),
            _ => rng.usize(1..=most / 8),
        };
        let mut bytes = vec![0; len];
        rng.fill(&mut bytes);
        bytes
    };
    (0..count).map(piece).collect()
}

/// Gives the address of the last piece, if there is any.
pub fn write_outline<S: Store>(
    tree: &Tree<'_, S>,
    writer: &mut OutlineWriter,
    row: RowId,
    outline: &Outline,
) -> Result<Option<PieceAddress>> {
    outline.iter().try_fold(None, |previous, bytes| {
        writer.write(tree, OutlinePiece { row, previous, bytes }).map(Some)
    })
}

/// Gives `None` if a piece is missing.
pub fn read_outline<S: Store>(
    tree: &Tree<'_, S>,
    row: RowId,
    last: PieceAddress,
) -> Result<Option<Outline>> {
    let Some(addresses) = tree.outline_pieces(row, last)? else { return Ok(None) };
    let copy = |piece: OutlinePiece<'_>, _: &OutlineView<'_>| {
        assert_eq!(piece.row, row, "a reader is shown a piece that names another row");
        piece.bytes.to_vec()
    };
    addresses.into_iter().map(|address| tree.read_piece(row, address, copy)).collect()
}
