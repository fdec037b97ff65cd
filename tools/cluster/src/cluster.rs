//! One cluster: starting it, reaching it and stopping it.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::sync::atomic::{AtomicU32, Ordering};

use anyhow::{Context, Result, bail, ensure};
use postgres::{Client, Config, NoTls};

use crate::process::{run, wait_for};
use crate::sandbox::Sandbox;
use crate::settings::{self, PORT, Purpose, SUPERUSER};

/// How to stop a server.
#[derive(Clone, Copy, Debug)]
pub enum Shutdown {
    /// End the sessions and write a checkpoint.
    Fast,
    /// Quit at once, as in a crash: the next start replays the WAL.
    Immediate,
}

/// A throwaway cluster. Dropping it stops the server and removes its files.
pub struct Cluster {
    pub(crate) sandbox: &'static Sandbox,
    pub(crate) purpose: Purpose,
    dir: PathBuf,
    postmaster: Option<Child>,
}

impl Cluster {
    /// Starts a new cluster. `settings` are further lines of `postgresql.conf`.
    pub fn start(purpose: Purpose, settings: &[&str]) -> Result<Self> {
        let mut cluster = Self::initialized(Sandbox::get()?, purpose, settings)?;
        cluster.restart()?;
        Ok(cluster)
    }

    /// A new cluster that has not been started.
    pub(crate) fn initialized(
        sandbox: &'static Sandbox,
        purpose: Purpose,
        settings: &[&str],
    ) -> Result<Self> {
        let cluster = Self::without_data(sandbox, purpose)?;
        sandbox.copy_template(&cluster.data_dir())?;
        cluster.configure(settings)?;
        Ok(cluster)
    }

    pub(crate) fn without_data(sandbox: &'static Sandbox, purpose: Purpose) -> Result<Self> {
        Ok(Self { sandbox, purpose, dir: sandbox.cluster_dir()?, postmaster: None })
    }

    /// Replaces the settings given at the start, with effect from the next restart.
    pub fn configure(&self, settings: &[&str]) -> Result<()> {
        let text = settings::render(self.purpose, settings, &self.dir);
        Ok(fs::write(self.data_dir().join("postgresql.conf"), text)?)
    }

    /// Starts the server, after a fast stop if it is running, and waits until it takes connections.
    pub fn restart(&mut self) -> Result<()> {
        self.stop(Shutdown::Fast)?;
        let log = File::options().create(true).append(true).open(self.log_path())?;
        let mut command = self.sandbox.server_program("postgres");
        command.arg("-D").arg(self.data_dir()).stdout(log.try_clone()?).stderr(log);
        let mut postmaster = command.spawn().context("could not run postgres")?;
        let ready = wait_for("the server to start", || match postmaster.try_wait()? {
            Some(status) => bail!("the server did not start ({status})"),
            None => Ok(self.connect("postgres").is_ok()),
        });
        self.postmaster = Some(postmaster);
        ready.with_context(|| format!("server log:\n{}", self.log()))
    }

    /// Stops the server if it is running, and waits until it is gone. Its files stay.
    pub fn stop(&mut self, mode: Shutdown) -> Result<()> {
        let Some(postmaster) = &mut self.postmaster else { return Ok(()) };
        if postmaster.try_wait()?.is_none() {
            let signal = match mode {
                Shutdown::Fast => libc::SIGINT,
                Shutdown::Immediate => libc::SIGQUIT,
            };
            // SAFETY: `kill` touches no memory, and the id of an unreaped child is still its own.
            let sent = unsafe { libc::kill(postmaster.id().try_into()?, signal) } == 0;
            ensure!(sent, "could not signal the server: {}", std::io::Error::last_os_error());
            wait_for("the server to stop", || Ok(postmaster.try_wait()?.is_some()))?;
        }
        self.postmaster = None;
        Ok(())
    }

    /// Stops the server as in a crash, and starts it again through recovery.
    pub fn crash_and_restart(&mut self) -> Result<()> {
        self.stop(Shutdown::Immediate)?;
        self.restart()
    }

    /// Stops the server, and runs `pg_checksums` or `pg_resetwal` on its data directory.
    pub fn run_offline(&mut self, program: &str, arguments: &[&str]) -> Result<()> {
        self.stop(Shutdown::Fast)?;
        run(self.sandbox.server_program(program).args(arguments).arg(self.data_dir())).map(drop)
    }

    /// Creates a database with the extension in it, and returns its name.
    pub fn create_database(&self) -> Result<String> {
        static NEXT: AtomicU32 = AtomicU32::new(1);
        let name = format!("db{}", NEXT.fetch_add(1, Ordering::Relaxed));
        self.connect("postgres")?.batch_execute(&format!("CREATE DATABASE {name}"))?;
        self.connect(&name)?.batch_execute("CREATE EXTENSION nirtree")?;
        Ok(name)
    }

    /// Opens a session as the superuser.
    pub fn connect(&self, database: &str) -> Result<Client> {
        Ok(self.client_config(database).connect(NoTls)?)
    }

    /// What [`Self::connect`] uses: to change the user, or to hand to a thread that must
    /// reconnect while the cluster's owner restarts it.
    pub fn client_config(&self, database: &str) -> Config {
        let mut config = Config::new();
        config.host_path(&self.dir).port(PORT).user(SUPERUSER).dbname(database);
        config
    }

    /// A client program such as `psql`, `pg_dump` or `pgbench`, set to connect to `database`.
    /// [`crate::run`] runs it.
    pub fn client_program(&self, name: &str, database: &str) -> Command {
        let mut command = self.sandbox.installation.client_program(name);
        self.point_at(&mut command);
        command.env("PGDATABASE", database).env("PSQLRC", "/dev/null");
        command
    }

    pub(crate) fn point_at(&self, command: &mut Command) {
        command.env("PGHOST", &self.dir).env("PGPORT", PORT.to_string()).env("PGUSER", SUPERUSER);
    }

    /// A directory that both the server and this process can write to. It holds the socket.
    pub fn dir(&self) -> &Path {
        &self.dir
    }

    /// The data directory.
    pub fn data_dir(&self) -> PathBuf {
        self.dir.join("data")
    }

    /// All that the server has logged, over every start.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.log_path()).unwrap_or_default()).into_owned()
    }

    /// The file behind [`Self::log`].
    pub fn log_path(&self) -> PathBuf {
        self.dir.join("server.log")
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        // Whatever fails here, the watchdog tries again when this process ends.
        if self.stop(Shutdown::Immediate).is_ok() {
            let _ = fs::remove_dir_all(&self.dir);
        }
    }
}
