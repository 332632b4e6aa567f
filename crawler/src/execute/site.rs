//! The application, as all its visitors know it.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use http::Method;
use stumble_report::outline::Outline;
use url::Url;

use super::Occurrence;
use super::origins::OriginMap;
use super::served::Samples;
use crate::action::Declared;
use crate::action::openapi::{Api, Template};
use crate::auth::calls::CreatedAccounts;
use crate::base::{Exchange, LruMap, locked};
use crate::checks::{Conformance, Contract, Definition, Fault};
use crate::net::Http;
use crate::route::Routes;

/// How many pages are remembered as having had their layout measured.
const MAX_MEASURED_PAGES: usize = 20_000;
/// It folds on sight, also beside other text.
const ANY_ID: &str = "000000";
const MAX_FRAGMENTS: usize = 5_000;

#[derive(Debug)]
pub struct Site {
    pub http: Http,
    /// The routes that its source declares.
    pub declared: Declared,
    pub origins: OriginMap,
    pub contracts: Vec<Contract>,
    pub conformance: Conformance,
    /// The pages whose layout has been measured.
    pub(super) measured: Mutex<LruMap>,
    pub(super) samples: Mutex<Samples>,
    /// Whether the application has taken a write of this run.
    pub(super) has_written: AtomicBool,
    pub(super) created_accounts: Mutex<CreatedAccounts>,
    /// The paths and queries that only a library asks for, with a header of its own.
    pub(super) fragments: Mutex<LruMap>,
    routes: RwLock<Routes>,
    api: OnceLock<Arc<Api>>,
    /// The paths at which saved findings were met, as their routes have them.
    saved_paths: Mutex<Vec<Template>>,
}

impl Site {
    pub fn new(http: Http, outline: &Outline, contracts: &[Contract]) -> Self {
        Self {
            declared: Declared::new(outline, &http.settings().start),
            contracts: contracts.iter().map(Contract::unused).collect(),
            conformance: Conformance::default(),
            measured: Mutex::new(LruMap::new(MAX_MEASURED_PAGES)),
            samples: Mutex::default(),
            has_written: AtomicBool::default(),
            created_accounts: Mutex::default(),
            fragments: Mutex::new(LruMap::new(MAX_FRAGMENTS)),
            routes: RwLock::default(),
            api: OnceLock::new(),
            saved_paths: Mutex::default(),
            origins: OriginMap::new(&http),
            http,
        }
    }

    pub fn start(&self) -> &Url {
        &self.http.settings().start
    }

    /// Its OpenAPI document, if the run has one.
    pub fn api(&self) -> Option<&Api> {
        self.api.get().map(|api| &**api)
    }

    pub fn set_api(&self, api: &Arc<Api>) {
        self.api.get_or_init(|| api.clone());
    }

    /// Has calls fold as in the `route` of a saved finding, whose run may have had a document that this one lacks.
    pub fn keep_route(&self, route: &str) {
        let path = route.split_once(' ').and_then(|(_, rest)| rest.split('?').next());
        locked(&self.saved_paths).extend(path.map(Template::new));
    }

    /// The route of a call. A variable of its operation's path folds, whatever it holds.
    pub(super) fn route_of_call(&self, method: &Method, url: &Url) -> String {
        let (saved, mut folded) = (locked(&self.saved_paths), url.clone());
        let documented = self.api().and_then(|api| api.operation_for(method, url)).map(|it| &it.path);
        let fitting = saved.iter().filter(|path| path.matches(url.path())).chain(documented);
        if let Some(template) = fitting.min_by(|one, other| one.vagueness().cmp(other.vagueness())) {
            folded.set_path(&template.filled(|_| ANY_ID.to_owned()).join("/"));
        }
        self.routes().of(method, &folded)
    }

    /// What the `api/` checks find in `exchange`.
    pub(super) fn api_faults(&self, exchange: &Exchange) -> Vec<(&'static Definition, Fault)> {
        let api = self.api().filter(|_| self.http.is_own(&exchange.url));
        api.map(|api| self.conformance.judge(api, exchange)).unwrap_or_default()
    }

    /// Whether some URL of `route` has shown a healthy page.
    pub fn has_served(&self, route: &str) -> bool {
        locked(&self.samples).has(route)
    }

    /// Whether the occurrence's URL was first served without it.
    pub fn once_lacked(&self, occurrence: &Occurrence) -> bool {
        locked(&self.samples).lacked(occurrence)
    }

    /// False only if no file has loaded from that top folder.
    pub fn may_serve_folder(&self, folder: &str) -> bool {
        locked(&self.samples).may_serve_folder(folder)
    }

    pub fn routes(&self) -> RwLockReadGuard<'_, Routes> {
        self.routes.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn routes_mut(&self) -> RwLockWriteGuard<'_, Routes> {
        self.routes.write().unwrap_or_else(PoisonError::into_inner)
    }
}
