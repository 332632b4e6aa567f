//! The script that runs in every page, before the page's own.

use std::sync::LazyLock;

/// The name under which its frames appear in a stack.
pub const SOURCE_URL: &str = "stumble://agent";
/// What finds it in a page.
const NAME: &str = "window[Symbol.for('stumble')]";

const PARTS: [&str; 8] = [
    include_str!("../agent/watching.js"),
    include_str!("../agent/elements.js"),
    include_str!("../agent/hovering.js"),
    include_str!("../agent/scrolling.js"),
    include_str!("../agent/offers.js"),
    include_str!("../agent/reading.js"),
    include_str!("../agent/acting.js"),
    include_str!("../agent/layout.js"),
];

/// Each part has its own scope, and shares with the others only what it puts on `agent`.
pub static SOURCE: LazyLock<String> = LazyLock::new(|| {
    let parts = PARTS.join("}\n{");
    format!("((agent) => {{'use strict';\n{{{parts}}}\n}})({NAME} = {{}});\n//# sourceURL={SOURCE_URL}")
});

/// The expression that calls one of its functions. As JSON, the arguments cannot become code.
pub fn call(function: &str, arguments: &serde_json::Value) -> String {
    format!("{NAME}?.{function}(...{arguments})")
}
