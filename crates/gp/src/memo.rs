//! A cache that threads share.

use std::sync::{Arc, Mutex, PoisonError};

/// Results that clones share. No lock is held while one is made: a thread that waits inside that work may take up
/// another evaluation, which would wait for the lock.
pub(crate) struct Memo<T>(Arc<Mutex<Vec<T>>>);

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<T> Clone for Memo<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: Clone> Memo<T> {
    pub(crate) fn get_or_make<E>(
        &self,
        is_it: impl Fn(&T) -> bool,
        make: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(found) = known().iter().find(|item| is_it(item)) {
            return Ok(found.clone());
        }
        let made = make()?;
        known().push(made.clone());
        Ok(made)
    }

    pub(crate) fn only(&self, make: impl FnOnce() -> T) -> T {
        let Ok(made) = self.get_or_make(|_| true, || Ok::<_, std::convert::Infallible>(make()));
        made
    }
}
