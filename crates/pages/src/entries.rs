//! Leaf entries outside a page.

use nirtree_geometry::{Coord, Interval, Rect, Space, unrolled};

use crate::allocation::MakeRoom;
use crate::chunk::LeafChunk;
use crate::error::Result;
use crate::layout::Layout;

/// A table row's address: PostgreSQL's TID.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RowId {
    /// The table's page.
    pub block: u32,
    /// The item on it, counted from 1.
    pub offset: u16,
}

impl RowId {
    /// Whether a table could have this row, and a leaf can store it.
    #[inline]
    pub fn is_valid(self) -> bool {
        self.block != u32::MAX && (1..=RowWord::OFFSET).contains(&self.offset)
    }
}

/// A [`RowId`] and the entry's flags, which take the top bits of the offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RowWord {
    pub(crate) block: u32,
    pub(crate) flagged_offset: u16,
}

impl RowWord {
    /// No transaction on the primary can see the row.
    pub const DEAD: u16 = 0x8000;
    /// The last merge into this leaf copied the entry here. A scan that read the parent before that
    /// merge skips it, and finds the original in the retired source.
    pub const MOVED: u16 = 0x4000;
    const OFFSET: u16 = 0x3fff;

    /// The row.
    #[inline]
    pub fn id(self) -> RowId {
        RowId { block: self.block, offset: self.flagged_offset & Self::OFFSET }
    }

    #[inline]
    fn as_word(self) -> i64 {
        i64::from(self.block) << 16 | i64::from(self.flagged_offset)
    }

    #[inline]
    fn from_word(word: i64) -> Self {
        Self { block: (word >> 16) as u32, flagged_offset: word as u16 }
    }

    /// Whether any of `flags` is set.
    #[inline]
    pub fn has(self, flags: u16) -> bool {
        self.flagged_offset & flags != 0
    }
}

impl From<RowId> for RowWord {
    #[inline]
    fn from(row: RowId) -> Self {
        Self { block: row.block, flagged_offset: row.offset }
    }
}

/// One entry of a leaf.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry<'a> {
    /// Its coordinates.
    pub key: &'a [Coord],
    /// The row that it stands for.
    pub row: RowWord,
    /// Bytes that the tree carries and never reads. Empty unless the layout has payloads.
    pub payload: &'a [u8],
}

/// Entries as records of equal width, which can be reordered as plain words: the key, the row,
/// and, if there are payloads, where this entry's is.
#[derive(Clone, Debug)]
pub struct Entries {
    coords: usize,
    width: usize,
    words: Vec<i64>,
    payloads: Vec<u8>,
}

impl Entries {
    /// No entries yet.
    pub fn new(layout: &Layout) -> Self {
        let coords = layout.space.coords();
        let width = coords + 1 + usize::from(layout.has_payloads());
        Self { coords, width, words: Vec::new(), payloads: Vec::new() }
    }

    /// Words in a record.
    #[inline]
    pub fn width(&self) -> usize {
        self.width
    }

    /// How many there are.
    #[inline]
    pub fn len(&self) -> usize {
        self.words.len() / self.width
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    /// Bytes that they take in memory.
    #[inline]
    pub fn size(&self) -> usize {
        8 * self.words.len() + self.payloads.len()
    }

    /// Bytes of payload among the entries in `range`.
    pub fn payload_size(&self, range: std::ops::Range<usize>) -> usize {
        if self.payloads.is_empty() { 0 } else { range.map(|i| self.get(i).payload.len()).sum() }
    }

    /// Makes room for so many more.
    pub fn reserve(&mut self, more: usize) {
        self.words.reserve_exact(more * self.width);
    }

    /// Makes room for so many more, with so many bytes of payload, unless the memory is refused.
    #[inline]
    pub fn make_room(&mut self, more: usize, payload: usize) -> Result<()> {
        self.words.make_room(more * self.width)?;
        self.payloads.make_room(payload)
    }

    /// Drops them all, and keeps the memory.
    pub fn clear(&mut self) {
        self.words.clear();
        self.payloads.clear();
    }

    /// Adds one.
    #[inline]
    pub fn push(&mut self, entry: Entry<'_>) {
        assert_eq!(entry.key.len(), self.coords);
        self.words.extend(entry.key.iter().copied());
        self.words.push(entry.row.as_word());
        if self.width > self.coords + 1 {
            self.words.push((self.payloads.len() << 16 | entry.payload.len()) as i64);
            self.payloads.extend_from_slice(entry.payload);
        }
    }

    /// Adds all of `other`, which has the same layout.
    pub fn append(&mut self, other: &Entries) {
        if other.payloads.is_empty() {
            self.words.extend_from_slice(&other.words);
        } else {
            self.extend(other.iter());
        }
    }

    /// The entry at `index`.
    #[inline(always)]
    pub fn get(&self, index: usize) -> Entry<'_> {
        let (key, rest) = self.words[index * self.width..][..self.width].split_at(self.coords);
        let row = RowWord::from_word(rest[0]);
        let payload = match rest.get(1) {
            Some(&place) => &self.payloads[(place >> 16) as usize..][..usize::from(place as u16)],
            None => &[],
        };
        Entry { key, row, payload }
    }

