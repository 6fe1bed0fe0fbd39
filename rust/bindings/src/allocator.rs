//! Large arrays ask Linux for huge pages, as NumPy's do.
//!
//! The solvers read all over such arrays, and translating addresses took a sixth of their time.

use std::alloc::{GlobalAlloc, Layout, System};

const LARGE: usize = 1 << 20;
/// The C library keeps freed blocks up to this size at hand, but not for `realloc`.
const SMALL: usize = 1 << 10;

struct HugePages;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

#[inline]
fn advised(start: *mut u8, size: usize) -> *mut u8 {
    if size >= LARGE && !start.is_null() {
        // SAFETY: this advice changes no contents, and it does no harm if it is refused.
        unsafe {
            let before = start.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
            libc::madvise(start.wrapping_sub(before).cast(), before + size, libc::MADV_HUGEPAGE);
        }
    }
    start
}

// SAFETY: every block comes from the system's allocator, and goes back to it with its layout.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, start: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if size > SMALL {
            return advised(unsafe { System.realloc(start, layout, size) }, size);
        }
        // SAFETY: the caller vouches for the new size, and a new block cannot overlap the old one.
        unsafe {
            let moved = System.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(start, size.min(layout.size()));
                System.dealloc(start, layout);
            }
            moved
        }
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        unsafe { System.dealloc(start, layout) }
    }
}
