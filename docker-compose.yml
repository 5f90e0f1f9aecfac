# The demo as three containers; docs/guide/5-compose.md is the guide.
#
#   docker compose up --build --exit-code-from alice
#
#   alice ── alice-side ── eve ── bob-side ── bob
#
# A variable with no value here is passed on from your shell, or from .env, if it is set there.

x-container: &container
  build:
    context: .
    args: [BASE_IMAGE]
  # The referee runs the command, then has the run judged in Eve's container.
  # -P: a file in the mounted folder must not shadow a package.
  entrypoint: [python, -P, -m, deploy.referee]
  user: ${EDTC_USER:-10001:10001}
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 2s

# Public terms of the run. The judge needs them too.
x-terms: &terms
  EDTC_TASK:
  EDTC_DEPTH:
  EDTC_WORD_BITS:
  EDTC_MAX_SIZE:
  EDTC_MAX_MESSAGE:
  EDTC_MOVE_TIMEOUT:
  EDTC_EXEC_DIR:
  EDTC_COLUMN:
  EDTC_DECIMAL:
  EDTC_STRICT:
  EDTC_CORRUPTIONS:
  EDTC_EARLY:
  EDTC_RHO:
  EDTC_ROUNDS:
  EDTC_SCHEME:
  EDTC_DECODER:
  EDTC_LABEL_BITS:
  EDTC_OUTPUT_AT:
  EDTC_CODE_SEED:
  EDTC_RECENT:
  EDTC_WANTS:
  EDTC_CHUNK:
  EDTC_PAGE_SLOTS:
  EDTC_LIVE_POINTS:
  EDTC_PERIOD:
  EDTC_SEARCH_WORK:
  EDTC_SEARCH_NODES:
  EDTC_MAX_MEMORY:
  EDTC_CONNECT_TIMEOUT:
  # Shorter than a lone peer's: between containers, silence means that one has died.
  EDTC_RECONNECT_TIMEOUT: ${EDTC_RECONNECT_TIMEOUT:-5}
  EDTC_IDLE_TIMEOUT: ${EDTC_IDLE_TIMEOUT:-30}
  EDTC_HELLO_TIMEOUT:

services:
  alice:
    <<: *container
    command: eve:7001 edtc alice --connect eve:7000
    networks: [alice-side]
    volumes: ["${EDTC_ALICE_DIR:-empty}:/data:ro", "${EDTC_OUTPUT_DIR:-unkept}:/received"]
    environment:
      <<: *terms
      EDTC_INPUT: ${EDTC_ALICE_INPUT:-}
      EDTC_EXEC: ${EDTC_ALICE_EXEC:-}
      EDTC_COINS:
      EDTC_KEY_FILE:
      EDTC_ENCRYPT:
      EDTC_OUTPUT_DIR:
      EDTC_SILENCE:

  eve:
    <<: *container
    command: 0.0.0.0:7001 edtc eve --listen 0.0.0.0:7000 --connect bob:7000 --once
    networks: [alice-side, bob-side]
    volumes: ["${EDTC_EVE_DIR:-empty}:/data:ro"]
    environment:
      <<: *terms
      EDTC_ATTACK:
      EDTC_SEED:
      EDTC_BUDGET:
      EDTC_PACE:
      EDTC_JSON:
      EDTC_METRICS:

  bob:
    <<: *container
    command: eve:7001 edtc bob --listen 0.0.0.0:7000 --once
    networks: [bob-side]
    volumes: ["${EDTC_BOB_DIR:-empty}:/data:ro", "${EDTC_OUTPUT_DIR:-unkept}:/received"]
    environment:
      <<: *terms
      EDTC_INPUT: ${EDTC_BOB_INPUT:-}
      EDTC_EXEC: ${EDTC_BOB_EXEC:-}
      EDTC_COINS:
      EDTC_KEY_FILE:
      EDTC_ENCRYPT:
      EDTC_OUTPUT_DIR:
      EDTC_SKEW:
      EDTC_METRICS:

  # The page on which you are Eve. Its URL is in its log:
  #   docker compose --profile play up --build play
  play:
    <<: *container
    profiles: [play]
    entrypoint: [edtc]
    command: play --listen 0.0.0.0:8080 --no-browser
    network_mode: bridge
    ports: ["127.0.0.1:${EDTC_PLAY_PORT:-8080}:8080"]

networks:
  alice-side:
    internal: true
  bob-side:
    internal: true

volumes:
  # Stands in for a party's folder when none is given.
  empty:
  # Stands in for the folder of received files. It is root's, so nothing can be written there.
  unkept:
