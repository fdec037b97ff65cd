//! Datums that know how their type is laid out, and so can be read safely.

use std::ffi::CStr;
use std::marker::PhantomData;
use std::slice;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use pgrx::pg_sys::{self, Datum, FormData_pg_attribute as Attribute, Oid};

use super::varlena::{self, Varlena};

/// A type's `typlen` and `typbyval`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    length: i16,
    is_by_value: bool,
}

impl Layout {
    /// That of every varlena.
    pub const VARLENA: Self = Self::new(-1, false);
    /// That of `float8`.
    pub const FLOAT8: Self = Self::new(8, true);
    /// That of `bool`.
    pub const BOOL: Self = Self::new(1, true);
    const C_STRING: Self = Self::new(-2, false);

    pub(super) const fn new(length: i16, is_by_value: bool) -> Self {
        Self { length, is_by_value }
    }

    const fn of<T: Plain>() -> Self {
        Self::new(size_of::<T>() as i16, false)
    }

    /// That of a column's type.
    #[inline]
    pub fn of_attribute(attribute: &Attribute) -> Self {
        Self::new(attribute.attlen, attribute.attbyval)
    }

    /// That of a type in the catalog. Recent ones are cached by OID, and a miss reads the catalog.
    #[inline]
    pub(super) fn of_type(oid: Oid) -> Self {
        static RECENT: [AtomicU64; 64] = [const { AtomicU64::new(0) }; _];
        let place = &RECENT[oid.to_u32() as usize % RECENT.len()];
        let mut bits = place.load(Relaxed);
        if (bits >> 32) as u32 != oid.to_u32() {
            let Self { length, is_by_value } = Self::look_up(oid);
            let fields = u64::from(is_by_value) << 16 | u64::from(length as u16);
            bits = u64::from(oid.to_u32()) << 32 | fields;
            place.store(bits, Relaxed);
        }
        Self::new(bits as i16, bits >> 16 & 1 == 1)
    }

    #[cold]
    #[inline(never)]
    fn look_up(oid: Oid) -> Self {
        let mut layout = Self::new(0, false);
        // SAFETY: it fills in both fields, or raises an error if there is no such type.
        unsafe { pg_sys::get_typlenbyval(oid, &mut layout.length, &mut layout.is_by_value) };
        layout
    }

    /// How many of `bytes` the value at their start takes, if its header is sound.
    #[inline]
    pub fn size_at_start_of(self, bytes: &[u8]) -> Option<usize> {
        match self {
            Self::VARLENA => varlena::inline_size(bytes),
            Self::C_STRING => Some(bytes.iter().position(|&byte| byte == 0)? + 1),
            _ => usize::try_from(self.length).ok(),
        }
    }
}

/// A type of fixed size that is passed by reference.
///
/// # Safety
/// Any bytes of its size are a value of it.
pub unsafe trait Plain: Copy {}

// SAFETY: it consists of floats.
unsafe impl Plain for pg_sys::Point {}
// SAFETY: it consists of floats.
unsafe impl Plain for pg_sys::BOX {}
// SAFETY: it consists of floats.
unsafe impl Plain for pg_sys::CIRCLE {}
// SAFETY: it consists of bytes.
unsafe impl<const N: usize> Plain for [u8; N] {}

/// A value that is not NULL. To read it as another layout than its own panics, but for [`Value::word`].
#[derive(Clone, Copy)]
pub struct Value<'a> {
    datum: Datum,
    layout: Layout,
    memory: PhantomData<&'a [u8]>,
}

impl<'a> Value<'a> {
    /// # Safety
    /// `datum` is a value of a type with this layout, and what it points to lasts for `'a`.
    #[inline]
    pub(super) unsafe fn new(datum: Datum, layout: Layout) -> Self {
        Self { datum, layout, memory: PhantomData }
    }

    /// A value of ours, for the server.
    #[inline]
    pub fn of<T: Plain>(value: &'a T) -> Self {
        // SAFETY: such a type is passed as a pointer to its bytes.
        unsafe { Self::new(std::ptr::from_ref(value).into(), Layout::of::<T>()) }
    }

