//! The application, as all its visitors know it.

use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use stumble_report::outline::Outline;
use url::Url;

use super::origins::OriginMap;
use super::served::Samples;
use crate::action::Declared;
use crate::auth::calls::CreatedAccounts;
use crate::base::{LruMap, locked};
use crate::checks::Contract;
use crate::net::Http;
use crate::route::Routes;

/// How many pages are remembered as having had their layout measured.
const MAX_MEASURED_PAGES: usize = 20_000;

#[derive(Debug)]
pub struct Site {
    pub http: Http,
    /// The routes that its source declares.
    pub declared: Declared,
    pub origins: OriginMap,
    pub contracts: Vec<Contract>,
    /// The pages whose layout has been measured.
    pub(super) measured: Mutex<LruMap>,
    pub(super) samples: Mutex<Samples>,
    /// Whether the application has taken a write of this run.
    pub(super) has_written: AtomicBool,
    pub(super) created_accounts: Mutex<CreatedAccounts>,
    routes: RwLock<Routes>,
}

impl Site {
    pub fn new(http: Http, outline: &Outline, contracts: &[Contract]) -> Self {
        Self {
            declared: Declared::new(outline, &http.settings().start),
            contracts: contracts.iter().map(Contract::unused).collect(),
            measured: Mutex::new(LruMap::new(MAX_MEASURED_PAGES)),
            samples: Mutex::default(),
            has_written: AtomicBool::default(),
            created_accounts: Mutex::default(),
            routes: RwLock::default(),
            origins: OriginMap::new(&http),
            http,
        }
    }

    pub fn start(&self) -> &Url {
        &self.http.settings().start
    }

    /// Whether some URL of `route` has shown a healthy page.
    pub fn has_served(&self, route: &str) -> bool {
        locked(&self.samples).has(route)
    }

    pub fn routes(&self) -> RwLockReadGuard<'_, Routes> {
        self.routes.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn routes_mut(&self) -> RwLockWriteGuard<'_, Routes> {
        self.routes.write().unwrap_or_else(PoisonError::into_inner)
    }
}
