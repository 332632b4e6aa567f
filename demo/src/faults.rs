//! The list of planted faults, which tests hold a run's findings against.

/// One fault of the faulty shop. It has one cause, so it should give one finding.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Planted {
    /// What is wrong, in a few words.
    pub name: &'static str,
    /// The check that should report it.
    pub check: &'static str,
    /// Text in its finding's message, route or URL, and in no other finding of the same check.
    /// For a crash this is the function's name, which a run learns only from the log.
    pub sign: &'static str,
    /// How many steps a person needs, as a new visitor of a fresh shop, signing in aside.
    pub steps: usize,
    /// Whether it needs three steps or more, or a particular value.
    pub deep: bool,
}

/// A fault that any values set off.
const fn plain(check: &'static str, sign: &'static str, steps: usize, name: &'static str) -> Planted {
    Planted { name, check, sign, steps, deep: steps >= 3 }
}

/// A fault that needs a particular value.
const fn valued(check: &'static str, sign: &'static str, steps: usize, name: &'static str) -> Planted {
    Planted { name, check, sign, steps, deep: true }
}

const CRASH: &str = "http/server-error";
const QUIET_CRASH: &str = "server/exception";

/// The fault that only the shop's decision tables show.
pub const LATE_RECEIPT: Planted =
    valued("spec/violated", "no mailed", 4, "paying on delivery delays the receipt");

/// The faults of the card studio, which only a walk in a browser finds.
pub const STUDIO_FAULTS: &[Planted] = &[
    plain("script/exception", "removeLine", 3, "removing the only line of a card"),
    plain("script/exception", "loadProof", 2, "a rejected promise, behind a button in a shadow root"),
    valued("script/console-error", "choosePaper", 2, "a paper without a description"),
    plain("render/overlap", "design-price", 1, "prices lie over names"),
    plain("render/overflow", "table.formats", 1, "a table is wider than a phone"),
    plain("render/covered-control", "div.ribbon", 1, "a decoration lies over a button"),
    plain("render/blank-page", "/inspiration", 1, "a view draws nothing"),
    valued("form/unescaped-input", "Greeting", 2, "the greeting is markup in the preview"),
    plain(CRASH, "count_envelopes", 2, "a request that only a script makes"),
    valued(CRASH, "print_cards", 1, "a field of JSON that no control changes"),
];

