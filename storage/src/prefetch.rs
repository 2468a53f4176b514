//! Cache hints. Dependent misses decide the speed of the store, so it asks for lines early.
#![allow(unsafe_code)]

const LINE: usize = 64;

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

/// Starts loading every line of `items`.
#[inline(always)]
pub(crate) fn prefetch_slice<T>(items: &[T]) {
    let range = items.as_ptr_range();
    let mut line = range
        .start
        .cast::<u8>()
        .map_addr(|address| address & !(LINE - 1));
    while line < range.end.cast() {
        prefetch(line);
        line = line.wrapping_add(LINE);
    }
}
