-- What people are yet to be told, and what they were told lately.
CREATE TABLE notices (
    id BIGSERIAL PRIMARY KEY,
    project BIGINT NOT NULL,
    -- 'new', 'regressed' or 'digest'.
    kind TEXT NOT NULL,
    -- The issue; for a digest, the number of its half day since 1970.
    subject BIGINT NOT NULL,
    -- The first bad commit, as JSON.
    blame TEXT,
    created_at BIGINT NOT NULL,
    -- Until then another server is sending it, or its last try failed.
    claimed_until BIGINT NOT NULL DEFAULT 0,
    -- When it first counted against the hourly cap.
    begun_at BIGINT,
    is_mailed BIGINT NOT NULL DEFAULT 0,
    is_posted BIGINT NOT NULL DEFAULT 0
);
CREATE INDEX notices_waiting ON notices (project, id) WHERE is_mailed = 0 OR is_posted = 0;
CREATE INDEX notices_by_time ON notices (project, created_at);
