//! Gives a row's large shape its outline, ahead of writing the entry that refers to it.

use nirtree_pages::{HAS_OUTLINE, OutlinePiece, OutlineView, PieceAddress, RowId, Store};
use nirtree_shapes::{MAX_PIECE, Prepared};
use nirtree_trees::{OutlineWriter, Part};

use super::{OpenIndex, Row, options};
use crate::classes::Facts;
use crate::pg::{SqlResult, Value, Values};

/// What is kept from one row's outline to the next.
#[derive(Default)]
pub struct Outliner {
    paths: Prepared,
    writer: OutlineWriter,
}

impl Outliner {
    pub fn for_build() -> Self {
        Self { writer: OutlineWriter::for_build(), ..Self::default() }
    }
}

impl OpenIndex {
    /// Fills `row` for the entry of table row `id`, which is about to be written, and writes its outline.
    #[inline]
    pub fn prepare_entry(
        &mut self,
        id: RowId,
        values: Values<'_>,
        row: &mut Row,
        outliner: &mut Outliner,
    ) -> SqlResult<()> {
        let Some(column) = self.outlined_column() else { return self.prepare_row(values, row) };
        values.with_plain(column, |values| {
            self.prepare_row(values, row)?;
            let outline = match values.get(column).filter(|_| row.suits_outline) {
                Some(value) => self.write_outline(column, id, value, &row.payload, outliner)?,
                None => None,
            };
            if let Some(layout) = self.layout().filter(|_| row.key().is_some()) {
                layout.finish_payload(&mut row.payload, outline);
            }
            Ok(())
        })
    }

    /// `payload` has the entry's other values.
    #[inline(never)]
    fn write_outline(
        &mut self,
        column: usize,
        row: RowId,
        value: Value<'_>,
        payload: &[u8],
        Outliner { paths, writer }: &mut Outliner,
    ) -> SqlResult<Option<PieceAddress>> {
        let fits = self.layout().is_some_and(|it| it.takes_reference(payload))
            && MAX_PIECE <= OutlineView::max_piece(self.store.page_size());
        let Some(tree) =
            self.index().tree(Part::Keyed).filter(|_| fits && options::has_outlines(self.rel))
        else {
            return Ok(None);
        };
        let mut previous = None;
        let last = self.make_outline(column, value, paths, |bytes| {
            let address = self.check(writer.write(&tree, OutlinePiece { row, previous, bytes }))?;
            Ok(*previous.insert(address))
        })?;
        if last.is_some() {
            self.record(column, Facts { flags: HAS_OUTLINE, ..Facts::default() })?;
        }
        Ok(last)
    }

    /// Has `store` keep each piece of a value's outline, and gives the address of the last.
    pub fn make_outline(
        &self,
        column: usize,
        value: Value<'_>,
        paths: &mut Prepared,
        store: impl FnMut(&[u8]) -> SqlResult<PieceAddress>,
    ) -> SqlResult<Option<PieceAddress>> {
        let (stored, Some(format)) =
            (value.varlena(), self.columns()[column].class.outline_format())
        else {
            return Ok(None);
        };
        let body = stored.body();
        let Some(vertices) = format.vertices(body) else { return Ok(None) };
        paths.write_outline(vertices, format.srid(body), |each| format.paths(body, each), store)
    }
}
