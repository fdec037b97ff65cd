//! The form that a summary has in the catalog. Numbers are little-endian.
//!
//! | Bytes | Content |
//! | --- | --- |
//! | 1 each | [`VERSION`], dimensions, corners of a key, whether the sample is the whole table |
//! | 4 each | the number of keys, and of rows |
//! | 16 each | each cell's range on each coordinate |
//! | 2 each | each key's step on each coordinate |

use crate::summary::cells_for;
use crate::{LIMIT, Summary};

const VERSION: u8 = 1;

impl Summary {
    /// The stored form.
    pub fn to_stored(&self) -> Vec<u8> {
        let corners = self.coords / self.dims;
        let mut bytes = vec![VERSION, self.dims as u8, corners as u8, self.is_complete.into()];
        bytes.extend([self.keys, self.rows].into_iter().flat_map(|n| (n as u32).to_le_bytes()));
        let cells = self.bounds[self.cells() * self.coords..].as_flattened();
        bytes.extend(cells.iter().flat_map(|x| x.to_le_bytes()));
        bytes.extend(self.steps.iter().flat_map(|step| step.to_le_bytes()));
        bytes
    }

    /// Reads the stored form, unless it is damaged or of another version.
    pub fn from_stored(bytes: &[u8]) -> Option<Self> {
        let (&[VERSION, dims @ 1..=u8::MAX, corners @ 1..=2, complete @ 0..=1], bytes) =
            bytes.split_first_chunk()?
        else {
            return None;
        };
        let (keys, bytes) = bytes.split_first_chunk()?;
        let (rows, bytes) = bytes.split_first_chunk()?;
        let [keys, rows] = [keys, rows].map(|n| u32::from_le_bytes(*n) as usize);
        let (dims, coords) = (usize::from(dims), usize::from(dims) * usize::from(corners));
        let sides = cells_for(keys).checked_mul(coords)?;
        let (cells, steps) = bytes.split_at_checked(sides.checked_mul(16)?)?;
        if !(1..=rows).contains(&keys) || steps.len() != 2 * keys * coords {
            return None;
        }
        let mut bounds = vec![[0.0; 2]; sides];
        let ends = cells.as_chunks().0.as_chunks::<2>().0;
        bounds.extend(ends.iter().map(|ends| ends.map(f64::from_le_bytes)));
        if !bounds.iter().all(|&[lo, hi]| -LIMIT <= lo && lo <= hi && hi <= LIMIT) {
            return None;
        }
        let steps = steps.as_chunks().0.iter().map(|&step| u16::from_le_bytes(step)).collect();
        let is_complete = complete == 1;
        let mut summary = Self { dims, coords, keys, rows, is_complete, bounds, steps };
        summary.enclose_cells();
        Some(summary)
    }
}
