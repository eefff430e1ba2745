-- A journal as format 1 wrote it: one finished test and one running.
BEGIN TRANSACTION;
CREATE TABLE blocks (
        id INTEGER PRIMARY KEY AUTOINCREMENT, stream_id INTEGER NOT NULL REFERENCES streams,
        test_id INTEGER REFERENCES tests, first_ns INTEGER NOT NULL, last_ns INTEGER NOT NULL,
        count INTEGER NOT NULL, times BLOB, raw BLOB NOT NULL, quality BLOB
    );
INSERT INTO "blocks" VALUES(1,1,NULL,1797732365997412504,1797732365998867164,2,NULL,X'0000000000408F4000000000000000000000000000408F400000000000000000',NULL);
INSERT INTO "blocks" VALUES(2,2,NULL,1797732366053805792,1797732366103805792,2,NULL,X'0000803500000036',NULL);
INSERT INTO "blocks" VALUES(3,1,NULL,1797732366198099126,1797732366198099126,1,NULL,X'0000000000408F400000000000000000',NULL);
INSERT INTO "blocks" VALUES(4,2,1,1797732366153805792,1797732366253805792,3,NULL,X'00004036000080360000A036',NULL);
INSERT INTO "blocks" VALUES(5,2,1,1797732366303805792,1797732366353805792,2,NULL,X'0000C0360000E036',NULL);
INSERT INTO "blocks" VALUES(6,1,1,1797732366398256385,1797732366398256385,1,NULL,X'000000000046DE40000000000000F03F',NULL);
INSERT INTO "blocks" VALUES(7,2,NULL,1797732366403805792,1797732366453805792,2,NULL,X'0000003700001037',NULL);
INSERT INTO "blocks" VALUES(8,2,NULL,1797732366503805792,1797732366553805792,2,NULL,X'0000203700003037',NULL);
INSERT INTO "blocks" VALUES(9,1,NULL,1797732366598311482,1797732366598311482,1,NULL,X'000000000046DE400000000000000000',NULL);
INSERT INTO "blocks" VALUES(10,2,NULL,1797732366603805792,1797732366653805792,2,NULL,X'0000403700005037',NULL);
INSERT INTO "blocks" VALUES(11,2,2,1797732366703805792,1797732366753805792,2,NULL,X'0000603700007037',NULL);
INSERT INTO "blocks" VALUES(12,1,2,1797732366798894892,1797732366798894892,1,NULL,X'000000000040DF400000000000000000',NULL);
INSERT INTO "blocks" VALUES(13,2,2,1797732366803805792,1797732366853805792,2,NULL,X'0000803700008837',NULL);
INSERT INTO "blocks" VALUES(14,2,2,1797732366903805792,1797732366953805792,2,NULL,X'0000903700009837',NULL);
INSERT INTO "blocks" VALUES(15,1,2,1797732366998578913,1797732366998578913,1,NULL,X'000000000040DF400000000000000000',NULL);
INSERT INTO "blocks" VALUES(16,2,2,1797732367003805792,1797732367053805792,2,NULL,X'0000A0370000A837',NULL);
INSERT INTO "blocks" VALUES(17,2,2,1797732367103805792,1797732367103805792,1,NULL,X'0000B037',NULL);
CREATE TABLE calibrations (
        id INTEGER PRIMARY KEY, rig TEXT NOT NULL, channel TEXT NOT NULL, source TEXT NOT NULL,
        unit TEXT NOT NULL, definition TEXT NOT NULL, created_ns INTEGER NOT NULL
    );
INSERT INTO "calibrations" VALUES(1,'urs20','cycles','counter.count1','','{"kind": "linear", "scale": 1.0, "offset": 0.0}',1797732365985482540);
INSERT INTO "calibrations" VALUES(2,'urs20','broken','counter.input2','','{"kind": "linear", "scale": 1.0, "offset": 0.0}',1797732365985482540);
INSERT INTO "calibrations" VALUES(3,'urs20','load','amplifier.ch1','kN','{"kind": "linear", "scale": 100.0, "offset": 0.0}',1797732365986096830);
CREATE TABLE cursors (name TEXT PRIMARY KEY, position INTEGER NOT NULL);
INSERT INTO "cursors" VALUES('report steel',1);
CREATE TABLE events (
        id INTEGER PRIMARY KEY AUTOINCREMENT, time_ns INTEGER NOT NULL, kind TEXT NOT NULL,
        text TEXT NOT NULL, rig TEXT, test_id INTEGER REFERENCES tests
    );
