//! What a run has learned: its actions by class, what each needs first, and the objects that it created.
//!
//! Each driver has a [`Model`] of its own, since a page that one has read is still new to the other. Both share
//! the [`ObjectTracker`]. Nothing here has I/O, a clock or randomness of its own.

mod borrowed;
mod catalog;
mod changes;
mod class;
mod codes;
mod content;
mod discovery;
mod form;
mod knowledge;
mod layout;
mod members;
mod mutation;
mod objects;
mod operation;
mod options;
mod payoff;
mod point;
mod prerequisites;
mod priority;
mod resources;
mod rows;
mod stats;
mod widgets;

use std::sync::Arc;

pub use catalog::Catalog;
pub use class::{ActionClass, ActionId, FormId, Kind, SeenBy};
pub use content::{Content, ContentUse};
pub use discovery::{Discovery, Offer};
pub use form::FormState;
pub use knowledge::Knowledge;
pub use mutation::Mutation;
pub use objects::ObjectTracker;
pub use operation::OperationState;
pub use options::OptionsLeft;
pub use resources::{Binder, Binding, Collection, Endpoint, Reference, Resource, Store};
pub use rows::Row;
pub use stats::{coverage, gaps};

use crate::action::openapi::Api;
use crate::auth::Identity;
use crate::base::Random;
use crate::route::Routes;

#[derive(Debug)]
pub struct Model {
    /// The run's OpenAPI document, for the driver without a browser.
    pub api: Option<Arc<Api>>,
    pub catalog: Catalog,
    pub discovery: Discovery,
    pub layout: layout::Layout,
    pub codes: codes::Codes,
    pub content: Content,
    pub resources: Store,
    pub payoff: payoff::Payoff,
}

impl Model {
    pub fn new(discovery: Discovery) -> Self {
        Self {
            api: None,
            catalog: Catalog::default(),
            discovery,
            layout: layout::Layout::default(),
            codes: codes::Codes::default(),
            content: Content::default(),
            resources: Store::default(),
            payoff: payoff::Payoff::default(),
        }
    }
}

/// What one visitor brings to a decision, beside the model.
#[derive(Debug)]
pub struct Context<'a> {
    pub identity: &'a Identity,
    pub routes: &'a Routes,
    pub objects: &'a mut ObjectTracker,
    pub random: &'a mut Random,
}
