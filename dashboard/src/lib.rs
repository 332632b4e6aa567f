//! The pages of Stumble's crash inbox.
