//! From bytes to text.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Error;

pub(super) const MAX_BYTES: u64 = 256 << 20;

/// Reads a text file of up to 256 MiB, with `\n` for the end of every line.
///
/// It takes UTF-8, UTF-16 and UTF-32 with or without a byte-order mark, and reads anything else as Windows-1252.
/// Numbers are the same in all code pages, so at worst a name is spelled oddly.
///
/// # Errors
/// The file cannot be read, is too large, or is not text.
pub fn read_text(path: impl AsRef<Path>) -> Result<String, Error> {
    let read = || {
        let (file, mut bytes) = (std::fs::File::open(&path)?, Vec::new());
        if file.metadata()?.len() > MAX_BYTES || file.take(MAX_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_BYTES {
            return Err(std::io::Error::new(
                std::io::ErrorKind::FileTooLarge,
                "it is larger than the limit of 256 MiB",
            ));
        }
        decode(bytes).ok_or_else(|| {
            std::io::Error::other("it is not text; save it as CSV or plain text, not as a workbook or archive")
        })
    };
    read().map_err(|source| Error::File { path: path.as_ref().into(), source })
}

fn decode(bytes: Vec<u8>) -> Option<String> {
    // Most characters of these files are ASCII, so the places of the zero bytes give the encoding away.
    let head = &bytes[..bytes.len().min(4096)];
    let zeros =
        |place: usize| 2 * head.iter().skip(place).step_by(4).filter(|&&byte| byte == 0).count() > head.len() / 4;
    let wide = |word: fn([u8; 4]) -> u32| {
        bytes.as_chunks::<4>().0.iter().map(|&chunk| char::from_u32(word(chunk))).collect::<Option<String>>()
    };
    let narrow = |encoding: &'static Encoding| Some(encoding.decode(&bytes).0.into_owned());
    let mut text = match [0, 1, 2, 3].map(zeros) {
        [_, true, true, true] => wide(u32::from_le_bytes),
        [true, true, true, _] => wide(u32::from_be_bytes),
        [_, true, _, true] => narrow(UTF_16LE),
        [true, _, true, _] => narrow(UTF_16BE),
        _ if std::str::from_utf8(&bytes).is_err() => narrow(WINDOWS_1252),
        _ => String::from_utf8(bytes).ok(),
    }?;
    text.truncate(text.trim_end_matches(['\0', '\u{1a}']).len());
    // Only what is there, since each replacement copies the text.
    for (from, to) in [("\u{feff}", ""), ("\u{200b}", ""), ("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n")] {
        if text.contains(from) {
            text = text.replace(from, to);
        }
    }
    (!text.contains('\0')).then_some(text)
}
