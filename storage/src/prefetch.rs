//! Cache hints. Dependent misses decide the speed of the store, so it asks for lines early.
#![allow(unsafe_code)]

const LINE: usize = 64;

/// The dependent misses between a vertex's record and one of its rows. Fetching one link for
/// several rows before the next link of any keeps their misses in flight together.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Link {
    /// A lone block, or the head and the towers of a list.
    First,
    /// A block of a list.
    Second,
}

impl Link {
    /// In order.
    pub const ALL: [Self; 2] = [Self::First, Self::Second];
}

/// Starts loading the cache line at `address`, which need not be valid.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch has no effect but on the cache, whatever the address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: as above.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = address;
}

/// The same for a line that is about to be written. If another core has it, that saves the second
/// exchange that would turn a shared copy into an own one.
#[inline(always)]
pub fn prefetch_write<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch has no effect but on the cache, whatever the address.
    unsafe {
        std::arch::asm!("prefetchw [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    #[cfg(not(target_arch = "x86_64"))]
    prefetch(address);
}

/// The same for a line that is read once, and should not push others out of the cache.
#[inline(always)]
pub fn prefetch_once<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch has no effect but on the cache, whatever the address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_NTA }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    prefetch(address);
}

/// Starts loading every line of `count` items from `first` on.
#[inline(always)]
pub(crate) fn prefetch_range<T>(first: *const T, count: usize) {
    each_line(first, count, prefetch);
}

#[inline(always)]
pub(crate) fn each_line<T>(first: *const T, count: usize, fetch: impl Fn(*const u8)) {
    let end = first.wrapping_add(count);
    let mut line = first.cast::<u8>().map_addr(|address| address & !(LINE - 1));
    while line < end.cast() {
        fetch(line);
        line = line.wrapping_add(LINE);
    }
}
