//! A process that cleans up after this one, even after Ctrl-C or `SIGKILL`.

use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::Mutex;

use anyhow::{Context, Result};

static WATCHDOGS: Mutex<Vec<Child>> = Mutex::new(Vec::new());

/// Starts the watchdog of `dir`, and returns the process group that servers must join.
pub(crate) fn guard(dir: &Path) -> Result<i32> {
    let child = Command::new("sh")
        .args(["-c", include_str!("watchdog.sh"), "nirtree-watchdog"])
        .arg(dir)
        .process_group(0)
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .context("could not start the watchdog")?;
    let group = child.id().try_into()?;
    WATCHDOGS.lock().expect("no holder of the lock panics").push(child);
    // SAFETY: `finish` lives as long as the program, and does not call `exit`.
    unsafe { libc::atexit(finish) };
    Ok(group)
}

/// Holds up a normal exit until the clean-up is over, so that whatever runs next finds nothing.
extern "C" fn finish() {
    while let Some(mut child) = WATCHDOGS.lock().ok().and_then(|mut all| all.pop()) {
        // Waiting closes the child's input first, which sets it off.
        let _ = child.wait();
    }
}
