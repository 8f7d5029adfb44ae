//! Storage that is recycled between tapes: page faults on fresh memory cost more than most elementwise ops.

use std::cell::RefCell;

/// Shorter buffers are left to the allocator.
const SHORTEST_POOLED: usize = 512;
/// A thread keeps at most this many idle entries (128 MiB) in this many buffers.
const IDLE_ENTRIES: usize = 16 << 20;
const IDLE_BUFFERS: usize = 256;
/// Entries in a cache line.
const LINE: usize = 8;

thread_local! {
    static IDLE: RefCell<Vec<Vec<f64>>> = const { RefCell::new(Vec::new()) };
}

/// Asks Linux to back a large, untouched vector with huge pages, which spares it most page faults.
fn with_huge_pages(vector: Vec<f64>) -> Vec<f64> {
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let address = vector.as_ptr().addr();
        let bytes = vector.capacity() * size_of::<f64>();
        if bytes >= 2 * HUGE_PAGE {
            let skipped = address.next_multiple_of(HUGE_PAGE) - address;
            let start = vector.as_ptr().cast_mut().wrapping_byte_add(skipped).cast();
            // SAFETY: FFI; the range is within the vector's allocation, and this advice changes none of its contents.
            unsafe {
                libc::madvise(
                    start,
                    (bytes - skipped) / HUGE_PAGE * HUGE_PAGE,
                    libc::MADV_HUGEPAGE,
                )
            };
        }
    }
    vector
}

pub(crate) struct Buffer {
    storage: Vec<f64>,
    start: usize,
    len: usize,
}

impl Buffer {
    /// A buffer with unspecified contents. A long one starts on a cache line.
    pub(crate) fn scratch(len: usize) -> Self {
        if len < SHORTEST_POOLED {
            return vec![0.0; len].into();
        }
        let needed = len + LINE;
        let reused = IDLE.with_borrow_mut(|idle| {
            // The newest is the likeliest to be in cache.
            let found = idle
                .iter()
                .rposition(|storage| (needed..2 * needed).contains(&storage.len()));
            found.map(|index| idle.remove(index))
        });
        let storage = reused.unwrap_or_else(|| with_huge_pages(vec![0.0; needed]));
        let start = storage
            .as_ptr()
            .align_offset(LINE * size_of::<f64>())
            .min(LINE);
        Self {
            storage,
            start,
            len,
        }
    }

    pub(crate) fn as_slice(&self) -> &[f64] {
        &self.storage[self.start..][..self.len]
    }

    pub(crate) fn as_mut_slice(&mut self) -> &mut [f64] {
        &mut self.storage[self.start..][..self.len]
    }
}

impl From<Vec<f64>> for Buffer {
    fn from(storage: Vec<f64>) -> Self {
        Self {
            start: 0,
            len: storage.len(),
            storage,
        }
    }
}

impl Clone for Buffer {
    fn clone(&self) -> Self {
        let mut copy = Self::scratch(self.len);
        copy.as_mut_slice().copy_from_slice(self.as_slice());
        copy
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        let from_scratch = self.storage.len() > self.len;
        if !from_scratch || self.storage.len() > IDLE_ENTRIES {
            return;
        }
        // A thread that is ending has no pool; the storage is then freed as usual.
        let _ = IDLE.try_with(|idle| {
            let mut idle = idle.borrow_mut();
            idle.push(std::mem::take(&mut self.storage));
            while idle.len() > IDLE_BUFFERS
                || idle.iter().map(Vec::len).sum::<usize>() > IDLE_ENTRIES
            {
                idle.remove(0);
            }
        });
    }
}
