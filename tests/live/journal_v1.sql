-- A journal of version 1. Every release must read and resume it, so it is never edited.
BEGIN TRANSACTION;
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
INSERT INTO "candles" VALUES(-3,'2024-01-01T04:57:00Z',101.11878,101.42244,100.91634,101.22,4.0,NULL,0);
INSERT INTO "candles" VALUES(-2,'2024-01-01T04:58:00Z',99.9,100.2,99.7,100.0,5.0,NULL,0);
INSERT INTO "candles" VALUES(-1,'2024-01-01T04:59:00Z',100.75914,101.06172,100.55742,100.86,6.0,NULL,0);
INSERT INTO "candles" VALUES(0,'2024-01-01T05:00:00Z',99.9,100.2,99.7,100.0,7.0,NULL,0);
INSERT INTO "candles" VALUES(1,'2024-01-01T05:01:00Z',100.85904,101.16192,1.00657119999999991935e+02,100.96,1.0,NULL,0);
INSERT INTO "candles" VALUES(2,'2024-01-01T05:02:00Z',100.81908,101.12184,100.61724,100.92,2.0,NULL,0);
INSERT INTO "candles" VALUES(3,'2024-01-01T05:03:00Z',1.00249649999999988379e+02,1.00550699999999991972e+02,1.00048949999999990721e+02,100.35,3.0,NULL,0);
CREATE TABLE events (
    id INTEGER PRIMARY KEY,
    time TEXT NOT NULL,
    kind TEXT NOT NULL,
    message TEXT NOT NULL
);
INSERT INTO "events" VALUES(1,'2024-01-01T05:00:30Z','started','Starting, with the journal /data/paper/run.sqlite.');
INSERT INTO "events" VALUES(2,'2024-01-01T05:04:30Z','paused','Paused. The same command resumes the run.');
CREATE TABLE fills (
    bar INTEGER NOT NULL,
    label TEXT NOT NULL,
    number INTEGER NOT NULL,
    price REAL NOT NULL CHECK (price > 0),
    amount REAL NOT NULL CHECK (amount > 0),
    fee REAL NOT NULL,
    PRIMARY KEY (bar, label, number)
) WITHOUT ROWID;
INSERT INTO "fills" VALUES(0,'promising',0,100.0,0.5,0.0);
INSERT INTO "fills" VALUES(0,'threat',0,100.0,1.46415093229404824626e-01,0.0);
INSERT INTO "fills" VALUES(0,'twap',0,100.0,0.125,0.0);
INSERT INTO "fills" VALUES(1,'threat',0,100.96,3.79824283349256552888e-02,0.0);
INSERT INTO "fills" VALUES(1,'twap',0,100.96,0.125,0.0);
INSERT INTO "fills" VALUES(2,'twap',0,100.92,0.125,0.0);
INSERT INTO "fills" VALUES(3,'twap',0,100.35,0.125,0.0);
CREATE TABLE format (version INTEGER NOT NULL);
INSERT INTO "format" VALUES(1);
CREATE TABLE predictions (
    bar INTEGER NOT NULL,
    owner TEXT NOT NULL,
    value REAL NOT NULL,
    low REAL,
    high REAL,
    PRIMARY KEY (bar, owner)
) WITHOUT ROWID;
INSERT INTO "predictions" VALUES(0,'',1.01262599999999991951e+02,NULL,NULL);
INSERT INTO "predictions" VALUES(2,'',1.01818099999999986946e+02,NULL,NULL);
CREATE TABLE run (
    terms TEXT NOT NULL,
    low REAL,
    high REAL,
    volatility REAL,
    finish_asked INTEGER NOT NULL DEFAULT 0,
    finished INTEGER NOT NULL DEFAULT 0
);
INSERT INTO "run" VALUES('{"replay":false,"folder":"/data/paper","given":{"feed":{"name":"ccxt","exchange":"binance","symbol":"BTC/USDT","timeframe":"1m","api_url":"http://127.0.0.1:8080"},"warmup":3,"side":"sell","budget":1.0,"bounds":{"name":"fixed","low":80.0,"high":135.0},"predictor":{"name":"logged","reveal_at":0,"every":2,"fails":[]},"strategies":[{"name":"threat","guard":false,"retarget":false},{"name":"po","guard":false},{"name":"promising","guard":false},{"name":"twap","guard":false}],"execution":{"fee":0.0,"fixed_fee":0.0,"slippage":0.0,"lot":0.0,"min_order":0.0,"min_value":0.0,"tick":0.0,"fill":"close","rungs":20},"engine":"backtrader","analyzers":[],"plugins":["/data/paper/mine.py"],"paper":{"bars":8,"poll":60.0}},"config":{"feed":{"name":"ccxt","exchange":"binance","symbol":"BTC/USDT","timeframe":"1m","api_url":"http://127.0.0.1:8080"},"warmup":3,"side":"sell","budget":1.0,"bounds":{"name":"fixed","low":80.0,"high":135.0},"predictor":{"name":"logged","reveal_at":0,"every":2,"fails":[]},"strategies":[{"name":"threat","guard":false,"retarget":false},{"name":"po","guard":false},{"name":"promising","guard":false},{"name":"twap","guard":false}],"execution":{"fee":0.0,"fixed_fee":0.0,"slippage":0.0,"lot":0.0,"min_order":0.0,"min_value":0.0,"tick":0.0,"fill":"close","rungs":20},"engine":"backtrader","analyzers":[],"plugins":["/data/paper/mine.py"],"paper":{"bars":8,"poll":60.0}},"columns":{"open":"float64","high":"float64","low":"float64","close":"float64","volume":"float64"},"time_unit":"ms","notes":[],"bars":8,"until":null,"step":60.0,"starts_after":"2024-01-01T04:59:00Z"}',80.0,135.0,1.46296224338354121513e-02,0,0);
CREATE TABLE strategies (
    label TEXT PRIMARY KEY,
    traits TEXT NOT NULL,
    promise REAL,
    acts TEXT,
    acts_at REAL,
    analysis TEXT
);
INSERT INTO "strategies" VALUES('threat','{"robustness": 1.2058609395292808, "needs": [], "profile": [[1.0, 1.6875, 1.2058609395292808]], "warnings": []}',1.2058609395292807509e+00,'above',1.00960001933757197894e+02,NULL);
INSERT INTO "strategies" VALUES('po','{"robustness": 1.3021887516234245, "needs": ["first_prediction"], "profile": [[1.0, 1.2657824999999998, 1.3021887516234245], [1.2657824999999998, 1.2657824999999998, 1.0165604429911992], [1.2657824999999998, 1.6875, 1.3021887516234245]], "warnings": []}',1.3021887516234245119e+00,'above',1.01262604952018094191e+02,NULL);
INSERT INTO "strategies" VALUES('promising','{"robustness": 1.3021887516234245, "needs": [], "profile": null, "warnings": []}',2.524,NULL,NULL,NULL);
INSERT INTO "strategies" VALUES('twap','{"robustness": 1.3021887516234245, "needs": ["horizon"], "profile": null, "warnings": []}',NULL,'any',NULL,NULL);
CREATE TABLE totals (
    candles INTEGER NOT NULL,
    predictions INTEGER NOT NULL,
    fills INTEGER NOT NULL
);
INSERT INTO "totals" VALUES(7,2,7);
COMMIT;
