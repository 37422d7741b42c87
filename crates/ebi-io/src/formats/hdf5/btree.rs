//! Walking both versions of HDF5's B-trees. Each node is visited once, so damage cannot loop.

use super::{
    damaged,
    storage::{CHECKSUM_LEN, PREFIX_LEN, Storage, width_for},
};
use crate::{error::Parsed, limits::MAX_DEPTH};
use std::collections::HashSet;

/// Visits the key and address of everything that a version 1 tree indexes.
pub(super) fn version_1(
    storage: &Storage,
    root: u64,
    key_len: usize,
    visit: &mut dyn FnMut(&[u8], u64) -> Parsed<()>,
) -> Parsed<()> {
    let head_len = 8 + 2 * storage.address_len;
    let (mut pending, mut seen) = (vec![root], HashSet::new());
    while let Some(node) = pending.pop() {
        if !seen.insert(node) {
            return Err(damaged("B-tree"));
        }
        let head = storage.signed(node, head_len, "TREE")?;
        let mut cursor = storage.cursor(&head).skip(5)?;
        let (level, count) = (cursor.byte()?, cursor.count(2)?);
        let body = storage.read(
            node + head_len as u64,
            count * (key_len + storage.address_len),
        )?;
        let mut cursor = storage.cursor(&body);
        for _ in 0..count {
            let (key, child) = (cursor.take(key_len)?, cursor.pointer()?);
            match level {
                0 => visit(key, child)?,
                _ => pending.push(child),
            }
        }
    }
    Ok(())
}

/// Visits every record of a version 2 tree.
pub(super) fn version_2(
    storage: &Storage,
    header: u64,
    visit: &mut dyn FnMut(&[u8]) -> Parsed<()>,
) -> Parsed<()> {
    let header_len = 18 + storage.address_len + storage.length_len;
    let header = storage.checked(header, header_len, "BTHD")?;
    let mut cursor = storage.cursor(&header).skip(PREFIX_LEN)?;
    let (node_len, record_len, depth) = (cursor.count(4)?, cursor.count(2)?, cursor.count(2)?);
    cursor.take(2)?;
    let Some(root) = cursor.address()? else {
        return Ok(());
    };
    if record_len == 0 || depth > MAX_DEPTH {
        return Err(damaged("B-tree"));
    }

    // A pointer's two counts are as wide as the fullest node and the fullest subtree need.
    let room = node_len.saturating_sub(PREFIX_LEN + CHECKSUM_LEN);
    let mut in_subtree = room / record_len;
    let count_len = width_for(in_subtree);
    let mut pointer_lens = vec![0, storage.address_len + count_len];
    for level in 1..depth {
        let in_node = room.saturating_sub(pointer_lens[level]) / (record_len + pointer_lens[level]);
        in_subtree = (in_node + 1)
            .saturating_mul(in_subtree)
            .saturating_add(in_node);
        pointer_lens.push(pointer_lens[1] + width_for(in_subtree));
    }

    let (mut pending, mut seen) = (vec![(root, cursor.count(2)?, depth)], HashSet::new());
    while let Some((node, count, level)) = pending.pop() {
        if !seen.insert(node) || count > room {
            return Err(damaged("B-tree"));
        }
        let pointer_len = pointer_lens[level];
        let len = PREFIX_LEN + count * record_len + (count + 1) * pointer_len;
        let bytes = storage.checked(node, len, if level == 0 { "BTLF" } else { "BTIN" })?;
        let (records, pointers) = bytes[PREFIX_LEN..].split_at(count * record_len);
        records.chunks(record_len).try_for_each(&mut *visit)?;
        for pointer in pointers.chunks(pointer_len.max(1)) {
            let mut cursor = storage.cursor(pointer);
            pending.push((cursor.pointer()?, cursor.count(count_len)?, level - 1));
        }
    }
    Ok(())
}
