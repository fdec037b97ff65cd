//! Changes to a page, in the format of PostgreSQL's generic WAL record.

use std::ops::Range;

use bytemuck::Pod;

/// Bytes in PostgreSQL's own page header.
pub(crate) const PREFIX: usize = 24;
/// Where that header has `pd_lower`. `pd_upper`, `pd_special` and the page size follow.
const LOWER: usize = 12;
const UPPER: usize = 14;
const SPECIAL: usize = 16;
const PAGE_LAYOUT_VERSION: u16 = 4;

/// The unused middle of a page. It is always zero, and WAL leaves it out.
#[inline]
pub(crate) fn hole(page: &[u8]) -> Range<usize> {
    let at = |offset: usize| usize::from(u16::from_ne_bytes([page[offset], page[offset + 1]]));
    at(LOWER)..at(UPPER)
}

/// A page under construction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Image(Vec<u64>);

impl Image {
    /// A page of zeros.
    pub fn zeroed(page_size: usize) -> Self {
        Self(vec![0; page_size / 8])
    }

    /// A copy of a page.
    pub fn copy_of(page: &[u8]) -> Self {
        Self(bytemuck::cast_slice(page).to_vec())
    }

    /// A page that is empty but for PostgreSQL's header, which declares `hole` unused.
    pub(crate) fn with_hole(page_size: usize, hole: Range<usize>) -> Self {
        let mut image = Self::zeroed(page_size);
        let size = page_size as u16;
        image.put(LOWER, &[hole.start as u16, hole.end as u16, size, size | PAGE_LAYOUT_VERSION]);
        image
    }

    /// Its bytes.
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.0)
    }

    /// Its bytes, to change.
    #[inline]
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        bytemuck::cast_slice_mut(&mut self.0)
    }

    #[inline]
    pub(crate) fn put<T: Pod>(&mut self, offset: usize, value: &T) {
        self.bytes_mut()[offset..][..size_of::<T>()].copy_from_slice(bytemuck::bytes_of(value));
    }

    #[inline]
    pub(crate) fn array<T: Pod>(&mut self, offset: usize, len: usize) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.bytes_mut()[offset..][..len * size_of::<T>()])
    }
}

/// A series of fragments: `u16` offset, `u16` length, bytes.
#[derive(Clone, Debug)]
pub struct Patch {
    fragments: Vec<u8>,
    scope: Scope,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Scope {
    /// Some fields. The hole does not grow.
    Fields,
    /// Anything. The hole may grow over old content.
    Rewrite,
    /// Everything, whatever the page held.
    Fresh,
}

impl Default for Patch {
    /// No change, with room for that of an insert.
    #[inline]
    fn default() -> Self {
        Self { fragments: Vec::with_capacity(160), scope: Scope::Fields }
    }
}

impl Patch {
    /// Makes a newly allocated page into `image`.
    pub fn fresh(image: &Image) -> Self {
        let (page, hole) = (image.bytes(), hole(image.bytes()));
        let mut patch = Self { scope: Scope::Fresh, ..Self::default() };
        patch.fragments.reserve(page.len() - hole.len() + 128);
        patch.put_bytes(LOWER - 2, &page[LOWER - 2..hole.start]);
        patch.put_bytes(hole.end, &page[hole.end..]);
        patch
    }

    /// Turns `old` into `image`, by the eight-byte words that differ.
    pub fn between(old: &[u8], image: &Image) -> Self {
        let (new, hole) = (image.bytes(), hole(image.bytes()));
        let mut patch = Self { scope: Scope::Rewrite, ..Self::default() };
        patch.fragments.reserve(new.len() - hole.len() + 128);
        patch.put_bytes(LOWER, &new[LOWER..SPECIAL]);
        let old_words: &[u64] = bytemuck::cast_slice(old);
        for part in [SPECIAL / 8..hole.start.div_ceil(8), hole.end / 8..new.len() / 8] {
            let differs = |word: &usize| old_words[*word] != image.0[*word];
            let mut next = part.start;
            while let Some(first) = (next..part.end).find(differs) {
                next = (first..part.end).find(|word| !differs(word)).unwrap_or(part.end);
                patch.put_bytes(first * 8, &new[first * 8..next * 8]);
            }
        }
        patch
    }

    #[inline]
    pub(crate) fn put<T: Pod>(&mut self, offset: usize, value: &T) {
        self.put_bytes(offset, bytemuck::bytes_of(value));
    }

    #[inline(always)]
    pub(crate) fn put_bytes(&mut self, offset: usize, bytes: &[u8]) {
        if !bytes.is_empty() {
            let lead = [offset as u16, bytes.len() as u16];
            self.fragments.extend_from_slice(bytemuck::bytes_of(&lead));
            self.fragments.extend_from_slice(bytes);
        }
    }

    pub(crate) fn shrink_hole(&mut self, hole: Range<usize>) {
        self.put(LOWER, &[hole.start as u16, hole.end as u16]);
    }

    /// The fragments, as a generic WAL record holds them.
    pub fn fragments(&self) -> &[u8] {
        &self.fragments
    }

    /// Whether it starts the page anew. WAL then needs the whole page, since replay may find none.
    pub fn is_fresh(&self) -> bool {
        self.scope == Scope::Fresh
    }

    /// The offset and the bytes of each fragment.
    #[inline]
    pub fn changes(&self) -> impl Iterator<Item = (usize, &[u8])> {
        let mut rest = self.fragments();
        std::iter::from_fn(move || {
            let (&[a, b, c, d], tail) = rest.split_first_chunk()?;
            let bytes;
            (bytes, rest) = tail.split_at(u16::from_ne_bytes([c, d]).into());
            Some((u16::from_ne_bytes([a, b]).into(), bytes))
        })
    }

    /// Changes `page` as replay of the record will.
    #[inline]
    pub fn apply(&self, page: &mut [u8]) {
        for (offset, bytes) in self.changes() {
            page[offset..][..bytes.len()].copy_from_slice(bytes);
        }
        if self.scope != Scope::Fields {
            let hole = hole(page);
            page[hole].fill(0);
        }
    }
}
