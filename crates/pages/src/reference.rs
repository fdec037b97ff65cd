//! How an entry's payload refers to its row's outline.

use crate::layout::Layout;
use crate::store::BlockNumber;

/// The bytes of an address, and the 1 that follows it.
pub(crate) const REFERENCE_SIZE: usize = PieceAddress::SIZE + 1;

/// Where a piece of an outline is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct PieceAddress {
    /// An outline page.
    pub block: BlockNumber,
    /// The slot on it, counted from 0.
    pub slot: u16,
}

impl PieceAddress {
    /// The bytes of its stored form.
    pub const SIZE: usize = 6;

    /// Its stored form.
    #[inline]
    pub fn to_bytes(self) -> [u8; Self::SIZE] {
        let ([a, b, c, d], [e, f]) = (self.block.to_ne_bytes(), self.slot.to_ne_bytes());
        [a, b, c, d, e, f]
    }

    /// The reverse of [`Self::to_bytes`].
    #[inline]
    pub fn from_bytes([a, b, c, d, e, f]: [u8; Self::SIZE]) -> Self {
        Self { block: u32::from_ne_bytes([a, b, c, d]), slot: u16::from_ne_bytes([e, f]) }
    }
}

impl Layout {
    /// The most bytes of values in an entry that has no outline.
    pub fn max_values(&self) -> usize {
        if self.format.has_values {
            self.max_payload() - usize::from(self.format.has_outlines)
        } else {
            0
        }
    }

    /// Whether an entry with these values has room for a reference too.
    #[inline]
    pub fn takes_reference(&self, values: &[u8]) -> bool {
        self.format.has_outlines && values.len() + REFERENCE_SIZE <= self.max_payload()
    }

    /// Makes an entry's values into its payload, with a reference to `outline` if that is given.
    #[inline]
    pub fn finish_payload(&self, values: &mut Vec<u8>, outline: Option<PieceAddress>) {
        match outline {
            Some(address) => {
                assert!(self.format.has_outlines);
                values.extend(address.to_bytes().into_iter().chain([1]));
            }
            None if self.format.has_outlines && !values.is_empty() => values.push(0),
            None => {}
        }
    }

    /// The reverse of [`Self::finish_payload`]. A damaged payload may give any values.
    #[inline]
    pub fn split_payload<'a>(&self, payload: &'a [u8]) -> (&'a [u8], Option<PieceAddress>) {
        let Some((&last, rest)) = payload.split_last().filter(|_| self.format.has_outlines) else {
            return (payload, None);
        };
        match rest.split_last_chunk().filter(|_| last != 0) {
            Some((values, &address)) => (values, Some(PieceAddress::from_bytes(address))),
            None => (rest, None),
        }
    }
}
