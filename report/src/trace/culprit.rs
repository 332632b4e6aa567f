//! What a trace names beside its frames: the template behind a compiled file, or the endpoint that has returned.

use super::runtime::number;
use super::{Frame, StackTrace};

patterns! {
    // Laravel's `CompilerEngine::getMessage` and Twig's `Error::updateRepr` add the template to the message.
    COMPILED_TEMPLATE = r#"\(View: (.+?\.php)\)| in "([^"]+\.twig)" at line (\d+)"#;
    // The `rethrow` of EJS and of Pug begins the message with it.
    EVALUATED_TEMPLATE = r"^(.+\.(?:ejs|pug|jade)):(\d+)(?:\n|$)";
    // FastAPI's `ValidationException` ends with the endpoint and its route.
    ENDPOINT = r#"(?m)^\s*File "(.+)", line (\d+), in (\S+)\n\s+([A-Z]+ /\S*)$"#;
}

impl StackTrace {
    /// The place that a developer would open.
    pub(crate) fn culprit(&self) -> Option<Frame> {
        self.template()
            .or_else(|| Some(self.endpoint()?.0))
            .or_else(|| self.with_installed_application().site().cloned())
    }

    /// The template that failed, where the frames show only what it was compiled to.
    pub(super) fn template(&self) -> Option<Frame> {
        let is_compiled = self.site().is_some_and(|site| site.is_generated() || !site.in_app);
        self.exceptions.iter().find_map(|exception| {
            if let Some(found) = EVALUATED_TEMPLATE.captures(&exception.message) {
                return Some(Frame::new("", &found[1], number(&found, 2)));
            }
            let found = COMPILED_TEMPLATE.captures(&exception.message).filter(|_| is_compiled)?;
            Some(Frame::new("", found.get(1).or(found.get(2))?.as_str(), number(&found, 3)))
        })
    }

    /// The function and the route whose result was refused after it had returned.
    pub(super) fn endpoint(&self) -> Option<(Frame, String)> {
        self.exceptions.first().filter(|root| root.short_type().ends_with("ValidationError"))?;
        let found = ENDPOINT.captures(&self.text)?;
        Some((Frame::new(&found[3], &found[1], number(&found, 2)), found[4].to_owned()))
    }
}
