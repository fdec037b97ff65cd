//! A private copy of the server's installation, with the extension in it.
//!
//! PostgreSQL finds its library and share directories relative to its own executable, so a copy
//! that keeps the original paths under a new root works unchanged.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::files::copy;
use crate::process::{isolated, run};

const SERVER_PROGRAMS: [&str; 5] =
    ["postgres", "initdb", "pg_basebackup", "pg_checksums", "pg_resetwal"];
const DEFAULT_STAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../target/stage/debug");

pub(crate) struct Installation {
    root: PathBuf,
    bindir: PathBuf,
    libdir: PathBuf,
    pub(crate) major: u32,
}

impl Installation {
    pub(crate) fn copy_into(root: PathBuf, prefix: &str) -> Result<Self> {
        let variable = |name| env::var_os(format!("{prefix}{name}"));
        let program = variable("PG_CONFIG").unwrap_or_else(|| "pg_config".into());
        let ask = |option| run(Command::new(&program).arg(option));
        let directory = |option| ask(option).map(|path| PathBuf::from(path.trim_end()));
        let major = ask("--version")?.split(|c: char| !c.is_numeric()).find_map(|n| n.parse().ok());
        let major = major.context("pg_config gives no version")?;
        let this =
            Self { root, bindir: directory("--bindir")?, libdir: directory("--libdir")?, major };
        let (pkglibdir, sharedir) = (directory("--pkglibdir")?, directory("--sharedir")?);

        let stage = stage(prefix);
        ensure!(
            under(&stage, &sharedir).join("extension/nirtree.control").exists(),
            "{} holds no build of the extension for this server: run `make stage`",
            stage.display()
        );

        this.add_programs(&SERVER_PROGRAMS)?;
        this.mirror(&sharedir, &|path| !path.ends_with("man"))?;
        this.mirror(&pkglibdir, &is_shared_library)?;
        // A server built in a home directory has its own libpq, out of another account's reach.
        if !this.libdir.starts_with("/usr") {
            this.mirror(&this.libdir, &is_shared_library)?;
            this.mirror_libraries_of(&this.bindir.join("pg_basebackup"))?;
        }
        copy(&stage, &this.root, &|_| true)?;
        Ok(this)
    }

    /// Installs the extension from `{prefix}NIRTREE_STAGE` over the one that it has. No server may be running.
    pub(crate) fn install(&self, prefix: &str) -> Result<()> {
        copy(&stage(prefix), &self.root, &|_| true)
    }

    /// Copies programs, and gives the directory that they are then in.
    pub(crate) fn add_programs(&self, names: &[&str]) -> Result<PathBuf> {
        names.iter().try_for_each(|name| self.mirror(&self.bindir.join(name), &|_| true))?;
        Ok(under(&self.root, &self.bindir))
    }

    /// The private copy of a program.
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

    /// Copies the libraries that a program finds relative to itself, as in a Python package.
    fn mirror_libraries_of(&self, program: &Path) -> Result<()> {
        for line in run(Command::new("ldd").arg(program))?.lines() {
            let found = line.split_once(" => ").and_then(|(_, rest)| rest.rsplit_once(" ("));
            if let Some((path, _)) = found.filter(|(path, _)| path.contains("/../")) {
                let directory = Path::new(path).with_file_name("").canonicalize()?;
                self.mirror(&directory, &is_shared_library)?;
            }
        }
        Ok(())
    }
}

fn stage(prefix: &str) -> PathBuf {
    env::var_os(format!("{prefix}NIRTREE_STAGE")).map_or(DEFAULT_STAGE.into(), PathBuf::from)
}

fn under(root: &Path, absolute: &Path) -> PathBuf {
    root.join(absolute.strip_prefix("/").unwrap_or(absolute))
}

fn is_shared_library(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.to_string_lossy().contains(".so"))
}
