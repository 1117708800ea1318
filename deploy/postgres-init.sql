-- Run by psql when the volume is first made.
\getenv holdfast_password HOLDFAST_DB_PASSWORD

CREATE ROLE holdfast LOGIN PASSWORD :'holdfast_password';
CREATE DATABASE holdfast OWNER holdfast;
REVOKE ALL ON DATABASE holdfast FROM PUBLIC;
