//! Lets the caller stop a long kernel, as Ctrl-C does.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};

/// How often the caller is asked whether to stop.
pub const POLL_EVERY: Duration = Duration::from_millis(100);

/// What one thread heeds. Only the thread that called the kernel may ask the caller.
#[derive(Clone, Default)]
pub struct Watch {
    stopped: Arc<AtomicBool>,
    caller: Option<(fn() -> bool, Instant)>,
}

thread_local! {
    static WATCH: RefCell<Option<Watch>> = const { RefCell::new(None) };
}

impl Watch {
    /// A watch that asks `should_stop` ten times a second.
    pub fn asking(should_stop: fn() -> bool) -> Self {
        Self { caller: Some((should_stop, Instant::now() + POLL_EVERY)), ..Self::default() }
    }

    /// A watch for another thread, which stops when this thread's does.
    pub fn following() -> Self {
        Self { caller: None, ..WATCH.with_borrow(Clone::clone).unwrap_or_default() }
    }

    /// Runs `job`, during which [`check`] on this thread heeds the watch.
    pub fn over<T>(self, job: impl FnOnce() -> T) -> T {
        let outer = WATCH.replace(Some(self));
        let result = job();
        WATCH.set(outer);
        result
    }
}

/// Fails if the caller wants to stop. Cheap enough for every turn of a per-trial loop.
pub fn check() -> Result<()> {
    // Taken out, since the caller's signal handler may run another kernel on this thread.
    let Some(mut watch) = WATCH.take() else {
        return Ok(());
    };
    let mut stopped = watch.stopped.load(Ordering::Relaxed);
    if let Some((should_stop, due)) = &mut watch.caller
        && !stopped
        && Instant::now() >= *due
    {
        stopped = should_stop();
        *due = Instant::now() + POLL_EVERY;
        watch.stopped.store(stopped, Ordering::Relaxed);
    }
    WATCH.set(Some(watch));
    if stopped { Err(Error::Interrupted) } else { Ok(()) }
}
