//! The operating-system user that runs the servers.

use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use anyhow::Result;

use crate::process::run;

/// PostgreSQL refuses to run as root, so root hands its servers to `nobody`: unlike `postgres`,
/// that user cannot write to the machine's real clusters.
pub(crate) enum Account {
    Current,
    Nobody { uid: u32, gid: u32 },
}

impl Account {
    pub(crate) fn choose() -> Result<Self> {
        if id(&["-u"])? != 0 {
            return Ok(Self::Current);
        }
        Ok(Self::Nobody { uid: id(&["-u", "nobody"])?, gid: id(&["-g", "nobody"])? })
    }

    /// Makes the command run as this account.
    pub(crate) fn assume(&self, command: &mut Command) {
        if let Self::Nobody { uid, gid } = *self {
            command.uid(uid).gid(gid);
        }
    }

    /// Makes this account the owner of a file or directory.
    pub(crate) fn own(&self, path: &Path) -> Result<()> {
        if let Self::Nobody { uid, gid } = *self {
            std::os::unix::fs::lchown(path, Some(uid), Some(gid))?;
        }
        Ok(())
    }
}

fn id(args: &[&str]) -> Result<u32> {
    Ok(run(Command::new("id").args(args))?.trim().parse()?)
}
