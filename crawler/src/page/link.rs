//! The addresses that a page refers to.

use url::Url;

/// An `http` or `https` address that a page or a style sheet refers to.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Link {
    /// The resolved address, with its fragment.
    pub url: Url,
    /// How a browser uses it.
    pub kind: LinkKind,
    /// Its text, or else its `aria-label`, `alt` or `title`; may be empty.
    pub text: String,
}

/// How a browser uses a [`Link`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum LinkKind {
    /// A visitor may click it: `a`, `area`, and `link` relations such as `next` and `alternate`.
    Anchor,
    /// It loads as a page by itself: a frame or a `meta` refresh.
    Frame,
    /// A style sheet.
    Style,
    /// A script.
    Script,
    /// An image or an icon.
    Image,
    /// Anything else that the page loads: media, fonts, objects, a manifest.
    Other,
}

impl LinkKind {
    /// Whether it leads to a page, and not to a part of one.
    pub fn is_navigation(self) -> bool {
        matches!(self, Self::Anchor | Self::Frame)
    }
}
