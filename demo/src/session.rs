//! What the shop remembers of each visitor.

use std::collections::{HashMap, VecDeque};

use crate::areas::account::Account;
use crate::areas::basket::Basket;
use crate::areas::hampers::Hamper;
use crate::areas::orders::Order;
use crate::areas::preferences::Preferences;
use crate::store::{Store, push_bounded};

#[derive(Default)]
pub struct Session {
    pub is_signed_in: bool,
    pub account: Account,
    pub basket: Basket,
    pub orders: VecDeque<Order>,
    pub hamper: Option<Hamper>,
    pub preferences: Preferences,
    /// The ids of the wish lists that this visitor made.
    pub lists: VecDeque<usize>,
    /// This visitor's name in the club.
    pub member: Option<String>,
    pub vote: Option<String>,
    pub coupon: String,
    tokens: VecDeque<String>,
}

impl Session {
    /// How many forms a visitor may have open at once.
    const MAX_TOKENS: usize = 32;

    /// A token that [`Self::spend_token`] takes once.
    pub fn issue_token(&mut self, store: &mut Store) -> String {
        let token = format!("{:016x}", store.next_secret());
        push_bounded(&mut self.tokens, token.clone(), Self::MAX_TOKENS);
        token
    }

    pub fn spend_token(&mut self, token: &str) -> bool {
        let place = self.tokens.iter().position(|issued| issued == token);
        place.and_then(|place| self.tokens.remove(place)).is_some()
    }
}

/// Sessions in two generations: one that stays unused for a whole generation is forgotten.
#[derive(Default)]
pub struct Sessions {
    young: HashMap<u64, Session>,
    old: HashMap<u64, Session>,
}

impl Sessions {
    const GENERATION: usize = 4096;

    /// The session of `cookie`, or else a new one and its cookie.
    pub fn resume(&mut self, cookie: Option<u64>, store: &mut Store) -> (&mut Session, Option<u64>) {
        if self.young.len() >= Self::GENERATION {
            self.old = std::mem::take(&mut self.young);
        }
        let known = cookie.filter(|id| self.young.contains_key(id) || self.old.contains_key(id));
        let id = known.unwrap_or_else(|| store.next_secret());
        let session = self.young.entry(id).or_insert_with(|| {
            self.old.remove(&id).unwrap_or_else(|| Session {
                coupon: format!("SAVE-{:06}", store.next_secret() % 1_000_000),
                ..Session::default()
            })
        });
        (session, known.is_none().then_some(id))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn idle_sessions_are_forgotten_and_busy_ones_kept() {
        let (mut sessions, mut store) = (Sessions::default(), Store::default());
        let idle = sessions.resume(None, &mut store).1;
        let busy = sessions.resume(None, &mut store).1;
        for _ in 0..5 * Sessions::GENERATION {
            sessions.resume(None, &mut store);
            assert_eq!(sessions.resume(busy, &mut store).1, None);
        }
        assert!(sessions.young.len() + sessions.old.len() <= 2 * Sessions::GENERATION);
        assert!(sessions.resume(idle, &mut store).1.is_some());
    }
}
