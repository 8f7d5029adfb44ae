//! What ops compute once for a whole evaluation, such as a table to interpolate in.

use std::any::Any;
use std::sync::{Arc, Mutex, PoisonError};

/// One value of each type, shared by a tape and the tapes of its tiles.
#[derive(Default)]
pub(crate) struct Cache(Mutex<Vec<Arc<dyn Any + Send + Sync>>>);

impl Cache {
    /// The value of this type, which starts as its default.
    pub(crate) fn get<T: Default + Send + Sync + 'static>(&self) -> Arc<T> {
        let mut values = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = values
            .iter()
            .find_map(|value| value.clone().downcast().ok())
        {
            return known;
        }
        let new = Arc::new(T::default());
        values.push(new.clone());
        new
    }
}
