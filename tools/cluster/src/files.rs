//! Copies that the server's account can read, whatever the umask and the source's permissions.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use anyhow::{Context, Result};

pub(crate) fn make_public(path: &Path) -> Result<()> {
    Ok(fs::set_permissions(path, Permissions::from_mode(0o755))?)
}

/// Copies a file, or a directory's wanted contents, over whatever `to` holds.
///
/// Links are followed, never reproduced, so that no later copy can write through one.
pub(crate) fn copy(from: &Path, to: &Path, wanted: &dyn Fn(&Path) -> bool) -> Result<()> {
    if from.is_dir() {
        create_dirs(to)?;
        for entry in fs::read_dir(from)? {
            let entry = entry?;
            let path = entry.path();
            if path.exists() && wanted(&path) {
                copy(&path, &to.join(entry.file_name()), wanted)?;
            }
        }
        return Ok(());
    }
    to.parent().map_or(Ok(()), create_dirs)?;
    fs::copy(from, to).with_context(|| format!("could not copy {}", from.display()))?;
    make_public(to)
}

fn create_dirs(dir: &Path) -> Result<()> {
    if dir.exists() {
        return Ok(());
    }
    dir.parent().map_or(Ok(()), create_dirs)?;
    fs::create_dir(dir)?;
    make_public(dir)
}
