//! Groups: their links in each of three storage forms, and the paths through them.

use super::{
    File, Object, btree, damaged,
    object::{LINK, LINK_INFO, SYMBOL_TABLE},
    storage::text,
};
use crate::{error::Parsed, limits::Census};
use std::{collections::BTreeMap, rc::Rc};

/// The HDF5 library's own limit on the soft links in one path.
const MAX_HOPS: usize = 16;

pub(super) type Links = BTreeMap<String, Link>;

pub(super) enum Link {
    /// The address of an object.
    Hard(u64),
    /// A path in this file, which may lead nowhere.
    Soft(String),
    /// The name of another file, and a path in it.
    External(String, String),
}

impl File {
    /// The object at a path such as `dataset/xml`, if there is one.
    pub fn find(&self, path: &str) -> Parsed<Option<Object>> {
        let address = self.follow(self.root, path)?;
        address.map(|address| self.object(address)).transpose()
    }

    /// The objects in a group, in the order of their names.
    pub fn members(&self, group: &Object) -> Parsed<Vec<(String, Object)>> {
        let mut members = Vec::new();
        for name in self.links(group.address)?.keys() {
            if let Some(address) = self.follow(group.address, name)? {
                members.push((name.clone(), self.object(address)?));
            }
        }
        Ok(members)
    }

    /// Where `path` leads from the group at `address`.
    pub(super) fn follow(&self, mut address: u64, path: &str) -> Parsed<Option<u64>> {
        let (mut rest, mut hops) = (path.to_owned(), 0);
        while !rest.is_empty() {
            let (name, after) = rest.split_once('/').unwrap_or((&rest, ""));
            let mut next = after.trim_start_matches('/').to_owned();
            match (name, self.links(address)?.get(name)) {
                ("", _) => address = self.root,
                (".", _) => {}
                (_, Some(Link::Hard(target))) => address = *target,
                (_, Some(Link::Soft(target))) if hops < MAX_HOPS => {
                    next = format!("{target}/{next}");
                    hops += 1;
                }
                _ => return Ok(None),
            }
            rest = next;
        }
        Ok(Some(address))
    }

    /// The links of the object at `address`. A dataset has none.
    pub(super) fn links(&self, address: u64) -> Parsed<Rc<Links>> {
        if let Some(known) = self.links.borrow().get(&address) {
            return Ok(known.clone());
        }
        let group = self.object(address)?;
        let mut links = match group.message(SYMBOL_TABLE) {
            Some(table) => self.symbol_table(table)?,
            None => Links::new(),
        };
        let info = group.message(LINK_INFO);
        let crowded = info.map_or(Ok(Vec::new()), |info| self.crowded(info, 8, 4..11))?;
        for body in group
            .messages(LINK)
            .chain(crowded.iter().map(Vec::as_slice))
        {
            links.extend(self.link(body)?);
        }
        let links = Rc::new(links);
        self.links.borrow_mut().insert(address, links.clone());
        Ok(links)
    }

    /// `None` for a link of a kind that an application defined.
    fn link(&self, body: &[u8]) -> Parsed<Option<(String, Link)>> {
        let mut cursor = self.storage.cursor(body).skip(1)?;
        let flags = cursor.byte()?;
        let has = |bit: u8| usize::from(flags >> bit & 1);
        let kind = cursor.integer(has(3))?;
        // The order of creation and the character set.
        cursor.take(8 * has(2) + has(4))?;
        let name_len = cursor.count(1 << (flags & 3))?;
        let name = text(cursor.take(name_len)?);
        let link = match kind {
            0 => Link::Hard(cursor.pointer()?),
            1 => {
                let len = cursor.count(2)?;
                Link::Soft(text(cursor.take(len)?))
            }
            64 => {
                cursor.take(3)?;
                Link::External(cursor.name(1)?, cursor.name(1)?)
            }
            _ => return Ok(None),
        };
        Ok(Some((name, link)))
    }

    /// The oldest form: a B-tree of symbol nodes, with the names in a local heap.
    fn symbol_table(&self, message: &[u8]) -> Parsed<Links> {
        const SOFT: u64 = 2;
        let storage = &self.storage;
        let (address_len, length_len) = (storage.address_len, storage.length_len);
        let mut cursor = storage.cursor(message);
        let (tree, heap) = (cursor.pointer()?, cursor.pointer()?);
        let heap = storage.signed(heap, 8 + 2 * length_len + address_len, "HEAP")?;
        let mut cursor = storage.cursor(&heap).skip(8)?;
        let (len, address) = (cursor.length()?, cursor.skip(length_len)?.pointer()?);
        let names = storage.read(address, len)?;
        let name = |offset: usize| storage.cursor(&names).skip(offset)?.name(1);

        let entry_len = length_len + address_len + 24;
        let (mut links, mut census) = (Links::new(), Census::default());
        btree::version_1(storage, tree, length_len, &mut |_, node| {
            let head = storage.signed(node, 8, "SNOD")?;
            let count = storage.cursor(&head).skip(6)?.count(2)?;
            for entry in storage.read(node + 8, count * entry_len)?.chunks(entry_len) {
                census.admit(0)?;
                let mut cursor = storage.cursor(entry);
                let (offset, target) = (cursor.length()?, cursor.address()?);
                let link = match (cursor.integer(4)?, target) {
                    (SOFT, _) => Link::Soft(name(cursor.skip(4)?.count(4)?)?),
                    (_, Some(target)) => Link::Hard(target),
                    _ => return Err(damaged("symbol table")),
                };
                links.insert(name(offset)?, link);
            }
            Ok(())
        })?;
        Ok(links)
    }
}
