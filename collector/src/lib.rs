//! The crash inbox: it takes reports from servers and findings from walks, and groups both into issues.
//!
//! ```text
//! SDK, curl, send, walk → ingest ─ Event → store (SQLite or PostgreSQL) ─ Issue → dashboard
//! ```

#[macro_use(patterns)]
extern crate stumble_report;

pub mod client;
mod event;
pub mod ingest;
mod issue;
mod notifications;
mod promotion;
mod scrub;
mod store;

pub use event::{Event, Level, Request, Source};
pub use issue::{Cause, Issue, IssueId, Project, ProjectId, Resolution, State};
/// The first release's names.
pub use notifications::{NotificationError as NoticeError, NotificationSettings as NoticeSettings};
pub use notifications::{NotificationError, NotificationSettings, Notifier};
#[doc(hidden)]
pub use promotion::{Promotion, WithPromotion};
pub use store::{
    EventPage, EventSummary, Facets, Health, IssuePage, Overview, Query, Retention, RunRecord, Sort, Store,
    StoreError, Tally, Which,
};