    /// One coordinate of each entry.
    #[inline]
    pub fn codes(&self, coord: usize) -> impl ExactSizeIterator<Item = Coord> + Clone {
        self.words.chunks_exact(self.width).map(move |record| record[coord])
    }

    /// The row of each entry in `range`.
    #[inline]
    pub(crate) fn rows(&self, range: std::ops::Range<usize>) -> impl Iterator<Item = RowWord> {
        let records = &self.words[range.start * self.width..range.end * self.width];
        records.chunks_exact(self.width).map(|record| RowWord::from_word(record[self.coords]))
    }

    /// Each entry in turn.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Entry<'_>> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    /// Those for whose index and key `keep` holds.
    pub fn filtered(&self, mut keep: impl FnMut(usize, &[Coord]) -> bool) -> Self {
        let mut kept = Self { words: Vec::new(), payloads: Vec::new(), ..*self };
        if !self.payloads.is_empty() {
            let chosen = self.iter().enumerate().filter(|(index, entry)| keep(*index, entry.key));
            kept.extend(chosen.map(|(_, entry)| entry));
            return kept;
        }
        // A record that is left out is overwritten by the next. A branch would often be mispredicted.
        let mut end = 0;
        kept.words.resize(self.words.len(), 0);
        let (places, coords) = (&mut kept.words[..], self.coords);
        unrolled(
            self.width,
            #[inline(always)]
            |width| {
                for (index, record) in self.words.chunks_exact(width).enumerate() {
                    places[end..][..width].copy_from_slice(record);
                    end += width * usize::from(keep(index, &record[..coords]));
                }
            },
        );
        kept.words.truncate(end);
        kept
    }

    /// The box around their keys.
    pub fn bounding_box(&self, space: &Space) -> Rect {
        let mut rect = Rect::empty(space.axes());
        for c in 0..self.coords {
            let codes =
                self.words.chunks_exact(self.width).map(|record| Interval::point(record[c]));
            rect[space.axis_of(c)] = codes.fold(rect[space.axis_of(c)], Interval::hull);
        }
        rect
    }

    /// Adds the entries of a chunk that has no payloads, a coordinate at a time.
    pub(crate) fn append_chunk(&mut self, chunk: &LeafChunk<'_>) {
        let (first, width) = (self.words.len(), self.width);
        self.words.resize(first + chunk.count() * width, 0);
        let records = &mut self.words[first..];
        for c in 0..self.coords {
            let mut place = c;
            chunk.each_code(c, 0..chunk.count(), |code| {
                records[place] = code;
                place += width;
            });
        }
        for (record, row) in records.chunks_exact_mut(width).zip(chunk.rows()) {
            record[self.coords] = row.as_word();
        }
    }

    /// Sets or clears one of [`RowWord`]'s flags on every entry.
    pub fn set_flag(&mut self, flag: u16, set: bool) {
        for word in self.words.iter_mut().skip(self.coords).step_by(self.width) {
            *word = *word & !i64::from(flag) | if set { flag.into() } else { 0 };
        }
    }

    /// The records.
    pub fn records(&self) -> &[i64] {
        &self.words
    }

    /// The records in `range`, to reorder.
    pub fn records_mut(&mut self, range: std::ops::Range<usize>) -> &mut [i64] {
        &mut self.words[range.start * self.width..range.end * self.width]
    }

    /// The records and the payloads, to write out.
    pub fn raw(&self) -> [&[u8]; 2] {
        [bytemuck::cast_slice(&self.words), &self.payloads]
    }

    /// Replaces the entries with what `read` puts in the place of each part of [`Entries::raw`].
    pub fn read_raw(&mut self, sizes: [usize; 2], mut read: impl FnMut(&mut [u8])) {
        self.words.resize(sizes[0] / 8, 0);
        self.payloads.resize(sizes[1], 0);
        read(bytemuck::cast_slice_mut(&mut self.words));
        read(&mut self.payloads);
    }
}

impl<'a> Extend<Entry<'a>> for Entries {
    fn extend<I: IntoIterator<Item = Entry<'a>>>(&mut self, entries: I) {
        entries.into_iter().for_each(|entry| self.push(entry));
    }
}
