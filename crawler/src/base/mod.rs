//! What everything else is made of: requests and responses, URLs, canaries, randomness and small collections.

pub mod canary;
mod exchange;
#[doc(hidden)]
pub mod focus;
mod gaps;
mod lru;
mod random;
mod technique;
mod urls;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use exchange::{Body, Exchange, Failure, Hop, LinkKind, Request, Response};
pub use gaps::Gaps;
pub use lru::LruMap;
pub use random::{Random, keep_sample, novelty, weighted};
pub use technique::Technique;
pub use urls::{
    Parameters, at_site, bare_path, has_endless_path, is_loopback, is_url_param, path_and_query,
    segment_position, segments, separator, set_param, split_origin, without_userinfo,
};

/// Locks `mutex`. A visitor's panic ends the run anyway, so poison needs no handling of its own.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
