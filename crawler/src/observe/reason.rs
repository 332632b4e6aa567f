//! The verdicts on a form, and the evidence for each.

/// What the application made of a submitted form.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    /// It did what the form is for.
    Accepted,
    /// It turned the input down.
    Refused,
    /// It crashed, or its response does not tell.
    Unclear,
}

/// The evidence that decided a verdict.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Reason {
    RedirectedAway,
    RedirectedToLogin,
    NoResponse,
    LandingGone,
    ClientError,
    OtherStatus,
    ErrorInQuery,
    ErrorInData,
    CleanData,
    CrashPage,
    DenialPage,
    MarkedComplaint,
    InvalidField,
    LoginDemanded,
    Complaint,
    NoComplaint,
    Success,
    FormGone,
    ShowsInput,
    RepeatedComplaint,
    OldComplaint,
    Unchanged,
    UnknownMessage,
    MovedOrChanged,
}

impl Reason {
    /// The verdict that follows. `--verbose` shows it with this reason.
    pub(super) fn conclude(self) -> Verdict {
        let (verdict, why) = match self {
            Self::RedirectedAway => (Verdict::Accepted, "it redirected to a URL outside the scope"),
            Self::RedirectedToLogin => (Verdict::Unclear, "it redirected to a login outside the scope"),
            Self::NoResponse => (Verdict::Unclear, "there was no response"),
            Self::LandingGone => (Verdict::Unclear, "it redirected to a page that is gone"),
            Self::ClientError => (Verdict::Refused, "the status is 4xx"),
            Self::OtherStatus => (Verdict::Unclear, "the status is neither 2xx nor 4xx"),
            Self::ErrorInQuery => (Verdict::Refused, "it redirected to a URL whose query reports an error"),
            Self::ErrorInData => (Verdict::Refused, "the response is no page, and reports an error"),
            Self::CleanData => (Verdict::Accepted, "the response is no page, and reports no error"),
            Self::CrashPage => (Verdict::Unclear, "the page reports a crash"),
            Self::DenialPage => (Verdict::Refused, "the page is an error page"),
            Self::MarkedComplaint => (Verdict::Refused, "the page marks a new message as an error"),
            Self::InvalidField => (Verdict::Refused, "a field is marked as invalid"),
            Self::LoginDemanded => (Verdict::Refused, "the page asks to sign in"),
            Self::Complaint => (Verdict::Refused, "a new line reads like a complaint"),
            Self::NoComplaint => (Verdict::Accepted, "the page has no new complaint"),
            Self::Success => (Verdict::Accepted, "a new line reports success"),
            Self::FormGone => (Verdict::Accepted, "the form is gone, and nothing complains"),
            Self::ShowsInput => (Verdict::Accepted, "the page shows what was typed"),
            Self::RepeatedComplaint => {
                (Verdict::Refused, "the form came back with the complaint that it had")
            }
            Self::OldComplaint => (Verdict::Unclear, "it redirected to the same page, with an old complaint"),
            Self::UnknownMessage => (Verdict::Unclear, "the form came back with a message in unknown words"),
            Self::Unchanged => (Verdict::Unclear, "the page did not change"),
            Self::MovedOrChanged => {
                (Verdict::Accepted, "it redirected or the page changed, and nothing complains")
            }
        };
        tracing::debug!("{}, since {why}", format!("{verdict:?}").to_lowercase());
        verdict
    }
}
