//! Running programs, and waiting for their effects.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

const PATIENCE: Duration = Duration::from_secs(300);

/// A command that ignores the user's `PG*` variables and prints its messages in English. With
/// `RUST_BACKTRACE`, a server would add a backtrace to every error of the extension.
pub(crate) fn isolated(program: &Path) -> Command {
    let mut command = Command::new(program);
    for (name, _) in std::env::vars_os() {
        if name.as_encoded_bytes().starts_with(b"PG") {
            command.env_remove(name);
        }
    }
    command.env_remove("RUST_BACKTRACE").env("LC_ALL", "C").stdin(Stdio::null());
    command
}

/// Runs a command and returns its output. A failure becomes an error that holds its messages.
pub fn run(command: &mut Command) -> Result<String> {
    let program = command.get_program().display().to_string();
    let output = command.output().with_context(|| format!("could not run {program}"))?;
    // Some programs, such as `pg_upgrade`, complain on their standard output.
    let messages = if output.stderr.is_empty() { &output.stdout } else { &output.stderr };
    let messages = String::from_utf8_lossy(messages);
    ensure!(output.status.success(), "{program} failed ({}):\n{messages}", output.status);
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Polls until `done` returns true, fails, or has taken too long.
pub(crate) fn wait_for(what: &str, mut done: impl FnMut() -> Result<bool>) -> Result<()> {
    let start = Instant::now();
    while !done()? {
        ensure!(start.elapsed() < PATIENCE, "timed out waiting for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
    Ok(())
}
