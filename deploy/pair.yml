# Alice and Bob pair through Eve, and leave alice.key and bob.key in EDTC_OUTPUT_DIR:
#
#   docker compose -f docker-compose.yml -f deploy/pair.yml up --build

services:
  alice:
    entrypoint: [edtc]
    command: pair alice --connect eve:7000 --out /received/alice.key
  eve:
    entrypoint: [edtc]
    command: eve --listen 0.0.0.0:7000 --connect bob:7000 --once
  bob:
    entrypoint: [edtc]
    command: pair bob --listen 0.0.0.0:7000 --out /received/bob.key
