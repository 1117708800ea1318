-- Run by psql when the volume is first made. Holdfast and Temporal each get a role that cannot reach the other's data.
\getenv holdfast_password HOLDFAST_DB_PASSWORD
\getenv temporal_password TEMPORAL_DB_PASSWORD

CREATE ROLE holdfast LOGIN PASSWORD :'holdfast_password';
CREATE ROLE temporal LOGIN PASSWORD :'temporal_password';
CREATE DATABASE holdfast OWNER holdfast;
CREATE DATABASE temporal OWNER temporal;
CREATE DATABASE temporal_visibility OWNER temporal;
REVOKE ALL ON DATABASE holdfast, temporal, temporal_visibility FROM PUBLIC;
