//! The one executor. Walks, trials and replays all take their steps through [`Executor::take`].
//!
//! ```text
//! Step ─ intent → request, or a gesture in a `window` ─ judge → Outcome ─ + the server's reports → Occurrences
//! ```
//!
//! A [`Visitor`] is one identity's session with one [`History`].

mod entry;
mod executor;
mod gate;
mod gesture;
mod history;
mod in_browser;
mod intent;
mod judge;
mod occurrence;
mod origins;
mod outcome;
mod own_text;
mod relevance;
mod rendered;
mod script_login;
mod served;
mod settings;
mod site;
mod translation;
mod visitor;
mod window;

pub use entry::EntryError;
pub use executor::{Awaited, Executor, Taken};
pub use gate::ExclusiveGuard;
pub use history::History;
pub use occurrence::Occurrence;
pub use outcome::Outcome;
pub use served::top_folder;
pub use settings::{Change, is_settings_form};
pub use site::Site;
pub use translation::Translation;
pub use visitor::Visitor;
pub use window::{Inspection, Window};
