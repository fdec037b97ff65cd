//! An inner page's record of which children's regions grew last.

use crate::store::BlockNumber;

/// Counts the times that a child's region has grown, and names the children of the last few.
/// Each growth starts a new *epoch* of the page. Only predicate locking reads this.
///
/// From the lowest bits up, it is the epoch and then the children, the latest first, in 16 bits each.
/// Children that agree in those bits count as one, which can only add conflicts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GrowthLog(pub(crate) u64);

impl GrowthLog {
    /// How many children it names.
    pub const LENGTH: u16 = 3;

    /// The epoch that lies `age` growths back. It wraps around.
    #[inline]
    pub fn epoch(self, age: u16) -> u16 {
        (self.0 as u16).wrapping_sub(age)
    }

    /// The age of the last epoch before `child` grew, from 1 to [`Self::LENGTH`], if the log names
    /// that child.
    #[inline]
    pub fn age_of(self, child: BlockNumber) -> Option<u16> {
        (1..=Self::LENGTH).find(|age| (self.0 >> (16 * age)) as u16 == child as u16)
    }

    /// The log after one more growth of `child`.
    pub fn after(self, child: BlockNumber) -> Self {
        let (children, epoch) = (self.0 >> 16 << 16 | u64::from(child as u16), self.epoch(0));
        Self(children << 16 | u64::from(epoch.wrapping_add(1)))
    }
}
