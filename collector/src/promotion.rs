//! What a round of `soak` made of its commit.

use std::fmt;

use serde::{Deserialize, Serialize};
use stumble_report::lines::LineCount;

/// Whether a round promoted its commit. It is stored as JSON: add variants, rename none.
#[doc(hidden)]
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "state", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Promotion {
    Promoted,
    PromotedEarlier,
    /// `reason` follows the word "because".
    Held {
        reason: String,
    },
}

impl fmt::Display for Promotion {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Promoted => formatter.write_str("promoted"),
            Self::PromotedEarlier => formatter.write_str("promoted in an earlier round"),
            Self::Held { reason } => write!(formatter, "held, because {reason}"),
        }
    }
}

/// A run, with its promotion if it was a round of `soak`. The JSON of a bare run reads as one without.
#[doc(hidden)]
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct WithPromotion<T> {
    #[serde(flatten)]
    pub run: T,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub promotion: Option<Promotion>,
    /// How many of the application's lines it ran, if that is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lines: Option<LineCount>,
}
