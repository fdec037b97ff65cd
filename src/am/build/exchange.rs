//! Rows on their way from the process that read them to the one that loads their share.

use std::ffi::CString;

use nirtree_geometry::Coord;
use nirtree_pages::RowId;
use nirtree_trees::Spool;

use crate::pg::session;
use crate::storage::{SharedFiles, TempFile, TempFiles};

/// Words written at a time. A file is a series of such pieces, each after its length, and a 0.
const PIECE: usize = 4096;

fn file_name(from: usize, to: usize) -> CString {
    CString::new(format!("{from}.{to}")).expect("digits hold no NUL")
}

/// The rows that one participant has for another. Each is a word for its address, a word for the
/// lengths of its key and payload, and then those.
pub struct Outbox<'a> {
    files: &'a TempFiles,
    file: TempFile,
    words: Vec<i64>,
}

impl<'a> Outbox<'a> {
    pub fn new(files: &'a TempFiles, set: &SharedFiles, from: usize, to: usize) -> Self {
        let file = files.create_shared(set, &file_name(from, to));
        Self { files, file, words: Vec::new() }
    }

    #[inline]
    pub fn send(&mut self, key: Option<&[Coord]>, row: RowId, payload: &[u8]) {
        let key = key.unwrap_or_default();
        self.words.extend([
            i64::from(row.block) << 16 | i64::from(row.offset),
            (payload.len() << 8 | key.len()) as i64,
        ]);
        self.words.extend(key.iter().copied());
        if !payload.is_empty() {
            let start = self.words.len();
            self.words.resize(start + payload.len().div_ceil(8), 0);
            bytemuck::cast_slice_mut(&mut self.words[start..])[..payload.len()]
                .copy_from_slice(payload);
        }
        if self.words.len() >= PIECE {
            self.flush();
        }
    }

    fn flush(&mut self) {
        self.files.write(&mut self.file, &self.words.len().to_ne_bytes());
        self.files.write(&mut self.file, bytemuck::cast_slice(&self.words));
        self.words.clear();
    }

    /// Ends the file, which the receiver may then open.
    pub fn close(mut self) {
        if !self.words.is_empty() {
            self.flush();
        }
        self.flush();
    }
}

/// Shows `each` the rows that `from` had for `to`, and deletes their file. The sender has closed its outbox.
pub fn receive(
    files: &TempFiles,
    set: &SharedFiles,
    (from, to): (usize, usize),
    mut each: impl FnMut(Option<&[Coord]>, RowId, &[u8]),
) {
    let name = file_name(from, to);
    let mut file = files.open_shared(set, &name);
    let (mut len, mut words) = (0_usize, Vec::<i64>::new());
    loop {
        session::check_for_interrupts();
        files.read(&mut file, bytemuck::bytes_of_mut(&mut len));
        if len == 0 {
            break;
        }
        words.resize(len, 0);
        files.read(&mut file, bytemuck::cast_slice_mut(&mut words));
        let mut rest = &words[..];
        while let [row, lengths, tail @ ..] = rest {
            let (key, tail) = tail.split_at(usize::from(*lengths as u8));
            let size = (*lengths >> 8) as usize;
            let payload;
            (payload, rest) = tail.split_at(size.div_ceil(8));
            let row = RowId { block: (*row >> 16) as u32, offset: *row as u16 };
            each((!key.is_empty()).then_some(key), row, &bytemuck::cast_slice(payload)[..size]);
        }
    }
    drop(file);
    set.delete(&name);
}