    /// The value that `bytes` are, as it would lie in a tuple. Unless it is passed by value, they must be aligned for any type.
    #[inline]
    pub fn in_bytes(bytes: &'a [u8], layout: Layout) -> Self {
        let is_aligned = bytes.as_ptr().addr().is_multiple_of(pg_sys::MAXIMUM_ALIGNOF as usize);
        assert!(is_aligned || layout.is_by_value);
        assert_eq!(layout.size_at_start_of(bytes), Some(bytes.len()));
        let datum = match *bytes {
            _ if !layout.is_by_value => bytes.as_ptr().into(),
            [byte] => (byte as i8).into(),
            [a, b] => i16::from_ne_bytes([a, b]).into(),
            [a, b, c, d] => i32::from_ne_bytes([a, b, c, d]).into(),
            _ => bytemuck::pod_read_unaligned::<i64>(bytes).into(),
        };
        // SAFETY: the bytes are as many as the layout asks for, and aligned.
        unsafe { Self::new(datum, layout) }
    }

    /// Its datum, for a function that takes a value of this layout.
    #[inline]
    pub(super) fn datum_for(self, layout: Layout) -> Datum {
        assert!(self.layout == layout, "a value is not of the type that its function takes");
        self.datum
    }

    /// How its type is laid out.
    pub fn layout(self) -> Layout {
        self.layout
    }

    /// The bits of a value that is passed by value.
    #[inline]
    pub fn word(self) -> usize {
        self.datum.value()
    }

    /// A copy of a value of fixed size.
    #[inline]
    pub fn read<T: Plain>(self) -> T {
        // SAFETY: the datum points to as many bytes as a `T` has, and any bytes are one.
        unsafe { self.datum_for(Layout::of::<T>()).cast_mut_ptr::<T>().read_unaligned() }
    }

    /// The content of a varlena, detoasted if need be.
    #[inline]
    pub fn varlena(self) -> Varlena<'a> {
        // SAFETY: the datum points to a varlena that lasts for `'a`.
        unsafe { Varlena::new(self.datum_for(Layout::VARLENA), None) }
    }

    /// As [`Value::varlena`], but of a toasted one only the first so many bytes are fetched.
    #[inline]
    pub fn varlena_start(self, bytes: usize) -> Varlena<'a> {
        // SAFETY: the datum points to a varlena that lasts for `'a`.
        unsafe { Varlena::new(self.datum_for(Layout::VARLENA), Some(bytes)) }
    }

    /// The size of a varlena once it is detoasted.
    #[inline]
    pub fn plain_size(self) -> usize {
        // SAFETY: the datum points to a varlena.
        unsafe { super::toast_raw_datum_size(self.datum_for(Layout::VARLENA)) }
    }

    /// The fields of a row of one of our composite types, each `None` if it is NULL. They must have these
    /// layouts, and all but the first be aligned to their size. This spares each search a look-up of the
    /// type. A toasted value is copied into the current memory context.
    #[inline(always)]
    pub fn fields<const N: usize>(self, layouts: [Layout; N]) -> [Option<Self>; N] {
        const ALTERED: &str = "the type has been altered";
        let mut row = self.datum_for(Layout::VARLENA).cast_mut_ptr::<pg_sys::varlena>();
        // SAFETY: the value is a row, which has a header, and as many bytes as that says once it is plain.
        let (header, bytes) = unsafe {
            if !pgrx::varlena::varatt_is_4b_u(row) {
                row = pg_sys::pg_detoast_datum(row);
            }
            let bytes: &'a [u8] = slice::from_raw_parts(row.cast(), pgrx::varsize_4b(row));
            (&*row.cast::<pg_sys::HeapTupleHeaderData>(), bytes)
        };
        let count = u32::from(header.t_infomask2) & pg_sys::HEAP_NATTS_MASK;
        assert!(count as usize == N && N <= 8, "{ALTERED}");
        let present = match u32::from(header.t_infomask) & pg_sys::HEAP_HASNULL {
            0 => u8::MAX,
            _ => bytes[std::mem::offset_of!(pg_sys::HeapTupleHeaderData, t_bits)],
        };
        let (mut fields, mut end) = ([None; N], usize::from(header.t_hoff));
        for (n, layout) in layouts.into_iter().enumerate() {
            if present >> n & 1 == 1 {
                let start = end.next_multiple_of(layout.length.max(1) as usize);
                end = start + layout.size_at_start_of(&bytes[start..]).expect(ALTERED);
                fields[n] = Some(Self::in_bytes(&bytes[start..end], layout));
            }
        }
        fields
    }

    /// A `float8`.
    #[inline]
    pub fn float8(self) -> f64 {
        f64::from_bits(self.word() as u64)
    }

    /// Shows `look` the bytes that an index tuple would hold for it in this column: with no pointer to
    /// a TOAST table, and compressed if it is large and the column allows that.
    #[inline]
    pub fn with_index_bytes<T>(self, column: &Attribute, look: impl FnOnce(&[u8]) -> T) -> T {
        let (pointer, length) = (self.datum.cast_mut_ptr::<u8>(), self.layout.length as usize);
        match self.layout {
            Layout { is_by_value: true, .. } => {
                let word = self.word().to_ne_bytes();
                let start = if cfg!(target_endian = "little") { 0 } else { word.len() - length };
                look(&word[start..][..length])
            }
            // SAFETY: the datum points to a varlena.
            Layout::VARLENA => unsafe { varlena::with_inline_bytes(pointer.cast(), column, look) },
            // SAFETY: the datum points to a C string.
            Layout::C_STRING => look(unsafe { CStr::from_ptr(pointer.cast()) }.to_bytes_with_nul()),
            // SAFETY: the datum points to so many bytes.
            _ => look(unsafe { slice::from_raw_parts(pointer, length) }),
        }
    }
}

