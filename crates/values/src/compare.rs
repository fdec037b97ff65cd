//! Predicates, order and hashing. All are exact, and take -0 for 0.

use std::cmp::Ordering;

use crate::{Error, MAX_DIMS, Stored, same_dims};

impl Stored<'_> {
    /// Whether the two share a point, if only on an edge.
    #[inline]
    pub fn overlaps(self, other: Self) -> Result<bool, Error> {
        self.on_every_axis(other, |(lo, hi), (other_lo, other_hi)| lo <= other_hi && other_lo <= hi)
    }

    /// Whether no point of `other` lies outside this value.
    #[inline]
    pub fn contains(self, other: Self) -> Result<bool, Error> {
        self.on_every_axis(other, |(lo, hi), (other_lo, other_hi)| lo <= other_lo && other_hi <= hi)
    }

    /// Whether no point of this value lies outside `other`.
    #[inline]
    pub fn within(self, other: Self) -> Result<bool, Error> {
        self.on_every_axis(other, |(lo, hi), (other_lo, other_hi)| other_lo <= lo && hi <= other_hi)
    }

    /// Whether the two are the same set of points.
    #[inline]
    pub fn equals(self, other: Self) -> Result<bool, Error> {
        self.on_every_axis(other, |axis, other_axis| axis == other_axis)
    }

    /// A total order on values of one kind: by dimension, then by each number in stored order.
    #[inline]
    pub fn order(self, other: Self) -> Ordering {
        self.dims().cmp(&other.dims()).then_with(|| {
            let difference = self.coords().zip(other.coords()).find(|(a, b)| a != b);
            difference.map_or(Ordering::Equal, |(a, b)| a.total_cmp(&b))
        })
    }

    /// Applies `hash` to bytes that are the same for equal values of one kind.
    ///
    /// Hash indexes and hash partitions depend on these bytes: they can never change.
    #[inline]
    pub fn hash_with<T>(self, hash: impl FnOnce(&[u8]) -> T) -> T {
        let mut key = [[0; 8]; 2 * MAX_DIMS];
        let mut len = 0;
        for (slot, x) in key.iter_mut().zip(self.coords()) {
            // Adding 0 turns -0 into 0, and changes nothing else.
            *slot = (x + 0.0).to_le_bytes();
            len += 1;
        }
        hash(key[..len].as_flattened())
    }

    #[inline]
    fn on_every_axis(
        self,
        other: Self,
        holds: impl Fn((f64, f64), (f64, f64)) -> bool,
    ) -> Result<bool, Error> {
        same_dims(self.dims(), other.dims())?;
        Ok(self.axes().zip(other.axes()).all(|(a, b)| holds(a, b)))
    }
}
