//! From a text file's bytes to its characters.

use crate::error::{Fault, Parsed, refuse};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes by the byte-order mark, the pattern of zero bytes, or validity as UTF-8.
///
/// Anything else is taken as Windows-1252. The choice of code page can only garble a column's
/// name, since digits, signs and separators are the same in all of them.
pub(super) fn decode(bytes: Vec<u8>) -> Parsed<String> {
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        refuse!("the text is encoded as UTF-32; save it as UTF-8");
    }
    let text = match Encoding::for_bom(&bytes).or_else(|| unmarked_utf16(&bytes)) {
        Some((encoding, mark_len)) => {
            let (text, has_errors) = encoding.decode_without_bom_handling(&bytes[mark_len..]);
            if has_errors && bytes.len() % 2 == 1 && !encoding.is_ascii_compatible() {
                return Err(Fault::damaged("its UTF-16 text ends within a character"));
            }
            text.into_owned()
        }
        None => String::from_utf8(bytes).unwrap_or_else(|error| {
            WINDOWS_1252
                .decode_without_bom_handling(error.as_bytes())
                .0
                .into_owned()
        }),
    };
    if text.contains(|c| matches!(c, '\0'..='\u{8}')) {
        refuse!(
            "the format is not recognised, or the file is damaged; give .npy, .npz, .mat, HDF5, \
             BART .cfl or a text table"
        );
    }
    Ok(text
        .replace("\r\n", "\n")
        .replace('\r', "\n")
        .replace(['\u{feff}', '\u{1a}', '\u{200b}'], ""))
}

/// In UTF-16, every other byte of a table of numbers is zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    let start = &bytes[..bytes.len().min(4096)];
    let zeros = |parity| {
        start
            .iter()
            .skip(parity)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
    };
    let (even, odd) = (zeros(0), zeros(1));
    let dominates = |many: usize, few: usize| 3 * many > start.len() && 20 * few < many;
    match (dominates(odd, even), dominates(even, odd)) {
        (true, _) => Some((UTF_16LE, 0)),
        (_, true) => Some((UTF_16BE, 0)),
        _ => None,
    }
}
