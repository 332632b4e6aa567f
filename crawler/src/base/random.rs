//! Random choices.

use rand::RngExt;

/// The one source of randomness. Its algorithm is fixed, so a seed means the same everywhere.
pub type Random = rand_chacha::ChaCha8Rng;

/// One of `items`, with a chance in proportion to its weight. None if no weight is positive.
pub fn weighted<T>(random: &mut Random, items: impl IntoIterator<Item = (T, f64)>) -> Option<T> {
    let mut items: Vec<_> = items.into_iter().filter(|(_, weight)| *weight > 0.0).collect();
    let mut left = random.random::<f64>() * items.iter().map(|(_, weight)| weight).sum::<f64>();
    let index = items.iter().position(|(_, weight)| {
        left -= weight;
        left <= 0.0
    });
    let index = index.or(items.len().checked_sub(1))?;
    Some(items.swap_remove(index).0)
}

/// The weight of something that has been tried `tries` times.
pub fn novelty(tries: u32) -> f64 {
    1.0 / f64::from(tries + 1)
}

/// Adds `item` to a sample of at most `max_items`. The first two stay: what a run sees first was there
/// before it, and so is there on a fresh database.
pub fn keep_sample<T>(sample: &mut Vec<T>, item: T, max_items: usize, random: &mut Random) {
    if sample.len() < max_items {
        sample.push(item);
    } else {
        sample[random.random_range(2..max_items)] = item;
    }
}
