//! Intersection of two sorted slices of distinct ids.
//!
//! Slices of very uneven length gallop through the longer one. Others are compared eight against
//! eight with AVX2 where the processor has it, and merged without branches where it does not.
#![allow(unsafe_code)]

use crate::DenseId;

/// From this ratio of lengths on, galloping beats a linear pass.
const UNEVEN: usize = 32;

/// The number of ids in both slices.
pub fn count(a: &[DenseId], b: &[DenseId]) -> usize {
    let mut count = 0;
    matches(a, b, |_, mask| count += mask.count_ones() as usize);
    count
}

/// Appends the ids in both slices to `out`, ascending.
pub fn into(a: &[DenseId], b: &[DenseId], out: &mut Vec<DenseId>) {
    matches(a, b, |ids, mask| push_matches(ids, mask, out));
}

#[inline]
fn push_matches(ids: &[DenseId], mut mask: u32, out: &mut Vec<DenseId>) {
    while mask != 0 {
        out.push(ids[mask.trailing_zeros() as usize]);
        mask &= mask - 1;
    }
}

/// Calls `emit` with runs of ids and a mask of those in the run that match.
#[inline]
fn matches(a: &[DenseId], b: &[DenseId], emit: impl FnMut(&[DenseId], u32)) {
    let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    if short.len() * UNEVEN < long.len() {
        return gallop(short, long, emit);
    }
    #[cfg(target_arch = "x86_64")]
    if has_vectors() {
        // SAFETY: the processor has the features that the function needs.
        return unsafe { vector(short, long, emit) };
    }
    scalar(short, long, emit);
}

#[inline]
fn scalar(a: &[DenseId], b: &[DenseId], mut emit: impl FnMut(&[DenseId], u32)) {
    let (mut i, mut j) = (0, 0);
    while let (Some(&x), Some(&y)) = (a.get(i), b.get(j)) {
        emit(&a[i..], u32::from(x == y));
        i += usize::from(x <= y);
        j += usize::from(y <= x);
    }
}

fn gallop(short: &[DenseId], mut long: &[DenseId], mut emit: impl FnMut(&[DenseId], u32)) {
    for (i, &id) in short.iter().enumerate() {
        let mut reach = 8;
        while long.get(reach).is_some_and(|&other| other < id) {
            reach *= 4;
        }
        long = &long[long[..reach.min(long.len())].partition_point(|&other| other < id)..];
        emit(&short[i..], u32::from(long.first() == Some(&id)));
    }
}

#[cfg(target_arch = "x86_64")]
#[inline]
fn has_vectors() -> bool {
    is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt")
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,popcnt")]
fn vector(mut a: &[DenseId], mut b: &[DenseId], mut emit: impl FnMut(&[DenseId], u32)) {
    use std::arch::x86_64::*;
    while let (Some(xs), Some(ys)) = (a.first_chunk::<8>(), b.first_chunk::<8>()) {
        // SAFETY: the chunk is 32 bytes long, and the load needs no alignment.
        let left = unsafe { _mm256_loadu_si256(xs.as_ptr().cast()) };
        let mut equal = _mm256_setzero_si256();
        for &y in ys {
            equal = _mm256_or_si256(equal, _mm256_cmpeq_epi32(left, _mm256_set1_epi32(y as i32)));
        }
        emit(xs, _mm256_movemask_ps(_mm256_castsi256_ps(equal)) as u32);
        a = &a[8 * usize::from(xs[7] <= ys[7])..];
        b = &b[8 * usize::from(ys[7] <= xs[7])..];
    }
    scalar(a, b, emit);
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn every_path_gives_the_ids_in_both() {
        let mut rng = fastrand::Rng::with_seed(3);
        for _ in 0..1500 {
            let (base, span) = (
                rng.choice([0, i32::MAX as u32 - 50, u32::MAX - 2000])
                    .unwrap(),
                rng.u32(1..2000),
            );
            let [a, b] = [(); 2].map(|()| {
                let most = 1 << rng.u32(..10);
                (0..rng.usize(..most))
                    .map(|_| base + rng.u32(..span))
                    .collect::<BTreeSet<_>>()
            });
            let expected: Vec<_> = a.intersection(&b).copied().collect();
            let (a, b) = (Vec::from_iter(a), Vec::from_iter(b));
            let mut found = [vec![], vec![], vec![]];
            scalar(&a, &b, |ids, mask| push_matches(ids, mask, &mut found[0]));
            gallop(&a, &b, |ids, mask| push_matches(ids, mask, &mut found[1]));
            into(&a, &b, &mut found[2]);
            assert!(found.iter().all(|found| *found == expected), "{a:?} {b:?}");
            assert_eq!(count(&a, &b), expected.len());
            #[cfg(target_arch = "x86_64")]
            if has_vectors() {
                let mut found = vec![];
                // SAFETY: the features were detected.
                unsafe { vector(&a, &b, |ids, mask| push_matches(ids, mask, &mut found)) };
                assert_eq!(found, expected);
            }
        }
    }
}
