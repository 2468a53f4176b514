//! mimalloc, without its calls for aligned blocks where every block is aligned enough.
//!
//! When such a call finds no free block at hand, it pads the size and so takes a block of the next
//! size class. For 160 bytes that doubles the time and adds a fifth to the memory.

use std::alloc::{GlobalAlloc, Layout};

use mimalloc::MiMalloc;

/// Every block of mimalloc is aligned to a word.
const WORD: usize = size_of::<usize>();

pub(crate) struct WordAligned;

// SAFETY: all blocks are mimalloc's, which frees and resizes them whichever call made them. The
// plain calls are used only for an alignment that they always give.
unsafe impl GlobalAlloc for WordAligned {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: `mi_malloc` takes any size, and the caller's contract is that of `MiMalloc`.
        unsafe {
            match layout.align() {
                ..=WORD => libmimalloc_sys::mi_malloc(layout.size()).cast(),
                _ => MiMalloc.alloc(layout),
            }
        }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: `mi_zalloc` takes any size, and the caller's contract is that of `MiMalloc`.
        unsafe {
            match layout.align() {
                ..=WORD => libmimalloc_sys::mi_zalloc(layout.size()).cast(),
                _ => MiMalloc.alloc_zeroed(layout),
            }
        }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's contract is that of `MiMalloc`.
        unsafe { MiMalloc.realloc(block, layout, size) }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's contract is that of `MiMalloc`.
        unsafe { MiMalloc.dealloc(block, layout) }
    }
}
