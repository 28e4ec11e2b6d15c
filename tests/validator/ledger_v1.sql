-- A ledger as version 1 left it. Every later release must open this.
CREATE TABLE results (
    path BLOB, action TEXT, circumstances TEXT NOT NULL, record TEXT NOT NULL, seal TEXT NOT NULL,
    PRIMARY KEY (path, action)
);
INSERT INTO results VALUES (CAST('/archive/A.LBL' AS BLOB), 'validate', '00', '{}', '00');
PRAGMA application_id = 1346655047;
PRAGMA user_version = 1;
