//! A process that cleans up after this one, even after Ctrl-C or `SIGKILL`.

use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::Mutex;

use anyhow::{Context, Result};

static WATCHDOG: Mutex<Option<Child>> = Mutex::new(None);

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
    *WATCHDOG.lock().expect("no holder of the lock panics") = Some(child);
    // SAFETY: `finish` lives as long as the program, and does not call `exit`.
    unsafe { libc::atexit(finish) };
    Ok(group)
}

/// Holds up a normal exit until the clean-up is over, so that whatever runs next finds nothing.
extern "C" fn finish() {
    if let Some(mut child) = WATCHDOG.lock().ok().and_then(|mut slot| slot.take()) {
        // Waiting closes the child's input first, which sets it off.
        let _ = child.wait();
    }
}
