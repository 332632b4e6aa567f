//! What all visitors share. Every collection has a limit, past which its oldest entry goes.

use std::collections::{BTreeMap, VecDeque};

use crate::areas::api::Tables;
use crate::areas::lists::WishList;
use crate::areas::product::Review;

#[derive(Default)]
pub struct Store {
    /// By product id.
    pub reviews: BTreeMap<usize, VecDeque<Review>>,
    pub lists: BTreeMap<usize, WishList>,
    pub api: Tables,
    /// The names taken in the club.
    pub members: VecDeque<String>,
    pub sign_outs: u64,
    pub password_changes: u64,
    /// The id of the newest wish list.
    pub last_list: usize,
    /// How many orders there have been.
    pub order_count: usize,
    secret_count: u64,
}

impl Store {
    /// A number that looks random, never repeats, and depends only on how many came before.
    pub fn next_secret(&mut self) -> u64 {
        self.secret_count += 1;
        // Multiplying by an odd number and folding the high half in can both be undone.
        (0..3).fold(self.secret_count, |number, _| {
            let product = number.wrapping_mul(0x9e37_79b9_7f4a_7c15);
            product ^ (product >> 32)
        })
    }
}

/// Appends `item`, and drops the oldest one if that makes more than `limit`.
pub fn push_bounded<T>(items: &mut VecDeque<T>, item: T, limit: usize) {
    items.push_back(item);
    if items.len() > limit {
        items.pop_front();
    }
}
