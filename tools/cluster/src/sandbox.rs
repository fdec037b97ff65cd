//! What all clusters of this process share: a directory, an installation and one `initdb`.

use std::fs::DirBuilder;
use std::os::unix::fs::DirBuilderExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU32, Ordering};

use anyhow::{Result, anyhow};

use crate::account::Account;
use crate::installation::Installation;
use crate::process::run;
use crate::settings::SUPERUSER;
use crate::{files, watchdog};

const TEMPLATE: &str = "template";

pub(crate) struct Sandbox {
    root: PathBuf,
    process_group: i32,
    account: Account,
    pub(crate) installation: Installation,
}

impl Sandbox {
    pub(crate) fn get() -> Result<&'static Self> {
        static SANDBOX: LazyLock<Result<Sandbox>> = LazyLock::new(|| Sandbox::create(""));
        SANDBOX.as_ref().map_err(|error| anyhow!("{error:#}"))
    }

    /// That of the server from which clusters are upgraded.
    pub(crate) fn old() -> Result<&'static Self> {
        static SANDBOX: LazyLock<Result<Sandbox>> = LazyLock::new(|| Sandbox::create("OLD_"));
        SANDBOX.as_ref().map_err(|error| anyhow!("{error:#}"))
    }

    /// That of an earlier release of the extension, which one cluster may replace.
    pub(crate) fn released() -> Result<&'static Self> {
        static SANDBOX: LazyLock<Result<Sandbox>> = LazyLock::new(|| Sandbox::create("RELEASED_"));
        SANDBOX.as_ref().map_err(|error| anyhow!("{error:#}"))
    }

    /// `prefix` goes before the names of the variables that say which server and build to use.
    fn create(prefix: &str) -> Result<Self> {
        let root = tempfile::Builder::new().prefix("nirtree-").tempdir()?.keep();
        let process_group = watchdog::guard(&root)?;
        files::make_public(&root)?;
        let installation = Installation::copy_into(root.join("install"), prefix)?;
        let this = Self { root, process_group, account: Account::choose()?, installation };

        let template = this.private_dir(TEMPLATE)?.join("data");
        run(this
            .server_program("initdb")
            .args(["--no-sync", "--auth=trust", "--encoding=UTF8", "--locale=C"])
            .args(["--username", SUPERUSER])
            .args((this.installation.major >= 18).then_some("--no-data-checksums"))
            .arg(template))?;
        Ok(this)
    }

    /// A new directory for one cluster. Its permissions are what keeps other users off the socket.
    pub(crate) fn cluster_dir(&self) -> Result<PathBuf> {
        static NEXT: AtomicU32 = AtomicU32::new(1);
        self.private_dir(&NEXT.fetch_add(1, Ordering::Relaxed).to_string())
    }

    /// Creates a data directory as `initdb` would.
    pub(crate) fn copy_template(&self, data_dir: &Path) -> Result<()> {
        let mut copy = Command::new("cp");
        copy.arg("-Rp").arg(self.root.join(TEMPLATE).join("data")).arg(data_dir);
        run(&mut self.confine(copy)).map(drop)
    }

    pub(crate) fn server_program(&self, name: &str) -> Command {
        self.confine(self.installation.server_program(name))
    }

    /// Puts a command under the server's account and the watchdog's care.
    fn confine(&self, mut command: Command) -> Command {
        self.account.assume(&mut command);
        command.current_dir(&self.root).process_group(self.process_group);
        command
    }

    fn private_dir(&self, name: &str) -> Result<PathBuf> {
        let dir = self.root.join(name);
        DirBuilder::new().mode(0o700).create(&dir)?;
        self.account.own(&dir)?;
        Ok(dir)
    }
}
