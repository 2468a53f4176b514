//! The global allocator of Hubline's binaries. Linking this crate installs it.
//!
//! The feature `jemalloc` wins over `mimalloc`; with neither, the system's allocator is used.
//! Whichever it is, live bytes are counted: resident memory does not fall when scattered blocks
//! are freed, so a memory limit that watched it would never reopen after deletes.
#![allow(unsafe_code)]

mod counted;

pub use counted::in_use;

cfg_select! {
    feature = "jemalloc" => {
        use tikv_jemallocator::Jemalloc as Chosen;
        const CHOSEN: &str = "jemalloc";
    }
    feature = "mimalloc" => {
        mod word_aligned;
        use word_aligned::WordAligned as Chosen;
        const CHOSEN: &str = "mimalloc";
    }
    _ => {
        use std::alloc::System as Chosen;
        const CHOSEN: &str = "system";
    }
}

/// The allocator that this build uses.
pub const NAME: &str = CHOSEN;

#[global_allocator]
static ALLOCATOR: counted::Counted<Chosen> = counted::Counted(Chosen);

/// Returns free pages to the operating system now. mimalloc otherwise does so only in the course
/// of later allocations, which an idle server does not make; jemalloc has a thread for it.
pub fn release() {
    cfg_select! {
        feature = "jemalloc" => {}
        feature = "mimalloc" => {
            // SAFETY: `mi_collect` has no preconditions and may be called from any thread.
            unsafe { libmimalloc_sys::mi_collect(true) };
        }
        all(target_os = "linux", target_env = "gnu") => {
            unsafe extern "C" {
                safe fn malloc_trim(pad: usize) -> std::ffi::c_int;
            }
            malloc_trim(0);
        }
        _ => {}
    }
}

/// Keeps resident memory close to what is in use from here on, at some cost in speed. A huge page is
/// resident as a whole however little of it is used, and mimalloc keeps freed pages for a second.
/// When many threads allocate, each of those costs hundreds of MB.
pub fn keep_little_slack() {
    #[cfg(all(feature = "mimalloc", not(feature = "jemalloc")))]
    {
        /// `mi_option_purge_delay` of `mimalloc.h`, in milliseconds. The bindings do not name it.
        const PURGE_DELAY: libmimalloc_sys::mi_option_t = 15;
        // SAFETY: this stores one integer, which mimalloc reads whenever it frees a page.
        unsafe { libmimalloc_sys::mi_option_set(PURGE_DELAY, 10) };
    }
    #[cfg(target_os = "linux")]
    {
        let (yes, unused): (libc::c_ulong, libc::c_ulong) = (1, 0);
        // SAFETY: this request takes four integers and touches no memory of the process.
        unsafe { libc::prctl(libc::PR_SET_THP_DISABLE, yes, unused, unused, unused) };
    }
}
