"""The tables of a data folder's database."""

FORMAT = 1

SCHEMA = """
-- The engine's state, and what it has published.
CREATE TABLE state (key TEXT PRIMARY KEY, value BLOB NOT NULL);
CREATE TABLE units (unit TEXT PRIMARY KEY, revision INTEGER NOT NULL);
CREATE TABLE events (
    sequence INTEGER PRIMARY KEY AUTOINCREMENT,  -- rises with every change, so readers can follow
    id TEXT NOT NULL UNIQUE,
    revision INTEGER NOT NULL,
    type TEXT NOT NULL,
    unit TEXT,
    item TEXT,  -- empty for an alert on no item, since a null cannot mark a place in a listing
    start_ms INTEGER,
    withdrawn INTEGER NOT NULL,
    body TEXT NOT NULL
);
CREATE INDEX events_by_item ON events (type, item, start_ms, id);
CREATE INDEX events_by_change ON events (type, sequence);
CREATE TABLE positions (name TEXT PRIMARY KEY, position INTEGER NOT NULL);
CREATE TABLE mirror (topics TEXT NOT NULL);

-- Where each alert that has called for a response stands. The trail says how it came there.
CREATE TABLE handling (
    alert TEXT PRIMARY KEY,
    firing INTEGER NOT NULL,
    severity TEXT NOT NULL,
    acknowledged_by TEXT,
    acknowledged_ms INTEGER,
    shelved_until_ms INTEGER,
    respond_by_ms INTEGER,
    escalated INTEGER NOT NULL
);
CREATE INDEX handling_shelved ON handling (shelved_until_ms) WHERE shelved_until_ms IS NOT NULL;
CREATE INDEX handling_awaited ON handling (respond_by_ms) WHERE respond_by_ms IS NOT NULL;
CREATE TABLE trail (sequence INTEGER PRIMARY KEY AUTOINCREMENT, alert TEXT NOT NULL, body TEXT NOT NULL);
CREATE INDEX trail_by_alert ON trail (alert);
CREATE TRIGGER trail_is_never_changed BEFORE UPDATE ON trail
BEGIN SELECT RAISE(ABORT, 'the trail is append-only'); END;
CREATE TRIGGER trail_is_never_cut BEFORE DELETE ON trail
BEGIN SELECT RAISE(ABORT, 'the trail is append-only'); END;

-- Notices that a route has yet to take, and the alerts of which it has been told and must hear the end.
CREATE TABLE outbox (
    sequence INTEGER PRIMARY KEY AUTOINCREMENT,
    route TEXT NOT NULL,
    alert TEXT NOT NULL,
    body TEXT NOT NULL,
    previous TEXT,  -- the route's last notice of this alert
    attempts INTEGER NOT NULL DEFAULT 0,
    due_ms INTEGER NOT NULL DEFAULT 0,
    error TEXT
);
CREATE INDEX outbox_by_alert ON outbox (route, alert);
CREATE TABLE told (
    alert TEXT NOT NULL, route TEXT NOT NULL, notice TEXT NOT NULL, PRIMARY KEY (alert, route)
);

-- Browser logins. Both columns are hashes.
CREATE TABLE logins (cookie TEXT PRIMARY KEY, token TEXT NOT NULL, expires_ms INTEGER NOT NULL);
"""
