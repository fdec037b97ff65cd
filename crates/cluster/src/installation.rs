//! A private copy of the server's installation, with the extension in it.
//!
//! PostgreSQL finds its library and share directories relative to its own executable, so a copy
//! that keeps the original paths under a new root works unchanged.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use crate::files::copy;
use crate::process::{isolated, run};

const SERVER_PROGRAMS: [&str; 5] =
    ["postgres", "initdb", "pg_basebackup", "pg_checksums", "pg_resetwal"];
const DEFAULT_STAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../target/stage/debug");

pub(crate) struct Installation {
    root: PathBuf,
    bindir: PathBuf,
    libdir: PathBuf,
}

impl Installation {
    pub(crate) fn copy_into(root: PathBuf) -> Result<Self> {
        let this = Self { root, bindir: pg_config("--bindir")?, libdir: pg_config("--libdir")? };
        let (pkglibdir, sharedir) = (pg_config("--pkglibdir")?, pg_config("--sharedir")?);

        let stage = env::var_os("NIRTREE_STAGE").map_or(DEFAULT_STAGE.into(), PathBuf::from);
        ensure!(
            under(&stage, &sharedir).join("extension/nirtree.control").exists(),
            "{} holds no build of the extension for this server: run `make stage`",
            stage.display()
        );

        for program in SERVER_PROGRAMS {
            this.mirror(&this.bindir.join(program), &|_| true)?;
        }
        this.mirror(&sharedir, &|path| !path.ends_with("man"))?;
        this.mirror(&pkglibdir, &is_shared_library)?;
        // A server built in a home directory has its own libpq, out of another account's reach.
        if !this.libdir.starts_with("/usr") {
            this.mirror(&this.libdir, &is_shared_library)?;
        }
        copy(&stage, &this.root, &|_| true)?;
        Ok(this)
    }

    /// The private copy of one of `SERVER_PROGRAMS`.
    pub(crate) fn server_program(&self, name: &str) -> Command {
        let mut command = isolated(&under(&self.root, &self.bindir).join(name));
        let inherited = env::var_os("LD_LIBRARY_PATH").filter(|paths| !paths.is_empty());
        let mut libraries = under(&self.root, &self.libdir).into_os_string();
        if let Some(inherited) = inherited {
            libraries.extend([":".as_ref(), inherited.as_os_str()]);
        }
        command.env("LD_LIBRARY_PATH", libraries);
        command
    }

    /// A client program, from the original installation.
    pub(crate) fn client_program(&self, name: &str) -> Command {
        isolated(&self.bindir.join(name))
    }

    fn mirror(&self, path: &Path, wanted: &dyn Fn(&Path) -> bool) -> Result<()> {
        copy(path, &under(&self.root, path), wanted)
    }
}

fn pg_config(option: &str) -> Result<PathBuf> {
    let program = env::var_os("PG_CONFIG").unwrap_or_else(|| "pg_config".into());
    Ok(run(Command::new(program).arg(option))?.trim_end().into())
}

fn under(root: &Path, absolute: &Path) -> PathBuf {
    root.join(absolute.strip_prefix("/").unwrap_or(absolute))
}

fn is_shared_library(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.to_string_lossy().contains(".so"))
}
