//! Picks the instruction set at run time, so that a plain build is fast on every processor.
#![allow(unsafe_code)]

use std::sync::OnceLock;

#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
enum Level {
    Portable,
    Avx2,
    Avx512,
}

#[inline(always)]
fn level() -> Level {
    static LEVEL: OnceLock<Level> = OnceLock::new();
    *LEVEL.get_or_init(detect)
}

fn detect() -> Level {
    #[cfg(target_arch = "x86_64")]
    {
        let asked = std::env::var("BROUWER_SIMD").unwrap_or_default().to_ascii_lowercase();
        if asked != "off" && is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            return if asked != "avx2" && is_x86_feature_detected!("avx512f") { Level::Avx512 } else { Level::Avx2 };
        }
    }
    Level::Portable
}

/// The instruction set in use: `"avx512"`, `"avx2"` or `"portable"`.
///
/// The environment variable `BROUWER_SIMD` caps it: `off` or `avx2`. Results do not depend on it.
pub fn simd_level() -> &'static str {
    match level() {
        Level::Portable => "portable",
        Level::Avx2 => "avx2",
        Level::Avx512 => "avx512",
    }
}

/// Runs `work` compiled for the widest vectors that this processor has.
///
/// Only code inlined into `work` gains, so mark the closure and what it calls `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if level() == Level::Avx512 {
        // SAFETY: `detect` saw that the processor has these features.
        return unsafe { avx512(work) };
    }
    with_fma(work)
}

/// Like [`vectorized`], for scalar code: it makes `mul_add` one instruction, and compiles `work` once less.
#[inline(always)]
pub fn with_fma<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if level() != Level::Portable {
        // SAFETY: `detect` saw that the processor has these features.
        return unsafe { avx2(work) };
    }
    portable(work)
}

// Out of line, so that its stack frame and register saves do not burden the fast paths.
#[inline(never)]
fn portable<T>(work: impl FnOnce() -> T) -> T {
    work()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma")]
fn avx2<T>(work: impl FnOnce() -> T) -> T {
    work()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma,avx512f")]
fn avx512<T>(work: impl FnOnce() -> T) -> T {
    work()
}
