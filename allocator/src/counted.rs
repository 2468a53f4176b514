//! Counts live bytes without a shared write on each allocation.
//!
//! A thread keeps its own balance and adds it to the total when it passes [`SLACK`] either way and
//! when the thread ends, so the total is off by at most that much for each running thread.

use std::{
    alloc::{GlobalAlloc, Layout},
    cell::Cell,
    sync::atomic::{AtomicIsize, Ordering::Relaxed},
};

const SLACK: usize = 64 << 10;

static TOTAL: AtomicIsize = AtomicIsize::new(0);

struct Balance(Cell<isize>);

impl Drop for Balance {
    fn drop(&mut self) {
        TOTAL.fetch_add(self.0.get(), Relaxed);
    }
}

thread_local! {
    static BALANCE: Balance = const { Balance(Cell::new(0)) };
}

/// The bytes that are allocated and not yet freed, in the whole process.
pub fn in_use() -> u64 {
    TOTAL.load(Relaxed).max(0) as u64
}

#[inline]
fn count(change: isize) {
    let due = BALANCE.try_with(|Balance(balance)| {
        let sum = balance.get() + change;
        let due = if sum.unsigned_abs() < SLACK { 0 } else { sum };
        balance.set(sum - due);
        due
    });
    let due = due.unwrap_or(change);
    if due != 0 {
        TOTAL.fetch_add(due, Relaxed);
    }
}

#[inline]
fn counted(block: *mut u8, growth: isize) -> *mut u8 {
    if !block.is_null() {
        count(growth);
    }
    block
}

pub(crate) struct Counted<A>(pub(crate) A);

// SAFETY: every call goes unchanged to `A`. Counting cannot unwind, and the standard library
// guarantees that `thread_local!` does not call the global allocator.
unsafe impl<A: GlobalAlloc> GlobalAlloc for Counted<A> {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is that of `A`.
        let block = unsafe { self.0.alloc(layout) };
        counted(block, layout.size() as isize)
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is that of `A`.
        let block = unsafe { self.0.alloc_zeroed(layout) };
        counted(block, layout.size() as isize)
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's contract is that of `A`.
        let block = unsafe { self.0.realloc(block, layout, size) };
        counted(block, size as isize - layout.size() as isize)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: the caller's contract is that of `A`.
        unsafe { self.0.dealloc(block, layout) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_lived_threads_leave_no_drift() {
        let near = |expected: u64| in_use().abs_diff(expected) < 4 * SLACK as u64;
        let before = in_use();
        let block = || std::thread::spawn(|| vec![1u8; 10_000]).join().unwrap();
        let mut blocks: Vec<_> = (0..200).map(|_| block()).collect();
        assert!(near(before + 2_000_000));
        blocks[0].reserve_exact(3_000_000);
        assert!(near(before + 5_000_000));
        drop(blocks);
        assert!(near(before));
    }
}
