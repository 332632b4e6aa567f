//! How Turbo asks for a frame's content.

use super::{Link, LinkKind};

/// It holds the frame's id.
pub const FRAME_HEADER: &str = "turbo-frame";
/// A frame has no text, so its link goes by a selector.
const SELECTOR_START: &str = "turbo-frame#";

pub(super) fn link_text(id: &str) -> String {
    format!("{SELECTOR_START}{id}")
}

/// The id of the `turbo-frame` that loads `link`, if one does.
pub fn frame_id(link: &Link) -> Option<&str> {
    link.text.strip_prefix(SELECTOR_START).filter(|_| link.kind == LinkKind::Frame)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::page::Document;

    #[test]
    fn only_a_turbo_frame_has_its_id_sent() {
        let url = "http://shop.test/".parse().unwrap();
        let source = b"<turbo-frame id=cart src=/cart></turbo-frame><iframe id=map src=/map></iframe>";
        let page = Document::parse(&url, Some("text/html"), source).unwrap().page;
        assert_eq!(page.links.iter().map(frame_id).collect::<Vec<_>>(), [Some("cart"), None]);
    }
}
