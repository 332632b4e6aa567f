//! Hidden fields that a framework writes for itself.
//!
//! It answers 500 if one is altered, in code that is not the application's, so the walk leaves them alone.

/// The state of the view, by the framework that keeps it. A portlet puts its namespace before the name, and Web
/// Forms splits a long state into `__VIEWSTATE1` and so on.
const STATE_FIELDS: [&str; 12] = [
    // ASP.NET Web Forms: the constants of `System.Web.UI.Page`.
    "__VIEWSTATE",
    "__EVENTVALIDATION",
    "__PREVIOUSPAGE",
    // Jakarta Faces: `ResponseStateManager`.
    ".faces.ViewState",
    ".faces.ClientWindow",
    // Tapestry: `Form.FORM_DATA`.
    "t:formdata",
    // Spring Web Flow 1.
    "_flowExecutionKey",
    // Stripes: `StripesConstants`.
    "_sourcePage",
    "__fp",
    // TYPO3 Extbase: `FormViewHelper`.
    "__trustedProperties",
    "__referrer[",
    // Umbraco: `BeginUmbracoForm`.
    "ufprt",
];

pub(super) const EVENT_TARGET: &str = "__EVENTTARGET";
pub(super) const EVENT_ARGUMENT: &str = "__EVENTARGUMENT";
/// What the script of Web Forms fills in.
const EVENT_FIELDS: [&str; 5] =
    [EVENT_TARGET, EVENT_ARGUMENT, "__LASTFOCUS", "__SCROLLPOSITIONX", "__SCROLLPOSITIONY"];

/// Whether the field holds a state that is good only for the page that gave it.
pub fn is_view_state(name: &str) -> bool {
    STATE_FIELDS.iter().any(|field| name.contains(field))
}

pub fn is_framework_field(name: &str) -> bool {
    is_view_state(name) || EVENT_FIELDS.contains(&name)
}
