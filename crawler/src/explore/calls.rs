//! Call classes: the requests that scripts made in the browser, varied without one.

use stumble_report::{Call, Step};

use super::cost::Cost;
use super::dials::Dials;
use super::task::Task;
use super::{Explorer, Role, Roles, Surroundings};
use crate::action::call;
use crate::auth::guard;
use crate::base::at_site;
use crate::route::{fold_name, fragment};
use crate::values::Renewal;

const MOST_CALLS: usize = 500;
/// How many variations share one load of the page.
const BURST: usize = 12;

/// One route with one set of fields.
#[derive(Debug)]
pub struct CallClass {
    pub route: String,
    /// The first that was seen, whose ids are the likeliest to be there on a fresh database.
    call: Call,
    /// The page whose script made it, and which gives the cookies and tokens that it needs.
    source: String,
    pub roles: Roles,
    pub dials: Dials,
    pub cost: Cost,
}

impl Explorer {
    /// Files a call that a visitor in `role` made on the page at the address `source`.
    pub fn add_call(&mut self, call: &Call, source: &str, role: Role, around: &Surroundings<'_>) {
        let (site, Ok(method)) = (&around.site.settings.start, call.method.parse()) else { return };
        let url = at_site(site, &call.url);
        let mut dials = call::dials(call, site);
        if let Some(user) = around
            .site
            .settings
            .user
            .as_ref()
            .filter(|_| role == Role::Insider && method != http::Method::GET)
        {
            if dials.iter().any(|(_, value)| value.contains(&user.password)) {
                return;
            }
            dials.retain(|(name, value)| !guard::may_lock_out(&user.name, &url, name, value));
        }
        let route = around.routes.of(&method, &url);
        let key = dials.iter().fold(route.clone(), |key, (name, _)| format!("{key} {}", fold_name(name)));
        if around.site.http.bar(&method, &url).is_some()
            || self.calls.len() == MOST_CALLS && !self.calls.contains_key(&key)
        {
            return;
        }
        let class = self.calls.entry(key).or_insert_with(|| {
            let source = fragment::restored(source).split('#').next().unwrap_or_default().to_owned();
            let mut class = CallClass {
                route,
                call: call.clone(),
                source,
                roles: Roles::default(),
                dials: Dials::default(),
                cost: Cost::default(),
            };
            for (name, _) in &dials {
                class.dials.add(name, 1.0);
            }
            class
        });
        class.roles.add(role);
    }

    pub(super) fn errand_for_call(&self, class: usize) -> Vec<Task> {
        let page = Task::Return { address: self.calls[class].source.clone() };
        [page].into_iter().chain((0..BURST).map(|_| Task::Send { class })).collect()
    }

    /// The step that sends the call with the next value of one field.
    pub(super) fn vary_call(&mut self, class: usize, around: &mut Surroundings<'_>) -> Option<Step> {
        let class = &mut self.calls[class];
        let (name, index) = class.dials.turn(around.random, |_| true)?;
        let dial =
            call::dials(&class.call, &around.site.settings.start).into_iter().find(|(it, _)| *it == name);
        let value =
            dial.and_then(|dial| call::odd_values(&class.call, &dial, around.random).into_iter().nth(index));
        let Some(value) = value else {
            class.dials.finish(&name);
            return None;
        };
        // Names that must be unique stay so.
        let body = Renewal::default().value(&stumble_report::Value::text(&class.call.body), around.random);
        let call = Call { body: body.as_text().unwrap_or_default().to_owned(), ..class.call.clone() };
        Some(Step::Send { call, with: [(name, value)].into() })
    }
}
