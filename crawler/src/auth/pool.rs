//! An identity's sessions, and when a visitor takes one over in place of signing in.
//!
//! Logins cost time, and servers limit them. But a session may hold state, such as a basket, and steps that rely on
//! it do not replay. So a trial gets a session in which nothing was done, for as long as the server gives any.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crate::base::locked;
use crate::net::Session;

/// So many logins come before any sharing. They show what one costs.
const FIRST_LOGINS: u64 = 4;
/// A login that never took less than this is worth avoiding. Hashing a password takes longer.
const COSTLY_LOGIN: Duration = Duration::from_millis(40);
/// How long no login is tried after one failed. Limits on logins are mostly by the minute.
const LOGIN_PAUSE: Duration = Duration::from_mins(1);
/// The most logins in that time where only a script signs in. Its requests cannot be told from the page's others,
/// so a 429 there would pause the whole run.
const MAX_SCRIPT_LOGINS: usize = 6;
const MAX_IDLE: usize = 8;
/// So many sessions that end by themselves suggest a server that keeps only a user's latest.
const MIN_EVICTIONS: u64 = 2;

/// What a session is wanted for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Need {
    Walk,
    Trial,
}

/// The most that was done in a session.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Usage {
    Unused,
    /// It opened pages, without a query or a redirect.
    Browsed,
    Queried,
    Written,
}

#[derive(Debug, Default)]
pub struct SessionPool {
    /// Whether the clock may decide. Without a time limit it may not, so that one seed gives the same steps.
    pub is_timed: bool,
    /// Whether the login is known to work only in the browser.
    pub is_by_script: bool,
    /// The latest session that worked, in use or not. Several visitors share it when there is no other way.
    pub spare: Option<Session>,
    /// Sessions that no visitor has, the newest last.
    idle: Vec<(Session, Usage)>,
    logins: u64,
    /// How many sessions have ended with no step to blame.
    evictions: u64,
    quickest_login: Option<Duration>,
    latest_logins: VecDeque<Instant>,
    failed_at: Option<Instant>,
}

impl SessionPool {
    /// An idle session that will do, if there is one.
    pub fn take(&mut self, need: Need, now: Instant) -> Option<(Session, Usage)> {
        let is_costly = self.is_by_script || (self.is_timed && self.quickest_login >= Some(COSTLY_LOGIN));
        let tolerated = match need {
            _ if !self.may_sign_in(now) => Usage::Written,
            _ if self.logins < FIRST_LOGINS => return None,
            _ if self.is_evicting() => Usage::Written,
            Need::Walk if is_costly => Usage::Written,
            Need::Walk => Usage::Queried,
            Need::Trial if is_costly => Usage::Browsed,
            Need::Trial => Usage::Unused,
        };
        let usages = self.idle.iter().map(|(_, usage)| *usage).filter(|usage| *usage <= tolerated);
        // A walk leaves the least used ones to trials.
        let best = if need == Need::Walk { usages.max() } else { usages.min() }?;
        let index = self.idle.iter().rposition(|(_, usage)| *usage == best)?;
        Some(self.idle.remove(index))
    }

    /// Whether a login is likely to work now. If not, visitors share sessions whatever those hold.
    pub fn may_sign_in(&self, now: Instant) -> bool {
        let is_recent = |moment: &Instant| now.duration_since(*moment) < LOGIN_PAUSE;
        let is_at_limit = self.is_by_script
            && self.latest_logins.iter().filter(|it| is_recent(it)).count() >= MAX_SCRIPT_LOGINS;
        !is_at_limit && !self.was_refused_lately(now)
    }

    /// Whether each login seems to end an older session, so that signing in anew only does harm.
    pub fn is_evicting(&self) -> bool {
        self.is_timed && self.quickest_login >= Some(COSTLY_LOGIN) && self.evictions >= MIN_EVICTIONS
    }

    pub fn note_eviction(&mut self) {
        self.evictions += 1;
    }

    pub fn was_refused_lately(&self, now: Instant) -> bool {
        self.failed_at.is_some_and(|moment| now.duration_since(moment) < LOGIN_PAUSE)
    }

