//! The server's temporary files, which obey `temp_tablespaces` and `temp_file_limit`.

use std::cell::UnsafeCell;
use std::ffi::CStr;

use nirtree_trees::Spool;
use pgrx::{PgMemoryContexts, PgSqlErrorCode, pg_sys};

use crate::pg::{SqlError, compat};

/// Makes files whose buffers live in the memory context that was current when this was made.
pub struct TempFiles(pg_sys::MemoryContext);

pub struct TempFile(*mut pg_sys::BufFile);

/// Temporary files that the processes of a parallel build share. It lies in their shared memory, and
/// a process that has a reference to it has called [`Self::init`] or [`Self::attach`].
#[repr(transparent)]
pub struct SharedFiles(UnsafeCell<pg_sys::SharedFileSet>);

impl SharedFiles {
    /// # Safety
    /// It lies in `segment`, which no other process has attached yet.
    pub unsafe fn init(&self, segment: *mut pg_sys::dsm_segment) {
        // SAFETY: no other process can see it.
        unsafe { pg_sys::SharedFileSetInit(self.0.get(), segment) }
    }

    /// # Safety
    /// It lies in `segment`, and the leader has called [`Self::init`].
    pub unsafe fn attach(&self, segment: *mut pg_sys::dsm_segment) {
        // SAFETY: the set is initialized.
        unsafe { pg_sys::SharedFileSetAttach(self.0.get(), segment) }
    }

    /// Deletes one of the files. It raises an error if there is none of this name.
    pub fn delete(&self, name: &CStr) {
        // SAFETY: this process is attached to the set.
        unsafe { pg_sys::BufFileDeleteFileSet(self.raw(), name.as_ptr(), false) }
    }

    fn raw(&self) -> *mut pg_sys::FileSet {
        // SAFETY: this only takes the address of a field.
        unsafe { &raw mut (*self.0.get()).fs }
    }
}

impl TempFiles {
    pub fn new() -> Self {
        Self(PgMemoryContexts::CurrentMemoryContext.value())
    }

    /// Makes a file that other processes can open once it is dropped.
    pub fn create_shared(&self, set: &SharedFiles, name: &CStr) -> TempFile {
        // SAFETY: this process is attached to the set.
        let create = || unsafe { pg_sys::BufFileCreateFileSet(set.raw(), name.as_ptr()) };
        TempFile(self.in_context(create))
    }

    /// Opens such a file for reading.
    pub fn open_shared(&self, set: &SharedFiles, name: &CStr) -> TempFile {
        // SAFETY: this process is attached to the set. Mode 0 is `O_RDONLY`.
        let open = || unsafe { pg_sys::BufFileOpenFileSet(set.raw(), name.as_ptr(), 0, false) };
        TempFile(self.in_context(open))
    }

    /// A file that passes a gigabyte allocates, and a table scan's callback may run in a context
    /// that is reset for every row.
    fn in_context<T>(&self, work: impl FnOnce() -> T) -> T {
        // SAFETY: the context outlives the build.
        unsafe { PgMemoryContexts::For(self.0).switch_to(|_| work()) }
    }
}

impl Spool for TempFiles {
    type File = TempFile;

    fn create(&self) -> TempFile {
        // SAFETY: we are in a transaction, whose end closes the file if we do not.
        self.in_context(|| TempFile(unsafe { pg_sys::BufFileCreateTemp(false) }))
    }

    fn write(&self, file: &mut TempFile, bytes: &[u8]) {
        // SAFETY: the file is open.
        self.in_context(|| unsafe { compat::write_file(file.0, bytes) });
    }

    fn rewind(&self, file: &mut TempFile) {
        // SAFETY: the file is open. Whence 0 is `SEEK_SET`.
        if self.in_context(|| unsafe { pg_sys::BufFileSeek(file.0, 0, 0, 0) }) != 0 {
            SqlError::new(PgSqlErrorCode::ERRCODE_IO_ERROR, "could not rewind temporary file")
                .raise();
        }
    }

    fn read(&self, file: &mut TempFile, bytes: &mut [u8]) {
        // SAFETY: the file is open, and `bytes` has the room asked for.
        if unsafe { pg_sys::BufFileRead(file.0, bytes.as_mut_ptr().cast(), bytes.len()) }
            != bytes.len()
        {
            SqlError::new(PgSqlErrorCode::ERRCODE_IO_ERROR, "temporary file ended early").raise();
        }
    }
}

impl Drop for TempFile {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            // SAFETY: the file is open, and ours.
            unsafe { pg_sys::BufFileClose(self.0) }
        }
    }
}
