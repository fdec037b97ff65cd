//! Temporary files of entries.

use std::io::{Cursor, Read};

use nirtree_pages::{Entries, Layout};

/// Entries are written and read in portions of about this many bytes.
pub(super) const PORTION_BYTES: usize = 16 << 10;

/// A source of temporary files. A failure unwinds.
pub trait Spool {
    /// A file, deleted when dropped.
    type File;

    /// An empty file.
    fn create(&self) -> Self::File;

    /// Adds to its end. All writes come before the first rewind.
    fn write(&self, file: &mut Self::File, bytes: &[u8]);

    /// Goes back to its start.
    fn rewind(&self, file: &mut Self::File);

    /// Fills `bytes` with what comes next.
    fn read(&self, file: &mut Self::File, bytes: &mut [u8]);
}

/// Files in memory, for tests and experiments.
pub struct MemorySpool;

impl Spool for MemorySpool {
    type File = Cursor<Vec<u8>>;

    fn create(&self) -> Self::File {
        Cursor::default()
    }

    fn write(&self, file: &mut Self::File, bytes: &[u8]) {
        file.get_mut().extend_from_slice(bytes);
    }

    fn rewind(&self, file: &mut Self::File) {
        file.set_position(0);
    }

    fn read(&self, file: &mut Self::File, bytes: &mut [u8]) {
        file.read_exact(bytes).expect("a run reads no more than it wrote");
    }
}

/// A file of entries, as portions that each start with the sizes of their two parts.
pub(super) struct Run<P: Spool> {
    file: P::File,
    portions: usize,
    /// How many entries it has.
    pub len: usize,
    /// The bytes that they would take in memory.
    pub size: usize,
    /// One portion, on its way in or out.
    portion: Entries,
}

impl<P: Spool> Run<P> {
    pub fn new(spool: &P, layout: &Layout) -> Self {
        Self { file: spool.create(), portions: 0, len: 0, size: 0, portion: Entries::new(layout) }
    }

    pub fn append(&mut self, spool: &P, entries: &Entries) {
        entries.iter().for_each(|entry| self.push(spool, entry));
    }

    #[inline]
    pub fn push(&mut self, spool: &P, entry: nirtree_pages::Entry<'_>) {
        self.portion.push(entry);
        if self.portion.size() >= PORTION_BYTES {
            self.flush(spool);
        }
    }

    /// Writes out the entries pushed since the last portion.
    pub fn flush(&mut self, spool: &P) {
        if !self.portion.is_empty() {
            let parts = self.portion.raw();
            spool.write(&mut self.file, bytemuck::bytes_of(&parts.map(<[u8]>::len)));
            parts.iter().for_each(|part| spool.write(&mut self.file, part));
            self.portions += 1;
            self.len += self.portion.len();
            self.size += self.portion.size();
            self.portion.clear();
        }
    }

    /// Shows `each` every portion. The run must be flushed.
    pub fn read<E>(
        &mut self,
        spool: &P,
        mut each: impl FnMut(&Entries) -> Result<(), E>,
    ) -> Result<(), E> {
        spool.rewind(&mut self.file);
        for _ in 0..self.portions {
            let mut sizes = [0_usize; 2];
            spool.read(&mut self.file, bytemuck::bytes_of_mut(&mut sizes));
            self.portion.read_raw(sizes, |part| spool.read(&mut self.file, part));
            each(&self.portion)?;
        }
        self.portion.clear();
        Ok(())
    }
}