    pub fn note_login(&mut self, session: &Session, began: Instant, now: Instant) {
        let took = now.duration_since(began);
        self.quickest_login = Some(self.quickest_login.map_or(took, |quickest| quickest.min(took)));
        (self.logins, self.failed_at, self.spare) = (self.logins + 1, None, Some(session.clone()));
        self.latest_logins.push_front(now);
        self.latest_logins.truncate(MAX_SCRIPT_LOGINS);
    }

    pub fn note_failure(&mut self, now: Instant) {
        self.failed_at = Some(now);
    }

    pub fn logins(&self) -> u64 {
        self.logins
    }

    pub fn put(&mut self, session: Session, usage: Usage) {
        if self.idle.len() == MAX_IDLE {
            self.idle.remove(0);
        }
        self.idle.push((session, usage));
    }
}

/// A visitor's sole use of a session, which goes back to the pool afterwards.
#[derive(Debug)]
pub struct Lease {
    pool: Arc<Mutex<SessionPool>>,
    need: Need,
    /// None while a step is under way, and once the login is lost.
    session: Option<Session>,
    usage: Usage,
}

impl Lease {
    pub fn new(pool: Arc<Mutex<SessionPool>>, need: Need, session: Session, usage: Usage) -> Self {
        Self { pool, need, session: Some(session), usage }
    }

    /// Keeps the session from the pool until the next [`Self::renew`].
    pub fn suspend(&mut self) {
        self.session = None;
    }

    /// Notes what a step did, and the session after it.
    pub fn renew(&mut self, session: &Session, usage: Usage) {
        // A trial's query is one that breaks something.
        let usage = if self.need == Need::Trial && usage == Usage::Queried { Usage::Written } else { usage };
        (self.session, self.usage) = (Some(session.clone()), self.usage.max(usage));
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if let Some(session) = self.session.take() {
            locked(&self.pool).put(session, self.usage);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::net::{Http, tests::offline};

    /// What a visitor gets from a pool with one idle session, after some logins of that many milliseconds.
    fn shares(mut pool: SessionPool, millis: u64, need: Need, usage: Usage) -> bool {
        let (session, began) = (Http::new(&offline()).unwrap().session(), Instant::now());
        let failed_at = pool.failed_at;
        for _ in 0..FIRST_LOGINS {
            pool.note_login(&session, began, began + Duration::from_millis(millis));
        }
        pool.failed_at = failed_at;
        pool.put(session, usage);
        pool.take(need, began).is_some()
    }

    #[test]
    fn a_used_session_goes_to_a_walk_only_where_logins_are_costly_and_never_to_a_trial() {
        let timed = || SessionPool { is_timed: true, ..SessionPool::default() };
        assert!(shares(timed(), 1, Need::Walk, Usage::Queried));
        assert!(!shares(timed(), 1, Need::Walk, Usage::Written));
        assert!(!shares(timed(), 1, Need::Trial, Usage::Browsed));
        assert!(shares(timed(), 200, Need::Walk, Usage::Written));
        assert!(shares(timed(), 200, Need::Trial, Usage::Browsed));
        assert!(!shares(timed(), 200, Need::Trial, Usage::Queried));
        assert!(!shares(SessionPool::default(), 200, Need::Walk, Usage::Written));
    }

    #[test]
    fn after_a_failed_login_any_session_will_do_for_a_while() {
        let (mut pool, now) = (SessionPool::default(), Instant::now());
        pool.note_failure(now);
        assert!(!pool.may_sign_in(now + LOGIN_PAUSE / 2) && pool.may_sign_in(now + LOGIN_PAUSE));
        assert!(shares(pool, 1, Need::Trial, Usage::Written));
    }

    #[test]
    fn a_trial_takes_a_used_session_once_logins_end_older_ones() {
        let pool = |evictions| SessionPool { is_timed: true, evictions, ..SessionPool::default() };
        assert!(!shares(pool(1), 200, Need::Trial, Usage::Written));
        assert!(shares(pool(2), 200, Need::Trial, Usage::Written));
    }
}