/// The columns of an index, for one row of its table.
#[derive(Clone, Copy)]
pub struct Values<'a> {
    attributes: &'a [Attribute],
    datums: &'a [Datum],
    nulls: &'a [bool],
}

impl<'a> Values<'a> {
    /// # Safety
    /// Both arrays have a member for each of `attributes`. Each datum that is not marked NULL is of
    /// that attribute's type. All of it lasts for `'a`.
    #[inline]
    pub unsafe fn new(
        attributes: &'a [Attribute],
        datums: *const Datum,
        nulls: *const bool,
    ) -> Self {
        let count = attributes.len();
        // SAFETY: both arrays have `count` members.
        let (datums, nulls) =
            unsafe { (slice::from_raw_parts(datums, count), slice::from_raw_parts(nulls, count)) };
        Self { attributes, datums, nulls }
    }

    /// How many columns there are.
    #[inline]
    pub fn count(self) -> usize {
        self.attributes.len()
    }

    /// A column's value, unless it is NULL.
    #[inline]
    pub fn get(self, column: usize) -> Option<Value<'a>> {
        let layout = Layout::of_attribute(&self.attributes[column]);
        // SAFETY: a datum that is not NULL is of its attribute's type.
        (!self.nulls[column]).then(|| unsafe { Value::new(self.datums[column], layout) })
    }

    /// Whether a column has a value.
    #[inline]
    pub fn has(self, column: usize) -> bool {
        !self.nulls[column]
    }

    /// A column's attribute.
    #[inline]
    pub fn attribute(self, column: usize) -> &'a Attribute {
        &self.attributes[column]
    }

    /// Shows `look` the same values, with one that is a varlena detoasted. It is then fetched only once.
    #[inline]
    pub fn with_plain<T>(self, column: usize, look: impl FnOnce(Values<'_>) -> T) -> T {
        let Some(plain) = self.get(column).map(Value::varlena).filter(Varlena::is_copy) else {
            return look(self);
        };
        let mut datums = self.datums.to_vec();
        datums[column] = plain.value().datum;
        look(Values { datums: &datums, ..self })
    }
}
