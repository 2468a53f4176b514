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

/// Has Linux back this process with small pages from here on. Huge ones make a large graph faster,
/// but each is resident as a whole however little of it is used, which costs hundreds of MB when
/// many threads allocate.
pub fn avoid_huge_pages() {
    #[cfg(target_os = "linux")]
    {
        let (yes, unused): (libc::c_ulong, libc::c_ulong) = (1, 0);
        // SAFETY: this request takes four integers and touches no memory of the process.
        unsafe { libc::prctl(libc::PR_SET_THP_DISABLE, yes, unused, unused, unused) };
    }
}
