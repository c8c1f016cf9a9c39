-- An outbox as format 1 writes it. Every later release must deliver these summaries: never edit this file.
PRAGMA page_size = 1024;
PRAGMA journal_mode = WAL;
PRAGMA application_id = 1380085624;
PRAGMA user_version = 1;
CREATE TABLE summaries (id INTEGER PRIMARY KEY, payload TEXT NOT NULL);
CREATE TABLE facts (name TEXT PRIMARY KEY, value INTEGER NOT NULL) WITHOUT ROWID;
INSERT INTO facts VALUES ('dropped', 7), ('holds_vitals', 1);
INSERT INTO summaries VALUES (41, '{"schema":1,"device":"unit","boot_id":"0123456789abcdef","seq":41,"time":"2026-03-01T08:07:00.000Z","end_s":420,"state":"still","occupied":true,"activity":0.0,"hr_bpm":61.375,"breath_rate_bpm":13.5,"sdnn_ms":48.1,"rmssd_ms":39.2,"pnn50_pct":18.0,"lf_ms2":640.0,"hf_ms2":512.0,"lf_hf":1.25,"rsa_ms":66.0,"hrv_window_s":300,"coverage":1.0,"reason":null}');
INSERT INTO summaries VALUES (42, '{"schema":1,"device":"unit","boot_id":"0123456789abcdef","seq":42,"time":"2026-03-01T08:07:10.000Z","end_s":430,"state":"moving","occupied":true,"activity":0.1,"hr_bpm":null,"breath_rate_bpm":null,"sdnn_ms":null,"rmssd_ms":null,"pnn50_pct":null,"lf_ms2":null,"hf_ms2":null,"lf_hf":null,"rsa_ms":null,"hrv_window_s":null,"coverage":0.6,"reason":"moving"}');
