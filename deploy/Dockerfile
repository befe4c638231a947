# From the repository's root: docker build -f deploy/Dockerfile -t mmsb .
ARG BUILD_IMAGE=rust:1.95-bookworm
# Needs only glibc and libgcc, no older than the build image's.
ARG RUN_IMAGE=gcr.io/distroless/cc-debian12:nonroot

FROM ${BUILD_IMAGE} AS build
ARG PROFILE=release
WORKDIR /src
COPY . .
RUN folder="${PROFILE}" \
    && if [ "${PROFILE}" = dev ]; then folder=debug; fi \
    && cargo build --locked --profile "${PROFILE}" --bin mmsb \
    && mkdir -p /out/empty \
    && strip -o /out/mmsb "${CARGO_TARGET_DIR:-target}/${folder}/mmsb"

FROM ${RUN_IMAGE}
COPY --from=build /out/mmsb /usr/local/bin/mmsb
COPY examples/karate.csv /usr/share/mmsb/karate.csv
# A new volume takes its owner from one of these folders.
COPY --from=build --chown=65532:65532 /out/empty /var/lib/mmsb
COPY --from=build --chown=65532:65532 /out/empty /store
USER 65532:65532
EXPOSE 7070
ENTRYPOINT ["/usr/local/bin/mmsb"]
CMD ["--help"]
