//! Upgrades: from a server of an earlier major version, and from an earlier release of the extension.

use std::process::Command;

use anyhow::{Context, Result};

use crate::process::run;
use crate::sandbox::Sandbox;
use crate::settings::SUPERUSER;
use crate::{Cluster, Purpose, Shutdown};

/// Where a failed upgrade leaves its logs.
const LOGS: &str = "pg_upgrade_output.d";
/// What `pg_upgrade` runs, besides the server.
const PROGRAMS: [&str; 8] = [
    "pg_upgrade",
    "pg_controldata",
    "pg_ctl",
    "pg_dump",
    "pg_dumpall",
    "pg_restore",
    "psql",
    "vacuumdb",
];

impl Cluster {
    /// Starts a cluster of the server that `OLD_PG_CONFIG` describes, with the extension from
    /// `OLD_NIRTREE_STAGE`.
    pub fn start_old(purpose: Purpose) -> Result<Self> {
        let mut cluster = Self::initialized(Sandbox::old()?, purpose, &[])?;
        cluster.restart()?;
        Ok(cluster)
    }

    /// Starts a cluster of the server that `RELEASED_PG_CONFIG` describes, with the extension from
    /// `RELEASED_NIRTREE_STAGE`.
    pub fn start_released(purpose: Purpose, settings: &[&str]) -> Result<Self> {
        let mut cluster = Self::initialized(Sandbox::released()?, purpose, settings)?;
        cluster.restart()?;
        Ok(cluster)
    }

    /// Stops that cluster as in a crash, and starts it with the extension from `NIRTREE_STAGE`.
    pub fn crash_and_install_current(&mut self) -> Result<()> {
        self.crash_and_install("")
    }

    /// The same, with the release's extension again.
    pub fn crash_and_install_released(&mut self) -> Result<()> {
        self.crash_and_install("RELEASED_")
    }

    fn crash_and_install(&mut self, prefix: &str) -> Result<()> {
        self.stop(Shutdown::Immediate)?;
        self.sandbox.installation.install(prefix)?;
        self.restart()
    }

    /// Stops this cluster, and starts one of `PG_CONFIG` to which `pg_upgrade` has copied its data.
    pub fn upgrade(mut self) -> Result<Self> {
        self.stop(Shutdown::Fast)?;
        let mut new = Self::initialized(Sandbox::get()?, self.purpose, &[])?;
        let mut upgrade = new.sandbox.server_program("pg_upgrade");
        for (cluster, age) in [(&self, "old"), (&new, "new")] {
            let bindir = cluster.sandbox.installation.add_programs(&PROGRAMS)?;
            upgrade.arg(format!("--{age}-bindir")).arg(bindir);
            upgrade.arg(format!("--{age}-datadir")).arg(cluster.data_dir());
        }
        upgrade.args(["--no-sync", "--username", SUPERUSER]).current_dir(new.dir());
        run(&mut upgrade).with_context(|| {
            let mut errors = Command::new("grep");
            errors.args(["-rhE", "-A30", "ERROR|FATAL"]).arg(new.data_dir().join(LOGS));
            run(&mut errors).unwrap_or_default()
        })?;
        new.restart()?;
        Ok(new)
    }
}
