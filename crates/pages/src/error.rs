//! What can go wrong in a tree.

use std::fmt;

use crate::store::BlockNumber;

/// Why an operation on a tree failed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    /// A page holds something that no correct history could have left.
    Corrupt {
        /// The page.
        block: BlockNumber,
        /// What is wrong with it.
        problem: String,
    },
    /// A page was put to another use while a scan was on its way there. A standby can see this;
    /// on a primary it means damage.
    Reused {
        /// The page.
        block: BlockNumber,
    },
    /// The metapage is of a format that this code does not know.
    Version {
        /// The version that it states.
        found: u32,
    },
    /// An entry's payload cannot share a page with others.
    TooLarge {
        /// Its bytes.
        size: usize,
        /// The most that fit.
        limit: usize,
    },
    /// The system has refused memory.
    OutOfMemory,
}

/// The result of an operation on a tree.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// Reports a damaged page.
    #[cold]
    pub fn corrupt(block: BlockNumber, problem: impl Into<String>) -> Self {
        Self::Corrupt { block, problem: problem.into() }
    }

    /// Reports a link to a page that does not exist.
    pub fn past_the_end(block: BlockNumber) -> Self {
        Self::corrupt(block, "a link leads here, past the end of the index")
    }

    /// The page at fault, if there is one.
    pub fn block(&self) -> Option<BlockNumber> {
        match self {
            Self::Corrupt { block, .. } | Self::Reused { block } => Some(*block),
            Self::Version { .. } => Some(crate::META),
            Self::TooLarge { .. } | Self::OutOfMemory => None,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Corrupt { problem, .. } => f.write_str(problem),
            Self::Reused { .. } => f.write_str("page is newer than the link that leads to it"),
            Self::Version { found } => write!(
                f,
                "format version is {found}, but this release reads versions up to {}",
                crate::FORMAT_VERSION
            ),
            Self::TooLarge { size, limit } => {
                write!(f, "payload of {size} bytes exceeds the maximum of {limit}")
            }
            Self::OutOfMemory => f.write_str("out of memory"),
        }
    }
}

impl std::error::Error for Error {}
