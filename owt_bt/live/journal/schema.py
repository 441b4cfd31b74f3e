"""The journal's format. Every later release reads it, so a change here needs a new version."""

CANDLE_COLUMNS = ("open", "high", "low", "close", "volume")
SHARED = ""
"""The `owner` of the predictions that the config's own predictor made."""

FIRST_TABLES = """
CREATE TABLE format (version INTEGER NOT NULL);
INSERT INTO format VALUES (1);

CREATE TABLE run (
    terms TEXT NOT NULL,
    low REAL,
    high REAL,
    volatility REAL,
    finish_asked INTEGER NOT NULL DEFAULT 0,
    finished INTEGER NOT NULL DEFAULT 0
);

CREATE TABLE candles (
    bar INTEGER PRIMARY KEY,
    time TEXT NOT NULL,
    open REAL,
    high REAL,
    low REAL,
    close REAL NOT NULL CHECK (close > 0),
    volume REAL,
    extra TEXT,
    caught_up INTEGER NOT NULL
);

CREATE TABLE predictions (
    bar INTEGER NOT NULL,
    owner TEXT NOT NULL,
    value REAL NOT NULL,
    low REAL,
    high REAL,
    PRIMARY KEY (bar, owner)
) WITHOUT ROWID;

CREATE TABLE fills (
    bar INTEGER NOT NULL,
    label TEXT NOT NULL,
    number INTEGER NOT NULL,
    price REAL NOT NULL CHECK (price > 0),
    amount REAL NOT NULL CHECK (amount > 0),
    fee REAL NOT NULL,
    PRIMARY KEY (bar, label, number)
) WITHOUT ROWID;

CREATE TABLE strategies (
    label TEXT PRIMARY KEY,
    traits TEXT NOT NULL,
    promise REAL,
    acts TEXT,
    acts_at REAL,
    analysis TEXT
);

CREATE TABLE events (
    id INTEGER PRIMARY KEY,
    time TEXT NOT NULL,
    kind TEXT NOT NULL,
    message TEXT NOT NULL
);

CREATE TABLE totals (
    candles INTEGER NOT NULL,
    predictions INTEGER NOT NULL,
    fills INTEGER NOT NULL
);
INSERT INTO totals VALUES (0, 0, 0);
"""
"""Those of version 1. A new journal starts with these, and is then migrated like an old one."""

MIGRATIONS = {
    2: (
        "ALTER TABLE predictions ADD COLUMN last_value REAL",
        "ALTER TABLE predictions ADD COLUMN last_low REAL",
        "ALTER TABLE predictions ADD COLUMN last_high REAL",
        """CREATE TABLE alerts (
            target TEXT PRIMARY KEY,
            event INTEGER NOT NULL,
            bar INTEGER NOT NULL,
            told TEXT NOT NULL,
            failing_since TEXT
        )""",
    ),
}
"""For each version, the statements that lead to it. Reading migrates nothing, so the reader must
do without what they add."""

VERSION = max(MIGRATIONS)
