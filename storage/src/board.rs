//! Work that a commit leaves in view, for threads that would otherwise wait for its latches.
//!
//! Handing it to a further thread would take a wake-up and a free core. Whoever waits has a core,
//! and is the one that gains.
#![allow(unsafe_code)]

use parking_lot::RwLock;

/// Does one piece of some work, or returns false if none is left. It never waits for a latch.
type Step<'a> = dyn Fn() -> bool + Sync + 'a;

/// The work on offer in one graph.
#[derive(Default)]
pub struct Board(RwLock<Vec<&'static Step<'static>>>);

struct Posted<'a>(&'a Board, &'a Step<'a>);

impl Board {
    /// Offers `step` to others while `own` runs. When this returns, none of them is still in it.
    pub fn offer(&self, step: impl Fn() -> bool + Sync, own: impl FnOnce()) {
        // The byte gives each offer an address of its own, by which it is found again.
        let unique = (step, 0u8);
        let step = move || {
            let whole = &unique;
            (whole.0)()
        };
        // SAFETY: the reference is used only under the read lock. `Posted` removes it under the write
        // lock before `step` is dropped, also if `own` panics.
        let erased = unsafe { std::mem::transmute::<&Step<'_>, &'static Step<'static>>(&step) };
        self.0.write().push(erased);
        let _posted = Posted(self, &step);
        own();
    }

    /// Does one piece of any work on offer. Returns whether there was one.
    pub fn help(&self) -> bool {
        (self.0.try_read()).is_some_and(|steps| steps.iter().any(|step| step()))
    }
}

impl Drop for Posted<'_> {
    fn drop(&mut self) {
        (self.0.0.write()).retain(|&step| !std::ptr::addr_eq(step, self.1));
    }
}

#[cfg(test)]
mod tests {
    use std::{
        sync::atomic::{AtomicU32, Ordering::Relaxed},
        thread,
        time::Duration,
    };

    use super::*;

    #[test]
    fn an_offer_outlasts_the_piece_that_another_thread_is_doing() {
        let (board, stage) = (Board::default(), AtomicU32::new(0));
        let piece = || {
            stage.store(1, Relaxed);
            thread::sleep(Duration::from_millis(50));
            stage.store(2, Relaxed);
            true
        };
        thread::scope(|scope| {
            board.offer(piece, || {
                board.offer(|| false, || {});
                scope.spawn(|| assert!(board.help()));
                while stage.load(Relaxed) == 0 {
                    thread::yield_now();
                }
            });
            assert_eq!(stage.load(Relaxed), 2);
            assert!(!board.help());
        });
    }
}
