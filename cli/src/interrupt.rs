//! Ending a command from outside its own thread, which may be blocked on its input or output: on a
//! signal, or when `--timeout` has passed. Either way it leaves no unfinished file.

use std::{
    fs,
    path::{Path, PathBuf},
    process,
    sync::{Mutex, mpsc},
    thread,
    time::Duration,
};

use crate::output::tell;

/// A call that can still fail by itself is given this long to, since its error says more.
const GRACE: Duration = Duration::from_millis(500);

/// A data directory that was empty, and that this command is filling.
static NEW_DIRECTORY: Mutex<Option<PathBuf>> = Mutex::new(None);

/// Has an interruption remove what is written to `directory`, if that holds nothing so far.
pub(crate) fn fills_directory(directory: &Path) {
    let is_empty = fs::read_dir(directory).map_or(true, |entries| {
        entries
            .flatten()
            .all(|entry| entry.file_name() == "lost+found")
    });
    if is_empty && let Ok(mut new) = NEW_DIRECTORY.lock() {
        *new = Some(directory.to_owned());
    }
}

fn remove_unfinished_files() {
    hubline_formats::write::remove_drafts();
    if let Ok(new) = NEW_DIRECTORY.lock()
        && let Some(directory) = &*new
    {
        hubline_durability::remove_unfinished(directory);
    }
}

/// From this call on, a signal that ends the process removes its unfinished files first. With
/// `keeps_ctrl_c`, Ctrl-C is left to the command.
#[cfg(unix)]
pub(crate) fn clean_up_on_signals(keeps_ctrl_c: bool) -> std::io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    // `nohup`, and a shell that starts a job in the background, mean a signal to stay ignored.
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let ignored = ignored.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok());
    // Where that is unknown, a hang-up is left alone.
    let ignored = ignored.unwrap_or(1 << (SIGHUP - 1)) | u64::from(keeps_ctrl_c) << (SIGINT - 1);
    let ending = [SIGHUP, SIGINT, SIGTERM].into_iter();
    let mut signals = signal_hook::iterator::Signals::new(
        ending.filter(|signal| ignored >> (signal - 1) & 1 == 0),
    )?;
    thread::Builder::new().spawn(move || {
        if let Some(signal) = signals.forever().next() {
            remove_unfinished_files();
            // A shell stops its script only for a command that the signal itself has ended.
            let _ = signal_hook::low_level::emulate_default_handler(signal);
            process::exit(128 + signal);
        }
    })?;
    Ok(())
}

#[cfg(not(unix))]
pub(crate) fn clean_up_on_signals(keeps_ctrl_c: bool) -> std::io::Result<()> {
    if !keeps_ctrl_c {
        tokio::spawn(async {
            if tokio::signal::ctrl_c().await.is_ok() {
                remove_unfinished_files();
                process::exit(130);
            }
        });
    }
    Ok(())
}

/// Ends the process if it is still alive after a time.
pub(crate) struct Watchdog(
    #[expect(dead_code, reason = "dropping it calls the thread off")] mpsc::Sender<()>,
);

impl Watchdog {
    pub(crate) fn after(timeout: Duration) -> Self {
        let (alive, dropped) = mpsc::channel();
        thread::spawn(move || {
            if dropped.recv_timeout(timeout + GRACE) == Err(mpsc::RecvTimeoutError::Timeout) {
                remove_unfinished_files();
                // Standard error may be as blocked as the output is.
                thread::spawn(|| tell("error: the call's deadline passed"));
                thread::sleep(GRACE / 5);
                process::exit(1);
            }
        });
        Self(alive)
    }
}
