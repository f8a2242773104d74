//! Lets the caller stop a long kernel, as Ctrl-C does.

use std::cell::Cell;
use std::time::{Duration, Instant};

use crate::error::{Error, Result};

const POLL_EVERY: Duration = Duration::from_millis(100);

#[derive(Clone, Copy)]
struct Watch {
    should_stop: fn() -> bool,
    next_poll: Instant,
}

impl Watch {
    fn starting_now(should_stop: fn() -> bool) -> Option<Self> {
        Some(Self { should_stop, next_poll: Instant::now() + POLL_EVERY })
    }
}

thread_local! {
    static WATCH: Cell<Option<Watch>> = const { Cell::new(None) };
}

/// Runs `job`, during which [`check`] on this thread asks `should_stop` ten times a second.
pub fn watch<T>(should_stop: fn() -> bool, job: impl FnOnce() -> T) -> T {
    let outer = WATCH.replace(Watch::starting_now(should_stop));
    let result = job();
    WATCH.set(outer);
    result
}

/// Fails if the caller wants to stop. Cheap enough for every turn of a per-trial loop.
pub fn check() -> Result<()> {
    if let Some(watch) = WATCH.get()
        && Instant::now() >= watch.next_poll
    {
        if (watch.should_stop)() {
            return Err(Error::Interrupted);
        }
        WATCH.set(Watch::starting_now(watch.should_stop));
    }
    Ok(())
}