INSERT INTO "events" VALUES(1,1797732365986773432,'service_started','Recording to lab/data.',NULL,NULL);
INSERT INTO "events" VALUES(2,1797732366206581473,'test_started','Specimen A1 of campaign steel started.','urs20',1);
INSERT INTO "events" VALUES(3,1797732366493775447,'test_ended','Specimen A1 ended: failure (limit switch at 30000 cycles).','urs20',1);
INSERT INTO "events" VALUES(4,1797732366714149745,'test_started','Specimen A2 of campaign steel started.','urs20',2);
INSERT INTO "events" VALUES(5,1797732367119247965,'service_stopped','Recording stopped.',NULL,NULL);
INSERT INTO "events" VALUES(6,1797732368053282241,'report','Report of steel written to lab/data/reports/sn-steel.pdf. An S-N curve needs at least 3 failures, and the data has 1. Test more specimens.',NULL,NULL);
CREATE TABLE streams (
        id INTEGER PRIMARY KEY, rig TEXT NOT NULL, instrument TEXT NOT NULL, calibration_ids TEXT NOT NULL
    );
INSERT INTO "streams" VALUES(1,'urs20','counter','[1, 2]');
INSERT INTO "streams" VALUES(2,'urs20','amplifier','[3]');
CREATE TABLE tests (
        id INTEGER PRIMARY KEY, rig TEXT NOT NULL, kind TEXT NOT NULL, campaign TEXT NOT NULL,
        specimen TEXT NOT NULL, conditions TEXT NOT NULL, settings TEXT NOT NULL, simulated INTEGER NOT NULL,
        started_ns INTEGER NOT NULL, ended_ns INTEGER, outcome TEXT, reason TEXT,
        state TEXT NOT NULL, result TEXT
    );
INSERT INTO "tests" VALUES(1,'urs20','fatigue','steel','A1','{"ratio": -1.0, "base": 10000000.0, "stress": 300.0, "frequency": 50.0}','{"kind": "fatigue", "channels": {"cycles": {"source": "counter.count1", "unit": "", "scale": 1.0, "offset": 0.0}, "broken": {"source": "counter.input2", "unit": "", "scale": 1.0, "offset": 0.0}, "load": {"source": "amplifier.ch1", "unit": "kN", "scale": 100.0, "offset": 0.0}}, "defaults": {}, "time_scale": 1.0}',0,1797732366206237483,1797732366493758222,'failure','limit switch at 30000 cycles','{"cycles": 30000.0, "counter": {"source": "counter.count1", "unit": "", "scale": 1.0, "offset": 0.0}, "reading": 31000.0, "counter_silent": false, "count_unsure": false, "switch_silent": false, "broken_at": 1797732366398256385}','{"rows": [{"stress": 300.0, "cycles": 30000.0, "runout": "0", "outcome": "failure", "stress_is": "amplitude", "ratio": -1.0}], "warnings": [], "origin": []}');
INSERT INTO "tests" VALUES(2,'urs20','fatigue','steel','A2','{"ratio": -1.0, "base": 10000000.0, "stress": 250.0, "frequency": 50.0}','{"kind": "fatigue", "channels": {"cycles": {"source": "counter.count1", "unit": "", "scale": 1.0, "offset": 0.0}, "broken": {"source": "counter.input2", "unit": "", "scale": 1.0, "offset": 0.0}, "load": {"source": "amplifier.ch1", "unit": "kN", "scale": 100.0, "offset": 0.0}}, "defaults": {}, "time_scale": 1.0}',0,1797732366713964082,NULL,NULL,NULL,'{"cycles": 1000.0, "counter": {"source": "counter.count1", "unit": "", "scale": 1.0, "offset": 0.0}, "reading": 32000.0, "counter_silent": false, "count_unsure": false, "switch_silent": false, "broken_at": null}',NULL);
CREATE INDEX blocks_by_stream ON blocks (stream_id);
CREATE INDEX blocks_by_test ON blocks (test_id, stream_id) WHERE test_id IS NOT NULL;
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('blocks',17);
INSERT INTO "sqlite_sequence" VALUES('events',6);
COMMIT;
PRAGMA user_version = 1;
