-- Written for PostgreSQL; `Dialect::translate_schema` adapts it to SQLite.
-- Times are nanoseconds since 1970, days are UTC days since 1970, flags are 0 or 1.

CREATE TABLE projects (
    id BIGINT PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    ingest_key TEXT NOT NULL
);

CREATE TABLE releases (
    project BIGINT NOT NULL,
    name TEXT NOT NULL,
    -- 1 for the first release that the project saw, and so on.
    ordinal BIGINT NOT NULL,
    PRIMARY KEY (project, name),
    UNIQUE (project, ordinal)
);

CREATE TABLE issues (
    id BIGSERIAL PRIMARY KEY,
    project BIGINT NOT NULL,
    -- Title, location and message in lower case: the two databases fold case differently.
    search_text TEXT NOT NULL DEFAULT '',
    state TEXT NOT NULL,
    check_name TEXT NOT NULL,
    event_count BIGINT NOT NULL DEFAULT 0,
    first_seen BIGINT NOT NULL,
    last_seen BIGINT NOT NULL,
    level BIGINT NOT NULL DEFAULT 0,
    title TEXT NOT NULL,
    location TEXT NOT NULL DEFAULT '',
    message TEXT NOT NULL DEFAULT '',
    described_at BIGINT NOT NULL DEFAULT 0,
    first_release TEXT,
    first_release_at BIGINT,
    last_release TEXT,
    last_release_at BIGINT,
    has_steps BIGINT NOT NULL DEFAULT 0,
    has_reports BIGINT NOT NULL DEFAULT 0,
    resolution TEXT,
    resolved_at BIGINT,
    cause TEXT,
    -- The ordinal of the first release that should be free of the fault.
    fixed_in BIGINT NOT NULL DEFAULT 0
);
-- The filters ride along, so that a page of the list reads only the rows that it shows.
CREATE INDEX issues_by_last_seen ON issues (project, last_seen, id, state, check_name);
CREATE INDEX issues_by_first_seen ON issues (project, first_seen, id, state, check_name);
CREATE INDEX issues_by_count ON issues (project, event_count, id, state, check_name);
CREATE INDEX issues_by_kind ON issues (project, state, check_name);
CREATE INDEX issues_by_first_release ON issues (project, first_release);
CREATE INDEX issues_resolved ON issues (project, resolved_at, state, fixed_in, cause) WHERE resolved_at IS NOT NULL;

CREATE TABLE fingerprints (
    project BIGINT NOT NULL,
    fingerprint TEXT NOT NULL,
    issue BIGINT NOT NULL,
    parts TEXT NOT NULL,
    PRIMARY KEY (project, fingerprint)
);
CREATE INDEX fingerprints_by_issue ON fingerprints (issue);

CREATE TABLE merged_issues (
    id BIGINT PRIMARY KEY,
    survivor BIGINT NOT NULL
);
CREATE INDEX merged_issues_by_survivor ON merged_issues (survivor);

CREATE TABLE issue_days (
    issue BIGINT NOT NULL,
    day BIGINT NOT NULL,
    event_count BIGINT NOT NULL,
    PRIMARY KEY (issue, day)
) /* WITHOUT ROWID */;

CREATE TABLE issue_releases (
    issue BIGINT NOT NULL,
    release_name TEXT NOT NULL,
    event_count BIGINT NOT NULL,
    PRIMARY KEY (issue, release_name)
) /* WITHOUT ROWID */;
CREATE INDEX issue_releases_by_release ON issue_releases (release_name, issue);

CREATE TABLE events (
    arrival BIGSERIAL PRIMARY KEY,
    issue BIGINT NOT NULL,
    happened_at BIGINT NOT NULL,
    id TEXT NOT NULL,
    has_steps BIGINT NOT NULL,
    has_trace BIGINT NOT NULL,
    source TEXT NOT NULL,
    release_name TEXT,
    message TEXT NOT NULL,
    -- The whole event: JSON in a Zstandard frame.
    body BYTEA NOT NULL
);
CREATE INDEX events_by_issue ON events (issue, happened_at, arrival, has_trace);
CREATE INDEX events_with_steps ON events (issue, happened_at, arrival) WHERE has_steps = 1;

-- Outlives the event, so that a late repeat is not counted again.
CREATE TABLE receipts (
    project BIGINT NOT NULL,
    id TEXT NOT NULL,
    issue BIGINT NOT NULL,
    happened_at BIGINT NOT NULL,
    PRIMARY KEY (project, id)
) /* WITHOUT ROWID */;

CREATE TABLE reported_traces (
    arrival BIGSERIAL PRIMARY KEY,
    project BIGINT NOT NULL,
    trace_id TEXT NOT NULL,
    issue BIGINT NOT NULL,
    level BIGINT NOT NULL,
    received_at BIGINT NOT NULL
);
CREATE INDEX reported_traces_by_id ON reported_traces (trace_id);

CREATE TABLE waiting_findings (
    arrival BIGSERIAL PRIMARY KEY,
    project BIGINT NOT NULL,
    trace_id TEXT NOT NULL,
    event_id TEXT NOT NULL,
    received_at BIGINT NOT NULL
);
CREATE INDEX waiting_findings_by_trace ON waiting_findings (trace_id);
CREATE INDEX waiting_findings_by_event ON waiting_findings (event_id);

CREATE TABLE dropped_items (
    project BIGINT NOT NULL,
    kind TEXT NOT NULL,
    item_count BIGINT NOT NULL,
    PRIMARY KEY (project, kind)
);

CREATE TABLE runs (
    project BIGINT NOT NULL,
    id TEXT NOT NULL,
    happened_at BIGINT NOT NULL,
    record TEXT NOT NULL,
    PRIMARY KEY (project, id)
);
CREATE INDEX runs_by_time ON runs (project, happened_at, id);

-- Filled and emptied again to learn whether a full disk has room once more.
CREATE TABLE write_probes (filler BYTEA NOT NULL);
