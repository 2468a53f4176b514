//! The hashes behind the generators. They are written out so that a seed gives the same graph in
//! every release, and because the shuffle needs the inverse.

const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
const FIRST: u64 = 0xbf58_476d_1ce4_e5b9;
const SECOND: u64 = 0x94d0_49bb_1331_11eb;

/// The SplitMix64 finaliser: a bijection of `u64`.
#[inline]
pub(super) fn mix(mut bits: u64) -> u64 {
    bits = (bits ^ bits >> 30).wrapping_mul(FIRST);
    bits = (bits ^ bits >> 27).wrapping_mul(SECOND);
    bits ^ bits >> 31
}

/// The inverse of [`mix`].
#[inline]
pub(super) fn unmix(mut bits: u64) -> u64 {
    bits = (bits ^ bits >> 31 ^ bits >> 62).wrapping_mul(const { inverse(SECOND) });
    bits = (bits ^ bits >> 27 ^ bits >> 54).wrapping_mul(const { inverse(FIRST) });
    bits ^ bits >> 30 ^ bits >> 60
}

/// The inverse of an odd number modulo 2^64, by Newton's iteration.
const fn inverse(odd: u64) -> u64 {
    let mut guess = odd;
    while odd.wrapping_mul(guess) != 1 {
        guess = guess.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(guess)));
    }
    guess
}

/// A bijection of the numbers below `2^bits`.
#[inline]
pub(super) fn permute(id: u64, bits: u32, salt: u64) -> u64 {
    [FIRST, SECOND, GOLDEN].iter().fold(id, |id, &odd| {
        let id = (id ^ salt).wrapping_mul(odd) & ((1 << bits) - 1);
        id ^ id >> (bits / 2 + 1)
    })
}

/// A float in (0, 1].
#[inline]
pub(super) fn unit(bits: u64) -> f64 {
    ((bits >> 11) + 1) as f64 / (1u64 << 53) as f64
}

/// The random numbers of one position.
pub(super) struct Stream(u64);

impl Stream {
    #[inline]
    pub(super) fn new(salt: u64, position: u64) -> Self {
        Self(mix(position.wrapping_mul(GOLDEN) ^ salt))
    }

    #[inline]
    pub(super) fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GOLDEN);
        mix(self.0)
    }
}
