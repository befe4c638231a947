# export MMSB_TOKEN=$(openssl rand -hex 32)
# docker compose -f deploy/compose.yaml up -d --scale worker=3
# docker compose -f deploy/compose.yaml run --rm client submit /usr/share/mmsb/karate.csv -k 2

x-mmsb: &mmsb
  image: ${MMSB_IMAGE:-mmsb:latest}
  environment:
    MMSB_COORDINATOR: http://coordinator:7070
    MMSB_TOKEN: ${MMSB_TOKEN:?set MMSB_TOKEN to a long random secret}
  networks: [cluster]
  # MMSB_STORE may name a folder of the host's, which user 65532 must be able to write.
  volumes: [&store "${MMSB_STORE:-store}:/store"]
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-service: &service
  restart: unless-stopped
  stop_grace_period: 15s
  healthcheck:
    test: [CMD, /usr/local/bin/mmsb, probe, "127.0.0.1:7071"]
    interval: 5s

services:
  coordinator:
    <<: [*mmsb, *service]
    build:
      context: ..
      dockerfile: deploy/Dockerfile
      args:
        BUILD_IMAGE: ${BUILD_IMAGE:-rust:1.95-bookworm}
        RUN_IMAGE: ${RUN_IMAGE:-gcr.io/distroless/cc-debian12:nonroot}
        PROFILE: ${PROFILE:-release}
    command:
      - coordinator
      - --listen=0.0.0.0:7070
      - --state=/var/lib/mmsb
      - --store=/store
      - --health=127.0.0.1:7071
      - --metrics=0.0.0.0:7072
    networks: [cluster, outside]
    ports: ["${MMSB_PUBLISH:-127.0.0.1:7070}:7070"]
    volumes: ["state:/var/lib/mmsb", *store]

  worker:
    <<: [*mmsb, *service]
    # The coordinator's service builds the image.
    depends_on: [coordinator]
    command: [worker, "--health=127.0.0.1:7071", "--metrics=0.0.0.0:7072"]

  client:
    <<: *mmsb
    profiles: [client]
    working_dir: /data
    # For a network that comes through a pipe.
    tmpfs: [/tmp]

networks:
  cluster:
    internal: true
  outside: {}

volumes:
  state: {}
  store: {}