/// Every fault of the faulty shop that a walk without a browser finds.
pub const FAULTS: &[Planted] = &[
    plain("http/broken-link", "/press", 2, "a link to a renamed page"),
    plain("http/broken-resource", "/stores", 1, "a missing image"),
    plain("http/redirect-loop", "/offers", 1, "two pages redirect to each other"),
    plain("http/connection", "/price-list.csv", 1, "a download breaks off"),
    plain("http/timeout", "/stock-report", 1, "a page never answers"),
    plain("http/leaked-error", "/exchange-rates", 1, "a PHP warning in a page"),
    plain("http/slow", "/bestsellers", 1, "a slow page"),
    plain("http/content-type", "/terms", 1, "a page without a content type"),
    plain("html/unclosed-element", "/journal", 1, "an open div in the journal's footer"),
    plain("html/misnested-element", "/care", 1, "end tags in the wrong order"),
    plain("html/stray-end-tag", "/packaging", 1, "an end tag without a start"),
    plain("html/xml-syntax", "/warranty", 1, "a bare ampersand in XHTML"),
    plain("html/encoding", "/suppliers", 1, "a Latin-1 byte in UTF-8"),
    plain("html/template-residue", "/jobs", 1, "a placeholder that was not filled"),
    plain("html/syntax", "/recycling", 1, "an attribute given twice"),
    plain("html/doctype", "/sizes", 1, "no doctype"),
    plain("html/duplicate-id", "/faq", 1, "two headings with one id"),
    plain("html/broken-anchor", "/privacy", 1, "a link to a missing heading"),
    valued("form/unescaped-input", "/preferences", 3, "the nickname is markup on the badge"),
    valued("form/garbled-input", "/engraving", 2, "an inscription read as Windows-1252"),
    valued("form/lost-input", "/callback", 2, "a refused form forgets the question"),
    valued("form/unenforced-constraint", "/contact", 2, "a subject past its maxlength"),
    valued("server/warning", "postage", 2, "a PHP warning for one country"),
    valued(
        "server/assertion",
        "return_items",
        5,
        "sending a whole order back refunds too much, which a weak assertion notes",
    ),
    plain(QUIET_CRASH, "recommend_products", 1, "recommendations fail behind a friendly page"),
    plain(QUIET_CRASH, "yearly_statement", 1, "the statement of a year without orders"),
    plain(QUIET_CRASH, "print_invoice", 6, "the invoice of a cancelled order"),
    plain(CRASH, "gift_card_designs", 1, "a page that always crashes"),
    plain(CRASH, "export_account", 1, "a page behind the login that always crashes"),
    valued(CRASH, "topic_history", 1, "a page routed by its query alone"),
    valued(CRASH, "price_per_kilo", 1, "one product in 300 has no weight"),
    valued(CRASH, "page_number", 1, "page 0"),
    valued(CRASH, "chosen_facets", 1, "a repeated parameter"),
    valued(CRASH, "read_search_terms", 1, "an array-shaped parameter"),
    valued(CRASH, "requested_topic", 1, "a missing parameter"),
    valued(CRASH, "article_number", 1, "an id past 64 bits"),
    valued(CRASH, "show_archive", 1, "a parameter that only the neighbouring route links"),
    valued(CRASH, "sort_results", 2, "one valid option of a select"),
    valued(CRASH, "carrier_rate", 2, "two valid options together"),
    valued(CRASH, "estimate_arrival", 2, "the last possible date"),
    valued(CRASH, "track_parcel", 2, "a NUL in a text field"),
    valued(CRASH, "posted_product", 2, "an altered hidden value"),
    valued(CRASH, "save_preferences", 2, "an altered select value"),
    valued(CRASH, "save_mail_settings", 2, "an altered checkbox value"),
    valued(CRASH, "save_profile", 2, "text that fits the form but not the column"),
    valued(CRASH, "receive_photo", 2, "an empty upload"),
    valued(CRASH, "describe_big_day", 2, "a stored early date breaks its list's page"),
    valued(CRASH, "can_spread_discount", 3, "a coupon on an empty basket"),
    valued(CRASH, "membership_card", 3, "a page behind the registration form"),
    valued(CRASH, "count_parcels", 4, "a quantity of 0 in the basket breaks the checkout"),
    valued(CRASH, "pack_hamper", 4, "the wizard's last step fails on a value from its first"),
    valued(CRASH, "count_vote", 4, "back, and vote for something else"),
    plain(CRASH, "remove_line", 4, "removing a line twice"),
    plain(CRASH, "show_own_lists", 4, "create, delete, then list"),
    plain(CRASH, "rename_list", 5, "a form left open while its list is deleted"),
    plain(CRASH, "place_order", 5, "a double click on the order button"),
    valued(CRASH, "redeem_coupon", 5, "a coupon applied twice"),
    valued(CRASH, "split_bill", 5, "splitting the bill by 0"),
    valued(CRASH, "highlight_match", 2, "a search that has a hit"),
    valued(CRASH, "draw_barcode", 2, "an example from a help page"),
    valued(CRASH, "repeat_signs", 2, "an example from a help page, with its number spoiled"),
    valued(CRASH, "book_tour", 2, "a name that another page shows"),
    valued(CRASH, "hours_as_json", 1, "a page asked for as a script would"),
    valued(CRASH, "estimate_repair", 2, "a negative number behind a one-use token"),
    valued(CRASH, "first_delivery_day", 2, "one option of twelve"),
    valued(CRASH, "saving_in_percent", 1, "a value that the API's schema allows"),
    valued(CRASH, "read_occasion", 1, "a value that the API's schema forbids"),
    valued(CRASH, "insert_registry", 2, "the same object created twice"),
    plain(CRASH, "show_registry", 3, "create, change, then read"),
    plain(CRASH, "list_gifts", 4, "listing the children of a deleted parent"),
    plain("api/response-schema", "Product.cents", 1, "a number sent as text, wherever a product shows"),
    plain("api/undocumented-status", "/gifts/", 3, "a deletion answers 200 in place of 204"),
    valued("api/accepted-invalid", "NewGift.quantity", 2, "a quantity outside its limits is stored"),
];
